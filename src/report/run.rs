//! A run of a system as text: its start, and each step as a line of a script with the facts that it changes.

use super::member::{fact_lines, failure_lines};
use super::rewrite::{Change, marked};
use super::style::{BAD, FAINT, GOOD, STRONG, paint, with_constants};
use crate::text::counted;
use crate::verdict::Run;

pub fn lines(run: &Run) -> Vec<String> {
    let (steps, facts) = (counted(run.steps.len(), "step"), counted(run.start.len(), "fact"));
    let heading =
        format!("// Counterexample: {steps} from a start of {facts}{}", with_constants(&run.constants));
    let mut lines = vec![paint(FAINT, heading)];
    lines.extend(fact_lines(&run.start, &[]));
    for (number, (before, step)) in (1..).zip(run.transitions()) {
        let change = Change::of(before, &step.facts);
        lines.push(format!("{} {}", paint(FAINT, format!("// Step {number}:")), paint(STRONG, step)));
        lines.extend(marked('-', BAD, &change.removed).chain(marked('+', GOOD, &change.added)));
    }
    lines.extend(run.failure.iter().flat_map(failure_lines).map(|line| format!("// {line}")));
    lines
}

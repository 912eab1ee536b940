//! A counterexample as text. Whatever is not a fact is a comment, so the block is a `.arch` file.

use itertools::Itertools;

use super::style::{BAD, FAINT, paint, with_constants};
use crate::graph::{Fact, Literal};
use crate::text::{WIDTH, counted};
use crate::verdict::{DerivationStep, Failure, Member, Witness};

/// Deeper steps are not indented further.
const MAX_INDENT: usize = 16;

pub fn lines(member: &Member) -> Vec<String> {
    let with = with_constants(&member.constants);
    let mut lines =
        vec![paint(FAINT, format!("// Counterexample: {}{with}", counted(member.facts.len(), "fact")))];
    let at_fault: Vec<_> = member.failure.iter().flat_map(|failure| failure.bindings.values()).collect();
    lines.extend(fact_lines(&member.facts, &at_fault));
    lines.extend(member.failure.iter().flat_map(failure_lines).map(|line| format!("// {line}")));
    if !member.derivation.is_empty() {
        lines.push(paint(FAINT, "// Derivation:"));
        lines.extend(
            derivation_lines(&member.derivation).iter().map(|line| paint(FAINT, format!("//   {line}"))),
        );
    }
    lines
}

pub fn witness_lines(Witness { facts }: &Witness) -> Vec<String> {
    let heading = paint(FAINT, format!("// Witness: {}", counted(facts.len(), "fact")));
    [vec![heading], fact_lines(facts, &[])].concat()
}

/// Sorted facts, each relation starting a line, with the given values standing out.
pub fn fact_lines(facts: &[Fact], at_fault: &[&Literal]) -> Vec<String> {
    let mut lines = Vec::new();
    for group in facts.chunk_by(|a, b| a.relation == b.relation) {
        let (mut line, mut width) = (Vec::new(), 0);
        for fact in group {
            let length = fact.to_string().chars().count() + ", ".len();
            if width > 0 && width + length > WIDTH {
                lines.push(line.drain(..).join(", "));
                width = 0;
            }
            let marked =
                |value| if at_fault.contains(&value) { paint(BAD, value) } else { value.to_string() };
            line.push(format!("{}({})", fact.relation, fact.arguments.iter().map(marked).join(", ")));
            width += length;
        }
        lines.push(line.join(", "));
    }
    lines
}

pub fn failure_lines(failure: &Failure) -> Vec<String> {
    let mut lines = Vec::new();
    if !failure.bindings.is_empty() {
        let bindings =
            failure.bindings.iter().map(|(variable, value)| format!("{variable} = {}", paint(BAD, value)));
        lines.push(format!("At fault: {}", bindings.format(", ")));
    }
    lines.push(format!("Fails:    {}", failure.formula));
    lines.extend(failure.values.iter().map(|(part, value)| format!("          {part} is {value}")));
    lines
}

/// One line per step, indented by depth. Equal neighbours share a line.
pub fn derivation_lines(steps: &[DerivationStep]) -> Vec<String> {
    let lines = steps.iter().map(|step| {
        let indent = "  ".repeat(step.depth.min(MAX_INDENT));
        let depth = if step.depth > MAX_INDENT { format!("[{}] ", step.depth) } else { String::new() };
        let fresh =
            if step.fresh.is_empty() { String::new() } else { format!(" makes {}", step.fresh.join(", ")) };
        format!("{indent}{depth}{}: {}{fresh}", step.production, step.rewrites)
    });
    let runs = lines.dedup_with_count();
    runs.map(|(count, line)| if count == 1 { line } else { format!("{line} ({count} times)") }).collect()
}

//! One application of a rule as text: before and after, with `-` at what goes and `+` at what comes.

use anstyle::Style;
use itertools::{EitherOrBoth, Itertools};

use super::member::{fact_lines, failure_lines};
use super::style::{BAD, FAINT, GOOD, paint, with_constants};
use crate::graph::Fact;
use crate::text::{counted, wrapped};
use crate::verdict::Rewrite;

/// The facts of a step, by what becomes of them.
#[derive(Default)]
pub(super) struct Change {
    kept: Vec<Fact>,
    pub removed: Vec<Fact>,
    pub added: Vec<Fact>,
}

impl Change {
    pub fn of(before: &[Fact], after: &[Fact]) -> Self {
        let mut change = Self::default();
        for fact in before.iter().merge_join_by(after, |old, new| old.cmp(new)) {
            match fact {
                EitherOrBoth::Both(fact, _) => change.kept.push(fact.clone()),
                EitherOrBoth::Left(fact) => change.removed.push(fact.clone()),
                EitherOrBoth::Right(fact) => change.added.push(fact.clone()),
            }
        }
        change
    }
}

pub fn counterexample_lines(step: &Rewrite) -> Vec<String> {
    let change = Change::of(&step.facts, &step.after);
    let mut lines = heading("Counterexample", step);
    for (title, sign, style, changed) in
        [("Before", '-', BAD, &change.removed), ("After", '+', GOOD, &change.added)]
    {
        let nothing = if change.kept.is_empty() && changed.is_empty() { " no facts" } else { "" };
        lines.push(paint(FAINT, format!("// {title}:{nothing}")));
        lines.extend(marked(' ', Style::new(), &change.kept).chain(marked(sign, style, changed)));
    }
    lines.extend(step.why.iter().flat_map(|why| comment(why, "")));
    lines.extend(step.failure.iter().flat_map(failure_lines).map(|line| format!("// {line}")));
    lines
}

/// Shorter than a counterexample: the facts that stay are listed once.
pub fn example_lines(step: &Rewrite) -> Vec<String> {
    let change = Change::of(&step.facts, &step.after);
    let mut lines = heading("Example", step);
    lines.extend(marked(' ', Style::new(), &change.kept));
    lines.extend(marked('-', BAD, &change.removed).chain(marked('+', GOOD, &change.added)));
    lines
}

fn heading(title: &str, step: &Rewrite) -> Vec<String> {
    let with = with_constants(&step.constants);
    let mut lines = vec![paint(FAINT, format!("// {title}: {}{with}", counted(step.facts.len(), "fact")))];
    if !step.bindings.is_empty() {
        let bindings = step.bindings.iter().map(|(variable, value)| format!("{variable}={value}")).join(", ");
        lines.extend(comment(&format!("Match: {bindings}"), "       "));
    }
    lines
}

fn comment(prose: &str, hang: &str) -> Vec<String> {
    wrapped(prose, "", hang).iter().map(|line| format!("// {line}")).collect()
}

pub(super) fn marked(sign: char, style: Style, facts: &[Fact]) -> impl Iterator<Item = String> {
    fact_lines(facts, &[]).into_iter().map(move |line| paint(style, format!("{sign} {line}")))
}

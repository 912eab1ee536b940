//! Writes a changed architecture in the form of the file that it was read from.

use std::sync::Arc;

use itertools::Itertools;
use logos::Logos;

use super::{Fact, Graph};
use crate::spec::Spec;
use crate::syntax::Token;
use crate::text::Source;

/// The file with the `wanted` facts, which are sorted, in place of those of `old`.
///
/// `None` if `.arch` text cannot be edited line by line, as when a changed term runs over several lines.
pub fn edited(spec: &Spec, source: &Arc<Source>, old: &Graph, wanted: &[Fact]) -> Option<String> {
    if source.text.trim_start().starts_with(['[', '{']) {
        let rows = wanted.iter().map(|fact| serde_json::to_string(fact).expect("a fact is a list"));
        return Some(format!("{{\"facts\": [\n  {}\n]}}\n", rows.format(",\n  ")));
    }
    let mut missing = wanted.iter().counts();
    let mut stays =
        |fact: &Fact| missing.get_mut(fact).filter(|left| **left > 0).map(|left| *left -= 1).is_some();
    let facts = old.relations().flat_map(|relation| {
        let rows = old.rows(relation).enumerate();
        rows.map(move |(at, row)| (old.line(relation, at), old.fact(spec, relation, row)))
    });
    let mut by_line = facts.into_group_map();
    let mut text = String::new();
    for (number, line) in (1..).zip(source.text.lines()) {
        let facts = by_line.remove(&Some(number)).unwrap_or_default();
        let kept = facts.iter().filter(|fact| stays(fact)).collect_vec();
        if kept.len() == facts.len() {
            text += &format!("{line}\n");
            continue;
        }
        let comments = Token::lexer(line).spanned().filter(|(token, _)| *token == Ok(Token::Comment));
        let rest = format!("{} {}", kept.iter().join(", "), comments.map(|(_, at)| &line[at]).join(" "));
        if !rest.trim().is_empty() {
            text += &format!("{}\n", rest.trim());
        }
    }
    text += &one_a_line(wanted.iter().filter(|fact| stays(fact)));
    let read_back = Graph::read(spec, &Source::new(&source.name, &text)).ok()?;
    (read_back.sorted_facts(spec) == wanted).then_some(text)
}

/// As `.arch` text.
pub fn one_a_line<'f>(facts: impl IntoIterator<Item = &'f Fact>) -> String {
    facts.into_iter().map(|fact| format!("{fact}\n")).collect()
}

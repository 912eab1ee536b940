//! Writes a changed architecture in the form of the file that it was read from.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use itertools::Itertools;
use logos::Logos;
use serde_json::value::RawValue;

use super::{Fact, Graph};
use crate::spec::Spec;
use crate::syntax::Token;
use crate::text::Source;

/// The file with the `wanted` facts, which are sorted, in place of those of `old`.
///
/// `None` if `.arch` text cannot be edited line by line, as when a changed term runs over several lines.
pub fn edited(spec: &Spec, source: &Arc<Source>, old: &Graph, wanted: &[Fact]) -> Option<String> {
    if source.text.trim_start().starts_with(['[', '{']) {
        return edited_json(spec, source, old, wanted);
    }
    let mut stays = stock(wanted);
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

/// Says yes to each fact as often as it is among these.
fn stock(facts: &[Fact]) -> impl FnMut(&Fact) -> bool {
    let mut left = facts.iter().counts();
    move |fact| left.get_mut(fact).filter(|left| **left > 0).map(|left| *left -= 1).is_some()
}

/// The list keeps its order and its layout, and the document its other keys.
fn edited_json(spec: &Spec, source: &Arc<Source>, old: &Graph, wanted: &[Fact]) -> Option<String> {
    let text = &source.text;
    let list: &RawValue = match text.trim_start().starts_with('{') {
        true => serde_json::from_str::<BTreeMap<String, &RawValue>>(text).ok()?.remove("facts")?,
        false => serde_json::from_str(text).ok()?,
    };
    let place = |part: &RawValue| part.get().as_ptr().addr() - text.as_ptr().addr();
    let rows: Vec<&RawValue> = serde_json::from_str(list.get()).ok()?;
    let is_tall = rows.first().is_none_or(|first| text[place(list)..place(first)].contains('\n'));
    let (start, end) = match (rows.first(), rows.last()) {
        (Some(first), Some(last)) => (place(first), place(last) + last.get().len()),
        _ => (place(list) + 1, place(list) + 1),
    };
    let indent = &text[text[..start].trim_end_matches([' ', '\t']).len()..start];
    let separator = if is_tall { format!(",\n{indent}") } else { ", ".into() };

    let mut stays = stock(wanted);
    let mut unread: HashMap<_, _> =
        old.relations().map(|id| (spec.relations[id].name.as_str(), (id, old.rows(id)))).collect();
    let mut fact_of = |row: &RawValue| {
        let name: String =
            serde_json::from_str(serde_json::from_str::<Vec<&RawValue>>(row.get()).ok()?.first()?.get())
                .ok()?;
        let (relation, rows) = unread.get_mut(name.as_str())?;
        Some(old.fact(spec, *relation, rows.next()?))
    };
    // A row that uses a pattern is not one fact, and then all are written anew.
    let facts: Option<Vec<Fact>> = rows.iter().map(|row| fact_of(row)).collect();
    let kept = rows.iter().zip(facts.unwrap_or_default()).filter(|(_, fact)| stays(fact));
    let kept = kept.map(|(row, _)| row.get().to_owned()).collect_vec();
    let added = wanted
        .iter()
        .filter(|fact| stays(fact))
        .map(|fact| serde_json::to_string(fact).expect("it is a list"));
    let rows = kept.into_iter().chain(added).join(&separator);
    // Bare or not, it has always come back under the key `facts`.
    let (before, after) = if text.trim_start().starts_with('{') { ("", "") } else { ("{\"facts\": ", "}") };
    Some(format!("{before}{}{rows}{}{after}\n", &text[..start], text[end..].trim_end()))
}

/// As `.arch` text.
pub fn one_a_line<'f>(facts: impl IntoIterator<Item = &'f Fact>) -> String {
    facts.into_iter().map(|fact| format!("{fact}\n")).collect()
}

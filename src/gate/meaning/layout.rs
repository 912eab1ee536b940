//! What an older snapshot of a layout's findings means.

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;

use super::outline::{Outline, numbers};
use crate::gate::inventory::BUILT_IN;
use crate::inspect::Occurrence;
use crate::report::Report;
use crate::report::findings::{Inspection, without_line_numbers};
use crate::spec::{Role, Severity};
use crate::text::counted;
use crate::text::escape::harmless;
use crate::verdict::Verdict;

/// The built-in rules of version 1, whose snapshots only count them.
const RULES_OF_VERSION_1: &str = include_str!("rules-1.txt");

/// The places of one rule's findings.
#[derive(Default)]
struct Places<'a> {
    shown: Vec<&'a str>,
    /// Version 1 cut a long list short.
    more: usize,
    today: Vec<&'a Occurrence>,
}

pub fn differences(old: &Outline, inspection: &Inspection, report: &Report) -> Vec<String> {
    let is_own = |rule: &str| {
        let mut own =
            inspection.spec.written.iter().filter(|item| !item.is_built_in() && item.role > Role::Vocabulary);
        own.any(|item| item.names.iter().any(|name| name == rule))
    };
    // What a later rule finds was there before.
    let is_later = |rule: &str| match old.inventory[..] {
        [] => {
            let is_style = inspection.spec.styles.iter().any(|style| style.name == rule);
            !is_own(rule) && !is_style && !RULES_OF_VERSION_1.split_whitespace().contains(rule)
        }
        _ => !is_own(rule) && !old.inventory.contains(&format!("{BUILT_IN}{rule}").as_str()),
    };
    let mut differences = Vec::new();
    let counts = inspection.summary.iter().flat_map(|it| {
        [
            it.tracks,
            it.points,
            it.crossings_slips,
            it.signals,
            it.detectors,
            it.buffer_stops,
            it.routes,
            it.components,
        ]
    });
    let recorded = old.lines.get(1).map_or("", |line| line.trim());
    if !numbers(recorded).into_iter().take(8).eq(counts) {
        differences.push(format!("The layout had {recorded}."));
    }
    let checked =
        old.lines.iter().rfind(|line| line.contains(" checked: ") && !line.starts_with("warning: "));
    let checked = checked.and_then(|line| numbers(line).first().copied()).unwrap_or_default();
    if checked != report.results().filter(|result| !is_later(&result.claim)).count() {
        differences.push(format!("It was checked against {}.", counted(checked, "rule")));
    }
    for entry in &old.entries {
        let today = report.results().find(|result| result.claim == entry.claim);
        match today {
            Some(today) if today.verdict != entry.verdict => differences
                .push(format!("`{}` was {}, and is {}.", entry.claim, entry.verdict, today.verdict)),
            Some(today) if today.verdict == Verdict::Refuted => {
                let fails = |graph| super::replay::fault(entry, today, &inspection.spec, graph).is_ok();
                if !inspection.graphs.iter().any(fails) {
                    differences.push(format!("`{}` fails in another way.", entry.claim));
                }
            }
            Some(_) => {}
            None => differences.push(format!("`{}` is no longer checked.", entry.claim)),
        }
    }
    let mut rules = recorded_findings(old);
    for finding in inspection.findings.iter().filter(|finding| !is_later(&finding.rule)) {
        let places = rules.entry((&finding.rule, finding.severity)).or_default();
        places.today.extend(finding.places());
    }
    differences.extend(rules.into_iter().filter_map(|((rule, _), places)| places.difference(rule)));
    differences
}

fn recorded_findings<'a>(old: &Outline<'a>) -> BTreeMap<(&'a str, Severity), Places<'a>> {
    let heading = |line: &'a str| {
        let (rest, rule) = line.strip_suffix(']').filter(|_| !line.starts_with(' '))?.rsplit_once(" [")?;
        let words = [(": error: ", Severity::Error), (": warning: ", Severity::Warning)];
        let messages =
            words.into_iter().filter_map(|(word, severity)| Some((rest.split_once(word)?.1, severity)));
        messages
            .max_by_key(|(message, _)| message.len())
            .map(|(message, severity)| ((rule, severity), message))
    };
    let (mut rules, mut current) = (BTreeMap::<_, Places>::new(), None);
    for &line in &old.lines {
        if let Some((rule, message)) = heading(line) {
            rules.entry(rule).or_default().shown.push(message);
            current = Some(rule);
        } else if let Some(places) = current.and_then(|rule| rules.get_mut(&rule)) {
            places
                .shown
                .extend(line.strip_prefix("    also ").and_then(|rest| Some(rest.split_once(": ")?.1)));
            places.more += line.strip_prefix("    and ").and_then(|rest| numbers(rest).pop()).unwrap_or(0);
            current = current.filter(|_| !line.is_empty());
        }
    }
    rules
}

impl Places<'_> {
    fn difference(self, rule: &str) -> Option<String> {
        let (then, now) = (self.shown.len() + self.more, self.today.len());
        if then != now {
            return Some(format!("`{rule}` was broken at {}, and is at {now}.", counted(then, "place")));
        }
        let mut today =
            self.today.into_iter().map(|place| (as_recorded(&place.message), place)).into_group_map();
        let reworded = self.shown.into_iter().filter(|old| today.get_mut(*old).and_then(Vec::pop).is_none());
        let reworded = reworded.sorted().collect_vec();
        let rest = today.into_values().flatten().sorted_by_key(|place| &place.message);
        let mut rest: VecDeque<_> = rest.collect();
        let mut is_kept = |old: &str| {
            rest.iter().position(|place| is_rewording(old, place)).and_then(|at| rest.remove(at)).is_some()
        };
        reworded
            .into_iter()
            .find(|old| !is_kept(old))
            .map(|old| format!("This finding is gone: {old} [{rule}]"))
    }
}

fn as_recorded(message: &str) -> String {
    without_line_numbers(&harmless(message))
}

/// Other words about the same object. The same words with other values are another finding.
fn is_rewording(old: &str, today: &Occurrence) -> bool {
    let message = as_recorded(&today.message);
    let words = |text: &str| {
        let words = text.split(|c: char| c.is_whitespace() || ",;:()".contains(c));
        words.filter(|word| !word.is_empty()).map(|word| word.trim_end_matches('.').to_owned()).collect_vec()
    };
    let (old, new) = (words(old), words(&message));
    let values = today.values.iter().flat_map(|value| words(&harmless(value))).collect_vec();
    let is_value = |word: &String| values.iter().any(|value| word.contains(value.as_str()));
    let object = today.object.as_deref().map_or_else(Vec::new, |object| words(&harmless(object)));
    let has_same_words =
        old.len() == new.len() && new.iter().zip(&old).all(|(new, old)| new == old || is_value(new));
    // New words may name the object for the first time, or drop a detail.
    let kept = values.iter().filter(|value| old.contains(value)).count();
    let is_same_place = object.iter().all(|word| old.contains(word)) || 2 * kept >= values.len();
    !has_same_words && is_same_place
}

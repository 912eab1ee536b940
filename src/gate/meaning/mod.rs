//! Compares a job's results with a snapshot that an earlier release wrote, whose wording and searches were others.
//!
//! They agree if they have the same claims, verdicts, findings and counts of objects, and each counterexample and
//! example of the snapshot still replays. The old text is read as that release wrote it, and today's results are
//! never read as text.

mod behaviour;
mod layout;
mod outline;
mod replay;

use itertools::Itertools;

use super::expected;
use super::inventory::BUILT_IN;
use crate::report::answer::{Answer, Particulars};
use crate::report::{style, text};
use crate::verdict::{ClaimResult, Verdict};
use outline::{Entry, Outline};

/// The warnings that version 1 recorded. A later kind is news about the release, not about the project.
const RECORDED_WARNINGS: [&str; 4] =
    [" has no facts", " names the node ", " has no claims", " gives no facts of "];

/// Each in a sentence. `inventory` is today's.
pub fn differences(snapshot: &str, answer: &Answer, inventory: &[String]) -> Vec<String> {
    let old = Outline::of(snapshot);
    let is_implied = |result: &ClaimResult| {
        result.verdict == Verdict::Proved
            || answer.report.results().any(|whole| expected::shows(whole, result))
    };
    let mut differences = match &answer.particulars {
        Particulars::None | Particulars::Interlocking(_) => claims(&old, answer, |_| false),
        // The release chooses the claims here, and may have more of them.
        Particulars::Exploration(summary) => {
            [claims(&old, answer, is_implied), behaviour::sizes(&old, summary)].concat()
        }
        Particulars::Update(update, _) => {
            [claims(&old, answer, is_implied), behaviour::update(&old, update)].concat()
        }
        Particulars::Routes { .. } => vec!["No earlier release had such a job.".into()],
        Particulars::Layout(inspection) => layout::differences(&old, inspection, &answer.report),
    };
    for kind in RECORDED_WARNINGS {
        let now = answer.warnings.messages().filter(|message| message.contains(kind)).count();
        let then = old.warnings.iter().filter(|message| message.contains(kind)).count();
        if now > then {
            differences.push(format!("A warning is new: ...{}.", kind.trim_end()));
        }
    }
    if !old.inventory.is_empty() {
        let gone = old.inventory.iter().filter(|&&line| !inventory.iter().any(|now| now == line));
        differences.extend(gone.map(|line| format!("This is no longer checked: {line}")));
        let new = inventory.iter().filter(|line| !old.inventory.contains(&line.as_str()));
        differences.extend(
            new.filter(|line| !line.starts_with(BUILT_IN)).map(|line| format!("This is new: {line}")),
        );
    }
    differences
}

fn claims(old: &Outline, answer: &Answer, is_no_news: impl Fn(&ClaimResult) -> bool) -> Vec<String> {
    let (mut recorded, mut differences) = (old.entries.iter().collect_vec(), Vec::new());
    for (index, section) in answer.report.sections.iter().enumerate() {
        let has_files = answer.report.sections.len() > 1;
        for result in &section.results {
            let is_same =
                |entry: &&Entry| entry.claim == result.claim && (!has_files || entry.file == section.file);
            let Some(entry) = recorded.iter().position(is_same).map(|at| recorded.remove(at)) else {
                differences.extend((!is_no_news(result)).then(|| format!("`{}` is new.", result.claim)));
                continue;
            };
            let replayed = || match (&answer.particulars, answer.subjects.get(index)) {
                (Particulars::Exploration(summary), _) => behaviour::trace(entry, result, Some(summary)),
                (_, Some(subject)) => replay::evidence(entry, result, subject),
                (_, None) => behaviour::trace(entry, result, None),
            };
            if entry.verdict != result.verdict {
                differences
                    .push(format!("`{}` was {}, and is {}.", entry.claim, entry.verdict, result.verdict));
            } else if !has_same_evidence(entry, result)
                && let Err(why) = replayed()
            {
                differences
                    .push(format!("The recorded evidence for `{}` does not replay: {why}.", entry.claim));
            }
        }
    }
    differences.extend(recorded.iter().map(|entry| format!("`{}` is no longer checked.", entry.claim)));
    differences
}

/// Today's has just been replayed.
fn has_same_evidence(entry: &Entry, result: &ClaimResult) -> bool {
    let today = style::plain(&text::result(result));
    today
        .lines()
        .skip(1)
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .eq(entry.evidence.iter().map(|it| it.trim()))
}

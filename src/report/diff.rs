//! What changed between two revisions of a layout, as text and as Markdown.

use itertools::Itertools;
use serde::Serialize;

use super::style::{DOUBTFUL, STRONG, paint};
use crate::draw::Picture;
use crate::railway::{Balance, Change};
use crate::text::escape::harmless;

/// Of each list. JSON has them all.
const MAX_SHOWN: usize = 100;

/// In JSON, its fields are top-level keys.
#[derive(Serialize)]
pub struct Revision {
    pub old: String,
    pub new: String,
    #[serde(rename = "same")]
    pub is_same: bool,
    pub changes: Vec<Change>,
    pub routes: Balance,
    pub conflicts: Balance,
    pub findings: Balance,
    /// What was not compared.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub picture: Option<Picture>,
}

impl Revision {
    /// Those that are not empty, each with its heading.
    fn lists(&self) -> impl Iterator<Item = (String, Vec<String>)> {
        let changes = self.changes.iter().map(|change| change.message.clone()).collect();
        let lists = [
            ("Changes", &changes),
            ("Routes gained", &self.routes.gained),
            ("Routes lost", &self.routes.lost),
            ("Conflicts gained", &self.conflicts.gained),
            ("Conflicts lost", &self.conflicts.lost),
            ("New findings", &self.findings.gained),
            ("Fixed findings", &self.findings.lost),
        ];
        let shown = |(heading, all): (&str, &Vec<String>)| {
            let more = (all.len() > MAX_SHOWN)
                .then(|| format!("and {} more, which --format json lists", all.len() - MAX_SHOWN));
            (
                format!("{heading} ({})", all.len()),
                all.iter().take(MAX_SHOWN).map(|it| harmless(it)).chain(more).collect(),
            )
        };
        lists.into_iter().filter(|(_, all)| !all.is_empty()).map(shown).collect_vec().into_iter()
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let unlisted = (self.conflicts.unlisted > 0)
            .then(|| format!("{} more conflicts were gained or lost", self.conflicts.unlisted));
        self.notes.iter().map(|note| harmless(note)).chain(unlisted)
    }

    fn outcome(&self) -> String {
        let verb = if self.is_same { "is the same layout as" } else { "differs from" };
        harmless(&format!("{} {verb} {}.", self.new, self.old))
    }

    pub fn text(&self) -> String {
        let list = |(heading, items): (String, Vec<String>)| {
            format!("{}\n  {}\n\n", paint(STRONG, heading), items.join("\n  "))
        };
        let notes = self.notes().map(|note| format!("{}: {note}\n", paint(DOUBTFUL, "note")));
        self.lists().map(list).chain(notes).join("") + &self.outcome() + "\n"
    }

    pub fn markdown(&self) -> String {
        let escaped = super::markdown::inline;
        let list = |(heading, items): (String, Vec<String>)| {
            format!(
                "\n### {heading}\n\n{}",
                items.iter().map(|item| format!("- {}\n", escaped(item))).join("")
            )
        };
        let notes = self.notes().map(|note| format!("\nNote: {}\n", escaped(&note)));
        format!("{}\n{}", escaped(&self.outcome()), self.lists().map(list).chain(notes).join(""))
    }
}

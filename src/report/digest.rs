//! The results of any command in one form, from which SARIF, JUnit, annotations, Markdown and HTML are written.

use itertools::Itertools;

use super::style::file_and_line;
use crate::draw::Picture;
use crate::text::counted;
use crate::verdict::{Decision, Status};

#[derive(Default)]
pub struct Digest {
    pub suites: Vec<Suite>,
}

/// The results of one file, or of one job.
#[derive(Clone, Default)]
pub struct Suite {
    pub name: String,
    /// The command line, for a job.
    pub command: String,
    /// Plain text on the whole.
    pub preface: String,
    pub picture: Option<Picture>,
    pub cases: Vec<Case>,
}

/// A claim, a rule, or something that the gate has to say.
#[derive(Clone, Default)]
pub struct Case {
    pub name: String,
    /// The verdict, or what became of a snapshot.
    pub word: String,
    pub standing: Standing,
    /// What the word means here, in a sentence.
    pub meaning: String,
    /// What its author wrote above it.
    pub purpose: String,
    /// It is no check, but something said of a file.
    pub is_note: bool,
    /// The formulas that are claimed.
    pub formulas: Vec<String>,
    /// As the text format shows it.
    pub evidence: String,
    pub is_diff: bool,
    /// It differs from its snapshot.
    pub is_changed: bool,
    /// Where to look. There is always at least one.
    pub remarks: Vec<Remark>,
    pub picture: Option<Picture>,
    pub decision: Decision,
}

#[derive(Clone)]
pub struct Remark {
    pub file: String,
    pub line: Option<usize>,
    pub message: String,
}

impl Remark {
    pub fn place(&self) -> String {
        file_and_line(&self.file, self.line)
    }
}

/// Best first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    #[default]
    Passed,
    /// It passes, but something should be looked at.
    Warned,
    Undecided,
    Failed,
}

impl From<Status> for Standing {
    fn from(status: Status) -> Self {
        match status {
            Status::AsExpected => Self::Passed,
            Status::Undecided => Self::Undecided,
            Status::Unexpected => Self::Failed,
        }
    }
}

impl Digest {
    pub fn cases(&self) -> impl Iterator<Item = (&Suite, &Case)> {
        self.suites.iter().flat_map(|suite| suite.cases.iter().map(move |case| (suite, case)))
    }

    pub fn standing(&self) -> Standing {
        self.cases().map(|(_, case)| case.standing).max().unwrap_or_default()
    }

    /// Each place that a reviewer should look at, in an order that can be cut short: the worst first, and one place
    /// of each case before the second of any.
    pub fn complaints(&self) -> Vec<(&Case, &Remark)> {
        let cases = self.cases().map(|(_, case)| case).filter(|case| case.standing != Standing::Passed);
        let places =
            cases.flat_map(|case| case.remarks.iter().enumerate().map(move |(nth, it)| (nth, case, it)));
        let places =
            places.sorted_by_key(|&(nth, case, _)| (case.standing == Standing::Warned, nth, case.urgency()));
        places.map(|(_, case, remark)| (case, remark)).collect()
    }

    /// "Failed: 12 checks, 1 failed"
    pub fn headline(&self) -> String {
        let outcome = match self.standing() {
            Standing::Passed | Standing::Warned => "Passed",
            Standing::Undecided => "Undecided",
            Standing::Failed => "Failed",
        };
        format!("{outcome}: {}", tally(self.cases().map(|(_, case)| case)))
    }
}

/// "12 checks, 1 failed; 2 notes"
pub fn tally<'a>(cases: impl Iterator<Item = &'a Case>) -> String {
    let (notes, checks): (Vec<_>, Vec<_>) = cases.partition(|case| case.is_note);
    let count = |cases: &[&Case], standing| cases.iter().filter(|case| case.standing == standing).count();
    let words =
        [(Standing::Failed, "failed"), (Standing::Undecided, "unknown"), (Standing::Warned, "with warnings")];
    let rest = words.iter().map(|&(standing, word)| (count(&checks, standing), word));
    let rest = rest.filter(|&(count, _)| count > 0).map(|(count, word)| format!(", {count} {word}"));
    let notes = notes.iter().filter(|note| note.standing != Standing::Passed);
    let notes =
        notes.map(|note| if note.standing == Standing::Warned { "other warning" } else { "other problem" });
    let notes = notes.sorted().dedup_with_count().map(|(count, noun)| format!("; {}", counted(count, noun)));
    counted(checks.len(), "check") + &rest.chain(notes).join("")
}

impl Case {
    /// What a reviewer should see first has the least.
    pub fn urgency(&self) -> impl Ord + use<> {
        let is_calm = self.standing <= Standing::Warned && !self.is_changed;
        (is_calm, self.is_diff, std::cmp::Reverse(self.standing))
    }

    /// What is said of a file as a whole.
    pub fn on_file(name: &str, word: &str, standing: Standing, meaning: &str, file: &str) -> Self {
        let remarks = vec![Remark { file: file.into(), line: None, message: meaning.into() }];
        Self {
            name: name.into(),
            word: word.into(),
            standing,
            meaning: meaning.into(),
            remarks,
            is_note: true,
            ..Self::default()
        }
    }

    pub fn with_evidence(mut self, evidence: String) -> Self {
        self.remarks.iter_mut().for_each(|remark| remark.message += &format!("\n{}", evidence.trim_end()));
        Self { evidence, ..self }
    }
}

/// The first lines of a long text.
pub fn clipped(text: &str, most_lines: usize) -> String {
    match text.lines().count().saturating_sub(most_lines) {
        0 => text.trim_end().into(),
        more => {
            format!("{}\n... and {}", text.lines().take(most_lines).format("\n"), counted(more, "more line"))
        }
    }
}

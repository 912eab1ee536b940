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

    /// Each place that a reviewer should look at.
    pub fn complaints(&self) -> impl Iterator<Item = (&Case, &Remark)> {
        let cases = self.cases().map(|(_, case)| case).filter(|case| case.standing != Standing::Passed);
        cases.flat_map(|case| case.remarks.iter().map(move |remark| (case, remark)))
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

pub fn tally<'a>(cases: impl Iterator<Item = &'a Case>) -> String {
    let counts = cases.map(|case| case.standing).counts_by(|standing| standing as usize);
    let words =
        [(Standing::Failed, "failed"), (Standing::Undecided, "unknown"), (Standing::Warned, "with warnings")];
    let rest = words
        .iter()
        .filter_map(|&(standing, word)| Some(format!("{} {word}", counts.get(&(standing as usize))?)));
    [counted(counts.values().sum(), "check")].into_iter().chain(rest).join(", ")
}

impl Case {
    /// What is said of a file as a whole.
    pub fn on_file(name: &str, word: &str, standing: Standing, meaning: &str, file: &str) -> Self {
        let remarks = vec![Remark { file: file.into(), line: None, message: meaning.into() }];
        Self {
            name: name.into(),
            word: word.into(),
            standing,
            meaning: meaning.into(),
            remarks,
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

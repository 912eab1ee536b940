//! The results of any command in one form, from which SARIF, JUnit, annotations, Markdown and HTML are written.

use itertools::Itertools;

use super::answer::{Answer, Particulars, forget_explanation};
use super::member::failure_lines;
use super::text;
use crate::draw::Picture;
use crate::draw::evidence::{Illustrator, Subject};
use crate::draw::items::Focus;
use crate::spec::{Printer, Spec, Statement};
use crate::text::counted;
use crate::verdict::{ClaimResult, Counterexample, Decision, Status, Verdict};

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

impl Answer {
    /// Pictures take time, so they are drawn only on request.
    pub fn suites(&self, with_pictures: bool) -> Vec<Suite> {
        let suite = |(index, section): (usize, &super::Section)| {
            let subject = self.subjects.get(index);
            let illustrator = Illustrator::new(subject, Focus::default());
            let case = |result| Case {
                picture: with_pictures.then(|| illustrator.picture(result)).flatten(),
                ..Case::of(result, &section.file, subject)
            };
            let cases = section.results.iter().map(case);
            let cases = match &self.particulars {
                Particulars::Layout(inspection) => cases.map(|case| inspection.annotate(case)).collect(),
                _ => cases.collect(),
            };
            let mut suite =
                Suite { name: section.file.clone(), preface: self.preface(), cases, ..Suite::default() };
            if let (Particulars::Layout(inspection), true) = (&self.particulars, with_pictures) {
                super::schematic::illustrate(&mut suite, inspection);
            }
            suite
        };
        self.report.sections.iter().enumerate().map(suite).collect()
    }
}

impl Case {
    fn of(result: &ClaimResult, file: &str, subject: Option<&Subject>) -> Self {
        let mut case = Self {
            name: result.claim.clone(),
            word: result.verdict.to_string(),
            standing: result.status().into(),
            meaning: meaning(result),
            formulas: subject.map_or_else(Vec::new, |subject| formulas(&subject.spec, &result.claim)),
            evidence: evidence(result),
            decision: result.decision.clone(),
            ..Self::default()
        };
        case.remarks = case.places(result, file, subject.is_some_and(|subject| subject.graph.is_some()));
        case
    }

    /// What the gate has to say of a file.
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

    /// The facts at fault where a file of facts was checked, and otherwise the claim.
    fn places(&self, result: &ClaimResult, file: &str, is_checked: bool) -> Vec<Remark> {
        let remark = |file: &str, line, detail: &str| {
            let message = format!("{}: {}. {}\n{detail}", self.name, self.word, self.meaning);
            Remark { file: file.into(), line, message: message.trim_end().into() }
        };
        match &result.decision.counterexample {
            Some(Counterexample::Violations(found)) if is_checked && !found.first.is_empty() => {
                (found.first.iter())
                    .map(|violation| {
                        let line = violation.facts.iter().find_map(|cited| cited.line);
                        remark(&found.file, line, &text::plain(&failure_lines(&violation.failure).join("\n")))
                    })
                    .collect()
            }
            Some(Counterexample::Rejection(rejection)) if is_checked => {
                vec![remark(file, rejection.lines.first().copied(), &self.evidence)]
            }
            _ => match result.place.as_ref().filter(|place| !place.source.name.starts_with("std:")) {
                Some(place) => vec![remark(&place.source.name, Some(place.line()), &self.evidence)],
                None => vec![remark(file, None, &self.evidence)],
            },
        }
    }
}

/// What the text format shows below the verdict, without `--explain`.
fn evidence(result: &ClaimResult) -> String {
    let mut result = result.clone();
    forget_explanation(&mut result);
    let text = text::plain(&text::result(&result));
    textwrap::dedent(text.split_once('\n').map_or("", |(_, below)| below)).trim_end().into()
}

fn meaning(result: &ClaimResult) -> String {
    let finding = match result.verdict {
        Verdict::Proved => "It holds",
        Verdict::Refuted => "It does not hold",
        Verdict::Vacuous => "It never applies",
        Verdict::Unknown => return "It could be neither proved nor refuted.".into(),
    };
    match result.status() {
        Status::AsExpected if result.verdict == Verdict::Proved => format!("{finding}."),
        Status::AsExpected => format!("{finding}, as expected."),
        _ => format!("{finding}, but was expected to be {}.", result.expected),
    }
}

/// Of the properties that a claim names, or that is checked under this name.
fn formulas(spec: &Spec, name: &str) -> Vec<String> {
    let properties = match spec.claims.iter().find(|claim| claim.text == name).map(|claim| &claim.statement) {
        Some(Statement::StyleSatisfies(_, property) | Statement::ArchitectureSatisfies(_, property)) => {
            vec![*property]
        }
        Some(Statement::RulePreservesProperties(_, properties) | Statement::Consistent(properties)) => {
            properties.clone()
        }
        Some(_) => Vec::new(),
        None => Vec::from_iter(spec.properties.position(|property| property.name == name)),
    };
    let properties = properties.into_iter().map(|property| &spec.properties[property]);
    properties.map(|property| Printer::new(spec, &property.variables).formula(&property.formula)).collect()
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

//! All that one command has to say, before a format is chosen.

use itertools::Itertools;

use super::exploration::{self, Summary};
use super::findings::{self, Inspection};
use super::interlocking::Interlocked;
use super::update::{self, Heading};
use super::{Report, json, style, text};
use crate::draw::evidence::Subject;
use crate::fsp::update::{Update, Versions};
use crate::text::escape::harmless;
use crate::text::{Diagnostics, counted};
use crate::verdict::{ClaimResult, Counterexample, Status};

pub struct Answer {
    pub report: Report,
    /// Of each section, where it has one.
    pub subjects: Vec<Subject>,
    pub particulars: Particulars,
    /// Signs that a check may have passed by accident. The text format leaves them to standard error.
    pub warnings: Diagnostics,
    /// Whether one of them fails the run.
    pub denies_warnings: bool,
    /// Of [reading the files](crate::text::Workspace::caveats). No snapshot has them: how a file is saved is no result.
    pub caveats: Vec<String>,
    /// Whether the user gave `--explain`. Explanations may also be there for a page's sake.
    pub is_explained: bool,
}

/// What a command adds to its verdicts.
pub enum Particulars {
    None,
    Exploration(Summary),
    Interlocking(Box<Interlocked>),
    Layout(Box<Inspection>),
    /// A route table, which has no verdicts.
    Routes {
        text: String,
        json: String,
    },
    Update(Box<Update>, Versions<Heading>),
}

impl Answer {
    /// On one file, with no spec behind it.
    pub fn on(file: String, results: Vec<ClaimResult>, particulars: Particulars) -> Self {
        Self::of(Report::on(file, results), particulars)
    }

    pub fn of(report: Report, particulars: Particulars) -> Self {
        let (subjects, warnings, denies_warnings, caveats, is_explained) = Default::default();
        Self { report, subjects, particulars, warnings, denies_warnings, caveats, is_explained }
    }

    pub fn status(&self) -> Status {
        match &self.particulars {
            Particulars::Layout(inspection) => inspection.status(&self.report),
            _ if self.fails_for_warnings() => Status::Unexpected,
            _ => self.report.status(),
        }
    }

    pub fn fails_for_warnings(&self) -> bool {
        self.denies_warnings && self.warnings.iter().next().is_some()
    }

    pub fn text(&self) -> String {
        let count = counted(self.warnings.iter().count(), "warning");
        let denial = format!("{}\n", style::paint(style::BAD, format!("--deny-warnings refuses {count}.")));
        self.text_of(&self.as_asked()) + if self.fails_for_warnings() { &denial } else { "" }
    }

    pub fn json(&self) -> String {
        match &self.particulars {
            Particulars::None => self.json_with(json::Warnings::of(&self.warnings)),
            Particulars::Exploration(summary) => self.json_with(summary),
            Particulars::Interlocking(station) => self.json_with(station.json()),
            Particulars::Layout(inspection) => self.json_with(inspection),
            Particulars::Routes { json, .. } => json.clone(),
            Particulars::Update(update, _) => self.json_with(update),
        }
    }

    fn json_with(&self, extra: impl serde::Serialize) -> String {
        json::render(&self.as_asked(), json::WithCaveats { extra, caveats: &self.caveats })
    }

    /// The text without colours, and without anything that an edit to comments or line breaks could change.
    pub fn snapshot(&self) -> String {
        let mut report = self.as_asked();
        report.results_mut().for_each(forget_lines);
        style::plain(&match &self.particulars {
            Particulars::Layout(inspection) => findings::render(inspection, &report, false),
            Particulars::Interlocking(station) => station.text(&report, true),
            _ => self.text_of(&report),
        }) + &self.warnings.messages().map(|message| format!("warning: {}\n", harmless(message))).join("")
    }

    /// The warnings, and then whatever else the verdicts leave unchecked.
    pub fn reservations(&self) -> Vec<String> {
        let others = match &self.particulars {
            Particulars::Exploration(summary) => {
                summary.not_checked.iter().map(|definition| format!("{definition} is not checked")).collect()
            }
            Particulars::Update(update, _) => update.warnings.clone(),
            Particulars::Layout(inspection) if !inspection.left_out.is_empty() => {
                vec![format!("errors leave these out of some rules: {}", inspection.omissions().join("; "))]
            }
            Particulars::None
            | Particulars::Interlocking(_)
            | Particulars::Layout(_)
            | Particulars::Routes { .. } => Vec::new(),
        };
        let caveats = self.caveats.iter().filter(|&caveat| !self.warnings.messages().any(|it| it == caveat));
        self.warnings.messages().chain(caveats.map(String::as_str)).map(harmless).chain(others).collect()
    }

    /// What the text says apart from the verdicts.
    pub fn preface(&self) -> String {
        let preface = match &self.particulars {
            Particulars::None => String::new(),
            Particulars::Exploration(summary) => exploration::sizes(summary),
            Particulars::Interlocking(station) => station.heading() + &station.assumed(),
            Particulars::Layout(inspection) => inspection.heading(),
            Particulars::Update(..) | Particulars::Routes { .. } => self.text_of(&Report::default()),
        };
        textwrap::dedent(&style::plain(&preface))
    }

    fn text_of(&self, report: &Report) -> String {
        match &self.particulars {
            Particulars::None => text::render(report),
            Particulars::Exploration(summary) => exploration::render(report, summary),
            Particulars::Interlocking(station) => station.text(report, false),
            Particulars::Layout(inspection) => findings::render(inspection, report, true),
            Particulars::Routes { text, .. } => text.clone(),
            Particulars::Update(found, headings) => {
                update::render(report, found, headings, self.is_explained)
            }
        }
    }

    fn as_asked(&self) -> Report {
        let mut report = self.report.clone();
        if !self.is_explained {
            report.results_mut().for_each(forget_explanation);
        }
        report
    }
}

pub fn forget_explanation(result: &mut ClaimResult) {
    result.decision.explanation.clear();
    result.decision.derivations.clear();
}

pub fn forget_lines(result: &mut ClaimResult) {
    match &mut result.decision.counterexample {
        Some(Counterexample::Accident(accident)) => accident.blame.iter_mut().for_each(|it| it.line = None),
        Some(Counterexample::Rejection(rejection)) => rejection.lines.clear(),
        Some(Counterexample::Violations(violations)) => {
            for violation in &mut violations.first {
                violation.facts.iter_mut().for_each(|cited| cited.line = None);
                violation.facts.sort();
            }
        }
        _ => {}
    }
}

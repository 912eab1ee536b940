//! What `explore` adds to its verdicts.

use serde::Serialize;

use super::Report;
use super::style::{DOUBTFUL, STRONG, flowed, paint};
use super::text;
use crate::fsp::Network;
use crate::fsp::explore::{Minimisation, Size};
use crate::text::counted;

#[derive(Default, Serialize)]
pub struct Summary {
    pub process: String,
    /// None if the search did not finish.
    pub states: Option<usize>,
    pub transitions: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimal: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimisation: Option<Minimisation>,
    /// The assertions that were not asked for.
    pub not_checked: Vec<String>,
    /// The process, if it could be compiled, and its text with all that it uses.
    #[serde(skip)]
    pub network: Option<Network>,
    #[serde(skip)]
    pub definition: Option<String>,
}

pub fn sized(size: Option<Size>) -> String {
    match size {
        Some(Size { states, transitions }) => {
            format!("{}, {}", counted(states, "state"), counted(transitions, "transition"))
        }
        None => "not fully explored".into(),
    }
}

pub fn render(report: &Report, summary: &Summary) -> String {
    let files: String = report.sections.iter().map(|section| paint(STRONG, &section.file) + "\n").collect();
    files + &sizes(summary) + "\n" + &text::verdicts(report)
}

/// And what was not checked.
pub fn sizes(summary: &Summary) -> String {
    let size =
        summary.states.zip(summary.transitions).map(|(states, transitions)| Size { states, transitions });
    let mut text = String::new();
    if !summary.process.is_empty() {
        text += &format!("  {}: {}\n", summary.process, sized(size));
    }
    if summary.minimal.is_some() {
        let how = match summary.minimisation {
            Some(Minimisation::Observational) => "observationally equivalent",
            _ => "as LTSA does it, with the same traces",
        };
        text += &format!("  minimised: {} ({how})\n", sized(summary.minimal));
    }
    if !summary.not_checked.is_empty() {
        let lines = flowed("  not checked: ", &summary.not_checked, ", ");
        text.extend(lines.iter().map(|line| paint(DOUBTFUL, line) + "\n"));
    }
    text
}

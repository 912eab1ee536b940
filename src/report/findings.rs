//! What `check` found in a track layout, as text.

use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::Report;
use super::digest::{Case, Remark, Standing};
use super::style::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, file_and_line, paint, plain};
use crate::graph::Graph;
use crate::import::Summary;
use crate::inspect::{Finding, LeftOut, Occurrence};
use crate::spec::{Severity, Spec};
use crate::text::escape::harmless;
use crate::text::{Source, counted, wrapped};
use crate::verdict::{Decision, Status, Verdict};

/// Of the further places of one finding. JSON and snapshots have them all.
const MAX_ALSO_SHOWN: usize = 20;
const NOTHING: &str = "nothing to check";

fn has_nothing_to_check(decision: &Decision) -> bool {
    decision.verdict == Verdict::Proved && decision.checked == Some(0)
}

/// In JSON, its fields are top-level keys.
#[derive(Serialize)]
pub struct Inspection {
    pub file: String,
    pub format: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<Summary>,
    pub errors: usize,
    pub warnings: usize,
    pub findings: Vec<Finding>,
    pub left_out: Vec<LeftOut>,
    /// The warnings that are no findings, where `--deny-warnings` lets them fail the run.
    #[serde(rename = "denied_warnings", skip_serializing_if = "Vec::is_empty")]
    pub denied: Vec<String>,
    #[serde(skip)]
    pub denies_warnings: bool,
    /// The rules whose verdicts say something that the findings do not.
    #[serde(skip)]
    pub verdicts_shown: Vec<String>,
    /// The text that was checked, if it may have to be drawn.
    #[serde(skip)]
    pub source: Option<Arc<Source>>,
    /// The rules, and the facts that they read.
    #[serde(skip)]
    pub spec: Spec,
    #[serde(skip)]
    pub graphs: Vec<Graph>,
}

impl Inspection {
    pub fn of_rule<'a>(&'a self, rule: &'a str) -> impl Iterator<Item = &'a Finding> {
        self.findings.iter().filter(move |finding| finding.rule == rule)
    }

    fn only_warns(&self, rule: &str) -> bool {
        !self.denies_warnings
            && self.of_rule(rule).map(|finding| finding.severity).dedup().eq([Severity::Warning])
    }

    pub fn status(&self, report: &Report) -> Status {
        if !self.denied.is_empty() {
            return Status::Unexpected;
        }
        Status::of(report.results().filter(|result| !self.only_warns(&result.claim)))
    }

    /// A rule's case, with a remark at each of its findings.
    pub fn annotate(&self, mut case: Case) -> Case {
        let rule = case.name.clone();
        let own = self.of_rule(&rule).collect_vec();
        if has_nothing_to_check(&case.decision) {
            (case.word, case.meaning) =
                (NOTHING.into(), "No object in the layout is of the kind that it checks.".into());
        } else if let (Some(count), Standing::Passed) = (case.decision.checked, case.standing) {
            case.meaning =
                format!("It holds for the {} that it applies to.", counted(count as usize, "object"));
        }
        if own.is_empty() {
            return case;
        }
        if case.standing == Standing::Failed && self.only_warns(&rule) {
            (case.standing, case.meaning) =
                (Standing::Warned, "It does not hold, which is a warning.".into());
        }
        let places = own.iter().flat_map(|it| it.places().map(move |at| (at, &it.fix)));
        let remark = |(Occurrence { file, line, message, .. }, fix): (&Occurrence, &String)| Remark {
            file: file.clone(),
            line: *line,
            message: format!("{message}\n{fix}"),
        };
        case.remarks = places.map(remark).collect();
        case.evidence = plain(&own.iter().map(|each| finding(each, true)).join("")) + &case.evidence;
        case
    }

    /// One line for each object that is left out.
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        self.left_out.iter().map(|LeftOut { object, because_of }| match because_of.is_empty() {
            true => harmless(object),
            false => harmless(&format!("{object}, because of {}", because_of.join(", "))),
        })
    }

    /// The format and the counts.
    pub fn heading(&self) -> String {
        let counts = self.summary.as_ref().map_or_else(String::new, summary);
        format!("{}: {}\n{counts}", paint(STRONG, &self.file), harmless(&self.format))
    }
}

/// A snapshot is without lines, so that it outlasts edits elsewhere in the file.
pub fn render(inspection: &Inspection, report: &Report, with_lines: bool) -> String {
    let mut text = inspection.heading() + "\n";
    let mut findings = inspection.findings.iter().map(|each| finding(each, with_lines)).collect_vec();
    if !with_lines {
        // Their order is that of their lines.
        findings.sort();
    }
    text.extend(findings);
    if !inspection.left_out.is_empty() {
        let most = if with_lines { MAX_ALSO_SHOWN } else { usize::MAX };
        text += &format!("{}\n", paint(DOUBTFUL, "Left out of some rules until the errors are fixed:"));
        text.extend(inspection.omissions().take(most).map(|line| format!("    {line}\n")));
        if let Some(more @ 1..) = inspection.left_out.len().checked_sub(most) {
            text += &format!("    and {more} more, which --format json lists\n");
        }
        text.push('\n');
    }
    let verdicts = report.results().filter(|result| inspection.verdicts_shown.contains(&result.claim));
    text.extend(verdicts.filter(|result| !has_nothing_to_check(&result.decision)).map(super::text::result));
    let idle = report.results().filter(|result| has_nothing_to_check(&result.decision)).collect_vec();
    if !idle.is_empty() {
        let names = idle.iter().map(|result| &result.claim).join(", ");
        let heading = format!("{} had {NOTHING}:", counted(idle.len(), "rule"));
        text += &format!("{}\n{}\n", paint(DOUBTFUL, heading), wrapped(&names, "    ", "    ").join("\n"));
    }
    if !text.ends_with("\n\n") {
        text.push('\n');
    }
    let undecided = report.results().filter(|result| result.verdict == Verdict::Unknown).count();
    let warnings = inspection.warnings + inspection.denied.len();
    let doubts = warnings + undecided;
    let (errors, warnings) = (counted(inspection.errors, "error"), counted(warnings, "warning"));
    let outcome = match (inspection.errors, doubts) {
        (0, 0) => paint(GOOD, "no findings"),
        (0, _) => paint(DOUBTFUL, format!("{errors}, {warnings}")),
        _ => paint(BAD, format!("{errors}, {warnings}")),
    };
    let undecided = if undecided > 0 { format!(", {undecided} unknown") } else { String::new() };
    let left_out = match inspection.left_out.len() {
        0 => String::new(),
        count => format!(", {} left out", counted(count, "object")),
    };
    text + &format!(
        "{} checked: {outcome}{undecided}{left_out}.\n",
        counted(report.results().count(), "rule")
    )
}

fn summary(summary: &Summary) -> String {
    let crossings = match summary.crossings_slips {
        1 => "1 crossing or slip".into(),
        count => format!("{count} crossings or slips"),
    };
    let counts = [
        counted(summary.tracks, "track"),
        counted(summary.points, "point"),
        crossings,
        counted(summary.signals, "signal"),
        counted(summary.detectors, "detector"),
        counted(summary.buffer_stops, "buffer stop"),
        counted(summary.routes, "route"),
        counted(summary.components, "component"),
    ];
    format!("  {}\n", counts.iter().format(", "))
}

fn finding(finding: &Finding, with_lines: bool) -> String {
    let severity = match finding.severity {
        Severity::Error => paint(BAD, "error"),
        Severity::Warning => paint(DOUBTFUL, "warning"),
    };
    let place = |Occurrence { file, line, .. }: &Occurrence| file_and_line(file, line.filter(|_| with_lines));
    // Where there is no line to tell two places apart, the object must.
    let told = |Occurrence { object, message, .. }: &Occurrence| match object {
        Some(object) if !with_lines && !message.contains(object) => {
            harmless(&format!("{message} (at {object})"))
        }
        _ => harmless(message),
    };
    let (rule, message) = (paint(FAINT, format!("[{}]", finding.rule)), told(&finding.first));
    let shown = if with_lines { MAX_ALSO_SHOWN } else { usize::MAX };
    let mut text = format!("{}: {severity}: {message} {rule}\n", paint(STRONG, place(&finding.first)));
    for also in finding.also.iter().take(shown) {
        let place = also
            .line
            .filter(|_| with_lines && also.file == finding.first.file)
            .map_or_else(|| place(also), |line| format!("line {line}"));
        text += &format!("    also {place}: {}\n", told(also));
    }
    if finding.also.len() > shown {
        text += &format!("    and {} more, which --format json lists\n", finding.also.len() - shown);
    }
    if !finding.fix.is_empty() {
        text += &format!("    fix: {}\n", harmless(&finding.fix));
    }
    let text = if with_lines { text } else { without_line_numbers(&text) };
    text + "\n"
}

/// Of "on line 12" and "rules.props:12".
pub fn without_line_numbers(message: &str) -> String {
    [" on line ", ".props:"].into_iter().fold(message.into(), |message: String, lead| {
        let mut pieces = message.split(lead);
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |text, piece| {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
            format!("{text}{lead}{}{rest}", if rest.len() < piece.len() { "…" } else { "" })
        })
    })
}

//! What `check` found in a track layout, as text.

use itertools::Itertools;
use serde::Serialize;

use super::Report;
use super::digest::{Case, Remark, Standing};
use super::text::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, paint, plain};
use crate::findings::{Finding, Occurrence};
use crate::import::Summary;
use crate::spec::Severity;
use crate::text::counted;
use crate::text::escape::harmless;
use crate::verdict::{Status, Verdict};

/// Of the further places of one finding. JSON has them all.
const MAX_ALSO_SHOWN: usize = 20;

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
    #[serde(skip)]
    pub denies_warnings: bool,
    /// The rules whose verdicts say something that the findings do not.
    #[serde(skip)]
    pub verdicts_shown: Vec<String>,
}

impl Inspection {
    fn fails(&self, finding: &Finding) -> bool {
        finding.severity == Severity::Error || self.denies_warnings
    }

    pub fn status(&self, report: &Report) -> Status {
        if self.findings.iter().any(|finding| self.fails(finding)) {
            Status::Unexpected
        } else if report.results().any(|result| result.verdict == Verdict::Unknown) {
            Status::Undecided
        } else {
            Status::AsExpected
        }
    }

    /// A rule's case, with a remark at each of its findings.
    pub fn annotate(&self, mut case: Case) -> Case {
        let own = self.findings.iter().filter(|finding| finding.rule == case.name).collect_vec();
        let Some(first) = own.first() else { return case };
        if !self.fails(first) {
            (case.standing, case.meaning) =
                (Standing::Warned, "It does not hold, which is a warning.".into());
        }
        let remark = |finding: &&Finding| {
            let Occurrence { file, line, message, .. } = &finding.first;
            Remark { file: file.clone(), line: *line, message: format!("{message}\n{}", finding.fix) }
        };
        case.remarks = own.iter().map(remark).collect();
        case.evidence = plain(&own.iter().map(|each| finding(each, true)).join("")) + &case.evidence;
        case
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
    inspection.findings.iter().for_each(|each| text += &finding(each, with_lines));
    let verdicts = report.results().filter(|result| inspection.verdicts_shown.contains(&result.claim));
    text.extend(verdicts.map(super::text::result));
    if !text.ends_with("\n\n") {
        text.push('\n');
    }
    let undecided = report.results().filter(|result| result.verdict == Verdict::Unknown).count();
    let (errors, warnings) = (counted(inspection.errors, "error"), counted(inspection.warnings, "warning"));
    let outcome = match (inspection.errors, inspection.warnings + undecided) {
        (0, 0) => paint(GOOD, "no findings"),
        (0, _) => paint(DOUBTFUL, format!("{errors}, {warnings}")),
        _ => paint(BAD, format!("{errors}, {warnings}")),
    };
    let undecided = if undecided > 0 { format!(", {undecided} unknown") } else { String::new() };
    text + &format!("{} checked: {outcome}{undecided}.\n", counted(report.results().count(), "rule"))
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
    let place = |Occurrence { file, line, .. }: &Occurrence| {
        line.filter(|_| with_lines).map_or(file.clone(), |line| format!("{file}:{line}"))
    };
    let (rule, message) = (paint(FAINT, format!("[{}]", finding.rule)), harmless(&finding.first.message));
    let mut text = format!("{}: {severity}: {message} {rule}\n", paint(STRONG, place(&finding.first)));
    for also in finding.also.iter().take(MAX_ALSO_SHOWN) {
        let place = also
            .line
            .filter(|_| with_lines && also.file == finding.first.file)
            .map_or_else(|| place(also), |line| format!("line {line}"));
        text += &format!("    also {place}: {}\n", harmless(&also.message));
    }
    if finding.also.len() > MAX_ALSO_SHOWN {
        text += &format!("    and {} more, which --format json lists\n", finding.also.len() - MAX_ALSO_SHOWN);
    }
    if !finding.fix.is_empty() {
        text += &format!("    fix: {}\n", harmless(&finding.fix));
    }
    text + "\n"
}

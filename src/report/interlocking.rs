//! What `interlock` says: the station, the verdict, the findings and the model's assumptions.

use itertools::Itertools;
use serde_json::{Value, json};

use super::digest::{Case, Remark, Standing};
use super::style::{DOUBTFUL, STRONG, file_and_line, paint};
use super::{Report, text};
use crate::interlocking::findings::{Finding, Repair};
use crate::interlocking::run::Replay;
use crate::interlocking::{Release, RouteId, Station};
use crate::text::escape::harmless;
use crate::text::{Span, counted, listed, wrapped};
use crate::verdict::{Accident, Blame};

/// Of the findings of one rule. JSON and snapshots have them all.
const MAX_SHOWN: usize = 5;

pub struct Interlocked {
    pub plan_file: String,
    pub table_file: String,
    pub station: Station,
    /// What was derived, added or not read.
    pub notes: Vec<String>,
    pub findings: Vec<Finding>,
    /// If the claim is refuted.
    pub replay: Option<Replay>,
}

/// No run into a hazard has fewer events than `fewest`.
pub fn accident(station: &Station, findings: &[Finding], replay: &Replay, fewest: usize) -> Accident {
    let blame = |(id, repair): (RouteId, Repair)| {
        let ((column, entry), route) = (repair.entry(station), &station.table[id]);
        let (file, line) =
            route.place.as_ref().map(|place| (place.source.name.clone(), place.line())).unzip();
        Blame { route: route.name.clone(), column, entry, file, line }
    };
    let run = &replay.run;
    Accident {
        hazard: replay.hazard.name(),
        reverse: run.reverse.iter().map(|&point| station.plan.elements[point].name.clone()).collect(),
        events: run
            .events
            .iter()
            .map(|event| event.words(station).into_iter().map_into().collect())
            .collect(),
        story: replay.story(station),
        blame: run.blame(station, findings).into_iter().map(blame).collect(),
        is_shortest: fewest >= run.events.len(),
        fewest,
    }
}

pub(super) fn accident_lines(accident: &Accident) -> Vec<String> {
    let start = match &accident.reverse[..] {
        [] => "all points lie normal".into(),
        [only] => format!("{only} lies reverse, and any other point normal"),
        several => format!("{} lie reverse, and any other point normal", listed(several)),
    };
    let length = counted(accident.events.len(), "event");
    let mut lines = wrapped(&format!("A {} in {length}. At the start, {start}.", accident.hazard), "", "");
    for (sentence, number) in accident.story.iter().zip(1..) {
        lines.extend(wrapped(sentence, &format!("{number:3}. "), "     "));
    }
    for (at, Blame { route, column, entry, file, line }) in accident.blame.iter().enumerate() {
        let place =
            file.as_ref().map(|file| format!(" ({})", file_and_line(file, *line))).unwrap_or_default();
        let opening = if at == 0 { "Cause" } else { "Or" };
        lines.extend(wrapped(
            &format!("{opening}: route {route} lacks {entry} in `{column}`{place}."),
            "",
            "  ",
        ));
    }
    if accident.blame.is_empty() {
        lines.push("No one entry more in the table stops this run.".into());
    }
    if !accident.is_shortest {
        lines.push(format!(
            "There may be a shorter run, but none of fewer than {}.",
            counted(accident.fewest, "event")
        ));
    }
    lines.iter().map(|line| harmless(line)).collect()
}

impl Interlocked {
    fn assumptions(&self) -> [&'static str; 4] {
        [
            "There is any number of trains, of any length. They obey signals, and appear and reverse only at signals \
             and ends of the line, in sections that no route holds.",
            "Detection is perfect, and a point moves only when a route asks it to.",
            "The controller does what the table says, and no more.",
            match self.station.release {
                Release::Whole => "A route blocks its conflicts until it is released as a whole.",
                Release::Sectional => {
                    "A route that is entered blocks a conflict while it holds one of its sections."
                }
            },
        ]
    }

    fn sizes(&self) -> [(usize, &'static str); 4] {
        let Station { plan, table, .. } = &self.station;
        [
            (table.len(), "route"),
            (plan.signals.len(), "signal"),
            (plan.points().count(), "point"),
            (plan.sections.len(), "section"),
        ]
    }

    /// The sizes, and the notes.
    pub fn heading(&self) -> String {
        let sizes = self.sizes().map(|(count, noun)| counted(count, noun)).join(", ");
        let notes = self.notes.iter().flat_map(|note| wrapped(&harmless(note), "  ", "    "));
        format!("  {sizes}; {} release\n{}", self.station.release, notes.map(|line| line + "\n").join(""))
    }

    pub fn assumed(&self) -> String {
        wrapped(&format!("Assumed: {}", self.assumptions().join(" ")), "  ", "  ").join("\n") + "\n"
    }

    fn place(&self, finding: &Finding) -> (&str, Option<usize>) {
        let row = finding.route.and_then(|id| self.station.table[id].place.as_ref());
        (&self.table_file, row.map(Span::line))
    }

    fn by_rule(&self) -> impl Iterator<Item = (&'static str, Vec<&Finding>)> {
        let rules = self.findings.iter().map(|finding| finding.rule).unique();
        rules.map(|rule| (rule, self.findings.iter().filter(|finding| finding.rule == rule).collect()))
    }

    /// A snapshot has all the findings, sorted, and no numbers of lines.
    pub fn text(&self, report: &Report, is_snapshot: bool) -> String {
        let files = [&self.plan_file, &self.table_file].into_iter().dedup().join(" with ");
        let mut text = format!("{}\n{}", paint(STRONG, files), self.heading());
        let mut groups = self.by_rule().collect_vec();
        if is_snapshot {
            groups.sort_by_key(|group| group.0);
            groups.iter_mut().for_each(|group| group.1.sort_by_key(|finding| &finding.message));
        }
        for (rule, findings) in groups {
            let shown = if is_snapshot { findings.len() } else { findings.len().min(MAX_SHOWN) };
            for finding in &findings[..shown] {
                let (file, line) = self.place(finding);
                let place = file_and_line(file, line.filter(|_| !is_snapshot));
                text += &format!(
                    "  {} {place}: {} [{rule}]\n",
                    paint(DOUBTFUL, "warning "),
                    harmless(&finding.message)
                );
            }
            if shown < findings.len() {
                text += &format!(
                    "           and {} more of [{rule}]; --format json has all\n",
                    findings.len() - shown
                );
            }
        }
        let verdicts = text::verdicts(report);
        let (verdict, summary) = verdicts.rsplit_once("\n\n").unwrap_or_default();
        format!("{text}{verdict}\n\n{}\n{summary}", self.assumed())
    }

    /// The top-level keys.
    pub fn json(&self) -> Value {
        let finding = |finding: &Finding| {
            let (file, line) = self.place(finding);
            let entry = finding.repair.as_ref().map(|repair| repair.entry(&self.station));
            json!({
                "rule": finding.rule,
                "severity": "warning",
                "object": finding.route.map(|id| &self.station.table[id].name),
                "file": file,
                "line": line,
                "message": finding.message,
                "fix": entry.map(|(column, entry)| format!("put {entry} in `{column}`")),
            })
        };
        json!({
            "plan": self.plan_file,
            "table": self.table_file,
            "release": self.station.release,
            "summary": Value::from_iter(self.sizes().map(|(count, noun)| (format!("{noun}s"), count))),
            "assumptions": self.assumptions(),
            "notes": self.notes,
            "findings": self.findings.iter().map(finding).collect_vec(),
        })
    }

    /// One for each rule that has findings.
    pub fn cases(&self) -> impl Iterator<Item = Case> {
        self.by_rule().map(|(rule, findings)| {
            let remark = |finding: &&Finding| {
                let (file, line) = self.place(finding);
                Remark { file: file.into(), line, message: harmless(&finding.message) }
            };
            let remarks = findings.iter().map(remark).collect_vec();
            let meaning = format!("The table differs from the plan in {}.", counted(remarks.len(), "place"));
            Case {
                evidence: remarks
                    .iter()
                    .map(|remark| format!("{}: {}", remark.place(), remark.message))
                    .join("\n"),
                remarks,
                ..Case::on_file(rule, "warning", Standing::Warned, &meaning, &self.table_file)
            }
        })
    }
}

//! `--format text`. It always has ANSI colours; the output stream strips them where they are unwanted.

use itertools::Itertools;

use super::style::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, paint};
use super::{Report, member};
use crate::text::{counted, wrapped};
use crate::verdict::{ClaimResult, Counterexample, Decision, Status, Verdict};

const INDENT: &str = "    ";

pub fn render(report: &Report) -> String {
    let mut text = String::new();
    for section in &report.sections {
        text += &format!("{}\n", paint(STRONG, &section.file));
        section.results.iter().for_each(|each| text += &result(each));
        if !text.ends_with("\n\n") {
            text.push('\n');
        }
    }
    text + &summary(report)
}

/// The results and their summary, for a command that writes its own heading.
pub fn verdicts(report: &Report) -> String {
    let text: String = report.results().map(result).collect();
    format!("{}\n\n{}", text.trim_end(), summary(report))
}

/// The verdict on one line, then the evidence.
pub fn result(result: &ClaimResult) -> String {
    let (style, note) = match (result.status(), result.expected) {
        (Status::AsExpected, Verdict::Proved) => (GOOD, String::new()),
        (Status::AsExpected, _) => (GOOD, paint(FAINT, " (as expected)")),
        (Status::Undecided, _) => (DOUBTFUL, String::new()),
        (Status::Unexpected, expected) => (BAD, paint(BAD, format!(" (expected: {expected})"))),
    };
    let mut text = format!("  {} {}{note}\n", paint(style, format!("{:8}", result.verdict)), result.claim);
    let decision = &result.decision;
    let mut lines = decision.reason.as_deref().map_or_else(Vec::new, |reason| wrapped(reason, "", ""));
    lines.extend(decision.counterexample.iter().flat_map(|found| counterexample(found, decision)));
    lines.extend(decision.example.iter().flat_map(super::rewrite::example_lines));
    lines.extend(decision.witness.iter().flat_map(member::witness_lines));
    lines.extend(decision.derivations.iter().flat_map(super::rejection::derivation));
    lines.extend(decision.explanation.iter().cloned());
    for line in &lines {
        text += format!("{INDENT}{line}").trim_end();
        text.push('\n');
    }
    if !lines.is_empty() {
        text.push('\n');
    }
    text
}

fn counterexample(counterexample: &Counterexample, decision: &Decision) -> Vec<String> {
    match counterexample {
        Counterexample::Accident(accident) => super::interlocking::accident_lines(accident),
        // The decision's reason names the properties.
        Counterexample::Contradiction(_) => Vec::new(),
        Counterexample::Member(member) => member::lines(member),
        Counterexample::Rejection(rejection) => super::rejection::lines(rejection),
        Counterexample::Rewrite(step) => super::rewrite::counterexample_lines(step),
        Counterexample::Run(run) => super::run::lines(run),
        Counterexample::Trace(trace) => super::trace::lines(trace),
        Counterexample::Violations(found) => {
            super::violations::lines(found, decision.violations.unwrap_or(1))
        }
    }
}

fn summary(report: &Report) -> String {
    let total = report.results().count();
    if total == 0 {
        return "0 claims\n".into();
    }
    let verdicts = [Verdict::Proved, Verdict::Refuted, Verdict::Vacuous, Verdict::Unknown].into_iter();
    let counts = verdicts
        .map(|verdict| (report.results().filter(|result| result.verdict == verdict).count(), verdict));
    let counts = counts
        .filter(|(count, _)| *count > 0)
        .map(|(count, verdict)| format!("{count} {verdict}"))
        .join(", ");
    let unexpected = report.results().filter(|result| result.status() == Status::Unexpected).count();
    let outcome = match report.status() {
        Status::AsExpected => paint(GOOD, "All as expected."),
        Status::Undecided => paint(DOUBTFUL, "Not everything is decided."),
        Status::Unexpected => paint(BAD, format!("{unexpected} not as expected.")),
    };
    format!("{}: {counts}. {outcome}\n", counted(total, "claim"))
}

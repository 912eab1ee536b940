//! What the gate found, as text, as JSON, and as a digest for the other formats.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{FILE_NAME, Job};
use crate::report::digest::{Case, Digest, Standing, Suite, clipped, tally};
use crate::report::json::SCHEMA;
use crate::report::style::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, paint};
use crate::text::escape::harmless;
use crate::text::{Diagnostics, counted, listed, wrapped};
use crate::verdict::Status;

/// Of one diff or counterexample, in the terminal.
const MAX_LINES: usize = 200;
const MAX_DIFFERENCES: usize = 20;
const INDENT: &str = "    ";
const NO_JOB: &str = "No job ran: there are more shards than jobs.";
const OLDER: &str = "An earlier release wrote the snapshot, so it was compared by meaning. It does not record what \
                     was checked until `railverify gate --update` rewrites it.";

#[derive(Default)]
pub struct Review {
    pub(super) jobs: Vec<JobReview>,
    pub(super) orphans: Vec<Orphan>,
    /// The jobs that were not named, or are in another shard.
    pub(super) not_run: Vec<String>,
    pub warnings: Diagnostics,
}

pub(super) struct JobReview {
    pub suite: Suite,
    /// Of the verdicts alone.
    pub status: Status,
    pub comparison: Comparison,
    /// Of the snapshot, or of the configuration if the job could not run.
    pub file: String,
    /// What a diff would not make plain: another command, or what an older snapshot means differently.
    pub differences: Vec<String>,
    pub diff: Option<String>,
    /// The file that was written to show why it fails.
    pub picture: Option<String>,
    /// The command's own JSON.
    pub output: Map<String, Value>,
    pub errors: Option<Diagnostics>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comparison {
    Matches,
    /// An earlier release wrote the snapshot.
    MeansTheSame,
    Created,
    Updated,
    Changed,
    Missing,
    /// The job could not run.
    None,
}

#[derive(Serialize)]
pub(super) struct Orphan {
    pub file: String,
    #[serde(skip)]
    pub is_ours: bool,
    #[serde(rename = "removed")]
    pub is_removed: bool,
}

impl Comparison {
    fn in_words(self) -> (&'static str, &'static str) {
        match self {
            Self::Matches => ("matches", "The results are those that were reviewed."),
            Self::MeansTheSame => ("matches", OLDER),
            Self::Created => ("created", "The results are now recorded."),
            Self::Updated => ("updated", "The new results are now recorded."),
            Self::Changed => ("changed", "The results differ from those that were reviewed."),
            Self::Missing => ("missing", "No results have been recorded for this job."),
            Self::None => ("error", "The job could not run."),
        }
    }
}

impl JobReview {
    pub fn broken(job: &Job, errors: Diagnostics) -> Self {
        Self {
            suite: Suite { name: job.name.clone(), command: job.command(), ..Suite::default() },
            status: Status::Unexpected,
            comparison: Comparison::None,
            file: job.span.source.name.clone(),
            differences: Vec::new(),
            diff: None,
            picture: None,
            output: Map::new(),
            errors: Some(errors),
        }
    }

    /// An `unknown` always changes the text, so that change is not held against the job as well.
    fn overall(&self) -> Status {
        match (self.status, self.comparison) {
            (Status::AsExpected, Comparison::Changed | Comparison::Missing) => Status::Unexpected,
            (status, _) => status,
        }
    }

    fn differences(&self) -> impl Iterator<Item = String> {
        let more = self.differences.len().saturating_sub(MAX_DIFFERENCES);
        let more = (more > 0).then(|| format!("And {}.", counted(more, "more difference")));
        self.differences.iter().take(MAX_DIFFERENCES).map(|line| harmless(line)).chain(more)
    }

    fn own_case(&self) -> Case {
        let (word, meaning) = self.comparison.in_words();
        if let Some(errors) = &self.errors {
            let mut case = Case::on_file("input", word, Standing::Failed, meaning, &self.file);
            let spans = errors.clone().into_iter().filter(|each| each.is_error).filter_map(|each| each.span);
            if let Some(span) = spans.into_iter().find(|span| !span.source.name.starts_with("std:")) {
                (case.remarks[0].file, case.remarks[0].line) = (span.source.name.clone(), Some(span.line()));
            }
            return case.with_evidence(errors.to_string());
        }
        let is_stale = matches!(self.comparison, Comparison::Changed | Comparison::Missing);
        let standing = if is_stale { self.overall().into() } else { Standing::Passed };
        let meaning = self.differences().fold(meaning.to_owned(), |text, line| format!("{text} {line}"));
        let case = Case::on_file("snapshot", word, standing, &meaning, &self.file);
        match &self.diff {
            Some(diff) => Case { is_diff: true, ..case.with_evidence(diff.clone()) },
            None => case,
        }
    }

    fn text(&self, width: usize) -> String {
        let (style, word) = match (self.overall(), self.comparison) {
            (_, Comparison::None) => (BAD, "error"),
            (Status::Undecided, _) => (DOUBTFUL, "unknown"),
            (Status::AsExpected, Comparison::Matches | Comparison::MeansTheSame) => (GOOD, "ok"),
            (Status::AsExpected, comparison) => (GOOD, comparison.in_words().0),
            (_, comparison) if self.status == Status::AsExpected => (BAD, comparison.in_words().0),
            _ => (BAD, "FAILED"),
        };
        let counts = if self.suite.cases.is_empty() { String::new() } else { tally(self.suite.cases.iter()) };
        let heading = format!(
            "{} {:width$}  {}",
            paint(style, format!("{word:8}")),
            self.suite.name,
            paint(FAINT, counts)
        );
        let mut lines = Vec::new();
        for case in self.suite.cases.iter().filter(|case| case.standing > Standing::Warned) {
            let place = case.remarks[0].place();
            lines.push(format!(
                "{place}: {} {}. {}",
                paint(style, &case.word),
                paint(STRONG, &case.name),
                case.meaning
            ));
            if self.diff.is_none() {
                lines.extend(clipped(&case.evidence, MAX_LINES).lines().map(|line| format!("  {line}")));
            }
        }
        lines.extend(
            self.errors
                .iter()
                .flat_map(|errors| errors.coloured().lines().map(String::from).collect::<Vec<_>>()),
        );
        lines.extend(self.differences());
        lines.extend(clipped(self.diff.as_deref().unwrap_or_default(), MAX_LINES).lines().map(diff_line));
        if self.comparison == Comparison::Missing {
            lines.push(format!("There is no {}.", self.file));
        }
        lines.extend(self.picture.iter().map(|file| format!("Picture: {file}")));
        let gap = if lines.is_empty() { "" } else { "\n" };
        let body: String =
            lines.iter().map(|line| format!("{INDENT}{line}").trim_end().to_owned() + "\n").collect();
        format!("{heading}\n{body}{gap}")
    }
}

fn diff_line(line: &str) -> String {
    match line.chars().next() {
        Some('+') => paint(GOOD, harmless(line)),
        Some('-') => paint(BAD, harmless(line)),
        Some('@') => paint(FAINT, line),
        _ => harmless(line),
    }
}

impl Orphan {
    fn case(&self) -> Case {
        let (word, standing, meaning) = match (self.is_removed, self.is_ours) {
            (true, _) => ("removed", Standing::Passed, "No job has this snapshot any more."),
            (_, true) => {
                ("orphaned", Standing::Failed, "No job has this snapshot. Restore the job, or update.")
            }
            _ => (
                "orphaned",
                Standing::Failed,
                "No job has this snapshot, and the gate did not write it. Remove it.",
            ),
        };
        Case::on_file(&self.file, word, standing, meaning, &self.file)
    }
}

impl Review {
    pub fn status(&self) -> Status {
        let orphans = self.orphans.iter().filter(|orphan| !orphan.is_removed).map(|_| Status::Unexpected);
        self.jobs.iter().map(JobReview::overall).chain(orphans).max().unwrap_or(Status::AsExpected)
    }

    /// How many jobs could not run.
    pub fn broken(&self) -> usize {
        self.jobs.iter().filter(|job| job.errors.is_some()).count()
    }

    pub fn text(&self) -> String {
        let width = self.jobs.iter().map(|job| job.suite.name.chars().count()).max().unwrap_or(0);
        let mut text: String = self.jobs.iter().map(|job| job.text(width)).collect();
        for case in self.orphans.iter().map(Orphan::case) {
            let style = if case.standing == Standing::Passed { GOOD } else { BAD };
            let word = paint(style, format!("{:8}", case.word));
            text += &format!("{word} {}  {}\n", harmless(&case.name), case.meaning);
        }
        let failing = self.jobs.iter().filter(|job| job.overall() != Status::AsExpected);
        let (jobs, failed) = (counted(self.jobs.len(), "job"), failing.clone().count());
        let outcome = match self.status() {
            Status::AsExpected if self.jobs.is_empty() => paint(DOUBTFUL, NO_JOB),
            Status::AsExpected => paint(GOOD, format!("The gate passes: {jobs}.")),
            _ if failed == 0 => paint(BAD, "The gate fails: a snapshot has no job."),
            _ => paint(BAD, format!("The gate fails: {failed} of {jobs}.")),
        };
        let advice = [
            (
                Status::Unexpected,
                "A verdict is wrong: correct the model, or what is expected of it. --update will not accept it.\n",
            ),
            (Status::Undecided, "An unknown never passes: its reason says what to try.\n"),
            (
                Status::AsExpected,
                "If the new results are intended, record them with `railverify gate --update`.\n",
            ),
        ];
        let applies = |status| failing.clone().any(|job| job.status == status && job.errors.is_none());
        let advice: String =
            advice.into_iter().filter(|&(status, _)| applies(status)).map(|(_, line)| line).collect();
        let notes: String =
            self.notes().flat_map(|note| wrapped(&note, "", "")).map(|line| line + "\n").collect();
        format!("{}\n\n{outcome}\n{advice}{notes}", text.trim_end()).trim_start().into()
    }

    /// Where this run promises less than a whole gate with current snapshots.
    fn notes(&self) -> impl Iterator<Item = String> {
        let older = self.jobs.iter().filter(|job| job.comparison == Comparison::MeansTheSame);
        let older = Some(listed(older.map(|job| &job.suite.name))).filter(|names| !names.is_empty());
        older.map(|names| format!("Note on {names}: {OLDER}")).into_iter().chain(self.left_out())
    }

    fn left_out(&self) -> Option<String> {
        (!self.not_run.is_empty()).then(|| format!("Not run: {}.", listed(&self.not_run)))
    }

    /// The results of all jobs are in one list, as those of any command are.
    pub fn json(&self) -> String {
        let (mut jobs, mut results) = (Vec::new(), Vec::new());
        for job in &self.jobs {
            let mut output = job.output.clone();
            output.shift_remove("schema");
            if let Some(Value::Array(own)) = output.shift_remove("results") {
                results.extend(own.into_iter().map(|mut result| {
                    result["job"] = job.suite.name.as_str().into();
                    result
                }));
            }
            jobs.push(json!({
                "name": job.suite.name,
                "command": job.suite.command,
                "passed": job.overall() == Status::AsExpected,
                "snapshot": job.comparison.in_words().0,
                "compared_by_meaning": job.comparison == Comparison::MeansTheSame,
                "differences": job.differences,
                "diff": job.diff,
                "error": job.errors.as_ref().map(Diagnostics::to_string),
                "output": output,
            }));
        }
        let passed = self.status() == Status::AsExpected;
        format!(
            "{:#}\n",
            json!({"schema": SCHEMA, "passed": passed, "jobs": jobs, "not_run": self.not_run, "orphans": self.orphans, "results": results})
        )
    }

    pub fn digest(&self) -> Digest {
        let suite = |job: &JobReview| {
            let mut suite = job.suite.clone();
            suite.cases.push(job.own_case());
            suite
        };
        let cases: Vec<_> = self.orphans.iter().map(Orphan::case).collect();
        let orphans =
            (!cases.is_empty()).then(|| Suite { name: "snapshots".into(), cases, ..Suite::default() });
        let left_out = self.left_out().map(|note| {
            let standing = if self.jobs.is_empty() { Standing::Warned } else { Standing::Passed };
            let cases = vec![Case::on_file("other jobs", "not run", standing, &note, FILE_NAME)];
            Suite { name: "other jobs".into(), preface: note, cases, ..Suite::default() }
        });
        Digest { suites: self.jobs.iter().map(suite).chain(orphans).chain(left_out).collect() }
    }
}

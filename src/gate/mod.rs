//! The pre-merge gate: runs a project's jobs, and compares each result with its snapshot.
//!
//! A job passes if its verdicts are as expected *and* its results are those of its snapshot. The first condition
//! never looks at the snapshot, so no way of changing one can turn a wrong verdict into a pass.

mod config;
mod expected;
mod inventory;
mod meaning;
mod review;
mod snapshots;
pub mod starter;
mod unclaimed;

use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use crate::draw::{Picture, svg};
use crate::report::answer::{Answer, forget_explanation, forget_lines};
use crate::report::digest::{Case, Standing, Suite};
use crate::report::findings::without_line_numbers;
use crate::report::{style, text};
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, is_read_only, remove_file};
use crate::verdict::{ClaimResult, Status};
pub use config::{Config, FILE_NAME, Job};
pub use review::Review;
use review::{Comparison, JobReview, Orphan};
use snapshots::{Folder, OUTPUT, PENDING, PICTURE};

/// After this, the diff of two long and unlike texts is right but no longer the shortest.
const DIFF_TIME: Duration = Duration::from_secs(5);
const MAX_COMPARED_PLACES: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// With `offers`, a new text is left beside its snapshot for `cargo insta review`.
    Compare { offers: bool },
    /// Writes the snapshots of jobs whose verdicts are as expected, and removes the gate's own orphans.
    Update,
    /// Writes only snapshots that are missing.
    Fill,
}

pub struct Gate<'a> {
    pub config: &'a Config,
    pub mode: Mode,
    /// For all results. A job that fails has them anyway.
    pub with_pictures: bool,
    /// The canonical paths of the files whose claims some job decides, whether or not it runs now.
    pub proved: &'a [PathBuf],
}

impl Gate<'_> {
    /// One job after another, since each uses all threads and its claims' time is wall time.
    pub fn run<'j>(
        &self,
        jobs: impl IntoIterator<Item = (&'j Job, impl FnOnce() -> Result<Answer, Diagnostics>)>,
    ) -> Result<Review, Diagnostic> {
        let mut review = Review::default();
        for (job, decide) in jobs {
            let judged = decide().and_then(|answer| self.judge(job, answer, &mut review.warnings));
            review.jobs.push(judged.unwrap_or_else(|errors| JobReview::broken(job, errors)));
        }
        let is_left_out = |job: &&Job| review.jobs.iter().all(|done| done.suite.name != job.name);
        review.not_run = self.config.jobs.iter().filter(is_left_out).map(|job| job.name.clone()).collect();
        for (path, is_ours) in Folder(self.config).orphans()? {
            let is_removed = is_ours && self.mode == Mode::Update;
            if is_removed {
                remove_file(&self.config.workspace.path(&path))?;
            }
            review.orphans.push(Orphan { file: path.display().to_string(), is_ours, is_removed });
        }
        Ok(review)
    }

    fn judge(
        &self,
        job: &Job,
        mut answer: Answer,
        warnings: &mut Diagnostics,
    ) -> Result<JobReview, Diagnostics> {
        expected::apply(job, &mut answer)?;
        let unclaimed = unclaimed::warnings(&answer, self.proved);
        warnings.extend(unclaimed.iter().cloned());
        answer.warnings.extend(unclaimed);

        let (folder, inventory) = (Folder(self.config), inventory::lines(job, &answer));
        let text = snapshots::tidy(&(answer.snapshot() + &inventory::render(&inventory)));
        let (path, old, new) = (folder.reviewed(job), folder.read(job)?, folder.content(job, &text));
        let differences = old.as_ref().map_or_else(Vec::new, |old| match &old.command {
            None => vec!["The snapshot's header is damaged, or it has conflict markers.".into()],
            Some(command) if *command != job.command() => vec![format!("The command was `{command}`.")],
            Some(_) if old.output < OUTPUT => meaning::differences(&old.text, &answer, &inventory),
            Some(_) => Vec::new(),
        });
        let status = answer.status();
        let is_sound = status == Status::AsExpected;
        let may_write = is_sound && (self.mode == Mode::Update || (self.mode == Mode::Fill && old.is_none()));
        let comparison = match &old {
            Some(old) if differences.is_empty() && old.output == OUTPUT && old.text == text => {
                Comparison::Matches
            }
            Some(_) if may_write => Comparison::Updated,
            None if may_write => Comparison::Created,
            Some(old) if differences.is_empty() && old.output < OUTPUT => Comparison::MeansTheSame,
            Some(_) => Comparison::Changed,
            None => Comparison::Missing,
        };
        if may_write && old.as_ref().is_none_or(|old| old.content != new) {
            let overridden = is_read_only(&folder.at(&path))
                .then(|| format!("{} is read-only, and is replaced", path.display()));
            warnings.extend(overridden.map(Diagnostic::warning));
            folder.write(&path, &new)?;
        }
        let is_same = matches!(comparison, Comparison::Matches | Comparison::MeansTheSame);
        let passes = is_sound && (is_same || may_write);

        let mut suite = merged(job, answer.suites(self.with_pictures || !passes));
        if let Some(old) = old.as_ref().filter(|_| !is_same) {
            let cases = suite.cases.iter_mut().zip(answer.report.results());
            cases.for_each(|(case, result)| case.is_changed = has_new_counterexample(result, &old.text));
            let warned = suite.cases.iter_mut().filter(|case| case.standing == Standing::Warned);
            warned.for_each(|case| case.is_changed = has_new_place(case, &old.text));
        }
        let offers = is_sound && !passes && self.mode == Mode::Compare { offers: true };
        let culprit = culprit(&suite).filter(|_| !passes);
        let leavings = [(PENDING, offers.then(|| new.clone())), (PICTURE, culprit.map(svg::render))];
        // These only help, so a folder that cannot be written to does not stop the gate.
        let [_, picture] = leavings.map(|(extension, content)| {
            let path = folder.beside(job, extension);
            let done = match content {
                _ if self.mode == Mode::Fill => Ok(None),
                Some(content) => folder.write(&path, &content).map(|()| Some(path.display().to_string())),
                None => remove_file(&folder.at(&path)).map(|()| None),
            };
            done.map_err(|error| warnings.push(Diagnostic::warning(error.message))).ok().flatten()
        });
        let file = path.display().to_string();
        let diff = old.filter(|_| !is_same).map(|old| diff(&old.content, &new, &file));
        let output = serde_json::from_str(&answer.json()).expect("it is JSON");
        Ok(JobReview { suite, status, comparison, file, differences, diff, picture, output, errors: None })
    }
}

fn merged(job: &Job, suites: Vec<Suite>) -> Suite {
    let whole = suites.into_iter().reduce(|mut whole, suite| {
        whole.cases.extend(suite.cases);
        whole
    });
    Suite { name: job.name.clone(), command: job.command(), ..whole.unwrap_or_default() }
}

fn has_new_counterexample(result: &ClaimResult, snapshot: &str) -> bool {
    let mut result = result.clone();
    forget_lines(&mut result);
    forget_explanation(&mut result);
    result.decision.counterexample.is_some()
        && !snapshot.contains(&snapshots::tidy(&style::plain(&text::result(&result))))
}

/// Looking for each of very many would take longer than it is worth.
fn has_new_place(case: &Case, snapshot: &str) -> bool {
    let messages =
        case.remarks.iter().take(MAX_COMPARED_PLACES).filter_map(|remark| remark.message.lines().next());
    messages
        .map(|message| without_line_numbers(&harmless(message)))
        .any(|message| !snapshot.contains(&message))
}

/// The picture that best shows why a job fails.
fn culprit(suite: &Suite) -> Option<&Picture> {
    let is_suspect = |case: &&Case| case.standing != Standing::Passed || case.is_changed;
    let suspects = suite.cases.iter().filter(is_suspect).sorted_by_key(|case| case.urgency());
    suspects.into_iter().find_map(|case| case.picture.as_ref())
}

fn diff(old: &str, new: &str, file: &str) -> String {
    let diff = similar::TextDiff::configure().timeout(DIFF_TIME).diff_lines(old, new);
    diff.unified_diff().context_radius(2).header(file, "now").to_string()
}

//! The public Rust API. Its types are its own, so that those of the engines are free to change.

mod layouts;
mod problems;
mod results;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::api::check::Check;
use crate::api::diff::Diff;
use crate::api::explore::Explore;
use crate::api::interlock::Interlock;
use crate::api::model::Models;
use crate::api::routes::DeriveRoutes;
use crate::api::{self, Inputs};
use crate::budget::Cancellation;
use crate::interlocking::Release;
use crate::report::answer::Answer;
use crate::task::Effort;
use crate::text::{Diagnostics, Overlay, Workspace};
use crate::threads::on_threads;
use crate::{datalog, fsp};
pub use layouts::{Change, ChangeKind, Finding, Place, Revision, Route, RouteTable};
pub use problems::{InputError, Problem};
pub use results::{Blame, Counterexample, Outcome, Rechecked, Results, Standing, Step};

/// What [`Verifier::prove_text`] calls its text.
const TEXT: &str = "<text>";

/// Runs the jobs of the commands of the same names.
///
/// A job fails only on its input: a claim that is false is a result, not an error. Jobs print nothing, write no
/// file, and may run side by side.
#[derive(Clone, Debug, Default)]
pub struct Verifier {
    settings: Vec<(String, i64)>,
    effort: Effort,
    overlay: Overlay,
}

/// Another name for [`Verifier`].
pub type Prover = Verifier;

/// A track plan and its control table, for [`Verifier::interlock`].
#[derive(Clone, Debug)]
pub struct Station {
    plan: PathBuf,
    table: Option<PathBuf>,
    release: Release,
}

impl Station {
    /// From a plan in CSV, which needs a [`table`](Self::table), or from a layout with its own routes.
    pub fn new(plan: impl Into<PathBuf>) -> Self {
        Self { plan: plan.into(), table: None, release: Release::Whole }
    }

    /// With this control table, in CSV.
    pub fn table(self, table: impl Into<PathBuf>) -> Self {
        Self { table: Some(table.into()), ..self }
    }

    /// Like `--release sectional`.
    pub fn sectional_release(self) -> Self {
        Self { release: Release::Sectional, ..self }
    }

    fn job(&self, workspace: &Workspace) -> Interlock {
        Interlock { table: self.table.clone(), release: self.release, ..Interlock::on(workspace, &self.plan) }
    }
}

impl Verifier {
    /// With the commands' defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a constant another value, like `--set`. A job fails if its spec or model declares no such constant.
    pub fn set(mut self, constant: &str, value: i64) -> Self {
        self.settings.push((constant.into(), value));
        self
    }

    /// The time each claim may take before it is [`Unknown`](crate::Verdict::Unknown). The default is a minute.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.effort.timeout = timeout;
        self
    }

    /// Lets another thread stop the jobs, as if their time had run out.
    ///
    /// ```
    /// use railverify::{Cancellation, Verdict, Verifier};
    ///
    /// let cancellation = Cancellation::default();
    /// let verifier = Verifier::new().cancelled_by(cancellation);
    /// cancellation.cancel();
    /// let results = verifier.prove_file("properties/g1.props")?;
    /// assert!(results.verdicts().all(|(_, verdict)| verdict == Verdict::Unknown));
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn cancelled_by(mut self, cancellation: Cancellation) -> Self {
        self.effort.cancellation = Some(cancellation);
        self
    }

    /// Keeps the evidence for each proof, as [`Results::certificate`].
    pub fn with_certificates(mut self) -> Self {
        self.effort.certify = true;
        self
    }

    /// Makes the jobs read this content wherever the path is named, in a `use` too. No such file need exist.
    pub fn with_file(mut self, path: impl AsRef<Path>, content: impl Into<Vec<u8>>) -> Self {
        self.overlay.insert(path.as_ref(), content.into());
        self
    }

    /// Decides the claims of a `.props` file, and not those of the files it uses.
    pub fn prove_file(&self, path: impl AsRef<Path>) -> Result<Results, InputError> {
        let files = [path.as_ref().into()];
        self.answer(|inputs| api::prove::prove(inputs, &files, self.effort))
    }

    /// Decides the claims of `.props` text. Its `use` items are relative to the current folder.
    pub fn prove_text(&self, text: &str) -> Result<Results, InputError> {
        self.clone().with_file(TEXT, text).prove_file(TEXT)
    }

    /// Checks a certificate against a `.props` file, without any search.
    ///
    /// ```
    /// use railverify::{Standing, Verdict, Verifier};
    ///
    /// let spec = "relation asks(c), holds(c);
    ///             rule grant: asks(c) => holds(c) when not holds(_);
    ///             property mutex = #holds(_) <= 1;
    ///             claim grant preserves mutex;";
    /// let verifier = Verifier::new().with_certificates().with_file("lock.props", spec);
    /// let proof = verifier.prove_file("lock.props")?.certificate().unwrap().to_owned();
    ///
    /// let verifier = verifier.with_file("proof.json", proof);
    /// let rechecked = verifier.recheck("lock.props", "proof.json")?;
    /// assert_eq!(rechecked[0].standing, Standing::Established(Verdict::Proved));
    ///
    /// let verifier = verifier.with_file("lock.props", spec.replace("when not holds(_)", ""));
    /// let rechecked = verifier.recheck("lock.props", "proof.json")?;
    /// assert!(matches!(rechecked[0].standing, Standing::Rejected(_)));
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn recheck(
        &self,
        spec: impl AsRef<Path>,
        certificate: impl AsRef<Path>,
    ) -> Result<Vec<Rechecked>, InputError> {
        let (spec, certificate) = (spec.as_ref(), certificate.as_ref());
        let job = |inputs: &Inputs| api::recheck::recheck(inputs, spec, certificate, None, self.effort);
        Ok(Rechecked::all(self.run(job)?.0))
    }

    /// Checks a track layout against its format's rules and those of `spec`, such as `std:signalling`; or a file of
    /// facts against `spec`.
    ///
    /// ```
    /// let results = railverify::Verifier::new().check("case-studies/tram/planted/wrong-association-end.toml", None)?;
    /// for finding in results.findings() {
    ///     let place = &finding.places[0];
    ///     println!("{}:{:?}: {} [{}]", place.file, place.line, place.message, finding.rule);
    /// }
    /// assert!(results.findings().iter().any(|finding| finding.is_error));
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn check(&self, file: impl AsRef<Path>, spec: Option<&Path>) -> Result<Results, InputError> {
        let file = file.as_ref();
        self.answer(|inputs| {
            let job = Check {
                inputs: inputs.clone(),
                file: file.into(),
                spec: spec.map(Into::into),
                require: Vec::new(),
                skip: Vec::new(),
                deny_warnings: false,
                show: datalog::SHOWN,
                effort: self.effort,
                may_be_drawn: false,
            };
            job.run()
        })
    }

    /// Derives the routes of a layout, and their conflicts. It fails if the network has an error.
    ///
    /// ```
    /// let table = railverify::Verifier::new().routes("case-studies/tram/site.toml")?;
    /// let first = &table.routes[0];
    /// let other = &table.routes[first.conflicts[0]];
    /// println!("{} conflicts with {}", first.name, other.name);
    /// assert!(other.conflicts.contains(&0));
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn routes(&self, layout: impl AsRef<Path>) -> Result<RouteTable, InputError> {
        let file = layout.as_ref().into();
        let (table, warnings) = self.run(|Inputs { workspace, .. }| {
            let job =
                DeriveRoutes { workspace: workspace.clone(), file, skip: Vec::new(), effort: self.effort };
            job.run(|_, table| Ok(RouteTable::of(table)?))
        })?;
        Ok(RouteTable { warnings, ..table })
    }

    /// Tells what changed between two revisions of a layout.
    ///
    /// ```
    /// let (old, new) = ("case-studies/tram/site.toml", "case-studies/tram/planted/wrong-association-end.toml");
    /// let verifier = railverify::Verifier::new();
    /// assert!(verifier.diff(old, old)?.is_same);
    /// assert!(!verifier.diff(old, new)?.findings_gained.is_empty());
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn diff(&self, old: impl AsRef<Path>, new: impl AsRef<Path>) -> Result<Revision, InputError> {
        let files = [old.as_ref().into(), new.as_ref().into()];
        let (revision, warnings) = self.run(|Inputs { workspace, .. }| {
            Diff { workspace: workspace.clone(), files, effort: self.effort, is_drawn: false }.run()
        })?;
        Ok(Revision::of(revision, warnings))
    }

    /// Proves a control table safe, or finds the shortest run into a hazard.
    ///
    /// ```
    /// use railverify::{Counterexample, Station, Verifier};
    ///
    /// let station = Station::new("stations/junction.csv").table("stations/junction-faulty.csv");
    /// let results = Verifier::new().interlock(&station)?;
    /// let Some(Counterexample::Hazard { hazard, blame, .. }) = &results.outcomes()[0].counterexample else {
    ///     panic!("the table lacks a conflict");
    /// };
    /// assert_eq!((&**hazard, &*blame[0].column), ("collision", "conflicts"));
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn interlock(&self, station: &Station) -> Result<Results, InputError> {
        self.answer(|inputs| station.job(&inputs.workspace).run(self.effort))
    }

    /// Checks a certificate of [`interlock`](Self::interlock), without any search.
    pub fn recheck_station(
        &self,
        station: &Station,
        certificate: impl AsRef<Path>,
    ) -> Result<Vec<Rechecked>, InputError> {
        let certificate = certificate.as_ref();
        let job = |it: &Inputs| station.job(&it.workspace).recheck(certificate, None, self.effort.budget());
        Ok(Rechecked::all(self.run(job)?.0))
    }

    /// Checks an FSP process for deadlock, error and progress, and against these assertions or `"all"`. By default it
    /// is the last composite.
    ///
    /// ```
    /// use railverify::{Counterexample, Verifier};
    ///
    /// let verifier = Verifier::new().with_file("door.lts", "DOOR = (open -> jam -> STOP).");
    /// let results = verifier.explore("door.lts", Some("DOOR"), &[])?;
    /// let Some(Counterexample::Trace { actions, .. }) = &results.outcomes()[0].counterexample else {
    ///     panic!("it has a deadlock");
    /// };
    /// assert_eq!(actions, &["open", "jam"]);
    /// # Ok::<(), railverify::InputError>(())
    /// ```
    pub fn explore(
        &self,
        model: impl AsRef<Path>,
        process: Option<&str>,
        assertions: &[&str],
    ) -> Result<Results, InputError> {
        use fsp::explore::Check::{Deadlock, Error, Progress};
        let file = model.as_ref().into();
        self.answer(|inputs| {
            let models = Models {
                inputs: inputs.clone(),
                effort: self.effort,
                max_states: fsp::DEFAULT_MAX_STATES,
                reading_of_i: None,
                on_progress: Box::new(|_, _| {}),
            };
            let job = Explore {
                models,
                file,
                process: process.map(Into::into),
                timetable: None,
                checks: vec![Deadlock, Error, Progress],
                assertions: assertions.iter().map(|&name| name.into()).collect(),
                unfair: false,
                minimise: None,
                keeps_graph: false,
            };
            Ok(job.run()?.0)
        })
    }

    fn answer(
        &self,
        job: impl FnOnce(&Inputs) -> Result<Answer, Diagnostics> + Send,
    ) -> Result<Results, InputError> {
        let (results, warnings) = self.run(|inputs| {
            let answer = job(inputs)?;
            Ok(Results::of(&Answer { caveats: inputs.workspace.caveats(), ..answer }, self.effort.certify))
        })?;
        Ok(results.with_warnings(warnings))
    }

    /// With the warnings that a command would print.
    fn run<T: Send>(
        &self,
        job: impl FnOnce(&Inputs) -> Result<T, Diagnostics> + Send,
    ) -> Result<(T, Vec<Problem>), InputError> {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let sink = Arc::clone(&heard);
        let listener = move |warnings: &Diagnostics| {
            sink.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings.iter().map(Problem::of));
        };
        let workspace = Workspace::new(None, listener).with_overlay(self.overlay.clone());
        let (inputs, budget) = (Inputs { workspace, settings: self.settings.clone() }, self.effort.budget());
        let result = on_threads(None, || job(&inputs));
        let result = result.map_err(|errors| InputError::of(&errors, budget.check().is_err()))?;
        Ok((result, std::mem::take(&mut heard.lock().unwrap_or_else(PoisonError::into_inner))))
    }
}

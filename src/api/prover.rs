//! The library's entry point: decide the claims of a file from another program.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::budget::Cancellation;
use crate::claims;
use crate::report::{self, Report};
use crate::spec::{Spec, undeclared_settings};
use crate::task::Effort;
use crate::text::{Diagnostics, Source, Workspace};
use crate::threads::on_threads;
use crate::verdict::{Status, Verdict};

/// Decides claims, as `railverify prove` does.
#[derive(Clone, Debug, Default)]
pub struct Prover {
    settings: Vec<(String, i64)>,
    effort: Effort,
}

/// The verdicts on the claims of one file. It displays as the command's text output.
#[derive(Debug)]
pub struct Results(Report);

/// What is wrong with the input. It displays each fault with its file, line and cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(Diagnostics);

impl Prover {
    /// A prover with the command's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a constant another value, like `--set`. Proving fails if the spec declares no such constant.
    pub fn set(mut self, constant: &str, value: i64) -> Self {
        self.settings.push((constant.into(), value));
        self
    }

    /// The time each claim may take before it is [`Verdict::Unknown`]. The default is a minute.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.effort.timeout = timeout;
        self
    }

    /// Lets another thread stop it.
    pub fn cancelled_by(mut self, cancellation: Cancellation) -> Self {
        self.effort.cancellation = Some(cancellation);
        self
    }

    /// Decides the claims of a `.props` file, and not those of the files it uses.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or is no valid spec. A claim that fails is a result, not an error.
    pub fn prove_file(&self, path: impl AsRef<Path>) -> Result<Results, InputError> {
        let source = Workspace::default().read(path.as_ref()).map_err(|error| InputError(error.into()))?;
        self.prove(&source, path.as_ref())
    }

    /// Decides the claims of `.props` text. Its `use` items are relative to the current folder.
    ///
    /// # Errors
    ///
    /// As for [`Self::prove_file`].
    pub fn prove_text(&self, text: &str) -> Result<Results, InputError> {
        self.prove(&Source::new("<text>", text), Path::new("<text>"))
    }

    fn prove(&self, source: &Arc<Source>, path: &Path) -> Result<Results, InputError> {
        let decide = || {
            let spec = Spec::from_source(source, path, &self.settings)?.spec;
            let declared: Vec<_> = spec.constant_names.iter().map(String::as_str).collect();
            if let Some(error) = undeclared_settings(&self.settings, &declared).next() {
                return Err(error.into());
            }
            let results = claims::decide_all(&spec, self.effort);
            Ok(Results(Report::on(source.name.clone(), results)))
        };
        on_threads(None, decide).map_err(InputError)
    }
}

impl Results {
    /// Each claim's text with its verdict, in the order of the file.
    pub fn verdicts(&self) -> impl Iterator<Item = (&str, Verdict)> {
        self.0.results().map(|result| (result.claim.as_str(), result.verdict))
    }

    /// Whether every claim got the verdict that it expects.
    pub fn all_as_expected(&self) -> bool {
        self.0.status() == Status::AsExpected
    }

    /// The document that `--format json` writes, counterexamples included.
    pub fn to_json(&self) -> String {
        report::json::render(&self.0, ())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&report::style::plain(&report::text::render(&self.0)))
    }
}

//! `railverify prove`.

use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::options::{Settings, Timeout};
use super::reporting::Reporting;
use super::{Outcome, output, workspace};
use crate::api::prove::prove;
use crate::kernel::certificate;
use crate::report::answer::Answer;
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, Workspace};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify prove g1.props
  railverify prove g2.props --set max=8 --explain")]
pub struct Arguments {
    #[command(flatten)]
    pub claims: Claims,
    /// Show the invariant behind each proof
    #[arg(long)]
    explain: bool,
    /// Write the evidence for every proof, which `recheck` checks
    #[arg(long, value_name = "OUT.json")]
    certificate: Option<PathBuf>,
    /// Exit with 1 if there is a warning, such as of a proof that says nothing
    #[arg(long)]
    deny_warnings: bool,
    #[command(flatten)]
    reporting: Reporting,
}

/// Which claims to decide, and how.
#[derive(clap::Args)]
pub struct Claims {
    /// A bare name is also looked for in ./properties/
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
}

impl Claims {
    /// With `certify`, decisions keep their evidence.
    pub fn decide(&self, workspace: &Workspace, explain: bool, certify: bool) -> Result<Answer, Diagnostics> {
        prove(
            &self.settings.within(workspace),
            &self.files,
            Effort { certify, ..self.timeout.effort(explain) },
        )
    }
}

impl Arguments {
    /// With `explain`, it has explanations whether or not the user asked to see them.
    pub fn answer(&self, workspace: &Workspace, explain: bool) -> Result<Answer, Diagnostics> {
        if self.certificate.is_some() && self.claims.files.len() > 1 {
            return Err(Diagnostic::error("a certificate is for one file")
                .help("prove each by itself")
                .into());
        }
        let answer = self.claims.decide(workspace, self.explain || explain, self.certificate.is_some())?;
        if let Some(path) = &self.certificate {
            output::deliver(Some(path), &certificate::render(answer.report.results()))?;
        }
        Ok(Answer { is_explained: self.explain, denies_warnings: self.deny_warnings, ..answer })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let reporting = &arguments.reporting;
    reporting.refuse_shared_files(arguments.certificate.as_deref())?;
    let style = ProgressStyle::with_template("{spinner} searching for proofs and counterexamples, {elapsed}");
    let spinner = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(200));
    }
    let answer = reporting.superseding(|| arguments.answer(workspace(), reporting.wants_explanations()));
    spinner.finish_and_clear();
    reporting.print(&mut answer?)
}

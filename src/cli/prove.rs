//! `railverify prove`.

use std::path::PathBuf;

use rayon::prelude::*;

use super::options::{Settings, SpecFile, Timeout};
use super::reporting::Reporting;
use super::{Outcome, output};
use crate::claims;
use crate::draw::evidence::Subject;
use crate::kernel::certificate;
use crate::report::answer::{Answer, Particulars};
use crate::report::{Report, Section};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics};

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
    pub fn decide(&self, explain: bool, certify: bool) -> Result<Answer, Diagnostics> {
        let files = self.settings.load_all(&self.files)?;
        let mut warnings = Diagnostics::default();
        for file in files.iter().filter(|file| file.spec.claims.is_empty()) {
            let warning = Diagnostic::warning(format!("{} has no claims", file.name));
            warnings.push(warning.help("the claims of the files it uses are not run"));
        }
        output::complain(&warnings);
        let effort = Effort { certify, ..self.timeout.effort(explain) };
        let section = |file: &SpecFile| Section {
            file: file.name.clone(),
            results: claims::decide_all(&file.spec, effort),
        };
        let report = Report { sections: files.par_iter().map(section).collect() };
        let subjects = files.into_iter().map(|file| Subject { spec: file.spec, graph: None }).collect();
        Ok(Answer { report, subjects, particulars: Particulars::None, warnings, is_explained: explain })
    }
}

impl Arguments {
    /// With `explain`, it has explanations whether or not the user asked to see them.
    pub fn answer(&self, explain: bool) -> Result<Answer, Diagnostics> {
        if self.certificate.is_some() && self.claims.files.len() > 1 {
            return Err(Diagnostic::error("a certificate is for one file")
                .help("prove each by itself")
                .into());
        }
        let answer = self.claims.decide(self.explain || explain, self.certificate.is_some())?;
        if let Some(path) = &self.certificate {
            output::deliver(Some(path), &certificate::render(answer.report.results()))?;
        }
        Ok(Answer { is_explained: self.explain, ..answer })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.reporting.print(&arguments.answer(arguments.reporting.wants_explanations())?)
}

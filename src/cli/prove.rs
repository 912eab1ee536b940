//! `railverify prove`.

use std::path::PathBuf;

use rayon::prelude::*;

use super::options::{Formatting, Settings, SpecFile, Timeout};
use super::{Outcome, output};
use crate::claims;
use crate::report::{Report, Section};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify prove g1.props
  railverify prove g2.props --set max=8 --explain")]
pub struct Arguments {
    #[command(flatten)]
    claims: Claims,
    /// Show the invariant behind each proof
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    formatting: Formatting,
}

/// Which claims to decide, and how.
#[derive(clap::Args)]
pub struct Claims {
    /// A bare name is also looked for in ./properties/
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
}

impl Claims {
    pub fn decide(&self, explain: bool) -> Result<Report, Diagnostics> {
        let files = self.settings.load_all(&self.files)?;
        for file in files.iter().filter(|file| file.spec.claims.is_empty()) {
            let warning = Diagnostic::warning(format!("{} has no claims", file.name));
            output::complain(&warning.help("the claims of the files it uses are not run").into());
        }
        let effort = Effort { timeout: self.timeout.timeout, explain };
        let section = |file: &SpecFile| Section {
            file: file.name.clone(),
            results: claims::decide_all(&file.spec, effort),
        };
        Ok(Report { sections: files.par_iter().map(section).collect() })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.formatting.print(&arguments.claims.decide(arguments.explain)?)
}

//! `railverify recheck`.

use std::path::PathBuf;

use rayon::prelude::*;

use super::options::{Format, Formatting, Settings, SpecFile, Timeout};
use super::{Outcome, output, paths};
use crate::claims;
use crate::kernel::certificate::{Certificate, Entry, read_formula};
use crate::kernel::{Kernel, Rejection};
use crate::report::recheck::{Finding, Recheck, Standing};
use crate::smt::External;
use crate::text::{Diagnostic, Source};

#[derive(clap::Args)]
#[command(
    after_help = "The exit code is 0 if each claim that the certificate covers is established, and 1 if one is not.

Examples:
  railverify prove g1.props --certificate g1.json
  railverify recheck g1.props g1.json --solver cvc5"
)]
pub struct Arguments {
    /// The .props file that has the claims
    file: PathBuf,
    /// As `prove --certificate` wrote it
    certificate: PathBuf,
    /// Ask this program in place of Z3. It gets the path of an SMT-LIB file as its last argument.
    #[arg(long, value_name = "COMMAND")]
    solver: Option<External>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
    #[command(flatten)]
    formatting: Formatting,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let path = paths::locate(&arguments.file);
    let (SpecFile { name, spec, .. }, source) = (arguments.settings.load(&path)?, Source::read(&path)?);
    let certificate = Certificate::read(&*Source::read(&arguments.certificate)?)?;
    let reader = |formula: &str| read_formula(&spec, &source, &path, formula);
    let check = |entry: &Entry| {
        let kernel = Kernel { solver: arguments.solver.as_ref(), reader: Some(&reader), obligations: None };
        let standing = match claims::recheck(&spec, entry, kernel, arguments.timeout.effort(false)) {
            Ok(()) => Standing::Established { verdict: entry.verdict },
            Err(Rejection::Unmet(obligation)) => Standing::Rejected { obligation },
            Err(Rejection::OutOfTime) => {
                Standing::Rejected { obligation: "the check ends within --timeout".into() }
            }
            Err(Rejection::NoSolver(cause)) => return Err(Diagnostic::error(cause).help("check --solver")),
        };
        Ok(Finding { claim: entry.claim.clone(), standing })
    };
    let mut results: Vec<_> =
        certificate.claims.par_iter().with_max_len(1).map(check).collect::<Result<_, _>>()?;
    let others =
        spec.claims.iter().filter(|claim| certificate.claims.iter().all(|it| it.claim != claim.text));
    results.extend(others.map(|claim| Finding { claim: claim.text.clone(), standing: Standing::NotCovered }));
    let recheck = Recheck { file: name, results };
    output::print(&if arguments.formatting.format == Format::Json {
        recheck.json()
    } else {
        recheck.text()
    })?;
    Ok(recheck.status())
}

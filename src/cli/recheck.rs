//! `railverify recheck`.

use std::path::PathBuf;

use super::options::{Format, Formatting, Settings, Timeout};
use super::{Outcome, output, workspace};
use crate::api::recheck::recheck;
use crate::smt::External;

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
    let (inputs, effort) = (arguments.settings.within(workspace()), arguments.timeout.effort(false));
    let recheck =
        recheck(&inputs, &arguments.file, &arguments.certificate, arguments.solver.as_ref(), effort)?;
    output::print(&if arguments.formatting.format == Format::Json {
        recheck.json()
    } else {
        recheck.text()
    })?;
    Ok(recheck.status())
}

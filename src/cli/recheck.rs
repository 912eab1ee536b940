//! `railverify recheck`.

use std::path::PathBuf;

use super::interlock::Control;
use super::options::{Format, Formatting, Settings, Timeout};
use super::{Outcome, output, workspace};
use crate::api::interlock::is_station;
use crate::api::recheck::recheck;
use crate::smt::External;

#[derive(clap::Args)]
#[command(
    after_help = "The exit code is 0 if each claim that the certificate covers is established, and 1 if one is not.

Examples:
  railverify prove g1.props --certificate g1.json
  railverify recheck g1.props g1.json --solver cvc5
  railverify recheck junction.csv proof.json --table junction-table.csv"
)]
pub struct Arguments {
    /// The .props file that has the claims, or the plan of a station
    file: PathBuf,
    /// As `prove` or `interlock` wrote it
    certificate: PathBuf,
    /// Ask this program in place of Z3. It gets the path of an SMT-LIB file as its last argument.
    #[arg(long, value_name = "COMMAND")]
    solver: Option<External>,
    #[command(flatten)]
    control: Control,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
    #[command(flatten)]
    formatting: Formatting,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (inputs, effort) = (arguments.settings.within(workspace()), arguments.timeout.effort(false));
    let Arguments { file, certificate, solver, control, .. } = arguments;
    let recheck = if control.is_given() || is_station(workspace(), file) {
        control.of(file, workspace()).recheck(certificate, solver.as_ref(), arguments.timeout.budget())?
    } else {
        recheck(&inputs, file, certificate, solver.as_ref(), effort)?
    };
    output::print(&if arguments.formatting.format == Format::Json {
        recheck.json()
    } else {
        recheck.text()
    })?;
    Ok(recheck.status())
}

//! `railverify routes`.

use std::path::PathBuf;

use clap::ValueEnum;

use super::options::{self, Timeout};
use super::{Outcome, deadline, output, workspace};
use crate::api::routes::DeriveRoutes;
use crate::import::{Profile, rcsd};
use crate::text::{Diagnostic, Workspace};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify routes station.railml
  railverify routes site.toml --format toml")]
pub struct Arguments {
    /// railML, RailJSON, or an RCSD layout in TOML
    file: PathBuf,
    /// How to write the table; `toml` gives an RCSD layout's routes, ready to paste
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Derive the table in spite of the errors that these rules find in the network
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = options::name)]
    skip: Vec<String>,
    #[command(flatten)]
    timeout: Timeout,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Toml,
}

impl Arguments {
    pub fn job(&self, workspace: &Workspace) -> DeriveRoutes {
        let (file, skip) = (self.file.clone(), self.skip.clone());
        DeriveRoutes { workspace: workspace.clone(), file, skip, timeout: self.timeout.timeout }
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    deadline::within(arguments.timeout.budget(), 2, || {
        arguments.job(workspace()).run(|surveyed, table| {
            match arguments.format {
                Format::Text => table.text(&mut output::print),
                Format::Json => table.json(&mut output::print),
                Format::Toml if surveyed.profile == Profile::Rcsd => {
                    table.notes.iter().for_each(|note| output::complain(&Diagnostic::warning(note).into()));
                    output::print(&rcsd::to_toml(&table.listing, &surveyed.spec, &surveyed.imported.graph)?)
                }
                Format::Toml => {
                    Err(Diagnostic::error("--format toml is for RCSD layouts").help("use --format json"))
                }
            }?;
            Ok(Status::AsExpected)
        })
    })
}

//! `railverify routes`.

use std::path::PathBuf;

use clap::ValueEnum;

use super::export_station::tell;
use super::options::{self, Timeout};
use super::{Outcome, deadline, output, workspace};
use crate::api::interlock::{Interlock, Loaded};
use crate::api::routes::DeriveRoutes;
use crate::import::{Profile, rcsd};
use crate::interlocking::layout::Column;
use crate::interlocking::sheet;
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
    /// With --format csv: derive these columns from the track, whatever the file says
    #[arg(long, value_enum, value_name = "COLUMN", value_delimiter = ',')]
    derive: Vec<Column>,
    #[command(flatten)]
    timeout: Timeout,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Toml,
    /// The control table that `interlock` reads, with the declared routes if there are any
    Csv,
}

impl Arguments {
    pub fn job(&self, workspace: &Workspace) -> DeriveRoutes {
        let (file, skip) = (self.file.clone(), self.skip.clone());
        DeriveRoutes { workspace: workspace.clone(), file, skip, effort: self.timeout.effort(false) }
    }
}

fn control_table(Arguments { file, skip, derive, timeout, .. }: &Arguments) -> Outcome {
    let job = Interlock { skip: skip.clone(), derive: derive.clone(), ..Interlock::on(workspace(), file) };
    let Loaded { station, notes, .. } = deadline::within(timeout.budget(), 2, || job.load(timeout.budget()))?;
    tell(&notes);
    output::print(&sheet::write_table(&station.plan, &station.table))?;
    Ok(Status::AsExpected)
}

pub fn run(arguments: &Arguments) -> Outcome {
    if arguments.format == Format::Csv {
        return control_table(arguments);
    } else if !arguments.derive.is_empty() {
        return Err(Diagnostic::error("--derive is for --format csv").into());
    }
    deadline::within(arguments.timeout.budget(), 2, || {
        arguments.job(workspace()).run(|surveyed, table| {
            match arguments.format {
                Format::Text => table.text(&mut output::print),
                Format::Json => table.json(&mut output::print),
                Format::Toml if surveyed.profile == Profile::Rcsd => {
                    table.notes.iter().for_each(|note| output::complain(&Diagnostic::warning(note).into()));
                    output::print(&rcsd::to_toml(&table.listing, &surveyed.spec, &surveyed.imported.graph)?)
                }
                Format::Toml | Format::Csv => {
                    Err(Diagnostic::error("--format toml is for RCSD layouts").help("use --format json"))
                }
            }?;
            Ok(Status::AsExpected)
        })
    })
}

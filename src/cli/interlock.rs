//! `railverify interlock`.

use std::path::{Path, PathBuf};

use super::options::{self, Timeout};
use super::reporting::Reporting;
use super::{Outcome, output, workspace};
use crate::api::interlock::Interlock;
use crate::interlocking::Release;
use crate::interlocking::layout::Column;
use crate::kernel::certificate;
use crate::report::answer::Answer;
use crate::task::Effort;
use crate::text::{Diagnostics, Workspace};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify interlock junction.csv --table junction-table.csv
  railverify interlock station.railml --release sectional --certificate proof.json")]
pub struct Arguments {
    /// A track plan in CSV, or a layout in railML, RailJSON or RCSD
    plan: PathBuf,
    #[command(flatten)]
    control: Control,
    /// Write the invariant of the proof, which `recheck` checks
    #[arg(long, value_name = "OUT.json")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    timeout: Timeout,
    #[command(flatten)]
    reporting: Reporting,
}

/// What the controller of a plan does.
#[derive(clap::Args)]
pub struct Control {
    /// The control table, in CSV [default: a layout's own routes]
    #[arg(long, value_name = "TABLE")]
    table: Option<PathBuf>,
    /// When a route stops blocking those that conflict with it [default: whole]
    #[arg(long, value_enum)]
    release: Option<Release>,
    /// Derive these columns of a layout's table from its track, whatever the file says
    #[arg(long, value_enum, value_name = "COLUMN", value_delimiter = ',', conflicts_with = "table")]
    derive: Vec<Column>,
    /// Read a layout in spite of the errors that these rules find in it
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = options::name)]
    skip: Vec<String>,
}

impl Control {
    pub fn is_given(&self) -> bool {
        self.table.is_some() || self.release.is_some()
    }

    pub fn of(&self, plan: &Path, workspace: &Workspace) -> Interlock {
        Interlock {
            workspace: workspace.clone(),
            plan: plan.into(),
            table: self.table.clone(),
            release: self.release.unwrap_or_default(),
            derive: self.derive.clone(),
            skip: self.skip.clone(),
        }
    }
}

impl Arguments {
    pub fn answer(&self, workspace: &Workspace) -> Result<Answer, Diagnostics> {
        let effort = Effort { certify: self.certificate.is_some(), ..self.timeout.effort(false) };
        let answer = self.control.of(&self.plan, workspace).run(effort)?;
        if let Some(path) = &self.certificate {
            output::deliver(Some(path), &certificate::render(answer.report.results()))?;
        }
        Ok(answer)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let reporting = &arguments.reporting;
    reporting.refuse_shared_files(arguments.certificate.as_deref())?;
    reporting.print(&mut reporting.superseding(|| arguments.answer(workspace()))?)
}

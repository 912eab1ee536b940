//! `railverify import`.

use std::path::{Path, PathBuf};

use super::export_station::tell;
use super::options::{self, Timeout};
use super::{Outcome, deadline, output, workspace};
use crate::api::interlock::Interlock;
use crate::import::{Profile, Wanted};
use crate::interlocking::sheet;
use crate::spec::Spec;
use crate::text::{Diagnostic, Diagnostics};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify import station.railml
  railverify import station.railml --topology > station.arch
  railverify import station.railml --plan > plan.csv")]
pub struct Arguments {
    /// railML, RailJSON, or an RCSD file in TOML
    file: PathBuf,
    /// Write the network as G1 facts (std:topology) instead
    #[arg(long, alias = "g1")]
    topology: bool,
    /// Write the track plan that `interlock` reads, as CSV, instead
    #[arg(long, conflicts_with = "topology")]
    plan: bool,
    /// Write the plan in spite of the errors that these rules find in the network
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = options::name, requires = "plan")]
    skip: Vec<String>,
    #[command(flatten)]
    timeout: Timeout,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let write = if arguments.plan { plan } else { facts };
    output::print(&deadline::within(arguments.timeout.budget(), 2, || write(arguments))?)?;
    Ok(Status::AsExpected)
}

fn plan(arguments: &Arguments) -> Result<String, Diagnostics> {
    let job = Interlock { skip: arguments.skip.clone(), ..Interlock::on(workspace(), &arguments.file) };
    let (plan, notes) = job.plan(arguments.timeout.budget())?;
    tell(&notes);
    Ok(sheet::write_plan(&plan))
}

fn facts(arguments: &Arguments) -> Result<String, Diagnostics> {
    let source = workspace().find(&arguments.file)?;
    let profile = Profile::required(&source)?;
    let spec =
        Spec::extending(profile.library(), arguments.topology.then_some(Path::new("std:topology")), &[])?
            .spec;
    let imported = profile.import_as(
        source,
        &spec,
        if arguments.topology { Wanted::Facts } else { Wanted::AllFacts },
        arguments.timeout.budget(),
    )?;
    let no_layout = || Diagnostic::error("a kind of railway has no topology").help("name a layout");
    let graph = if arguments.topology { imported.topology.ok_or_else(no_layout)? } else { imported.graph };
    Ok(graph.facts().map(|(relation, row)| format!("{}\n", graph.fact(&spec, relation, row))).collect())
}

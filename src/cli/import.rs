//! `railverify import`.

use std::path::{Path, PathBuf};

use super::options::Timeout;
use super::{Outcome, deadline, output, workspace};
use crate::import::Profile;
use crate::spec::Spec;
use crate::text::{Diagnostic, Diagnostics};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify import station.railml
  railverify import station.railml --topology > station.arch")]
pub struct Arguments {
    /// railML, RailJSON, or an RCSD file in TOML
    file: PathBuf,
    /// Write the network as G1 facts (std:topology) instead
    #[arg(long, alias = "g1")]
    topology: bool,
    #[command(flatten)]
    timeout: Timeout,
}

pub fn run(arguments: &Arguments) -> Outcome {
    output::print(&deadline::within(arguments.timeout.budget(), 2, || facts(arguments))?)?;
    Ok(Status::AsExpected)
}

fn facts(arguments: &Arguments) -> Result<String, Diagnostics> {
    let source = workspace().find(&arguments.file)?;
    let profile = Profile::required(&source)?;
    let spec =
        Spec::extending(profile.library(), arguments.topology.then_some(Path::new("std:topology")), &[])?
            .spec;
    let imported = profile.import(source, &spec, arguments.timeout.budget())?;
    let no_layout = || Diagnostic::error("a kind of railway has no topology").help("name a layout");
    let graph = if arguments.topology { imported.topology.ok_or_else(no_layout)? } else { imported.graph };
    Ok(graph.facts().map(|(relation, row)| format!("{}\n", graph.fact(&spec, relation, row))).collect())
}

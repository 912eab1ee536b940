//! `railverify update`.

use std::path::PathBuf;

use super::model::{Export, ModelOptions};
use super::reporting::Reporting;
use super::{Outcome, paths, workspace};
use crate::api::update::Replace;
use crate::report::answer::{Answer, Particulars};
use crate::report::update::timetables;
use crate::text::{Diagnostics, Workspace};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify update old.lts new.lts --process CONTROL
  railverify update old.lts new.lts --process CONTROL --plant LINE --reorder --write timetables.lts
  railverify update old.lts new.lts --process CONTROL --plant LINE --transitional mine.lts --from 15")]
pub struct Arguments {
    /// The model of the running controller
    #[arg(value_name = "OLD.lts")]
    old: PathBuf,
    /// The model of the one that replaces it
    #[arg(value_name = "NEW.lts")]
    new: PathBuf,
    /// The controller, in both files
    #[arg(long, short, value_name = "P")]
    process: String,
    /// The new controller, if it has another name
    #[arg(long, value_name = "P")]
    new_process: Option<String>,
    /// What is controlled, in both files: find a transitional timetable from each state
    #[arg(long, value_name = "Q")]
    plant: Option<String>,
    /// The new plant, if it has another name
    #[arg(long, value_name = "Q", requires = "plant")]
    new_plant: Option<String>,
    /// Say where a component of the new plant is: "NEW=STATE [if OLD=STATE and ...]", or "... if NUMBER"
    #[arg(long = "map", value_name = "RULE", requires = "plant")]
    mappings: Vec<String>,
    /// A component that only the old plant has, and whose state does not matter
    #[arg(long = "ignore", value_name = "COMPONENT", requires = "plant")]
    ignored: Vec<String>,
    /// Keep every update within this safety assertion, of the new file or else the old. Repeatable
    #[arg(long = "assert", value_name = "NAME", requires = "plant")]
    assertions: Vec<String>,
    /// Verify the transitional timetables in this file; STATE15 starts in old state 15
    #[arg(long, value_name = "FILE.lts", requires = "plant")]
    transitional: Option<PathBuf>,
    /// Verify only one, from this old state, whatever it is called
    #[arg(long, value_name = "STATE", requires = "transitional")]
    from: Option<u32>,
    /// Find the order of the old timetable's steps that makes the most states updatable
    #[arg(long, requires = "plant")]
    reorder: bool,
    /// Write the timetables that were found, as FSP
    #[arg(long, value_name = "FILE.lts", requires = "plant")]
    write: Option<PathBuf>,
    /// Show each state's whole witness, and where the plant is
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    options: ModelOptions,
    #[command(flatten)]
    reporting: Reporting,
}

impl Arguments {
    pub fn answer(&self, workspace: &Workspace) -> Result<Answer, Diagnostics> {
        let job = Replace {
            models: self.options.within(workspace),
            old: self.old.clone(),
            new: self.new.clone(),
            process: self.process.clone(),
            new_process: self.new_process.clone(),
            plant: self.plant.clone(),
            new_plant: self.new_plant.clone(),
            mappings: self.mappings.clone(),
            ignored: self.ignored.clone(),
            assertions: self.assertions.clone(),
            transitional: self.transitional.clone(),
            from: self.from,
            reorder: self.reorder,
        };
        Ok(Answer { is_explained: self.explain, ..job.run()? })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.reporting.refuse_shared_files(arguments.write.as_deref())?;
    let mut answer = arguments.reporting.superseding(|| arguments.answer(workspace()))?;
    let export = Export::to(arguments.write.as_deref(), paths::spare_inputs)?;
    let status = arguments.reporting.print(&mut answer)?;
    if let Particulars::Update(update, _) = &answer.particulars {
        export.write(|| timetables(update))?;
    }
    Ok(status)
}

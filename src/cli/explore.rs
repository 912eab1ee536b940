//! `railverify explore`.

use std::path::PathBuf;

use itertools::Itertools;

use super::model::{Export, ModelOptions};
use super::reporting::Reporting;
use super::{Outcome, paths, workspace};
use crate::api::explore::Explore;
use crate::fsp::explore::{Check, Minimisation};
use crate::fsp::{Lts, aut};
use crate::report::answer::Answer;
use crate::text::{Diagnostics, Workspace};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify explore line.lts --process CONTROL
  railverify explore line.lts --process LINE --timetable TIMETABLE
  railverify explore line.lts --assert all
  railverify explore philosophers.lts --process 'TABLE(5)' --minimise --aut table.aut")]
pub struct Arguments {
    /// An FSP model, as LTSA reads it
    #[arg(value_name = "FILE.lts")]
    file: PathBuf,
    /// The process to compose, with arguments if it has any [default: the last composite]
    #[arg(long, short, value_name = "P")]
    process: Option<String>,
    /// Also check that the process allows every step of this one
    #[arg(long, value_name = "T")]
    timetable: Option<String>,
    /// The claims to decide
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        value_name = "CLAIMS",
        default_value = "deadlock,error,progress"
    )]
    check: Vec<Claim>,
    /// Also check this assertion, with arguments if it has any, or `all`. Repeatable
    #[arg(long = "assert", value_name = "NAME")]
    assertions: Vec<String>,
    /// Check assertions on every run, and not only under fair choice
    #[arg(long, requires = "assertions")]
    unfair: bool,
    /// Also minimise; by default as LTSA does
    #[arg(long, alias = "minimize", value_enum, value_name = "HOW", num_args = 0..=1, require_equals = true, default_missing_value = "ltsa")]
    minimise: Option<Method>,
    /// Write the composition, or with --minimise the minimal one, in Aldebaran format
    #[arg(long, value_name = "FILE.aut")]
    aut: Option<PathBuf>,
    #[command(flatten)]
    options: ModelOptions,
    #[command(flatten)]
    reporting: Reporting,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
enum Claim {
    Deadlock,
    Error,
    Progress,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Keeps the traces, deadlocks and errors, but may make a silent choice earlier
    Ltsa,
    /// Gives the smallest observationally equivalent system
    Observational,
}

impl Arguments {
    fn minimisation(&self) -> Option<Minimisation> {
        self.minimise.map(|method| match method {
            Method::Ltsa => Minimisation::Ltsa,
            Method::Observational => Minimisation::Observational,
        })
    }

    fn checks(&self) -> Vec<Check> {
        let check = |claim: &Claim| match claim {
            Claim::Deadlock => Check::Deadlock,
            Claim::Error => Check::Error,
            Claim::Progress => Check::Progress,
        };
        self.check.iter().sorted().dedup().map(check).collect()
    }

    /// With the composition, if `--aut` asks for it.
    pub fn answer(&self, workspace: &Workspace) -> Result<(Answer, Option<Lts>), Diagnostics> {
        let job = Explore {
            models: self.options.within(workspace),
            file: self.file.clone(),
            process: self.process.clone(),
            timetable: self.timetable.clone(),
            checks: self.checks(),
            assertions: self.assertions.clone(),
            unfair: self.unfair,
            minimise: self.minimisation(),
            keeps_graph: self.aut.is_some(),
        };
        job.run()
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.reporting.refuse_shared_files(arguments.aut.as_deref())?;
    let (mut answer, graph) = arguments.reporting.superseding(|| arguments.answer(workspace()))?;
    let export = Export::to(arguments.aut.as_deref(), paths::protect)?;
    let status = arguments.reporting.print(&mut answer)?;
    export.write(|| graph.as_ref().map(aut::write))?;
    Ok(status)
}

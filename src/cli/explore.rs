//! `railverify explore`.

use std::path::PathBuf;

use itertools::Itertools;

use super::model::{Export, ModelOptions, compiling};
use super::reporting::Reporting;
use super::{Outcome, output, paths};
use crate::fsp::explore::{Check, Exploration, Minimisation, Request, conformance, explore};
use crate::fsp::{Dialect, Limits, Lts, Unfinished, aut};
use crate::report::answer::{Answer, Particulars};
use crate::report::exploration::Summary;
use crate::text::Diagnostics;
use crate::verdict::ClaimResult;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify explore line.lts --process CONTROL
  railverify explore line.lts --process LINE --timetable TIMETABLE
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

    fn explore(&self, summary: &mut Summary, limits: &Limits) -> Result<Exploration, Unfinished> {
        let model = self.options.load(&self.file, Dialect::Standard, limits)?;
        self.options.check_settings(&[&model])?;
        summary.not_checked =
            model.unchecked.iter().map(|each| format!("{} {}", each.keyword, each.name.text)).collect();
        summary.process = self.process.as_deref().map_or_else(|| model.default_process(), Ok)?.to_owned();

        let (network, timetable, uncomposed) = compiling(&model, limits, |compiler| {
            let network = compiler.network(&summary.process)?;
            let timetable = self.timetable.as_deref().map(|name| compiler.network(name)).transpose()?;
            let uncomposed = compiler.uncomposed_properties(&network.name);
            Ok::<_, Unfinished>((network, timetable, uncomposed))
        })?;
        let allowed = timetable.map(|timetable| ClaimResult {
            definition: self.timetable.as_deref().and_then(|name| model.definition_of(name)),
            ..conformance(network.clone(), timetable, limits)
        });
        (summary.network, summary.definition) =
            (Some(network.clone()), model.definition_of(&summary.process));
        let request = Request {
            checks: &self.checks(),
            progress: &model.progress,
            minimise: self.minimisation(),
            keep_graph: self.aut.is_some(),
        };
        let mut exploration = explore(network, &request, limits);
        let wholes = exploration.results.partition_point(|result| result.part_of.is_none());
        exploration.results.splice(wholes..wholes, allowed);
        exploration.warnings.extend(uncomposed);
        let place = model.place_of(&summary.process);
        let unplaced = exploration.results.iter_mut().filter(|result| result.place.is_none());
        unplaced.for_each(|result| result.place.clone_from(&place));
        Ok(exploration)
    }

    /// With the composition, if `--aut` asks for it.
    pub fn answer(&self) -> Result<(Answer, Option<Lts>), Diagnostics> {
        let mut summary = Summary { process: self.process.clone().unwrap_or_default(), ..Summary::default() };
        let exploration = match self.options.limited(|limits| self.explore(&mut summary, limits)) {
            Ok(exploration) => exploration,
            Err(Unfinished::Limit(limit)) => Exploration::cut_short(&self.checks(), limit),
            Err(Unfinished::Invalid(error)) => return Err(error.into()),
        };
        summary.states = exploration.size.map(|size| size.states);
        summary.transitions = exploration.size.map(|size| size.transitions);
        (summary.minimal, summary.minimisation) = (exploration.minimal, self.minimisation());
        let file = paths::locate(&self.file).display().to_string();
        let mut answer = Answer::on(file, exploration.results, Particulars::Exploration(summary));
        exploration.warnings.into_iter().for_each(|warning| answer.warnings.push(warning));
        output::complain(&answer.warnings);
        Ok((answer, exploration.graph))
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.reporting.refuse_shared_files(arguments.aut.as_deref())?;
    let (answer, graph) = arguments.reporting.superseding(|| arguments.answer())?;
    let export = Export::to(arguments.aut.as_deref(), paths::protect)?;
    let status = arguments.reporting.print(&answer)?;
    export.write(|| graph.as_ref().map(aut::write))?;
    Ok(status)
}

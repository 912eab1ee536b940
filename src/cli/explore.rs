//! `railverify explore`.

use std::path::PathBuf;

use itertools::Itertools;

use super::model::{Export, ModelOptions, compiling, wanted_assertions};
use super::reporting::Reporting;
use super::{Outcome, output, paths};
use crate::fsp::explore::{Check, Exploration, Minimisation, Request, claim, conformance, explore};
use crate::fsp::fltl::claim_of;
use crate::fsp::{Dialect, Limits, Lts, Model, Unfinished, aut};
use crate::report::answer::{Answer, Particulars};
use crate::report::exploration::Summary;
use crate::text::{Diagnostic, Diagnostics, counted};
use crate::verdict::ClaimResult;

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

    /// The assertions that are not `wanted`, with a warning if none is.
    fn unchecked(&self, model: &Model, wanted: &[String]) -> Vec<String> {
        let is_wanted = |name: &str| wanted.iter().any(|it| it.split('(').next() == Some(name));
        let unchecked = model.assertion_names().filter(|name| !is_wanted(&name.text)).collect_vec();
        if let Some(first) = unchecked.first().filter(|_| wanted.is_empty()) {
            let were = if unchecked.len() == 1 { "was" } else { "were" };
            let warning =
                Diagnostic::warning(format!("{} {were} not checked", counted(unchecked.len(), "assertion")));
            let help = format!("give `--assert all`, or `--assert {}` for one", first.text);
            output::complain(&warning.at(&first.span).help(help).into());
        }
        unchecked.iter().map(|name| claim_of(&name.text)).collect()
    }

    fn explore(&self, summary: &mut Summary, limits: &Limits) -> Result<Exploration, Unfinished> {
        let model = self.options.load(&self.file, Dialect::Standard, limits)?;
        self.options.check_settings(&[&model])?;
        let wanted = wanted_assertions(&self.assertions, &model);
        summary.not_checked = self.unchecked(&model, &wanted);
        summary.process = self.process.as_deref().map_or_else(|| model.default_process(), Ok)?.to_owned();

        let (mut assertions, mut unfinished) = (Vec::new(), Vec::new());
        let (network, timetable, uncomposed) = compiling(&model, limits, |compiler| {
            let network = compiler.network(&summary.process)?;
            let timetable = self.timetable.as_deref().map(|name| compiler.network(name)).transpose()?;
            for name in &wanted {
                match compiler.assertion(name) {
                    Ok(assertion) => assertions.push(assertion),
                    Err(Unfinished::Limit(limit)) => unfinished.push(claim(claim_of(name), Err(limit))),
                    Err(invalid) => return Err(invalid),
                }
            }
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
            assertions: &assertions,
            is_fair: !self.unfair,
            minimise: self.minimisation(),
            keep_graph: self.aut.is_some(),
        };
        let mut exploration = explore(network, &request, limits);
        let after = exploration.results.partition_point(|it| it.part_of.is_none() && it.definition.is_none());
        exploration.results.splice(after..after, allowed.into_iter().chain(unfinished));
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
            Err(Unfinished::Limit(limit)) => {
                let mut exploration = Exploration::cut_short(&self.checks(), limit);
                exploration
                    .results
                    .extend(self.assertions.iter().map(|name| claim(claim_of(name), Err(limit))));
                exploration
            }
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

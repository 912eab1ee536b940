//! Composes an FSP process, and checks it.

use std::path::PathBuf;

use itertools::Itertools;

use super::model::{Models, compiling, wanted_assertions};
use crate::fsp::explore::{Check, Exploration, Minimisation, Request, claim, conformance, explore};
use crate::fsp::fltl::claim_of;
use crate::fsp::{Dialect, Limits, Lts, Model, Unfinished};
use crate::report::answer::{Answer, Particulars};
use crate::report::exploration::Summary;
use crate::text::{Diagnostic, Diagnostics, counted};
use crate::verdict::ClaimResult;

pub struct Explore {
    pub models: Models,
    pub file: PathBuf,
    /// By default, the last composite.
    pub process: Option<String>,
    pub timetable: Option<String>,
    pub checks: Vec<Check>,
    pub assertions: Vec<String>,
    pub unfair: bool,
    pub minimise: Option<Minimisation>,
    pub keeps_graph: bool,
}

impl Explore {
    /// The assertions that are not `wanted`, with a warning if none is.
    fn unchecked(&self, model: &Model, wanted: &[String]) -> Vec<String> {
        let is_wanted = |name: &str| wanted.iter().any(|it| it.split('(').next() == Some(name));
        let unchecked = model.assertion_names().filter(|name| !is_wanted(&name.text)).collect_vec();
        if let Some(first) = unchecked.first().filter(|_| wanted.is_empty()) {
            let were = if unchecked.len() == 1 { "was" } else { "were" };
            let warning =
                Diagnostic::warning(format!("{} {were} not checked", counted(unchecked.len(), "assertion")));
            let help = format!("give `--assert all`, or `--assert {}` for one", first.text);
            self.models.inputs.workspace.warn(&warning.at(&first.span).help(help).into());
        }
        unchecked.iter().map(|name| claim_of(&name.text)).collect()
    }

    fn explore(&self, summary: &mut Summary, limits: &Limits) -> Result<Exploration, Unfinished> {
        let model = self.models.load(&self.file, Dialect::Standard, limits)?;
        self.models.check_settings(&[&model])?;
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
            checks: &self.checks,
            progress: &model.progress,
            assertions: &assertions,
            is_fair: !self.unfair,
            minimise: self.minimise,
            keep_graph: self.keeps_graph,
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

    /// With the composition, if that is kept.
    pub fn run(self) -> Result<(Answer, Option<Lts>), Diagnostics> {
        let mut summary = Summary { process: self.process.clone().unwrap_or_default(), ..Summary::default() };
        let exploration = match self.models.limited(|limits| self.explore(&mut summary, limits)) {
            Ok(exploration) => exploration,
            Err(Unfinished::Limit(limit)) => {
                let mut exploration = Exploration::cut_short(&self.checks, limit);
                exploration
                    .results
                    .extend(self.assertions.iter().map(|name| claim(claim_of(name), Err(limit))));
                exploration
            }
            Err(Unfinished::Invalid(error)) => return Err(error.into()),
        };
        summary.states = exploration.size.map(|size| size.states);
        summary.transitions = exploration.size.map(|size| size.transitions);
        (summary.minimal, summary.minimisation) = (exploration.minimal, self.minimise);
        let file = self.models.inputs.workspace.locate(&self.file).display().to_string();
        let mut answer = Answer::on(file, exploration.results, Particulars::Exploration(summary));
        exploration.warnings.into_iter().for_each(|warning| answer.warnings.push(warning));
        self.models.inputs.workspace.warn(&answer.warnings);
        Ok((answer, exploration.graph))
    }
}

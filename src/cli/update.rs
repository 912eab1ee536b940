//! `railverify update`.

use std::path::{Path, PathBuf};

use super::model::{Export, ModelOptions, compiling, networks, wanted_assertions};
use super::reporting::Reporting;
use super::{Outcome, paths};
use crate::fsp::update::{PlantRequest, Update, Versions, update};
use crate::fsp::{Dialect, Limits, Network, Unfinished};
use crate::report::answer::{Answer, Particulars};
use crate::report::update::{Heading, REORDERED, TRANSITIONAL_PREFIX, timetables};
use crate::text::{Diagnostic, Diagnostics, listed};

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

#[derive(Default)]
struct Proposals {
    timetables: Vec<(u32, Network)>,
    /// The file's other processes, which may be misnamed timetables.
    passed_over: Vec<String>,
}

impl Arguments {
    fn new_process(&self) -> &str {
        self.new_process.as_deref().unwrap_or(&self.process)
    }

    fn proposals(&self, path: &Path, limits: &Limits) -> Result<Proposals, Unfinished> {
        let model = self.options.load(path, Dialect::Transitional, limits)?;
        let numbered = model
            .process_names()
            .filter_map(|name| Some((name.strip_prefix(TRANSITIONAL_PREFIX)?.parse().ok()?, name)));
        let mut chosen: Vec<(u32, &str)> =
            numbered.filter(|(state, _)| self.from.is_none_or(|from| from == *state)).collect();
        if chosen.is_empty() {
            let unnumbered = || {
                Diagnostic::error(format!(
                    "{} does not say which old state its timetable starts in",
                    path.display()
                ))
                .help(format!("call the process {TRANSITIONAL_PREFIX}15 for state 15, or give --from"))
            };
            chosen.push((self.from.ok_or_else(unnumbered)?, model.default_process()?));
        }
        let timetables = networks(&model, chosen.iter().map(|&(_, name)| name), limits)?;
        let is_passed_over = |name: &&str| {
            self.from.is_none() && *name != REORDERED && chosen.iter().all(|(_, verified)| verified != name)
        };
        Ok(Proposals {
            passed_over: model.process_names().filter(is_passed_over).map(String::from).collect(),
            timetables: chosen.iter().map(|&(state, _)| state).zip(timetables).collect(),
        })
    }

    fn analyse(&self, limits: &Limits) -> Result<Update, Unfinished> {
        let (old, new) = (
            self.options.load(&self.old, Dialect::Standard, limits)?,
            self.options.load(&self.new, Dialect::Standard, limits)?,
        );
        self.options.check_settings(&[&old, &new])?;
        let place = old.place_of(&self.process).filter(|_| self.transitional.is_none());
        let (old_plant, new_plant) =
            (self.plant.as_deref(), self.new_plant.as_deref().or(self.plant.as_deref()));
        let assertion = |name: &String| {
            let model = if old.has_assertion(name) && !new.has_assertion(name) { &old } else { &new };
            compiling(model, limits, |compiler| compiler.assertion(name))
        };
        let assertions: Vec<_> =
            wanted_assertions(&self.assertions, &new).iter().map(assertion).collect::<Result<_, _>>()?;
        let old = networks(&old, [self.process.as_str()].into_iter().chain(old_plant), limits)?;
        let new = networks(&new, [self.new_process()].into_iter().chain(new_plant), limits)?;
        let mut versions = old.into_iter().zip(new).map(|(old, new)| Versions { old, new });
        let controllers = versions.next().expect("the controller is always compiled");
        let proposals = self
            .transitional
            .as_ref()
            .map(|path| self.proposals(path, limits))
            .transpose()?
            .unwrap_or_default();
        let request = versions.next().map(|plants| PlantRequest {
            plants,
            mappings: &self.mappings,
            ignored: &self.ignored,
            assertions: &assertions,
            proposals: proposals.timetables,
            reorder: self.reorder,
        });
        let mut update = update(controllers, request, limits)?;
        if !proposals.passed_over.is_empty() {
            update.warn(format!(
                "Not verified, for want of a name such as {TRANSITIONAL_PREFIX}15: {}.",
                listed(&proposals.passed_over)
            ));
        }
        update.results.iter_mut().for_each(|result| result.place.clone_from(&place));
        Ok(update)
    }

    pub fn answer(&self) -> Result<Answer, Diagnostics> {
        let mut update = match self.options.limited(|limits| self.analyse(limits)) {
            Ok(update) => update,
            Err(Unfinished::Limit(limit)) => Update::cut_short(limit),
            Err(Unfinished::Invalid(error)) => return Err(error.into()),
        };
        let heading = |file, process: &str| Heading { file: paths::locate(file), process: process.into() };
        let headings =
            Versions { old: heading(&self.old, &self.process), new: heading(&self.new, self.new_process()) };
        let file = paths::locate(self.transitional.as_ref().unwrap_or(&self.old)).display().to_string();
        let results = std::mem::take(&mut update.results);
        let answer = Answer::on(file, results, Particulars::Update(Box::new(update), headings));
        Ok(Answer { is_explained: self.explain, ..answer })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.reporting.refuse_shared_files(arguments.write.as_deref())?;
    let answer = arguments.reporting.superseding(|| arguments.answer())?;
    let export = Export::to(arguments.write.as_deref(), paths::spare_inputs)?;
    let status = arguments.reporting.print(&answer)?;
    if let Particulars::Update(update, _) = &answer.particulars {
        export.write(|| timetables(update))?;
    }
    Ok(status)
}

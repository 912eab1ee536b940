//! Tells in which states a running controller can be replaced.

use std::path::{Path, PathBuf};

use super::model::{Models, compiling, networks, wanted_assertions};
use crate::fsp::update::{PlantRequest, Update, Versions, update};
use crate::fsp::{Dialect, Limits, Network, Unfinished};
use crate::report::answer::{Answer, Particulars};
use crate::report::update::{Heading, REORDERED, TRANSITIONAL_PREFIX};
use crate::text::{Diagnostic, Diagnostics, listed};

/// The fields are the flags of `railverify update`.
pub struct Replace {
    pub models: Models,
    pub old: PathBuf,
    pub new: PathBuf,
    pub process: String,
    pub new_process: Option<String>,
    pub plant: Option<String>,
    pub new_plant: Option<String>,
    pub mappings: Vec<String>,
    pub ignored: Vec<String>,
    pub assertions: Vec<String>,
    pub transitional: Option<PathBuf>,
    pub from: Option<u32>,
    pub reorder: bool,
}

#[derive(Default)]
struct Proposals {
    timetables: Vec<(u32, Network)>,
    /// The file's other processes, which may be misnamed timetables.
    passed_over: Vec<String>,
}

impl Replace {
    fn new_process(&self) -> &str {
        self.new_process.as_deref().unwrap_or(&self.process)
    }

    fn proposals(&self, path: &Path, limits: &Limits) -> Result<Proposals, Unfinished> {
        let model = self.models.load(path, Dialect::Transitional, limits)?;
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
            self.models.load(&self.old, Dialect::Standard, limits)?,
            self.models.load(&self.new, Dialect::Standard, limits)?,
        );
        self.models.check_settings(&[&old, &new])?;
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

    pub fn run(self) -> Result<Answer, Diagnostics> {
        let mut update = match self.models.limited(|limits| self.analyse(limits)) {
            Ok(update) => update,
            Err(Unfinished::Limit(limit)) => Update::cut_short(limit),
            Err(Unfinished::Invalid(error)) => return Err(error.into()),
        };
        let heading = |file, process: &str| Heading {
            file: self.models.inputs.workspace.locate(file),
            process: process.into(),
        };
        let headings =
            Versions { old: heading(&self.old, &self.process), new: heading(&self.new, self.new_process()) };
        let file = self
            .models
            .inputs
            .workspace
            .locate(self.transitional.as_ref().unwrap_or(&self.old))
            .display()
            .to_string();
        let results = std::mem::take(&mut update.results);
        Ok(Answer::on(file, results, Particulars::Update(Box::new(update), headings)))
    }
}

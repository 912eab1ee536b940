//! What the jobs on FSP models share: reading a model, and the limits.

use std::path::Path;

use itertools::Itertools;

use super::Inputs;
use crate::fsp::aut::Reading;
use crate::fsp::{Compiler, Dialect, Limits, Model, Network, Unfinished};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, normalised};

pub struct Models {
    pub inputs: Inputs,
    /// Its timeout is for the whole job.
    pub effort: Effort,
    pub max_states: usize,
    pub reading_of_i: Option<Reading>,
    /// Is told how many states are explored, and how many found.
    pub on_progress: Box<dyn Fn(usize, usize) + Send + Sync>,
}

impl Models {
    /// Runs `work` with the clock started.
    pub fn limited<T>(&self, work: impl FnOnce(&Limits) -> T) -> T {
        let budget = self.effort.budget();
        work(&Limits { budget, max_states: self.max_states, on_progress: &self.on_progress })
    }

    /// Fails if `--set` names a constant that none of the models has.
    pub fn check_settings(&self, models: &[&Model]) -> Result<(), Diagnostic> {
        let declared: Vec<&str> = models.iter().flat_map(|model| model.constant_names()).collect();
        self.inputs.undeclared(&declared).next().map_or(Ok(()), Err)
    }

    pub fn load(&self, path: &Path, dialect: Dialect, limits: &Limits) -> Result<Model, Unfinished> {
        let source = self.inputs.workspace.find(path)?;
        let mut model = Model::load(&source, dialect, &self.inputs.settings, limits.budget)?;
        model.reading_of_i = self.reading_of_i;
        Ok(model)
    }
}

/// Compiles these processes, and shows the warnings.
pub fn networks<'a>(
    model: &Model,
    names: impl IntoIterator<Item = &'a str>,
    limits: &Limits,
) -> Result<Vec<Network>, Unfinished> {
    compiling(model, limits, |compiler| names.into_iter().map(|name| compiler.network(name)).collect())
}

/// Shows the warnings of the compiler once `work` is done with it.
pub fn compiling<T>(model: &Model, limits: &Limits, work: impl FnOnce(&mut Compiler) -> T) -> T {
    let mut warnings = Diagnostics::default();
    let result = work(&mut Compiler::new(model, *limits, &mut warnings));
    model.workspace().warn(&warnings);
    result
}

/// What `--assert` names, each once. `all` stands for those of the model, if it has any.
pub fn wanted_assertions(given: &[String], model: &Model) -> Vec<String> {
    let all = model.assertion_names().map(|name| name.text.clone()).collect_vec();
    let named = |name: &String| match name == "all" && !all.is_empty() {
        true => all.clone(),
        false => vec![normalised(name).split_whitespace().collect()],
    };
    given.iter().flat_map(named).unique().collect()
}

//! What the commands on FSP models share: reading a model, the limits, and the progress bar.

use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;

use super::options::{Settings, Timeout};
use super::{output, paths};
use crate::fsp::aut::Reading;
use crate::fsp::{Compiler, DEFAULT_MAX_STATES, Dialect, Limits, MAX_STATES, Model, Network, Unfinished};
use crate::text::{Diagnostic, Diagnostics, Source, normalised, write_atomically};

#[derive(clap::Args)]
pub struct ModelOptions {
    /// The most states that a search may hold before it is `unknown`
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_STATES as u64, value_parser = clap::value_parser!(u64).range(1..=MAX_STATES as u64))]
    max_states: u64,
    /// What the label `i` is in an imported .aut file [default: by the file's form, with a warning]
    #[arg(long, value_enum, value_name = "READING")]
    aut_i: Option<LabelI>,
    #[command(flatten)]
    pub timeout: Timeout,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LabelI {
    Action,
    Silent,
}

impl ModelOptions {
    /// Runs `work` with the clock started, and a progress bar on standard error if that is a terminal.
    pub fn limited<T>(&self, work: impl FnOnce(&Limits) -> T) -> T {
        let template = "{spinner} {bar:30} {human_pos} of {human_len} states found so far, {elapsed}";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
        let on_progress = |explored: usize, found: usize| {
            bar.set_length(found as u64);
            bar.set_position(explored as u64);
        };
        let budget = self.timeout.budget();
        work(&Limits { budget, max_states: self.max_states as usize, on_progress: &on_progress })
    }

    /// Fails if `--set` names a constant that none of the models has.
    pub fn check_settings(&self, models: &[&Model]) -> Result<(), Diagnostic> {
        let declared: Vec<&str> = models.iter().flat_map(|model| model.constant_names()).collect();
        self.settings.undeclared(&declared).next().map_or(Ok(()), Err)
    }

    pub fn load(&self, path: &Path, dialect: Dialect, limits: &Limits) -> Result<Model, Unfinished> {
        let source = Source::read(&paths::locate(path))?;
        let mut model = Model::load(&source, dialect, self.settings.values(), limits.budget)?;
        model.reading_of_i = self.aut_i.map(|given| match given {
            LabelI::Action => Reading::Action,
            LabelI::Silent => Reading::Silent,
        });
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
    output::complain(&warnings);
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

/// A file that a command writes besides its report.
pub struct Export<'a>(Option<&'a Path>);

impl<'a> Export<'a> {
    /// Fails if the `guard` refuses the path.
    pub fn to(
        path: Option<&'a Path>,
        guard: fn(&Path) -> Result<(), Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        path.map_or(Ok(()), guard).map(|()| Self(path))
    }

    /// `content` gives nothing if a limit stopped the work.
    pub fn write(self, content: impl FnOnce() -> Option<String>) -> Result<(), Diagnostic> {
        let Some(path) = self.0 else { return Ok(()) };
        match content() {
            Some(content) => write_atomically(path, &content)?,
            None => {
                output::complain(&Diagnostic::warning(format!("{} was not written", path.display())).into())
            }
        }
        Ok(())
    }
}

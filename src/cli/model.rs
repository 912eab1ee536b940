//! What the commands on FSP models share: their flags, and the progress bar.

use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::options::{Settings, Timeout};
use super::output;
use crate::api::model::Models;
use crate::fsp::aut::Reading;
use crate::fsp::{DEFAULT_MAX_STATES, MAX_STATES};
use crate::text::{Diagnostic, Workspace, write_atomically};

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
    /// With a progress bar on standard error, if that is a terminal.
    pub fn within(&self, workspace: &Workspace) -> Models {
        let template = "{spinner} {bar:30} {human_pos} of {human_len} states found so far, {elapsed}";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
        Models {
            inputs: self.settings.within(workspace),
            effort: self.timeout.effort(false),
            max_states: self.max_states as usize,
            reading_of_i: self.aut_i.map(|given| match given {
                LabelI::Action => Reading::Action,
                LabelI::Silent => Reading::Silent,
            }),
            on_progress: Box::new(move |explored, found| {
                bar.set_length(found as u64);
                bar.set_position(explored as u64);
            }),
        }
    }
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

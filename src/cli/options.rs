//! Flags that several commands share.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use clap::{Args, ValueEnum};

use crate::api::{Inputs, SpecFile};
use crate::budget::Budget;
use crate::task::{DEFAULT_TIMEOUT, Effort};
use crate::text::{Diagnostics, Workspace};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Args)]
pub struct Formatting {
    /// How to write the results
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
}

#[derive(Args)]
pub struct Timeout {
    /// The time for each claim, or for the whole command if it has no claims: 10, 0.5, 200ms or 2m
    #[arg(long, value_name = "SECONDS", default_value = default_timeout(), value_parser = duration)]
    pub timeout: Duration,
}

impl Timeout {
    /// Starts the clock.
    pub fn budget(&self) -> Budget {
        Budget::starting_now(self.timeout)
    }

    pub fn effort(&self, explain: bool) -> Effort {
        Effort { timeout: self.timeout, explain, ..Effort::default() }
    }
}

/// As the flag would be written.
pub fn default_timeout() -> &'static str {
    static SECONDS: LazyLock<String> = LazyLock::new(|| DEFAULT_TIMEOUT.as_secs().to_string());
    &SECONDS
}

/// One name of a list, as the language would read it.
pub fn name(text: &str) -> Result<String, std::convert::Infallible> {
    Ok(crate::syntax::normal_name(text.trim()))
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let (number, seconds) = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)]
        .into_iter()
        .find_map(|(unit, seconds)| Some((text.strip_suffix(unit)?, seconds)))
        .unwrap_or((text, 1.0));
    let duration =
        number.parse().ok().and_then(|number: f64| Duration::try_from_secs_f64(number * seconds).ok());
    duration.ok_or_else(|| "expected seconds, such as 10 or 0.5".into())
}

#[derive(Args)]
pub struct Settings {
    /// Give a constant another value
    #[arg(long = "set", value_name = "NAME=INT", value_parser = setting)]
    settings: Vec<(String, i64)>,
}

fn setting(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=INT, such as max=4")?;
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a whole number of 64 bits"))?;
    Ok((name.trim().into(), value))
}

impl Settings {
    pub fn within(&self, workspace: &Workspace) -> Inputs {
        Inputs { workspace: workspace.clone(), settings: self.settings.clone() }
    }

    pub fn load(&self, path: &Path) -> Result<SpecFile, Diagnostics> {
        self.within(super::workspace()).load(path)
    }
}

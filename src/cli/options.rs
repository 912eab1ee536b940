//! Flags that several commands share.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::{output, paths};
use crate::budget::Budget;
use crate::import::Profile;
use crate::requirement::Requirement;
use crate::spec::{self, Loaded, Spec};
use crate::task::{DEFAULT_TIMEOUT, Effort};
use crate::text::{Diagnostic, Diagnostics};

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
    /// The time each claim may take before it is `unknown`: 10, 0.5, 200ms or 2m
    #[arg(long, value_name = "SECONDS", default_value = default_timeout(), value_parser = duration)]
    timeout: Duration,
}

impl Timeout {
    /// Starts the clock.
    pub fn budget(&self) -> Budget {
        Budget::starting_now(self.timeout)
    }

    pub fn effort(&self, explain: bool) -> Effort {
        Effort { timeout: self.timeout, explain, certify: false }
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

/// The styles and properties that `--require` names, in its order.
pub fn required(spec: &Spec, names: &[String]) -> Result<Vec<Requirement>, Diagnostics> {
    let known = || Requirement::all(spec).map(|each| each.name(spec));
    let (mut required, mut errors) = (Vec::new(), Diagnostics::default());
    for name in names.iter().unique() {
        required.extend(Requirement::all(spec).filter(|each| each.name(spec) == name));
        if !known().contains(name.as_str()) {
            let error = Diagnostic::error(format!("--require names `{name}`, which is no style or property"));
            errors.push(error.help(format!("the spec has: {}", known().join(", "))).suggest(name, known()));
        }
    }
    if errors.has_errors() { Err(errors) } else { Ok(required) }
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

/// A spec, and the name of the file it was read from.
pub struct SpecFile {
    pub name: String,
    pub spec: Spec,
}

impl Settings {
    pub fn values(&self) -> &[(String, i64)] {
        &self.settings
    }

    /// An error for each setting that names none of the `declared` constants.
    pub fn undeclared(&self, declared: &[&str]) -> impl Iterator<Item = Diagnostic> {
        spec::undeclared_settings(&self.settings, declared)
    }

    pub fn load(&self, path: &Path) -> Result<SpecFile, Diagnostics> {
        Ok(self.load_all(&[path.into()])?.remove(0))
    }

    /// A layout's library with the user's own spec. An edited copy of the library replaces it.
    pub fn load_extending(&self, profile: Profile, own: Option<&Path>) -> Result<Loaded, Diagnostics> {
        let own = own.map(paths::locate);
        let alone = own.as_ref().and_then(|path| Spec::load(path, &self.settings).ok());
        let mut loaded = match alone.filter(|alone| profile.is_declared_by(&alone.spec)) {
            Some(alone) => alone,
            None => Spec::extending(profile.library(), own.as_deref(), &self.settings)?,
        };
        let constants = loaded.spec.constant_names.iter().map(String::as_str).collect_vec();
        loaded.warnings.extend(self.undeclared(&constants));
        if loaded.warnings.has_errors() { Err(loaded.warnings) } else { Ok(loaded) }
    }

    /// Shows the warnings. Fails with the errors of all files.
    pub fn load_all(&self, paths: &[PathBuf]) -> Result<Vec<SpecFile>, Diagnostics> {
        let (mut files, mut diagnostics) = (Vec::new(), Diagnostics::default());
        for path in paths {
            let path = paths::locate(path);
            match Spec::load(&path, &self.settings) {
                Ok(loaded) => {
                    diagnostics.extend(loaded.warnings);
                    files.push(SpecFile { name: path.display().to_string(), spec: loaded.spec });
                }
                Err(errors) => diagnostics.extend(errors),
            }
        }
        if files.len() == paths.len() {
            let declared: Vec<_> =
                files.iter().flat_map(|file| &file.spec.constant_names).map(String::as_str).collect();
            diagnostics.extend(self.undeclared(&declared));
        }
        if diagnostics.has_errors() {
            return Err(diagnostics);
        }
        output::complain(&diagnostics);
        Ok(files)
    }
}

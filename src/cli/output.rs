//! Writing to the terminal and to files.

use std::io::{ErrorKind, Write};
use std::path::Path;

pub use crate::text::write_atomically;
use crate::text::{Diagnostic, Diagnostics};

const MODEL_EXTENSIONS: [&str; 6] = ["props", "arch", "lts", "railml", "toml", "snap"];

pub fn choose_colour(choice: clap::ColorChoice) {
    match choice {
        clap::ColorChoice::Auto => anstream::ColorChoice::Auto,
        clap::ColorChoice::Always => anstream::ColorChoice::Always,
        clap::ColorChoice::Never => anstream::ColorChoice::Never,
    }
    .write_global();
}

/// Writes results. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let mut stdout = anstream::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn complain(diagnostics: &Diagnostics) {
    note(&diagnostics.coloured());
}

/// Writes to standard error.
pub fn note(text: &str) {
    // There is nowhere left to report a failure.
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// Refuses to overwrite one of the `inputs`.
pub fn spare_inputs(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<(), Diagnostic> {
    let existing = path.canonicalize().ok();
    match inputs
        .iter()
        .map(AsRef::as_ref)
        .find(|input| existing.is_some() && input.canonicalize().ok() == existing)
    {
        Some(input) => Err(Diagnostic::error(format!("the output would overwrite {}", input.display()))
            .help("choose another name for it")),
        None => Ok(()),
    }
}

/// For a report or a picture, which must also not replace any other model or snapshot.
pub fn protect(path: &Path, inputs: &[&Path]) -> Result<(), Diagnostic> {
    let is_model =
        path.extension().is_some_and(|extension| MODEL_EXTENSIONS.iter().any(|known| extension == *known));
    spare_inputs(path, &[inputs, if is_model { std::slice::from_ref(&path) } else { &[] }].concat())
}

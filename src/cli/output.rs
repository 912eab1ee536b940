//! Writing to the terminal and to files.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;

use super::paths;
use crate::text::escape::without_commands;
use crate::text::{Diagnostic, Diagnostics, write_atomically};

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
    print_commands(&without_commands(text))
}

/// For output that a CI service is meant to obey.
pub fn print_commands(text: &str) -> Result<(), Diagnostic> {
    send(anstream::stdout().lock(), text.as_bytes())
}

/// For what is no text.
pub fn print_bytes(bytes: &[u8]) -> Result<(), Diagnostic> {
    let stdout = std::io::stdout().lock();
    if stdout.is_terminal() {
        return Err(Diagnostic::error("the output is not text").help("name a file with --out"));
    }
    send(stdout, bytes)
}

fn send(mut stdout: impl Write, bytes: &[u8]) -> Result<(), Diagnostic> {
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// To the file of `--out`, or else to standard output.
pub fn deliver(out: Option<&Path>, text: &str) -> Result<(), Diagnostic> {
    out.map_or_else(|| print(text), |path| paths::protect(path).and_then(|()| write_atomically(path, text)))
}

pub fn complain(diagnostics: &Diagnostics) {
    note(&diagnostics.coloured());
}

/// Writes to standard error.
pub fn note(text: &str) {
    // There is nowhere left to report a failure.
    let _ = anstream::stderr().write_all(without_commands(text).as_bytes());
}

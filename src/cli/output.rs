//! Writing to the terminal and to files.

use std::io::{ErrorKind, Write};
use std::path::Path;

use crate::text::{Diagnostic, Diagnostics};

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

/// The file has its old content or all of the new, whenever the process is stopped.
pub fn write_atomically(path: &Path, content: &str) -> Result<(), Diagnostic> {
    let write = || {
        // Through a link, it is the target that is replaced.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return std::fs::write(path, content);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // `File::create_new` gives the usual permissions, where a temporary file's would be private.
        let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
        file.write_all(content.as_bytes())?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        file.as_file().sync_all()?;
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| Diagnostic::error(format!("cannot write {}: {cause}", path.display())))
}

//! Writing a file whole or not at all.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use super::Diagnostic;
use super::signals::uninterrupted;

/// The file has its old content or all of the new, whenever the process is stopped.
pub fn write_atomically(path: &Path, content: &str) -> Result<(), Diagnostic> {
    // Through a link, it is the target that is replaced.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let written = match target.metadata().ok() {
        Some(special) if !special.is_file() => std::fs::write(target, content),
        existing => uninterrupted(|| replace(&target, existing, content)),
    };
    match written {
        // A reader that has gone away is no error.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write {}: {cause}", path.display())))
        }
        _ => Ok(()),
    }
}

/// With the folders above it. That it is there is no error.
pub fn create_folder(folder: &Path) -> Result<(), Diagnostic> {
    std::fs::create_dir_all(folder)
        .map_err(|cause| Diagnostic::error(format!("cannot create {}: {cause}", folder.display())))
}

/// That it is not there is no error.
pub fn remove_file(path: &Path) -> Result<(), Diagnostic> {
    match std::fs::remove_file(path) {
        Err(cause) if path.exists() => {
            Err(Diagnostic::error(format!("cannot remove {}: {cause}", path.display())))
        }
        _ => Ok(()),
    }
}

/// Absolute and without `..`, whether or not it exists.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = resolved.pop(),
            Component::CurDir => {}
            _ => resolved.push(part),
        }
    }
    resolved
}

fn replace(path: &Path, existing: Option<Metadata>, content: &str) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `File::create_new` gives the usual permissions, where a temporary file's would be private.
    let mut file = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    file.as_file_mut().write_all(content.as_bytes())?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

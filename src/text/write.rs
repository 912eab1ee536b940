//! Writing a file whole or not at all.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use super::Diagnostic;
use super::signals::uninterrupted;

/// The file has its old content or all of the new, whenever the process is stopped.
pub fn write_atomically(path: &Path, content: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), Diagnostic> {
    write_if(path, content.as_ref(), || true).map(drop)
}

/// `may_replace` is asked at the last moment, and no other process replaces the file this way in between.
pub(super) fn write_if(
    path: &Path,
    content: &[u8],
    may_replace: impl FnOnce() -> bool,
) -> Result<bool, Diagnostic> {
    // Through a link, it is the target that is replaced.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let written = match target.metadata().ok() {
        Some(special) if !special.is_file() => std::fs::write(target, content).map(|()| true),
        existing => uninterrupted(|| replace(&target, existing, content, may_replace)),
    };
    match written {
        // A reader that has gone away is no error.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(true),
        written => {
            written.map_err(|cause| Diagnostic::error(format!("cannot write {}: {cause}", path.display())))
        }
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

fn replace(
    path: &Path,
    existing: Option<Metadata>,
    content: &[u8],
    may_replace: impl FnOnce() -> bool,
) -> io::Result<bool> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `File::create_new` gives the usual permissions, where a temporary file's would be private.
    let mut file = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    file.as_file_mut().write_all(content)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.as_file().sync_all()?;
    let _turn = lock(path)?;
    if !may_replace() {
        return Ok(false);
    }
    file.persist(path).map(|_| true).map_err(|failure| failure.error)
}

/// Until the result is dropped. A file that is not there, or a file system without locks, has none.
#[cfg(unix)]
fn lock(path: &Path) -> io::Result<Option<File>> {
    use std::os::fd::AsRawFd;
    let Ok(file) = File::open(path) else { return Ok(None) };
    // A writer holds it for a moment only. One that waits for ever could not be interrupted here.
    for _ in 0..500 {
        // SAFETY: the descriptor is open.
        let is_locked = unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } == 0;
        if is_locked || io::Error::last_os_error().kind() != ErrorKind::WouldBlock {
            return Ok(Some(file));
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Err(io::Error::other("another program has locked it"))
}

#[cfg(not(unix))]
fn lock(_: &Path) -> io::Result<Option<File>> {
    Ok(None)
}

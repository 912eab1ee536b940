//! Writing a file whole or not at all.

use std::io::Write;
use std::path::Path;

use super::Diagnostic;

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

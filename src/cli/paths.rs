//! Which files an output must not replace.

use std::path::Path;

use crate::text::{Diagnostic, is_read_only, resolved};

const MODEL_EXTENSIONS: [&str; 6] = ["props", "arch", "lts", "railml", "toml", "snap"];

/// Refuses to overwrite a file that is read-only or has been read. It is asked after all reading, and before any writing.
pub fn spare_inputs(path: &Path) -> Result<(), Diagnostic> {
    if is_read_only(path) {
        let error = Diagnostic::error(format!("cannot write {}: it is read-only", path.display()));
        return Err(error.help("allow writing, or choose another name"));
    }
    if super::workspace().has_read(path) { Err(would_overwrite(path)) } else { Ok(()) }
}

/// For a report or a picture, which must also not replace any other model or snapshot.
pub fn protect(path: &Path) -> Result<(), Diagnostic> {
    let is_model =
        path.extension().is_some_and(|extension| MODEL_EXTENSIONS.iter().any(|known| extension == *known));
    if is_model && path.exists() { Err(would_overwrite(path)) } else { spare_inputs(path) }
}

/// Refuses outputs of which one would replace another, or the file that standard output goes to.
pub fn distinct<'a>(outputs: impl Iterator<Item = &'a Path>) -> Result<(), Diagnostic> {
    let identity = |path: &Path| {
        let in_folder = || Some(resolved(path).parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| resolved(path))
    };
    let mut seen = Vec::from_iter(Path::new("/dev/stdout").canonicalize());
    // A terminal or a pipe takes one after the other.
    for path in outputs.filter(|path| path.is_file() || !path.exists()) {
        if seen.contains(&identity(path)) {
            let error =
                Diagnostic::error(format!("two outputs go to {}, and one would be lost", path.display()));
            return Err(error.help("give each a file of its own"));
        }
        seen.push(identity(path));
    }
    Ok(())
}

fn would_overwrite(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("the output would overwrite {}", path.display()))
        .help("choose another name for it")
}

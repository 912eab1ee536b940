//! Where an input is looked for, and which files an output must not replace.

use std::path::{Path, PathBuf};

use crate::text::{Diagnostic, Source};

const MODEL_EXTENSIONS: [&str; 6] = ["props", "arch", "lts", "railml", "toml", "snap"];

/// A bare file name that is not in the current folder is looked for in `properties/`.
pub fn locate(path: &Path) -> PathBuf {
    let fallback = Path::new("properties").join(path);
    if path.components().count() == 1 && !path.exists() && fallback.exists() { fallback } else { path.into() }
}

/// Refuses to overwrite a file that has been read. It is asked after all reading, and before any writing.
pub fn spare_inputs(path: &Path) -> Result<(), Diagnostic> {
    if Source::was_read(path) { Err(would_overwrite(path)) } else { Ok(()) }
}

/// For a report or a picture, which must also not replace any other model or snapshot.
pub fn protect(path: &Path) -> Result<(), Diagnostic> {
    let is_model =
        path.extension().is_some_and(|extension| MODEL_EXTENSIONS.iter().any(|known| extension == *known));
    if is_model && path.exists() { Err(would_overwrite(path)) } else { spare_inputs(path) }
}

fn would_overwrite(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("the output would overwrite {}", path.display()))
        .help("choose another name for it")
}

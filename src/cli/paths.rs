//! Where an input is looked for, and which files an output must not replace.

use std::path::{Path, PathBuf};

use crate::text::Diagnostic;

const MODEL_EXTENSIONS: [&str; 6] = ["props", "arch", "lts", "railml", "toml", "snap"];

/// A bare file name that is not in the current folder is looked for in `properties/`.
pub fn locate(path: &Path) -> PathBuf {
    let fallback = Path::new("properties").join(path);
    if path.components().count() == 1 && !path.exists() && fallback.exists() { fallback } else { path.into() }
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

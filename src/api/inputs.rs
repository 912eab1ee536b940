//! What every job starts from: where its files are, and the values given to constants.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::import::Profile;
use crate::requirement::Requirement;
use crate::spec::{self, Loaded, Spec};
use crate::text::{Diagnostic, Diagnostics, Workspace};

#[derive(Clone, Default)]
pub struct Inputs {
    pub workspace: Workspace,
    pub settings: Vec<(String, i64)>,
}

/// A spec, and the name of the file it was read from.
pub struct SpecFile {
    pub name: String,
    pub spec: Spec,
}

impl Inputs {
    /// An error for each setting that names none of the `declared` constants.
    pub fn undeclared(&self, declared: &[&str]) -> impl Iterator<Item = Diagnostic> {
        spec::undeclared_settings(&self.settings, declared)
    }

    pub fn load(&self, path: &Path) -> Result<SpecFile, Diagnostics> {
        Ok(self.load_all(&[path.into()])?.remove(0))
    }

    /// A layout's library with the user's own spec. An edited copy of the library replaces it.
    pub fn load_extending(&self, profile: Profile, own: Option<&Path>) -> Result<Loaded, Diagnostics> {
        let own = own.map(|path| self.workspace.locate(path));
        let alone = own.as_ref().and_then(|path| Spec::load(&self.workspace, path, &self.settings).ok());
        let mut loaded = match alone.filter(|alone| profile.is_declared_by(&alone.spec)) {
            Some(alone) => alone,
            None => {
                Spec::extending_within(&self.workspace, profile.library(), own.as_deref(), &self.settings)?
            }
        };
        let constants = loaded.spec.constant_names.iter().map(String::as_str).collect_vec();
        loaded.warnings.extend(self.undeclared(&constants));
        if loaded.warnings.has_errors() { Err(loaded.warnings) } else { Ok(loaded) }
    }

    /// Shows the warnings. Fails with the errors of all files.
    pub fn load_all(&self, paths: &[PathBuf]) -> Result<Vec<SpecFile>, Diagnostics> {
        let (mut files, mut diagnostics) = (Vec::new(), Diagnostics::default());
        for path in paths {
            let path = self.workspace.locate(path);
            match Spec::load(&self.workspace, &path, &self.settings) {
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
        self.workspace.warn(&diagnostics);
        Ok(files)
    }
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

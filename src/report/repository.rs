//! The files of results as a CI service knows them: by their paths from the root of the repository.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::text::{Source, Workspace, resolved};

#[derive(Default)]
pub struct Repository {
    /// What the paths of results are relative to, from where the command was given.
    folder: PathBuf,
    sources: RefCell<FxHashMap<String, Option<Arc<Source>>>>,
}

/// The nearest folder, at or above an absolute path, that git keeps.
pub fn root_above(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.join(".git").exists())
}

/// With the separator of a URL.
pub fn portable(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

impl Repository {
    pub fn seen_from(folder: &Path) -> Self {
        Self { folder: folder.into(), ..Self::default() }
    }

    /// Outside a repository, it is the path from where the command was given.
    pub fn path_of(&self, file: &str) -> String {
        let given = self.folder.join(file);
        let (whole, start) = (resolved(&given), resolved(&self.folder));
        let root = root_above(&start).or_else(|| root_above(&whole));
        portable(root.and_then(|root| whole.strip_prefix(root).ok()).unwrap_or(&given))
    }

    /// Counted from 1. `None` if the file can no longer be read.
    pub fn line(&self, file: &str, number: usize) -> Option<String> {
        let path = self.folder.join(file);
        let read = || path.is_file().then(|| Workspace::default().read(&path).ok()).flatten();
        let source = self.sources.borrow_mut().entry(file.into()).or_insert_with(read).clone()?;
        source.line(number).map(String::from)
    }
}

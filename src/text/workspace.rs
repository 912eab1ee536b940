//! Where a job finds its files, how it decodes them, and who hears its warnings. Nothing of this is process-wide.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::decode::{Decoded, decode, tidied};
use super::{CodePage, Diagnostic, Diagnostics, Source, archive, resolved};

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Files in memory, which hide those of the same paths.
#[derive(Clone, Default)]
pub struct Overlay(BTreeMap<PathBuf, Arc<[u8]>>);

impl Overlay {
    pub fn insert(&mut self, path: &Path, content: Vec<u8>) {
        self.0.insert(resolved(path), content.into());
    }

    fn get(&self, path: &Path) -> Option<&[u8]> {
        self.0.get(&resolved(path)).map(Arc::as_ref)
    }
}

impl fmt::Debug for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

type Listener = dyn Fn(&Diagnostics) + Send + Sync;

/// By default it is the current folder, code pages are guessed, and nobody listens.
#[derive(Clone, Default)]
pub struct Workspace {
    /// What the names of files are relative to.
    folder: PathBuf,
    /// Of the files that are not in Unicode.
    pub(super) code_page: Option<CodePage>,
    listener: Option<Arc<Listener>>,
    overlay: Overlay,
    /// By their canonical paths, so that no output replaces one.
    read: Arc<Mutex<BTreeSet<PathBuf>>>,
    caveats: Arc<Mutex<BTreeSet<String>>>,
}

impl Workspace {
    pub fn new(code_page: Option<CodePage>, listener: impl Fn(&Diagnostics) + Send + Sync + 'static) -> Self {
        Self { code_page, listener: Some(Arc::new(listener)), ..Self::default() }
    }

    pub fn with_overlay(self, overlay: Overlay) -> Self {
        Self { overlay, ..self }
    }

    pub fn has(&self, name: &Path) -> bool {
        self.path(name).exists() || self.overlay.get(&self.path(name)).is_some()
    }

    /// The same, with names relative to another folder.
    pub fn within(&self, folder: &Path) -> Self {
        Self { folder: self.path(folder), ..self.clone() }
    }

    /// The same, for a job that is to have only its own [caveats](Self::caveats).
    pub fn for_one_job(&self) -> Self {
        Self { caveats: Arc::default(), ..self.clone() }
    }

    /// What was guessed or passed over in reading the files so far.
    pub fn caveats(&self) -> Vec<String> {
        self.caveats.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// Where the system finds the file of this name.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.join(name)
    }

    /// A bare file name that is not in the folder is looked for in `properties/`.
    pub fn locate(&self, name: &Path) -> PathBuf {
        let fallback = Path::new("properties").join(name);
        let is_there = name.components().count() == 1 && !self.has(name) && self.has(&fallback);
        if is_there { fallback } else { name.into() }
    }

    pub fn warn(&self, warnings: &Diagnostics) {
        self.listener.iter().for_each(|listener| listener(warnings));
    }

    /// The one way a file enters the program.
    pub fn read(&self, name: &Path) -> Result<Arc<Source>, Diagnostic> {
        self.source(name, self.bytes(name)?)
    }

    /// Of a file that the user names.
    pub fn find(&self, name: &Path) -> Result<Arc<Source>, Diagnostic> {
        self.read(&self.locate(name))
    }

    /// By whatever path. A terminal or a pipe does not count.
    pub fn has_read(&self, name: &Path) -> bool {
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        self.path(name).canonicalize().is_ok_and(|path| path.is_file() && read.contains(&path))
    }

    pub(super) fn bytes(&self, name: &Path) -> Result<Vec<u8>, Diagnostic> {
        if let Some(content) = self.overlay.get(&self.path(name)) {
            return Ok(content.into());
        }
        let too_large = || unreadable(name, "it is larger than the limit of 1 GiB");
        let file = std::fs::File::open(self.path(name)).map_err(|cause| unreadable(name, cause))?;
        self.read.lock().unwrap_or_else(PoisonError::into_inner).extend(self.path(name).canonicalize());
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| unreadable(name, cause))?;
        if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
    }

    /// As if a file of this name held these bytes.
    pub fn source(&self, path: &Path, mut bytes: Vec<u8>) -> Result<Arc<Source>, Diagnostic> {
        let (name, mut caveats) = (path.display().to_string(), Diagnostics::default());
        if archive::is_packed(&bytes) {
            let unpacked =
                archive::unpack(&bytes, MAX_FILE_BYTES).map_err(|cause| unreadable(path, cause))?;
            let passed_over =
                unpacked.passed_over.iter().map(|file| format!("{file:?} in {name} is not read"));
            caveats.extend(passed_over.map(Diagnostic::warning));
            bytes = unpacked.bytes;
        }
        let undecodable = |cause| unreadable(path, cause).help("save it as UTF-8 text");
        let Decoded { text, encoding, is_doubtful, .. } =
            decode(bytes, self.code_page).map_err(undecodable)?;
        let text = tidied(text).map_err(undecodable)?;
        if text.starts_with("version https://git-lfs.github.com/spec/") {
            let help = "fetch the file with `git lfs pull`; in GitHub Actions, check out with `lfs: true`";
            return Err(unreadable(path, "it is a Git LFS pointer, not the file itself").help(help));
        }
        if is_doubtful {
            let warning =
                Diagnostic::warning(format!("{name} is not UTF-8, and was read as {}", encoding.name()));
            caveats.push(warning.help("save it as UTF-8, or name its code page with --encoding"));
        }
        self.warn(&caveats);
        self.caveats
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(caveats.messages().map(Into::into));
        Ok(Source::within(self, name, text, caveats.into_iter().last()))
    }
}

fn unreadable(name: &Path, cause: impl fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read {}: {cause}", name.display()))
}

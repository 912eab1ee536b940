//! A decoded file, and places in it.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Diagnostic;
use super::decode::decode;

const MAX_FILE_BYTES: u64 = 1 << 30;

/// By their canonical paths, so that no output replaces one.
static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub struct Source {
    /// The path as the user would write it.
    pub name: String,
    pub text: String,
    /// The warning that was given when its code page was guessed.
    pub caveat: Option<Diagnostic>,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), caveat: None, line_starts: OnceLock::new() })
    }

    /// The one way a file enters the program.
    pub fn read(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        let name = path.display().to_string();
        let unreadable = |cause: &dyn fmt::Display| Diagnostic::error(format!("cannot read {name}: {cause}"));
        let too_large = || unreadable(&"it is larger than the limit of 1 GiB");
        let file = std::fs::File::open(path).map_err(|cause| unreadable(&cause))?;
        READ.lock().unwrap_or_else(PoisonError::into_inner).extend(path.canonicalize());
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| unreadable(&cause))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut caveat = None;
        let text = decode(&name, bytes, &mut caveat)
            .map_err(|cause| unreadable(&cause).help("save it as UTF-8 text"))?;
        Ok(Arc::new(Self { name, text, caveat, line_starts: OnceLock::new() }))
    }

    /// Whether this process has read the file, by whatever path. A terminal or a pipe does not count.
    pub fn was_read(path: &Path) -> bool {
        let read = READ.lock().unwrap_or_else(PoisonError::into_inner);
        path.canonicalize().is_ok_and(|path| path.is_file() && read.contains(&path))
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span { source: Arc::clone(self), range }
    }

    /// The line of a byte offset, counted from 1.
    pub fn line_at(&self, offset: usize) -> usize {
        let starts = self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(breaks).collect()
        });
        starts.partition_point(|&start| start <= offset)
    }
}

/// A range of bytes in a file.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn line(&self) -> usize {
        self.source.line_at(self.range.start)
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    /// From the start of this span to the end of `last`.
    pub fn to(&self, last: &Span) -> Span {
        self.source.span(self.range.start..last.range.end)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

//! A decoded file, and places in it.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::decode::{Decoded, decode, tidied};
use super::{Diagnostic, archive, code_page};

const MAX_FILE_BYTES: u64 = 1 << 30;

/// By their canonical paths, so that no output replaces one.
static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub struct Source {
    /// The path as the user would write it.
    pub name: String,
    pub text: String,
    /// The last warning that was given as it was read.
    pub caveat: Option<Diagnostic>,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), caveat: None, line_starts: OnceLock::new() })
    }

    /// The one way a file enters the program.
    pub fn read(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        Self::of_bytes(path, Self::bytes(path)?)
    }

    pub(super) fn bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
        let too_large = || unreadable(path, "it is larger than the limit of 1 GiB");
        let file = std::fs::File::open(path).map_err(|cause| unreadable(path, cause))?;
        READ.lock().unwrap_or_else(PoisonError::into_inner).extend(path.canonicalize());
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| unreadable(path, cause))?;
        if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
    }

    pub fn of_bytes(path: &Path, mut bytes: Vec<u8>) -> Result<Arc<Self>, Diagnostic> {
        let (name, mut caveats) = (path.display().to_string(), Vec::new());
        if archive::is_packed(&bytes) {
            let unpacked =
                archive::unpack(&bytes, MAX_FILE_BYTES).map_err(|cause| unreadable(path, cause))?;
            let passed_over =
                unpacked.passed_over.iter().map(|file| format!("{file:?} in {name} is not read"));
            caveats.extend(passed_over.map(Diagnostic::warning));
            bytes = unpacked.bytes;
        }
        let undecodable = |cause| unreadable(path, cause).help("save it as UTF-8 text");
        let Decoded { text, encoding, is_doubtful, .. } = decode(bytes).map_err(undecodable)?;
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
        caveats.iter().for_each(code_page::warn);
        Ok(Arc::new(Self { name, text, caveat: caveats.pop(), line_starts: OnceLock::new() }))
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
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// Counted from 1, and without its end.
    pub fn line(&self, number: usize) -> Option<&str> {
        let (starts, text) = (self.line_starts(), &self.text);
        Some(&text[*starts.get(number.checked_sub(1)?)?..starts.get(number).map_or(text.len(), |next| next - 1)])
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(breaks).collect()
        })
    }
}

fn unreadable(path: &Path, cause: impl fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read {}: {cause}", path.display()))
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

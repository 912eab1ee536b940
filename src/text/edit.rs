//! Changes a user's file in place, and leaves as it was all that is not changed.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use encoding_rs::{UTF_16BE, UTF_16LE};
use similar::{Algorithm, DiffOp};

use super::decode::{Decoded, decode};
use super::write::write_if;
use super::{Diagnostic, Source, Workspace, archive};

/// After this, some unchanged lines are written anew.
const DIFF_TIME: Duration = Duration::from_secs(2);

/// A file as it was when it was read.
pub struct Editable {
    pub source: Arc<Source>,
    path: PathBuf,
    bytes: Vec<u8>,
}

impl Editable {
    pub fn read(workspace: &Workspace, name: &Path) -> Result<Self, Diagnostic> {
        let (bytes, path) = (workspace.bytes(name)?, &workspace.path(name));
        let refusal = |why| Diagnostic::error(format!("cannot change {}: {why}", path.display()));
        if archive::is_packed(&bytes) {
            return Err(refusal("it is an archive").help("write the result to another file with --out"));
        }
        if is_read_only(path) {
            return Err(refusal("it is read-only").help("allow writing, or name another file with --out"));
        }
        Ok(Self { source: workspace.source(name, bytes.clone())?, path: path.into(), bytes })
    }

    /// `text` is the source's with some lines changed. It is refused if the file has changed meanwhile.
    pub fn replace(&self, text: &str) -> Result<(), Diagnostic> {
        let refusal = |why: &str| Diagnostic::error(format!("cannot change {}: {why}", self.path.display()));
        let original = decode(self.bytes.clone(), self.source.workspace.code_page)
            .map_err(|cause| refusal(&cause.to_string()))?;
        let bytes =
            encoded(&original, &as_saved(&original.text, &self.source.text, text)).ok_or_else(|| {
                refusal(&format!("a new name cannot be written in {}", original.encoding.name()))
                    .help("save the file as UTF-8 first")
            })?;
        let is_as_read =
            || !is_read_only(&self.path) && std::fs::read(&self.path).is_ok_and(|now| now == self.bytes);
        match write_if(&self.path, &bytes, is_as_read)? {
            true => Ok(()),
            false => {
                Err(refusal("it has changed since it was read").help("nothing was written; run this again"))
            }
        }
    }
}

/// Whatever the user's privileges: it is the file's mark that tells the intent.
pub fn is_read_only(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().readonly())
}

/// `new`, with each line that it shares with `old` as `saved` has it, and the others ended as the first is there.
fn as_saved(saved: &str, old: &str, new: &str) -> String {
    let ends = saved
        .match_indices(['\r', '\n'])
        .filter(|&(at, end)| end == "\n" || !saved[at + 1..].starts_with('\n'));
    let mut start = 0;
    let mut lines: Vec<_> = ends.map(|(at, _)| &saved[std::mem::replace(&mut start, at + 1)..=at]).collect();
    let end = lines.first().map_or("\n", |line| &line[line.trim_end_matches(['\r', '\n']).len()..]);
    let last = format!("{}{end}", saved[start..].trim_end_matches('\u{1a}'));
    lines.push(&last);
    let (old, new): (Vec<_>, Vec<_>) = (old.lines().collect(), new.lines().collect());
    let deadline = Instant::now().checked_add(DIFF_TIME);
    let mut text = String::with_capacity(saved.len());
    for change in similar::capture_diff_slices_deadline(Algorithm::Patience, &old, &new, deadline) {
        match change {
            DiffOp::Equal { .. } => text.extend(lines[change.old_range()].iter().copied()),
            _ => text.extend(new[change.new_range()].iter().flat_map(|&line| [line, end])),
        }
    }
    text
}

/// `None` if the code page lacks a character.
fn encoded(original: &Decoded, text: &str) -> Option<Vec<u8>> {
    let text = if original.has_mark { format!("\u{feff}{text}") } else { text.into() };
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    // The crate writes no UTF-16.
    match original.encoding {
        encoding if encoding == UTF_16LE => Some(utf16(u16::to_le_bytes)),
        encoding if encoding == UTF_16BE => Some(utf16(u16::to_be_bytes)),
        encoding => {
            Some(encoding.encode(&text)).filter(|(_, _, lacks)| !lacks).map(|(bytes, ..)| bytes.into())
        }
    }
}

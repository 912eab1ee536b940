//! A decoded file, and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::{Diagnostic, Workspace};

pub struct Source {
    /// The path as the user would write it.
    pub name: String,
    pub text: String,
    /// The last warning that was given as it was read.
    pub caveat: Option<Diagnostic>,
    /// Where the files that it names are found.
    pub workspace: Workspace,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Self::within(&Workspace::default(), name.into(), text.into(), None)
    }

    pub fn within(
        workspace: &Workspace,
        name: String,
        text: String,
        caveat: Option<Diagnostic>,
    ) -> Arc<Self> {
        Arc::new(Self { name, text, caveat, workspace: workspace.clone(), line_starts: OnceLock::new() })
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
        Some(
            &text[*starts.get(number.checked_sub(1)?)?
                ..starts.get(number).map_or(text.len(), |next| next - 1)],
        )
    }

    /// Counted from 1. It is empty if there is no such line.
    pub fn span_of_line(self: &Arc<Self>, number: usize) -> Span {
        let start = self.line_starts().get(number.wrapping_sub(1)).copied().unwrap_or(0);
        self.span(start..start + self.line(number).map_or(0, str::len))
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(breaks).collect()
        })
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

//! Input files: their encodings, places in them, and complaints about them.

mod decode;
mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Diagnostics, closest};
pub use source::{Source, Span};

/// "1 fact", "2 facts".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

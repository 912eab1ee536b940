//! Files: their encodings, places in them, complaints about them, and writing them.

mod decode;
mod diagnostic;
pub mod escape;
mod source;
mod write;

pub use diagnostic::{Diagnostic, Diagnostics, closest};
pub use source::{Source, Span};
pub use write::write_atomically;

/// "1 fact", "2 facts".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

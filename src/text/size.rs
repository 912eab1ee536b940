//! Bounds on a file that is parsed into a tree, which takes many times the room of its text.

use super::{Diagnostic, Source, Span};

/// Of a `.props` or FSP file.
pub const MAX_TOKENS: usize = 10_000_000;
const MAX_TOML_MIB: usize = 64;

pub fn too_many_tokens(first_beyond: &Span) -> Diagnostic {
    let message = format!("the file has more than the limit of {MAX_TOKENS} words and signs");
    Diagnostic::error(message).at(first_beyond)
}

pub fn check_toml(source: &Source) -> Result<(), Diagnostic> {
    if source.text.len() <= MAX_TOML_MIB << 20 {
        return Ok(());
    }
    Err(Diagnostic::error(format!("{} is larger than the limit of {MAX_TOML_MIB} MiB for TOML", source.name)))
}

//! Files: their encodings, places in them, complaints about them, and writing them.

mod code_page;
mod decode;
mod diagnostic;
pub mod escape;
mod normalise;
mod prose;
mod signals;
pub mod size;
mod source;
mod write;

pub use code_page::{CodePage, LegacyFiles};
#[cfg(fuzzing)]
pub use decode::decode;
pub use diagnostic::{Diagnostic, Diagnostics, closest};
pub use normalise::normalised;
pub use prose::{WIDTH, counted, listed, wrapped};
pub use source::{Source, Span};
pub use write::{create_folder, remove_file, resolved, write_atomically};

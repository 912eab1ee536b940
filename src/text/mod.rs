//! Files: their encodings, places in them, complaints about them, and writing them.

mod archive;
mod code_page;
mod decode;
mod diagnostic;
mod edit;
pub mod escape;
mod normalise;
mod prose;
mod signals;
pub mod size;
mod source;
mod workspace;
mod write;

pub use code_page::CodePage;
pub use diagnostic::{Diagnostic, Diagnostics, closest};
pub use edit::{Editable, is_read_only};
pub use normalise::normalised;
pub use prose::{WIDTH, counted, listed, wrapped};
pub use source::{Source, Span};
pub use workspace::{Overlay, Workspace};
pub use write::{create_folder, remove_file, resolved, write_atomically};

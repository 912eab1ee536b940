//! From grammars to their members and back.

mod derivation;
mod members;
mod plain;
mod work;

pub use derivation::{Application, Derivation, Derived};
pub use members::{Member, Members, members};
pub use work::Stop;

/// The most facts, and the most steps, of a member that is written out.
pub const MAX_DERIVATION: usize = 20_000_000;

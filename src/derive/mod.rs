//! From grammars to their members and back.

mod bounds;
mod completion;
mod derivation;
mod members;
mod membership;
mod plain;
mod views;
mod work;

pub use completion::complete;
pub use derivation::{Application, Derivation, Derived};
pub use members::{Member, Members, members};
pub use membership::{Recogniser, architecture_in, membership};
pub use views::{StyleMembers, style_members};
pub use work::{Stop, Work};

/// The most facts, and the most steps, of a member that is written out.
pub const MAX_DERIVATION: usize = 20_000_000;

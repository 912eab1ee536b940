//! From grammars to their members and back.

mod bounds;
mod completion;
mod derivation;
mod members;
mod membership;
mod plain;
mod random;
mod views;

pub use completion::complete;
pub use derivation::{Application, Derivation, Derived};
pub use members::members;
pub use membership::{NodeProfile, Recogniser, architecture_in, membership, node_profiles};
pub use random::{Sampler, random_member};
pub use views::{shared_relations, style_members};

/// The most facts, and the most steps, of a member that is written out.
pub const MAX_DERIVATION: usize = 20_000_000;

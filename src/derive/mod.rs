//! From grammars to their members and back.

mod derivation;

pub use derivation::{Application, Derivation, Derived};

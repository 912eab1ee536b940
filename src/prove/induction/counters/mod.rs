//! The integer half of a proof: what each state's subgraphs add to the counters.

mod cone;
mod invariant;
mod obligations;
mod parikh;
mod polyhedron;

pub use invariant::{Dimension, Invariant};
pub use obligations::{Encoding, constant_symbol, declared_constants};
pub use parikh::{Parikh, Uses};

//! The integer half of a search: what each state's subgraphs add to the counters.

mod cone;
mod invariant;
mod parikh;
mod polyhedron;

pub use invariant::Invariant;
pub use parikh::{Uses, smallest_violation};

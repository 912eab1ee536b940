//! Finite systems as guarded commands over a Boolean circuit, and a SAT solver for local questions about them.

pub mod aiger;
mod circuit;
mod solver;
mod system;
#[cfg(test)]
mod tests;

pub use circuit::{Circuit, Clause, Lit, Node, Substitution};
pub use solver::Solver;
pub use system::{Action, ActionId, System, Violation};

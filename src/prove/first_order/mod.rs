//! Searches behind claims about all finite architectures, of no style: `RULE preserves P, Q` and `P, Q consistent`.
//!
//! Both come down to a [`Problem`](crate::logic::step::Problem): is there an architecture with some properties, on
//! which a step of a rule breaks one? "No" rests on an unsatisfiable query. "Yes" rests on [`replay`], which evaluates
//! what the model finders, [`finite`] and [`small`](super::systems::small), have found and trusts nothing of it.
//! The question is undecidable, so there are problems on which neither succeeds.

mod consistency;
mod entailment;
mod finite;
mod invariant;
pub mod methods;
mod replay;
mod search;
#[cfg(test)]
mod tests;

pub use consistency::consistent;
pub use entailment::{contradict, premises_needed, validity};
pub use invariant::rule_preserves;
pub use replay::Candidate;

//! Claims about all finite architectures, of no style: `RULE preserves P, Q` and `P, Q consistent`.
//!
//! Both come down to a [`problem`]: is there an architecture with some properties, on which a step of a rule
//! breaks one? "No" rests on an unsatisfiable query from [`unbounded`], which every solution of any size would
//! satisfy. "Yes" rests on [`scene`], which evaluates what [`finite`] has found and trusts nothing of it.
//! The question is undecidable, so there are problems on which neither succeeds.

mod consistency;
mod context;
mod encode;
mod finite;
mod invariant;
mod problem;
mod scene;
mod search;
mod term;
#[cfg(test)]
mod tests;
mod trigger;
mod unbounded;

pub use consistency::consistent;
pub use invariant::rule_preserves;

//! The applications of a rule to the members of a grammar, as finitely many [`case`]s.
//!
//! A case is a sentential [`form`] in which the matched facts are explicit, and [`segment`]s (derivation contexts)
//! stand for what lies between them. The grammar with its segments is a [`system`] of inductive definitions, as in
//! cyclic proofs of entailment (Brotherston, 2005). `docs/preservation.md` has the argument in full.

pub mod case;
pub mod count;
pub mod form;
pub mod guard;
pub mod kinds;
mod multiplicity;
pub mod reading;
pub mod segment;
pub mod system;
pub mod unfolding;

use super::Halt;

pub const TOO_LARGE: Halt = Halt::Outside("the grammar or the rule is too large");

//! What formulas, grammars and rules mean, in the forms that proofs are about. A proof trusts all of it.
//!
//! Nothing here searches or decides. The provers use it to look for evidence, and the kernel to check that.
//!
//! | Module | Turns |
//! |---|---|
//! | [`normal`] | a property into miniscoped negation normal form |
//! | [`automaton`] | a grammar and such a form into a tree automaton with counters |
//! | [`forms`] | a grammar and a rule into cases, which are sentential forms |
//! | [`step`] | properties and a step of a rule into a query for a solver |
//! | [`start`] | what a system says of its starts into properties |
//! | [`transfer`] | says when a property of one view holds of the whole style |

pub mod automaton;
pub mod forms;
pub mod normal;
pub mod start;
pub mod step;
pub mod transfer;

use crate::budget::{Spent, Stop};
use crate::smt::{Term, Terms, Type};
use crate::spec::{Comparison, Sort};

/// Why some reasoning ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Stop(Stop),
    /// The next step would differ from one value of the constants of a `for` to another.
    Unsettled,
    /// What puts the claim outside the method.
    Outside(&'static str),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<Spent> for Halt {
    fn from(spent: Spent) -> Self {
        Self::Stop(spent.into())
    }
}

impl From<crate::datalog::Halt> for Halt {
    fn from(halt: crate::datalog::Halt) -> Self {
        Self::Stop(halt.into())
    }
}

pub fn type_of(sort: Sort) -> Type {
    match sort {
        Sort::Node => Type::Node,
        Sort::Int => Type::Int,
        Sort::Text => Type::Text,
    }
}

fn compared(terms: &mut Terms, left: Term, comparison: Comparison, right: Term) -> Term {
    match comparison {
        Comparison::Equal => terms.equal(left, right),
        Comparison::NotEqual => terms.differ(left, right),
        Comparison::Less => terms.less(left, right),
        Comparison::AtMost => terms.at_most(left, right),
        Comparison::Greater => terms.less(right, left),
        Comparison::AtLeast => terms.at_most(right, left),
    }
}

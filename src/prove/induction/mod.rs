//! Decides `STYLE satisfies PROPERTY` for one grammar, by induction over its productions.
//!
//! The property is negated and split into cases ([`goal`]). For each case, every subgraph that a
//! nonterminal derives has a finite summary and integer counters ([`summary`]), and both compose along a
//! production ([`steps`]). The [`table`] of all summaries is a least fixpoint.
//!
//! `proved` needs a closed table for every case, and one of three things:
//! - no summary of the start symbol allows a violation;
//! - Z3 finds a linear invariant of the counters inductive, and at odds with every violation;
//! - Z3 finds that no numbers of uses of the table's rows add up to a violation.
//!
//! Wherever a summary loses information it allows more violations, never fewer. So each of the three
//! covers members of every size, and the smallest violation that a table allows is a lower bound on
//! counterexamples. A counterexample is replayed and evaluated before it is believed.
//!
//! Where all that fails, members are enumerated. That proves the claim only of a style that runs out of them.

mod affine;
mod closure;
mod counters;
mod explain;
mod fixed;
mod given;
mod goal;
mod proof;
mod ranged;
mod steps;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod witness;

use crate::budget::Spent;
use crate::datalog::Halt;
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Member};

/// How much work a table may take in each round: first little, so that an easy answer comes quickly by any method.
const ROUNDS: &[usize] = &[250_000, 5_000_000];

/// The work spent on trying the smallest members before anything else.
const FIRST_LOOK: usize = 20_000;

/// The property may mention any relation, but no node by name.
pub fn decide(task: &Task, grammar: GrammarId, property: &Property) -> Decision {
    decide_in(task, grammar, property, ROUNDS)
}

/// For a caller with many small questions.
pub fn decide_briefly(task: &Task, grammar: GrammarId, property: &Property) -> Decision {
    decide_in(task, grammar, property, &ROUNDS[..1])
}

fn decide_in(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Decision {
    let least = task.least_constants();
    match witness::among_smallest(&task.at(&least), grammar, property, FIRST_LOOK, None) {
        (Some(member), _) => {
            Decision::refuted(Counterexample::Member(Member { constants: task.chosen(&least), ..member }))
        }
        (None, _) => by_induction(task, grammar, property, rounds),
    }
}

fn by_induction(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Decision {
    // Multiplicities never fall within a `for`, so no values allow more derivations than the least.
    let least = task.least_constants();
    let definition = &task.spec.grammars[grammar];
    if !definition.analyse(&least).productive[definition.start] {
        return Decision::vacuous(format!(
            "{} has no member: no derivation from its start symbol ever ends.",
            definition.name
        ));
    }
    let decide = if task.ranges.is_empty() { fixed::decide } else { ranged::decide };
    decide(task, grammar, property, rounds)
}

/// Why an attempt ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Obstacle {
    OutOfTime,
    TooManySummaries,
    /// The table allows a violation that is none.
    LostCount,
    NoInvariant,
    /// The smallest violation has this many facts.
    TooLargeToShow(u64),
    /// What puts the claim outside the method.
    Outside(&'static str),
}

impl From<Spent> for Obstacle {
    fn from(_: Spent) -> Self {
        Self::OutOfTime
    }
}

impl From<Halt> for Obstacle {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Time => Self::OutOfTime,
            Halt::Memory => Self::Outside(
                "a member that seems to violate it relates too many pairs of nodes to confirm that",
            ),
        }
    }
}

impl Obstacle {
    /// The cause, how far the search went, and what to try.
    fn decision(self, searched: &str) -> Decision {
        let (cause, advice) = match self {
            Self::OutOfTime => ("The time ran out.".into(), "Try a larger --timeout."),
            Self::TooManySummaries => (
                "The property tells too many kinds of subgraph apart.".into(),
                "Try splitting it, with fewer variables in each part.",
            ),
            Self::LostCount => (
                "A comparison under an inner quantifier has counts that grow without a fixed bound.".into(),
                "Try to bind its variables by the outermost `forall`, or to compare it with a number.",
            ),
            Self::NoInvariant => (
                "No linear invariant was found that implies the property.".into(),
                "Try a weaker property, or fixed values of the constants.",
            ),
            Self::TooLargeToShow(facts) => (
                format!(
                    "The property seems to fail, but the counterexample ({facts} facts or more) is too large to confirm."
                ),
                "Try smaller numbers or constants.",
            ),
            Self::Outside(cause) => (
                format!("The claim is outside the method: {cause}."),
                "Try a simpler form, or fixed values of the constants.",
            ),
        };
        Decision::unknown(itertools::join(
            [&cause, searched, advice].iter().filter(|sentence| !sentence.is_empty()),
            " ",
        ))
    }
}

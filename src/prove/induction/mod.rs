//! Searches for a proof of `STYLE satisfies PROPERTY` for one grammar, by induction over its productions.
//!
//! The property is negated and split into cases. For each, the search builds the tree [`automaton`] of all summaries
//! ([`table`]) and, where integers matter, guesses a linear invariant of its [`counters`].
//!
//! The automaton errs only towards accepting, so the smallest derivation that it accepts is a lower bound on
//! counterexamples. A counterexample is replayed and evaluated before it is believed.
//!
//! Where all that fails, members are enumerated. That proves the claim only of a style that runs out of them.
//!
//! [`automaton`]: crate::logic::automaton

mod counters;
mod explain;
mod fixed;
mod proof;
mod ranged;
mod table;
#[cfg(test)]
mod tests;
mod witness;

use super::{Outcome, first_order};
use crate::budget::{Spent, Stop};
use crate::datalog;
use crate::kernel::evidence::Induction;
use crate::logic::Halt;
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::verdict::{Counterexample, Member};

pub type Found = Outcome<Induction>;

/// How much work a table may take in each round: first little, so that an easy answer comes quickly by any method.
const ROUNDS: &[usize] = &[250_000, 5_000_000];

/// The work spent on trying the smallest members before anything else.
const FIRST_LOOK: usize = 20_000;

/// The property may mention any relation, but no node by name.
pub fn decide(task: &Task, grammar: GrammarId, property: &Property) -> Found {
    decide_in(task, grammar, property, ROUNDS)
}

/// For a caller with many small questions.
pub fn decide_briefly(task: &Task, grammar: GrammarId, property: &Property) -> Found {
    decide_in(task, grammar, property, &ROUNDS[..1])
}

fn decide_in(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Found {
    let least = task.least_constants();
    match witness::among_smallest(&task.at(&least), grammar, property, FIRST_LOOK, None) {
        (Some(member), _) => {
            Outcome::refuted(Counterexample::Member(Member { constants: task.chosen(&least), ..member }))
        }
        (None, _) => by_induction(task, grammar, property, rounds),
    }
}

fn by_induction(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Found {
    // Multiplicities never fall within a `for`, so no values allow more derivations than the least.
    let least = task.least_constants();
    let definition = &task.spec.grammars[grammar];
    if !definition.analyse(&least).productive[definition.start] {
        let reason =
            format!("{} has no member: no derivation from its start symbol ever ends.", definition.name);
        return Outcome { reason: Some(reason), ..Outcome::certified(Induction::NoMember) };
    }
    let decide = if task.ranges.is_empty() { fixed::decide } else { ranged::decide };
    decide(task, grammar, property, rounds)
}

/// Summaries multiply with every variable, even where the property holds whatever the grammar.
fn by_logic_alone(task: &Task, property: &Property) -> Option<Found> {
    let explanation = vec!["The property holds in every architecture, of this style or not.".into()];
    let method = first_order::validity(task, property)?;
    Some(Outcome { explanation, ..Outcome::certified(Induction::Valid(method)) })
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

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        if stop == Stop::Timeout { Self::OutOfTime } else { Self::TooManySummaries }
    }
}

impl From<Halt> for Obstacle {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stop(stop) => stop.into(),
            Halt::Unsettled => Self::NoInvariant,
            Halt::Outside(cause) => Self::Outside(cause),
        }
    }
}

impl From<datalog::Halt> for Obstacle {
    fn from(halt: datalog::Halt) -> Self {
        match halt {
            datalog::Halt::Time => Self::OutOfTime,
            datalog::Halt::Memory => Self::Outside(
                "a member that seems to violate it relates too many pairs of nodes to confirm that",
            ),
            _ => Self::Outside("it rests on a recursive define"),
        }
    }
}

impl Obstacle {
    /// The cause, how far the search went, and what to try.
    fn decision(self, searched: &str) -> Found {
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
        Outcome::unknown(itertools::join(
            [&cause, searched, advice].iter().filter(|sentence| !sentence.is_empty()),
            " ",
        ))
    }
}

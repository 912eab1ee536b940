//! What may stop a computation before its end.

use std::fmt;

use crate::budget::{Budget, Spent};
use crate::text::Diagnostic;

/// The most states that one search may hold. State numbers, with a few reserved ones, fit in 32 bits.
pub const MAX_STATES: usize = 2_000_000_000;
pub const DEFAULT_MAX_STATES: usize = 50_000_000;
/// The size of state, in words, that the default limit makes room for.
const USUAL_WIDTH: usize = 8;
/// The most transitions in a system that is held whole: a component, or one to minimise or export.
pub const MAX_TRANSITIONS: usize = 250_000_000;

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub budget: Budget,
    pub max_states: usize,
    /// Told, now and then, how many states have been explored and how many found.
    pub on_progress: &'a (dyn Fn(usize, usize) + Sync),
}

impl Limits<'_> {
    #[cfg(test)]
    pub const NONE: Limits<'static> =
        Limits { budget: Budget::UNLIMITED, max_states: MAX_STATES, on_progress: &|_, _| {} };

    pub fn check(&self, states: usize) -> Result<(), Limit> {
        let max_states = self.max_states.min(MAX_STATES);
        match states > max_states {
            true => Err(Limit::States(max_states)),
            false => Ok(self.budget.check()?),
        }
    }

    /// Fewer states of an unusual `width`, so that they take no more memory than usual ones.
    pub fn for_width(&self, width: usize) -> Self {
        let words = self.max_states.max(DEFAULT_MAX_STATES).saturating_mul(USUAL_WIDTH);
        Self { max_states: self.max_states.min(words / width), ..*self }
    }

    /// For a tight loop, whose turns `turn` counts.
    pub fn tick(&self, turn: usize) -> Result<(), Limit> {
        if turn.is_multiple_of(1024) { Ok(self.budget.check()?) } else { Ok(()) }
    }
}

/// A limit that was reached. Whatever it cut short is `unknown`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Time,
    States(usize),
    Transitions(usize),
    /// Of the transitions out of one state.
    Branching(usize),
    /// Of a temporal formula, or of its automaton.
    Automaton,
}

impl Limit {
    pub fn advice(self) -> &'static str {
        match self {
            Self::Time => "raise --timeout",
            Self::States(_) => "raise --max-states",
            Self::Automaton => "split the formula into smaller assertions",
            Self::Transitions(_) | Self::Branching(_) => "make the model smaller, or its parts `minimal`",
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Time => write!(f, "the time ran out"),
            Self::Automaton => write!(f, "the automaton of the formula is too large"),
            Self::States(limit) => write!(f, "there are more than {limit} states"),
            Self::Transitions(limit) => write!(f, "more than {limit} transitions would have to be held"),
            Self::Branching(limit) => write!(f, "one state has more than {limit} transitions"),
        }
    }
}

impl From<Spent> for Limit {
    fn from(_: Spent) -> Self {
        Self::Time
    }
}

/// Why work on a model has no result.
#[derive(Debug)]
pub enum Unfinished {
    Invalid(Diagnostic),
    Limit(Limit),
}

impl From<Diagnostic> for Unfinished {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Invalid(diagnostic)
    }
}

impl From<Limit> for Unfinished {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

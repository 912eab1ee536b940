//! A limit on a search that, unlike the clock, stops it at the same place on every machine.

use super::{Budget, Spent};

/// Steps between two readings of the clock.
const STRIDE: u64 = 4096;

/// Why a search ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// On its steps, or on the size of what it holds.
    WorkLimit,
    Timeout,
}

impl From<Spent> for Stop {
    fn from(_: Spent) -> Self {
        Self::Timeout
    }
}

/// For an attempt that may be given up: only a timeout ends the caller too.
pub fn unless_given_up<T>(attempt: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match attempt {
        Err(Stop::WorkLimit) => Ok(None),
        other => other.map(Some),
    }
}

/// A step is about one fact handled.
#[derive(Clone, Debug)]
pub struct Work {
    pub budget: Budget,
    left: u64,
    until_clock: u64,
}

impl Work {
    pub fn new(budget: Budget, steps: u64) -> Self {
        Self { budget, left: steps, until_clock: 0 }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        let steps = steps as u64;
        let left = self.left.checked_sub(steps);
        self.left = left.unwrap_or(0);
        left.ok_or(Stop::WorkLimit)?;
        self.until_clock = self.until_clock.saturating_sub(steps);
        if self.until_clock == 0 {
            self.budget.check()?;
            self.until_clock = STRIDE;
        }
        Ok(())
    }
}

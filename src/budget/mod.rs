//! The time and the work that one claim may take.

mod work;

use std::time::{Duration, Instant};

pub use work::{Stop, Work, unless_given_up};

/// The budget ran out. Whatever was under way has decided nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("The time ran out. Try a larger --timeout.")]
pub struct Spent;

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    deadline: Option<Instant>,
}

impl Budget {
    pub const UNLIMITED: Self = Self { deadline: None };

    pub fn starting_now(time: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(time) }
    }

    /// One of `parts` equal shares of the time that is left.
    pub fn share(&self, parts: u32) -> Self {
        self.remaining().map_or(*self, |time| Self::starting_now(time / parts))
    }

    /// All of the time that is left but one of `parts` equal shares.
    pub fn sparing(&self, parts: u32) -> Self {
        self.remaining().map_or(*self, |time| Self::starting_now(time - time / parts))
    }

    /// Reads the clock, so a tight loop calls it only now and then.
    pub fn check(&self) -> Result<(), Spent> {
        match self.remaining() {
            Some(Duration::ZERO) => Err(Spent),
            _ => Ok(()),
        }
    }

    pub fn remaining(&self) -> Option<Duration> {
        Some(self.deadline?.saturating_duration_since(Instant::now()))
    }
}

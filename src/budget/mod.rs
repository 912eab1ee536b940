//! The time and the work that one claim may take.

mod work;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use work::{Stop, Work, unless_given_up};

/// The budget ran out. Whatever was under way has decided nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("The time ran out. Try a larger --timeout.")]
pub struct Spent;

/// Stops a job from another thread. What is not decided by then is `unknown`.
///
/// Its copies stand for the same switch, which takes one byte that is never freed.
#[derive(Clone, Copy, Debug)]
pub struct Cancellation(&'static AtomicBool);

impl Default for Cancellation {
    fn default() -> Self {
        Self(Box::leak(Box::default()))
    }
}

impl Cancellation {
    /// Stops each job that has it, now or later.
    pub fn cancel(self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    deadline: Option<Instant>,
    pub cancellation: Option<Cancellation>,
}

impl Budget {
    pub const UNLIMITED: Self = Self { deadline: None, cancellation: None };

    pub fn starting_now(time: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(time), cancellation: None }
    }

    pub fn until(self, cancellation: Option<Cancellation>) -> Self {
        Self { cancellation, ..self }
    }

    pub fn can_be_cancelled(&self) -> bool {
        self.cancellation.is_some()
    }

    /// One of `parts` equal shares of the time that is left.
    pub fn share(&self, parts: u32) -> Self {
        self.part(|time| time / parts)
    }

    /// All of the time that is left but one of `parts` equal shares.
    pub fn sparing(&self, parts: u32) -> Self {
        self.part(|time| time - time / parts)
    }

    fn part(&self, of: impl FnOnce(Duration) -> Duration) -> Self {
        Self { deadline: self.remaining().and_then(|time| Instant::now().checked_add(of(time))), ..*self }
    }

    /// Reads the clock, so a tight loop calls it only now and then.
    pub fn check(&self) -> Result<(), Spent> {
        match self.remaining() {
            Some(Duration::ZERO) => Err(Spent),
            _ => Ok(()),
        }
    }

    pub fn remaining(&self) -> Option<Duration> {
        if self.cancellation.is_some_and(|it| it.0.load(Ordering::Relaxed)) {
            return Some(Duration::ZERO);
        }
        Some(self.deadline?.saturating_duration_since(Instant::now()))
    }
}

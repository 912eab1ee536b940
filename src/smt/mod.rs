//! The only door to Z3, and the only writer of SMT-LIB.
//!
//! A [`Formula`] is made of typed [`Terms`]. Z3 gets them as they are, and any other solver as a script.
//!
//! Which model Z3 finds depends on its version. A value reaches the user only through
//! [`Query::least`], or after something else has made it canonical.

mod context;
mod external;
mod quantifier;
mod query;
mod script;
mod session;
mod term;
#[cfg(test)]
mod tests;
mod translate;

use std::cell::RefCell;

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Stop};
pub use context::unhindered;
pub use external::External;
pub use query::{Condition, Model, Query};
pub use script::{Formula, file, joined};
pub use session::{Answer, Session};
pub use term::{FALSE, Function, Identity, ONE, TRUE, Term, Terms, Type, ZERO, known};

/// Of the scripts in [`UNSATISFIABLE`] together.
const MAX_REMEMBERED_BYTES: usize = 16 << 20;

const RESTARTS: u32 = 16;
const FIRST_EFFORT: u32 = 250_000;

thread_local! {
    /// The scripts to which Z3 has lately answered `unsat`. A check asks again what its search has just asked.
    static UNSATISFIABLE: RefCell<FxHashSet<String>> = RefCell::default();
}

impl Formula {
    /// `effort` is as for [`Query::within`].
    pub fn is_unsat(&self, budget: Budget, effort: Option<u32>) -> Result<bool, Stop> {
        self.is_unsat_with(budget, effort, 0)
    }

    /// With no limit but time. What Z3 makes of quantifiers is partly luck, so it starts afresh with more and more effort.
    pub fn is_unsat_at_length(&self, budget: Budget) -> Result<bool, Stop> {
        let has_quantifier = self.terms.nodes.iter().any(|(head, _)| matches!(head, term::Head::Forall(_)));
        for seed in 0..if has_quantifier { RESTARTS } else { 0 } {
            match self.is_unsat_with(budget, Some(FIRST_EFFORT << (seed / 2)), seed) {
                Err(Stop::WorkLimit) => {}
                answer => return answer,
            }
        }
        self.is_unsat(budget, None)
    }

    fn is_unsat_with(&self, budget: Budget, effort: Option<u32>, seed: u32) -> Result<bool, Stop> {
        let script = self.script();
        if UNSATISFIABLE.with_borrow(|known| known.contains(&script)) {
            return Ok(true);
        }
        if !unhindered(|| Query::of(self, budget).within(effort).seeded(seed).is_unsat())? {
            return Ok(false);
        }
        UNSATISFIABLE.with_borrow_mut(|known| {
            if known.iter().map(String::len).sum::<usize>() > MAX_REMEMBERED_BYTES {
                known.clear();
            }
            known.insert(script);
        });
        Ok(true)
    }

    /// Whether its terms came to `false` as they were built, so that there is nothing to ask a solver.
    pub fn is_false(&self) -> bool {
        self.assertions.contains(&FALSE)
    }
}

/// Of the library that is loaded.
pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").split('.').take(3).collect::<Vec<_>>().join(".")
}

//! Many questions about a formula that grows between them.

use itertools::Itertools;
use z3::{Params, SatResult, Solver};

use super::context::{end_if_out_of_memory, interruptible, new_solver, wearing};
use super::term::{Term, Terms};
use super::translate::Translation;
use crate::budget::{Budget, Stop};

/// It has no quantifiers and no constants that must differ, and every call passes the same [`Terms`].
pub struct Session {
    translation: Translation,
    solver: Solver,
    budget: Budget,
    /// Of the latest answer that had one.
    model: Option<z3::Model>,
    /// As for a [`Query`](super::Query), that is for good.
    has_given_up: bool,
}

/// Which model or core it is depends on the version of Z3.
pub enum Answer {
    /// [`Session::holds`] now speaks of a model.
    Sat,
    /// With the places of some assumptions that are enough for that.
    Unsat(Vec<usize>),
}

impl Session {
    /// `effort` is for each answer, as for [`Query::within`](super::Query::within).
    pub fn new(budget: Budget, effort: u32) -> Self {
        let (solver, mut params) = (new_solver(), Params::new());
        params.set_bool("ctrl_c", false);
        params.set_u32("rlimit", effort);
        params.set_u32("smt.relevancy", 0);
        let time = budget.remaining().and_then(|time| u32::try_from(time.as_millis() + 1).ok());
        params.set_u32("timeout", time.unwrap_or(u32::MAX));
        solver.set_params(&params);
        solver.push();
        Self { translation: Translation::default(), solver, budget, model: None, has_given_up: false }
    }

    pub fn assert(&self, terms: &Terms, term: Term) {
        self.solver.assert(self.translation.bool(terms, term));
    }

    /// Each assumption is a Boolean constant or the negation of one.
    pub fn check(&mut self, terms: &Terms, assumptions: &[Term]) -> Result<Answer, Stop> {
        self.budget.check()?;
        if self.has_given_up {
            return Err(Stop::WorkLimit);
        }
        let assumptions = assumptions.iter().map(|&it| self.translation.bool(terms, it)).collect_vec();
        match wearing(|| interruptible(self.budget, || self.solver.check_assumptions(&assumptions))) {
            SatResult::Sat => {
                self.model = Some(self.solver.get_model().ok_or(Stop::WorkLimit)?);
                Ok(Answer::Sat)
            }
            SatResult::Unsat => {
                let core = self.solver.get_unsat_core();
                Ok(Answer::Unsat(assumptions.iter().positions(|it| core.contains(it)).collect()))
            }
            SatResult::Unknown => {
                self.has_given_up = true;
                end_if_out_of_memory(&self.solver.get_reason_unknown().unwrap_or_default());
                self.budget.check()?;
                Err(Stop::WorkLimit)
            }
        }
    }

    /// In the latest model.
    pub fn holds(&self, terms: &Terms, term: Term) -> bool {
        let value =
            self.model.as_ref().and_then(|model| model.eval(&self.translation.bool(terms, term), true));
        value.and_then(|value| value.as_bool()) == Some(true)
    }
}

//! Questions to Z3 about one formula.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use itertools::Itertools;
use z3::ast::{Ast, Bool, Dynamic, Int};
use z3::{Params, SatResult, Solver};

use super::context::{end_if_out_of_memory, interruptible, new_solver, require_headroom, wearing};
use super::script::Formula;
use super::term::{Term, Terms};
use super::translate::Translation;
use crate::budget::{Budget, Stop};

/// Setting Z3's timeout costs more than a small query, so it is only renewed when it is this stale.
const TIMEOUT_GRACE: Duration = Duration::from_millis(100);

/// A solver that has worked for longer is not used again, as what it has learnt would slow the next queries.
const REUSED_BELOW: Duration = Duration::from_millis(100);

thread_local! {
    /// The solver of an earlier query, with nothing asserted. Setting one up costs more than most proofs.
    static IDLE: Cell<Option<Rc<Solver>>> = const { Cell::new(None) };
}

/// Every method that solves gives [`Stop::WorkLimit`] where Z3 gives up with time to spare, and from then on.
pub struct Query<'t> {
    terms: &'t Terms,
    translation: Translation,
    solver: Rc<Solver>,
    budget: Budget,
    /// For each answer, in units that Z3 counts. Zero is no limit.
    effort: u32,
    seed: u32,
    started: Instant,
    /// When the solver was last told how much time is left.
    configured: Cell<Option<Instant>>,
    /// A search that is cut off can leave Z3's solver in a state in which the next one crashes. So there is no next one.
    has_given_up: Cell<bool>,
}

/// An assignment that satisfies a query.
pub struct Model(z3::Model);

/// Something about a term of a query.
#[derive(Clone, Debug)]
pub enum Condition {
    /// An integer lies between these two, inclusive.
    Within(Term, i64, i64),
    /// It equals one of these others.
    Among(Term, Vec<Term>),
    Apart(Term, Vec<Term>),
}

impl Drop for Query<'_> {
    fn drop(&mut self) {
        if self.started.elapsed() < REUSED_BELOW && !self.has_given_up.get() && !std::thread::panicking() {
            self.solver.pop(1);
            IDLE.set(Some(Rc::clone(&self.solver)));
        }
    }
}

impl<'t> Query<'t> {
    pub fn of(formula: &'t Formula, budget: Budget) -> Self {
        Self::new(&formula.terms, &formula.assertions, budget)
    }

    pub fn new(terms: &'t Terms, assertions: &[Term], budget: Budget) -> Self {
        let idle = IDLE.take().filter(|solver| *solver.get_context() == z3::Context::thread_local());
        let (solver, translation) = (idle.unwrap_or_else(|| Rc::new(new_solver())), Translation::default());
        let started = Instant::now();
        solver.push();
        for group in terms.distinct_constants() {
            solver
                .assert(Dynamic::distinct(&group.iter().map(|&it| translation.of(terms, it)).collect_vec()));
        }
        wearing(|| assertions.iter().unique().for_each(|&term| solver.assert(translation.bool(terms, term))));
        let (configured, has_given_up) = Default::default();
        Self { terms, translation, solver, budget, effort: 0, seed: 0, started, configured, has_given_up }
    }

    /// Gives up on an answer after so much of Z3's own work. That differs by version, but not by machine.
    pub fn within(mut self, effort: Option<u32>) -> Self {
        self.effort = effort.unwrap_or(0);
        self
    }

    pub(super) fn seeded(mut self, seed: u32) -> Self {
        self.seed = seed;
        self
    }

    fn formula(&self, condition: &Condition) -> Bool {
        let of = |term: &Term| self.translation.of(self.terms, *term);
        let among =
            |term, others: &[Term]| Bool::or(&others.iter().map(|it| of(term).eq(of(it))).collect_vec());
        match condition {
            Condition::Within(term, low, high) => {
                let number = self.translation.int(self.terms, *term);
                Bool::and(&[number.ge(Int::from_i64(*low)), number.le(Int::from_i64(*high))])
            }
            Condition::Among(term, others) => among(term, others),
            Condition::Apart(term, others) => among(term, others).not(),
        }
    }

    pub fn require(&self, condition: &Condition) {
        self.solver.assert(self.formula(condition));
    }

    /// Whether the query is satisfiable together with the assumptions.
    fn check(&self, assumptions: &[Bool]) -> Result<bool, Stop> {
        self.budget.check()?;
        if self.has_given_up.get() {
            return Err(Stop::WorkLimit);
        } else if self.configured.get().is_none_or(|when| when.elapsed() > TIMEOUT_GRACE) {
            self.configure();
        }
        match wearing(|| interruptible(self.budget, || self.solver.check_assumptions(assumptions))) {
            SatResult::Unknown => {
                self.has_given_up.set(true);
                end_if_out_of_memory(&self.solver.get_reason_unknown().unwrap_or_default());
                self.budget.check()?;
                Err(Stop::WorkLimit)
            }
            answer => Ok(answer == SatResult::Sat),
        }
    }

    fn configure(&self) {
        require_headroom();
        let mut params = Params::new();
        // Z3's own handler would swallow Ctrl-C and answer `unknown`.
        params.set_bool("ctrl_c", false);
        let time = self.budget.remaining().and_then(|time| u32::try_from(time.as_millis() + 1).ok());
        params.set_u32("timeout", time.unwrap_or(u32::MAX));
        params.set_u32("rlimit", self.effort);
        params.set_u32("random_seed", self.seed);
        self.solver.set_params(&params);
        self.configured.set(Some(Instant::now()));
    }

    pub fn is_unsat(&self) -> Result<bool, Stop> {
        Ok(!self.check(&[])?)
    }

    /// A model that meets the conditions, if there is one. It leaves the query as it was.
    pub fn solve(&self, conditions: &[Condition]) -> Result<Option<Model>, Stop> {
        self.solver.push();
        conditions.iter().for_each(|condition| self.require(condition));
        let model = || self.solver.get_model().map(Model).ok_or(Stop::WorkLimit);
        let answer = self.check(&[]).and_then(|is_sat| is_sat.then(model).transpose());
        if !self.has_given_up.get() {
            self.solver.pop(1);
        }
        answer
    }

    /// If the query contradicts these Boolean constants: the places of some that are enough for that.
    ///
    /// Which ones depends on the version of Z3.
    pub fn core(&self, assumptions: &[Term]) -> Result<Option<Vec<usize>>, Stop> {
        let assumptions = assumptions.iter().map(|&it| self.translation.bool(self.terms, it)).collect_vec();
        Ok((!self.check(&assumptions)?).then(|| {
            let core = self.solver.get_unsat_core();
            assumptions.iter().positions(|assumption| core.contains(assumption)).collect()
        }))
    }

    /// The same for every solver: the earliest that will do, and none that can be left out.
    pub fn earliest_core(&self, assumptions: &[Term]) -> Result<Option<Vec<usize>>, Stop> {
        let Some(core) = self.core(assumptions)? else { return Ok(None) };
        let (mut needed, mut enough) = (Vec::new(), core.last().map_or(0, |last| last + 1));
        let are_enough = |first: usize, needed: &[usize]| {
            let on = (0..first).chain(needed.iter().copied()).map(|at| assumptions[at]).collect_vec();
            self.core(&on).map(|core| core.is_some())
        };
        while enough > 0 && !are_enough(0, &needed)? {
            let mut too_few = 0;
            while too_few + 1 < enough {
                let middle = too_few.midpoint(enough);
                if are_enough(middle, &needed)? { enough = middle } else { too_few = middle }
            }
            enough = too_few;
            needed.insert(0, enough);
        }
        Ok(Some(needed))
    }

    /// Fixes an integer at the least value from `low` up that it has in any model.
    ///
    /// `model` is one of the query, and is replaced by one with that value.
    pub fn least(&self, term: Term, mut low: i64, model: &mut Model) -> Result<i64, Stop> {
        let mut high = self.value(model, term)?;
        // Most answers are near `low`, so the probes start there and widen.
        let mut reach = 0i64;
        while low < high {
            let probe = low.saturating_add(reach).min(low + (high - low) / 2);
            match self.solve(&[Condition::Within(term, low, probe)])? {
                Some(better) => {
                    high = self.value(&better, term)?;
                    *model = better;
                }
                None => low = probe + 1,
            }
            reach = reach.saturating_mul(4).saturating_add(1);
        }
        self.require(&Condition::Within(term, high, high));
        Ok(high)
    }

    pub fn meets(&self, model: &Model, condition: &Condition) -> bool {
        model.0.eval(&self.formula(condition), true).and_then(|value| value.as_bool()) == Some(true)
    }

    fn value(&self, model: &Model, term: Term) -> Result<i64, Stop> {
        let value = model.0.eval(&self.translation.int(self.terms, term), true);
        value.and_then(|value| value.as_i64()).ok_or(Stop::WorkLimit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{Identity, Type};

    #[test]
    fn a_solver_that_was_cut_off_is_not_used_again() {
        let mut terms = Terms::new();
        let [x, y] = ["x", "y"].map(|name| terms.constant(name, "", Type::Int, Identity::Unknown));
        let cycle = [terms.less(x, y), terms.less(y, x)];
        assert_eq!(Query::new(&terms, &cycle, Budget::UNLIMITED).is_unsat(), Ok(true));
        let query = Query::new(&terms, &cycle, Budget::UNLIMITED).within(Some(1));
        assert_eq!(query.is_unsat(), Err(Stop::WorkLimit));
        let query = query.within(None);
        query.configure();
        assert_eq!(query.is_unsat(), Err(Stop::WorkLimit));
        drop(query);
        assert!(IDLE.take().is_none());
    }
}

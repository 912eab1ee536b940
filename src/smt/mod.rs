//! The only door to Z3. Queries are SMT-LIB 2 text, so what is exported is what was asked.
//!
//! Which model Z3 finds depends on its version. A value reaches the user only through
//! [`Query::least`], or after something else has made it canonical.

mod context;

use std::cell::Cell;
use std::fmt::Display;
use std::rc::Rc;
use std::time::{Duration, Instant};

use itertools::Itertools;
use z3::{Params, SatResult, Solver, Tactic, ast};

use crate::budget::{Budget, Stop};
pub use context::unhindered;
use context::{end_if_out_of_memory, new_solver, parse, require_headroom, wearing};

/// Setting Z3's timeout costs more than a small query, so it is only renewed when it is this stale.
const TIMEOUT_GRACE: Duration = Duration::from_millis(100);

/// A solver that has worked for longer is not used again, as what it has learnt would slow the next queries.
const REUSED_BELOW: Duration = Duration::from_millis(100);

/// Z3 did not answer: it ran out of time, or gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoAnswer;

impl From<NoAnswer> for Stop {
    fn from(_: NoAnswer) -> Self {
        Self::Timeout
    }
}

pub struct Query {
    solver: Rc<Solver>,
    budget: Budget,
    /// For each answer, in units that Z3 counts. Zero is no limit.
    effort: u32,
    /// When the solver was last told how much time is left.
    configured: Cell<Option<Instant>>,
}

/// An assignment that satisfies a query.
pub struct Model(z3::Model);

impl Query {
    /// `script` has declarations and assertions, and no `set-logic` or `check-sat`.
    pub fn new(script: &str, budget: Budget) -> Self {
        let query = Self::empty(Rc::new(new_solver()), budget);
        query.add(script);
        query
    }

    /// Gives up on an answer after so much of Z3's own work. That differs by version, but not by machine.
    pub fn within(self, effort: Option<u32>) -> Self {
        Self { effort: effort.unwrap_or(0), ..self }
    }

    fn empty(solver: Rc<Solver>, budget: Budget) -> Self {
        Self { solver, budget, effort: 0, configured: Cell::new(None) }
    }

    fn add(&self, script: &str) {
        // In current versions a solver remembers declarations past a `pop`, so each script is read by its own.
        // It never solves, and a full solver takes milliseconds to set up.
        let reader = Tactic::new("skip").solver();
        // Z3 drops a script that it cannot parse without a word, so look for a last assertion.
        parse(&reader, format!("{script}\n(declare-const |all read| Bool)(assert |all read|)"));
        let mut assertions = reader.get_assertions();
        assert!(assertions.pop() == Some(ast::Bool::new_const("all read")), "Z3 could not parse:\n{script}");
        assertions.iter().for_each(|assertion| self.solver.assert(assertion));
    }

    /// `None` if the query is unsatisfiable.
    pub fn solve(&self) -> Result<Option<Model>, NoAnswer> {
        self.budget.check().map_err(|_| NoAnswer)?;
        if self.configured.get().is_none_or(|when| when.elapsed() > TIMEOUT_GRACE) {
            self.configure();
        }
        match wearing(|| self.solver.check()) {
            SatResult::Unsat => Ok(None),
            SatResult::Sat => self.solver.get_model().map(|model| Some(Model(model))).ok_or(NoAnswer),
            SatResult::Unknown => {
                end_if_out_of_memory(&self.solver.get_reason_unknown().unwrap_or_default());
                Err(NoAnswer)
            }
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
        self.solver.set_params(&params);
        self.configured.set(Some(Instant::now()));
    }

    /// Adds that an integer constant lies in `low..=high`.
    pub fn restrict(&self, name: &str, low: i64, high: i64) {
        let constant = ast::Int::new_const(name);
        self.solver.assert(constant.ge(ast::Int::from_i64(low)));
        self.solver.assert(constant.le(ast::Int::from_i64(high)));
    }

    /// Solves with an integer constant in `low..=high`, and leaves the query as it was.
    pub fn solve_within(&self, name: &str, low: i64, high: i64) -> Result<Option<Model>, NoAnswer> {
        self.solver.push();
        self.restrict(name, low, high);
        let answer = self.solve();
        self.solver.pop(1);
        answer
    }

    /// Fixes an integer constant at the least value from `low` up that it has in any model.
    ///
    /// `model` is one of the query, and is replaced by one with that value.
    pub fn least(&self, name: &str, mut low: i64, model: &mut Model) -> Result<i64, NoAnswer> {
        let mut high = model.int(name).ok_or(NoAnswer)?;
        // Most answers are near `low`, so the probes start there and widen.
        let mut reach = 0i64;
        while low < high {
            let probe = low.saturating_add(reach).min(low + (high - low) / 2);
            match self.solve_within(name, low, probe)? {
                Some(better) => {
                    high = better.int(name).ok_or(NoAnswer)?;
                    *model = better;
                }
                None => low = probe + 1,
            }
            reach = reach.saturating_mul(4).saturating_add(1);
        }
        self.restrict(name, high, high);
        Ok(high)
    }
}

/// Asks many small scripts of one solver, which is much quicker than a solver for each.
pub struct Session {
    query: Query,
    started: Instant,
}

thread_local! {
    /// The solver of an earlier session, with nothing asserted. Setting one up costs more than most proofs.
    static IDLE: Cell<Option<Rc<Solver>>> = const { Cell::new(None) };
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.started.elapsed() < REUSED_BELOW && !std::thread::panicking() {
            IDLE.set(Some(Rc::clone(&self.query.solver)));
        }
    }
}

impl Session {
    pub fn new(budget: Budget) -> Self {
        let idle = IDLE.take().filter(|solver| *solver.get_context() == z3::Context::thread_local());
        Self {
            query: Query::empty(idle.unwrap_or_else(|| Rc::new(new_solver())), budget),
            started: Instant::now(),
        }
    }

    pub fn is_unsat(&self, script: &str) -> Result<bool, NoAnswer> {
        self.ask(script, |query| Ok(query.solve()?.is_none()))
    }

    /// The script, and whatever `question` adds to it, are forgotten afterwards.
    pub fn ask<T>(&self, script: &str, question: impl FnOnce(&Query) -> T) -> T {
        self.query.solver.push();
        self.query.add(script);
        let answer = question(&self.query);
        self.query.solver.pop(1);
        answer
    }
}

/// The uninterpreted sort that a script may declare, for values that are only ever equal or not.
pub const NAME_SORT: &str = "Name";

/// Something about a constant of a query, by name.
#[derive(Clone, Debug)]
pub enum Condition {
    /// An integer lies between these two, inclusive.
    Within(String, i64, i64),
    /// A constant of [`NAME_SORT`] equals one of these others.
    Among(String, Vec<String>),
    Apart(String, Vec<String>),
}

impl Condition {
    fn formula(&self) -> ast::Bool {
        let among = |name: &str, others: &[String]| {
            let sort = z3::Sort::uninterpreted(NAME_SORT.into());
            let constant = |name: &str| ast::Dynamic::new_const(name, &sort);
            ast::Bool::or(&others.iter().map(|other| constant(name).eq(constant(other))).collect_vec())
        };
        match self {
            Self::Within(name, low, high) => {
                let constant = ast::Int::new_const(name.as_str());
                ast::Bool::and(&[
                    constant.ge(ast::Int::from_i64(*low)),
                    constant.le(ast::Int::from_i64(*high)),
                ])
            }
            Self::Among(name, others) => among(name, others),
            Self::Apart(name, others) => among(name, others).not(),
        }
    }
}

impl Query {
    pub fn require(&self, condition: &Condition) {
        self.solver.assert(condition.formula());
    }

    /// Solves under the conditions, and leaves the query as it was.
    pub fn solve_given(&self, conditions: &[Condition]) -> Result<Option<Model>, NoAnswer> {
        self.solver.push();
        conditions.iter().for_each(|condition| self.require(condition));
        let answer = self.solve();
        self.solver.pop(1);
        answer
    }
}

impl Model {
    pub fn meets(&self, condition: &Condition) -> bool {
        self.0.eval(&condition.formula(), true).and_then(|value| value.as_bool()) == Some(true)
    }

    /// `None` if the value does not fit.
    pub fn int(&self, name: &str) -> Option<i64> {
        self.0.eval(&ast::Int::new_const(name), true)?.as_i64()
    }
}

/// SMT-LIB has no negative numerals.
pub fn int(value: impl Into<i128>) -> String {
    match value.into() {
        negative @ ..0 => format!("(- {})", negative.unsigned_abs()),
        value => value.to_string(),
    }
}

pub fn all(operands: impl IntoIterator<Item = impl Display>) -> String {
    applied("and", "true", operands)
}

pub fn any(operands: impl IntoIterator<Item = impl Display>) -> String {
    applied("or", "false", operands)
}

pub fn sum(operands: impl IntoIterator<Item = impl Display>) -> String {
    applied("+", "0", operands)
}

/// The standard wants two operands or more.
fn applied(operator: &str, neutral: &str, operands: impl IntoIterator<Item = impl Display>) -> String {
    match operands.into_iter().at_most_one() {
        Ok(None) => neutral.into(),
        Ok(Some(only)) => only.to_string(),
        Err(mut several) => format!("({operator} {})", several.join(" ")),
    }
}

/// Comment lines that no text can break out of.
pub fn comment(text: &str) -> String {
    text.lines().map(|line| format!("; {}\n", line.replace(char::is_control, " "))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_least_value_and_keeps_it() {
        let script = "(declare-const x Int)(declare-const y Int)(assert (and (= x (* 7 y)) (> x 100)))";
        let query = Query::new(script, Budget::UNLIMITED);
        let mut model = query.solve_within("x", 5000, 6000).unwrap().unwrap();
        assert_eq!(query.least("x", 0, &mut model), Ok(105));
        assert_eq!(model.int("y"), Some(15));
        assert!(query.solve_within("y", 16, 100).unwrap().is_none());
    }

    #[test]
    #[should_panic(expected = "could not parse")]
    fn a_malformed_script_is_never_taken_for_an_answer() {
        Query::new("(assert false)(assert (> undeclared 0))", Budget::UNLIMITED);
    }

    #[test]
    fn the_scripts_of_a_session_may_declare_the_same_names() {
        let session = Session::new(Budget::UNLIMITED);
        let script = |bound| format!("(declare-const x Int)(define-fun f () Int {bound})(assert (< 0 x f))");
        assert_eq!([1, 2, 1].map(|bound| session.is_unsat(&script(bound))), [Ok(true), Ok(false), Ok(true)]);
    }

    #[test]
    fn a_query_that_takes_too_much_work_gives_no_answer() {
        let pigeons = (0..8).map(|at| format!("(declare-const p{at} Int)(assert (<= 1 p{at} 7))")).join("");
        let script = format!("{pigeons}(assert (distinct {}))", (0..8).map(|at| format!("p{at}")).join(" "));
        let query = Query::new(&script, Budget::UNLIMITED).within(Some(1000));
        assert_eq!(query.solve_given(&[]).err(), Some(NoAnswer));
        assert_eq!(Session::new(Budget::UNLIMITED).is_unsat("(assert false)"), Ok(true));
    }

    #[test]
    fn a_spent_budget_gives_no_answer() {
        let spent = Budget::starting_now(Duration::ZERO);
        assert_eq!(Query::new("(assert false)", spent).solve().err(), Some(NoAnswer));
    }
}

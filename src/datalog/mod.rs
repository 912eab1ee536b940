//! Evaluates formulas on one architecture.
//!
//! A formula is lowered to a goal, the planner turns the goal into indexed joins, and the machine runs
//! them. `reach` is a fixed Datalog program, and recursive defines are worked out beforehand.

mod blame;
mod check;
mod claim;
mod database;
mod evaluator;
mod evidence;
mod goal;
mod index;
mod linear;
mod lower;
mod machine;
mod memo;
mod plan;
mod planner;
mod reach;
mod recursion;
mod solutions;
#[cfg(test)]
mod tests;

use crate::budget::{Budget, Spent, Stop};
use crate::graph::{Graph, Value};
use crate::spec::{Constants, DefineId, Formula, Property, Spec, VariableId, Variables};
use crate::verdict::{Decision, Failure};
pub use check::SHOWN;
pub use claim::architecture_satisfies;
pub use database::Database;
use evaluator::Evaluator;

/// Of the values of one bulk term.
const MAX_SATISFYING: usize = 5_000_000;

/// Why an evaluation was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("{}", Spent)]
    Time,
    #[error(
        "A step of `reach`, or an `exists`, relates too many pairs of nodes to hold in memory. \
         Try one that relates each node to fewer others."
    )]
    Memory,
    #[error(
        "A bulk term has more than the limit of {MAX_SATISFYING} values. Try one whose formula holds of fewer."
    )]
    TooManyValues,
    #[error(
        "A recursive define would have to compute a number, but an int ranges only over those in the facts."
    )]
    NewNumbers,
    #[error("The facts include some of a recursive define, which only its formula can give.")]
    GivenDefine,
}

impl Halt {
    /// Bounds each table of pairs or solutions that an evaluation has to hold.
    fn if_too_many(rows: usize, database: &Database) -> Result<(), Self> {
        if rows > database.tuning.held { Err(Self::Memory) } else { Ok(()) }
    }
}

impl From<Spent> for Halt {
    fn from(_: Spent) -> Self {
        Self::Time
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Time => Self::Timeout,
            Halt::Memory | Halt::TooManyValues | Halt::NewNumbers | Halt::GivenDefine => Self::WorkLimit,
        }
    }
}

impl From<Halt> for Decision {
    fn from(halt: Halt) -> Self {
        Self::unknown(halt.to_string())
    }
}

/// The violation that is first in the order of [`Literal`](crate::graph::Literal), or `None` if the property holds.
pub fn first_failure(
    spec: &Spec,
    constants: &Constants,
    graph: &Graph,
    property: &Property,
    budget: Budget,
) -> Result<Option<Failure>, Halt> {
    let database = Database::new(spec, constants, graph);
    let find = |database: &Database| least_failure(database, property, budget);
    database.with_recursion(&property.formula, budget, find).unwrap_or_else(|| find(&database))
}

fn least_failure(database: &Database, property: &Property, budget: Budget) -> Result<Option<Failure>, Halt> {
    let mut evaluator = Evaluator::new(database, budget);
    let (outermost, body) = outermost(&property.formula);
    let scope = evaluator.scope(&property.variables, &[]);
    let first = evaluator.first(&scope, &outermost, body, false, 1)?;
    first.first().map(|values| blame::failure(&mut evaluator, property, values)).transpose()
}

/// The variables of the `forall`s that a formula begins with, and what follows them.
pub fn outermost(formula: &Formula) -> (Vec<VariableId>, &Formula) {
    let (mut outermost, mut body) = (Vec::new(), formula);
    while let Formula::Forall(variables, inner) = body {
        outermost.extend(variables);
        body = inner;
    }
    (outermost, body)
}

impl<'a> Database<'a> {
    /// Whether a formula holds with its first variables at the `given` values, which need occur in no fact.
    pub fn holds(
        &self,
        variables: &'a Variables,
        formula: &'a Formula,
        given: &[Value],
        budget: Budget,
    ) -> Result<bool, Halt> {
        if let Some(done) =
            self.with_recursion(formula, budget, |inner| inner.holds(variables, formula, given, budget))
        {
            return done;
        }
        Evaluator::frugally(self, budget, |evaluator| {
            let scope = evaluator.scope(variables, given);
            evaluator.holds(&scope, formula)
        })
    }

    /// The values of `sought` that satisfy a formula with its first variables at the `given` values.
    pub fn satisfying(
        &self,
        variables: &'a Variables,
        formula: &'a Formula,
        given: &[Value],
        sought: &[VariableId],
        budget: Budget,
    ) -> Result<Vec<Vec<Value>>, Halt> {
        let found = Evaluator::frugally(self, budget, |evaluator| {
            let scope = evaluator.scope(variables, given);
            evaluator.first(&scope, sought, formula, true, MAX_SATISFYING + 1)
        })?;
        if found.len() > MAX_SATISFYING { Err(Halt::TooManyValues) } else { Ok(found) }
    }

    /// The arguments for which a define holds, sorted as literals.
    pub fn solutions(&self, define: DefineId, budget: Budget) -> Result<Vec<Vec<Value>>, Halt> {
        if let Some(done) = self.with_recursion(&self.spec.defines[define].formula, budget, |inner| {
            inner.solutions(define, budget)
        }) {
            return done;
        }
        let define = &self.spec.defines[define];
        let parameters: Vec<_> = define.variables.indices().take(define.arity).collect();
        Evaluator::frugally(self, budget, |evaluator| {
            let scope = evaluator.scope(&define.variables, &[]);
            evaluator.first(&scope, &parameters, &define.formula, true, usize::MAX)
        })
    }

    /// How many assignments of `sought` satisfy a formula that has no other free variable.
    pub fn count(
        &self,
        variables: &'a Variables,
        sought: &[VariableId],
        formula: &'a Formula,
        budget: Budget,
    ) -> Result<u128, Halt> {
        if let Some(done) =
            self.with_recursion(formula, budget, |inner| inner.count(variables, sought, formula, budget))
        {
            return done;
        }
        Evaluator::frugally(self, budget, |evaluator| {
            let scope = evaluator.scope(variables, &[]);
            evaluator.query(&scope, sought, formula, true).count()
        })
    }

    /// Every assignment of the [`outermost`] variables that falsifies the property, sorted as literals.
    pub fn all_violations(&self, property: &'a Property, budget: Budget) -> Result<Vec<Vec<Value>>, Halt> {
        if let Some(done) =
            self.with_recursion(&property.formula, budget, |inner| inner.all_violations(property, budget))
        {
            return done;
        }
        let (outermost, body) = outermost(&property.formula);
        Evaluator::frugally(self, budget, |evaluator| {
            let scope = evaluator.scope(&property.variables, &[]);
            evaluator.first(&scope, &outermost, body, false, usize::MAX)
        })
    }
}

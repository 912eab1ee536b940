//! Answers questions about the parts of a formula, keeping its plans from one question to the next.

use std::rc::Rc;

use index_vec::IndexVec;
use itertools::Itertools;
use num_bigint::BigInt;

use super::goal::{GoalId, Slot, Term};
use super::lower::slots;
use super::machine::Machine;
use super::planner::Planner;
use super::solutions::Query;
use super::{Database, Halt};
use crate::budget::Budget;
use crate::graph::Value;
use crate::spec::{Argument, Atom, DefineId, Formula, Number, RelationId, Step, VariableId, Variables};

const FEW_FACTS: usize = 20_000;
/// In rows visited: about what a thorough search for a plan costs.
const HASTY_WORK: usize = 500_000;

/// The variables of a property or define, with the values of those that are bound.
#[derive(Clone)]
pub struct Scope<'a> {
    pub variables: &'a Variables,
    frame: Rc<IndexVec<VariableId, Term>>,
    bound: Vec<(Slot, Value)>,
}

impl Scope<'_> {
    pub fn with(&self, variables: &[VariableId], values: &[Value]) -> Self {
        let mut scope = self.clone();
        scope.bound.extend(slots(variables, &self.frame).into_iter().zip(values.iter().copied()));
        scope
    }
}

pub struct Evaluator<'a> {
    pub database: &'a Database<'a>,
    planner: Planner<'a>,
}

impl<'a> Evaluator<'a> {
    pub fn new(database: &'a Database<'a>, budget: Budget) -> Self {
        Self { database, planner: Planner::new(database, budget) }
    }

    /// On few facts, the search for a good plan takes longer than a poor plan does. So one of those is tried first.
    pub fn frugally<T>(
        database: &'a Database<'a>,
        budget: Budget,
        work: impl Fn(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        if database.graph.fact_count() <= FEW_FACTS
            && let Ok(done) =
                work(&mut Self { database, planner: Planner::hasty(database, budget, HASTY_WORK) })
        {
            return Ok(done);
        }
        work(&mut Self::new(database, budget))
    }

    /// With the first variables at the `given` values.
    pub fn scope(&mut self, variables: &'a Variables, given: &[Value]) -> Scope<'a> {
        let unbound = Scope { variables, frame: self.planner.lowering.frame(variables), bound: Vec::new() };
        unbound.with(&variables.indices().take(given.len()).collect_vec(), given)
    }

    /// The scope of a define's body.
    pub fn enter(&mut self, define: DefineId, arguments: &[Value]) -> Scope<'a> {
        self.scope(&self.database.spec.defines[define].variables, arguments)
    }

    pub fn values(&mut self, scope: &Scope, arguments: impl IntoIterator<Item = &'a Argument>) -> Vec<Value> {
        let value = |argument| match self.planner.lowering.term(argument, &scope.frame) {
            Term::Value(value) => value,
            Term::Slot(slot) => scope.bound.iter().find(|bound| bound.0 == slot).expect("it is bound").1,
        };
        arguments.into_iter().map(value).collect()
    }

    fn machine(&self, scope: &Scope) -> Machine<'_> {
        Machine::new(&self.planner.lowering, self.planner.budget).with(&scope.bound)
    }

    fn goal(&mut self, scope: &Scope, formula: &'a Formula, truth: bool) -> GoalId {
        let lowering = &mut self.planner.lowering;
        if truth { lowering.formula(formula, &scope.frame) } else { lowering.negated(formula, &scope.frame) }
    }

    pub fn holds(&mut self, scope: &Scope, formula: &'a Formula) -> Result<bool, Halt> {
        let goal = self.goal(scope, formula, true);
        let plan = self.planner.plan(goal, &[])?;
        self.machine(scope).any(&plan)
    }

    pub fn number(&mut self, scope: &Scope, number: &'a Number) -> Result<BigInt, Halt> {
        let sum = self.planner.lowering.number(number, &scope.frame);
        let sum = self.planner.sum(&sum)?;
        self.machine(scope).sum(&sum)
    }

    /// The first `limit` assignments of `sought` that give the formula this truth value, sorted as literals.
    pub fn first(
        &mut self,
        scope: &Scope,
        sought: &[VariableId],
        formula: &'a Formula,
        truth: bool,
        limit: usize,
    ) -> Result<Vec<Vec<Value>>, Halt> {
        self.query(scope, sought, formula, truth).first(limit)
    }

    /// The assignments of `sought` that give the formula this truth value.
    pub fn query(
        &mut self,
        scope: &Scope,
        sought: &[VariableId],
        formula: &'a Formula,
        truth: bool,
    ) -> Query<'_, 'a> {
        let goal = self.goal(scope, formula, truth);
        Query {
            planner: &mut self.planner,
            goal,
            sought: slots(sought, &scope.frame),
            bound: scope.bound.clone(),
        }
    }

    /// Where in its relation the first `limit` facts are that match the atom.
    pub fn rows(&mut self, scope: &Scope, atom: &'a Atom, limit: usize) -> Vec<usize> {
        if atom.arguments.is_empty() {
            return (0..self.database.graph.rows(atom.relation).len().min(limit)).collect();
        }
        let Some(pattern) = self.planner.lowering.pattern(atom, &scope.frame) else { return Vec::new() };
        let lookup = self.planner.lookup(&pattern);
        let (index, found) = self.machine(scope).look_up(&lookup);
        index.origins(found).iter().map(|&row| row as usize).k_smallest(limit).collect()
    }

    /// Where in a binary relation the fact is that joins two nodes.
    pub fn row(&self, relation: RelationId, ends: &[Value]) -> Option<usize> {
        let index = self.database.index(relation, vec![0, 1]);
        let index = index.get(self.database.graph);
        index.origins(index.find(ends.iter().copied())).first().map(|&row| row as usize)
    }

    /// The nodes of a short way from one node to another.
    pub fn path(&mut self, step: Step, from: Value, to: Value) -> Result<Vec<Value>, Halt> {
        self.planner.budget.check()?;
        Ok(self.planner.reach(step)?.path(from, to))
    }
}

//! The effect of a rule: its facts as rows of terms. With the constants and a limit on size, all encodings share it.
//!
//! The facts that a match does not use are *untouched*. Each state of a step is those and some of the rule's rows.

use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::problem::{Problem, name};
use super::trigger::Trigger;
use crate::budget::{Budget, Stop};
use crate::graph::Literal;
use crate::logic::type_of;
use crate::smt::{Identity, ONE, Term, Terms, Type};
use crate::spec::{
    Argument, Atom, ConstantId, DefineId, Formula, Number, RelationId, Repeated, Spec, VariableId, Variables,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum State {
    Before,
    /// Without the taken facts: what a guard sees.
    Between,
    After,
}

/// Which way a query depends on a term: that it is true, that it is false, or both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Polarity {
    Positive,
    Negative,
    Both,
}

impl Polarity {
    pub fn flipped_if(self, flips: bool) -> Self {
        match self {
            Self::Positive if flips => Self::Negative,
            Self::Negative if flips => Self::Positive,
            _ => self,
        }
    }
}

/// Some copies of a fact.
#[derive(Clone)]
pub struct Row {
    pub relation: RelationId,
    pub cells: Vec<Term>,
    pub copies: Term,
}

/// Where a formula is read: the variables of its item, and a state.
#[derive(Clone)]
pub struct Scope<'a> {
    pub variables: &'a Variables,
    pub values: IndexVec<VariableId, Option<Term>>,
    pub state: State,
}

impl<'a> Scope<'a> {
    pub fn new(variables: &'a Variables, first: &[Term], state: State) -> Self {
        let mut values = index_vec![None; variables.len()];
        values.iter_mut().zip(first).for_each(|(slot, &value)| *slot = Some(value));
        Self { variables, values, state }
    }

    pub fn with(&self, variables: &[VariableId], values: &[Term]) -> Self {
        let mut scope = self.clone();
        variables.iter().zip(values).for_each(|(&variable, &value)| scope.values[variable] = Some(value));
        scope
    }
}

/// The values of `bound` that occur in facts and give `body` this truth value. Every quantifier and count has one.
#[derive(Clone)]
pub struct Block<'a> {
    pub scope: Scope<'a>,
    pub bound: Vec<VariableId>,
    pub body: &'a Formula,
    pub truth: bool,
}

impl<'a> Block<'a> {
    /// The pairs of nodes that a define joins.
    pub fn of_step(spec: &'a Spec, define: DefineId, state: State) -> Self {
        Self::along(spec, define, &[], state)
    }

    /// The same, with the parameters before the last two at these values.
    pub fn along(spec: &'a Spec, define: DefineId, fixed: &[Term], state: State) -> Self {
        let define = &spec.defines[define];
        let bound = define.variables.indices().skip(fixed.len()).take(2).collect();
        Self { scope: Scope::new(&define.variables, fixed, state), bound, body: &define.formula, truth: true }
    }
}

pub struct Context<'a> {
    pub spec: &'a Spec,
    pub terms: Terms,
    pub names: IndexMap<Literal, Term>,
    pub constants: IndexVec<ConstantId, Term>,
    /// The rule's variables.
    pub variables: Vec<Term>,
    pub kept: Vec<Row>,
    pub taken: Vec<Row>,
    pub given: Vec<Row>,
    pub assertions: Vec<Term>,
    /// If there are any: for each assumed property, the condition under which it is assumed.
    pub switches: Vec<Term>,
    pub calls: FxHashMap<(DefineId, Vec<Term>, State, Polarity), Term>,
    triggers: FxHashMap<*const Formula, Rc<Trigger>>,
    limit: usize,
    budget: Budget,
    ticks: usize,
}

fn named(terms: &mut Terms, name: &Literal) -> Term {
    terms.constant("literal", &name.to_string(), type_of(name.datum().sort()), Identity::Literal)
}

impl<'a> Context<'a> {
    /// `limit` bounds the work of encoding, which is about the size of the query.
    pub fn new(problem: &Problem<'a>, limit: usize) -> Self {
        let (task, mut terms) = (&problem.task, Terms::new());
        let names =
            problem.names().into_iter().map(|name| (name.clone(), named(&mut terms, &name))).collect();
        let mut constants: IndexVec<_, _> = task.constants.iter().map(|&value| terms.int(value)).collect();
        for range in task.ranges {
            let name = &task.spec.constant_names[range.constant];
            constants[range.constant] = terms.constant("constant", name, Type::Int, Identity::Old);
        }
        let mut context = Self {
            spec: task.spec,
            terms,
            names,
            constants,
            variables: Vec::new(),
            kept: Vec::new(),
            taken: Vec::new(),
            given: Vec::new(),
            assertions: Vec::new(),
            switches: Vec::new(),
            calls: FxHashMap::default(),
            triggers: FxHashMap::default(),
            limit,
            budget: task.budget,
            ticks: 0,
        };
        if let Some(rule) = problem.rule {
            for (at, variable) in rule.variables.iter().enumerate() {
                let (stem, identity) =
                    if at < rule.matched { ("matched", Identity::Old) } else { ("fresh", Identity::Fresh) };
                let term = context.terms.constant(stem, &variable.name, type_of(variable.sort), identity);
                context.variables.push(term);
            }
            for (variable, number) in &rule.calculated {
                let scope = Scope::new(&rule.variables, &context.variables, State::Before);
                context.variables[variable.index()] = context.calculated(number, &scope);
            }
            let scope = Scope::new(&rule.variables, &context.variables, State::Before);
            [context.kept, context.taken, context.given] = [&rule.context, &rule.taken, &rule.given]
                .map(|side| side.iter().map(|term| context.row(term, &scope)).collect());
        }
        context
    }

    /// It may be a name that the problem does not have.
    pub fn literal(&mut self, value: Literal) -> Term {
        match value {
            Literal::Int(number) => self.terms.int(number),
            name => *self.names.entry(name).or_insert_with_key(|name| named(&mut self.terms, name)),
        }
    }

    /// Forgets the last query, but not the terms.
    pub fn restart(&mut self) {
        self.assertions.clear();
        self.calls.clear();
        self.terms.work = 0;
    }

    pub fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.terms.work += work;
        self.ticks += 1;
        if self.ticks.is_multiple_of(256) {
            self.budget.check()?;
        }
        if self.terms.work > self.limit { Err(Stop::WorkLimit) } else { Ok(()) }
    }

    pub fn assert_implies(&mut self, premise: Term, conclusion: Term) {
        let implication = self.terms.implies(premise, conclusion);
        self.assertions.push(implication);
    }

    pub fn assert_at_most(&mut self, left: Term, right: Term) {
        let comparison = self.terms.at_most(left, right);
        self.assertions.push(comparison);
    }

    /// The rule's facts that are there in a state.
    pub fn rows(&self, state: State) -> impl Iterator<Item = &Row> {
        let changed = match state {
            State::Before => &self.taken[..],
            State::Between => &[],
            State::After => &self.given,
        };
        self.kept.iter().chain(changed)
    }

    fn row(&mut self, term: &Repeated<Atom>, scope: &Scope) -> Row {
        let cells = self.values(&term.term.arguments, scope);
        Row { relation: term.term.relation, cells, copies: self.multiplicity(&term.times) }
    }

    fn multiplicity(&mut self, times: &Number) -> Term {
        let leaves = times.leaves().into_iter().map(|leaf| self.plain_number(leaf)).collect_vec();
        self.arithmetic(times, &mut leaves.into_iter())
    }

    /// A number without counts.
    pub fn calculated(&mut self, number: &Number, scope: &Scope) -> Term {
        let leaves = number.leaves().into_iter().map(|leaf| match leaf {
            Number::Variable(variable) => scope.values[*variable].expect("it is bound"),
            _ => self.plain_number(leaf),
        });
        let leaves = leaves.collect_vec();
        self.arithmetic(number, &mut leaves.into_iter())
    }

    /// A numeral or a constant.
    pub fn plain_number(&mut self, leaf: &Number) -> Term {
        match leaf {
            Number::Int(value) => self.terms.int(*value),
            Number::Constant(constant) => self.constants[*constant],
            _ => unreachable!("a multiplicity has no variables or counts"),
        }
    }

    /// A number, given the terms of its [`leaves`](Number::leaves).
    pub fn arithmetic(&mut self, number: &Number, leaves: &mut impl Iterator<Item = Term>) -> Term {
        match number {
            Number::Negative(inner) => {
                let inner = self.arithmetic(inner, leaves);
                self.terms.negative(inner)
            }
            Number::Sum(parts) => {
                let parts = parts.iter().map(|part| self.arithmetic(part, leaves)).collect_vec();
                self.terms.sum(parts)
            }
            Number::Product(left, right) => {
                let (left, right) = (self.arithmetic(left, leaves), self.arithmetic(right, leaves));
                self.terms.product(left, right)
            }
            _ => leaves.next().expect("each leaf has a term"),
        }
    }

    /// `None` for a wildcard, or a variable without a value.
    pub fn cell(&mut self, argument: &Argument, scope: &Scope) -> Option<Term> {
        match argument {
            Argument::Variable(variable) => scope.values[*variable],
            Argument::Int(value) => Some(self.terms.int(*value)),
            Argument::Constant(constant) => Some(self.constants[*constant]),
            _ => name(argument).map(|name| self.names[&name]),
        }
    }

    pub fn cells(&mut self, arguments: &[Argument], scope: &Scope) -> Vec<Option<Term>> {
        arguments.iter().map(|argument| self.cell(argument, scope)).collect()
    }

    pub fn value(&mut self, argument: &Argument, scope: &Scope) -> Term {
        self.cell(argument, scope).expect("the argument has a value")
    }

    pub fn values(&mut self, arguments: &[Argument], scope: &Scope) -> Vec<Term> {
        arguments.iter().map(|argument| self.value(argument, scope)).collect()
    }

    /// For each row of the relation: that it has these cells, and its copies.
    pub fn matching(
        &mut self,
        rows: &[Row],
        relation: RelationId,
        cells: &[Option<Term>],
    ) -> Vec<(Term, Term)> {
        let rows = rows.iter().filter(|row| row.relation == relation);
        rows.map(|row| (self.terms.agree(cells.iter().copied(), &row.cells), row.copies)).collect()
    }

    /// That a value is in one of the rows, of which there is a copy.
    pub fn occurs_in(&mut self, rows: &[Row], value: Term, sort: crate::spec::Sort) -> Term {
        let mut ways = Vec::new();
        for row in rows {
            let columns = &self.spec.relations[row.relation].columns;
            let is_there = self.terms.at_most(ONE, row.copies);
            for (&cell, _) in row.cells.iter().zip(columns).filter(|(_, column)| column.sort == sort) {
                let is_it = self.terms.equal(cell, value);
                ways.push(self.terms.all([is_there, is_it]));
            }
        }
        self.terms.any(ways)
    }

    /// A body belongs to one block, so its address is the key.
    pub fn trigger(&mut self, block: &Block) -> Rc<Trigger> {
        let key = std::ptr::from_ref(block.body);
        if !self.triggers.contains_key(&key) {
            let trigger = Rc::new(Trigger::of(block, self));
            self.triggers.insert(key, trigger);
        }
        Rc::clone(&self.triggers[&key])
    }
}

//! Turns formulas into goals over one database, with defines written out in place.

use std::rc::Rc;

use index_vec::{IndexSlice, IndexVec};
use indexmap::IndexSet;
use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Database;
use super::goal::{Goal, GoalId, Goals, Operand, Pattern, Slot, Term};
use super::linear::Linear;
use crate::graph::{Datum, Value};
use crate::spec::{Argument, Atom, DefineId, Formula, Number, Step, VariableId, Variables};

/// What each variable of an item stands for. One that a quantifier binds has a slot.
pub type Frame = IndexSlice<VariableId, [Term]>;

pub struct Lowering<'a> {
    pub database: &'a Database<'a>,
    pub goals: Goals,
    /// The work after which a run of any plan is given up, in rows visited.
    pub allowance: usize,
    /// What formulas name and the graph lacks. Their values follow the graph's.
    strangers: IndexSet<Datum<'a>, FxBuildHasher>,
    frames: FxHashMap<*const Variables, Rc<IndexVec<VariableId, Term>>>,
    written_out: FxHashMap<(DefineId, Vec<Term>), GoalId>,
    sizes: FxHashMap<DefineId, usize>,
}

impl<'a> Lowering<'a> {
    pub fn new(database: &'a Database<'a>) -> Self {
        Self {
            database,
            goals: Goals::new(),
            allowance: usize::MAX,
            strangers: IndexSet::default(),
            frames: FxHashMap::default(),
            written_out: FxHashMap::default(),
            sizes: FxHashMap::default(),
        }
    }

    /// A slot for each variable, the same each time.
    pub fn frame(&mut self, variables: &'a Variables) -> Rc<IndexVec<VariableId, Term>> {
        let sorts = &mut self.goals.sorts;
        let fresh =
            || Rc::new(variables.iter().map(|variable| Term::Slot(sorts.push(variable.sort))).collect());
        Rc::clone(self.frames.entry(variables).or_insert_with(fresh))
    }

    /// The parameters of a define, and its body over them.
    pub fn body(&mut self, id: DefineId) -> (Vec<Slot>, GoalId) {
        let define = &self.database.spec.defines[id];
        let frame = self.frame(&define.variables);
        let parameters = frame.iter().take(define.arity).filter_map(|term| term.slot()).collect();
        (parameters, self.formula(&define.formula, &frame))
    }

    pub fn datum(&self, value: Value) -> Datum<'a> {
        let values = &self.database.graph.values;
        value.index().checked_sub(values.len()).map_or_else(|| values.datum(value), |at| self.strangers[at])
    }

    pub fn int(&self, value: Value) -> i64 {
        match self.datum(value) {
            Datum::Int(number) => number,
            other => unreachable!("{other:?} is no int"),
        }
    }

    /// The argument is no wildcard.
    pub fn term(&mut self, argument: &'a Argument, frame: &Frame) -> Term {
        let values = &self.database.graph.values;
        match Datum::of(argument, self.database.constants) {
            None => frame[argument.variable().expect("only a fact has wildcards")],
            Some(datum) => Term::Value(
                values
                    .find(datum)
                    .unwrap_or_else(|| Value::new(values.len() + self.strangers.insert_full(datum).0)),
            ),
        }
    }

    /// `None` if no fact can match.
    pub fn pattern(&mut self, atom: &'a Atom, frame: &Frame) -> Option<Pattern> {
        let arguments = atom.arguments.iter();
        let terms = arguments
            .map(|argument| (*argument != Argument::Any).then(|| self.term(argument, frame)))
            .collect_vec();
        let is_absent = |term: &Term| matches!(*term, Term::Value(value) if !self.database.occurs(value));
        let can_match =
            self.database.graph.rows(atom.relation).len() > 0 && !terms.iter().flatten().any(is_absent);
        can_match.then_some(Pattern { relation: atom.relation, terms })
    }

    pub fn formula(&mut self, formula: &'a Formula, frame: &Frame) -> GoalId {
        match formula {
            Formula::Bool(truth) => Goals::constant(*truth),
            Formula::Fact(atom) if atom.arguments.is_empty() => {
                Goals::constant(self.database.graph.rows(atom.relation).len() > 0)
            }
            Formula::Fact(atom) => {
                self.pattern(atom, frame).map_or(Goals::FALSE, |pattern| self.goals.add(Goal::Fact(pattern)))
            }
            Formula::Call(define, arguments) => {
                let terms = arguments.iter().map(|argument| self.term(argument, frame)).collect();
                self.call(*define, terms)
            }
            Formula::Reach(step, from, to, fixed) => {
                match (self.term(from, frame), self.term(to, frame), step) {
                    (from, to, _) if from == to => Goals::TRUE,
                    (from, to, Step::Define(define)) if !fixed.is_empty() => {
                        let terms = fixed
                            .iter()
                            .map(|argument| self.term(argument, frame))
                            .chain([from, to])
                            .collect();
                        self.goals.add(Goal::Along(*define, terms))
                    }
                    (from, to, _) => self.goals.add(Goal::Reach(*step, from, to)),
                }
            }
            Formula::Equal(left, right) => match (frame[*left], self.term(right, frame)) {
                (left, right) if left == right => Goals::TRUE,
                (Term::Value(_), Term::Value(_)) => Goals::FALSE,
                (left, right) => self.goals.add(Goal::Equal(left.min(right), left.max(right))),
            },
            Formula::Compare(left, comparison, right) => {
                let difference = self.number(left, frame).plus(self.number(right, frame).negated());
                match difference.terms[..] {
                    [] => Goals::constant(comparison.accepts(difference.constant.cmp(&BigInt::ZERO))),
                    _ => self.goals.add(Goal::Compare(difference, *comparison)),
                }
            }
            Formula::Not(inner) => self.negated(inner, frame),
            Formula::And(parts) | Formula::Or(parts) => {
                let parts = parts.iter().map(|part| self.formula(part, frame)).collect_vec();
                if matches!(formula, Formula::And(_)) { self.goals.and(parts) } else { self.goals.or(parts) }
            }
            Formula::Implies(premise, conclusion) => {
                let parts = [self.negated(premise, frame), self.formula(conclusion, frame)];
                self.goals.or(parts)
            }
            Formula::Iff(left, right) => {
                // As two implications, so that its violations are two kinds of join.
                let (left, right) = (self.formula(left, frame), self.formula(right, frame));
                let implications = [(left, right), (right, left)].map(|(premise, conclusion)| {
                    let unmet = self.goals.not(premise);
                    self.goals.or([unmet, conclusion])
                });
                self.goals.and(implications)
            }
            Formula::Forall(variables, body) => {
                let broken = self.negated(body, frame);
                let somewhere = self.goals.exists(&slots(variables, frame), broken);
                self.goals.not(somewhere)
            }
            Formula::Exists(variables, body) => {
                let body = self.formula(body, frame);
                self.goals.exists(&slots(variables, frame), body)
            }
        }
    }

    pub fn negated(&mut self, formula: &'a Formula, frame: &Frame) -> GoalId {
        let goal = self.formula(formula, frame);
        self.goals.not(goal)
    }

    fn call(&mut self, id: DefineId, terms: Vec<Term>) -> GoalId {
        if self.size_of_define(id) > self.database.tuning.inlined_size {
            return self.goals.add(Goal::Call(id, terms));
        }
        let key = (id, terms);
        if let Some(&goal) = self.written_out.get(&key) {
            return goal;
        }
        let define = &self.database.spec.defines[id];
        let own = define.variables.iter().skip(define.arity);
        let own = own.map(|variable| Term::Slot(self.goals.sorts.push(variable.sort)));
        let frame: IndexVec<_, _> = key.1.iter().copied().chain(own).collect();
        let goal = self.formula(&define.formula, &frame);
        self.written_out.insert(key, goal);
        goal
    }

    fn size_of_define(&mut self, id: DefineId) -> usize {
        if let Some(&size) = self.sizes.get(&id) {
            return size;
        }
        let size = self.size(&self.database.spec.defines[id].formula);
        self.sizes.insert(id, size);
        size
    }

    fn size(&mut self, formula: &Formula) -> usize {
        match formula {
            Formula::Call(id, _) => {
                let limit = self.database.tuning.inlined_size;
                Some(self.size_of_define(*id)).filter(|&size| size <= limit).unwrap_or(1)
            }
            _ => 1 + formula.parts().into_iter().map(|part| self.size(part)).sum::<usize>(),
        }
    }

    pub fn number(&mut self, number: &'a Number, frame: &Frame) -> Linear<Operand> {
        match number {
            Number::Int(value) => Linear::constant(*value),
            Number::Constant(constant) => Linear::constant(self.database.constants[*constant]),
            Number::Variable(variable) => match frame[*variable] {
                Term::Slot(slot) => Linear::operand(Operand::Int(slot)),
                Term::Value(value) => Linear::constant(self.int(value)),
            },
            Number::Facts(atom) if atom.arguments.is_empty() => {
                Linear::constant(self.database.graph.rows(atom.relation).len() as i64)
            }
            Number::Facts(atom) => self
                .pattern(atom, frame)
                .map_or(Linear::constant(0), |pattern| Linear::operand(Operand::Facts(pattern))),
            Number::Nodes(variable, body) => match self.formula(body, frame) {
                body if body == Goals::FALSE => Linear::constant(0),
                body => Linear::operand(Operand::Values(slots(&[*variable], frame)[0], body)),
            },
            Number::Negative(inner) => self.number(inner, frame).negated(),
            Number::Sum(operands) => operands
                .iter()
                .fold(Linear::constant(0), |sum, operand| sum.plus(self.number(operand, frame))),
            Number::Product(left, right) => {
                let (factor, other) = if left.is_constant() { (left, right) } else { (right, left) };
                let factor = self.number(factor, frame).constant;
                self.number(other, frame).times(&factor)
            }
        }
    }
}

pub fn slots(quantified: &[VariableId], frame: &Frame) -> Vec<Slot> {
    quantified.iter().map(|&variable| frame[variable].slot().expect("it is no parameter")).collect()
}

//! Translates a property into a [`Nnf`] that holds of the same members of one grammar.
//!
//! The test takes a constant of the `for` to differ from the other numbers in facts. At the values where that
//! is wrong it is false, and so proves nothing.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::nnf::{Column, Count, Edge, Inequality, Nnf, Pattern, Var};
use crate::graph::Literal;
use crate::logic::Halt;
use crate::logic::normal::Affine;
use crate::logic::normal::Given;
use crate::spec::{
    Argument, Atom, Comparison, DefineId, Formula, Grammar, Number, Property, Range, Sort, Step, VariableId,
    Variables,
};
use crate::task::Task;

/// Defines are written out in place, which can multiply a formula's size.
const MAX_SIZE: usize = 20_000;
/// Each is a case, and a value that needs a proof of its own.
const MAX_TOLD_APART: usize = 24;

pub fn lower(
    task: &Task,
    grammar: &Grammar,
    property: &Property,
) -> Result<(Nnf, IndexVec<Var, String>), Halt> {
    let mut lowering =
        Lowering { task, grammar, names: IndexVec::new(), size: 0, told_apart: BTreeSet::new() };
    let mut scope = Scope::new(&property.variables);
    let mut parts = vec![lowering.formula(&property.formula, &mut scope)?];
    for (left, right) in std::mem::take(&mut lowering.told_apart) {
        if let Some((left, right)) = left.number().zip(right.number()) {
            parts.push(lowering.compare(&left, Comparison::NotEqual, &right, &mut scope)?);
        }
    }
    let test = Nnf::all(parts);
    Ok((test, lowering.names))
}

struct Lowering<'a> {
    task: &'a Task<'a>,
    grammar: &'a Grammar,
    names: IndexVec<Var, String>,
    size: usize,
    /// Pairs that were taken to differ, and that some values of the `for` could make equal.
    told_apart: BTreeSet<(Given, Given)>,
}

/// What the variables of one property or define stand for: a [`Var`] or a literal.
struct Scope<'a> {
    variables: &'a Variables,
    meanings: IndexVec<VariableId, Column>,
}

impl<'a> Scope<'a> {
    fn new(variables: &'a Variables) -> Self {
        Self { variables, meanings: index_vec![Column::Any; variables.len()] }
    }
}

/// A number as a weighted sum of counts and of tests that count 1 if they hold.
struct Sum {
    counts: Vec<(Affine, Count)>,
    indicators: Vec<(Affine, Nnf)>,
    offset: Affine,
}

const NOT_LINEAR: Halt =
    Halt::Outside("its arithmetic multiplies two constants of the `for`, or exceeds 64 bits");

impl Lowering<'_> {
    fn grow(&mut self, size: usize) -> Result<(), Halt> {
        self.task.budget.check()?;
        self.size = self.size.saturating_add(size);
        if self.size > MAX_SIZE {
            Err(Halt::Outside("with its defines written out, the property is too long"))
        } else {
            Ok(())
        }
    }

    fn are_one(&mut self, left: &Given, right: &Given) -> Result<bool, Halt> {
        let pair = (left.max(right), left.min(right));
        let may_meet = |range: &Range| match pair {
            (Given::Ranged(constant), _) if *constant != range.constant => false,
            (Given::Ranged(_), Given::Fixed(Literal::Int(value))) => *value >= range.least,
            (Given::Ranged(_), Given::Ranged(_)) => left != right,
            _ => false,
        };
        if self.task.ranges.iter().any(may_meet) {
            self.told_apart.insert((pair.0.clone(), pair.1.clone()));
        }
        if self.told_apart.len() > MAX_TOLD_APART {
            return Err(Halt::Outside("a constant of the `for` could equal too many numbers in facts"));
        }
        Ok(left == right)
    }

    fn formula(&mut self, formula: &Formula, scope: &mut Scope) -> Result<Nnf, Halt> {
        self.grow(1)?;
        Ok(match formula {
            Formula::Bool(value) => Nnf::Bool(*value),
            Formula::Fact(atom) => Nnf::Fact(self.pattern(atom, scope)?),
            Formula::Call(define, arguments) => {
                let arguments =
                    arguments.iter().map(|argument| self.column(argument, scope)).try_collect()?;
                self.call(*define, arguments)?
            }
            Formula::Reach(step, from, to, fixed) => {
                match (self.column(from, scope)?, self.column(to, scope)?) {
                    (Column::Var(from), Column::Var(to)) => {
                        let fixed =
                            fixed.iter().map(|argument| self.column(argument, scope)).try_collect()?;
                        self.reach(*step, fixed, from, to)?
                    }
                    _ => unreachable!("the ends of a path are nodes"),
                }
            }
            Formula::Equal(left, right) => match (&scope.meanings[*left], self.column(right, scope)?) {
                (Column::Var(left), Column::Var(right)) if *left != right => Nnf::Same(*left, right),
                (Column::Literal(left), Column::Literal(right)) => Nnf::Bool(self.are_one(left, &right)?),
                (left, right) => Nnf::Bool(*left == right),
            },
            Formula::Compare(left, comparison, right) => self.compare(left, *comparison, right, scope)?,
            Formula::Not(inner) => self.formula(inner, scope)?.negated(),
            Formula::And(parts) => Nnf::all(self.formulas(parts, scope)?),
            Formula::Or(parts) => Nnf::any(self.formulas(parts, scope)?),
            Formula::Implies(premise, conclusion) => {
                Nnf::any([self.formula(premise, scope)?.negated(), self.formula(conclusion, scope)?])
            }
            Formula::Iff(left, right) => {
                Nnf::Iff(Box::new(self.formula(left, scope)?), Box::new(self.formula(right, scope)?))
            }
            Formula::Exists(variables, body) => self.some(variables, body, true, scope)?,
            Formula::Forall(variables, body) => self.some(variables, body, false, scope)?.negated(),
        })
    }

    fn formulas(&mut self, formulas: &[Formula], scope: &mut Scope) -> Result<Vec<Nnf>, Halt> {
        formulas.iter().map(|formula| self.formula(formula, scope)).collect()
    }

    /// For some values of the variables, the body is `wanted`.
    fn some(
        &mut self,
        variables: &[VariableId],
        body: &Formula,
        wanted: bool,
        scope: &mut Scope,
    ) -> Result<Nnf, Halt> {
        let Some((&first, rest)) = variables.split_first() else {
            let test = self.formula(body, scope)?;
            return Ok(if wanted { test } else { test.negated() });
        };
        self.grow(1)?;
        if scope.variables[first].sort == Sort::Node {
            let var = self.bind(first, scope);
            return Ok(Nnf::exists(var, self.some(rest, body, wanted, scope)?));
        }
        Ok(Nnf::any(
            self.per_value(first, scope, |lowering, scope| lowering.some(rest, body, wanted, scope))?,
        ))
    }

    fn bind(&mut self, variable: VariableId, scope: &mut Scope) -> Var {
        let name = &scope.variables[variable].name;
        let var = self.names.push(if name == "_" { "other".into() } else { name.clone() });
        scope.meanings[variable] = Column::Var(var);
        var
    }

    /// A member's ints and texts are those that productions spell out. For each: it is present, and the body holds.
    fn per_value(
        &mut self,
        variable: VariableId,
        scope: &mut Scope,
        body: impl Fn(&mut Self, &mut Scope) -> Result<Nnf, Halt>,
    ) -> Result<Vec<Nnf>, Halt> {
        let mut sightings = BTreeMap::<Given, Vec<Pattern>>::new();
        for fact in self.grammar.productions.iter().flat_map(|production| &production.facts) {
            let Atom { relation, arguments, .. } = &fact.term;
            let columns = &self.task.spec.relations[*relation].columns;
            for at in columns.iter().positions(|column| column.sort == scope.variables[variable].sort) {
                let value = Given::of(&arguments[at], self.task)?;
                let mut columns = vec![Column::Any; arguments.len()];
                columns[at] = Column::Literal(value.clone());
                sightings.entry(value).or_default().push(Pattern { relation: *relation, columns });
            }
        }
        // Two that were one would be counted twice.
        for ranged in sightings.keys().filter(|value| matches!(value, Given::Ranged(_))) {
            sightings.keys().try_for_each(|other| self.are_one(ranged, other).map(drop))?;
        }
        let mut tests = Vec::new();
        for (value, patterns) in sightings {
            scope.meanings[variable] = Column::Literal(value);
            let present = Nnf::any(patterns.into_iter().unique().map(Nnf::Fact));
            tests.push(Nnf::all([present, body(self, scope)?]));
        }
        Ok(tests)
    }

    fn call(&mut self, define: DefineId, arguments: Vec<Column>) -> Result<Nnf, Halt> {
        let define = &self.task.spec.defines[define];
        let mut scope = Scope::new(&define.variables);
        scope.meanings.iter_mut().zip(arguments).for_each(|(meaning, argument)| *meaning = argument);
        self.formula(&define.formula, &mut scope)
    }

    fn pattern(&mut self, atom: &Atom, scope: &Scope) -> Result<Pattern, Halt> {
        let columns: Vec<_> =
            atom.arguments.iter().map(|argument| self.column(argument, scope)).try_collect()?;
        for (at, column) in columns.iter().enumerate().filter(|_| !self.task.ranges.is_empty()) {
            let Column::Literal(wanted) = column else { continue };
            let facts = self.grammar.productions.iter().flat_map(|production| &production.facts);
            for fact in facts.filter(|fact| fact.term.relation == atom.relation) {
                self.are_one(wanted, &Given::of(&fact.term.arguments[at], self.task)?)?;
            }
        }
        Ok(Pattern { relation: atom.relation, columns })
    }

    fn column(&self, argument: &Argument, scope: &Scope) -> Result<Column, Halt> {
        match argument {
            Argument::Variable(variable) => Ok(scope.meanings[*variable].clone()),
            Argument::Any => Ok(Column::Any),
            _ => Given::of(argument, self.task).map(Column::Literal),
        }
    }

    fn reach(&mut self, step: Step, fixed: Vec<Column>, from: Var, to: Var) -> Result<Nnf, Halt> {
        if from == to {
            return Ok(Nnf::Bool(true));
        }
        let [set, tail, head] = ["S", "u", "v"].map(|name| self.names.push(name.into()));
        let (ends, has_parameters) = (vec![Column::Var(tail), Column::Var(head)], !fixed.is_empty());
        let step = match step {
            Step::Relation(relation) => Nnf::Fact(Pattern { relation, columns: ends }),
            Step::Define(define) => self.call(define, [fixed, ends].concat())?,
        };
        let alternatives = if let Nnf::Or(parts) = &step { &parts[..] } else { std::slice::from_ref(&step) };
        let ways =
            if has_parameters { ways(&step) } else { alternatives.iter().map(|it| vec![it]).collect() };
        if let Some(edges) = ways.iter().map(|way| edge(way, tail, head)).collect() {
            return Ok(Nnf::Reach { edges, from, to });
        }
        // Any other step: there is a path unless some set has `from`, lacks `to`, and no step leaves it.
        let (within, without) = (|var| Nnf::Member(set, var), |var| Nnf::Member(set, var).negated());
        let leaves = Nnf::exists(tail, Nnf::exists(head, Nnf::all([within(tail), without(head), step])));
        Ok(Nnf::ExistsSet(set, Box::new(Nnf::all([within(from), without(to), leaves.negated()]))).negated())
    }

    fn compare(
        &mut self,
        left: &Number,
        comparison: Comparison,
        right: &Number,
        scope: &mut Scope,
    ) -> Result<Nnf, Halt> {
        let mut sum = Sum { counts: Vec::new(), indicators: Vec::new(), offset: Affine::zero(self.task) };
        let size_before = self.size;
        self.add(&mut sum, &Number::Int(1), left, scope)?;
        self.add(&mut sum, &Number::Int(-1), right, scope)?;
        sum.counts.retain(|(weight, _)| weight.fixed() != Some(0));
        if !sum.indicators.is_empty() {
            // Each case has a copy of the counts, and of one test on average.
            let each = (self.size - size_before).div_ceil(sum.indicators.len());
            self.grow(each.saturating_mul(1 << sum.indicators.len().min(31)))?;
        }
        by_cases(Inequality { terms: sum.counts, offset: sum.offset, comparison }, &sum.indicators)
    }

    /// Adds `factor * number`, where the factor is constant.
    fn add(
        &mut self,
        sum: &mut Sum,
        factor: &Number,
        number: &Number,
        scope: &mut Scope,
    ) -> Result<(), Halt> {
        let times = |other: &Number| Number::Product(Box::new(factor.clone()), Box::new(other.clone()));
        let task = self.task;
        let affine = |number: &Number| Affine::of(number, task).ok_or(NOT_LINEAR);
        let count = match number {
            Number::Int(_) | Number::Constant(_) => {
                sum.offset = sum.offset.plus(1, &affine(&times(number))?).ok_or(NOT_LINEAR)?;
                return Ok(());
            }
            Number::Variable(variable) => {
                let Column::Literal(value) = &scope.meanings[*variable] else {
                    unreachable!("it is no node")
                };
                return self.add(sum, factor, &value.number().expect("it is an int"), scope);
            }
            Number::Negative(inner) => return self.add(sum, &times(&Number::Int(-1)), inner, scope),
            Number::Sum(operands) => {
                return operands.iter().try_for_each(|operand| self.add(sum, factor, operand, scope));
            }
            Number::Product(left, right) if left.is_constant() => {
                return self.add(sum, &times(left), right, scope);
            }
            Number::Product(left, right) => return self.add(sum, &times(right), left, scope),
            Number::Facts(atom) => Count::Facts(self.pattern(atom, scope)?),
            Number::Nodes(variable, body) if scope.variables[*variable].sort == Sort::Node => {
                Count::Nodes(self.bind(*variable, scope), self.formula(body, scope)?)
            }
            Number::Nodes(variable, body) => {
                let weight = affine(factor)?;
                let tests =
                    self.per_value(*variable, scope, |lowering, scope| lowering.formula(body, scope))?;
                sum.indicators.extend(tests.into_iter().map(|test| (weight.clone(), test)));
                return Ok(());
            }
        };
        self.grow(1)?;
        match sum.counts.iter_mut().find(|(_, earlier)| *earlier == count) {
            Some((weight, _)) => *weight = weight.plus(1, &affine(factor)?).ok_or(NOT_LINEAR)?,
            None => sum.counts.push((affine(factor)?, count)),
        }
        Ok(())
    }
}

/// The inequality with each indicator's weight added where its test holds.
fn by_cases(inequality: Inequality, indicators: &[(Affine, Nnf)]) -> Result<Nnf, Halt> {
    let Some(((weight, test), rest)) = indicators.split_first() else {
        return Ok(match inequality.offset.fixed() {
            Some(value) if inequality.terms.is_empty() => {
                Nnf::Bool(inequality.comparison.accepts(value.cmp(&0)))
            }
            _ => Nnf::Compare(inequality),
        });
    };
    let raised =
        Inequality { offset: inequality.offset.plus(1, weight).ok_or(NOT_LINEAR)?, ..inequality.clone() };
    let with = Nnf::all([test.clone(), by_cases(raised, rest)?]);
    Ok(Nnf::any([with, Nnf::all([test.clone().negated(), by_cases(inequality, rest)?])]))
}

/// The test as alternatives, each a conjunction. An `exists` stands in it for itself, and is followed by its body.
fn ways(test: &Nnf) -> Vec<Vec<&Nnf>> {
    const MAX_WAYS: usize = 16;
    let found: Vec<Vec<&Nnf>> = match test {
        Nnf::Or(parts) => parts.iter().flat_map(ways).collect(),
        Nnf::And(parts) => parts
            .iter()
            .map(ways)
            .multi_cartesian_product()
            .map(|it| it.concat())
            .take(MAX_WAYS + 1)
            .collect(),
        Nnf::Exists(_, body) => ways(body).into_iter().map(|way| [vec![test], way].concat()).collect(),
        _ => vec![vec![test]],
    };
    // With no fact in it, this is no step.
    if found.len() > MAX_WAYS { vec![Vec::new()] } else { found }
}

/// The conjunction as one step, if it is a single fact about both ends, and says besides only that some nodes of the
/// fact are not those of some parameters.
fn edge(way: &[&Nnf], tail: Var, head: Var) -> Option<Edge> {
    let facts =
        way.iter().filter_map(|test| if let Nnf::Fact(pattern) = test { Some(pattern) } else { None });
    let fact = facts.exactly_one().ok()?;
    let place = |var: Var| fact.columns.iter().position(|column| *column == Column::Var(var));
    let mut columns = fact.columns.clone();
    for (var, end) in [(tail, Column::From), (head, Column::To)] {
        place(var)?;
        columns
            .iter_mut()
            .filter(|column| **column == Column::Var(var))
            .for_each(|column| *column = end.clone());
    }
    for test in way {
        if let Nnf::Exists(var, _) = test {
            columns[fact
                .columns
                .iter()
                .positions(|column| *column == Column::Var(*var))
                .exactly_one()
                .ok()?] = Column::Any;
        }
    }
    let own = |var: Var| place(var).filter(|&at| !matches!(columns[at], Column::Var(_)));
    let mut apart = Vec::new();
    for test in way {
        match test {
            Nnf::Fact(_) | Nnf::Exists(..) => {}
            Nnf::Not(inner) => apart.push(match **inner {
                Nnf::Same(one, other) if own(other).is_none() => (own(one)?, other),
                Nnf::Same(one, other) if own(one).is_none() => (own(other)?, one),
                _ => return None,
            }),
            _ => return None,
        }
    }
    Some(Edge { pattern: Pattern { relation: fact.relation, columns }, apart })
}

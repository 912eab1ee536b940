//! Answers questions about the parts of a formula.

use index_vec::IndexVec;
use itertools::Itertools;
use num_bigint::BigInt;

use super::{Database, Halt};
use crate::budget::Budget;
use crate::graph::{Datum, Literal, Value};
use crate::spec::{Argument, Atom, DefineId, Formula, Number, Sort, Step, VariableId, Variables};

/// The variables of a property or define, with the values of those that are bound.
#[derive(Clone)]
pub struct Scope<'a> {
    pub variables: &'a Variables,
    values: IndexVec<VariableId, Option<Value>>,
}

impl Scope<'_> {
    pub fn with(&self, variables: &[VariableId], values: &[Value]) -> Self {
        let mut scope = self.clone();
        variables.iter().zip(values).for_each(|(&variable, &value)| scope.values[variable] = Some(value));
        scope
    }
}

pub struct Evaluator<'a> {
    pub database: &'a Database<'a>,
    budget: Budget,
    strangers: Vec<Datum<'a>>,
    domains: [Vec<Value>; 3],
}

impl<'a> Evaluator<'a> {
    pub fn new(database: &'a Database<'a>, budget: Budget) -> Self {
        let domains = [Sort::Node, Sort::Int, Sort::Text].map(|sort| {
            let mut domain = database.graph.domain(sort);
            domain.sort_by_cached_key(|&value| database.graph.literal(value));
            domain
        });
        Self { database, budget, strangers: Vec::new(), domains }
    }

    pub fn scope(&mut self, variables: &'a Variables, given: &[Value]) -> Scope<'a> {
        let values = given.iter().copied().map(Some).pad_using(variables.len(), |_| None).collect();
        Scope { variables, values }
    }

    pub fn enter(&mut self, define: DefineId, arguments: &[Value]) -> Scope<'a> {
        self.scope(&self.database.spec.defines[define].variables, arguments)
    }

    pub fn literal(&self, value: Value) -> Literal {
        self.database.graph.literal(value)
    }

    pub fn value(&mut self, scope: &Scope, argument: &'a Argument) -> Value {
        let values = &self.database.graph.values;
        let Some(datum) = Datum::of(argument, self.database.constants) else {
            return argument.variable().and_then(|variable| scope.values[variable]).expect("it is bound");
        };
        values.find(datum).unwrap_or_else(|| {
            let at = self.strangers.iter().position(|known| *known == datum).unwrap_or_else(|| {
                self.strangers.push(datum);
                self.strangers.len() - 1
            });
            Value::new(values.len() + at)
        })
    }

    /// The first `limit` assignments of `sought` under which the formula has this truth value.
    pub fn first(
        &mut self,
        scope: &Scope<'a>,
        sought: &[VariableId],
        formula: &'a Formula,
        truth: bool,
        limit: usize,
    ) -> Result<Vec<Vec<Value>>, Halt> {
        let domains =
            sought.iter().map(|&variable| self.domains[scope.variables[variable].sort as usize].clone());
        let mut found = Vec::new();
        for values in domains.collect_vec().into_iter().multi_cartesian_product() {
            self.budget.check()?;
            if self.holds(&scope.with(sought, &values), formula)? == truth {
                found.push(values);
                if found.len() == limit {
                    break;
                }
            }
        }
        Ok(found)
    }

    pub fn holds(&mut self, scope: &Scope<'a>, formula: &'a Formula) -> Result<bool, Halt> {
        Ok(match formula {
            Formula::Bool(truth) => *truth,
            Formula::Fact(atom) => self.occurrences(scope, atom) > 0,
            Formula::Call(define, arguments) => {
                let values = arguments.iter().map(|argument| self.value(scope, argument)).collect_vec();
                self.call(*define, &values)?
            }
            Formula::Reach(step, from, to) => {
                let (from, to) = (self.value(scope, from), self.value(scope, to));
                let mut unreached = self.domains[0].clone();
                let mut waiting = unreached.extract_if(.., |node| *node == from).collect_vec();
                while let Some(here) = waiting.pop() {
                    if here == to {
                        return Ok(true);
                    }
                    for there in std::mem::take(&mut unreached) {
                        let leads = match *step {
                            Step::Define(define) => self.call(define, &[here, there])?,
                            Step::Relation(id) => self.database.graph.rows(id).contains(&[here, there][..]),
                        };
                        if leads { &mut waiting } else { &mut unreached }.push(there);
                    }
                }
                from == to
            }
            Formula::Equal(left, right) => scope.values[*left] == Some(self.value(scope, right)),
            Formula::Compare(left, comparison, right) => {
                comparison.accepts(self.number(scope, left)?.cmp(&self.number(scope, right)?))
            }
            Formula::Not(inner) => !self.holds(scope, inner)?,
            Formula::And(parts) => parts
                .iter()
                .map(|part| self.holds(scope, part))
                .process_results(|mut all| all.all(|truth| truth))?,
            Formula::Or(parts) => parts
                .iter()
                .map(|part| self.holds(scope, part))
                .process_results(|mut all| all.any(|truth| truth))?,
            Formula::Implies(premise, conclusion) => {
                !self.holds(scope, premise)? || self.holds(scope, conclusion)?
            }
            Formula::Iff(left, right) => self.holds(scope, left)? == self.holds(scope, right)?,
            Formula::Forall(variables, body) => self.first(scope, variables, body, false, 1)?.is_empty(),
            Formula::Exists(variables, body) => !self.first(scope, variables, body, true, 1)?.is_empty(),
        })
    }

    fn call(&mut self, define: DefineId, arguments: &[Value]) -> Result<bool, Halt> {
        self.budget.check()?;
        let scope = self.enter(define, arguments);
        self.holds(&scope, &self.database.spec.defines[define].formula)
    }

    pub fn number(&mut self, scope: &Scope<'a>, number: &'a Number) -> Result<BigInt, Halt> {
        Ok(match number {
            Number::Int(value) => (*value).into(),
            Number::Constant(constant) => self.database.constants[*constant].into(),
            Number::Variable(variable) => {
                let (value, values) =
                    (scope.values[*variable].expect("it is bound"), &self.database.graph.values);
                match value
                    .index()
                    .checked_sub(values.len())
                    .map_or_else(|| values.datum(value), |at| self.strangers[at])
                {
                    Datum::Int(value) => value.into(),
                    other => unreachable!("{other:?} is no int"),
                }
            }
            Number::Facts(atom) => self.occurrences(scope, atom).into(),
            Number::Nodes(variable, body) => {
                self.first(scope, &[*variable], body, true, usize::MAX)?.len().into()
            }
            Number::Negative(inner) => -self.number(scope, inner)?,
            Number::Sum(operands) => {
                operands.iter().map(|operand| self.number(scope, operand)).sum::<Result<_, _>>()?
            }
            Number::Product(left, right) => self.number(scope, left)? * self.number(scope, right)?,
        })
    }

    fn occurrences(&mut self, scope: &Scope<'a>, atom: &'a Atom) -> usize {
        let wanted = atom
            .arguments
            .iter()
            .map(|argument| (*argument != Argument::Any).then(|| self.value(scope, argument)));
        let wanted = wanted.collect_vec();
        let fits = |row: &&[Value]| {
            wanted.iter().zip(*row).all(|(wanted, value)| wanted.is_none_or(|wanted| wanted == *value))
        };
        self.database.graph.rows(atom.relation).filter(fits).count()
    }
}

//! Whether a property follows from some premises, as a query without quantifiers.
//!
//! The query is satisfiable if some architecture meets the premises and not the property. Texts are numbered, and each
//! way to count a relation is a function of the columns that are not `_`. An `exists` that has to hold gets a witness.
//! A `forall` that has to hold is asked only of the witnesses of earlier rounds, and `reach` is all but unconstrained.
//! Each of these only weakens the query, so it may be satisfiable for no good reason, but is never wrongly unsatisfiable.

use index_vec::IndexVec;
use itertools::Itertools;

use super::vocabulary::{MAX_SIZE, Vocabulary};
use crate::budget::{Budget, Spent, Stop};
use crate::smt::{self, Query, all, any};
use crate::spec::{
    Argument, Atom, Comparison, DefineId, Formula, Number, Property, Sort, Step, StyleId, VariableId,
    Variables,
};
use crate::task::Task;

const ROUNDS: usize = 3;

pub struct Consequence {
    /// The premises that it takes, in order. None of them can be left out.
    pub needed: Vec<usize>,
    pub script: String,
}

pub fn consequence(
    task: &Task,
    style: StyleId,
    premises: &[&Property],
    goal: &Property,
) -> Result<Option<Consequence>, Stop> {
    let mut encoder = Encoder { task, vocabulary: Vocabulary::new(task.spec, style) };
    let mut goal_has_nodes = None;
    for _ in 0..=ROUNDS {
        encoder.vocabulary.start_round();
        let negation = encoder.property(goal, false);
        // The premises' totals would bring in nodes that have nothing to do with those of the goal.
        let has_nodes = *goal_has_nodes.get_or_insert(!encoder.vocabulary.nodes.is_empty());
        let totals = if has_nodes { encoder.vocabulary.patterns.len() } else { usize::MAX };
        let assertions = premises.iter().map(|premise| encoder.property(premise, true)).collect_vec();
        let script = format!("{}(assert {negation})\n", encoder.vocabulary.preamble(totals));
        if encoder.vocabulary.size > MAX_SIZE {
            break;
        }
        if let Some(needed) = contradicting(&script, &assertions, task.budget)? {
            let asserted = needed.iter().map(|&at| format!("(assert {})\n", assertions[at])).join("");
            return Ok(Some(Consequence { script: script + &asserted, needed }));
        }
    }
    Ok(None)
}

/// The earliest assertions that make the script unsatisfiable. Unlike Z3's own cores, they depend on no version.
fn contradicting(script: &str, assertions: &[String], budget: Budget) -> Result<Option<Vec<usize>>, Spent> {
    let switched = assertions.iter().enumerate().map(|(at, assertion)| {
        format!("(declare-const kept{at} Int)(assert (=> (or (> first {at}) (> kept{at} 0)) {assertion}))\n")
    });
    let query = Query::new(&format!("{script}(declare-const first Int){}", switched.format("")), budget);
    let are_enough = |first: usize| {
        let answer = query.solve_within("first", first as i64, first as i64);
        budget.check().map(|()| matches!(answer, Ok(None)))
    };
    let (mut needed, mut enough) = (Vec::new(), assertions.len());
    if !are_enough(enough)? {
        return Ok(None);
    }
    while enough > 0 && !are_enough(0)? {
        let mut too_few = 0;
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            if are_enough(middle)? { enough = middle } else { too_few = middle }
        }
        enough = too_few;
        query.restrict(&format!("kept{enough}"), 1, 1);
        needed.insert(0, enough);
    }
    Ok(Some(needed))
}

struct Encoder<'a> {
    task: &'a Task<'a>,
    vocabulary: Vocabulary<'a>,
}

/// The variables of a property or define, with the terms of those that are bound.
#[derive(Clone)]
struct Scope<'a> {
    variables: &'a Variables,
    terms: IndexVec<VariableId, String>,
}

impl<'a> Scope<'a> {
    fn new(variables: &'a Variables, mut given: Vec<String>) -> Self {
        given.resize(variables.len(), String::new());
        Self { variables, terms: given.into() }
    }

    /// Tells one use of a subformula from all others. The text is never shown.
    fn meaning(&self, formula: &Formula) -> String {
        format!("{formula:p} {:?}", self.terms.raw)
    }
}

impl Encoder<'_> {
    fn property(&mut self, property: &Property, truth: bool) -> String {
        self.formula(&Scope::new(&property.variables, Vec::new()), &property.formula, truth)
    }

    /// A term that can be made true if the formula has this truth value.
    fn formula(&mut self, scope: &Scope, formula: &Formula, truth: bool) -> String {
        self.vocabulary.size += 1;
        if self.vocabulary.size > MAX_SIZE {
            return "true".into();
        }
        let signed = |term: String| if truth { term } else { format!("(not {term})") };
        let junction = |needs_all: bool, parts: Vec<String>| if needs_all { all(parts) } else { any(parts) };
        match formula {
            Formula::Bool(value) => (*value == truth).to_string(),
            Formula::Fact(atom) => signed(format!("(> {} 0)", self.atom(scope, atom))),
            Formula::Equal(left, right) => {
                signed(format!("(= {} {})", scope.terms[*left], self.argument(scope, right)))
            }
            Formula::Call(define, arguments) => {
                let arguments = arguments.iter().map(|argument| self.argument(scope, argument)).collect();
                self.call(*define, arguments, truth)
            }
            Formula::Reach(step, from, to) => {
                let ends = [from, to].map(|end| self.argument(scope, end));
                self.reach(*step, ends, truth)
            }
            Formula::Compare(left, comparison, right) => {
                let sign = match comparison {
                    Comparison::Equal => "=",
                    Comparison::NotEqual => "distinct",
                    order => order.sign(),
                };
                signed(format!("({sign} {} {})", self.number(scope, left), self.number(scope, right)))
            }
            Formula::Not(inner) => self.formula(scope, inner, !truth),
            Formula::And(parts) | Formula::Or(parts) => {
                let parts = parts.iter().map(|part| self.formula(scope, part, truth)).collect();
                junction(matches!(formula, Formula::And(_)) == truth, parts)
            }
            Formula::Implies(premise, conclusion) => junction(
                !truth,
                vec![self.formula(scope, premise, !truth), self.formula(scope, conclusion, truth)],
            ),
            Formula::Iff(left, right) => any([true, false].map(|first| {
                all([self.formula(scope, left, first), self.formula(scope, right, first == truth)])
            })),
            Formula::Forall(bound, body) | Formula::Exists(bound, body) => {
                if matches!(formula, Formula::Forall(..)) == truth {
                    self.for_known(scope, bound, body, truth)
                } else {
                    self.for_witnesses(scope, bound, body, truth)
                }
            }
        }
    }

    fn for_known(&mut self, scope: &Scope, bound: &[VariableId], body: &Formula, truth: bool) -> String {
        let Some((&variable, rest)) = bound.split_first() else { return self.formula(scope, body, truth) };
        let (mut scope, mut instances) = (scope.clone(), Vec::new());
        for at in 0..self.vocabulary.known {
            if scope.variables[variable].sort == Sort::Node && self.vocabulary.size <= MAX_SIZE {
                scope.terms[variable] = self.vocabulary.nodes[at].clone();
                let instance = self.for_known(&scope, rest, body, truth);
                instances.push(format!("(=> (occurs {}) {instance})", scope.terms[variable]));
            }
        }
        all(instances)
    }

    fn for_witnesses(&mut self, outer: &Scope, bound: &[VariableId], body: &Formula, truth: bool) -> String {
        let (mut scope, mut parts) = (outer.clone(), Vec::new());
        for &variable in bound {
            let sort = scope.variables[variable].sort;
            scope.terms[variable] =
                self.vocabulary.symbol(format!("{variable:?} {truth} {}", outer.meaning(body)), sort);
            parts.extend((sort == Sort::Node).then(|| format!("(occurs {})", scope.terms[variable])));
        }
        parts.push(self.formula(&scope, body, truth));
        all(parts)
    }

    fn call(&mut self, define: DefineId, arguments: Vec<String>, truth: bool) -> String {
        let define = &self.task.spec.defines[define];
        self.formula(&Scope::new(&define.variables, arguments), &define.formula, truth)
    }

    /// All that is known of it is that zero steps reach, and one does.
    fn reach(&mut self, step: Step, [from, to]: [String; 2], truth: bool) -> String {
        let name = match step {
            Step::Relation(relation) => format!("reach_relation{}", relation.index()),
            Step::Define(define) => format!("reach_define{}", define.index()),
        };
        let reaches = format!(
            "(> {} 0)",
            self.vocabulary.apply(name, &[(&from, Sort::Node), (&to, Sort::Node)], Sort::Int)
        );
        if truth {
            return reaches;
        }
        let apart = format!("(distinct {from} {to})");
        let no_step = match step {
            Step::Relation(relation) => {
                format!("(= {} 0)", self.vocabulary.count((relation, vec![Some(from), Some(to)])))
            }
            Step::Define(define) => self.call(define, vec![from, to], false),
        };
        all([format!("(not {reaches})"), apart, no_step])
    }

    fn number(&mut self, scope: &Scope, number: &Number) -> String {
        match number {
            Number::Int(value) => smt::int(*value),
            Number::Constant(constant) => self.argument(scope, &Argument::Constant(*constant)),
            Number::Variable(variable) => scope.terms[*variable].clone(),
            Number::Facts(atom) => self.atom(scope, atom),
            Number::Nodes(variable, body) => {
                let count = self.vocabulary.symbol(scope.meaning(body), Sort::Int);
                let some =
                    all([format!("(> {count} 0)"), self.for_witnesses(scope, &[*variable], body, true)]);
                let none = all([format!("(= {count} 0)"), self.for_known(scope, &[*variable], body, false)]);
                self.vocabulary.axioms.insert(any([some, none]));
                count
            }
            Number::Negative(inner) => format!("(- {})", self.number(scope, inner)),
            Number::Sum(operands) => smt::sum(operands.iter().map(|operand| self.number(scope, operand))),
            Number::Product(left, right) => {
                format!("(* {} {})", self.number(scope, left), self.number(scope, right))
            }
        }
    }

    fn atom(&mut self, scope: &Scope, atom: &Atom) -> String {
        let values = atom
            .arguments
            .iter()
            .map(|argument| (*argument != Argument::Any).then(|| self.argument(scope, argument)));
        let pattern = (atom.relation, values.collect());
        self.vocabulary.count(pattern)
    }

    fn argument(&mut self, scope: &Scope, argument: &Argument) -> String {
        match argument {
            Argument::Variable(variable) => scope.terms[*variable].clone(),
            Argument::Int(value) => smt::int(*value),
            Argument::Constant(constant) => {
                match self.task.ranges.iter().find(|range| range.constant == *constant) {
                    Some(range) => {
                        let symbol =
                            self.vocabulary.apply(format!("constant{}", constant.index()), &[], Sort::Int);
                        self.vocabulary.axioms.insert(format!("(>= {symbol} {})", smt::int(range.least)));
                        symbol
                    }
                    None => smt::int(self.task.constants[*constant]),
                }
            }
            Argument::Text(text) => self.vocabulary.texts.insert_full(text.clone()).0.to_string(),
            Argument::Node(_) | Argument::Any => {
                unreachable!("a claim on a style names no node, and `_` is a pattern's")
            }
        }
    }
}

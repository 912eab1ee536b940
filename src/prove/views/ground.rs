//! Whether a property follows from some premises, as a query without quantifiers.
//!
//! The query is satisfiable if some architecture meets the premises and not the property. Texts are numbered, and each
//! way to count a relation is a function of the columns that are not `_`. An `exists` that has to hold gets a witness.
//! A `forall` that has to hold is asked only of the witnesses of earlier rounds, and only a few laws of `reach` are
//! given.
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
/// How many known nodes a path of the goal may lead through.
const STOPS: usize = 2;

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
    let steps = |property: &Property| {
        let formulas = property.formula.subformulas(task.spec).into_iter();
        formulas
            .filter_map(|it| if let Formula::Reach(step, ..) = it { Some(*step) } else { None })
            .collect_vec()
    };
    let attempt = |paths| {
        let encoder = Encoder { task, vocabulary: Vocabulary::new(task.spec, style), paths: None };
        in_rounds(encoder, premises, goal, paths)
    };
    match attempt(None)? {
        // The laws of paths bring in witnesses that could crowd out others, so they come second.
        None if !steps(goal).is_empty() => {
            attempt(Some(premises.iter().flat_map(|it| steps(it)).unique().collect()))
        }
        found => Ok(found),
    }
}

fn in_rounds(
    mut encoder: Encoder,
    premises: &[&Property],
    goal: &Property,
    mut paths: Option<Vec<Step>>,
) -> Result<Option<Consequence>, Stop> {
    let mut goal_has_nodes = None;
    for _ in 0..=ROUNDS {
        encoder.vocabulary.start_round();
        encoder.paths = paths;
        let negation = encoder.property(goal, false);
        paths = encoder.paths.take();
        // The premises' totals would bring in nodes that have nothing to do with those of the goal.
        let has_nodes = *goal_has_nodes.get_or_insert(!encoder.vocabulary.nodes.is_empty());
        let totals = if has_nodes { encoder.vocabulary.patterns.len() } else { usize::MAX };
        let assertions = premises.iter().map(|premise| encoder.property(premise, true)).collect_vec();
        let script = format!("{}(assert {negation})\n", encoder.vocabulary.preamble(totals));
        if encoder.vocabulary.size > MAX_SIZE {
            break;
        }
        if let Some(needed) = contradicting(&script, &assertions, encoder.task.budget)? {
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
    /// While the laws of paths are given: the steps that the premises follow.
    paths: Option<Vec<Step>>,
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
                if truth { self.reaches(*step, &ends) } else { self.no_path(*step, &ends, STOPS) }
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

    fn reaches(&mut self, step: Step, [from, to]: &[String; 2]) -> String {
        let ends = [(from, Sort::Node), (to, Sort::Node)];
        format!("(> {} 0)", self.vocabulary.apply(format!("reach_{}", step_name(step)), &ends, Sort::Int))
    }

    fn step(&mut self, step: Step, ends: &[String; 2], truth: bool) -> String {
        match step {
            Step::Relation(relation) => {
                let count = self.vocabulary.count((relation, ends.clone().map(Some).into()));
                format!("({} {count} 0)", if truth { ">" } else { "=" })
            }
            Step::Define(define) => self.call(define, ends.to_vec(), truth),
        }
    }

    /// Zero steps reach, and one does. With the laws of paths, so does a path of other steps that are all steps of
    /// this kind, and two paths that meet at a known node.
    fn no_path(&mut self, step: Step, ends: &[String; 2], stops: usize) -> String {
        let [from, to] = ends;
        self.vocabulary.size += 1;
        let mut laws = vec![
            format!("(not {})", self.reaches(step, ends)),
            format!("(distinct {from} {to})"),
            self.step(step, ends, false),
        ];
        let Some(others) = self.paths.clone().filter(|_| self.vocabulary.size <= MAX_SIZE) else {
            return all(laws);
        };
        for (other, is_reversed) in itertools::iproduct!(others, [false, true]) {
            let turned = |[a, b]: &[String; 2]| {
                if is_reversed { [b.clone(), a.clone()] } else { [a.clone(), b.clone()] }
            };
            if other != step || is_reversed {
                // A step of the other kind that is none of this, if there is one. No `forall` is asked of its ends.
                let name = format!("stray_{}_{}_{is_reversed}", step_name(step), step_name(other));
                let stray = [0, 1].map(|end| self.vocabulary.apply(format!("{name}{end}"), &[], Sort::Node));
                // A step may itself speak of paths, and so of this law again.
                let paths = self.paths.take();
                let strays = all([self.step(other, &turned(&stray), true), self.step(step, &stray, false)]);
                self.paths = paths;
                laws.push(any([format!("(not {})", self.reaches(other, &turned(ends))), strays]));
            }
        }
        for at in (0..self.vocabulary.known).filter(|_| stops > 0) {
            let stop = self.vocabulary.nodes[at].clone();
            let before = self.no_path(step, &[from.clone(), stop.clone()], 0);
            let after = self.no_path(step, &[stop.clone(), to.clone()], stops - 1);
            laws.push(format!("(=> (occurs {stop}) {})", any([before, after])));
        }
        all(laws)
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

fn step_name(step: Step) -> String {
    match step {
        Step::Relation(relation) => format!("relation{}", relation.index()),
        Step::Define(define) => format!("define{}", define.index()),
    }
}

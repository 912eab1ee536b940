//! What a guard says of a match, as far as cases can use it.
//!
//! Wherever the guard holds, so do all the conditions of at least one alternative. What cannot be put so is left out,
//! which only lets the rule apply more often. [`cases`] drops and splits cases by the conditions, and [`exclusion`]
//! puts the guard itself to a complete case.

mod cases;
mod exclusion;

use itertools::Itertools;

use super::count::Count;
use super::form::{Edge, Form, Term};
use super::reading::Reader;
use crate::spec::{Argument, Atom, Comparison, DefineId, Formula, Guard, Number, Spec, VariableId};
pub use exclusion::{Exclusion, ViewGuard};

/// Beyond this many, a part of the guard is left out.
const MAX_ALTERNATIVES: usize = 16;
/// Defines can multiply the parts of a formula without bound.
const MAX_PARTS: usize = 1000;

/// In its facts, each `_` is a variable of its own. The left side binds all other variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Conditions {
    /// Pairs of values that differ. Their symbol means nothing.
    pub apart: Form,
    /// Fewer facts fit each than its count.
    pub scarce: Form,
    pub present: Form,
    /// Facts that the guard asks about in some other way. They say only where to split.
    pub watched: Form,
    /// One edge, with the values of the [`ViewGuard`]'s variables.
    pub values: Form,
}

impl Conditions {
    pub fn forms(&self) -> [&Form; 5] {
        [&self.apart, &self.scarce, &self.present, &self.watched, &self.values]
    }

    pub fn forms_mut(&mut self) -> [&mut Form; 5] {
        [&mut self.apart, &mut self.scarce, &mut self.present, &mut self.watched, &mut self.values]
    }

    fn and(&self, other: &Self) -> Self {
        let mut both = self.clone();
        both.forms_mut().into_iter().zip(other.forms()).for_each(|(own, more)| own.extend_from_slice(more));
        both
    }
}

/// The ways in which the guard can hold. `bound` has the variables that facts of the view bind.
pub fn alternatives(spec: &Spec, guard: &Guard, bound: &[Term], reader: &mut Reader) -> Vec<Conditions> {
    let known = |id: VariableId| Some(Term::Variable(id.raw())).filter(|term| bound.contains(term));
    let scope = guard.variables.indices().map(known).collect_vec();
    GuardReader { spec, reader, wildcards: scope.len() as u32, parts: 0 }.ways(&guard.formula, true, &scope)
}

/// By variable: its term, or `None` for some value that cases know nothing of.
type Scope = [Option<Term>];

struct GuardReader<'r, 'a> {
    spec: &'r Spec,
    reader: &'r mut Reader<'a>,
    /// The number of the last one.
    wildcards: u32,
    parts: usize,
}

impl GuardReader<'_, '_> {
    /// The ways in which the formula can have this truth value.
    fn ways(&mut self, formula: &Formula, truth: bool, scope: &Scope) -> Vec<Conditions> {
        let mut only = Conditions::default();
        self.parts += 1;
        match (formula, truth) {
            _ if self.parts > MAX_PARTS => {}
            (Formula::Equal(left, right), false) => {
                let pair = scope[left.index()].zip(self.term(right, scope));
                only.apart.extend(pair.map(|(left, right)| Edge::one(0.into(), [left, right])));
            }
            (Formula::Fact(atom), true) => only.present.extend(self.loosely(atom, scope)),
            (Formula::Fact(atom), false) => only.scarce.extend(self.exactly(atom, scope)),
            (Formula::Compare(left, comparison, right), _) => {
                let comparison = if truth { *comparison } else { comparison.opposite() };
                only = self.bounds(left, comparison, right, scope);
                only = only.and(&self.bounds(right, comparison.mirrored(), left, scope));
                self.watch(formula, scope, &mut only.watched);
            }
            (Formula::Not(inner), _) => return self.ways(inner, !truth, scope),
            (Formula::Call(define, arguments), _) => {
                let inner = self.scope_of(*define, arguments, scope);
                return self.ways(&self.spec.defines[*define].formula, truth, &inner);
            }
            (Formula::And(parts) | Formula::Or(parts), _) => {
                let parts = parts.iter().map(|part| self.ways(part, truth, scope)).collect();
                return joined(matches!(formula, Formula::And(_)) == truth, parts);
            }
            (Formula::Implies(premise, conclusion), _) => {
                let parts = vec![self.ways(premise, !truth, scope), self.ways(conclusion, truth, scope)];
                return joined(!truth, parts);
            }
            (Formula::Exists(_, body), true) | (Formula::Forall(_, body), false) => {
                return self.ways(body, truth, scope);
            }
            (Formula::Exists(bound, body), false) | (Formula::Forall(bound, body), true) => {
                let denied = denied_atom(body, truth).and_then(|atom| with_wildcards(atom, bound));
                only.scarce.extend(denied.and_then(|atom| self.exactly(&atom, scope)));
                self.watch(formula, scope, &mut only.watched);
            }
            _ => self.watch(formula, scope, &mut only.watched),
        }
        vec![only]
    }

    /// Adds the atoms that have a matched value.
    fn watch(&mut self, formula: &Formula, scope: &Scope, watched: &mut Form) {
        self.parts += 1;
        match formula {
            _ if self.parts > MAX_PARTS => {}
            Formula::Call(define, arguments) => {
                let inner = self.scope_of(*define, arguments, scope);
                self.watch(&self.spec.defines[*define].formula, &inner, watched);
            }
            _ => {
                let is_known = |it: &Argument| it.variable().is_some_and(|id| scope[id.index()].is_some());
                let atoms =
                    formula.own_atoms().into_iter().filter(|atom| atom.arguments.iter().any(is_known));
                watched.extend(atoms.filter_map(|atom| self.loosely(atom, scope)));
                formula.parts().into_iter().for_each(|part| self.watch(part, scope, watched));
            }
        }
    }

    fn scope_of(&mut self, define: DefineId, arguments: &[Argument], outer: &Scope) -> Vec<Option<Term>> {
        let mut scope = arguments.iter().map(|argument| self.term(argument, outer)).collect_vec();
        scope.resize(self.spec.defines[define].variables.len(), None);
        scope
    }

    /// What follows if the left side counts facts and the right side is constant.
    fn bounds(&mut self, left: &Number, comparison: Comparison, right: &Number, scope: &Scope) -> Conditions {
        let mut bounds = Conditions::default();
        let (Number::Facts(atom), true) = (left, right.is_constant()) else { return bounds };
        let at = self.reader.known_count(right);
        let above = self.reader.known_count(&Number::Sum(vec![right.clone(), Number::Int(1)]));
        let (least, limit) = match comparison {
            Comparison::Less => (None, at),
            Comparison::AtMost => (None, above),
            Comparison::Equal => (at, above),
            Comparison::AtLeast => (at, None),
            Comparison::Greater => (above, None),
            Comparison::NotEqual => ((at == Some(Count::ZERO)).then_some(Count::ONE), None),
        };
        if least.is_some_and(|least| least.least() > 0) {
            bounds.present.extend(self.loosely(atom, scope));
        }
        bounds.scarce.extend(limit.and_then(|limit| Some(self.exactly(atom, scope)?.with_count(limit))));
        bounds
    }

    fn term(&mut self, argument: &Argument, scope: &Scope) -> Option<Term> {
        match argument {
            Argument::Any => Some(self.wildcard()),
            Argument::Variable(id) => scope[id.index()],
            Argument::Node(_) => None,
            literal => self.reader.known_literal(literal),
        }
    }

    fn wildcard(&mut self) -> Term {
        self.wildcards += 1;
        Term::Variable(self.wildcards)
    }

    /// A pattern that the same facts fit.
    fn exactly(&mut self, atom: &Atom, scope: &Scope) -> Option<Edge> {
        let terms: Option<Vec<_>> =
            atom.arguments.iter().map(|argument| self.term(argument, scope)).collect();
        Some(Edge::one(self.reader.terminal(atom.relation)?, terms?))
    }

    /// A pattern that the same facts fit, and perhaps more.
    fn loosely(&mut self, atom: &Atom, scope: &Scope) -> Option<Edge> {
        let symbol = self.reader.terminal(atom.relation)?;
        let terms = atom.arguments.iter().map(|it| self.term(it, scope).unwrap_or_else(|| self.wildcard()));
        Some(Edge::one(symbol, terms))
    }
}

/// The atom that is false exactly where the formula has this truth value.
fn denied_atom(formula: &Formula, truth: bool) -> Option<&Atom> {
    match formula {
        Formula::Fact(atom) if !truth => Some(atom),
        Formula::Not(inner) => denied_atom(inner, !truth),
        _ => None,
    }
}

/// `None` unless each of the variables stands in the atom exactly once.
fn with_wildcards(atom: &Atom, variables: &[VariableId]) -> Option<Atom> {
    let mut atom = atom.clone();
    for &variable in variables {
        *atom.arguments.iter_mut().filter(|it| it.variable() == Some(variable)).exactly_one().ok()? =
            Argument::Any;
    }
    Some(atom)
}

/// The ways for all of the parts to hold, or else for one.
fn joined(needs_all: bool, parts: Vec<Vec<Conditions>>) -> Vec<Conditions> {
    let anyhow = vec![Conditions::default()];
    let both = |first: Vec<Conditions>, second: Vec<Conditions>| match first.len() * second.len() {
        0..=MAX_ALTERNATIVES => itertools::iproduct!(&first, &second).map(|(a, b)| a.and(b)).collect(),
        _ => first,
    };
    match needs_all {
        true => parts.into_iter().fold(anyhow, both),
        false => Some(parts.concat()).filter(|all| all.len() <= MAX_ALTERNATIVES).unwrap_or(anyhow),
    }
}

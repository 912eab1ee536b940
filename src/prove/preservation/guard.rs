//! What a guard says of a match, as far as cases can use it. A proof trusts this file.
//!
//! Wherever the guard holds, so do all the conditions of at least one alternative. What cannot be put so is left out,
//! which only lets the rule apply more often.

use super::form::{Edge, Form, Term};
use crate::spec::{Argument, Atom, Formula, RelationId};

/// Beyond this many, a part of the guard is left out.
const MAX_ALTERNATIVES: usize = 16;

/// In its facts, each `_` is a variable of its own. The left side binds all other variables.
#[derive(Clone, Default)]
pub struct Conditions {
    /// Pairs of values that differ. Their symbol means nothing.
    pub apart: Form,
    pub absent: Form,
    pub present: Form,
}

pub struct GuardReader<'a> {
    pub terminals: &'a [RelationId],
    /// `None` for an argument that cases know nothing of.
    pub term: &'a mut dyn FnMut(&Argument) -> Option<Term>,
}

impl GuardReader<'_> {
    /// The ways in which the formula can have this truth value.
    pub fn alternatives(&mut self, formula: &Formula, truth: bool) -> Vec<Conditions> {
        let mut only = Conditions::default();
        match (formula, truth) {
            (Formula::Equal(left, right), false) => {
                let pair = (self.term)(&Argument::Variable(*left)).zip((self.term)(right));
                only.apart.extend(pair.map(|(left, right)| Edge::one(0.into(), [left, right])));
            }
            (Formula::Fact(atom), true) => only.present.extend(self.fact(atom)),
            (Formula::Fact(atom), false) => only.absent.extend(self.fact(atom)),
            (Formula::Not(inner), _) => return self.alternatives(inner, !truth),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                return parts.iter().fold(vec![only], |all, part| both(all, self.alternatives(part, truth)));
            }
            (Formula::Or(parts), true) | (Formula::And(parts), false) => {
                let all: Vec<_> = parts.iter().flat_map(|part| self.alternatives(part, truth)).collect();
                if all.len() <= MAX_ALTERNATIVES {
                    return all;
                }
            }
            _ => {}
        }
        vec![only]
    }

    fn fact(&mut self, atom: &Atom) -> Option<Edge> {
        let symbol = self.terminals.binary_search(&atom.relation).ok()?;
        let terms: Option<Vec<_>> = atom.arguments.iter().map(&mut *self.term).collect();
        Some(Edge::one(symbol.into(), terms?))
    }
}

fn both(first: Vec<Conditions>, second: Vec<Conditions>) -> Vec<Conditions> {
    if first.len() * second.len() > MAX_ALTERNATIVES {
        return first;
    }
    let joined = |(a, b): (&Conditions, &Conditions)| Conditions {
        apart: [&a.apart[..], &b.apart].concat(),
        absent: [&a.absent[..], &b.absent].concat(),
        present: [&a.present[..], &b.present].concat(),
    };
    itertools::iproduct!(&first, &second).map(joined).collect()
}

//! Segments: derivations with a hole.
//!
//! Follow a path of one or more steps down a derivation tree and leave out the subtree where it ends. What remains
//! is a *segment*. Its [`Descent`] records where it starts and how the hole is attached, and there are only finitely
//! many descents. A segment's ports are the parameters at its top, and then the nodes that it makes for the hole.

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::count::Count;
use super::form::{Edge, Entailment, Form, Symbol, Term, unused, without};
use super::{Halt, TOO_LARGE};
use crate::budget::Work;

const MAX_DESCENTS: usize = 4000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Descent {
    /// Over the nodes `0..arity`.
    pub top: Edge,
    /// The nodes that `top` lacks are numbered on from there, in order of first occurrence.
    pub hole: Edge,
}

/// Every descent that some segment has. They are the symbols from `first` on.
pub struct Segments {
    first: Symbol,
    descents: IndexSet<Descent, FxBuildHasher>,
    /// Their positions, by the symbol at the top.
    from: IndexVec<Symbol, Vec<usize>>,
}

/// Part of a derivation, from `top` down to `hole`.
#[derive(Clone)]
struct Path {
    top: Edge,
    body: Form,
    hole: Edge,
}

impl Descent {
    fn ports(&self) -> impl Iterator<Item = Term> + use<> {
        (0..unused([&self.top, &self.hole])).map(Term::Node)
    }
}

impl Path {
    fn empty(top: &Edge) -> Self {
        Self { top: top.clone(), body: Vec::new(), hole: top.clone() }
    }

    fn unused(&self) -> u32 {
        unused(self.body.iter().chain([&self.top, &self.hole]))
    }

    /// Goes on through a segment.
    fn then(&self, symbol: Symbol, lower: &Descent) -> Self {
        let both = vec![Edge::one(symbol, lower.ports()), lower.hole.clone()];
        let both = Entailment { head: lower.top.clone(), body: both }.body_at(&self.hole, self.unused());
        let (segment, hole) = both.into_iter().collect_tuple().expect("two edges went in");
        Self { top: self.top.clone(), body: [&self.body[..], &[segment]].concat(), hole }
    }

    /// Its descent, and its body with the ports numbered as the descent has them.
    fn close(self) -> (Descent, Form) {
        let mut order: Vec<Term> = self.top.arguments.to_vec();
        let mut renumber = |term| match term {
            Term::Node(_) => Term::Node(order.iter().position(|&seen| seen == term).unwrap_or_else(|| {
                order.push(term);
                order.len() - 1
            }) as u32),
            _ => term,
        };
        let hole = self.hole.map(&mut renumber);
        let body = self.body.iter().map(|edge| edge.map(&mut renumber)).collect();
        (Descent { top: self.top, hole }, body)
    }
}

impl Segments {
    /// Finds the segments of these productions, and defines each: a first step, and perhaps a segment below it.
    ///
    /// `first` comes after every symbol of the productions.
    pub fn of(
        productions: &[Entailment],
        is_call: impl Fn(&Edge) -> bool,
        first: Symbol,
        work: &mut Work,
    ) -> Result<(Self, Vec<Entailment>), Halt> {
        let from = index_vec::index_vec![Vec::new(); first.index()];
        let mut segments = Self { first, descents: IndexSet::default(), from };
        let mut steps = Vec::new();
        for Entailment { head, body } in productions {
            for (at, call) in body.iter().enumerate().filter(|(_, edge)| is_call(edge)) {
                work.spend(body.len())?;
                let mut body = without(body, at, Count::ONE)?;
                body.retain(|edge| edge.count != Count::ZERO);
                steps.push(Path { top: head.clone(), body, hole: call.with_count(Count::ONE) });
            }
        }
        let mut definitions = steps.iter().map(|step| segments.define(step.clone())).collect_vec();
        let mut next = 0;
        while let Some(lower) = segments.descents.get_index(next).cloned() {
            for step in steps.iter().filter(|step| step.hole.symbol == lower.top.symbol) {
                work.spend(8 * (1 + step.body.len()))?;
                definitions.push(segments.define(step.then(first + next, &lower)));
            }
            next += 1;
            if segments.descents.len() > MAX_DESCENTS {
                return Err(TOO_LARGE);
            }
        }
        Ok((segments, definitions))
    }

    fn define(&mut self, path: Path) -> Entailment {
        let (descent, body) = path.close();
        let (top, ports) = (descent.top.symbol, descent.ports());
        let (at, is_new) = self.descents.insert_full(descent);
        if is_new {
            self.from[top].push(at);
        }
        Entailment { head: Edge::one(self.first + at, ports), body }
    }

    pub fn len(&self) -> usize {
        self.descents.len()
    }

    pub fn descent(&self, symbol: Symbol) -> Option<&Descent> {
        self.descents.get_index(symbol.index().checked_sub(self.first.index())?)
    }

    fn starting_at(&self, top: Symbol) -> impl Iterator<Item = (Symbol, &Descent)> {
        self.from[top].iter().map(|&at| (self.first + at, &self.descents[at]))
    }

    /// A segment, with its hole filled by whatever may fill it, is its top.
    pub fn filled(&self, segment: Symbol) -> Option<Entailment> {
        let descent = self.descent(segment)?;
        let body = vec![Edge::one(segment, descent.ports()), descent.hole.clone()];
        Some(Entailment { head: descent.top.clone(), body })
    }

    /// Every way to cut a derivation of `symbol` in two: a segment above, then what is below it.
    ///
    /// A segment is cut only along the path to its hole.
    pub fn cuts(&self, symbol: Symbol, work: &mut Work) -> Result<Vec<Entailment>, Halt> {
        let Some(whole) = self.descent(symbol) else {
            return Ok(self.starting_at(symbol).filter_map(|(upper, _)| self.filled(upper)).collect());
        };
        let mut cuts = Vec::new();
        for (upper, descent) in self.starting_at(whole.top.symbol) {
            let above = Path::empty(&whole.top).then(upper, descent);
            for (lower, descent) in self.starting_at(above.hole.symbol) {
                if descent.hole.symbol == whole.hole.symbol {
                    work.spend(4)?;
                    let (joined, body) = above.then(lower, descent).close();
                    if joined == *whole {
                        cuts.push(Entailment { head: Edge::one(symbol, whole.ports()), body });
                    }
                }
            }
        }
        Ok(cuts)
    }
}

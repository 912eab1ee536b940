//! How often an edge can derive one fact. A proof trusts this file.

use rustc_hash::FxHashMap;

use super::count::Count;
use super::form::{Edge, Term, unused};
use super::system::System;

/// How far definitions are followed.
const MAX_NESTING: usize = 6;

/// At most how often one copy of `edge` derives the fact: 0, 1, or 2 for more. `None` if that nests too deep.
pub fn most(edge: &Edge, fact: &Edge, system: &System) -> Option<u64> {
    Multiplicity { fact, system, known: FxHashMap::default() }.most(edge, MAX_NESTING)
}

struct Multiplicity<'a> {
    fact: &'a Edge,
    system: &'a System<'a>,
    known: FxHashMap<(Edge, usize), Option<u64>>,
}

impl Multiplicity<'_> {
    fn most(&mut self, edge: &Edge, depth: usize) -> Option<u64> {
        let Self { fact, system, .. } = *self;
        if !system.may_supply(edge, fact) {
            return Some(0);
        } else if system.is_fact(edge) {
            return Some(1);
        }
        // Nodes that the fact lacks are all alike to it.
        let other = unused([fact]);
        let blurred = |term| if fact.arguments.contains(&term) { term } else { Term::Node(other) };
        let key = (edge.map(blurred).with_count(Count::ONE), depth);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let highest = system.definitions(edge.symbol).iter().try_fold(0, |highest, law| {
            let total = law.body_at(&key.0, other).iter().try_fold(0, |total, part| {
                let each = self.most(part, depth.checked_sub(1)?)?;
                Some(total + each * if part.count == Count::ONE { 1 } else { 2 })
            })?;
            Some(highest.max(total).min(2))
        });
        self.known.insert(key, highest);
        highest
    }
}

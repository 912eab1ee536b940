//! How often an edge can derive one fact.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Halt;
use super::count::Count;
use super::form::{Edge, Term, unifier, unused};
use super::system::System;
use crate::budget::Work;

/// How far definitions are followed.
const MAX_NESTING: usize = 6;

/// At most how often one copy of `edge` derives the fact: 0, 1, or 2 for more. `None` if that nests too deep.
pub fn most(edge: &Edge, fact: &Edge, system: &System) -> Option<u64> {
    Multiplicity { fact, system, known: FxHashMap::default() }.most(edge, MAX_NESTING)
}

/// Whether every graph of `edge` has a fact that fits `wanted`, in which a variable is any value and occurs once.
pub fn always(edge: &Edge, wanted: &Edge, system: &System, work: &mut Work) -> Result<bool, Halt> {
    if edge.count.least() == 0 || !system.may_supply(edge, wanted) {
        return Ok(false);
    } else if system.is_fact(edge) {
        return Ok(unifier(wanted, edge).is_some());
    }
    // For each edge, its definitions without such a fact of their own, as lists of edges.
    let mut edges = IndexSet::<_, FxBuildHasher>::from_iter([blurred(edge, wanted)]);
    let mut ways: Vec<Vec<Vec<usize>>> = Vec::new();
    while let Some(edge) = edges.get_index(ways.len()).cloned() {
        let mut own = Vec::new();
        for law in system.definitions(edge.symbol) {
            let mut body = law.body_at(&edge, unused([wanted]));
            work.spend(1 + body.len())?;
            body.retain(|part| part.count.least() > 0 && system.may_supply(part, wanted));
            let (facts, calls): (Vec<_>, Vec<_>) = body.iter().partition(|part| system.is_fact(part));
            if facts.iter().all(|fact| unifier(wanted, fact).is_none()) {
                own.push(calls.iter().map(|call| edges.insert_full(blurred(call, wanted)).0).collect());
            }
        }
        ways.push(own);
    }
    let mut can_avoid = vec![false; ways.len()];
    while let Some(next) = (0..ways.len())
        .rfind(|&at| !can_avoid[at] && ways[at].iter().any(|calls| calls.iter().all(|&call| can_avoid[call])))
    {
        work.spend(ways.len())?;
        can_avoid[next] = true;
    }
    Ok(!can_avoid[0])
}

/// One copy of the edge, with all the nodes that the fact lacks made one.
fn blurred(edge: &Edge, fact: &Edge) -> Edge {
    let other = Term::Node(unused([fact]));
    edge.map(|term| if fact.arguments.contains(&term) { term } else { other }).with_count(Count::ONE)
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
        let (key, other) = ((blurred(edge, fact), depth), unused([fact]));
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

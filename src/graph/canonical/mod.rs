//! Canonical forms: a key that tells graphs apart up to isomorphism, and names that depend on structure alone.
//!
//! A key spells out the whole graph, so equal keys always mean isomorphic graphs. Isomorphic graphs have equal
//! keys and names, except large regular ones, on which the search stops at a fixed amount of work. So nothing may be
//! concluded from keys that differ, unless they are [exact](Graph::exact_key).

mod names;
mod order;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Datum, Graph, Literal, Value};
use order::Coloured;
pub use order::mix;

/// The vertices and arcs that the search may visit, besides some passes over the graph.
const WORK: usize = 10_000_000;
const PASSES: usize = 24;
const VISITS_PER_STEP: usize = 16;

/// A hyperedge over numbered nodes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub label: u32,
    pub nodes: Nodes,
}

pub type Nodes = SmallVec<[u32; 4]>;

impl Edge {
    pub fn renamed(&self, name: impl FnMut(u32) -> u32) -> Self {
        Self { label: self.label, nodes: self.nodes.iter().copied().map(name).collect() }
    }
}

/// Renumbers and sorts the edges canonically, and returns the old number of each node.
///
/// The `fixed` nodes, which are distinct, become 0, 1, ... in that order. Other nodes without an edge get no number.
pub fn canonicalise(edges: &mut [Edge], fixed: &[u32]) -> Vec<u32> {
    canonicalise_metered(edges, fixed).0
}

/// What finding a canonical form took.
#[derive(Clone, Copy)]
pub struct Search {
    /// In steps of [`Work`](crate::budget::Work), besides the first passes.
    pub extra_work: usize,
    was_cut_short: bool,
}

pub fn canonicalise_metered(edges: &mut [Edge], fixed: &[u32]) -> (Vec<u32>, Search) {
    let mut nodes = edges.iter().flat_map(|edge| &edge.nodes).chain(fixed).copied().collect_vec();
    nodes.sort_unstable();
    nodes.dedup();
    let dense = |node: u32| nodes.partition_point(|&other| other < node) as u32;
    edges.iter_mut().flat_map(|edge| &mut edge.nodes).for_each(|node| *node = dense(*node));
    let mut order = fixed.iter().map(|&node| dense(node)).collect_vec();

    let mut graph = coloured(edges, nodes.len(), &order);
    let mut number = vec![None; nodes.len()];
    order.iter().zip(0..).for_each(|(&node, at)| number[node as usize] = Some(at));
    let mut work = WORK + PASSES * graph.size();
    for vertex in graph.order(&mut work) {
        if let Some(slot @ None) = number.get_mut(vertex as usize) {
            *slot = Some(order.len() as u32);
            order.push(vertex);
        }
    }
    for node in edges.iter_mut().flat_map(|edge| &mut edge.nodes) {
        *node = number[*node as usize].expect("the order has every vertex");
    }
    edges.sort_unstable();
    let search = Search { extra_work: WORK.saturating_sub(work) / VISITS_PER_STEP, was_cut_short: work == 0 };
    (order.into_iter().map(|node| nodes[node as usize]).collect(), search)
}

/// An edge on one node colours it, one on two is a pair of arcs, and a wider one is a vertex of its own.
fn coloured(edges: &[Edge], nodes: usize, fixed: &[u32]) -> Coloured {
    let mut colours = vec![0u64; nodes];
    fixed.iter().zip(0..).for_each(|(&node, at)| colours[node as usize] = mix(u64::MAX, at));
    let mut arcs = Vec::with_capacity(2 * edges.len());
    for edge in edges {
        let label = |position: usize| mix(edge.label.into(), position as u64);
        match edge.nodes[..] {
            [] => {}
            [node, ref others @ ..] if others.iter().all(|&other| other == node) => {
                colours[node as usize] = colours[node as usize].wrapping_add(label(0));
            }
            [from, to] => arcs.extend([(from, to, label(1)), (to, from, label(2))]),
            _ => {
                let hub = colours.len() as u32;
                colours.push(label(usize::MAX));
                for (at, &node) in edge.nodes.iter().enumerate() {
                    arcs.extend([(hub, node, label(2 * at + 1)), (node, hub, label(2 * at + 2))]);
                }
            }
        }
    }
    Coloured::new(colours, &arcs)
}

/// Equal for two graphs of one spec when they differ only in the names of their nodes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// Each fact's relation, then its arguments.
    cells: Vec<u32>,
    /// The numbers and texts, which are the first values.
    data: Vec<Literal>,
}

/// A graph's facts in canonical order, labelled by relation, over canonically numbered values.
struct Canonical {
    edges: Vec<Edge>,
    values: Vec<Value>,
    /// How many of the first values are numbers and texts.
    data: usize,
    search: Search,
}

impl Graph {
    pub fn key(&self) -> Key {
        self.key_of(self.canonical())
    }

    /// `None` if an isomorphic graph might have another key.
    pub fn exact_key(&self) -> Option<Key> {
        Some(self.canonical()).filter(|form| !form.search.was_cut_short).map(|form| self.key_of(form))
    }

    fn key_of(&self, Canonical { edges, values, data, .. }: Canonical) -> Key {
        Key {
            cells: edges
                .iter()
                .flat_map(|edge| std::iter::once(&edge.label).chain(&edge.nodes))
                .copied()
                .collect(),
            data: values[..data].iter().map(|&value| self.literal(value)).collect(),
        }
    }

    fn canonical(&self) -> Canonical {
        let is_data = |value: &&Value| !matches!(self.values.datum(**value), Datum::Node(_));
        let data = self.facts().flat_map(|(_, row)| row).filter(is_data);
        let data = data.sorted_by_key(|&&value| self.values.datum(value)).dedup().map(|value| value.raw());
        let data = data.collect_vec();
        let edges = self.facts().map(|(relation, row)| Edge {
            label: relation.raw(),
            nodes: row.iter().map(|value| value.raw()).collect(),
        });
        let mut edges = edges.collect_vec();
        let (values, search) = canonicalise_metered(&mut edges, &data);
        Canonical {
            edges,
            values: values.into_iter().map(Value::from_raw).collect(),
            data: data.len(),
            search,
        }
    }
}

#[cfg(test)]
mod tests;

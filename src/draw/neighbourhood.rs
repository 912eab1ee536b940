//! Cuts a large graph down to the part around its faults.

use std::hash::Hash;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::picture::{Mark, Panel};
use super::terms::{Scene, Term, node_names};
use crate::graph::Fact;
use crate::spec::Spec;

/// How many nodes a panel shows, unless the user asks for another number.
pub const MAX_NODES: usize = 40;
/// A dense graph has too many facts even among few nodes.
const MAX_TERMS_PER_NODE: usize = 8;

/// Up to `limit` nodes, nearest to the seeds first. All of them, if there are no more than that.
pub fn nearest<T: Copy + Eq + Hash, Near: IntoIterator<Item = T>>(
    seeds: impl IntoIterator<Item = T>,
    mut all: impl ExactSizeIterator<Item = T>,
    limit: usize,
    neighbours: impl Fn(T) -> Near,
) -> IndexSet<T> {
    if all.len() <= limit {
        return all.collect();
    }
    // Half the room is kept for what is around the seeds.
    let mut kept: IndexSet<T> = seeds.into_iter().unique().take(limit.div_ceil(2)).collect();
    let is_aimed = !kept.is_empty();
    let mut next = 0;
    while kept.len() < limit {
        match kept.get_index(next) {
            Some(&node) => {
                let mut around = neighbours(node).into_iter();
                while let Some(neighbour) = around.next().filter(|_| kept.len() < limit) {
                    kept.insert(neighbour);
                }
                next += 1;
            }
            None if is_aimed => break,
            None => kept.extend(all.next()),
        }
    }
    kept
}

/// An architecture, indexed for cutting.
pub struct Facts {
    facts: Vec<(Fact, Mark)>,
    by_node: IndexMap<String, Vec<usize>>,
}

impl Facts {
    pub fn new(facts: impl IntoIterator<Item = Fact>) -> Self {
        Self::marked(facts.into_iter().map(|fact| (fact, Mark::Plain)).collect())
    }

    pub(super) fn marked(facts: Vec<(Fact, Mark)>) -> Self {
        let mut by_node = IndexMap::<String, Vec<usize>>::new();
        for (index, (fact, _)) in facts.iter().enumerate() {
            node_names(fact).dedup().for_each(|node| by_node.entry(node.into()).or_default().push(index));
        }
        Self { facts, by_node }
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.by_node.keys().map(String::as_str)
    }

    pub fn has(&self, node: &str) -> bool {
        self.by_node.contains_key(node)
    }

    pub(super) fn panel(&self, spec: &Spec, faults: &[String], around: &[String], limit: usize) -> Panel {
        self.scene(faults, around, limit).panel(spec)
    }

    /// The part around the faults and the other nodes. A node that loses facts to the cut says so.
    pub(super) fn scene(&self, faults: &[String], around: &[String], limit: usize) -> Scene {
        let nodes_of = |index: usize| node_names(&self.facts[index].0);
        let seeds = around.iter().chain(faults).filter_map(|node| self.by_node.get_key_value(node));
        let kept = nearest(seeds.map(|(node, _)| node.as_str()), self.nodes(), limit, |node| {
            self.by_node[node].iter().flat_map(move |&index| nodes_of(index))
        });
        let near = kept.iter().flat_map(|&node| &self.by_node[node]).copied().unique();
        let inside = near.filter(|&index| nodes_of(index).all(|node| kept.contains(node)));
        let nodeless = (0..self.facts.len()).filter(|&index| nodes_of(index).next().is_none());
        let mut terms = Term::counting(inside.chain(nodeless).map(|index| self.facts[index].clone()));
        terms.sort_by_key(|term| node_names(&term.fact).count() != 1);
        terms.truncate(limit.saturating_mul(MAX_TERMS_PER_NODE));

        let shown: IndexSet<&Fact> = terms.iter().map(|term| &term.fact).collect();
        let notes = kept.iter().filter_map(|&node| {
            let lost =
                self.by_node[node].iter().filter(|&&index| !shown.contains(&self.facts[index].0)).count();
            (lost > 0).then(|| (node.to_owned(), format!("… {lost} more")))
        });
        let notes = notes.collect();
        let faults = faults.iter().filter(|node| kept.contains(node.as_str()));
        let marked = faults.map(|node| (node.clone(), Mark::Fault)).collect();
        Scene { terms, marked, notes, omitted: self.by_node.len() - kept.len(), ..Scene::default() }
    }
}

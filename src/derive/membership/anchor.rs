//! Whether a component has a node where its derivation could begin.
//!
//! Normal forms are blind to where a derivation began: a circuit's first platform looks like any other. Suppose
//! that every nonterminal with arguments derives something connected. Then each component of a member comes from one
//! connected piece of a production without parameters, its seed. Pin the node of one of the seed's variables, and the
//! component has the normal form of the seed. So a component with no such node belongs to no member.
//!
//! To try all nodes, pin half of them, fold, and go on with the smaller graph.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Shapes;
use super::assemble::GHOST;
use super::confluence::normal_form;
use super::fold::fold;
use super::reduction::Reduction;
use crate::budget::{Stop, Work};
use crate::derive::bounds::{Port, joined};
use crate::derive::plain::Term;
use crate::graph::canonical::Edge;

/// The most edges in all remembered graphs.
const MAX_REMEMBERED: usize = 500_000;

pub struct Seeds<'a> {
    shapes: &'a Shapes,
    reductions: &'a [Reduction],
    /// The ports that the pinned node can be at, and the normal form.
    seeds: Vec<(&'a BTreeSet<Port>, Vec<Term>)>,
    /// The number of candidates and the shape of graphs without an anchor. The stretches of a long line are alike.
    barren: FxHashSet<(usize, Vec<Term>)>,
    remembered: usize,
}

impl<'a> Seeds<'a> {
    /// `reductions` are confluent. `None` if the grammar's components do not come from seeds.
    pub fn new(
        shapes: &'a Shapes,
        reductions: &'a [Reduction],
        work: &mut Work,
    ) -> Result<Option<Self>, Stop> {
        let Shapes { plain, bounds, .. } = shapes;
        if plain.rules.iter().any(|rule| rule.arity > 0 && !bounds.is_connected[rule.head as usize]) {
            return Ok(None);
        }
        let mut seeds = Vec::new();
        for (at, rule) in plain.rules.iter().enumerate().filter(|(_, rule)| rule.arity == 0) {
            let mut pieces = joined(rule.terms().map(|term| &term.edge), rule.variables);
            let by_piece =
                rule.terms().filter_map(|term| Some((pieces.find(*term.edge.nodes.first()?), term.clone())));
            for (variable, terms) in by_piece.into_group_map().into_iter().sorted() {
                let form = normal_form(shapes, reductions, &terms, &[variable], work)?;
                seeds.push((&bounds.variable_ports[at][variable as usize], form));
            }
        }
        Ok(Some(Self { shapes, reductions, seeds, barren: FxHashSet::default(), remembered: 0 }))
    }

    pub fn has_anchor(&mut self, component: &[Term], work: &mut Work) -> Result<bool, Stop> {
        let mut edges_at = FxHashMap::<u32, SmallVec<[&Edge; 4]>>::default();
        for Term { edge, .. } in component {
            edge.nodes.iter().for_each(|&node| edges_at.entry(node).or_default().push(edge));
        }
        // Depth first, so that half of the candidates lie in about half of the graph.
        let (mut candidates, mut waiting) = (Vec::new(), component[0].edge.nodes.to_vec());
        while let Some(node) = waiting.pop() {
            let Some(edges) = edges_at.remove(&node) else { continue };
            let ports = edges
                .iter()
                .flat_map(|edge| self.shapes.bounds.ports(edge))
                .filter(|&(other, _)| other == node);
            if self.seeds.iter().any(|(possible, _)| ports.clone().all(|(_, port)| possible.contains(&port)))
            {
                candidates.push(node);
            }
            waiting.extend(edges.iter().flat_map(|edge| &edge.nodes));
        }
        Ok(!candidates.is_empty() && self.has_anchor_among(component, &candidates, work)?)
    }

    pub fn has_anchor_among(
        &mut self,
        terms: &[Term],
        candidates: &[u32],
        work: &mut Work,
    ) -> Result<bool, Stop> {
        let residue = fold(self.shapes, self.reductions, terms.iter().cloned(), candidates, work)?.residue;
        if candidates.len() == 1 {
            let is_seed = |(_, form): &(_, Vec<Term>)| {
                residue.len() <= form.len() && self.shapes.symmetries.form(&residue, candidates).0 == *form
            };
            return Ok(self.seeds.iter().any(is_seed));
        }
        let shape =
            (self.remembered < MAX_REMEMBERED).then(|| (candidates.len(), self.shape(&residue, candidates)));
        if shape.as_ref().is_some_and(|shape| self.barren.contains(shape)) {
            return Ok(false);
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        if self.has_anchor_among(&residue, first, work)? || self.has_anchor_among(&residue, second, work)? {
            return Ok(true);
        }
        self.remembered += residue.len();
        self.barren.extend(shape);
        Ok(false)
    }

    /// The candidates count down from the top, and other nodes up from zero as they are met.
    fn shape(&self, residue: &[Term], candidates: &[u32]) -> Vec<Term> {
        let numbers: FxHashMap<u32, u32> = candidates.iter().copied().zip((0..GHOST).rev()).collect();
        let renamed = |term: &Term, name: &mut dyn FnMut(u32) -> u32| Term {
            edge: self.shapes.symmetries.normal(term.edge.renamed(name)),
            copies: term.copies,
        };
        let mut others = IndexSet::<u32, FxBuildHasher>::default();
        let order = residue
            .iter()
            .sorted_by_cached_key(|term| renamed(term, &mut |node| numbers.get(&node).copied().unwrap_or(0)));
        let mut name =
            |node| numbers.get(&node).copied().unwrap_or_else(|| others.insert_full(node).0 as u32);
        order.map(|term| renamed(term, &mut name)).collect()
    }
}

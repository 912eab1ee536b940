//! A rewrite that makes a graph lighter: a production read backwards, or a consequence of several.

use std::cmp::{Ordering, Reverse};

use itertools::Itertools;

use super::Shapes;
use super::parser::node_count;
use super::store::Degree;
use crate::derive::plain::{Label, Plain, Term, merged};

/// A larger left side takes too long to plan and to match.
const MAX_TERMS: usize = 48;

/// The first `interface` variables are the same nodes on both sides, and may coincide. Any other variable on the left
/// is a node with no edges but these, and on the right a new node.
#[derive(Clone)]
pub struct Reduction {
    pub left: Vec<Term>,
    pub right: Vec<Term>,
    pub interface: usize,
    /// By variable on the left.
    pub degrees: Vec<Degree>,
    /// For each term on the left, an order to find the others in.
    pub plans: Vec<Vec<usize>>,
    /// The rule that it undoes, if it is one.
    pub origin: Option<usize>,
}

impl Reduction {
    /// `None` unless the left side is heavier, and says where the right side goes.
    pub fn new(shapes: &Shapes, left: Vec<Term>, right: Vec<Term>, interface: usize) -> Option<Self> {
        let mut degrees =
            vec![Degree::default(); node_count(left.iter().map(|term| &term.edge)).max(interface)];
        for term in &left {
            for (position, &variable) in term.edge.nodes.iter().enumerate() {
                degrees[variable as usize]
                    .change(shapes.port(term.edge.label, position), term.copies as isize);
            }
        }
        let mut kept = right.iter().flat_map(|term| &term.edge.nodes).map(|&variable| variable as usize);
        let is_usable = left.len() <= MAX_TERMS
            && kept.all(|variable| variable >= interface || degrees[variable].count > 0)
            && compare(&shapes.ranks, &left, &right, interface).is_gt();
        is_usable.then(|| {
            let plans = (0..left.len()).map(|first| plan(&left, first, interface)).collect();
            Self { left, right, interface, degrees, plans, origin: None }
        })
    }

    pub fn undoing(shapes: &Shapes, origin: usize) -> Option<Self> {
        let rule = &shapes.plain.rules[origin];
        let mut reduction =
            Self::new(shapes, merged(rule.terms().cloned()), vec![Term::one(rule.left())], rule.arity)?;
        reduction.degrees.resize(rule.variables, Degree::default());
        Some(Self { origin: Some(origin), ..reduction })
    }
}

/// Goes on from inner nodes where it can, since they have few edges.
fn plan(terms: &[Term], first: usize, interface: usize) -> Vec<usize> {
    let (mut order, mut known) = (Vec::new(), terms[first].edge.nodes.to_vec());
    let mut rest = (0..terms.len()).filter(|&at| at != first).collect_vec();
    while let Some(best) = rest.iter().position_min_by_key(|&at| {
        let nodes = terms[at].edge.nodes.iter();
        let (is_inner, is_known) =
            (|node: &u32| *node as usize >= interface, |node: &&u32| known.contains(node));
        let unknown = nodes.clone().filter(|node| !is_known(node)).count();
        (!nodes.clone().filter(is_known).any(is_inner), unknown == nodes.len(), unknown)
    }) {
        order.push(rest.remove(best));
        known.extend(&terms[order[order.len() - 1]].edge.nodes);
    }
    order
}

/// Weighs by edges, then by their labels, then by inner nodes. All three add up, so context cannot change the outcome.
pub fn compare(ranks: &[usize], a: &[Term], b: &[Term], interface: usize) -> Ordering {
    let weight = |terms: &[Term]| {
        let by_rank =
            terms.iter().map(|term| (ranks[term.edge.label as usize], term.copies)).into_grouping_map().sum();
        let inner =
            terms.iter().flat_map(|term| &term.edge.nodes).filter(|&&node| node as usize >= interface);
        let edges: usize = terms.iter().map(|term| term.copies).sum();
        (
            edges,
            by_rank.into_iter().sorted_by_key(|&entry| Reverse(entry)).collect_vec(),
            inner.unique().count(),
        )
    };
    weight(a).cmp(&weight(b))
}

/// By label. Of two with one arity, the one that a derivation meets later is heavier, so reductions lead to the start.
pub fn ranks(plain: &Plain) -> Vec<usize> {
    let (mut met, mut next) = (vec![plain.start], 0);
    while let Some(&head) = met.get(next) {
        let calls = plain.rules_of[head as usize].iter().flat_map(|&rule| &plain.rules[rule].calls);
        let new =
            calls.map(|call| call.edge.label).filter(|label| !met.contains(label)).unique().collect_vec();
        met.extend(new);
        next += 1;
    }
    let key = |&label: &usize| {
        (plain.arities[label], met.iter().position(|&other| other == label as Label).unwrap_or(usize::MAX))
    };
    let mut ranks = vec![0; plain.arities.len()];
    (0..ranks.len()).sorted_by_key(key).enumerate().for_each(|(rank, label)| ranks[label] = rank);
    ranks
}

//! The reorderings of its arguments that do not change what a nonterminal derives.
//!
//! A reordering is a symmetry if it turns each production of the nonterminal into one of its productions, given
//! the symmetries of the calls. The greatest such set is found by starting from all reorderings.

use itertools::Itertools;

use crate::derive::plain::{Label, Plain, Rule, Term, merged};
use crate::graph::canonical::{Edge, Nodes, canonicalise};

/// Wider nonterminals have too many reorderings to try.
const MAX_ARITY: usize = 4;

pub struct Symmetries {
    /// By label, as the positions to read the arguments from. The first changes nothing.
    groups: Vec<Vec<Nodes>>,
    /// By rule, one for each symmetry of its head.
    pub mirrors: Vec<Vec<Mirror>>,
}

/// A rule with the same right side as another, up to the symmetries of its calls.
pub struct Mirror {
    pub rule: usize,
    /// For each of its variables, the other rule's. `None` for one that is in no term.
    pub variables: Vec<Option<u32>>,
}

impl Symmetries {
    pub fn new(plain: &Plain) -> Self {
        let group =
            |(label, &arity): (usize, &usize)| match plain.is_terminal(label as Label) || arity > MAX_ARITY {
                true => vec![(0..arity as u32).collect()],
                false => (0..arity as u32).permutations(arity).map(Nodes::from).collect(),
            };
        let mut symmetries =
            Self { groups: plain.arities.iter().enumerate().map(group).collect(), mirrors: Vec::new() };
        loop {
            let forms =
                plain.rules.iter().map(|rule| symmetries.right_side(rule, &rule.left().nodes)).collect_vec();
            let (mut groups, mut mirrors) = (symmetries.groups.clone(), Vec::new());
            for rule in &plain.rules {
                let mut found = Vec::new();
                groups[rule.head as usize].retain(|order| {
                    let (form, old) = symmetries.right_side(rule, order);
                    let twin = plain.rules_of[rule.head as usize].iter().find(|&&twin| forms[twin].0 == form);
                    found.extend(twin.map(|&twin| {
                        let mut variables = vec![None; plain.rules[twin].variables];
                        forms[twin]
                            .1
                            .iter()
                            .zip(old)
                            .for_each(|(&own, other)| variables[own as usize] = Some(other));
                        Mirror { rule: twin, variables }
                    }));
                    twin.is_some()
                });
                mirrors.push(found);
            }
            if groups == symmetries.groups {
                return Self { groups, mirrors };
            }
            symmetries.groups = groups;
        }
    }

    fn right_side(&self, rule: &Rule, parameters: &[u32]) -> (Vec<Term>, Vec<u32>) {
        self.form(rule.terms(), parameters)
    }

    pub fn of(&self, label: Label) -> &[Nodes] {
        &self.groups[label as usize]
    }

    /// All the ways to write the edge.
    pub fn readings<'a>(&'a self, edge: &'a Edge) -> impl Iterator<Item = Edge> + 'a {
        let read = |order: &Nodes| order.iter().map(|&at| edge.nodes[at as usize]).collect();
        self.of(edge.label).iter().map(move |order| Edge { label: edge.label, nodes: read(order) })
    }

    /// The one way to write the edge that all its readings share.
    pub fn normal(&self, edge: Edge) -> Edge {
        if self.of(edge.label).len() == 1 {
            edge
        } else {
            self.readings(&edge).min().expect("it has readings")
        }
    }

    /// Equal for graphs that are isomorphic up to symmetries, with the `fixed` nodes in order; and the old numbers.
    pub fn form<'a>(
        &self,
        terms: impl IntoIterator<Item = &'a Term>,
        fixed: &[u32],
    ) -> (Vec<Term>, Vec<u32>) {
        let readings = |term: &'a Term| {
            self.readings(&term.edge).map(|edge| Term { edge, copies: term.copies }).collect_vec()
        };
        let terms = merged(terms.into_iter().flat_map(readings));
        let kind = |term: &Term| (term.edge.label, term.copies);
        let kinds = terms.iter().map(kind).sorted().dedup().collect_vec();
        let by_kind = |term: Term| Edge {
            label: kinds.partition_point(|&other| other < kind(&term)) as u32,
            ..term.edge
        };
        let mut edges = terms.into_iter().map(by_kind).collect_vec();
        let old = canonicalise(&mut edges, fixed);
        let by_label = |edge: Edge| {
            let (label, copies) = kinds[edge.label as usize];
            Term { edge: Edge { label, ..edge }, copies }
        };
        (edges.into_iter().map(by_label).collect(), old)
    }
}

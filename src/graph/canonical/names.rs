//! Names nodes by their kind, in the order of a walk, so that neighbours have near numbers.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::{Canonical, Edge};
use crate::graph::{Classes, Datum, Fact, Graph, Literal, Value};
use crate::spec::{RelationId, Spec};

impl Graph {
    /// The same facts over nodes named `p1`, `t1`, `j2`..., and the new value of each old one that is in a fact.
    ///
    /// The letter is the initial of the node's first unary relation, or `n`.
    pub fn canonically_named(&self, spec: &Spec) -> (Graph, IndexVec<Value, Option<Value>>) {
        let Canonical { edges, values, data, .. } = self.canonical();
        let mut initials = vec![None; values.len()];
        for edge in &edges {
            if let [node] = edge.nodes[..] {
                let initial = initial(&spec.relations[edge.label as usize].name);
                initials[node as usize] = initials[node as usize].or(initial);
            }
        }
        let (mut named, mut new) = (Graph::new(spec), index_vec![None; self.values.len()]);
        for &value in &values[..data] {
            new[value] = Some(named.values.intern(self.values.datum(value)));
        }
        let mut counts = BTreeMap::new();
        for node in walk(&edges, data, values.len()) {
            let initial = initials[node].unwrap_or('n');
            let count = counts.entry(initial).and_modify(|count| *count += 1).or_insert(1);
            new[values[node]] = Some(named.values.intern(Datum::Node(&format!("{initial}{count}"))));
        }
        let rename = |node: u32| new[values[node as usize]].expect("the walk meets every node").raw();
        for edge in edges.iter().map(|edge| edge.renamed(rename)).sorted_unstable() {
            let row = edge.nodes.iter().map(|&node| Value::from_raw(node)).collect_vec();
            named.add(RelationId::from_raw(edge.label), &row);
        }
        (named, new)
    }

    /// Its facts one by one, with such names in the order in which the nodes were made. It holds no copy of them.
    pub fn named_facts(&self, spec: &Spec) -> impl Iterator<Item = Fact> {
        let mut initials = index_vec![None; self.values.len()];
        for relation in self.relations().filter(|&id| spec.relations[id].columns.len() == 1) {
            let initial = initial(&spec.relations[relation].name);
            self.rows(relation).for_each(|row| initials[row[0]] = initials[row[0]].or(initial));
        }
        let mut counts = BTreeMap::new();
        let name = |initial: Option<char>| {
            let initial = initial.unwrap_or('n');
            (initial, *counts.entry(initial).and_modify(|count| *count += 1).or_insert(1_u32))
        };
        let names: IndexVec<Value, _> = initials.into_iter().map(name).collect();
        self.facts().map(move |(relation, row)| {
            let literal = |&value: &Value| match self.values.datum(value) {
                Datum::Node(_) => Literal::Node(format!("{}{}", names[value].0, names[value].1)),
                _ => self.literal(value),
            };
            Fact {
                relation: spec.relations[relation].name.clone(),
                arguments: row.iter().map(literal).collect(),
            }
        })
    }
}

fn initial(relation: &str) -> Option<char> {
    relation.chars().find(|c| c.is_alphabetic()).and_then(|c| c.to_lowercase().next())
}

/// The nodes `first..end`, depth first and along the facts' direction where there is a choice.
///
/// A component is entered at its root, if just one node has nothing pointing at it, or else at a loose end.
fn walk(edges: &[Edge], first: usize, end: usize) -> Vec<usize> {
    let (mut forward, mut backward) = (vec![Vec::new(); end], vec![Vec::new(); end]);
    let mut components = Classes::new(end);
    for edge in edges {
        let mut nodes = edge.nodes.iter().copied().filter(|&node| node as usize >= first);
        let Some(from) = nodes.next() else { continue };
        for to in nodes {
            forward[from as usize].push(to as usize);
            backward[to as usize].push(from as usize);
            components.join(from, to);
        }
    }
    let by_component = (first..end).map(|node| (components.find(node as u32), node)).sorted().collect_vec();
    let (mut order, mut seen) = (Vec::new(), vec![false; end]);
    for component in by_component.chunk_by(|a, b| a.0 == b.0) {
        let nodes = component.iter().map(|&(_, node)| node);
        let root = nodes.clone().filter(|&node| backward[node].is_empty()).exactly_one().ok();
        let loose_end =
            nodes.min_by_key(|&node| (forward[node].len() + backward[node].len(), backward[node].len()));
        let entry = root.filter(|&root| forward[root].iter().any(|&next| !forward[next].is_empty()));
        let mut waiting = Vec::from_iter(entry.or(loose_end));
        while let Some(node) = waiting.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                order.push(node);
                waiting.extend(forward[node].iter().chain(&backward[node]).rev());
            }
        }
    }
    order
}

//! What no derivation from a nonterminal can exceed. Each bound errs on the generous side.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::plain::{Label, NEVER, Plain, Rule, Term, total};
use crate::graph::Classes;
use crate::graph::canonical::Edge;

/// One argument position of one label.
pub type Port = u32;

pub struct Bounds {
    /// By label, its first port; and then the number of ports.
    first_port: Vec<Port>,
    /// By label, the most facts that it derives.
    pub most: Vec<usize>,
    /// By port, the most times that the node there occurs in the facts derived.
    pub degree: Vec<usize>,
    /// By label: whatever it derives is connected, and holds all its arguments together.
    pub is_connected: Vec<bool>,
    /// By label, the labels that a derivation from it can meet, itself included.
    pub labels: Vec<BTreeSet<Label>>,
    /// By rule and variable, the ports that its node can come to be at, from this rule down.
    pub variable_ports: Vec<Vec<BTreeSet<Port>>>,
}

impl Bounds {
    pub fn new(plain: &Plain) -> Self {
        let ends = plain.arities.iter().scan(0, |end, &arity| {
            *end += arity as Port;
            Some(*end)
        });
        let labels = 0..plain.arities.len() as Label;
        let own = |label| usize::from(plain.is_terminal(label));
        let mut bounds = Self {
            first_port: std::iter::once(0).chain(ends).collect(),
            most: labels.clone().map(own).collect(),
            degree: labels
                .clone()
                .flat_map(|label| vec![own(label); plain.arities[label as usize]])
                .collect(),
            is_connected: connected(plain),
            labels: labels.map(|label| BTreeSet::from([label])).collect(),
            variable_ports: Vec::new(),
        };
        let mut below = (0..bounds.port_count()).map(|port| BTreeSet::from([port as Port])).collect_vec();
        // What still grows after a round for each unknown grows for ever.
        let mut rounds_left = bounds.most.len() + bounds.degree.len();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            rounds_left = rounds_left.saturating_sub(1);
            let raise = |bound: &mut usize, value: usize| {
                let grows = value > *bound;
                if grows {
                    *bound = if rounds_left == 0 { NEVER } else { value };
                }
                grows
            };
            for rule in plain.rules.iter().rev() {
                let (head, size) = (rule.head as usize, total(rule.terms(), &bounds.most));
                changed |= raise(&mut bounds.most[head], size);
                for term in rule.terms() {
                    changed |= absorb(&mut bounds.labels, head, term.edge.label as usize);
                }
                for parameter in 0..rule.arity {
                    let (port, mut degree) = (bounds.port(rule.head, parameter) as usize, 0usize);
                    for (inner, copies) in bounds.occurrences(rule, parameter as u32) {
                        degree = degree.saturating_add(bounds.degree[inner as usize].saturating_mul(copies));
                        changed |= absorb(&mut below, port, inner as usize);
                    }
                    changed |= raise(&mut bounds.degree[port], degree);
                }
            }
        }
        let ports = |rule: &Rule, variable| {
            let occurrences = bounds.occurrences(rule, variable as u32).into_iter();
            occurrences.flat_map(|(port, _)| &below[port as usize]).copied().collect()
        };
        let by_rule = plain.rules.iter().map(|rule| (0..rule.variables).map(|at| ports(rule, at)).collect());
        bounds.variable_ports = by_rule.collect();
        bounds
    }

    pub fn port(&self, label: Label, position: usize) -> Port {
        self.first_port[label as usize] + position as Port
    }

    pub fn port_count(&self) -> usize {
        self.first_port[self.most.len()] as usize
    }

    pub fn label_and_position(&self, port: Port) -> (Label, usize) {
        let label = self.first_port.partition_point(|&first| first <= port) - 1;
        (label as Label, (port - self.first_port[label]) as usize)
    }

    /// Each node of the edge, with the port it is at.
    pub fn ports<'a>(&self, edge: &'a Edge) -> impl Iterator<Item = (u32, Port)> + Clone + use<'a> {
        edge.nodes.iter().copied().zip(self.port(edge.label, 0)..)
    }

    /// The ports of a rule's right side that the variable is at, and how often.
    pub fn occurrences(&self, rule: &Rule, variable: u32) -> Vec<(Port, usize)> {
        let of_term = |term: &Term| {
            let ports = self.ports(&term.edge).filter(|&(node, _)| node == variable);
            ports.map(|(_, port)| (port, term.copies)).collect_vec()
        };
        rule.terms().flat_map(of_term).collect()
    }
}

fn absorb(sets: &mut [BTreeSet<u32>], into: usize, from: usize) -> bool {
    let new = sets[from].difference(&sets[into]).copied().collect_vec();
    sets[into].extend(&new);
    !new.is_empty()
}

fn connected(plain: &Plain) -> Vec<bool> {
    let holds_together = |rule: &Rule| {
        let mut classes = joined(rule.terms().map(|term| &term.edge), rule.variables);
        let used = rule.terms().flat_map(|term| term.edge.nodes.clone()).chain(0..rule.arity as u32);
        let apart =
            rule.terms().filter(|term| term.edge.nodes.is_empty()).map(|term| term.copies).sum::<usize>();
        used.map(|variable| classes.find(variable)).unique().count() + apart <= 1
    };
    let mut is_connected = vec![true; plain.arities.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for rule in &plain.rules {
            let calls_are = rule.calls.iter().all(|call| is_connected[call.edge.label as usize]);
            if is_connected[rule.head as usize] && !(calls_are && holds_together(rule)) {
                (is_connected[rule.head as usize], changed) = (false, true);
            }
        }
    }
    is_connected
}

/// The connected components of the nodes below `count`.
pub fn joined<'a>(edges: impl IntoIterator<Item = &'a Edge>, count: usize) -> Classes {
    let mut classes = Classes::new(count);
    edges.into_iter().flat_map(|edge| edge.nodes.windows(2)).for_each(|pair| classes.join(pair[0], pair[1]));
    classes
}

//! Orders facts, and numbers their nodes, as a walk meets them.
//!
//! Every method goes from a fact to its neighbours. In a large file of shuffled facts each such step would wait for memory.

use super::assemble::GHOST;
use super::parser::node_count;
use crate::graph::canonical::Edge;
use crate::graph::grouped;

pub struct Walk {
    /// Depth first, over the new numbers.
    pub facts: Vec<Edge>,
    /// By new number.
    old_numbers: Vec<u32>,
}

impl Walk {
    /// Nodes that are in no fact keep their numbers.
    pub fn old_number(&self, node: u32) -> u32 {
        self.old_numbers.get(node as usize).copied().unwrap_or(node)
    }
}

pub fn walk(facts: Vec<Edge>) -> Walk {
    let nodes = node_count(&facts);
    let incidences =
        facts.iter().zip(0..).flat_map(|(fact, at)| fact.nodes.iter().map(move |&node| (node, at)));
    let (starts, incident) = grouped(nodes, incidences);
    let (mut numbers, mut is_placed) = (vec![GHOST; nodes], vec![false; facts.len()]);
    let mut walk = Walk { facts: Vec::with_capacity(facts.len()), old_numbers: Vec::new() };
    let mut waiting = Vec::new();
    for first in 0..facts.len() as u32 {
        let mut next = &[first][..];
        loop {
            for &at in next.iter().filter(|&&at| !std::mem::replace(&mut is_placed[at as usize], true)) {
                walk.facts.push(facts[at as usize].renamed(|node| {
                    if numbers[node as usize] == GHOST {
                        numbers[node as usize] = walk.old_numbers.len() as u32;
                        walk.old_numbers.push(node);
                        waiting.push(node as usize);
                    }
                    numbers[node as usize]
                }));
            }
            let Some(node) = waiting.pop() else { break };
            next = &incident[starts[node] as usize..starts[node + 1] as usize];
        }
    }
    walk
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_line_is_walked_from_its_first_fact_and_nothing_is_lost() {
        let edge = |nodes: &[u32]| Edge { label: 0, nodes: nodes.into() };
        let facts = [&[0, 1][..], &[2, 3], &[], &[7, 7], &[1, 2], &[3, 4], &[1, 2]].map(edge);
        let walked = [&[0, 1][..], &[1, 2], &[1, 2], &[2, 3], &[3, 4], &[], &[7, 7]].map(edge);
        let walk = walk(facts.into());
        assert_eq!(walk.facts[5..], [edge(&[]), edge(&[5, 5])]);
        assert!(walk.facts.iter().map(|fact| fact.renamed(|node| walk.old_number(node))).eq(walked));
    }
}

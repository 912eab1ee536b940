//! Critical pairs: the least graphs in which two reductions compete for an edge, and what each makes of them.

use itertools::Itertools;

use super::Shapes;
use super::reduction::Reduction;
use crate::budget::{Stop, Work};
use crate::derive::plain::Term;
use crate::graph::Classes;

/// Where the nodes that a right side makes are numbered from.
const NEW_NODES: u32 = 1 << 20;

/// Two graphs that can stand for each other in any context that is attached to the interface alone.
pub struct Equation {
    pub sides: [Vec<Term>; 2],
    pub interface: Vec<u32>,
}

pub fn critical_pairs(
    shapes: &Shapes,
    reductions: [&Reduction; 2],
    work: &mut Work,
) -> Result<Vec<Equation>, Stop> {
    let [one, other] = reductions.map(|reduction| reduction.left.iter().enumerate());
    let alike = one.cartesian_product(other).filter(|((_, a), (_, b))| a.edge.label == b.edge.label);
    let mut search = Overlaps {
        shapes,
        reductions,
        pairs: alike.map(|((a, _), (b, _))| [a, b]).collect(),
        unshared: reductions.map(|reduction| reduction.left.iter().map(|term| term.copies).collect()),
        found: Vec::new(),
        work,
    };
    search.share(0, &mut Classes::new(reductions.iter().map(|each| each.degrees.len()).sum()), false)?;
    Ok(search.found)
}

struct Overlaps<'a> {
    shapes: &'a Shapes,
    reductions: [&'a Reduction; 2],
    /// The terms, one from each left side, that could be the same edge.
    pairs: Vec<[usize; 2]>,
    /// By side and term, the copies that the other side does not use.
    unshared: [Vec<usize>; 2],
    found: Vec<Equation>,
    work: &'a mut Work,
}

impl Overlaps<'_> {
    /// The second side's variables are numbered after the first's.
    fn number(&self, side: usize, variable: u32) -> u32 {
        variable + (side * self.reductions[0].degrees.len()) as u32
    }

    /// Decides how many edges each pair from this one on has in common. `nodes` says which variables coincide.
    fn share(&mut self, at: usize, nodes: &mut Classes, shares_any: bool) -> Result<(), Stop> {
        self.work.spend(1)?;
        let Some(&[a, b]) = self.pairs.get(at) else {
            let pair = shares_any.then(|| self.critical_pair(nodes)).flatten();
            self.work.spend(pair.iter().flat_map(|pair| &pair.sides).map(Vec::len).sum())?;
            self.found.extend(pair);
            return Ok(());
        };
        self.share(at + 1, nodes, shares_any)?;
        let before = [self.unshared[0][a], self.unshared[1][b]];
        for reading in self.shapes.symmetries.readings(&self.reductions[1].left[b].edge) {
            let mut nodes = nodes.clone();
            let ends = self.reductions[0].left[a].edge.nodes.iter().zip(&reading.nodes);
            ends.for_each(|(&one, &other)| nodes.join(one, self.number(1, other)));
            if (0..2).all(|side| self.inner_nodes_stay_apart(side, &mut nodes)) {
                for copies in 1..=before[0].min(before[1]) {
                    (self.unshared[0][a], self.unshared[1][b]) = (before[0] - copies, before[1] - copies);
                    self.share(at + 1, &mut nodes, true)?;
                }
            }
        }
        (self.unshared[0][a], self.unshared[1][b]) = (before[0], before[1]);
        Ok(())
    }

    fn images(&self, side: usize, nodes: &mut Classes) -> Vec<u32> {
        (0..self.reductions[side].degrees.len() as u32)
            .map(|variable| nodes.find(self.number(side, variable)))
            .collect()
    }

    fn inner_nodes_stay_apart(&self, side: usize, nodes: &mut Classes) -> bool {
        let images = self.images(side, nodes);
        let is_alone = |inner: &u32| images.iter().filter(|&other| other == inner).count() == 1;
        images[self.reductions[side].interface..].iter().all(is_alone)
    }

    /// `None` if one side has an edge of its own at a node that the other removes.
    fn critical_pair(&self, nodes: &mut Classes) -> Option<Equation> {
        let images = [0, 1].map(|side| self.images(side, nodes));
        let split = [0, 1].map(|side| images[side].split_at(self.reductions[side].interface));
        let reduced = |side: usize| {
            let (other, (kept, removed)) = (1 - side, split[side]);
            let left_over = self.reductions[other]
                .left
                .iter()
                .zip(&self.unshared[other])
                .filter(|(_, copies)| **copies > 0);
            let mut terms = left_over
                .map(|(term, &copies)| Term {
                    edge: term.edge.renamed(|at| images[other][at as usize]),
                    copies,
                })
                .collect_vec();
            if terms.iter().flat_map(|term| &term.edge.nodes).any(|node| removed.contains(node)) {
                return None;
            }
            let image = |variable: u32| kept.get(variable as usize).copied().unwrap_or(NEW_NODES + variable);
            terms.extend(self.reductions[side].right.iter().map(|term| term.renamed(image)));
            Some(terms)
        };
        let is_kept = |node: &u32| split.iter().all(|(_, removed)| !removed.contains(node));
        let interface = images.iter().flatten().copied().filter(is_kept).unique().collect();
        Some(Equation { sides: [reduced(0)?, reduced(1)?], interface })
    }
}

//! Undoes the folds that led to a dead end.
//!
//! A fold can take a node that a later one needed: the terminus that a line should have ended at may go as a siding.
//! Such a knot shows where a confluent reduction applies and no production does. To untie it, walk down the folds
//! beneath it, keeping all else folded, and at each one hold back one of its nodes while the rest is folded again.
//! Only productions are ever undone or redone, so whatever comes of it is a true partial derivation.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Shapes;
use super::assemble::{GHOST, Step};
use super::fold::{Folded, fold};
use super::reduction::{Reduction, compare};
use super::stacks::Stacks;
use crate::budget::{Stop, Work};
use crate::derive::plain::Term;
use crate::graph::canonical::Edge;

/// How many folds beneath a knot are tried at first, and by what factor that grows when no knot comes undone.
const FIRST_TRIES: usize = 16;

pub struct Repair<'a> {
    shapes: &'a Shapes,
    undoings: &'a [Reduction],
    /// The confluent reductions that remove a node, each with its own place as its origin.
    knots: Vec<Reduction>,
    residue: Vec<Term>,
    /// In the order made, each with the folds that made its calls. `None` once undone.
    folds: Vec<Option<(Step, SmallVec<[usize; 4]>)>>,
    /// The folds that made each nonterminal of the residue.
    makers: Stacks<usize>,
}

/// Some edges of the residue.
struct Knot {
    terms: Vec<Term>,
    /// The nodes to keep: with the loose ends of the knot, and without. Both have all nodes that have other edges too.
    interfaces: [Vec<u32>; 2],
}

/// A fold beneath a knot.
struct Visit {
    fold: usize,
    above: Option<usize>,
    /// The knot without what this fold derives, and the steps that fold it from what the visit above had.
    outside: Folded,
}

impl<'a> Repair<'a> {
    pub fn new(
        shapes: &'a Shapes,
        undoings: &'a [Reduction],
        confluent: &[Reduction],
        folded: &Folded,
    ) -> Self {
        let knots =
            confluent.iter().filter(|reduction| reduction.degrees.len() > reduction.interface).enumerate();
        let knots =
            knots.map(|(at, reduction)| Reduction { origin: Some(at), ..reduction.clone() }).collect();
        let (residue, makers) = (folded.residue.clone(), Stacks::default());
        let mut repair = Self { shapes, undoings, knots, residue, folds: Vec::new(), makers };
        folded.steps.iter().for_each(|step| repair.record(step.clone()));
        repair
    }

    /// Unties knots until none is left that `most_tries` are enough for.
    pub fn run(mut self, most_tries: usize, work: &mut Work) -> Result<Folded, Stop> {
        let mut tries = FIRST_TRIES;
        loop {
            let (knots, mut rest) = self.knots(work)?;
            let mut has_untied = false;
            for knot in knots {
                let attempts =
                    knot.interfaces.iter().dedup().map(|kept| self.untie(&knot.terms, kept, tries, work));
                let untied = attempts.filter_map(Result::transpose).next().transpose()?;
                has_untied |= untied.is_some();
                rest.extend(untied.unwrap_or(knot.terms));
            }
            if has_untied {
                let Folded { residue, steps } = fold(self.shapes, self.undoings, rest, &[], work)?;
                steps.into_iter().for_each(|step| self.record(step));
                (self.residue, tries) = (residue, FIRST_TRIES);
            } else if tries < most_tries.min(self.folds.len()) {
                tries *= FIRST_TRIES;
            } else {
                let steps = self.folds.into_iter().flatten().map(|(step, _)| step).collect();
                return Ok(Folded { residue: self.residue, steps });
            }
        }
    }

    fn made(&self, fold: usize) -> &(Step, SmallVec<[usize; 4]>) {
        self.folds[fold].as_ref().expect("no fold rests on one that is undone")
    }

    fn record(&mut self, step: Step) {
        let mut below = SmallVec::new();
        for call in &self.shapes.plain.rules[step.rule].calls {
            let edge = self.shapes.placed(call, &step).edge;
            below.extend((0..call.copies).map(|_| self.makers.pop(&edge).expect("a fold made it")));
        }
        self.makers.push(self.shapes.head(&step), self.folds.len());
        self.folds.push(Some((step, below)));
    }

    /// Splits the residue into knots and the rest.
    fn knots(&self, work: &mut Work) -> Result<(Vec<Knot>, Vec<Term>), Stop> {
        let mut left: FxHashMap<&Edge, usize> =
            self.residue.iter().map(|term| (&term.edge, term.copies)).collect();
        let mut at_node = FxHashMap::<u32, SmallVec<[&Term; 4]>>::default();
        for term in &self.residue {
            term.edge.nodes.iter().unique().for_each(|&node| at_node.entry(node).or_default().push(term));
        }
        let mut knots = Vec::new();
        for step in fold(self.shapes, &self.knots, self.residue.iter().cloned(), &[], work)?.steps {
            let nodes = step.nodes.iter().copied().filter(|&node| node != GHOST).unique().collect_vec();
            // All that is among its nodes, so that a loose end is seen to be one.
            let is_among = |term: &&Term| term.edge.nodes.iter().all(|node| nodes.contains(node));
            let around = |node: &u32| at_node.get(node).into_iter().flatten().copied();
            work.spend(nodes.iter().map(|node| around(node).count()).sum())?;
            let terms = nodes.iter().flat_map(around).filter(is_among).unique().collect_vec();
            let is_in_residue = |term: &Term| {
                left.get(&self.shapes.placed(term, &step).edge).is_some_and(|&copies| copies > 0)
            };
            if self.knots[step.rule].left.iter().all(is_in_residue)
                && terms.iter().all(|term| left[&term.edge] > 0)
            {
                left.extend(terms.iter().map(|term| (&term.edge, 0)));
                let is_attached = |node: &u32| !around(node).all(|term| is_among(&term));
                let is_end = |node: &u32| step.nodes[..self.knots[step.rule].interface].contains(node);
                let kept = |ends: bool| {
                    nodes.iter().copied().filter(|node| is_attached(node) || (ends && is_end(node))).collect()
                };
                knots.push(Knot {
                    terms: terms.into_iter().cloned().collect(),
                    interfaces: [true, false].map(kept),
                });
            }
        }
        Ok((knots, self.residue.iter().filter(|term| left[&term.edge] > 0).cloned().collect()))
    }

    /// Something lighter that the knot's facts fold to. Folds with little left outside them are tried first.
    fn untie(
        &mut self,
        knot: &[Term],
        interface: &[u32],
        tries: usize,
        work: &mut Work,
    ) -> Result<Option<Vec<Term>>, Stop> {
        let (mut visits, mut waiting) = (Vec::<Visit>::new(), BinaryHeap::new());
        let (mut above, mut terms) = (None, knot.to_vec());
        let mut below = terms.iter().flat_map(|term| self.makers.of(&term.edge)).copied().collect_vec();
        for _ in 0..tries {
            // A fold of facts alone is hardly ever the wrong one.
            for next in below.into_iter().filter(|&next| !self.made(next).1.is_empty()) {
                let head = self.shapes.head(&self.made(next).0);
                let mut others = terms.clone();
                others.iter_mut().find(|term| term.edge == head).expect("its maker is below").copies -= 1;
                others.retain(|term| term.copies > 0);
                let outside =
                    fold(self.shapes, self.undoings, others, &[interface, &head.nodes].concat(), work)?;
                waiting.push(Reverse((outside.residue.len(), visits.len())));
                visits.push(Visit { fold: next, above, outside });
            }
            let Some(Reverse((_, at))) = waiting.pop() else { break };
            let (step, beneath) = self.made(visits[at].fold);
            let rule = &self.shapes.plain.rules[step.rule];
            terms = std::mem::take(&mut visits[at].outside.residue);
            terms.extend(rule.terms().map(|term| self.shapes.placed(term, step)));
            for &node in step.nodes[rule.arity..].iter().filter(|&&node| node != GHOST) {
                let held =
                    fold(self.shapes, self.undoings, terms.clone(), &[interface, &[node]].concat(), work)?;
                let freed = fold(self.shapes, self.undoings, held.residue, interface, work)?;
                if compare(&self.shapes.ranks, &freed.residue, knot, 0).is_lt() {
                    self.commit(visits, at, [held.steps, freed.steps].concat());
                    return Ok(Some(freed.residue));
                }
            }
            (above, below) = (Some(at), beneath.to_vec());
        }
        Ok(None)
    }

    fn commit(&mut self, mut visits: Vec<Visit>, last: usize, final_steps: Vec<Step>) {
        let path = std::iter::successors(Some(last), |&at| visits[at].above).collect_vec();
        let mut steps = Vec::new();
        for at in path.into_iter().rev() {
            let (step, below) = self.folds[visits[at].fold].take().expect("it is undone once");
            self.makers.remove(&self.shapes.head(&step), &visits[at].fold);
            for maker in below {
                self.makers.push(self.shapes.head(&self.made(maker).0), maker);
            }
            steps.append(&mut visits[at].outside.steps);
        }
        steps.into_iter().chain(final_steps).for_each(|step| self.record(step));
    }
}

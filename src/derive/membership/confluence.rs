//! Reductions under which every member has the same normal form as the start symbol, in whatever order they apply.
//!
//! Read each production as an equation between its two sides: a member is then equal to the start symbol. Reductions
//! make a graph lighter, so they end. If they also join both sides of each production and of each critical pair, equal
//! graphs have one normal form (Newman's lemma), so a graph with another is no member. Pairs that do not join become
//! new reductions, as in Knuth and Bendix's completion. Only the last round, which finds nothing to add, is relied on.
//!
//! The converse does not hold: equations also run in ways that derivations do not. A normal form never accepts.

use itertools::Itertools;

use super::Shapes;
use super::fold::fold;
use super::overlap::{Equation, critical_pairs};
use super::reduction::{Reduction, compare};
use crate::budget::{Stop, Work, unless_given_up};
use crate::derive::plain::Term;

const MAX_REDUCTIONS: usize = 200;

struct System<'a> {
    shapes: &'a Shapes,
    reductions: Vec<Reduction>,
}

/// `None` if completion fails or takes too long.
pub fn confluent_reductions(shapes: &Shapes, work: &mut Work) -> Result<Option<Vec<Reduction>>, Stop> {
    let mut system = System { shapes, reductions: Vec::new() };
    let is_confluent = unless_given_up(system.complete(work))?;
    Ok((is_confluent == Some(true)).then_some(system.reductions))
}

/// The normal form of a graph, in a numbering that is equal for isomorphic ones.
pub fn normal_form(
    shapes: &Shapes,
    reductions: &[Reduction],
    terms: &[Term],
    pinned: &[u32],
    work: &mut Work,
) -> Result<Vec<Term>, Stop> {
    let residue = fold(shapes, reductions, terms.iter().cloned(), pinned, work)?.residue;
    Ok(shapes.symmetries.form(&residue, pinned).0)
}

enum Settled {
    Joined,
    Added,
    /// Neither side can be reduced to the other.
    Stuck,
}

impl System<'_> {
    fn complete(&mut self, work: &mut Work) -> Result<bool, Stop> {
        while self.reductions.len() <= MAX_REDUCTIONS {
            let productions = self.shapes.plain.rules.iter().map(|rule| Equation {
                sides: [rule.terms().cloned().collect(), vec![Term::one(rule.left())]],
                interface: rule.left().nodes.into_vec(),
            });
            let mut equations = productions.collect_vec();
            for (at, one) in self.reductions.iter().enumerate() {
                for other in &self.reductions[at..] {
                    equations.extend(critical_pairs(self.shapes, [one, other], work)?);
                }
            }
            equations.sort_by_key(|equation| equation.sides.iter().map(Vec::len).sum::<usize>());
            equations.reverse();
            let (mut has_added, mut is_stuck) = (false, false);
            while let Some(equation) = equations.pop() {
                match self.settle(&equation, work)? {
                    Settled::Joined => {}
                    Settled::Stuck => is_stuck = true,
                    Settled::Added => {
                        has_added = true;
                        equations.extend(self.take_superseded(work)?);
                    }
                }
            }
            if !has_added {
                return Ok(!is_stuck);
            }
        }
        Ok(false)
    }

    fn settle(&mut self, Equation { sides, interface }: &Equation, work: &mut Work) -> Result<Settled, Stop> {
        let mut normal = |side: &[Term]| {
            work.spend(self.reductions.len())?;
            let residue = fold(self.shapes, &self.reductions, side.iter().cloned(), interface, work)?.residue;
            let (form, old) = self.shapes.symmetries.form(&residue, interface);
            let number = |node| old.iter().position(|&other| other == node).expect("it is numbered") as u32;
            Ok::<_, Stop>((form, residue.iter().map(|term| term.renamed(number)).sorted().collect_vec()))
        };
        let ((one_form, mut left), (other_form, mut right)) = (normal(&sides[0])?, normal(&sides[1])?);
        if one_form == other_form {
            return Ok(Settled::Joined);
        }
        if compare(&self.shapes.ranks, &left, &right, interface.len()).is_lt() {
            std::mem::swap(&mut left, &mut right);
        }
        work.spend(left.len() * left.len())?;
        let Some(reduction) = Reduction::new(self.shapes, left, right, interface.len()) else {
            return Ok(Settled::Stuck);
        };
        self.reductions.push(reduction);
        Ok(Settled::Added)
    }

    /// Takes out the reductions whose left side the newest one reduces.
    fn take_superseded(&mut self, work: &mut Work) -> Result<Vec<Equation>, Stop> {
        let newest = self.reductions.split_off(self.reductions.len() - 1);
        let mut superseded = Vec::new();
        for old in std::mem::take(&mut self.reductions) {
            if applies_within(self.shapes, &newest, &old.left, old.interface, work)? {
                superseded.push(Equation {
                    interface: (0..old.interface as u32).collect(),
                    sides: [old.left, old.right],
                });
            } else {
                self.reductions.push(old);
            }
        }
        self.reductions.extend(newest);
        Ok(superseded)
    }
}

/// Whether one of the reductions applies to a graph whose first nodes may have other edges too.
pub fn applies_within(
    shapes: &Shapes,
    reductions: &[Reduction],
    terms: &[Term],
    interface: usize,
    work: &mut Work,
) -> Result<bool, Stop> {
    let pinned = (0..interface as u32).collect_vec();
    let residue = fold(shapes, reductions, terms.iter().cloned(), &pinned, work)?.residue;
    Ok(compare(&shapes.ranks, &residue, terms, interface).is_lt())
}

//! Decides membership in one grammar.

use itertools::Itertools;

use super::assemble::assemble;
use super::exact::{self, Memory};
use super::profile::{Profile, Profiles};
use super::symmetry::Symmetries;
use crate::budget::Budget;
use crate::derive::Application;
use crate::derive::bounds::{Bounds, joined};
use crate::derive::plain::{Plain, Term};
use crate::derive::work::{Stop, Work};
use crate::graph::canonical::Edge;
use crate::spec::RelationId;

pub type Outcome = Result<Vec<Application>, Fault>;

/// Why some facts are no member.
pub enum Fault {
    /// The grammar has no member at all.
    Barren,
    /// No production has the numbers or texts of this row.
    Data(RelationId, usize),
    /// No member has a node like these.
    Nodes(Vec<(u32, Profile)>),
    /// Members are connected. One node of each part, smallest part first.
    Parts(Vec<u32>),
    /// What is left when all that the productions explain is folded away.
    Residue(Vec<Term>),
}

pub struct Parser {
    pub plain: Plain,
    pub bounds: Bounds,
    pub profiles: Option<Profiles>,
    symmetries: Symmetries,
    memory: Memory,
}

impl Parser {
    pub fn new(plain: Plain, budget: Budget) -> Result<Self, Stop> {
        let bounds = Bounds::new(&plain);
        let profiles = Profiles::new(&plain, &bounds, budget)?;
        Ok(Self { symmetries: Symmetries::new(&plain), plain, bounds, profiles, memory: Memory::default() })
    }

    /// In about linear time, or `None`.
    pub fn quickly(&self, facts: &[Edge], _budget: Budget) -> Result<Option<Outcome>, Stop> {
        Ok(self.broken_invariant(facts).map(Err))
    }

    pub fn exactly(&mut self, facts: &[Edge], work: &mut Work) -> Result<Outcome, Stop> {
        Ok(match exact::derive(&self.plain, &self.bounds, &mut self.memory, facts, work)? {
            Some(steps) => {
                Ok(assemble(&self.plain, &self.symmetries, steps, facts).expect("the parse is right"))
            }
            None => Err(Fault::Residue(facts.iter().cloned().map(Term::one).collect())),
        })
    }

    fn broken_invariant(&self, facts: &[Edge]) -> Option<Fault> {
        if self.plain.rules.is_empty() {
            return Some(Fault::Barren);
        }
        let misfits = self.profiles.as_ref().map_or_else(Vec::new, |all| all.misfits(&self.bounds, facts));
        if !misfits.is_empty() {
            return Some(Fault::Nodes(misfits));
        }
        if !self.bounds.is_connected[self.plain.start as usize] {
            return None;
        }
        let mut classes = joined(facts, node_count(facts));
        let sizes =
            facts.iter().filter_map(|fact| Some(classes.find(*fact.nodes.first()?))).sorted_unstable();
        let parts = sizes.dedup_with_count().sorted().map(|(_, node)| node).collect_vec();
        (parts.len() > 1).then_some(Fault::Parts(parts))
    }
}

pub fn node_count<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> usize {
    edges.into_iter().flat_map(|edge| &edge.nodes).max().map_or(0, |&last| last as usize + 1)
}

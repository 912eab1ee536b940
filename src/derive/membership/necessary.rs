//! Rejects by normal forms: those of the grammar, or of a copy that tells more nonterminals apart.
//!
//! Equations can confuse graphs that the grammar does not, and those of a [split](super::split) confuse fewer.

use itertools::Itertools;

use super::Shapes;
use super::anchor::Seeds;
use super::confluence::{confluent_reductions, normal_form};
use super::fold::fold;
use super::reduction::Reduction;
use super::split::{part, split};
use crate::budget::{Budget, Stop, Work};
use crate::derive::plain::{Label, Plain, Term};
use crate::graph::canonical::{Edge, Nodes};

/// The steps that completion may take, for each rule of the grammar.
const STEPS_PER_RULE: u64 = 20_000;

/// A grammar with confluent reductions. Its labels are those of the original, or of its split.
pub struct NormalForms {
    shapes: Shapes,
    pub reductions: Vec<Reduction>,
    /// How many nonterminals the split has put before the original's labels.
    shift: Label,
}

impl NormalForms {
    pub fn of(plain: &Plain, budget: Budget) -> Result<Option<Self>, Stop> {
        Self::new(plain.clone(), 0, budget)
    }

    /// `None` also if splitting by the terminal tells nothing apart.
    pub fn split_by(plain: &Plain, terminal: Label, budget: Budget) -> Result<Option<Self>, Stop> {
        match split(plain, terminal) {
            Some(split) => Self::new(split, plain.nonterminals() as Label, budget),
            None => Ok(None),
        }
    }

    fn new(plain: Plain, shift: Label, budget: Budget) -> Result<Option<Self>, Stop> {
        let work = &mut Work::new(budget, STEPS_PER_RULE * plain.rules.len() as u64);
        let shapes = Shapes::new(plain);
        Ok(confluent_reductions(&shapes, work)?.map(|reductions| Self { shapes, reductions, shift }))
    }

    /// What is left of `terms`, if that is not what is left of a member. They have the labels of the split, if this is one.
    pub fn unexplained(
        &self,
        terms: impl Iterator<Item = Term>,
        work: &mut Work,
    ) -> Result<Option<Vec<Term>>, Stop> {
        let Self { shapes, reductions, shift } = self;
        let start = Term::one(Edge { label: shapes.plain.start, nodes: Nodes::new() });
        let goal = normal_form(shapes, reductions, &[start], &[], work)?;
        let mut residue = fold(shapes, reductions, terms, &[], work)?.residue;
        if residue.len() <= goal.len() && shapes.symmetries.form(&residue, &[]).0 == goal {
            return Ok(None);
        }
        // A component that has folded away is in order by itself.
        if residue.iter().any(|term| !term.edge.nodes.is_empty()) {
            residue.retain(|term| !term.edge.nodes.is_empty());
        }
        residue
            .iter_mut()
            .map(|term| &mut term.edge.label)
            .for_each(|label| *label = label.checked_sub(*shift).unwrap_or(*label));
        Ok(Some(residue))
    }

    /// Whether no derivation can begin anywhere in these facts of one component, so that no member has it.
    ///
    /// `residue` is what they fold to. An anchor among its few nodes saves trying all the others.
    pub fn lacks_anchor(&self, facts: &[Term], residue: &[Term], work: &mut Work) -> Result<bool, Stop> {
        let Some(mut seeds) = Seeds::new(&self.shapes, &self.reductions, work)? else { return Ok(false) };
        let nodes = residue.iter().flat_map(|term| term.edge.nodes.iter().copied()).unique().collect_vec();
        if seeds.has_anchor_among(residue, &nodes, work)? {
            return Ok(false);
        }
        let shifted = |fact: &Term| part(fact, self.shift, fact.copies);
        Ok(!seeds.has_anchor(&facts.iter().map(shifted).collect_vec(), work)?)
    }
}

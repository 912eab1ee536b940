//! Rejects by normal forms: those of the grammar, or of a copy that tells more nonterminals apart.
//!
//! Equations can confuse graphs that the grammar does not. It often helps to split each nonterminal in two, by whether
//! a certain terminal is made on the way between its arguments. Every derivation can be marked so, which is all that
//! soundness needs: the split grammar has the same members.

use itertools::Itertools;

use super::Shapes;
use super::anchor::Seeds;
use super::confluence::{confluent_reductions, normal_form};
use super::fold::fold;
use super::reduction::Reduction;
use crate::budget::Budget;
use crate::derive::plain::{Label, Plain, Rule, Term};
use crate::derive::work::{Stop, Work};
use crate::graph::canonical::{Edge, Nodes};

/// The steps that completion may take, for each rule of the grammar.
const STEPS_PER_RULE: u64 = 20_000;
const MAX_SPLIT_RULES: usize = 64;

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

    /// What is left of `terms`, if that is not what is left of a member. A split takes only facts.
    pub fn unexplained(
        &self,
        terms: impl Iterator<Item = Term>,
        work: &mut Work,
    ) -> Result<Option<Vec<Term>>, Stop> {
        let Self { shapes, reductions, shift } = self;
        let start = Term::one(Edge { label: shapes.plain.start, nodes: Nodes::new() });
        let goal = normal_form(shapes, reductions, &[start], &[], work)?;
        let mut residue = fold(shapes, reductions, terms.map(|term| self.shifted(term)), &[], work)?.residue;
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

    /// Whether no derivation can begin anywhere in this component, so that no member has it.
    pub fn lacks_anchor(&self, component: &[Edge], work: &mut Work) -> Result<bool, Stop> {
        let Some(mut seeds) = Seeds::new(&self.shapes, &self.reductions, work)? else { return Ok(false) };
        let terms = component.iter().map(|fact| self.shifted(Term::one(fact.clone()))).collect_vec();
        Ok(!seeds.has_anchor(&terms, work)?)
    }

    fn shifted(&self, mut term: Term) -> Term {
        term.edge.label += self.shift;
        term
    }
}

/// Each nonterminal keeps its label for what lacks the terminal. All labels, shifted, stand for the rest.
fn split(plain: &Plain, terminal: Label) -> Option<Plain> {
    let shift = plain.nonterminals() as Label;
    let part = |term: &Term, shift, copies| Term {
        edge: Edge { label: term.edge.label + shift, ..term.edge.clone() },
        copies,
    };
    let mut rules = Vec::new();
    for rule in &plain.rules {
        for having in rule.calls.iter().map(|call| 0..=call.copies).multi_cartesian_product() {
            let is_at_arguments =
                |call: &Term| call.edge.nodes.iter().any(|&node| (node as usize) < rule.arity);
            let has_it =
                rule.calls.iter().zip(&having).any(|(call, &copies)| copies > 0 && is_at_arguments(call))
                    || (rule.arity > 0 && rule.facts.iter().any(|fact| fact.edge.label == terminal));
            let calls = rule.calls.iter().zip(having);
            let calls = calls
                .flat_map(|(call, having)| [part(call, 0, call.copies - having), part(call, shift, having)]);
            rules.push(Rule {
                head: rule.head + if has_it { shift } else { 0 },
                facts: rule.facts.iter().map(|fact| part(fact, shift, fact.copies)).collect(),
                calls: calls.filter(|call| call.copies > 0).collect(),
                ..*rule
            });
            if rules.len() > MAX_SPLIT_RULES {
                return None;
            }
        }
    }
    let arities = [&plain.arities[..shift as usize], &plain.arities].concat();
    let split = Plain::of_rules(plain.start, plain.terminals.clone(), arities, rules);
    let heads = split.rules.iter().map(|rule| rule.head).unique().count();
    (heads > plain.rules.iter().map(|rule| rule.head).unique().count()).then_some(split)
}

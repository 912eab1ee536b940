//! Splits each nonterminal in two, by whether a certain terminal is made on the way between its arguments.
//!
//! Every derivation can be marked so, which is all that soundness needs: the split grammar has the same members.
//! Each nonterminal keeps its label for what lacks the terminal. All labels, shifted, stand for the rest.

use itertools::Itertools;

use super::Shapes;
use super::fold::Folded;
use super::stacks::Stacks;
use crate::derive::plain::{Label, Plain, Rule, Term};

use crate::graph::canonical::Edge;

const MAX_RULES: usize = 64;

/// `None` if it is too large, or tells nothing apart.
pub fn split(plain: &Plain, terminal: Label) -> Option<Plain> {
    let shift = plain.nonterminals() as Label;
    let mut rules = Vec::new();
    for rule in &plain.rules {
        let sources = Sources::of(rule, terminal);
        for having in rule.calls.iter().map(|call| 0..=call.copies).multi_cartesian_product() {
            let has_it = sources.give(having.iter().map(|&copies| copies > 0));
            let calls = rule.calls.iter().zip(having);
            let calls = calls
                .flat_map(|(call, having)| [part(call, 0, call.copies - having), part(call, shift, having)]);
            rules.push(Rule {
                head: rule.head + if has_it { shift } else { 0 },
                facts: rule.facts.iter().map(|fact| part(fact, shift, fact.copies)).collect(),
                calls: calls.filter(|call| call.copies > 0).collect(),
                ..*rule
            });
            if rules.len() > MAX_RULES {
                return None;
            }
        }
    }
    let arities = [&plain.arities[..shift as usize], &plain.arities].concat();
    let split = Plain::of_rules(plain.start, plain.terminals.clone(), arities, rules);
    let heads = split.rules.iter().map(|rule| rule.head).unique().count();
    (heads > plain.rules.iter().map(|rule| rule.head).unique().count()).then_some(split)
}

/// What the same folds of facts would have left in the split grammar.
pub fn split_residue(shapes: &Shapes, terminal: Label, folded: &Folded) -> Vec<Term> {
    let plain = &shapes.plain;
    let sources = plain.rules.iter().map(|rule| Sources::of(rule, terminal)).collect_vec();
    let mut marks = Stacks::<bool>::default();
    for step in &folded.steps {
        let calls = plain.rules[step.rule].calls.iter().map(|call| {
            let edge = shapes.placed(call, step).edge;
            (0..call.copies).fold(false, |any, _| any | marks.pop(&edge).expect("a fold made it"))
        });
        let has_it = sources[step.rule].give(calls);
        marks.push(shapes.head(step), has_it);
    }
    let shift = plain.nonterminals() as Label;
    let parts = folded.residue.iter().flat_map(|term| {
        let lacking = marks.of(&term.edge).iter().filter(|&&has_it| !has_it).count();
        [part(term, 0, lacking), part(term, shift, term.copies - lacking)]
    });
    parts.filter(|term| term.copies > 0).collect()
}

/// So many copies of the term, under its shifted label.
pub fn part(term: &Term, shift: Label, copies: usize) -> Term {
    Term { edge: Edge { label: term.edge.label + shift, ..term.edge.clone() }, copies }
}

/// Where the head of a rule can have the terminal from.
struct Sources {
    own_facts: bool,
    calls: Vec<bool>,
}

impl Sources {
    fn of(rule: &Rule, terminal: Label) -> Self {
        let is_at_arguments = |call: &Term| call.edge.nodes.iter().any(|&node| (node as usize) < rule.arity);
        Self {
            own_facts: rule.arity > 0 && rule.facts.iter().any(|fact| fact.edge.label == terminal),
            calls: rule.calls.iter().map(is_at_arguments).collect(),
        }
    }

    /// Whether the head has it, given which calls do. It reads all of them.
    fn give(&self, calls: impl Iterator<Item = bool>) -> bool {
        calls.zip(&self.calls).fold(self.own_facts, |any, (has_it, &counts)| any | (has_it && counts))
    }
}

//! Decides whether one architecture has a property, and reports where it has not.

use indexmap::IndexSet;
use itertools::Itertools;

use super::evaluator::Evaluator;
use super::evidence::{self, FactId, MAX_FACTS};
use super::{Database, Halt, blame, outermost};
use crate::budget::Budget;
use crate::graph::Value;
use crate::spec::{Printer, Property};
use crate::verdict::{CitedFact, Counterexample, Decision, Failure, Violation, Violations};

/// How many violations are explained, unless the user asks for another number.
pub const SHOWN: usize = 5;
/// Sorting more than this would outlast the time limit.
const MAX_SHOWN: usize = 1_000_000;

impl<'a> Database<'a> {
    /// Counts the violations and explains the first `shown`. The graph's lines are those of `file`.
    pub fn check(&self, property: &'a Property, file: &str, shown: usize, budget: Budget) -> Decision {
        let check = |inner: &Database| Ok(inner.check(property, file, shown, budget));
        if let Some(done) = self.with_recursion(&property.formula, budget, check) {
            return done.unwrap_or_else(Decision::from);
        }
        let (mut evaluator, shown) = (Evaluator::new(self, budget), shown.min(MAX_SHOWN));
        let (scope, (variables, body)) =
            (evaluator.scope(&property.variables, &[]), outermost(&property.formula));
        let mut found = match evaluator.query(&scope, &variables, body, false).survey(shown) {
            Ok(found) if found.total == 0 => return Decision { violations: Some(0), ..Decision::proved() },
            Ok(found) => found,
            Err(halt) => return halt.into(),
        };
        found.first.truncate(shown);
        let mut explain = |values: &[Value]| -> Result<_, Halt> {
            Ok((
                blame::failure(&mut evaluator, property, values)?,
                evidence::facts(&mut evaluator, property, values)?,
            ))
        };
        let (mut failures, mut facts) = (Vec::new(), Vec::new());
        for values in &found.first {
            // A violation is one, even if no time is left to explain it.
            let explained = explain(values).ok();
            let is_last = explained.is_none();
            let (failure, support) =
                explained.unwrap_or_else(|| (self.unexplained(property, values), IndexSet::new()));
            failures.push(failure);
            facts.push(support);
            if is_last {
                break;
            }
        }
        let are_cut = facts.iter().map(|facts| facts.len() > MAX_FACTS).collect_vec();
        facts.iter_mut().for_each(|facts| facts.truncate(MAX_FACTS));
        evidence::place_every_node(self.graph, &found.first[..facts.len()], &mut facts);
        let first = itertools::izip!(failures, facts, are_cut)
            .map(|(failure, facts, more_facts)| Violation { failure, facts: self.cited(facts), more_facts });
        let violations = Violations {
            file: file.into(),
            count_is_exact: found.is_exact,
            first: first.collect(),
            ..Violations::default()
        };
        Decision {
            violations: Some(found.total),
            ..Decision::refuted(Counterexample::Violations(violations))
        }
    }

    fn unexplained(&self, property: &Property, values: &[Value]) -> Failure {
        let (variables, body) = outermost(&property.formula);
        let names = variables.iter().map(|&variable| property.variables[variable].name.clone());
        Failure {
            bindings: names.zip(values.iter().map(|&value| self.graph.literal(value))).collect(),
            formula: Printer::new(self.spec, &property.variables).formula(body),
            ..Failure::default()
        }
    }

    fn cited(&self, facts: IndexSet<FactId>) -> Vec<CitedFact> {
        let cite = |(relation, row)| CitedFact {
            line: self.graph.line(relation, row),
            fact: self.graph.fact(self.spec, relation, self.graph.row(relation, row)),
        };
        facts.into_iter().map(cite).sorted().collect()
    }
}

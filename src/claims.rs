//! Hands each claim to the engine that decides it.

use rayon::prelude::*;

use crate::budget::Budget;
use crate::spec::{Claim, Spec, Statement};
use crate::task::{Effort, Task};
use crate::verdict::{ClaimResult, Decision};
use crate::{datalog, derive, prove, smt};

/// Decides the spec's claims in parallel. Each has the whole timeout to itself.
pub fn decide_all(spec: &Spec, effort: Effort) -> Vec<ClaimResult> {
    // One claim per task, so that a slow one holds up no other.
    let claims = spec.claims.par_iter().with_max_len(1);
    claims
        .map(|claim| ClaimResult {
            place: Some(claim.span.clone()),
            ..ClaimResult::new(&claim.text, claim.expectation.into(), decide(spec, claim, effort))
        })
        .collect()
}

pub fn decide(spec: &Spec, claim: &Claim, effort: Effort) -> Decision {
    let task = Task {
        spec,
        statement: &claim.statement,
        constants: &spec.constants,
        ranges: &claim.ranges,
        budget: Budget::starting_now(effort.timeout),
        explain: effort.explain,
    };
    if let Err(spent) = task.budget.check() {
        return spent.into();
    }
    let mut decision = smt::unhindered(|| match &claim.statement {
        Statement::StyleSatisfies(style, property) => match spec.styles[*style].views[..] {
            [grammar] => prove::induction::decide(&task, grammar, &spec.properties[*property]),
            _ => prove::views::decide(&task, *style, &spec.properties[*property]),
        },

        Statement::ArchitectureSatisfies(architecture, property) => datalog::architecture_satisfies(
            &task,
            &spec.architectures[*architecture],
            &spec.properties[*property],
        ),

        Statement::ArchitectureIn(architecture, style) => {
            derive::architecture_in(&task, *architecture, *style)
        }

        Statement::RulePreservesStyle(rule, style) => prove::preservation::decide(&task, *rule, *style),

        Statement::RulePreservesProperties(rule, properties) => {
            prove::first_order::rule_preserves(&task, *rule, properties)
        }

        Statement::Consistent(properties) => prove::first_order::consistent(&task, properties),
    });
    if !effort.explain {
        decision.explanation.clear();
    }
    decision
}

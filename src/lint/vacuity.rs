//! Premises that are never met. A warning says so only where that is proved, or of one witness.

use std::collections::BTreeMap;

use itertools::Itertools;
use rayon::prelude::*;

use super::properties;
use crate::datalog::Database;
use crate::derive;
use crate::graph::{Fact, Graph};
use crate::logic::transfer::with_formula;
use crate::prove::premises::{Premise, premises};
use crate::prove::{first_order, induction, views};
use crate::smt;
use crate::spec::{Claim, Formula, Property, Spec, Statement, StyleId};
use crate::task::{Effort, Task};
use crate::text::Diagnostic;
use crate::verdict::{ClaimResult, Verdict};

/// Most premises are met by one of the smallest members, which spares a search.
const SAMPLES: usize = 12;
const SAMPLE_STEPS: u64 = 20_000;

pub fn unmet_premises(spec: &Spec, results: &[ClaimResult], effort: Effort) -> Vec<Diagnostic> {
    // Claims on rules mostly share their list of properties, and then its examples too.
    let mut groups = BTreeMap::<_, Vec<(&Claim, &ClaimResult)>>::new();
    for (claim, result) in
        spec.claims.iter().zip(results).filter(|(_, result)| result.verdict == Verdict::Proved)
    {
        let list = match &claim.statement {
            Statement::RulePreservesProperties(_, ids) if claim.ranges.is_empty() => Ok(ids),
            _ => Err(&claim.text),
        };
        groups.entry(list).or_default().push((claim, result));
    }
    let warnings = groups.into_par_iter().flat_map_iter(|(_, group)| {
        let task = Task::of(spec, group[0].0, effort.budget());
        smt::unhindered(|| of_claims(&task, &group))
    });
    warnings.collect()
}

fn of_claims(task: &Task, group: &[(&Claim, &ClaimResult)]) -> Vec<Diagnostic> {
    let (spec, (claim, result), least) = (task.spec, group[0], task.least_constants());
    let mut claimed = properties(spec, claim);
    let samples = std::cell::LazyCell::new(|| match claim.statement.style() {
        Some(style) => {
            let views = &spec.styles[style].views;
            derive::style_members(spec, &least, views, task.budget, SAMPLE_STEPS).take(SAMPLES).collect_vec()
        }
        None => {
            let examples =
                group.iter().flat_map(|(_, it)| &it.decision.example).flat_map(|it| [&it.facts, &it.after]);
            examples
                .chain(result.decision.witness.iter().map(|it| &it.facts))
                .map(|it| graph_of(spec, it))
                .collect()
        }
    });
    let is_seen = |Property { variables, formula, .. }: &Property| {
        samples.iter().any(|it| {
            Database::new(spec, &least, it).holds(variables, formula, &[], task.budget) != Ok(false)
        })
    };
    let all = claimed.clone();
    if let Statement::Consistent(_) = claim.statement {
        claimed.retain(|property| property.span.source.name == claim.span.source.name);
    } else if claim.statement.architecture().is_some() {
        return Vec::new();
    }
    let mut warnings = Vec::new();
    for property in claimed {
        let mut are_unmet = Vec::new();
        for Premise { is_met, text, within } in premises(spec, property) {
            if within.is_some_and(|outer: usize| are_unmet[outer]) {
                are_unmet.push(true);
                continue;
            }
            let (subject, help) = match claim.statement {
                _ if is_seen(&is_met) => (None, ""),
                Statement::StyleSatisfies(style, _) => (
                    no_member_has(task, style, &is_met)
                        .then(|| format!("no member of `{}` meets", spec.styles[style].name)),
                    "check its relations and the order of their columns; to say that it never holds, write `not`",
                ),
                Statement::Consistent(_) => (
                    Some(format!("the witness of `{}` does not meet", claim.text)),
                    "none was found that does, so the properties may contradict each other wherever it is met",
                ),
                _ => (
                    first_order::contradict(task, &[&all[..], &[&is_met]].concat())
                        .then(|| "no architecture that has the claim's properties meets".into()),
                    "check its relations and the order of their columns, or drop what the other properties imply",
                ),
            };
            are_unmet.push(subject.is_some());
            warnings.extend(subject.map(|subject| {
                let message = format!("{subject} the premise `{text}` of `{}`", property.name);
                Diagnostic::warning(message).at(&is_met.span).help(help)
            }));
        }
    }
    warnings
}

fn no_member_has(task: &Task, style: StyleId, property: &Property) -> bool {
    let never = with_formula(property, Formula::Not(Box::new(property.formula.clone())));
    match task.spec.styles[style].views[..] {
        [grammar] => induction::decide_briefly(task, grammar, &never).evidence.is_some(),
        _ => views::decide_briefly(task, style, &never).is_some(),
    }
}

fn graph_of(spec: &Spec, facts: &[Fact]) -> Graph {
    let mut graph = Graph::new(spec);
    facts.iter().for_each(|fact| graph.add_fact(spec, fact));
    graph
}

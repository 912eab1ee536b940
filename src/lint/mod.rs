//! Warns of proofs that say nothing, or less than their author meant. No warning changes a verdict.
//!
//! `docs/warnings.md` has each kind, with an example.

mod claims;
mod formulas;
mod systems;
mod terms;
mod vacuity;

use itertools::Itertools;

use crate::spec::{Claim, Formula, Property, Spec, Statement, Variables};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, Span};
use crate::verdict::ClaimResult;

/// About the spec's claims, which have these results, and what they rest on.
pub fn warnings(spec: &Spec, results: &[ClaimResult], effort: Effort) -> Diagnostics {
    let mut found = claims::unused(spec, results);
    for (claim, result) in spec.claims.iter().zip(results) {
        found.extend(claims::idle_constants(spec, claim));
        found.extend(claims::separate_views(spec, claim));
        found.extend(claims::other_facts(spec, claim, result));
        found.extend(formulas::unknown_texts(spec, claim));
        found.extend(terms::captured_constants(spec, claim));
    }
    let items = spec.claims.iter().flat_map(|claim| items(spec, claim));
    for item in items.unique_by(|item| std::ptr::from_ref(item.formula)) {
        found.extend(formulas::slips(spec, &item));
    }
    found.extend(terms::misspelt_nodes(spec));
    found.extend(systems::warnings(spec, results, effort));
    found.extend(vacuity::unmet_premises(spec, results, effort));
    let mut warnings = Diagnostics::default();
    let is_users =
        |it: &Diagnostic| it.span.as_ref().is_none_or(|span| !span.source.name.starts_with("std:"));
    let key = |it: &Diagnostic| (it.message.clone(), it.span.as_ref().map(|span| span.range.clone()));
    warnings.extend(found.into_iter().filter(is_users).unique_by(key));
    warnings.sort();
    warnings
}

/// A property, a guard or a define.
struct Item<'a> {
    name: &'a str,
    variables: &'a Variables,
    /// So many of its variables are bound from the start.
    parameters: usize,
    formula: &'a Formula,
    span: &'a Span,
}

fn properties<'a>(spec: &'a Spec, claim: &Claim) -> Vec<&'a Property> {
    match &claim.statement {
        Statement::StyleSatisfies(_, id) | Statement::ArchitectureSatisfies(_, id) => {
            vec![&spec.properties[*id]]
        }
        Statement::RulePreservesProperties(_, ids) | Statement::Consistent(ids) => {
            ids.iter().unique().map(|&id| &spec.properties[id]).collect()
        }
        Statement::SystemSatisfies(system, id, lemmas) => {
            let ids = [id].into_iter().chain(lemmas).chain(&spec.systems[*system].assumed);
            ids.unique().map(|&id| &spec.properties[id]).collect()
        }
        Statement::ArchitectureIn(..) | Statement::RulePreservesStyle(..) => Vec::new(),
    }
}

/// All that the claim rests on.
fn items<'a>(spec: &'a Spec, claim: &Claim) -> Vec<Item<'a>> {
    let of_property = |Property { name, variables, formula, span }: &'a Property| Item {
        name,
        variables,
        parameters: 0,
        formula,
        span,
    };
    let mut items = properties(spec, claim).into_iter().map(of_property).collect_vec();
    for rule in spec.rules_of(&claim.statement).into_iter().map(|rule| &spec.rules[rule]) {
        let Some(guard) = &rule.guard else { continue };
        let (variables, formula) = (&guard.variables, &guard.formula);
        items.push(Item { name: &rule.name, variables, parameters: rule.matched, formula, span: &rule.span });
    }
    let within =
        items.iter().flat_map(|item| item.formula.subformulas(spec).into_iter().map(|it| (it, item.span)));
    let defines = within.filter_map(|(formula, caller)| match formula {
        Formula::Call(id, _) | Formula::Reach(crate::spec::Step::Define(id), ..) => Some((*id, caller)),
        _ => None,
    });
    for (id, caller) in defines.unique_by(|(id, _)| *id).collect_vec() {
        let crate::spec::Define { name, arity, variables, formula, .. } = &spec.defines[id];
        let span = crate::prove::premises::place(formula).unwrap_or(caller);
        items.push(Item { name, variables, parameters: *arity, formula, span });
    }
    items
}

//! Slips in what is claimed.

use itertools::Itertools;

use super::{items, properties};
use crate::budget::Budget;
use crate::derive::shared_relations;
use crate::logic::transfer;
use crate::spec::{Argument, Claim, ConstantId, Formula, Number, Sort, Spec, Statement};
use crate::task::Task;
use crate::text::{Diagnostic, Span, listed};
use crate::verdict::{ClaimResult, Verdict};

/// The file's own rules and properties that no claim and no proof uses.
pub fn unused(spec: &Spec, results: &[ClaimResult]) -> Vec<Diagnostic> {
    let Some(first) = spec.claims.first() else { return Vec::new() };
    let is_own = |span: &Span| span.source.name == first.span.source.name;
    let claimed = spec.claims.iter().flat_map(|claim| properties(spec, claim)).map(|property| &property.name);
    let used = claimed.chain(results.iter().flat_map(|result| &result.decision.lemmas)).collect_vec();
    let mut warnings = Vec::new();
    // A property with a wording is a rule for layouts, which `check` runs.
    for (_, property) in spec.properties.iter_enumerated().filter(|(id, _)| !spec.wordings.contains_key(id)) {
        if is_own(&property.span) && !used.contains(&&property.name) {
            let warning = Diagnostic::warning(format!(
                "no claim uses the property `{}`, so it is not checked",
                property.name
            ));
            warnings.push(warning.at(&property.span).help("claim it, or move it to a file without claims"));
        }
    }
    for (id, rule) in spec.rules.iter_enumerated() {
        if is_own(&rule.span)
            && spec.claims.iter().all(|claim| !spec.rules_of(&claim.statement).contains(&id))
        {
            let warning =
                Diagnostic::warning(format!("no claim uses the rule `{}`, so it is not checked", rule.name));
            warnings.push(
                warning.at(&rule.span).help("claim what it preserves, or move it to a file without claims"),
            );
        }
    }
    warnings
}

/// The constants of the `for` that nothing in the claim mentions.
pub fn idle_constants(spec: &Spec, claim: &Claim) -> Vec<Diagnostic> {
    let mentions = |formula: &Formula, constant: ConstantId| {
        let is_it = |leaf: &Number| matches!(leaf, Number::Constant(other) if *other == constant);
        formula.own_arguments().contains(&&Argument::Constant(constant))
            || matches!(formula, Formula::Compare(left, _, right) if [left.leaves(), right.leaves()].concat().into_iter().any(is_it))
    };
    let (task, items) = (Task::of(spec, claim, Budget::UNLIMITED), items(spec, claim));
    let is_idle = |&constant: &ConstantId| {
        !task.terms_mention(constant)
            && !(items.iter().map(|item| item.formula))
                .chain(
                    spec.rules_of(&claim.statement).into_iter().flat_map(|rule| spec.rules[rule].formulas()),
                )
                .flat_map(|formula| formula.subformulas(spec))
                .any(|it| mentions(it, constant))
    };
    let warning = |constant| {
        let (name, text) = (&spec.constant_names[constant], &claim.text);
        let warning = Diagnostic::warning(format!("`{text}` does not depend on `{name}`"));
        warning
            .at(&claim.span)
            .help(format!("drop `{name}` from the `for`, or use it where a number was written instead"))
    };
    claim.ranges.iter().map(|range| range.constant).filter(is_idle).map(warning).collect()
}

/// Views constrain each other only through the relations that they share.
pub fn separate_views(spec: &Spec, claim: &Claim) -> Option<Diagnostic> {
    let style = &spec.styles[claim.statement.style()?];
    let (mut joined, mut others) = (style.views[..1].to_vec(), style.views[1..].to_vec());
    while let Some(at) = others.iter().position(|&view| !shared_relations(spec, &joined, view).is_empty()) {
        joined.push(others.remove(at));
    }
    let first = spec.claims.iter().find(|other| other.statement.style() == claim.statement.style())?;
    (!others.is_empty()).then(|| {
        let [one, other] = [joined, others]
            .map(|views| listed(views.iter().map(|&it| format!("`{}`", spec.grammars[it].name))));
        let message = format!(
            "in `{}`, no relation of {one} is one of {other}, so nothing ties these views together",
            style.name
        );
        Diagnostic::warning(message)
            .at(&first.span)
            .help("let both produce the same relation for the nodes that they share")
    })
}

/// A member may have facts of a relation that no grammar produces, and `satisfies` speaks of it without them.
pub fn other_facts(spec: &Spec, claim: &Claim, result: &ClaimResult) -> Option<Diagnostic> {
    let (&Statement::StyleSatisfies(style, property), Verdict::Proved) = (&claim.statement, result.verdict)
    else {
        return None;
    };
    let (task, property) = (Task::of(spec, claim, Budget::UNLIMITED), &spec.properties[property]);
    let sees = |sort: Sort| match sort {
        Sort::Node => {
            !transfer::ignores_other_values(&task, property, false)
                && transfer::ignores_other_values(&task, property, true)
        }
        _ => !transfer::ignores_other_values(&task, property, true),
    };
    let (_, relation) = spec.relations.iter_enumerated().find(|(id, relation)| {
        spec.grammars.iter().all(|grammar| !grammar.terminals.contains(id))
            && relation.columns.iter().any(|it| sees(it.sort))
    })?;
    let message = format!(
        "`{}` is proved of the facts that `{}` derives, and may fail in a member that has facts of `{}` too",
        property.name, spec.styles[style].name, relation.name
    );
    Some(
        Diagnostic::warning(message)
            .at(&property.span)
            .help("say which values each `forall` is about, as in `forall x: R(x, _) -> ...`"),
    )
}

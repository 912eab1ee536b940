//! Guesses at invariants that the text of a system suggests.

use itertools::Itertools;
use num_integer::Integer;

use super::features::conjuncts;
use super::world::{Model, World};
use crate::logic::{start, transfer};
use crate::spec::{
    Argument, Builder, Comparison, Formula, Number, Property, RelationId, Rule, Sort, Spec, Step, System,
};

/// Of the spec's other properties.
const MAX_BORROWED: usize = 24;

/// Each with a cost, by which the cheaper of two that would do is kept.
pub fn seeds(model: &Model, starts: &[World]) -> Vec<(Property, usize)> {
    let (spec, system) = (model.spec, model.system);
    let mut seeds = system
        .assumed
        .iter()
        .flat_map(|&id| transfer::parts(&spec.properties[id]))
        .map(|it| (it, 2))
        .collect_vec();
    let is_own = |property: &&Property| {
        !property.formula.names_a_node(spec)
            && !property.span.source.name.starts_with("std:")
            && property.formula.relations(spec).iter().all(|relation| model.observed.contains(relation))
    };
    let borrowed = spec.properties.iter().rev().filter(is_own).take(MAX_BORROWED);
    seeds.extend(borrowed.flat_map(transfer::parts).map(|it| {
        let cost = 12 + difficulty(spec, &it.formula).min(7);
        (it, cost)
    }));
    seeds.extend(model.rules.iter().flat_map(|rule| histories(model, rule)).map(|it| (it, 20)));
    seeds.extend(conservation_laws(model, starts).into_iter().map(|it| (it, 24)));
    seeds
}

/// Roughly, for a solver.
fn difficulty(spec: &Spec, formula: &Formula) -> usize {
    let of_leaf = |leaf: &&Number| match leaf {
        Number::Facts(_) => 1,
        Number::Nodes(..) => 4,
        _ => 0,
    };
    let of_part = |part: &Formula| match part {
        Formula::Compare(left, _, right) => left.leaves().iter().chain(&right.leaves()).map(of_leaf).sum(),
        Formula::Exists(..) => 2,
        Formula::Reach(..) => 4,
        _ => 0,
    };
    formula.subformulas(spec).into_iter().map(of_part).sum()
}

/// What shape analysis asks of a binary relation: whether it is strongly connected, has a root, or has no cycle. Lemmas
/// without paths can say that only of configurations up to some size.
pub fn shapes(model: &Model) -> Vec<Vec<(Property, usize)>> {
    let (spec, kinds, mut all) = (model.spec, &model.kinds.of_column, Vec::new());
    for &relation in &model.observed {
        let kind = match kinds[relation][..] {
            [from, to] if from == to && model.kinds.all[from].sort == Sort::Node => from,
            _ => continue,
        };
        let mut found = Vec::new();
        let mut add = |premise: &dyn Fn(&Builder, &Argument, &Argument) -> Formula, is_path: bool, cost| {
            let mut builder = Builder::new(spec, &model.system.span);
            let ends = ["a", "b"].map(|name| builder.variable(name, Sort::Node));
            let [a, b] = ends.map(Argument::Variable);
            let (premise, path) =
                (premise(&builder, &a, &b), Formula::Reach(Step::Relation(relation), a, b, Vec::new()));
            let body =
                Formula::Implies(Box::new(premise), Box::new(if is_path { path } else { path.negated() }));
            found.push((builder.finish(Formula::forall(ends.into(), body)), cost));
        };
        let edge = |builder: &Builder, from: &Argument, to: &Argument| {
            builder.fact(relation, vec![from.clone(), to.clone()])
        };
        add(&|it, a, b| Formula::all([edge(it, &Argument::Any, a), edge(it, b, &Argument::Any)]), true, 4);
        for &root in model.observed.iter().filter(|&&it| kinds[it] == [kind]) {
            add(
                &|it, a, b| Formula::all([it.fact(root, vec![a.clone()]), edge(it, &Argument::Any, b)]),
                true,
                9,
            );
            add(
                &|it, a, b| Formula::all([edge(it, a, &Argument::Any), it.fact(root, vec![b.clone()])]),
                true,
                9,
            );
        }
        add(&|it, a, b| edge(it, b, a), false, 10);
        all.push(found);
    }
    all
}

/// That each value is in a fact of the system's own relations. The grounds take that for granted, and a proof cannot.
pub fn coverings(model: &Model) -> Vec<Property> {
    let is_used = |&sort: &Sort| model.columns(sort).any(|(relation, _)| model.relations.contains(&relation));
    let sorts = [Sort::Node, Sort::Int, Sort::Text].into_iter().filter(is_used);
    // A value that a rule removes must not linger in another relation.
    let others = model.spec.relations.indices().filter(|it| !model.relations.contains(it)).collect_vec();
    let absent = (!others.is_empty()).then(|| absence(model.spec, model.system, &others));
    sorts
        .map(|sort| start::covering(model.spec, model.system, &model.relations, sort))
        .chain(absent)
        .collect()
}

/// That these relations have no facts.
pub fn absence(spec: &Spec, system: &System, relations: &[RelationId]) -> Property {
    let builder = Builder::new(spec, &system.span);
    let fact = |&it: &RelationId| builder.fact(it, vec![Argument::Any; spec.relations[it].columns.len()]);
    let formula = Formula::all(relations.iter().map(|it| fact(it).negated()));
    builder.finish(formula)
}

/// That no node is of two [kinds](super::kinds), which the grounds also take for granted.
pub fn separations(model: &Model) -> Vec<Property> {
    let kinds = model.kinds.all.iter().filter(|kind| kind.sort == Sort::Node).map(|kind| {
        kind.columns.iter().copied().filter(|(relation, _)| model.observed.contains(relation)).collect_vec()
    });
    let separation = |pair: [Vec<(RelationId, usize)>; 2]| {
        let mut builder = Builder::new(model.spec, &model.system.span);
        let node = builder.variable("x", Sort::Node);
        let [one, other] = pair.map(|columns| {
            Formula::any(columns.into_iter().map(|(relation, at)| {
                let mut arguments = vec![Argument::Any; model.spec.relations[relation].columns.len()];
                arguments[at] = Argument::Variable(node);
                builder.fact(relation, arguments)
            }))
        });
        builder
            .finish(Formula::forall(vec![node], Formula::Implies(Box::new(one), Box::new(other.negated()))))
    };
    kinds.filter(|columns| !columns.is_empty()).array_combinations().map(separation).collect()
}

/// Where a given fact is, what made the rule give it still holds: the context, and a part of the guard that no lemma over
/// a few values could say.
fn histories(model: &Model, rule: &Rule) -> Vec<Property> {
    let Some(guard) = &rule.guard else { return Vec::new() };
    let is_rich = |part: &&Formula| {
        let is_quantified = |it: &&Formula| matches!(it, Formula::Forall(..) | Formula::Exists(..));
        part.subformulas(model.spec).iter().any(is_quantified)
            || matches!(part, Formula::Compare(..) if !part.own_atoms().is_empty())
    };
    let mut found = Vec::new();
    for (given, part) in
        rule.given.iter().cartesian_product(conjuncts(&guard.formula).into_iter().filter(is_rich))
    {
        let (mut builder, given) = (Builder::new(model.spec, &rule.span), Formula::Fact(given.term.clone()));
        let reasons =
            Formula::all(rule.context.iter().map(|it| Formula::Fact(it.term.clone())).chain([part.clone()]));
        let (outer, mut inner) = (given.free_variables(), reasons.free_variables());
        inner.retain(|variable| !outer.contains(variable));
        let in_context =
            |it| rule.context.iter().any(|term| term.term.arguments.contains(&Argument::Variable(it)));
        if inner.iter().all(|&variable| in_context(variable) && guard.variables[variable].name != "_")
            && !outer.iter().any(|&it| guard.variables[it].name == "_")
        {
            let history = Formula::Implies(Box::new(given), Box::new(Formula::exists(inner, reasons)));
            let formula = builder.copy(&guard.variables, &Formula::forall(outer, history), &[]);
            found.push(builder.finish(formula));
        }
    }
    found
}

/// Weighted numbers of facts that no rule changes (place invariants, as of a Petri net), at their bounds in the starts.
fn conservation_laws(model: &Model, starts: &[World]) -> Vec<Property> {
    const MAX_LAWS: usize = 64;
    let (spec, constants) = (model.spec, model.task.constants);
    let in_bulk =
        |relation| model.rules.iter().flat_map(|rule| rule.bulk_terms()).any(|it| it.relation == relation);
    let places = model.observed.iter().copied().filter(|&relation| !in_bulk(relation)).collect_vec();
    // Farkas's algorithm: each rule in turn leaves the combinations of the weightings on which it has no effect.
    let mut laws = (0..places.len())
        .map(|at| (0..places.len()).map(|it| i64::from(it == at)).collect_vec())
        .collect_vec();
    let mut is_changed = vec![false; places.len()];
    for rule in &model.rules {
        let total = |terms: &[crate::spec::Repeated<crate::spec::Atom>], place| -> i64 {
            terms.iter().filter(|it| it.term.relation == place).map(|it| it.copies(constants) as i64).sum()
        };
        let changes =
            places.iter().map(|&place| total(&rule.given, place) - total(&rule.taken, place)).collect_vec();
        changes.iter().zip(&mut is_changed).for_each(|(&change, is_changed)| *is_changed |= change != 0);
        let effect =
            |law: &Vec<i64>| law.iter().zip(&changes).map(|(weight, change)| weight * change).sum::<i64>();
        let (gaining, losing) =
            (laws.iter().filter(|it| effect(it) > 0), laws.iter().filter(|it| effect(it) < 0));
        let combined = gaining.cartesian_product(losing).map(|(gains, loses)| {
            let law =
                gains.iter().zip(loses).map(|(a, b)| b * effect(gains) - a * effect(loses)).collect_vec();
            let divisor = law.iter().fold(0, |divisor, weight| weight.gcd(&divisor));
            law.into_iter().map(|weight| weight / divisor).collect_vec()
        });
        let all = laws.iter().filter(|it| effect(it) == 0).cloned().chain(combined);
        laws = all.filter(|law| law.iter().all(|&weight| weight <= 16)).unique().take(MAX_LAWS).collect();
    }
    let mut found = Vec::new();
    for law in laws
        .iter()
        .filter(|law| law.iter().zip(&is_changed).any(|(&weight, &is_changed)| weight > 0 && is_changed))
    {
        let weighted = places.iter().zip(law).filter(|(_, weight)| **weight > 0).collect_vec();
        let mut totals = starts.iter().map(|start| {
            weighted.iter().map(|&(&place, weight)| weight * start.tables[place].len() as i64).sum()
        });
        let Some(total) = totals.all_equal_value().ok() else { continue };
        let builder = Builder::new(spec, &model.system.span);
        let terms = weighted.iter().map(|&(&place, &weight)| {
            let count =
                Number::Facts(builder.atom(place, vec![Argument::Any; spec.relations[place].columns.len()]));
            if weight == 1 { count } else { Number::Product(Box::new(Number::Int(weight)), Box::new(count)) }
        });
        let is_exact = weighted.iter().all(|(place, _)| !spec.relations[**place].is_set);
        let comparison = if is_exact { Comparison::Equal } else { Comparison::AtMost };
        let law = Formula::Compare(Number::Sum(terms.collect()), comparison, Number::Int(total));
        found.push(builder.finish(law));
    }
    found
}

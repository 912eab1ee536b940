//! What is known of every start of a system.

use itertools::Itertools;

use super::step::problem::name;
use super::transfer::ignores_other_values;
use crate::graph::{Graph, Literal};
use crate::spec::{
    Argument, Atom, Base, Builder, Comparison, Formula, GrammarId, Number, Property, RelationId, Repeated,
    Sort, Spec, System,
};
use crate::task::Task;

/// The start of a system that cannot have two, whether or not it has the assumed properties.
pub fn only(task: &Task, system: &System) -> Option<Graph> {
    match system.base {
        Base::Architecture(id) if system.free.is_empty() && task.ranges.is_empty() => {
            Some(Graph::of_architecture(task.spec, task.constants, &task.spec.architectures[id]))
        }
        _ => None,
    }
}

/// No step makes one of these.
pub fn named_nodes<'a>(spec: &'a Spec, formulas: impl IntoIterator<Item = &'a Formula>) -> Vec<Literal> {
    let parts = formulas.into_iter().flat_map(|formula| formula.subformulas(spec));
    let names = parts.flat_map(Formula::own_arguments).filter_map(name);
    names.filter(|name| matches!(name, Literal::Node(_))).unique().collect()
}

/// Properties of every start: the assumed ones, which relations are empty, and what the architecture has.
pub fn known(spec: &Spec, system: &System) -> Vec<Property> {
    let mut known = system.assumed.iter().map(|&id| spec.properties[id].clone()).collect_vec();
    let inhabited = system.inhabited(spec);
    for relation in spec.relations.indices() {
        let builder = Builder::new(spec, &system.span);
        match system.base {
            _ if !inhabited.contains(&relation) => {
                let some =
                    builder.fact(relation, vec![Argument::Any; spec.relations[relation].columns.len()]);
                known.push(builder.finish(Formula::Not(Box::new(some))));
            }
            Base::Architecture(id) => {
                let own = spec.architectures[id].facts.iter().filter(|fact| fact.term.relation == relation);
                known.push(contents(builder, relation, &own.collect_vec(), system.free.contains(&relation)));
            }
            _ => {}
        }
    }
    known.extend([Sort::Node, Sort::Int, Sort::Text].map(|sort| covering(spec, system, &inhabited, sort)));
    known
}

/// Says that each value of the sort is in a fact of one of these relations.
pub fn covering(spec: &Spec, system: &System, relations: &[RelationId], sort: Sort) -> Property {
    let mut builder = Builder::new(spec, &system.span);
    let (value, mut places) = (builder.variable("x", sort), Vec::new());
    for &relation in relations {
        let columns = &spec.relations[relation].columns;
        for at in columns.iter().positions(|column| column.sort == sort) {
            let mut arguments = vec![Argument::Any; columns.len()];
            arguments[at] = Argument::Variable(value);
            places.push(builder.fact(relation, arguments));
        }
    }
    builder.finish(Formula::forall(vec![value], Formula::any(places)))
}

/// Says that the relation has these facts and, unless it is free, no others.
fn contents(
    mut builder: Builder,
    relation: RelationId,
    facts: &[&Repeated<Atom>],
    is_free: bool,
) -> Property {
    let (spec, mut parts) = (builder.spec, Vec::new());
    let declared = &spec.relations[relation];
    // A constant may stand for the same value as something that is written otherwise.
    let has_constant =
        facts.iter().flat_map(|it| &it.term.arguments).any(|it| matches!(it, Argument::Constant(_)));
    for fact in facts.iter().unique_by(|fact| &fact.term.arguments) {
        let same = facts.iter().filter(|other| other.term.arguments == fact.term.arguments);
        let copies = match &same.map(|other| other.times.clone()).collect_vec()[..] {
            [only] => only.clone(),
            several => Number::Sum(several.to_vec()),
        };
        parts.push(if declared.is_set {
            let is_listed = Formula::Compare(copies, Comparison::AtLeast, Number::Int(1));
            Formula::Implies(Box::new(is_listed), Box::new(Formula::Fact(fact.term.clone())))
        } else {
            let comparison = if is_free || has_constant { Comparison::AtLeast } else { Comparison::Equal };
            Formula::Compare(Number::Facts(fact.term.clone()), comparison, copies)
        });
    }
    if !is_free {
        let row =
            declared.columns.iter().map(|column| builder.variable(&column.name, column.sort)).collect_vec();
        let is_listed = facts.iter().map(|fact| {
            let cells =
                row.iter().zip(&fact.term.arguments).map(|(&cell, it)| Formula::Equal(cell, it.clone()));
            Formula::all(cells.chain([Formula::Compare(
                fact.times.clone(),
                Comparison::AtLeast,
                Number::Int(1),
            )]))
        });
        let has = builder.fact(relation, row.iter().copied().map(Argument::Variable).collect());
        let only_those = Formula::Implies(Box::new(has), Box::new(Formula::any(is_listed)));
        parts.push(Formula::forall(row, only_those));
    }
    builder.finish(Formula::all(parts))
}

/// A claim on all members of one view that, if true, makes the property true of every start. With `assuming`, it has
/// the system's assumptions as premises. `None` if the start's other facts could make a difference.
pub fn of_view(
    task: &Task,
    system: &System,
    view: GrammarId,
    property: &Property,
    assuming: bool,
) -> Option<Property> {
    let (spec, inhabited) = (task.spec, system.inhabited(task.spec));
    let mut builder = Builder::new(spec, &property.span);
    let assumed = system.assumed.iter().filter(|_| assuming).map(|&id| &spec.properties[id]);
    let premises = assumed.map(|it| builder.copy(&it.variables, &it.formula, &[])).collect_vec();
    let mut formula = builder.copy(&property.variables, &property.formula, &[]);
    if !premises.is_empty() {
        formula = Formula::Implies(Box::new(Formula::all(premises)), Box::new(formula));
    }
    let claim = builder.finish(formula);
    let is_foreign = |relation: &RelationId| {
        system.free.contains(relation)
            || (inhabited.contains(relation) && !spec.grammars[view].terminals.contains(relation))
    };
    let carries_over = !claim.formula.names_a_node(spec)
        && !claim.formula.relations(spec).iter().any(is_foreign)
        && (!inhabited.iter().any(is_foreign) || ignores_other_values(task, &claim, false));
    carries_over.then_some(claim)
}

/// The same for every configuration, provided that each rule preserves the style.
pub fn of_all_configurations(
    task: &Task,
    system: &System,
    view: GrammarId,
    property: &Property,
) -> Option<Property> {
    let Base::Member(style) = system.base else { return None };
    let (terminals, rules) =
        (task.spec.terminals(style), system.rules.iter().map(|&rule| &task.spec.rules[rule]));
    let given = rules.clone().flat_map(|rule| {
        rule.given.iter().map(|it| it.term.relation).chain(rule.bulk_given.iter().map(|it| it.relation))
    });
    let free = given.filter(|it| !terminals.contains(it)).chain(system.free.iter().copied()).collect_vec();
    let stays_a_member = free.iter().all(|it| !terminals.contains(it))
        && rules.clone().all(|rule| rule.open_change(&terminals).is_none());
    of_view(task, &System { free, ..system.clone() }, view, property, false).filter(|_| stays_a_member)
}

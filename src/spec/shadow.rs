//! Lets a user's names win over those of the libraries for layouts, so that these can grow.
//!
//! The library's own item gets the prefix `std:`, which no name can have, and its rules go on using it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::ast::{Atom, Expression, ExpressionKind as Kind, Item, Name, Relation};

pub const PREFIX: &str = "std:";

/// The name that a library gave an item, whether or not a user's hides it.
pub fn unshadowed(name: &str) -> &str {
    name.strip_prefix(PREFIX).unwrap_or(name)
}

fn is_built_in(name: &Name) -> bool {
    let file = &name.span.source.name;
    file.starts_with(PREFIX) && file != "std:topology"
}

pub fn apply(items: &mut Vec<Item>) {
    drop_copied_relations(items);
    let (mut predicates, mut properties, mut constants) = Default::default();
    for item in items.iter() {
        let (names, declared): (&mut FxHashSet<String>, Vec<&Name>) = match item {
            Item::Relations(relations) => (&mut predicates, relations.iter().map(|it| &it.name).collect()),
            Item::Pattern(pattern) => (&mut predicates, vec![&pattern.name]),
            Item::Define(define) => (&mut predicates, vec![&define.name]),
            Item::Grammar(grammar) => {
                (&mut predicates, grammar.productions.iter().map(|it| &it.head).collect())
            }
            Item::Property { name, .. } => (&mut properties, vec![name]),
            Item::Constant { name, .. } => (&mut constants, vec![name]),
            _ => continue,
        };
        names.extend(declared.into_iter().filter(|name| !is_built_in(name)).map(|name| name.text.clone()));
    }
    // A constant is a threshold, so the user's value holds for the library too.
    items.retain(
        |item| !matches!(item, Item::Constant { name, .. } if is_built_in(name) && constants.contains(&name.text)),
    );
    for item in items {
        match item {
            Item::Relations(relations) => {
                let own = relations.iter_mut().filter(|relation| is_built_in(&relation.name));
                own.for_each(|relation| rename(&mut relation.name.text, &predicates));
            }
            Item::Define(define) if is_built_in(&define.name) => {
                rename(&mut define.name.text, &predicates);
                rename_within(&mut define.formula, &predicates);
            }
            Item::Property { name, formula, .. } if is_built_in(name) => {
                rename(&mut name.text, &properties);
                rename_within(formula, &predicates);
            }
            _ => {}
        }
    }
}

/// A relation that is declared word for word as a library declares it is the library's.
fn drop_copied_relations(items: &mut [Item]) {
    let columns = |relation: &Relation| -> Vec<_> {
        relation.columns.iter().map(|(name, sort)| (name.text.clone(), *sort, relation.is_set)).collect()
    };
    let lists =
        items.iter_mut().filter_map(|item| if let Item::Relations(list) = item { Some(list) } else { None });
    let lists: Vec<_> = lists.collect();
    let built_in = lists.iter().flat_map(|list| list.iter()).filter(|relation| is_built_in(&relation.name));
    let built_in: FxHashMap<_, _> = built_in.map(|it| (it.name.text.clone(), columns(it))).collect();
    for list in lists {
        list.retain(|it| is_built_in(&it.name) || built_in.get(&it.name.text) != Some(&columns(it)));
    }
}

fn rename(name: &mut String, taken: &FxHashSet<String>) {
    if taken.contains(name) {
        name.insert_str(0, PREFIX);
    }
}

fn rename_within(expression: &mut Expression, taken: &FxHashSet<String>) {
    match &mut expression.kind {
        Kind::Atom(Atom { name, arguments, .. }) if name.text == "reach" => {
            arguments.iter_mut().take(1).for_each(|step| rename_within(step, taken));
        }
        Kind::Atom(atom) | Kind::CountFacts(atom) => rename(&mut atom.name.text, taken),
        Kind::Name(name) => rename(name, taken),
        Kind::CountNodes(_, inner) | Kind::Forall(_, inner) | Kind::Exists(_, inner) | Kind::Not(inner) => {
            rename_within(inner, taken);
        }
        Kind::And(parts) | Kind::Or(parts) => parts.iter_mut().for_each(|part| rename_within(part, taken)),
        Kind::Implies(left, right) | Kind::Iff(left, right) => {
            [left, right].into_iter().for_each(|side| rename_within(side, taken));
        }
        Kind::Compare(left, _, right) => {
            [left, right].into_iter().for_each(|side| rename_counts(side, taken))
        }
        _ => {}
    }
}

/// In a number, a bare name is a variable or a constant.
fn rename_counts(number: &mut Expression, taken: &FxHashSet<String>) {
    match &mut number.kind {
        Kind::CountFacts(_) | Kind::CountNodes(..) => rename_within(number, taken),
        Kind::Negative(inner) => rename_counts(inner, taken),
        Kind::Sum(operands) => operands.iter_mut().for_each(|operand| rename_counts(operand, taken)),
        Kind::Product(left, right) => [left, right].into_iter().for_each(|side| rename_counts(side, taken)),
        _ => {}
    }
}

//! Confirms a counterexample without any of the machinery that found it.

use rustc_hash::FxHashMap;

use crate::budget::Spent;
use crate::datalog;
use crate::derive::Derivation;
use crate::graph::Value;
use crate::spec::{Grammar, Property};
use crate::task::Task;
use crate::verdict::Member;

/// The member that the derivation derives, if the property fails on it.
pub fn confirmed(
    task: &Task,
    grammar: &Grammar,
    property: &Property,
    derivation: &Derivation,
) -> Result<Option<Member>, Spent> {
    let Task { spec, constants, budget, .. } = *task;
    let derived = derivation.replay(spec, grammar, constants).expect("only whole derivations are proposed");
    let (graph, renamed) = derived.graph.canonically_named(spec);
    let Some(failure) = datalog::first_failure(spec, constants, &graph, property, budget)? else {
        return Ok(None);
    };
    let nodes = derived.applications.iter().flat_map(|application| &application.nodes);
    let mut in_no_fact = FxHashMap::default();
    for &node in nodes.filter(|&&node| renamed[node].is_none()) {
        let number = in_no_fact.len() + 1;
        in_no_fact.entry(node).or_insert(number);
    }
    let name = |node: Value| {
        renamed[node]
            .map_or_else(|| format!("_{}", in_no_fact[&node]), |node| graph.literal(node).to_string())
    };
    Ok(Some(Member {
        facts: graph.sorted_facts(spec),
        failure: Some(failure),
        derivation: derived.applications.iter().map(|application| application.step(grammar, name)).collect(),
        ..Member::default()
    }))
}

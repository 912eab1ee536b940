//! Counterexamples by plain evaluation, without any of the machinery of the proofs.

use rustc_hash::FxHashMap;

use crate::datalog::{self, Halt};
use crate::derive::{self, Derivation};
use crate::graph::Value;
use crate::spec::{Grammar, GrammarId, Property};
use crate::task::Task;
use crate::verdict::Member;

pub const EVERY_SIZE: u64 = u64::MAX;

/// For evaluating members, in cubes of their sizes for each unit of work.
const EVALUATION_SHARE: usize = 40;

/// Evaluates the property on members of fewer than `limit` facts, smallest first, for as long as `work` lasts.
///
/// Gives the first counterexample, and a size below which there is none: [`EVERY_SIZE`] if the
/// grammar has no other members than those evaluated.
pub fn among_smallest(
    task: &Task,
    grammar: GrammarId,
    property: &Property,
    work: usize,
    limit: Option<u64>,
) -> (Option<Member>, u64) {
    let Task { spec, constants, budget, .. } = *task;
    let largest = limit.map_or(usize::MAX, |limit| limit.saturating_sub(1) as usize);
    let mut members = derive::members(spec, constants, grammar, budget, work as u64).up_to(largest);
    let mut left = work.saturating_mul(EVALUATION_SHARE);
    for member in &mut members {
        // A grammar with few members of each size soon has large ones, on which a formula can take a high power.
        let size = member.graph.fact_count();
        let Some(rest) = left.checked_sub(size.saturating_pow(3)) else { return (None, size as u64) };
        left = rest;
        if !matches!(datalog::first_failure(spec, constants, &member.graph, property, budget), Ok(None)) {
            let counterexample = confirmed(task, &spec.grammars[grammar], property, &member.derivation);
            return (counterexample.ok().flatten(), member.graph.fact_count() as u64);
        }
    }
    (None, if members.is_exhausted() { EVERY_SIZE } else { members.complete_below() as u64 })
}

/// The member that the derivation derives, if the property fails on it.
pub fn confirmed(
    task: &Task,
    grammar: &Grammar,
    property: &Property,
    derivation: &Derivation,
) -> Result<Option<Member>, Halt> {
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

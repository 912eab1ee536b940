//! Progress under fair choice.
//!
//! A fair run ends up in a terminal set and takes each of its transitions infinitely often. A property
//! therefore holds exactly when every terminal set has one of its actions.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::limits::{Limit, Limits};
use super::lts::{Action, Label, State};
use super::product::Moves;
use super::space::StateSpace;
use super::terminal_sets::{TerminalSet, for_each_terminal_set};

/// One of `actions` happens infinitely often, provided that one of `premise` does.
#[derive(Clone, Debug)]
pub struct ProgressProperty {
    pub name: String,
    pub premise: Option<Vec<Label>>,
    pub actions: Vec<Label>,
}

/// The nearest terminal set in which progress fails.
#[derive(Debug)]
pub struct Starvation {
    pub trace: Vec<Label>,
    /// A shortest way round from the end of the trace. Empty if nothing can happen there.
    pub cycle: Vec<Label>,
    /// What never happens again: the declared properties that fail here, or else actions.
    pub starved: Vec<Label>,
    /// The declared properties that fail only in other terminal sets.
    pub starved_elsewhere: Vec<Label>,
    /// The starved properties that have no action in the alphabet.
    pub foreign: Vec<Label>,
    /// The visible actions that do go on.
    pub recurring: Vec<Label>,
}

/// With no declared properties, every visible action is one.
pub fn find_starvation(
    space: &StateSpace,
    declared: &[ProgressProperty],
    limits: &Limits,
) -> Result<Option<Starvation>, Limit> {
    let product = space.product;
    let visible = |labels: &[Label]| -> Vec<Action> {
        labels
            .iter()
            .filter_map(|label| product.alphabet.find(label))
            .filter(|&action| !product.is_silent(action))
            .collect()
    };
    let properties: Vec<_> = declared
        .iter()
        .map(|property| (property.premise.as_deref().map(visible), visible(&property.actions)))
        .collect();
    let fails_in = |set: &TerminalSet, property: usize| {
        let occurs =
            |actions: &Vec<Action>| actions.iter().any(|action| set.actions.binary_search(action).is_ok());
        let (premise, actions) = &properties[property];
        premise.as_ref().is_none_or(occurs) && !occurs(actions)
    };
    let visible_count = product.visible_labels().count();

    let mut has_failed = vec![false; declared.len()];
    let mut nearest: Option<TerminalSet> = None;
    for_each_terminal_set(space, limits, |mut set| {
        set.actions.retain(|&action| !product.is_silent(action));
        let mut fails = declared.is_empty() && set.actions.len() < visible_count;
        for property in (0..declared.len()).filter(|&property| fails_in(&set, property)) {
            (has_failed[property], fails) = (true, true);
        }
        if fails && nearest.as_ref().is_none_or(|nearest| set.entry < nearest.entry) {
            nearest = Some(set);
        }
    })?;
    let Some(set) = nearest else { return Ok(None) };

    let names = |keep: &dyn Fn(usize) -> bool| -> Vec<Label> {
        (0..declared.len())
            .filter(|&property| keep(property))
            .map(|property| declared[property].name.as_str().into())
            .collect()
    };
    let recurring = product.alphabet.labels(set.actions.iter().copied());
    Ok(Some(Starvation {
        trace: product.alphabet.labels(space.trace_to(set.entry)),
        cycle: product.alphabet.labels(shortest_cycle(space, set.entry, limits)?),
        starved: match declared.is_empty() {
            true => product
                .visible_labels()
                .filter(|label| recurring.binary_search(label).is_err())
                .cloned()
                .collect(),
            false => names(&|property| fails_in(&set, property)),
        },
        starved_elsewhere: names(&|property| has_failed[property] && !fails_in(&set, property)),
        foreign: names(&|property| fails_in(&set, property) && properties[property].1.is_empty()),
        recurring,
    }))
}

fn shortest_cycle(space: &StateSpace, entry: State, limits: &Limits) -> Result<Vec<Action>, Limit> {
    let mut arrivals: FxHashMap<State, (State, Action)> = FxHashMap::default();
    let mut queue = VecDeque::from([entry]);
    let mut moves = Moves::default();
    let mut turn = 0;
    while let Some(state) = queue.pop_front().filter(|_| !arrivals.contains_key(&entry)) {
        turn += 1;
        limits.tick(turn)?;
        for edge in space.edges(state, &mut moves) {
            arrivals.entry(edge.target).or_insert_with(|| {
                queue.push_back(edge.target);
                (state, edge.action)
            });
        }
    }
    let back = |&&(state, _): &&(State, Action)| arrivals.get(&state).filter(|_| state != entry);
    let mut cycle: Vec<Action> =
        std::iter::successors(arrivals.get(&entry), back).map(|&(_, action)| action).collect();
    cycle.reverse();
    Ok(cycle)
}

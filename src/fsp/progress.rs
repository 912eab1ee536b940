//! Progress under fair choice.
//!
//! A fair run ends up in a terminal set and takes each of its transitions infinitely often. A property
//! therefore holds exactly when every terminal set has one of its actions.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::limits::{Limit, Limits};
use super::lts::{Action, Label, State};
use super::product::Moves;
use super::space::StateSpace;
use super::terminal_sets::{TerminalSet, for_each_terminal_set};
use crate::text::Span;

/// One of `actions` happens infinitely often, provided that one of `premise` does.
#[derive(Clone, Debug)]
pub struct ProgressProperty {
    pub name: String,
    pub premise: Option<Vec<Label>>,
    pub actions: Vec<Label>,
    pub place: Span,
    /// On one line, with all that it uses.
    pub definition: Arc<str>,
}

/// The nearest terminal set in which progress fails.
#[derive(Clone, Debug)]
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

pub struct Starvations {
    pub nearest: Option<Starvation>,
    /// For each declared property by itself.
    pub of_each: Vec<Option<Starvation>>,
}

/// With no declared properties, every visible action is one.
pub fn find_starvations(
    space: &StateSpace,
    declared: &[ProgressProperty],
    limits: &Limits,
) -> Result<Starvations, Limit> {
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

    // The nearest set that starves each property, and then the nearest that starves anything.
    let mut nearest: Vec<Option<Arc<TerminalSet>>> = vec![None; declared.len() + 1];
    for_each_terminal_set(space, limits, |mut set| {
        set.actions.retain(|&action| !product.is_silent(action));
        let mut failed: Vec<usize> =
            (0..declared.len()).filter(|&property| fails_in(&set, property)).collect();
        if !failed.is_empty() || declared.is_empty() && set.actions.len() < visible_count {
            failed.push(declared.len());
        }
        let set = Arc::new(set);
        for index in failed {
            if nearest[index].as_ref().is_none_or(|nearest| set.entry < nearest.entry) {
                nearest[index] = Some(Arc::clone(&set));
            }
        }
    })?;

    let mut lassos = FxHashMap::default();
    let mut starvation = |set: &TerminalSet, among: Range<usize>| -> Result<Starvation, Limit> {
        limits.check(0)?;
        let (trace, cycle) = match lassos.entry(set.entry) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert((space.trace_to(set.entry), shortest_cycle(space, set.entry, limits)?))
            }
        };
        let names = |keep: &dyn Fn(usize) -> bool| -> Vec<Label> {
            among.clone().filter(|&it| keep(it)).map(|it| declared[it].name.as_str().into()).collect()
        };
        let recurring = product.alphabet.labels(set.actions.iter().copied());
        Ok(Starvation {
            trace: product.alphabet.labels(trace.iter().copied()),
            cycle: product.alphabet.labels(cycle.iter().copied()),
            starved: match declared.is_empty() {
                true => product
                    .visible_labels()
                    .filter(|label| recurring.binary_search(label).is_err())
                    .cloned()
                    .collect(),
                false => names(&|property| fails_in(set, property)),
            },
            starved_elsewhere: names(&|property| nearest[property].is_some() && !fails_in(set, property)),
            foreign: names(&|property| fails_in(set, property) && properties[property].1.is_empty()),
            recurring,
        })
    };
    let mut at = |index: usize, among| nearest[index].as_ref().map(|set| starvation(set, among)).transpose();
    Ok(Starvations {
        nearest: at(declared.len(), 0..declared.len())?,
        of_each: (0..declared.len()).map(|it| at(it, it..it + 1)).collect::<Result<_, _>>()?,
    })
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

//! Where the plant is in each state of its controller.
//!
//! The plant is run beside the controller, so the controller may be a timetable alone or a composition that
//! holds the plant. In the second case the components that they share settle which outcome an action had.

use crate::fsp::limits::{Limits, Unfinished};
use crate::fsp::lts::{ERROR, State, TAU};
use crate::fsp::plant::Plant;
use crate::fsp::product::{Moves, Product};
use crate::fsp::search_tree::SearchTree;
use crate::fsp::space::StateSpace;
use crate::text::Diagnostic;

/// Pairs of a component of the plant and the same one in the controller.
fn shared_components(plant: &Product, controller: &Product) -> Vec<(usize, usize)> {
    let mut shared: Vec<(usize, usize)> = Vec::new();
    for (index, component) in plant.components.iter().enumerate() {
        let is_twin = |&twin: &usize| {
            controller.components[twin].is_same_as(component) && shared.iter().all(|pair| pair.1 != twin)
        };
        shared.extend((0..controller.components.len()).find(is_twin).map(|twin| (index, twin)));
    }
    shared
}

pub struct Situations {
    /// For each state of the controller, states of the plant. There are none if the plant cannot follow it there.
    pub by_state: Vec<Vec<State>>,
    /// The plant can reach ERROR where the controller does not.
    pub errs_unnoticed: bool,
}

pub fn situations(
    controller: &StateSpace,
    plant: &mut Plant,
    limits: &Limits,
) -> Result<Situations, Unfinished> {
    let (ours, theirs) = (controller.product, plant.product);
    if let Some(label) = theirs.visible_labels().find(|label| ours.alphabet.find(label).is_none()) {
        let message = format!(
            "the plant {} has the action `{label}`, but the controller {} does not",
            theirs.name, ours.name
        );
        return Err(Diagnostic::error(message)
            .help("compose the controller with its plant, or extend its alphabet with `+ {...}`")
            .into());
    }
    let shared = shared_components(theirs, ours);
    let in_plant = ours.alphabet.within(&theirs.alphabet);
    let mut errs = false;
    let mut situations = vec![Vec::new(); controller.explored()];
    let mut pairs = SearchTree::new((0, 0));
    let mut moves = Moves::default();
    while let Some((node, (state, situation))) = pairs.next(limits)? {
        situations[state as usize].push(situation);
        let edges = plant.edges(situation)?;
        let unseen = edges.iter().filter(|edge| theirs.is_silent(edge.action));
        let mut candidates: Vec<(State, State)> = unseen.map(|edge| (state, edge.target)).collect();
        for step in controller.edges(state, &mut moves) {
            let action = in_plant[step.action as usize];
            if action.is_none_or(|action| theirs.is_silent(action)) {
                candidates.push((step.target, situation));
            }
            candidates.extend(
                edges
                    .iter()
                    .filter(|edge| Some(edge.action) == action)
                    .map(|edge| (step.target, edge.target)),
            );
        }
        errs |= candidates.iter().any(|&(state, situation)| state != ERROR && situation == ERROR);
        for (state, situation) in
            candidates.into_iter().filter(|&(state, situation)| state != ERROR && situation != ERROR)
        {
            let (state_words, situation_words) = (controller.states.get(state), plant.states.get(situation));
            let agrees = |&(own, twin): &(usize, usize)| {
                theirs.local(situation_words, own) == ours.local(state_words, twin)
            };
            // A terminated composition has forgotten where its components were.
            if ours.is_end(state_words) || theirs.is_end(situation_words) || shared.iter().all(agrees) {
                pairs.add(node, TAU, (state, situation));
            }
        }
    }
    Ok(Situations { by_state: situations, errs_unnoticed: errs && shared.len() < theirs.components.len() })
}

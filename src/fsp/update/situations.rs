//! A controller at work on its plant.
//!
//! The plant is run beside the controller, so the controller may be a timetable alone or a composition that
//! holds the plant. In the second case the components that they share settle which outcome an action had.

use std::collections::VecDeque;

use itertools::Itertools;

use crate::fsp::explore::{deadlock_after, error_after};
use crate::fsp::limits::{Limit, Limits, MAX_TRANSITIONS, Unfinished};
use crate::fsp::lts::{Action, ERROR, Edge, Label, State, TAU};
use crate::fsp::plant::Plant;
use crate::fsp::product::{Moves, Product};
use crate::fsp::search_tree::SearchTree;
use crate::fsp::space::StateSpace;
use crate::fsp::timetable::refuted;
use crate::text::{Diagnostic, counted, listed};
use crate::verdict::{ComponentState, Decision, Refusal, Trace};

/// How the controller holds its plant, or some of it.
enum Overlap<'a> {
    /// Pairs of a component of the plant and the same one in the controller.
    Components(Vec<(usize, usize)>),
    /// As this one component, whose states are numbered as in this search.
    Composed(usize, Box<StateSpace<'a>>),
}

impl<'a> Overlap<'a> {
    fn of(plant: &'a Product, controller: &Product, limits: &Limits) -> Result<Self, Limit> {
        let mut shared: Vec<(usize, usize)> = Vec::new();
        for (index, component) in plant.components.iter().enumerate() {
            let is_twin = |&twin: &usize| {
                controller.components[twin].is_same_as(component) && shared.iter().all(|pair| pair.1 != twin)
            };
            shared.extend((0..controller.components.len()).find(is_twin).map(|twin| (index, twin)));
        }
        let whole = controller.components.iter().position(|component| component.name() == plant.name);
        if let Some(whole) = whole.filter(|_| shared.len() < plant.components.len()) {
            let space = StateSpace::complete(plant, limits)?;
            if space.lts(limits)?.is_identical_to(&controller.components[whole].lts) {
                return Ok(Self::Composed(whole, Box::new(space)));
            }
        }
        Ok(Self::Components(shared))
    }

    fn is_whole(&self, plant: &Product) -> bool {
        !matches!(self, Self::Components(shared) if shared.len() < plant.components.len())
    }

    fn agrees(&self, controller: &Product, state: &[u64], plant: &Product, situation: &[u64]) -> bool {
        // A terminated composition has forgotten where its components were.
        controller.is_end(state)
            || match self {
                Self::Components(shared) => {
                    let agrees =
                        |&(own, twin): &_| plant.local(situation, own) == controller.local(state, twin);
                    plant.is_end(situation) || shared.iter().all(agrees)
                }
                Self::Composed(twin, space) => space.states.get(controller.local(state, *twin)) == situation,
            }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    Deadlock,
    /// By this action of the controller.
    ControllerErrs(Action),
    /// By this action of the plant.
    PlantErrs(Action),
}

pub struct Situations {
    /// Of a state of the controller and one of the plant.
    pub pairs: SearchTree<(State, State)>,
    /// From each pair, with the controller's actions.
    pub edges: Vec<Vec<Edge>>,
    /// For each action of the controller, its label if it is a visible one of the plant.
    pub plant_labels: Vec<Option<Label>>,
    /// With their pairs, the nearest first.
    pub flaws: Vec<(usize, Flaw)>,
}

impl Situations {
    pub fn new(controller: &StateSpace, plant: &mut Plant, limits: &Limits) -> Result<Self, Unfinished> {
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
        let overlap = Overlap::of(theirs, ours, limits)?;
        let in_plant = ours.alphabet.within(&theirs.alphabet);
        let visible = in_plant.iter().map(|action| action.filter(|&action| !theirs.is_silent(action)));
        let plant_labels = visible.map(|action| Some(theirs.alphabet.label(action?).clone())).collect();
        let mut found =
            Self { pairs: SearchTree::new((0, 0)), edges: Vec::new(), plant_labels, flaws: Vec::new() };
        let (mut moves, mut edge_count) = (Moves::default(), 0);
        while let Some((node, (state, situation))) = found.pairs.next(limits)? {
            let edges = plant.edges(situation)?;
            let (stay, idle) = (Edge { action: TAU, target: state }, Edge { action: TAU, target: situation });
            let unseen = edges.iter().filter(|edge| theirs.is_silent(edge.action));
            let mut candidates = unseen.map(|&edge| (stay, edge)).collect_vec();
            let mut has_steps = false;
            for step in controller.edges(state, &mut moves) {
                has_steps = true;
                let action = in_plant[step.action as usize];
                if action.is_none_or(|action| theirs.is_silent(action)) {
                    candidates.push((step, idle));
                }
                // What the plant hides is `tau` in a controller that holds it.
                let is_same = |it: &&Edge| {
                    Some(it.action) == action || step.action == TAU && theirs.is_silent(it.action)
                };
                candidates.extend(edges.iter().filter(is_same).map(|&edge| (step, edge)));
            }
            let (mut row, mut flaw) = (Vec::new(), None);
            for (step, edge) in candidates {
                if step.target == ERROR {
                    flaw = flaw.or(Some(Flaw::ControllerErrs(step.action)));
                } else if edge.target == ERROR {
                    flaw = flaw.or((!overlap.is_whole(theirs)).then_some(Flaw::PlantErrs(edge.action)));
                } else if overlap.agrees(
                    ours,
                    controller.states.get(step.target),
                    theirs,
                    plant.states.get(edge.target),
                ) {
                    let target = found.pairs.add(node, step.action, (step.target, edge.target)) as State;
                    row.push(Edge { target, ..step });
                }
            }
            let is_stuck = if overlap.is_whole(theirs) { !has_steps } else { row.is_empty() };
            let deadlock = (is_stuck && !ours.is_end(controller.states.get(state))).then_some(Flaw::Deadlock);
            found.flaws.extend(flaw.or(deadlock).map(|flaw| (node, flaw)));
            edge_count += row.len();
            if edge_count > MAX_TRANSITIONS {
                return Err(Limit::Transitions(MAX_TRANSITIONS).into());
            }
            found.edges.push(row);
        }
        Ok(found)
    }

    /// For each pair from which one of `goals` can be reached, the first step of a shortest way there.
    /// That of a goal leads to [`ERROR`].
    pub fn ways_to(edges: &[Vec<Edge>], goals: impl Iterator<Item = usize>) -> Vec<Option<Edge>> {
        let mut ways = vec![None; edges.len()];
        let mut queue: VecDeque<usize> = goals.collect();
        if queue.is_empty() {
            return ways;
        }
        queue.iter().for_each(|&goal| ways[goal] = Some(Edge { action: TAU, target: ERROR }));
        let mut sources = vec![Vec::new(); edges.len()];
        for (source, row) in edges.iter().enumerate() {
            row.iter().for_each(|edge| sources[edge.target as usize].push((source, edge.action)));
        }
        while let Some(target) = queue.pop_front() {
            for &(source, action) in &sources[target] {
                if ways[source].is_none() {
                    ways[source] = Some(Edge { action, target: target as State });
                    queue.push_back(source);
                }
            }
        }
        ways
    }

    /// The refutation by the nearest flaw.
    pub fn failure(&self, controller: &StateSpace, plant: &Plant) -> Option<Decision> {
        let (ours, theirs, &(node, flaw)) = (controller.product, plant.product, self.flaws.first()?);
        let (state, situation) = self.pairs[node];
        let (packed, situation) = (controller.states.get(state), plant.states.get(situation));
        let trace = ours.trace(self.pairs.path(node).into_iter().filter(|&action| action != TAU));
        let mut moves = Moves::default();
        let offers = controller.edges(state, &mut moves).map(|edge| edge.action).dedup().collect_vec();
        Some(match flaw {
            Flaw::ControllerErrs(action) => error_after(ours, packed, trace, action, None),
            Flaw::PlantErrs(action) => error_after(theirs, situation, trace, action, None),
            Flaw::Deadlock if offers.is_empty() => deadlock_after(ours, packed, trace),
            Flaw::Deadlock => {
                let refusal = |label: Label| Refusal {
                    action: label.to_string(),
                    offered_by: ComponentState { component: ours.name.clone(), state: format!("#{state}") },
                    refused_by: theirs.refusers(situation, &label),
                };
                let (states, steps) = (theirs.component_states(situation), counted(trace.len(), "action"));
                let reason =
                    format!("After {steps}, {} refuses every step, with {}.", theirs.name, listed(&states));
                let refusals = ours.alphabet.labels(offers).into_iter().map(refusal).collect();
                refuted(reason, Trace { trace, states, refusals, ..Trace::default() })
            }
        })
    }
}

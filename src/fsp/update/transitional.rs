//! Transitional timetables: legal ways through the new plant to a state of the new controller.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Lts, State};
use crate::fsp::plant::{Plant, Position};
use crate::fsp::search_tree::SearchTree;
use crate::fsp::timetable::{Timetable, refuted};
use crate::text::listed;
use crate::verdict::{Decision, Trace};

pub struct Handover<'a> {
    pub plant: Plant<'a>,
    /// For a state of the plant, those of the new controller that go with it, in order.
    controller_states: FxHashMap<State, Vec<State>>,
    /// Positions from which the new controller cannot be reached.
    hopeless: FxHashSet<Position>,
}

pub struct Transition {
    pub steps: Vec<String>,
    /// Where the new controller can take over.
    pub new_states: Vec<State>,
}

impl<'a> Handover<'a> {
    /// `situations` has the plant's states for each state of the new controller.
    pub fn new(plant: Plant<'a>, situations: &[Vec<State>]) -> Self {
        let mut controller_states: FxHashMap<State, Vec<State>> = FxHashMap::default();
        for (state, situations) in (0..).zip(situations) {
            situations
                .iter()
                .for_each(|&situation| controller_states.entry(situation).or_default().push(state));
        }
        Self { plant, controller_states, hopeless: FxHashSet::default() }
    }

    /// The states of the new controller that fit wherever in the position the plant is.
    fn arrivals(&self, position: Position) -> Vec<State> {
        let members = self.plant.members(position);
        let fitting = |member: &State| self.controller_states.get(member).map_or(&[][..], Vec::as_slice);
        let fits_all =
            |state: &State| members.iter().all(|member| fitting(member).binary_search(state).is_ok());
        members.first().map(fitting).unwrap_or_default().iter().copied().filter(fits_all).collect()
    }

    /// Of equally short ones, the first by the names of the actions.
    pub fn shortest(&mut self, start: Position, limits: &Limits) -> Result<Option<Transition>, Limit> {
        let mut positions = SearchTree::new(start);
        while let Some((node, position)) = positions.next(limits)? {
            let new_states = self.arrivals(position);
            if !new_states.is_empty() {
                return Ok(Some(Transition {
                    steps: self.plant.product.trace(positions.path(node)),
                    new_states,
                }));
            }
            if !self.hopeless.contains(&position) {
                self.plant
                    .steps(position)?
                    .iter()
                    .for_each(|&(action, next)| positions.add(node, action, next));
            }
        }
        self.hopeless.extend(positions.nodes().map(|(_, &position)| position));
        Ok(None)
    }

    /// Every branch must be legal, must end, and must end where the new controller can take over.
    pub fn verify(
        &mut self,
        timetable: &Timetable,
        start: Position,
        limits: &Limits,
    ) -> Result<Decision, Limit> {
        let runs = match timetable.follow(&mut self.plant, start, limits)? {
            Ok(runs) => runs,
            Err(refutation) => return Ok(refutation),
        };
        let mut new_states = std::collections::BTreeSet::new();
        let repeated = on_a_cycle(&timetable.lts);
        for (node, &(state, position)) in runs.nodes() {
            let trace = || Trace { trace: timetable.trace(&runs, node), ..Trace::default() };
            if Some(state) == repeated {
                return Ok(refuted(
                    "From the end of this trace it can loop for ever, and never hand over.".into(),
                    trace(),
                ));
            }
            if timetable.lts.edges(state).is_empty() {
                let arrivals = self.arrivals(position);
                if arrivals.is_empty() {
                    let states = self
                        .plant
                        .product
                        .component_states(self.plant.states.get(self.plant.members(position)[0]));
                    let reason = format!(
                        "Every step is legal, but no state of the new controller fits the end: {}.",
                        listed(&states)
                    );
                    return Ok(refuted(reason, Trace { states, ..trace() }));
                }
                new_states.extend(arrivals);
            }
        }
        let reason =
            format!("The new controller takes over in its state {}.", itertools::join(new_states, " or "));
        Ok(Decision { reason: Some(reason), ..Decision::proved() })
    }
}

/// A reachable state that can reach itself, in a system with no reachable error.
fn on_a_cycle(lts: &Lts) -> Option<State> {
    let (mut is_seen, mut is_on_path) = (vec![false; lts.state_count()], vec![false; lts.state_count()]);
    let mut path = vec![(0, lts.edges(0).iter())];
    (is_seen[0], is_on_path[0]) = (true, true);
    while let Some((state, edges)) = path.last_mut() {
        match edges.next().map(|edge| edge.target) {
            Some(target) if is_on_path[target as usize] => return Some(target),
            Some(target) if is_seen[target as usize] => {}
            Some(target) => {
                (is_seen[target as usize], is_on_path[target as usize]) = (true, true);
                path.push((target, lts.edges(target).iter()));
            }
            None => {
                is_on_path[*state as usize] = false;
                path.pop();
            }
        }
    }
    None
}

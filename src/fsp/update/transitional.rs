//! Transitional timetables: legal ways through the new plant to a state of the new controller.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::situations::{Flaw, Situations};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{ERROR, Edge, Lts, State, TAU};
use crate::fsp::plant::{Plant, Position};
use crate::fsp::product::Product;
use crate::fsp::search_tree::SearchTree;
use crate::fsp::timetable::{Timetable, refuted};
use crate::text::listed;
use crate::verdict::{Decision, Trace};

/// Of the states in which the new controller can take over. Each old state may have them all.
pub const MAX_LISTED: usize = 10;

/// The new controller can take over in a state that goes with the plant's, if they can never fail from there.
pub struct Handover<'a> {
    pub plant: Plant<'a>,
    controller: &'a Product,
    situations: Situations,
    /// For each situation that can fail, a step towards that.
    doom: Vec<Option<Edge>>,
    /// For a state of the plant, those of the new controller that go with it, in order.
    controller_states: FxHashMap<State, Vec<State>>,
    arrivals: FxHashMap<Position, Rc<[State]>>,
    /// Those that have been found, and the positions that have none.
    transitions: FxHashMap<Position, Option<Transition>>,
}

#[derive(Clone)]
pub struct Transition {
    pub steps: Vec<String>,
    /// Where the new controller can take over, in order.
    pub new_states: Rc<[State]>,
}

impl<'a> Handover<'a> {
    pub fn new(plant: Plant<'a>, controller: &'a Product, situations: Situations) -> Self {
        let mut controller_states: FxHashMap<State, Vec<State>> = FxHashMap::default();
        for (state, situation) in situations.pairs.nodes().map(|(_, &pair)| pair).sorted_unstable() {
            controller_states.entry(situation).or_default().push(state);
        }
        let doom = Situations::ways_to(&situations.edges, situations.flaws.iter().map(|flaw| flaw.0));
        let (arrivals, transitions) = Default::default();
        Self { plant, controller, situations, doom, controller_states, arrivals, transitions }
    }

    pub fn always_fails(&self) -> bool {
        self.doom[0].is_some() && self.doom.iter().all(Option::is_some)
    }

    /// Whether the controller can take over in `state`, whichever of these states the plant is in.
    pub fn fits(&self, state: State, plant: &[State]) -> bool {
        let pair = |&situation: &State| self.situations.pairs.find(&(state, situation));
        plant.iter().all(|situation| pair(situation).is_some_and(|pair| self.doom[pair].is_none()))
    }

    /// Why a state does not [fit](Self::fits).
    pub fn objection(&self, state: State, plant: &[State]) -> String {
        match plant.iter().all(|&situation| self.situations.pairs.find(&(state, situation)).is_some()) {
            true => format!("the new controller can fail from its state {state}"),
            false => format!("new state {state} does not have the plant where it is"),
        }
    }

    fn candidates(&self, plant: &[State]) -> &[State] {
        plant.first().and_then(|first| self.controller_states.get(first)).map_or(&[], Vec::as_slice)
    }

    fn fitting(&self, plant: &[State]) -> Rc<[State]> {
        self.candidates(plant).iter().copied().filter(|&state| self.fits(state, plant)).collect()
    }

    /// The states of the new controller that fit wherever in the position the plant is.
    fn arrivals(&mut self, position: Position) -> Rc<[State]> {
        if !self.arrivals.contains_key(&position) {
            self.arrivals.insert(position, self.fitting(&self.plant.members(position)));
        }
        Rc::clone(&self.arrivals[&position])
    }

    /// Of equally short ones, the first by the names of the actions.
    pub fn shortest(&mut self, start: Position, limits: &Limits) -> Result<Option<Transition>, Limit> {
        if self.always_fails() {
            return Ok(None);
        }
        if let Some(known) = self.transitions.get(&start) {
            return Ok(known.clone());
        }
        let mut positions = SearchTree::new(start);
        while let Some((node, position)) = positions.next(limits)? {
            let new_states = self.arrivals(position);
            if !new_states.is_empty() {
                let found = Transition { steps: self.plant.product.trace(positions.path(node)), new_states };
                self.transitions.insert(start, Some(found.clone()));
                return Ok(Some(found));
            }
            if !matches!(self.transitions.get(&position), Some(None)) {
                for &(action, next) in self.plant.steps(position)?.iter() {
                    positions.add(node, action, next);
                }
            }
        }
        self.transitions.extend(positions.nodes().map(|(_, &position)| (position, None)));
        Ok(None)
    }

    /// Every branch must be legal, must end, and must end where the new controller can take over.
    pub fn verify(
        &mut self,
        timetable: &Timetable,
        starts: Vec<State>,
        limits: &Limits,
    ) -> Result<Decision, Limit> {
        let start = self.plant.position(starts.clone())?;
        let runs = match timetable.follow(&mut self.plant, start, limits)? {
            Ok(runs) => runs,
            Err(refutation) => return Ok(refutation),
        };
        let mut new_states = BTreeSet::<State>::new();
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
                let mut arrivals = self.arrivals(position);
                // With no step to take, the plant has no time for a silent one.
                if arrivals.is_empty() && node == 0 {
                    arrivals = self.fitting(&starts);
                }
                if arrivals.is_empty() {
                    return Ok(self.misfit(position, trace()));
                }
                new_states.extend(arrivals.iter().take(MAX_LISTED + 1));
            }
        }
        let others = if new_states.len() > MAX_LISTED { " or another" } else { "" };
        let new_states = new_states.iter().take(MAX_LISTED).join(" or ");
        let reason = format!("The new controller takes over in its state {new_states}{others}.");
        Ok(Decision { reason: Some(reason), ..Decision::proved() })
    }

    /// Of a timetable that ends where the new controller cannot take over.
    fn misfit(&self, position: Position, trace: Trace) -> Decision {
        let members = self.plant.members(position);
        let states = self.plant.product.component_states(self.plant.states.get(members[0]));
        let pairs = |state: State| -> Option<Vec<usize>> {
            members.iter().map(|&member| self.situations.pairs.find(&(state, member))).collect()
        };
        let doomed =
            |&state: &State| Some((state, pairs(state)?.into_iter().find(|&it| self.doom[it].is_some())?));
        let cause = match self.candidates(&members).iter().find_map(doomed) {
            None => format!("no state of the new controller fits the end: {}", listed(&states)),
            Some((state, mut pair)) => {
                let mut steps = Vec::new();
                while let Some(Edge { action, target }) = self.doom[pair].filter(|step| step.target != ERROR)
                {
                    steps.extend((action != TAU).then(|| self.controller.alphabet.label(action)));
                    pair = target as usize;
                }
                let is_stuck = self.situations.flaws.contains(&(pair, Flaw::Deadlock));
                format!(
                    "it hands over to new state {state}, where the new controller {} {}",
                    if is_stuck { "deadlocks" } else { "can reach ERROR" },
                    if steps.is_empty() {
                        "at once".into()
                    } else {
                        format!("after {}", steps.iter().join(" -> "))
                    }
                )
            }
        };
        refuted(format!("Every step is legal, but {cause}."), Trace { states, ..trace })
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

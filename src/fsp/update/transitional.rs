//! Transitional timetables: legal ways through the new plant to a state of the new controller.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::situations::{Flaw, Situations};
use super::watch::{Duties, Watch};
use crate::fsp::components::components;
use crate::fsp::fltl::Assertion;
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{ERROR, Edge, Lts, State, TAU, strings};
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
    pub always_fails: bool,
    pub watch: Watch<'a>,
    arrivals: FxHashMap<(Position, Duties), Rc<[State]>>,
    /// Those that have been found, and the starts that have none.
    transitions: FxHashMap<(Position, Duties), Option<Transition>>,
}

pub enum Objection<'a> {
    /// The controller is never in that state with the plant in this one.
    Elsewhere,
    /// From this situation.
    Fails(usize),
    Violates(&'a Assertion),
}

#[derive(Clone)]
pub struct Transition {
    pub steps: Vec<String>,
    /// Where the new controller can take over, in order.
    pub new_states: Rc<[State]>,
}

impl<'a> Handover<'a> {
    pub fn new(plant: Plant<'a>, controller: &'a Product, situations: Situations, watch: Watch<'a>) -> Self {
        let mut controller_states: FxHashMap<State, Vec<State>> = FxHashMap::default();
        for (state, situation) in situations.pairs.nodes().map(|(_, &pair)| pair).sorted_unstable() {
            controller_states.entry(situation).or_default().push(state);
        }
        let doom = Situations::ways_to(&situations.edges, situations.flaws.iter().map(|flaw| flaw.0));
        let always_fails = doom.iter().all(Option::is_some);
        let (arrivals, transitions) = Default::default();
        Self {
            plant,
            controller,
            situations,
            doom,
            controller_states,
            always_fails,
            watch,
            arrivals,
            transitions,
        }
    }

    /// The situations of the controller's state with each of the plant's, if it has them all.
    fn pairs(&self, state: State, plant: &[State]) -> Option<Vec<usize>> {
        plant.iter().map(|&situation| self.situations.pairs.find(&(state, situation))).collect()
    }

    /// Why the controller cannot take over in `state`, with the plant in any of these.
    pub fn objection(
        &mut self,
        state: State,
        plant: &[State],
        duties: Duties,
    ) -> Result<Option<Objection<'a>>, Limit> {
        let Some(pairs) = self.pairs(state, plant) else { return Ok(Some(Objection::Elsewhere)) };
        for pair in pairs {
            if self.doom[pair].is_some() {
                return Ok(Some(Objection::Fails(pair)));
            }
            if let Some(assertion) = self.watch.endangered(duties, &self.situations, pair)? {
                return Ok(Some(Objection::Violates(assertion)));
            }
        }
        Ok(None)
    }

    /// In words, of the new controller in `state`.
    pub fn explain(&self, state: State, objection: Objection) -> String {
        let consequence = match objection {
            Objection::Elsewhere => return format!("new state {state} does not have the plant where it is"),
            Objection::Violates(assertion) => format!("violate assert {}", assertion.name),
            Objection::Fails(mut pair) => {
                let mut steps = Vec::new();
                while let Some(Edge { action, target }) = self.doom[pair].filter(|step| step.target != ERROR)
                {
                    if steps.len() == MAX_LISTED {
                        return format!("from its state {state}, the new controller can fail");
                    }
                    steps.push(action);
                    pair = target as usize;
                }
                let flaws = &self.situations.flaws;
                let is_stuck = flaws[flaws.partition_point(|flaw| flaw.0 < pair)].1 == Flaw::Deadlock;
                let steps = self.controller.trace(steps.into_iter().filter(|&action| action != TAU));
                let when =
                    if steps.is_empty() { "at once".into() } else { format!("after {}", steps.join(" -> ")) };
                format!("{} {when}", if is_stuck { "deadlock" } else { "reach ERROR" })
            }
        };
        format!("from its state {state}, the new controller can {consequence}")
    }

    fn candidates(&self, plant: &[State]) -> Vec<State> {
        plant.first().and_then(|first| self.controller_states.get(first)).cloned().unwrap_or_default()
    }

    /// Those of `states` in which it can take over.
    pub fn fitting(
        &mut self,
        states: &[State],
        plant: &[State],
        duties: Duties,
    ) -> Result<Vec<State>, Limit> {
        let fit = |&state: &State| Ok(self.objection(state, plant, duties)?.is_none().then_some(state));
        states.iter().map(fit).flatten_ok().collect()
    }

    /// The states of the new controller that fit wherever in the position the plant is.
    fn arrivals(&mut self, (position, duties): (Position, Duties)) -> Result<Rc<[State]>, Limit> {
        if !self.arrivals.contains_key(&(position, duties)) {
            let members = self.plant.members(position);
            let fitting = self.fitting(&self.candidates(&members), &members, duties)?;
            self.arrivals.insert((position, duties), fitting.into());
        }
        Ok(Rc::clone(&self.arrivals[&(position, duties)]))
    }

    /// The assertions that the new controller violates of its own accord.
    pub fn violated(&mut self) -> Result<Vec<&'a Assertion>, Limit> {
        let assertions = self.watch.assertions.iter().enumerate();
        let violated =
            |(index, it)| Ok((!self.watch.is_kept(index, &self.situations, (0, 0))?).then_some(it));
        assertions.map(violated).flatten_ok().collect()
    }

    /// Of equally short ones, the first by the names of the actions.
    pub fn shortest(
        &mut self,
        start: (Position, Duties),
        limits: &Limits,
    ) -> Result<Option<Transition>, Limit> {
        if self.always_fails {
            return Ok(None);
        }
        if let Some(known) = self.transitions.get(&start) {
            return Ok(known.clone());
        }
        let mut tree = SearchTree::new(start);
        while let Some((node, (position, duties))) = tree.next(limits)? {
            let new_states = self.arrivals((position, duties))?;
            if !new_states.is_empty() {
                let found = Transition { steps: self.plant.product.trace(tree.path(node)), new_states };
                self.transitions.insert(start, Some(found.clone()));
                return Ok(Some(found));
            }
            if !matches!(self.transitions.get(&(position, duties)), Some(None)) {
                for &(action, next) in self.plant.steps(position)?.iter() {
                    if let Ok(duties) = self.watch.step(duties, self.plant.product.alphabet.label(action))? {
                        tree.add(node, action, (next, duties));
                    }
                }
            }
        }
        self.transitions.extend(tree.nodes().map(|(_, &hopeless)| (hopeless, None)));
        Ok(None)
    }

    /// Every branch must be legal, must end, and must end where the new controller can take over.
    pub fn verify(
        &mut self,
        timetable: &Timetable,
        starts: Vec<State>,
        duties: Duties,
        limits: &Limits,
    ) -> Result<Decision, Limit> {
        let (start, lts) = (self.plant.position(starts.clone())?, &timetable.lts);
        if let Err(refutation) = timetable.follow(&mut self.plant, start, limits)? {
            return Ok(refutation);
        }
        let (mut new_states, is_repeated) = (BTreeSet::<State>::new(), on_a_cycle(lts, limits)?);
        let mut runs = SearchTree::new((0, start, duties));
        while let Some((node, (state, position, duties))) = runs.next(limits)? {
            let trace = |runs: &SearchTree<_>, last| {
                let steps = runs.path(node).into_iter().chain(last).filter(|&action| action != TAU);
                Trace { trace: strings(lts.alphabet.labels(steps)), ..Trace::default() }
            };
            if is_repeated[state as usize] {
                let reason = "From the end of this trace it can loop for ever, and never hand over.";
                return Ok(refuted(reason.into(), trace(&runs, None)));
            }
            if lts.edges(state).is_empty() {
                let mut arrivals = self.arrivals((position, duties))?;
                // With no step to take, the plant has no time for a silent one.
                if arrivals.is_empty() && node == 0 {
                    arrivals = self.fitting(&self.candidates(&starts), &starts, duties)?.into();
                }
                if arrivals.is_empty() {
                    return self.misfit(position, duties, trace(&runs, None));
                }
                new_states.extend(arrivals.iter().take(MAX_LISTED + 1));
            }
            for edge in lts.edges(state) {
                let label = lts.alphabet.label(edge.action);
                let next = match self.plant.visible_action(label) {
                    None => (position, Ok(duties)),
                    Some(action) => (
                        self.plant.step(position, action)?.expect("every step is legal"),
                        self.watch.step(duties, label)?,
                    ),
                };
                match next {
                    (position, Ok(duties)) => {
                        _ = runs.add(node, edge.action, (edge.target, position, duties))
                    }
                    (_, Err(assertion)) => {
                        let trace = trace(&runs, Some(edge.action));
                        let reason = format!(
                            "Step {}, {label}, violates assert {}.",
                            trace.trace.len(),
                            assertion.name
                        );
                        return Ok(refuted(reason, trace));
                    }
                }
            }
        }
        let others = if new_states.len() > MAX_LISTED { " or another" } else { "" };
        let new_states = new_states.iter().take(MAX_LISTED).join(" or ");
        let reason = format!("The new controller takes over in its state {new_states}{others}.");
        Ok(Decision { reason: Some(reason), ..Decision::proved() })
    }

    /// Of a timetable that ends where the new controller cannot take over.
    fn misfit(&mut self, position: Position, duties: Duties, trace: Trace) -> Result<Decision, Limit> {
        let members = self.plant.members(position);
        let states = self.plant.product.component_states(self.plant.states.get(members[0]));
        let mut cause = format!("no state of the new controller fits the end: {}", listed(&states));
        if let Some(state) =
            self.candidates(&members).into_iter().find(|&it| self.pairs(it, &members).is_some())
            && let Some(objection) = self.objection(state, &members, duties)?
        {
            cause = format!("it must not hand over there: {}", self.explain(state, objection));
        }
        Ok(refuted(format!("Every step is legal, but {cause}."), Trace { states, ..trace }))
    }
}

/// Whether each state can reach itself.
fn on_a_cycle(lts: &Lts, limits: &Limits) -> Result<Vec<bool>, Limit> {
    let targets = |state| lts.edges(state).iter().map(|edge| edge.target).filter(|&target| target != ERROR);
    let (numbers, _) = components(lts.state_count(), limits, |state, all| all.extend(targets(state)))?;
    Ok(lts
        .states()
        .map(|state| targets(state).any(|it| numbers[it as usize] == numbers[state as usize]))
        .collect())
}

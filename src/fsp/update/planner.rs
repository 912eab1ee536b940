//! Takes the states of the old controller into the new plant, and from there to the new controller.

use std::rc::Rc;

use itertools::Itertools;

use super::correspondence::{Correspondence, Obstruction};
use super::situations::{Flaw, Situations};
use super::transitional::{Handover, MAX_LISTED, Transition};
use super::watch::{Duties, NO_DUTIES, Watch};
use super::{OldState, Update, Versions};
use crate::fsp::explore::{claim, some_of};
use crate::fsp::fltl::{Assertion, claim_of};
use crate::fsp::limits::{Limit, Limits, Unfinished};
use crate::fsp::lts::State;
use crate::fsp::network::Network;
use crate::fsp::plant::Plant;
use crate::fsp::product::Product;
use crate::fsp::space::StateSpace;
use crate::fsp::timetable::{Timetable, refuted};
use crate::text::listed;
use crate::verdict::{ClaimResult, Decision, Trace};

pub struct Planner<'a, 'p> {
    old_plant: &'a Plant<'p>,
    /// For each state of the old controller, states of its plant. None if the plant cannot follow it there.
    old_situations: Vec<Vec<State>>,
    /// What the histories of each leave the assertions waiting for.
    old_duties: Vec<Duties>,
    pub correspondence: Correspondence<'p>,
    handover: Handover<'p>,
    /// That the new controller fails on the new plant.
    pub failure: Option<ClaimResult>,
    limits: &'p Limits<'p>,
}

impl<'a, 'p> Planner<'a, 'p> {
    pub fn new(
        controllers: &Versions<StateSpace<'p>>,
        old_plant: &'a mut Plant<'p>,
        new_plant: &'p Product,
        correspondence: Correspondence<'p>,
        assertions: &'p [Assertion],
        update: &mut Update,
        limits: &'p Limits<'p>,
    ) -> Result<Self, Unfinished> {
        let mut new_plant = Plant::new(new_plant, limits);
        let new = Situations::new(&controllers.new, &mut new_plant, limits)?;
        let old = Situations::new(&controllers.old, old_plant, limits)?;
        let (controller, plant) = (controllers.new.product, new_plant.product);
        if old.flaws.iter().any(|(_, flaw)| matches!(flaw, Flaw::PlantErrs(_))) {
            update.warn(format!(
                "The old {} can reach ERROR under its controller, and those runs are left out here; \
                 `railverify explore --timetable` shows how.",
                old_plant.product.name
            ));
        }
        let kept =
            old_plant.product.visible_labels().filter(|label| controller.alphabet.find(label).is_some());
        let lost = kept.filter(|label| plant.alphabet.find(label).is_none()).collect_vec();
        if !lost.is_empty() {
            update.warn(format!(
                "The new {} still has {}, which the new {} has lost, so nothing can refuse or carry out such a step.",
                controller.name,
                some_of(&lost),
                plant.name
            ));
        }
        let failure = new.failure(&controllers.new, &new_plant);
        let mut old_situations = vec![Vec::new(); controllers.old.explored()];
        for (_, &(state, situation)) in old.pairs.nodes() {
            old_situations[state as usize].push(situation);
        }
        let mut watch = Watch::new(assertions, limits);
        let (old_duties, violated_before) = watch.inherited(&old, old_situations.len())?;
        let mut handover = Handover::new(new_plant, controller, new, watch);
        update.notes.extend(violated_before.iter().map(|it| {
            format!(
                "The old controller itself violates assert {}. Only steps from the update on count.",
                it.name
            )
        }));
        for Assertion { name, .. } in handover.violated()? {
            update.warn(format!(
                "The new controller itself violates assert {name}, so only the transitional steps keep within it."
            ));
        }
        Ok(Self {
            old_duties,
            failure: failure.map(|it| {
                claim(format!("the new {} runs on the new {}", controller.name, plant.name), Ok(it))
            }),
            old_plant,
            old_situations,
            correspondence,
            handover,
            limits,
        })
    }

    /// The states that the new plant may be in.
    fn starts(&mut self, state: State) -> Result<Result<Vec<State>, Obstruction>, Limit> {
        let mut starts = Vec::new();
        let plant = &mut self.handover.plant;
        for &situation in &self.old_situations[state as usize] {
            match self.correspondence.translate(state, self.old_plant.states.get(situation), self.limits)? {
                Ok(locals) => starts.push(plant.states.insert(&plant.product.pack(&locals))),
                Err(obstruction) => return Ok(Err(obstruction)),
            }
        }
        Ok(match starts.is_empty() {
            true => {
                Err(Obstruction::Impossible("the old plant does not allow any history of this state".into()))
            }
            false => Ok(starts),
        })
    }

    pub fn plan(&mut self, state: &mut OldState) -> Result<(), Limit> {
        self.limits.check(0)?;
        if let Some(&situation) = self.old_situations[state.state as usize].first() {
            state.plant = self.old_plant.product.component_states(self.old_plant.states.get(situation));
        }
        let starts = match self.starts(state.state)? {
            Ok(starts) => starts,
            Err(obstruction) => {
                state.undecided = matches!(obstruction, Obstruction::Uncertain(_));
                let (Obstruction::Impossible(reason) | Obstruction::Uncertain(reason)) = obstruction;
                state.objection = (state.definition_1 || state.definition_2).then(|| reason.clone());
                state.reason = Some(reason);
                return Ok(());
            }
        };
        let (duties, [strong, weak]) = (self.old_duties[state.state as usize], &state.proposed);
        state.settle([
            self.handover.fitting(strong, &starts, duties)?,
            self.handover.fitting(weak, &starts, duties)?,
        ]);
        if let Some(&named) = state.proposed.iter().flatten().next().filter(|_| state.new_states.is_empty()) {
            let objection = self.handover.objection(named, &starts, duties)?;
            state.objection = objection.map(|objection| self.handover.explain(named, objection));
        }
        let doubt = if starts.len() == 1 { "" } else { " from every state that the plant may be in" };
        let start = self.handover.plant.position(starts)?;
        let shortest = self.handover.shortest((start, duties), self.limits)?;
        let is_at_once = |transition: &Transition| transition.steps.is_empty();
        let transition = match state.new_states.is_empty() || shortest.as_ref().is_some_and(is_at_once) {
            true => shortest,
            false => Some(Transition { steps: Vec::new(), new_states: Rc::from(&state.new_states[..]) }),
        };
        match transition {
            Some(Transition { steps, new_states }) => {
                let named = state.new_states.iter().filter(|named| new_states.binary_search(named).is_ok());
                state.transitional_to =
                    named.chain(&*new_states).copied().unique().take(MAX_LISTED).sorted().collect();
                state.transitional_to_others = new_states.len() - state.transitional_to.len();
                state.transitional = Some(steps);
            }
            None if self.handover.always_fails => {
                state.reason = Some("the new controller can fail from each of its states".into())
            }
            None if self.handover.shortest((start, NO_DUTIES), self.limits)?.is_some() => {
                let names = self.handover.watch.assertions.iter().map(|assertion| claim_of(&assertion.name));
                state.reason = Some(format!("no way to the new controller keeps within {}", listed(names)))
            }
            None => {
                state.reason =
                    Some(format!("no legal steps of the new plant lead to the new controller{doubt}"))
            }
        }
        Ok(())
    }

    pub fn verify(&mut self, state: State, proposal: Network) -> Result<Decision, Limit> {
        match self.starts(state)? {
            Ok(starts) => self.handover.verify(
                &Timetable::new(proposal, self.limits)?,
                starts,
                self.old_duties[state as usize],
                self.limits,
            ),
            Err(Obstruction::Impossible(reason)) => {
                Ok(refuted(format!("It cannot start: {reason}."), Trace::default()))
            }
            Err(Obstruction::Uncertain(reason)) => Ok(Decision::unknown(format!("At its start, {reason}."))),
        }
    }
}

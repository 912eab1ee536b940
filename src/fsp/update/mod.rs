//! When a running controller can be replaced by a new one, and how to get there when it cannot.

mod correspondence;
mod links;
mod mapping;
mod reorder;
mod situations;
mod transitional;
mod updatable;

use itertools::Itertools;
use serde::Serialize;

use self::correspondence::{Correspondence, Obstruction};
use self::mapping::Mapping;
pub use self::reorder::Reordering;
use self::situations::situations;
use self::transitional::Handover;
pub use self::updatable::Witness;
use self::updatable::{Futures, Replay};
use super::explore::{Size, claim};
use super::limits::{Limit, Limits, Unfinished};
use super::lts::{ERROR, Lts, State, strings};
use super::network::Network;
use super::plant::{Plant, Position};
use super::product::Product;
use super::space::StateSpace;
use super::timetable::{Timetable, refuted};
use crate::text::{Diagnostic, listed};
use crate::verdict::{ClaimResult, ComponentState, Decision, Trace};

/// Witnesses grow with the square of a timetable's length, so there is a limit to their steps in all.
const MAX_WITNESS_STEPS: usize = 2_000_000;

pub struct Versions<T> {
    pub old: T,
    pub new: T,
}

/// What can be asked once the plants are known.
pub struct PlantRequest<'a> {
    pub plants: Versions<Network>,
    /// As written after `--map`.
    pub mappings: &'a [String],
    /// Transitional timetables to verify, each with the old state that it starts in.
    pub proposals: Vec<(State, Network)>,
    pub reorder: bool,
}

#[derive(Debug, Default, Serialize)]
pub struct Update {
    pub old: Option<Size>,
    pub new: Option<Size>,
    /// The old controller's, in breadth-first order.
    pub states: Vec<OldState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reordering: Option<Reordering>,
    pub notes: Vec<String>,
    /// The notes that cast doubt on the results.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The visible actions of the old plant and of the new, if there are plants.
    #[serde(skip)]
    pub plant_actions: Option<[Vec<String>; 2]>,
    /// Verdicts on the proposals, and an `unknown` for whatever could not be finished.
    #[serde(skip)]
    pub results: Vec<ClaimResult>,
}

#[derive(Debug, Default, Serialize)]
pub struct OldState {
    pub state: State,
    /// The last step of a shortest history.
    pub reached_by: Option<Step>,
    pub updatable: bool,
    pub weakly_updatable: bool,
    /// The updatable state that Definition 2 starts from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weakly_since: Option<State>,
    /// Where the new controller starts, if the state is updatable, or else weakly so.
    pub new_states: Vec<State>,
    pub witness: Option<Witness>,
    /// One state that the old plant can be in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plant: Vec<ComponentState>,
    pub transitional: Option<Vec<String>>,
    /// Where the new controller takes over after it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub transitional_to: Vec<State>,
    /// Why there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// There may be one all the same.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
}

#[derive(Debug, Serialize)]
pub struct Step {
    pub from: State,
    pub action: String,
}

impl Update {
    pub fn cut_short(limit: Limit) -> Self {
        Self { results: vec![claim("updatable states", Err(limit))], ..Self::default() }
    }

    pub fn warn(&mut self, note: String) {
        self.notes.push(note.clone());
        self.warnings.push(note);
    }
}

pub fn update(
    controllers: Versions<Network>,
    request: Option<PlantRequest>,
    limits: &Limits,
) -> Result<Update, Unfinished> {
    let products = Versions { old: Product::new(controllers.old), new: Product::new(controllers.new) };
    let spaces = Versions {
        old: StateSpace::complete(&products.old, limits)?,
        new: StateSpace::complete(&products.new, limits)?,
    };
    let (old, new) = (spaces.old.lts(limits)?, spaces.new.lts(limits)?);
    let futures = Futures::of(&new, limits)?;
    let mut update = Update { old: Some(Size::of(&old)), new: Some(Size::of(&new)), ..Update::default() };
    for (age, space) in [("old", &spaces.old), ("new", &spaces.new)] {
        let flaws = [space.first_deadlock.map(|_| "a deadlock"), space.first_erring.map(|_| "ERROR")];
        if flaws.iter().any(Option::is_some) {
            let (name, flaws) = (&space.product.name, listed(flaws.into_iter().flatten()));
            update.warn(format!("The {age} {name} can reach {flaws}; `railverify explore` shows how."));
        }
    }
    update.classify(&old, &futures, limits)?;

    let Some(PlantRequest { plants, mappings, proposals, reorder }) = request else { return Ok(update) };
    let plants = Versions { old: Product::new(plants.old), new: Product::new(plants.new) };
    update.plant_actions = Some([&plants.old, &plants.new].map(|plant| strings(plant.visible_labels())));
    let mappings =
        mappings.iter().map(|text| Mapping::parse(text, &plants.old, &plants.new)).try_collect()?;
    if let Some((state, proposal)) = proposals.iter().find(|(state, _)| *state as usize >= old.state_count())
    {
        let error = Diagnostic::error(format!(
            "{} starts in state {state}, which the old controller lacks",
            proposal.name
        ));
        return Err(error.help(format!("its states are 0 to {}", old.state_count() - 1)).into());
    }
    let mut old_plant = Plant::new(&plants.old, limits);
    let correspondence = Correspondence::new(&plants.old, &plants.new, mappings);
    let planned =
        Planner::new(&spaces, &mut old_plant, &plants.new, correspondence, limits).and_then(|mut planner| {
            std::mem::take(&mut planner.warnings).into_iter().for_each(|warning| update.warn(warning));
            for (state, proposal) in proposals {
                let text =
                    format!("{} leads from state {state} to the new {}", proposal.name, products.new.name);
                update.results.push(claim(text, planner.verify(state, proposal)));
            }
            let planned = update.states.iter_mut().try_for_each(|state| planner.plan(state));
            update.notes.extend(planner.correspondence.notes);
            Ok(planned?)
        });
    update.record_undecided(planned)?;
    if reorder {
        let stopped = match reorder::reorder(&products.old.name, &old, &mut old_plant, &futures, limits) {
            Ok((reordering, stopped)) => {
                update.reordering = Some(reordering);
                stopped
            }
            Err(Unfinished::Limit(limit)) => Some(limit),
            Err(invalid) => return Err(invalid),
        };
        update.results.extend(stopped.map(|limit| claim("best reordering", Err(limit))));
    }
    Ok(update)
}

impl Update {
    fn classify(&mut self, old: &Lts, futures: &Futures, limits: &Limits) -> Result<(), Limit> {
        let replay = Replay::new(old, 0, futures, limits)?;
        let mut witness_steps = 0;
        for (state, weakly) in old.states().zip(replay.weakly_updatable(limits)?) {
            let witness =
                if witness_steps > MAX_WITNESS_STEPS { None } else { replay.witness(state, limits)? };
            witness_steps += witness.as_ref().map_or(0, Witness::len);
            let new_states = replay.new_states(state);
            self.states.push(OldState {
                state,
                updatable: new_states.is_some(),
                weakly_updatable: weakly.is_some(),
                weakly_since: weakly.map(|weakly| weakly.since),
                new_states: new_states
                    .or(weakly.map(|weakly| weakly.new_states))
                    .unwrap_or_default()
                    .to_vec(),
                witness,
                ..OldState::default()
            });
        }
        if let Some(first) = self.states.iter().find(|state| !state.updatable && state.witness.is_none()) {
            self.notes.push(format!(
                "Witnesses stop before state {}, at the limit of {MAX_WITNESS_STEPS} steps in all.",
                first.state
            ));
        }
        for from in old.states() {
            for edge in old.edges(from).iter().filter(|edge| edge.target != 0 && edge.target != ERROR) {
                let step = || Step { from, action: old.alphabet.label(edge.action).to_string() };
                self.states[edge.target as usize].reached_by.get_or_insert_with(step);
            }
        }
        Ok(())
    }

    fn record_undecided(&mut self, planned: Result<(), Unfinished>) -> Result<(), Unfinished> {
        let decision = match planned {
            Ok(()) if !self.states.iter().any(|state| state.undecided) => return Ok(()),
            Ok(()) => Ok(Decision::unknown(
                "Some states of the old plant have no certain counterpart. Give them with --map.",
            )),
            Err(Unfinished::Limit(limit)) => {
                for state in self
                    .states
                    .iter_mut()
                    .filter(|state| state.transitional.is_none() && state.reason.is_none())
                {
                    (state.reason, state.undecided) = (Some(limit.to_string()), true);
                }
                Err(limit)
            }
            Err(invalid) => return Err(invalid),
        };
        self.results.push(claim("transitional timetables", decision));
        Ok(())
    }
}

/// Takes states of the old controller into the new plant.
struct Planner<'a, 'p> {
    old_plant: &'a Plant<'p>,
    old_situations: Vec<Vec<State>>,
    correspondence: Correspondence<'p>,
    handover: Handover<'p>,
    warnings: Vec<String>,
    limits: &'p Limits<'p>,
}

impl<'a, 'p> Planner<'a, 'p> {
    fn new(
        controllers: &Versions<StateSpace>,
        old_plant: &'a mut Plant<'p>,
        new_plant: &'p Product,
        correspondence: Correspondence<'p>,
        limits: &'p Limits<'p>,
    ) -> Result<Self, Unfinished> {
        let old_situations = situations(&controllers.old, old_plant, limits)?;
        let mut new_plant = Plant::new(new_plant, limits);
        let new_situations = situations(&controllers.new, &mut new_plant, limits)?;
        let versions =
            [("old", &old_situations, old_plant.product), ("new", &new_situations, new_plant.product)];
        let erring = versions.into_iter().filter(|(_, situations, _)| situations.errs_unnoticed);
        let warnings = erring.map(|(age, _, Product { name, .. })| {
            format!(
                "The {age} {name} can reach ERROR under its controller, and those runs are left out here; \
                 `railverify explore --timetable` shows how."
            )
        });
        Ok(Self {
            warnings: warnings.collect(),
            old_plant,
            old_situations: old_situations.by_state,
            correspondence,
            handover: Handover::new(new_plant, &new_situations.by_state),
            limits,
        })
    }

    fn start(&mut self, state: State) -> Result<Result<Position, Obstruction>, Limit> {
        let mut starts = Vec::new();
        let plant = &mut self.handover.plant;
        for &situation in &self.old_situations[state as usize] {
            match self.correspondence.translate(state, self.old_plant.states.get(situation), self.limits)? {
                Ok(locals) => starts.push(plant.states.insert(&plant.product.pack(&locals))),
                Err(obstruction) => return Ok(Err(obstruction)),
            }
        }
        if starts.is_empty() {
            return Ok(Err(Obstruction::Impossible(
                "the old plant does not allow any history of this state".into(),
            )));
        }
        plant.position(starts).map(Ok)
    }

    fn plan(&mut self, state: &mut OldState) -> Result<(), Limit> {
        let situations = &self.old_situations[state.state as usize];
        let is_certain = situations.len() == 1;
        if let Some(&situation) = situations.first() {
            state.plant = self.old_plant.product.component_states(self.old_plant.states.get(situation));
        }
        match self.start(state.state)? {
            Ok(start) => match self.handover.shortest(start, self.limits)? {
                Some(transition) => {
                    (state.transitional, state.transitional_to) =
                        (Some(transition.steps), transition.new_states)
                }
                None => {
                    let doubt = if is_certain { "" } else { " from every state that the plant may be in" };
                    state.reason =
                        Some(format!("no legal steps of the new plant lead to the new controller{doubt}"));
                }
            },
            Err(Obstruction::Impossible(reason)) => state.reason = Some(reason),
            Err(Obstruction::Uncertain(reason)) => (state.reason, state.undecided) = (Some(reason), true),
        }
        Ok(())
    }

    fn verify(&mut self, state: State, proposal: Network) -> Result<Decision, Limit> {
        match self.start(state)? {
            Ok(start) => self.handover.verify(&Timetable::new(proposal, self.limits)?, start, self.limits),
            Err(Obstruction::Impossible(reason)) => {
                Ok(refuted(format!("It cannot start: {reason}."), Trace::default()))
            }
            Err(Obstruction::Uncertain(reason)) => Ok(Decision::unknown(format!("At its start, {reason}."))),
        }
    }
}

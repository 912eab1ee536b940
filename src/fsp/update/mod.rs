//! When a running controller can be replaced by a new one, and how to get there when it cannot.

mod correspondence;
mod links;
mod mapping;
mod namesakes;
mod planner;
mod reorder;
mod situations;
mod transitional;
mod updatable;
mod watch;

use itertools::Itertools;
use serde::Serialize;

use self::correspondence::Correspondence;
use self::mapping::Mapping;
use self::planner::Planner;
pub use self::reorder::Reordering;
pub use self::updatable::Witness;
use self::updatable::{Futures, Replay};
use super::explore::{Size, claim};
use super::fltl::Assertion;
use super::limits::{Limit, Limits, Unfinished};
use super::lts::{Alphabet, ERROR, Label, Lts, State, strings};
use super::network::Network;
use super::plant::Plant;
use super::product::Product;
use super::space::StateSpace;
use crate::text::{Diagnostic, listed, normalised};
use crate::verdict::{ClaimResult, ComponentState, Decision};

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
    /// Old components that the new plant lacks, and whose states do not matter.
    pub ignored: &'a [String],
    /// Safety assertions, to keep within.
    pub assertions: &'a [Assertion],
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
    /// The claim among the results, if any, that the new controller fails on the new plant.
    #[serde(skip)]
    pub failure: Option<String>,
    /// Verdicts on the proposals, and an `unknown` for whatever could not be finished.
    #[serde(skip)]
    pub results: Vec<ClaimResult>,
}

#[derive(Debug, Default, Serialize)]
pub struct OldState {
    pub state: State,
    /// The last step of a shortest history.
    pub reached_by: Option<Step>,
    /// By Definition 1 and, if there are plants, with the plant as the new controller has it.
    pub updatable: bool,
    pub weakly_updatable: bool,
    /// What the definitions say, which look at the controllers alone.
    pub definition_1: bool,
    pub definition_2: bool,
    /// What the plant has against them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objection: Option<String>,
    /// Where each of the two starts the new controller.
    #[serde(skip)]
    proposed: [Vec<State>; 2],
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
    /// How many more such states there are than those listed.
    #[serde(skip_serializing_if = "is_zero")]
    pub transitional_to_others: usize,
    /// Why there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// There may be one all the same.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl OldState {
    /// Takes those of the [proposed](Self::proposed) states that fit.
    fn settle(&mut self, [strong, weak]: [Vec<State>; 2]) {
        (self.updatable, self.weakly_updatable) = (!strong.is_empty(), !weak.is_empty());
        self.new_states = if self.updatable { strong } else { weak };
    }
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

    let Some(PlantRequest { plants, mappings, ignored, assertions, proposals, reorder }) = request else {
        update.states.iter_mut().for_each(|state| state.settle(state.proposed.clone()));
        return Ok(update);
    };
    let plants = Versions { old: Product::new(plants.old), new: Product::new(plants.new) };
    update.plant_actions = Some([&plants.old, &plants.new].map(|plant| strings(plant.visible_labels())));
    let mappings =
        mappings.iter().map(|text| Mapping::parse(text, &plants.old, &plants.new)).try_collect()?;
    let ignored: Vec<usize> =
        ignored.iter().map(|name| mapping::component(&normalised(name), &plants.old, "old")).try_collect()?;
    if let Some((state, proposal)) = proposals.iter().find(|(state, _)| *state as usize >= old.state_count())
    {
        let error = Diagnostic::error(format!(
            "{} starts in state {state}, which the old controller lacks",
            proposal.name
        ));
        return Err(error.help(format!("its states are 0 to {}", old.state_count() - 1)).into());
    }
    assertions.iter().try_for_each(|assertion| update.take_on(assertion, &plants))?;
    let mut old_plant = Plant::new(&plants.old, limits);
    let correspondence = Correspondence::new(&plants.old, &plants.new, mappings, &ignored);
    let planned =
        Planner::new(&spaces, &mut old_plant, &plants.new, correspondence, assertions, &mut update, limits)
            .and_then(|mut planner| {
                for (state, proposal) in proposals {
                    let text = format!(
                        "{} leads from state {state} to the new {}",
                        proposal.name, products.new.name
                    );
                    update.results.push(claim(text, planner.verify(state, proposal)));
                }
                update.failure = planner.failure.as_ref().map(|failure| failure.claim.clone());
                update.results.extend(planner.failure.take());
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
    /// Fails if the assertion speaks of what no timetable can see.
    fn take_on(&mut self, assertion: &Assertion, plants: &Versions<Product>) -> Result<(), Diagnostic> {
        assertion.require_safety("limit a transitional timetable")?;
        for plant in [&plants.old, &plants.new] {
            let is_hidden = |label: &&Label| plant.alphabet.find(label).is_some_and(|it| plant.is_silent(it));
            if let Some(label) = assertion.actions().find(is_hidden) {
                let message =
                    format!("assert {} names `{label}`, which {} hides", assertion.name, plant.name);
                return Err(Diagnostic::error(message)
                    .at(&assertion.place)
                    .help("an update sees only visible actions"));
            }
        }
        let known = Alphabet::new(plants.old.visible_labels().chain(plants.new.visible_labels()).cloned());
        if let Some(warning) = assertion.foreign_actions(&known, "the plant") {
            self.warn(warning.message + ".");
        }
        self.notes.push(format!("Updates keep within {}", assertion.definition));
        Ok(())
    }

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
                definition_1: new_states.is_some(),
                definition_2: weakly.is_some(),
                weakly_since: weakly.map(|weakly| weakly.since),
                proposed: [new_states, weakly.map(|it| it.new_states)]
                    .map(|it| it.unwrap_or_default().to_vec()),
                witness,
                ..OldState::default()
            });
        }
        if let Some(first) = self.states.iter().find(|state| !state.definition_1 && state.witness.is_none()) {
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
                    let is_open = (state.definition_1 || state.definition_2) && state.new_states.is_empty();
                    state.objection = state.objection.take().or(is_open.then(|| limit.to_string()));
                }
                Err(limit)
            }
            Err(invalid) => return Err(invalid),
        };
        self.results.push(claim("transitional timetables", decision));
        Ok(())
    }
}

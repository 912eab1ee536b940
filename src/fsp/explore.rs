//! The checks of one process. Each is `proved` only by a search that has finished.

use serde::Serialize;

use super::fltl::Assertion;
use super::limits::{Limit, Limits};
use super::lts::{Action, ERROR, Label, Lts, State, strings};
use super::minimise::{minimise, minimise_composite};
use super::nested::Makeup;
use super::network::Network;
use super::parts::Parts;
use super::plant::Plant;
use super::product::Product;
use super::progress::{ProgressProperty, Starvation, Starvations, find_starvations};
use super::space::StateSpace;
use super::timetable::{Timetable, refuted};
use crate::text::{Diagnostic, counted, listed};
use crate::verdict::{ClaimResult, Decision, Trace, Verdict};

/// Longer lists are cut short in a sentence; the counterexample has them whole.
const MAX_NAMED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Deadlock,
    Error,
    Progress,
}

impl Check {
    pub fn claim(self) -> &'static str {
        match self {
            Self::Deadlock => "no deadlock",
            Self::Error => "no error",
            Self::Progress => "progress",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Minimisation {
    /// As a `minimal` composite is.
    Ltsa,
    Observational,
}

#[derive(Default)]
pub struct Request<'a> {
    pub checks: &'a [Check],
    /// Without any, every action must recur.
    pub progress: &'a [ProgressProperty],
    pub assertions: &'a [Assertion],
    /// Whether they need only hold under fair choice.
    pub is_fair: bool,
    pub minimise: Option<Minimisation>,
    pub keep_graph: bool,
}

/// ERROR is not counted as a state; the transitions into it are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

impl Size {
    pub(super) fn of(lts: &Lts) -> Self {
        Self { states: lts.state_count(), transitions: lts.transition_count() }
    }
}

#[derive(Default)]
pub struct Exploration {
    /// None if the search did not finish.
    pub size: Option<Size>,
    pub minimal: Option<Size>,
    /// The minimal one, if that was asked for.
    pub graph: Option<Lts>,
    /// The claims on the whole, and then their parts.
    pub results: Vec<ClaimResult>,
    pub warnings: Vec<Diagnostic>,
}

pub fn claim(text: impl Into<String>, decision: Result<Decision, Limit>) -> ClaimResult {
    let unknown =
        |limit: Limit| Decision::unknown(format!("Stopped because {limit}. To go on, {}.", limit.advice()));
    ClaimResult::new(text, Verdict::Proved, decision.unwrap_or_else(unknown))
}

impl Exploration {
    /// Of a process that could not even be compiled within the limits.
    pub fn cut_short(checks: &[Check], limit: Limit) -> Self {
        Self {
            results: checks.iter().map(|check| claim(check.claim(), Err(limit))).collect(),
            ..Self::default()
        }
    }
}

pub fn explore(network: Network, request: &Request, limits: &Limits) -> Exploration {
    let parts = Parts::of(&network);
    // An assertion sees what the process itself hides.
    let keeps_graph = !request.assertions.is_empty() && network.hidden.is_empty();
    let product = Product::new(network);
    let space = if keeps_graph {
        StateSpace::with_graph(&product, limits)
    } else {
        StateSpace::explore(&product, limits)
    };
    let mut exploration = Exploration {
        size: space
            .stopped
            .is_none()
            .then_some(Size { states: space.explored(), transitions: space.transitions }),
        warnings: parts.warnings().collect(),
        ..Exploration::default()
    };
    let mut of_parts = Vec::new();
    for &check in request.checks {
        let finished = || no_counterexample(&space);
        let decision = match check {
            Check::Deadlock => {
                Ok(space.first_deadlock.map_or_else(finished, |state| deadlock(&space, state)))
            }
            Check::Error => {
                of_parts.extend(parts.decide(&space, limits));
                Ok(space.first_erring.map_or_else(finished, |state| error(&space, state, None)))
            }
            Check::Progress => {
                let declared = request.progress;
                let found = space.stopped.map_or_else(|| find_starvations(&space, declared, limits), Err);
                let found = found.as_ref().map_err(|limit| *limit);
                of_parts.extend((0..declared.len()).map(|index| progress_of(&space, declared, index, found)));
                found.map(|found| progress(&space, declared, found.nearest.clone()))
            }
        };
        exploration.results.push(claim(check.claim(), decision));
    }
    if request.minimise.is_some() || request.keep_graph {
        let whole = space.stopped.map_or_else(|| space.lts(limits), Err);
        let reduced = whole.and_then(|lts| match request.minimise {
            Some(Minimisation::Ltsa) => minimise_composite(lts, limits),
            Some(Minimisation::Observational) => minimise(&lts, limits),
            None => Ok(lts),
        });
        match reduced {
            Ok(lts) => {
                exploration.minimal = request.minimise.map(|_| Size::of(&lts));
                exploration.graph = request.keep_graph.then_some(lts);
            }
            Err(limit) => exploration
                .results
                .push(claim(request.minimise.map_or("export", |_| "minimisation"), Err(limit))),
        }
    }
    if !request.assertions.is_empty() {
        let foreign = |assertion: &Assertion| assertion.foreign_actions(&product.alphabet, &product.name);
        exploration.warnings.extend(request.assertions.iter().filter_map(foreign));
        exploration.results.extend(assertions(space, &parts, request, limits));
    }
    exploration.results.extend(of_parts);
    exploration
}

fn assertions(space: StateSpace, parts: &Parts, request: &Request, limits: &Limits) -> Vec<ClaimResult> {
    let check = |space: Result<&StateSpace, Limit>| {
        request.assertions.iter().map(|assertion| assertion.check(space, request.is_fair, limits)).collect()
    };
    if space.graph.is_some() && space.first_erring.is_none() {
        return check(Ok(&space));
    }
    drop(space);
    match parts.all_excused(limits) {
        Ok(network) => {
            let product = Product::new(Network { hidden: Default::default(), ..network });
            check(Ok(&StateSpace::with_graph(&product, limits)))
        }
        Err(limit) => check(Err(limit)),
    }
}

/// Of a search that has not met what it looked for.
pub(super) fn no_counterexample(space: &StateSpace) -> Decision {
    match space.stopped {
        None => Decision::proved(),
        Some(limit) => Decision::unknown(format!(
            "Stopped because {limit}, with {} explored and no counterexample. To go on, {}.",
            counted(space.explored(), "state"),
            limit.advice()
        )),
    }
}

/// If the timetable is one of the plant's components, the plant is the others.
pub fn conformance(mut plant: Network, timetable: Network, limits: &Limits) -> ClaimResult {
    let text = format!("{} allows {}", plant.name, timetable.name);
    if let [only] = &timetable.components[..]
        && plant.components.len() > 1
        && let Some(index) = plant.components.iter().position(|component| component.is_same_as(only))
    {
        plant.components.remove(index);
    }
    let product = Product::new(plant);
    let decide = || {
        let timetable = Timetable::new(timetable, limits)?;
        let mut plant = Plant::new(&product, limits);
        let start = plant.position(vec![0])?;
        Ok(timetable.follow(&mut plant, start, limits)?.err().unwrap_or_else(Decision::proved))
    };
    claim(text, decide())
}

pub(super) fn some_of(items: &[impl ToString]) -> String {
    let named = items.iter().take(MAX_NAMED).map(ToString::to_string);
    listed(named.chain((items.len() > MAX_NAMED).then(|| format!("{} more", items.len() - MAX_NAMED))))
}

fn deadlock(space: &StateSpace, state: State) -> Decision {
    deadlock_after(space.product, space.states.get(state), space.product.trace(space.trace_to(state)))
}

pub(super) fn deadlock_after(product: &Product, packed: &[u64], trace: Vec<String>) -> Decision {
    let refusals = product.refusals(packed);
    let is_commanded = (0..product.components.len()).any(|component| product.is_commanded_by(component));
    let refused_step = (is_commanded && refusals.len() == 1).then_some(trace.len() + 1);
    let states = product.component_states(packed);
    let reason = match (refused_step, refusals.first()) {
        (Some(step), Some(refusal)) => format!(
            "Step {step} of {}, {}, is refused by {}.",
            refusal.offered_by.component,
            refusal.action,
            listed(&refusal.refused_by)
        ),
        _ => {
            format!("Nothing can happen after {}, with {}.", counted(trace.len(), "action"), some_of(&states))
        }
    };
    refuted(reason, Trace { trace, states, refused_step, refusals, ..Trace::default() })
}

/// A `culprit` is a component, with the name of the one part of it to blame.
pub(super) fn error(space: &StateSpace, state: State, culprit: Option<(usize, &str)>) -> Decision {
    let (trace, last) = (space.product.trace(space.trace_to(state)), space.action_between(state, ERROR));
    error_after(space.product, space.states.get(state), trace, last, culprit)
}

pub(super) fn error_after(
    product: &Product,
    packed: &[u64],
    mut trace: Vec<String>,
    last: Action,
    culprit: Option<(usize, &str)>,
) -> Decision {
    let label = product.alphabet.label(last);
    trace.push(label.to_string());
    let erring = match culprit {
        None => some_of(&product.erring(packed, label)),
        Some((component, name)) => match product.components[component].makeup {
            Makeup::Composed(..) => format!("{name}, within {},", product.component_names[component]),
            _ => product.component_state(packed, component).to_string(),
        },
    };
    let reason = format!("Action {}, {label}, takes {erring} to ERROR.", trace.len());
    refuted(reason, Trace { trace, states: product.component_states(packed), ..Trace::default() })
}

fn progress_of(
    space: &StateSpace,
    declared: &[ProgressProperty],
    index: usize,
    found: Result<&Starvations, Limit>,
) -> ClaimResult {
    let ProgressProperty { name, place, definition, .. } = &declared[index];
    let decision = found.map(|found| progress(space, &declared[index..=index], found.of_each[index].clone()));
    ClaimResult {
        part_of: Some(Check::Progress.claim()),
        place: Some(place.clone()),
        definition: Some(definition.to_string()),
        ..claim(format!("progress {name}"), decision)
    }
}

fn progress(space: &StateSpace, declared: &[ProgressProperty], starvation: Option<Starvation>) -> Decision {
    let Some(Starvation { trace, cycle, starved, starved_elsewhere, foreign, recurring }) = starvation else {
        return match space.first_erring {
            Some(_) => {
                Decision::unknown("ERROR can be reached, and a run ends there. Remove the error first.")
            }
            None => Decision { reason: idle_note(space, declared), ..Decision::proved() },
        };
    };
    let mut reason = match declared.is_empty() {
        true => format!(
            "After this trace, {} can never happen. With no `progress` declared, every action must recur.",
            some_of(&starved)
        ),
        false => format!("After this trace, {} can make no more progress.", some_of(&starved)),
    };
    if !foreign.is_empty() {
        reason += &format!(" No action of {} is visible in {}.", some_of(&foreign), space.product.name);
    }
    if !starved_elsewhere.is_empty() {
        reason += &format!(" Other traces starve {}.", some_of(&starved_elsewhere));
    }
    let (cycle, starved, recurring) = (Some(strings(cycle)), strings(starved), strings(recurring));
    refuted(reason, Trace { trace: strings(trace), cycle, starved, recurring, ..Trace::default() })
}

/// A misspelt premise makes its property hold.
fn idle_note(space: &StateSpace, declared: &[ProgressProperty]) -> Option<String> {
    let product = space.product;
    let is_visible = |label: &Label| product.alphabet.find(label).is_some_and(|it| !product.is_silent(it));
    let idle = declared.iter().filter(|it| it.premise.as_ref().is_some_and(|it| !it.iter().any(is_visible)));
    let idle: Vec<Label> = idle.map(|property| property.name.as_str().into()).collect();
    (!idle.is_empty()).then(|| {
        format!(
            "No action after the `if` of {} is visible in {}, so that asks for nothing.",
            some_of(&idle),
            product.name
        )
    })
}

//! The model against the interpreter, and the verdicts against exhaustive search.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::candidates::candidates;
use super::{Found, search};
use crate::api::interlock::decide;
use crate::budget::{Budget, Work};
use crate::interlocking::findings::findings;
use crate::interlocking::{Model, State};
use crate::kernel::Kernel;
use crate::kernel::interlocking::Invariant;
use crate::sat::{Lit, Solver, Substitution};
use crate::testing::Tally;
use crate::testing::stations::{Truth, describe, exhaust, station};
use crate::verdict::{Counterexample, Verdict};

const MOST_STATES: usize = 20_000;

/// The variables that are true.
fn encoded(model: &Model, State { locking, trains }: &State) -> BTreeSet<Lit> {
    let mut lits = BTreeSet::from_iter(locking.reverse.iter().map(|&point| model.points[point].reverse));
    lits.extend(locking.moving.iter().map(|&point| model.points[point].moving));
    for (&id, progress) in &locking.routes {
        let route = &model.routes[id];
        lits.extend(
            route.holds[progress.freed..].iter().chain(route.awaits.get(progress.passed)).chain([&route.set]),
        );
        lits.extend(progress.is_entered().then_some(route.entered));
    }
    for (front, body) in trains.iter().filter_map(|train| train.split_last()) {
        lits.extend(body.iter().map(|port| model.ports[port].body).chain([model.ports[front].front]));
    }
    lits
}

#[test]
fn the_model_and_the_interpreter_allow_the_same_events_with_the_same_effects() {
    Tally::of(40, |seed, tally| {
        let (station, mut random) = (station(seed), ChaCha8Rng::seed_from_u64(seed));
        let model = Model::of(&station);
        let (mut state, mut circuit) =
            (State::start(station.plan.points().filter(|_| random.random())), model.system.circuit.clone());
        for _ in 0..150 {
            let now = encoded(&model, &state);
            let mut values = Substitution::new(|variable| Lit::FALSE.negated_if(now.contains(&variable)));
            let mut holds = |lit| values.apply(&mut circuit, lit) == Lit::TRUE;
            let mut modelled = BTreeSet::new();
            for (action, &event) in model.system.actions.iter().zip(&model.events) {
                if holds(action.guard) {
                    let all = model.system.variables.iter().map(|&(variable, _)| variable);
                    let next = all.filter(|it| holds(*action.effects.get(it).unwrap_or(it))).collect();
                    modelled.insert((event, (!action.is_fatal).then_some(next)));
                }
            }
            let steps = state.candidates(&station).into_iter().filter_map(|event| {
                let mut next = state.clone();
                Some((event, next.apply(&station, event).ok()?.is_none().then_some(next)))
            });
            let steps = steps.collect_vec();
            let interpreted =
                steps.iter().map(|(event, next)| (*event, next.as_ref().map(|it| encoded(&model, it))));
            assert_eq!(modelled, interpreted.collect(), "{state:?}\n{}", describe(&station));
            state = steps.into_iter().filter_map(|step| step.1).choose(&mut random).unwrap_or(state);
        }
        tally.add("agreed");
    });
}

/// That a run is a shortest one rests on them.
#[test]
fn the_facts_are_inductive_in_any_station() {
    Tally::of(60, |seed, tally| {
        let station = station(seed);
        let model = Model::of(&station);
        let mut solver = Solver::new(model.system.circuit.clone(), Work::new(Budget::UNLIMITED, u64::MAX));
        let facts = candidates(&model, &mut solver.circuit).facts;
        assert_eq!(model.system.false_at_start(&mut solver, &facts), Ok(Vec::new()));
        let violations = model.system.violations(&mut solver, &facts).unwrap();
        assert!(violations.iter().all(|it| it.clause.is_none()), "{}", describe(&station));
        tally.add("inductive");
    });
}

#[test]
fn random_stations_get_the_verdict_of_exhaustive_search() {
    let tally = Tally::of(60, |seed, tally| {
        let station = station(seed);
        let Some(truth) = exhaust(&station, MOST_STATES) else { return tally.add("too large to exhaust") };
        let (decision, _) = decide(&station, &findings(&station), Budget::UNLIMITED, false);
        let found = match (decision.verdict, &decision.counterexample) {
            (Verdict::Proved, _) => Truth::Safe,
            (Verdict::Vacuous, _) => Truth::NothingMoves,
            (_, Some(Counterexample::Accident(it))) if it.is_shortest => Truth::Hazard(it.events.len()),
            _ => panic!("{decision:?}\n{}", describe(&station)),
        };
        assert_eq!(found, truth, "\n{}", describe(&station));
        tally.add_verdict(&decision, "");
    });
    assert!(tally.percent("proved") > 15.0 && tally.percent("refuted") > 5.0, "{tally:?}");
}

#[test]
fn the_kernel_accepts_no_invariant_for_a_station_with_a_hazard() {
    let tally = Tally::of(30, |seed, tally| {
        let mut station = station(seed);
        let model = Model::of(&station);
        let Ok(Found::Invariant(circuit, clauses)) = search(&model, &findings(&station), Budget::UNLIMITED)
        else {
            return;
        };
        let invariant = Invariant::new(&model, &circuit, &clauses);
        station.table.iter_mut().for_each(|route| _ = route.conflicts.pop());
        station.table.raw[0].points.pop();
        if let Some(Truth::Hazard(_)) = exhaust(&station, MOST_STATES / 10) {
            let outcome = Kernel::default().no_hazard(&Model::of(&station), &invariant, Budget::UNLIMITED);
            assert!(outcome.is_err(), "{}", describe(&station));
            tally.add("rejected");
        }
    });
    assert!(tally.percent("rejected") > 0.0);
}

//! The compiled controller in lockstep with the interpreter, on random events.

use std::process::Command;

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::files;
use crate::budget::Budget;
use crate::interlocking::controller::{Inputs, Outputs};
use crate::interlocking::suite::{Step, Suite, Test};
use crate::interlocking::{Event, RouteId, State, Station};
use crate::testing::Tally;
use crate::testing::stations::{describe, station};

/// What the controller does by itself.
fn settle(station: &Station, state: &mut State) {
    let is_due = |state: &State, event: &Event| match *event {
        Event::Free(..) => true,
        Event::Release(id) => {
            let (route, progress) = (&station.table[id], state.locking.routes[&id]);
            let is_vacant = |&section| state.train_in(&station.plan, section).is_none();
            progress.passed == route.signals.len() || progress.held(route).iter().all(is_vacant)
        }
        _ => false,
    };
    while state.candidates(station).iter().any(|it| is_due(state, it) && state.apply(station, *it).is_ok()) {}
}

/// Up to a hazard. Requests and cancellations come whether or not they can be met.
fn random_run(station: &Station, random: &mut ChaCha8Rng) -> Test {
    let (plan, mut steps) = (&station.plan, Vec::new());
    let mut state = State::start(plan.points().filter(|_| random.random()));
    let mut inputs = Inputs::default();
    while steps.len() < 200 {
        let locking = &state.locking;
        inputs.occupied = state.trains.iter().flatten().map(|&port| plan.section_of(port)).collect();
        if inputs.request.is_empty() {
            (inputs.reverse, inputs.undetected) =
                (&locking.reverse - &locking.moving, locking.moving.clone());
        }
        let outputs = Outputs::of(station, locking, &state.cleared(station));
        steps.push(Step { action: String::new(), inputs: inputs.clone(), outputs });
        let (reverse, undetected) = (&locking.reverse - &locking.moving, locking.moving.clone());
        inputs = Inputs { reverse, undetected, ..Inputs::default() };
        let mut events = state.candidates(station);
        events.retain(|event| !matches!(event, Event::Free(..) | Event::Release(_)));
        events.extend(station.table.indices().choose(random).map(Event::Cancel));
        let weight = |event: &Event| if matches!(event, Event::Front(..) | Event::Rear(_)) { 5 } else { 1 };
        let event = *events.choose_weighted(random, weight).unwrap();
        match (event, state.apply(station, event)) {
            (_, Ok(Some(_))) => break,
            (Event::Grant(route), _) => _ = inputs.request.insert(route),
            (Event::Cancel(route), _) => _ = inputs.cancel.insert(route),
            (Event::Front(_, to), Ok(None)) => {
                let front =
                    state.trains.iter().filter_map(|train| train.last()).find(|port| port.element == to);
                inputs.passed.extend(plan.signal_at(*front.unwrap()));
            }
            _ => {}
        }
        settle(station, &mut state);
    }
    Test { route: RouteId::new(0), name: "random".into(), steps }
}

#[test]
fn the_compiled_controller_keeps_step_with_the_interpreter() {
    let tally = Tally::of(8, |seed, tally| {
        let (station, mut random) = (station(seed), ChaCha8Rng::seed_from_u64(seed));
        let mut tests = (0..6).map(|_| random_run(&station, &mut random)).collect_vec();
        for step in tests.iter().flat_map(|test| &test.steps) {
            tally.add(if step.inputs.passed.is_empty() { "other step" } else { "signal passed" });
        }
        assert!(tests.iter().all(|test| test.passes_on(&station)), "{}", describe(&station));
        tests.extend(Suite::of(&station, Budget::UNLIMITED).unwrap().tests);
        let folder = tempfile::tempdir().unwrap();
        let (source, program) = (folder.path().join("all.c"), folder.path().join("all"));
        std::fs::write(&source, files(&station, &tests, false).map(|file| file.1).concat()).unwrap();
        let flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-o"];
        assert!(Command::new("cc").args(flags).args([&program, &source]).status().unwrap().success());
        let output = String::from_utf8(Command::new(program).output().unwrap().stdout).unwrap();
        assert_eq!(output, format!("{} tests, 0 failed\n", tests.len()), "{}", describe(&station));
    });
    assert!(tally.percent("signal passed") > 0.5, "{tally:?}");
}

//! Minimisation and determinisation keep what can be observed.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::composition::explored;
use super::{lts, random_process};
use crate::fsp::Limits;
use crate::fsp::determinise::determinise_and_minimise;
use crate::fsp::lts::{Action, ERROR, Edge, Lts, State, TAU};
use crate::fsp::minimise::{equivalence_classes, minimise};
use crate::testing::{random::Random, seeds};
use crate::verdict::Verdict;

fn random_lts(seed: u64) -> (String, Lts) {
    let process =
        random_process(&mut Random::new(seed), "P", 8, &["a", "a", "b", "h", "h"], &["STOP", "END", "ERROR"]);
    let text = format!("{process} + {{a, b}} \\ {{h}}.");
    let lts = lts(&text, "P");
    (text, lts)
}

/// The greatest weak bisimulation between two systems with one alphabet.
fn naive_bisimulation(left: &Lts, right: &Lts) -> BTreeSet<(State, State)> {
    let terminates =
        |lts: &Lts, state: State| lts.end.is_some_and(|end| lts.silent_closure([state]).contains(&end));
    let answers = |lts: &Lts, state: State, action: Action| match lts.silent_closure([state]) {
        closure if action == TAU => closure,
        closure => lts.after(&closure, action),
    };
    let pairs = left.states().cartesian_product(right.states());
    let mut related: BTreeSet<_> =
        pairs.filter(|&(one, other)| terminates(left, one) == terminates(right, other)).collect();
    loop {
        let holds = |pair: (State, State)| pair == (ERROR, ERROR) || related.contains(&pair);
        let survives = |&(one, other): &(State, State)| {
            let forth = |edge: &Edge| {
                answers(right, other, edge.action).into_iter().any(|to| holds((edge.target, to)))
            };
            let back =
                |edge: &Edge| answers(left, one, edge.action).into_iter().any(|to| holds((to, edge.target)));
            left.edges(one).iter().all(forth) && right.edges(other).iter().all(back)
        };
        let survivors: BTreeSet<_> = related.iter().copied().filter(survives).collect();
        if survivors == related {
            return related;
        }
        related = survivors;
    }
}

#[test]
fn minimisation_merges_exactly_the_observationally_equivalent_states() {
    let mut merged = 0;
    for seed in seeds(2000) {
        let (text, lts) = random_lts(seed);
        let classes = equivalence_classes(&lts, &Limits::NONE).unwrap();
        let pairs = lts.states().cartesian_product(lts.states());
        let same: BTreeSet<_> =
            pairs.filter(|&(one, other)| classes[one as usize] == classes[other as usize]).collect();
        assert_eq!(same, naive_bisimulation(&lts, &lts), "{text}");
        let minimal = minimise(&lts, &Limits::NONE).unwrap();
        assert_eq!(minimal.state_count(), classes.iter().unique().count(), "{text}");
        assert!(naive_bisimulation(&lts, &minimal).contains(&(0, 0)), "{text}");
        merged += usize::from(minimal.state_count() < lts.state_count());
    }
    assert!(merged > 200, "{merged}");
}

#[test]
fn a_deterministic_process_has_the_same_traces_and_errors() {
    // How far a word can be run, and whether that ends in an error.
    let run = |lts: &Lts, word: &[Action]| {
        let mut states = lts.silent_closure([0]);
        for (length, &action) in word.iter().enumerate() {
            if states.is_empty() || states.contains(&ERROR) {
                return (length, states.contains(&ERROR));
            }
            states = lts.after(&states, action);
        }
        (word.len(), false)
    };
    for seed in seeds(500) {
        let (text, lts) = random_lts(seed);
        let result = determinise_and_minimise(lts.clone(), &Limits::NONE).unwrap();
        assert!(result.is_deterministic() || lts.silent_closure([0]).contains(&ERROR), "{text}");
        for word in std::iter::repeat_n([1, 2], 6).multi_cartesian_product() {
            assert_eq!(run(&result, &word), run(&lts, &word), "{text}");
        }
    }
}

#[test]
fn a_long_chain_is_minimised_without_a_pass_over_all_states_for_each_split() {
    let chain = lts(
        "P = C[0], C[i:0..100000] = (when (i < 100000) up -> C[i+1] | when (i > 0) down -> C[i-1]).",
        "P",
    );
    assert_eq!(minimise(&chain, &Limits::NONE).unwrap().state_count(), 100_001);
}

/// All but one: a process that can only take silent steps for ever is equivalent to STOP.
#[test]
fn minimal_keeps_every_verdict() {
    let (mut ending, mut diverging) = (0, 0);
    for seed in seeds(500) {
        let random = &mut Random::new(seed);
        let exits = random.pick(&[&["END"][..], &["END", "STOP"], &["END", "ERROR"]]);
        let process = random_process(random, "P", 4, &["a", "b", "h", "h", "h"], exits);
        let process = if seed % 2 == 0 { process.replace("-> S0", "-> END") } else { process };
        let verdicts = |text: String| {
            let results = explored(&text, "C", &Limits::NONE).results;
            results.iter().map(|result| result.verdict).collect_vec()
        };
        let whole = lts(&format!("{process} \\ {{h}}."), "P");
        let diverges = whole.states().any(|state| {
            let is_busy = |&state: &State| {
                state != ERROR && whole.edges(state).last().is_some_and(|it| it.action == TAU)
            };
            whole.silent_closure([state]).iter().all(is_busy)
        });
        let mut expected = verdicts(format!("{process}. ||C = (P)\\{{h}}."));
        if diverges {
            expected[0] = Verdict::Refuted;
        }
        assert_eq!(verdicts(format!("{process}. minimal ||C = (P)\\{{h}}.")), expected, "{process}");
        assert_eq!(verdicts(format!("minimal {process} \\ {{h}}. ||C = (P).")), expected, "{process}");
        ending += usize::from(minimise(&whole, &Limits::NONE).unwrap().end == Some(0));
        diverging += usize::from(diverges);
    }
    assert!(ending > 10 && diverging > 10, "{ending} {diverging}");
}

#[test]
fn deterministic_keeps_termination() {
    let deadlock = |process: &str| {
        explored(&format!("deterministic P = {process}\\{{h}}."), "P", &Limits::NONE).results[0].verdict
    };
    assert_eq!(["(h -> END)", "(a -> h -> END | b -> END)"].map(deadlock), [Verdict::Proved; 2]);
    assert_eq!(deadlock("(a -> END | a -> STOP)"), Verdict::Refuted);
}

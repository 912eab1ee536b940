//! Composition and its checks, against a naive product and at the limits.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use itertools::Itertools;

use super::{lts, model, network, random_process};
use crate::fsp::explore::{Check, Exploration, Request, Size, explore};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{ERROR, State};
use crate::fsp::{Network, aut};
use crate::testing::{random::Random, seeds};
use crate::text::Source;
use crate::verdict::{Counterexample, Trace, Verdict};

const CHECKS: [Check; 3] = [Check::Deadlock, Check::Error, Check::Progress];

pub fn explored(text: &str, process: &str, limits: &Limits) -> Exploration {
    let progress = &model(text).unwrap().progress;
    explore(network(text, process), &Request { checks: &CHECKS, progress, ..Request::default() }, limits)
}

fn trace(exploration: &Exploration, claim: usize) -> Option<&Trace> {
    match &exploration.results[claim].decision.counterexample {
        Some(Counterexample::Trace(trace)) => Some(trace),
        _ => None,
    }
}

type StateTest<'a> = &'a dyn Fn(&[State]) -> bool;
/// ERROR is None.
type Tuple = Option<Vec<State>>;

/// Before hiding.
pub fn naive_moves(network: &Network, state: &[State]) -> Vec<(String, Tuple)> {
    let mut moves = Vec::new();
    let alphabet = network.alphabet();
    let targets = |index: usize, label: &str| {
        let lts = &network.components[index].lts;
        let edges = lts.edges(state[index]).iter().filter(|edge| &**lts.alphabet.label(edge.action) == label);
        edges.map(|edge| edge.target).collect_vec()
    };
    for label in alphabet.visible() {
        let shares = |index: usize| network.components[index].lts.alphabet.visible().contains(label);
        let choices = (0..state.len())
            .map(|index| if shares(index) { targets(index, label) } else { vec![state[index]] });
        moves.extend(choices.multi_cartesian_product().map(|next| (label.to_string(), next)));
    }
    for index in 0..state.len() {
        for target in targets(index, "tau") {
            moves.push(("tau".into(), [&state[..index], &[target], &state[index + 1..]].concat()));
        }
    }
    let is_urgent = |label: &str| network.urgent.as_ref().is_some_and(|urgent| urgent.contains(label));
    if moves.iter().any(|(label, _)| is_urgent(label)) {
        moves.retain(|(label, _)| is_urgent(label));
    }
    moves.into_iter().map(|(label, next)| (label, Some(next).filter(|next| !next.contains(&ERROR)))).collect()
}

/// The states reachable from `start`, with their distances.
fn naive_reach(network: &Network, start: &[State]) -> IndexMap<Vec<State>, usize> {
    let mut distances = IndexMap::from([(start.to_vec(), 0)]);
    for index in 0.. {
        let Some((state, &distance)) = distances.get_index(index) else { break };
        for next in naive_moves(network, state).into_iter().filter_map(|(_, next)| next) {
            distances.entry(next).or_insert(distance + 1);
        }
    }
    distances
}

fn naive_replay(network: &Network, trace: &[String]) -> BTreeSet<Tuple> {
    trace.iter().fold(BTreeSet::from([Some(vec![0; network.components.len()])]), |states, action| {
        let moves = states.iter().flatten().flat_map(|state| naive_moves(network, state));
        moves.filter(|(label, _)| label == action).map(|(_, next)| next).collect()
    })
}

fn random_system(random: &mut Random) -> String {
    let names = &["P", "Q", "R"][..1 + random.below(3)];
    let mut text = String::new();
    for name in names {
        let own = name.to_lowercase();
        let exits: &[&str] = random.pick(&[&[][..], &[], &["STOP"], &["STOP", "ERROR"]]);
        let process = random_process(random, name, 4, &["a", "b", "c", &own, &own], exits);
        text += &format!("{process}{}.\n", random.pick(&["", "", "\\{c}", "+{b}"]));
    }
    let (priority, hiding) =
        (random.pick(&["", "", "<<{a}", ">>{a, p}"]), random.pick(&["", "", "\\{a, b}", "@{b, p}"]));
    let progress =
        random.pick(&["", "progress A = {a, p}", "progress A = if {p} then {b}\nprogress B = {p, q}"]);
    text + &format!("||S = ({}){priority}{hiding}.\n{progress}\n", names.join(" || "))
}

#[test]
fn counts_and_verdicts_equal_those_of_a_naive_composition() {
    let mut verdicts = BTreeMap::new();
    for seed in seeds(1500) {
        let text = random_system(&mut Random::new(seed));
        let (network, exploration) = (network(&text, "S"), explored(&text, "S", &Limits::NONE));
        let distances = naive_reach(&network, &vec![0; network.components.len()]);
        let shown = |label: String| if network.hidden.contains(&*label) { "tau".to_owned() } else { label };
        let moves = |state: &[State]| -> BTreeSet<_> {
            naive_moves(&network, state).into_iter().map(|(label, next)| (shown(label), next)).collect()
        };
        let transitions = distances.keys().map(|state| moves(state).len()).sum();
        assert_eq!(exploration.size, Some(Size { states: distances.len(), transitions }), "{text}");

        let errs = |state: &[State]| moves(state).iter().any(|(_, next)| next.is_none());
        let visible = network.alphabet().visible().iter().map(|label| shown(label.to_string())).collect_vec();
        let declared = model(&text).unwrap().progress;
        let starves = |state: &[State]| {
            let set = naive_reach(&network, state);
            let actions: BTreeSet<String> =
                set.keys().flat_map(|state| moves(state)).map(|(label, _)| label).collect();
            let occurs =
                |labels: &Vec<std::sync::Arc<str>>| labels.iter().any(|label| actions.contains(&**label));
            let fails = match declared.is_empty() {
                true => visible.iter().any(|label| label != "tau" && !actions.contains(label)),
                false => declared
                    .iter()
                    .any(|each| each.premise.as_ref().is_none_or(occurs) && !occurs(&each.actions)),
            };
            fails && set.keys().all(|other| !errs(other) && naive_reach(&network, other).contains_key(state))
        };
        let tests: [StateTest; 3] = [&|state| moves(state).is_empty(), &errs, &starves];
        for (claim, test) in tests.into_iter().enumerate() {
            let nearest = distances
                .iter()
                .find(|(state, _)| test(state))
                .map(|(_, distance)| distance + usize::from(claim == 1));
            let found = trace(&exploration, claim);
            assert_eq!(found.map(|found| found.trace.len()), nearest, "claim {claim} of\n{text}");
            if let Some(Trace { trace, cycle, .. }) = found {
                let ends =
                    naive_replay(&network, &[&trace[..], cycle.as_deref().unwrap_or_default()].concat());
                assert!(
                    ends.iter().any(|end| end.as_deref().map_or(claim == 1, |end| claim != 1 && test(end))),
                    "{text}"
                );
            }
            *verdicts.entry((claim, exploration.results[claim].verdict.to_string())).or_insert(0) += 1;
        }
        if trace(&exploration, 1).is_some() {
            assert_ne!(exploration.results[2].verdict, Verdict::Proved, "{text}");
        }
    }
    assert!(verdicts.len() == 7 && verdicts.values().all(|&count| count > 20), "{verdicts:?}");
}

#[test]
fn states_of_several_words_and_large_components_are_counted_in_full() {
    // A token goes round 100 stations, beside a counter too large to tabulate.
    let text = "STATION(Has=0) = if Has then HAS else LACKS, HAS = (give -> LACKS), LACKS = (take -> HAS).
        ||RING = (forall [i:0..99] s[i]:STATION(i == 0))/{forall [i:0..99] {pass[i]/{s[i].give, s[(i+1)%100].take}}}.
        COUNTER = C[0], C[i:0..999] = (pass[j:0..99] -> C[(i+1)%1000]).
        ||S = (RING || COUNTER).";
    assert_eq!(explored(text, "RING", &Limits::NONE).size, Some(Size { states: 100, transitions: 100 }));
    assert_eq!(explored(text, "S", &Limits::NONE).size, Some(Size { states: 1000, transitions: 1000 }));
}

#[test]
fn states_with_very_many_transitions_are_all_expanded() {
    let text = "COIN = C[0], C[i:0..1] = (toss -> C[0] | toss -> C[1]). ||S(N=11) = forall [i:1..N] COIN.";
    assert_eq!(
        explored(text, "S", &Limits::NONE).size,
        Some(Size { states: 2048, transitions: 2048 * 2048 })
    );
    assert!(matches!(network(text, "S(40)").compose(&Limits::NONE), Err(Limit::Branching(_))));
}

#[test]
fn the_state_limit_gives_unknown_unless_a_counterexample_came_first() {
    let text = "P = C[0], C[i:0..99] = (up -> C[(i+1)%100]). Q = (stop -> STOP | go -> C[0]), C[i:0..99] = (up -> C[(i+1)%100]).";
    let verdicts = |process: &str, max_states: usize| {
        let exploration = explored(text, process, &Limits { max_states, ..Limits::NONE });
        (exploration.size.is_some(), exploration.results.iter().map(|result| result.verdict).collect_vec())
    };
    assert_eq!(verdicts("P", 100), (true, vec![Verdict::Proved; 3]));
    assert_eq!(verdicts("P", 99), (false, vec![Verdict::Unknown; 3]));
    assert_eq!(verdicts("Q", 50), (false, vec![Verdict::Refuted, Verdict::Unknown, Verdict::Unknown]));
}

#[test]
fn wide_states_lower_the_default_limit_but_not_a_small_one() {
    let allowed = |max_states, width| Limits { max_states, ..Limits::NONE }.for_width(width).max_states;
    assert_eq!(
        [allowed(50_000_000, 8), allowed(50_000_000, 80), allowed(100, 80)],
        [50_000_000, 5_000_000, 100]
    );
}

#[test]
fn termination_is_no_deadlock_unless_another_component_still_has_actions_of_its_own() {
    let text = "JOB = (a -> END | b -> END). WATCH = (a -> X | b -> Y), X = (a -> b -> X), Y = (b -> Y).
        BUSY = (a -> z -> a -> BUSY). ||WATCHED = (JOB || WATCH). ||STUCK = (JOB || BUSY).";
    let watched = explored(text, "WATCHED", &Limits::NONE);
    assert_eq!(
        (watched.size, watched.results[0].verdict),
        (Some(Size { states: 2, transitions: 2 }), Verdict::Proved)
    );
    assert_eq!(explored(text, "STUCK", &Limits::NONE).results[0].verdict, Verdict::Refuted);
}

#[test]
fn an_exported_system_reads_back_with_its_size_its_alphabet_and_its_verdicts() {
    let request = Request { checks: &CHECKS, progress: &[], ..Request::default() };
    let outcome = |network: Network| {
        let alphabet = network.visible_alphabet();
        let Exploration { size, results, .. } = explore(network, &request, &Limits::NONE);
        (alphabet, size, results[..3].iter().map(|result| result.verdict).collect_vec())
    };
    for seed in seeds(400) {
        let text = random_system(&mut Random::new(seed));
        let text = if seed % 2 == 0 { text.replace("STOP", "END") } else { text };
        let imported = aut::read(&Source::new("test.aut", aut::write(&lts(&text, "S"))), &[]).unwrap();
        let imported = Network::new("S", vec![crate::fsp::network::Component::new("S", imported.into())]);
        assert_eq!(outcome(imported), outcome(network(&text, "S")), "{text}");
    }
}

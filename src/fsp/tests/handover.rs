//! Every update that is reported is carried out, and what follows is explored.

use itertools::Itertools;

use super::composition::explored;
use super::update::analyse;
use super::{lts, random_process};
use crate::fsp::Limits;
use crate::fsp::lts::{ERROR, Lts, State, TAU};
use crate::fsp::update::Update;
use crate::testing::{random::Random, seeds};
use crate::verdict::Verdict;

const ACTIONS: [&str; 3] = ["a", "b", "c"];

/// Each local process `S0`, `S1`... with its branches.
type Machine = Vec<Vec<(&'static str, String)>>;

fn written(name: &str, start: &str, machine: &Machine) -> String {
    let local = |(state, branches): (usize, &Vec<(&str, String)>)| {
        format!(
            "S{state} = ({})",
            branches.iter().map(|(action, to)| format!("{action} -> {to}")).join(" | ")
        )
    };
    format!("{name} = {start}, {} + {{a, b, c}}.\n", machine.iter().enumerate().map(local).join(", "))
}

fn random_plant(random: &mut Random, count: usize) -> Machine {
    let mut local = |_| {
        let actions = ACTIONS.iter().chain(&["a"]).filter(|_| random.percent(70)).chain(&["c"]).collect_vec();
        actions.into_iter().map(|&action| (action, format!("S{}", random.below(count)))).collect()
    };
    (0..count).map(&mut local).collect()
}

/// The names of the states that a deterministic or nondeterministic plant can be in after a step.
fn after(plant: &Machine, states: &[String], action: &str) -> Option<Vec<String>> {
    let targets = |state: &String| {
        let branches = plant.get(state.strip_prefix('S')?.parse::<usize>().ok()?)?.iter();
        Some(branches.filter(|it| it.0 == action).map(|it| it.1.clone()).collect_vec())
            .filter(|it| !it.is_empty())
    };
    Some(states.iter().map(targets).collect::<Option<Vec<_>>>()?.concat())
}

/// For each state of a timetable, the states that its plant can be in.
fn situations(timetable: &Lts, plant: &Machine) -> Vec<(State, String)> {
    let mut pairs = indexmap::IndexSet::from([(0, "S0".to_owned())]);
    for index in 0.. {
        let Some((state, situation)) = pairs.get_index(index).cloned() else { break };
        for edge in timetable.edges(state) {
            let targets =
                after(plant, std::slice::from_ref(&situation), timetable.alphabet.label(edge.action));
            pairs.extend(targets.into_iter().flatten().map(|target| (edge.target, target)));
        }
    }
    pairs.into_iter().collect()
}

/// The timetable as FSP, starting in one of its states.
fn resumed(timetable: &Lts, start: State) -> String {
    let branches = |state| {
        let edges =
            timetable.edges(state).iter().inspect(|it| assert!(it.action != TAU && it.target != ERROR));
        let action = |label: &str| ACTIONS.into_iter().find(|action| *action == label).unwrap();
        edges
            .map(|edge| (action(timetable.alphabet.label(edge.action)), format!("S{}", edge.target)))
            .collect()
    };
    written("T", &format!("S{start}"), &timetable.states().map(branches).collect())
}

#[test]
fn what_follows_a_reported_update_neither_deadlocks_nor_errs() {
    let (mut at_once, mut later, mut objected, mut failing) = (0, 0, 0, 0);
    for seed in seeds(500) {
        let random = &mut Random::new(seed);
        let old_plant = random_plant(random, 4);
        let mut new_plant = old_plant.clone();
        for _ in 0..random.below(3) {
            let branches = &mut new_plant[random.below(4)];
            let (branch, target) =
                (random.below(branches.len()), random.pick(&["S0", "S1", "S2", "S3", "ERROR"]));
            branches[branch] = (random.pick(&ACTIONS), target.into());
        }
        let mut timetable = || random_process(random, "C", 3, &ACTIONS, &[]) + " + {a, b, c}.\n";
        let (old_timetable, other) = (timetable(), timetable());
        let new_timetable = if random.percent(50) { old_timetable.clone() } else { other };
        let new_start = random.pick(&["S0", "S0", "S1"]);
        let old = written("PLANT", "S0", &old_plant) + &old_timetable;
        let new = written("PLANT", new_start, &new_plant) + &new_timetable;
        let (update, context) = (analyse(&old, &new, Some(&[]), false), format!("{old}{new}"));

        let is_safe = |plant_state: &str, controller_state: State| {
            let text = written("P", plant_state, &new_plant) + &resumed(&lts(&new, "C"), controller_state);
            let results = explored(&(text + "||S = (P || T)."), "S", &Limits::NONE).results;
            results[..2].iter().all(|result| result.verdict == Verdict::Proved)
        };
        assert_eq!(update.failure.is_none(), is_safe(new_start, 0), "{context}");
        let situations = situations(&lts(&old, "C"), &old_plant);
        for state in &update.states {
            let now = situations.iter().filter(|it| it.0 == state.state).map(|it| it.1.clone()).collect_vec();
            let carry_out = |steps: &[String], new_states: &[State]| {
                let ends =
                    steps.iter().try_fold(now.clone(), |states, step| after(&new_plant, &states, step));
                let ends =
                    ends.unwrap_or_else(|| panic!("a step from {} is refused\n{context}", state.state));
                for (end, &new_state) in ends.iter().unique().cartesian_product(new_states) {
                    assert!(is_safe(end, new_state), "from {} to {new_state}\n{context}", state.state);
                }
                assert!(!ends.is_empty() && !new_states.is_empty(), "{context}");
            };
            if state.updatable || state.weakly_updatable {
                carry_out(&[], &state.new_states);
            }
            if let Some(steps) = &state.transitional {
                carry_out(steps, &state.transitional_to);
                later += usize::from(!steps.is_empty());
            }
            at_once += usize::from(state.updatable);
            objected += usize::from(state.definition_1 && !state.updatable);
        }
        failing += usize::from(update.failure.is_some());
    }
    assert!(
        [at_once, later, objected, failing].iter().all(|&count| count > 20),
        "{at_once} {later} {objected} {failing}"
    );
}

fn updatable(update: &Update) -> Vec<bool> {
    update.states.iter().map(|state| state.updatable).collect()
}

#[test]
fn a_plant_with_hidden_steps_can_be_updated_to_itself() {
    let plant = "L = A, A = (go -> B), B = (slip -> S | back -> A), S = (back -> A). ||PLANT = (L)\\{slip}.";
    for controller in ["C = (go -> back -> C).", "T = (go -> back -> T). ||C = (PLANT || T)."] {
        let model = format!("{plant} {controller}");
        let update = analyse(&model, &model, Some(&[]), false);
        assert!(update.results.is_empty() && !updatable(&update).contains(&false), "{update:?}");
    }
}

#[test]
fn a_dropped_component_must_hold_nothing_that_the_others_do_not() {
    let station = "STATION = (leave -> enter -> STATION). C = (leave -> enter -> loop -> unloop -> C).";
    let new = format!("{station} ||PLANT = (STATION).");
    let with = |other: &str| {
        updatable(&analyse(
            &format!("{station} X = ({other} -> X). ||PLANT = (STATION || X)."),
            &new,
            Some(&[]),
            false,
        ))
    };
    assert_eq!(with("loop -> unloop"), [true, true, true, false]);
    assert_eq!(with("leave -> enter"), [true; 4]);
}

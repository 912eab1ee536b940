//! Updatable states and transitional timetables, against their definitions.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{lts, network, random_process};
use crate::fsp::Limits;
use crate::fsp::explore::conformance;
use crate::fsp::lts::{ERROR, Lts, State};
use crate::fsp::update::{OldState, PlantRequest, Update, Versions, Witness, update};
use crate::testing::{random::Random, seeds};
use crate::verdict::Verdict;

/// The controller is `C`, and the plant `PLANT`.
pub fn analyse(old: &str, new: &str, mappings: Option<&[&str]>, reorder: bool) -> Update {
    let both = |process| Versions { old: network(old, process), new: network(new, process) };
    let rules = mappings.unwrap_or_default().iter().map(|rule| rule.to_string()).collect_vec();
    let request = mappings.map(|_| PlantRequest {
        plants: both("PLANT"),
        mappings: &rules,
        ignored: &[],
        assertions: &[],
        proposals: Vec::new(),
        reorder,
    });
    update(both("C"), request, &Limits::NONE).unwrap()
}

fn states_that(update: &Update, test: impl Fn(&OldState) -> bool) -> Vec<State> {
    update.states.iter().filter(|state| test(state)).map(|state| state.state).collect()
}

fn run(lts: &Lts, from: State, word: &[impl AsRef<str>]) -> Vec<State> {
    let step = |states: Vec<State>, label: &str| {
        lts.alphabet.find(label).map_or(Vec::new(), |action| lts.after(&states, action))
    };
    word.iter().fold(vec![from], |states, label| step(states, label.as_ref()))
}

/// All paths of up to `length` steps that do not enter the initial state.
fn paths(lts: &Lts, from: State, length: usize) -> BTreeSet<(State, Vec<&str>)> {
    let mut found = BTreeSet::from([(from, Vec::new())]);
    for _ in 0..length {
        for (state, word) in found.clone() {
            let edges = lts.edges(state).iter().filter(|edge| edge.target != 0 && edge.target != ERROR);
            found.extend(
                edges.map(|edge| (edge.target, [&word[..], &[&**lts.alphabet.label(edge.action)]].concat())),
            );
        }
    }
    found
}

#[test]
fn updatable_states_are_those_of_the_definitions() {
    let (mut updatable, mut weakly, mut two_futures) = (0, 0, 0);
    for seed in seeds(700) {
        let random = &mut Random::new(seed);
        let [old_text, new_text] =
            [4, 3].map(|size| random_process(random, "C", size, &["a", "b"], &[]) + ".");
        let (old, new, context) =
            (lts(&old_text, "C"), lts(&new_text, "C"), format!("{old_text}\n{new_text}"));
        let futures = std::iter::repeat_n(["a", "b"], 5).multi_cartesian_product().collect_vec();
        let one_future = |paths: &BTreeSet<(State, Vec<&str>)>, to: State| {
            let ends = paths
                .iter()
                .filter(|path| path.0 == to)
                .map(|path| run(&new, 0, &path.1))
                .unique()
                .collect_vec();
            let can = |states: &[State], word: &[&str]| {
                states.iter().any(|&state| !run(&new, state, word).is_empty())
            };
            let words = || futures.iter().flat_map(|word| (0..=word.len()).map(|length| &word[..length]));
            !ends.is_empty()
                && !ends.contains(&Vec::new())
                && words().all(|word| ends.iter().map(|end| can(end, word)).all_equal())
        };
        let histories = paths(&old, 0, 7);
        for state in analyse(&old_text, &new_text, None, false).states {
            assert_eq!(
                state.updatable,
                one_future(&histories, state.state),
                "state {} of\n{context}",
                state.state
            );
            let repeats = |since: State| {
                let mut earlier = histories.iter().filter(|path| path.0 == since);
                one_future(&histories, since)
                    && earlier.all(|path| run(&old, since, &path.1).contains(&state.state))
                    && one_future(&paths(&old, since, 7), state.state)
            };
            assert_eq!(
                state.weakly_updatable,
                old.states().skip(1).any(repeats),
                "state {} of\n{context}",
                state.state
            );
            let is_history = |word: &[String]| {
                paths(&old, 0, word.len()).contains(&(state.state, word.iter().map(String::as_str).collect()))
            };
            let fires = |word: &[String]| !run(&new, 0, word).is_empty();
            match &state.witness {
                None => assert!(state.updatable),
                Some(Witness::Refused { history, refused_step }) => {
                    assert!(
                        is_history(history)
                            && fires(&history[..refused_step - 1])
                            && !fires(&history[..*refused_step]),
                        "{context}"
                    );
                }
                Some(Witness::TwoFutures { history, other_history, future }) => {
                    assert!(
                        is_history(history) && is_history(other_history) && fires(other_history),
                        "{context}"
                    );
                    assert!(
                        fires(&[&history[..], future].concat())
                            && !fires(&[&other_history[..], future].concat()),
                        "{context}"
                    );
                    two_futures += 1;
                }
            }
            updatable += usize::from(state.updatable && state.state != 0);
            weakly += usize::from(state.weakly_updatable);
        }
    }
    assert!(updatable > 50 && weakly > 10 && two_futures > 10, "{updatable} {weakly} {two_futures}");
}

#[test]
fn a_sequence_has_the_weakly_updatable_states_that_the_general_search_finds() {
    let mut weakly = 0;
    for seed in seeds(200) {
        let random = &mut Random::new(seed);
        let steps = (0..1 + random.below(12)).map(|_| random.pick(&["a", "a", "a", "b"])).join(" -> ");
        let (last, new) =
            (random.pick(&["C", "STOP"]), random_process(random, "C", 3, &["a", "b"], &[]) + ".");
        // A step to ERROR is part of no history, but makes the controller more than a sequence.
        let [sequence, general] = ["", "| z -> ERROR"].map(|more| {
            let update = analyse(&format!("C = ({steps} -> {last} {more})."), &new, None, false);
            update
                .states
                .into_iter()
                .map(|it| (it.weakly_since, it.weakly_updatable, it.new_states))
                .collect_vec()
        });
        assert_eq!(sequence, general, "{steps}\n{new}");
        weakly += sequence.iter().filter(|state| state.1).count();
    }
    assert!(weakly > 50, "{weakly}");
}

#[test]
fn a_state_that_repeats_the_start_is_weakly_updatable() {
    let update = analyse(
        "C = (a -> B), B = (b -> c -> C | a -> E), E = (e -> C).",
        "C = (a -> b -> d -> C).",
        None,
        false,
    );
    // 2 is E, and 3 follows b.
    assert_eq!(states_that(&update, |state| state.updatable), [0, 1, 3]);
    assert_eq!(states_that(&update, |state| state.weakly_updatable), [2]);
    assert_eq!((update.states[2].weakly_since, &update.states[2].new_states[..]), (Some(1), &[1][..]));
}

#[test]
fn a_hidden_step_is_no_part_of_a_history_and_an_error_is_no_step() {
    let update = analyse(
        "C = (a -> h -> b -> c -> C)\\{h}.",
        "C = (h -> a -> (b -> C | b -> ERROR))\\{h}.",
        None,
        false,
    );
    assert_eq!(states_that(&update, |state| state.updatable), [0, 1, 2]);
}

/// A deterministic one.
fn random_plant(random: &mut Random) -> String {
    let count = 2 + random.below(3);
    let mut local = |state: usize| {
        let mut branches =
            ["a", "b", "c"].map(|action| format!("{action} -> S{}", random.below(count))).to_vec();
        branches.remove(random.below(3));
        format!("S{state} = ({})", branches.join(" | "))
    };
    format!("PLANT = S0, {} + {{a, b, c}}.\n", (0..count).map(&mut local).join(", "))
}

fn random_walk(random: &mut Random, plant: &Lts, length: usize) -> Vec<String> {
    let step = |state: &mut State, _| {
        let edge = random.pick(plant.edges(*state));
        *state = edge.target;
        Some(plant.alphabet.label(edge.action).to_string())
    };
    (0..length).scan(0, step).collect()
}

#[test]
fn transitional_timetables_and_reorderings_are_the_best_that_enumeration_finds() {
    let (mut longest, mut impossible, mut improved) = (0, 0, 0);
    for seed in seeds(400) {
        let random = &mut Random::new(seed);
        let plant_text = random_plant(random);
        let plant = lts(&plant_text, "PLANT");
        let new_length = 1 + random.below(3);
        let (old, new) = (random_walk(random, &plant, 6), random_walk(random, &plant, new_length));
        let text = |walk: &[String]| {
            format!("{plant_text}T = ({} -> END) + {{a, b, c}}. ||C = (PLANT || T).", walk.join(" -> "))
        };
        let (update, context) =
            (analyse(&text(&old), &text(&new), Some(&[]), true), text(&old) + &text(&new));

        let arrives =
            |states: Vec<State>| (0..=new.len()).any(|length| run(&plant, 0, &new[..length]) == states);
        for state in &update.states {
            let start = run(&plant, 0, &old[..state.state as usize])[0];
            let words = |length| std::iter::repeat_n(["a", "b", "c"], length).multi_cartesian_product();
            let shortest =
                (0..5).find(|&length| words(length).any(|word| arrives(run(&plant, start, &word))));
            assert_eq!(
                state.transitional.as_ref().map(Vec::len),
                shortest,
                "state {} of\n{context}",
                state.state
            );
            assert!(
                state.transitional.as_ref().is_none_or(|steps| arrives(run(&plant, start, steps))),
                "{context}"
            );
            (longest, impossible) =
                (longest.max(shortest.unwrap_or(0)), impossible + usize::from(shortest.is_none()));
        }

        let is_legal = |order: &[String]| run(&plant, 0, order) == run(&plant, 0, &old);
        let score =
            |order: &[String]| 1 + order.iter().zip(&new).take_while(|(one, other)| one == other).count();
        let orders = old.iter().cloned().permutations(old.len()).unique();
        let best = orders.filter(|order| is_legal(order)).map(|order| score(&order)).max();
        let found = update.reordering.unwrap();
        assert_eq!((Some(found.updatable_states), Some(score(&found.timetable))), (best, best), "{context}");
        assert!(
            is_legal(&found.timetable) && found.timetable.iter().counts() == old.iter().counts(),
            "{context}"
        );
        improved += usize::from(found.updatable_states > found.updatable_states_before);
    }
    assert!(longest >= 2 && impossible > 10 && improved > 10, "{longest} {impossible} {improved}");
}

#[test]
fn a_step_is_legal_only_whatever_the_plant_does() {
    let allows = |plant: &str, steps: &str| {
        let text = format!("{plant} T = ({steps} -> END).");
        let result = conformance(network(&text, "P"), network(&text, "T"), &Limits::NONE);
        assert_eq!(result.verdict == Verdict::Proved, result.decision.reason.is_none());
        result.decision.reason.unwrap_or_default()
    };
    assert_eq!(allows("P = (a -> h -> b -> P)\\{h}.", "a -> b -> a"), "");
    assert_eq!(
        allows("P = (a -> X | a -> Y), X = (b -> P), Y = (c -> P).", "a -> b"),
        "Step 2, b, is refused by P in Y."
    );
    assert_eq!(allows("P = (b -> P | h -> STOP)\\{h}.", "b"), "Step 1, b, is refused by P in STOP.");
    assert_eq!(allows("P = (a -> P).", "a -> z"), "Step 2, z, is refused: the plant has no such action.");
    assert_eq!(
        allows("Q = (a -> Q | b -> Q). ||P = Q << {a}.", "b"),
        "Step 1, b, is refused: another action has priority."
    );
    assert_eq!(allows("property P = (a -> b -> P).", "a -> a"), "Step 2, a, takes P in P/a to ERROR.");
    assert_eq!(allows("P = (a -> X), X = (h -> ERROR)\\{h}.", "a"), "Step 1, a, takes P in X to ERROR.");
}

fn lengths(update: &Update) -> String {
    let length = |state: &OldState| match &state.transitional {
        Some(steps) => steps.len().to_string(),
        None => if state.undecided { "?" } else { "-" }.to_owned(),
    };
    update.states.iter().map(length).join(" ")
}

const OLD_GATE: &str =
    "GATE = SHUT, SHUT = (open -> OPEN), OPEN = (close -> SHUT). ||PLANT = g:GATE. ||C = PLANT.";

#[test]
fn a_new_component_that_nothing_fixes_needs_a_mapping() {
    let new = "GATE = SHUT, SHUT = (open -> OPEN), OPEN = (close -> SHUT). LAMP = OFF, OFF = (on -> ON), ON = (off -> OFF).
        ||PLANT = (g:GATE || LAMP). T = (g.open -> g.close -> T) + {on, off}. ||C = (PLANT || T).";
    let unmapped = analyse(OLD_GATE, new, Some(&[]), false);
    assert_eq!((lengths(&unmapped).as_str(), unmapped.results[0].verdict), ("? ?", Verdict::Unknown));
    assert_eq!(lengths(&analyse(OLD_GATE, new, Some(&["LAMP=ON if g=OPEN"]), false)), "? 1");
    assert_eq!(
        lengths(&analyse(OLD_GATE, new, Some(&["LAMP = ON if 0 and GATE=SHUT", "LAMP=OFF"]), false)),
        "1 0"
    );
}

#[test]
fn a_new_component_may_be_fixed_by_two_others_together() {
    let gates = "GATE = SHUT, SHUT = (open -> OPEN), OPEN = (close -> SHUT).";
    let old = format!("{gates} ||PLANT = {{x, y}}:GATE. ||C = PLANT.");
    let new = format!(
        "{gates} COUNT = N[0], N[i:0..2] = (open -> N[i+1] | close -> N[i-1]).
        ||PLANT = ({{x, y}}:GATE || {{x, y}}::COUNT). T = (wait -> T) + {{{{x, y}}.{{open, close}}}}. ||C = (PLANT || T)."
    );
    let update = analyse(&old, &new, Some(&[]), false);
    assert_eq!(lengths(&update), "0 1 1 2");
    assert!(
        update.notes.iter().any(|note| note.ends_with("goes with x:GATE and y:GATE.")),
        "{:?}",
        update.notes
    );
}

#[test]
fn states_are_matched_by_name_even_where_the_new_plant_cannot_enter_them() {
    let new = |locals: &str| format!("BARRIER = {locals}. ||PLANT = g:BARRIER. ||C = PLANT.");
    assert_eq!(
        lengths(&analyse(
            OLD_GATE,
            &new("SHUT, SHUT = (wait -> SHUT), OPEN = (lower -> close -> SHUT)"),
            Some(&[]),
            false
        )),
        "0 2"
    );
    let renamed = new("SHUT, SHUT = (open -> UP | wait -> SHUT), UP = (close -> SHUT)");
    assert_eq!(lengths(&analyse(OLD_GATE, &renamed, Some(&[]), false)), "0 -");
    assert_eq!(lengths(&analyse(OLD_GATE, &renamed, Some(&["g=UP if g=OPEN"]), false)), "0 0");
}

#[test]
fn a_transitional_timetable_does_not_rely_on_luck() {
    let plant = "PLANT = HOME, HOME = (go -> AWAY | rest -> HOME), AWAY = (jump -> HOME | jump -> STOP | walk -> walk -> HOME).";
    let text = |steps: &str| format!("{plant} T = ({steps}) + {{go, rest, jump, walk}}. ||C = (PLANT || T).");
    let update = analyse(&text("go -> STOP"), &text("rest -> T"), Some(&[]), false);
    assert_eq!(update.states[1].transitional.as_deref().unwrap(), ["walk", "walk"]);
}

#[test]
fn a_name_that_may_mean_two_states_decides_nothing() {
    let model =
        |plant: &str, steps: &str| format!("PLANT = {plant}. C = ({steps}) + {{go, park, left, right}}.");
    let ends = |crashed: &str, parked: &str| {
        format!("A, A = (go -> CRASHED | park -> PARKED), CRASHED = {crashed}, PARKED = {parked}")
    };
    let new = model(&ends("ERROR", "(left -> A)"), "park -> left -> C");
    assert_eq!(lengths(&analyse(&model(&ends("STOP", "STOP"), "go -> STOP"), &new, Some(&[]), false)), "0 ?");
    let apart = model(&ends("(right -> A)", "STOP"), "park -> STOP");
    assert_eq!(lengths(&analyse(&apart, &new, Some(&[]), false)), "0 0");

    let old = model("(go -> left -> PLANT | go -> right -> PLANT)", "go -> STOP");
    let new = model("(go -> left -> PLANT)", "go -> left -> C");
    assert_eq!(lengths(&analyse(&old, &new, Some(&[]), false)), "0 ?");
}

#[test]
fn a_hidden_action_happens_even_if_the_controller_knows_its_name() {
    let model = |b: &str, slipped: &str, alphabet: &str| {
        format!(
            "L = A, A = (go -> B), B = ({b}), S = (back -> {slipped}). ||PLANT = (L)\\{{slip}}.
             C = (go -> back -> C){alphabet}."
        )
    };
    for alphabet in ["", " + {slip}"] {
        let old = model("slip -> S | back -> A", "A", alphabet);
        assert_eq!(lengths(&analyse(&old, &model("back -> A", "ERROR", ""), Some(&[]), false)), "0 -");
    }
}

#[test]
fn a_plant_that_errs_under_its_timetable_is_warned_of_if_old_and_refuted_if_new() {
    let model = |end: &str| format!("PLANT = (go -> back -> {end}). C = (go -> back -> C).");
    let warnings = |old, new| analyse(&model(old), &model(new), Some(&[]), false).warnings.join("");
    assert_eq!(warnings("PLANT", "PLANT"), "");
    assert!(warnings("ERROR", "PLANT").starts_with("The old PLANT can reach ERROR"));
    let failing = analyse(&model("PLANT"), &model("ERROR"), Some(&[]), false);
    assert_eq!((lengths(&failing).as_str(), failing.results[0].verdict), ("- -", Verdict::Refuted));
}

//! Compares the engines for systems with the naive ones, on random small systems.

use std::time::Duration;

use itertools::Itertools;

use super::world::{Model, Trace};
use super::{Inference, TURNS};
use crate::budget::Budget;
use crate::claims;
use crate::graph::Graph;
use crate::logic::step::Problem;
use crate::prove::first_order::methods::methods;
use crate::rewrite::Rewriter;
use crate::spec::Spec;
use crate::task::{Effort, Task};
use crate::testing::planted::negated;
use crate::testing::random::Random;
use crate::testing::{Tally, systems};
use crate::verdict::{Counterexample, Verdict};

/// Most systems take a few milliseconds.
const TIME: Duration = Duration::from_millis(250);

/// A random architecture, a rule, and three properties.
fn one_rule(seed: u64) -> (String, Spec) {
    let random = &mut Random::new(seed);
    let mut text =
        systems::declarations(random, true) + &systems::architecture(random, 7) + &systems::rule(random, "r");
    text.extend(["p", "q", "s"].map(|name| systems::property(random, name)));
    text += "claim r preserves p;";
    let spec = Spec::of(&text);
    (text, spec)
}

#[test]
fn verdicts_and_shortest_runs_agree_with_a_naive_search() {
    let tally = Tally::of(24, |seed, tally| {
        let text = systems::system(&mut Random::new(seed));
        let spec = Spec::of(&text);
        let (system, property) =
            (&spec.systems[0], spec.properties.iter().find(|it| it.name == "p").unwrap());
        let decision = claims::decide(&spec, &spec.claims[0], Effort { timeout: TIME, ..Effort::default() });
        let starts = systems::starts(&spec, system);
        let (has_start, shortest) = (!starts.is_empty(), systems::shortest(&spec, system, starts, property));
        match (decision.verdict, &decision.counterexample) {
            (Verdict::Refuted, Some(Counterexample::Run(run))) => {
                let is_doubted = decision.reason.as_ref().is_some_and(|it| it.contains("may exist"));
                assert!(
                    is_doubted || shortest.is_none_or(|steps| steps >= run.steps.len()),
                    "{shortest:?} steps do:\n{text}"
                );
                assert!(
                    !systems::holds(&spec, &run.facts, property),
                    "the property holds at the end:\n{text}"
                );
            }
            (Verdict::Proved, _) => assert_eq!(shortest, None, "wrongly proved:\n{text}"),
            (Verdict::Vacuous, _) => assert!(!has_start, "wrongly vacuous:\n{text}"),
            (verdict, _) => assert_eq!(verdict, Verdict::Unknown),
        }
        tally.add_verdict(&decision, &text);
    });
    assert!(tally.percent("proved") > 10.0 && tally.percent("refuted") > 10.0, "{tally:?}");
}

/// A random run from a large start that breaks the formula in the handover, as it is found and as it is shown.
fn hunted(formula: &str) -> [Trace; 2] {
    let (system, _) =
        include_str!("../../../case-studies/handover/handover.props").split_once("claim ").unwrap();
    let spec = Spec::of(&format!("{system} property p = {formula}; claim Handover satisfies p;"));
    let (task, goal) = (Task::of(&spec, &spec.claims[0], Budget::UNLIMITED), spec.properties.last().unwrap());
    let model = Model::new(task, &spec.systems[0], &[goal]);
    let found = Inference::new(task, &model, goal, &[]).unwrap().hunt(TURNS[1].hunts).unwrap().unwrap();
    let (shown, _) = model.shortened(goal, found.clone());
    assert!(model.replayed(&shown, goal).unwrap().is_some());
    [found, shown]
}

#[test]
fn a_long_and_rare_run_is_found_and_loses_its_spare_steps() {
    let [found, shown] = hunted("forall s, t, u: ma(t, s) and ma(u, s) -> t == u");
    assert!((19..found.moves.len()).contains(&shown.moves.len()));
}

#[test]
fn a_run_from_a_large_start_gives_way_to_an_equally_long_one_from_a_small() {
    let [found, shown] = hunted("forall s: #ma(_, s) <= 1");
    assert_eq!(shown.moves.len(), 8);
    assert!(shown.start.size() < 20 && found.start.size() >= 20);
}

#[test]
fn rules_do_what_their_definition_says() {
    let tally = Tally::of(300, |seed, tally| {
        let (text, spec) = one_rule(seed);
        let before = Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]);
        let rewriter = Rewriter { spec: &spec, rule: &spec.rules[0], constants: &spec.constants };
        let matches = rewriter.matches(&before, &[], Budget::UNLIMITED).unwrap();
        let shape = |graph: &Graph| graph.canonically_named(&spec).0.sorted_facts(&spec);
        let results = matches
            .iter()
            .map(|found| shape(&rewriter.apply(&before, found, Budget::UNLIMITED).unwrap().graph));
        let naive = systems::successors(&spec, &spec.rules[0], &before.sorted_facts(&spec));
        let naive = naive.iter().map(|facts| shape(&systems::graph(&spec, facts)));
        assert_eq!(results.sorted().collect_vec(), naive.sorted().collect_vec(), "{text}");
        tally.add(if matches.is_empty() { "no match" } else { "applied" });
    });
    assert!(tally.percent("applied") > 20.0, "{tally:?}");
}

/// A search for counterexamples would hide most wrong proofs. So this plants one, and asks every query that could deny it.
#[test]
fn no_query_denies_a_step_that_there_is() {
    let tally = Tally::of(100, |seed, tally| {
        let (text, spec) = one_rule(seed);
        let before =
            Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]).sorted_facts(&spec);
        let Some(after) = systems::successors(&spec, &spec.rules[0], &before).pop() else {
            return tally.add("no match");
        };
        let having = |facts: &[crate::graph::Fact], truth: bool| {
            let each = spec.properties.iter().map(|it| (it, systems::holds(&spec, facts, it) == truth));
            each.map(|(it, is_right)| if is_right { it.clone() } else { negated(it) }).collect_vec()
        };
        let (assumed, broken) = (having(&before, true), having(&after, false));
        let task = Task::of(&spec, &spec.claims[0], Budget::starting_now(Duration::from_secs(5)));
        for broken in &broken {
            let problem = Problem {
                task,
                style: None,
                assumed: assumed.iter().collect(),
                rule: Some(&spec.rules[0]),
                broken: vec![broken],
            };
            for method in methods(&problem) {
                let answer = method
                    .query(&problem, 100_000)
                    .and_then(|query| query.is_unsat(task.budget, Some(30_000)));
                assert_ne!(answer, Ok(true), "{method:?} keeps `{}`:\n{text}", broken.name);
            }
        }
        tally.add("asked");
    });
    assert!(tally.percent("asked") > 20.0, "{tally:?}");
}

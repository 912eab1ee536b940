//! Random rules and properties, against applying the rule to every small architecture.

use std::time::Duration;

use itertools::Itertools;

use super::super::search::{LARGE, SMALL};
use super::{assert_no_query_denies, decide};
use crate::budget::Budget;
use crate::graph::{Datum, Fact, Graph};
use crate::rewrite::Rewriter;
use crate::spec::{Constants, RelationId, Rule, Spec};
use crate::testing::random::Random;
use crate::testing::steps::{DECLARATIONS, RELATIONS, properties, random_claim};
use crate::testing::{Tally, naive, planted};
use crate::verdict::{Counterexample, Decision, Verdict};

const NODES: [&str; 3] = ["a", "b", "c"];
const MAX_FACTS: usize = 4;
const SECONDS: u64 = 1;
const QUERY_TIME: Duration = Duration::from_millis(50);

/// Over all the relations, one of each shape.
fn architectures() -> Vec<Graph> {
    let spec = Spec::of(DECLARATIONS);
    let mut empty = Graph::new(&spec);
    let nodes = NODES.map(|name| empty.values.intern(Datum::Node(name)));
    let rows = |arity| std::iter::repeat_n(nodes, arity).multi_cartesian_product();
    let facts =
        RELATIONS.iter().enumerate().flat_map(|(at, (_, arity))| rows(*arity).map(move |row| (at, row)));
    let multisets = (0..=MAX_FACTS).flat_map(|size| facts.clone().combinations_with_replacement(size));
    let graph = |facts: Vec<(usize, Vec<_>)>| {
        let mut graph = empty.clone();
        facts.iter().for_each(|(relation, row)| graph.add(RelationId::new(*relation), row));
        graph
    };
    multisets.map(graph).unique_by(Graph::key).collect()
}

fn all_hold(spec: &Spec, constants: &Constants, graph: &Graph) -> bool {
    spec.properties.iter().all(|property| naive::holds(spec, constants, graph, property))
}

/// The results of all steps. The guard is evaluated from its definition.
fn results(spec: &Spec, constants: &Constants, before: &Graph) -> Vec<Graph> {
    let rule = &spec.rules[0];
    let (unguarded, taking) =
        (Rule { guard: None, ..rule.clone() }, Rule { given: Vec::new(), ..rule.clone() });
    let rewriter = |rule| Rewriter { spec, rule, constants };
    let matches = rewriter(&unguarded).matches(before, &[], Budget::UNLIMITED).unwrap().into_iter();
    let allowed = matches.filter(|found| {
        rule.guard.iter().all(|guard| {
            let rest = rewriter(&taking).apply(before, found, Budget::UNLIMITED).unwrap().graph;
            let given = found.iter().map_while(|value| *value).collect_vec();
            naive::holds_with(spec, constants, &rest, &guard.variables, &guard.formula, &given)
        })
    });
    allowed.map(|found| rewriter(rule).apply(before, &found, Budget::UNLIMITED).unwrap().graph).collect()
}

fn graph_of(spec: &Spec, facts: &[Fact]) -> Graph {
    let text = facts.iter().join("\n");
    Graph::read(spec, &crate::text::Source::new("facts.arch", text)).unwrap()
}

#[test]
fn verdicts_on_rules_agree_with_all_small_architectures() {
    let architectures = architectures();
    let tally = Tally::of(16, |seed, tally| {
        let text = random_claim(&mut Random::new(seed));
        let (spec, case) = (Spec::of(&text), format!("// Seed {seed}\n{text}"));
        let decision = decide(&spec, SECONDS);
        add(tally, &decision, &case);
        let (mut applies, mut smallest) = (false, None);
        for k in 2..=2 + spec.claims[0].ranges.len() as i64 {
            let constants = vec![k].into();
            for before in architectures.iter().filter(|before| all_hold(&spec, &constants, before)) {
                let results = results(&spec, &constants, before);
                applies |= !results.is_empty();
                if results.iter().any(|after| !all_hold(&spec, &constants, after)) {
                    smallest.get_or_insert(before.fact_count());
                    break;
                }
            }
        }
        match (decision.verdict, decision.counterexample) {
            (Verdict::Proved, _) => assert_eq!(smallest, None, "{case}"),
            (Verdict::Vacuous, _) => assert!(!applies, "{case}"),
            (Verdict::Refuted, Some(Counterexample::Rewrite(step))) => {
                let constants = vec![step.constants.get("k").copied().unwrap_or(2)].into();
                let before = graph_of(&spec, &step.facts);
                let mut results = results(&spec, &constants, &before).into_iter();
                assert!(all_hold(&spec, &constants, &before), "{case}");
                assert!(results.any(|after| !all_hold(&spec, &constants, &after)), "{case}");
                assert_no_query_denies(&spec, QUERY_TIME, LARGE, &case);
            }
            _ => assert_eq!(decision.verdict, Verdict::Unknown, "{case}"),
        }
    });
    assert_mostly_decided(&tally);
}

#[test]
fn verdicts_on_consistency_agree_with_all_small_architectures() {
    let architectures = architectures();
    let tally = Tally::of(14, |seed, tally| {
        let (items, names) = properties(&mut Random::new(seed), 3);
        let text = format!("{DECLARATIONS}\n{items}claim {names} consistent;");
        let (spec, case) = (Spec::of(&text), format!("// Seed {seed}\n{text}"));
        let decision = decide(&spec, SECONDS);
        add(tally, &decision, &case);
        match (decision.witness, decision.counterexample) {
            (Some(witness), _) => {
                assert!(all_hold(&spec, &spec.constants, &graph_of(&spec, &witness.facts)), "{case}");
                assert_no_query_denies(&spec, QUERY_TIME, LARGE, &case);
            }
            (_, Some(Counterexample::Contradiction(core))) => {
                let core =
                    spec.properties.iter().filter(|it| core.properties.contains(&it.name)).collect_vec();
                let holds = |graph| core.iter().all(|it| naive::holds(&spec, &spec.constants, graph, it));
                assert!(!architectures.iter().any(holds), "{case}");
            }
            _ => assert_eq!(decision.verdict, Verdict::Unknown, "{case}"),
        }
    });
    assert_mostly_decided(&tally);
}

#[test]
fn no_query_denies_a_step_that_is_known_to_break_a_property() {
    let tally = Tally::of(24, |seed, tally| {
        let mut random = Random::new(seed);
        let breaking = (0..200).find_map(|_| {
            let facts = random.facts(&RELATIONS, &NODES, 7);
            let text = format!("{} architecture it {{ {facts}; }}", random_claim(&mut random));
            let mut spec = Spec::of(&text);
            let before = planted::architecture(&spec, 0);
            planted::make_all_hold(&mut spec, &before);
            let mut results = results(&spec, &spec.constants, &before).into_iter();
            results.any(|after| !all_hold(&spec, &spec.constants, &after)).then_some((spec, text))
        });
        tally.add(if breaking.is_some() { "planted" } else { "none" });
        breaking.into_iter().for_each(|(spec, text)| assert_no_query_denies(&spec, QUERY_TIME, SMALL, &text));
    });
    assert!(tally.percent("planted") > 90.0, "{tally:?}");
}

/// How many claims run out of time depends on the machine, so they are reported and not judged.
fn add(tally: &mut Tally, decision: &Decision, case: &str) {
    let is_late = decision.reason.as_ref().is_some_and(|reason| reason.contains("--timeout"));
    if is_late { tally.add("out of time") } else { tally.add_verdict(decision, case) }
}

fn assert_mostly_decided(tally: &Tally) {
    let [proved, refuted, unknown] = ["proved", "refuted", "unknown"].map(|outcome| tally.percent(outcome));
    assert!(proved > 0.0 && refuted > 0.0 && unknown <= 10.0, "{tally:?}");
}

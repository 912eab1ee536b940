//! Each property, each process that can err and each progress property stands by itself.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::Itertools;

use super::composition::{explored, naive_moves};
use super::{network, random_process};
use crate::fsp::Limits;
use crate::testing::{random::Random, seeds};
use crate::verdict::{ClaimResult, Counterexample, Verdict};

fn parts(text: &str) -> IndexMap<String, ClaimResult> {
    let results = explored(text, "S", &Limits::NONE).results.into_iter();
    results.filter(|it| it.part_of.is_some()).map(|it| (it.claim.clone(), it)).collect()
}

fn trace(result: &ClaimResult) -> Option<String> {
    match &result.decision.counterexample {
        Some(Counterexample::Trace(found)) => Some(found.trace.join(" ")),
        _ => (result.verdict != Verdict::Proved).then(|| result.verdict.to_string()),
    }
}

fn assert_traces(text: &str, expected: &[(&str, Option<&str>)]) {
    let found = parts(text).iter().map(|(claim, result)| (claim.clone(), trace(result))).collect_vec();
    let found = found.iter().map(|(claim, trace)| (claim.as_str(), trace.as_deref())).collect_vec();
    assert_eq!(found, expected, "{text}");
}

#[test]
fn a_failure_behind_another_on_every_trace_is_found_at_any_depth() {
    let base = "A = (x -> y -> z -> ERROR). property X = STOP + {x}. property Y = STOP + {y}.
        property OK = (x -> y -> OK).";
    let expected = [
        ("no error in A", Some("x y z")),
        ("property X", Some("x")),
        ("property Y", Some("x y")),
        ("property OK", None),
    ];
    for modifier in ["", "compose", "minimal", "deterministic"] {
        let text = format!("{base} {modifier} ||I = (A || X). {modifier} ||J = (I || Y). ||S = (J || OK).");
        assert_traces(&text, &expected);
    }
}

#[test]
fn instances_are_told_apart_and_only_what_the_whole_allows_counts() {
    let text = "P = (a -> h -> P). property MOST(N=1) = C[0], C[i:0..N] = (when (i < N) a -> C[i+1]).
        ||I = (P || MOST(2))\\{h}. ONCE = (l.a -> STOP). ||S = (l:I || r:I || ONCE)/{go/r.a}.";
    assert_traces(text, &[("property l:MOST(2)", None), ("property r:MOST(2)", Some("go tau go tau go"))]);
}

#[test]
fn a_process_that_errs_stops_and_the_others_go_on() {
    let text = "A = (x -> ERROR) + {z}. B = (x -> (y -> B | z -> B)).
        property Y = STOP + {y}. property Z = STOP + {z}. ||S = (A || B || Y || Z).";
    assert_traces(text, &[("no error in A", Some("x")), ("property Y", Some("x y")), ("property Z", None)]);
}

#[test]
fn each_progress_property_has_its_own_nearest_terminal_set() {
    let text = "S = (a -> A | b -> b -> B), A = (x[0] -> A | y -> A), B = (x[1] -> B | y -> B).
        progress X[i:0..1] = {x[i]} progress Y = {y}";
    assert_traces(
        text,
        &[("progress X[0]", Some("b b")), ("progress X[1]", Some("a")), ("progress Y", None)],
    );
}

#[test]
fn a_definition_ignores_layout_and_covers_what_it_uses() {
    let definition = |text: &str| parts(text).into_values().map(|it| it.definition.unwrap()).join("\n");
    let text = "const N = 1 + 1 const OTHER = 5 range R = 0..N set IN = {in[R]} set ALL = {IN, out}
        ORDER = (IN -> out -> ORDER). property ||SAFE(K=1) = (ORDER). progress MOVES = ALL
        ||S = (ORDER || x:SAFE(3)/{out/x.out, p/q}).";
    assert_eq!(
        definition(text),
        "property || SAFE(K = 1) = (ORDER). where ORDER = (IN -> out -> ORDER).; range R = 0..2; \
         set IN = {in[R]} composed as SAFE(3) x: /{out/x.out}\n\
         progress MOVES = ALL where range R = 0..2; set ALL = {IN, out}; set IN = {in[R]}"
    );
    let reworded = text.replace(" -> ", "/* then */→\n").replace("= 5", "= 6").replace("1 + 1", "2");
    assert_eq!(definition(&reworded), definition(text));
}

/// Against a naive search of the text in which all the other parts are written so that they cannot fail.
#[test]
fn each_part_has_the_shortest_trace_that_it_has_alone() {
    let mut verdicts = BTreeMap::new();
    for seed in seeds(400) {
        let random = &mut Random::new(seed);
        let actors = ["P", "Q"].map(|name| {
            let own = name.to_lowercase();
            random_process(random, name, 3, &["a", "b", "c", &own], &["ERROR"]) + " + {a, b, c}.\n"
        });
        let watched = ["U", "V", "W"].map(|name| (name, random.pick(&[("a", "b"), ("b", "c"), ("c", "a")])));
        let shape = random.pick(&[
            "||S = (P || U || Q || V || W).",
            "||S = (P || U || Q || V || W) << {a}.",
            "compose ||I = (P || U || V). ||S = (I || Q || W).",
            "||I = (P || U)\\{p}. ||J = (I || V || Q) >> {b}. ||S = (J || W).",
        ]);
        let text = |only: Option<&str>| {
            let is_kept = |name: &str| only.is_none_or(|only| only == name);
            let actors =
                actors.iter().map(|it| it.replace("ERROR", if is_kept(&it[..1]) { "ERROR" } else { "STOP" }));
            let properties = watched.iter().map(|(name, (one, other))| match is_kept(name) {
                true => format!(
                    "property {name} = ({one} -> ({other} -> {name} | {one} -> {other} -> {name})).\n"
                ),
                false => format!("{name} = ({{{one}, {other}}} -> {name}).\n"),
            });
            actors.chain(properties).join("") + shape
        };
        for (claim, result) in parts(&text(None)) {
            let alone = network(&text(Some(&claim[claim.len() - 1..])), "S");
            let mut distances = IndexMap::from([(Some(vec![0; alone.components.len()]), 0)]);
            for index in 0.. {
                let Some((state, &distance)) = distances.get_index(index) else { break };
                for (_, next) in state.as_ref().map(|it| naive_moves(&alone, it)).unwrap_or_default() {
                    distances.entry(next).or_insert(distance + 1);
                }
            }
            let length = trace(&result).map(|trace| trace.split(' ').count());
            assert_eq!(length, distances.get(&None).copied(), "{claim} of\n{}", text(None));
            *verdicts.entry((claim.starts_with("property"), result.verdict.to_string())).or_insert(0) += 1;
        }
    }
    assert!(verdicts.len() == 4 && verdicts.values().all(|&count| count > 20), "{verdicts:?}");
}

//! Compares the prover with plain enumeration and evaluation on random grammars and formulas.

use std::time::Duration;

use itertools::Itertools;

use super::proof::Problem;
use crate::kernel::evidence::Evidence;
use crate::logic::normal::Counting;

use super::*;
use crate::budget::Budget;
use crate::derive;
use crate::spec::{Constants, Sort, Spec};
use crate::testing::random::{DECLARATIONS, Random, Signature};
use crate::testing::{Tally, naive, seeds};
use crate::verdict::{Counterexample, Decision, Verdict};

const MEMBERS_PER_CASE: usize = 60;
const MAX_NODES: usize = 8;
/// Limits work and not time, so that the outcome is the same on any machine.
const WORK: usize = 40_000;
/// Only for the one claim in some thousands on which Z3 would go on for hours.
const Z3_TIME: Duration = Duration::from_secs(12);

fn task(spec: &Spec) -> Task<'_> {
    let claim = &spec.claims[0];
    let budget = Budget::UNLIMITED;
    Task {
        spec,
        statement: &claim.statement,
        constants: &spec.constants,
        ranges: &claim.ranges,
        budget,
        explain: true,
        certify: false,
    }
}

/// The size of each of the smallest members, and whether the property holds of it.
fn small_members(spec: &Spec, constants: &Constants) -> Vec<(usize, bool)> {
    let members = derive::members(spec, constants, 0.into(), Budget::UNLIMITED, WORK as u64).up_to(30);
    // The naive evaluator takes time in a high power of the number of nodes.
    let members = members.take_while(|member| member.graph.domain(Sort::Node).len() <= MAX_NODES);
    let judged = members.map(|member| {
        (member.graph.fact_count(), naive::holds(spec, constants, &member.graph, &spec.properties[0]))
    });
    judged.take(MEMBERS_PER_CASE).collect()
}

/// Draws `property p` over some relations.
type Author = fn(&mut Random, &[Signature]) -> String;

fn compare(seed: u64, range: &str, author: Author, tally: &mut Tally) {
    let mut random = Random::new(seed);
    let grammar = random.grammar("G");
    // Most formulas fail on the very first member, which tests little, so draw until one does not.
    let draw = |attempt| {
        let text = format!(
            "{DECLARATIONS}{}{}claim G satisfies p{range};\n",
            grammar.text,
            author(&mut random, &grammar.terminals)
        );
        let text = if seed % 5 == 4 { random.with_numbers(&text) } else { text };
        let spec = Spec::of(&text);
        let first = derive::members(&spec, &spec.constants, 0.into(), Budget::UNLIMITED, 20_000)
            .up_to(12)
            .take(seed as usize % 6);
        let survives = first
            .into_iter()
            .all(|member| naive::holds(&spec, &spec.constants, &member.graph, &spec.properties[0]));
        (survives || attempt == 20).then_some((text, spec))
    };
    let (text, spec) = (0..=20).find_map(draw).unwrap();
    let task = Task { budget: Budget::starting_now(Z3_TIME), ..task(&spec) };
    // Without the first look at small members, which would hide a wrong proof.
    let rounds = if range.is_empty() { &[WORK, 25 * WORK][..] } else { &[WORK] };
    let decision = by_induction(&task, 0.into(), &spec.properties[0], rounds);
    let case = format!("// Seed {seed}: {}\n{text}", decision.verdict);
    let refutation = match &decision.counterexample {
        Some(Counterexample::Member(member)) => {
            Some((member.constants.get("k").copied().unwrap_or(2), member.facts.len()))
        }
        _ => None,
    };
    assert_eq!(refutation.is_some(), decision.verdict == Verdict::Refuted, "{case}");
    for k in if range.is_empty() { 2..=2 } else { 1..=refutation.map_or(4, |(k, _)| k.min(8)) } {
        let members = small_members(&spec, &task.constants_with([k]));
        let smallest_failure = members.iter().find(|(_, holds)| !holds).map(|&(size, _)| size);
        assert!(members.is_empty() || decision.verdict != Verdict::Vacuous, "{case}");
        match (refutation, smallest_failure) {
            (Some((refuted_at, size)), Some(smallest)) => {
                assert_eq!((refuted_at, size), (k, smallest), "{case}")
            }
            (Some((refuted_at, size)), None) => {
                assert!(refuted_at != k || members.last().is_none_or(|last| last.0 <= size), "{case}")
            }
            (None, Some(smallest)) => panic!("a member of {smallest} facts fails with k = {k}\n{case}"),
            (None, None) => {}
        }
    }
    tally.add_verdict(&decision, &case);
}

fn compare_all(cases: u64, range: &str) {
    let tally = Tally::of(cases, |seed, tally| {
        compare(seed, range, |random, relations| random.property("p", relations), tally)
    });
    assert!(
        tally.percent("proved") > 20.0 && tally.percent("refuted") > 20.0 && tally.percent("unknown") < 5.0
    );
}

#[test]
fn agrees_with_enumeration_on_random_claims() {
    compare_all(1000, "");
}

#[test]
fn agrees_with_enumeration_on_random_claims_for_every_value() {
    compare_all(200, " for k >= 1");
}

/// Few random claims depend on a path of more than one step.
#[test]
fn agrees_with_enumeration_on_claims_about_paths() {
    let author: Author = |random, relations| {
        if !relations.contains(&("e", 2)) {
            return "property p = true;\n".into();
        }
        let step = random.pick(&[
            "e(a, b)",
            "e(a, b) or e(b, a)",
            "exists c: e(a, c) and e(c, b)",
            "e(a, b) and not e(b, a)",
        ]);
        let claim = random.pick(&[
            "forall a, b: reach(step, a, b) -> a == b or step(a, b)",
            "forall a, b: reach(step, a, b) -> reach(step, b, a)",
            "forall a, b: step(a, b) and reach(step, b, a) -> a == b",
            "forall a, b: e(a, _) and e(_, b) -> reach(step, a, b)",
            "forall a: exists b: reach(step, a, b) and not step(b, _)",
            "forall a: #{b: reach(step, a, b)} <= 3",
        ]);
        format!("define step(a, b) = {step};\nproperty p = {claim};\n")
    };
    let tally = Tally::of(200, |seed, tally| compare(seed, "", author, tally));
    assert!(tally.percent("proved") > 20.0 && tally.percent("refuted") > 5.0, "{tally:?}");
}

/// Few random claims need a lemma to be decided, so the rewriting is compared on its own.
#[test]
fn lemmas_change_no_case_of_a_random_claim() {
    let mut rewritten = 0;
    for seed in seeds(400) {
        let mut random = Random::new(seed);
        let grammar = random.grammar("G");
        let text = format!(
            "{DECLARATIONS}{}{}claim G satisfies p;",
            grammar.text,
            random.property("p", &grammar.terminals)
        );
        let spec = Spec::of(&text);
        let task = task(&spec);
        let (mut problem, steps) = Problem::of(&task, &spec.grammars[0], &spec.properties[0]).unwrap();
        for case in 0..problem.negation.cases.len() {
            // The size of the first violation, if the table is exact enough to tell.
            let first_violation = |problem: &mut Problem| {
                let mut table = problem.attempt(&steps, case, Counting::Explicit, 30, WORK / 4).table;
                table
                    .grow(Some(12))
                    .ok()
                    .map(|_| table.accepting.first().map(|&(state, _)| table.best[state].cost.facts))
            };
            let before = first_violation(&mut problem);
            if problem.prove_lemmas(&steps, case, WORK / 4)
                && let Some((before, after)) = before.zip(first_violation(&mut problem))
            {
                assert_eq!(before, after, "seed {seed}\n{text}");
                rewritten += 1;
            }
        }
    }
    assert!(rewritten > 5, "{rewritten}");
}

fn decide(task: &Task, grammar: GrammarId, property: &Property) -> Decision {
    super::decide(task, grammar, property).map(Evidence::Induction).checked(task)
}

fn by_induction(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Decision {
    super::by_induction(task, grammar, property, rounds).map(Evidence::Induction).checked(task)
}

fn verdict(text: &str) -> Verdict {
    let spec = Spec::of(&format!(
        "{text} claim G satisfies p{};",
        if text.contains("const k") { " for k >= 1" } else { "" }
    ));
    decide(&task(&spec), 0.into(), &spec.properties[0]).verdict
}

#[test]
fn a_finite_style_settles_all_cases_at_once() {
    let text = "relation A(x), B(x);
        grammar G { start S; top: S -> X(n), Y(n), A(m); x: X(n) -> 100 * A(n), C(c); y: Y(n) -> 100 * B(n), C(c);
                    c: C(c) -> A(c); }
        property p = (exists x: #A(x) == #B(x)) and (exists x: A(x));";
    assert_eq!(verdict(text), Verdict::Proved);
}

#[test]
fn the_first_look_names_the_values_at_which_it_looked() {
    let spec = Spec::of(
        "const k = 9; relation A(x); grammar G { start S; top: S -> k * A(a); }
         property p = #A(_) > 3; claim G satisfies p for k >= 3;",
    );
    let Some(Counterexample::Member(member)) =
        decide(&task(&spec), 0.into(), &spec.properties[0]).counterexample
    else {
        panic!("it fails at the least value")
    };
    assert_eq!((member.constants["k"], member.facts.len()), (3, 3));
}

#[test]
fn a_clique_does_not_stall_the_first_look() {
    let clique = (0..10).permutations(2).map(|pair| format!("e(n{}, n{})", pair[0], pair[1])).join(", ");
    let text = format!(
        "relation A(x), e(x, y); property p = #e(_, _) == 90;
         grammar G {{ start S; top: S -> {clique}, L; more: L -> A(x), L; end: L -> empty; }}"
    );
    assert_eq!(verdict(&text), Verdict::Proved);
}

#[test]
fn a_constant_of_the_range_may_fill_a_column() {
    let star = "const k = 2; relation cap(h, n: int), Leaf(l), speed(l, n: int);
        grammar G { start S; top: S -> cap(h, k), k * L; leaf: L -> Leaf(l), speed(l, 80); }";
    let fails_at = |property: &str| {
        let spec = Spec::of(&format!("{star} property p = {property}; claim G satisfies p for k >= 1;"));
        let decision = decide(&task(&spec), 0.into(), &spec.properties[0]);
        match (decision.verdict, decision.counterexample) {
            (Verdict::Refuted, Some(Counterexample::Member(member))) => Some(member.constants["k"]),
            (Verdict::Proved, _) => None,
            (verdict, _) => panic!("{property}: {verdict}"),
        }
    };
    assert_eq!(fails_at("cap(_, _) and #Leaf(_) == k"), None);
    assert_eq!(fails_at("cap(_, k)"), None);
    assert_eq!(fails_at("forall n: cap(_, n) -> #Leaf(_) == n"), None);
    assert_eq!(fails_at("cap(_, 40) -> #Leaf(_) == 40"), None);
    assert_eq!(fails_at("not Leaf(_)"), Some(1));
    assert_eq!(fails_at("not cap(_, 40)"), Some(40));
    assert_eq!(fails_at("not speed(_, k)"), Some(80));
    assert_eq!(fails_at("forall n: cap(_, n) -> n != 41"), Some(41));
    assert_eq!(fails_at("forall n: cap(_, n) -> n < 50"), Some(50));
    assert_eq!(fails_at("#{n: cap(_, n) or speed(_, n)} == 2"), Some(80));
    assert_eq!(fails_at("forall n, m: cap(_, n) and speed(_, m) -> n != m"), Some(80));
}

#[test]
fn a_constant_of_the_range_is_told_apart_only_from_a_few_numbers_that_it_can_be() {
    let claimed = |numbers: std::ops::Range<i64>| {
        let facts = numbers.map(|number| format!("cap(h, {number})")).join(", ");
        verdict(&format!(
            "const k = 2; relation cap(h, n: int); grammar G {{ start S; top: S -> {facts}; }}
             property p = not cap(_, k) or k < 0;"
        ))
    };
    assert_eq!(
        [-100..1, -100..2, 500..600].map(claimed),
        [Verdict::Proved, Verdict::Refuted, Verdict::Unknown]
    );
}

#[test]
fn two_constants_of_the_range_may_be_equal() {
    let spec = Spec::of(
        "const j = 1; const k = 1; relation cap(h, n: int); grammar G { start S; top: S -> cap(h, j); }
         property p = not cap(_, k); claim G satisfies p for j >= 1, k >= 70;",
    );
    let Some(Counterexample::Member(member)) =
        decide(&task(&spec), 0.into(), &spec.properties[0]).counterexample
    else {
        panic!("it fails where they are")
    };
    assert_eq!((member.constants["j"], member.constants["k"]), (70, 70));
}

/// The members have 7a + 11b facts, and 59 is the last number that is not of that form.
#[test]
fn numbers_of_uses_decide_what_no_invariant_does() {
    let counterexample = |property: &str| {
        let spec = Spec::of(&format!(
            "relation A(x), w(x, n: int); property p = {property}; claim G satisfies p;
             grammar G {{ start S; top: S -> w(a, 3), X(a); end: X(a) -> empty;
                          seven: X(a) -> 700 * A(a), X(a); eleven: X(a) -> 1100 * A(a), X(a); }}"
        ));
        let decision = by_induction(&task(&spec), 0.into(), &spec.properties[0], &[WORK]);
        match (decision.verdict, decision.counterexample) {
            (Verdict::Refuted, Some(Counterexample::Member(member))) => Some(member.facts.len()),
            (Verdict::Proved, _) => None,
            (verdict, _) => panic!("{property}: {verdict}"),
        }
    };
    assert_eq!(counterexample("#A(_) != 5900"), None);
    assert_eq!(counterexample("#A(_) != 6000"), Some(6001));
    assert_eq!(counterexample("forall n: w(_, n) -> #A(_) != 2000 * n"), Some(6001));
}

/// The invariant leaves every value from 6 on in doubt, and the first that fails is 15.
#[test]
fn a_list_of_values_in_doubt_that_is_cut_short_proves_nothing() {
    let text = "const k = 2; relation A(x); property p = #A(_) != k or k == 5;
        grammar G { start S; top: S -> 5 * A(a), X(a); end: X(a) -> empty; more: X(a) -> 10 * A(a), X(a); }";
    assert_eq!(verdict(text), Verdict::Refuted);
}

//! Chosen claims about all architectures.

mod differential;

use std::time::Duration;

use itertools::Itertools;

use super::search::{ATTEMPTS, Attempt, LARGE, disprove};
use crate::budget::Budget;
use crate::claims;
use crate::logic::step::Problem;
use crate::spec::{Spec, Statement};
use crate::task::{Effort, Task};
use crate::verdict::{Counterexample, Decision, Rewrite, Verdict};

const RELATIONS: &str = "relation A(x), B(x), e(x, y), w(x, n: int), tag(x, s: text); const k = 2;
    define link(a, b) = e(a, b) or e(b, a);";

fn decide(spec: &Spec, seconds: u64) -> Decision {
    claims::decide(
        spec,
        &spec.claims[0],
        Effort { timeout: Duration::from_secs(seconds), explain: true, certify: true, cancellation: None },
    )
}

/// Properties are called `p0`, `p1`..., and the claim is made of their list.
fn spec_of(items: &str, properties: &[&str], claim: impl Fn(String) -> String) -> Spec {
    let names = (0..properties.len()).map(|at| format!("p{at}")).collect_vec();
    let properties =
        names.iter().zip(properties).map(|(name, it)| format!("property {name} = {it};")).join("\n");
    Spec::of(&format!("{RELATIONS}\n{items}\n{properties}\nclaim {};", claim(names.join(", "))))
}

/// A search finds most solutions before the deeper queries are asked, so those are put to the test here.
fn assert_no_query_denies(spec: &Spec, time: Duration, most_work: usize, case: &str) {
    let claim = &spec.claims[0];
    let (Statement::RulePreservesProperties(_, ids) | Statement::Consistent(ids)) = &claim.statement else {
        panic!()
    };
    let assumed = ids.iter().map(|&id| &spec.properties[id]).collect_vec();
    let rule = claim.statement.rule().map(|rule| &spec.rules[rule]);
    for attempt in ATTEMPTS {
        let Attempt::Prove(level) = attempt else { continue };
        if level.work > most_work {
            continue;
        }
        let (statement, constants, budget) = (&claim.statement, &spec.constants, Budget::starting_now(time));
        let task = Task {
            spec,
            statement,
            constants,
            ranges: &claim.ranges,
            budget,
            explain: false,
            certify: false,
        };
        let broken = if rule.is_some() { assumed.clone() } else { Vec::new() };
        let problem = Problem { task, style: None, assumed: assumed.clone(), rule, broken };
        assert!(!matches!(disprove(&problem, level), Ok(true)), "{level:?}\n{case}");
    }
}

#[track_caller]
fn preserves(rule: &str, properties: &[&str], range: &str, verdict: Verdict) -> Decision {
    let spec =
        spec_of(&format!("rule r: {rule};"), properties, |names| format!("r preserves {names} {range}"));
    let (decision, case) = (decide(&spec, 600), format!("{rule}: {properties:?}"));
    assert_eq!(decision.verdict, verdict, "{case}: {:?}", decision.reason);
    match verdict {
        Verdict::Refuted => assert_no_query_denies(&spec, Duration::from_millis(200), LARGE, &case),
        Verdict::Proved => {
            assert!(decision.example.is_some())
        }
        _ => {}
    }
    decision
}

#[track_caller]
fn proved(rule: &str, properties: &[&str]) {
    preserves(rule, properties, "", Verdict::Proved);
}

#[track_caller]
fn refuted(rule: &str, properties: &[&str]) -> Rewrite {
    step(preserves(rule, properties, "", Verdict::Refuted))
}

fn step(decision: Decision) -> Rewrite {
    let Some(Counterexample::Rewrite(step)) = decision.counterexample else { panic!("no step") };
    step
}

#[test]
fn quantifiers_range_over_what_occurs_on_each_side_of_the_step() {
    assert_eq!(refuted("A(x) => empty", &["forall x: A(x)"]).facts.len(), 2);
    proved("A(x) => empty", &["forall x: A(x) and not (B(x) or e(x, _) or e(_, x) or w(x, _) or tag(x, _))"]);
    assert_eq!(refuted("A(x) => B(y)", &["forall x: A(x)"]).facts.len(), 1);
    assert_eq!(refuted("A(x), B(x) => empty", &["exists x: true"]).after, []);
    proved("[A(x)] B(y) => empty", &["exists x: true"]);
    refuted("A(x) => B(y)", &["forall x: #A(x) + #B(x) == 1"]);
    proved("A(x) => B(x)", &["forall x: #A(x) + #B(x) == 1"]);
    refuted("A(x) => B(x)", &["forall x: not (A(x) and B(x))"]);
}

#[test]
fn a_relation_that_nothing_mentions_still_holds_values() {
    let cut_last = "[e(z, a)] e(a, b) => empty when not e(b, _) and not e(_, b) and e(_, a)";
    refuted(cut_last, &["#{c: not e(_, c)} == 1"]);
    proved("A(x) => empty", &["exists x: not A(x)"]);
    refuted("A(x) => B(x) when exists y: not A(y) and not B(y)", &["not B(_)"]);
    let spec = "relation v(n: int), other(n: int); property p = exists n: not v(n) and n > 0;
        rule r: empty => v(1); claim r preserves p;";
    assert_eq!(decide(&Spec::of(spec), 600).verdict, Verdict::Refuted);
}

#[test]
fn counts_of_facts() {
    proved("e(a, b) => e(a, c), e(c, b)", &["forall x: #e(x, _) == 1 and #e(_, x) == 1"]);
    proved("A(x) => 2 * A(y), B(y)", &["#A(_) == #B(_) + 1"]);
    assert_eq!(refuted("empty => A(x)", &["#A(_) <= 40"]).facts.len(), 40);
    proved(
        "e(a, b) => e(a, c)",
        &["forall x, y, z: e(x, y) and e(x, z) -> y == z", "forall x, y: #e(x, y) <= 1"],
    );
    refuted("e(a, b) => e(a, c)", &["forall x, y, z: e(x, y) and e(x, z) -> y == z"]);
}

#[test]
fn counts_of_nodes() {
    proved("A(x) => A(y)", &["#{x: A(x)} == 3", "forall x: #A(x) <= 1"]);
    assert_eq!(refuted("A(x) => A(y)", &["#{x: A(x)} == 3"]).facts.len(), 4);
    proved("[e(a, b)] empty => e(b, c)", &["#{x: e(x, _) and not e(_, x)} == 1"]);
    proved("e(a, b) => e(a, c)", &["forall x: #{y: e(x, y)} <= 2", "forall x, y: #e(x, y) <= 1"]);
    assert_eq!(refuted("empty => A(x)", &["#{x: A(x)} <= 9"]).facts.len(), 9);
}

#[test]
fn nested_quantifiers() {
    let served = "forall x: A(x) -> exists y: B(y) and e(x, y)";
    proved("[B(s)] empty => A(c), e(c, s)", &[served]);
    proved("[B(t)] e(c, s) => e(c, t)", &[served]);
    assert_eq!(refuted("B(s) => empty", &[served]).facts.len(), 3);
    proved("[B(s)] empty => A(c), e(c, s)", &["exists s: forall x: (A(x) -> e(x, s)) and (B(x) -> x == s)"]);
}

#[test]
fn a_step_that_only_gives_changes_what_is_reached() {
    let apart = "forall x, y: A(x) and B(y) -> not reach(e, x, y)";
    preserves("[A(u), B(v)] empty => e(u, v)", &[apart], "", Verdict::Refuted);
}

#[test]
fn reach() {
    let (connected, acyclic) =
        ("forall a, b: reach(link, a, b)", "forall a, b: e(a, b) -> not reach(e, b, a)");
    proved("e(a, b) => e(a, c), e(c, b)", &[connected, acyclic]);
    proved("e(a, b) => empty when reach(link, a, b)", &[connected]);
    refuted("e(a, b) => empty", &[connected]);
    refuted("e(a, b) => empty when reach(link, a, b)", &["forall a, b: reach(e, a, b)"]);
    proved("[A{a, b}] empty => e(a, b) when not reach(e, b, a)", &[acyclic]);
    refuted("[A{a, b}] empty => e(a, b) when a != b and not e(b, a)", &[acyclic]);
    proved("[e(c, a)] e(c, x) => e(a, x)", &[acyclic, "forall x: #e(_, x) <= 1"]);
    proved("e(a, b) => e(a, c), e(c, b)", &["forall x: exists y: A(y) and reach(e, x, y)"]);
}

#[test]
fn numbers_texts_and_named_nodes() {
    let positive = "forall x, n: w(x, n) -> n > 0";
    proved("[w(a, n)] w(b, m) => w(b, n)", &[positive]);
    proved("[w(a, n)] A(b) => w(b, n) when n >= 10", &["forall x, n: w(x, n) and B(x) -> n > 5"]);
    let step = refuted("[w(a, n)] A(b) => w(b, n)", &["forall x, n: w(x, n) and B(x) -> n > -7"]);
    assert_eq!(step.bindings["n"].to_string(), "-8");
    let signals = r#"forall x, s: tag(x, s) -> s == "go" or s == "stop""#;
    proved(r#"tag(x, "go") => tag(x, "stop")"#, &[signals]);
    refuted(r#"tag(x, s) => tag(x, "dark")"#, &[signals]);
    proved("A(x) => A(hub)", &[r#"not A("hub")"#]);
    assert_eq!(refuted("B(x) => A(x)", &[r#"not A("hub")"#]).facts[0].to_string(), "B(hub)");
}

#[test]
fn every_value_of_a_constant() {
    let capacity = "forall x: A(x) -> #e(x, _) + #B(x) == k";
    preserves("empty => A(c), k * B(c)", &[capacity], "for k >= 0", Verdict::Proved);
    let step = step(preserves(
        "[A(c)] B(c) => e(c, d)",
        &[capacity, "forall x: #e(x, _) <= 5"],
        "for k >= 1",
        Verdict::Refuted,
    ));
    assert_eq!(step.constants["k"], 6);
}

#[test]
fn a_rule_that_never_applies_is_vacuous() {
    let decision = preserves("2 * A(x) => empty", &["forall x: #A(x) == 1"], "", Verdict::Vacuous);
    assert_eq!(decision.obligations.len(), 1);
    preserves("A(x) => B(x) when A(x)", &["forall x: #A(x) <= 1"], "", Verdict::Vacuous);
}

fn consistent(properties: &[&str]) -> Decision {
    decide(&spec_of("", properties, |names| format!("{names} consistent")), 600)
}

#[test]
fn a_witness_has_every_property() {
    let witness = |properties| consistent(properties).witness.unwrap().facts.iter().join(" ");
    assert_eq!(witness(&["forall x: A(x)"]), "");
    assert_eq!(witness(&["exists x: A(x)", "forall x: exists n: w(x, n) and n > 99"]), "A(a1) w(a1, 100)");
    assert_eq!(witness(&["exists x: not A(x) and not B(x) and not w(x, _) and not tag(x, _)"]), "e(n1, n2)");
    let many = (0..12).map(|n| format!("(exists y: e(x, y) and w(y, {n}))")).join(" and ");
    let large = ["exists x: A(x)", &format!("forall x: A(x) -> {many}"), "forall x: #w(x, _) <= 1"];
    assert_eq!(consistent(&large).witness.unwrap().facts.len(), 25);
}

#[test]
fn a_node_that_a_property_names_is_an_instance_of_the_others() {
    let decision = consistent(&["forall x: A(x)", r#"e("a", "b") and not A("a")"#]);
    assert_eq!(decision.verdict, Verdict::Refuted);
}

#[test]
fn a_contradiction_is_minimal() {
    let decision = consistent(&[
        "exists x: A(x)",
        "forall x: #B(x) <= 1",
        "forall x: A(x) -> exists n: w(x, n) and n > 5",
        "forall x: tag(x, _) -> B(x)",
        "forall x, n: w(x, n) -> n < 3",
    ]);
    let Some(Counterexample::Contradiction(found)) = decision.counterexample else { panic!("{decision:?}") };
    assert_eq!((found.properties.join(" "), found.is_minimal), ("p0 p2 p4".into(), true));
    assert_eq!(decision.obligations.len(), 1);
}

#[test]
fn properties_that_only_an_endless_architecture_has_get_no_witness() {
    let endless = ["w(_, _)", "forall n: w(_, n) -> exists m: w(_, m) and m > n"];
    assert_eq!(consistent(&endless).verdict, Verdict::Unknown);
}

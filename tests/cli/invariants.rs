//! `RULE preserves P, Q`, guards, and `consistent`.

use serde_json::json;

use crate::smt::assert_all_unsat;
use crate::support::{Scratch, assert_snapshot, prove, railverify};

const GUARDS: &str = "case-studies/railway-control/guards.props";

const DEGREES: &str = concat!(
    "use \"",
    env!("CARGO_MANIFEST_DIR"),
    "/properties/g1.props\";
    rule uncross: Junction{j, k}, track{(x, j, k), (t1, a, j), (t2, k, b), (u1, c, j), (u2, k, d)}
      => track{(t, a, b), (u, c, d)};
    rule drop_track: track(t, a, b) => empty;
    rule merge_twins: 2 * Track(t) => Track(t);
    claim uncross preserves track_ends, ports, one_kind, track_between;
    claim drop_track preserves track_ends, ports, one_kind, track_between expect refuted;
    claim merge_twins preserves one_kind expect vacuous;"
);

const SIGNALS: &str = "relation Signal(s), aspect(s, shows: text), limit(s, speed: int);
    property some = exists s: Signal(s) and aspect(s, \"go\");
    property one_aspect = forall s: Signal(s) -> #aspect(s, _) == 1;
    property moving = forall s: aspect(s, \"go\") -> exists v: limit(s, v) and v >= 40;
    property slow = forall s, v: limit(s, v) -> v <= 25;
    claim some, one_aspect, moving consistent;
    claim one_aspect, moving, slow consistent;
    claim all consistent expect refuted;";

#[test]
fn rules_against_properties() {
    assert_snapshot("rule_invariants", &prove(DEGREES, &["--explain"]).exits(0).stdout);
}

#[test]
fn consistency_has_a_witness_or_a_contradiction() {
    assert_snapshot("consistency", &prove(SIGNALS, &[]).exits(0).stdout);
    let results = &prove(SIGNALS, &["--format", "json"]).exits(0).json()["results"];
    assert_eq!(results[0]["claim"], "some, one_aspect, moving consistent");
    assert_eq!(
        results[0]["witness"]["facts"],
        json!([["Signal", "s1"], ["aspect", "s1", "go"], ["limit", "s1", 40]])
    );
    assert_eq!(
        results[2]["counterexample"],
        json!({"properties": ["some", "moving", "slow"], "minimal": true})
    );
}

#[test]
fn a_step_out_of_a_style_obeys_the_guard() {
    let result = |rule: &str| {
        let spec = format!(
            "relation next(a, b), Marked(a);
             grammar List {{ start S; all: S -> L(a); more: L(a) -> next(a, b), L(b); last: L(a) -> next(a, b); }}
             rule r: {rule}; claim r preserves List;"
        );
        prove(&spec, &["--format", "json"]).json()["results"][0].take()
    };
    let size = |step: &serde_json::Value| step["facts"].as_array().map(Vec::len);
    assert_eq!(size(&result("next(a, b) => empty")["counterexample"]), Some(1));
    assert_eq!(size(&result("next(a, b) => empty when #next(_, _) >= 4")["counterexample"]), Some(5));
    assert_eq!(size(&result("next(a, b) => next(a, c), next(c, b) when next(_, a)")["example"]), Some(2));
    // The guard sees the facts outside the style too, and not the taken ones.
    assert_eq!(size(&result("[Marked(m)] next(a, b) => empty when Marked(b)")["counterexample"]), Some(2));
}

#[test]
fn a_guard_on_facts_outside_a_finite_style_can_hold() {
    let spec = "relation A(x), Marked(x); grammar One { start S; only: S -> A(x); }
        rule r: A(x) => empty when Marked(x); claim r preserves One;";
    let verdict = prove(spec, &["--format", "json"]).json()["results"][0]["verdict"].take();
    assert_eq!(verdict, "refuted");
}

#[test]
fn faults_are_errors() {
    let error = |items: &str| {
        prove(&format!("relation A(x); const k = 1; property p = A(_); {items}"), &[]).exits(2).stderr
    };
    assert!(error("rule r: A(x) => A(y) when A(y);").contains("`y`, which the rule is yet to make"));
    assert!(error("rule r: A(x) => empty when A(z);").contains("`z` is neither a bound variable"));
    assert!(error("rule r: A(x) => empty when x > 1;").contains("is a node"));
    assert!(error("pattern two(x) = A{x, y}; rule r: two(x) => empty when A(y);").contains("`y` is neither"));
    assert!(error("claim p, q consistent;").contains("unknown property `q`"));
    assert!(error("claim p consistent for k >= 1;").contains("takes no `for`"));
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_confirms_the_proofs() {
    assert_all_unsat(&railverify(&["export", "smt", GUARDS]).exits(0).stdout);
    for spec in [DEGREES, SIGNALS] {
        assert_all_unsat(
            &Scratch::with(&[("p.props", spec)]).run(&["export", "smt", "p.props"]).exits(0).stdout,
        );
    }
}

//! Rules that are right, or wrong, because of their guards.

use super::{CHAIN, assert_verdicts, counterexample, decision};
use crate::verdict::Verdict::{Proved, Refuted, Unknown, Vacuous};

const TREE: &str = "s: S -> A(r), T(r); more: T(p) -> e(p, c), A(c), T(c), T(p); none: T(p) -> empty;";
const PORTS: &str =
    "none: S -> empty; more: S -> A(a), k * P(a), S; idle: P(a) -> empty; used: P(a) -> e(a, b);";

#[test]
fn a_proof_uses_what_a_guard_forbids() {
    let rules = [
        ("e(p, c), A(c) => empty when not e(c, _)", Proved),
        ("e(p, c), A(c) => empty when not (e(c, _) or e(c, c))", Proved),
        ("e(p, c), A(c) => empty when not e(p, _)", Refuted),
        ("e(p, c), A(c) => empty when not e(c, _) or p != c", Refuted),
        ("[outer(x)] e(p, c), A(c) => empty when not e(c, x)", Refuted),
        // The guard does not see what is taken, even if it is given back.
        ("e(p, c) => e(p, c), A(p) when not e(p, c)", Refuted),
        ("e(p, c) => empty when not A(c)", Vacuous),
        ("e(p, c) => empty when e(c, p)", Vacuous),
        ("e(p, c), A(c) => empty when e(c, p) or not e(c, _)", Proved),
        // One fact serves both the context and the guard.
        ("[A(p)] e(p, c) => empty when A(p)", Refuted),
        ("e(p, c) => empty when A(p) and A(p)", Refuted),
        ("[A(p)] e(p, c) => empty when not A(_)", Vacuous),
        ("e(p, c), A(c) => empty when e(c, _)", Refuted),
    ];
    assert_verdicts(TREE, "", &rules);
    let ring = "s: S -> A(a), e(a, b), A(b), P(b, a); more: P(a, b) -> e(a, c), A(c), P(c, b); last: P(a, b) -> e(a, b);";
    let removal = |guard| format!("e(a, b), A(b), e(b, c) => e(a, c) when {guard}");
    assert_verdicts(ring, "", &[(&removal("a != c"), Proved), (&removal("a != b"), Refuted)]);
}

#[test]
fn a_fact_that_every_derivation_has_can_rule_a_case_out() {
    let line = "s: S -> A(a), X(a); more: X(a) -> e(a, b), X(b); wait: X(a) -> tag(c, \"w\"), X(a);";
    let rules =
        |verdict| [("A(a) => empty when not e(a, _)", verdict), ("A(a) => empty when not e(_, _)", verdict)];
    assert_verdicts(&format!("{line} end: X(a) -> e(a, a);"), "", &rules(Vacuous));
    assert_verdicts(&format!("{line} end: X(a) -> B(a);"), "", &rules(Refuted));
    assert_verdicts(&format!("{line} end: X(a) -> (k - 1) * e(a, a);"), "for k >= 1", &rules(Refuted));
    // One copy is taken, and at the least value no other stays.
    assert_verdicts("s: S -> k * A(a);", "for k >= 1", &[("A(a) => empty when not A(a)", Refuted)]);
    // What an edge always has may be the very fact that is taken.
    assert_verdicts(
        &format!("{line} end: X(a) -> e(a, a);"),
        "",
        &[("[A(a)] e(a, b) => empty when not e(a, _)", Refuted)],
    );
}

#[test]
fn a_counterexample_has_the_facts_outside_the_style_that_its_guard_needs() {
    let outside = |guard: &str| {
        let rule = format!("e(a, b) => empty when {guard}; define shut(x) = exists n: w(x, n) and outer(x)");
        let facts = counterexample(CHAIN, &rule, "").facts;
        let facts = facts.iter().map(|fact| fact.relation.as_str());
        itertools::join(facts.filter(|name| !["A", "B", "e"].contains(name)), " ")
    };
    assert_eq!(outside("outer(a)"), "outer");
    assert_eq!(outside("outer(a) or A(a)"), "");
    assert_eq!(outside("not (outer(b) -> outer(a))"), "outer");
    assert_eq!(outside("#w(a, _) == 2 and tag(_, \"up\")"), "tag w w");
    assert_eq!(outside("shut(b)"), "outer w");
    assert_eq!(outside("#{x: outer(x)} > 1"), "outer outer");
}

#[test]
fn trying_every_member_does_not_settle_a_guard() {
    let rules = [("A(x) => empty when #outer(x) > 7", Unknown), ("A(x) => A(y) when #outer(x) > 7", Proved)];
    assert_verdicts("s: S -> A(a);", "", &rules);
    assert_verdicts("s: S -> A(a);", "for k >= 0", &[("A(x) => empty when k > 5", Unknown)]);
}

#[test]
fn a_guard_may_be_spelt_in_any_way() {
    let guards = [
        ("#e(c, _) == 0", Proved),
        ("1 > #e(c, _)", Proved),
        ("not exists x: e(c, x)", Proved),
        ("forall x: not e(c, x)", Proved),
        ("e(c, _) -> c != c", Proved),
        ("leaf(c); define leaf(x) = not e(x, _)", Proved),
        ("#{x: e(c, x)} == 0", Proved),
        ("outer(c) and #e(c, _) + #e(c, c) < 1", Proved),
        ("#e(c, _) <= 1", Refuted),
        ("#e(c, _) != 1", Refuted),
        ("not exists x: e(x, x)", Refuted),
        ("exists x: not e(c, x)", Refuted),
        ("not exists x: e(c, x) and outer(x)", Refuted),
        ("leaf(p); define leaf(x) = not e(x, _)", Refuted),
    ];
    for (guard, verdict) in guards {
        assert_verdicts(TREE, "", &[(&format!("e(p, c), A(c) => empty when {guard}"), verdict)]);
    }
}

#[test]
fn a_guard_may_count_up_to_any_capacity() {
    let rules = [
        ("A(a) => empty when not e(a, _)", Proved),
        ("[A(a)] empty => e(a, b) when #e(a, _) < k", Proved),
        ("[A(a)] empty => e(a, b) when k - 1 >= #e(a, _)", Proved),
        ("[A(a)] empty => e(a, b) when #e(a, _) <= k", Refuted),
        ("[A(a)] empty => e(a, b), e(a, c) when #e(a, _) < k", Refuted),
        ("A(a) => empty when #e(a, _) < 2", Refuted),
        ("A(a) => empty when #e(a, _) > k", Vacuous),
        // One fact is not two for being both context and part of the rest.
        ("[e(a, b)] A(a) => empty when #e(a, _) < 2", Refuted),
        // Two limits are not their sum, nor do they make a lower one.
        ("[A(a)] e(a, b) => A(a) when #A(a) < 2 and #A(a) < 3", Refuted),
        ("[A(a)] e(a, b) => A(a) when #A(a) < 1 and #A(a) < 3", Vacuous),
    ];
    for range in ["", "for k >= 1", "for k >= 7"] {
        assert_verdicts(PORTS, range, &rules);
    }
}

#[test]
fn a_fact_beside_the_hole_of_a_segment_is_found() {
    let line = "s: S -> A(a), X(a); plain: X(a) -> e(a, b), X(b); marked: X(a) -> e(a, b), w(b, 1), X(b);
        end: X(a) -> e(a, b), B(b);";
    let shrink = |guard| format!("e(a, b), B(b) => B(a) when {guard}");
    assert_verdicts(
        line,
        "",
        &[(&shrink("not A(a) and not w(a, _)"), Proved), (&shrink("not A(a)"), Refuted)],
    );
}

#[test]
fn a_guard_may_follow_paths_and_compare_values() {
    let moved = |guard| format!("[A(q)] e(p, c) => e(q, c) when {guard}");
    assert_verdicts(
        TREE,
        "",
        &[(&moved("not reach(e, c, q)"), Proved), (&moved("not reach(e, q, c)"), Refuted)],
    );
    let valued = r#"s: S -> empty; more: S -> w(a, 800), tag(a, "red"), S;"#;
    let rules = [
        ("w(a, n) => w(a, 100) when n < 500", Vacuous),
        ("w(a, n) => w(a, 100) when n < 900", Refuted),
        (r#"tag(a, s) => empty when s == "blue""#, Vacuous),
        (r#"tag(a, s) => empty when s == "red""#, Refuted),
        ("[w(b, _)] tag(a, s) => tag(b, s) when a == b", Proved),
    ];
    assert_verdicts(valued, "", &rules);
    assert_verdicts("s: S -> w(a, k);", "for k >= 5", &[("w(a, n) => empty when n < 5", Vacuous)]);
}

#[test]
fn a_deeply_nested_guard_is_not_read_exponentially_often() {
    let guard = (0..60).fold("B(a)".to_owned(), |inner, _| format!("(B(a) <-> {inner})"));
    assert_verdicts(
        "s: S -> A(a), B(a);",
        "",
        &[(&format!("e(a, b), B(a), B(b) => A(a) when {guard}"), Vacuous)],
    );
}

#[test]
fn induction_is_not_asked_what_the_view_cannot_know() {
    let one = "s: S -> A(a), B(a);";
    let rules = [
        // Another node may be there, outside the style.
        ("B(a) => empty when exists x: not A(x)", Unknown),
        ("B(a) => empty when #{x: true} == 2", Unknown),
        // Neither what is given back nor a matched node counts as staying.
        ("A(a), B(a) => A(a) when #{x: A(x)} == 0", Refuted),
        ("A(a), B(a) => A(a) when not exists x: x == x", Refuted),
    ];
    assert_verdicts(one, "", &rules);
}

#[test]
fn a_counterexample_says_if_nodes_outside_the_style_could_make_it_smaller() {
    let note = |guard| decision(CHAIN, &format!("A(a), B(b) => empty when {guard}"), "").reason;
    assert_eq!(note("exists x: not A(x)").as_deref(), Some("A smaller counterexample may exist."));
    assert_eq!(note("exists x: e(x, _)"), None);
}

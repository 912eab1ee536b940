//! Chosen rules against small grammars.

mod checker;
mod oracle;
mod random;

use crate::budget::Budget;
use crate::spec::{Claim, Spec};
use crate::task::Task;
use crate::verdict::Verdict::{Proved, Refuted, Unknown, Vacuous};
use crate::verdict::{Counterexample, Decision, Rewrite, Verdict};

const DECLARATIONS: &str =
    "relation A(x), B(x), e(x, y), outer(x), w(x, n: int), tag(x, s: text), level(n: int);
    const k = 2; const m = 3;";
const CHAIN: &str = "s: S -> A(a), X(a); end: X(a) -> B(a); more: X(a) -> e(a, b), X(b);";

/// A small part of what a claim usually gets, so that an `unknown` takes a second.
const STEPS: u64 = 8_000_000;

fn decided(spec: &Spec) -> Decision {
    decided_within(spec, STEPS)
}

fn decided_within(spec: &Spec, steps: u64) -> Decision {
    let Claim { statement, ranges, .. } = &spec.claims[0];
    let task = Task {
        spec,
        statement,
        constants: &spec.constants,
        ranges,
        budget: Budget::UNLIMITED,
        explain: true,
    };
    super::decide_within(&task, statement.rule().unwrap(), statement.style().unwrap(), steps)
}

fn decision(productions: &str, rule: &str, range: &str) -> Decision {
    decided(&Spec::of(&format!(
        "{DECLARATIONS} grammar G {{ start S; {productions} }} rule r: {rule}; claim r preserves G {range};"
    )))
}

#[track_caller]
fn assert_verdicts(productions: &str, range: &str, rules: &[(&str, Verdict)]) {
    for &(rule, expected) in rules {
        let decision = decision(productions, rule, range);
        assert_eq!(decision.verdict, expected, "{rule}: {:?}", decision.reason);
    }
}

#[track_caller]
fn counterexample(productions: &str, rule: &str, range: &str) -> Rewrite {
    match decision(productions, rule, range).counterexample {
        Some(Counterexample::Rewrite(step)) => step,
        _ => panic!("{rule} is not refuted"),
    }
}

#[test]
fn two_variables_may_match_one_node() {
    assert_verdicts(CHAIN, "", &[("[A(x)] B(y) => e(y, z), B(z)", Proved), ("A(x), B(x) => empty", Refuted)]);
    let ring = "s: S -> X(a, a); one: X(a, b) -> e(a, b); more: X(a, b) -> e(a, c), X(c, b);";
    assert_verdicts(ring, "", &[("e(x, x) => e(y, y)", Proved), ("e(x, y), e(y, x) => e(x, x)", Proved)]);
    assert_eq!(counterexample(ring, "[e(x, y), e(y, z)] empty => e(x, z)", "").facts.len(), 2);
}

#[test]
fn each_term_needs_an_occurrence_of_its_own() {
    assert_verdicts(CHAIN, "", &[("[A(x)] A(y) => empty", Vacuous), ("2 * e(x, y) => empty", Vacuous)]);
    assert_verdicts(
        "s: S -> 2 * A(a);",
        "",
        &[("[A(x)] A(y) => A(x)", Proved), ("3 * A(x) => empty", Vacuous)],
    );
}

#[test]
fn a_variable_bound_outside_the_style_is_any_node() {
    let distinct = "s: S -> empty; more: S -> A(a), S;";
    assert_verdicts(distinct, "", &[("[outer(y)] empty => A(x)", Proved), ("outer(x) => A(x)", Refuted)]);
    let on_one_node = "s: S -> A(a), X(a); end: X(a) -> empty; more: X(a) -> B(a), X(a);";
    assert_verdicts(on_one_node, "", &[("[A(x)] outer(x) => B(x)", Proved), ("outer(x) => B(x)", Refuted)]);
    let any = "s: S -> empty; more: S -> X(a), S; end: X(a) -> empty; a: X(a) -> A(a), X(a);";
    assert_verdicts(any, "", &[("outer(x), outer(y) => A(x), A(y)", Proved)]);
    // Only two variables on one node that the member lacks break this one.
    let apart = "s: S -> empty; two: S -> e(a, b), S; loop: S -> A(a);";
    assert_eq!(counterexample(apart, "outer(x), outer(y) => e(x, y)", "").facts.len(), 2);
}

#[test]
fn a_term_of_multiplicity_zero_binds_nothing() {
    let distinct = "s: S -> empty; more: S -> A(a), S;";
    assert_verdicts(distinct, "", &[("0 * A(x) => empty", Proved), ("0 * A(x) => A(x)", Refuted)]);
    assert_eq!(
        counterexample(CHAIN, "(k - 1) * B(x), A(y) => (k - 1) * B(x), A(x)", "for k >= 1").constants["k"],
        1
    );
}

#[test]
fn literals_must_agree() {
    let tagged =
        r#"s: S -> X(a); one: X(a) -> w(a, 1), tag(a, "low"); two: X(a) -> w(a, 2), tag(a, "high");"#;
    assert_verdicts(
        tagged,
        "",
        &[
            (r#"w(x, 1), tag(x, _) => w(x, 2), tag(x, "high")"#, Proved),
            ("w(x, 1) => w(x, 2)", Refuted),
            (r#"[tag(x, "high")] w(x, 1) => empty"#, Vacuous),
            ("w(x, n), tag(x, s) => w(y, n), tag(y, s)", Proved),
            ("[level(n)] w(x, _) => w(x, n)", Refuted),
        ],
    );
    assert_verdicts("s: S -> w(a, k);", "for k >= 6", &[("w(x, 5) => empty", Vacuous)]);
    assert_eq!(counterexample("s: S -> w(a, k);", "w(x, 5) => empty", "for k >= 0").constants["k"], 5);
}

#[test]
fn empty_productions_and_unit_cycles_hide_no_case() {
    let loose = "s: S -> X(a); none: X(a) -> empty; two: X(a) -> X(a), X(a); to: X(a) -> Y(a);
        back: Y(a) -> X(a); pair: Y(a) -> A(a), B(b);";
    assert_verdicts(loose, "", &[("A(x), B(y) => empty", Proved), ("A(x) => empty", Refuted)]);
    assert_verdicts(loose, "", &[("A(x), B(x) => empty", Vacuous)]);
    assert_verdicts("s: S -> A(a), S;", "", &[("empty => empty", Vacuous)]);
}

#[test]
fn a_range_is_refuted_at_its_least_bad_value() {
    let slots = "s: S -> A(a), k * X(a); free: X(a) -> B(a); used: X(a) -> e(a, b);";
    assert_eq!(counterexample(slots, "40 * B(x) => empty", "for k >= 0").constants["k"], 40);
    assert_verdicts(
        slots,
        "for k >= 0",
        &[
            ("B(x) => e(x, y)", Proved),
            ("A(x), k * B(x) => A(y), k * B(y)", Proved),
            ("[A(x)] (k + 1) * B(x) => empty", Vacuous),
            ("[A(x)] k * B(x) => k * e(x, y)", Refuted),
        ],
    );
}

#[test]
fn a_range_that_is_not_covered_is_not_proved() {
    // It is wrong, but only from a value that no search reaches.
    assert_verdicts("s: S -> k * A(a);", "for k >= 1", &[("100000 * A(x) => empty", Unknown)]);
}

#[test]
fn a_recursion_takes_any_number_of_facts() {
    let tokens = "s: S -> A(a), X(a); end: X(a) -> empty; more: X(a) -> B(a), X(a);";
    assert_verdicts(tokens, "for k >= 0", &[("[A(x)] empty => k * B(x)", Proved)]);
    assert_verdicts(tokens, "", &[("[A(x)] empty => 5000 * B(x)", Proved)]);
}

#[test]
fn a_lemma_that_holds_only_of_small_graphs_proves_nothing() {
    // Y is X up to a length of 30, and no further.
    let steps =
        (0..30).map(|at| format!("y{at}: Y{at}(a) -> e(a, b), Y{}(b); z{at}: Y{at}(a) -> B(a);", at + 1));
    let productions =
        format!("{CHAIN} t: S -> outer(a), Y0(a); z: Y30(a) -> B(a); {}", steps.collect::<String>());
    assert_eq!(counterexample(&productions, "A(x) => outer(x)", "").facts.len(), 33);
}

#[test]
fn a_proof_uses_what_a_guard_forbids() {
    let tree = "s: S -> A(r), T(r); more: T(p) -> e(p, c), A(c), T(c), T(p); none: T(p) -> empty;";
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
    assert_verdicts(tree, "", &rules);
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
fn many_layers_of_many_productions_are_not_gone_through_one_by_one() {
    let production =
        |(layer, number)| format!("p{layer}_{number}: X{layer}(a) -> w(a, {number}), X{}(a);", layer + 1);
    let layers: String = itertools::iproduct!(0..5, 0..40).map(production).collect();
    let productions = format!("s: S -> B(a), X0(a); {layers} end: X5(a) -> A(a);");
    assert_verdicts(&productions, "for k >= 2", &[("[B(a)] k * A(a) => empty", Vacuous)]);
}

#[test]
fn trying_every_member_does_not_settle_a_guard() {
    let rules = [("A(x) => empty when #outer(x) > 7", Unknown), ("A(x) => A(y) when #outer(x) > 7", Proved)];
    assert_verdicts("s: S -> A(a);", "", &rules);
    assert_verdicts("s: S -> A(a);", "for k >= 0", &[("A(x) => empty when k > 5", Unknown)]);
}

#[test]
fn no_limit_on_work_is_taken_for_the_end_of_the_cases() {
    // It is wrong only in `far`, whose cases are large and so come last.
    let spec = Spec::of(&format!(
        "{DECLARATIONS} grammar G {{ start S; {CHAIN} far: X(a) -> 50 * A(a), e(a, b), outer(b), e(b, c), X(c); }}
         rule r: e(a, b), e(b, c) => e(a, c); claim r preserves G;"
    ));
    let verdicts = (10..72).map(|power| decided_within(&spec, 1.25f64.powi(power) as u64).verdict);
    assert_eq!(verdicts.collect::<std::collections::HashSet<_>>(), [Unknown, Refuted].into());
}

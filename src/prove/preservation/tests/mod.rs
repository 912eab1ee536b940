//! Chosen rules against small grammars.

mod checker;
mod guards;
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

fn task(spec: &Spec) -> Task<'_> {
    let Claim { statement, ranges, .. } = &spec.claims[0];
    Task {
        spec,
        statement,
        constants: &spec.constants,
        ranges,
        budget: Budget::UNLIMITED,
        explain: true,
        certify: false,
    }
}

fn decided_within(spec: &Spec, steps: u64) -> Decision {
    let task = task(spec);
    super::decide_within(&task, task.statement.rule().unwrap(), task.statement.style().unwrap(), steps)
        .checked(&task)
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
fn many_layers_of_many_productions_are_not_gone_through_one_by_one() {
    let production =
        |(layer, number)| format!("p{layer}_{number}: X{layer}(a) -> w(a, {number}), X{}(a);", layer + 1);
    let layers: String = itertools::iproduct!(0..5, 0..40).map(production).collect();
    let productions = format!("s: S -> B(a), X0(a); {layers} end: X5(a) -> A(a);");
    assert_verdicts(&productions, "for k >= 2", &[("[B(a)] k * A(a) => empty", Vacuous)]);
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

#[test]
fn a_view_may_rely_on_the_kinds_that_another_guarantees() {
    let verdict = |head: &str, rule: &str| {
        let text = format!(
            "relation A(x), e(x, y), up(x, y);
             grammar G {{ start S; s: S -> {head}; end: X(a) -> empty; more: X(a) -> e(a, b), A(b), X(b); }}
             grammar H {{ start S; s: S -> A(r), K(r); none: K(p) -> empty; k: K(p) -> up(c, p), A(c), K(c), K(p); }}
             style Both = G, H; rule r: {rule}; claim r preserves Both;"
        );
        decided(&Spec::of(&text)).verdict
    };
    let insert = "e(a, b) => e(a, x), A(x), e(x, b), up(x, a)";
    assert_eq!(verdict("A(a), X(a)", insert), Proved);
    // Here the first node is of no kind.
    assert_eq!(verdict("X(a)", insert), Refuted);
    assert_eq!(verdict("A(a), X(a)", "[0 * e(c, d)] e(a, b) => e(a, x), A(x), e(x, b), up(x, c)"), Refuted);
}

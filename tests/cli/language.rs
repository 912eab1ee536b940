//! What the language accepts, and what it says of what it does not.

use crate::support::{assert_snapshot, prove};

#[test]
fn a_misspelt_relation_is_an_error_with_its_line_and_the_name_meant() {
    let run = prove("use \"std:topology\";\nproperty p = forall t: conection(t, _);", &[]).exits(2);
    assert!(run.stderr.contains("test.props:2:24"), "{}", run.stderr);
    assert!(run.stderr.contains("did you mean `connection`?"), "{}", run.stderr);
    assert_eq!(run.stdout, "");
}

#[test]
fn one_run_reports_every_syntax_error() {
    let text = "relation A(x), length(s, metres: float);
const max = 3
propery p = true;
grammar G {
  start S;
  S -> A(a);
  two: S => A{a, b};
  fine: S -> A(a);
}
property q = forall x: A(x) && A(x);
property r = #A(_) = 1;
property s = 1 < #A(_) < 3;
define not(x) = A(x);
claim G satisfy q;
claim G satisfies q expect refute;
use \"std:topologie\";
/* never closed";
    assert_snapshot("errors-syntax", &prove(text, &[]).exits(2).stderr);
}

#[test]
fn one_run_reports_every_name_and_type_error() {
    let text = "relation A(x), B(x), length(s, metres: int), shows(s, aspect: text), A(y);
const max = 3;
pattern both(x) = A(x), both(x);
define even(x) = odd(x);
define odd(x) = even(x);
grammar G { start S; s: S -> A(a), (max - 1) * X(a); x: X(a) -> empty; }
property arity = forall x: A(x, x);
property unbound = forall track: A(trak);
property sorts = forall s, n: length(s, n) -> A(n) and shows(s, 1);
property mixed = forall s, n, a: length(s, n) and shows(s, a) -> n == a;
property square = #A(_) * #A(_) > 0;
property path = forall a, b: reach(length, a, b);
property foreign = forall x: not B(x);
property named = A(\"a\");
property fine = true;
rule grow: A(x) => length(x, n);
claim G satisfies foreign, named;
claim G satisfies fine for max >= 0;
claim H satisfies fine;";
    assert_snapshot("errors-names", &prove(text, &[]).exits(2).stderr);
}

#[test]
fn a_number_variable_in_no_column_is_an_error_and_not_an_empty_range() {
    let run = |items: &str| prove(&format!("relation A(x), w(x, n: int); {items}"), &[]);
    for items in [
        "property never_even = forall k: #A(_) != 2 * k;",
        "property ordered = forall x, y: x < y;",
        "define twice(k) = #A(_) == 2 * k; property never_even = forall k: not twice(k);",
        "define twice(k) = #A(_) == 2 * k; define again(j) = twice(j); property never_even = not again(_);",
    ] {
        assert!(run(items).exits(2).stderr.contains("is in no `int` column"), "{items}");
    }
    run("define big(n) = n > 5; define weighs(x, n) = w(x, n);
         property p = forall x, n, m: weighs(x, n) and m == n -> big(m);
         architecture it { w(a, 7); } claim it satisfies p;")
    .exits(0);
}

#[test]
fn a_constant_does_not_change_what_a_name_in_a_pattern_means() {
    let spec = "const n = 3; relation e(a, b), w(a, n: int); pattern leaf(a) = e(a, n), weight(a);
        pattern weight(a) = w(a, n);
        grammar G { start S; top: S -> leaf(r), leaf(r); }
        property two_leaves = #{x: e(_, x)} == 2 and #w(_, 3) == 2; claim G satisfies two_leaves;";
    prove(spec, &[]).exits(0);
    let run = prove("const n = 1; relation A(x); pattern many(a, n) = n * A(a);", &[]).exits(2);
    assert!(run.stderr.contains("a multiplicity cannot be a parameter"), "{}", run.stderr);
}

#[test]
fn faults_of_a_grammar_are_errors() {
    let error = |body: &str| prove(&format!("relation A(x); grammar G {{ {body} }}"), &[]).exits(2).stderr;
    assert!(error("start T; s: S -> empty;").contains("the start symbol `T` has no production"));
    assert!(error("start S; s: S(a) -> A(a);").contains("the start symbol `S` takes arguments"));
    assert!(error("start S; s: S -> X(a); x: X(a, b) -> empty;").contains("`X` takes 2 arguments, not 1"));
    assert!(error("start S; s: S -> X(a, a); x: X(a, a) -> empty;").contains("`a` is named twice"));
    assert!(error("start S; s: S -> empty; s: S -> A(a);").contains("`s` is declared twice"));
    assert!(
        error("start S; s: S -> A(a); a: A(a) -> empty;").contains("a nonterminal needs a name of its own")
    );
    assert!(error("start S; s: S -> A(_);").contains("give it a name"));
    assert!(error("start S; s: S -> 1000001 * A(a);").contains("above the limit"));
}

#[test]
fn useless_nonterminals_get_warnings_and_the_claims_still_run() {
    let text = "relation A(x);
        grammar G { start S; s: S -> A(a); t: S -> Loop; l: Loop -> Loop; u: Unused -> empty; }
        property p = #A(_) == 1; claim G satisfies p;";
    let warnings = prove(text, &[]).exits(0).stderr;
    assert!(
        warnings.contains("`Loop` is unproductive") && warnings.contains("`Unused` is unreachable"),
        "{warnings}"
    );
    assert_eq!(warnings.matches("warning:").count(), 2);
}

#[test]
fn operators_bind_as_documented() {
    let truths = [
        "false -> false -> false",
        "not (false -> true <-> false)",
        "true or true and false",
        "not (not true and false) and not (not false and false)",
        "not (exists x: false or true)",
        "not 1 == 2",
        "10 - 3 - 2 == 5 and 2 + 3 * 4 == 14 and (2 + 3) * 4 == 20 and -2 * -3 == 6 and 1 -1 == 0",
        "∀ x: ¬ A(x) ∧ 1 ≤ 2 → 2 × 2 ≠ 5",
    ];
    let claims: String = (truths.iter().zip(1..))
        .map(|(formula, n)| format!("property p{n} = {formula}; claim G satisfies p{n};\n"))
        .collect();
    prove(
        &format!("relation A(x); grammar G {{ start S; empty: S → 0 × A(a), T; t: T → ε; }}\n{claims}"),
        &[],
    )
    .exits(0);
}

#[test]
fn keywords_are_names_wherever_that_is_unambiguous() {
    let text = "relation next(from, to), rule(in), Köln(end);
        pattern use(start) = next(start, then), rule(then);
        grammar style { start start; start: start -> use(for), use(for), Köln(c'); }
        property claim = #rule(_) == 2 and #{first: rule(first)} == 2 and exists last': Köln(last');
        claim style satisfies claim;";
    prove(text, &[]).exits(0);
}

//! What a rule matches, and what a step makes of it.

use super::*;
use crate::budget::Budget;

/// Each application of the rule to the architecture, as its match and its result.
fn steps(rule: &str, facts: &str, given: &[(usize, &str)]) -> Vec<String> {
    let spec = Spec::of(&format!(
        "relation A(x), e(x, y), w(x, n: int); rule r: {rule}; architecture m {{ {facts}; }}"
    ));
    let graph = Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]);
    let rewriter = Rewriter { spec: &spec, rule: &spec.rules[0], constants: &spec.constants };
    let node = |name| graph.values.find(Datum::Node(name)).unwrap();
    let given: Vec<_> = given.iter().map(|&(variable, name)| (variable.into(), node(name))).collect();
    let matches = rewriter.matches(&graph, &given, Budget::UNLIMITED).unwrap();
    let steps = matches
        .iter()
        .map(|found| rewriter.describe(&graph, &rewriter.apply(&graph, found, Budget::UNLIMITED).unwrap()));
    steps
        .map(|step| format!("{}: {}", step.bindings.values().join(" "), step.after.iter().join(" ")))
        .collect()
}

#[test]
fn each_term_takes_its_own_occurrence() {
    assert!(steps("[A(x)] A(y) => empty", "A(a)", &[]).is_empty());
    assert!(steps("2 * A(x) => empty", "A(a), A(b)", &[]).is_empty());
    assert_eq!(steps("[A(x)] A(y) => empty", "2 * A(a)", &[]), ["a a: A(a)"]);
}

#[test]
fn variables_may_coincide_and_may_be_given() {
    let (rule, facts) = ("e(x, y) => A(y)", "e(a, a), e(a, b)");
    assert_eq!(steps(rule, facts, &[]), ["a a: A(a) e(a, b)", "a b: A(b) e(a, a)"]);
    assert_eq!(steps(rule, facts, &[(1, "b")]), ["a b: A(b) e(a, a)"]);
    assert!(steps(rule, facts, &[(1, "b"), (1, "a")]).is_empty());
}

#[test]
fn a_fresh_node_is_new_in_the_whole_architecture() {
    assert_eq!(steps("A(x) => e(x, y)", "A(y), w(y1, 0)", &[]), ["y: e(y, y2) w(y1, 0)"]);
}

#[test]
fn literals_match_only_themselves() {
    let facts = "w(a, 1), w(b, 2)";
    assert_eq!(steps("w(x, 2) => w(x, 3)", facts, &[]), ["b: w(a, 1) w(b, 3)"]);
    assert!(steps("w(x, 3) => empty", facts, &[]).is_empty());
}

#[test]
fn a_variable_of_no_fact_matches_anything() {
    assert_eq!(steps("0 * e(x, y) => A(x)", "A(a)", &[]), ["x: A(a) A(x)", "a: A(a) A(a)"]);
}

#[test]
fn a_guard_sees_the_context_but_not_the_taken_facts() {
    let rule = "e(x, y) => empty when reach(e, x, y)";
    assert!(steps(rule, "e(a, b), e(b, c)", &[]).is_empty());
    assert_eq!(steps(rule, "e(a, b), e(b, c), e(a, c)", &[]), ["a c: e(a, b) e(b, c)"]);
    assert_eq!(steps(rule, "2 * e(a, b)", &[]), ["a b: e(a, b)"]);
    assert_eq!(steps("[A(x)] w(x, n) => empty when A(x) and n > 1", "A(a), w{(a, 1), (a, 2)}", &[]).len(), 1);
    assert!(steps("A(x) => A(x) when exists y: y == x", "A(a)", &[]).is_empty());
}

#[test]
fn a_guard_can_choose_a_variable_of_no_fact() {
    assert_eq!(steps("0 * A(x) => empty when e(x, _)", "e(a, b)", &[]), ["a: e(a, b)"]);
}

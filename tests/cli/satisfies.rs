//! `STYLE satisfies PROPERTY` for one grammar: verdicts, and the sizes of counterexamples.

use crate::support::{assert_snapshot, prove, railverify};

const G1: &str = "use \"std:topology\";\n";
const TREE: &str = "relation Node(n), Leaf(n), child(a, b);
    const width = 2;
    grammar Tree {
      start Root;
      top:  Root -> Sub(n);
      tip:  Sub(n) -> Leaf(n);
      fork: Sub(n) -> Node(n), width * Branch(n);
      down: Branch(n) -> child(n, c), Sub(c);
    }\n";

/// The verdict, followed for a refutation by the number of facts and any constants.
#[track_caller]
fn decide(prelude: &str, style: &str, formula: &str, range: &str) -> String {
    let run = prove(
        &format!("{prelude}property p = {formula};\nclaim {style} satisfies p {range};"),
        &["--format", "json", "--timeout", "10m"],
    );
    assert_ne!(run.code, 2, "{}", run.stderr);
    let result = &run.json()["results"][0];
    let mut summary = result["verdict"].as_str().unwrap().to_string();
    if let Some(facts) = result["counterexample"]["facts"].as_array() {
        assert!(result["reason"].is_null(), "{}", result["reason"]);
        summary += &format!(" {}", facts.len());
        for (name, value) in result["counterexample"]["constants"].as_object().unwrap() {
            summary += &format!(" {name}={value}");
        }
    }
    summary
}

#[test]
fn the_counterexamples_of_the_case_study_are_the_smallest() {
    let json = railverify(&["prove", "g1.props", "g2.props", "--format", "json"]).exits(0).json();
    let results = json["results"].as_array().unwrap().iter();
    let sizes: Vec<_> = results
        .filter_map(|result| {
            Some((result["claim"].as_str()?, result["counterexample"]["facts"].as_array()?.len()))
        })
        .collect();
    assert_eq!(
        sizes,
        [
            ("G1 satisfies connected", 8),
            ("G1 satisfies distinct_ends", 4),
            ("G1 satisfies has_terminus", 4),
            ("G1 satisfies junction_beside_platform", 23),
            // 41 tracks take 123 facts. Their 82 ends need 28 other nodes, of at most 3 connections each.
            ("G1 satisfies at_most_forty_tracks", 151),
            ("G2 satisfies always_supervised", 7),
        ]
    );
}

#[test]
fn the_case_study_reads_as_reviewed() {
    assert_snapshot("g1", &railverify(&["prove", "g1.props"]).exits(0).stdout);
    assert_snapshot("g2", &railverify(&["prove", "g2.props"]).exits(0).stdout);
    let study = railverify(&["prove", "case-studies/railway-control/properties.props"]).exits(0);
    assert_snapshot("railway-control-properties", &study.stdout);
}

#[test]
fn invariants_read_as_reviewed() {
    let claims = "property ports = forall e: #connection(_, e) == #Platform1(e) + 2 * #Platform2(e) + 3 * #Junction(e);
        property handshake = 2 * #Track(_) == #Platform1(_) + 2 * #Platform2(_) + 3 * #Junction(_);
        define adjacent(a, b) = connection(a, b) or connection(b, a);
        property in_reach = forall x: exists p: (Platform1(p) or Platform2(p)) and reach(adjacent, x, p);
        property full = forall n: Node(n) -> #child(n, _) == width;
        claim G1 satisfies ports, handshake, in_reach;
        claim Tree satisfies full for width >= 1;";
    assert_snapshot("invariants", &prove(&format!("{G1}{TREE}{claims}"), &["--explain"]).exits(0).stdout);
}

#[test]
fn depth_does_not_matter() {
    // 2001 tracks take 6003 facts, and their 4002 ends 1335 other nodes, since one at least is a platform.
    assert_eq!(decide(G1, "G1", "#Track(_) <= 2000", ""), "refuted 7338");
    assert_eq!(decide(TREE, "Tree", "#Leaf(_) != 5000", ""), "refuted 19997");
}

#[test]
fn inequalities_and_parity_are_proved() {
    assert_eq!(decide(G1, "G1", "#Junction(_) < #Track(_)", ""), "proved");
    assert_eq!(decide(G1, "G1", "3 * #Junction(_) + 2 <= 2 * #Track(_)", ""), "proved");
    assert_eq!(decide(G1, "G1", "#Platform1(_) + #Junction(_) != 301", ""), "proved");
    assert_eq!(decide(G1, "G1", "#Platform1(_) + #Junction(_) != 4", ""), "refuted 10");
    assert_eq!(decide(TREE, "Tree", "#{n: not child(n, _)} == #{n: child(n, _)} + 1", ""), "proved");
}

#[test]
fn quantifiers_nest_around_counts() {
    assert_eq!(
        decide(TREE, "Tree", "forall n: exists m: reach(child, n, m) and #child(m, _) == 0", ""),
        "proved"
    );
    assert_eq!(decide(TREE, "Tree", "exists r: forall n: reach(child, r, n)", ""), "proved");
    assert_eq!(decide(TREE, "Tree", "forall n: #{m: reach(child, m, n)} <= 20", ""), "refuted 81");
    assert_eq!(decide(G1, "G1", "exists e: not Track(e) and #connection(_, e) <= 2", ""), "proved");
}

#[test]
fn reach_follows_any_define() {
    let linked = format!("{G1}define linked(a, b) = exists t: connection(t, a) and connection(t, b);\n");
    let formula = |goal: &str| format!("forall j: Junction(j) -> exists p: ({goal}) and reach(linked, j, p)");
    assert_eq!(decide(&linked, "G1", &formula("Platform1(p) or Platform2(p)"), ""), "proved");
    assert_eq!(decide(&linked, "G1", &formula("Platform1(p)"), ""), "refuted 15");
}

#[test]
fn one_proof_covers_every_value_and_a_refutation_names_the_least() {
    assert_eq!(decide(TREE, "Tree", "forall n: #child(n, _) <= width", "for width >= 0"), "proved");
    assert_eq!(decide(TREE, "Tree", "#child(_, _) == width * #Node(_)", "for width >= 1"), "proved");
    assert_eq!(decide(TREE, "Tree", "#Leaf(_) > #Node(_)", "for width >= 2"), "proved");
    assert_eq!(decide(TREE, "Tree", "#Leaf(_) > #Node(_)", "for width >= 1"), "refuted 3 width=1");
    assert_eq!(
        decide(TREE, "Tree", "forall n: #child(n, _) < 500", "for width >= 1"),
        "refuted 1001 width=500"
    );
}

#[test]
fn a_lemma_settles_a_comparison_under_an_inner_quantifier() {
    let for_any_width = |formula| decide(TREE, "Tree", formula, "for width >= 1");
    assert_eq!(
        for_any_width("forall c: child(_, c) -> exists n: child(n, c) and #child(n, _) == width"),
        "proved"
    );
    assert_eq!(for_any_width("#{n: Node(n) and #child(n, _) == width} == #Node(_)"), "proved");
    assert_eq!(for_any_width("#{n: Node(n) and #child(n, _) == width} <= 30"), "refuted 63 width=1");
}

#[test]
fn a_node_in_no_fact_is_not_quantified_over() {
    let grammar = "relation A(x);
        grammar G { start S; s: S -> X(a, b); none: X(a, b) -> empty; one: X(a, b) -> A(a); }\n";
    assert_eq!(decide(grammar, "G", "forall x: A(x)", ""), "proved");
    assert_eq!(decide(grammar, "G", "exists x: true", ""), "refuted 0");
}

#[test]
fn typed_variables_range_over_the_values_present() {
    let grammar = "relation length(s, metres: int), shows(s, aspect: text);
        grammar G {
          start S;
          short: S -> length(s, 5), shows(s, \"stop\");
          long:  S -> length(s, 90), 40 * shows(s, \"go\"), S;
        }\n";
    assert_eq!(
        decide(grammar, "G", "forall s, n: length(s, n) and shows(s, \"go\") -> n > 10", ""),
        "proved"
    );
    assert_eq!(decide(grammar, "G", "#{n: length(_, n)} == #{a: shows(_, a)}", ""), "proved");
    assert_eq!(decide(grammar, "G", "forall a: shows(_, a) -> a == \"stop\"", ""), "refuted 43");
}

#[test]
fn a_style_without_members_is_vacuous() {
    assert_eq!(decide("relation A(x); grammar G { start S; s: S -> A(a), S; }", "G", "false", ""), "vacuous");
}

#[test]
fn a_counterexample_too_large_to_confirm_is_unknown_and_never_proved() {
    let doubling: String =
        (0..40).map(|level| format!("d{level}: X{level} -> 2 * X{};\n", level + 1)).collect();
    let grammar = format!("relation A(x); grammar G {{ start X0; {doubling} last: X40 -> A(a); }}\n");
    assert_eq!(decide(&grammar, "G", "#A(_) == 1099511627776", ""), "proved");
    assert_eq!(decide(&grammar, "G", "#A(_) < 1099511627776", ""), "unknown");
}

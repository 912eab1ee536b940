//! `RULE preserves STYLE`.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_snapshot, prove, railverify, repository};

const LINE: &str = "relation Stop(s), next(from, to), ticket(s);
    grammar Line { start S; open: S -> Stop(a), Rest(a); end: Rest(a) -> empty;
                   more: Rest(a) -> next(a, b), Stop(b), Rest(b); }\n";

/// Slow machines and unoptimised builds get the same verdicts.
fn prove_file(file: &str, flags: &[&str]) -> String {
    railverify(&[&["prove", file, "--timeout", "10m"], flags].concat()).exits(0).stdout
}

fn results(file: &str, flags: &[&str]) -> Vec<Value> {
    let json: Value =
        serde_json::from_str(&prove_file(file, &[&["--format", "json"], flags].concat())).unwrap();
    json["results"].as_array().unwrap().clone()
}

fn counterexample_size(results: &[Value], claim: &str) -> usize {
    let result = results.iter().find(|result| result["claim"] == claim).unwrap();
    result["counterexample"]["facts"].as_array().unwrap().len()
}

#[test]
fn the_rules_of_the_case_study_get_their_verdicts() {
    let text = prove_file("case-studies/railway-control/rules.props", &[]);
    for (rule, facts) in [("drop_track", 4), ("link_anywhere", 8), ("uncross", 23), ("cut_branch", 35)] {
        let heading = format!("{rule} preserves G1 (as expected)\n    // Counterexample: {facts} facts\n");
        assert!(text.contains(&heading), "{heading}");
    }
    assert_snapshot("railway-control-rules", &text);
}

#[test]
fn other_shapes_get_their_verdicts_and_smallest_counterexamples() {
    let results = results("shapes.props", &[]);
    let claims = [
        "flip preserves Pipeline",
        "rewire preserves Ring",
        "exchange preserves BinaryTree",
        "crash preserves ClientServer",
    ];
    assert_eq!(claims.map(|claim| counterexample_size(&results, claim)), [5, 4, 9, 3]);
}

#[test]
fn the_hierarchy_rules_get_their_verdicts_at_other_capacities_too() {
    assert_eq!(counterexample_size(&results("g2-rules.props", &[]), "lift_last preserves G2"), 15);
    let large = results("g2-rules.props", &["--set", "max=40", "--set", "max_local=2"]);
    assert_eq!(counterexample_size(&large, "lift_last preserves G2"), 2 * 41 + 4);
    prove_file("any-capacity.props", &[]);
}

#[test]
fn every_example_gets_its_verdicts_and_each_proof_an_application() {
    let files = std::fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "props")).collect();
    assert!(files.len() >= 8);
    for result in files.iter().flat_map(|file| results(file.to_str().unwrap(), &[])) {
        let is_of_a_style = result["claim"]
            .as_str()
            .unwrap()
            .rsplit_once("preserves ")
            .is_some_and(|(_, what)| what.starts_with(char::is_uppercase));
        if is_of_a_style && result["verdict"] == "proved" {
            assert!(result["example"]["after"].is_array(), "{result}");
        }
    }
}

#[test]
fn json_has_the_member_the_match_and_the_result() {
    let rule = "rule r: ticket(x) => Stop(x); claim r preserves Line expect refuted;";
    let mut json = prove(&format!("{LINE}{rule}"), &["--format", "json"]).exits(0).json();
    let step = json["results"][0]["counterexample"].as_object_mut().unwrap();
    assert!(step.remove("why").unwrap().as_str().unwrap().contains("Line"));
    let expected = json!({
        "facts": [["Stop", "s1"], ["ticket", "x"]],
        "after": [["Stop", "s1"], ["Stop", "x"]],
        "constants": {},
        "match": {"x": "x"},
    });
    assert_eq!(json["results"][0]["counterexample"], expected);
}

#[test]
fn check_agrees_with_a_counterexample_of_two_views() {
    let spec =
        &format!("use {:?}; claim add_platform preserves RCS;", repository().join("properties/views.props"));
    let json = prove(spec, &["--format", "json"]).exits(1).json();
    let in_style = |side: &str| {
        let fact = |fact: &Value| {
            let words: Vec<_> = fact.as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
            format!("{}({})\n", words[0], words[1..].join(", "))
        };
        let facts: String =
            json["results"][0]["counterexample"][side].as_array().unwrap().iter().map(fact).collect();
        let scratch = Scratch::with(&[("spec.props", spec), ("found.arch", &facts)]);
        scratch.run(&["check", "found.arch", "--spec", "spec.props", "--require", "RCS"]).code
    };
    assert_eq!((in_style("facts"), in_style("after")), (0, 1));
}

#[test]
fn explain_shows_cases_lemmas_and_ranges() {
    let spec = "relation Hub(h), free(h), spoke(h, s), end(a), link(a, b);
        const arms = 2;
        grammar Star { start S; star: S -> Hub(h), arms * Arm(h); idle: Arm(h) -> free(h); used: Arm(h) -> spoke(h, s); }
        rule attach: free(h) => spoke(h, s);
        claim attach preserves Star for arms >= 0;
        grammar Wire { start S; ends: S -> end(a), Hub(b), Run(a, b);
                       one: Run(a, b) -> link{(a, b), (b, a)}; two: Run(a, b) -> Run{(a, c), (c, b)}; }
        rule turn: end(a), Hub(b) => end(b), Hub(a);
        claim turn preserves Wire;
        rule never: [end(a)] Hub(a) => empty;
        claim never preserves Wire expect vacuous;";
    assert_snapshot("preservation-explained", &prove(spec, &["--explain"]).exits(0).stdout);
}

#[test]
fn a_search_that_runs_out_of_time_is_unknown() {
    let spec = "use \"std:topology\";
        rule cut: Platform2{p, q}, track(t, p, q) => Platform1{p, q}; claim cut preserves G1;";
    assert!(prove(spec, &["--timeout", "50ms"]).exits(3).stdout.contains("--timeout"));
}

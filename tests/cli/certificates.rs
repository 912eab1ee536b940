//! `prove --certificate` and `recheck`.

use crate::support::{Scratch, files_of, railverify};

const RING: &str = "relation Node(n), next(a, b);
    grammar Ring { start R; close: R -> Node(a), Arc(a, a); step: Arc(a, b) -> next(a, b);
                   stop: Arc(a, b) -> next(a, c), Node(c), Arc(c, b); }
    property one_out = forall a: Node(a) -> #next(a, _) == 1;
    property no_loop = forall a: not next(a, a);
    rule grow: next(a, b) => next(a, c), Node(c), next(c, b);
    architecture two { Node(x), Node(y), next(x, y), next(y, x); }
    claim Ring satisfies one_out; claim Ring satisfies no_loop expect refuted;
    claim grow preserves Ring; claim grow preserves one_out; claim two in Ring; claim two satisfies no_loop;";

fn certified() -> Scratch {
    let scratch = Scratch::with(&[("r.props", RING)]);
    scratch.run(&["prove", "r.props", "--certificate", "c.json"]).exits(0);
    scratch
}

/// Each is as expected and gets no warning, and `recheck` with these flags establishes all that is proved.
pub fn assert_all_recheck(files: impl IntoIterator<Item = String>, flags: &[&str]) {
    let scratch = Scratch::with(&[]);
    let certificate = scratch.path("c.json").display().to_string();
    for file in files.into_iter().filter(|file| file.ends_with(".props")) {
        let proof = railverify(&["prove", &file, "--certificate", &certificate, "--format", "json"]).exits(0);
        assert!(proof.stderr.is_empty() || proof.stderr.contains("has no claims"), "{}", proof.stderr);
        let check =
            railverify(&[&["recheck", &file, &certificate, "--format", "json"], flags].concat()).exits(0);
        let (proof, check) = (proof.json(), check.json());
        for result in proof["results"].as_array().unwrap().iter().filter(|it| it["verdict"] != "refuted") {
            let checked =
                check["results"].as_array().unwrap().iter().find(|it| it["claim"] == result["claim"]);
            assert_eq!(checked.unwrap()["verdict"], result["verdict"], "{file}: {}", result["claim"]);
        }
    }
}

#[test]
fn every_shipped_proof_has_a_certificate_and_no_warning() {
    assert_all_recheck(
        ["properties", "examples", "case-studies/railway-control"].map(files_of).concat(),
        &[],
    );
}

#[test]
fn published_invariants_are_proved_and_rechecked() {
    assert_all_recheck(files_of("tests/acceptance/steps"), &[]);
}

#[test]
fn a_comment_changes_nothing_and_claims_without_evidence_are_listed() {
    let scratch = certified();
    scratch.edit("r.props", "property one_out", "// Reviewed.\nproperty  one_out");
    let lines = ["not covered Ring satisfies no_loop", "6 claims: 5 established, 1 not covered."];
    scratch.run(&["recheck", "r.props", "c.json"]).exits(0).says(&lines);
}

#[test]
fn an_edit_that_makes_a_claim_false_fails_with_the_obligation() {
    for (old, new, claim) in [
        ("Node(c), Arc(c, b)", "Node(c), Arc(a, b)", "Ring satisfies one_out"),
        ("Node(c), next(c, b)", "Node(c), next(b, c)", "grow preserves Ring"),
        ("Node(c), next(c, b)", "Node(c), next(b, c)", "grow preserves one_out"),
        ("next(y, x)", "next(y, y)", "two in Ring"),
        ("next(y, x)", "next(y, y)", "two satisfies no_loop"),
        ("claim two in Ring;", "", "two in Ring"),
    ] {
        let scratch = certified();
        scratch.edit("r.props", old, new);
        scratch
            .run(&["recheck", "r.props", "c.json"])
            .exits(1)
            .says(&[&format!("rejected    {claim}\n    Not shown:")]);
    }
}

#[test]
fn a_damaged_certificate_gets_an_error() {
    let scratch = certified();
    let whole = scratch.read("c.json");
    for (text, cause) in [
        (whole[..whole.len() / 2].to_owned(), "is damaged: EOF while parsing"),
        (whole.replace("\"version\": 1", "\"version\": 7"), "of version 7"),
        (whole.replace("\"regions\"", "\"trust_me\""), "unknown variant `trust_me`"),
        (String::new(), "is no certificate"),
    ] {
        scratch.write("c.json", text);
        scratch.run(&["recheck", "r.props", "c.json"]).exits(2).says(&["c.json", cause]);
    }
}

#[test]
fn only_unsat_from_the_other_solver_counts() {
    let scratch = certified();
    scratch.run(&["recheck", "r.props", "c.json", "--solver", "true"]).exits(1).says(&["the solver answers"]);
    scratch
        .run(&["recheck", "r.props", "c.json", "--solver", "no-such-solver"])
        .exits(2)
        .says(&["cannot run"]);
}

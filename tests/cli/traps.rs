//! Claims that are easy to get wrong or to give up on, and proofs that say nothing. Each file states its own answers.

use crate::support::{Run, Scratch, files_of, railverify};

fn prove_trap(name: &str, flags: &[&str]) -> Run {
    railverify(&[&["prove", &format!("tests/acceptance/traps/{name}.props")], flags].concat())
}

#[test]
fn a_claim_on_a_rule_is_about_all_declared_relations() {
    prove_trap("unmentioned", &[]).exits(0);
    prove_trap("unmentioned-applies", &[]).exits(0);
}

#[test]
fn more_premises_variables_or_columns_lose_no_proof() {
    for name in ["more-is-worse", "lemmas-imply", "four-variables"] {
        prove_trap(name, &[]).exits(0);
    }
}

#[test]
fn a_contradiction_is_found_among_all_the_properties_of_the_rcsd_profile() {
    prove_trap("consistent-point", &[])
        .exits(0)
        .says(&["`some_point` and `symmetric_points`", "the others can hold"]);
}

#[test]
fn a_witness_with_a_route_is_found_for_the_rcsd_profile() {
    prove_trap("consistent-route", &[]).exits(0).says(&["proved", "\"Route\")", "\"Sensor\")"]);
}

#[test]
fn each_slip_gets_its_warning_at_its_line() {
    let slips = [
        ("capture", 4, "is the constant and no variable"),
        ("exists", 3, "makes the `exists` true"),
        ("for", 5, "does not depend on `spare`"),
        ("misspelt-node", 6, "`nxt` is written only once"),
        ("other-facts", 4, "facts of `Depot`"),
        ("premise", 3, "no member of `Star` meets the premise"),
        ("shadow", 3, "hides the outer variable"),
        ("text", 3, "\"gren\""),
        ("unclaimed", 4, "no claim uses the property `q`"),
        ("views", 7, "nothing ties these views together"),
        ("witness", 4, "does not meet the premise"),
    ];
    let files = files_of("tests/acceptance/traps");
    assert_eq!(files.iter().filter(|name| name.contains("/warn-")).count(), slips.len());
    for (name, line, cause) in slips {
        let run = prove_trap(&format!("warn-{name}"), &["--deny-warnings", "--format", "json"]).exits(1);
        let (json, warning) = (run.json(), &run.json()["warnings"][0]);
        assert_eq!(
            (&json["results"][0]["verdict"], &warning["line"]),
            (&"proved".into(), &line.into()),
            "{name}"
        );
        assert!(
            warning["message"].as_str().unwrap().contains(cause) && warning["fix"].is_string(),
            "{warning}"
        );
        run.says(&[cause]);
    }
    assert_eq!(prove_trap("quiet", &["--deny-warnings"]).exits(0).stderr, "");
}

#[test]
fn a_warning_fails_a_run_or_a_job_only_if_it_is_denied() {
    let scratch = Scratch::copy_of("tests/acceptance/traps");
    scratch.run(&["prove", "warn-exists.props"]).exits(0).says(&["warning:"]);
    let annotation = "::warning file=warn-exists.props,line=3";
    scratch.run(&["prove", "warn-exists.props", "--format", "github"]).exits(0).says(&[annotation]);
    scratch.run(&["prove", "warn-exists.props", "--deny-warnings"]).exits(1).says(&["refuses 1 warning"]);
    scratch.write("railverify.toml", "[[job]]\nname = 'j'\nrun = 'prove warn-exists.props'");
    scratch.run(&["gate", "--update"]).exits(0);
    scratch.edit("railverify.toml", ".props", ".props --deny-warnings");
    scratch
        .run(&["gate", "--update", "--format", "junit"])
        .exits(1)
        .says(&["<failure", "makes the `exists` true"]);
}

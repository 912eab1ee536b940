//! `railverify export smt`, checked by a second solver.

use std::process::Command;

use crate::certificates::assert_all_recheck;
use crate::support::{Run, Scratch, files_of, railverify};

fn cvc5(script: &str) -> Vec<String> {
    let scratch = Scratch::with(&[("query.smt2", script)]);
    Run::of(Command::new("cvc5").arg("--tlimit=30000").arg(scratch.path("query.smt2")))
        .exits(0)
        .stdout
        .lines()
        .map(String::from)
        .collect()
}

#[track_caller]
pub fn assert_all_unsat(script: &str) {
    let queries = script.matches("(check-sat)").count();
    assert!(queries > 0);
    assert_eq!(cvc5(script), vec!["unsat"; queries]);
}

#[test]
fn each_file_has_one_query_and_a_claim_without_any_is_named() {
    let scratch = Scratch::with(&[]);
    let folder = scratch.path("out");
    let run = railverify(&["export", "smt", "g2.props", "--out", folder.to_str().unwrap()]).exits(0);
    assert!(run.stderr.contains("`G2 satisfies has_region`: its proof needs no solver"), "{}", run.stderr);
    assert!(run.stderr.contains("`G2 satisfies always_supervised`: it is refuted"));
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let scripts: Vec<_> = paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    assert!(scripts.iter().all(|script| script.matches("(check-sat)").count() == 1));
    assert_eq!(scripts.join("(reset)\n\n"), railverify(&["export", "smt", "g2.props"]).exits(0).stdout);
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_confirms_every_proof_of_the_shipped_claims() {
    assert_all_recheck(
        ["properties", "case-studies/railway-control"].map(files_of).concat(),
        &["--solver", "cvc5"],
    );
    assert_all_unsat(&railverify(&["export", "smt", "g1.props"]).exits(0).stdout);
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_confirms_a_proof_by_counting_uses_whatever_the_names() {
    let spec = "relation Étape(x, label: text);
        grammar Paires { start S; fin: S -> empty; assert': S -> 2 * Étape(a, \"|\\n(check-sat\"), S; }
        property pair = #Étape(_, \"|\\n(check-sat\") != 1001;
        claim Paires satisfies pair;";
    let script = Scratch::with(&[("p.props", spec)]).run(&["export", "smt", "p.props"]).exits(0).stdout;
    assert!(script.contains("no numbers of uses"), "{script}");
    assert_all_unsat(&script);
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_rejects_a_proof_whose_invariant_is_tampered_with() {
    let spec = "use \"std:topology\"; property p = forall t: Track(t) -> #connection(t, _) == 2; claim G1 satisfies p;";
    let script = Scratch::with(&[("p.props", spec)]).run(&["export", "smt", "p.props"]).exits(0).stdout;
    let tampered = script.replace("(+ first0 (- 2))", "(+ first0 (- 3))");
    assert!(cvc5(&tampered).contains(&"sat".to_string()));
}

//! `railverify export ccl`.

use crate::support::{Scratch, assert_snapshot, railverify, repository};

#[test]
fn the_case_study_shows_what_is_exported() {
    let folder = "case-studies/railway-control";
    let statement = railverify(&["export", "ccl", &format!("{folder}/concoord.props")]).exits(0).stdout;
    let page = std::fs::read_to_string(repository().join(folder).join("concoord.md")).unwrap();
    assert!(statement.contains("kill   t;") && page.contains(&statement), "{statement}");
}

#[test]
fn every_kind_of_change() {
    let spec = concat!(
        "use \"",
        env!("CARGO_MANIFEST_DIR"),
        "/properties/g2.props\";
        relation shows(s, aspect: text), next(a, b);
        rule retype: [connection(t, p)] Platform1(p) => Platform2(p), track(u, p, q'), Platform1(q');
        rule transfer: [HighCtrl{a, b}] supervise(a, x), high_free(b) => high_free(a), supervise(b, x);
        rule clear: [next(s, t)] shows(s, \"stop\") => shows(s, \"go\") when not reach(next, t, s);
        rule found: empty => Track(t);"
    );
    let scratch = Scratch::with(&[("rules.props", spec)]);
    let run = scratch.run(&["export", "ccl", "rules.props"]).exits(0);
    assert_eq!(run.stderr.matches("warning").count(), 2, "{}", run.stderr);
    assert_snapshot("ccl", &run.stdout);
    assert!(
        scratch.run(&["export", "ccl", "rules.props", "--rule", "fond"]).exits(2).stderr.contains("found")
    );
}

//! The public Rust API, beyond the examples of its documentation.

use std::time::Duration;

use railverify::{Cancellation, ChangeKind, Counterexample, Standing, Station, Verdict, Verifier};

use crate::support::read;

#[test]
fn files_in_memory_use_each_other_and_their_warnings_are_typed() {
    let verifier = Verifier::new()
        .with_file("nowhere/base.props", "relation A(x); rule add: empty => A(x);")
        .with_file("nowhere/own/a.props", "use \"../base.props\";\nproperty few = #A(_) < 2;\nproperty idle = A(_); claim add preserves few;");
    let results = verifier.prove_file("./nowhere/own/a.props").unwrap();
    let Some(Counterexample::Run { start, steps, .. }) = &results.outcomes()[0].counterexample else {
        panic!()
    };
    assert_eq!((start.len(), steps[0].facts.len(), results.certificate()), (1, 2, None));
    let [warning] = results.warnings() else { panic!("{:?}", results.warnings()) };
    assert!(!warning.is_error && warning.line == Some(3) && warning.message.contains("`idle`"));
}

#[test]
fn a_station_is_proved_and_rechecked_under_its_own_table_only() {
    let station = |table| Station::new("plan.csv").table(table);
    let verifier = Verifier::new()
        .with_certificates()
        .with_file("plan.csv", read("stations/junction.csv"))
        .with_file("sound.csv", read("stations/junction-table.csv"))
        .with_file("faulty.csv", read("stations/junction-faulty.csv"));
    let proof = verifier.interlock(&station("sound.csv")).unwrap();
    let verifier = verifier.with_file("proof.json", proof.certificate().unwrap());
    let standing =
        |table| verifier.recheck_station(&station(table), "proof.json").unwrap().remove(0).standing;
    assert_eq!(standing("sound.csv"), Standing::Established(Verdict::Proved));
    assert!(matches!(standing("faulty.csv"), Standing::Rejected(_)));
}

#[test]
fn a_revision_names_what_moved() {
    let old = read("tests/layouts/loop.railml");
    let new = old.replacen("id=\"N2\" pos=\"", "id=\"N2\" pos=\"0.", 1);
    let revision = Verifier::new().with_file("a", old).with_file("b", new).diff("a", "b").unwrap();
    let changes: Vec<_> = revision.changes.iter().map(|it| (&*it.object, it.kind)).collect();
    assert_eq!(changes, [("N2", ChangeKind::Moved)]);
}

#[test]
fn every_job_can_be_cancelled() {
    let cancellation = Cancellation::default();
    let verifier = Verifier::new().timeout(Duration::from_secs(3600)).cancelled_by(cancellation);
    let endless = "relation w(n: int); property some = w(_); property more = forall n: w(n) -> exists m: w(m) and m > n;
        set at(n: int); architecture zero { at(0); } rule step: at(n) => at(n + 1);
        property early = forall n: at(n) -> n < 1000000000000; system S { start zero; rules step; }
        claim S satisfies early; claim some, more consistent;";
    std::thread::scope(|scope| {
        let job = scope.spawn(|| verifier.prove_text(endless).unwrap());
        std::thread::sleep(Duration::from_millis(200));
        cancellation.cancel();
        assert!(job.join().unwrap().verdicts().all(|(_, verdict)| verdict == Verdict::Unknown));
    });

    let (layout, model) = ("tests/layouts/loop.railml", "case-studies/single-track/old.lts");
    let station = Station::new("stations/junction.csv").table("stations/junction-table.csv");
    for results in
        [verifier.check(layout, None), verifier.explore(model, None, &[]), verifier.interlock(&station)]
    {
        assert!(results.map_or_else(|error| error.is_out_of_time(), |it| !it.all_as_expected()));
    }
    assert!(verifier.routes(layout).unwrap_err().is_out_of_time());
    assert!(verifier.diff(layout, layout).unwrap_err().is_out_of_time());
}

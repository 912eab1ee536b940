//! The RCSD profile and its case study.

use crate::support::{Scratch, assert_snapshot, railverify, read, repository};

fn study(name: &str) -> String {
    read(format!("case-studies/tram/{name}"))
}

#[test]
fn the_tram_site_is_sound_and_short() {
    assert_snapshot("tram_site", &railverify(&["check", "case-studies/tram/site.toml"]).exits(0).stdout);
    assert!(study("tram.toml").lines().count() + study("site.toml").lines().count() < 250);
    assert_snapshot("tram_routes", &railverify(&["routes", "case-studies/tram/site.toml"]).exits(0).stdout);
}

#[test]
fn the_planted_errors_are_found() {
    let check =
        |name| railverify(&["check", &format!("case-studies/tram/planted/{name}.toml")]).exits(1).stdout;
    assert_snapshot("tram_planted", &(check("duplicate-sensor-id") + &check("wrong-association-end")));
}

#[test]
fn derived_routes_pass_the_route_checks() {
    for (kind, layout, count) in
        [("tram.toml", "site.toml", 6), ("railroad/railroad.toml", "railroad/junction.toml", 10)]
    {
        let text = study(layout);
        let bare = text.split("[TramRoute").next().unwrap();
        let scratch = Scratch::with(&[(kind, &study(kind)), (layout, bare)]);
        let routes = scratch.run(&["routes", layout, "--format", "toml"]).exits(0).stdout;
        scratch.write(layout, format!("{bare}\n{routes}"));
        assert_eq!(
            scratch.run(&["check", layout, "--format", "json"]).exits(0).json()["summary"]["routes"],
            count
        );
    }
}

#[test]
fn a_fault_in_the_kind_is_placed_in_the_kind() {
    let kind = study("tram.toml").replace("counter = \"Integer\"", "counter = \"Duration\"");
    let scratch = Scratch::with(&[("tram.toml", &kind), ("site.toml", &study("site.toml"))]);
    assert!(
        scratch.run(&["check", "site.toml"]).exits(1).stdout.contains("\ntram.toml:27: error: TramSensor")
    );
}

#[test]
fn a_layout_has_a_topology() {
    let spec = "use \"std:topology\"; property shape = #Junction(_) == 5 and #Platform1(_) == 5 and #Track(_) == 10;";
    let scratch = Scratch::with(&[("own.props", spec)]);
    let layout = repository().join("case-studies/tram/railroad/junction.toml");
    scratch.run(&["check", layout.to_str().unwrap(), "--spec", "own.props", "--require", "shape"]).exits(0);
}

#[test]
fn what_cannot_be_read_names_the_place() {
    let (kind, site) = (study("tram.toml"), study("site.toml"));
    for (kind, site, place, cause) in [
        (kind.clone(), site.replace("\"tram.toml\"", "\"bus.toml\""), "site.toml:2", "cannot read bus.toml"),
        (kind.clone(), site.replace("delta_s = 1", "delta_s 1"), "site.toml:6", "malformed TOML"),
        (
            kind.clone(),
            site.replace("TramSignal = ", "TramSignl = "),
            "site.toml:6",
            "did you mean `TramSignal`?",
        ),
        (kind.clone(), site.replace("in20 = ", "S20 = "), "site.toml:42", "the name of a TramSignal"),
        (kind.replace("[0..1]", "[0..1"), site.clone(), "tram.toml:6", "expected `]`"),
        (kind.replace("stereotype = \"Segment\"", ""), site.clone(), "tram.toml:3", "no `stereotype`"),
    ] {
        let run = Scratch::with(&[("tram.toml", &kind), ("site.toml", &site)])
            .run(&["check", "site.toml"])
            .exits(2);
        assert!(run.stderr.contains(place) && run.stderr.contains(cause), "{}", run.stderr);
    }
}

#[test]
fn the_profile_is_consistent_and_a_planted_contradiction_is_found() {
    let files = ["case-studies/tram/consistency.props", "case-studies/tram/planted/contradiction.props"];
    let report =
        railverify(&["prove", files[0], files[1], "--timeout", "10m", "--format", "json"]).exits(0).json();
    assert_eq!(report["results"][0]["verdict"], "proved");
    let culprits = serde_json::json!(["point_positions", "some_point", "symmetric_points"]);
    assert_eq!(report["results"][1]["counterexample"]["properties"], culprits);
}

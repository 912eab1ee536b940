//! `interlock` on layouts, and the two files that are written for one.

use serde_json::{Value, json};

use crate::interlock::on_station;
use crate::interlock_exports::harness;
use crate::support::{Scratch, assert_snapshot, read};

/// Writes `plan.csv` and `table.csv`.
fn write_files(scratch: &Scratch, layout: &str) {
    scratch.write("plan.csv", scratch.run(&["import", layout, "--plan"]).exits(0).stdout);
    scratch.write("table.csv", scratch.run(&["routes", layout, "--format", "csv"]).exits(0).stdout);
}

#[test]
fn the_tram_site_goes_from_layout_to_proof_tests_and_controller() {
    let scratch = Scratch::copy_of("case-studies/tram");
    scratch.run(&["interlock", "site.toml", "--certificate", "proof.json"]).exits(0);
    scratch.run(&["recheck", "site.toml", "proof.json"]).exits(0);
    write_files(&scratch, "site.toml");
    assert_snapshot("tram_plan_and_table", &(scratch.read("plan.csv") + "\n" + &scratch.read("table.csv")));
    on_station(&scratch, &["recheck"], &["proof.json"]).exits(0);
    scratch.run(&["export", "controller", "site.toml", "--out", "c"]).exits(0);
    harness(&scratch, &["c/interlocking.c", "c/harness.c"]).exits(0).says(&["tests, 0 failed"]);
}

#[test]
fn a_conflict_that_a_layout_lacks_is_a_hazard_and_a_lost_column_is_bad_input() {
    let scratch = Scratch::copy_of("case-studies/tram");
    scratch.edit(
        "site.toml",
        "{ routeId = \"R2\", kind = \"stopSignal\" }, { routeId = \"R5\"",
        "{ routeId = \"R5\"",
    );
    scratch
        .run(&["interlock", "site.toml"])
        .exits(1)
        .says(&["a collision", "route1 lacks route2 in `conflicts` (site.toml:"]);
    let site = scratch.read("site.toml");
    let kept = site
        .split("routeConflict = [")
        .enumerate()
        .map(|(at, it)| if at == 0 { it } else { it.split_once(']').unwrap().1 });
    scratch.write("site.toml", String::from_iter(kept));
    scratch
        .run(&["interlock", "site.toml"])
        .exits(2)
        .says(&["gives `conflicts` for none of its 6 routes", "--derive conflicts"]);
    scratch
        .run(&["interlock", "site.toml", "--derive", "conflicts"])
        .exits(0)
        .says(&["Derived from the track: `conflicts`"]);
}

/// A switch with a track on each port, and on each track a signal 20 m before a detector.
fn star(switch_type: &str, ports: &[&str]) -> String {
    let geo = json!({"type": "LineString", "coordinates": [[0, 0], [0, 0]]});
    let each = |item: &dyn Fn(&str) -> Value| Value::from_iter(ports.iter().map(|port| item(port)));
    let signalling =
        json!([{"signaling_system": "BAL", "next_signaling_systems": [], "settings": {"Nf": "true"}}]);
    let ends = ports.iter().map(|&port| (port, json!({"track": format!("t{port}"), "endpoint": "END"})));
    json!({
        "version": "3.4.12",
        "track_sections": each(&|it| json!({"id": format!("t{it}"), "length": 500, "slopes": [], "curves": [], "geo": geo})),
        "buffer_stops": each(&|it| json!({"id": format!("b{it}"), "track": format!("t{it}"), "position": 0})),
        "detectors": each(&|it| json!({"id": format!("d{it}"), "track": format!("t{it}"), "position": 400})),
        "signals": each(&|it| json!({"id": format!("s {it}"), "track": format!("t{it}"), "position": 380,
            "direction": "START_TO_STOP", "sight_distance": 400, "logical_signals": signalling})),
        "switches": [{"id": "x", "switch_type": switch_type, "group_change_delay": 0, "ports": Value::from_iter(ends)}],
        "routes": [],
    })
    .to_string()
}

#[test]
fn each_kind_of_switch_keeps_exactly_its_ways() {
    let crosswise = ["A1", "B1", "A2", "B2"];
    for (kind, ports, points, ways) in [
        ("point_switch", &["A", "B1", "B2"][..], 1, 2),
        ("crossing", &crosswise, 0, 2),
        ("single_slip_switch", &crosswise, 2, 3),
        ("double_slip_switch", &crosswise, 4, 4),
    ] {
        let scratch = Scratch::with(&[("star.json", &star(kind, ports))]);
        let found = scratch.run(&["interlock", "star.json", "--format", "json"]).exits(0);
        let found =
            found.says(&["Taken to stand at their nearest detector: s A", "The table is derived"]).json();
        assert_eq!(
            found["summary"],
            json!({"routes": 2 * ways, "signals": ports.len(), "points": points, "sections": ports.len() + 1})
        );
        assert_eq!(found["findings"], json!([]), "{kind}");
        write_files(&scratch, "star.json");
        on_station(&scratch, &["interlock"], &[]).exits(0);
    }
}

#[test]
fn what_a_layout_lacks_is_assumed_aloud() {
    let mut layout: Value = serde_json::from_str(&star("crossing", &["A1", "B1", "A2", "B2"])).unwrap();
    layout["detectors"] = json!([]);
    let scratch = Scratch::with(&[
        ("star.json", &layout.to_string()),
        ("loop.railml", &read("tests/layouts/loop.railml")),
    ]);
    scratch.run(&["interlock", "star.json"]).exits(0).says(&["The layout has no detectors. One is assumed"]);
    assert_snapshot("interlock_railml", &scratch.run(&["interlock", "loop.railml"]).stdout);
    layout["signals"] = json!([]);
    scratch.write("star.json", layout.to_string());
    scratch.run(&["interlock", "star.json"]).exits(1).says(&["vacuous"]);
}

//! `railverify diff`, and `routes` as a job of the gate.

use serde_json::json;

use crate::support::{Run, Scratch, assert_snapshot, read};

fn diff(old: &str, new: &str, flags: &[&str]) -> Run {
    Scratch::with(&[("old", old), ("new", new)]).run(&[&["diff", "old", "new"], flags].concat())
}

fn revised() -> (String, String) {
    let old = read("tests/layouts/loop.railml");
    let new = old
        .replace(r#"id="N1" pos="700""#, r#"id="N1" pos="615""#)
        .replace(r#""500" dir="up""#, r#""500" dir="down""#);
    (old, new)
}

#[test]
fn changes_are_told_in_railway_terms() {
    let (old, new) = revised();
    assert_snapshot("layout_diff", &diff(&old, &new, &[]).exits(1).stdout);
    let report = diff(&new, &old, &["--format", "json"]).exits(1).json();
    assert_eq!((&report["same"], &report["changes"][0]["change"]), (&json!(false), &json!("moved")));
    assert_eq!(report["routes"]["gained"], json!(["A-N2, by main > loop", "N2-east, by loop > main"]));
    let named = new.replace(r#"id="N1" pos"#, r#"id="N1" name="*[x](y)" pos"#);
    diff(&new, &named, &["--format", "markdown"]).exits(1).says(&["### Changes (1)", r"\*\[x\]"]);
}

#[test]
fn a_layout_is_the_same_however_it_is_saved() {
    let old = read("tests/layouts/loop.railml")
        .replace(r#"<openEnd id="east"/>"#, "<openEnd/>")
        .replace("east\"", "N1\"");
    let [first, second] = ["<signal id=\"A\"", "<signal id=\"N1\""]
        .map(|it| old.lines().find(|line| line.contains(it)).unwrap());
    let saved =
        old.replace(first, "@").replace(second, first).replace('@', second).replace("\"700\"", "'700.0'");
    diff(&old, &format!("\u{feff}{}", saved.replace('\n', "\r\n\r\n")), &[])
        .exits(0)
        .says(&["the same layout"]);
}

#[test]
fn formats_are_compared_where_their_ids_agree() {
    let xml = read("tests/acceptance/layouts/distant_33.xml").replace("\"distant\"", "\"main\"");
    let spot = |(id, position): (&str, u32)| json!({"id": id, "track": "t", "position": position, "direction": "START_TO_STOP"});
    let railjson = |last| {
        let (signals, stops) =
            ([("A", 300), ("b", 1500), ("B", last)].map(spot), [("west", 0), ("east", 3000)].map(spot));
        json!({"track_sections": [{"id": "t", "length": 3000}], "signals": signals, "buffer_stops": stops})
            .to_string()
    };
    diff(&xml, &railjson(2700), &[]).exits(0);
    diff(&xml, &railjson(1915), &[]).exits(1).says(&["B moved 785 m"]);
}

#[test]
fn a_change_to_the_declared_table_or_a_broken_network_is_a_change() {
    let old = read("tests/layouts/fork.xml");
    let new = old.replacen("inPosition=\"left\"", "inPosition=\"right\"", 1);
    diff(&old, &new, &[])
        .exits(1)
        .says(&["A-north now sets W1 right (before: sets W1 left)", "[route_switches_right]"]);
    let broken = old.replace("navigability=\"None\"", "navigability=\"Both\"");
    diff(&broken, &old, &[])
        .exits(1)
        .says(&["Fixed findings (1)", "routes are not compared: old has errors"]);
}

#[test]
fn the_gate_shows_a_signal_that_has_moved() {
    let (old, new) = revised();
    let project = Scratch::with(&[
        ("s.railml", &old),
        ("railverify.toml", "[[job]]\nname = 'r'\nrun = 'routes s.railml'"),
    ]);
    project.run(&["gate", "--update"]).exits(0);
    project.run(&["gate", "--format", "junit"]).exits(0);
    project.write("s.railml", new);
    project.run(&["gate"]).exits(1).says(&["-A-N1: from A to N1, 600 m", "+A-N1: from A to N1, 515 m"]);
}

#[test]
fn a_picture_marks_what_changed() {
    let old = crate::support::read("tests/layouts/loop.railml");
    let new = old.replacen("id=\"N1\"", "id=\"N9\"", 1).replacen("id=\"N2\" pos=\"", "id=\"N2\" pos=\"0.", 1);
    let scratch = Scratch::with(&[("old.railml", &old), ("new.railml", &new)]);
    let legend = [">Before<", ">After<", "− removed", "+ added", "~ moved or changed", ">N9<"];
    scratch.run(&["diff", "old.railml", "new.railml", "--format", "svg"]).exits(1).says(&legend);
}

//! An error leaves out only what it touches, and names it; and `--deny-warnings` denies every warning.

use serde_json::{Value, json};

use crate::support::{Scratch, read};

const KIND: &str = "case-studies/tram/tram.toml";

fn edited(file: &str, edits: &[[&str; 2]]) -> Scratch {
    let text = edits.iter().fold(read(file), |text, [old, new]| {
        assert!(text.contains(old), "{file} has no `{old}`");
        text.replacen(old, new, 1)
    });
    Scratch::with(&[(KIND, &read(KIND)), (file, &text)])
}

fn report(file: &str, edits: &[[&str; 2]]) -> Value {
    edited(file, edits).run(&["check", file, "--format", "json"]).json()
}

fn found(report: &Value) -> Vec<String> {
    let name = |finding: &Value| format!("{} {}", finding["rule"], finding["object"]).replace('"', "");
    report["findings"].as_array().unwrap().iter().map(name).collect()
}

#[test]
fn a_known_error_hides_no_fault_elsewhere() {
    let wrong_switch = [r#"switchPosition="straight""#, r#"switchPosition="left""#];
    let no_stop = [r#"<bufferStop id="stop"/>"#, ""];
    let mut cases = Vec::new();
    for known in [r#"ref="c1""#, r#"ref="c2""#, r#"ref="c3""#, r#"ref="c4""#] {
        cases.push(("loop.railml", [known, r#"ref="gone""#], wrong_switch, "route_switches_right A-N1"));
        cases.push(("loop.railml", [known, r#"ref="gone""#], no_stop, "track_ends_closed main"));
    }
    let twin_tracks = [r#"track id="loop""#, r#"track id="main""#];
    cases.extend([
        ("loop.railml", [r#"id="D1""#, r#"id="N2""#], wrong_switch, "route_switches_right A-N1"),
        ("loop.railml", twin_tracks, wrong_switch, "route_switches_right A-N1"),
        ("loop.railml", twin_tracks, [r#"pos="110""#, r#"pos="1100""#], "positions_on_track D1"),
        (
            "fork.xml",
            [r#"length="400""#, r#"length="4OO""#],
            [r#"inPosition="left""#, r#"inPosition="right""#],
            "route_switches_right A-north",
        ),
        (
            "fork.xml",
            [r#"id="D1""#, r#"id="D2""#],
            [r#"inPosition="left""#, r#"inPosition="right""#],
            "route_switches_right A-north",
        ),
        (
            "balloon.json",
            [r#""switch_type": "link""#, r#""switch_type": "joint""#],
            [r#""W1": "A_B2""#, r#""W1": "A_B1""#],
            "route_switches_right home",
        ),
        (
            "balloon.json",
            [r#""id": "S1", "track": "line""#, r#""id": "S1", "track": "lane""#],
            [r#"180.0, "direction": "START_TO_STOP""#, r#"180.0, "direction": "STOP_TO_START""#],
            "routes_start_at_signals home",
        ),
    ]);
    for (file, known, new, finding) in cases {
        let found = found(&report(&format!("tests/layouts/{file}"), &[known, new]));
        assert!(found.iter().any(|each| each == finding), "{known:?} hides {finding}: {found:?}");
    }
    let spare = ["[TramSignal]", "spare = { sensorId = 'S1' }\n[TramSignal]"];
    let wrong_point = [r#""P102", pointState = "STRAIGHT""#, r#""P102", pointState = "LEFT""#];
    let no_conflict = [r#"{ routeId = "R1", kind = "noAllocation" }, "#, ""];
    for (known, new, finding) in [
        (["S21 = {", "S21 = { colour = 1,"], spare, "sensors_on_track spare"),
        (["in20 = {", "in20 = { colour = 1,"], wrong_point, "route_points_set route0"),
        (["S20 = {", "S20 = { colour = 1,"], [r#""S202", "S210""#, r#""S210""#], "routes_drivable route0"),
        ([r#""S210", "S211""#, r#""S210", "S9""#], wrong_point, "route_points_set route0"),
        ([r#""S250", "S251""#, r#""S250", "S9""#], no_conflict, "conflicts_declared route0"),
    ] {
        let found = found(&report("case-studies/tram/site.toml", &[known, new]));
        assert!(found.iter().any(|each| each == finding), "{known:?} hides {finding}: {found:?}");
    }
}

#[test]
fn what_is_left_out_is_named_in_text_json_and_snapshot() {
    let (file, lost) = ("tests/layouts/loop.railml", [r#"<connection id="c3" ref="c4"/>"#, ""]);
    let expected = json!([
        {"object": "N2-east", "because_of": ["loop:end"]},
        {"object": "loop:end", "because_of": []},
    ]);
    assert_eq!(report(file, &[lost])["left_out"], expected);
    assert_eq!(report(file, &[])["left_out"], json!([]));
    let scratch = edited(file, &[lost]);
    let text = scratch.run(&["check", file, "--require", "route_switches_right"]).exits(0).stdout;
    assert!(text.contains("N2-east, because of loop:end") && text.contains("2 objects left out"), "{text}");
    scratch.write(
        "railverify.toml",
        format!("[[job]]\nname = 'loop'\nrun = 'check {file} --skip references_resolve'"),
    );
    scratch.run(&["gate", "--update"]).exits(0);
    assert!(scratch.read("snapshots/loop.snap").contains("N2-east, because of loop:end"));

    let site = report("case-studies/tram/site.toml", &[[r#"e2Exit = "G29.9""#, r#"e2Exit = "S20""#]]);
    let expected =
        json!([{"object": "curve", "because_of": []}, {"object": "route4", "because_of": ["curve"]}]);
    assert_eq!(site["left_out"], expected);
}

#[test]
fn deny_warnings_denies_those_that_are_no_findings() {
    let layout = read("tests/layouts/loop.railml");
    let scratch = Scratch::with(&[
        ("loop.railml", &layout),
        ("empty.railml", "<railml><infrastructure/></railml>"),
        ("unfilled.props", "relation Bridge(b); property p = not Bridge(_);"),
        ("hiding.props", "const s = 1; property p = forall s: Signal(s) -> on(s, _);"),
    ]);
    let russian =
        layout.replace(" encoding=\"UTF-8\"", "").replace("A line with", "Станция с обгонным путём");
    scratch.write("legacy.railml", encoding_rs::WINDOWS_1251.encode(&russian).0);
    for arguments in [
        &["check", "empty.railml"][..],
        &["check", "legacy.railml"],
        &["check", "loop.railml", "--spec", "unfilled.props"],
        &["check", "loop.railml", "--spec", "hiding.props"],
    ] {
        assert!(scratch.run(arguments).exits(0).stderr.contains("warning"), "{arguments:?}");
        let strict = [arguments, &["--deny-warnings"]].concat();
        assert!(scratch.run(&strict).exits(1).stdout.contains("1 warning"), "{arguments:?}");
        let junit = scratch.run(&[&strict[..], &["--format", "junit"]].concat()).exits(1).stdout;
        assert!(junit.contains("<failure"), "{junit}");
    }
}

#[test]
fn a_name_of_the_user_wins_over_one_of_the_library() {
    let spec = "relation unsure(a, b, c); define left_out(s) = Signal(s); define confused = true;
        property no_islands = confused and #{s: left_out(s)} == 4;";
    let file = "tests/layouts/loop.railml";
    let scratch = edited(file, &[[r#"<connection id="c3" ref="c4"/>"#, ""]]);
    scratch.write("own.props", spec);
    let own = scratch.run(&["check", file, "--spec", "own.props", "--format", "json"]).json();
    let plain = scratch.run(&["check", file, "--format", "json"]).json();
    assert_eq!((&own["findings"], &own["left_out"]), (&plain["findings"], &plain["left_out"]));
    let results = own["results"].as_array().unwrap();
    for name in ["no_islands", "std:no_islands"] {
        assert!(results.iter().any(|each| each["claim"] == name && each["verdict"] == "proved"), "{name}");
    }
}

//! `check`, `routes` and `import` on railML and RailJSON.

use serde_json::{Value, json};

use crate::support::{Run, Scratch, assert_snapshot, command, prove, railverify, read, repository};

fn layout(name: &str) -> String {
    read(format!("tests/layouts/{name}"))
}

/// Under a name that says nothing of the format.
fn run(command: &str, content: impl AsRef<[u8]>, spec: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::with(&[("own.props", spec)]);
    scratch.write("station", content);
    let own: &[&str] = if spec.is_empty() { &[] } else { &["--spec", "own.props"] };
    scratch.run(&[&[command, "station"], own, flags].concat())
}

fn report(content: impl AsRef<[u8]>) -> Value {
    run("check", content, "", &["--format", "json"]).json()
}

fn faulty() -> String {
    layout("loop.railml")
        .replace(r#"signal id="A""#, r#"signal id="B""#)
        .replace(r#"pos="110""#, r#"pos="200""#)
}

#[test]
fn findings_give_severity_object_place_and_fix() {
    assert_snapshot("layout_findings", &run("check", faulty(), "", &[]).exits(1).stdout);
    let report = report(faulty());
    let summary = json!({"tracks": 2, "points": 2, "crossings_slips": 0, "signals": 4, "detectors": 1,
        "buffer_stops": 1, "routes": 3, "components": 1});
    assert_eq!(report["summary"], summary);
    let finding = &report["findings"][1];
    let fields = ["severity", "object", "file", "line"].map(|key| finding[key].clone());
    assert_eq!(fields, [json!("error"), json!("A-N1"), json!("station"), json!(38)]);
    assert_eq!(finding["also"][0]["line"], 39);
}

#[test]
fn warnings_fail_the_run_only_when_asked_and_rules_can_be_switched_off() {
    run("check", faulty(), "", &["--skip", "references_resolve"]).exits(0);
    run("check", faulty(), "", &["--skip", "references_resolve", "--deny-warnings"]).exits(1);
    run("check", faulty(), "", &["--skip", "references_resolve,clear_of_switches", "--deny-warnings"])
        .exits(0);
    run("check", faulty(), "", &["--require", "ids_unique", "--deny-warnings"]).exits(0);
    let typo = run("check", faulty(), "", &["--skip", "reference_resolve"]).exits(2);
    assert!(typo.stderr.contains("did you mean `references_resolve`?"), "{}", typo.stderr);
}

#[test]
fn a_spec_adds_rules_over_the_same_facts() {
    let spec = r#"
        property early = forall s, t, p: Signal(s) and at(s, t, p) -> p <= 600000
          warning "{s} stands {p/1000} m along {{{t}}}" fix "Move {s}" "back.";
        property detected = forall t: TrackSection(t) -> exists d: Detector(d) and on(d, t);
        property few_points = #Point(_) <= 1;
        property some_route = Route(_);"#;
    let output = run("check", layout("loop.railml"), spec, &[]).exits(1).stdout;
    assert_snapshot("layout_own_rules", &output);
    let with_use = format!("use \"std:layout\"; {spec}");
    assert_eq!(run("check", layout("loop.railml"), &with_use, &[]).stdout, output);
}

#[test]
fn an_edited_copy_of_the_library_replaces_it() {
    let library = read("properties/layout.props");
    let lenient = library.replace("error per target", "warning per target");
    assert!(run("check", faulty(), &lenient, &[]).exits(0).stdout.contains("0 errors, 2 warnings"));
}

#[test]
fn a_wording_is_checked_like_the_rest_of_a_spec() {
    for (wording, complaint) in [
        (r#"error "{y}""#, "`y` is not a variable"),
        (r#"error per y "x""#, "`y` is not a variable"),
        (r#"warning "{x""#, "never closed"),
        (r#"error "{x/10}""#, "only an int can be divided"),
        ("error", "a message in quotes"),
    ] {
        let run = prove(&format!("relation R(x); property p = forall x: R(x) {wording};"), &[]).exits(2);
        assert!(run.stderr.contains(complaint), "{}", run.stderr);
    }
}

#[test]
fn a_station_can_be_asked_whether_it_is_in_g1() {
    let g1 = ["--spec", "std:topology", "--require", "G1"];
    assert!(run("check", layout("loop.railml"), "", &g1).exits(0).stdout.contains("proved   G1"));
    run("check", layout("fork.xml"), "", &g1).exits(0);
    // Two lines that only cross are two subnets.
    run("check", layout("crossing.xml"), "", &g1).exits(0);
    // G1 has no track that returns to its own junction.
    assert!(run("check", layout("balloon.json"), "", &g1).exits(1).stdout.contains("not in the style G1"));
    // `one_kind` speaks of all nodes, and so must see those of G1 alone.
    let flags = ["check", "tests/layouts/loop.railml", "--spec", "g1.props", "--require", "one_kind,ports"];
    railverify(&flags).exits(0);
    let mixed = "use \"std:topology\"; property p = forall j: Junction(j) <-> Point(j);";
    run("check", layout("loop.railml"), mixed, &["--require", "p"]).exits(0);
    assert_snapshot(
        "layout_topology",
        &run("import", layout("loop.railml"), "", &["--topology"]).exits(0).stdout,
    );
}

#[test]
fn imported_facts_read_back_as_an_architecture() {
    let facts = run("import", faulty(), "", &[]).exits(0).stdout;
    let again = run("check", facts, "use \"std:layout\";", &["--format", "json"]).exits(1).json();
    let counts = |report: &Value| {
        report["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| each["violations"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(counts(&again), counts(&report(faulty())));
}

#[test]
fn slips_of_railml_2_turn_and_plain_crossings_do_not() {
    let crossing = |kind: &str| {
        let stub = |name: &str, ends: [&str; 2]| {
            format!(
                r#"<track id="{name}"><trackTopology><trackBegin pos="0">{}</trackBegin><trackEnd pos="9">{}</trackEnd></trackTopology></track>"#,
                ends[0], ends[1]
            )
        };
        let (west, east) = (
            stub("w", ["<openEnd/>", r#"<connection id="a" ref="b"/>"#]),
            stub("e", [r#"<connection id="d" ref="c"/>"#, "<openEnd/>"]),
        );
        format!(
            r#"<infrastructure><tracks>{west}{east}<track id="t"><trackTopology><trackBegin pos="0"><openEnd/></trackBegin>
            <trackEnd pos="9"><openEnd/></trackEnd><connections><crossing id="X" pos="4" type="{kind}">
            <connection id="b" ref="a" orientation="incoming"/><connection id="c" ref="d" orientation="outgoing"/>
            </crossing></connections></trackTopology></track></tracks></infrastructure>"#
        )
    };
    for (kind, ways, junctions) in
        [("simpleCrossing", 2, 0), ("simpleSwitchCrossing", 3, 2), ("doubleSwitchCrossing", 4, 2)]
    {
        let spec = format!(
            "use \"std:topology\"; property junctions = #Junction(_) == {junctions};
            property ways = #passage(_, _) == 2 * ({ways} + 2);"
        );
        run("check", crossing(kind), &spec, &["--deny-warnings", "--skip", "G1"]).exits(0);
    }
}

#[test]
fn routes_of_railjson_2_follow_their_paths() {
    let old = |path: &str| {
        let route = format!(
            r#""routes": [{{"id": "r", "entry_point": {{"id": "D1", "type": "Detector"}}, "exit_point": {{"id": "D3", "type": "Detector"}},
            "path": [{{"track": {{"id": "line", "type": "TrackSection"}}, "direction": "START_TO_STOP"}}, {path}]}}], "unread": ["#
        );
        let spec = r#"property round = route_passes("r", "D2");"#;
        run("check", layout("balloon.json").replace(r#""routes": ["#, &route), spec, &[])
    };
    old(r#"{"track": "out"}, {"track": "back"}"#).exits(0);
    assert!(old(r#"{"track": "back"}"#).exits(1).stdout.contains("1 error"));
    // This path never leaves its first track.
    assert!(old(r#"{"track": "line"}"#).exits(1).stdout.contains("[routes_reach_exit]"));
}

#[test]
fn routes_over_a_railml_2_crossing_conflict_however_it_is_written() {
    let open = "<openEnd/>";
    let track = |name: &str, [begin, end]: [&str; 2], crossing: &str| {
        format!(
            r#"<track id="{name}"><trackTopology><trackBegin pos="0">{begin}</trackBegin><trackEnd pos="9">{end}</trackEnd>
            <connections>{crossing}</connections></trackTopology><signal id="S{name}" pos="1" dir="up"/></track>"#
        )
    };
    let crossed = |name: &str, [a, b, c, d]: [u8; 4]| {
        let crossing = format!(
            r#"<crossing id="X{name}" pos="4"><connection id="{a}" ref="{b}" orientation="incoming"/>
            <connection id="{c}" ref="{d}" orientation="outgoing"/></crossing>"#
        );
        track(name, [open; 2], &crossing)
    };
    let on_both_tracks = [crossed("a", [1, 2, 3, 4]), crossed("b", [2, 1, 4, 3])].concat();
    let one_after_another = [
        track("w", [open, r#"<connection id="2" ref="1"/>"#], ""),
        crossed("a", [1, 2, 3, 4]),
        crossed("b", [4, 3, 5, 6]),
        track("e", [r#"<connection id="6" ref="5"/>"#, open], ""),
    ];
    for (tracks, pairs) in
        [(on_both_tracks, "1 conflicting pair."), (one_after_another.concat(), "2 conflicting pairs.")]
    {
        let file = format!("<infrastructure><tracks>{tracks}</tracks></infrastructure>");
        run("check", &file, "", &["--deny-warnings"]).exits(0);
        let table = run("routes", &file, "", &[]).exits(0).stdout;
        assert!(table.contains(pairs), "{table}");
    }
}

#[cfg(unix)]
#[test]
fn a_layout_that_can_be_read_only_once_has_its_picture() {
    use std::io::Write;
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(layout("loop.railml").as_bytes()).unwrap();
    drop(writer);
    let mut check = command(repository(), &["check", "/dev/stdin", "--format", "html"]);
    assert!(Run::of(check.stdin(reader)).exits(0).stdout.contains("<svg"));
}

#[test]
fn routes_are_derived_from_main_signals() {
    assert_snapshot("layout_routes", &run("routes", layout("loop.railml"), "", &[]).exits(0).stdout);
    let table = run("routes", layout("fork.xml"), "", &["--format", "json"]).exits(0).json();
    assert_eq!(table["routes"][0]["positions"], json!([{"point": "W1", "position": "left"}]));
    let conflicts =
        json!([{"route": "A-stop_s", "kind": "noAllocation"}, {"route": "P-west", "kind": "stopSignal"}]);
    assert_eq!(table["routes"][0]["conflicts"], conflicts);
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_findings() {
    let (clean, expected) = (faulty(), report(faulty()));
    let utf16: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(report(utf16), expected);
    for text in [
        format!("\u{feff}  {clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace("<track", "<rail:track").replace("</track", "</rail:track"),
        clean.replace(r#"id="W1""#, r#"vendor:id="other" id='&#87;1'"#),
    ] {
        assert_eq!(report(text), expected);
    }
}

#[test]
fn malformed_files_name_the_place() {
    let (xml, json) = (layout("loop.railml"), layout("balloon.json"));
    for (text, place, cause) in [
        (xml.replace("</signals>\n", "</signal>\n"), "station:24", "malformed XML"),
        (xml.replace(r#"pos="700""#, "pos=700"), "station:22", "malformed XML"),
        (xml.replace(r#"pos="700""#, r#"pos="7" pos="8""#), "station:22", "duplicated attribute"),
        (xml.replace("</railml>", ""), "station:3", "before <railml> is closed"),
        (xml.clone() + "<more/>", "station:47", "second root"),
        ("<a>".repeat(2000), "station:1", "limit of 1000"),
        ("\n<html/>".into(), "station:2", "not railML"),
        (json.replace("310.0}", "310.0,}"), "station:6", "malformed JSON"),
        (json.replace("310.0}", "\"long\"}"), "station:6", "not RailJSON"),
        (json.replace("\"back\", \"length\"", "7, \"length\""), "station:6", "expected a string"),
        (json[..20].into(), "station:2", "malformed JSON"),
    ] {
        let stderr = run("check", text, "", &[]).exits(2).stderr;
        assert!(stderr.contains(place) && stderr.contains(cause), "{place}: {stderr}");
    }
}

#[test]
fn entities_are_never_resolved() {
    let doctype = r#"<!DOCTYPE railml SYSTEM "absent.dtd" [<!ENTITY x SYSTEM "other.txt">]><railml"#;
    let declared = layout("loop.railml").replace("<railml", doctype);
    let scratch = Scratch::with(&[("other.txt", "private words"), ("unused.xml", &declared)]);
    scratch.run(&["check", "unused.xml"]).exits(0);
    for used in [declared.replace("\"D1\"", "\"&x;\""), declared.replace("<tracks>", "<tracks>&x;")] {
        scratch.write("used.xml", used);
        let run = scratch.run(&["check", "used.xml"]).exits(2);
        assert!(run.stderr.contains("`&x;`") && !run.stderr.contains("private"), "{}", run.stderr);
    }
}

#[test]
fn a_file_with_any_one_line_lost_is_read_or_refused() {
    for name in ["loop.railml", "fork.xml", "balloon.json"] {
        let text = layout(name);
        for lost in text.lines() {
            let run = run("import", text.replacen(lost, "", 1), "", &["--topology"]);
            assert!(matches!(run.code, 0 | 2) && !run.stderr.contains("panicked"), "{lost}: {}", run.stderr);
        }
    }
}

#[test]
fn findings_keep_their_lines_and_severities_in_the_formats_for_ci() {
    let annotations = run("check", faulty(), "", &["--format", "github"]).exits(1).stdout;
    assert!(annotations.contains("::error file=station,line=38,"), "{annotations}");
    assert!(annotations.contains("::warning file=station,line=25,"), "{annotations}");
}

//! `std:signalling`, and rules that follow the track.

use itertools::Itertools;
use serde_json::json;

use crate::support::{Run, Scratch, read};

/// The findings of the library that each must give, and pairs of a text of `halt.xml` and its replacement.
const FAULTS: &[(&str, &[&str])] = &[
    ("", &[]),
    ("lengths_known trap", &[r#"id="trap" length="100""#, r#"id="trap""#]),
    (
        "sections_long_enough d6",
        &[r#""link" pos="50""#, r#""link" pos="95""#, r#""east" pos="100""#, r#""east" pos="15""#],
    ),
    ("signals_have_detectors A", &[r#"pos="1710""#, r#"pos="1751""#]),
    (
        "signals_have_detectors a, detector_between_signals a, mains_have_distants a, mains_have_distants A",
        &[r#""distant""#, r#""main""#],
    ),
    ("room_to_brake A", &[r#"pos="700""#, r#"pos="910""#]),
    (
        "mains_have_distants N1, mains_have_distants N2",
        &[r#""A"><isTrainMovementSignal type="distant"/>"#, r#""A"><isSpeedSignal/>"#],
    ),
    ("facing_points_clear N2", &[r#""il_N2" function="exit""#, r#""il_N2" function="entry""#]),
    (
        "overlaps_fit N1, table_has_overlaps A-N1",
        &[
            r#""main" pos="800""#,
            r#""main" pos="960""#,
            r#""main" pos="810""#,
            r#""main" pos="970""#,
            r#"<hasOverlap ref="o1"/>"#,
            "",
            r#"<hasOverlap ref="o2"/>"#,
            "",
        ],
    ),
    ("overlaps_long_enough A-N1", &[r#"<overlap id="o1">"#, r#"<overlap id="o1"><isLimitedBy ref="d4"/>"#]),
    (
        "flanks_protected W1",
        &[
            r#""main" pos="100" applicationDirection="reverse""#,
            r#""main" pos="100" applicationDirection="normal""#,
            r#"id="r6" navigability="Both""#,
            r#"id="r6" navigability="AB""#,
        ],
    ),
    ("flank_switches_set N1-to", &[r#"<additionalRelation ref="trapped"/>"#, ""]),
    ("table_has_conflicts A-N1", &["<conflictingRoutes>", "<!--", "</conflictingRoutes>", "-->"]),
    (
        "table_conflicts_mutual A-N2",
        &[r#"<conflictingRoute id="c2">"#, "<!--", "</conflictingRoutes>", "--></conflictingRoutes>"],
    ),
    ("table_has_sections A-N1", &["<tvdSections>", "<!--", "</tvdSections>", "-->"]),
];

fn check(edits: &[&str], spec: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::with(&[("halt.xml", &read("tests/layouts/halt.xml")), ("own.props", spec)]);
    edits.chunks(2).for_each(|pair| scratch.edit("halt.xml", pair[0], pair[1]));
    scratch.run(
        &[
            &["check", "halt.xml", "--spec", if spec.is_empty() { "std:signalling" } else { "own.props" }],
            flags,
        ]
        .concat(),
    )
}

/// Each with its reason and its example.
fn rules() -> Vec<[String; 3]> {
    let library = read("properties/signalling.props");
    let rule = |(why, example, property): (&str, &str, &str)| {
        let name = property.strip_prefix("property ")?.split(' ').next();
        let comments = [why.strip_prefix("// Why: "), example.strip_prefix("// Example: ")];
        Some([name, comments[0], comments[1]].map(|part| part.expect("a rule has both comments").to_owned()))
    };
    library.lines().tuple_windows().filter_map(rule).collect()
}

#[test]
fn each_fault_of_design_gives_its_findings_and_no_other() {
    let names = rules().into_iter().map(|[name, ..]| name).collect_vec();
    let wrong = FAULTS.iter().filter_map(|&(expected, edits)| {
        let report = check(edits, "", &["--format", "json", "--require", &names.join(",")]).json();
        let findings = report["findings"].as_array().unwrap().iter();
        let found =
            findings.map(|it| ["rule", "object"].map(|key| it[key].as_str().unwrap()).join(" ")).join(", ");
        (found != expected).then(|| format!("{edits:?} gives {found}\n"))
    });
    assert_eq!(wrong.collect::<String>(), "");
    for name in names {
        assert!(FAULTS.iter().any(|fault| fault.0.contains(&name)), "no fault breaks {name}");
    }
}

#[test]
fn the_table_in_the_manual_is_that_of_the_library() {
    let table =
        rules().iter().map(|[name, why, example]| format!("| `{name}` | {why} | {example} |\n")).join("");
    assert!(read("docs/signalling.md").contains(&table), "docs/signalling.md lacks:\n{table}");
}

#[test]
fn a_threshold_can_be_set_to_any_distance() {
    check(&[], "", &["--deny-warnings", "--set", "min_facing=300"]).exits(0);
    check(&[], "", &["--deny-warnings", "--set", "min_facing=301"])
        .exits(1)
        .says(&["Move the signal 1 m back"]);
    let far = [
        r#"id="west" length="2000""#,
        r#"id="west" length="9000""#,
        r#""west" pos="2000""#,
        r#""west" pos="9000""#,
    ];
    check(&far, "", &["--set", "min_facing=8000"]).says(&["A is only 7300 m before the facing switch W1"]);
    let own = "property p = forall s, w, d: facing_ahead(s, w, d) -> d > 8000000 warning \"{s} {w} {d}\";";
    check(&far, own, &[]).says(&["A W1 7300000"]);
}

#[test]
fn what_is_derived_from_the_network_is_stated_as_facts() {
    let spec = r#"
        property distances = ahead("A", "N2", 1100000) and ahead("A", "W3", 1300000) and not ahead("A", "a", _)
          and facing_ahead("A", "W2", 1200000) and not facing_ahead("A", "W3", _) and section_length("d1", "d3", 380000)
          and not section_length("d2", "d3", _);
        property sections = #Section(_) == 7 and in_section("W2", "T2") and #section_limit("T3", _) == 3;
        property signals = signal_type("n", "distant") and signal_function("N1", "exit") and braking("a", "A", 120, 555556);
        property track = point_faces("W3", "east", "down") and speed_limit("west", "up", 0, 2000000, 120)
          and point_branch("W1", "left", "loop") and flank("W3", "link", "W2") and drivable("trap", "up") and not drivable("trap", "down");"#;
    check(&[], spec, &[]).exits(0);
}

#[test]
fn a_rule_with_nothing_to_check_says_so() {
    let spec = "property slips = forall w: Slip(w) -> false; property points = forall w, e: Point(w) and leg(w, e) -> leg(_, e);";
    let flags = |format| ["--require", "slips,points,routes_reach_exit", "--format", format];
    check(&[], spec, &flags("text"))
        .exits(0)
        .says(&["1 rule had nothing to check:\n    slips\n", "proved   points"]);
    check(&[], spec, &flags("html")).exits(0).says(&["nothing to check", "the 3 objects"]);
    let report = check(&[], spec, &flags("json")).json();
    let results =
        report["results"].as_array().unwrap().iter().map(|it| json!([it["verdict"], it["checked"]]));
    assert_eq!(results.collect_vec(), [json!(["proved", 5]), json!(["proved", 0]), json!(["proved", 3])]);
}

#[test]
fn many_findings_of_one_kind_are_one() {
    let detectors = (0..30).map(|at| json!({"id": format!("d{at}"), "track": "t", "position": 200 + at}));
    let layout =
        json!({"track_sections": [{"id": "t", "length": 100}], "detectors": detectors.collect_vec()});
    let report = Scratch::with(&[("l.json", &layout.to_string())])
        .run(&["check", "l.json", "--format", "json"])
        .json();
    let finding =
        report["findings"].as_array().unwrap().iter().find(|it| it["rule"] == "positions_on_track").unwrap();
    assert_eq!((&report["errors"], finding["also"].as_array().unwrap().len()), (&json!(1), 29));
}

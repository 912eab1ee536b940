//! `railverify explore`.

mod assertions;

use serde_json::json;

use crate::support::{Run, Scratch, assert_snapshot, railverify, read};

const OLD: &str = "case-studies/single-track/old.lts";
const NEW: &str = "case-studies/single-track/new.lts";

fn explore(content: &str, flags: &[&str]) -> Run {
    Scratch::with(&[("test.lts", content)]).run(&[&["explore", "test.lts"], flags].concat())
}

#[test]
fn the_single_track_line_has_the_sizes_that_ltsa_gives() {
    let cases = [
        (OLD, "LINE", 100, 236, 0),
        (OLD, "CONTROL", 28, 28, 0),
        (NEW, "UNCORRECTED", 60, 126, 1),
        (NEW, "LINE", 56, 120, 0),
        (NEW, "CONTROL", 18, 18, 0),
    ];
    for (file, process, states, transitions, code) in cases {
        let arguments =
            ["explore", file, "--process", process, "--check", "deadlock,error", "--format", "json"];
        let json = railverify(&arguments).exits(code).json();
        assert_eq!(
            (&json["states"], &json["transitions"]),
            (&json!(states), &json!(transitions)),
            "{process}"
        );
    }
}

#[test]
fn the_uncorrected_line_deadlocks_once_t1_leaves() {
    let arguments = ["explore", NEW, "--process", "UNCORRECTED"];
    assert_snapshot("explore_deadlock", &railverify(&arguments).exits(1).stdout);
    let json = railverify(&[&arguments[..], &["--format", "json"]].concat()).json();
    let claims: Vec<_> = json["results"].as_array().unwrap().iter().map(|result| &result["claim"]).collect();
    assert_eq!(claims, ["no deadlock", "no error", "progress"]);
    assert_eq!(json["results"][0]["counterexample"]["trace"], json!(["t1.a.leave"]));
}

#[test]
fn a_timetable_that_the_line_refuses_is_reported_with_the_step_and_the_component() {
    railverify(&["explore", OLD, "--process", "LINE", "--timetable", "TIMETABLE"]).exits(0);
    // Now t2 arrives while t1 still stands on the main track of A.
    let hasty = read(OLD).replace("t1.a.deviation -> t2.a.enter", "t2.a.enter -> t1.a.deviation");
    for (flags, claim) in
        [(&["--process", "CONTROL"][..], 0), (&["--process", "LINE", "--timetable", "TIMETABLE"], 3)]
    {
        let result =
            &explore(&hasty, &[flags, &["--format", "json"]].concat()).exits(1).json()["results"][claim];
        let reason = result["reason"].as_str().unwrap();
        assert!(
            reason.starts_with("Step 2")
                && reason.ends_with("t2.a.enter, is refused by a:STATION_A in MAIN."),
            "{reason}"
        );
        let counterexample = &result["counterexample"];
        assert_eq!(counterexample["refused_step"], 2);
        assert_eq!(
            counterexample["refusals"][0]["refused_by"],
            json!([{"component": "a:STATION_A", "state": "MAIN"}])
        );
    }
}

#[test]
fn a_refused_branch_is_found_though_the_timetable_has_another_way_on() {
    let model = "LINE = (go -> back -> LINE). PLAN = (go -> (back -> PLAN | go -> PLAN)). ||CONTROL = (LINE || PLAN).";
    explore(model, &[]).exits(0);
    let run = explore(model, &["--timetable", "PLAN"]).exits(1);
    assert!(run.stdout.contains("Step 2, go, is refused by LINE in LINE/go."), "{}", run.stdout);
}

#[test]
fn errors_starvation_and_unchecked_formulas_are_shown() {
    let model =
        "SIGNAL = (red -> green -> SIGNAL | fault -> DARK | green -> SIGNAL), DARK = (flicker -> DARK).
        property ORDER = (red -> green -> ORDER).
        progress GO = {green}
        progress TYPO = {gren}
        fluent LIT = <green, red>
        assert SOMETIMES = []<>LIT
        ||SYSTEM = (SIGNAL || ORDER).";
    assert_snapshot("explore_error_and_progress", &explore(model, &["--minimise"]).exits(1).stdout);
}

#[test]
fn a_misspelt_local_process_is_an_error_state_with_a_warning() {
    let run = explore(
        "STATION = (enter -> ASTATIONRAIL),\nSTATIONRAIL = (leave -> STATION).",
        &["--format", "json"],
    )
    .exits(1);
    assert!(
        run.stderr.contains("test.lts:1:21") && run.stderr.contains("did you mean `STATIONRAIL`?"),
        "{}",
        run.stderr
    );
    assert_eq!(run.json()["results"][1]["counterexample"]["trace"], json!(["enter"]));
}

#[test]
fn limits_give_unknown() {
    for flags in [["--max-states", "1000"], ["--timeout", "50ms"]] {
        let arguments = ["explore", "benches/philosophers.lts", "--process", "TABLE(30)", "--format", "json"];
        let json = railverify(&[&arguments[..], &flags].concat()).exits(3).json();
        assert_eq!(json["states"], json!(null));
        for result in json["results"].as_array().unwrap() {
            assert!(
                result["verdict"] == "unknown" && result["reason"].as_str().unwrap().contains(flags[0]),
                "{result}"
            );
        }
    }
}

#[test]
fn results_and_state_numbers_do_not_depend_on_the_threads() {
    let model = read("benches/philosophers.lts").replace("I == 0", "I < 0");
    let scratch = Scratch::with(&[("table.lts", &model)]);
    let outputs = ["1", "2", "5"].map(|jobs| {
        let run = scratch.run(&[
            "explore",
            "table.lts",
            "--process",
            "TABLE(8)",
            "--aut",
            "table.aut",
            "--jobs",
            jobs,
        ]);
        (run.exits(1).stdout, std::fs::read(scratch.path("table.aut")).unwrap())
    });
    assert!(outputs[0].0.contains("Nothing can happen after 8 actions"), "{}", outputs[0].0);
    assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2]);
}

#[test]
fn a_process_is_exported_and_imported_as_aut() {
    let scratch = Scratch::with(&[
        ("test.lts", "const N = 1 P = (a[N] -> h -> (b -> P | c -> ERROR))\\{h}."),
        ("other.lts", "import Q = \"p.aut\" ||S = x:Q."),
    ]);
    scratch.run(&["explore", "test.lts", "--set", "N=7", "--minimise", "--aut", "p.aut"]).exits(1);
    let expected = "des (0, 4, 3)\n(0, \"a.7\", 1)\n(1, \"b\", 0)\n(1, \"c\", 2)\n(2, \"ERROR\", 2)\n";
    assert_eq!(scratch.read("p.aut"), expected);
    let json = scratch.run(&["explore", "other.lts", "--format", "json"]).exits(1).json();
    assert_eq!(json["results"][1]["counterexample"]["trace"], json!(["x.a.7", "x.c"]));
}

#[test]
fn every_error_state_of_an_aut_file_is_an_error() {
    let aut = "des (0, 3, 3)\n(0, a, 2)\n(1, ERROR, 1)\n(2, ERROR, 2)";
    let scratch = Scratch::with(&[("p.lts", "import P = \"p.aut\""), ("p.aut", aut)]);
    scratch.run(&["explore", "p.lts", "--check", "error"]).exits(1);
    scratch.run(&["explore", "p.lts", "--check", "deadlock"]).exits(0);
}

#[test]
fn bad_usage_is_explained() {
    let cases: [(&str, &[&str], &str); 5] = [
        ("LINE = STOP.", &["--process", "line"], "did you mean `LINE`?"),
        ("LINE = STOP.", &["--process", "LINE(1)"], "takes 0 arguments"),
        ("LINE = STOP.", &["--set", "N=1"], "no such constant"),
        ("LINE = STOP.", &["--aut", "./test.lts"], "would overwrite"),
        ("// nothing", &[], "defines no process"),
    ];
    for (model, flags, cause) in cases {
        let run = explore(model, flags).exits(2);
        assert!(run.stderr.contains(cause) && run.stdout.is_empty(), "{}", run.stderr);
    }
}

#[test]
fn a_model_saved_on_windows_gives_the_same_result() {
    let model = "// Gare\nVOIE = (entrée -> STOP).\n";
    let windows = model.replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = windows.chars().map(|c| c as u8).collect();
    for bytes in [utf16, latin1] {
        let scratch = Scratch::with(&[]);
        scratch.write("test.lts", bytes);
        assert_eq!(scratch.run(&["explore", "test.lts"]).exits(1).stdout, explore(model, &[]).stdout);
    }
}

#[test]
fn a_progress_property_whose_premise_cannot_happen_is_pointed_out() {
    let model = |premise| format!("P = (ask -> go -> P).\nprogress SERVED = if {{{premise}}} then {{go}}");
    let note = "No action after the `if` of SERVED is visible in P";
    assert!(explore(&model("aks"), &[]).exits(0).stdout.contains(note));
    assert!(!explore(&model("ask"), &[]).exits(0).stdout.contains(note));
}

#[test]
fn each_property_has_a_claim_of_its_own_after_those_on_the_whole() {
    let door = read("tests/acceptance/gate/door.lts");
    let results = |model: &str| {
        let json = explore(model, &["--check", "error", "--format", "json"]).exits(1).json();
        let row = |it: &serde_json::Value| json!([it["claim"], it["part_of"], it["counterexample"]["trace"]]);
        json!(json["results"].as_array().unwrap().iter().map(row).collect::<Vec<_>>())
    };
    let expected = |door| {
        json!([
            ["no error", null, ["x"]],
            ["property KNOWN", "no error", ["x"]],
            ["property DOOR", "no error", door]
        ])
    };
    assert_eq!(results(&door), expected(json!(null)));
    let broken = door.replace("open -> close -> A", "open -> open -> A");
    assert_eq!(results(&broken), expected(json!(["go", "open", "open"])));
}

#[test]
fn a_property_that_checks_nothing_is_a_reservation() {
    let model = |parts: &str| {
        format!(
            "P = (a -> b -> P). property AB = (a -> b -> AB). property ANY = (a -> ANY).
            ||HIDDEN = (P)\\{{a, b}}. ||INNER = (AB)\\{{b}}. ||S = ({parts})."
        )
    };
    let cases = [
        ("P || ANY", "property AB is not checked, since S does not compose it"),
        ("P || ANY || AB", "property ANY can never be violated"),
        ("P || x:AB", "property AB shares no action with the rest of S"),
        ("HIDDEN || AB || ANY", "property ANY shares no action with the rest of S"),
        ("P || x:INNER", "property AB shares no action with the rest of S"),
    ];
    for (parts, warning) in cases {
        let run = explore(&model(parts), &["--format", "sarif"]);
        assert!(run.stderr.contains(warning) && run.stdout.contains(warning), "{parts}: {}", run.stderr);
    }
    for parts in ["P || AB", "P || INNER", "x:P || x:INNER"] {
        let said = explore(&model(parts), &[]).stderr;
        assert!(!said.contains("AB is not") && !said.contains("AB shares"), "{parts}: {said}");
    }
}

#[test]
fn a_bare_i_is_an_action_in_a_file_of_ltsa_and_is_never_guessed_where_it_is_shared() {
    let run = railverify(&["explore", "tests/acceptance/aut/visible-i.lts", "--check", "deadlock"]).exits(1);
    assert!(run.stderr.contains("its `i` is read as an action"), "{}", run.stderr);
    let scratch = Scratch::with(&[
        ("shared.lts", &read("tests/acceptance/aut/visible-i.lts")),
        ("alone.lts", "import P = \"visible-i.aut\" Q = (a -> Q). ||C = (P || Q)."),
    ]);
    for aut in ["des (0, 2, 2)\n(0, i, 1)\n(1, a, 0)", "des (0, 2, 2)\n(0, i, 1)\n(1, \"a\", 0)"] {
        scratch.write("visible-i.aut", aut);
        assert!(scratch.run(&["explore", "shared.lts"]).exits(2).stderr.contains("visible-i.aut:2"));
        scratch.run(&["explore", "shared.lts", "--aut-i", "action"]).exits(1);
        scratch.run(&["explore", "shared.lts", "--aut-i", "silent"]).exits(0);
        assert!(scratch.run(&["explore", "alone.lts"]).exits(0).stderr.contains("read as the silent action"));
    }
}

#[test]
fn termination_and_the_alphabet_survive_an_aut_file() {
    let imports = "import E = \"ENDS.aut\" import B = \"BLOCKS.aut\" RISK = (a -> RISK | b -> ERROR). ||S = (B || RISK).";
    let scratch =
        Scratch::with(&[("a.lts", &read("tests/acceptance/aut/round-trip.lts")), ("b.lts", imports)]);
    for process in ["ENDS", "BLOCKS"] {
        scratch.run(&["explore", "a.lts", "-p", process, "--aut", &format!("{process}.aut")]);
    }
    assert_eq!(scratch.read("ENDS.aut"), "des (0, 2, 3)\n(0, \"a\", 1)\n(2, \"END\", 1)\n");
    for process in ["E", "S"] {
        scratch.run(&["explore", "b.lts", "-p", process, "--check", "deadlock,error"]).exits(0);
    }
}

#[test]
fn minimising_keeps_termination_and_an_open_choice() {
    for name in ["minimal-end", "minimal-end-primitive"] {
        railverify(&["explore", &format!("tests/acceptance/fltl/{name}.lts")]).exits(0);
    }
    let model = read("tests/acceptance/fltl/minimise-not-equivalent.lts");
    for (flag, states) in [("--minimise=observational", 4), ("--minimise", 3)] {
        assert_eq!(explore(&model, &[flag, "--format", "json"]).json()["minimal"]["states"], states);
    }
    assert_eq!(explore(&format!("{model} minimal ||C = (P)."), &["--format", "json"]).json()["states"], 3);
}

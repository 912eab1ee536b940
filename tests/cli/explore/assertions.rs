//! `--assert`, for `explore` and `update`.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use super::{NEW, OLD, explore};
use crate::support::{Run, Scratch, assert_snapshot, railverify, read, repository};

const FOLDER: &str = "tests/acceptance/fltl";

fn result<'a>(json: &'a Value, claim: &str) -> &'a Value {
    json["results"].as_array().unwrap().iter().find(|result| result["claim"] == claim).expect(claim)
}

/// Gives the number of rows. Each has a file, a process, an assertion, and its verdicts with and without fairness.
fn assert_table(folder: &Path, name: &str) -> usize {
    let table = std::fs::read_to_string(folder.join(name)).unwrap();
    let rows = table.lines().skip(1).map(|row| row.split('\t').collect_vec()).collect_vec();
    for ((file, process), rows) in rows.iter().into_group_map_by(|row| (row[0], row[1])) {
        let path = folder.join(file);
        let arguments =
            ["explore", path.to_str().unwrap(), "-p", process, "--assert", "all", "--format", "json"];
        for (column, flags) in [(3, &[][..]), (4, &["--unfair"])] {
            let json = railverify(&[&arguments[..], flags].concat()).json();
            for row in &rows {
                assert_eq!(
                    result(&json, &format!("assert {}", row[2]))["verdict"],
                    row[column],
                    "{row:?} {flags:?}"
                );
            }
        }
    }
    rows.len()
}

#[test]
fn every_convention_has_its_expected_verdicts() {
    assert_eq!(assert_table(&repository().join(FOLDER), "expected.tsv"), 81);
}

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn the_assertions_of_the_fsp_corpus_give_what_ltsa_gives() {
    let corpus = std::env::var("RAILVERIFY_CORPUS").expect("RAILVERIFY_CORPUS is set");
    assert_eq!(assert_table(&Path::new(&corpus).join("fsp"), "assertions.tsv"), 36);
}

#[test]
fn without_the_flag_a_warning_says_how_to_check() {
    let model = read(format!("{FOLDER}/violated.lts"));
    let run = explore(&model, &[]).exits(0);
    assert!(run.stderr.contains("1 assertion was not checked") && run.stderr.contains("--assert all"));
    assert!(run.stdout.contains("not checked: assert NO_B"), "{}", run.stdout);
    let run = explore(&model, &["--assert", "NO_B", "--format", "json"]).exits(1);
    assert_eq!((&run.json()["not_checked"], run.stderr.as_str()), (&json!([]), ""));
    assert_eq!(result(&run.json(), "assert NO_B")["counterexample"], json!({"trace": ["a", "b"]}));
}

#[test]
fn a_violation_shows_the_fluents_at_each_step() {
    let model = "range T = 1..2 set Ins = {t[T].enter}
        TRAIN = (enter -> (leave -> TRAIN | fail -> DEAD)), DEAD = (wait -> DEAD). ||LINE = (t[T]:TRAIN).
        fluent ON[i:T] = <t[i].enter, t[i].leave>
        assert ONE = []!(ON[1] && ON[2])
        assert CLEARS(I=1) = [](ON[I] -> <>!ON[I])
        assert ENTERS = <>Ins
        assert TYPO = []!t[1].fial";
    let flags = ["--check", "error", "--assert", "all", "--assert", "CLEARS(2)"];
    let run = explore(model, &flags).exits(1);
    assert_snapshot("explore_assertions", &run.stdout);
    assert!(run.stderr.contains("assert TYPO names t.1.fial, which LINE does not have"), "{}", run.stderr);
    let json = explore(model, &[&flags[..], &["--format", "json"]].concat()).json();
    let one = result(&json, "assert ONE");
    assert_eq!(one["counterexample"]["fluents"], json!([["ON[1]"], ["ON[1]", "ON[2]"]]));
    let definition =
        "assert ONE = [] !(ON[1] && ON[2]) where fluent ON[i:T] = < t[i].enter, t[i].leave >; range T = 1..2";
    assert_eq!(one["definition"], definition);
}

#[test]
fn a_constraint_refuses_what_an_ltl_property_reports() {
    let json = |name: &str, code| {
        let path = format!("{FOLDER}/{name}.lts");
        railverify(&["explore", &path, "--check", "deadlock,error", "--format", "json"]).exits(code).json()
    };
    let constrained = json("constraint", 0);
    assert_eq!((&constrained["states"], &constrained["transitions"]), (&json!(1), &json!(1)));
    assert_eq!(result(&json("ltl-property", 1), "property NO_B")["counterexample"]["trace"], json!(["b"]));
}

#[test]
fn a_faulty_formula_is_an_error_only_where_it_is_used() {
    let cases = [
        ("assert A = []!LITT fluent LIT = <a, b>", "did you mean `LIT`?"),
        ("assert A = []F[3] fluent F[i:1..2] = <a, b>", "there is no fluent `F[3]`"),
        ("assert A = []F fluent F = <a, {a, b}>", "both true and false"),
        ("assert A = (a -> b -> a)", "put brackets"),
        ("assert A = [](a && )", "expected a formula"),
        ("assert A = []F fluent F = <a>", "the actions that make it false"),
        ("assert A = !A", "unfolds more than"),
        ("assert A = a assert A = b", "defined twice"),
        ("assert B = a", "has no `assert A`"),
    ];
    for (formulas, cause) in cases {
        let model = format!("P = (a -> b -> P). {formulas}");
        explore(&model, &[]).exits(0);
        let run = explore(&model, &["--assert", "A"]).exits(2);
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }
    assert!(explore("P = (a -> P).", &["--assert", "all"]).exits(2).stderr.contains("it has no assertions"));
}

#[test]
fn an_automaton_that_explodes_gives_unknown() {
    let model = "range R = 1..40 P = (a[R] -> P | b[R] -> P).
        assert WIDE = exists [i:R] (<>a[i] && <>b[i])
        assert HUGE = forall [i:1..9999][j:1..99] X (a[i] || X b[j])";
    for (name, timeout) in [("WIDE", "1s"), ("HUGE", "200ms")] {
        let json = explore(model, &["--assert", name, "--unfair", "--timeout", timeout, "--format", "json"])
            .exits(3)
            .json();
        assert_eq!(result(&json, &format!("assert {name}"))["verdict"], "unknown");
    }
}

#[test]
fn a_search_that_was_cut_short_can_refute_but_not_prove() {
    let model =
        "P = C[0], C[i:0..999] = (up[i] -> C[(i+1)%1000]). assert EARLY = []!up[5] assert LATE = []!up[900]
        assert LIVE = []<>up[0]";
    let json =
        explore(model, &["--assert", "all", "--max-states", "100", "--format", "json"]).exits(1).json();
    let verdicts =
        ["EARLY", "LATE", "LIVE"].map(|name| result(&json, &format!("assert {name}"))["verdict"].clone());
    assert_eq!(verdicts, ["refuted", "unknown", "unknown"]);
}

/// From AWAY, the way home is over the bridge, or longer by the ford. The gate is open on one trip in two.
fn trip(assertion: &str, flags: &[&str]) -> Run {
    let line = "LINE = HOME, HOME = ({go, open, shut, rest} -> HOME | leave -> AWAY), AWAY = (bridge -> HOME | ford -> wade -> HOME).
        set All = {go, open, shut, rest, leave, bridge, ford, wade} fluent OPEN = <open, shut>";
    let old = format!("{line} C = (open -> leave -> bridge -> shut -> leave -> bridge -> C) + All.");
    let new = format!("{line} C = (rest -> C) + All. assert A = {assertion}");
    let scratch =
        Scratch::with(&[("old.lts", &old), ("new.lts", &new), ("mine.lts", "STATE5 = (bridge -> END).")]);
    scratch.run(
        &[&["update", "old.lts", "new.lts", "-p", "C", "--plant", "LINE", "--assert", "A"], flags].concat(),
    )
}

#[test]
fn a_transitional_timetable_keeps_within_an_assertion_whose_fluents_come_from_the_history() {
    let timetables = |assertion: &str| {
        let json = trip(assertion, &["--format", "json"]).exits(0).json();
        json!([2, 5].map(|state| {
            json["states"][state].get("reason").unwrap_or(&json["states"][state]["transitional"])
        }))
    };
    assert_eq!(timetables("[](bridge -> OPEN)"), json!([["bridge"], ["ford", "wade"]]));
    let none = "no way to the new controller keeps within assert A";
    assert_eq!(timetables("[]({bridge, ford} -> OPEN)"), json!([["bridge"], none]));
    // The new controller never opens the gate, so it keeps this; but not if it takes over with the gate open.
    assert_eq!(timetables("[](rest -> !OPEN)"), json!([["bridge", "shut"], ["bridge"]]));
    let run = trip("[](bridge -> OPEN)", &["--transitional", "mine.lts"]).exits(1);
    assert!(run.stdout.contains("Step 1, bridge, violates assert A."), "{}", run.stdout);
    assert!(trip("<>bridge", &[]).exits(2).stderr.contains("is no safety formula"));
}

#[test]
fn the_case_study_shunts_only_while_the_line_is_clear() {
    railverify(&["explore", NEW, "-p", "CONTROL", "--check", "deadlock", "--assert", "all", "--unfair"])
        .exits(0);
    let line = railverify(&["explore", NEW, "-p", "LINE", "--assert", "all"]).exits(1);
    line.says(&[
        "proved   assert ONE_ON_LINE",
        "proved   assert SHUTTLES",
        "Action 8, t2.a.shunt",
        "ON_LINE[t1]",
    ]);
    let lengths = |flags: &[&str]| {
        let arguments = ["update", OLD, NEW, "-p", "CONTROL", "--plant", "LINE", "--format", "json"];
        let json = railverify(&[&arguments[..], flags].concat()).exits(0).json();
        let states = json["states"].as_array().unwrap().iter();
        states.map(|state| state["transitional"].as_array().map(Vec::len)).collect_vec()
    };
    let both = lengths(&[]).into_iter().zip(lengths(&["--assert", "CALM_SHUNTING"])).enumerate();
    let changed =
        both.filter(|(_, (free, calm))| free != calm).map(|(state, (_, calm))| (state, calm.unwrap()));
    assert_eq!(changed.collect_vec(), [(7, 2), (18, 7), (19, 6), (20, 5)]);
}

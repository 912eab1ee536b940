//! `interlock` on stations in CSV.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::support::{Run, Scratch, assert_snapshot, read};

pub const STATIONS: &str = "tests/acceptance/stations";
const FILES: [&str; 3] = ["plan.csv", "--table", "table.csv"];

pub fn station_in(folder: &Path, name: &str) -> Scratch {
    let [plan, table] = ["", "-table"].map(|suffix| read(folder.join(format!("{name}{suffix}.csv"))));
    Scratch::with(&[("plan.csv", &plan), ("table.csv", &table)])
}

pub fn station(name: &str) -> Scratch {
    station_in(Path::new(STATIONS), name)
}

/// `command`, the two files, and then `flags`.
pub fn on_station(scratch: &Scratch, command: &[&str], flags: &[&str]) -> Run {
    scratch.run(&[command, &FILES, flags].concat())
}

fn interlock(scratch: &Scratch, flags: &[&str]) -> Run {
    on_station(scratch, &["interlock"], flags)
}

pub fn delete(scratch: &Scratch, route: &str, column: &str, entry: &str) {
    let table = scratch.read("table.csv");
    let at = table.lines().next().unwrap().split(',').position(|name| name == column);
    let row = |line: &str| {
        let is_meant =
            |place, word| line.starts_with(&format!("{route},")) && Some(place) == at && word == entry;
        let cells = line.split(',').enumerate();
        cells.map(|(place, cell)| cell.split(' ').filter(|&word| !is_meant(place, word)).join(" ")).join(",")
    };
    scratch.write("table.csv", table.lines().map(row).join("\n"));
}

pub fn deletions(folder: &Path, name: &str) -> Vec<Vec<String>> {
    let text = read(folder.join(format!("{name}-deletions.tsv")));
    text.lines().skip(1).map(|line| line.split('\t').map_into().collect()).collect()
}

/// Every seventh of the answers, or all with `RAILVERIFY_ALL_DELETIONS`.
#[test]
fn each_deletion_is_safe_or_has_its_shortest_run_and_is_blamed() {
    let stride = if std::env::var_os("RAILVERIFY_ALL_DELETIONS").is_some() { 1 } else { 7 };
    for name in ["junction", "loop", "terminus"] {
        let rows = deletions(Path::new(STATIONS), name);
        for (row, (release, column)) in
            rows.iter().cartesian_product([("whole", 3), ("sectional", 4)]).step_by(stride)
        {
            let scratch = station(name);
            delete(&scratch, &row[0], &row[1], &row[2]);
            let run = interlock(&scratch, &["--release", release, "--format", "json"]);
            let result = &run.exits(i32::from(row[column] != "safe")).json()["results"][0];
            if row[column] == "safe" {
                assert_eq!(result["verdict"], "proved");
                continue;
            }
            let found = &result["counterexample"];
            assert_eq!(found["events"].as_array().unwrap().len().to_string(), row[column], "{name} {row:?}");
            assert_eq!(found["shortest"], true);
            let blame = ["route", "column", "entry"].map(|key| found["blame"][0][key].as_str().unwrap());
            assert_eq!(blame, row[..3]);
        }
    }
}

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn corpus_stations_are_decided_and_their_deletions_are_found() {
    let folder = PathBuf::from(std::env::var_os("RAILVERIFY_CORPUS").unwrap()).join("stations");
    let length = |scratch: &Scratch| {
        let found = interlock(scratch, &["--format", "json", "--timeout", "10m"]).exits(1).json();
        found["results"][0]["counterexample"]["events"].as_array().unwrap().len()
    };
    let stride = if std::env::var_os("RAILVERIFY_ALL_DELETIONS").is_some() { 1 } else { 12 };
    for name in ["drain", "gretz-armainvilliers"] {
        interlock(&station_in(&folder, name), &[]).exits(0).says(&["proved   no hazard"]);
        for row in deletions(&folder, name).iter().rev().step_by(stride) {
            let scratch = station_in(&folder, name);
            delete(&scratch, &row[0], &row[1], &row[2]);
            assert!(length(&scratch) <= row[3].parse::<usize>().unwrap(), "{name} {row:?}");
        }
    }
    assert_eq!(length(&station_in(&folder, "swtbahn-full")), 5);
}

#[test]
fn a_run_is_told_in_words() {
    let scratch = station("junction");
    delete(&scratch, "S1-e3", "clear", "X");
    assert_snapshot("interlock_collision", &interlock(&scratch, &[]).exits(1).stdout);
    let scratch = station("junction");
    delete(&scratch, "S4-w2", "points", "P2=reverse");
    let found = interlock(&scratch, &["--format", "json"]).exits(1).json();
    assert_eq!(found["results"][0]["counterexample"]["hazard"], "run-through");
    assert_eq!(
        found["results"][0]["counterexample"]["events"][2],
        serde_json::json!(["front", "UpBranch", "P2"])
    );
    assert_eq!(found["findings"][0]["fix"], "put P2=reverse in `points`");
}

#[test]
fn every_format_has_the_verdict_and_points_at_the_row() {
    let scratch = station("junction");
    delete(&scratch, "S1-e3", "conflicts", "S2-w2");
    for format in ["sarif", "junit", "github", "markdown", "html"] {
        interlock(&scratch, &["--format", format]).exits(1).says(&[
            "no hazard",
            "a collision",
            "S1-e3 lacks S2-w2",
        ]);
    }
    interlock(&scratch, &["--format", "github"])
        .says(&["::error file=table.csv,line=3,", "::warning file=table.csv,line=3,"]);
}

#[test]
fn differences_from_the_plan_are_warnings() {
    let scratch = station("loop");
    scratch.edit("table.csv", "A-N2 B-M1 M1-west", "N1-east B-M1 M1-west");
    scratch.edit("table.csv", "P2 TE,B-M1 B-M2 N2-east", "P2 TE,B-M1 B-M2 N2-east A-N1");
    scratch.edit("table.csv", "P1=reverse,P1 TW", "P1=reverse,P1 TW T2");
    interlock(&scratch, &[]).exits(0).says(&[
        "table.csv:2: A-N1 lacks A-N2 in `conflicts`, though A-N2 has it [one_way_conflict]",
        "A-N1 has N1-east in `conflicts`, and they share nothing [extra_conflict]",
        "M2-west has T2 in `clear`, and does not run into it [extra_section]",
        "M2-west is entered by no train: a train at M2 occupies T2, which is in `clear`",
    ]);
}

#[test]
fn a_station_where_no_train_moves_is_not_proved() {
    let scratch = station("junction");
    scratch.write("table.csv", "route,from,to,points,clear,conflicts\n");
    interlock(&scratch, &[])
        .exits(1)
        .says(&["vacuous  no hazard", "from S1 to e1 and e3, and no route does"]);
    scratch.write("table.csv", "route,from,to,points,clear,conflicts\nr,S1,e1,,DownIn,\n");
    interlock(&scratch, &[]).exits(1).says(&["vacuous  no hazard", "r is entered by no train"]);
}

#[test]
fn files_are_read_as_spreadsheets_save_them() {
    let (clean, saved) = (station("terminus"), station("terminus"));
    for name in ["plan.csv", "table.csv"] {
        let text = saved
            .read(name)
            .replace("normal", "Normal")
            .replace(",track,", ",TRACK,")
            .replace("route,", "Route,");
        let rows =
            text.lines().map(|line| line.split(',').rev().map(|cell| format!("\"{cell} \"")).join(";"));
        saved
            .write(name, format!("\u{feff}Terminus, stage 2;;\r\n;;\r\n{}\r\n", rows.format(";\r\n;;;\r\n")));
    }
    assert_eq!(interlock(&saved, &[]).exits(0).stdout, interlock(&clean, &[]).stdout);
    clean.edit("table.csv", "conflicts", "conflicts,Remarks");
    interlock(&clean, &[]).exits(0).says(&["These columns of the control table are not read: `Remarks`."]);
}

#[test]
fn bad_input_names_the_file_the_row_and_the_cause() {
    for (file, old, new, line, cause) in [
        (
            "plan.csv",
            "P1,point,a b c",
            "P1,point,a b",
            3,
            "a point is at 3 different joints, and `P1` is at 2",
        ),
        ("plan.csv", "P1,point", "P1,switch", 3, "unknown kind `switch`"),
        ("plan.csv", "b e1", "a e1", 4, "`DownIn`, `P1` and `DownMain` all meet at the joint `a`"),
        ("plan.csv", "UpOut,", "UpMain,", 10, "two rows are called `UpMain`"),
        ("plan.csv", "a P1", "w1 P1", 11, "`w1`, which is no joint of `P1`"),
        ("plan.csv", "g X", "a P1", 12, "`S1` and `S2` govern the same move"),
        ("plan.csv", "S1,", "A,track,x y,Z\nB,track,y x,Z\nR,signal,x A,\nS1,", 12, "closed ring"),
        ("table.csv", ",conflicts", ",blocks", 1, "has no column `conflicts`"),
        ("table.csv", "P1 DownMain", "P1 Downmain", 2, "did you mean `DownMain`?"),
        ("table.csv", "P1=normal", "P1=normal P1=reverse", 2, "asks both positions of `P1`"),
        ("table.csv", "P1=normal", "P1=left", 2, "has `P1=left` in `points`"),
        ("table.csv", "P1=normal", "X=normal", 2, "`X` in `points`, which is no point"),
        ("table.csv", "S1,e3", "S1,d", 3, "`d` in `to`, which is no signal or end of the line"),
        ("table.csv", "S1-e1 S2-w2", "S1-e1,S2-w2", 3, "more cells than the header"),
        ("table.csv", "S1-e1 S2-w2", "\"S1-e1 S2-w2", 3, "a quote in this row is not closed"),
    ] {
        let scratch = station("junction");
        scratch.edit(file, old, new);
        interlock(&scratch, &[]).exits(2).says(&[&format!("{file}:{line}:"), cause]);
    }
    let scratch = station("junction");
    scratch.run(&["interlock", "plan.csv"]).exits(2).says(&["--table"]);
    scratch.run(&["interlock", "table.csv", "--table", "plan.csv"]).exits(2).says(&["no header of a plan"]);
    let rows = (0..30).map(|number| format!("r{number},S9,e1,,,\n")).join("");
    scratch.write("table.csv", format!("route,from,to,points,clear,conflicts\n{rows}"));
    interlock(&scratch, &[]).exits(2).says(&["errors on the lines 2, 3,", "30 and 31"]);
}

#[test]
fn a_certificate_holds_for_its_station_only() {
    let scratch = station("loop");
    interlock(&scratch, &["--certificate", "proof.json"]).exits(0);
    let recheck = |flags: &[&str]| on_station(&scratch, &["recheck"], &[&["proof.json"], flags].concat());
    recheck(&[]).exits(0).says(&["established no hazard (proved)"]);
    recheck(&["--release", "sectional"]).exits(1).says(&["keeps clause"]);
    recheck(&["--solver", "echo sat"]).exits(1).says(&["answers \"sat"]);
    let proof = scratch.read("proof.json");
    for (old, new, obligation) in [
        ("\"clauses\":[", "\"clauses\":[[-1],", "holds at the start"),
        ("\"clauses\":[", "\"clauses\":[[-2],", "keeps clause 1"),
        ("\"clauses\":[", "\"clauses\":[[0],", "each number is defined"),
        ("A-N1 set", "A-N9 set", "has no variable"),
        ("\"proved\"", "\"vacuous\"", "but it is proved"),
    ] {
        scratch.write("proof.json", proof.replacen(old, new, 1));
        recheck(&[]).exits(1).says(&[obligation]);
    }
    let mut deep: serde_json::Value = serde_json::from_str(&proof).unwrap();
    let invariant = &mut deep["claims"][0]["evidence"]["invariant"];
    let last = 1 + invariant["variables"].as_array().unwrap().len();
    invariant["gates"] = (last..last + 200_001).map(|earlier| vec![earlier]).collect();
    scratch.write("proof.json", deep.to_string());
    recheck(&[]).exits(1).says(&["nested within the limit"]);
    scratch.write(
        "proof.json",
        format!("{}\"clauses\":[]}}}}}}]}}", proof.split("\"clauses\"").next().unwrap()),
    );
    recheck(&[]).exits(1).says(&["is no hazard where the invariant holds"]);
    scratch.write("proof.json", &proof);
    delete(&scratch, "A-N1", "conflicts", "B-M1");
    recheck(&[]).exits(1).says(&["`grant A-N1` keeps clause"]);
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_confirms_the_invariant_of_a_station_and_of_no_other() {
    let scratch = station("junction");
    interlock(&scratch, &["--certificate", "proof.json"]).exits(0);
    on_station(&scratch, &["recheck"], &["proof.json", "--solver", "cvc5"]).exits(0);
    delete(&scratch, "S1-e3", "conflicts", "S2-w2");
    on_station(&scratch, &["recheck"], &["proof.json", "--solver", "cvc5"]).exits(1).says(&["\"sat\""]);
}

#[test]
fn the_gate_sees_any_change_to_a_station_but_the_order_of_its_rows() {
    let scratch = station("junction");
    scratch.write(
        "railverify.toml",
        "[[job]]\nname = \"junction\"\nrun = \"interlock plan.csv --table table.csv\"\n",
    );
    scratch.run(&["gate", "--update"]).exits(0);
    let table = scratch.read("table.csv");
    let (header, rows) = table.split_once('\n').unwrap();
    scratch.write("table.csv", format!("{header}\n{}", rows.lines().rev().join("\n")));
    scratch.run(&["gate"]).exits(0);
    delete(&scratch, "S1-e1", "conflicts", "S1-e3");
    scratch.run(&["gate"]).exits(1).says(&["one_way_conflict"]);
    delete(&scratch, "S1-e1", "clear", "P1");
    scratch.run(&["gate", "--update"]).exits(1).says(&["a collision"]);
}

//! `export tests`, `export controller` and `export aiger`.

use std::path::Path;
use std::process::Command;

use crate::interlock::{STATIONS, delete, deletions, on_station, station};
use crate::support::{Run, Scratch, assert_snapshot};

/// Compiles with warnings as errors, and runs.
pub fn harness(scratch: &Scratch, sources: &[&str]) -> Run {
    let flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-o", "harness"];
    Run::of(Command::new("cc").current_dir(scratch.path("")).args(flags).args(sources)).exits(0);
    Run::of(&mut Command::new(scratch.path("harness")))
}

#[test]
fn tests_set_run_and_release_each_route_and_show_each_entry() {
    let scratch = station("junction");
    let text = on_station(&scratch, &["export", "tests"], &["--format", "text"]).exits(0);
    let text = text.says(&["28 tests. They catch 20 of the 20 deletions"]).stdout;
    assert_snapshot("interlock_tests", text.split("S1-e3 is set").next().unwrap());
    scratch.edit("table.csv", "UpOut,S2-w2\n", "UpOut,S2-w2 S4-w2\n");
    let suite = on_station(&scratch, &["export", "tests"], &[]).exits(0).says(&["20 of the 21"]).json();
    assert_eq!(
        suite["unshown"],
        serde_json::json!([{"route": "S4-w2", "column": "conflicts", "entry": "S4-w2"}])
    );
    let step = &suite["tests"][0]["steps"][2];
    assert_eq!(step["inputs"]["passed"][0], "S1");
    assert_eq!(
        step["outputs"],
        serde_json::json!({"clear": [], "reverse": [], "set": ["S1-e1"], "held": ["P1", "DownMain"]})
    );
    on_station(&scratch, &["export", "tests"], &["--format", "csv"]).says(&[
        "\n\"S1-e1 is set, run and released\",2,the points arrive,,,,DownIn,,,S1,,S1-e1,P1 DownMain\n",
    ]);
}

#[test]
fn the_harness_passes_its_controller_and_fails_one_that_lacks_an_entry() {
    let scratch = station("terminus");
    on_station(&scratch, &["export", "controller"], &["--out", "good", "--release", "sectional"]).exits(0);
    harness(&scratch, &["good/interlocking.c", "good/harness.c"]).exits(0).says(&["129 tests, 0 failed"]);
    for (column, entry) in [("points", "P=normal"), ("clear", "Bay1"), ("conflicts", "X3-w1")] {
        let mutant = station("terminus");
        delete(&mutant, "H-z1", column, entry);
        on_station(&mutant, &["export", "controller"], &["--out", ".", "--release", "sectional", "--force"])
            .exits(0);
        mutant.write("harness.c", scratch.read("good/harness.c"));
        harness(&mutant, &["interlocking.c", "harness.c"])
            .exits(1)
            .says(&[&format!("FAILED H-z1 waits for {entry}")]);
    }
}

#[test]
fn a_table_that_is_not_proved_gets_no_controller_unless_forced() {
    let scratch = station("junction");
    delete(&scratch, "S1-e3", "conflicts", "S2-w2");
    on_station(&scratch, &["export", "controller"], &["--out", "c"])
        .exits(1)
        .says(&["a collision", "--force"]);
    assert!(!scratch.path("c").exists());
    on_station(&scratch, &["export", "controller"], &["--force"]).exits(0).says(&["#define IL_PROVED 0"]);
}

#[test]
fn names_stay_text_in_c() {
    let scratch = Scratch::with(&[
        ("plan.csv", "id,kind,at,section\nA*/,track,w a,\nA/*,track,a e,\n\"%s\"\"\\??/é\",signal,a A/*,\n"),
        ("table.csv", "route,from,to,points,clear,conflicts\n/* STATION */,\"%s\"\"\\??/é\",e,,A/*,\n"),
    ]);
    let program = on_station(&scratch, &["export", "controller"], &[]).exits(0).stdout;
    scratch.write("all.c", program.replace("signals[own->passed]] = true", "signals[own->passed]] = false"));
    harness(&scratch, &["all.c"])
        .exits(1)
        .says(&["FAILED /* STATION */ is set", "step 1: %s\"\\??/é should be clear"]);
}

#[test]
#[ignore = "needs berkeley-abc"]
fn berkeley_abc_gives_the_same_verdicts_and_lengths() {
    for row in deletions(Path::new(STATIONS), "junction").iter().step_by(4) {
        let scratch = station("junction");
        delete(&scratch, &row[0], &row[1], &row[2]);
        on_station(&scratch, &["export", "aiger"], &["--release", "sectional", "--out", "model.aig"])
            .exits(0);
        let (engine, answer) = match &*row[4] {
            "safe" => ("pdr", "Property proved".into()),
            length => ("bmc3", format!("was asserted in frame {length}.")),
        };
        let script = format!("read model.aig; {engine}");
        Run::of(Command::new("berkeley-abc").current_dir(scratch.path("")).args(["-c", &script]))
            .says(&[&answer]);
    }
}

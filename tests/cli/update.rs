//! `railverify update`, on the single-track line.

use serde_json::{Value, json};

use crate::support::{Run, Scratch, assert_snapshot, railverify, read, repository};

/// A copy of the case study.
fn study() -> Scratch {
    let scratch = Scratch::with(&[]);
    for name in ["old.lts", "new.lts", "figure-6.lts"] {
        scratch
            .write(name, std::fs::read(repository().join("case-studies/single-track").join(name)).unwrap());
    }
    scratch
}

fn update(scratch: &Scratch, flags: &[&str]) -> Run {
    scratch.run(&[&["update", "old.lts", "new.lts", "--process", "CONTROL"], flags].concat())
}

fn edit(scratch: &Scratch, name: &str, change: impl Fn(String) -> String) {
    scratch.write(name, change(scratch.read(name)));
}

fn states_with(json: &Value, key: &str) -> Vec<usize> {
    let states = json["states"].as_array().unwrap().iter().enumerate();
    states.filter(|(_, state)| state[key].as_bool().unwrap()).map(|(number, _)| number).collect()
}

#[test]
fn states_0_to_6_are_updatable_and_none_is_weakly_so() {
    let json = update(&study(), &["--format", "json"]).exits(0).json();
    assert_eq!(states_with(&json, "updatable"), Vec::from_iter(0..=6));
    assert_eq!(states_with(&json, "weakly_updatable"), [0; 0]);
    for (number, state) in json["states"].as_array().unwrap().iter().enumerate().skip(7) {
        assert_eq!(state["witness"]["history"].as_array().unwrap().len(), number);
        assert_eq!(
            (&state["witness"]["refused_step"], state.get("transitional")),
            (&json!(7), Some(&Value::Null))
        );
    }
}

#[test]
fn swapping_two_steps_makes_state_7_updatable() {
    let scratch = study();
    edit(&scratch, "old.lts", |old| {
        old.replace("t2.a.leaveshunt -> t1.b.enter", "t1.b.enter -> t2.a.leaveshunt")
    });
    assert_eq!(
        states_with(&update(&scratch, &["--format", "json"]).exits(0).json(), "updatable"),
        Vec::from_iter(0..=7)
    );
}

#[test]
fn transitional_timetables_are_the_shortest() {
    let table = read("case-studies/single-track/transitional.tsv");
    let scratch = study();
    for controller in ["CONTROL", "TIMETABLE"] {
        let arguments =
            ["update", "old.lts", "new.lts", "--process", controller, "--plant", "LINE", "--format", "json"];
        let json = scratch.run(&arguments).exits(0).json();
        let found = json["states"].as_array().unwrap().iter().map(|state| {
            let plant = state["plant"].as_array().unwrap()[..4]
                .iter()
                .map(|component| component["state"].as_str().unwrap());
            let (length, to) = match state["transitional"].as_array() {
                Some(steps) => (steps.len().to_string(), state["transitional_to"][0].to_string()),
                None => ("none".into(), "-".into()),
            };
            format!("{}\t{}\t{length}\t{to}", state["state"], Vec::from_iter(plant).join("\t"))
        });
        let expected = table.lines().skip(1).map(|row| row.rsplit_once('\t').unwrap().0);
        assert_eq!(Vec::from_iter(found), Vec::from_iter(expected), "{controller}");
    }
}

#[test]
fn the_whole_report_refuses_figure_6_at_its_third_step() {
    let run = update(&study(), &["--plant", "LINE", "--reorder", "--transitional", "figure-6.lts"]).exits(1);
    assert!(
        run.stdout.contains("Step 3, t1.b.leave, is refused by t1:TRAIN(0) in B_TO_B."),
        "{}",
        run.stdout
    );
    assert_snapshot("update_single_track", &run.stdout);
}

#[test]
fn what_is_written_is_fsp_that_verifies() {
    let scratch = study();
    update(&scratch, &["--plant", "LINE", "--reorder", "--write", "found.lts"]).exits(0);
    let json = update(&scratch, &["--plant", "LINE", "--transitional", "found.lts", "--format", "json"])
        .exits(0)
        .json();
    assert_eq!(json["results"].as_array().unwrap().len(), 22);

    let found = scratch.read("found.lts");
    edit(&scratch, "old.lts", |old| old.replace("(LINE || TIMETABLE)", "(LINE || REORDERED)") + &found);
    scratch.run(&["explore", "old.lts", "--process", "LINE", "--timetable", "REORDERED"]).exits(0);
    let json = update(&scratch, &["--format", "json"]).exits(0).json();
    assert_eq!(
        (states_with(&json, "updatable"), &json["old"]["states"]),
        (Vec::from_iter(0..=8), &json!(28))
    );
}

#[test]
fn a_transitional_timetable_must_start_end_and_arrive() {
    let repaired_figure =
        "MINE = (t2.a.enter -> t2.a.shunt -> t1.switchtoA -> t1.b.leave -> t1.a.enter -> t1.a.deviation).";
    let cases = [
        ("15", "MINE = (t2.a.enter -> t2.a.shunt -> t1.switchtoA -> STOP).", 0, "takes over in its state 8"),
        ("15", repaired_figure, 0, "takes over in its state 11"),
        ("15", "MINE = (t2.a.enter -> END).", 1, "no state of the new controller fits"),
        (
            "15",
            "MINE = (t2.a.enter -> (t2.a.shunt -> END | t2.a.leave -> END)).",
            1,
            "Step 2, t2.a.leave, is refused",
        ),
        ("7", "MINE = (t2.a.shunt -> t2.a.leaveshunt -> MINE).", 1, "loop for ever"),
        ("9", "MINE = (t1.b.leavedeviation -> END).", 1, "It cannot start"),
        ("28", "MINE = END.", 2, "its states are 0 to 27"),
    ];
    let scratch = study();
    for (from, timetable, code, said) in cases {
        scratch.write("mine.lts", timetable);
        let run =
            update(&scratch, &["--plant", "LINE", "--transitional", "mine.lts", "--from", from]).exits(code);
        assert!((run.stdout + &run.stderr).contains(said), "{timetable}");
    }
}

#[test]
fn branching_controllers_get_witnesses_of_both_kinds_and_a_doubtful_state_asks_for_a_mapping() {
    let plant = "GATE = SHUT, SHUT = ({left, right} -> OPEN), OPEN = (close -> SHUT | left -> OPEN | pass -> OPEN).\n";
    let old = "PLAN = (left -> L | right -> pass -> M), L = (left -> close -> PLAN | pass -> M), M = (close -> PLAN).
        ||PLANT = GATE. ||CONTROL = (PLANT || PLAN).";
    let new = "PLAN = (left -> pass -> close -> PLAN | right -> pass -> pass -> close -> PLAN) + {on, off}.
        LAMP = OFF, OFF = (on -> ON), ON = (off -> OFF). ||PLANT = (GATE || LAMP). ||CONTROL = (PLANT || PLAN).";
    let scratch =
        Scratch::with(&[("old.lts", &format!("{plant}{old}")), ("new.lts", &format!("{plant}{new}"))]);
    let maps = ["LAMP=ON if GATE=SHUT", "LAMP=OFF if 1", "LAMP=OFF if 3"].map(|rule| ["--map", rule]);
    let flags = [&["--plant", "PLANT", "--explain"], maps.as_flattened()].concat();
    assert_snapshot("update_branching", &update(&scratch, &flags).exits(3).stdout);
    assert!(
        update(&scratch, &["--plant", "PLANT", "--map", "LAMP=OF"]).exits(2).stderr.contains("did you mean")
    );
    assert!(
        update(&scratch, &["--plant", "PLANT", "--reorder"]).exits(2).stderr.contains("state 0 has a choice")
    );
}

#[test]
fn a_limit_gives_unknown() {
    let json = update(&study(), &["--max-states", "20", "--format", "json"]).exits(3).json();
    assert_eq!((&json["states"], &json["results"][0]["verdict"]), (&json!([]), &json!("unknown")));
    // The controllers fit, but the 56 states of the new line do not.
    let json =
        update(&study(), &["--plant", "LINE", "--max-states", "40", "--format", "json"]).exits(3).json();
    assert_eq!(
        (states_with(&json, "definition_1").len(), &json["states"][7]["undecided"]),
        (7, &json!(true))
    );
    assert_eq!(states_with(&json, "updatable"), [0; 0]);
}

fn on_the_line(old: &str, new: &str, flags: &[&str]) -> Run {
    let [old, new] = [old, new].map(|name| format!("tests/acceptance/update/{name}.lts"));
    railverify(&[&["update", &old, &new, "--process", "CONTROL", "--plant", "LINE"], flags].concat())
}

#[test]
fn a_state_is_not_updatable_with_a_train_in_a_loop_that_is_gone() {
    let json = on_the_line("loop", "loop-forgotten", &["--format", "json"]).exits(0).json();
    assert_eq!(
        (states_with(&json, "updatable"), states_with(&json, "definition_1")),
        (vec![0, 1, 2], vec![0, 1, 2, 3])
    );
    assert_eq!(json["states"][3]["objection"], "the new plant cannot have STATION in LOOP");
    assert!(
        json["notes"][0].as_str().unwrap().contains("still has loop and unloop, which the new LINE has lost")
    );
}

#[test]
fn nothing_hands_over_to_a_controller_that_its_plant_refuses() {
    let run = on_the_line("loop", "loop-refused", &["--transitional", "tests/acceptance/update/enter.lts"])
        .exits(1);
    assert_snapshot("update_refused", &run.stdout);
    let json = on_the_line("loop", "loop-refused", &["--new-process", "TIMETABLE", "--format", "json"])
        .exits(1)
        .json();
    assert_eq!(json["results"][0]["counterexample"]["trace"], json!(["leave", "enter"]));
    assert!(
        json["states"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["transitional"].is_null() && it["updatable"] == false)
    );
}

#[test]
fn the_new_controller_starts_only_where_the_train_is() {
    let json = on_the_line("shuttle", "shuttle-from-b", &["--format", "json"]).exits(0).json();
    assert_eq!((states_with(&json, "updatable"), states_with(&json, "definition_1")), (vec![], vec![0]));
    assert_eq!(json["states"][0]["transitional_to"], json!([1]));
}

#[test]
fn a_dropped_component_can_be_ignored() {
    let station = "STATION = (go -> STATION). CONTROL = (on -> go -> off -> CONTROL).";
    let old = format!("{station} LAMP = (on -> off -> LAMP). ||LINE = (STATION || LAMP).");
    let scratch = Scratch::with(&[("old.lts", &old), ("new.lts", &format!("{station} ||LINE = (STATION)."))]);
    let updatable = |flags: &[&str]| {
        states_with(
            &update(&scratch, &[&["--plant", "LINE", "--format", "json"], flags].concat()).json(),
            "updatable",
        )
    };
    assert_eq!((updatable(&[]), updatable(&["--ignore", "LAMP"])), (vec![0], vec![0, 1, 2]));
}

#[test]
fn a_long_cycle_on_a_plant_of_one_state_gives_a_report_of_linear_size() {
    let model = "LINE = (step -> LINE). CONTROL = C[0], C[i:0..9999] = (step -> C[(i+1)%10000]).";
    let run =
        update(&Scratch::with(&[("old.lts", model), ("new.lts", model)]), &["--plant", "LINE"]).exits(0);
    assert!(
        run.stdout.contains("STATE777 = END.  // to new state 0 or 1 or")
            && run.stdout.contains("or 777 or 9990 others")
    );
    assert!(run.stdout.len() < 200 * 10_000, "{}", run.stdout.len());
}

//! A check that is taken away, weakened or hidden behind a known failure fails the gate.

use crate::support::{Run, Scratch, read};

/// A project of one job, whose gate passes.
fn project(run: &str, refuted: &str, files: &[(&str, &str)]) -> Scratch {
    let project = Scratch::with(files);
    project.write("railverify.toml", format!("[[job]]\nname = 'j'\nrun = '{run}'\nrefuted = [{refuted}]\n"));
    project.run(&["gate", "--update"]).exits(0);
    project
}

/// The gate's run with one edit, which is then undone.
#[track_caller]
fn with(project: &Scratch, file: &str, old: &str, new: &str) -> Run {
    let original = project.read(file);
    project.edit(file, old, new);
    let run = project.run(&["gate"]);
    project.write(file, original);
    run
}

#[test]
fn another_command_or_a_damaged_header_fails() {
    let layout = read("tests/layouts/loop.railml");
    let project = project("check l.railml --skip ids_unique --deny-warnings", "", &[("l.railml", &layout)]);
    for (old, new) in
        [("ids_unique", "references_resolve"), (" --deny-warnings", ""), ("l.railml", "./l.railml")]
    {
        with(&project, "railverify.toml", old, new).exits(1).says(&["The command was", "-expression"]);
    }
    let conflict = "<<<<<<< HEAD\nexpression: other\n=======\n>>>>>>> theirs\nexpression";
    for (old, new) in
        [("expression", conflict), ("expression", "expression: x\nexpression"), ("output: 2", "a: b")]
    {
        with(&project, "snapshots/j.snap", old, new).exits(1).says(&["header is damaged"]);
    }
    with(&project, "railverify.toml", "check l", "check    l").exits(0);
}

const SPEC: &str = "use \"base.props\";
const most = 3;
pattern arm(h) = spoke(h, s);
define busy(h) = #spoke(h, _) > most;
grammar Star { start S; star: S -> Hub(h), arm(h); }
property calm = forall h: not busy(h);
property unused = #Hub(_) < 5;
architecture one { Hub(a); }
rule idle: Hub(h) => Hub(h) when #Hub(_) < 7;
claim Star satisfies calm;
claim one satisfies calm;
claim idle preserves calm;
";
const BASE: (&str, &str) = ("base.props", "relation Hub(h), spoke(h, s);\n");

#[test]
fn a_change_to_anything_that_a_claim_rests_on_fails() {
    let project = project("prove s.props", "", &[("s.props", SPEC), BASE]);
    for (old, new) in [
        ("forall h: not busy(h)", "true"),
        ("most = 3", "most = 4"),
        ("> most", "> most + 1"),
        ("= spoke(h, s)", "= spoke(h, h)"),
        ("Hub(h), arm", "2 * Hub(h), arm"),
        ("Hub(a)", "Hub(b)"),
        ("< 7", "< 6"),
        ("claim one satisfies calm;", ""),
    ] {
        with(&project, "s.props", old, new).exits(1).says(&["changed  j"]);
    }
    with(&project, "s.props", "forall h: not busy(h)", "∀ h :\n ¬ /* so */ busy (h)").exits(0);
    with(&project, "s.props", "< 5", "< 6").exits(0);
}

#[test]
fn a_weaker_rule_for_a_layout_or_an_architecture_fails() {
    let rule = "property few = #Point(_) < 5 error \"too many\";";
    let layout = project(
        "check l.railml -s s.props",
        "",
        &[("s.props", rule), ("l.railml", &read("tests/layouts/loop.railml"))],
    );
    with(&layout, "s.props", "< 5", "< 6").exits(1);
    with(&layout, "s.props", "error", "warning").exits(1);
    with(&layout, "s.props", "few", "other").exits(1);

    let files = [("s.props", SPEC), BASE, ("n.arch", "Hub(a), spoke(a, b)")];
    let architecture = project("check n.arch -s s.props -r calm", "", &files);
    with(&architecture, "s.props", "most = 3", "most = 4").exits(1);
    with(&architecture, "n.arch", ", spoke(a, b)", "").exits(1).says(&["-  facts of spoke: 1"]);
}

#[test]
fn an_fsp_requirement_cannot_disappear_or_weaken() {
    let project = Scratch::with(&[]);
    project.run(&["init"]).exits(0);
    project
        .write("railverify.toml", "[[job]]\nname = 'single-line'\nrun = 'explore models/single-line.lts'\n");
    project.run(&["gate", "--update"]).exits(0);
    let file = "models/single-line.lts";
    with(&project, file, " || ONE_AT_A_TIME", "").exits(1).says(&["-  proved   property ONE_AT_A_TIME"]);
    with(&project, file, "= (up.enter ->", "= (up.leave -> ONE_AT_A_TIME | up.enter ->").exits(1);

    let model = "P = (a -> b -> P). T = (a -> b -> a -> END). progress GOES = {a}";
    let project = self::project("explore p.lts -p P --timetable T", "", &[("p.lts", model)]);
    with(&project, "p.lts", "b -> a -> END", "END").exits(1);
    with(&project, "p.lts", "{a}", "{a, b}").exits(1);
    with(&project, "p.lts", "progress GOES = {a}", "").exits(1);
}

#[test]
fn a_known_violation_of_one_fsp_property_accepts_no_other() {
    for known in ["'no error'", "'property KNOWN'", "'KNOWN'", "'no error', 'KNOWN'"] {
        let project = project(
            "explore d.lts --check error",
            known,
            &[("d.lts", &read("tests/acceptance/gate/door.lts"))],
        );
        project.edit("d.lts", "go -> open -> close -> A", "go -> open -> open -> A");
        project.run(&["gate", "--update"]).exits(1).says(&["refuted property DOOR", "A verdict is wrong"]);
    }
}

#[test]
fn a_known_failure_hides_no_second_cause() {
    let model = "P = (a -> STOP | b -> c -> P).";
    let process = project("explore p.lts --check deadlock", "'no deadlock'", &[("p.lts", model)]);
    with(&process, "p.lts", "c -> P", "c -> STOP").exits(1);
    with(&process, "p.lts", "c -> P", "c /* again */ ->\nP").exits(0);

    let spec = format!("{SPEC} property hubless = not exists h: Hub(h);");
    let facts = "Hub(a), Hub(b), spoke(b, c), Hub(d), spoke(d, e)";
    for known in ["Star", "hubless"] {
        let run = format!("check n.arch -s s.props -r {known}");
        let project = project(&run, &format!("'{known}'"), &[("s.props", &spec), BASE, ("n.arch", facts)]);
        with(&project, "n.arch", "spoke(d, e)", "spoke(b, e)").exits(1);
        with(&project, "n.arch", "Hub(a), Hub(b)", "Hub(b)\nHub(a)").exits(0);
    }
}

#[test]
fn a_change_beyond_the_places_that_are_shown_fails() {
    for count in [30, 1200] {
        let facts: String = (0..count).map(|n| format!("A(a{n})\n")).collect();
        let files = [("s.props", "relation A(x); property none = forall x: not A(x);"), ("n.arch", &facts)];
        with(&project("check n.arch -s s.props", "'none'", &files), "n.arch", "a29)", "b29)").exits(1);
    }
    let signals: String =
        (0..30).map(|n| format!("<signal id=\"x{n}\" pos=\"{}\" dir=\"up\"/>\n", 10 + n)).collect();
    let layout = read("tests/layouts/loop.railml").replacen("<signal ", &format!("{signals}<signal "), 1);
    for message in ["{s} is there", "a signal is there"] {
        let rule = format!(
            "property none = forall s, t: Signal(s) and Point(t) -> false warning per t \"{message}\";"
        );
        let project =
            project("check l.railml -s s.props -r none", "", &[("s.props", &rule), ("l.railml", &layout)]);
        with(&project, "l.railml", "x27", "y27").exits(1);
    }
}

#[test]
fn a_job_that_does_not_run_is_named() {
    let project = project("explore p.lts", "", &[("p.lts", "P = (a -> P).")]);
    project.run(&["gate", "j", "--shard", "2/2"]).exits(2).says(&["would skip every job that is named"]);
    let empty = project.run(&["gate", "--shard", "2/2"]).exits(0).says(&["No job ran", "Not run: j."]);
    assert!(!empty.stdout.contains("passes"));
    assert_eq!(project.run(&["gate", "--shard", "2/2", "--format", "json"]).json()["not_run"][0], "j");
}

#[test]
fn a_claim_that_no_job_runs_gets_a_warning() {
    let main = "use \"s.props\"; claim one satisfies unused;";
    let project = project("prove m.props", "", &[("m.props", main), ("s.props", SPEC), BASE]);
    let warning = "no job runs `claim Star satisfies calm` of s.props";
    project.run(&["gate", "--format", "github"]).exits(0).says(&[&format!("::{warning}"), "[s.props:10:"]);
    assert!(project.read("snapshots/j.snap").contains(warning));
    // It is enough that another shard runs it.
    project.edit("railverify.toml", "refuted = []", "[[job]]\nname = 'k'\nrun = 'prove ./s.props'");
    assert!(!project.run(&["gate", "j", "--update"]).exits(0).stderr.contains("no job runs"));
}

#[test]
fn no_output_replaces_another() {
    let project = project("explore p.lts", "", &[("p.lts", "P = (a -> P)."), ("sub/x", "")]);
    for flags in [
        "gate --save json=o --save junit=o",
        "gate --save json=o --report sub/../o",
        "explore p.lts --save json=o --save text=./o",
        "explore p.lts --save json=o --aut o",
        "update p.lts p.lts -p P --plant P --save json=o --write o",
    ] {
        project.run(&Vec::from_iter(flags.split(' '))).exits(2).says(&["two outputs go to"]);
        assert!(!project.path("o").exists());
    }
}

#[test]
fn an_export_leaves_no_obligation_of_a_deleted_claim() {
    let spec = "use \"std:topology\"; property ends = #connection(_, _) == 2 * #Track(_);";
    let project =
        Scratch::with(&[("s.props", &format!("{spec} claim G1 satisfies ends;")), ("out/mine.smt2", "")]);
    project.run(&["export", "smt", "s.props", "--out", "out"]).exits(0);
    assert!(project.path("out").read_dir().unwrap().count() > 1);
    project.write("s.props", spec);
    project.run(&["export", "smt", "s.props", "--out", "out"]).says(&["removed", "mine.smt2 is no part"]);
    assert_eq!(project.path("out").read_dir().unwrap().count(), 1);
}

#[test]
fn init_fails_if_the_files_that_it_keeps_do_not_fit() {
    let project = Scratch::with(&[("properties/topology.props", "relation Mine(x);")]);
    project.run(&["init"]).exits(2).says(&["does not pass", "your own properties/topology.props"]);
    assert_eq!(project.read("properties/topology.props"), "relation Mine(x);");
}

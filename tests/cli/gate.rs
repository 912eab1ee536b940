//! `railverify gate` and `railverify init`.

use crate::support::{Run, Scratch, command, read};

const STARS: &str = "relation Hub(h), spoke(h, s);
const arms = 2;
grammar Star { start S; star: S -> Hub(h), arms * Arm(h); arm: Arm(h) -> spoke(h, s); }
property few = #spoke(_, _) <= 2;
property bare = forall h: Hub(h) -> not spoke(h, _);
claim Star satisfies few;
claim Star satisfies bare expect refuted;
";
const JOBS: &str = "[[job]]
name = 'stars'
run = 'prove stars.props'

[[job]]
name = 'net'
run = 'check net.arch --spec stars.props'
refuted = ['Star', 'bare']

[[job]]
name = 'clock'
run = 'explore clock.lts'

[[job]]
name = 'swap'
run = 'update clock.lts clock.lts --process CLOCK'
";

/// A project whose gate passes.
fn project() -> Scratch {
    let scratch = Scratch::with(&[
        ("railverify.toml", JOBS),
        ("stars.props", STARS),
        ("net.arch", "spoke(h, a), Hub(h)\n"),
        ("clock.lts", "CLOCK = (tick -> tock -> CLOCK)."),
    ]);
    scratch.run(&["gate", "--update"]).exits(0);
    scratch
}

/// Applies a unified diff.
fn patched(text: &str, diff: &str) -> String {
    let (old, mut new, mut next) = (Vec::from_iter(text.lines()), Vec::new(), 0);
    for line in diff.lines().skip(2) {
        match line.split_at(1) {
            ("@", range) => {
                let first: usize = range[3..].split([',', ' ']).next().unwrap().parse().unwrap();
                new.extend(&old[std::mem::replace(&mut next, first - 1)..first - 1]);
            }
            ("+", added) => new.push(added),
            (sign, line) => {
                new.extend((sign == " ").then_some(line));
                next += 1;
            }
        }
    }
    [&new, &old[next..]].concat().join("\n")
}

#[test]
fn a_changed_counterexample_fails_until_it_is_recorded() {
    let scratch = project();
    scratch.run(&["gate"]).exits(0).says(&["The gate passes: 4 jobs."]);
    scratch.write("stars.props", STARS.replace("Hub(h), arms", "Hub(h), spoke(h, h), (arms - 1)"));
    let diff = ["changed  stars", "-    spoke(h1, n1), spoke(h1, n2)", "+    spoke(h1, h1), spoke(h1, n1)"];
    scratch.run(&["gate", "stars"]).exits(1).says(&diff);
    assert!(scratch.read("snapshots/stars.new.svg").contains("! h1"));
    scratch.run(&["gate", "stars", "--update"]).exits(0);
    scratch.run(&["gate", "stars"]).exits(0);
    assert!(!scratch.path("snapshots/stars.new.svg").exists());
}

#[test]
fn insta_reads_the_snapshots_and_can_accept_a_pending_one() {
    let scratch = project();
    scratch.write("clock.lts", "CLOCK = (tick -> CLOCK).");
    let pending = scratch.path("snapshots/clock.snap.new");
    let gate =
        |ci| Run::of(command(&scratch.path(""), &["gate", "clock"]).env("CI", ci).env_remove("INSTA_UPDATE"));
    gate("true").exits(1);
    assert!(!pending.exists());
    gate("").exits(1);
    let snapshot = insta::Snapshot::from_file(&pending).unwrap();
    assert_eq!(snapshot.metadata().expression(), Some("railverify explore clock.lts"));
    snapshot.save(&scratch.path("snapshots/clock.snap")).unwrap();
    gate("").exits(0);
    assert!(!pending.exists());
}

#[test]
fn no_snapshot_makes_a_wrong_or_unknown_verdict_pass() {
    let scratch = project();
    let recorded = scratch.read("snapshots/stars.snap");
    scratch.run(&["gate", "stars", "--update", "--timeout", "0"]).exits(3).says(&["unknown  stars"]);
    scratch.write("stars.props", STARS.replace("arms = 2", "arms = 3"));
    let why =
        ["stars.props:6: refuted Star satisfies few", "-  proved   Star satisfies few", "stars.new.svg"];
    scratch.run(&["gate", "stars", "--update"]).exits(1).says(&why);
    assert_eq!(scratch.read("snapshots/stars.snap"), recorded);
    let diff = scratch.run(&["gate", "stars", "--format", "json"]).json()["jobs"][0]["diff"].clone();
    scratch.write("snapshots/stars.snap", patched(&recorded, diff.as_str().unwrap()));
    let json = scratch.run(&["gate", "stars", "--format", "json"]).exits(1).json();
    assert_eq!((&json["jobs"][0]["snapshot"], &json["passed"]), (&"matches".into(), &false.into()));
}

#[test]
fn comments_line_breaks_and_encodings_change_no_snapshot() {
    let scratch = project();
    scratch.write(
        "stars.props",
        format!("// New.\n\n{}", STARS.replace(" satisfies ", " /* so */\n satisfies ")),
    );
    scratch.write("net.arch", "// New.\n\nspoke(h, a)\nHub(h)\n");
    scratch.write("clock.lts", "// New.\nCLOCK =\n  (tick -> tock -> CLOCK).");
    for file in ["railverify.toml", "snapshots/net.snap"] {
        scratch.write(file, format!("\u{feff}{}", scratch.read(file).replace('\n', "\r\n")));
    }
    scratch.run(&["gate"]).exits(0);
    Run::of(&mut command(&scratch.path("snapshots"), &["gate"])).exits(0);
}

#[test]
fn missing_and_orphaned_snapshots_fail_and_those_of_others_are_left_alone() {
    let scratch = project();
    let of_a_test = "---\nsource: tests/some.rs\n---\ntext\n";
    scratch.write("snapshots/other.snap", of_a_test);
    scratch.run(&["gate"]).exits(0);
    scratch.write("railverify.toml", JOBS.replace("'clock'", "'timer'"));
    scratch.run(&["gate"]).exits(1).says(&["missing  timer", "orphaned snapshots/clock.snap"]);
    scratch.run(&["gate", "--update"]).exits(0);
    assert!(!scratch.path("snapshots/clock.snap").exists());

    scratch.write("snapshots/notes.snap", "mine");
    scratch.run(&["gate", "--update"]).exits(1).says(&["orphaned snapshots/notes.snap"]);
    scratch.write("railverify.toml", JOBS.replace("'clock'", "'other'"));
    scratch.run(&["gate", "--update"]).exits(2).says(&["belongs to tests/some.rs"]);
    assert_eq!(
        [scratch.read("snapshots/notes.snap"), scratch.read("snapshots/other.snap")],
        ["mine", of_a_test]
    );
}

#[test]
fn shards_cover_each_job_once() {
    let scratch = project();
    let names = |shard: &str| {
        let json = scratch.run(&["gate", "--shard", shard, "--format", "json"]).exits(0).json();
        Vec::from_iter(json["jobs"].as_array().unwrap().iter().map(|job| job["name"].as_str().unwrap()))
            .join(" ")
    };
    assert_eq!(["1/3", "2/3", "3/3", "5/5"].map(names), ["stars swap", "net", "clock", ""]);
    for shard in ["0/2", "3/2", "1/0", "1"] {
        scratch.run(&["gate", "--shard", shard]).exits(2);
    }
}

#[test]
fn a_bad_list_of_jobs_is_refused_at_its_line() {
    let job = |name: &str, run: &str| format!("[[job]]\nname = '{name}'\nrun = '{run}'\n");
    let good = job("a", "prove stars.props");
    for (jobs, complaint) in [
        (String::new(), "has no jobs"),
        ("[[job]\n".into(), "railverify.toml:1"),
        (good.clone() + "colour = 1", "railverify.toml:4"),
        (good.clone() + "refuted = ['few']", "no check called `few`"),
        (good.clone() + &job("A", "prove stars.props"), "two jobs"),
        (job("../a", "prove stars.props"), "railverify.toml:2"),
        (job("a", ""), "railverify.toml:3"),
        (job("a", "gate"), "unrecognized subcommand"),
        (job("a", "prove \"stars.props"), "not closed"),
        (job("a", "prove stars.props --format=json"), "cannot have --format"),
        (job("a", "prove empty.props"), "checks nothing"),
        (job("a", "prove lost.props"), "cannot read lost.props"),
    ] {
        let scratch =
            Scratch::with(&[("railverify.toml", &jobs), ("stars.props", STARS), ("empty.props", "")]);
        scratch.run(&["gate", "--update"]).exits(2).says(&[complaint]);
        assert!(!scratch.path("snapshots").exists());
    }
}

#[test]
fn annotations_are_placed_from_where_the_gate_was_started() {
    let spec = STARS.replace("arms = 2", "arms = 3");
    let scratch = Scratch::with(&[("sub/railverify.toml", JOBS), ("sub/stars.props", &spec)]);
    let flags =
        ["gate", "stars", "--config", "sub/railverify.toml", "--format", "github", "--report", "out.html"];
    scratch.run(&flags).exits(1).says(&["::error file=sub/stars.props,line=6,"]);
    assert!(scratch.read("out.html").contains("<svg"));
}

#[test]
fn a_new_project_passes_until_a_rule_is_broken() {
    let scratch = Scratch::with(&[]);
    scratch.run(&["init"]).exits(0);
    scratch.run(&["gate"]).exits(0);
    scratch.run(&["prove", "g1.props"]).exits(0);
    scratch.write(
        "properties/g1.props",
        scratch.read("properties/g1.props").replace("=> Platform2(p), track(t1", "=> track(t1"),
    );
    scratch.run(&["gate"]).exits(1).says(&["+  refuted  add_platform preserves G1"]);
    let picture = scratch.read("snapshots/g1.new.svg");
    assert!(picture.contains(">After<") && picture.contains(">! p<"), "{picture}");
}

#[test]
fn init_overwrites_nothing() {
    let mine = [
        (".pre-commit-config.yaml", "repos: []\n"),
        ("snapshots/g1.snap", "mine"),
        ("models/station.arch", ""),
    ];
    let scratch = Scratch::with(&mine);
    scratch.run(&["init"]).exits(1).says(&["kept     models/station.arch", "entry: railverify gate"]);
    assert!(!scratch.run(&["init"]).exits(0).stdout.contains("wrote"));
    mine.iter().for_each(|(file, content)| assert_eq!(scratch.read(file), *content));
}

#[test]
fn completions_and_man_pages_know_the_commands() {
    let scratch = Scratch::with(&[]);
    scratch.run(&["completions", "bash"]).exits(0).says(&["--shard"]);
    scratch.run(&["man"]).exits(0).says(&[".TH railverify 1"]);
    scratch.run(&["man", "--out", "man1"]).exits(0);
    assert!(scratch.read("man1/railverify-gate.1").contains("shard"));
}

#[test]
fn a_layout_is_gated_by_its_findings_whatever_lines_they_are_on() {
    let sound = read("tests/layouts/loop.railml");
    let faulty = sound.replacen(
        "<signal ",
        "<signal id=\"twice\" pos=\"99999\" dir=\"up\"/><signal id=\"twice\" pos=\"1\" dir=\"up\"/><signal ",
        1,
    );
    let job = "[[job]]\nname = 'loop'\nrun = 'check loop.railml --require ids_unique'\n";
    let scratch = Scratch::with(&[("railverify.toml", job), ("loop.railml", &sound)]);
    scratch.run(&["gate", "--update"]).exits(0);
    scratch.write("loop.railml", &faulty);
    let line = 1 + faulty.lines().position(|line| line.contains("twice")).unwrap();
    let annotation = format!("::error file=loop.railml,line={line},title=refuted%3A ids_unique::");
    scratch.run(&["gate", "--update", "--format", "github"]).exits(1).says(&[&annotation]);
    assert!(scratch.read("snapshots/loop.new.svg").contains(">twice<"));

    scratch.write("railverify.toml", format!("{job}refuted = ['ids_unique']"));
    scratch.run(&["gate", "--update"]).exits(0);
    scratch.write("loop.railml", faulty.replace('\n', "\n<!-- New. -->\n"));
    scratch.run(&["gate"]).exits(0);
}

#[test]
fn only_the_gate_may_override_a_flag_of_a_job() {
    let scratch = project();
    scratch
        .write("railverify.toml", JOBS.replace("--spec stars.props", "--spec lost.props --spec stars.props"));
    scratch.run(&["gate"]).exits(2).says(&["cannot be used multiple times"]);
    scratch.write("railverify.toml", JOBS.replace("prove stars.props", "prove stars.props --timeout 0"));
    scratch.run(&["gate", "stars"]).exits(3);
    scratch.run(&["gate", "stars", "--timeout", "60", "--update"]).exits(0);
    assert!(scratch.read("snapshots/stars.snap").contains("prove stars.props --timeout 0"));
}

#[test]
fn an_input_that_has_been_emptied_changes_the_snapshot() {
    let scratch = project();
    scratch.write(
        "railverify.toml",
        JOBS.replace("refuted = ['Star', 'bare']", "").replace("net.arch", "net.arch -r few"),
    );
    scratch.run(&["gate", "--update"]).exits(0);
    scratch.write("net.arch", "");
    scratch.run(&["gate"]).exits(1).says(&["+warning: net.arch has no facts"]);
}

#[test]
fn projects_in_two_folders_share_their_snapshots() {
    let scratch = Scratch::with(&[("clock.lts", "CLOCK = (tick -> CLOCK).")]);
    let gate = |project: &str, flags: &[&str]| {
        scratch.run(&[&["gate", "--config", &format!("{project}/railverify.toml")], flags].concat()).exits(0)
    };
    for name in ["a", "b"] {
        let jobs =
            format!("snapshots = '../snapshots'\n[[job]]\nname = '{name}'\nrun = 'explore ../clock.lts'");
        scratch.write(&format!("{name}/railverify.toml"), jobs);
        gate(name, &["--update"]);
    }
    gate("a", &[]);
    // A snapshot that has only the file's name still counts, and is brought up to date.
    let snapshot = scratch.read("snapshots/b.snap");
    scratch.write("snapshots/b.snap", snapshot.replace("source: b/", "source: "));
    assert_ne!(scratch.read("snapshots/b.snap"), snapshot);
    gate("b", &[]);
    gate("b", &["--update"]);
    assert_eq!(scratch.read("snapshots/b.snap"), snapshot);
}

//! `railverify apply`.

use serde_json::json;

use crate::support::{Run, Scratch, assert_snapshot};

const SPEC: &str = concat!(
    "use \"",
    env!("CARGO_MANIFEST_DIR"),
    "/properties/g1.props\";
    relation length(t, metres: int);
    rule add_platform: track(t, a, b) => Platform2(p), track{(t1, a, p), (t2, p, b)};
    rule close: track(t, a, b) => empty when reach(adjacent, a, b);
    rule survey: length(t, m) => empty;"
);

const LINE: &str = "// The branch line
Platform1(West), Platform2(Mill), Platform1(Süd)
track(w, West, Mill) // relaid in May
track(s, Mill, Süd), length(s, -1)
";

fn project() -> Scratch {
    Scratch::with(&[("rules.props", SPEC), ("line.arch", LINE)])
}

fn apply(scratch: &Scratch, flags: &str) -> Run {
    scratch.run(
        &["apply", "line.arch", "--spec", "rules.props"]
            .into_iter()
            .chain(flags.split(' '))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn lists_applies_and_refuses() {
    let scratch = project();
    scratch.write(
        "two.steps",
        "add_platform t=w, a=West, p=Halt, t1=\"w 1\" // first\n\nadd_platform t=\"w 1\"; survey m=-1\n",
    );
    scratch.write("bad.steps", "add_platfrom t=w\nadd_platform q=w\nadd_platform t w\nsurvey m=long\n");
    let runs = [
        ("--rule add_platform", 0),
        ("--rule add_platform --at a=Mill --list", 0),
        ("--rule add_platform --at t=w --at p=Halt", 0),
        ("--rule add_platform --match 1", 0),
        ("--script two.steps", 0),
        ("--rule close", 0),
        ("--rule close --at t=w", 1),
        ("--rule add_platform --at t=Mill", 1),
        ("--rule add_platform --at a=Mill", 2),
        ("--rule add_platform --at t=w --at p=Mill", 2),
        ("--rule add_platform --at a=Mil", 2),
        ("--rule add_platform --match 5", 2),
        ("--rule add_platform --at t=w --require G2", 2),
        ("--script bad.steps", 2),
    ];
    let transcript = runs.map(|(flags, code)| {
        let run = apply(&scratch, flags).exits(code);
        format!("$ apply {flags}\n{}{}\n", run.stderr, run.stdout)
    });
    assert_snapshot("apply", &transcript.concat());
    assert_eq!(scratch.read("line.arch"), LINE);
}

#[test]
fn a_step_out_of_the_style_is_refused_unless_forced_and_a_script_is_all_or_nothing() {
    let (scratch, ring) = (project(), "Platform2{a, b}\ntrack(x, a, b)\ntrack(y, a, b)\n");
    scratch.write("line.arch", ring);
    scratch.write("works.steps", "add_platform t=x\nclose t=y\n");
    let refusal = apply(&scratch, "--script works.steps --in-place").exits(1);
    assert!(
        refusal.stderr.contains("`close` does not satisfy `G1`") && refusal.stderr.contains("works.steps:2")
    );
    assert_eq!((scratch.read("line.arch"), refusal.stdout), (ring.into(), String::new()));
    let check = |name| scratch.run(&["check", "out.arch", "--spec", "rules.props", "--require", name]).code;
    apply(&scratch, "--script works.steps --require connected --out out.arch").exits(0);
    assert_eq!((check("connected"), check("G1")), (0, 1));
    assert!(apply(&scratch, "--script works.steps --in-place --force").exits(0).stderr.contains("warning"));
    assert_eq!(scratch.read("line.arch"), scratch.read("out.arch"));
    apply(&scratch, "--rule add_platform --at t=t1 --timeout 0").exits(3);
}

#[test]
fn json_in_and_out() {
    let scratch = project();
    scratch.write("line.arch", r#"[["length", "a", 5], ["length", "b", 7]]"#);
    assert_eq!(
        apply(&scratch, "--rule survey --format json").exits(0).json()["matches"][1],
        json!({"t": "b", "m": 7})
    );
    let result = apply(&scratch, "--rule survey --at m=5 --format json -i").exits(0).json();
    assert_eq!(result["steps"], json!([{"rule": "survey", "match": {"t": "a", "m": 5}, "fresh": {}}]));
    let written: serde_json::Value = serde_json::from_str(&scratch.read("line.arch")).unwrap();
    assert_eq!((&written["facts"], &result["facts"]), (&json!([["length", "b", 7]]), &written["facts"]));
}

#[test]
fn a_term_over_several_lines_loses_no_fact() {
    let scratch = project();
    scratch.write("line.arch", "length{(a, 5),\n  (b, 7)}\n");
    assert_eq!(apply(&scratch, "--rule survey --at t=a").exits(0).stdout, "length(b, 7)\n");
}

#[test]
fn a_guard_that_is_too_large_to_evaluate_is_not_called_a_timeout() {
    let spec = "relation A(x), B(x); define step(a, b) = A(a) and A(b);
                rule r: [B(y)] B(x) => empty when reach(step, x, y);";
    let facts: String = (0..5000).map(|node| format!("A(n{node})\n")).collect();
    let scratch = Scratch::with(&[("rules.props", spec), ("line.arch", &(facts + "B(n1), B(z)"))]);
    let error = apply(&scratch, "--rule r").exits(3).stderr;
    assert!(error.contains("too many pairs") && !error.contains("time"), "{error}");
}

//! What earlier releases wrote, and what was written against them, still works.
//!
//! `tests/released/COMMIT` is a user's project as that release left it. Nothing in it is ever changed.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use railverify::{InputError, Prover, Results, Verdict};
use serde_json::Value;

use crate::support::{Scratch, repository};

const FIRST: &str = "tests/released/c417416";

/// Each key of `old` is in `new`, with a value of the same type.
fn has_the_keys_of(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                // The keys of these are the model's variables and terms.
                if !["bindings", "match", "values"].iter().any(|map| path.ends_with(map)) {
                    let path = format!("{path}.{key}");
                    has_the_keys_of(value, new.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
                }
            }
        }
        (Value::Array(old), Value::Array(new)) if !path.ends_with("results") => {
            assert!(old.is_empty() || !new.is_empty(), "{path} is empty");
            old.iter().zip(new).for_each(|(old, new)| has_the_keys_of(old, new, path));
        }
        (Value::Array(old), Value::Array(new)) => {
            for old in old {
                let is_same =
                    |new: &&Value| ["job", "claim", "verdict"].iter().all(|key| new[key] == old[key]);
                has_the_keys_of(
                    old,
                    new.iter().find(is_same).unwrap_or_else(|| panic!("{old} is gone")),
                    path,
                );
            }
        }
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}"),
    }
}

#[test]
fn each_released_project_passes_untouched_with_its_json_keys() {
    for release in repository().join("tests/released").read_dir().unwrap() {
        let project = Scratch::copy_of(release.unwrap().path());
        let before: BTreeMap<_, _> = project.files().collect();
        let now = project.run(&["gate", "--format", "json", "--timeout", "10m"]).exits(0).json();
        has_the_keys_of(&serde_json::from_str(&project.read("gate.json")).unwrap(), &now, "");
        assert_eq!((&now["schema"], &now["jobs"][0]["snapshot"]), (&1.into(), &"matches".into()));
        assert!(project.files().eq(before));
    }
}

#[test]
fn an_older_snapshot_passes_with_a_note_until_it_is_rewritten() {
    let project = Scratch::copy_of(FIRST);
    project.run(&["gate", "loop"]).exits(0).says(&["Note on loop: An earlier release wrote"]);
    project.run(&["gate", "loop", "--update"]).exits(0).says(&["updated  loop"]);
    assert!(project.read("snapshots/loop.snap").contains("\ninfo:\n  output: 2\n---\n"));
    assert!(!project.run(&["gate", "loop"]).exits(0).stdout.contains("Note"));

    project.edit("snapshots/loop.snap", "output: 2", "output: 99");
    project.run(&["gate", "loop", "--update"]).exits(2).says(&["a later release"]);
}

/// Edits one file of the first release's project, and runs one job.
fn after(job: &str, file: &str, old: &str, new: &str) -> crate::support::Run {
    let project = Scratch::copy_of(FIRST);
    project.edit(file, old, new);
    project.run(&["gate", job])
}

#[test]
fn a_changed_project_fails_against_an_older_snapshot() {
    let spec = "properties/g1.props";
    for (job, file, old, new, why) in [
        ("g1", spec, "track_ends, ports;", "track_ends;", "`G1 satisfies ports` is no longer checked"),
        ("g1", spec, "claim add_", "claim add_platform preserves ports;\nclaim add_", "ports` is new"),
        ("g1", spec, "reach(adjacent, a, b)", "not Junction(a)", "do not break connected"),
        ("g1", spec, "Platform2(p), track(t, p, q), Platform1(q)", "Platform1(p)", "does not take this step"),
        ("station", "railverify.toml", ",connected", "", "The command was"),
        (
            "single-line",
            "models/single-line.lts",
            "leave -> give",
            "leave -> rest -> give",
            "LINE had 7 states",
        ),
        ("loop", "loop.railml", "<trainDetector ", "<balise ", "The layout had"),
        ("loop", "snapshots/loop.snap", "36 rules", "37 rules", "checked against 37 rules"),
        ("update", "snapshots/update.snap", "leaveshunt       no", "leaveshunt  yes, as new state 7", "row"),
        ("update", "snapshots/update.snap", "STATE8 = (t2.a.shunt", "STATE8 = (t2.a.leave", "State 8 had"),
        ("tram", "snapshots/tram.snap", "\n62 rules", "\n=======\n62 rules", "conflict markers"),
    ] {
        after(job, file, old, new).exits(1).says(&[why]);
    }
}

#[test]
fn another_counterexample_in_an_older_snapshot_counts_if_it_replays() {
    let replaced = |facts: &str| {
        let recorded =
            "    Track(t1), Track(t2)\n    connection(t1, p1), connection(t1, p1), connection(t2, p2), c";
        after("g1", "snapshots/g1.snap", recorded, &format!("    Track(t1), Track(t2)\n    {facts}, c"))
    };
    let larger = "Platform2(p3), Track(t3), connection(t3, p3), connection(t3, p3)";
    replaced(&format!("{larger}, connection(t1, p1), connection(t1, p1), connection(t2, p2)")).exits(0);
    replaced("connection(t1, p1), connection(t2, p2)").exits(1).says(&["do not satisfy G1"]);
    after("g1", "snapshots/g1.snap", "// At fault: a = p1, b = p2", "// To blame: p1 and p2").exits(0);
    after("g1", "snapshots/g1.snap", "    + Platform1(q)\n", "").exits(1).says(&["does not replay"]);
}

/// A project of one job, with a snapshot of version 1.
fn recorded(run: &str, refuted: &str, text: &str, files: &[(&str, &str)]) -> Scratch {
    let project = Scratch::with(files);
    project.write("railverify.toml", format!("[[job]]\nname = 'j'\nrun = '{run}'\nrefuted = [{refuted}]\n"));
    let header = format!("---\nsource: railverify.toml\nexpression: \"railverify {run}\"\n---\n");
    project.write("snapshots/j.snap", header + text);
    project
}

#[test]
fn an_older_trace_counts_if_it_replays() {
    let gate = |trace: &str| {
        let text = format!(
            "p.lts\n  P: 3 states, 3 transitions\n\n  refuted  no deadlock (as expected)\n    Stuck.\n    \
             Trace:   {trace}\n\n1 claim: 1 refuted. All as expected.\n"
        );
        let files = [("p.lts", "P = (a -> Q | b -> c -> Q), Q = STOP.")];
        recorded("explore p.lts --check deadlock", "'no deadlock'", &text, &files).run(&["gate"])
    };
    gate("a").exits(0);
    gate("b -> c").exits(0);
    gate("b").exits(1).says(&["does not end up there"]);
    gate("c").exits(1);
}

#[test]
fn an_older_snapshot_accepts_only_the_violated_property_that_it_shows() {
    let text = "door.lts\n  S: 3 states, 4 transitions\n\n  refuted  no error (as expected)\n    \
                Action 1, x, takes KNOWN in KNOWN to ERROR.\n    Trace:   x\n\n1 claim: 1 refuted. All as expected.\n";
    let model = crate::support::read("tests/acceptance/gate/door.lts");
    let project = recorded("explore door.lts --check error", "'no error'", text, &[("door.lts", &model)]);
    project.run(&["gate"]).exits(0);
    project.edit("door.lts", "go -> open -> close -> A", "go -> open -> open -> A");
    project.run(&["gate"]).exits(1).says(&["refuted property DOOR"]);
}

#[test]
fn older_violations_count_if_they_are_still_violations() {
    let gate = |count: &str, culprit: &str| {
        let text = format!(
            "n.arch\n  refuted  b (as expected)\n    {count}. The first 1:\n    At fault: x = {culprit}\n"
        );
        let files =
            [("s.props", "relation A(x), B(x); property b = forall x: B(x);"), ("n.arch", "A{p, q}, B(r)")];
        recorded("check n.arch -s s.props --show 1", "'b'", &text, &files).run(&["gate"])
    };
    gate("2 violations", "q").exits(0);
    gate("2 violations", "r").exits(1).says(&["it holds for x = r"]);
    gate("3 violations", "p").exits(1).says(&["number of violations"]);
}

#[test]
fn an_older_finding_may_be_reworded_but_not_moved() {
    let layout = crate::support::read(format!("{FIRST}/loop.railml"));
    let rule = "property few = forall p: Point(p) -> p != \"W2\" warning \"{p} is one point too many\";";
    let gate = |finding: &str| {
        let counts =
            "2 tracks, 2 points, 0 crossings or slips, 4 signals, 1 detector, 1 buffer stop, 3 routes";
        let text = format!(
            "l.railml: railML 2.4\n  {counts}, 1 component\n\n{finding}\n\n1 rule checked: 1 warning.\n"
        );
        let files = [("l.railml", &*layout), ("own.props", rule)];
        recorded("check l.railml -s own.props -r few", "", &text, &files).run(&["gate"])
    };
    gate("l.railml: warning: W2 is one point too many [few]").exits(0);
    gate("l.railml: warning: there is no room for W2, a point [few]").exits(0);
    gate("l.railml: warning: W1 is one point too many [few]").exits(1).says(&["This finding is gone"]);
    gate("l.railml: warning: there is no room for W1, a point [few]").exits(1);
    gate("l.railml: error: W2 is one point too many [few]").exits(1);
    gate("").exits(1).says(&["`few` was broken at 0 places, and is at 1"]);
}

/// Uses every public item of the first release, with its types spelt out.
#[test]
fn a_program_written_against_the_first_release_works() -> Result<(), Box<dyn std::error::Error + Send + Sync>>
{
    fn can_be_shared<T: Send + Sync + Unpin + std::fmt::Debug>(_: &T) {}
    let _command: fn() -> ExitCode = railverify::main;

    let prover: Prover = Prover::new().timeout(Duration::from_secs(600)).set("most", 2);
    let text = "relation A(x); const most = 1; architecture two { A(a), A(b); }
                property few = #A(_) <= most; property none = #A(_) == 0;
                claim two satisfies few, none;";
    let results: Results = prover.clone().prove_text(text)?;
    can_be_shared(&prover);
    can_be_shared(&results);
    let verdicts: Vec<(&str, Verdict)> = results.verdicts().collect();
    assert_eq!(verdicts, [("two satisfies few", Verdict::Proved), ("two satisfies none", Verdict::Refuted)]);
    assert!(!results.all_as_expected());
    assert!(results.to_string().contains("two satisfies none"));
    let json: Value = serde_json::from_str(&results.to_json())?;
    assert_eq!((&json["schema"], &json["results"][1]["violations"]), (&1.into(), &1.into()));

    let word = |verdict| match verdict {
        Verdict::Proved => "proved",
        Verdict::Refuted => "refuted",
        Verdict::Vacuous => "vacuous",
        Verdict::Unknown => "unknown",
    };
    let unknown = std::collections::HashSet::from([Verdict::default()]).into_iter().next().unwrap();
    assert_eq!([unknown.to_string(), serde_json::to_string(&unknown)?], [word(unknown), "\"unknown\""]);

    let error: InputError = Prover::default().prove_text("claim G satisfies p;").unwrap_err();
    assert!(error.to_string().contains("<text>:1"));
    assert!(
        Prover::new().prove_file(repository().join(FIRST).join("properties/g1.props"))?.all_as_expected()
    );
    Ok(())
}

//! What GitHub, GitLab and Mermaid require of the files that they are given.

use itertools::Itertools;
use serde_json::Value;
use yaml_rust2::YamlLoader;

use crate::support::{Run, Scratch, command, read};

const SPEC: &str = "relation A(x), e(x, y);
// No node is marked. That would be a fault.
property none = forall x: not A(x);
property rare = #A(_) < 2;";

fn repository(count: usize) -> Scratch {
    let facts: String = (0..count).map(|n| format!("  A(ü{n})\n")).collect();
    let job = "[[job]]\nname = 'j'\nrun = 'check n.arch -s s.props'";
    Scratch::with(&[
        (".git/HEAD", ""),
        ("sub/s.props", SPEC),
        ("sub/n.arch", &facts),
        ("sub/railverify.toml", job),
    ])
}

fn within(scratch: &Scratch, line: &str) -> Run {
    Run::of(&mut command(&scratch.path("sub"), &line.split(' ').collect_vec()))
}

fn results(sarif: &Value) -> &[Value] {
    sarif["runs"][0]["results"].as_array().unwrap()
}

#[test]
fn paths_are_from_the_root_of_the_repository() {
    let scratch = repository(1);
    for line in ["gate", "check ./n.arch -s s.props", "check ../sub/n.arch -s s.props"] {
        within(&scratch, &format!("{line} --format github")).exits(1).says(&["file=sub/n.arch,line=1"]);
        within(&scratch, &format!("{line} --format sarif")).exits(1).says(&["\"uri\": \"sub/n.arch\""]);
        within(&scratch, &format!("{line} --format junit")).exits(1).says(&["file=\"sub/n.arch\""]);
    }
}

#[test]
fn sarif_describes_its_rules_and_places_and_says_what_it_leaves_out() {
    let scratch = repository(40);
    let sarif = || within(&scratch, "check n.arch -s s.props -r none --format sarif").exits(1).json();
    let first = sarif();
    let rule = &first["runs"][0]["tool"]["driver"]["rules"][0];
    assert_eq!(rule["shortDescription"]["text"], "No node is marked.");
    assert!(rule["fullDescription"]["text"].as_str().unwrap().ends_with("fault.\nforall x: not A(x)"));
    assert!(rule["help"]["text"].as_str().unwrap().contains("--report"));
    let region = &results(&first)[1]["locations"][0]["physicalLocation"]["region"];
    assert_eq!(region.to_string(), r#"{"startLine":2,"startColumn":3,"endLine":2,"endColumn":8}"#);
    assert!(results(&first)[5]["message"]["text"].as_str().unwrap().contains("35 more violations"));

    let prints =
        |sarif: &Value| results(sarif).iter().map(|it| it["partialFingerprints"].to_string()).collect_vec();
    scratch.write("sub/n.arch", format!("// New.\n{}", scratch.read("sub/n.arch")));
    assert!(prints(&first).iter().all_unique());
    assert_eq!(prints(&sarif())[..5], prints(&first)[..5]);
}

#[test]
fn every_failing_rule_comes_within_the_limits_of_github() {
    let scratch = repository(5100);
    let sarif = within(&scratch, "check n.arch -s s.props --show all --format sarif").exits(1).json();
    assert_eq!((results(&sarif).len(), &results(&sarif)[1]["ruleId"]), (5000, &"rare".into()));
    assert!(results(&sarif)[4999]["message"]["text"].as_str().unwrap().starts_with("102 more results"));

    let text = within(&repository(40), "check n.arch -s s.props --show all --format github").exits(1).stdout;
    let errors = text.lines().filter(|line| line.starts_with("::error")).collect_vec();
    assert!(errors.len() == 10 && errors[1].contains("rare"), "{text}");
    assert!(
        text.contains("::notice title=railverify::31 more errors") && text.contains("n.arch:40: none"),
        "{text}"
    );
}

#[test]
fn each_place_of_a_finding_is_a_result() {
    let scratch =
        Scratch::with(&[("l.railml", &read("tests/layouts/loop.railml").replace("id=\"A\"", "id=\"Z\""))]);
    let sarif =
        scratch.run(&["check", "l.railml", "-r", "references_resolve", "--format", "sarif"]).exits(1).json();
    assert_eq!(results(&sarif).iter().filter(|it| it["ruleId"] == "references_resolve").count(), 2);
}

#[test]
fn no_two_test_cases_share_a_name() {
    let spec = "relation A(x); architecture a { A(b); } property p = true; claim a satisfies p, p;";
    let junit = Scratch::with(&[("s.props", spec)])
        .run(&["prove", "s.props", "s.props", "--format", "junit"])
        .exits(0);
    let names =
        junit.stdout.split("<testcase name=\"").skip(1).map(|rest| rest.split('"').next()).collect_vec();
    assert!(names.len() >= 4 && names.iter().all_unique(), "{names:?}");
}

#[test]
fn a_diagram_has_no_more_edges_than_mermaid_takes() {
    let facts: String = (0..30).cartesian_product(0..30).map(|(a, b)| format!("e(n{a}, n{b})\n")).collect();
    let scratch = Scratch::with(&[("s.props", SPEC), ("n.arch", &facts)]);
    let text = scratch
        .run(&["draw", "n.arch", "-s", "s.props", "--max-nodes", "99", "--format", "mermaid"])
        .exits(0)
        .stdout;
    assert!(
        (400..=500).contains(&text.matches("-->").count()) && text.contains("more edges not shown"),
        "{text}"
    );
}

#[test]
fn a_comment_begins_with_what_is_new_and_counts_as_the_terminal_does() {
    let rules = "property old = forall p: Point(p) -> false warning \"{p} is known\";
                 property new = forall s: Signal(s) -> s != \"Z\" error \"{s} is new\";";
    let job = "[[job]]\nname = 'j'\nrun = 'check l.railml -s s.props -r old,new'";
    let layout = read("tests/layouts/loop.railml");
    let scratch = Scratch::with(&[("s.props", rules), ("l.railml", &layout), ("railverify.toml", job)]);
    scratch.run(&["gate", "--update"]).exits(0);
    scratch.write("l.railml", layout.replace("\"A\"", "\"Z\""));
    let counts = "2 checks, 1 failed, 1 with warnings";
    scratch.run(&["gate", "--save", "markdown=c.md"]).exits(1).says(&[counts]);
    let comment = scratch.read("c.md");
    assert!(comment.lines().next().unwrap().contains(counts), "{comment}");
    let (open, folded) = comment.split_once("<details>").unwrap();
    assert!(open.find("Z is new") < open.find("snapshot") && !open.contains("refuted: old"), "{comment}");
    assert!(folded.contains("W1 is known"));
}

#[test]
fn init_puts_what_runs_the_gate_at_the_root() {
    let scratch = Scratch::with(&[(".git/HEAD", "")]);
    scratch.run(&["init", "my: models", "--ci", "github,gitlab"]).exits(0);
    let yaml = |file| YamlLoader::load_from_str(&scratch.read(file)).unwrap().remove(0);
    let steps = yaml(".github/workflows/railverify.yml")["jobs"]["gate"]["steps"].clone();
    let commands = [
        steps.into_iter().find(|step| step["name"].as_str() == Some("Run the gate")).unwrap()["run"].clone(),
        yaml(".gitlab-ci.yml")["railverify"]["script"][0].clone(),
        yaml(".pre-commit-config.yaml")["repos"][0]["hooks"][0]["entry"].clone(),
    ];
    for command in commands {
        let words = shlex::split(command.as_str().unwrap()).unwrap();
        assert_eq!(words[..4], ["railverify", "gate", "--config", "my: models/railverify.toml"]);
    }
    assert!(!scratch.path("my: models/.github").exists());
    scratch.run(&["init", "other"]).exits(0).says(&["under its `repos:`", "--config other/railverify.toml"]);
}

#[test]
fn a_finding_links_to_its_place_on_the_plan() {
    let run = crate::support::railverify(&[
        "check",
        "tests/layouts/loop.railml",
        "-s",
        "std:signalling",
        "--format",
        "html",
    ]);
    let page = run.exits(0).stdout;
    let links =
        page.split("<li><a href=\"#").skip(1).map(|rest| rest.split('"').next().unwrap()).collect_vec();
    assert!(links.len() >= 8 && links.iter().all_unique(), "{links:?}");
    assert!(links.iter().all(|id| page.matches(&format!("<circle id=\"{id}\"")).count() == 1));
}

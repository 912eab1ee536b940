//! Small layouts with one fault each, against the answers in `tests/acceptance/layouts/expected.tsv`.

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Run, railverify, read};

const FOLDER: &str = "tests/acceptance/layouts";

fn run(ask: &str, file: &str) -> Run {
    let command: &[&str] = match ask {
        "check" => &["check"],
        "signalling" => &["check", "--spec", "std:signalling"],
        _ => &["routes"],
    };
    railverify(&[command, &[&format!("{FOLDER}/{file}"), "--format", "json"]].concat())
}

fn list<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + Clone {
    value[key].as_array().unwrap().iter()
}

fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value[key].as_str().unwrap()
}

fn findings_are_right(report: &Value, is_signalling: bool, right: &str) -> bool {
    let library = read("properties/signalling.props");
    let findings = list(report, "findings").filter(|it| it["rule"] != "routes_listed");
    let findings =
        findings.filter(|it| !is_signalling || library.contains(&format!("property {} ", text(it, "rule"))));
    let findings = findings.collect_vec();
    right.split(' ').all(|word| match word.split_once(':').unwrap_or((word, "")) {
        ("clean", _) => findings.is_empty(),
        ("finding", _) => !findings.is_empty(),
        ("error", _) => findings.iter().any(|it| it["severity"] == "error"),
        ("rule", rule) => findings.iter().any(|it| it["rule"] == rule),
        ("no", rule) => findings.iter().all(|it| it["rule"] != rule),
        ("on", objects) => findings
            .iter()
            .any(|it| objects.split(',').all(|object| text(it, "message").split(' ').contains(object))),
        other => panic!("{other:?} is no answer"),
    })
}

fn routes_are_right(table: &Value, right: &str) -> bool {
    let names = list(table, "routes").map(|route| text(route, "name")).collect_vec();
    let fits = |pattern: &str, name: &str| match pattern.split_once('*') {
        Some((start, end)) => name.starts_with(start) && name.ends_with(end),
        None => name == pattern,
    };
    let patterns = right.split(' ').filter(|&pattern| pattern != "...").collect_vec();
    patterns.iter().all(|pattern| names.iter().any(|name| fits(pattern, name)))
        && (right.ends_with("...") || names.len() == patterns.len())
}

fn conflicts_are_right(table: &Value, right: &str) -> bool {
    let conflicts = list(table, "routes").flat_map(|route| list(route, "conflicts")).collect_vec();
    right.split(' ').map(|count| count.split_once('=').unwrap()).all(|(kind, pairs)| {
        conflicts.iter().filter(|it| kind == "all" || it["kind"] == kind).count()
            == 2 * pairs.parse::<usize>().unwrap()
    })
}

#[test]
fn every_layout_gets_its_answer() {
    let table = read(format!("{FOLDER}/expected.tsv"));
    let rows = table.lines().skip(1).map(|row| row.split('\t').collect_tuple().unwrap()).collect_vec();
    assert_eq!(rows.len(), 52);
    let wrong = rows.into_iter().filter(|&(file, ask, right, _)| {
        let run = run(ask, file);
        !match (ask, right.strip_prefix("says:")) {
            _ if right == "refused" => run.code == 2 && run.stdout.is_empty(),
            (_, Some(word)) => list(&run.json(), "notes").any(|note| note.as_str().unwrap().contains(word)),
            ("routes", _) => routes_are_right(&run.json(), right),
            ("conflicts", _) => conflicts_are_right(&run.json(), right),
            _ => findings_are_right(&run.json(), ask == "signalling", right),
        }
    });
    assert_eq!(wrong.map(|row| format!("{row:?}\n")).join(""), "");
}

#[test]
fn routes_says_what_it_leaves_out_and_why_it_refuses() {
    let routes =
        |file: &str, flags: &[&str]| railverify(&[&["routes", &format!("{FOLDER}/{file}")], flags].concat());
    routes("signal_unlocated.xml", &[]).exits(0).says(&["note: the signal B is left out"]);
    routes("unknown_elements.xml", &[])
        .exits(0)
        .says(&["note: <signals> in <functionalInfrastructure> is not read"]);
    routes("shunting_cuts_main.railml", &[])
        .exits(0)
        .says(&["via       Sh", "from Sh to B, 400 m, shunting"]);
    routes("broken_loop.railml", &[]).exits(2).says(&["1 error in its network", "c1 refers to c2"]);
    routes("wrong_position_branch_tracks.xml", &[]).exits(0).says(&["2 routes"]);
}

//! Other people's layouts, against counts and defects that were worked out independently.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use serde_json::Value;

use crate::support::railverify;

fn folder() -> PathBuf {
    PathBuf::from(std::env::var_os("RAILVERIFY_CORPUS").expect("RAILVERIFY_CORPUS names the corpus"))
        .join("layouts")
}

fn table(name: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(folder().join(name)).unwrap();
    let mut rows = text.lines().map(|line| line.split('\t').map(String::from));
    let header: Vec<_> = rows.next().unwrap().collect();
    rows.map(|row| header.iter().cloned().zip(row).collect()).collect()
}

fn check(file: &str) -> Value {
    railverify(&["check", folder().join(file).to_str().unwrap(), "--format", "json"]).json()
}

/// The message of each place of each finding of these rules.
fn messages<'a>(report: &'a Value, rules: &[&str]) -> Vec<&'a str> {
    let findings = report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|each| rules.iter().any(|&rule| each["rule"] == rule));
    let places = findings
        .flat_map(|finding| std::iter::once(finding).chain(finding["also"].as_array().into_iter().flatten()));
    places.map(|place| place["message"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn corpus_layouts_give_the_expected_counts() {
    for row in table("expected.tsv") {
        let (file, report) = (&row["file"], check(&row["file"]));
        let summary = report["summary"].as_object().unwrap();
        assert_eq!(summary.len(), 8);
        summary.iter().for_each(|(key, count)| assert_eq!(count.to_string(), row[key], "{key} of {file}"));
        for (column, rules) in [
            ("dangling_refs", &["references_resolve", "drawings_resolve"][..]),
            ("dangling_refs_in_visualisation", &["drawings_resolve"]),
            ("duplicate_ids", &["ids_unique"]),
        ] {
            assert_eq!(messages(&report, rules).len().to_string(), row[column], "{column} of {file}");
        }
    }
}

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn corpus_defects_are_found() {
    let mut reports = HashMap::new();
    for row in table("findings.tsv") {
        let report = reports.entry(row["file"].clone()).or_insert_with(|| check(&row["file"]));
        let detail = row["detail"].replace("->", " ");
        let words: Vec<_> =
            detail.split([' ', '=', '\'', '(', ')', '[', ']', ',']).filter(|word| !word.is_empty()).collect();
        let (rules, named): (&[&str], Vec<&str>) = match &*row["kind"] {
            "dangling" => (&["references_resolve", "drawings_resolve"], vec![words[1], words[3]]),
            "duplicate id" => (&["ids_unique"], vec![words[0]]),
            "pos outside track" => (&["positions_on_track"], vec![words[1], words[2]]),
            "connection not mutual" => (&["connections_mutual"], words),
            "connection refers to non-connection" => (&["connections_mutual", "references_typed"], words),
            "components beyond the largest" => (&["no_islands"], vec![words[words.len() - 1]]),
            "signal/detector exactly on a track node" => (&["clear_of_switches"], words),
            "track end with no connection/openEnd/bufferStop" => {
                (&["track_ends_closed"], vec![words[0], if words[1] == "trackEnd" { "end" } else { "begin" }])
            }
            // The same cause as the dangling reference in that list.
            "netElement relation list differs from netRelations" => (&["references_resolve"], vec![words[4]]),
            "track on no route" => (&["tracks_on_routes", "routes_listed"], vec!["route"]),
            kind if kind.starts_with("unusual node") => {
                (&["no_sharp_turns"], vec![words[3], words[5], words[7]])
            }
            kind => panic!("no rule is known for `{kind}`"),
        };
        let names_all = |message: &&str| {
            let said: BTreeSet<_> = message.split([' ', ',', ':']).collect();
            named.iter().all(|word| said.contains(word))
        };
        assert!(messages(report, rules).iter().any(names_all), "{row:?}");
    }
}

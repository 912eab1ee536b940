//! Plants each fault of `tests/layouts/faults.toml`, and so breaks every built-in property.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Scratch, railverify, read};

const KINDS: [&str; 2] = ["case-studies/tram/tram.toml", "case-studies/tram/railroad/railroad.toml"];

fn cases() -> BTreeMap<String, Vec<Vec<String>>> {
    toml::from_str(&read("tests/layouts/faults.toml")).unwrap()
}

#[test]
fn the_layouts_are_sound_before_a_fault_is_planted() {
    for file in cases().keys() {
        let report = railverify(&["check", file, "--deny-warnings", "--format", "json"]).exits(0).json();
        assert_eq!(report["findings"], serde_json::json!([]), "{file}");
    }
}

#[test]
fn each_fault_gives_its_findings_and_no_other() {
    let scratch = Scratch::with(&[]);
    let mut wrong = Vec::new();
    for (file, cases) in cases() {
        for case in cases {
            let mut text = read(&file);
            for pair in case[1..].chunks(2) {
                assert!(text.contains(&pair[0]), "{file} has no `{}`", pair[0]);
                text = text.replacen(&pair[0], &pair[1], 1);
            }
            KINDS.iter().for_each(|kind| scratch.write(kind, read(kind)));
            scratch.write(&file, text);
            let run = scratch.run(&["check", &file, "--format", "json"]);
            assert_eq!(run.stderr, "", "{case:?}");
            let report = run.json();
            let findings = report["findings"].as_array().unwrap();
            let field = |finding: &serde_json::Value, key: &str| finding[key].as_str().unwrap().to_owned();
            let found: Vec<_> =
                findings.iter().map(|each| field(each, "rule") + " " + &field(each, "object")).collect();
            if found.join(", ") != case[0] {
                wrong.push(format!("{case:?} gives {found:?}"));
            }
            assert!(
                findings.iter().all(|each| each["line"].as_u64() > Some(0) && each["fix"] != ""),
                "{case:?}"
            );
            assert_eq!(run.code == 1, findings.iter().any(|each| each["severity"] == "error"), "{case:?}");
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn every_built_in_property_is_broken_by_some_fault_and_is_in_the_manual() {
    let cases = cases();
    let expected = cases.values().flatten().flat_map(|case| case[0].split(", "));
    let broken: BTreeSet<_> = expected.filter_map(|finding| finding.split(' ').next()).collect();
    for (file, page) in [("tests/layouts/loop.railml", "docs/layouts.md"), (KINDS[0], "docs/rcsd.md")] {
        let report = railverify(&["check", file, "--format", "json"]).json();
        for result in report["results"].as_array().unwrap() {
            let name = result["claim"].as_str().unwrap();
            assert!(broken.contains(name), "no fault breaks {name}");
            assert!(read(page).contains(&format!("`{name}`")), "{page} leaves out {name}");
        }
    }
}

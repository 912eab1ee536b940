//! `explore` against LTSA's results for the examples of Magee and Kramer's *Concurrency*.

use std::path::Path;

use crate::support::railverify;

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn the_fsp_corpus_gives_what_ltsa_gives() {
    let folder =
        Path::new(&std::env::var("RAILVERIFY_CORPUS").expect("RAILVERIFY_CORPUS is set")).join("fsp");
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let mut differences = Vec::new();
    for row in table.lines().skip(1) {
        let expected: Vec<&str> = row.split('\t').collect();
        let [file, process, .., progress, minimal] = expected[..] else { panic!("a short row: {row}") };
        let path = folder.join(file);
        let mut arguments = vec!["explore", path.to_str().unwrap(), "--process", process, "--format", "json"];
        arguments.extend((minimal != "-").then_some("--minimise"));
        let run = railverify(&arguments);
        assert_ne!(run.code, 2, "{row}\n{}", run.stderr);
        let json = run.json();
        let fails = |claim: usize| match json["results"][claim]["verdict"].as_str().unwrap() {
            "refuted" => "yes".to_owned(),
            "proved" => "no".to_owned(),
            other => other.to_owned(),
        };
        let length = |claim: usize| {
            json["results"][claim]["counterexample"]["trace"]
                .as_array()
                .map_or("-".into(), |trace| trace.len().to_string())
        };
        let found = [
            json["states"].to_string(),
            json["transitions"].to_string(),
            fails(0),
            fails(1),
            length(0),
            length(1),
            // LTSA gives no answer on progress once it meets an error.
            if progress == "-" { "-".into() } else { fails(2) },
            json["minimal"]["states"].as_u64().map_or("-".into(), |states| states.to_string()),
        ];
        if found != expected[2..] {
            differences.push(format!("{row}\n  found {}", found.join(" ")));
        }
    }
    assert!(table.lines().count() > 100);
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

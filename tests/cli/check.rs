//! `railverify check`, and claims about one architecture.

use serde_json::{Value, json};

use crate::support::{Run, Scratch, assert_snapshot, command, prove, repository};

/// A line with a loose end, and a circuit that is apart from it.
const NETWORK: &str = "// The line
Platform1(west), Junction(j)
Track(t1), connection(t1, west), connection(t1, j)
Track(t2), connection(t2, j)

// The circuit
Platform2(\"Köln Süd\")
Track(t3), 2 * connection(t3, \"Köln Süd\")
";

/// `check` of these facts against a spec that can use `g1.props`.
fn check(facts: impl AsRef<[u8]>, spec: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::with(&[("spec.props", spec)]);
    for name in ["g1.props", "topology.props"] {
        scratch.write(name, std::fs::read(repository().join("properties").join(name)).unwrap());
    }
    scratch.write("net.arch", facts);
    scratch.run(&[&["check", "net.arch", "--spec", "spec.props"], flags].concat())
}

const G1: &str = "use \"g1.props\";";

/// The result for `property p = FORMULA`, over a few relations.
fn result(facts: &str, formula: &str) -> Value {
    let spec = format!(
        "relation A(x), e(x, y), at(x, n: int); define both(a, b) = e(a, b) or e(b, a);
         define siblings(a, b) = a != b and exists p: e(p, a) and e(p, b); property p = {formula};"
    );
    check(facts, &spec, &["--format", "json"]).json()["results"][0].take()
}

#[test]
fn a_violation_has_its_bindings_its_failing_part_and_its_lines() {
    let flags = ["--require", "track_ends,ports,one_kind,connected,distinct_ends", "--show", "2"];
    assert_snapshot("check_text", &check(NETWORK, G1, &flags).exits(1).stdout);
    let flags = ["--require", "track_ends,one_kind", "--format", "json"];
    assert_snapshot("check_json", &check(NETWORK, G1, &flags).exits(1).stdout);
}

#[test]
fn the_way_that_makes_reach_true_is_cited() {
    let found = result("e(a, b)\ne(b, x)\ne(b, c)\ne(c, a)", "forall u, v: e(u, v) -> not reach(e, v, u)");
    assert_eq!(found["violations"], 3);
    let expected = json!({
        "bindings": {"u": "a", "v": "b"}, "formula": "not reach(e, v, u)", "values": {},
        "facts": [
            {"line": 1, "fact": ["e", "a", "b"]}, {"line": 3, "fact": ["e", "b", "c"]}, {"line": 4, "fact": ["e", "c", "a"]},
        ],
    });
    assert_eq!(found["counterexample"]["first"][0], expected);
}

#[test]
fn the_result_is_the_same_however_the_file_is_saved_and_on_any_number_of_threads() {
    let flags = ["--require", "track_ends,connected,distinct_ends"];
    let clean = check(NETWORK, G1, &flags).exits(1).stdout;
    let windows = format!("\u{feff}{}", NETWORK.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = NETWORK.chars().map(|c| c as u8).collect();
    for saved in [windows.into_bytes(), utf16, latin1] {
        assert_eq!(check(saved, G1, &flags).stdout, clean);
    }
    assert_eq!(check(NETWORK, G1, &[&flags[..], &["--jobs", "1"]].concat()).stdout, clean);
}

#[test]
fn bad_input_names_the_place_and_the_fix() {
    let complaint = |run: Run, parts: &[&str]| {
        let run = run.exits(2);
        assert!(
            run.stdout.is_empty() && parts.iter().all(|part| run.stderr.contains(part)),
            "{}",
            run.stderr
        );
    };
    complaint(check("Track(t)\nconection(t, a)", G1, &[]), &["net.arch:2:1", "did you mean `connection`?"]);
    complaint(check(NETWORK, G1, &["--require", "port"]), &["did you mean `ports`?"]);
    complaint(check(NETWORK, "relation A(x);", &[]), &["no property or style"]);
    complaint(Scratch::with(&[("net.arch", NETWORK)]).run(&["check", "net.arch"]), &["--spec"]);
}

#[test]
fn what_could_make_a_property_hold_by_accident_is_warned_of() {
    let spec = "relation A(x); property p = not A(\"wset\");";
    assert!(check("A(west)", spec, &[]).exits(0).stderr.contains("names the node \"wset\""));
    assert!(check("// Nothing yet.", spec, &[]).exits(0).stderr.contains("has no facts"));
}

/// Listing any of these, or all pairs of nodes, would outlast the time limit.
#[test]
fn huge_numbers_of_violations_are_counted_exactly() {
    let n: u64 = 50_000;
    let line: String =
        (1..n).map(|at| format!("A(n{at}), at(n{at}, {at}), e(n{at}, n{})\n", at + 1)).collect();
    let star: String = (1..=n).map(|at| format!("e(hub, n{at})\n")).collect();
    let with_dust = (1..=n).fold(line.clone(), |facts, at| facts + &format!("A(dust{at})\n"));
    for (facts, formula, expected) in [
        (&line, "forall a, b, c: A(a) and A(b) and A(c) -> a == b or b == c", (n - 1) * (n - 2) * (n - 2)),
        (&line, "forall a, b: reach(e, a, b)", n * (n - 1) / 2),
        (&line, "forall a, b: reach(e, a, b) or reach(e, b, a)", 0),
        (&line, "forall a, b: A(a) and A(b) -> reach(both, a, b)", 0),
        (&line, "forall a: exists b: not A(b) and reach(e, a, b)", 0),
        (&line, "forall a, b: A(a) -> #e(a, b) <= 1", 0),
        (&line, "forall a, b, i, j: at(a, i) and at(b, j) and j == i + 1 -> e(a, b)", 0),
        (&star, "forall p, a, b: e(p, a) and e(p, b) -> a == b", n * (n - 1)),
        (&star, "forall a, b: siblings(a, b) -> A(a)", n * (n - 1)),
        (&star, "forall a, b: reach(siblings, a, b)", 2 * n),
        (&with_dust, "forall a, b: A(a) and A(b) -> reach(both, a, b)", 3 * n * (n - 1)),
    ] {
        assert_eq!(result(facts, formula)["violations"], expected, "{formula}");
    }
    let first = &result(&line, "forall a, b: reach(e, a, b)")["counterexample"]["first"];
    assert_eq!(first[2]["bindings"], json!({"a": "n3", "b": "n2"}));
    let beyond_128_bits = result(&star, "forall a, b, c, d, f, g, h, i, j: false");
    assert_eq!(beyond_128_bits["counterexample"]["count_is_exact"], false);
}

#[test]
fn arithmetic_never_wraps() {
    let facts = "at(a, 9223372036854775807)";
    assert_eq!(result(facts, "forall n: at(_, n) -> n + 1 > n and n + n > 0")["violations"], 0);
    let found = result(facts, "forall n: at(_, n) -> 4611686018427387904 * (4611686018427387904 * n) < 0");
    let values = found["counterexample"]["first"][0]["values"].as_object().unwrap();
    assert_eq!(values.values().next().unwrap(), "196159429230833773848600771542680921536737694675015565312");
}

#[test]
fn defines_that_double_at_each_level_are_not_written_out() {
    let level = |at| format!("define d{}(a, b) = exists c: d{at}(a, c) and d{at}(c, b);\n", at + 1);
    let levels: String = (0..60).map(level).collect();
    let spec =
        format!("relation e(x, y); define d0(a, b) = e(a, b); {levels} property p = forall a: d60(a, a);");
    // 2^60 steps go round a cycle of four, and not one of three.
    let run =
        check("e{(a, b), (b, c), (c, d), (d, a), (x, y), (y, z), (z, x)}", &spec, &["--format", "json"]);
    assert_eq!(run.json()["results"][0]["violations"], 3);
}

#[test]
fn the_time_limit_holds_and_keeps_what_was_found() {
    let facts: String = (0..3000).map(|at| format!("at(n{at}, {})\n", 2 * at)).collect();
    let spec = "relation at(x, n: int);
        property holds = forall a, b, c, d: at(_, a) and at(_, b) and at(_, c) and at(_, d) -> a + b + c + d >= 0;
        property fails = forall a, b, c, d: at(_, a) and at(_, b) and at(_, c) and at(_, d) -> a + b + c + d < 0;";
    let holds = check(&facts, spec, &["--require", "holds", "--timeout", "0.2"]).exits(3);
    assert!(holds.stdout.contains("The time ran out"), "{}", holds.stdout);
    let fails = check(&facts, spec, &["--require", "fails", "--timeout", "2"]).exits(1);
    assert!(fails.stdout.contains("At least "), "{}", fails.stdout);
}

#[test]
fn a_claim_with_for_is_decided_for_every_value_or_not_at_all() {
    let decided = |formula: &str, ranges: &str| {
        let spec = format!(
            "relation A(x), B(x), at(x, n: int); const k = 1; const j = 1; property p = {formula};
             architecture it {{ k * A(a), 30 * B(b), at(a, 70); }} claim it satisfies p for {ranges};"
        );
        let result = prove(&spec, &["--format", "json"]).json()["results"][0].take();
        format!("{} {}", result["verdict"].as_str().unwrap(), result["counterexample"]["constants"])
    };
    assert_eq!(decided("#A(_) == k", "k >= 0"), "proved null");
    assert_eq!(decided("exists x: A(x)", "k >= 0"), r#"refuted {"k":0}"#);
    assert_eq!(decided("#A(_) <= 4 * #B(_)", "k >= 1"), r#"refuted {"k":121}"#);
    assert_eq!(decided("k * #A(_) < 30 * #A(_) + 1", "k >= 1"), r#"refuted {"k":31}"#);
    assert_eq!(decided("not at(_, k)", "k >= 0"), r#"refuted {"k":70}"#);
    assert_eq!(decided("not at(_, k)", "k >= 71"), "proved null");
    assert_eq!(decided("#A(_) > 0 and #B(_) > -j", "k >= 1, j >= 0"), "proved null");
    // Both are false, far out.
    assert_eq!(decided("j < 1000000000", "j >= 0"), "unknown null");
    assert_eq!(decided("k != 2 * j", "k >= 0, j >= 50"), "unknown null");
}

#[test]
fn a_printed_counterexample_is_an_architecture() {
    let spec = "use \"g1.props\"; claim G1 satisfies distinct_ends;";
    let scratch = Scratch::with(&[(
        "spec.props",
        &spec.replace("g1", &format!("{}/properties/g1", repository().display())),
    )]);
    let printed = scratch.run(&["prove", "spec.props"]).exits(1).stdout;
    let block: Vec<_> = printed.lines().filter(|line| line.starts_with("    ")).collect();
    scratch.write("text.arch", block.join("\n"));
    let json = scratch.run(&["prove", "spec.props", "--format", "json"]).json();
    scratch.write("facts.json", json["results"][0]["counterexample"].to_string());
    for file in ["text.arch", "facts.json"] {
        let run = scratch.run(&["check", file, "--spec", "spec.props", "--format", "json"]).exits(1).json();
        let results = run["results"].as_array().unwrap();
        let verdict = |claim| &results.iter().find(|result| result["claim"] == claim).unwrap()["verdict"];
        assert_eq!(
            [verdict("G1"), verdict("ports"), verdict("distinct_ends")],
            ["proved", "proved", "refuted"]
        );
    }
}

#[test]
#[ignore = "needs RAILVERIFY_CORPUS"]
fn corpus_train_benchmark_has_its_stated_violations() {
    let corpus = std::env::var_os("RAILVERIFY_CORPUS").expect("RAILVERIFY_CORPUS names the corpus");
    let folder = std::path::Path::new(&corpus).join("trainbenchmark");
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split('\t').collect()).collect();
    let mut compared = 0;
    for row in &rows[1..] {
        let arguments = ["check", row[0], "--spec", "trainbenchmark.props", "--format", "json"];
        let report = Run::of(&mut command(&folder, &arguments)).exits(1).json();
        for (name, expected) in rows[0].iter().zip(row).skip(1) {
            let result = report["results"].as_array().unwrap().iter().find(|result| result["claim"] == *name);
            assert_eq!(result.unwrap()["violations"].to_string(), *expected, "{name} in {}", row[0]);
            compared += 1;
        }
    }
    assert_eq!(compared, 24);
}

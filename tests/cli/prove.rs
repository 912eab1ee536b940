//! The flags, streams and exit codes of `railverify prove`.

use serde_json::json;

use crate::support::{Run, Scratch, command, prove, railverify, repository};

const STARS: &str = "relation Hub(h), spoke(h, s);
    const arms = 2;
    grammar Star { start S; star: S -> Hub(h), arms * Arm(h); arm: Arm(h) -> spoke(h, s); }
    property few = #spoke(_, _) <= 2;\n";

#[test]
fn the_exit_code_follows_what_was_expected() {
    let code = |claims: &str, flags: &[&str]| prove(&format!("{STARS}{claims}"), flags).code;
    assert_eq!(code("claim Star satisfies few;", &[]), 0);
    assert_eq!(code("claim Star satisfies few expect refuted;", &[]), 1);
    assert_eq!(code("claim Star satisfies few;", &["--set", "arms=3"]), 1);
    assert_eq!(code("claim Star satisfies few expect refuted;", &["--set", "arms=3"]), 0);
    assert_eq!(code("claim Star satisfies few;", &["--set", "arm=3"]), 2);
    assert_eq!(code("claim Star satisfies few;", &["--set", "arms=-1"]), 2);
    assert_eq!(code("claim Star satisfies few;", &["--timeout", "soon"]), 2);
    assert_eq!(code("claim Star satisfies few;", &["--timeout", "0"]), 3);
}

#[test]
fn json_has_the_documented_keys() {
    let run = prove(
        &format!("{STARS}claim Star  satisfies\nfew for arms>=0 expect refuted;"),
        &["--format", "json"],
    )
    .exits(0);
    let arm = |node: &str| json!({"depth": 1, "production": "arm", "rewrites": "Arm(h1)", "fresh": [node]});
    let mut json = run.json();
    let derivation = json["results"][0]["counterexample"]["derivation"].as_array_mut().unwrap();
    derivation.sort_by_key(|step| step["fresh"].to_string());
    let counterexample = json!({
        "facts": [["Hub", "h1"], ["spoke", "h1", "n1"], ["spoke", "h1", "n2"], ["spoke", "h1", "n3"]],
        "constants": {"arms": 3},
        "failure": {"bindings": {}, "formula": "#spoke(_, _) <= 2", "values": {"#spoke(_, _)": 3}},
        "derivation": [{"depth": 0, "production": "star", "rewrites": "S", "fresh": ["h1"]}, arm("n1"), arm("n2"), arm("n3")],
    });
    let claim = "Star satisfies few for arms >= 0";
    let result = json!({"claim": claim, "verdict": "refuted", "expected": "refuted", "counterexample": counterexample, "file": "test.props"});
    assert_eq!(json, json!({"schema": 1, "results": [result]}));
}

#[test]
fn a_printed_counterexample_is_an_architecture_that_fails() {
    let spec = format!("{STARS}claim Star satisfies few;");
    let text = prove(&spec, &["--set", "arms=40"]).exits(1).stdout;
    let block: Vec<_> = text.lines().filter(|line| line.starts_with("    ")).collect();
    let scratch = Scratch::with(&[("star.props", &spec), ("found.arch", &block.join("\n"))]);
    let check = |name| {
        scratch
            .run(&["check", "found.arch", "--spec", "star.props", "--set", "arms=40", "--require", name])
            .code
    };
    assert_eq!((check("Star"), check("few")), (0, 1));
}

#[test]
fn only_the_claims_of_the_named_files_run_and_each_file_is_read_once() {
    let scratch = Scratch::with(&[
        ("lib/stars.props", &format!("{STARS}claim Star satisfies few expect refuted;")),
        ("lib/more.props", "use \"stars.props\"; property hub = Hub(_);"),
        (
            "properties/my claims.props",
            "use \"../lib/more.props\"; use \"../lib/stars.props\"; claim Star satisfies hub;",
        ),
    ]);
    let run = scratch.run(&["prove", "my claims.props"]).exits(0);
    assert_eq!(
        run.stdout,
        "properties/my claims.props\n  proved   Star satisfies hub\n\n1 claim: 1 proved. All as expected.\n"
    );
}

#[test]
fn output_is_the_same_at_any_thread_count() {
    let output =
        |jobs| railverify(&["prove", "g1.props", "g2.props", "--explain", "--jobs", jobs]).exits(0).stdout;
    assert_eq!(output("1"), output("5"));
}

#[test]
fn colour_respects_pipes_and_no_color() {
    let is_coloured = |variables: &[&str], flags: &[&str]| {
        let mut command = command(repository(), &[&["prove", "g2.props"], flags].concat());
        Run::of(command.envs(variables.iter().map(|name| (name, "1")))).exits(0).stdout.contains('\u{1b}')
    };
    assert!(!is_coloured(&[], &[]));
    assert!(is_coloured(&[], &["--color", "always"]));
    assert!(is_coloured(&["CLICOLOR_FORCE"], &[]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"], &[]));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(command(repository(), &["prove", "g2.props"]).stdout(writer)).exits(0);
    assert_eq!(run.stderr, "");
}

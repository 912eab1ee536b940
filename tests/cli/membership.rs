//! `ARCHITECTURE in STYLE`, `generate`, and properties of several views.

use itertools::Itertools;

use crate::support::{Run, Scratch, assert_snapshot, prove, railverify};

const HIERARCHY: &str = concat!("use \"", env!("CARGO_MANIFEST_DIR"), "/properties/hierarchy.props\";");

fn check(facts: &str, style: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::with(&[("test.arch", facts), ("test.props", HIERARCHY)]);
    scratch.run(&[&["check", "test.arch", "--spec", "test.props", "--require", style], flags].concat())
}

fn generate(spec: &str, flags: &[&str]) -> Run {
    Scratch::with(&[("test.props", spec)]).run(&[&["generate", "test.props"], flags].concat())
}

/// The facts of G1 for these tracks. A node's initial says what it is.
fn network(tracks: impl IntoIterator<Item = (String, String)>) -> String {
    let tracks = tracks.into_iter().collect_vec();
    let kind = |node: &String| match &node[..1] {
        "j" => format!("Junction({node})\n"),
        "p" => format!("Platform2({node})\n"),
        _ => format!("Platform1({node})\n"),
    };
    let places = tracks.iter().flat_map(|(a, b)| [a, b]).unique().map(kind);
    let track = |(at, (a, b)): (usize, &(String, String))| {
        format!("Track(t{at}), connection(t{at}, {a}), connection(t{at}, {b})\n")
    };
    places.chain(tracks.iter().enumerate().map(track)).collect()
}

/// A long line from `from` to `to`, and the tracks `a-b c-d ...`.
fn line_with(from: &str, to: &str, others: &str) -> String {
    let stops = [from.into()].into_iter().chain((0..3000).map(|at| format!("p_{at}"))).chain([to.into()]);
    let others =
        others.split_whitespace().filter_map(|track| track.split('-').map(String::from).collect_tuple());
    network(stops.tuple_windows().chain(others))
}

#[test]
fn the_example_architectures_get_their_verdicts() {
    assert_snapshot("members", &railverify(&["prove", "members.props"]).exits(0).stdout);
}

#[test]
fn properties_of_two_views_are_proved_from_lemmas_or_refuted_by_a_member_of_both() {
    let spec = "
        property ends_controlled = forall t, e: connection(t, e) -> #ctrl(_, t) == 1 and #ctrl(_, e) == 1;
        property single_region = forall t, e, c: connection(t, e) and ctrl(c, t) -> ctrl(c, e);
        claim RCS satisfies ends_controlled;
        claim RCS satisfies single_region expect refuted;";
    let run = prove(&[HIERARCHY, spec].concat(), &["--explain"]).exits(0);
    // The invariants and derivations are indented further, and have tests of their own.
    assert_snapshot("two_views", &run.stdout.lines().filter(|line| !line.starts_with("      ")).join("\n"));
}

#[test]
fn a_derivation_is_shown_in_the_users_names() {
    let shuttle = "Platform1(a), Platform1(b), Track(t), connection(t, a), connection(t, b)";
    let run = check(shuttle, "G1", &["--explain", "--format", "json"]).exits(0);
    let steps = &run.json()["results"][0]["derivations"][0]["steps"];
    assert_eq!(
        steps.as_array().unwrap().iter().map(|step| &step["production"]).collect_vec(),
        ["subnet", "line", "plain"]
    );
    assert_eq!(steps[2]["fresh"][0], "t");
}

#[test]
fn where_a_long_line_ends_decides_whether_it_is_a_member() {
    let fault = |from, to, others| {
        let run = check(&line_with(from, to, others), "G1", &["--format", "json"]);
        let result = &run.json()["results"][0];
        assert_ne!(result["verdict"], "unknown", "{others}");
        let nodes = result["counterexample"]["nodes"].as_array();
        nodes.map(|nodes| {
            nodes
                .iter()
                .filter_map(|node| node.as_str())
                .filter(|node| node.starts_with('j'))
                .sorted()
                .join(" ")
        })
    };
    // A balloon needs a platform to start from, or a siding to end at; only one can be the start.
    assert_eq!(fault("e1", "j1", "j1-p1 p1-j1"), None);
    assert_eq!(fault("j2", "j1", "j1-p1 p1-j1 j2-p2 p2-j3 j3-e1 j3-j2"), None);
    assert_eq!(fault("j2", "j1", "j1-p1 p1-j1 j2-p2 p2-j2").as_deref(), Some("j1 j2"));
    assert_eq!(fault("e1", "j1", "j1-j1").as_deref(), Some("j1"));
    // A crossover inside a passing loop.
    assert!(fault("e1", "j1", "j1-j2 j1-j3 j2-j3 j2-j4 j3-j4 j4-e2").is_some_and(|nodes| !nodes.is_empty()));
}

#[test]
fn a_claim_with_for_is_proved_only_if_the_constant_does_not_matter() {
    let spec = "
        architecture a { Platform2(p), track(t, p, p), RegionCtrl(r), ctrl{(r, p), (r, t)}, 3 * region_free(r); }
        claim a in G1 for max >= 1; claim a in RCS for max_local >= 5; claim a in RCS for max >= 1;";
    let json = prove(&[HIERARCHY, spec].concat(), &["--format", "json"]).json();
    let verdicts = json["results"].as_array().unwrap().iter().map(|result| &result["verdict"]).collect_vec();
    assert_eq!(verdicts, ["proved", "refuted", "unknown"]);
    assert_eq!(json["results"][1]["counterexample"]["constants"]["max_local"], 6);
}

#[test]
fn the_smallest_members_are_listed_in_order() {
    let listed = ["G1", "RCS"]
        .map(|style| generate(HIERARCHY, &["--style", style, "--smallest", "4"]).exits(0).stdout);
    assert_snapshot("smallest_members", &listed.join("\n"));
}

#[test]
fn a_random_member_depends_on_its_seed_alone_and_is_a_member() {
    for style in ["G1", "G2", "RCS"] {
        let draw =
            |seed| generate(HIERARCHY, &["--style", style, "--size", "3000", "--seed", seed]).exits(0).stdout;
        let member = draw("1");
        assert!(member == draw("1") && member != draw("2"));
        assert!(member.matches('(').count().abs_diff(3000) <= 3, "{}", member.lines().next().unwrap());
        check(&member, style, &[]).exits(0);
    }
}

#[test]
fn generate_says_when_it_cannot_give_what_was_asked() {
    let finite = "relation A(x); grammar G { start S; one: S -> A(x); two: S -> 3 * A(x); }";
    assert!(generate(finite, &["--smallest", "5"]).exits(0).stderr.contains("only 2 members"));
    assert!(generate(finite, &["--size", "9"]).exits(0).stderr.contains("this one has 3"));
    assert!(
        generate(finite, &["--style", "H", "--smallest", "1"]).exits(2).stderr.contains("has no style `H`")
    );
    generate(finite, &[]).exits(2);
    let barren = "relation A(x); grammar G { start S; more: S -> A(x), S; }";
    assert!(generate(barren, &["--size", "9"]).exits(1).stderr.contains("has no members"));
    let hurried = generate("use \"std:topology\";", &["--smallest", "1000000", "--timeout", "0"]).exits(3);
    assert!(hurried.stderr.contains("time ran out"));
}

//! `railverify draw`, and `draw` items.

use itertools::Itertools;

use crate::formats::{AWKWARD, AWKWARD_QUOTED, parse_xml};
use crate::support::{Scratch, assert_snapshot, prove, railverify};

const SPEC: &str = "use \"std:topology\";
property ends = forall t: Track(t) -> #connection(t, _) == 2;
property open = forall j: Junction(j) -> #connection(_, j) == 3;
rule halt: [Platform1(a)] track(t, a, b) => Platform2(p), track{(t1, a, p), (t2, p, b)};
claim G1 satisfies ends;";

fn draw(facts: &str, flags: &[&str]) -> String {
    let scratch = Scratch::with(&[("net.props", SPEC), ("net.arch", facts)]);
    scratch.run(&[&["draw", "net.arch", "--spec", "net.props"], flags].concat()).exits(0).stdout
}

#[test]
fn a_track_is_a_line_unless_it_lacks_an_end() {
    let facts = "Platform1(a), Junction(j), track(whole, a, j), Track(stub), connection(stub, j)";
    assert_snapshot("draw_dot", &draw(facts, &["--require", "ends", "--format", "dot"]));
}

#[test]
fn a_rule_is_drawn_before_and_after_and_a_grammar_by_production() {
    let scratch = Scratch::with(&[("net.props", SPEC)]);
    assert_snapshot(
        "draw_mermaid",
        &scratch.run(&["draw", "net.props", "--rule", "halt", "--format", "mermaid"]).exits(0).stdout,
    );
    scratch.run(&["draw", "net.props", "--out", "g1.svg"]).exits(0);
    let (_, text) = parse_xml(&scratch.read("g1.svg"));
    assert_eq!(text.matches('→').count(), 8);
    assert!(text.contains("passing: Path(a, b)"), "{text}");
}

#[test]
fn a_large_network_is_cut_down_to_its_fault() {
    let line = (0..3000).map(|n| format!("Platform2(p{n}), track(t{n}, p{n}, p{})", n + 1)).join("\n");
    let (_, text) =
        parse_xml(&draw(&(line + "\nJunction(p2000)"), &["--require", "open", "--max-nodes", "9"]));
    let platforms =
        text.lines().filter(|line| line.trim_start_matches("! ").starts_with('p')).sorted().join(" ");
    assert_eq!(platforms, "! p2000 p1998 p1999 p2001 p2002");
    assert!(text.contains("5992 more not shown"), "{text}");
}

#[test]
fn names_stay_text() {
    let facts = format!("Junction({AWKWARD_QUOTED}), Platform1(\"a\\nb\")");
    let (elements, text) = parse_xml(&draw(&facts, &[]));
    assert!(
        text.contains(AWKWARD) && text.contains("a\\nb") && !elements.contains(&"script".into()),
        "{text}"
    );
    assert!(
        draw(&facts, &["--format", "dot"]).contains(r#"label="<script>\"a\\b\"|```&amp;amp;%\nJunction""#)
    );
    let mermaid = "#60;script#62;#34;a#92;b#34;#124;#96;#96;#96;#38;amp#59;#37;<br>Junction";
    assert!(draw(&facts, &["--format", "mermaid"]).contains(mermaid));
}

#[test]
fn a_state_machine_shows_its_deadlock_and_its_error() {
    let scratch = Scratch::with(&[(
        "p.lts",
        "P = ({a, b} -> Q | wait -> P), Q = (back -> P | jam -> STOP | bang -> ERROR).",
    )]);
    assert_snapshot("draw_process", &scratch.run(&["draw", "p.lts", "--format", "mermaid"]).exits(0).stdout);
}

#[test]
fn a_state_that_cannot_be_reached_is_not_drawn() {
    let scratch = Scratch::with(&[("p.lts", "S = (a -> END). P = S; P, UNUSED = (b -> ERROR).")]);
    let dot = scratch.run(&["draw", "p.lts", "--format", "dot"]).exits(0).stdout;
    assert_eq!(dot.matches("shape=").count(), 1, "{dot}");
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let scratch = Scratch::with(&[("net.props", SPEC), ("net.arch", "Track(t)")]);
    for (flags, complaint) in [
        (&["net.props", "--rule", "hlat"][..], "did you mean `halt`?"),
        (&["net.props", "--claim", "G1 satisfies ends"], "is proved, with nothing to draw"),
        (&["net.props", "--out", "g1.png"], "cannot draw a .png"),
        (&["net.props", "--out", "net.props"], "would overwrite"),
        (&["net.arch"], "--spec"),
        (&["net.arch", "--spec", "net.props", "--around", "u"], "no such node"),
    ] {
        let stderr = scratch.run(&[&["draw"], flags].concat()).exits(2).stderr;
        assert!(stderr.contains(complaint), "{stderr}");
    }
    for (item, complaint) in [
        ("draw Track as edge;", "a relation of 1 node, not of 2"),
        ("draw connection as box;", "a relation of 2 nodes, not of 1"),
        ("draw Track as dimond;", "did you mean `diamond`?"),
        ("draw track as edge;", "no relation"),
        ("draw Track as box via connection;", "only an edge"),
    ] {
        let stderr = prove(&format!("{SPEC}\n{item}"), &[]).exits(2).stderr;
        assert!(stderr.contains(complaint) && stderr.contains("test.props:6"), "{stderr}");
    }
}

#[test]
fn a_layout_is_drawn_with_its_names_and_a_route() {
    let draw = |flags: &[&str]| railverify(&[&["draw", "tests/layouts/loop.railml"], flags].concat());
    let (_, text) = parse_xml(&draw(&["--route", "A-N1"]).exits(0).stdout);
    assert!(
        ["A", "N1", "route, or clear signal"].iter().all(|name| text.lines().any(|line| line == *name)),
        "{text}"
    );
    draw(&["--route", "A-N9"]).exits(2).says(&["there is no route `A-N9`", "did you mean"]);
    draw(&["--around", "nowhere"]).exits(2).says(&["has no such object"]);
    assert_eq!(draw(&["--format", "dot"]).exits(0).stdout.matches("diamond").count(), 2);
}

#[test]
fn a_hazard_is_a_storyboard_with_a_panel_for_each_event() {
    let scratch = Scratch::copy_of("tests/acceptance/stations");
    let table = scratch.read("loop-table.csv");
    let rows = table.lines().skip(1).map(|row| format!("{},\n", row.rsplit_once(',').unwrap().0));
    scratch.write("t.csv", format!("{}\n{}", table.lines().next().unwrap(), String::from_iter(rows)));
    let json = scratch
        .run(&["interlock", "loop.csv", "--table", "t.csv", "--format", "json", "--report", "r.html"])
        .exits(1)
        .json();
    let events = json["results"][0]["counterexample"]["events"].as_array().unwrap().len();
    assert_eq!(scratch.read("r.html").matches("type=\"radio\"").count(), events + 1);
    let route = table.lines().nth(1).unwrap().split(',').next().unwrap();
    scratch
        .run(&["draw", "loop.csv", "--table", "t.csv", "--route", route])
        .exits(0)
        .says(&["as its points lead it"]);
}

#[test]
fn a_node_keeps_its_place_from_before_to_after() {
    let spec = "relation e(a, b); rule r: [e(stays, b)] e(b, c) => e(b, d), e(d, c), e(new, stays);";
    let svg = Scratch::with(&[("s.props", spec)]).run(&["draw", "s.props", "--rule", "r"]).exits(0).stdout;
    let labels: Vec<_> = svg.lines().filter(|line| line.contains(">stays<")).collect();
    assert!(labels.len() == 2 && labels[0] == labels[1], "{svg}");
}

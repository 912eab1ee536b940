//! The formats for CI, and the page that `--report` writes.

use quick_xml::events::Event;

use crate::support::{Scratch, assert_snapshot};

/// As it is, and as `.arch` text has it.
pub const AWKWARD: &str = "<script>\"a\\b\"|```&amp;%";
pub const AWKWARD_QUOTED: &str = "\"<script>\\\"a\\\\b\\\"|```&amp;%\"";
const FILE: &str = "a,b &c.arch";

const SPEC: &str = "relation Hub(h), spoke(h, s);
grammar Star { start S; star: S -> Hub(h), Arms(h); one: Arms(h) -> spoke(h, s); more: Arms(h) -> 2 * Arms(h); }
property hubs = forall h, s: spoke(h, s) -> Hub(h);
property few = #spoke(_, _) <= 1;
claim Star satisfies hubs;
claim Star satisfies few;
";

fn project() -> Scratch {
    Scratch::with(&[("star.props", SPEC), (FILE, &format!("Hub(h)\nspoke({AWKWARD_QUOTED}, h)\n"))])
}

fn check(format: &str) -> String {
    project()
        .run(&["check", FILE, "--spec", "star.props", "--require", "hubs,few", "--format", format])
        .exits(1)
        .stdout
}

/// The names of the elements, and all the text, of a document that must be well formed.
pub fn parse_xml(xml: &str) -> (Vec<String>, String) {
    let (mut reader, mut elements, mut text) = (quick_xml::Reader::from_str(xml), Vec::new(), String::new());
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().unwrap();
        let raw = &xml[start..reader.buffer_position() as usize];
        match event {
            Event::Start(tag) | Event::Empty(tag) => {
                assert!(tag.attributes().all(|attribute| attribute.is_ok()));
                elements.extend(raw[1..].split([' ', '>', '/']).next().map(String::from));
            }
            Event::Text(_) | Event::GeneralRef(_) => text += &quick_xml::escape::unescape(raw).unwrap(),
            Event::Eof => return (elements, text),
            _ => {}
        }
    }
}

#[test]
fn sarif_places_a_violation_at_its_fact_and_a_claim_at_its_line() {
    let place = |sarif: &str| {
        let sarif: serde_json::Value = serde_json::from_str(sarif).unwrap();
        let [result] = &sarif["runs"][0]["results"].as_array().unwrap()[..] else { panic!("{sarif:#}") };
        let rule =
            &sarif["runs"][0]["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
        assert_eq!(rule["id"], result["ruleId"]);
        let place = &result["locations"][0]["physicalLocation"];
        let message = result["message"]["text"].as_str().unwrap().to_owned();
        (
            format!(
                "{}:{}",
                place["artifactLocation"]["uri"].as_str().unwrap(),
                place["region"]["startLine"]
            ),
            message,
        )
    };
    let (at, message) = place(&check("sarif"));
    assert_eq!(at, "a%2Cb%20%26c.arch:2");
    assert!(message.contains(AWKWARD_QUOTED), "{message}");
    assert_eq!(
        place(&project().run(&["prove", "star.props", "--format", "sarif"]).exits(1).stdout).0,
        "star.props:6"
    );
}

#[test]
fn junit_has_a_case_for_each_claim() {
    let (elements, text) = parse_xml(&check("junit"));
    assert_eq!(elements, ["testsuites", "testsuite", "testcase", "failure", "testcase"]);
    assert!(text.contains(AWKWARD_QUOTED), "{text}");
    let unknown =
        project().run(&["prove", "star.props", "--format", "junit", "--timeout", "0"]).exits(3).stdout;
    assert!(unknown.contains("tests=\"2\" failures=\"0\" errors=\"2\""), "{unknown}");
}

#[test]
fn annotations_and_comments_keep_names_as_text() {
    assert_snapshot("format_github", &check("github"));
    assert_snapshot("format_markdown", &check("markdown"));
}

#[test]
fn a_page_keeps_names_as_text_and_needs_nothing_else() {
    let page = check("html").replace("<br>", "<br/>").replace(" open>", ">");
    let (elements, text) = parse_xml(&page[page.find("<body>").unwrap()..page.find("</html>").unwrap()]);
    assert!(elements.contains(&"svg".into()) && !elements.contains(&"script".into()));
    assert!(text.contains(AWKWARD) && text.contains(AWKWARD_QUOTED), "{text}");
    assert!(!page.contains(" src=") && page.matches("href=").count() == page.matches("href=\"#").count());
}

#[test]
fn a_page_has_invariants_derivations_and_traces_and_leaves_the_output_as_it_is() {
    let scratch = project();
    let run =
        scratch.run(&["prove", "star.props", "--report", "out.html", "--save", "text=out.txt"]).exits(1);
    assert_eq!(run.stdout, scratch.run(&["prove", "star.props"]).stdout);
    assert_eq!(run.stdout, scratch.read("out.txt"));
    let page = scratch.read("out.html");
    assert!(page.contains("<dt>Why it holds</dt>") && page.contains("more: Arms(h1)"), "{page}");

    scratch.write("stuck.lts", "P = (go -> halt -> STOP).");
    scratch.run(&["explore", "stuck.lts", "--report", "out.html"]).exits(1);
    assert!(scratch.read("out.html").contains("<li><code>go</code></li><li><code>halt</code></li>"));
}

#[test]
fn an_fsp_check_is_annotated_at_its_process() {
    let scratch = Scratch::with(&[("stuck.lts", "Q = (go -> Q).\n\nP(N = 1) = (go -> halt -> STOP).")]);
    let run = scratch.run(&["explore", "stuck.lts", "--process", "P(2)", "--format", "github"]).exits(1);
    assert!(run.stdout.contains("file=stuck.lts,line=3"), "{}", run.stdout);
}

#[test]
fn a_report_never_replaces_a_model() {
    let scratch = project();
    scratch.run(&["check", FILE, "--spec", "star.props", "--report", "star.props"]).exits(2);
    assert_eq!(scratch.read("star.props"), SPEC);
}

#[test]
fn the_result_of_a_rule_never_replaces_its_spec() {
    let spec = "relation N(a); rule add: empty => N(a);";
    let scratch = Scratch::with(&[("n.props", spec), ("n.arch", "N(a)")]);
    let run = scratch.run(&["apply", "n.arch", "--spec", "n.props", "--rule", "add", "--out", "n.props"]);
    assert!(run.exits(2).stderr.contains("would overwrite"));
    assert_eq!(scratch.read("n.props"), spec);
}

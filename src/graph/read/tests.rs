//! Facts from `.arch` text and JSON, and the faults in either.

use super::*;
use crate::testing::{random::Random, seeds};

const SPEC: &str = r#"use "topology.props"; const k = 2;
    relation length(t, metres: int), label(x, s: text);
    pattern long(t) = k * length(t, k), label(t, "long"), track(t, "depot", "depot");
    pattern hidden(t) = connection(t, x);
    pattern ping = pong; pattern pong = ping;"#;

/// Each fact as `line: fact`, or the errors.
fn read(text: &str) -> Result<Vec<String>, Vec<String>> {
    let spec = Spec::of(SPEC);
    let graph = Graph::read(&spec, &Source::new("test", text)).map_err(|errors| {
        errors
            .into_iter()
            .map(|error| format!("{}: {}", error.span.unwrap().line(), error.message))
            .collect_vec()
    })?;
    let facts = spec
        .relations
        .indices()
        .flat_map(|id| graph.rows(id).enumerate().map(move |(at, row)| (id, at, row)));
    let facts = facts.map(|(id, at, row)| (graph.line(id, at).unwrap(), graph.fact(&spec, id, row)));
    Ok(facts.sorted().map(|(line, fact)| format!("{line}: {fact}")).collect())
}

#[test]
fn facts_are_separated_in_three_ways_and_keep_their_lines() {
    let text = "// c\nTrack(a), Track(\"b 2\");; Track(Ko\u{308}ln′)\n\n/* two\nlines */ length(a,\n -9223372036854775808),\nlabel(a, \"x\\n\")";
    let expected = [
        "2: Track(Köln')",
        "2: Track(a)",
        "2: Track(\"b 2\")",
        "5: length(a, -9223372036854775808)",
        "7: label(a, \"x\\n\")",
    ];
    assert_eq!(read(text).unwrap(), expected);
    assert_eq!(read("").unwrap(), [""; 0]);
}

#[test]
fn terms_mean_what_they_do_in_an_architecture_item() {
    let terms = "Junction{j, k}, 2 * connection{(a, j), (b, k)}, k * track(t, a, b), 0 * Track(no), 3 * long(u), length(t, k)";
    let spec = Spec::of(&format!("{SPEC} architecture it {{ {terms}; }}"));
    let item = Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]);
    let file = Graph::read(&spec, &Source::new("test", terms)).unwrap();
    assert_eq!(file.sorted_facts(&spec), item.sorted_facts(&spec));
    assert_eq!(file.fact_count(), 31);
}

#[test]
fn json_facts_are_bare_or_under_their_key() {
    let list = "[\n[\"Track\", \"Ko\\u0308ln\"],\n [\"length\", \"a\", 7.0], [\"label\", \"a\", \"7\"]]";
    let expected = ["2: Track(Köln)", "3: label(a, \"7\")", "3: length(a, 7)"];
    assert_eq!(read(list).unwrap(), expected);
    assert_eq!(read(&format!(" {{\"constants\": {{}}, \"facts\": {list}}}")).unwrap(), expected);
}

#[test]
fn each_fault_is_reported_with_its_line() {
    let lines = [
        ("Trak(a), Trak(b)", "unknown relation `Trak`"),
        ("Track(a, b)", "`Track` takes 1 argument, not 2"),
        ("Track(a", "expected `,` or `)` after this"),
        ("Track(7)", "the column `t` of `Track` needs a node"),
        ("length(a, \"7\")", "the column `metres` of `length` needs an int"),
        ("label(a, go)", "the column `s` of `label` needs a text"),
        ("length(a, 9223372036854775808)", "this number is too large"),
        ("length(a, 1.5)", "unexpected character `.`"),
        ("Track(a) Track(b)", "expected `,`, `;` or a new line, found `Track`"),
        ("Track(_)", "expected a name, number or text, found `_`"),
        ("Track(a), 1000001 * Track(a)", "this multiplicity is out of range"),
        ("Track(a), relation R(x);", "`relation` does not begin a fact"),
        ("track(a)", "`track` takes 3 arguments, not 1"),
        ("hidden(a)", "`hidden` has a node of its own, which an architecture must name"),
        ("ping()", "this pattern is recursive, or expands to too much"),
        ("Track(\"a)", "this text is never closed"),
        ("Track{a,", "expected a name, number or text, but the file ends here"),
    ];
    let expected = (1..).zip(lines).map(|(line, (_, message))| format!("{line}: {message}")).collect_vec();
    assert_eq!(read(&lines.map(|(text, _)| text).join("\n")), Err(expected));
}

#[test]
fn faults_in_json_are_reported_with_their_line() {
    for (text, expected) in [
        ("[\n[\"Track\", \"é\"\n[]]", "3: this is not valid JSON: expected `,` or `]`"),
        ("[\n[\"Track\",\n", "2: this is not valid JSON: EOF"),
        ("{\n\"fakts\": []}", "2: this JSON is no list of facts: missing field `facts`"),
        ("[\n[]]", "2: a fact is a list that begins"),
        ("[\n{\"Track\": \"a\"}]", "2: a fact is a list that begins"),
        ("[\n[\"length\", \"a\", 1.5]]", "2: this is neither a string nor a whole number"),
        ("[\n[\"Track\", 1]]", "2: the column `t` of `Track` needs a node"),
    ] {
        let errors = read(text).unwrap_err();
        assert!(errors.len() == 1 && errors[0].starts_with(expected), "{text}: {errors:?}");
    }
}

#[test]
fn a_plain_fact_is_read_as_any_other() {
    let values =
        ["a", "a_1", "_", "_a", "a'", "aé", "not", "empty", "true", "k", "7", "-7", "-", "7a", "007"];
    let more = ["9223372036854775808", "\"a\"", "\"\"", "\"a\\\"\"", "\"e\u{301}\"", "\"a", ""];
    for (value, fact) in
        itertools::iproduct!([&values[..], &more].concat(), ["Track(", "length(t, ", "label(t, "])
    {
        // A space before the bracket is not plain.
        let [plain, spaced] = [fact, &fact.replace('(', " (")]
            .map(|fact| read(&format!("Track(t)\n{fact}{value}), Track(u)\n\nTrack(v)")));
        assert_eq!(plain, spaced, "{fact}{value})");
    }
}

#[test]
fn whatever_is_read_can_be_written_and_read_again() {
    let spec = Spec::of(SPEC);
    let samples = [
        "Track(a), label(\"é b\", \"\\\"\")\n2 * long{t, u}; length(t, -5)",
        r#"{"facts": [["label", "é", "\n"], ["length", "a", -5]]}"#,
    ];
    let mut readable = 0;
    for seed in seeds(2000) {
        let mut random = Random::new(seed);
        let mut text = random.pick(&samples).chars().collect_vec();
        let (at, stray) = (random.below(text.len()), random.pick(&text));
        text.splice(at..(at + random.below(3)).min(text.len()), random.percent(50).then_some(stray));
        match Graph::read(&spec, &Source::new("test", String::from_iter(&text))) {
            Err(errors) => assert!(errors.to_string().contains("test:"), "{errors}"),
            Ok(graph) => {
                readable += 1;
                let facts = graph.sorted_facts(&spec);
                for written in [facts.iter().join("\n"), serde_json::to_string(&facts).unwrap()] {
                    assert_eq!(
                        Graph::read(&spec, &Source::new("test", written)).unwrap().sorted_facts(&spec),
                        facts
                    );
                }
            }
        }
    }
    assert!(readable > 0);
}

//! Slips of the user that must neither pass unnoticed nor cost a file.

use itertools::Itertools;

use crate::support::{Run, Scratch};

const LINE: &str = "LINE = (go -> back -> LINE).";
const SPEC: &str = "relation Wagon(w); property none = not Wagon(_);";

fn run(scratch: &Scratch, line: &str) -> Run {
    scratch.run(&line.split(' ').collect_vec())
}

#[test]
fn no_output_replaces_a_file_that_was_read() {
    let files = [
        ("p.aut", "des (0, 1, 1)\n(0, go, 0)\n"),
        ("a.lts", "import P = \"p.aut\""),
        ("old.fsp", LINE),
        ("new.fsp", LINE),
        ("other.lts", LINE),
        ("base.txt", SPEC),
        ("a.props", "use \"base.txt\"; rule r: Wagon(w) => empty;"),
        ("facts.json", "[[\"Wagon\", \"w\"]]"),
        ("railverify.toml", "[[job]]\nname = 'a'\nrun = 'check facts.json --spec a.props'"),
    ];
    let scratch = Scratch::with(&files);
    for line in [
        "explore a.lts --aut p.aut",
        "explore a.lts --aut other.lts",
        "update old.fsp new.fsp -p LINE --save text=./new.fsp",
        "update old.fsp new.fsp -p LINE --plant LINE --write new.fsp",
        "check facts.json --spec a.props --report base.txt",
        "apply facts.json --spec a.props --rule r --match 1 --out base.txt",
        "draw a.props --rule r --format dot --out base.txt",
        "gate --save json=facts.json",
    ] {
        assert!(run(&scratch, line).exits(2).stderr.contains("would overwrite"), "{line}");
    }
    files.iter().for_each(|(name, content)| assert_eq!(scratch.read(name), *content));
}

#[test]
fn what_was_not_checked_is_a_warning_in_ci() {
    let scratch = Scratch::with(&[
        ("a.props", SPEC),
        ("a.arch", ""),
        ("a.json", "{\"track_sections\": []}"),
        ("a.lts", &format!("{LINE} assert NEVER = []!go")),
        ("b.lts", "LINE = ERROR + {go, back}."),
        ("t.lts", "STATE0 = END. STATE_1 = (go -> END)."),
    ]);
    for (line, warning) in [
        ("prove a.props", "a.props has no claims"),
        ("check a.arch --spec a.props", "a.arch has no facts"),
        ("check a.json", "a.json has no tracks"),
        ("explore a.lts", "assert NEVER is not checked"),
        ("update a.lts b.lts -p LINE", "The new LINE can reach ERROR"),
        ("update a.lts a.lts -p LINE --plant LINE --transitional t.lts", "STATE_1"),
    ] {
        let annotations = run(&scratch, &format!("{line} --format github")).exits(0).stdout;
        let is_warning = |line: &str| line.starts_with("::warning") && line.contains(warning);
        assert!(annotations.lines().any(is_warning), "{line}: {annotations}");
    }
    let nothing = run(&scratch, "check a.json --require no_islands --skip no_islands").exits(2);
    assert!(nothing.stderr.contains("no rule is left"));
}

#[test]
fn facts_are_not_taken_for_a_layout_whatever_their_other_keys() {
    for keys in [r#""track_sections": []"#, r#""from": {"track_sections": 1}"#] {
        let facts = format!(r#"{{{keys}, "facts": [["Wagon", "a\u001b]"]]}}"#);
        let scratch = Scratch::with(&[("a.props", SPEC), ("a.json", &facts)]);
        let text = run(&scratch, "check a.json --spec a.props").exits(1).stdout;
        assert!(text.contains(r#"Wagon("a\u001b]")"#), "{text}");
    }
}

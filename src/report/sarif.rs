//! `--format sarif`: SARIF 2.1.0, with what GitHub's code scanning requires. Its results are what needs attention.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::digest::{Case, Digest, Remark, Standing, Suite, clipped};
use super::findings::without_line_numbers;
use super::repository::Repository;
use crate::text::counted;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// GitHub refuses a run of more than 25,000 results or rules, and shows 5,000 results.
const MAX_RESULTS: usize = 5_000;
const MAX_RULES: usize = 25_000;
/// GitHub takes 1,024 characters, and each brace is written twice.
const MAX_DESCRIPTION_CHARS: usize = 500;
const MAX_LINES: usize = 200;
/// The text of a longer line says nothing about one place in it.
const MAX_HASHED_BYTES: usize = 1000;

pub fn render(digest: &Digest, repository: &Repository) -> String {
    let mut complaints = digest.complaints();
    let is_cut = complaints.len() > MAX_RESULTS;
    let left_out = complaints.split_off(complaints.len().min(MAX_RESULTS - usize::from(is_cut)));
    let note = left_out.first().map(|(case, remark)| {
        let text =
            format!("{} left out here. `--format json` has all.", counted(left_out.len(), "more result"));
        Case::on_file("results left out", "left out", case.standing, &text, &remark.file)
    });
    complaints.extend(note.iter().map(|case| (case, &case.remarks[0])));

    let mut rules = IndexMap::new();
    let all =
        digest.cases().map(|(suite, case)| (Some(suite), case)).chain(note.iter().map(|case| (None, case)));
    let is_needed = |(_, case): &(_, &Case)| case.standing != Standing::Passed;
    let (needed, others): (Vec<_>, Vec<_>) = all.partition(is_needed);
    let shown = complaints.iter().map(|(case, _)| &case.name).collect::<rustc_hash::FxHashSet<_>>();
    for (suite, case) in needed.into_iter().filter(|(_, case)| shown.contains(&case.name)).chain(others) {
        if rules.len() < MAX_RULES {
            rules.entry(case.name.as_str()).or_insert_with(|| rule(suite, case));
        }
    }
    let mut repeats = FxHashMap::default();
    let result = |(case, remark): (&Case, &Remark)| {
        let (number, path) = (remark.line.unwrap_or(1), repository.path_of(&remark.file));
        let line = repository.line(&remark.file, number).unwrap_or_default();
        // It stays the same when lines move, so that an alert is not closed and opened again.
        let quoted = if line.len() <= MAX_HASHED_BYTES { line.trim() } else { "" };
        let summary = without_line_numbers(remark.message.lines().next().unwrap_or_default());
        let hash = xxh3_64([&case.name, &path, quoted, &summary].join("\n").as_bytes());
        let repeat = *repeats.entry(hash).and_modify(|count| *count += 1).or_insert(1);
        let column = |text: &str| 1 + text.encode_utf16().count();
        let start = column(&line[..line.len() - line.trim_start().len()]);
        json!({
            "ruleId": case.name,
            "ruleIndex": rules.get_index_of(case.name.as_str()),
            "level": if case.standing == Standing::Warned { "warning" } else { "error" },
            "message": message(&clipped(&remark.message, MAX_LINES)),
            "locations": [{"physicalLocation": {
                "artifactLocation": {"uri": uri(&path)},
                "region": {
                    "startLine": number,
                    "startColumn": start,
                    "endLine": number,
                    "endColumn": column(line.trim_end()).max(start),
                },
            }}],
            "partialFingerprints": {"primaryLocationLineHash": format!("{hash:016x}:{repeat}")},
            "properties": {"verdict": case.word},
        })
    };
    let results = complaints.into_iter().map(result).collect_vec();
    let rules = rules.into_values().collect_vec();
    let driver = json!({"name": "railverify", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules});
    let run = json!({"tool": {"driver": driver}, "columnKind": "utf16CodeUnits", "results": results});
    format!("{:#}\n", json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}))
}

fn rule(suite: Option<&Suite>, case: &Case) -> Value {
    let purpose = match (case.purpose.as_str(), case.is_note) {
        ("", true) => format!("What railverify has to say besides its verdicts: {}.", case.name),
        ("", false) => format!("Checks the requirement \"{}\".", case.name.replace('_', " ")),
        (purpose, _) => purpose.into(),
    };
    let short = purpose.split_inclusive(". ").next().unwrap_or_default().trim_end();
    let full = [&purpose].into_iter().chain(&case.formulas).join("\n");
    let command = suite.map(|suite| suite.command.as_str()).filter(|command| !command.is_empty());
    let advice = format!(
        "For the evidence with its pictures, add --report FILE.html to `{}`.",
        command.unwrap_or("railverify")
    );
    let within_limit = |text: &str| message(&String::from_iter(text.chars().take(MAX_DESCRIPTION_CHARS)));
    json!({
        "id": case.name,
        "shortDescription": within_limit(short),
        "fullDescription": within_limit(&full),
        "help": message(&format!("{full}\n\n{advice}")),
    })
}

/// In a message, `{0}` would be a placeholder and `[a](b)` a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}

fn uri(path: &str) -> String {
    let encoded = path.bytes().map(|byte| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    scheme.to_owned() + &encoded.collect::<String>()
}

//! `--format sarif`: SARIF 2.1.0, for code scanning. Its results are what needs attention.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::digest::{Case, Digest, Remark, Standing};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub fn render(digest: &Digest) -> String {
    let names: IndexSet<&str> = digest.cases().map(|(_, case)| case.name.as_str()).collect();
    let rules: Vec<_> =
        names.iter().map(|name| json!({"id": name, "shortDescription": message(name)})).collect();
    let result = |(case, remark): (&Case, &Remark)| {
        json!({
            "ruleId": case.name,
            "ruleIndex": names.get_index_of(case.name.as_str()),
            "level": if case.standing == Standing::Warned { "warning" } else { "error" },
            "message": message(&remark.message),
            "locations": [{"physicalLocation": {
                "artifactLocation": {"uri": uri(&remark.file)},
                "region": {"startLine": remark.line.unwrap_or(1)},
            }}],
            "properties": {"verdict": case.word},
        })
    };
    let driver = json!({"name": "railverify", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules});
    let run =
        json!({"tool": {"driver": driver}, "results": digest.complaints().map(result).collect::<Vec<_>>()});
    format!("{:#}\n", json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}))
}

/// In a message, `{0}` would be a placeholder and `[a](b)` a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}

fn uri(path: &str) -> String {
    let encoded =
        path.replace(std::path::MAIN_SEPARATOR, "/").into_bytes().into_iter().map(|byte| match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        });
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    scheme.to_owned() + &encoded.collect::<String>()
}

//! `--format json`.

use serde::Serialize;

use super::Report;
use crate::verdict::ClaimResult;

pub const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Document<'a, Extra> {
    schema: u32,
    #[serde(flatten)]
    extra: Extra,
    results: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    result: &'a ClaimResult,
    file: &'a str,
}

/// The fields of `extra` become top-level keys; `()` adds none.
pub fn render(report: &Report, extra: impl Serialize) -> String {
    let sections = report.sections.iter();
    let results = sections
        .flat_map(|section| section.results.iter().map(|result| Entry { result, file: &section.file }));
    let document = Document { schema: SCHEMA, extra, results: results.collect() };
    serde_json::to_string_pretty(&document).expect("all keys are strings") + "\n"
}

//! `--format json`.

use serde::Serialize;

use super::Report;
use crate::text::{Diagnostic, Diagnostics};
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

#[derive(Serialize)]
pub struct WithCaveats<'a, Extra> {
    #[serde(flatten)]
    pub extra: Extra,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub caveats: &'a [String],
}

#[derive(Serialize)]
pub struct Warnings<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<Warning<'a>>,
}

#[derive(Serialize)]
struct Warning<'a> {
    message: &'a str,
    file: Option<&'a str>,
    line: Option<usize>,
    fix: Option<&'a str>,
}

impl<'a> Warnings<'a> {
    pub fn of(warnings: &'a Diagnostics) -> Self {
        let warning = |Diagnostic { message, span, help, .. }: &'a Diagnostic| Warning {
            message,
            file: span.as_ref().map(|span| span.source.name.as_str()),
            line: span.as_ref().map(|span| span.line()),
            fix: help.as_deref(),
        };
        Self { warnings: warnings.iter().map(warning).collect() }
    }
}

/// The fields of `extra` become top-level keys; `()` adds none.
pub fn render(report: &Report, extra: impl Serialize) -> String {
    let sections = report.sections.iter();
    let results = sections
        .flat_map(|section| section.results.iter().map(|result| Entry { result, file: &section.file }));
    let document = Document { schema: SCHEMA, extra, results: results.collect() };
    serde_json::to_string_pretty(&document).expect("all keys are strings") + "\n"
}

//! The obligations of proofs as SMT-LIB 2 scripts. The user's text goes only into comments.

use itertools::Itertools;

use super::Report;
use crate::smt;

const MAX_STEM_CHARS: usize = 50;

/// A file name and a whole script for each obligation.
pub fn files(report: &Report) -> Vec<(String, String)> {
    let mut files = Vec::new();
    for (number, result) in (1..).zip(report.results()) {
        let words =
            result.claim.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        let stem: String = words.collect_vec().join("-").chars().take(MAX_STEM_CHARS).collect();
        for (part, obligation) in (1..).zip(&result.decision.obligations) {
            let heading = format!("Claim: {}\nUnsatisfiable because {}.", result.claim, obligation.title);
            let script = smt::file(&heading, &obligation.script);
            files.push((format!("{number:02}-{stem}-{part:02}.smt2"), script));
        }
    }
    files
}

/// Whether a file has the name and the heading that [`files`] gives, in this release or an earlier one.
pub fn is_exported(path: &std::path::Path, text: &str) -> bool {
    let parts = path.file_stem().unwrap_or_default().to_string_lossy();
    let is_number = |part: Option<&str>| part.is_some_and(|part| part.parse::<u32>().is_ok());
    is_number(parts.split('-').next()) && is_number(parts.rsplit('-').next()) && text.starts_with("; Claim: ")
}

/// All obligations as one script.
pub fn render(report: &Report) -> String {
    smt::joined(files(report).into_iter().map(|(_, script)| script))
}

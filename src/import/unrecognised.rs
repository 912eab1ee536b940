//! Why a file is neither a track layout nor facts, where that can be told.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::text::{Diagnostic, Source};

const FORMATS: &str = "a track layout is railML 2 or 3, RailJSON, or an RCSD file in TOML";

/// For a file that is about to be read as a layout or as facts.
pub fn refuse_unreadable(source: &Arc<Source>) -> Result<(), Diagnostic> {
    let (name, text) = (&source.name, source.text.trim_start());
    let has_extension = |some: &[&str]| some.iter().any(|extension| name.to_lowercase().ends_with(extension));
    if text.is_empty() && has_extension(&[".railml", ".railmlx", ".xml", ".gz"]) {
        return Err(no_layout(source));
    }
    let may_be_json =
        text.starts_with(['{', '[']) || (text.starts_with('/') && has_extension(&[".json", ".jsonc"]));
    match may_be_json.then(|| first_comment(&source.text)).flatten() {
        Some(at) => Err(Diagnostic::error(format!("{name} has a comment, which JSON does not allow"))
            .at(&source.span(at..at + 2))
            .help("remove the comments")),
        None => Ok(()),
    }
}

/// Outside a string, JSON has no other use for a slash.
fn first_comment(json: &str) -> Option<usize> {
    if !json.contains("//") && !json.contains("/*") {
        return None;
    }
    let (mut is_in_string, mut is_escaped) = (false, false);
    json.as_bytes().windows(2).position(|pair| {
        is_in_string ^= pair[0] == b'"' && !is_escaped;
        is_escaped = is_in_string && pair[0] == b'\\' && !is_escaped;
        !is_in_string && matches!(pair, b"//" | b"/*")
    })
}

/// For a file that is no layout, and had to be one.
pub fn no_layout(source: &Source) -> Diagnostic {
    let cause = match source.text.trim_start() {
        "" => ": it is empty",
        _ if is_other_json(source) => {
            ": it is JSON, but has neither RailJSON's `track_sections` nor a list of `facts`"
        }
        _ => "",
    };
    Diagnostic::error(format!("{} is not a track layout{cause}", source.name)).help(FORMATS)
}

/// Whether it is worth asking for the spec that would declare its relations.
pub fn may_be_facts(source: &Arc<Source>) -> bool {
    refuse_unreadable(source).is_ok() && !source.text.trim().is_empty() && !is_other_json(source)
}

fn is_other_json(source: &Source) -> bool {
    #[derive(Deserialize)]
    struct Keys {
        facts: Option<IgnoredAny>,
    }
    match source.text.trim_start() {
        text if text.starts_with('{') => {
            serde_json::from_str(text).is_ok_and(|Keys { facts }| facts.is_none())
        }
        text => text.strip_prefix('[').is_some_and(|rest| !rest.trim_start().starts_with(['[', ']'])),
    }
}

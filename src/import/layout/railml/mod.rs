//! Reads railML. Elements go by their local names, since files disagree about namespaces.

mod file;
mod interlocking;
mod locations;
mod signals;
mod v2;
mod v3;
mod vocabulary;

use std::sync::Arc;

use super::objects::Objects;
use super::xml::Document;
use crate::railway::{Network, Table};
use crate::text::{Diagnostic, Source};
use file::File;

/// Also gives the format's name and version.
pub fn read(source: &Arc<Source>, objects: &mut Objects) -> Result<(Network, Table, String), Diagnostic> {
    let document = Document::parse(source)?;
    let root = document.element(0);
    let refusal = |message: String| Diagnostic::error(message).at(&source.span(root.range()));
    let Some(infrastructure) = document.named("infrastructure").next() else {
        return Err(match root.name().eq_ignore_ascii_case("railml") {
            true => refusal("this railML file has no <infrastructure>".into())
                .help("export the tracks too, not only the timetable or rolling stock"),
            false => refusal(format!("this is XML, but not railML: its root is <{}>", root.name()))
                .help("a track layout is railML 2 or 3, RailJSON, or an RCSD file in TOML"),
        });
    };
    let version = root.attribute("version").or(infrastructure.attribute("version"));
    let has = |name| infrastructure.child(name).is_some();
    let is_third = has("topology")
        || has("functionalInfrastructure")
        || (!has("tracks") && version.is_some_and(|version| version.starts_with('3')));
    let ((network, table), major) = match is_third {
        true => (v3::read(File::index(root, objects, v3::REFERENCES, vocabulary::THIRD)), "3"),
        false => (v2::read(File::index(root, objects, v2::REFERENCES, vocabulary::SECOND)), "2"),
    };
    Ok((
        network,
        table,
        format!("railML {}", version.filter(|version| version.starts_with(major)).unwrap_or(major)),
    ))
}

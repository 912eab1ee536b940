//! Reads a kind of railway, or a layout with its kind, from TOML into the facts of `std:rcsd`.
//!
//! Only what cannot be stated as facts is refused here. Whether they keep to the profile is for its rules to say.

mod elements;
mod file;
mod instances;
mod kind;
mod model;
mod railway;
mod to_toml;

use std::path::Path;
use std::sync::Arc;

use super::facts::Facts;
use super::{Files, Imported};
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};
use file::File;
use kind::Kind;
pub use to_toml::to_toml;

/// The spec must include `std:rcsd`. A layout's kind is looked for beside it.
pub fn read(source: &Arc<Source>, spec: &Spec, wants_railway: bool) -> Result<Imported, Diagnostic> {
    let mut facts = Facts::new(spec);
    let mut files = Files::one(source.name.clone());
    let mut caveats = Vec::from_iter(source.caveat.clone());
    let file = File { source, lines_before: 0 };
    let document = file.parse()?;
    let (format, summary, topology) = match document.get("kind") {
        None => {
            Kind::read(file, &document, &mut facts)?;
            ("RCSD kind of railway".into(), None, None)
        }
        Some(named) => {
            let name = file.text(named, "the name of the kind's file")?;
            let path = Path::new(&source.name).parent().unwrap_or(Path::new("")).join(name);
            let help = format!("the path is relative to {}", source.name);
            let kind = source
                .workspace
                .read(&path)
                .map_err(|error| error.at(&source.span(named.span())).help(help))?;
            let lines_before = source.line_at(source.text.len()) as u32;
            caveats.extend(kind.caveat.clone());
            files.add(kind.name.clone(), lines_before);
            let kind_file = File { source: &kind, lines_before };
            let kind = Kind::read(kind_file, &kind_file.parse()?, &mut facts)?;
            let (summary, elements) = instances::read(file, &document, &kind, &mut facts)?;
            (format!("RCSD layout of the kind {name}"), Some(summary), elements.topology(spec))
        }
    };
    let railway =
        (wants_railway && summary.is_some()).then(|| railway::railway(&model::Model::of(spec, &facts.graph)));
    Ok(Imported {
        format,
        summary,
        graph: facts.graph,
        railway,
        topology,
        namesakes: facts.namesakes,
        files,
        caveats,
    })
}

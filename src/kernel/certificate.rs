//! The file that `prove --certificate` writes and `recheck` reads.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde::Deserialize;

use super::evidence::Evidence;
use crate::spec::{Property, Spec};
use crate::text::{Diagnostic, Source};
use crate::verdict::{ClaimResult, Verdict};

const FORMAT: &str = "railverify-certificate";
const VERSION: u64 = 1;

#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u64,
}

#[derive(Deserialize)]
pub struct Certificate {
    pub claims: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// As results have it.
    pub claim: String,
    pub verdict: Verdict,
    pub evidence: Evidence,
}

/// Of the results that have kept their evidence, one on each line.
pub fn render<'r>(results: impl IntoIterator<Item = &'r ClaimResult>) -> String {
    let entry = |result: &ClaimResult| {
        let (claim, evidence) =
            (serde_json::Value::from(result.claim.as_str()), result.decision.evidence.as_ref()?);
        Some(format!(
            "\n  {{\"claim\": {claim}, \"verdict\": \"{}\", \"evidence\": {evidence}}}",
            result.verdict
        ))
    };
    let entries = results.into_iter().filter_map(entry).join(",");
    format!("{{\"format\": \"{FORMAT}\", \"version\": {VERSION}, \"claims\": [{entries}\n]}}\n")
}

impl Certificate {
    pub fn read(source: &Source) -> Result<Self, Diagnostic> {
        let (name, again) =
            (&source.name, "write it anew with `railverify prove FILE --certificate OUT.json`");
        let damaged = |error: serde_json::Error| {
            Diagnostic::error(format!("{name} is no certificate, or is damaged: {error}")).help(again)
        };
        let error = match serde_json::from_str(&source.text).map_err(damaged)? {
            Heading { format, .. } if format != FORMAT => {
                format!("{name} is no certificate: its format is {format:?}")
            }
            Heading { version: VERSION, .. } => return serde_json::from_str(&source.text).map_err(damaged),
            Heading { version, .. } => {
                format!(
                    "{name} is a certificate of version {version}, and this railverify reads version {VERSION}"
                )
            }
        };
        Err(Diagnostic::error(error).help(again))
    }
}

/// Reads a formula as one more property of the spec, which was read from `source` at `path`.
pub fn read_formula(spec: &Spec, source: &Arc<Source>, path: &Path, formula: &str) -> Option<Property> {
    let name = (0..)
        .map(|it| format!("lemma{it}"))
        .find(|name| !source.text.contains(name) && spec.properties.iter().all(|it| it.name != *name))?;
    let longer = Source::within(
        &source.workspace,
        source.name.clone(),
        format!("{}\nproperty {name} = {formula};", source.text),
        None,
    );
    let settings = spec.constant_names.iter().cloned().zip(spec.constants.iter().copied()).collect_vec();
    let mut other = Spec::from_source(&longer, path, &settings).ok()?.spec;
    // Text that slips in further items could give the numbers in the formula another meaning.
    let sizes = |spec: &Spec| (spec.relations.len(), spec.defines.len(), spec.constants.len());
    let at = other
        .properties
        .position(|property| property.name == name)
        .filter(|_| sizes(&other) == sizes(spec))?;
    Some(other.properties.swap_remove(at))
}

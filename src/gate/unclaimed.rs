//! Claims that stand in a job's files, and that no job decides.

use std::path::PathBuf;

use itertools::Itertools;

use crate::report::answer::{Answer, Particulars};
use crate::spec::Role;
use crate::syntax::canonical_lines;
use crate::text::Diagnostic;

/// `proved` has the canonical paths of the files whose claims some job decides.
pub fn warnings(answer: &Answer, proved: &[PathBuf]) -> Vec<Diagnostic> {
    let of_layout = match &answer.particulars {
        Particulars::Layout(inspection) => Some(&inspection.spec),
        _ => None,
    };
    let specs = answer.subjects.iter().map(|subject| &subject.spec).chain(of_layout);
    let claims =
        specs.flat_map(|spec| &spec.written).filter(|it| it.role == Role::Claim && !it.is_built_in());
    let claims = claims.filter_map(|claim| {
        Some((claim.span.source.workspace.path(&claim.span.source.name).canonicalize().ok()?, claim))
    });
    let claims = claims.filter(|(file, _)| !proved.contains(file));
    let claims = claims.unique_by(|(file, claim)| (file.clone(), claim.span.range.start));
    let warning = claims.map(|(_, claim)| {
        let (file, text) = (&claim.span.source.name, canonical_lines(claim.span.text()).concat());
        Diagnostic::warning(format!("no job runs `{}` of {file}", text.trim_end_matches(';')))
            .at(&claim.span)
            .help(format!("add a job with run = \"prove {file}\""))
    });
    warning.collect()
}

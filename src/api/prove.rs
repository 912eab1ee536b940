//! Decides the claims of `.props` files.

use std::path::PathBuf;

use rayon::prelude::*;

use super::{Inputs, SpecFile};
use crate::draw::evidence::Subject;
use crate::report::answer::{Answer, Particulars};
use crate::report::{Report, Section};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics};
use crate::{claims, lint};

pub fn prove(inputs: &Inputs, files: &[PathBuf], effort: Effort) -> Result<Answer, Diagnostics> {
    let answer = decide(inputs.load_all(files)?, effort);
    inputs.workspace.warn(&answer.warnings);
    Ok(answer)
}

pub fn decide(files: Vec<SpecFile>, effort: Effort) -> Answer {
    let section = |SpecFile { name, spec }: &SpecFile| {
        let results = claims::decide_all(spec, effort);
        let mut warnings = lint::warnings(spec, &results, effort);
        if spec.claims.is_empty() {
            let warning = Diagnostic::warning(format!("{name} has no claims"));
            warnings.push(warning.help("the claims of the files it uses are not run"));
        }
        (Section { file: name.clone(), results }, warnings)
    };
    let (sections, found): (_, Vec<_>) = files.par_iter().map(section).unzip();
    let mut warnings = Diagnostics::default();
    warnings.extend(found.into_iter().flatten());
    let subjects = files.into_iter().map(|file| Subject { spec: file.spec, graph: None }).collect();
    let answer = Answer::of(Report { sections }, Particulars::None);
    Answer { subjects, warnings, is_explained: effort.explain, ..answer }
}

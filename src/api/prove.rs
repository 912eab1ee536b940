//! Decides the claims of `.props` files.

use std::path::PathBuf;

use rayon::prelude::*;

use super::{Inputs, SpecFile};
use crate::claims;
use crate::draw::evidence::Subject;
use crate::report::answer::{Answer, Particulars};
use crate::report::{Report, Section};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics};

pub fn prove(inputs: &Inputs, files: &[PathBuf], effort: Effort) -> Result<Answer, Diagnostics> {
    let files = inputs.load_all(files)?;
    let mut warnings = Diagnostics::default();
    for file in files.iter().filter(|file| file.spec.claims.is_empty()) {
        let warning = Diagnostic::warning(format!("{} has no claims", file.name));
        warnings.push(warning.help("the claims of the files it uses are not run"));
    }
    inputs.workspace.warn(&warnings);
    let section = |file: &SpecFile| Section {
        file: file.name.clone(),
        results: claims::decide_all(&file.spec, effort),
    };
    let report = Report { sections: files.par_iter().map(section).collect() };
    let subjects = files.into_iter().map(|file| Subject { spec: file.spec, graph: None }).collect();
    Ok(Answer { report, subjects, particulars: Particulars::None, warnings, is_explained: effort.explain })
}

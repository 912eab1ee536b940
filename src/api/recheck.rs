//! Checks a certificate against a spec, without any search.

use std::path::Path;

use rayon::prelude::*;

use super::{Inputs, SpecFile};
use crate::claims;
use crate::kernel::certificate::{Certificate, Entry, read_formula};
use crate::kernel::{Kernel, Rejection};
use crate::report::recheck::{Finding, Recheck, Standing};
use crate::smt::External;
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics};

pub fn recheck(
    inputs: &Inputs,
    file: &Path,
    certificate: &Path,
    solver: Option<&External>,
    effort: Effort,
) -> Result<Recheck, Diagnostics> {
    let path = inputs.workspace.locate(file);
    let (SpecFile { name, spec, .. }, source) = (inputs.load(&path)?, inputs.workspace.read(&path)?);
    let certificate = Certificate::read(&*inputs.workspace.read(certificate)?)?;
    let reader = |formula: &str| read_formula(&spec, &source, &path, formula);
    let check = |entry: &Entry| {
        let kernel = Kernel { solver, reader: Some(&reader), obligations: None };
        let standing = match claims::recheck(&spec, entry, kernel, effort) {
            Ok(()) => Standing::Established { verdict: entry.verdict },
            Err(Rejection::Unmet(obligation)) => Standing::Rejected { obligation },
            Err(Rejection::OutOfTime) => {
                Standing::Rejected { obligation: "the check ends within --timeout".into() }
            }
            Err(Rejection::NoSolver(cause)) => return Err(Diagnostic::error(cause).help("check --solver")),
        };
        Ok(Finding { claim: entry.claim.clone(), standing })
    };
    let mut results: Vec<_> =
        certificate.claims.par_iter().with_max_len(1).map(check).collect::<Result<_, _>>()?;
    let others =
        spec.claims.iter().filter(|claim| certificate.claims.iter().all(|it| it.claim != claim.text));
    results.extend(others.map(|claim| Finding { claim: claim.text.clone(), standing: Standing::NotCovered }));
    Ok(Recheck { file: name, results })
}

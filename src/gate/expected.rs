//! What a job's `refuted` accepts.

use itertools::Itertools;

use super::Job;
use crate::report::answer::{Answer, Particulars};
use crate::text::Diagnostic;
use crate::verdict::{ClaimResult, Counterexample, Verdict};

/// Sets the expected verdicts, and refuses a job that checks nothing.
///
/// To accept a part, such as one FSP property, is to accept that its whole fails. To accept only the whole is to
/// accept the parts that its own counterexample shows, and no other.
pub fn apply(job: &Job, answer: &mut Answer) -> Result<(), Diagnostic> {
    let results = answer.report.results().collect_vec();
    if results.is_empty()
        && !matches!(answer.particulars, Particulars::Update(..) | Particulars::Routes { .. })
    {
        return Err(Diagnostic::error(format!("the job `{}` checks nothing", job.name)).at(&job.span));
    }
    let mut accepted = Vec::new();
    for (name, span) in &job.refuted {
        let named = results.iter().filter(|result| is_called(result, name)).collect_vec();
        if named.is_empty() {
            let claims = || results.iter().map(|result| result.claim.as_str());
            let error = Diagnostic::error(format!("the job `{}` has no check called `{name}`", job.name));
            return Err(error
                .at(span)
                .help(format!("it has: {}", claims().join("; ")))
                .suggest(name, claims()));
        }
        accepted.extend(named.iter().map(|result| result.claim.clone()));
    }
    let is_named = |result: &&&ClaimResult| accepted.contains(&result.claim);
    let wholes =
        results.iter().filter(is_named).filter_map(|part| part.part_of).map(String::from).collect_vec();
    let alone = results.iter().filter(is_named).filter(|whole| !wholes.contains(&whole.claim));
    let shown = alone.cartesian_product(&results).filter(|(whole, part)| shows(whole, part));
    let shown = shown.map(|(_, part)| part.claim.clone()).collect_vec();
    accepted.extend(wholes.into_iter().chain(shown));
    let named = answer.report.results_mut().filter(|result| accepted.contains(&result.claim));
    named.for_each(|result| result.expected = Verdict::Refuted);
    Ok(())
}

/// `property SAFE` also goes by `SAFE`.
fn is_called(result: &ClaimResult, name: &str) -> bool {
    result.claim == name || (result.part_of.is_some() && result.claim.ends_with(&format!(" {name}")))
}

/// Whether the failure of the part is what the report on the whole tells of.
pub fn shows(whole: &ClaimResult, part: &ClaimResult) -> bool {
    let counterexamples = (&whole.decision.counterexample, &part.decision.counterexample);
    let (Some(Counterexample::Trace(of_whole)), Some(Counterexample::Trace(of_part))) = counterexamples
    else {
        return false;
    };
    // The report on progress names every property that starves, wherever it does.
    part.part_of == Some(&whole.claim) && (of_whole.cycle.is_some() || of_whole.trace == of_part.trace)
}

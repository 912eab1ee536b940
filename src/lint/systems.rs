//! Rules that no run applies, and lemmas that are no invariants.

use itertools::Itertools;

use crate::kernel::Kernel;
use crate::prove::systems::idle_rules;
use crate::spec::{Claim, Spec, Statement};
use crate::task::{Effort, Task};
use crate::text::Diagnostic;
use crate::verdict::{ClaimResult, Verdict};

pub fn warnings(spec: &Spec, results: &[ClaimResult], effort: Effort) -> Vec<Diagnostic> {
    let (claims, mut warnings) = (|| spec.claims.iter().zip(results), Vec::new());
    for (claim, name) in
        claims().flat_map(|(claim, result)| result.decision.unproved.iter().map(move |it| (claim, it)))
    {
        let warning = Diagnostic::warning(format!(
            "the lemma `{name}` is not proved, so the claim is decided without it"
        ));
        warnings.push(warning.at(&claim.span).help("give it a claim of its own to see why"));
    }
    let proved =
        claims().filter(|(_, result)| result.verdict == Verdict::Proved).filter_map(
            |(claim, _)| match claim {
                Claim { statement: Statement::SystemSatisfies(system, ..), .. } => Some((*system, claim)),
                _ => None,
            },
        );
    for (system, claim) in proved.unique_by(|(system, _)| *system) {
        let (task, system) = (Task::of(spec, claim, effort.budget().share(4)), &spec.systems[system]);
        let least = task.least_constants();
        let task = if claim.ranges.is_empty() { task } else { task.at(&least) };
        for (rule, never, evidence) in idle_rules(&task, system).unwrap_or_default() {
            let all = Task::of(spec, claim, task.budget);
            if Kernel::default().check_of_system(&all, system, &never, &evidence).is_ok() {
                let rule = &spec.rules[rule];
                let message =
                    format!("the rule `{}` never applies in any run of `{}`", rule.name, system.name);
                let help = "check its left side and its guard, and what the system starts from";
                warnings.push(Diagnostic::warning(message).at(&rule.span).help(help));
            }
        }
    }
    warnings
}

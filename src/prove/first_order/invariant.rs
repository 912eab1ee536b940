//! `RULE preserves P, Q`.

use itertools::Itertools;

use super::search::{Answer, settle, settle_quickly};
use crate::budget::Spent;
use crate::kernel::evidence::Evidence;
use crate::logic::step::Problem;
use crate::prove::Outcome;
use crate::spec::{Property, PropertyId, RuleId};
use crate::task::Task;
use crate::text;
use crate::verdict::Counterexample;

/// An example that does not grow at once is mostly found sooner by size, or does not exist.
const EXAMPLE_GROWTH: usize = 20_000;

pub fn rule_preserves(task: &Task, rule: RuleId, properties: &[PropertyId]) -> Outcome {
    let (spec, rule) = (task.spec, &task.spec.rules[rule]);
    let properties = properties.iter().unique().map(|&id| &spec.properties[id]).collect_vec();
    let problem = Problem {
        task: *task,
        style: None,
        assumed: properties.clone(),
        rule: Some(rule),
        broken: properties,
    };
    match settle(&problem) {
        Err(spent) => spent.into(),
        Ok(Answer::Found(step)) => Outcome::refuted(Counterexample::Rewrite(*step)),
        Ok(Answer::Open(progress)) => Outcome::unknown(format!(
            "No proof was found that the step keeps {}. {} Try adding properties that say more about the facts \
             around the match, or a claim about a style.",
            listed(progress.unproved.iter().map(|&at| problem.broken[at])),
            progress.sentence("counterexample", ", besides those that the rule matches"),
        )),
        Ok(Answer::Impossible(proofs)) => {
            // Which query showed it depends on the version of Z3, so that is left to the certificate.
            let line = |it: &&Property| format!("`{}` cannot fail after the step.", it.name);
            let evidence = Evidence::Consecution(proofs.into_iter().map(|proof| proof.refutation).collect());
            let decision = Outcome {
                explanation: problem.broken.iter().map(line).collect(),
                ..Outcome::certified(evidence)
            };
            with_example(Problem { broken: Vec::new(), ..problem }, decision)
        }
    }
}

/// A proof is worth little if the rule never applies.
fn with_example(problem: Problem, proved: Outcome) -> Outcome {
    match settle_quickly(&problem, EXAMPLE_GROWTH) {
        Ok(Answer::Found(step)) => Outcome { example: Some(*step), ..proved },
        Ok(Answer::Impossible(mut proofs)) => {
            let reason =
                format!("The rule applies to no architecture that satisfies {}.", listed(problem.assumed));
            Outcome {
                reason: Some(reason),
                ..Outcome::certified(Evidence::Impossible(proofs.remove(0).refutation))
            }
        }
        Ok(Answer::Open(_)) | Err(Spent) => {
            let reason = "No architecture with these properties was found to which the rule applies, though none \
                          was ruled out.";
            Outcome { reason: Some(reason.into()), ..proved }
        }
    }
}

/// "`a`, `b` and `c`"
pub fn listed<'p>(properties: impl IntoIterator<Item = &'p Property>) -> String {
    text::listed(properties.into_iter().map(|property| format!("`{}`", property.name)))
}

//! `RULE preserves P, Q`.

use itertools::Itertools;

use super::problem::Problem;
use super::search::{Answer, settle, settle_quickly};
use crate::budget::Spent;
use crate::spec::{Property, PropertyId, RuleId};
use crate::task::Task;
use crate::text;
use crate::verdict::{Counterexample, Decision, Obligation};

/// An example that does not grow at once is mostly found sooner by size, or does not exist.
const EXAMPLE_GROWTH: usize = 50_000;

pub fn rule_preserves(task: &Task, rule: RuleId, properties: &[PropertyId]) -> Decision {
    let (spec, rule) = (task.spec, &task.spec.rules[rule]);
    let properties = properties.iter().unique().map(|&id| &spec.properties[id]).collect_vec();
    let problem = Problem { task: *task, assumed: properties.clone(), rule: Some(rule), broken: properties };
    match settle(&problem) {
        Err(spent) => spent.into(),
        Ok(Answer::Found(step)) => Decision::refuted(Counterexample::Rewrite(*step)),
        Ok(Answer::Open(progress)) => Decision::unknown(format!(
            "No proof was found that the step keeps {}. {} Try adding properties that say more about the facts \
             around the match, or a claim about a style.",
            listed(progress.unproved.iter().map(|&at| problem.broken[at])),
            progress.sentence("counterexample", ", besides those that the rule matches"),
        )),
        Ok(Answer::Impossible(proofs)) => {
            let mut decision = Decision::proved();
            for (Property { name, .. }, proof) in problem.broken.iter().zip(proofs) {
                decision
                    .explanation
                    .push(format!("`{name}` cannot fail after the step: {}.", proof.summary()));
                let title = format!("no step from where all the properties hold makes `{name}` fail");
                decision.obligations.push(Obligation { title, script: proof.script });
            }
            with_example(Problem { broken: Vec::new(), ..problem }, decision)
        }
    }
}

/// A proof is worth little if the rule never applies.
fn with_example(problem: Problem, proved: Decision) -> Decision {
    match settle_quickly(&problem, EXAMPLE_GROWTH) {
        Ok(Answer::Found(step)) => Decision { example: Some(*step), ..proved },
        Ok(Answer::Impossible(proofs)) => {
            let title = "the rule applies nowhere that all the properties hold";
            let obligations =
                proofs.into_iter().map(|it| Obligation { title: title.into(), script: it.script });
            let reason =
                format!("The rule applies to no architecture that satisfies {}.", listed(problem.assumed));
            Decision { obligations: obligations.collect(), ..Decision::vacuous(reason) }
        }
        Ok(Answer::Open(_)) | Err(Spent) => {
            let reason = "No architecture with these properties was found to which the rule applies, though none \
                          was ruled out.";
            Decision { reason: Some(reason.into()), ..proved }
        }
    }
}

/// "`a`, `b` and `c`"
pub fn listed<'p>(properties: impl IntoIterator<Item = &'p Property>) -> String {
    text::listed(properties.into_iter().map(|property| format!("`{}`", property.name)))
}

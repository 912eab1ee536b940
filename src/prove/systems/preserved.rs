//! Proves a property of a system whose rules never leave the style that it starts from: all members have it.

use crate::kernel::evidence::{Evidence, Preserved};
use crate::logic::start;
use crate::prove::{Outcome, induction, preservation};
use crate::spec::{Base, Property, Statement, System};
use crate::task::Task;

pub fn by_style(task: &Task, system: &System, goal: &Property) -> Option<Outcome> {
    let Base::Member(style) = system.base else { return None };
    let (spec, task) = (task.spec, Task { budget: task.budget.share(2), ..*task });
    let (view, proof) = spec.styles[style].views.iter().find_map(|&view| {
        let claim = start::of_all_configurations(&task, system, view, goal)?;
        Some((view, induction::decide_briefly(&task, view, &claim).evidence?))
    })?;
    let rules = system.rules.iter().map(|&rule| {
        let statement = &Statement::RulePreservesStyle(rule, style);
        match preservation::decide(&Task { statement, ..task }, rule, style).evidence? {
            Evidence::Regions(regions) => Some(regions),
            _ => None,
        }
    });
    let proof =
        Preserved { view: spec.grammars[view].name.clone(), proof, rules: rules.collect::<Option<_>>()? };
    let explanation = vec![format!(
        "Every rule preserves {0}, and every member of {0} has the property.",
        spec.styles[style].name
    )];
    Some(Outcome { explanation, ..Outcome::certified(Evidence::Preserved(proof)) })
}

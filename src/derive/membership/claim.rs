//! A claim of membership, with its `for` if it has one.

use super::membership;
use crate::graph::Graph;
use crate::spec::{ArchitectureId, StyleId};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Verdict};

pub fn architecture_in(task: &Task, architecture: ArchitectureId, style: StyleId) -> Decision {
    let (spec, views) = (task.spec, &task.spec.styles[style].views);
    for constants in task.first_constants() {
        let graph = Graph::of_architecture(spec, &constants, &spec.architectures[architecture]);
        let mut decision = membership(spec, &constants, views, &graph, task.budget, task.explain);
        if let Some(Counterexample::Rejection(rejection)) = &mut decision.counterexample {
            rejection.constants = task.chosen(&constants);
        }
        if decision.verdict != Verdict::Proved
            || !task.ranges.iter().any(|range| task.terms_mention(range.constant))
        {
            return decision;
        }
    }
    Decision::unknown(
        "It is a member at the first few values, but membership is decided one value at a time. Drop the `for`, and use --set.",
    )
}

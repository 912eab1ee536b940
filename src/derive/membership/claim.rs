//! A claim of membership, with its `for` if it has one.

use super::membership;
use crate::graph::Graph;
use crate::spec::{ArchitectureId, Argument, Number, StyleId};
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
        if decision.verdict != Verdict::Proved || !depends_on_ranges(task, architecture, style) {
            return decision;
        }
    }
    Decision::unknown(
        "It is a member at the first few values, but membership is decided one value at a time. Drop the `for`, and use --set.",
    )
}

fn depends_on_ranges(task: &Task, architecture: ArchitectureId, style: StyleId) -> bool {
    let spec = task.spec;
    let is_open = |constant| task.ranges.iter().any(|range| range.constant == constant);
    let productions = spec.styles[style].views.iter().flat_map(|&view| &spec.grammars[view].productions);
    let facts =
        productions.flat_map(|production| &production.facts).chain(&spec.architectures[architecture].facts);
    let mut arguments = facts.flat_map(|fact| &fact.term.arguments);
    let mut factors = spec.multiplicities(task.statement).into_iter().flat_map(|(times, _)| times.leaves());
    arguments.any(|argument| matches!(argument, &Argument::Constant(constant) if is_open(constant)))
        || factors.any(|factor| matches!(factor, &Number::Constant(constant) if is_open(constant)))
}

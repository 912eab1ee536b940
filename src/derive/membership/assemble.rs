//! Checks that some steps derive exactly the given facts, and puts them in the order of a derivation.
//!
//! Every acceptance passes through here, so the searches that propose the steps need not be trusted.

use itertools::Itertools;

use super::stacks::Stacks;
use super::symmetry::Symmetries;
use crate::derive::Application;
use crate::derive::plain::Plain;
use crate::graph::Value;
use crate::graph::canonical::{Edge, Nodes};

/// Stands for any node that is in no fact.
pub const GHOST: u32 = u32::MAX;

/// A rule, and the node of each of its variables.
#[derive(Clone, Debug)]
pub struct Step {
    pub rule: usize,
    pub nodes: Nodes,
}

/// `None` unless the steps, in which each call comes before the step that rewrites it, derive `facts`.
pub fn assemble(
    plain: &Plain,
    symmetries: &Symmetries,
    steps: impl IntoIterator<Item = Step>,
    facts: &[Edge],
) -> Option<Vec<Application>> {
    // Each call has a place, where the step that rewrites it goes with the place of its own first call.
    let start = Edge { label: plain.start, nodes: Nodes::new() };
    let mut places: Vec<(Edge, Option<(Step, usize)>)> = vec![(start.clone(), None)];
    let mut open = Stacks::default();
    open.push(start, 0);
    for step in steps {
        let head = plain.rules[step.rule].left().renamed(|variable| step.nodes[variable as usize]);
        let place = open.pop(&symmetries.normal(head))?;
        let step = oriented(symmetries, step, &places[place].0)?;
        let first = places.len();
        for call in &plain.rules[step.rule].calls {
            let edge = call.edge.renamed(|variable| step.nodes[variable as usize]);
            places.extend(std::iter::repeat_n((edge, None), call.copies));
        }
        for (at, (edge, _)) in places.iter().enumerate().skip(first).rev() {
            open.push(symmetries.normal(edge.clone()), at);
        }
        places[place].1 = Some((step, first));
    }

    let (mut applications, mut derived, mut made) = (Vec::new(), Vec::with_capacity(facts.len()), Vec::new());
    let mut waiting = vec![(0, 0)];
    while let Some((place, depth)) = waiting.pop() {
        let (Step { rule, nodes }, first) = places[place].1.take()?;
        let rule = &plain.rules[rule];
        for fact in &rule.facts {
            derived.extend(std::iter::repeat_n(
                fact.edge.renamed(|variable| nodes[variable as usize]),
                fact.copies,
            ));
        }
        made.extend(nodes[rule.arity..].iter().copied().filter(|&node| node != GHOST));
        let calls: usize = rule.calls.iter().map(|call| call.copies).sum();
        waiting.extend((first..first + calls).rev().map(|place| (place, depth + 1)));
        let nodes = nodes.into_iter().map(Value::from_raw).collect();
        applications.push(Application { production: rule.id, depth, nodes });
    }
    made.sort_unstable();
    derived.sort_unstable();
    let is_right =
        made.windows(2).all(|pair| pair[0] != pair[1]) && derived.iter().eq(facts.iter().sorted_unstable());
    is_right.then_some(applications)
}

/// The step, or its mirror image, with exactly the call's arguments as parameters.
fn oriented(symmetries: &Symmetries, step: Step, call: &Edge) -> Option<Step> {
    if step.nodes.starts_with(&call.nodes) {
        return Some(step);
    }
    let node = |variable: &Option<u32>| variable.map_or(GHOST, |variable| step.nodes[variable as usize]);
    let mirrors = symmetries.mirrors[step.rule].iter();
    mirrors
        .map(|mirror| Step { rule: mirror.rule, nodes: mirror.variables.iter().map(node).collect() })
        .find(|mirrored| mirrored.nodes.starts_with(&call.nodes))
}

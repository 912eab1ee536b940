//! Tries the rule on one graph of a case.

use itertools::Itertools;

use crate::budget::Work;
use crate::derive;
use crate::graph::{Datum, Graph};
use crate::logic::Halt;
use crate::logic::forms::form::{Edge, Term, unused};
use crate::logic::forms::reading::Literal;
use crate::logic::forms::system::System;
use crate::rewrite::trial::{Sought, Trial};
use crate::verdict::Rewrite;

/// What it costs to add another view's facts to a member.
const COMPLETION_STEPS: usize = 50_000;

/// A step from a member that has these facts in the system's view.
pub fn step_from(
    trial: &Trial,
    system: &System,
    facts: &[Edge],
    sought: Sought,
    work: &mut Work,
) -> Result<Option<Rewrite>, Halt> {
    let (spec, graph) = (trial.task.spec, graph_of(trial, system, facts));
    let view = trial.views.iter().find(|&&view| std::ptr::eq(&spec.grammars[view], system.grammar));
    work.spend(COMPLETION_STEPS * (trial.views.len() - 1))?;
    match derive::complete(
        spec,
        trial.constants,
        trial.views,
        view.copied().as_slice(),
        &graph,
        trial.task.budget,
    )? {
        Some(member) => Ok(trial.step_on(&member, sought, work)?),
        None => Ok(None),
    }
}

fn graph_of(trial: &Trial, system: &System, facts: &[Edge]) -> Graph {
    let mut graph = Graph::new(trial.task.spec);
    let nodes = (0..unused(facts)).map(|_| graph.values.fresh()).collect_vec();
    for fact in facts {
        let value = |term: &Term| match *term {
            Term::Literal(literal) => graph.values.intern(match &system.literals[literal as usize] {
                Literal::Int(value) => Datum::Int(*value),
                Literal::Text(text) => Datum::Text(text),
                Literal::Open(constant) => Datum::Int(trial.constants[*constant]),
                Literal::Any => unreachable!("no production has it"),
            }),
            term => nodes[term.node().expect("a member has no variables")],
        };
        let row = fact.arguments.iter().map(value).collect_vec();
        let relation = system.relation(fact.symbol).expect("the form is all facts");
        (0..fact.count.least()).for_each(|_| graph.add(relation, &row));
    }
    graph
}

//! The picture that goes with a verdict.

use std::sync::OnceLock;

use itertools::{EitherOrBoth, Itertools};

use super::items::{self, Focus};
use super::neighbourhood::Facts;
use super::picture::{Mark, Picture};
use super::state_machine;
use super::storyboard::storyboard;
use super::terms::node_names;
use crate::graph::{Fact, Graph, Literal};
use crate::spec::Spec;
use crate::verdict::{ClaimResult, Counterexample, Decision, Failure, Rewrite};

/// What verdicts are about.
#[derive(Debug)]
pub struct Subject {
    pub spec: Spec,
    /// The one architecture that was checked, if there is one.
    pub graph: Option<Graph>,
}

/// Draws the results of one subject.
pub struct Illustrator<'a> {
    subject: Option<&'a Subject>,
    focus: Focus<'a>,
    checked: OnceLock<Option<Facts>>,
}

impl<'a> Illustrator<'a> {
    pub fn new(subject: Option<&'a Subject>, focus: Focus<'a>) -> Self {
        Self { subject, focus, checked: OnceLock::new() }
    }

    /// Of the counterexample or, for a proved claim, of its example or witness.
    pub fn picture(&self, result: &ClaimResult) -> Option<Picture> {
        let (title, decision) = (&result.claim, &result.decision);
        if let Some(Counterexample::Trace(trace)) = &decision.counterexample {
            return Some(state_machine::run(title, trace));
        }
        let Subject { spec, graph } = self.subject?;
        let draw = |facts: &Facts| items::architecture(title, spec, facts, &at_fault(decision), self.focus);
        let listed = |facts: &[Fact]| draw(&Facts::new(facts.iter().cloned()));
        let checked = || self.checked.get_or_init(|| Some(Facts::new(graph.as_ref()?.sorted_facts(spec))));
        match &decision.counterexample {
            Some(Counterexample::Member(member)) => Some(listed(&member.facts)),
            Some(Counterexample::Rewrite(step)) => Some(self.step(title, spec, step)),
            Some(Counterexample::Violations(found)) => {
                found.facts.as_deref().map(listed).or_else(|| checked().as_ref().map(draw))
            }
            Some(Counterexample::Rejection(rejection)) => checked().as_ref().map(draw).or_else(|| {
                let claim = spec.claims.iter().find(|claim| claim.text == *title && claim.ranges.is_empty());
                let whole = claim.and_then(|claim| claim.statement.architecture()).map(|id| {
                    Graph::of_architecture(spec, &spec.constants, &spec.architectures[id]).sorted_facts(spec)
                });
                Some(listed(whole.as_ref().unwrap_or(&rejection.facts)))
            }),
            Some(
                Counterexample::Trace(_) | Counterexample::Contradiction(_) | Counterexample::Accident(_),
            ) => None,
            Some(Counterexample::Run(run)) => {
                Some(storyboard(title, spec, run, &at_fault(decision), self.focus))
            }
            None => (decision.example.as_ref().map(|step| self.step(title, spec, step)))
                .or_else(|| decision.witness.as_ref().map(|witness| listed(&witness.facts))),
        }
    }

    fn step(&self, title: &str, spec: &Spec, step: &Rewrite) -> Picture {
        let (mut before, mut after, mut around) = (Vec::new(), Vec::new(), self.focus.around.to_vec());
        for fact in step.facts.iter().merge_join_by(&step.after, |old, new| old.cmp(new)) {
            let (side, fact, mark) = match fact {
                EitherOrBoth::Both(fact, _) => {
                    after.push((fact.clone(), Mark::Plain));
                    (&mut before, fact, Mark::Plain)
                }
                EitherOrBoth::Left(fact) => (&mut before, fact, Mark::Removed),
                EitherOrBoth::Right(fact) => (&mut after, fact, Mark::Added),
            };
            side.push((fact.clone(), mark));
            around.extend(node_names(fact).filter(|_| mark != Mark::Plain).map(String::from));
        }
        let faults = names(step.failure.iter().flat_map(values).chain(&step.misfits));
        let panel = |facts, faults| Facts::marked(facts).panel(spec, faults, &around, self.focus.max_nodes);
        Picture::step(title, [panel(before, &[][..]), panel(after, &faults)])
    }
}

/// The nodes that a counterexample blames.
pub fn at_fault(decision: &Decision) -> Vec<String> {
    match &decision.counterexample {
        Some(Counterexample::Member(member)) => names(member.failure.iter().flat_map(values)),
        Some(Counterexample::Run(run)) => names(run.failure.iter().flat_map(values)),
        Some(Counterexample::Violations(found)) => {
            names(found.first.iter().flat_map(|each| values(&each.failure)))
        }
        Some(Counterexample::Rejection(rejection)) => {
            names(rejection.nodes.iter().chain(rejection.incoherent.iter().flat_map(|gap| &gap.nodes)))
        }
        _ => Vec::new(),
    }
}

fn values(failure: &Failure) -> impl Iterator<Item = &Literal> {
    failure.bindings.values()
}

fn names<'a>(values: impl Iterator<Item = &'a Literal>) -> Vec<String> {
    values
        .filter_map(|value| if let Literal::Node(name) = value { Some(name.clone()) } else { None })
        .collect()
}

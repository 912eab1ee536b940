//! Finite summaries of subgraphs, and how a step combines them.
//!
//! Take a member, a derivation of it, and nodes for the goal's marks such that the goal's test holds.
//! Then each subgraph of the derivation has a [`Summary`], each summary is among the [`Outcome`]s of its
//! step and its parts' summaries, the gains along the derivation add up to the tallies, and the
//! [`violation`](Summaries::violation) of the whole member's summary holds of them.

mod compose;
mod condition;
mod interval;
mod operation;
mod paths;
mod residual;

use itertools::Itertools;

use super::steps::{Port, Step};
use crate::logic::normal::{Goal, Var};
use crate::task::Task;
pub use condition::Condition;
pub use interval::Interval;
pub use operation::members;
use operation::{Lift, Operation};
pub use residual::{FALSE, Id, MAYBE, Residual, Residuals, TRUE};
use residual::{OperationId, is_known};

/// Where a mark is, seen from a subgraph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Outside,
    Port(Port),
    Inside,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Summary {
    pub places: Vec<Place>,
    pub test: Id,
    tallies: Vec<Tally>,
}

/// A count whose value is kept out of the summary.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Tally {
    count: Id,
    /// A node is counted or not as it becomes an inner one. Where its body is still open, that was a
    /// guess, and this is the body with the value that it must come to.
    guesses: Vec<(Id, bool)>,
}

/// A summary of a step's head, and what the step itself adds to each tally.
#[derive(Clone)]
pub struct Outcome {
    pub summary: Summary,
    pub gains: Vec<u64>,
}

pub struct Summaries {
    pub residuals: Residuals,
    marks: Vec<Var>,
    /// Of the subgraph with no nodes.
    empty: Summary,
}

/// The operations of one step, once it is fixed where the marks are.
pub struct Plan {
    /// For each part, or for the empty subgraph if there is none.
    lifts: Vec<OperationId>,
    add_facts: Option<OperationId>,
    keep: Option<OperationId>,
    places: Vec<Place>,
}

impl Summaries {
    pub fn new(task: &Task, goal: &Goal, slack: i128, work: usize) -> Self {
        let mut residuals = Residuals::new(task.budget, work);
        let test = residuals.initial(&goal.test, task.ranges, slack);
        let tally =
            |count| Tally { count: residuals.initial_count(count, task.ranges, slack), guesses: Vec::new() };
        let empty = Summary {
            places: vec![Place::Outside; goal.marks.len()],
            test,
            tallies: goal.tallies.iter().map(tally).collect(),
        };
        Self { residuals, marks: goal.marks.clone(), empty }
    }

    /// One plan for each way to put the marks that agrees with their places in the parts.
    pub fn plans(&mut self, step: &Step, ports: usize, parts: &[&[Place]]) -> Vec<Plan> {
        let anywhere = || (0..step.width).map(Place::Port).chain([Place::Outside, Place::Inside]);
        let options = |mark: usize| {
            let seen: Vec<_> = parts.iter().map(|places| places[mark]).collect();
            let agrees = |place: &Place| match place {
                Place::Outside => seen.iter().all(|&seen| seen == Place::Outside),
                Place::Inside => seen.iter().filter(|&&seen| seen != Place::Outside).eq([&Place::Inside]),
                Place::Port(node) => step.parts.iter().zip(&seen).all(|(part, &seen)| {
                    seen == part
                        .nodes
                        .iter()
                        .position(|each| each == node)
                        .map_or(Place::Outside, Place::Port)
                }),
            };
            anywhere().filter(agrees).collect::<Vec<_>>()
        };
        let choices =
            (0..self.marks.len()).map(options).collect::<Vec<_>>().into_iter().multi_cartesian_product();
        choices.map_while(|places| self.residuals.work().then(|| self.plan(step, ports, places))).collect()
    }

    fn plan(&mut self, step: &Step, ports: usize, places: Vec<Place>) -> Plan {
        let maps = step.parts.iter().map(|part| part.nodes.clone()).pad_using(1, |_| Vec::new());
        let lifts = maps.map(|map| {
            let placed = self.marks.iter().zip(&places).filter_map(|(&mark, place)| match *place {
                Place::Port(node) if !map.contains(&node) => Some((mark, node)),
                _ => None,
            });
            let lift = Lift { placed: placed.collect(), map, width: step.width, sets: Vec::new() };
            self.residuals.operation_id(Operation::Lift(lift))
        });
        let afterwards = |place: &Place| {
            if matches!(*place, Place::Port(node) if node >= ports) { Place::Inside } else { *place }
        };
        Plan {
            lifts: lifts.collect(),
            add_facts: (!step.facts.is_empty())
                .then(|| self.residuals.operation_id(Operation::AddFacts(step.facts.clone()))),
            keep: (ports < step.width).then(|| self.residuals.operation_id(Operation::Keep(ports))),
            places: places.iter().map(afterwards).collect(),
        }
    }

    /// None at all where the test can no longer hold.
    pub fn outcomes(&mut self, plan: &Plan, parts: &[&Summary]) -> Vec<Outcome> {
        let Self { residuals, empty, .. } = self;
        let parts = if parts.is_empty() { &[&*empty] } else { parts };
        let lifted: smallvec::SmallVec<[Id; 2]> =
            parts.iter().zip(&plan.lifts).map(|(part, &lift)| residuals.apply(part.test, lift)).collect();
        let test = residuals.finished(plan, &lifted);
        if !residuals.work() || test == FALSE {
            return Vec::new();
        }
        let mut outcomes = vec![Outcome {
            summary: Summary { places: plan.places.clone(), test, tallies: Vec::new() },
            gains: Vec::new(),
        }];
        for index in 0..empty.tallies.len() {
            let tallies: Vec<_> = parts.iter().map(|part| &part.tallies[index]).collect();
            let options = residuals.tallied(plan, &tallies);
            let extended =
                itertools::iproduct!(outcomes, &options).map_while(|(mut outcome, (tally, gain))| {
                    outcome.summary.tallies.push(tally.clone());
                    outcome.gains.push(*gain);
                    residuals.work().then_some(outcome)
                });
            outcomes = extended.collect();
        }
        outcomes
    }

    /// When a whole member with this summary may pass the goal's test.
    pub fn violation(&mut self, summary: &Summary) -> Condition {
        let guesses = summary.tallies.iter().flat_map(|tally| tally.guesses.iter().copied());
        Condition::all(
            guesses.chain([(summary.test, true)]).map(|(id, wanted)| self.residuals.can_be(id, wanted)),
        )
    }
}

impl Residuals {
    /// The rest of a step, after its parts are lifted.
    fn finished(&mut self, plan: &Plan, lifted: &[Id]) -> Id {
        let glued = lifted[1..].iter().fold(lifted[0], |glued, &part| self.join(glued, part));
        plan.add_facts.into_iter().chain(plan.keep).fold(glued, |id, operation| self.apply(id, operation))
    }

    /// Each way in which a tally can go through a step, with what it gains.
    fn tallied(&mut self, plan: &Plan, parts: &[&Tally]) -> Vec<(Tally, u64)> {
        let counts: Vec<_> =
            parts.iter().zip(&plan.lifts).map(|(part, &lift)| self.apply(part.count, lift)).collect();
        let mut guesses = Vec::new();
        for (at, part) in parts.iter().enumerate() {
            for &(body, wanted) in &part.guesses {
                let mut bodies: Vec<_> = counts.iter().map(|&count| self.body_outside(count)).collect();
                bodies[at] = self.apply(body, plan.lifts[at]);
                match self.finished(plan, &bodies) {
                    body if body == residual::truth(!wanted) => return Vec::new(),
                    body if is_known(body) => {}
                    body => guesses.push((body, wanted)),
                }
            }
        }
        let (mut count, mut gain) =
            (counts[1..].iter().fold(counts[0], |glued, &part| self.join(glued, part)), 0);
        let mut at_ports = Vec::new();
        for operation in plan.add_facts.into_iter().chain(plan.keep) {
            if let Residual::Census(branches, _) = &*self.get(count) {
                at_ports = branches.ports.iter().map(|&body| self.apply(body, operation)).collect();
            }
            let (advanced, facts) = self.advance(count, operation);
            (count, gain) = (advanced, gain + facts);
        }
        let mut options = vec![(guesses, gain)];
        if let Residual::Census(branches, inside) = &*self.get(count) {
            count = self.make(Residual::Census(branches.clone(), Vec::new()));
            // A certificate names outcomes by their order, which so must not depend on the numbers of residuals.
            for &(body, nodes) in
                inside.iter().sorted_by_key(|(body, _)| at_ports.iter().position(|it| it == body))
            {
                for _ in 0..nodes.high.expect("a step has few nodes") {
                    let values = if body == TRUE { &[true][..] } else { &[true, false] };
                    let guessed =
                        itertools::iproduct!(options, values).map_while(|((mut guesses, gain), &value)| {
                            guesses.extend((!is_known(body)).then_some((body, value)));
                            self.work().then_some((guesses, gain + u64::from(value)))
                        });
                    options = guessed.collect();
                }
            }
        }
        let tally = |(guesses, gain): (Vec<_>, u64)| {
            (Tally { count, guesses: guesses.into_iter().sorted().dedup().collect() }, gain)
        };
        options.into_iter().map(tally).unique().collect()
    }

    fn body_outside(&self, census: Id) -> Id {
        if let Residual::Census(branches, _) = &*self.get(census) { branches.outside } else { FALSE }
    }
}

//! Whether a plant allows a timetable: every step of every branch, in every position it can be asked for.
//!
//! As in the paper, the timetable commands all of the plant's visible actions, whatever its own alphabet.

use super::limits::{Limit, Limits};
use super::lts::{Action, ERROR, Lts, State, TAU, strings};
use super::network::Network;
use super::plant::{Obstacle, Plant, Position};
use super::search_tree::SearchTree;
use crate::text::listed;
use crate::verdict::{ComponentState, Counterexample, Decision, Refusal, Trace};

pub struct Timetable {
    pub name: String,
    pub lts: Lts,
}

/// Pairs of a timetable's state and a plant's position.
type Runs = SearchTree<(State, Position)>;

pub fn refuted(reason: String, trace: Trace) -> Decision {
    Decision { reason: Some(reason), ..Decision::refuted(Counterexample::Trace(trace)) }
}

impl Timetable {
    pub fn new(network: Network, limits: &Limits) -> Result<Self, Limit> {
        Ok(Self { name: network.name.clone(), lts: network.into_lts(limits)? })
    }

    /// The visible steps that lead to a node.
    fn trace(&self, runs: &Runs, node: usize) -> Vec<String> {
        strings(self.lts.alphabet.labels(runs.path(node).into_iter().filter(|&action| action != TAU)))
    }

    /// The refutation at the earliest illegal step from `start`, if there is one.
    pub fn follow(
        &self,
        plant: &mut Plant,
        start: Position,
        limits: &Limits,
    ) -> Result<Result<(), Decision>, Limit> {
        if let Some(erring) = plant.silently_erring(start)? {
            return Ok(Err(refuted(
                format!("Before any step, {} can reach ERROR.", listed(erring)),
                Trace::default(),
            )));
        }
        let mut runs = Runs::new((0, start));
        while let Some((node, (state, position))) = runs.next(limits)? {
            for edge in self.lts.edges(state) {
                let label = self.lts.alphabet.label(edge.action);
                let next = match plant.visible_action(label) {
                    Some(action) => plant.step(position, action)?,
                    None => (edge.action == TAU).then_some(position),
                };
                match next {
                    Some(next) if edge.target != ERROR => {
                        _ = runs.add(node, edge.action, (edge.target, next))
                    }
                    Some(_) => return Ok(Err(self.refutation(&runs, node, edge.action, None))),
                    None => {
                        return Ok(Err(self.refutation(
                            &runs,
                            node,
                            edge.action,
                            Some(plant.obstacle(position, label)?),
                        )));
                    }
                }
            }
        }
        Ok(Ok(()))
    }

    /// Without an obstacle, it is the timetable that fails.
    fn refutation(&self, runs: &Runs, node: usize, action: Action, obstacle: Option<Obstacle>) -> Decision {
        let (trace, action) = (self.trace(runs, node), self.lts.alphabet.label(action).to_string());
        let (cause, refused_by) = match obstacle {
            None => (format!("takes {} itself to ERROR", self.name), Vec::new()),
            Some(Obstacle::Foreign) => ("is refused: the plant has no such action".to_owned(), Vec::new()),
            Some(Obstacle::Outranked) => ("is refused: another action has priority".to_owned(), Vec::new()),
            Some(Obstacle::RefusedBy(components)) => {
                (format!("is refused by {}", listed(&components)), components)
            }
            Some(Obstacle::Error(components)) => {
                (format!("takes {} to ERROR", listed(&components)), components)
            }
        };
        let step = trace.len() + 1;
        let reason = format!("Step {step}, {action}, {cause}.");
        let offered_by =
            ComponentState { component: self.name.clone(), state: self.lts.names.describe(runs[node].0) };
        let refusals = vec![Refusal { action, offered_by, refused_by }];
        refuted(reason, Trace { trace, refused_step: Some(step), refusals, ..Trace::default() })
    }
}

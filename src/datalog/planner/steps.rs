//! Finds the edges that a step of `reach` stands for.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Planner;
use crate::datalog::Halt;
use crate::datalog::goal::{Goal, GoalId, Slot, Term, without};
use crate::datalog::machine::{Machine, had_enough};
use crate::datalog::plan::Plan;
use crate::datalog::reach::Reach;
use crate::spec::{DefineId, Sort, Step};

/// A step that joins all that meets `before` to all that meets `after` at the same `hub`.
///
/// With a vertex for each hub, it has as many edges as the two sides together, and not their product.
struct Through {
    hub: Slot,
    before: GoalId,
    after: GoalId,
}

impl Planner<'_> {
    pub fn reach(&mut self, step: Step) -> Result<Arc<Reach>, Halt> {
        let database = self.database;
        database.reach(step, || {
            let values = database.graph.values.len();
            let (vertices, pairs) = match step {
                Step::Relation(relation) => {
                    (values, database.graph.rows(relation).map(|row| (row[0].raw(), row[1].raw())).collect())
                }
                Step::Define(define) => self.edges(define)?,
            };
            Ok(Reach::new(values, vertices, pairs, database.domain(Sort::Node)))
        })
    }

    /// With the number of vertices.
    fn edges(&mut self, define: DefineId) -> Result<(usize, Vec<(u32, u32)>), Halt> {
        let (parameters, body) = self.lowering.body(define);
        let ends = [parameters[0], parameters[1]];
        let (mut vertices, mut pairs) = (self.database.graph.values.len(), Vec::new());
        for branch in self.goals().disjuncts(body) {
            let direct = self.conjunction(&[branch], &ends)?;
            let is_sparse = direct.estimate.rows < self.nodes() * self.database.tuning.cheap / 8.0;
            let Some(Through { hub, before, after }) = self.through(branch, ends).filter(|_| !is_sparse)
            else {
                self.collect(&direct, ends, &mut pairs)?;
                continue;
            };
            let mut hubs = FxHashMap::default();
            for (side, slots, place) in [(before, [ends[0], hub], 1), (after, [hub, ends[1]], 0)] {
                let (plan, first) = (self.conjunction(&[side], &slots)?, pairs.len());
                self.collect(&plan, slots, &mut pairs)?;
                for (from, to) in &mut pairs[first..] {
                    let (vertex, fresh) = (if place == 0 { from } else { to }, vertices + hubs.len());
                    *vertex = *hubs.entry(*vertex).or_insert(fresh as u32);
                }
            }
            vertices += hubs.len();
        }
        Ok((vertices, pairs))
    }

    fn collect(&self, plan: &Plan, [from, to]: [Slot; 2], pairs: &mut Vec<(u32, u32)>) -> Result<(), Halt> {
        let flow = Machine::new(&self.lowering, self.budget).each(plan, &mut |machine| {
            pairs.push((machine.slots[from].raw(), machine.slots[to].raw()));
            Ok(Halt::if_too_many(pairs.len(), self.database)?)
        });
        had_enough(flow).map(drop)
    }

    /// If one quantified variable is all that links the two ends.
    fn through(&mut self, step: GoalId, [from, to]: [Slot; 2]) -> Option<Through> {
        let goals = self.goals();
        // A step from a node to itself changes nothing.
        let same = goals.add(Goal::Equal(Term::Slot(from), Term::Slot(to)));
        let different = goals.not(same);
        let outer = without(&goals.conjuncts(step), &[different]);
        let link =
            outer.iter().filter(|&&goal| goals.mentioned(goal, &[from, to]).len() == 2).exactly_one().ok()?;
        let Goal::Exists(hidden, body) = goals[*link].clone() else { return None };
        let conjuncts = [without(&outer, &[*link]), goals.conjuncts(body)].concat();
        hidden.iter().find_map(|&hub| {
            let others = without(&hidden, &[hub]);
            let parts = goals.components(&conjuncts, &[&others[..], &[from, to]].concat());
            let near =
                parts.iter().find(|part| part.unbound.contains(&from) && !part.unbound.contains(&to))?;
            let (before, after) =
                (goals.and(near.goals.clone()), goals.and(without(&conjuncts, &near.goals)));
            let before = goals.exists(&without(&near.unbound, &[from]), before);
            Some(Through { hub, before, after: goals.exists(&without(&others, &near.unbound), after) })
        })
    }
}

//! All summaries that each symbol can have, smallest subgraph first (Knuth's generalisation of Dijkstra).
//!
//! A complete table is a grammar of its own, with [`State`]s for nonterminals and [`Row`]s for productions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Obstacle;
use super::goal::Goal;
use super::steps::{START, StepId, Steps, SymbolId};
use super::summary::{Condition, Outcome, Place, Plan, Summaries, Summary};
use crate::budget::Budget;
use crate::derive::Derivation;
use crate::task::Task;

index_vec::define_index_type! { pub struct StateId = u32; }
index_vec::define_index_type! { pub struct RowId = u32; }

pub type Parts = SmallVec<[StateId; 2]>;

/// For each part of a step, an index into its symbol's [`Table::groups`].
type Groups = SmallVec<[usize; 2]>;

pub struct State {
    pub symbol: SymbolId,
    pub summary: Rc<Summary>,
    /// Of the smallest subgraph known, which `best` derives.
    pub cost: Cost,
    pub best: RowId,
    is_final: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub facts: u64,
    pub steps: u64,
}

pub struct Row {
    pub step: StepId,
    pub parts: Parts,
    pub head: StateId,
    /// An index into [`Table::gains`].
    pub gains: usize,
}

pub struct Table<'a> {
    pub steps: &'a Steps,
    pub goal: Goal,
    pub summaries: Summaries,
    pub states: IndexVec<StateId, State>,
    pub rows: IndexVec<RowId, Row>,
    /// What a row adds to each tally.
    pub gains: IndexSet<Vec<u64>, FxBuildHasher>,
    /// The combinations of parts that were tried and that rule a violation out.
    pub harmless: IndexVec<StepId, Vec<Parts>>,
    /// The start states that may violate the property, and when they do.
    pub suspects: Vec<(StateId, Condition)>,
    /// The final states of each symbol, by the places of the marks.
    pub groups: IndexVec<SymbolId, IndexMap<Vec<Place>, Vec<StateId>, FxBuildHasher>>,
    known: FxHashMap<(SymbolId, Rc<Summary>), StateId>,
    plans: FxHashMap<(StepId, Groups), Rc<[Plan]>>,
    /// Where each symbol is a part.
    uses: IndexVec<SymbolId, Vec<(StepId, usize)>>,
    queue: BinaryHeap<Reverse<(Cost, StateId)>>,
    budget: Budget,
    /// No subgraph with fewer facts has a summary that is not final.
    pub frontier: u64,
}

/// Where [`Table::grow`] stopped.
pub enum Growth {
    /// At a new entry of `suspects`.
    Suspect,
    /// At the given size.
    Limit,
    Complete,
}

impl<'a> Table<'a> {
    pub fn new(task: &Task, steps: &'a Steps, goal: Goal, slack: i128, work: usize) -> Self {
        let mut table = Self {
            steps,
            summaries: Summaries::new(task, &goal, slack, work),
            goal,
            states: IndexVec::new(),
            rows: IndexVec::new(),
            gains: IndexSet::default(),
            harmless: index_vec![Vec::new(); steps.steps.len()],
            suspects: Vec::new(),
            groups: index_vec![IndexMap::default(); steps.symbols.len()],
            known: FxHashMap::default(),
            plans: FxHashMap::default(),
            uses: index_vec![Vec::new(); steps.symbols.len()],
            queue: BinaryHeap::new(),
            budget: task.budget,
            frontier: 0,
        };
        for (id, step) in steps.steps.iter_enumerated() {
            step.parts.iter().enumerate().for_each(|(at, part)| table.uses[part.symbol].push((id, at)));
            if step.parts.is_empty() {
                let plans = table.plans(id, SmallVec::new());
                table.combine(id, &plans, Parts::new());
            }
        }
        table
    }

    /// Makes states final in order of size, as long as they have fewer than `limit` facts.
    pub fn grow(&mut self, limit: Option<u64>) -> Result<Growth, Obstacle> {
        loop {
            self.check_work()?;
            let Some(&Reverse((cost, state))) = self.queue.peek() else { return Ok(Growth::Complete) };
            self.frontier = cost.facts;
            if limit.is_some_and(|limit| cost.facts >= limit) {
                return Ok(Growth::Limit);
            }
            self.queue.pop();
            if std::mem::replace(&mut self.states[state].is_final, true) {
                continue;
            }
            self.extend_from(state);
            if self.states[state].symbol == START {
                let violation = self.summaries.violation(&self.states[state].summary);
                self.check_work()?;
                if violation != Condition::Never {
                    self.suspects.push((state, violation));
                    return Ok(Growth::Suspect);
                }
            }
        }
    }

    pub fn completed(mut self) -> Result<Self, Obstacle> {
        while !matches!(self.grow(None)?, Growth::Complete) {}
        Ok(self)
    }

    /// The derivation that rewrites each state, from `root` down, by the row that `choose` gives.
    pub fn derivation(
        &self,
        root: StateId,
        mut choose: impl FnMut(StateId) -> Option<RowId>,
    ) -> Option<Derivation> {
        let (mut productions, mut nonterminals) = (Vec::new(), vec![root]);
        while let Some(nonterminal) = nonterminals.pop() {
            let (mut calls, mut pieces) = (Vec::new(), vec![(None, nonterminal)]);
            while let Some((call, state)) = pieces.pop() {
                let row = &self.rows[choose(state)?];
                let step = &self.steps.steps[row.step];
                if self.steps.symbols[step.head].is_nonterminal() {
                    productions.push(step.production);
                }
                for (part, &state) in step.parts.iter().zip(&row.parts) {
                    let list = if self.steps.symbols[part.symbol].is_nonterminal() {
                        &mut calls
                    } else {
                        &mut pieces
                    };
                    list.push((part.call.or(call), state));
                }
            }
            calls.sort_by_key(|&(call, _)| call);
            nonterminals.extend(calls.into_iter().rev().map(|(_, state)| state));
        }
        Some(Derivation(productions))
    }

    fn check_work(&self) -> Result<(), Obstacle> {
        if !self.summaries.residuals.is_exhausted() {
            return Ok(());
        }
        self.budget.check()?;
        Err(Obstacle::TooManySummaries)
    }

    /// Tries the state in every step, beside every final state.
    fn extend_from(&mut self, state: StateId) {
        let State { symbol, summary, .. } = &self.states[state];
        let (symbol, group) = (*symbol, self.groups[*symbol].entry(summary.places.clone()));
        let own_group = group.index();
        group.or_default().push(state);
        for (step, at) in self.uses[symbol].clone() {
            let [first, second] = &self.steps.steps[step].parts[..] else {
                let plans = self.plans(step, [own_group].into_iter().collect());
                self.combine(step, &plans, [state].into_iter().collect());
                continue;
            };
            let partner = if at == 0 { second.symbol } else { first.symbol };
            for group in 0..self.groups[partner].len() {
                let plans =
                    self.plans(step, if at == 0 { [own_group, group] } else { [group, own_group] }.into());
                if !self.summaries.residuals.work() {
                    return;
                }
                for index in 0..if plans.is_empty() { 0 } else { self.groups[partner][group].len() } {
                    match self.groups[partner][group][index] {
                        other if at == 0 => self.combine(step, &plans, [state, other].into()),
                        other if other != state => self.combine(step, &plans, [other, state].into()),
                        _ => {}
                    }
                }
            }
        }
    }

    fn plans(&mut self, id: StepId, groups: Groups) -> Rc<[Plan]> {
        let step = &self.steps.steps[id];
        let plans = self.plans.entry((id, groups)).or_insert_with_key(|(_, groups)| {
            let places = step.parts.iter().zip(groups).map(|(part, &group)| {
                &self.groups[part.symbol].get_index(group).expect("it is a group").0[..]
            });
            self.summaries
                .plans(step, self.steps.symbols[step.head].ports, &places.collect::<Vec<_>>())
                .into()
        });
        Rc::clone(plans)
    }

    fn combine(&mut self, id: StepId, plans: &[Plan], parts: Parts) {
        let step = &self.steps.steps[id];
        let summaries: SmallVec<[&Summary; 2]> =
            parts.iter().map(|&part| &*self.states[part].summary).collect();
        let outcomes: Vec<_> =
            plans.iter().flat_map(|plan| self.summaries.outcomes(plan, &summaries)).collect();
        drop(summaries);
        let cost = parts.iter().map(|&part| self.states[part].cost).fold(
            Cost { facts: step.size(), steps: 1 },
            |sum, part| Cost {
                facts: sum.facts.saturating_add(part.facts),
                steps: sum.steps.saturating_add(part.steps),
            },
        );
        if outcomes.is_empty() {
            self.harmless[id].push(parts);
            return;
        }
        for Outcome { summary, gains } in outcomes {
            let (row, fresh) = (self.rows.next_idx(), self.states.next_idx());
            let summary = Rc::new(summary);
            let head = *self.known.entry((step.head, Rc::clone(&summary))).or_insert(fresh);
            if head == fresh {
                self.states.push(State { symbol: step.head, summary, cost, best: row, is_final: false });
            }
            if head == fresh || cost < self.states[head].cost {
                (self.states[head].cost, self.states[head].best) = (cost, row);
                self.queue.push(Reverse((cost, head)));
            }
            self.rows.push(Row {
                step: id,
                parts: parts.clone(),
                head,
                gains: self.gains.insert_full(gains).0,
            });
        }
    }

    pub fn states_of(&self, symbol: SymbolId) -> impl Iterator<Item = StateId> {
        self.groups[symbol].values().flatten().copied()
    }

    /// The groups of states that can be the parts of a step together: they agree on where the marks are.
    pub fn agreeing_groups(&self, step: StepId) -> impl Iterator<Item = Vec<&[StateId]>> {
        let parts = &self.steps.steps[step].parts;
        let choices = parts.iter().map(|part| 0..self.groups[part.symbol].len()).multi_cartesian_product();
        choices
            .filter(move |groups| {
                self.plans.get(&(step, groups[..].into())).is_none_or(|plans| !plans.is_empty())
            })
            .map(|groups| {
                parts.iter().zip(groups).map(|(part, group)| &self.groups[part.symbol][group][..]).collect()
            })
    }

    /// Whether every step was tried on every combination of states that agree. A proof needs no less.
    pub fn is_closed(&self) -> bool {
        let mut tried: IndexVec<StepId, usize> = self.harmless.iter().map(Vec::len).collect();
        self.rows
            .iter()
            .dedup_by(|a, b| (a.step, &a.parts) == (b.step, &b.parts))
            .for_each(|row| tried[row.step] += 1);
        let combinations = |step| {
            self.agreeing_groups(step)
                .map(|groups| groups.iter().map(|group| group.len()).product::<usize>())
                .sum::<usize>()
        };
        !self.summaries.residuals.is_exhausted()
            && self.states.iter().all(|state| state.is_final)
            && tried.iter_enumerated().all(|(step, &tried)| tried == combinations(step))
    }

    /// The tallies of the smallest subgraph of a final state.
    pub fn tallies_of_best(&self, state: StateId) -> Vec<u64> {
        // A part is cheaper than its whole, so the dearest state waiting has been met as often as it will be.
        let mut waiting = BTreeMap::from([((self.states[state].cost, state), 1u64)]);
        let mut tallies = vec![0u64; self.goal.tallies.len()];
        while let Some(((_, state), times)) = waiting.pop_last() {
            let row = &self.rows[self.states[state].best];
            for (tally, gain) in tallies.iter_mut().zip(&self.gains[row.gains]) {
                *tally = tally.saturating_add(gain.saturating_mul(times));
            }
            for &part in &row.parts {
                let met = waiting.entry((self.states[part].cost, part)).or_default();
                *met = met.saturating_add(times);
            }
        }
        tallies
    }

    /// The rows that derive each state.
    pub fn rows_by_head(&self) -> IndexVec<StateId, Vec<RowId>> {
        let mut rows = index_vec![Vec::new(); self.states.len()];
        self.rows.iter_enumerated().for_each(|(id, row)| rows[row.head].push(id));
        rows
    }

    /// The states, grouped into those that derive each other, parts before wholes.
    pub fn components(&self) -> Vec<Vec<StateId>> {
        let mut graph = petgraph::Graph::<(), ()>::new();
        let nodes: IndexVec<StateId, _> = self.states.iter().map(|_| graph.add_node(())).collect();
        let edges =
            self.rows.iter().flat_map(|row| row.parts.iter().map(|&part| (nodes[row.head], nodes[part])));
        graph.extend_with_edges(edges.unique());
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        components
            .map(|nodes| nodes.into_iter().map(|node| StateId::new(node.index())).sorted().collect())
            .collect()
    }
}

//! Builds an automaton, smallest subgraph first (Knuth, "A generalization of Dijkstra's algorithm", 1977).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Deref;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Obstacle;
use crate::derive::Derivation;
use crate::kernel::evidence::Origin;
use crate::logic::automaton::steps::{StepId, SymbolId};
use crate::logic::automaton::summary::Plan;
use crate::logic::automaton::{Automaton, StateId, TransitionId};

/// The smallest subgraph of a state that is known.
pub struct Best {
    pub cost: Cost,
    pub transition: TransitionId,
    is_final: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub facts: u64,
    pub steps: u64,
}

/// An automaton under construction.
pub struct Table<'a> {
    automaton: Automaton<'a>,
    pub best: IndexVec<StateId, Best>,
    /// How each state was first made.
    pub origins: Vec<Origin>,
    /// The final states of each symbol, by their placement.
    groups: IndexVec<SymbolId, IndexMap<usize, Vec<StateId>, FxBuildHasher>>,
    /// Where each symbol is a part.
    uses: IndexVec<SymbolId, Vec<(StepId, usize)>>,
    queue: BinaryHeap<Reverse<(Cost, StateId)>>,
    /// No subgraph with fewer facts has a summary that is not final.
    pub frontier: u64,
}

impl<'a> Deref for Table<'a> {
    type Target = Automaton<'a>;

    fn deref(&self) -> &Automaton<'a> {
        &self.automaton
    }
}

/// Where [`Table::grow`] stopped.
pub enum Growth {
    /// At a new entry of `accepting`.
    Accepting,
    /// At the given size.
    Limit,
    Complete,
}

impl<'a> Table<'a> {
    pub fn new(automaton: Automaton<'a>) -> Self {
        let steps = automaton.steps;
        let mut table = Self {
            automaton,
            best: IndexVec::new(),
            origins: Vec::new(),
            groups: index_vec![IndexMap::default(); steps.symbols.len()],
            uses: index_vec![Vec::new(); steps.symbols.len()],
            queue: BinaryHeap::new(),
            frontier: 0,
        };
        for (id, step) in steps.steps.iter_enumerated() {
            step.parts.iter().enumerate().for_each(|(at, part)| table.uses[part.symbol].push((id, at)));
            if step.parts.is_empty() {
                let plans = table.automaton.plans(id, &[]);
                table.combine(id, &plans, &[]);
            }
        }
        table
    }

    /// Makes states final in order of size, as long as they have fewer than `limit` facts.
    pub fn grow(&mut self, limit: Option<u64>) -> Result<Growth, Obstacle> {
        loop {
            self.summaries.residuals.check()?;
            let Some(&Reverse((cost, state))) = self.queue.peek() else { return Ok(Growth::Complete) };
            self.frontier = cost.facts;
            if limit.is_some_and(|limit| cost.facts >= limit) {
                return Ok(Growth::Limit);
            }
            self.queue.pop();
            if std::mem::replace(&mut self.best[state].is_final, true) {
                continue;
            }
            self.extend_from(state);
            if self.automaton.judge(state) {
                self.summaries.residuals.check()?;
                return Ok(Growth::Accepting);
            }
        }
    }

    pub fn completed(mut self) -> Result<Self, Obstacle> {
        while !matches!(self.grow(None)?, Growth::Complete) {}
        Ok(self)
    }

    /// The derivation that rewrites each state, from `root` down, by the transition that `choose` gives.
    pub fn derivation(
        &self,
        root: StateId,
        mut choose: impl FnMut(StateId) -> Option<TransitionId>,
    ) -> Option<Derivation> {
        let (mut productions, mut nonterminals) = (Vec::new(), vec![root]);
        while let Some(nonterminal) = nonterminals.pop() {
            let (mut calls, mut pieces) = (Vec::new(), vec![(None, nonterminal)]);
            while let Some((call, state)) = pieces.pop() {
                let transition = &self.transitions[choose(state)?];
                let step = &self.steps.steps[transition.step];
                if self.steps.symbols[step.head].is_nonterminal() {
                    productions.push(step.production);
                }
                for (part, &state) in step.parts.iter().zip(&transition.parts) {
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

    /// Tries the state in every step, beside every final state.
    fn extend_from(&mut self, state: StateId) {
        let (symbol, placement) = (self.states[state].symbol, self.states[state].placement);
        self.groups[symbol].entry(placement).or_default().push(state);
        for (step, at) in self.uses[symbol].clone() {
            let [first, second] = &self.automaton.steps.steps[step].parts[..] else {
                let plans = self.automaton.plans(step, &[state]);
                self.combine(step, &plans, &[state]);
                continue;
            };
            let partner = if at == 0 { second.symbol } else { first.symbol };
            let beside = |other| if at == 0 { [state, other] } else { [other, state] };
            for group in 0..self.groups[partner].len() {
                let plans = self.automaton.plans(step, &beside(self.groups[partner][group][0]));
                if !self.automaton.summaries.residuals.work() {
                    return;
                }
                for index in 0..if plans.is_empty() { 0 } else { self.groups[partner][group].len() } {
                    let other = self.groups[partner][group][index];
                    if at == 0 || other != state {
                        self.combine(step, &plans, &beside(other));
                    }
                }
            }
        }
    }

    fn combine(&mut self, step: StepId, plans: &[Plan], parts: &[StateId]) {
        let cost = parts.iter().map(|&part| self.best[part].cost).fold(
            Cost { facts: self.steps.steps[step].size(), steps: 1 },
            |sum, part| Cost {
                facts: sum.facts.saturating_add(part.facts),
                steps: sum.steps.saturating_add(part.steps),
            },
        );
        for (number, outcome) in self.automaton.outcomes(plans, parts).into_iter().enumerate() {
            let transition = self.automaton.add_transition(step, parts, outcome);
            let (head, best) =
                (self.transitions[transition].head, Best { cost, transition, is_final: false });
            if head == self.best.next_idx() {
                self.best.push(best);
                self.origins.push(Origin(
                    step.index(),
                    parts.iter().map(|part| part.index()).collect(),
                    number,
                ));
            } else if cost < self.best[head].cost {
                self.best[head] = best;
            } else {
                continue;
            }
            self.queue.push(Reverse((cost, head)));
        }
    }

    pub fn states_of(&self, symbol: SymbolId) -> impl Iterator<Item = StateId> {
        self.groups[symbol].values().flatten().copied()
    }

    pub fn is_complete(&self) -> bool {
        self.summaries.residuals.check().is_ok() && self.best.iter().all(|best| best.is_final)
    }

    /// The tallies of the smallest subgraph of a final state.
    pub fn tallies_of_best(&self, state: StateId) -> Vec<u64> {
        // A part is cheaper than its whole, so the dearest state waiting has been met as often as it will be.
        let mut waiting = BTreeMap::from([((self.best[state].cost, state), 1u64)]);
        let mut tallies = vec![0u64; self.goal.tallies.len()];
        while let Some(((_, state), times)) = waiting.pop_last() {
            let transition = &self.transitions[self.best[state].transition];
            for (tally, gain) in tallies.iter_mut().zip(&self.gains[transition.gains]) {
                *tally = tally.saturating_add(gain.saturating_mul(times));
            }
            for &part in &transition.parts {
                let met = waiting.entry((self.best[part].cost, part)).or_default();
                *met = met.saturating_add(times);
            }
        }
        tallies
    }
}

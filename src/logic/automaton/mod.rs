//! A bottom-up tree automaton over the derivations of a grammar, which accepts those that may violate a goal.
//!
//! Its states are the [`summary`]s of subgraphs, and its transitions follow the [`steps`] of the grammar and add to
//! integer counters. This is the construction behind Courcelle's theorem (1990), done lazily. Where a summary loses
//! information the automaton accepts more, never less. So no member violates the goal if the automaton is closed under
//! all steps, and has no accepting state, or an [`invariant`] or the [`parikh`] image keeps its counters from accepting.

mod invariant;
mod parikh;
pub mod steps;
pub mod summary;

use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::normal::Goal;
use crate::task::Task;
pub use invariant::{Constraints, Counters, Dimension, LinearInvariant};
pub use parikh::Parikh;
use steps::{StepId, Steps, SymbolId};
use summary::{Condition, Outcome, Place, Plan, Summaries, Summary};

index_vec::define_index_type! { pub struct StateId = u32; }
index_vec::define_index_type! { pub struct TransitionId = u32; }

pub type Parts = SmallVec<[StateId; 2]>;

type Placements = SmallVec<[usize; 2]>;

pub struct State {
    pub symbol: SymbolId,
    pub summary: Rc<Summary>,
    /// The same for all states that have the marks in the same places.
    pub placement: usize,
}

pub struct Transition {
    pub step: StepId,
    pub parts: Parts,
    pub head: StateId,
    /// An index into [`Automaton::gains`].
    pub gains: usize,
}

pub struct Automaton<'a> {
    pub steps: &'a Steps,
    pub goal: Goal,
    pub summaries: Summaries,
    pub states: IndexVec<StateId, State>,
    pub transitions: IndexVec<TransitionId, Transition>,
    /// What a transition adds to each tally.
    pub gains: IndexSet<Vec<u64>, FxBuildHasher>,
    /// The states of the start symbol that may violate the goal, and when they do.
    pub accepting: Vec<(StateId, Condition)>,
    known: FxHashMap<(SymbolId, Rc<Summary>), StateId>,
    placements: IndexSet<Vec<Place>, FxBuildHasher>,
    plans: FxHashMap<(StepId, Placements), Rc<[Plan]>>,
}

impl<'a> Automaton<'a> {
    /// Without states. Nested sums are exact to `slack` beyond the number that they are compared with.
    pub fn new(task: &Task, steps: &'a Steps, goal: Goal, slack: u8, work: usize) -> Self {
        let summaries = Summaries::new(task, &goal, slack.into(), work);
        let (states, transitions, gains, accepting, known, placements, plans) = Default::default();
        Self { steps, goal, summaries, states, transitions, gains, accepting, known, placements, plans }
    }

    /// For parts that are placed as these are. There are none if they disagree on where a mark is.
    pub fn plans(&mut self, id: StepId, parts: &[StateId]) -> Rc<[Plan]> {
        let key = (id, parts.iter().map(|&part| self.states[part].placement).collect());
        Rc::clone(self.plans.entry(key).or_insert_with(|| {
            let places = parts.iter().map(|&part| &self.states[part].summary.places[..]).collect_vec();
            let step = &self.steps.steps[id];
            self.summaries.plans(step, self.steps.symbols[step.head].ports, &places).into()
        }))
    }

    /// What a step makes of its parts, in an order that depends on nothing else. None that rules a violation out.
    pub fn outcomes(&mut self, plans: &[Plan], parts: &[StateId]) -> Vec<Outcome> {
        let summaries: SmallVec<[&Summary; 2]> =
            parts.iter().map(|&part| &*self.states[part].summary).collect();
        plans.iter().flat_map(|plan| self.summaries.outcomes(plan, &summaries)).collect()
    }

    /// The state with this summary, which is added if it is new.
    pub fn state(&mut self, symbol: SymbolId, summary: Summary) -> StateId {
        *self.known.entry((symbol, Rc::new(summary))).or_insert_with_key(|(_, summary)| {
            let placement = self.placements.insert_full(summary.places.clone()).0;
            self.states.push(State { symbol, summary: Rc::clone(summary), placement })
        })
    }

    /// Its head is added if it is new.
    pub fn add_transition(&mut self, step: StepId, parts: &[StateId], outcome: Outcome) -> TransitionId {
        let head = self.state(self.steps.steps[step].head, outcome.summary);
        let gains = self.gains.insert_full(outcome.gains).0;
        self.transitions.push(Transition { step, parts: parts.into(), head, gains })
    }

    /// Adds the state to the accepting ones if it is one, and says whether it is.
    pub fn judge(&mut self, state: StateId) -> bool {
        let State { symbol, summary, .. } = &self.states[state];
        let when = if *symbol == steps::START { self.summaries.violation(summary) } else { Condition::Never };
        let accepts = when != Condition::Never;
        self.accepting.extend(accepts.then_some((state, when)));
        accepts
    }

    /// The transitions that derive each state.
    pub fn transitions_by_head(&self) -> IndexVec<StateId, Vec<TransitionId>> {
        let mut rows = index_vec![Vec::new(); self.states.len()];
        self.transitions.iter_enumerated().for_each(|(id, row)| rows[row.head].push(id));
        rows
    }

    /// The states, grouped into those that derive each other, parts before wholes.
    pub fn components(&self) -> Vec<Vec<StateId>> {
        let mut graph = petgraph::Graph::<(), ()>::new();
        let nodes: IndexVec<StateId, _> = self.states.iter().map(|_| graph.add_node(())).collect();
        let edges = self
            .transitions
            .iter()
            .flat_map(|row| row.parts.iter().map(|&part| (nodes[row.head], nodes[part])));
        graph.extend_with_edges(edges.unique());
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        components
            .map(|nodes| nodes.into_iter().map(|node| StateId::new(node.index())).sorted().collect())
            .collect()
    }
}

//! The fluents and the automaton of a formula's violations together, as they follow the actions of a process.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Assertion;
use super::automaton::{ACCEPTED, Automaton};
use super::formula::{Formula, Node};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Action, Alphabet, Label};

/// The steps of the first states are looked up in a table of this many entries, and the others by hash.
const MAX_TABULATED: usize = 1 << 20;
const MAX_STEPS: usize = 50_000_000;

/// What an action does to the fluents, and the sets that it is in. Most actions do the same: nothing.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Effect {
    raises: Vec<usize>,
    lowers: Vec<usize>,
    sets: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub source: u32,
    pub target: u32,
    /// One of the automaton's postponements.
    pub postponed: u32,
    /// The formula is false, whatever follows.
    pub violates: bool,
}

/// State 0 is the initial one.
pub struct Observer<'a> {
    assertion: &'a Assertion,
    pub automaton: Automaton<'a>,
    effects: IndexSet<Effect, FxBuildHasher>,
    /// By action.
    effect_numbers: Vec<u32>,
    valuations: IndexSet<FixedBitSet, FxBuildHasher>,
    /// A valuation and a state of the automaton.
    states: IndexSet<(u32, u32), FxBuildHasher>,
    pub steps: Vec<Step>,
    /// Where the steps are, by state and effect.
    table: Vec<Option<Range<u32>>>,
    untabulated: FxHashMap<usize, Range<u32>>,
}

impl<'a> Observer<'a> {
    /// `formula` is the assertion's, or a part of it. `goes_on` is as for the automaton.
    pub fn new(assertion: &'a Assertion, formula: Formula, alphabet: &Alphabet, goes_on: bool) -> Self {
        let mut by_action = vec![Effect::default(); alphabet.len()];
        let mut note = |labels: &[Label], index: usize, list: fn(&mut Effect) -> &mut Vec<usize>| {
            for action in labels.iter().filter_map(|label| alphabet.find(label)) {
                list(&mut by_action[action as usize]).push(index);
            }
        };
        let mut initially = FixedBitSet::with_capacity(assertion.fluents.len());
        for (index, fluent) in assertion.fluents.values().enumerate() {
            note(&fluent.initiating, index, |effect| &mut effect.raises);
            note(&fluent.terminating, index, |effect| &mut effect.lowers);
            initially.set(index, fluent.initially);
        }
        assertion
            .action_sets
            .iter()
            .enumerate()
            .for_each(|(index, set)| note(set, index, |effect| &mut effect.sets));
        let mut effects = IndexSet::default();
        let (automaton, initial) = Automaton::new(&assertion.formulas, !formula, goes_on);
        Self {
            assertion,
            automaton,
            effect_numbers: by_action
                .into_iter()
                .map(|effect| effects.insert_full(effect).0 as u32)
                .collect(),
            effects,
            valuations: IndexSet::from_iter([initially]),
            states: IndexSet::from_iter([(0, initial)]),
            steps: Vec::new(),
            table: Vec::new(),
            untabulated: FxHashMap::default(),
        }
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// Equal for states in which the same fluents hold.
    pub fn valuation(&self, state: u32) -> u32 {
        self.states[state as usize].0
    }

    pub fn is_violated_at_once(&self) -> bool {
        self.states[0].1 == ACCEPTED
    }

    #[inline]
    fn slot(&self, state: u32, action: Action) -> usize {
        state as usize * self.effects.len() + self.effect_numbers[action as usize] as usize
    }

    /// None until [`Self::step`] has been asked for them.
    #[inline]
    pub fn steps(&self, state: u32, action: Action) -> Option<&[Step]> {
        let slot = self.slot(state, action);
        let range = self.table.get(slot).map_or_else(|| self.untabulated.get(&slot), Option::as_ref)?;
        Some(&self.steps[range.start as usize..range.end as usize])
    }

    #[cold]
    fn prepare(&mut self, source: u32, action: Action, limits: &Limits) -> Result<&[Step], Limit> {
        let (valuation, obligations) = self.states[source as usize];
        let effect = &self.effects[self.effect_numbers[action as usize] as usize];
        let mut fluents = self.valuations[valuation as usize].clone();
        fluents.extend(effect.raises.iter().copied());
        effect.lowers.iter().for_each(|&fluent| fluents.remove(fluent));
        let formulas = &self.assertion.formulas;
        let mut truth = FixedBitSet::with_capacity(formulas.nodes().len());
        for (index, node) in formulas.nodes().enumerate().filter(|&(index, _)| !formulas.is_temporal(index)) {
            let holds = match node {
                Node::Fluent(fluent) => fluents[*fluent],
                Node::Action(set) => effect.sets.binary_search(set).is_ok(),
                Node::And(members) => {
                    members.iter().all(|member| truth[member.node()] != member.is_negated())
                }
                _ => true,
            };
            truth.set(index, holds);
        }
        let (valuation, first) = (self.valuations.insert_full(fluents).0 as u32, self.steps.len());
        for transition in self.automaton.step(obligations, &truth, limits)?.iter() {
            let target = self.states.insert_full((valuation, transition.target)).0 as u32;
            let (postponed, violates) = (transition.postponed, transition.target == ACCEPTED);
            self.steps.push(Step { source, target, postponed, violates });
        }
        limits.check(self.states.len())?;
        if self.steps.len() + self.untabulated.len() > MAX_STEPS {
            return Err(Limit::Automaton);
        }
        let (slot, range) = (self.slot(source, action), first as u32..self.steps.len() as u32);
        if slot < MAX_TABULATED {
            self.table.resize(self.table.len().max(slot + 1), None);
            self.table[slot] = Some(range);
        } else {
            self.untabulated.insert(slot, range);
        }
        Ok(&self.steps[first..])
    }

    #[inline]
    pub fn step(&mut self, state: u32, action: Action, limits: &Limits) -> Result<&[Step], Limit> {
        if self.steps(state, action).is_none() {
            return self.prepare(state, action, limits);
        }
        Ok(self.steps(state, action).unwrap_or_default())
    }
}

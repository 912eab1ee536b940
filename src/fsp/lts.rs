//! A labelled transition system, held whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::limits::{Limit, MAX_TRANSITIONS};
use super::state_names::StateNames;

/// State 0 is the initial one.
pub type State = u32;
/// A position in an [`Alphabet`].
pub type Action = u32;
/// An action's name, with its indices after dots: `phil.2.left.get`.
pub type Label = Arc<str>;

/// The target of a transition that is an error. It is not one of the states.
pub const ERROR: State = State::MAX;
pub const TAU: Action = 0;
const TAU_LABEL: &str = "tau";

/// The silent action, then the visible ones by name. That order breaks every tie, so results are canonical.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alphabet(Arc<[Label]>);

impl Alphabet {
    pub fn new(labels: impl IntoIterator<Item = Label>) -> Self {
        let visible = labels.into_iter().filter(|label| &**label != TAU_LABEL).sorted().dedup();
        Self(std::iter::once(Self::silent()).chain(visible).collect())
    }

    pub fn silent() -> Label {
        TAU_LABEL.into()
    }

    /// Counts [`TAU`].
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn label(&self, action: Action) -> &Label {
        &self.0[action as usize]
    }

    pub fn labels(&self, actions: impl IntoIterator<Item = Action>) -> Vec<Label> {
        actions.into_iter().map(|action| self.label(action).clone()).collect()
    }

    pub fn visible(&self) -> &[Label] {
        &self.0[1..]
    }

    pub fn find(&self, label: &str) -> Option<Action> {
        match label {
            TAU_LABEL => Some(TAU),
            _ => {
                self.visible().binary_search_by(|known| (**known).cmp(label)).ok().map(|at| at as Action + 1)
            }
        }
    }

    /// For each action here, the one of the same name in `other`.
    pub fn within(&self, other: &Alphabet) -> Vec<Option<Action>> {
        self.0.iter().map(|label| other.find(label)).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub action: Action,
    pub target: State,
}

#[derive(Clone, Debug)]
pub struct Lts {
    pub alphabet: Alphabet,
    /// Where each state's edges start, and then where the last one's end.
    starts: Vec<u32>,
    /// Sorted within a state, without duplicates.
    edges: Vec<Edge>,
    /// The state of successful termination.
    pub end: Option<State>,
    /// It is written as `P = END`, which LTSA takes for a deadlock. Minimising may also make `end` the start.
    pub is_bare_end: bool,
    pub names: Arc<StateNames>,
}

impl Lts {
    /// Without states: [`Self::push_state`] adds them.
    pub fn new(alphabet: Alphabet) -> Self {
        Self {
            alphabet,
            starts: vec![0],
            edges: Vec::new(),
            end: None,
            is_bare_end: false,
            names: Arc::default(),
        }
    }

    /// The process that is an error from the start, which LTSA counts as one state and one transition.
    pub fn error(alphabet: Alphabet) -> Self {
        Self { starts: vec![0, 1], edges: vec![Edge { action: TAU, target: ERROR }], ..Self::new(alphabet) }
    }

    /// One state, which offers every action.
    pub fn allowing(alphabet: Alphabet) -> Result<Self, Limit> {
        let actions = 1..alphabet.len() as Action;
        let mut lts = Self::new(alphabet);
        lts.push_state(actions.map(|action| Edge { action, target: 0 }))?;
        Ok(lts)
    }

    pub fn push_state(&mut self, edges: impl IntoIterator<Item = Edge>) -> Result<(), Limit> {
        let mut row: SmallVec<[Edge; 16]> = edges.into_iter().collect();
        row.sort_unstable();
        row.dedup();
        if self.edges.len() + row.len() > MAX_TRANSITIONS {
            return Err(Limit::Transitions(MAX_TRANSITIONS));
        }
        self.edges.extend(row);
        self.starts.push(self.edges.len() as u32);
        Ok(())
    }

    pub fn state_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn states(&self) -> std::ops::Range<State> {
        0..self.state_count() as State
    }

    pub fn transition_count(&self) -> usize {
        self.edges.len()
    }

    pub fn edges(&self, state: State) -> &[Edge] {
        &self.edges[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }

    pub fn edges_on(&self, state: State, action: Action) -> &[Edge] {
        let edges = self.edges(state);
        let from = &edges[edges.partition_point(|edge| edge.action < action)..];
        &from[..from.iter().take_while(|edge| edge.action == action).count()]
    }

    /// An action that leaves `state` in doubt: a silent one, or one with two targets.
    pub fn nondeterministic_action(&self, state: State) -> Option<Action> {
        let mut by_action = self.edges(state).chunk_by(|one, other| one.action == other.action);
        by_action.find(|edges| edges.len() > 1 || edges[0].action == TAU).map(|edges| edges[0].action)
    }

    /// Whether it has a transition to ERROR, reachable or not.
    pub fn can_err(&self) -> bool {
        self.edges.iter().any(|edge| edge.target == ERROR)
    }

    /// With one more state, which does nothing, in the place of ERROR.
    pub fn stopping_at_errors(&self) -> Result<Self, Limit> {
        let (mut stopping, stop) = (self.clone(), self.states().end);
        stopping.edges.iter_mut().for_each(|edge| edge.target = edge.target.min(stop));
        stopping.push_state([])?;
        Ok(stopping)
    }

    pub fn is_deterministic(&self) -> bool {
        self.states().all(|state| self.nondeterministic_action(state).is_none())
    }

    /// The states that any number of silent steps reach from `states`, sorted. [`ERROR`] may be the last.
    pub fn silent_closure(&self, states: impl IntoIterator<Item = State>) -> Vec<State> {
        let mut closure = BTreeSet::new();
        let mut pending: Vec<State> = states.into_iter().collect();
        while let Some(state) = pending.pop() {
            if closure.insert(state) && state != ERROR {
                pending.extend(self.edges_on(state, TAU).iter().map(|edge| edge.target));
            }
        }
        closure.into_iter().collect()
    }

    /// The silent closure of what `action` reaches from `states`.
    pub fn after(&self, states: &[State], action: Action) -> Vec<State> {
        let sources = states.iter().filter(|&&state| state != ERROR);
        self.silent_closure(sources.flat_map(|&state| self.edges_on(state, action)).map(|edge| edge.target))
    }

    /// Which states the initial one reaches.
    pub fn reachable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.state_count()];
        let mut pending = vec![0];
        while let Some(state) = pending.pop() {
            if state != ERROR && !std::mem::replace(&mut reached[state as usize], true) {
                pending.extend(self.edges(state).iter().map(|edge| edge.target));
            }
        }
        reached
    }

    /// `labels` has each new label with an action that gets it. An action that gets none becomes silent.
    pub fn renamed(&self, mut labels: Vec<(Label, Action)>) -> Result<Self, Limit> {
        labels.sort();
        let mut actions = vec![SmallVec::<[Action; 2]>::new(); self.alphabet.len()];
        for (new, alike) in (1..).zip(labels.chunk_by(|one, other| one.0 == other.0)) {
            alike.iter().for_each(|&(_, old)| actions[old as usize].push(new));
        }
        actions.iter_mut().filter(|new| new.is_empty()).for_each(|new| new.push(TAU));
        let alphabet = Alphabet::new(labels.into_iter().map(|(label, _)| label));
        if self.edges.iter().map(|edge| actions[edge.action as usize].len()).sum::<usize>() > MAX_TRANSITIONS
        {
            return Err(Limit::Transitions(MAX_TRANSITIONS));
        }
        let (end, is_bare_end, names) = (self.end, self.is_bare_end, Arc::clone(&self.names));
        let mut renamed = Self { end, is_bare_end, names, ..Self::new(alphabet) };
        for state in self.states() {
            renamed.push_state(self.edges(state).iter().flat_map(|&Edge { action, target }| {
                actions[action as usize].iter().map(move |&action| Edge { action, target })
            }))?;
        }
        Ok(renamed)
    }

    /// As a safety property: whatever action a state does not offer becomes an error.
    pub fn into_property(self) -> Result<Self, Limit> {
        if self.state_count().saturating_mul(self.alphabet.len()) > MAX_TRANSITIONS {
            return Err(Limit::Transitions(MAX_TRANSITIONS));
        }
        let mut property = Self { names: Arc::clone(&self.names), ..Self::new(self.alphabet.clone()) };
        for state in self.states() {
            let missing =
                (1..self.alphabet.len() as Action).filter(|&action| self.edges_on(state, action).is_empty());
            let errors = missing.map(|action| Edge { action, target: ERROR });
            property.push_state(self.edges(state).iter().copied().chain(errors))?;
        }
        Ok(property)
    }

    /// The same numbered states and transitions, whatever the states are called.
    pub fn is_identical_to(&self, other: &Self) -> bool {
        (&self.alphabet, &self.starts, &self.edges) == (&other.alphabet, &other.starts, &other.edges)
    }
}

/// `label`, then each shorter label that it starts with: `a.b.c`, `a.b`, `a`.
pub fn prefixes(label: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(label), |label| Some(label.rsplit_once('.')?.0))
}

pub fn strings(labels: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    labels.into_iter().map(|label| label.as_ref().to_owned()).collect()
}

/// As FSP source: `phil.2.get` is written `phil[2].get`.
pub fn written(label: &str) -> String {
    let mut text = String::new();
    for part in label.split('.') {
        text += &match part.parse::<i64>() {
            Ok(_) => format!("[{part}]"),
            Err(_) if text.is_empty() => part.to_owned(),
            Err(_) => format!(".{part}"),
        };
    }
    text
}

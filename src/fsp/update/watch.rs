//! The safety assertions that an update must keep within.
//!
//! They see the visible actions of the plants, from the old controller's start on. An old state may have many
//! histories, so it has a set of monitor states, and a step is allowed only if it violates none of them.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::situations::Situations;
use crate::fsp::fltl::{Assertion, Monitor};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Action, Alphabet, State, TAU};
use crate::fsp::search_tree::SearchTree;

/// A set of assertions, each with a state of its monitor.
pub type Duties = u32;
pub const NO_DUTIES: Duties = 0;

/// Pairs of a situation and a state of one monitor.
type Runs = SearchTree<(State, State)>;

pub struct Watch<'a> {
    pub assertions: &'a [Assertion],
    /// Of all the assertions. Any other action is as good as [`TAU`] to them.
    alphabet: Alphabet,
    monitors: Vec<Monitor<'a>>,
    duties: IndexSet<Vec<(usize, State)>, FxBuildHasher>,
    /// By assertion, situation of the new controller and monitor state: whether no run from there violates it.
    is_kept: FxHashMap<(usize, State, State), bool>,
    limits: &'a Limits<'a>,
}

impl<'a> Watch<'a> {
    pub fn new(assertions: &'a [Assertion], limits: &'a Limits<'a>) -> Self {
        let alphabet = Alphabet::new(assertions.iter().flat_map(Assertion::actions).cloned());
        let monitors = assertions.iter().map(|assertion| Monitor::new(assertion, &alphabet)).collect();
        let duties = IndexSet::from_iter([Vec::new()]);
        Self { assertions, alphabet, monitors, duties, is_kept: FxHashMap::default(), limits }
    }

    fn action(&self, label: &str) -> Action {
        self.alphabet.find(label).unwrap_or(TAU)
    }

    fn intern(&mut self, duties: Vec<(usize, State)>) -> Duties {
        self.duties.insert_full(duties.into_iter().sorted_unstable().dedup().collect()).0 as Duties
    }

    /// The duties after a step, or else an assertion that it violates.
    pub fn step(&mut self, duties: Duties, label: &str) -> Result<Result<Duties, &'a Assertion>, Limit> {
        let (action, mut next) = (self.action(label), Vec::new());
        for &(index, state) in &self.duties[duties as usize] {
            match self.monitors[index].step(state, action, self.limits)? {
                (_, true) => return Ok(Err(&self.assertions[index])),
                (state, false) => next.push((index, state)),
            }
        }
        Ok(Ok(self.intern(next)))
    }

    /// Follows one assertion from a situation, except where its fate is known. Also gives the first node
    /// with a step that violates it, at which it stops unless `is_forgiving`.
    fn follow(
        &mut self,
        index: usize,
        situations: &Situations,
        start: (State, State),
        is_forgiving: bool,
    ) -> Result<(Runs, Option<usize>), Limit> {
        let (mut runs, mut failing) = (SearchTree::new(start), None);
        while let Some((node, (pair, state))) = runs.next(self.limits)? {
            match self.is_kept.get(&(index, pair, state)).filter(|_| !is_forgiving) {
                Some(true) => continue,
                Some(false) => return Ok((runs, Some(node))),
                None => {}
            }
            for edge in &situations.edges[pair as usize] {
                let (next, is_violated) = match &situations.plant_labels[edge.action as usize] {
                    Some(label) => {
                        let action = self.action(label);
                        self.monitors[index].step(state, action, self.limits)?
                    }
                    None => (state, false),
                };
                failing = failing.or(is_violated.then_some(node));
                runs.add(node, TAU, (edge.target, next));
            }
            if failing.is_some() && !is_forgiving {
                break;
            }
        }
        Ok((runs, failing))
    }

    /// What each state of the old controller has inherited, and the assertions that it violates on the way.
    pub fn inherited(
        &mut self,
        old: &Situations,
        count: usize,
    ) -> Result<(Vec<Duties>, Vec<&'a Assertion>), Limit> {
        let (mut by_state, mut violated) = (vec![Vec::new(); count], Vec::new());
        for (index, assertion) in self.assertions.iter().enumerate() {
            let (runs, failing) = self.follow(index, old, (0, 0), true)?;
            violated.extend(failing.map(|_| assertion));
            for (_, &(pair, state)) in runs.nodes() {
                by_state[old.pairs[pair as usize].0 as usize].push((index, state));
            }
        }
        Ok((by_state.into_iter().map(|duties| self.intern(duties)).collect(), violated))
    }

    /// Whether the new controller keeps an assertion from a situation and a state of the monitor.
    pub fn is_kept(&mut self, index: usize, new: &Situations, start: (State, State)) -> Result<bool, Limit> {
        let (runs, failing) = self.follow(index, new, start, false)?;
        let settled = match failing {
            Some(node) => runs.ancestry(node).map(|(&node, _)| node).chain([start]).collect_vec(),
            None => runs.nodes().map(|(_, &node)| node).collect(),
        };
        self.is_kept
            .extend(settled.into_iter().map(|(pair, state)| ((index, pair, state), failing.is_none())));
        Ok(failing.is_none())
    }

    /// An assertion that the new controller keeps from its own start, but not if it takes over in this situation.
    pub fn endangered(
        &mut self,
        duties: Duties,
        new: &Situations,
        pair: usize,
    ) -> Result<Option<&'a Assertion>, Limit> {
        for (index, state) in self.duties[duties as usize].clone() {
            if self.is_kept(index, new, (0, 0))? && !self.is_kept(index, new, (pair as State, state))? {
                return Ok(Some(&self.assertions[index]));
            }
        }
        Ok(None)
    }
}

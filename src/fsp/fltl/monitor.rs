//! A safety assertion as a deterministic machine: the subset construction on its observer.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Assertion;
use super::observer::Observer;
use crate::fsp::limits::{Limit, Limits, MAX_TRANSITIONS};
use crate::fsp::lts::{Action, Alphabet, ERROR, Edge, Lts, State};
use crate::fsp::minimise::minimise;
use crate::text::Diagnostic;

/// State 0 is the initial one.
pub struct Monitor<'a> {
    observer: Observer<'a>,
    subsets: IndexSet<Vec<u32>, FxBuildHasher>,
    held: usize,
}

impl<'a> Monitor<'a> {
    pub fn new(assertion: &'a Assertion, alphabet: &Alphabet) -> Self {
        let observer = Observer::new(assertion, assertion.formula, alphabet, true);
        Self { observer, subsets: IndexSet::from_iter([vec![0]]), held: 0 }
    }

    /// The next state, and whether the step is a violation. After one, it watches for the next.
    pub fn step(&mut self, state: State, action: Action, limits: &Limits) -> Result<(State, bool), Limit> {
        let (mut next, mut is_violated) = (Vec::new(), false);
        for &member in &self.subsets[state as usize] {
            let steps = self.observer.step(member, action, limits)?;
            is_violated |= steps.iter().any(|step| step.violates);
            // What is false from the start stays so.
            let is_constant = self.observer.is_violated_at_once();
            let steps = self.observer.steps(member, action).unwrap_or_default();
            next.extend(steps.iter().filter(|step| is_constant || !step.violates).map(|step| step.target));
        }
        next.sort_unstable();
        next.dedup();
        let size = next.len();
        let (next, is_new) = self.subsets.insert_full(next);
        if is_new {
            limits.check(self.subsets.len())?;
            self.held += size;
        }
        match self.held > MAX_TRANSITIONS {
            true => Err(Limit::Automaton),
            false => Ok((next as State, is_violated)),
        }
    }
}

impl Assertion {
    /// A safety assertion as the smallest process on its own actions. One that violates it leads to ERROR or,
    /// for a constraint, is refused.
    pub fn process(&self, is_constraint: bool, limits: &Limits) -> Result<Lts, Limit> {
        let alphabet = Alphabet::new(self.actions().chain(self.extension.iter()).cloned());
        let (mut monitor, mut lts) = (Monitor::new(self, &alphabet), Lts::new(alphabet.clone()));
        if monitor.observer.is_violated_at_once() && !is_constraint {
            return Lts::error(alphabet).into_property();
        }
        let mut states = IndexSet::<State, FxBuildHasher>::from_iter([0]);
        while let Some(&state) = states.get_index(lts.state_count()) {
            limits.check(states.len())?;
            let mut row = Vec::new();
            for action in 1..alphabet.len() as Action {
                match monitor.step(state, action, limits)? {
                    (_, true) => row.extend((!is_constraint).then_some(Edge { action, target: ERROR })),
                    (next, false) => row.push(Edge { action, target: states.insert_full(next).0 as State }),
                }
            }
            lts.push_state(row)?;
        }
        minimise(&lts, limits)
    }

    pub fn require_safety(&self, purpose: &str) -> Result<(), Diagnostic> {
        if self.is_safety() {
            return Ok(());
        }
        Err(Diagnostic::error(format!("`{}` is no safety formula, so it cannot {purpose}", self.name))
            .at(&self.place)
            .help("`<>` and `U` promise that something will happen; `[]`, `X` and `W` do not"))
    }
}

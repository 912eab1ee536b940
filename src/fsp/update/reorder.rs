//! The order of the old timetable's steps that makes the most states updatable.
//!
//! A reordering has the same steps, each as often, is legal in the old plant and leaves it where the original
//! does. Its updatable states are those of the longest start that the new controller can fire. If a start of
//! some length can be completed, so can a shorter one; lengths are therefore tried upwards until none works.

use itertools::Itertools;
use serde::Serialize;

use super::updatable::Futures;
use crate::fsp::limits::{Limit, Limits, Unfinished};
use crate::fsp::lts::{Action, ERROR, Edge, Lts, State, TAU, strings};
use crate::fsp::plant::{Plant, Position};
use crate::fsp::state_table::StateTable;
use crate::text::Diagnostic;

/// A count takes 16 bits of a key.
const MAX_STEPS: usize = u16::MAX as usize;

#[derive(Debug, Serialize)]
pub struct Reordering {
    pub timetable: Vec<String>,
    pub is_cyclic: bool,
    /// States 0 up to this number, less one, are updatable.
    pub updatable_states: usize,
    pub updatable_states_before: usize,
    /// False if a limit stopped the search.
    pub is_optimal: bool,
}

/// The steps of a controller that has no choices, and whether they then start again.
fn steps_of(old: &Lts, name: &str) -> Result<(Vec<Action>, bool), Diagnostic> {
    let mut steps = Vec::new();
    let cause = loop {
        let state = steps.len() as State;
        match *old.edges(state) {
            [] => return Ok((steps, false)),
            _ if steps.len() == MAX_STEPS => break format!("it has more than {MAX_STEPS} steps"),
            [Edge { action: TAU, .. }] => break format!("state {state} has a hidden step"),
            [Edge { target: ERROR, .. }] => break format!("state {state} leads to ERROR"),
            [Edge { action, target: 0 }] => return Ok(([steps, vec![action]].concat(), true)),
            [Edge { action, target }] if target == state + 1 => steps.push(action),
            [Edge { target, .. }] => break format!("it returns to state {target}, not to its start"),
            _ => break format!("state {state} has a choice"),
        }
    };
    Err(Diagnostic::error(format!("the old {name} cannot be reordered: {cause}"))
        .help("--reorder needs one sequence of steps, which ends or starts again"))
}

/// Some steps taken, in some order.
#[derive(Clone)]
struct Progress {
    position: Position,
    /// How often each action has been taken.
    taken: Vec<u16>,
}

impl Progress {
    fn key(&self) -> Vec<u64> {
        let counts = self
            .taken
            .chunks(4)
            .map(|counts| counts.iter().fold(0, |word, &count| word << 16 | u64::from(count)));
        counts.chain([u64::from(self.position)]).collect()
    }
}

struct Search<'a, 'p> {
    plant: &'a mut Plant<'p>,
    limits: &'a Limits<'a>,
    /// For each action of the old controller, the plant's, if it has one.
    plant_actions: Vec<Option<Action>>,
    /// Where each action occurs in the original.
    occurrences: Vec<Vec<usize>>,
    length: usize,
    end: Position,
    dead_ends: StateTable,
}

impl Search<'_, '_> {
    fn take(&mut self, progress: &Progress, action: Action) -> Result<Option<Progress>, Limit> {
        let position = match self.plant_actions[action as usize] {
            Some(action) => self.plant.step(progress.position, action)?,
            None => Some(progress.position),
        };
        Ok(position.map(|position| {
            let mut taken = progress.taken.clone();
            taken[action as usize] += 1;
            Progress { position, taken }
        }))
    }

    /// The actions not used up, in the order of the original, so that the result stays close to it.
    fn remaining(&self, progress: &Progress) -> std::vec::IntoIter<Action> {
        let next = |(action, (places, &taken)): (Action, (&Vec<usize>, &u16))| {
            Some((*places.get(usize::from(taken))?, action))
        };
        let remaining = (0..).zip(self.occurrences.iter().zip(&progress.taken)).filter_map(next);
        remaining.sorted_unstable().map(|(_, action)| action).collect_vec().into_iter()
    }

    /// A whole reordering that starts with `steps`, which lead to `start`.
    fn complete(&mut self, mut steps: Vec<Action>, start: &Progress) -> Result<Option<Vec<Action>>, Limit> {
        let mut path = vec![(start.clone(), self.remaining(start))];
        while let Some((progress, untried)) = path.last_mut() {
            self.limits.for_width(progress.taken.len() / 4 + 1).check(self.dead_ends.len())?;
            if steps.len() == self.length && progress.position == self.end {
                return Ok(Some(steps));
            }
            let Some(action) = untried.next() else {
                self.dead_ends.insert(&progress.key());
                path.pop();
                steps.pop();
                continue;
            };
            if let Some(next) =
                self.take(progress, action)?.filter(|next| self.dead_ends.find(&next.key()).is_none())
            {
                let untried = self.remaining(&next);
                path.push((next, untried));
                steps.push(action);
            }
        }
        Ok(None)
    }

    /// Replaces `best` each time that it finds a better one.
    fn improve(
        &mut self,
        start: Progress,
        new: &NewController,
        longest: usize,
        best: &mut Vec<Action>,
    ) -> Result<(), Limit> {
        let mut starts = vec![(Vec::new(), start, 0)];
        let mut reached = new.fired(best);
        for length in 1..=longest {
            let (mut longer, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
            for (steps, progress, state) in &starts {
                self.limits.check(longer.len())?;
                for action in self.remaining(progress) {
                    if let Some(state) = new.step(*state, action)
                        && let Some(next) = self.take(progress, action)?
                        && seen.insert((next.key(), state))
                    {
                        longer.push(([&steps[..], &[action]].concat(), next, state));
                    }
                }
            }
            starts = longer;
            if reached < length {
                let mut completions =
                    starts.iter().map(|(steps, progress, _)| self.complete(steps.clone(), progress));
                let Some(better) = completions.find_map(Result::transpose) else { break };
                *best = better?;
                reached = new.fired(best);
            }
        }
        Ok(())
    }
}

/// In the actions of the old controller.
struct NewController<'a> {
    futures: &'a Futures,
    actions: Vec<Option<Action>>,
}

impl NewController<'_> {
    fn step(&self, state: State, action: Action) -> Option<State> {
        self.futures.step(state, self.actions[action as usize])
    }

    /// How many of the steps it can fire.
    fn fired(&self, steps: &[Action]) -> usize {
        steps.iter().scan(0, |state, &action| self.step(*state, action).map(|next| *state = next)).count()
    }
}

/// The best order found, and the limit that kept the search from showing it the best.
pub fn reorder(
    name: &str,
    old: &Lts,
    plant: &mut Plant,
    futures: &Futures,
    limits: &Limits,
) -> Result<(Reordering, Option<Limit>), Unfinished> {
    let (original, is_cyclic) = steps_of(old, name)?;
    let mut occurrences = vec![Vec::new(); old.alphabet.len()];
    original.iter().enumerate().for_each(|(place, &action)| occurrences[action as usize].push(place));
    let start = Progress { position: plant.position(vec![0])?, taken: vec![0; occurrences.len()] };
    let mut search = Search {
        plant_actions: (0..old.alphabet.len() as Action)
            .map(|action| plant.visible_action(old.alphabet.label(action)))
            .collect(),
        plant,
        limits,
        occurrences,
        length: original.len(),
        end: start.position,
        dead_ends: StateTable::new(start.key().len()),
    };
    let mut progress = start.clone();
    for (place, &action) in original.iter().enumerate() {
        let refused =
            || format!("the old plant refuses step {} of {name}, {}", place + 1, old.alphabet.label(action));
        progress = search.take(&progress, action)?.ok_or_else(|| Diagnostic::error(refused()))?;
    }
    search.end = progress.position;

    let new = NewController { futures, actions: old.alphabet.within(&futures.lts.alphabet) };
    // The last step of a cycle leads to no further state.
    let longest = original.len() - usize::from(is_cyclic);
    let updatable = |steps: &[Action]| new.fired(steps).min(longest) + 1;
    let mut best = original.clone();
    let stopped = search.improve(start, &new, longest, &mut best).err();
    let reordering = Reordering {
        updatable_states: updatable(&best),
        updatable_states_before: updatable(&original),
        timetable: strings(old.alphabet.labels(best)),
        is_cyclic,
        is_optimal: stopped.is_none(),
    };
    Ok((reordering, stopped))
}

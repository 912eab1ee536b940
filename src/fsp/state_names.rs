//! What the states of a primitive process are called in its source.

use rustc_hash::FxHashMap;

use super::lts::{Label, State};

/// A longer path from a named state is shortened for display.
const MAX_SHOWN_STEPS: usize = 2;

/// Empty for a process that was composed, minimised or imported, whose states have only numbers.
#[derive(Debug, Default)]
pub struct StateNames {
    pub origins: Vec<Origin>,
    /// The first local process, which is called as the whole is.
    pub first: Label,
    /// Every local process with its state. Several may stand for one state.
    pub locals: FxHashMap<Label, State>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Local(Label),
    /// A point inside a chain of actions.
    After(State, Label),
    Unnamed,
}

impl StateNames {
    /// The local process that a state is written in, and the actions from there.
    pub fn path(&self, mut state: State) -> Option<(&Label, Vec<&Label>)> {
        let mut steps = Vec::new();
        loop {
            match self.origins.get(state as usize)? {
                Origin::Local(name) => {
                    steps.reverse();
                    return Some((name, steps));
                }
                Origin::After(before, label) => {
                    steps.push(label);
                    state = *before;
                }
                Origin::Unnamed => return None,
            }
        }
    }

    /// `MAIN`, `TRACK/t1.a.leave`, `TIMETABLE+7` (seven actions on), or `#3`.
    pub fn describe(&self, state: State) -> String {
        match self.path(state) {
            None => format!("#{state}"),
            Some((name, steps)) if steps.len() > MAX_SHOWN_STEPS => format!("{name}+{}", steps.len()),
            Some((name, steps)) => steps.iter().fold(name.to_string(), |text, step| format!("{text}/{step}")),
        }
    }
}

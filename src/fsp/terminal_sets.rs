//! The terminal sets of a state space: the strongly connected components that nothing leaves.
//!
//! Call a state *settled* once it is known to reach the initial state, ERROR or a terminal set already found.
//! A settled state lies in no further terminal set, except that one which holds the initial state, and that
//! is the whole space: the case when nothing else is found. Following each state's lowest successor ends in
//! a ring, and a terminal set holds such a ring, so it is enough to settle one state of each ring. A search in
//! depth from it either meets a settled state, or completes a component; the first component that Tarjan's
//! algorithm completes is terminal. Either way all the states visited are settled, so none is expanded twice,
//! and most never are.

use super::limits::{Limit, Limits};
use super::lts::{Action, ERROR, State};
use super::product::Moves;
use super::space::StateSpace;

pub struct TerminalSet {
    /// Its state nearest to the initial one.
    pub entry: State,
    /// Of its transitions, before hiding. Sorted.
    pub actions: Vec<Action>,
}

/// For a finished search.
pub fn for_each_terminal_set(
    space: &StateSpace,
    limits: &Limits,
    mut visit: impl FnMut(TerminalSet),
) -> Result<(), Limit> {
    let count = space.explored();
    let mut search = Search {
        space,
        limits,
        rings: rings(&space.lowest_successors),
        is_settled: vec![false; count],
        numbers: vec![0; count],
        moves: Moves::default(),
        expanded: 0,
    };
    search.is_settled[0] = true;
    let mut is_whole = space.first_erring.is_none();
    for state in 0..count {
        if search.rings[state] as usize == state
            && !search.is_settled[state]
            && let Some(states) = search.settle(state as State)?
        {
            is_whole = false;
            visit(search.terminal_set(&states)?);
        }
    }
    if is_whole {
        let actions = (0..).zip(&space.fired).filter(|(_, fired)| **fired).map(|(action, _)| action);
        visit(TerminalSet { entry: 0, actions: actions.collect() });
    }
    Ok(())
}

/// For each state, one state of the ring that its successors lead to. The initial state counts as a ring.
fn rings(successors: &[State]) -> Vec<State> {
    const UNSEEN: State = State::MAX;
    const ON_PATH: State = State::MAX - 1;
    let mut rings = vec![UNSEEN; successors.len()];
    rings[0] = 0;
    let mut path = Vec::new();
    for mut state in 0..successors.len() {
        while rings[state] == UNSEEN {
            rings[state] = ON_PATH;
            path.push(state as State);
            state = successors[state] as usize;
        }
        let ring = if rings[state] == ON_PATH { state as State } else { rings[state] };
        path.drain(..).for_each(|state| rings[state as usize] = ring);
    }
    rings
}

struct Search<'a> {
    space: &'a StateSpace<'a>,
    limits: &'a Limits<'a>,
    rings: Vec<State>,
    is_settled: Vec<bool>,
    /// The order of visit within a search, from 1.
    numbers: Vec<u32>,
    moves: Moves,
    expanded: usize,
}

/// A state on the path of the search.
struct Frame {
    number: u32,
    /// The lowest number that it is known to reach.
    low: u32,
    /// Where its successors start among those pending.
    pending_from: usize,
}

impl Search<'_> {
    /// Returns the terminal set that it finds, if it finds one.
    fn settle(&mut self, start: State) -> Result<Option<Vec<State>>, Limit> {
        let (mut visited, mut pending, mut path) = (Vec::new(), Vec::new(), Vec::<Frame>::new());
        let mut next = start;
        let terminal_from = 'search: loop {
            self.expanded += 1;
            self.limits.tick(self.expanded)?;
            visited.push(next);
            let number = visited.len() as u32;
            self.numbers[next as usize] = number;
            let mut frame = Frame { number, low: number, pending_from: pending.len() };
            for edge in self.space.edges(next, &mut self.moves) {
                let target = edge.target as usize;
                if edge.target == ERROR
                    || self.is_settled[target]
                    || self.is_settled[self.rings[target] as usize]
                {
                    break 'search None;
                }
                match self.numbers[target] {
                    0 => pending.push(edge.target),
                    seen => frame.low = frame.low.min(seen),
                }
            }
            // A pending successor that has been visited since lies deeper, and cannot lower anything.
            next = loop {
                if pending.len() > frame.pending_from {
                    match pending.pop() {
                        Some(state) if self.numbers[state as usize] == 0 => break state,
                        _ => continue,
                    }
                }
                match path.pop() {
                    Some(parent) if frame.low < frame.number => {
                        frame = Frame { low: parent.low.min(frame.low), ..parent }
                    }
                    _ => break 'search Some(frame.number as usize - 1),
                }
            };
            path.push(frame);
        };
        visited.iter().for_each(|&state| self.is_settled[state as usize] = true);
        Ok(terminal_from.map(|from| visited.split_off(from)))
    }

    fn terminal_set(&mut self, states: &[State]) -> Result<TerminalSet, Limit> {
        let mut actions = rustc_hash::FxHashSet::default();
        for (turn, &state) in states.iter().enumerate().map(|(index, state)| (index + 1, state)) {
            self.limits.tick(turn)?;
            self.moves.clear();
            self.space.product.moves(self.space.states.get(state), &mut self.moves)?;
            actions.extend(&self.moves.actions);
        }
        let mut actions: Vec<Action> = actions.into_iter().collect();
        actions.sort_unstable();
        Ok(TerminalSet { entry: states.iter().copied().min().unwrap_or_default(), actions })
    }
}

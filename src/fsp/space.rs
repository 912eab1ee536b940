//! The reachable states of a product, in breadth-first order.
//!
//! Every state is stored in full and every transition followed, so what a finished search has not met does
//! not exist. Threads expand a batch of states against a table that they only read; the states that it lacks
//! are then added by one thread, in order. The numbering is therefore that of a plain breadth-first search at
//! any number of threads, and the first deadlock or error met is a nearest one. Transitions are stored
//! only on request.

use std::ops::Range;

use rayon::prelude::*;

use super::limits::{Limit, Limits, MAX_TRANSITIONS};
use super::lts::{Action, Alphabet, ERROR, Edge, Lts, State, TAU};
use super::product::{Moves, Product, is_error};
use super::state_table::{Hash, StateTable, hash};

const CHUNK_STATES: usize = 512;
const BATCH_CHUNKS: usize = 32;
/// A chunk whose moves outgrow this many words stops early, and ends its batch.
const CHUNK_WORDS: usize = 1 << 19;
const UNSEEN: State = ERROR - 1;
const STATES_BETWEEN_REPORTS: usize = 1 << 14;

/// The transitions of the first states, with their actions before hiding.
#[derive(Default)]
pub struct Graph {
    /// Where each state's edges end.
    ends: Vec<u32>,
    edges: Vec<Edge>,
}

impl Graph {
    pub fn state_count(&self) -> usize {
        self.ends.len()
    }

    /// None if they are not known.
    #[inline]
    pub fn edges(&self, state: State) -> Option<&[Edge]> {
        let end = *self.ends.get(state as usize)?;
        let start = state.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        Some(&self.edges[start as usize..end as usize])
    }

    pub fn has_dead_end(&self) -> bool {
        (0..self.state_count() as State).any(|state| self.edges(state) == Some(&[]))
    }
}

pub struct StateSpace<'a> {
    pub product: &'a Product,
    pub states: StateTable,
    parents: Vec<State>,
    /// For each explored state, its successor with the lowest number: 0 if it can err, itself if it has none.
    pub lowest_successors: Vec<State>,
    pub transitions: usize,
    pub graph: Option<Graph>,
    /// Which actions some transition has.
    pub fired: Vec<bool>,
    pub first_deadlock: Option<State>,
    /// The first state with a transition to ERROR.
    pub first_erring: Option<State>,
    /// What stopped the search, if it did not finish.
    pub stopped: Option<Limit>,
}

/// What one thread finds out about consecutive states. The buffers are used again in the next batch.
#[derive(Default)]
struct Chunk {
    moves: Moves,
    /// Where each state's moves end.
    ends: Vec<usize>,
    hashes: Vec<Hash>,
    lowest_successors: Vec<State>,
    /// The targets that the table lacked, each with its hash and its source.
    unseen: Vec<u64>,
    unseen_hashes: Vec<Hash>,
    unseen_sources: Vec<State>,
    /// For a graph: the target of each move, with [`UNSEEN`] for those.
    targets: Option<Vec<State>>,
    fired: Vec<bool>,
    first_deadlock: Option<State>,
    first_erring: Option<State>,
    stopped: Option<Limit>,
}

impl Chunk {
    fn expand(&mut self, product: &Product, table: &StateTable, states: Range<usize>) {
        let width = product.width;
        self.moves.clear();
        self.ends.clear();
        self.stopped = None;
        for state in states.clone() {
            if let Err(limit) = product.moves(table.get(state as State), &mut self.moves) {
                self.stopped = Some(limit);
                return;
            }
            self.ends.push(self.moves.actions.len());
            if self.moves.targets.len() > CHUNK_WORDS {
                break;
            }
        }
        self.fired.resize(product.alphabet.len(), false);
        self.moves.actions.iter().for_each(|&action| self.fired[action as usize] = true);
        self.hashes.clear();
        self.hashes.extend(self.moves.targets.chunks_exact(width).map(hash));
        table.warm(&self.hashes);

        self.lowest_successors.clear();
        self.unseen.clear();
        self.unseen_hashes.clear();
        self.unseen_sources.clear();
        self.targets.iter_mut().for_each(Vec::clear);
        (self.first_deadlock, self.first_erring) = (None, None);
        let mut start = 0;
        for (source, &end) in (states.start as State..).zip(&self.ends) {
            let mut lowest = if start == end { source } else { State::MAX };
            if start == end && !product.is_end(table.get(source)) {
                self.first_deadlock.get_or_insert(source);
            }
            for index in start..end {
                let (target, hash) = (&self.moves.targets[index * width..][..width], self.hashes[index]);
                let number = if is_error(target) {
                    self.first_erring.get_or_insert(source);
                    lowest = 0;
                    ERROR
                } else if let Some(known) = table.find_hashed(target, hash) {
                    lowest = lowest.min(known);
                    known
                } else {
                    target.iter().for_each(|&word| self.unseen.push(word));
                    self.unseen_hashes.push(hash);
                    self.unseen_sources.push(source);
                    UNSEEN
                };
                if let Some(targets) = &mut self.targets {
                    targets.push(number);
                }
            }
            self.lowest_successors.push(lowest);
            start = end;
        }
    }
}

impl<'a> StateSpace<'a> {
    /// Goes as far as the limits allow.
    pub fn explore(product: &'a Product, limits: &Limits) -> Self {
        Self::explore_until(product, limits, None, |_| false)
    }

    /// The same, and keeps the [`Self::graph`], as far as there is room for it.
    pub fn with_graph(product: &'a Product, limits: &Limits) -> Self {
        Self::explore_until(product, limits, Some(Graph::default()), |_| false)
    }

    /// Unfinished, though not `stopped`, if it has met an error.
    pub fn until_error(product: &'a Product, limits: &Limits) -> Self {
        Self::explore_until(product, limits, None, |space| space.first_erring.is_some())
    }

    fn explore_until(
        product: &'a Product,
        limits: &Limits,
        graph: Option<Graph>,
        is_enough: fn(&Self) -> bool,
    ) -> Self {
        let mut space = Self {
            product,
            states: StateTable::new(product.width),
            parents: vec![0],
            lowest_successors: Vec::new(),
            transitions: 0,
            graph,
            fired: vec![false; product.alphabet.len()],
            first_deadlock: None,
            first_erring: None,
            stopped: None,
        };
        space.states.insert(&product.initial());
        let chunk = || Chunk { targets: space.graph.as_ref().map(|_| Vec::new()), ..Chunk::default() };
        let mut chunks: Vec<Chunk> = std::iter::repeat_with(chunk).take(BATCH_CHUNKS).collect();
        space.stopped = space.search(&mut chunks, &limits.for_width(product.width), is_enough).err();
        for chunk in chunks {
            space.fired.iter_mut().zip(chunk.fired).for_each(|(fired, here)| *fired |= here);
        }
        space
    }

    pub fn complete(product: &'a Product, limits: &Limits) -> Result<Self, Limit> {
        let space = Self::explore(product, limits);
        space.stopped.map_or(Ok(space), Err)
    }

    pub fn explored(&self) -> usize {
        self.lowest_successors.len()
    }

    fn search(
        &mut self,
        chunks: &mut [Chunk],
        limits: &Limits,
        is_enough: fn(&Self) -> bool,
    ) -> Result<(), Limit> {
        let mut chunk_states = CHUNK_STATES;
        while self.explored() < self.states.len() && !is_enough(self) {
            let (first, found) = (self.explored(), self.states.len());
            let range =
                |index: usize| first + index * chunk_states..found.min(first + (index + 1) * chunk_states);
            let batch = &mut chunks[..(found - first).div_ceil(chunk_states).min(BATCH_CHUNKS)];
            let expand =
                |(index, chunk): (usize, &mut Chunk)| chunk.expand(self.product, &self.states, range(index));
            match batch.len() {
                1 => batch.iter_mut().enumerate().for_each(expand),
                _ => batch.par_iter_mut().with_max_len(1).enumerate().for_each(expand),
            }
            let mut next_size = (chunk_states * 2).min(CHUNK_STATES);
            for (index, chunk) in batch.iter().enumerate() {
                self.absorb(chunk)?;
                if chunk.ends.len() < range(index).len() {
                    next_size = chunk.ends.len().div_ceil(4);
                    break;
                }
            }
            chunk_states = next_size;
            limits.check(self.states.len())?;
            if first / STATES_BETWEEN_REPORTS != self.explored() / STATES_BETWEEN_REPORTS {
                (limits.on_progress)(self.explored(), self.states.len());
            }
        }
        Ok(())
    }

    fn absorb(&mut self, chunk: &Chunk) -> Result<(), Limit> {
        chunk.stopped.map_or(Ok(()), Err)?;
        self.transitions += chunk.moves.actions.len();
        self.first_deadlock = self.first_deadlock.or(chunk.first_deadlock);
        self.first_erring = self.first_erring.or(chunk.first_erring);
        self.lowest_successors.extend(&chunk.lowest_successors);
        self.states.warm(&chunk.unseen_hashes);
        let mut open_edges = None;
        if let (Some(graph), Some(targets), true) =
            (&mut self.graph, &chunk.targets, self.transitions <= MAX_TRANSITIONS)
        {
            let first = graph.edges.len();
            graph.ends.extend(chunk.ends.iter().map(|end| (first + end) as u32));
            graph.edges.extend(
                chunk.moves.actions.iter().zip(targets).map(|(&action, &target)| Edge { action, target }),
            );
            open_edges = Some(graph.edges[first..].iter_mut().filter(|edge| edge.target == UNSEEN));
        }
        let unseen = chunk.unseen.chunks_exact(self.product.width).zip(&chunk.unseen_hashes);
        for ((target, &hash), &source) in unseen.zip(&chunk.unseen_sources) {
            let state = self.states.insert_hashed(target, hash);
            if state as usize == self.parents.len() {
                self.parents.push(source);
            }
            if let Some(edge) = open_edges.as_mut().and_then(Iterator::next) {
                edge.target = state;
            }
            let lowest = &mut self.lowest_successors[source as usize];
            *lowest = state.min(*lowest);
        }
        Ok(())
    }

    /// The transitions out of an explored state, with their actions before hiding.
    pub fn edges<'s>(&'s self, state: State, moves: &'s mut Moves) -> impl Iterator<Item = Edge> + 's {
        moves.clear();
        self.product.moves(self.states.get(state), moves).expect("the search has expanded this state before");
        let targets = moves.targets.chunks_exact(self.product.width);
        moves.actions.iter().zip(targets).map(|(&action, target)| Edge {
            action,
            target: match is_error(target) {
                true => ERROR,
                false => self.states.find(target).expect("the search has added every successor"),
            },
        })
    }

    /// The first action that leads from one explored state to another, or to ERROR.
    pub fn action_between(&self, source: State, target: State) -> Action {
        let mut moves = Moves::default();
        let edge = self.edges(source, &mut moves).find(|edge| edge.target == target);
        edge.expect("the search took this transition").action
    }

    /// A shortest trace from the initial state.
    pub fn trace_to(&self, mut state: State) -> Vec<Action> {
        let mut trace = Vec::new();
        while state != 0 {
            let parent = self.parents[state as usize];
            trace.push(self.action_between(parent, state));
            state = parent;
        }
        trace.reverse();
        trace
    }

    /// Of a finished search, after hiding and with the same state numbers.
    pub fn lts(&self, limits: &Limits) -> Result<Lts, Limit> {
        let mut lts = Lts::new(Alphabet::new(self.product.visible_labels().cloned()));
        let shown = self.product.alphabet.within(&lts.alphabet);
        let mut moves = Moves::default();
        for state in 0..self.explored() as State {
            limits.tick(state as usize)?;
            let edges = self.edges(state, &mut moves);
            lts.push_state(
                edges.map(|edge| Edge { action: shown[edge.action as usize].unwrap_or(TAU), ..edge }),
            )?;
            if self.product.is_end(self.states.get(state)) {
                lts.end = Some(state);
            }
        }
        Ok(lts)
    }
}

//! A stack for each edge.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::graph::canonical::Edge;

/// Empty stacks are dropped, so that a pass over a long derivation keeps only a few and stays in the cache.
#[derive(Default)]
pub struct Stacks<T>(FxHashMap<Edge, SmallVec<[T; 2]>>);

impl<T: PartialEq> Stacks<T> {
    pub fn of(&self, edge: &Edge) -> &[T] {
        self.0.get(edge).map_or(&[], |stack| stack)
    }

    pub fn push(&mut self, edge: Edge, item: T) {
        self.0.entry(edge).or_default().push(item);
    }

    pub fn pop(&mut self, edge: &Edge) -> Option<T> {
        let Entry::Occupied(mut stack) = self.0.entry(edge.clone()) else { return None };
        if stack.get().len() > 1 { stack.get_mut().pop() } else { stack.remove().pop() }
    }

    pub fn remove(&mut self, edge: &Edge, item: &T) {
        self.0.get_mut(edge).into_iter().for_each(|stack| stack.retain(|other| other != item));
    }
}

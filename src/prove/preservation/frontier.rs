//! Visits forms smallest first, each once: the cases of a rule, or the graphs that some forms derive.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::piece::FEW;
use crate::budget::Work;
use crate::logic::Halt;
use crate::logic::forms::TOO_LARGE;
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Form, canonical, unused, without};
use crate::logic::forms::system::System;

/// With empty productions there may be no end to the forms of one size, so only this many are unfolded.
const FORMS_PER_SIZE: usize = 3000;
const MAX_FACTS: u64 = 100_000;

/// An item is never queued at a smaller size than the one last taken, so the smaller ones can be forgotten.
pub struct Frontier<T> {
    sizes: BTreeMap<u64, Level<T>>,
}

struct Level<T> {
    seen: IndexSet<T, FxBuildHasher>,
    /// The distance from being finished, and the position in `seen`.
    waiting: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<T: Clone + Eq + Hash> Frontier<T> {
    pub fn new() -> Self {
        Self { sizes: BTreeMap::new() }
    }

    pub fn push(&mut self, size: u64, distance: u64, item: T) {
        let level = self.sizes.entry(size);
        let level = level.or_insert_with(|| Level { seen: IndexSet::default(), waiting: BinaryHeap::new() });
        if let (at, true) = level.seen.insert_full(item) {
            level.waiting.push(Reverse((distance, at)));
        }
    }

    pub fn pop(&mut self) -> Option<(u64, T)> {
        loop {
            let mut smallest = self.sizes.first_entry()?;
            match smallest.get_mut().waiting.pop() {
                Some(Reverse((_, at))) => return Some((*smallest.key(), smallest.get().seen[at].clone())),
                None => drop(smallest.remove()),
            }
        }
    }

    /// How many items of the smallest size have been taken.
    fn taken(&self) -> usize {
        self.sizes.values().next().map_or(0, |level| level.seen.len() - level.waiting.len())
    }
}

/// The graphs of some forms at the base of the region.
///
/// Of the `N` forms of an item the first is unfolded and the second counts towards the size too.
/// All share their nodes.
pub struct Instances<const N: usize> {
    frontier: Frontier<[Form; N]>,
    /// Only graphs with fewer facts are wanted.
    below: u64,
    /// Whether any graph has been passed over.
    pub has_gaps: bool,
}

impl<const N: usize> Instances<N> {
    pub fn of(items: impl IntoIterator<Item = [Form; N]>, below: u64, system: &System) -> Self {
        let mut instances = Self { frontier: Frontier::new(), below, has_gaps: false };
        let at_base = |form: Form| form.iter().map(|edge| edge.with_count(edge.count.at_base())).collect();
        items.into_iter().for_each(|item| instances.push(item.map(at_base), system));
        instances
    }

    fn push(&mut self, item: [Form; N], system: &System) {
        let size = system.size(item.iter().take(2).flatten());
        let calls = item[0].iter().filter(|edge| !system.is_fact(edge)).map(|edge| edge.count.least());
        if size < self.below {
            self.frontier.push(size, calls.sum(), canonical(item));
        }
    }

    /// The next item whose first form is all facts.
    pub fn next(&mut self, system: &System, work: &mut Work) -> Result<Option<[Form; N]>, Halt> {
        while let Some((size, item)) = self.frontier.pop() {
            if size > MAX_FACTS || self.frontier.taken() > FORMS_PER_SIZE {
                self.has_gaps = true;
                self.frontier.sizes.pop_first();
                continue;
            }
            // Where there is no choice to make, nothing is multiplied by waiting.
            let choices = |(_, edge): &(usize, &Edge)| system.definitions(edge.symbol).len();
            let open = item[0].iter().enumerate().filter(|(_, edge)| !system.is_fact(edge));
            let Some((at, edge)) = open.min_by_key(choices) else { return Ok(Some(item)) };
            for law in system.definitions(edge.symbol) {
                // Taking many copies at once is a short cut to graphs that are also reached one copy at a time.
                let all = (edge.count.least() > FEW && law.locals().next().is_none()).then_some(edge.count);
                for copies in all.into_iter().chain([Count::ONE]) {
                    let body = law.body_at(edge, unused(item.iter().flatten()));
                    let body =
                        body.iter().map(|part| Some(part.with_count(part.count.at_base().times(copies)?)));
                    let mut next = item.clone();
                    next[0] = without(&item[0], at, copies)?;
                    next[0].extend(body.collect::<Option<Form>>().ok_or(TOO_LARGE)?);
                    work.spend(8 * (1 + next.iter().map(Vec::len).sum::<usize>()))?;
                    self.push(next, system);
                }
            }
        }
        Ok(None)
    }
}

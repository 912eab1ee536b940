//! The state of a component that the old plant lacks, inferred from those that it has.
//!
//! A *link* is a set of components whose states fix that of the new one in every reachable state of the new
//! plant. A link also speaks for states that are not reachable, as long as its own components are in a
//! combination that is. The smallest links that apply decide, and they must agree.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::State;
use crate::fsp::space::StateSpace;

const MAX_LINK_SIZE: usize = 3;

struct Link {
    sources: Vec<usize>,
    /// None for a combination that goes with several states, which only the link of all sources may have.
    states: FxHashMap<Vec<State>, Option<State>>,
}

pub struct Links {
    component: usize,
    sources: Vec<usize>,
    /// By size, found as they are needed, and last the one of all sources.
    levels: Vec<Vec<Link>>,
}

impl Links {
    pub fn new(component: usize, sources: Vec<usize>) -> Self {
        Self { component, sources, levels: Vec::new() }
    }

    /// The component's state and the sources that fix it, if that is certain. `locals` matters only for sources.
    pub fn infer(
        &mut self,
        locals: &[State],
        plant: &StateSpace,
        limits: &Limits,
    ) -> Result<Option<(State, Vec<usize>)>, Limit> {
        for size in 0..=MAX_LINK_SIZE + 1 {
            if size == self.levels.len() {
                let level = match size > MAX_LINK_SIZE {
                    true => Vec::from_iter(self.link(self.sources.clone(), false, plant, limits)?),
                    false => {
                        let subsets = self.sources.iter().copied().combinations(size);
                        subsets
                            .map(|sources| self.link(sources, true, plant, limits))
                            .flatten_ok()
                            .try_collect()?
                    }
                };
                self.levels.push(level);
            }
            let answers = self.levels[size].iter().filter_map(|link| {
                let key: Vec<State> = link.sources.iter().map(|&source| locals[source]).collect();
                Some((*link.states.get(&key)?, link))
            });
            match answers.dedup_by(|one, other| one.0 == other.0).at_most_one() {
                Ok(None) => {}
                Ok(Some((state, link))) => return Ok(state.map(|state| (state, link.sources.clone()))),
                Err(_) => return Ok(None),
            }
        }
        Ok(None)
    }

    fn link(
        &self,
        sources: Vec<usize>,
        must_always_fix: bool,
        plant: &StateSpace,
        limits: &Limits,
    ) -> Result<Option<Link>, Limit> {
        let mut states = FxHashMap::default();
        for index in 0..plant.explored() {
            limits.tick(index)?;
            let state = plant.states.get(index as State);
            if plant.product.is_end(state) {
                continue;
            }
            let local = |&component: &usize| plant.product.local(state, component);
            let own = Some(local(&self.component));
            let known = states.entry(sources.iter().map(local).collect()).or_insert(own);
            if *known != own {
                if must_always_fix {
                    return Ok(None);
                }
                *known = None;
            }
        }
        Ok(Some(Link { sources, states }))
    }
}

//! A state of the old plant, read as one of the new plant.
//!
//! Components are matched by their labels and states by their local names. Nothing is guessed: where the
//! answer is in doubt, the user is asked for a [`Mapping`].

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::links::Links;
use super::mapping::Mapping;
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Label, Lts, State};
use crate::fsp::network::Component;
use crate::fsp::product::Product;
use crate::fsp::space::StateSpace;
use crate::fsp::state_names::Origin;
use crate::text::listed;

/// Why an old state has no transitional timetable, or none that is known.
#[derive(Clone, Debug)]
pub enum Obstruction {
    Impossible(String),
    Uncertain(String),
}

pub struct Correspondence<'a> {
    old: &'a Product,
    new: &'a Product,
    mappings: Vec<Mapping>,
    /// For each new component, the old one.
    counterparts: Vec<Option<usize>>,
    /// Explored only if a new component needs it.
    reachable: Option<StateSpace<'a>>,
    links: FxHashMap<usize, Links>,
    /// What the user should know of the matching, in sentences.
    pub notes: IndexSet<String>,
}

/// From the strictest test to the loosest. Each pairs only components that it leaves no doubt about.
fn counterparts(old: &[Component], new: &[Component]) -> Vec<Option<usize>> {
    let tests: [fn(&Component, &Component) -> bool; 5] = [
        |one, other| one.is_named_as(other) && one.lts.alphabet == other.lts.alphabet,
        |one, other| one.is_named_as(other) && one.sharing == other.sharing,
        Component::is_named_as,
        |one, other| one.labels == other.labels && one.process() == other.process(),
        |one, other| one.labels == other.labels && !one.labels.is_empty(),
    ];
    let mut counterparts = vec![None; new.len()];
    let mut is_taken = vec![false; old.len()];
    for test in tests {
        for index in 0..new.len() {
            let candidates = (0..old.len())
                .filter(|&candidate| !is_taken[candidate] && test(&old[candidate], &new[index]));
            if counterparts[index].is_none()
                && let Ok(candidate) = candidates.exactly_one()
                && (0..new.len())
                    .filter(|&rival| counterparts[rival].is_none() && test(&old[candidate], &new[rival]))
                    .count()
                    == 1
            {
                (counterparts[index], is_taken[candidate]) = (Some(candidate), true);
            }
        }
    }
    counterparts
}

/// The states of `new` that are called what `state` is in `old`. None if its name does not say which it is.
fn namesakes(old: &Lts, state: State, new: &Lts) -> Option<Vec<State>> {
    let found = called_alike(old, state, new)?;
    (found.is_empty() || called_alike(old, state, old)? == [state]).then_some(found)
}

fn called_alike(old: &Lts, state: State, new: &Lts) -> Option<Vec<State>> {
    let (name, steps) = old.names.path(state)?;
    let root = old.names.locals.get(name);
    let aliases = old.names.locals.iter().filter(|&(alias, aliased)| Some(aliased) == root && alias != name);
    let aliases = aliases.map(|(alias, _)| (alias, new.names.locals.get(alias).copied())).collect_vec();
    // Another name for the old state counts only where it defines a state, since `P = A` may have become `P = B`.
    let defined_by_alias = || {
        let defines =
            |alias: &Label, found: State| new.names.origins[found as usize] == Origin::Local(alias.clone());
        aliases.iter().filter_map(|&(alias, found)| found.filter(|&found| defines(alias, found))).collect()
    };
    let start: Vec<State> = new.names.locals.get(name).map_or_else(defined_by_alias, |&found| vec![found]);
    // The old state may have been entered by any of its names.
    if let [only] = start[..]
        && aliases.iter().any(|&(alias, found)| *alias != old.names.first && found != Some(only))
    {
        return None;
    }
    if steps.is_empty() {
        return Some(start);
    }
    let points = new.states().zip(&new.names.origins).filter_map(|(point, origin)| match origin {
        Origin::After(before, label) => Some(((*before, label), point)),
        _ => None,
    });
    let points = points.into_group_map();
    let next = |states: Vec<State>, step: &Label| {
        states.iter().filter_map(|&state| points.get(&(state, step))).flatten().copied().collect()
    };
    Some(steps.into_iter().fold(start, next))
}

impl<'a> Correspondence<'a> {
    pub fn new(old: &'a Product, new: &'a Product, mappings: Vec<Mapping>) -> Self {
        let counterparts = counterparts(&old.components, &new.components);
        let dropped = (0..old.components.len()).filter(|&component| !counterparts.contains(&Some(component)));
        let dropped = dropped.map(|component| {
            format!(
                "{} has no counterpart in the new plant, so its state is ignored.",
                old.component_names[component]
            )
        });
        Self {
            old,
            new,
            mappings,
            notes: dropped.collect(),
            counterparts,
            reachable: None,
            links: FxHashMap::default(),
        }
    }

    /// The local states of the new plant's components.
    pub fn translate(
        &mut self,
        old_state: State,
        situation: &[u64],
        limits: &Limits,
    ) -> Result<Result<Vec<State>, Obstruction>, Limit> {
        if self.old.is_end(situation) {
            return Ok(Err(Obstruction::Impossible("the old plant has terminated".into())));
        }
        let old_locals = self.old.locals(situation);
        let mut locals = vec![0; self.new.components.len()];
        let (mut missing, mut doubtful, mut to_infer) = (Vec::new(), Vec::new(), Vec::new());
        for (component, local) in locals.iter_mut().enumerate() {
            let mut mappings = self.mappings.iter().filter(|mapping| mapping.place.0 == component);
            match (
                mappings.find(|mapping| mapping.applies(old_state, &old_locals)),
                self.counterparts[component],
            ) {
                (Some(mapping), _) => *local = mapping.place.1,
                (None, None) => to_infer.push(component),
                (None, Some(counterpart)) => {
                    let (old, new) =
                        (&self.old.components[counterpart].lts, &self.new.components[component].lts);
                    match namesakes(old, old_locals[counterpart], new).as_deref() {
                        Some(&[namesake]) => *local = namesake,
                        _ if old.is_identical_to(new) => *local = old_locals[counterpart],
                        Some([]) => missing.push(self.old.component_state(situation, counterpart)),
                        _ => doubtful.push(component),
                    }
                }
            }
        }
        if !missing.is_empty() {
            return Ok(Err(Obstruction::Impossible(format!(
                "the new plant cannot have {}",
                listed(missing)
            ))));
        }
        if doubtful.is_empty() {
            for component in to_infer {
                match self.infer(component, &locals, limits)? {
                    Some(local) => locals[component] = local,
                    None => doubtful.push(component),
                }
            }
        }
        let Some(&first) = doubtful.first() else { return Ok(Ok(locals)) };
        let names = &self.new.component_names;
        Ok(Err(Obstruction::Uncertain(format!(
            "the state of {} is not certain; give it with --map \"{}=STATE if {old_state}\"",
            listed(doubtful.iter().map(|&component| &names[component])),
            names[first]
        ))))
    }

    fn infer(&mut self, component: usize, locals: &[State], limits: &Limits) -> Result<Option<State>, Limit> {
        let reachable = match &mut self.reachable {
            Some(reachable) => reachable,
            unexplored => unexplored.insert(StateSpace::complete(self.new, limits)?),
        };
        let matched = || self.counterparts.iter().positions(Option::is_some).collect();
        let links = self.links.entry(component).or_insert_with(|| Links::new(component, matched()));
        let Some((local, sources)) = links.infer(locals, reachable, limits)? else { return Ok(None) };
        let name = |&component: &usize| &self.new.component_names[component];
        self.notes.insert(match sources.is_empty() {
            true => format!("{} is new. It has one state throughout the new plant.", name(&component)),
            false => format!(
                "{} is new. Its state is the one that goes with {}.",
                name(&component),
                listed(sources.iter().map(name))
            ),
        });
        Ok(Some(local))
    }
}

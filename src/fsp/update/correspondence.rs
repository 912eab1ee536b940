//! A state of the old plant, read as one of the new plant.
//!
//! Components are matched by their labels and states by their local names. Nothing is guessed: where the
//! answer is in doubt, the user is asked for a [`Mapping`].

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Versions;
use super::links::Links;
use super::mapping::Mapping;
use super::namesakes::{Namesake, namesakes};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::State;
use crate::fsp::nested::Makeup;
use crate::fsp::network::Component;
use crate::fsp::product::Product;
use crate::fsp::space::StateSpace;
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
    /// For each new component, by the state of the old one.
    namesakes: Vec<Vec<Namesake>>,
    /// The old components that have no counterpart, and that matter.
    dropped: Vec<(usize, Links)>,
    /// Explored only if a new or a dropped component needs it.
    reachable: Versions<Option<StateSpace<'a>>>,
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

impl<'a> Correspondence<'a> {
    /// `ignored` are old components whose states do not matter.
    pub fn new(old: &'a Product, new: &'a Product, mappings: Vec<Mapping>, ignored: &[usize]) -> Self {
        let counterparts = counterparts(&old.components, &new.components);
        let dropped = (0..old.components.len()).filter(|&component| !counterparts.contains(&Some(component)));
        let is_ignored = |component: &usize| {
            ignored.contains(component) || matches!(old.components[*component].makeup, Makeup::Property(_))
        };
        let note = |component: usize| {
            let consequence = match is_ignored(&component) {
                true => "its state is ignored",
                false => "it must be in its initial state, or in one that the other components fix",
            };
            format!(
                "{} has no counterpart in the new plant, so {consequence}.",
                old.component_names[component]
            )
        };
        let kept = counterparts.iter().flatten().copied().sorted().collect_vec();
        let matched = |(counterpart, new): (&Option<usize>, &Component)| {
            counterpart
                .map_or_else(Vec::new, |counterpart| namesakes(&old.components[counterpart].lts, &new.lts))
        };
        Self {
            old,
            new,
            mappings,
            notes: dropped.clone().map(note).collect(),
            dropped: dropped
                .filter(|it| !is_ignored(it))
                .map(|it| (it, Links::new(it, kept.clone())))
                .collect(),
            namesakes: counterparts.iter().zip(&new.components).map(matched).collect(),
            counterparts,
            reachable: Versions { old: None, new: None },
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
        let (mut missing, mut doubtful, mut to_infer, mut carried) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (component, local) in locals.iter_mut().enumerate() {
            let mut mappings = self.mappings.iter().filter(|mapping| mapping.place.0 == component);
            match (
                mappings.find(|mapping| mapping.applies(old_state, &old_locals)),
                self.counterparts[component],
            ) {
                (Some(mapping), _) => {
                    *local = mapping.place.1;
                    carried.extend(self.dropped.iter().map(|it| it.0).filter(|&it| mapping.reads(it)));
                }
                (None, None) => to_infer.push(component),
                (None, Some(counterpart)) => {
                    match self.namesakes[component][old_locals[counterpart] as usize] {
                        Namesake::Is(namesake) => *local = namesake,
                        Namesake::Missing => missing.push(self.old.component_state(situation, counterpart)),
                        Namesake::Doubtful => doubtful.push(component),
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
        let Some(&first) = doubtful.first() else {
            return Ok(self.lost(situation, &carried, limits)?.map_or(Ok(locals), Err));
        };
        let names = &self.new.component_names;
        Ok(Err(Obstruction::Uncertain(format!(
            "the state of {} is not certain; give it with --map \"{}=STATE if {old_state}\"",
            listed(doubtful.iter().map(|&component| &names[component])),
            names[first]
        ))))
    }

    /// A dropped component may hold what nothing in the new plant does, such as a train in a siding.
    fn lost(
        &mut self,
        situation: &[u64],
        carried: &[usize],
        limits: &Limits,
    ) -> Result<Option<Obstruction>, Limit> {
        let locals = self.old.locals(situation);
        for (component, links) in
            self.dropped.iter_mut().filter(|it| locals[it.0] != 0 && !carried.contains(&it.0))
        {
            if links.infer(&locals, explored(&mut self.reachable.old, self.old, limits)?, limits)?.is_none() {
                let lost = self.old.component_state(situation, *component);
                return Ok(Some(Obstruction::Impossible(format!(
                    "the new plant has nothing for {lost}; if that does not matter, give --ignore \"{}\"",
                    lost.component
                ))));
            }
        }
        Ok(None)
    }

    fn infer(&mut self, component: usize, locals: &[State], limits: &Limits) -> Result<Option<State>, Limit> {
        let reachable = explored(&mut self.reachable.new, self.new, limits)?;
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

fn explored<'s, 'a>(
    space: &'s mut Option<StateSpace<'a>>,
    plant: &'a Product,
    limits: &Limits,
) -> Result<&'s StateSpace<'a>, Limit> {
    match space {
        Some(space) => Ok(space),
        unexplored => Ok(unexplored.insert(StateSpace::complete(plant, limits)?)),
    }
}

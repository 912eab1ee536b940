//! The states of an old component and of a new one, matched by their local names.

use itertools::Itertools;

use crate::fsp::lts::{Label, Lts, State};
use crate::fsp::state_names::Origin;

#[derive(Clone, Copy)]
pub enum Namesake {
    Is(State),
    Missing,
    /// The name does not say which state is meant.
    Doubtful,
}

/// For each state of `old`.
pub fn namesakes(old: &Lts, new: &Lts) -> Vec<Namesake> {
    let (in_new, in_old, is_identical) =
        (called_alike(old, new), called_alike(old, old), old.is_identical_to(new));
    let namesake = |state: State| {
        let is_unique = in_old[state as usize].as_deref() == Some(&[state]);
        match in_new[state as usize].as_deref() {
            Some(&[namesake]) if is_unique => Namesake::Is(namesake),
            _ if is_identical => Namesake::Is(state),
            Some([]) => Namesake::Missing,
            _ => Namesake::Doubtful,
        }
    };
    old.states().map(namesake).collect()
}

/// For each state of `old`, those of `new` that are called what it is. None where its name decides nothing.
fn called_alike(old: &Lts, new: &Lts) -> Vec<Option<Vec<State>>> {
    let names_of = old.names.locals.iter().map(|(name, &state)| (state, name)).into_group_map();
    let local = |name: &Label| {
        let aliases = old.names.locals.get(name).into_iter().flat_map(|state| &names_of[state]);
        let aliases = aliases.filter(|&&alias| alias != name);
        let aliases = aliases.map(|&alias| (alias, new.names.locals.get(alias).copied())).collect_vec();
        // Another name counts only where it defines a state, since `P = A` may have become `P = B`.
        let defined_by_alias = || {
            let defines = |alias: &Label, found: State| {
                new.names.origins[found as usize] == Origin::Local(alias.clone())
            };
            aliases
                .iter()
                .filter_map(|&(alias, found)| found.filter(|&found| defines(alias, found)))
                .collect()
        };
        let found: Vec<State> =
            new.names.locals.get(name).map_or_else(defined_by_alias, |&found| vec![found]);
        // The old state may have been entered by any of its names.
        let disagrees =
            |only| aliases.iter().any(|&(alias, to)| *alias != old.names.first && to != Some(only));
        (!matches!(found[..], [only] if disagrees(only))).then_some(found)
    };
    let points = new.states().zip(&new.names.origins).filter_map(|(point, origin)| match origin {
        Origin::After(before, label) => Some(((*before, label), point)),
        _ => None,
    });
    let points = points.into_group_map();
    let mut alike: Vec<Option<Vec<State>>> = Vec::new();
    for state in old.states() {
        alike.push(match old.names.origins.get(state as usize) {
            Some(Origin::Local(name)) => local(name),
            // A point in a chain has a higher number than the one before it.
            Some(Origin::After(before, label)) => alike[*before as usize].as_ref().map(|before| {
                before.iter().filter_map(|&state| points.get(&(state, label))).flatten().copied().collect()
            }),
            Some(Origin::Unnamed) | None => None,
        });
    }
    alike
}

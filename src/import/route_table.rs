//! The routes that a layout's signals allow, and which of them conflict.

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::budget::Budget;
use crate::text::Diagnostic;

const MAX_ROUTES_PER_SIGNAL: usize = 1000;
const MAX_CONFLICTS: usize = 10_000_000;

#[derive(Serialize)]
pub struct RouteTable {
    pub routes: Vec<DerivedRoute>,
}

#[derive(Default, Serialize)]
pub struct DerivedRoute {
    pub name: String,
    pub signal: String,
    pub exit: String,
    /// Sensors in an RCSD layout, and otherwise tracks.
    pub path: Vec<String>,
    pub positions: Vec<Position>,
    pub conflicts: Vec<Conflict>,
}

#[derive(Serialize)]
pub struct Position {
    pub point: String,
    pub position: String,
}

#[derive(Serialize)]
pub struct Conflict {
    pub route: String,
    pub kind: &'static str,
}

/// One way on from a state.
pub struct Move<State, Label> {
    pub label: Label,
    /// `None` where the route ends.
    pub to: Option<State>,
}

/// Every sequence of moves from a signal to an end that is in no state twice.
pub fn paths<State: Copy + Eq + Hash, Label: Clone>(
    signal: &str,
    start: State,
    moves: impl Fn(State) -> Vec<Move<State, Label>>,
    budget: Budget,
) -> Result<Vec<Vec<Label>>, Diagnostic> {
    let (mut paths, mut labels) = (Vec::new(), Vec::new());
    let mut states = indexmap::IndexSet::from([start]);
    let mut choices = vec![moves(start).into_iter()];
    while let Some(remaining) = choices.last_mut() {
        budget.check().map_err(super::too_slow)?;
        match remaining.next() {
            None => drop((choices.pop(), states.pop(), labels.pop())),
            Some(Move { label, to: None }) => paths.push(labels.iter().cloned().chain([label]).collect()),
            Some(Move { label, to: Some(state) }) if states.insert(state) => {
                labels.push(label);
                choices.push(moves(state).into_iter());
            }
            Some(_) => {}
        }
        if paths.len() > MAX_ROUTES_PER_SIGNAL {
            let message = format!("more routes start at {signal} than the limit of {MAX_ROUTES_PER_SIGNAL}");
            return Err(
                Diagnostic::error(message).help("a route ends at the next signal; add those beyond it")
            );
        }
    }
    Ok(paths)
}

impl RouteTable {
    /// Each route comes with the elements that it takes up. One without a name is named for its ends.
    pub fn new<Element: Copy + Eq + Hash>(
        routes: Vec<(DerivedRoute, Vec<Element>)>,
    ) -> Result<Self, Diagnostic> {
        let (mut routes, elements): (Vec<_>, Vec<_>) = routes.into_iter().unzip();
        let mut uses: FxHashMap<_, _> = routes.iter().map(|route| (route.name.clone(), 1)).collect();
        for route in routes.iter_mut().filter(|route| route.name.is_empty()) {
            let name = format!("{}-{}", route.signal, route.exit);
            let count = *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            route.name = if count == 1 { name } else { format!("{name}#{count}") };
        }
        let users =
            elements.iter().enumerate().flat_map(|(route, used)| used.iter().map(move |&each| (each, route)));
        let (users, mut total) = (users.into_group_map(), 0);
        for (index, used) in elements.iter().enumerate() {
            let others =
                used.iter().flat_map(|each| &users[each]).filter(|&&other| other != index).sorted().dedup();
            let conflict = |&other: &usize| Conflict {
                route: routes[other].name.clone(),
                kind: if routes[index].opposes(&routes[other]) { "noAllocation" } else { "stopSignal" },
            };
            routes[index].conflicts = others.map(conflict).collect();
            total += routes[index].conflicts.len();
            if total > MAX_CONFLICTS {
                let error = Diagnostic::error(format!(
                    "the routes have more conflicts than the limit of {MAX_CONFLICTS}"
                ));
                return Err(error.help("derive the table for one station at a time"));
            }
        }
        Ok(Self { routes })
    }
}

impl DerivedRoute {
    /// Whether the two need some point in different positions.
    fn opposes(&self, other: &Self) -> bool {
        itertools::iproduct!(&self.positions, &other.positions)
            .any(|(a, b)| a.point == b.point && a.position != b.position)
    }
}

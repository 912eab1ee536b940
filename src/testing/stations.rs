//! Random small stations with random faults in their tables, and exhaustive search.

use std::collections::VecDeque;

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use crate::interlocking::course::stop_after;
use crate::interlocking::{
    Destination, Kind, Part, Plan, Position, Release, Route, RouteId, SectionId, State, Station, Table, Way,
    sheet,
};

/// Any wiring: it may have loops, sections of several elements, and signals within a section.
fn plan(random: &mut ChaCha8Rng) -> Option<Plan> {
    let (mut parts, mut open, mut joints) = (Vec::<Part>::new(), Vec::<String>::new(), 0..);
    for number in 0..random.random_range(4..=7) {
        let kinds = [(Kind::Track, 2, 10), (Kind::Point, 3, 5), (Kind::Crossing, 4, 1), (Kind::Slip, 4, 1)];
        let &(kind, sides, _) = kinds.choose_weighted(random, |it| it.2).unwrap();
        open.shuffle(random);
        let mut at = open.split_off(open.len().saturating_sub(if random.random_bool(0.15) { 2 } else { 1 }));
        while at.len() < sides {
            at.push(format!("j{}", joints.next().unwrap()));
            open.extend(at.last().cloned());
        }
        at.shuffle(random);
        let neighbour = parts.iter().find(|part| part.at.iter().any(|joint| at.contains(joint)));
        let shared = neighbour.filter(|_| random.random_bool(0.15)).map(|part| part.section.clone());
        let section = shared.unwrap_or(format!("s{number}"));
        parts.push(Part { id: format!("e{number}"), kind: Some(kind), at, section, place: None });
    }
    let ports =
        parts.iter().flat_map(|part| part.at.iter().map(|joint| vec![joint.clone(), part.id.clone()]));
    let ports =
        ports.filter(|at| random.random_bool(if open.contains(&at[0]) { 0.05 } else { 0.4 })).collect_vec();
    let signal =
        |(number, at)| Part { id: format!("g{number}"), kind: None, at, section: String::new(), place: None };
    parts.extend(ports.into_iter().enumerate().map(signal));
    Plan::new(&parts).ok()
}

/// A route for each path, some through further signals, in conflict where they share a section.
fn table(random: &mut ChaCha8Rng, plan: &Plan) -> Table {
    let mut table = Table::new();
    let mut waiting =
        plan.signals.iter_enumerated().map(|(id, it)| (vec![id], Vec::<Way>::new(), it.port)).collect_vec();
    while let Some((signals, ways, port)) = waiting.pop() {
        for way in plan.ways(port).filter(|_| ways.iter().all(|it| it.entry.element != port.element)) {
            let ways = [&ways[..], &[way]].concat();
            match (stop_after(plan, way), plan.beyond(way.exit)) {
                (None, Some(next)) => waiting.push((signals.clone(), ways, next)),
                (Some(Destination::Signal(via)), Some(next)) if random.random_bool(0.2) => {
                    waiting.push(([&signals[..], &[via]].concat(), ways, next))
                }
                (to, _) => table.extend((table.len() < 6).then(|| Route {
                    name: format!("r{}", table.len()),
                    signals: signals.clone(),
                    to: to.unwrap(),
                    points: ways.iter().filter_map(|it| Some((it.entry.element, it.needs?))).collect(),
                    clear: ways.iter().map(|it| plan.section_of(it.entry)).dedup().collect(),
                    conflicts: Vec::new(),
                    place: None,
                })),
            }
        }
    }
    for (one, other) in table.indices().cartesian_product(table.indices().collect_vec()) {
        if one != other && table[one].clear.iter().any(|section| table[other].clear.contains(section)) {
            table[one].conflicts.push(other);
        }
    }
    table
}

fn damage(random: &mut ChaCha8Rng, plan: &Plan, table: &mut Table) {
    fn lose<T>(random: &mut ChaCha8Rng, list: &mut Vec<T>) {
        (0..list.len()).choose(random).map(|at| list.remove(at));
    }
    let route = RouteId::new(random.random_range(0..table.len()));
    let route = &mut table[route];
    match random.random_range(0..10) {
        0 => lose(random, &mut route.points),
        1 => lose(random, &mut route.clear),
        2 => route.clear.shuffle(random),
        3 => route.points.choose_mut(random).into_iter().for_each(|it| it.1 = it.1.opposite()),
        4 => route.clear.push(SectionId::new(random.random_range(0..plan.sections.len()))),
        5 => {
            let flank = plan.points().filter(|&point| route.asks(point).is_none()).choose(random);
            route.points.extend(flank.zip(Position::BOTH.choose(random).copied()));
        }
        6 => route.signals.extend(plan.signals.indices().choose(random)),
        _ => lose(random, &mut route.conflicts),
    }
}

pub fn station(seed: u64) -> Station {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    loop {
        let Some(plan) = plan(random) else { continue };
        let mut table = table(random, &plan);
        if table.len() > 1 {
            (0..random.random_range(0..4)).for_each(|_| damage(random, &plan, &mut table));
            return Station {
                plan,
                table,
                release: if random.random() { Release::Whole } else { Release::Sectional },
            };
        }
    }
}

pub fn describe(Station { plan, table, release }: &Station) -> String {
    format!("{}\n{}\n--release {release}", sheet::write_plan(plan), sheet::write_table(plan, table))
}

#[derive(Debug, PartialEq, Eq)]
pub enum Truth {
    /// With the fewest events of a run into one.
    Hazard(usize),
    Safe,
    NothingMoves,
}

/// Breadth first, by the interpreter. `None` if there are too many states.
pub fn exhaust(station: &Station, most_states: usize) -> Option<Truth> {
    let starts = station.plan.points().powerset().map(State::start).collect_vec();
    let mut seen = FxHashSet::from_iter(starts.clone());
    let (mut waiting, mut truth) =
        (VecDeque::from_iter(starts.into_iter().map(|it| (it, 1))), Truth::NothingMoves);
    while let Some((state, length)) = waiting.pop_front() {
        let mut next = state.clone();
        for event in state.candidates(station) {
            match next.apply(station, event) {
                Err(_) => continue,
                Ok(Some(_)) => return Some(Truth::Hazard(length)),
                Ok(None) if next.trains.iter().any(|train| train.len() > 1) => truth = Truth::Safe,
                Ok(None) => {}
            }
            next.trains.sort();
            let next = std::mem::replace(&mut next, state.clone());
            if !seen.contains(&next) {
                seen.insert(next.clone());
                waiting.push_back((next, length + 1));
            }
        }
        if seen.len() > most_states {
            return None;
        }
    }
    Some(truth)
}

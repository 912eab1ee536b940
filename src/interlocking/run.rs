//! A run into a hazard: replayed, told in words, and blamed on the table.

use itertools::Itertools;

use super::findings::{Finding, Repair};
use super::{ElementId, Event, Hazard, Port, RouteId, State, Station};
use crate::text::listed;

#[derive(Clone, Debug)]
pub struct Run {
    /// The points that lie reverse at the start.
    pub reverse: Vec<ElementId>,
    pub events: Vec<Event>,
}

/// A run that the interpreter has followed to its hazard.
#[derive(Clone, Debug)]
pub struct Replay {
    pub run: Run,
    /// At the start, and after each event.
    pub states: Vec<State>,
    pub hazard: Hazard,
}

impl Run {
    /// `None` unless each event can happen, and the last is the first hazard.
    pub fn replay(&self, station: &Station) -> Option<Replay> {
        let (mut states, mut hazard) = (vec![State::start(self.reverse.clone())], None);
        for &event in &self.events {
            let mut state = states.last().filter(|_| hazard.is_none())?.clone();
            hazard = state.apply(station, event).ok()?;
            states.push(state);
        }
        Some(Replay { run: self.clone(), states, hazard: hazard? })
    }

    pub fn routes(&self) -> Vec<RouteId> {
        self.events
            .iter()
            .filter_map(|it| if let Event::Grant(id) = it { Some(*id) } else { None })
            .unique()
            .collect()
    }

    /// The changes to a row of which each alone stops this run. Those that the plan suggests are tried first.
    pub fn blame(&self, station: &Station, findings: &[Finding]) -> Vec<(RouteId, Repair)> {
        let (routes, mut mended) = (self.routes(), station.clone());
        let mut stops = |(id, repair): &(RouteId, Repair)| {
            repair.apply(&mut mended.table[*id]);
            let is_stopped = self.replay(&mended).is_none();
            mended.table[*id] = station.table[*id].clone();
            is_stopped
        };
        let suggested = findings.iter().filter_map(|it| Some((it.route?, it.repair.as_ref()?)));
        let suggested = suggested.filter(|(id, _)| routes.contains(id)).map(|(id, it)| (id, it.clone()));
        let blamed = suggested.filter(&mut stops).collect_vec();
        if !blamed.is_empty() {
            return blamed;
        }
        let others = routes.iter().flat_map(|&id| {
            let route = &station.table[id];
            let conflicts = routes.iter().filter(move |&&it| it != id && !route.conflicts.contains(&it));
            let flanks = route.points.iter().map(|&(point, _)| station.plan.elements[point].section);
            let flanks =
                flanks.unique().filter(|it| !route.clear.contains(it)).map(|it| Repair::Section(it, 0));
            conflicts.map(|&other| Repair::Conflict(other)).chain(flanks).map(move |repair| (id, repair))
        });
        others.filter(stops).collect()
    }
}

impl Replay {
    /// For each state, the number of each of its trains, counted from 1 as they are placed.
    pub fn train_numbers(&self) -> Vec<Vec<usize>> {
        let (mut all, mut numbers, mut placed) = (vec![Vec::new()], Vec::new(), 0);
        for (event, before) in self.run.events.iter().zip(&self.states) {
            match *event {
                Event::Place(_) => {
                    placed += 1;
                    numbers.push(placed);
                }
                Event::Remove(element) => _ = numbers.remove(train_on(before, element)),
                _ => {}
            }
            all.push(numbers.clone());
        }
        all
    }

    /// A sentence for each event. The last one tells of the hazard too.
    pub fn story(&self, station: &Station) -> Vec<String> {
        let Station { plan, table, .. } = station;
        let (numbers, name) = (self.train_numbers(), |id: ElementId| &plan.elements[id].name);
        let sentence = |(at, &event): (usize, &Event)| {
            let (before, after) = (&self.states[at], &self.states[at + 1]);
            let train = |element| numbers[at][train_on(before, element)];
            match event {
                Event::Place(signal) => {
                    let (number, own) =
                        numbers[at + 1].last().zip(after.trains.last()).expect("it was placed");
                    format!(
                        "Train {number} stands on {}, facing {}.",
                        name(own[0].element),
                        plan.signals[signal].name
                    )
                }
                Event::Grant(id) => {
                    let thrown =
                        table[id].points.iter().filter(|&&(it, to)| before.locking.position(it) != to);
                    match listed(thrown.map(|&(point, position)| format!("{} {position}", name(point)))) {
                        none if none.is_empty() => format!("Route {} is set.", table[id].name),
                        thrown => format!("Route {} is set, and throws {thrown}.", table[id].name),
                    }
                }
                Event::Arrive(it) => format!("{} comes to lie {}.", name(it), after.locking.position(it)),
                Event::Cancel(id) => format!("Route {} is cancelled.", table[id].name),
                Event::Free(id, section) => {
                    format!("Route {} frees {}.", table[id].name, plan.sections[section])
                }
                Event::Release(id) => format!("Route {} is released.", table[id].name),
                Event::Remove(element) => format!("Train {} is taken off {}.", train(element), name(element)),
                Event::Rear(element) => {
                    format!("The rear of train {} leaves {}.", train(element), name(element))
                }
                Event::Front(from, to) => {
                    let next = *after.trains[train_on(before, from)].last().expect("a train has a front");
                    let signal =
                        plan.signal_at(next).map(|it| format!("passes {} and ", plan.signals[it].name));
                    let is_last = at + 1 == self.run.events.len();
                    let end = if is_last { self.ending(station, next, &numbers[at]) } else { String::new() };
                    format!(
                        "Train {} {}runs onto {}{end}.",
                        train(from),
                        signal.unwrap_or_default(),
                        name(to)
                    )
                }
            }
        };
        self.run.events.iter().enumerate().map(sentence).collect()
    }

    fn ending(&self, Station { plan, .. }: &Station, next: Port, numbers: &[usize]) -> String {
        let (before, section) = (&self.states[self.states.len() - 2], plan.section_of(next));
        let cause = match self.hazard {
            Hazard::Collision => {
                let other = numbers[before.train_in(plan, section).expect("it is occupied")];
                match &plan.sections[section] {
                    own if *own == plan.elements[next.element].name => {
                        format!("which train {other} occupies")
                    }
                    section => format!("whose section {section} train {other} occupies"),
                }
            }
            Hazard::Derailment => "which is moving".into(),
            Hazard::RunThrough => format!("which lies {}, against it", before.locking.position(next.element)),
        };
        format!(", {cause}: a {}", self.hazard.name())
    }
}

fn train_on(state: &State, element: ElementId) -> usize {
    state
        .trains
        .iter()
        .position(|train| train.iter().any(|port| port.element == element))
        .expect("it was replayed")
}

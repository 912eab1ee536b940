//! The model, read plainly: one state, and one event at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::{ElementId, Plan, Port, Position, Release, Route, RouteId, SectionId, SignalId, Station, Way};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Event {
    Place(SignalId),
    Grant(RouteId),
    Arrive(ElementId),
    Front(ElementId, ElementId),
    Rear(ElementId),
    Free(RouteId, SectionId),
    Release(RouteId),
    Cancel(RouteId),
    Remove(ElementId),
}

impl Event {
    /// Its kind, and the names of what it concerns.
    pub fn words(self, Station { plan, table, .. }: &Station) -> Vec<&str> {
        let element = |id: ElementId| &*plan.elements[id].name;
        match self {
            Self::Place(signal) => vec!["place", &plan.signals[signal].name],
            Self::Grant(route) => vec!["grant", &table[route].name],
            Self::Arrive(point) => vec!["arrive", element(point)],
            Self::Front(from, to) => vec!["front", element(from), element(to)],
            Self::Rear(from) => vec!["rear", element(from)],
            Self::Free(route, section) => vec!["free", &table[route].name, &plan.sections[section]],
            Self::Release(route) => vec!["release", &table[route].name],
            Self::Cancel(route) => vec!["cancel", &table[route].name],
            Self::Remove(from) => vec!["remove", element(from)],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    Collision,
    Derailment,
    RunThrough,
}

impl Hazard {
    pub fn name(self) -> &'static str {
        ["collision", "derailment", "run-through"][self as usize]
    }
}

/// The event cannot happen now. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused;

/// Of a route that is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Progress {
    /// How many of its signals a train has passed.
    pub passed: usize,
    /// How many of its `clear` sections it no longer holds.
    pub freed: usize,
}

impl Progress {
    pub fn is_entered(self) -> bool {
        self.passed > 0
    }

    pub fn held(self, route: &Route) -> &[SectionId] {
        &route.clear[self.freed..]
    }
}

/// The controller's part of a state. Of the trains, it is told only which sections are occupied.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Locking {
    /// The other points lie normal.
    pub reverse: BTreeSet<ElementId>,
    pub moving: BTreeSet<ElementId>,
    /// The other routes are free.
    pub routes: BTreeMap<RouteId, Progress>,
}

impl Locking {
    pub fn position(&self, point: ElementId) -> Position {
        if self.reverse.contains(&point) { Position::Reverse } else { Position::Normal }
    }

    pub fn lay(&mut self, point: ElementId, position: Position) {
        match position {
            Position::Normal => self.reverse.remove(&point),
            Position::Reverse => self.reverse.insert(point),
        };
    }

    pub fn holder(&self, station: &Station, section: SectionId) -> Option<RouteId> {
        self.routes
            .iter()
            .find(|&(&id, it)| it.held(&station.table[id]).contains(&section))
            .map(|(&id, _)| id)
    }

    /// Whether `other`, if it is among the conflicts of `route`, keeps that from being granted.
    pub fn blocks(&self, station: &Station, other: RouteId, route: &Route) -> bool {
        self.routes.get(&other).is_some_and(|progress| {
            station.release == Release::Whole
                || !progress.is_entered()
                || progress.held(&station.table[other]).iter().any(|section| route.clear.contains(section))
        })
    }

    /// The signals that are clear, each with a route that clears it.
    pub fn cleared(
        &self,
        station: &Station,
        is_occupied: impl Fn(SectionId) -> bool,
    ) -> Vec<(SignalId, RouteId)> {
        let cleared = self.routes.iter().filter_map(|(&id, progress)| {
            let route = &station.table[id];
            let lies =
                |&(point, position): &_| self.position(point) == position && !self.moving.contains(&point);
            let is_ready = || !route.clear.iter().any(|&it| is_occupied(it)) && route.points.iter().all(lies);
            route
                .signals
                .get(progress.passed)
                .filter(|_| progress.is_entered() || is_ready())
                .map(|&it| (it, id))
        });
        cleared.collect()
    }

    /// A train passes a signal that this route has cleared.
    pub fn pass(&mut self, route: RouteId) {
        self.routes.entry(route).and_modify(|progress| progress.passed += 1);
    }

    /// For the events of the controller and the points.
    pub fn apply(
        &mut self,
        station: &Station,
        event: Event,
        is_occupied: impl Fn(SectionId) -> bool,
    ) -> Result<(), Refused> {
        let progress = |route| self.routes.get(&route).copied().ok_or(Refused);
        match event {
            Event::Grant(id) => {
                let route = &station.table[id];
                require(progress(id).is_err() && !route.clear.iter().any(|&section| is_occupied(section)))?;
                require(!route.conflicts.iter().any(|&other| self.blocks(station, other, route)))?;
                let wrong: Vec<_> =
                    route.points.iter().filter(|&&(it, asked)| self.position(it) != asked).collect();
                require(!wrong.iter().any(|(point, _)| is_occupied(station.plan.elements[*point].section)))?;
                for &(point, position) in wrong {
                    self.lay(point, position);
                    self.moving.insert(point);
                }
                self.routes.insert(id, Progress::default());
            }
            Event::Arrive(point) => require(self.moving.remove(&point))?,
            Event::Cancel(id) => {
                require(!progress(id)?.is_entered())?;
                self.routes.remove(&id);
            }
            Event::Free(id, section) => {
                let progress = progress(id)?;
                let is_first =
                    matches!(progress.held(&station.table[id]), &[first, _, ..] if first == section);
                require(progress.is_entered() && is_first && !is_occupied(section))?;
                self.routes.insert(id, Progress { freed: progress.freed + 1, ..progress });
            }
            Event::Release(id) => {
                require(progress(id)?.is_entered() && progress(id)?.held(&station.table[id]).len() <= 1)?;
                self.routes.remove(&id);
            }
            Event::Place(_) | Event::Front(..) | Event::Rear(_) | Event::Remove(_) => return Err(Refused),
        }
        Ok(())
    }
}

fn require(condition: bool) -> Result<(), Refused> {
    if condition { Ok(()) } else { Err(Refused) }
}

/// From its rear to its front. It is never empty.
pub type Train = Vec<Port>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub locking: Locking,
    /// In the order in which they were placed.
    pub trains: Vec<Train>,
}

fn covers(plan: &Plan, train: &Train, section: SectionId) -> bool {
    train.iter().any(|&port| plan.section_of(port) == section)
}

impl State {
    pub fn start(reverse: impl IntoIterator<Item = ElementId>) -> Self {
        Self {
            locking: Locking { reverse: reverse.into_iter().collect(), ..Locking::default() },
            trains: Vec::new(),
        }
    }

    /// Its place in `trains`.
    pub fn train_in(&self, plan: &Plan, section: SectionId) -> Option<usize> {
        self.trains.iter().position(|train| covers(plan, train, section))
    }

    /// The signals that are clear, each with a route that clears it.
    pub fn cleared(&self, station: &Station) -> Vec<(SignalId, RouteId)> {
        self.locking.cleared(station, |section| self.train_in(&station.plan, section).is_some())
    }

    /// Where the rails lead a train that comes in at the port. Nowhere, if the blades lie against it.
    pub fn way(&self, plan: &Plan, entry: Port) -> Option<Way> {
        plan.ways(entry).find(|way| way.needs.is_none_or(|it| it == self.locking.position(entry.element)))
    }

    /// Where the train's front would go next.
    pub fn ahead(&self, plan: &Plan, train: &Train) -> Option<Port> {
        plan.beyond(self.way(plan, *train.last()?)?.exit)
    }

    /// Every event that can happen, and some that cannot.
    #[cfg(test)]
    pub fn candidates(&self, station: &Station) -> Vec<Event> {
        let mut events: Vec<_> = station.plan.signals.indices().map(Event::Place).collect();
        events.extend(station.table.indices().map(Event::Grant));
        events.extend(self.locking.moving.iter().copied().map(Event::Arrive));
        for train in &self.trains {
            let (rear, front) = (train[0].element, train[train.len() - 1].element);
            events.extend(self.ahead(&station.plan, train).map(|next| Event::Front(front, next.element)));
            events.push(if train.len() > 1 { Event::Rear(rear) } else { Event::Remove(rear) });
        }
        for (&id, progress) in &self.locking.routes {
            events.push(match progress.held(&station.table[id]) {
                _ if !progress.is_entered() => Event::Cancel(id),
                &[first, _, ..] => Event::Free(id, first),
                _ => Event::Release(id),
            });
        }
        events
    }

    /// After a hazard, the train's front is on the element where that happens, and the run is over.
    pub fn apply(&mut self, station: &Station, event: Event) -> Result<Option<Hazard>, Refused> {
        let plan = &station.plan;
        let is_held = |port| self.locking.holder(station, plan.section_of(port)).is_some();
        let train =
            |is_it: &dyn Fn(&[Port]) -> bool| self.trains.iter().position(|it| is_it(it)).ok_or(Refused);
        match event {
            Event::Place(signal) => {
                let berth = plan.berth(signal).ok_or(Refused)?;
                require(self.train_in(plan, plan.section_of(berth)).is_none() && !is_held(berth))?;
                self.trains.push(vec![berth]);
            }
            Event::Remove(element) => {
                let train = train(&|it| matches!(it, [only] if only.element == element))?;
                let port = self.trains[train][0];
                require(self.way(plan, port).is_some_and(|way| plan.ends_at_a_stop(way)) && !is_held(port))?;
                self.trains.remove(train);
            }
            Event::Rear(element) => {
                let train = train(&|it| matches!(it, [rear, _, ..] if rear.element == element))?;
                self.trains[train].remove(0);
            }
            Event::Front(from, to) => {
                let train = train(&|it| matches!(it, [.., front] if front.element == from))?;
                let next =
                    self.ahead(plan, &self.trains[train]).filter(|it| it.element == to).ok_or(Refused)?;
                if let Some(signal) = plan.signal_at(next) {
                    let routes: Vec<_> =
                        self.cleared(station).into_iter().filter(|it| it.0 == signal).collect();
                    require(!routes.is_empty())?;
                    routes.into_iter().for_each(|(_, route)| self.locking.pass(route));
                }
                let hazard = self.hazard(plan, from, next);
                self.trains[train].push(next);
                return Ok(hazard);
            }
            _ => self
                .locking
                .apply(station, event, |it| self.trains.iter().any(|train| covers(plan, train, it)))?,
        }
        Ok(None)
    }

    fn hazard(&self, plan: &Plan, from: ElementId, next: Port) -> Option<Hazard> {
        let section = plan.section_of(next);
        if section != plan.elements[from].section && self.train_in(plan, section).is_some() {
            Some(Hazard::Collision)
        } else if self.locking.moving.contains(&next.element) {
            Some(Hazard::Derailment)
        } else {
            self.way(plan, next).is_none().then_some(Hazard::RunThrough)
        }
    }
}

//! Looks for a hazard among a few routes at a time. Every run of those is a run of the station.
//!
//! Dijkstra's algorithm, over moves of several events: a train is placed, a route is set or a front goes on, after
//! just the clearing up that this needs. A point's first position is chosen when it first matters.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use index_vec::IndexVec;
use indexmap::IndexMap;
use indexmap::map::Entry;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget::{Budget, Work};
use crate::interlocking::course::fan;
use crate::interlocking::findings::{Finding, Repair};
use crate::interlocking::interpreter::Locking;
use crate::interlocking::run::Run;
use crate::interlocking::{
    ElementId, Event, Port, Position, RouteId, SectionId, SignalId, State, Station, Way,
};

const MAX_TRAINS: usize = 2;
/// Moves that are tried for one set of routes.
const MOVES_PER_SET: u64 = 40_000;
const MAX_SETS: usize = 10_000;
/// Each looks for runs of fewer events than this.
const ROUNDS: [usize; 3] = [6, 12, usize::MAX];
/// Of clearing up that needs other clearing up.
const MAX_NESTING: usize = 4;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Scene {
    state: State,
    /// The points whose first position has been chosen.
    decided: BTreeSet<ElementId>,
}

/// One move, as it is made.
#[derive(Clone)]
struct Move<'s> {
    station: &'s Station,
    scene: Scene,
    /// What it adds to the run.
    part: Run,
    is_hazard: bool,
}

impl Move<'_> {
    fn take(&mut self, event: Event) -> Option<()> {
        self.is_hazard = self.scene.state.apply(self.station, event).ok()?.is_some();
        self.part.events.push(event);
        Some(())
    }

    fn decide(&mut self, point: ElementId, position: Position) {
        if self.scene.decided.insert(point) && position == Position::Reverse {
            self.scene.state.locking.lay(point, position);
            self.part.reverse.push(point);
        }
    }

    fn vacate(&mut self, section: SectionId, nesting: usize) -> Option<()> {
        while let Some(train) = self.scene.state.train_in(&self.station.plan, section) {
            match self.scene.state.trains[train][..] {
                [only] => {
                    self.unhold(section, nesting.checked_sub(1)?)?;
                    self.take(Event::Remove(only.element))?;
                }
                ref longer => self.take(Event::Rear(longer[0].element))?,
            }
        }
        Some(())
    }

    fn unhold(&mut self, section: SectionId, nesting: usize) -> Option<()> {
        while let Some(route) = self.scene.state.locking.holder(self.station, section) {
            self.unwind(route, nesting)?;
        }
        Some(())
    }

    /// Takes a set route one step towards being free.
    fn unwind(&mut self, id: RouteId, nesting: usize) -> Option<()> {
        let progress = *self.scene.state.locking.routes.get(&id)?;
        match progress.held(&self.station.table[id]) {
            _ if !progress.is_entered() => self.take(Event::Cancel(id)),
            &[first, _, ..] => self.vacate(first, nesting).and_then(|()| self.take(Event::Free(id, first))),
            _ => self.take(Event::Release(id)),
        }
    }

    fn place(mut self, signal: SignalId) -> Option<Self> {
        let section = self.station.plan.section_of(self.station.plan.berth(signal)?);
        self.vacate(section, MAX_NESTING)?;
        self.unhold(section, MAX_NESTING)?;
        self.take(Event::Place(signal))?;
        (self.scene.state.trains.len() <= MAX_TRAINS).then_some(self)
    }

    /// Its points that have not mattered yet lie right, but for `wrong`.
    fn grant(mut self, id: RouteId, wrong: Option<ElementId>) -> Option<Self> {
        let (station, route) = (self.station, &self.station.table[id]);
        let blocker = |locking: &Locking| {
            let blocks = |it: &RouteId| {
                *it == id || route.conflicts.contains(it) && locking.blocks(station, *it, route)
            };
            locking.routes.keys().copied().find(blocks)
        };
        while let Some(other) = blocker(&self.scene.state.locking) {
            self.unwind(other, MAX_NESTING)?;
        }
        route.clear.iter().try_for_each(|&section| self.vacate(section, MAX_NESTING))?;
        for &(point, position) in &route.points {
            self.decide(point, if Some(point) == wrong { position.opposite() } else { position });
            if self.scene.state.locking.position(point) != position {
                self.vacate(station.plan.elements[point].section, MAX_NESTING)?;
            }
        }
        self.take(Event::Grant(id)).map(|()| self)
    }

    /// `position` is that of the next element, if that is a point that has not mattered yet.
    fn advance(mut self, train: usize, position: Option<Position>) -> Option<Self> {
        let (station, state) = (self.station, &self.scene.state);
        let (front, next) = (*state.trains[train].last()?, state.ahead(&station.plan, &state.trains[train])?);
        if let Some(signal) = station.plan.signal_at(next)
            && !state.cleared(station).iter().any(|&(it, _)| it == signal)
        {
            let set = state.locking.routes.iter().filter(|(_, progress)| !progress.is_entered());
            let lies = |&(point, position): &_| state.locking.position(point) == position;
            let mut waiting = set.map(|(&id, _)| &station.table[id]);
            let route = waiting.find(|route| route.from() == signal && route.points.iter().all(lies))?;
            route.points.iter().for_each(|&(point, _)| _ = self.take(Event::Arrive(point)));
            route.clear.iter().try_for_each(|&section| self.vacate(section, MAX_NESTING))?;
        }
        position.into_iter().for_each(|position| self.decide(next.element, position));
        self.take(Event::Front(front.element, next.element)).map(|()| self)
    }
}

/// What may be used.
struct Scope {
    routes: Vec<RouteId>,
    signals: Vec<SignalId>,
    /// The points that a train may come to although its route does not ask for them.
    loose: BTreeSet<ElementId>,
}

pub struct Scout<'s> {
    station: &'s Station,
    /// For each route, where its trains may get to.
    fans: IndexVec<RouteId, BTreeSet<Way>>,
    /// The routes that lack something, each with the route that it lacks, if that is what it is.
    suspects: Vec<(RouteId, Option<RouteId>)>,
    /// The points that a route passes and does not ask rightly.
    loose: Vec<(RouteId, ElementId)>,
    /// The shortest so far.
    pub best: Option<Run>,
}

impl<'s> Scout<'s> {
    pub fn new(station: &'s Station, findings: &[Finding]) -> Self {
        let suspects = findings.iter().filter_map(|finding| match finding.repair.as_ref()? {
            &Repair::Conflict(other) => Some((finding.route?, Some(other))),
            _ => Some((finding.route?, None)),
        });
        let suspects = suspects.unique().sorted_by_key(|(_, other)| other.is_none()).collect();
        let loose = findings.iter().filter_map(|finding| match finding.repair {
            Some(Repair::Point(point, _)) => Some((finding.route?, point)),
            _ => None,
        });
        let reach =
            |signals: &[SignalId]| signals.iter().flat_map(|&signal| fan(&station.plan, signal)).collect();
        Self {
            station,
            fans: station.table.iter().map(|route| reach(&route.signals)).collect(),
            suspects,
            loose: loose.collect(),
            best: None,
        }
    }

    /// Tries each suspect by itself.
    pub fn try_suspects(&mut self, budget: Budget, moves: u64) {
        let sets =
            self.suspects.iter().map(|&(route, other)| [route].into_iter().chain(other).sorted().collect());
        self.try_all(&sets.unique().collect_vec(), &Work::new(budget, moves));
    }

    /// Tries each suspect with each route that may meet it. Once there is a run, only its own routes are suspects.
    pub fn try_neighbours(&mut self, others: &[RouteId], budget: Budget, moves: u64) {
        let (Station { plan, table, .. }, fans) = (self.station, &self.fans);
        let mut suspects = self.suspects.clone();
        suspects.extend(others.iter().map(|&route| (route, None)));
        if let Some(routes) = self.best.as_ref().map(Run::routes) {
            suspects.retain(|(route, other)| {
                routes.contains(route) && other.is_none_or(|it| routes.contains(&it))
            });
        }
        let sets = suspects.into_iter().unique().flat_map(|(route, other)| {
            let own = [route].into_iter().chain(other).collect_vec();
            let ports = own
                .iter()
                .flat_map(|&it| &fans[it])
                .flat_map(|way| [Some(way.entry), plan.beyond(way.entry)]);
            let sections: BTreeSet<_> = ports.flatten().map(|port| plan.section_of(port)).collect();
            let meets = move |&id: &RouteId| {
                let points = table[id].points.iter().map(|&(point, _)| plan.elements[point].section);
                table[id].clear.iter().copied().chain(points).any(|section| sections.contains(&section))
            };
            let near = table.indices().filter(meets).sorted_by_key(|&id| table[id].clear.len());
            near.map(move |id| own.iter().copied().chain([id]).sorted().dedup().collect_vec())
        });
        self.try_all(&sets.unique().take(MAX_SETS).collect_vec(), &Work::new(budget, moves));
    }

    /// In rounds, so that long searches in the first sets do not hide a short run in a later one.
    fn try_all(&mut self, sets: &[Vec<RouteId>], each_round: &Work) {
        let length = |best: &Option<Run>| best.as_ref().map_or(usize::MAX, |run| run.events.len());
        for bound in ROUNDS {
            let mut work = each_round.clone();
            for routes in sets {
                let mut share = Work::new(work.budget, MOVES_PER_SET);
                let found =
                    self.search(&self.scope(routes.clone()), bound.min(length(&self.best)), &mut share);
                self.best = found.or(self.best.take());
                if work.spend((MOVES_PER_SET - share.left()) as usize + 10).is_err() {
                    break;
                }
            }
            if length(&self.best) <= bound {
                break;
            }
        }
    }

    fn scope(&self, routes: Vec<RouteId>) -> Scope {
        let Station { plan, table, .. } = self.station;
        let mut signals = BTreeSet::new();
        let loose = self.loose.iter().filter(|it| routes.contains(&it.0)).map(|it| it.1).collect();
        for (route, fan) in routes.iter().map(|&id| (&table[id], &self.fans[id])) {
            signals.insert(route.from());
            let mut waiting = route.signals.iter().map(|&signal| plan.signals[signal].port).collect_vec();
            let mut seen = BTreeSet::new();
            while let Some(port) = waiting.pop() {
                let asked = route.asks(port.element);
                // A train that stands where the route does not look is in its way.
                if !route.clear.contains(&plan.section_of(port)) {
                    let exits = (0..2).filter_map(|side| plan.beyond(Port { side, ..port }));
                    signals.extend(exits.filter_map(|next| plan.signal_at(next)));
                }
                let is_contested =
                    routes.iter().any(|&it| table[it].asks(port.element).is_some_and(|to| Some(to) != asked));
                let ways =
                    plan.ways(port).filter(|way| asked.is_none() || is_contested || way.needs == asked);
                let onward =
                    ways.filter(|&way| fan.contains(&way) && !plan.ends_at_a_stop(way) && seen.insert(way));
                waiting.extend(onward.filter_map(|way| plan.beyond(way.exit)));
            }
        }
        Scope { routes, signals: signals.into_iter().filter(|&it| plan.berth(it).is_some()).collect(), loose }
    }

    fn moves(&self, scope: &Scope, scene: &Scene) -> Vec<Option<Move<'s>>> {
        let (station, state) = (self.station, &scene.state);
        let part = Run { reverse: Vec::new(), events: Vec::new() };
        let start = Move { station, scene: scene.clone(), part, is_hazard: false };
        let is_open =
            |it: &ElementId| station.plan.elements[*it].kind.has_blades() && !scene.decided.contains(it);
        let mut moves = scope.signals.iter().map(|&signal| start.clone().place(signal)).collect_vec();
        for &id in &scope.routes {
            let points = station.table[id].points.iter().map(|&(point, _)| point);
            let wrong = points.filter(|point| is_open(point) && scope.loose.contains(point)).map(Some);
            moves.extend([None].into_iter().chain(wrong).map(|wrong| start.clone().grant(id, wrong)));
        }
        for (at, train) in state.trains.iter().enumerate() {
            match state.ahead(&station.plan, train).is_some_and(|next| is_open(&next.element)) {
                true => {
                    moves.extend(Position::BOTH.map(|position| start.clone().advance(at, Some(position))))
                }
                false => moves.push(start.clone().advance(at, None)),
            }
        }
        moves
    }

    /// For a run of fewer events than `bound`.
    fn search(&self, scope: &Scope, mut bound: usize, work: &mut Work) -> Option<Run> {
        let mut found = None;
        let empty = Run { reverse: Vec::new(), events: Vec::new() };
        // With the length of the run, the scene before, and the move from there.
        let mut scenes = IndexMap::<_, _, FxBuildHasher>::from_iter([(Scene::default(), (0, 0, empty))]);
        let mut waiting = BinaryHeap::from([Reverse((0, 0))]);
        while let Some(Reverse((length, at))) = waiting.pop().filter(|next| next.0.0 + 1 < bound) {
            let Some((scene, _)) = scenes.get_index(at).filter(|(_, best)| best.0 == length) else {
                continue;
            };
            let moves = self.moves(scope, scene);
            if work.spend(moves.len()).is_err() {
                break;
            }
            for Move { mut scene, part, is_hazard, .. } in moves.into_iter().flatten() {
                let length = length + part.events.len();
                scene.state.trains.sort();
                match scenes.entry(scene) {
                    _ if length >= bound => {}
                    _ if is_hazard => (bound, found) = (length, Some((at, part))),
                    Entry::Occupied(known) if known.get().0 <= length => {}
                    entry => waiting.push(Reverse((length, entry.insert_entry((length, at, part)).index()))),
                }
            }
        }
        found.map(|(mut at, mut run)| {
            while at > 0 {
                let (_, before, part) = &scenes[at];
                run.events.splice(..0, part.events.iter().copied());
                run.reverse.extend(&part.reverse);
                at = *before;
            }
            run.reverse.sort();
            run
        })
    }
}

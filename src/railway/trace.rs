//! Follows a route through the network as a train would.
//!
//! The search may go against the route's switch positions once. A path with one such fault points at
//! the position to blame; a route that needs more has simply missed its exit.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::*;

/// Where a route leaves the way open, the search gives up after this many forks.
const MAX_FORKS: usize = 1000;

pub enum Trace {
    Reaches(Path),
    Misses {
        /// Where a train that obeys the route can go no further.
        stop: EndId,
        /// The ends that such a train can come to.
        met: Vec<EndId>,
        tried: Vec<Run>,
    },
}

struct Step {
    run: Run,
    previous: Option<usize>,
    has_fault: bool,
}

/// What a route allows.
pub struct Permit {
    /// Each join that it rules out, with the place of the setting that does.
    pub closed: FxHashMap<JoinId, usize>,
    pub set: FxHashSet<SwitchId>,
    /// Where the file spells out the path: each track with the next.
    steps: Option<FxHashSet<(TrackId, TrackId)>>,
    /// The file gives switch positions, so a route without one is at fault.
    must_set: bool,
}

impl Permit {
    pub fn of(route: &DeclaredRoute, must_set: bool) -> Self {
        let settings = route.settings.iter().enumerate();
        Self {
            closed: settings
                .flat_map(|(index, setting)| setting.closes.iter().map(move |&join| (join, index)))
                .collect(),
            set: route.settings.iter().map(|setting| setting.switch).collect(),
            steps: (!route.tracks.is_empty()).then(|| route.tracks.iter().copied().tuple_windows().collect()),
            must_set: must_set && route.tracks.is_empty(),
        }
    }

    /// Whether the route should give a position for the switch of this join, met from this end, and does not.
    pub fn omits(&self, network: &Network, from: EndId, join: JoinId, trailing_too: bool) -> bool {
        self.must_set
            && network.movable_at(join).next().is_some()
            && !network.switches_of(join).any(|switch| self.set.contains(&switch))
            && (trailing_too || network.onward(from).count() > 1)
    }
}

/// `None` if its entry or exit is nowhere.
pub fn trace(network: &Network, route: &DeclaredRoute, permit: &Permit) -> Option<Trace> {
    let entry = &network.spots[route.entry?];
    let (start, exit) = (entry.place?, network.spots[route.exit?].place?);
    let heading = route.heading.or(entry.heading.filter(|_| entry.kind == SpotKind::Signal));
    let headings = Heading::BOTH.into_iter().filter(|&each| heading.is_none_or(|heading| heading == each));
    let first = |heading| Run::starting(start, heading);
    let step = |heading| Step { run: first(heading), previous: None, has_fault: false };
    let mut waiting: [VecDeque<Step>; 2] = [headings.map(step).collect(), VecDeque::new()];
    let (mut steps, mut seen, mut forks) = (Vec::<Step>::new(), FxHashSet::default(), 0);
    while let Some(step) = waiting.iter_mut().find_map(VecDeque::pop_front) {
        let (run, has_fault, index) = (step.run, step.has_fault, steps.len());
        if run.after.is_some() && !seen.insert(run.towards) {
            continue;
        }
        steps.push(step);
        // A route from a signal to itself goes once round.
        let has_left = run.after.is_some() || route.entry != route.exit;
        if run.towards.segment() == exit.segment && run.distance(exit.position) >= 0.0 && has_left {
            let back = std::iter::successors(Some(index), |&index| steps[index].previous);
            let mut runs: Vec<_> = back.map(|index| steps[index].run).collect();
            runs.reverse();
            // With no listed track to blame for its fault, a spelt-out path does not lead to the exit.
            let is_passed = |&track: &TrackId| runs.iter().any(|run| network.track_of(run.towards) == track);
            if has_fault
                && permit.closed.is_empty()
                && permit.steps.is_some()
                && route.tracks.iter().all(is_passed)
            {
                break;
            }
            return Some(Trace::Reaches(Path { runs, to: exit.position }));
        }
        let before = waiting[usize::from(has_fault)].len();
        for (join, end) in network.onward(run.towards) {
            let is_fault = permit.closed.contains_key(&join)
                || permit.omits(network, run.towards, join, false)
                || permit.steps.as_ref().is_some_and(|steps| {
                    !steps.contains(&(network.track_of(run.towards), network.track_of(end)))
                });
            if !(is_fault && has_fault) {
                let (run, has_fault) = (Run::entering(network, join, end), is_fault || has_fault);
                waiting[usize::from(has_fault)].push_back(Step { run, previous: Some(index), has_fault });
            }
        }
        forks += usize::from(waiting[usize::from(has_fault)].len() > before + 1);
        if forks > MAX_FORKS {
            break;
        }
    }
    let stop = steps.iter().rfind(|step| !step.has_fault)?.run.towards;
    let met = steps.iter().filter(|step| !step.has_fault).map(|step| step.run.towards).collect();
    Some(Trace::Misses { stop, met, tried: steps.iter().map(|step| step.run).collect() })
}

/// The signals that govern a train about to pass this spot: those that face it since the last detector.
pub fn signals_before(network: &Network, spot: SpotId, run: Run) -> Vec<SpotId> {
    let mut waiting = vec![Run { towards: run.towards.opposite(), ..run }];
    let (mut signals, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(back) = waiting.pop() {
        let is_limit = |&(other, distance): &(SpotId, f64)| {
            let is_elsewhere = other != spot && (distance > 0.0 || back.after.is_some());
            network.spots[other].kind == SpotKind::Detector && is_elsewhere
        };
        let limit = back.spots(network).find(is_limit).map(|(_, distance)| distance);
        signals.extend(back.spots(network).filter_map(|(other, distance)| {
            let Spot { kind, heading, .. } = network.spots[other];
            let faces = kind == SpotKind::Signal && heading != Some(back.towards.heading());
            (faces && limit.is_none_or(|limit| distance < limit)).then_some(other)
        }));
        if limit.is_none() && signals.is_empty() && seen.len() < MAX_FORKS {
            let onward = network.onward(back.towards).filter(|&(_, end)| seen.insert(end));
            waiting.extend(onward.map(|(join, end)| Run::entering(network, join, end)));
        }
    }
    signals
}

impl Network {
    /// A signal that is only presumed to be a main one is taken for a distant one if a declared route runs past it.
    pub fn settle_signals(&mut self, table: &Table) {
        if !self.spots.iter().any(|spot| spot.is_presumed) {
            return;
        }
        let (must_set, mut passed, mut named) = (table.gives_positions(), Vec::new(), FxHashSet::default());
        for route in &table.routes {
            named.extend(route.entry.into_iter().chain(route.exit));
            if let Some(Trace::Reaches(path)) = trace(self, route, &Permit::of(route, must_set)) {
                passed.extend(path.spots(self).filter(|&(it, heading)| {
                    self.spots[it].is_presumed && self.spots[it].applies_to(heading)
                }));
            }
        }
        for (spot, _) in passed.into_iter().filter(|(spot, _)| !named.contains(spot)) {
            self.spots[spot].signal = Some(SignalType::Distant);
        }
    }
}

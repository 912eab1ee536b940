//! The controller as a function from one cycle's inputs to its outputs. A cycle is some events of the interpreter.

use std::collections::BTreeSet;

use super::interpreter::Locking;
use super::{ElementId, Event, RouteId, SectionId, SignalId, Station};

#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub request: BTreeSet<RouteId>,
    pub cancel: BTreeSet<RouteId>,
    /// Those that a train has passed since the last cycle.
    pub passed: BTreeSet<SignalId>,
    pub occupied: BTreeSet<SectionId>,
    /// The points that are detected reverse, and those that are not detected. The others are detected normal.
    pub reverse: BTreeSet<ElementId>,
    pub undetected: BTreeSet<ElementId>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    pub clear: BTreeSet<SignalId>,
    /// The points that are commanded reverse. The others are commanded normal.
    pub reverse: BTreeSet<ElementId>,
    pub set: BTreeSet<RouteId>,
    pub held: BTreeSet<SectionId>,
}

impl Outputs {
    pub fn of(station: &Station, locking: &Locking, cleared: &[(SignalId, RouteId)]) -> Self {
        Self {
            clear: cleared.iter().map(|&(signal, _)| signal).collect(),
            reverse: locking.reverse.clone(),
            set: locking.routes.keys().copied().collect(),
            held: locking.routes.iter().flat_map(|(&id, it)| it.held(&station.table[id])).copied().collect(),
        }
    }
}

#[derive(Default)]
pub struct Controller {
    /// From the first cycle on, in which the points are taken as they are detected.
    locking: Option<Locking>,
    cleared: Vec<(SignalId, RouteId)>,
}

impl Controller {
    pub fn step(&mut self, station: &Station, inputs: &Inputs) -> Outputs {
        let start = || Locking { reverse: inputs.reverse.clone(), ..Locking::default() };
        let (locking, is_occupied) =
            (self.locking.get_or_insert_with(start), |it| inputs.occupied.contains(&it));
        self.cleared
            .iter()
            .filter(|it| inputs.passed.contains(&it.0))
            .for_each(|&(_, route)| locking.pass(route));
        locking.moving = &(&locking.reverse ^ &inputs.reverse) | &inputs.undetected;
        for &route in &inputs.cancel {
            _ = locking.apply(station, Event::Cancel(route), is_occupied);
        }
        for (id, progress) in locking.routes.clone() {
            let route = &station.table[id];
            let held = progress.held(route);
            held.iter().all(|&section| locking.apply(station, Event::Free(id, section), is_occupied).is_ok());
            // A train in the last section may still need one of the route's signals.
            if progress.passed == route.signals.len() || !held.last().copied().is_some_and(is_occupied) {
                _ = locking.apply(station, Event::Release(id), is_occupied);
            }
        }
        for &route in &inputs.request {
            _ = locking.apply(station, Event::Grant(route), is_occupied);
        }
        self.cleared = locking.cleared(station, is_occupied);
        Outputs::of(station, locking, &self.cleared)
    }
}

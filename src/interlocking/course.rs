//! The way over the plan that a row of the table stands for.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Destination, Plan, Port, Route, SectionId, SignalId, Way};

/// From a route's first signal to where a train must stop.
#[derive(Clone, Debug)]
pub struct Course {
    /// At least one.
    pub ways: Vec<Way>,
    pub end: Destination,
    /// It passes all the route's signals, and ends where the route says.
    pub arrives: bool,
}

/// How far a course is from its row. The first field counts most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Deviation {
    ends_elsewhere: bool,
    contrary_points: usize,
    unlisted_sections: usize,
    length: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Reached {
    /// With the number of the route's signals that are behind.
    Port(Port, usize),
    Stop(Destination),
}

impl Course {
    /// The one that is most like the row, also against its points. There is none if the rails only go round.
    pub fn meant(plan: &Plan, route: &Route) -> Option<Self> {
        Self::nearest(plan, route, false)
    }

    /// The same among those that a train can take while the points lie as asked.
    pub fn taken(plan: &Plan, route: &Route) -> Option<Self> {
        Self::nearest(plan, route, true)
    }

    /// Dijkstra's algorithm.
    fn nearest(plan: &Plan, route: &Route, obeys_points: bool) -> Option<Self> {
        let start = Reached::Port(plan.signals[route.from()].port, 1);
        let mut waiting = BinaryHeap::from([Reverse((Deviation::default(), start, None))]);
        let (mut steps, mut seen) = (Vec::<(Way, Option<usize>)>::new(), FxHashSet::default());
        while let Some(Reverse((deviation, reached, last))) = waiting.pop() {
            let (port, passed) = match reached {
                _ if !seen.insert(reached) => continue,
                Reached::Port(port, passed) => (port, passed),
                Reached::Stop(end) => {
                    let back = std::iter::successors(last, |&at: &usize| steps[at].1).map(|at| steps[at].0);
                    let ways = back.collect_vec().into_iter().rev().collect();
                    return Some(Self { ways, end, arrives: !deviation.ends_elsewhere });
                }
            };
            for way in plan.ways(port) {
                let is_contrary = route.asks(port.element).is_some_and(|asked| way.needs != Some(asked));
                if is_contrary && obeys_points && plan.ways(port).count() > 1 {
                    continue;
                }
                let next = match (plan.beyond(way.exit), stop_after(plan, way)) {
                    (Some(next), None) => Reached::Port(next, passed),
                    (Some(next), Some(Destination::Signal(it))) if route.signals.get(passed) == Some(&it) => {
                        Reached::Port(next, passed + 1)
                    }
                    (_, stop) => Reached::Stop(stop.expect("the line ends here")),
                };
                let deviation = Deviation {
                    ends_elsewhere: matches!(next, Reached::Stop(it) if it != route.to || passed < route.signals.len()),
                    contrary_points: deviation.contrary_points + usize::from(is_contrary),
                    unlisted_sections: deviation.unlisted_sections
                        + usize::from(!route.clear.contains(&plan.section_of(port))),
                    length: deviation.length + 1,
                };
                waiting.push(Reverse((deviation, next, Some(steps.len()))));
                steps.push((way, last));
            }
        }
        None
    }

    /// Those that a train comes into, in order. That in which it starts is not among them.
    pub fn sections(&self, plan: &Plan) -> Vec<SectionId> {
        let start = plan.beyond(self.ways[0].entry).map(|port| plan.section_of(port));
        let sections = self.ways.iter().map(|way| plan.section_of(way.entry));
        sections.dedup().skip_while(|&section| Some(section) == start).collect()
    }
}

/// The signal or the end of the line at its exit.
pub fn stop_after(plan: &Plan, way: Way) -> Option<Destination> {
    match plan.beyond(way.exit) {
        Some(next) => plan.signal_at(next).map(Destination::Signal),
        None => Some(Destination::End(plan.joint_of(way.exit))),
    }
}

/// All the ways that a train can take from the signal before it meets another, however the points lie.
pub fn fan(plan: &Plan, signal: SignalId) -> BTreeSet<Way> {
    let (mut ways, mut waiting) = (BTreeSet::new(), vec![plan.signals[signal].port]);
    while let Some(port) = waiting.pop() {
        let onward = plan.ways(port).filter(|&way| ways.insert(way) && !plan.ends_at_a_stop(way));
        waiting.extend(onward.filter_map(|way| plan.beyond(way.exit)));
    }
    ways
}

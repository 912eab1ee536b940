//! The plan of an interlocking as a network, and a run into a hazard as a storyboard.

use index_vec::IndexVec;
use itertools::Itertools;

use super::{Highlights, Schematic};
use crate::draw::picture::{Mark, Picture};
use crate::interlocking::course::Course;
use crate::interlocking::run::Replay;
use crate::interlocking::{ElementId, Event, Kind, Plan, Port, Position, SignalId, State, Station, Way};
use crate::railway::{
    EndId, Heading, Identity, Join, ObjectId, Railway, SegmentId, Spot, SpotKind, Switch, SwitchKind,
};

/// A plan has no lengths. A track counts for so many legs of a point.
const TRACK: f64 = 4.0;

pub struct StationPlan<'s> {
    plan: &'s Plan,
    pub railway: Railway,
    /// A track is one segment. A point or a crossing has one for each side, which begins at its middle.
    segments: IndexVec<ElementId, Vec<SegmentId>>,
    elements: IndexVec<ElementId, ObjectId>,
    signals: IndexVec<SignalId, ObjectId>,
}

impl<'s> StationPlan<'s> {
    pub fn of(plan: &'s Plan) -> Self {
        let (network, table, names, segments, elements, signals) = Default::default();
        let mut this = Self { plan, railway: Railway { network, table, names }, segments, elements, signals };
        plan.elements.indices().for_each(|element| this.add(element));
        for joint in &plan.joints {
            match joint.ports[..] {
                [one, other] => {
                    let ends = [this.end(one), this.end(other)];
                    this.railway.network.add_join(Join::plain(ends));
                    if plan.section_of(one) != plan.section_of(other) {
                        this.spot("", SpotKind::Detector, one);
                    }
                }
                _ => _ = this.spot(&joint.name, SpotKind::OpenEnd, joint.ports[0]),
            }
        }
        for signal in &plan.signals {
            let object = this.spot(&signal.name, SpotKind::Signal, signal.port);
            this.signals.push(object);
        }
        this.railway.network.finish();
        this
    }

    fn object(&mut self, id: &str) -> ObjectId {
        self.railway.names.push(Identity { id: id.into(), name: None, line: 0 })
    }

    fn add(&mut self, id: ElementId) {
        let (plan, element) = (self.plan, &self.plan.elements[id]);
        let (object, network) = (self.object(&element.name), &mut self.railway.network);
        let lengths = if element.kind == Kind::Track { vec![TRACK] } else { vec![1.0; element.joints.len()] };
        let tracks =
            lengths.into_iter().map(|length| network.add_track(object, &[0.0, length], false)).collect_vec();
        let middles = tracks.into_iter().map(|track| network.tracks[track].ends[0]).collect_vec();
        self.elements.push(object);
        self.segments.push(middles.iter().map(|end| end.segment()).collect());
        let kind = match element.kind {
            Kind::Track => return,
            Kind::Point => SwitchKind::Point,
            Kind::Crossing => SwitchKind::Crossing,
            Kind::Slip => SwitchKind::Slip,
        };
        let switch = network
            .add_switch(Switch { legs: middles.iter().copied().collect(), ..Switch::new(object, kind) });
        let ways = (0..middles.len() as u8).flat_map(|side| plan.ways(Port { element: id, side }));
        for way in ways.filter(|way| way.entry < way.exit) {
            // Of the two normal ways through a slip, one is drawn level.
            let is_named = way.entry.side == 0 || way.needs == Some(Position::Reverse);
            let position = way.needs.filter(|_| is_named).map(|it| (switch, network.label(&it.to_string())));
            network.add_join(Join {
                position,
                ..Join::plain([way.entry, way.exit].map(|port| middles[usize::from(port.side)]))
            });
        }
    }

    fn end(&self, Port { element, side }: Port) -> EndId {
        match self.segments[element][..] {
            [track] => track.ends()[usize::from(side)],
            ref legs => legs[usize::from(side)].end(Heading::Up),
        }
    }

    /// It faces into the element.
    fn spot(&mut self, name: &str, kind: SpotKind, port: Port) -> ObjectId {
        let (object, end) = (self.object(name), self.end(port));
        let network = &mut self.railway.network;
        let place = network.place(end.segment(), Some(network.position_of(end)));
        network
            .spots
            .push(Spot { heading: Some(end.heading().reversed()), ..Spot::new(object, kind, Some(place)) });
        object
    }

    fn mark(&self, ports: impl IntoIterator<Item = Port>, mark: Mark, highlights: &mut Highlights) {
        ports.into_iter().for_each(|port| highlights.segment(&self.railway, self.end(port).segment(), mark));
    }

    fn lay(&self, point: ElementId, position: Position, highlights: &mut Highlights) {
        if self.plan.elements[point].kind == Kind::Point {
            let closed = self.segments[point][if position == Position::Normal { 2 } else { 1 }];
            highlights.closed.push(closed.end(Heading::Down));
        }
    }

    /// The way that the table's points give it, and the points that it sets.
    pub fn route(&self, route: &crate::interlocking::Route, highlights: &mut Highlights) {
        let ways = Course::taken(self.plan, route).into_iter().flat_map(|course| course.ways);
        self.mark(ways.flat_map(|Way { entry, exit, .. }| [entry, exit]), Mark::Route, highlights);
        highlights.objects.extend(route.signals.iter().map(|&signal| (self.signals[signal], Mark::Route)));
        for &(point, position) in &route.points {
            highlights.objects.insert(self.elements[point], Mark::Route);
            self.lay(point, position, highlights);
        }
    }

    fn state(&self, station: &Station, state: &State) -> Highlights {
        let (plan, mut highlights) = (self.plan, Highlights::default());
        for (&id, progress) in &state.locking.routes {
            let ways = Course::taken(plan, &station.table[id]).into_iter().flat_map(|course| course.ways);
            let freed = &station.table[id].clear[..progress.freed];
            let held = ways.filter(|way| !freed.contains(&plan.section_of(way.entry)));
            self.mark(held.flat_map(|way| [way.entry, way.exit]), Mark::Route, &mut highlights);
        }
        for &port in state.trains.iter().flatten() {
            let exit = state.way(plan, port).map(|way| way.exit);
            self.mark([port].into_iter().chain(exit), Mark::Train, &mut highlights);
        }
        plan.points().for_each(|point| self.lay(point, state.locking.position(point), &mut highlights));
        highlights
            .objects
            .extend(state.cleared(station).into_iter().map(|(it, _)| (self.signals[it], Mark::Route)));
        highlights
            .objects
            .extend(state.locking.moving.iter().map(|&point| (self.elements[point], Mark::Moving)));
        highlights
    }
}

/// A panel for the start, and one for each event.
pub fn storyboard(station: &Station, replay: &Replay) -> Picture {
    let plan = StationPlan::of(&station.plan);
    let mut frames = replay.states.iter().map(|state| plan.state(station, state)).collect_vec();
    if let Some((&Event::Front(_, into), last)) = replay.run.events.last().zip(frames.last_mut()) {
        last.objects.insert(plan.elements[into], Mark::Fault);
        plan.segments[into].iter().for_each(|&segment| last.segment(&plan.railway, segment, Mark::Fault));
    }
    let segments =
        frames.iter().rev().flat_map(|frame| frame.segments.iter().rev().copied()).unique().collect_vec();
    let schematic = Schematic::near(&plan.railway, &segments);
    let titles = ["At the start".into()].into_iter().chain(replay.story(station));
    let panels = titles.zip(&frames).map(|(title, frame)| schematic.panel(&title, frame));
    Picture::run(format!("A {}", replay.hazard.name()), panels.collect())
}

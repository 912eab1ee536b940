//! An RCSD layout as a railway.
//!
//! Each element is a track and a section. A segment is one piece, and any other has a stub for each of its ends. A
//! sensor is a detector that joins the element it leads out of to the one it leads into, in that direction only.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::model::{Instance, Model};
use crate::railway::*;

const ENTRIES: [&str; 4] = ["e1Entry", "e2Entry", "e3Entry", "e4Entry"];
const EXITS: [&str; 4] = ["e1Exit", "e2Exit", "e3Exit", "e4Exit"];

struct Builder<'a> {
    model: &'a Model<'a>,
    network: Network,
    table: Table,
    /// For each sensor, the end that a train leaves by and the one that it enters by.
    sensors: IndexMap<&'a str, [Option<EndId>; 2]>,
    /// By the numbers of their ids.
    detectors: FxHashMap<i64, (SpotId, &'a str)>,
    signals: FxHashMap<i64, SpotId>,
    points: FxHashMap<i64, SwitchId>,
    /// By sensor.
    signal_at: FxHashMap<&'a str, SpotId>,
}

pub fn railway(model: &Model) -> Railway {
    let (network, table, sensors, detectors, signals, points, signal_at) = Default::default();
    let mut builder = Builder { model, network, table, sensors, detectors, signals, points, signal_at };
    let objects =
        || model.objects.iter().enumerate().map(|(index, (&name, it))| (ObjectId::new(index), name, it));
    let of = |stereotype| objects().filter(move |(.., it)| it.stereotype == stereotype);
    objects().for_each(|(object, _, instance)| builder.element(object, instance));
    builder.join();
    of("Sensor").for_each(|(object, name, sensor)| builder.sensor(object, name, sensor));
    of("Signal").for_each(|(object, _, signal)| builder.signal(object, signal));
    let routes = of("Route")
        .zip(0..)
        .filter_map(|((.., it), index)| Some((it.own_id()?, DeclaredRouteId::new(index))));
    let routes = routes.collect();
    of("Route").for_each(|(object, _, route)| builder.route(object, route, &routes));
    let Builder { mut network, mut table, .. } = builder;
    network.lists_detectors = true;
    network.finish();
    table.can_state = Columns { sections: true, conflicts: true, ..Columns::default() };
    table.sets_trailing_switches = true;
    let names = objects().map(|(_, id, it)| Identity { id: id.into(), name: None, line: it.line }).collect();
    Railway { network, table, names }
}

impl<'a> Builder<'a> {
    fn element(&mut self, object: ObjectId, element: &Instance<'a>) {
        let (kind, turns): (_, &[[usize; 2]]) = match element.stereotype {
            "Segment" => (SwitchKind::Link, &[]),
            "Crossing" => (SwitchKind::Crossing, &[]),
            "SinglePoint" => (SwitchKind::Point, &[[0, 2]]),
            "SlipPoint" if element.value("slips") == Some("2") => (SwitchKind::Slip, &[[0, 3], [2, 1]]),
            "SlipPoint" => (SwitchKind::Slip, &[[0, 3]]),
            _ => return,
        };
        let track = self.network.add_track(object, &[0.0, 1.0], false);
        self.table.sections.push(DeclaredSection { object, limits: Vec::new(), track: Some(track) });
        let mut ends = self.network.tracks[track].ends.to_vec();
        if kind != SwitchKind::Link {
            ends.pop();
            for _ in 1..if kind == SwitchKind::Point { 3 } else { 4 } {
                ends.push(self.network.add_segment(track, [0.0, 1.0]).end(Heading::Down));
            }
            self.switch(
                Switch { legs: ends.iter().map(|end| end.opposite()).collect(), ..Switch::new(object, kind) },
                element,
                turns,
            );
        }
        for (index, &end) in ends.iter().enumerate() {
            for (side, property) in [EXITS[index], ENTRIES[index]].into_iter().enumerate() {
                element
                    .values(property)
                    .for_each(|sensor| self.sensors.entry(sensor).or_default()[side] = Some(end));
            }
        }
        let speed = element.value("limit").and_then(|limit| limit.parse().ok());
        self.network.speed_limits.extend(speed.map(|speed| SpeedLimit {
            track,
            range: [0.0, 1.0],
            heading: None,
            speed,
        }));
    }

    fn switch(&mut self, mut switch: Switch, element: &Instance, turns: &[[usize; 2]]) {
        let id = self.network.switches.next_idx();
        let turning =
            ["plus", "minus"].into_iter().filter_map(|it| element.value(it)).find(|&it| it != "STRAIGHT");
        let straight = [[0, 1], [2, 3]].into_iter().filter(|way| way[1] < switch.legs.len()).collect_vec();
        let ways = straight.into_iter().map(|way| (way, "STRAIGHT"));
        for ([a, b], word) in ways.chain(turns.iter().map(|&way| (way, turning.unwrap_or("turning")))) {
            let is_open =
                |from: usize, to: usize| element.value(ENTRIES[from]).and(element.value(EXITS[to])).is_some();
            let position = (switch.kind != SwitchKind::Crossing).then(|| (id, self.network.label(word)));
            let way = Join {
                ends: [switch.legs[a], switch.legs[b]],
                passable: [is_open(a, b), is_open(b, a)],
                position,
            };
            let join = self.network.add_join(way);
            switch.branches.extend(position.map(|(_, label)| (label, join)));
        }
        // The two tracks of a crossing touch, though no train passes from one to the other.
        if switch.kind == SwitchKind::Crossing {
            self.network
                .add_join(Join { passable: [false; 2], ..Join::plain([switch.legs[0], switch.legs[2]]) });
        }
        self.network.add_switch(switch);
        self.points.extend(element.own_id().map(|number| (number, id)));
    }

    fn join(&mut self) {
        for [from, to] in self.sensors.values().filter_map(|&[from, to]| Some([from?, to?])) {
            match self.network.ends[from]
                .joins
                .iter()
                .find(|&&join| self.network.joins[join].ends == [to, from])
            {
                Some(&back) => self.network.joins[back].passable = [true; 2],
                None => {
                    _ = self.network.add_join(Join { passable: [true, false], ..Join::plain([from, to]) })
                }
            }
        }
    }

    /// What stands at a sensor. The two sensors of one joint are on the same side of it.
    fn spot(&mut self, object: ObjectId, kind: SpotKind, sensor: Option<&str>) -> SpotId {
        let [from, to] = sensor.and_then(|sensor| self.sensors.get(sensor)).copied().unwrap_or_default();
        let end = from.into_iter().chain(to).min();
        let place = end.map(|end| self.network.place(end.segment(), Some(self.network.position_of(end))));
        let heading = end.map(|end| if Some(end) == from { end.heading() } else { end.heading().reversed() });
        self.network.spots.push(Spot { heading, ..Spot::new(object, kind, place) })
    }

    fn sensor(&mut self, object: ObjectId, name: &'a str, sensor: &Instance) {
        let spot = self.spot(object, SpotKind::Detector, Some(name));
        self.detectors.extend(sensor.own_id().map(|number| (number, (spot, name))));
        match self.sensors.get(name) {
            Some(&[Some(edge), None]) => self.network.ends[edge].closer = Some(object),
            Some(&[None, Some(edge)]) => _ = self.network.ends[edge].closer.get_or_insert(object),
            _ => {}
        }
    }

    fn signal(&mut self, object: ObjectId, signal: &Instance<'a>) {
        let spot = self.spot(object, SpotKind::Signal, signal.value("sensor"));
        self.signal_at.extend(signal.value("sensor").map(|sensor| (sensor, spot)));
        self.signals.extend(signal.own_id().map(|number| (number, spot)));
    }

    fn route(&mut self, object: ObjectId, written: &Instance<'a>, routes: &FxHashMap<i64, DeclaredRouteId>) {
        let (network, mut route) = (&mut self.network, DeclaredRoute::new(object));
        let sensors =
            written.ids("routeDefinition").filter_map(|id| self.detectors.get(&id).copied()).collect_vec();
        let ids =
            |property, id| self.model.linked(written, property).into_iter().flat_map(move |it| it.ids(id));
        route.entry = ids("signalSetting", "signalId").find_map(|id| self.signals.get(&id).copied());
        route.exit = sensors.last().map(|&(last, name)| self.signal_at.get(name).copied().unwrap_or(last));
        route.listed = sensors.iter().map(|&(spot, _)| network.spots[spot].object).collect();
        let entered = sensors.iter().dropping_back(1).filter_map(|(_, name)| self.sensors.get(name)?[1]);
        route.sections = entered.map(|end| DeclaredSectionId::new(network.track_of(end).index())).collect();
        route.conflicts =
            ids("routeConflict", "routeId").filter_map(|id| routes.get(&id).copied()).unique().collect();
        for setting in self.model.linked(written, "pointPos") {
            let switch = setting.ids("pointId").find_map(|id| self.points.get(&id).copied());
            let Some((switch, word)) = switch.zip(setting.value("pointState")) else { continue };
            let position = network.label(word);
            let others = network.switches[switch].branches.iter().filter(|branch| branch.0 != position);
            route.settings.push(Setting {
                switch,
                position,
                closes: others.map(|it| it.1).collect(),
                line: setting.line,
            });
        }
        self.table.routes.push(route);
    }
}

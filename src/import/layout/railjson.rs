//! Reads OSRD's RailJSON, from version 2 on.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::objects::{BATCH, Objects, Scope, Via};
use super::railjson_schema::{self as schema, Id, Infra};
use crate::import::facts::fact;
use crate::railway::*;
use crate::text::{Diagnostic, Source};

const WAYPOINTS: [&str; 2] = ["detector", "buffer stop"];

/// The types that need no declaration: name, ports, and the ways that each group opens.
type BuiltIn = (&'static str, &'static [&'static str], &'static [(&'static str, [&'static str; 2])]);
const CROSSWISE: &[&str] = &["A1", "B1", "A2", "B2"];
const BUILT_IN: [BuiltIn; 5] = [
    ("link", &["A", "B"], &[("STATIC", ["A", "B"])]),
    ("point_switch", &["A", "B1", "B2"], &[("A_B1", ["A", "B1"]), ("A_B2", ["A", "B2"])]),
    ("crossing", CROSSWISE, &[("STATIC", ["A1", "B1"]), ("STATIC", ["A2", "B2"])]),
    (
        "single_slip_switch",
        CROSSWISE,
        &[("STATIC", ["A1", "B1"]), ("STATIC", ["A2", "B2"]), ("A1_B2", ["A1", "B2"])],
    ),
    (
        "double_slip_switch",
        CROSSWISE,
        &[("A1_B1", ["A1", "B1"]), ("A1_B2", ["A1", "B2"]), ("A2_B1", ["A2", "B1"]), ("A2_B2", ["A2", "B2"])],
    ),
];

#[derive(Default)]
struct SwitchType<'a> {
    ports: Vec<&'a str>,
    ways: Vec<(&'a str, [&'a str; 2])>,
    groups: Vec<&'a str>,
}

struct Reader<'a> {
    source: &'a Source,
    objects: &'a mut Objects,
    network: Network,
    table: Table,
    vias: FxHashMap<&'static str, Via>,
    /// The objects of the other tracks follow it.
    first_track: ObjectId,
    spots: FxHashMap<ObjectId, SpotId>,
    switches: FxHashMap<ObjectId, (SwitchId, Option<ObjectId>)>,
    types: FxHashMap<ObjectId, SwitchType<'a>>,
}

/// Also gives the format's name and version.
pub fn read(source: &Arc<Source>, objects: &mut Objects) -> Result<(Network, Table, String), Diagnostic> {
    let (infra, keys) = schema::parse(source)?;
    let table = Table { sets_trailing_switches: true, ..Table::default() };
    let (network, vias, spots, switches, types) = Default::default();
    let first_track = objects.all.next_idx();
    let mut reader = Reader { source, objects, network, table, vias, first_track, spots, switches, types };
    reader.read(&infra);
    keys.iter().for_each(|key| reader.key(key));
    Ok((
        reader.network,
        reader.table,
        format!("RailJSON {}", infra.version.as_deref().unwrap_or("")).trim().into(),
    ))
}

impl<'a> Reader<'a> {
    fn read(&mut self, infra: &'a Infra<'a>) {
        let tracks = self.declare(infra.track_sections.iter().map(|track| &track.id), "track section");
        let switches = self.declare(infra.switches.iter().map(|switch| &switch.id), "switch");
        let links = self.declare(infra.track_section_links.iter().map(|link| &link.id), "track section link");
        let routes = self.declare(infra.routes.iter().flatten().map(|route| &route.id), "route");
        let spots = [
            (&infra.signals, "signal", SpotKind::Signal),
            (&infra.detectors, "detector", SpotKind::Detector),
            (&infra.buffer_stops, "buffer stop", SpotKind::BufferStop),
        ]
        .map(|(list, noun, kind)| (self.declare(list.iter().map(|spot| &spot.id), noun), list, kind));
        let areas = [
            (&infra.operational_points, "operational point"),
            (&infra.speed_sections, "speed section"),
            (&infra.electrifications, "electrification"),
            (&infra.catenaries, "catenary"),
            (&infra.neutral_sections, "neutral section"),
            (&infra.dead_sections, "dead section"),
            (&infra.level_crossings, "level crossing"),
        ]
        .map(|(list, noun)| (self.declare(list.iter().map(|area| &area.id), noun), list, noun));
        self.switch_types(infra);

        tracks.into_iter().zip(&infra.track_sections).for_each(|(object, track)| self.track(object, track));
        switches.into_iter().zip(&infra.switches).for_each(|(object, switch)| self.switch(object, switch));
        links.into_iter().zip(&infra.track_section_links).for_each(|(object, link)| self.link(object, link));
        for (objects, list, kind) in spots {
            objects.into_iter().zip(list).for_each(|(object, spot)| self.spot(object, kind, spot));
        }
        for (objects, list, noun) in areas {
            let is_station = noun == "operational point";
            objects.into_iter().zip(list).for_each(|(object, area)| self.area(object, area, is_station));
        }
        routes
            .into_iter()
            .zip(infra.routes.iter().flatten())
            .for_each(|(object, route)| self.route(object, route));
        if infra.routes.as_ref().is_some_and(Vec::is_empty) {
            let line = self.source.line_at(self.source.text.find("\"routes\"").unwrap_or(0)) as u32;
            let list = self.objects.facts.new_node("routes");
            fact!(self.objects.facts, line, EmptyRouteList(list));
        }
    }

    /// Any other key is a tool's own, or of another version, unless it is nearly one that is read.
    fn key(&mut self, key: &Id) {
        let plain = |word: &str| word.to_lowercase().replace(['_', '-', ' '], "");
        let meant = schema::KEYS.iter().find(|known| strsim::osa_distance(&plain(known), &plain(key)) <= 2);
        if let Some(&meant) = meant.filter(|_| !schema::KEYS.contains(&&**key)) {
            let (line, list) = (self.line(key), format!("the list \"{}\"", &**key));
            let meant = format!("\"{meant}\"");
            let object = self.objects.make_up(key, "list", line);
            fact!(self.objects.facts, line, unread(self.objects.all[object].node, &*list, &*meant));
        }
    }

    fn line(&self, id: &Id) -> u32 {
        self.source.line_at(id.offset_in(&self.source.text)) as u32
    }

    fn declare<'i>(&mut self, ids: impl Iterator<Item = &'i Id<'i>>, noun: &str) -> Vec<ObjectId> {
        let mut objects = Vec::new();
        for batch in ids.collect_vec().chunks(BATCH) {
            self.objects.foresee(batch.iter().map(|&id| &**id));
            objects.extend(batch.iter().map(|id| self.objects.declare(id, noun, self.line(id), Scope::Kind)));
        }
        objects
    }

    fn refer(&mut self, from: ObjectId, field: &'static str, kinds: &[&str], id: &Id) -> Option<ObjectId> {
        let line = self.line(id);
        let via = self.vias.entry(field).or_insert_with(|| self.objects.via(field, kinds));
        self.objects.refer(from, via, id, line)
    }

    fn track_named(&mut self, from: ObjectId, id: &Id) -> Option<TrackId> {
        let object = self.refer(from, "track", &["track section"], id)?;
        Some(TrackId::new(object.index() - self.first_track.index()))
    }

    fn switch_types(&mut self, infra: &'a Infra<'a>) {
        let declared = || infra.switch_types.iter().chain(&infra.extended_switch_types);
        for (object, declared) in
            self.declare(declared().map(|each| &each.id), "switch type").into_iter().zip(declared())
        {
            let ports: Vec<&str> = declared.ports.iter().map(|port| &**port).collect();
            let mut ways = Vec::new();
            for (group, way) in
                declared.groups.iter().flat_map(|(group, ways)| ways.iter().map(move |way| (group, way)))
            {
                for port in [&way.src, &way.dst].into_iter().filter(|&port| !ports.contains(&&**port)) {
                    self.objects.malformed(object, "port", port, &one_of(&ports), self.line(port));
                }
                ways.push((&**group, [&*way.src, &*way.dst]));
            }
            let groups = declared.groups.iter().map(|(group, _)| &**group).collect();
            self.types.insert(object, SwitchType { ports, ways, groups });
        }
        for (name, ports, ways) in BUILT_IN {
            if self.objects.find(name, &["switch type"]).is_none() {
                let object = self.objects.declare(name, "switch type", 0, Scope::Kind);
                let groups = ways.iter().map(|&(group, _)| group).dedup().collect();
                self.types.insert(object, SwitchType { ports: ports.into(), ways: ways.into(), groups });
            }
        }
    }

    fn track(&mut self, object: ObjectId, track: &schema::Track) {
        // Without a length, the far end is beyond everything on the track.
        let length = track.length.filter(|&length| length >= 0.0);
        let id = self.network.add_track(object, &[0.0, length.unwrap_or(1e12)], length.is_some());
        self.objects.call(object, track.extensions.label());
        if self.objects.all[object].is_ambiguous {
            self.network.doubt_ends(id, object);
        }
        let Some(length) = track.length else { return };
        self.objects.extends(object, 0.0, length);
        let lists = [
            ("slope", &track.slopes),
            ("curve", &track.curves),
            ("loading gauge", &track.loading_gauge_limits),
        ];
        let ranges = lists
            .into_iter()
            .flat_map(|(noun, list)| (1..).zip(list.iter().flatten()).map(move |it| (noun, it)));
        let (line, mut sound) = (self.objects.all[object].line, SmallVec::<[f64; 8]>::new());
        for (noun, (number, range)) in ranges {
            let ends = [range.begin, range.end].into_iter().flatten();
            let backwards = range.begin.zip(range.end).filter(|(begin, end)| begin > end);
            if backwards.is_none() && ends.clone().all(|end| (0.0..=length).contains(&end)) {
                sound.extend(ends);
                continue;
            }
            // Only one at fault needs a name.
            let own = self.objects.make_up(&format!("{noun} {number} of {}", &*track.id), noun, line);
            ends.for_each(|end| self.objects.lies(own, object, end, line));
            backwards.into_iter().for_each(|ends| self.objects.runs_backwards(own, ends.into(), line));
        }
        for position in sound.into_iter().minmax().into_option().into_iter().flat_map(|(a, b)| [a, b]).dedup()
        {
            self.objects.lies(object, object, position, line);
        }
    }

    fn end(&mut self, owner: ObjectId, port: &schema::Port) -> Option<EndId> {
        let track = self.track_named(owner, &port.track);
        let side = ["BEGIN", "END"].iter().position(|&side| side == &*port.endpoint);
        if side.is_none() {
            self.objects.malformed(
                owner,
                "endpoint",
                &port.endpoint,
                "BEGIN or END",
                self.line(&port.endpoint),
            );
        }
        let end = track.zip(side).map(|(track, side)| self.network.tracks[track].ends[side]);
        match end {
            Some(end) => drop(self.network.ends[end].closer.get_or_insert(owner)),
            None => self.objects.strays(owner),
        }
        end
    }

    fn switch(&mut self, object: ObjectId, switch: &schema::Switch) {
        let type_object = self.refer(object, "switch_type", &["switch type"], &switch.switch_type);
        self.objects.call(object, switch.extensions.label());
        let mut ports = SmallVec::<[(&str, EndId); 4]>::new();
        for (name, port) in switch.ports.iter() {
            let Some(end) = self.end(object, port) else { continue };
            if !self.network.ends[end].switches.is_empty() || ports.iter().any(|&(_, other)| other == end) {
                fact!(self.objects.facts, self.line(name), Stray(self.objects.all[object].node));
            }
            ports.push((name, end));
        }
        let unknown = SwitchType::default();
        let switch_type = type_object.map_or(&unknown, |object| &self.types[&object]);
        let is_movable = switch_type.groups.len() > 1;
        let kind = match switch_type.ports.len().max(switch.ports.len() * usize::from(type_object.is_none()))
        {
            0..=2 => SwitchKind::Link,
            3 => SwitchKind::Point,
            _ if is_movable => SwitchKind::Slip,
            _ => SwitchKind::Crossing,
        };
        if type_object.is_none_or(|type_object| self.objects.is_incomplete(type_object)) {
            self.objects.give_up(object);
        } else {
            for (name, _) in switch.ports.iter().filter(|(name, _)| !switch_type.ports.contains(&&**name)) {
                self.objects.malformed(object, "port", name, &one_of(&switch_type.ports), self.line(name));
            }
            for _ in switch.ports.len()..switch_type.ports.len() {
                fact!(self.objects.facts, self.line(&switch.id), Stray(self.objects.all[object].node));
            }
        }
        let (id, legs) = (self.network.switches.next_idx(), ports.iter().map(|&(_, end)| end).collect());
        let mut new =
            Switch { legs, legs_wanted: Some(switch_type.ports.len()), ..Switch::new(object, kind) };
        let end_at = |port: &str| ports.iter().find(|&&(name, _)| name == port).map(|&(_, end)| end);
        for &(group, [a, b]) in &switch_type.ways {
            let Some((a, b)) = end_at(a).zip(end_at(b)) else { continue };
            let group = self.network.label(group);
            let position = is_movable.then_some((id, group));
            new.branches.push((group, self.network.add_join(Join { position, ..Join::plain([a, b]) })));
        }
        // The two tracks of a crossing touch, though no train passes from one to the other.
        if kind == SwitchKind::Crossing || new.branches.len() + 1 < new.legs.len() {
            for (&a, &b) in new.legs.iter().tuple_windows() {
                self.network.add_join(Join { passable: [false; 2], ..Join::plain([a, b]) });
            }
        }
        self.switches.insert(object, (self.network.add_switch(new), type_object));
    }

    fn link(&mut self, object: ObjectId, link: &schema::Link) {
        let [Some(a), Some(b)] = [&link.src, &link.dst].map(|port| self.end(object, port)) else { return };
        // Old files repeat each way through a switch as a link.
        let ends = &self.network.ends;
        let in_switch = ends[a].switches.iter().any(|switch| ends[b].switches.contains(switch));
        if !in_switch {
            self.network.add_join(Join::plain([a, b]));
        }
    }

    fn place(&mut self, object: ObjectId, track: &Id, position: Option<f64>) -> Option<Place> {
        let (line, track) = (self.line(track), self.track_named(object, track)?);
        let Track { object: track, ends, .. } = self.network.tracks[track];
        position.into_iter().for_each(|position| self.objects.lies(object, track, position, line));
        Some(self.network.place(ends[0].segment(), position))
    }

    fn heading(&mut self, object: ObjectId, field: &str, direction: Option<&Id>) -> Option<Heading> {
        match &**direction? {
            "START_TO_STOP" => return Some(Heading::Up),
            "STOP_TO_START" => return Some(Heading::Down),
            "BOTH" => {}
            other => self.objects.malformed(
                object,
                field,
                other,
                "START_TO_STOP or STOP_TO_START",
                self.line(direction?),
            ),
        }
        None
    }

    fn spot(&mut self, object: ObjectId, kind: SpotKind, spot: &schema::Spot) {
        let place = spot.track.as_ref().and_then(|track| self.place(object, track, spot.position));
        match (&spot.track, spot.position) {
            (None, _) => self.objects.lacks(object, "track", self.line(&spot.id)),
            (_, None) => self.objects.lacks(object, "position", self.line(&spot.id)),
            _ => {}
        }
        match place {
            None if kind == SpotKind::BufferStop => self.objects.strays(object),
            None => self.objects.give_up(object),
            Some(_) => {}
        }
        if let Some(id) = spot.linked_detector.as_ref().filter(|id| !id.is_empty())
            && let Some(detector) = self.refer(object, "linked_detector", &["detector"], id)
        {
            let [signal, detector] = [object, detector].map(|each| self.objects.all[each].node);
            fact!(self.objects.facts, self.line(id), linked_detector(signal, detector));
        }
        let heading = self.heading(object, "direction", spot.direction.as_ref());
        if kind == SpotKind::Signal && spot.direction.is_none() {
            self.objects.lacks(object, "direction", self.line(&spot.id));
        }
        for condition in spot.logical_signals.iter().flat_map(|logical| &logical.conditional_parameters) {
            condition.on_route.iter().for_each(|route| _ = self.refer(object, "on_route", &["route"], route));
        }
        self.objects.call(object, spot.extensions.label());
        // By the convention of OSRD, routes run between the signals that a train may never pass at stop.
        let mut passable = spot.logical_signals.iter().filter_map(|logical| logical.settings.is_passable());
        let is_block = passable.next() == Some(true) && passable.all(|is_passable| is_passable);
        let signal = if is_block { SignalType::Block } else { SignalType::Combined };
        let signal = (kind == SpotKind::Signal).then_some(signal);
        self.spots.insert(
            object,
            self.network.spots.push(Spot { heading, signal, ..Spot::new(object, kind, place) }),
        );
    }

    fn area(&mut self, object: ObjectId, area: &schema::Area, is_station: bool) {
        if area.parts.is_empty() && area.track_ranges.is_empty() {
            self.objects.is_nowhere(object);
        }
        area.on_routes
            .iter()
            .flatten()
            .for_each(|route| _ = self.refer(object, "on_routes", &["route"], route));
        for part in [&area.parts, &area.track_ranges, &area.announcement_track_ranges].into_iter().flatten() {
            let place = self.place(object, &part.track, part.position.or(part.begin));
            if let Some(ends) = part.begin.zip(part.end).filter(|(begin, end)| begin > end) {
                self.objects.runs_backwards(object, ends.into(), self.line(&part.track));
            }
            if let Some((place, end)) = place.zip(part.end) {
                let track = self.network.tracks[self.network.segments[place.segment].track].object;
                self.objects.lies(object, track, end, self.line(&part.track));
            }
            if let (Some(place), Some(end), Some(speed), None | Some([])) =
                (place, part.end, area.speed_limit, area.on_routes.as_deref())
            {
                let heading =
                    self.heading(object, "applicable_directions", part.applicable_directions.as_ref());
                let (track, range) = (self.network.segments[place.segment].track, [place.position, end]);
                self.network.speed_limits.push(SpeedLimit { track, range, heading, speed: 3.6 * speed });
            }
            if is_station && area.is_passenger_station != Some(false) && place.is_some() {
                self.network.spots.push(Spot::new(object, SpotKind::Platform, place));
            }
        }
    }

    fn waypoint(&mut self, route: ObjectId, fields: [&'static str; 3], id: Option<&Id>) -> Option<SpotId> {
        let Some(id) = id else {
            self.objects.lacks(route, fields[0], self.objects.all[route].line);
            return None;
        };
        let object = match id.kind.as_deref() {
            Some("Detector") => self.refer(route, fields[1], &WAYPOINTS[..1], id),
            Some("BufferStop") => self.refer(route, fields[2], &WAYPOINTS[1..], id),
            Some(other) => {
                self.objects.malformed(route, "type", other, "Detector or BufferStop", self.line(id));
                None
            }
            None => self.refer(route, fields[0], &WAYPOINTS, id),
        };
        if object.is_none() {
            self.objects.give_up(route);
        }
        object.map(|object| self.spots[&object])
    }

    fn route(&mut self, object: ObjectId, written: &schema::Route) {
        let entry = ["entry_point", "entry_point of type Detector", "entry_point of type BufferStop"];
        let exit = ["exit_point", "exit_point of type Detector", "exit_point of type BufferStop"];
        let first_direction = written.path.first().and_then(|range| range.direction.as_ref());
        let direction = written.entry_point_direction.as_ref().or(first_direction);
        let mut route = DeclaredRoute {
            entry: self.waypoint(object, entry, written.entry_point.as_ref()),
            exit: self.waypoint(object, exit, written.exit_point.as_ref()),
            heading: self.heading(object, "entry_point_direction", direction),
            ..DeclaredRoute::new(object)
        };
        for detector in &written.release_detectors {
            route.listed.extend(self.refer(object, "release_detectors", &["detector"], detector));
        }
        route.tracks.extend(written.path.iter().filter_map(|range| self.track_named(object, &range.track)));
        let settings = written.switches_directions.iter();
        route.settings.extend(settings.filter_map(|(switch, group)| self.setting(object, switch, group)));
        if route.tracks.len() < written.path.len() || route.settings.len() < written.switches_directions.len()
        {
            self.objects.give_up(object);
        }
        self.table.routes.push(route);
    }

    fn setting(&mut self, route: ObjectId, switch: &Id, group: &Id) -> Option<Setting> {
        let object = self.refer(route, "switches_directions", &["switch"], switch)?;
        let ((id, type_object), line) = (self.switches[&object], self.line(switch));
        let groups = &self.types[&type_object?].groups;
        if !groups.contains(&&**group) {
            self.objects.malformed(
                route,
                &format!("position for {}", &**switch),
                group,
                &one_of(groups),
                line,
            );
            return None;
        }
        let position = self.network.label(group);
        let others = self.network.switches[id].branches.iter().filter(|&&(other, _)| other != position);
        Some(Setting { switch: id, position, closes: others.map(|&(_, join)| join).collect(), line })
    }
}

fn one_of(names: &[&str]) -> String {
    names.join(" or ")
}

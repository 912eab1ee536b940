//! railML 2: switches lie anywhere on a track, and `<connection>`s name each other.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::file::{File, References};
use crate::import::facts::fact;
use crate::import::layout::network::*;
use crate::import::layout::objects::ObjectId;
use crate::import::layout::xml::Element;

const SWITCHES: &[&str] = &["switch", "crossing"];

pub const REFERENCES: References = &[
    ("connection@ref", &["connection"]),
    ("trackRef@ref", &["track"]),
    ("ocpRef@ref", &["ocp"]),
    ("macroscopicNode@ocpRef", &["ocp"]),
    ("crossSection@ocpRef", &["ocp"]),
    ("platformEdge@ocpRef", &["ocp"]),
    ("signal@controllerRef", &["controller"]),
    ("switch@controllerRef", &["controller"]),
    ("switchAndPosition@switchRef", &["switch", "crossing", "derailer"]),
    ("route@entryRef", WAYPOINTS),
    ("route@exitRef", WAYPOINTS),
];

const WAYPOINTS: &[&str] = &[
    "signal",
    "bufferStop",
    "openEnd",
    "trainDetector",
    "trackCircuitBorder",
    "stopPost",
    "border",
    "derailer",
];

struct Reader<'a> {
    file: File<'a>,
    network: Network,
    /// Every `<connection>` of the topology, with the end that it stands for.
    connections: Vec<(Element<'a>, EndId)>,
    /// By element.
    spots: FxHashMap<usize, SpotId>,
    /// By element, each with the way straight along its track.
    switches: FxHashMap<usize, (SwitchId, JoinId)>,
    /// By the id of the station.
    stations: FxHashMap<&'a str, TrackId>,
}

pub fn read(file: File) -> Network {
    let (network, connections, spots, switches, stations) = Default::default();
    let mut reader = Reader { file, network, connections, spots, switches, stations };
    reader.file.listed("tracks", "track").into_iter().for_each(|track| reader.track(track));
    reader.connect();
    reader.file.listed("routes", "route").into_iter().for_each(|route| reader.route(route));
    reader.network
}

impl<'a> Reader<'a> {
    fn track(&mut self, track: Element<'a>) {
        let object = self.file.object(track);
        let topology = self.file.required_child(object, track, "trackTopology");
        let tips = ["trackBegin", "trackEnd"].map(|tip| self.file.required_child(object, topology?, tip));
        let [begin, end] = tips.map(|tip| self.file.number(object, tip?, "pos"));
        if let Some((begin, end)) = begin.zip(end) {
            self.file.objects.extends(object, begin, end);
        }
        let is_tip = |element: &Element| matches!(element.name(), "trackBegin" | "trackEnd");
        let mut things = Vec::new();
        for element in track.descendants().filter(|element| !is_tip(element)) {
            let position = element.attribute("pos").and_then(|_| {
                let thing = self.file.object(element);
                let position = self.file.number(thing, element, "pos")?;
                self.file.objects.lies(thing, object, position, element.line());
                Some(position)
            });
            if SWITCHES.contains(&element.name())
                || (spot_kind(element).is_some() && !is_tip(&element.parent()))
            {
                things.push((element, position));
            }
        }
        let begin = begin.unwrap_or(0.0);
        let beyond_all = || things.iter().filter_map(|thing| thing.1).fold(begin, f64::max) + 1.0;
        let end = end.filter(|&end| end >= begin).unwrap_or_else(beyond_all);
        let (switches, spots): (Vec<_>, Vec<_>) =
            things.into_iter().partition(|(element, _)| SWITCHES.contains(&element.name()));

        let within = |position: Option<f64>| position.map_or(begin.midpoint(end), |at| at.clamp(begin, end));
        let switches = switches.into_iter().map(|(switch, position)| (switch, within(position)));
        let switches = switches.sorted_by(|a, b| a.1.total_cmp(&b.1)).collect_vec();
        let id = self.network.tracks.next_idx();
        let cuts = itertools::chain!([begin], switches.iter().map(|switch| switch.1), [end]);
        let sections =
            cuts.tuple_windows().map(|(from, to)| self.network.add_section(id, [from, to])).collect_vec();
        let ends = [sections[0].end(Heading::Down), sections[sections.len() - 1].end(Heading::Up)];
        self.network.tracks.push(Track { object, ends });
        for (tip, end) in tips.into_iter().zip(ends) {
            match tip {
                Some(tip) => self.tip(tip, end),
                None => self.network.ends[end].closer = Some(object),
            }
        }
        for (index, &(switch, position)) in switches.iter().enumerate() {
            self.switch(
                switch,
                position,
                [sections[index].end(Heading::Up), sections[index + 1].end(Heading::Down)],
            );
        }
        spots.into_iter().for_each(|(spot, position)| self.spot(spot, position, &sections));
    }

    fn tip(&mut self, tip: Element<'a>, end: EndId) {
        let track = self.network.track_of(end);
        for element in tip.children() {
            let kind = match element.name() {
                "connection" => None,
                "bufferStop" => Some(SpotKind::BufferStop),
                "openEnd" | "macroscopicNode" => Some(SpotKind::OpenEnd),
                _ => continue,
            };
            let object = self.file.object(element);
            self.network.ends[end].closer = Some(object);
            let place = self.network.place(end.section(), Some(self.network.position_of(end)));
            match kind {
                Some(kind) => self.add_spot(element, Spot::new(object, kind, Some(place))),
                None => self.connections.push((element, end)),
            }
            if let Some(station) = element.attribute("ocpRef") {
                self.network.neighbours.push([track, *self.stations.entry(station).or_insert(track)]);
            }
        }
    }

    /// `through` are the ends of its own track that meet in it, the lower first.
    fn switch(&mut self, element: Element<'a>, position: f64, through: [EndId; 2]) {
        let (object, id) = (self.file.object(element), self.network.switches.next_idx());
        self.file.required(object, element, "pos");
        let (kind, slips) = match (element.name(), element.attribute("type")) {
            ("switch", _) => (SwitchKind::Point, 0),
            (_, Some("simpleSwitchCrossing" | "singleSwitchCrossing")) => (SwitchKind::Slip, 1),
            (_, Some("doubleSwitchCrossing")) => (SwitchKind::Slip, 2),
            _ => (SwitchKind::Crossing, 0),
        };
        // Each connection gets a section of no length, so that two switches can be joined directly.
        let mut sides = SmallVec::<[(Element, EndId, Heading); 2]>::new();
        for connection in element.all("connection") {
            let [near, far] =
                self.network.add_section(self.network.track_of(through[0]), [position; 2]).ends();
            self.connections.push((connection, far));
            let partner =
                self.file.target(connection, "ref", &["connection"]).map(|partner| partner.parent().name());
            let heading = match (connection.attribute("orientation"), sides.first()) {
                (Some("outgoing"), _) => Heading::Up,
                (Some("incoming"), _) => Heading::Down,
                (_, Some(&(_, _, first))) => {
                    if kind == SwitchKind::Point {
                        first
                    } else {
                        first.reversed()
                    }
                }
                _ if partner == Some("trackEnd") => Heading::Down,
                _ => Heading::Up,
            };
            sides.push((connection, near, heading));
        }
        let twin = self.twin(element);
        let is_spent =
            through.map(|end| self.spend_stub(end, object, kind == SwitchKind::Point && sides.len() > 1));
        let own_legs =
            through.into_iter().zip(is_spent).filter(|(_, is_spent)| !is_spent).map(|(end, _)| end);
        let mut switch = Switch::new(object, kind);
        switch.legs = own_legs.chain(sides.iter().map(|side| side.1)).collect();
        let is_three_way = sides.len() == 2 && sides[0].2 == sides[1].2 && switch.legs.len() == 4;
        switch.legs_wanted =
            twin.is_none().then_some(if kind == SwitchKind::Point && !is_three_way { 3 } else { 4 });

        let mut way = |ends, course: Option<&str>, passable: bool| {
            let label = course.filter(|_| kind == SwitchKind::Point && passable);
            let position = label.map(|label| (id, self.file.objects.facts.text(label)));
            let join = self.network.add_join(Join { ends, passable: [passable; 2], position });
            switch.branches.extend(position.map(|(_, label)| (label, join)));
            join
        };
        let has_straight = sides.iter().any(|side| side.0.attribute("course") == Some("straight"));
        let course = element.attribute("trackContinueCourse").or((!has_straight).then_some("straight"));
        let straight = way(through, course, is_spent == [false; 2]);
        for (index, &(connection, near, heading)) in sides.iter().enumerate() {
            // The file does not say which way a single slip turns, so the first connection is taken.
            let turns = kind == SwitchKind::Point || index < slips;
            let from = usize::from(heading == Heading::Down);
            way([through[from], near], connection.attribute("course"), turns && !is_spent[from]);
        }
        for [a, b] in sides.iter().take(MAX_LEGS).array_combinations().filter(|[a, b]| a.2 != b.2) {
            way([a.1, b.1], None, kind != SwitchKind::Point || is_spent.contains(&true));
        }
        if let Some(twin) = twin {
            // Neither shows the whole.
            switch.legs.truncate(2);
            switch.twin = self.switches.get(&twin).map(|&(twin, _)| twin);
        }
        self.switches.insert(element.index, (self.network.add_switch(switch), straight));
    }

    /// Each of two crossing tracks may carry its own `<crossing>`. Then all connections of one lead to the other.
    fn twin(&self, crossing: Element<'a>) -> Option<usize> {
        let partners =
            crossing.all("connection").filter_map(|own| self.file.target(own, "ref", &["connection"]));
        let holder = partners.map(Element::parent).dedup_by(|a, b| a.index == b.index).exactly_one().ok()?;
        (crossing.name() == "crossing" && holder.name() == "crossing").then_some(holder.index)
    }

    /// A switch at the very end of its track may list both branches, and then the track does not go on.
    fn spend_stub(&mut self, end: EndId, switch: ObjectId, lists_all: bool) -> bool {
        let tip = end.opposite();
        let is_spent = lists_all
            && self.network.position_of(end) == self.network.position_of(tip)
            && self.network.tracks[self.network.track_of(end)].ends.contains(&tip)
            && self.network.ends[tip].closer.is_none();
        if is_spent {
            self.network.ends[tip].closer = Some(switch);
        }
        is_spent
    }

    fn spot(&mut self, element: Element<'a>, position: Option<f64>, sections: &[SectionId]) {
        let (object, Some(kind)) = (self.file.object(element), spot_kind(element)) else { return };
        let heading = match self.file.word(object, element, "dir", &["up", "down", "both", "none", "unknown"])
        {
            Some("up") => Some(Heading::Up),
            Some("down") => Some(Heading::Down),
            _ => None,
        };
        // One that is exactly on a switch stands before it.
        let is_behind = |&section: &SectionId| {
            let [_, to] = self.network.sections[section].range;
            position.is_some_and(|at| to < at || (to == at && heading == Some(Heading::Down)))
        };
        let section = sections[sections.partition_point(is_behind).min(sections.len() - 1)];
        let mut spot =
            Spot { heading, ..Spot::new(object, kind, Some(self.network.place(section, position))) };
        spot.is_main &= match element.attribute("type") {
            Some(kind) => matches!(kind, "main" | "combined" | "shunting"),
            None => element.attribute("switchable") != Some("false") && element.child("speed").is_none(),
        };
        self.add_spot(element, spot);
    }

    fn add_spot(&mut self, element: Element, spot: Spot) {
        self.spots.insert(element.index, self.network.spots.push(spot));
    }

    fn connect(&mut self) {
        let connections = std::mem::take(&mut self.connections);
        let ends: FxHashMap<_, _> = connections.iter().map(|&(element, end)| (element.index, end)).collect();
        for (element, end) in connections {
            let object = self.file.object(element);
            fact!(self.file.objects.facts, element.line(), Connection(self.file.objects.all[object].node));
            let partner = self.file.needed(object, element, "ref", &["connection"]);
            let answer = partner.and_then(|partner| self.file.target(partner, "ref", &["connection"]));
            let is_mutual = answer.is_some_and(|answer| answer.index == element.index);
            let other = partner.and_then(|partner| ends.get(&partner.index));
            if !is_mutual {
                self.file.objects.strays(object);
                for &end in [&end].into_iter().chain(other) {
                    self.network.ends[end].doubt.get_or_insert(object);
                }
            }
            if let Some(&other) = other.filter(|&&other| !is_mutual || end < other) {
                let passable = [is_mutual || answer.is_none(); 2];
                self.network.add_join(Join { passable, ..Join::plain([end, other]) });
            }
        }
    }

    /// Routes are an extension. The Norwegian one is read, and whatever is spelt like it.
    fn route(&mut self, element: Element<'a>) {
        let object = self.file.object(element);
        let [entry, exit] = ["entryRef", "exitRef"].map(|role| {
            element.attribute(role)?;
            self.spots.get(&self.file.needed(object, element, role, WAYPOINTS)?.index).copied()
        });
        let mut route = Route { entry, exit, ..Route::new(object) };
        for setting in element.all("switchAndPosition") {
            let target = self.file.needed(object, setting, "switchRef", &["switch", "crossing", "derailer"]);
            let Some(&(switch, straight)) = target.and_then(|target| self.switches.get(&target.index)) else {
                continue;
            };
            let Some(position) = self.file.required(object, setting, "switchPosition") else { continue };
            let position = self.file.objects.facts.text(position);
            let Switch { kind, branches, .. } = &self.network.switches[switch];
            let named = branches.iter().find(|branch| branch.0 == position);
            let is_odd = named.is_none()
                && *kind == SwitchKind::Point
                && self
                    .file
                    .word(object, setting, "switchPosition", &["left", "right", "straight"])
                    .is_none();
            if is_odd && self.file.objects.is_incomplete(object) {
                continue;
            }
            // Any course that no branch has is the track's own.
            let open = named.map_or(straight, |branch| branch.1);
            let is_known = branches.len() + 1 == self.network.switches[switch].legs.len();
            let closes =
                branches.iter().map(|branch| branch.1).filter(|&join| is_known && join != open).collect();
            route.settings.push(Setting { switch, position, closes, line: setting.line() });
        }
        self.network.routes.push(route);
    }
}

fn spot_kind(element: Element) -> Option<SpotKind> {
    Some(match element.name() {
        "signal" => SpotKind::Signal,
        "trainDetector" | "trackCircuitBorder" => SpotKind::Detector,
        "bufferStop" => SpotKind::BufferStop,
        "platformEdge" => SpotKind::Platform,
        "stopPost" | "derailer" | "border" => SpotKind::Marker,
        _ => return None,
    })
}

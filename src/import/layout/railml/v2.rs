//! railML 2: switches lie anywhere on a track, and `<connection>`s name each other.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::file::{File, References};
use super::locations::number;
use crate::import::facts::fact;
use crate::import::layout::xml::Element;
use crate::railway::*;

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
    table: Table,
    /// Every `<connection>` of the topology, with the end that it stands for.
    connections: Vec<(Element<'a>, EndId)>,
    /// By element.
    spots: FxHashMap<usize, SpotId>,
    /// By element, each with the way straight along its track.
    switches: FxHashMap<usize, (SwitchId, JoinId)>,
    /// By the id of the station.
    stations: FxHashMap<&'a str, TrackId>,
}

pub fn read(file: File) -> (Network, Table) {
    let (network, table, connections, spots, switches, stations) = Default::default();
    let mut reader = Reader { file, network, table, connections, spots, switches, stations };
    reader.file.listed("tracks", "track").into_iter().for_each(|track| reader.track(track));
    reader.connect();
    reader.file.listed("routes", "route").into_iter().for_each(|route| reader.route(route));
    reader.network.has_lasting_speeds = true;
    reader.table.can_state = Columns { overlaps: true, flank_protection: true, ..Columns::default() };
    (reader.network, reader.table)
}

impl<'a> Reader<'a> {
    fn track(&mut self, track: Element<'a>) {
        let object = self.file.named(track);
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
        let is_measured = end.is_some_and(|end| end >= begin.unwrap_or(0.0));
        let begin = begin.unwrap_or(0.0);
        let beyond_all = || things.iter().filter_map(|thing| thing.1).fold(begin, f64::max) + 1.0;
        let end = end.filter(|&end| end >= begin).unwrap_or_else(beyond_all);
        let (switches, spots): (Vec<_>, Vec<_>) =
            things.into_iter().partition(|(element, _)| SWITCHES.contains(&element.name()));

        let within = |position: Option<f64>| position.map_or(begin.midpoint(end), |at| at.clamp(begin, end));
        let switches = switches.into_iter().map(|(switch, position)| (switch, within(position)));
        let switches = switches.sorted_by(|a, b| a.1.total_cmp(&b.1)).collect_vec();
        let cuts = itertools::chain!([begin], switches.iter().map(|switch| switch.1), [end]).collect_vec();
        let id = self.network.add_track(object, &cuts, is_measured);
        let ends = self.network.tracks[id].ends;
        let mileage = tips.map(|tip| number(tip?, "absPos"));
        self.network.tracks[id].mileage = mileage[0].zip(mileage[1]).map(<[f64; 2]>::from);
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
                [
                    (ends[0].segment() + index).end(Heading::Up),
                    (ends[0].segment() + index + 1).end(Heading::Down),
                ],
            );
        }
        spots.into_iter().for_each(|(spot, position)| self.spot(spot, position, id));
        self.speeds(track, id);
    }

    /// Each change holds until the next of its direction. Of several profiles, the fastest is taken.
    fn speeds(&mut self, element: Element<'a>, track: TrackId) {
        let changes =
            element.all("trackElements").flat_map(|it| it.all("speedChanges")).flat_map(Element::children);
        let changes = changes.collect_vec();
        for heading in Heading::BOTH.into_iter().filter(|_| !changes.is_empty()) {
            let own = changes.iter().filter(|it| it.attribute("dir") != Some(heading.reversed().word()));
            let own = own
                .filter_map(|&it| Some((it.attribute("profileRef"), number(it, "pos")?, number(it, "vMax"))));
            let fastest = own.clone().max_by(|a, b| a.2.unwrap_or(0.0).total_cmp(&b.2.unwrap_or(0.0)));
            let own = own.filter(|change| Some(change.0) == fastest.map(|it| it.0));
            let mut own = own.sorted_by(|a, b| a.1.total_cmp(&b.1)).collect_vec();
            if heading == Heading::Down {
                own.reverse();
            }
            let ends =
                own.iter().skip(1).map(|next| next.1).chain([self.network.extent(track)[heading as usize]]);
            for (&(_, from, speed), to) in own.iter().zip(ends) {
                let (range, heading) = ([from.min(to), from.max(to)], Some(heading));
                self.network.speed_limits.extend(speed.map(|speed| SpeedLimit {
                    track,
                    range,
                    heading,
                    speed,
                }));
            }
        }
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
            let object = self.file.named(element);
            self.network.ends[end].closer = Some(object);
            let place = self.network.place(end.segment(), Some(self.network.position_of(end)));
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
        let (object, id) = (self.file.named(element), self.network.switches.next_idx());
        self.file.required(object, element, "pos");
        const CROSSINGS: &[&str] =
            &["simpleCrossing", "simpleSwitchCrossing", "singleSwitchCrossing", "doubleSwitchCrossing"];
        let shape = (element.name() == "crossing")
            .then(|| self.file.lenient_word(object, element, "type", CROSSINGS));
        let (kind, slips) = match (element.name(), shape.flatten()) {
            ("switch", _) => (SwitchKind::Point, 0),
            (_, Some("simpleSwitchCrossing" | "singleSwitchCrossing")) => (SwitchKind::Slip, 1),
            (_, Some("doubleSwitchCrossing")) => (SwitchKind::Slip, 2),
            _ => (SwitchKind::Crossing, 0),
        };
        // Each connection gets a segment of no length, so that two switches can be joined directly.
        let mut sides = SmallVec::<[(Element, EndId, Heading); 2]>::new();
        for connection in element.all("connection") {
            let [near, far] =
                self.network.add_segment(self.network.track_of(through[0]), [position; 2]).ends();
            self.connections.push((connection, far));
            let partner =
                self.file.target(connection, "ref", &["connection"]).map(|partner| partner.parent().name());
            let orientations = ["incoming", "outgoing", "rightAngled", "unknown"];
            let orientation = self.file.lenient_word(object, connection, "orientation", &orientations);
            let heading = match (orientation, sides.first()) {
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

        let mut course = |element, attribute| {
            let known = self.file.lenient_word(object, element, attribute, &["straight", "left", "right"]);
            known.or(element.attribute(attribute))
        };
        let (continues, courses) = (
            course(element, "trackContinueCourse"),
            sides.iter().map(|side| course(side.0, "course")).collect_vec(),
        );
        let passable = sides.iter().map(|side| self.file.flag(object, side.0, "passable")).collect_vec();
        // Where the file does not say which way a single slip turns, its first connection is taken.
        let turning = (0..sides.len()).filter(|&side| passable[side] != Some(false));
        let turning = turning.sorted_by_key(|&side| passable[side].is_none()).take(slips).collect_vec();
        let mut way = |ends, course: Option<&str>, passable: bool| {
            let label = course.filter(|_| kind == SwitchKind::Point && passable);
            let position = label.map(|label| (id, self.network.label(label)));
            let join = self.network.add_join(Join { ends, passable: [passable; 2], position });
            switch.branches.extend(position.map(|(_, label)| (label, join)));
            join
        };
        let course = continues.or((!courses.contains(&Some("straight"))).then_some("straight"));
        let straight = way(through, course, is_spent == [false; 2]);
        for (index, &(_, near, heading)) in sides.iter().enumerate() {
            let turns = kind == SwitchKind::Point || turning.contains(&index);
            let from = usize::from(heading == Heading::Down);
            way([through[from], near], courses[index], turns && !is_spent[from]);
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

    fn spot(&mut self, element: Element<'a>, position: Option<f64>, track: TrackId) {
        let (object, Some(kind)) = (self.file.named(element), spot_kind(element)) else { return };
        let heading = match self.file.word(object, element, "dir", &["up", "down", "both", "none", "unknown"])
        {
            Some("up") => Some(Heading::Up),
            Some("down") => Some(Heading::Down),
            _ => None,
        };
        self.file.required(object, element, "pos");
        let place = self.network.place_on(track, position, heading);
        let mut spot = Spot { heading, ..Spot::new(object, kind, Some(place)) };
        let length = number(element, "length");
        spot.until = position.zip(length).map(|(position, length)| position + length);
        if kind == SpotKind::Signal {
            spot.signal = Some(self.signal_type(object, element));
            let functions = ["exit", "home", "blocking", "intermediate"];
            let function = element.attribute("function").map(|written| {
                functions.into_iter().find(|known| known.eq_ignore_ascii_case(written)).unwrap_or(written)
            });
            spot.function =
                function.map(|word| self.network.label(if word == "blocking" { "block" } else { word }));
        }
        self.add_spot(element, spot);
    }

    fn signal_type(&mut self, object: ObjectId, element: Element<'a>) -> SignalType {
        use SignalType::*;
        let types = [Main, Distant, Repeater, Combined, Shunting];
        let word = self.file.lenient_word(object, element, "type", &types.map(SignalType::word));
        let is_board = element.attribute("type").is_some()
            || matches!(element.attribute("switchable"), Some("false" | "0"))
            || ["speed", "milepost", "catenary", "line", "trainRadio", "levelCrossing", "braking"]
                .into_iter()
                .any(|role| element.child(role).is_some());
        types.into_iter().find(|it| Some(it.word()) == word).unwrap_or(if is_board { Board } else { Main })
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

    /// Routes are in railML 2.5, and before that in the Norwegian extension, which is spelt alike.
    fn route(&mut self, element: Element<'a>) {
        let object = self.file.named(element);
        let [entry, exit] = ["entryRef", "exitRef"].map(|role| {
            element.attribute(role)?;
            self.spots.get(&self.file.needed(object, element, role, WAYPOINTS)?.index).copied()
        });
        let mut route = DeclaredRoute { entry, exit, ..DeclaredRoute::new(object) };
        for written in element.all("switchAndPosition") {
            let is_flank = self.file.flag(object, written, "flankProtection") == Some(true);
            if is_flank { &mut route.flank } else { &mut route.settings }
                .extend(self.setting(object, written));
        }
        let settings =
            element.all("overlapSwitchAndPosition").filter_map(|it| self.setting(object, it)).collect_vec();
        if element.attribute("overlapEndRef").is_some() || !settings.is_empty() {
            let end = self.file.target(element, "overlapEndRef", WAYPOINTS);
            let limits = end.and_then(|end| self.spots.get(&end.index)).into_iter().copied().collect();
            let overlap = Overlap { object, settings, sections: Vec::new(), limits, length: None };
            route.overlaps.push(self.table.overlaps.push(overlap));
        }
        self.table.routes.push(route);
    }

    fn setting(&mut self, route: ObjectId, element: Element<'a>) -> Option<Setting> {
        let target = self.file.needed(route, element, "switchRef", &["switch", "crossing", "derailer"])?;
        let &(switch, straight) = self.switches.get(&target.index)?;
        let position = self.network.label(self.file.required(route, element, "switchPosition")?);
        let Switch { kind, branches, legs, .. } = &self.network.switches[switch];
        let named = branches.iter().find(|branch| branch.0 == position);
        let is_odd = named.is_none()
            && *kind == SwitchKind::Point
            && self.file.word(route, element, "switchPosition", &["left", "right", "straight"]).is_none();
        if is_odd && self.file.objects.is_incomplete(route) {
            return None;
        }
        // Any course that no branch has is the track's own.
        let open = named.map_or(straight, |branch| branch.1);
        let is_known = branches.len() + 1 == legs.len();
        let closes =
            branches.iter().map(|branch| branch.1).filter(|&join| is_known && join != open).collect();
        Some(Setting { switch, position, closes, line: element.line() })
    }
}

fn spot_kind(element: Element) -> Option<SpotKind> {
    Some(match element.name() {
        "signal" => SpotKind::Signal,
        "trainDetector" | "trackCircuitBorder" => SpotKind::Detector,
        "bufferStop" => SpotKind::BufferStop,
        "platformEdge" => SpotKind::Platform,
        "derailer" => SpotKind::Derailer,
        "stopPost" | "border" => SpotKind::Marker,
        _ => return None,
    })
}

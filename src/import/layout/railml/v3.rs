//! railML 3: the tracks are the net elements of the micro level, and relations join their ends.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::file::{File, References};
use super::interlocking;
use super::locations::{Size, mileage, number};
use crate::import::facts::fact;
use crate::import::layout::xml::Element;
use crate::railway::*;

/// A connector stands for the rest of a network, beyond the file.
pub const LOCATED: &[&str] = &["netElement", "netConnector"];
const RELATION: &[&str] = &["netRelation"];

pub const REFERENCES: References = &[
    ("elementA@ref", LOCATED),
    ("elementB@ref", LOCATED),
    ("elementPart@ref", LOCATED),
    ("spotLocation@netElementRef", LOCATED),
    ("associatedNetElement@netElementRef", LOCATED),
    ("relation@ref", RELATION),
    ("leftBranch@netRelationRef", RELATION),
    ("rightBranch@netRelationRef", RELATION),
    ("straightBranch@netRelationRef", RELATION),
    ("turningBranch@netRelationRef", RELATION),
    ("networkResource@ref", &["netElement", "netRelation", "netConnector"]),
    ("signalIL/refersTo@ref", &["signalIS"]),
    ("switchIL/refersTo@ref", &["switchIS"]),
    ("routeEntry/refersTo@ref", interlocking::WAYPOINTS),
    ("routeExit/refersTo@ref", interlocking::WAYPOINTS),
    ("refersToSwitch@ref", interlocking::SWITCHES),
    ("hasTvdSection@ref", &["tvdSection"]),
    ("refersToRoute@ref", &["route"]),
    ("conflictsWithRoute@ref", &["route"]),
];

/// The maps go by element.
pub struct Reader<'a> {
    pub file: File<'a>,
    pub network: Network,
    pub table: Table,
    pub tracks: FxHashMap<usize, TrackId>,
    pub joins: FxHashMap<usize, JoinId>,
    pub switches: FxHashMap<usize, SwitchId>,
    pub spots: FxHashMap<usize, SpotId>,
    pub sizes: FxHashMap<usize, Size>,
    /// The tracks whose extent was stated for the sake of a mileage outside it.
    pub extended: FxHashSet<ObjectId>,
    /// The tracks that are lines or stations, in a file with no micro level.
    coarse: FxHashSet<TrackId>,
    joints: Vec<SmallVec<[EndId; 4]>>,
    joint_of: IndexVec<EndId, usize>,
}

pub fn read(file: File) -> (Network, Table) {
    let (network, table, tracks, joins, switches, spots) = Default::default();
    let (sizes, extended, coarse, joints, joint_of) = Default::default();
    let mut reader = Reader {
        file,
        network,
        table,
        tracks,
        joins,
        switches,
        spots,
        sizes,
        extended,
        coarse,
        joints,
        joint_of,
    };
    let elements = reader.file.listed("netElements", "netElement");
    let parts = reader.file.root.document.named("functionalInfrastructure");
    let assets = parts.flat_map(Element::children).flat_map(Element::children).collect_vec();
    reader.measure(&elements, &assets);
    reader.tracks(&elements, &assets);
    reader
        .file
        .listed("netRelations", "netRelation")
        .into_iter()
        .for_each(|relation| reader.relation(relation));
    elements.into_iter().for_each(|element| reader.listed_relations(element));
    (reader.joint_of, reader.joints) = reader.network.joints();
    reader.assets(&assets);
    interlocking::read(&mut reader);
    (reader.network, reader.table)
}

impl<'a> Reader<'a> {
    fn measure(&mut self, elements: &[Element<'a>], assets: &[Element<'a>]) {
        let systems = self.file.listed("linearPositioningSystems", "linearPositioningSystem");
        let unit = |system: Element<'a>| {
            let metres = match system.attribute("units")?.to_lowercase().trim_end_matches('s') {
                "m" | "metre" | "meter" => 1.0,
                "km" | "kilometre" | "kilometer" => 1000.0,
                _ => return None,
            };
            Some((system.attribute("id")?, metres))
        };
        let units = systems.into_iter().filter_map(unit).collect();
        for &element in elements {
            let object = self.file.named(element);
            // Tools that do not know a length write 0.
            let stated = self.file.number(object, element, "length").filter(|&length| length != 0.0);
            stated.into_iter().for_each(|length| self.file.objects.extends(object, 0.0, length));
            self.sizes
                .insert(element.index, Size { stated, mileage: mileage(element, &units), farthest: 0.0 });
        }
        if self.sizes.values().all(|size| size.length().is_some()) {
            return;
        }
        for location in assets.iter().flat_map(|asset| asset.all("spotLocation")) {
            if let Some(metres) = number(location, "pos")
                && let Some(target) = self.file.target(location, "netElementRef", LOCATED)
                && let Some(size) = self.sizes.get_mut(&target.index)
            {
                size.farthest = size.farthest.max(metres);
            }
        }
    }

    fn tracks(&mut self, elements: &[Element<'a>], assets: &[Element<'a>]) {
        let is_micro = |level: &Element| {
            level.attribute("descriptionLevel").is_some_and(|name| name.eq_ignore_ascii_case("micro"))
        };
        let levels = self.file.listed("network", "level");
        let [micro, others] = [true, false].map(|wanted| -> FxHashSet<_> {
            let resources =
                levels.iter().filter(|it| is_micro(it) == wanted).flat_map(|it| it.all("networkResource"));
            resources.filter_map(|resource| resource.attribute("ref")).collect()
        });
        // A diamond needs no ends: it may be located in the middle of its two tracks.
        let crossings =
            assets.iter().filter(|it| it.name() == "crossing" && it.all("spotLocation").nth(1).is_some());
        let cuts = crossings.flat_map(|crossing| crossing.all("spotLocation")).filter_map(|location| {
            let on = self.file.target(location, "netElementRef", LOCATED)?;
            Some((on.index, self.position_on(on, location)?.0))
        });
        let cuts = cuts.into_group_map();
        for &element in elements {
            let (object, size) = (self.file.object(element), self.sizes[&element.index]);
            let is_in = |level: &FxHashSet<_>| element.attribute("id").is_some_and(|id| level.contains(id));
            let has_parts = element.children().any(|child| child.name().starts_with("elementCollection"));
            self.parts(element);
            if is_in(&micro) || (micro.is_empty() && !has_parts) {
                let inner = cuts.get(&element.index).into_iter().flatten().copied();
                let inner =
                    inner.filter(|&cut| 0.0 < cut && cut < size.scale()).sorted_by(f64::total_cmp).dedup();
                let cuts: SmallVec<[_; 2]> = itertools::chain!([0.0], inner, [size.scale()]).collect();
                let track = self.network.add_track(object, &cuts, size.length().is_some());
                self.network.tracks[track].mileage = size.mileage;
                let [first, last] = self.network.tracks[track].ends.map(|end| end.segment().index());
                for segment in (first..last).map(SegmentId::new) {
                    self.network
                        .add_join(Join::plain([segment.end(Heading::Up), (segment + 1).end(Heading::Down)]));
                }
                if self.file.objects.all[object].is_ambiguous {
                    self.network.doubt_ends(track, object);
                }
                self.tracks.insert(element.index, track);
                self.coarse.extend((micro.is_empty() && is_in(&others)).then_some(track));
            } else if !has_parts && !is_in(&others) {
                fact!(
                    self.file.objects.facts,
                    element.line(),
                    Unlevelled(self.file.objects.all[object].node)
                );
            }
        }
    }

    fn parts(&mut self, whole: Element<'a>) {
        for reference in whole.descendants().filter(|it| it.name() == "elementPart") {
            let Some(part) = self.file.target(reference, "ref", LOCATED) else { continue };
            let [whole, part] =
                [whole, part].map(|each| self.file.object(each)).map(|it| self.file.objects.all[it].node);
            fact!(self.file.objects.facts, reference.line(), has_part(whole, part));
        }
    }

    fn relation(&mut self, element: Element<'a>) {
        let object = self.file.object(element);
        let mut related = SmallVec::<[TrackId; 2]>::new();
        let ends = [("elementA", "positionOnA"), ("elementB", "positionOnB")].map(|(role, position)| {
            let named = self.file.required_child(object, element, role);
            let target = named.and_then(|named| self.file.needed(object, named, "ref", LOCATED));
            if let Some(target) = target {
                let [relation, target] =
                    [object, self.file.object(target)].map(|each| self.file.objects.all[each].node);
                fact!(self.file.objects.facts, element.line(), relates(relation, target));
            }
            // Above the micro level, a net element need have no ends.
            let track = match target {
                Some(target) => Some(*self.tracks.get(&target.index)?),
                None => None,
            };
            related.extend(track);
            if let Some(track) =
                track.filter(|it| element.attribute(position).is_none() && self.coarse.contains(it))
            {
                self.network.tracks[track]
                    .ends
                    .into_iter()
                    .for_each(|end| self.network.ends[end].closer = Some(object));
                return None;
            }
            let Some((track, side)) = track.zip(self.side(object, element, position)) else {
                self.file.objects.strays(object);
                return None;
            };
            let end = self.network.tracks[track].ends[side];
            self.network.ends[end].closer.get_or_insert(object);
            Some(end)
        });
        let written = element.attribute("navigability").unwrap_or("Both");
        let passable = match written.to_ascii_lowercase().as_str() {
            "both" => [true, true],
            "ab" => [true, false],
            "ba" => [false, true],
            "none" => [false, false],
            _ => {
                self.file.objects.malformed(
                    object,
                    "navigability",
                    written,
                    "Both, AB, BA or None",
                    element.line(),
                );
                [true, true]
            }
        };
        if self.file.objects.is_incomplete(object) {
            ends.into_iter().flatten().for_each(|end| self.network.ends[end].doubt = Some(object));
        }
        if let (&[a, b], true) =
            (&related[..], ends.contains(&None) && !self.file.objects.is_incomplete(object))
        {
            self.network.neighbours.push([a, b]);
        }
        if let [Some(a), Some(b)] = ends {
            let node = self.file.objects.all[object].node;
            let is_parallel = |join: &&JoinId| self.network.joins[**join].other(a) == b;
            let earlier = self.network.ends[a]
                .joins
                .iter()
                .take(MAX_LEGS)
                .find(is_parallel)
                .map(|&join| &self.network.joins[join]);
            // Each direction may have a relation of its own.
            let is_closed = |passable: [bool; 2]| passable == [false; 2];
            let contradicts =
                earlier.is_some_and(|earlier| is_closed(earlier.passable) != is_closed(passable));
            if a == b || contradicts {
                let fault = if a == b {
                    "joins an end to itself"
                } else {
                    "contradicts an earlier one between the same two ends"
                };
                fact!(self.file.objects.facts, element.line(), unsound_relation(node, fault));
                self.file.objects.give_up(object);
                [a, b].into_iter().for_each(|end| self.network.ends[end].doubt = Some(object));
                return;
            }
            self.joins.insert(element.index, self.network.add_join(Join { passable, ..Join::plain([a, b]) }));
        }
    }

    fn side(&mut self, relation: ObjectId, element: Element<'a>, attribute: &str) -> Option<usize> {
        let written = self.file.required(relation, element, attribute)?;
        let side = [0.0, 1.0].iter().position(|&side| written.parse() == Ok(side));
        if side.is_none() {
            self.file.objects.malformed(relation, attribute, written, "0 or 1", element.line());
        }
        side
    }

    /// A net element may list its relations too, and then the two should agree.
    fn listed_relations(&mut self, element: Element<'a>) {
        let object = self.file.object(element);
        for listed in element.all("relation") {
            let Some(relation) = self.file.target(listed, "ref", RELATION) else { continue };
            let relation_object = self.file.object(relation);
            let [own, other] = [object, relation_object].map(|each| self.file.objects.all[each].node);
            fact!(self.file.objects.facts, listed.line(), lists_relation(own, other));
            if !relation.children().any(|role| role.attribute("ref") == element.attribute("id")) {
                self.file.objects.give_up(object);
                if let Some(&track) = self.tracks.get(&element.index) {
                    self.network.doubt_ends(track, relation_object);
                }
                fact!(self.file.objects.facts, listed.line(), Stray(other));
                let ends = self.joins.get(&relation.index).map(|&join| self.network.joins[join].ends);
                ends.into_iter()
                    .flatten()
                    .for_each(|end| self.network.ends[end].doubt = Some(relation_object));
            }
        }
    }

    fn assets(&mut self, assets: &[Element<'a>]) {
        let mut switches_at = FxHashMap::default();
        for &asset in assets {
            let object = self.file.named(asset);
            let spots = asset
                .all("spotLocation")
                .filter_map(|location| Some((self.locate(object, location)?, location)));
            let spots: SmallVec<[_; 2]> = spots.collect();
            let spot = spots.first().copied();
            let mut stretch = None;
            for location in asset.all("linearLocation") {
                for part in location.all("associatedNetElement") {
                    let Some((track, range)) = self.stretch(object, part) else { continue };
                    stretch.get_or_insert((track, range));
                    if asset.name() == "speedSection" {
                        self.speed_limit(asset, location, track, range);
                    }
                }
            }
            if asset.name() == "speedSection"
                && !asset.children().any(|child| child.name().ends_with("Location"))
            {
                self.file.objects.is_nowhere(object);
            }
            let kind = match asset.name() {
                "switchIS" | "crossing" => {
                    self.switch(
                        asset,
                        &spots.iter().map(|&(place, _)| place).collect_vec(),
                        &mut switches_at,
                    );
                    continue;
                }
                "signalIS" => SpotKind::Signal,
                "trainDetectionElement" => SpotKind::Detector,
                "bufferStop" => SpotKind::BufferStop,
                "border" if matches!(asset.attribute("isOpenEnd"), Some("true" | "1")) => SpotKind::OpenEnd,
                "border" => SpotKind::Border,
                "platform" | "platformEdge" => SpotKind::Platform,
                "derailerIS" => SpotKind::Derailer,
                "stoppingPlace" => SpotKind::Marker,
                _ => continue,
            };
            let begin = stretch.map(|(track, [begin, _])| match kind {
                SpotKind::Platform => {
                    Place { is_exact: false, ..self.network.place_on(track, Some(begin), None) }
                }
                _ => self.network.place_on(track, None, None),
            });
            let mut new = Spot::new(object, kind, spot.map(|(place, _)| place).or(begin));
            new.function = asset
                .attribute("type")
                .filter(|_| kind == SpotKind::Detector)
                .map(|word| self.network.label(word));
            new.until = stretch.filter(|_| spot.is_none()).map(|(_, [_, end])| end);
            let direction = spot.and_then(|(_, location)| {
                self.file.word(object, location, "applicationDirection", &["normal", "reverse", "both"])
            });
            new.heading = match direction {
                Some("normal") => Some(Heading::Up),
                Some("reverse") => Some(Heading::Down),
                _ => None,
            };
            if matches!(kind, SpotKind::BufferStop | SpotKind::OpenEnd)
                && new.place.is_none()
                && self.file.objects.is_incomplete(object)
            {
                self.file.objects.strays(object);
            }
            self.spots.insert(asset.index, self.network.spots.push(new));
        }
        self.signals(&assets.iter().copied().filter(|asset| asset.name() == "signalIS").collect_vec());
        let is_needed = |spot: &&Spot| matches!(spot.kind, SpotKind::Signal | SpotKind::Detector);
        for spot in self.network.spots.iter().filter(is_needed).filter(|spot| spot.known_place().is_none()) {
            self.file.objects.is_nowhere(spot.object);
        }
    }

    fn speed_limit(&mut self, section: Element, location: Element, track: TrackId, [begin, end]: [f64; 2]) {
        let along = if begin <= end { Heading::Up } else { Heading::Down };
        let heading = match location.attribute("applicationDirection") {
            Some("normal") => Some(along),
            Some("reverse") => Some(along.reversed()),
            _ => None,
        };
        let range = [begin.min(end), begin.max(end)];
        self.network.speed_limits.extend(number(section, "maxSpeed").map(|speed| SpeedLimit {
            track,
            range,
            heading,
            speed,
        }));
    }

    /// `switches_at` has the first switch of each joint.
    fn switch(
        &mut self,
        element: Element<'a>,
        places: &[Place],
        switches_at: &mut FxHashMap<usize, SwitchId>,
    ) {
        let (object, id) = (self.file.object(element), self.network.switches.next_idx());
        const SHAPES: [&str; 4] =
            ["switchCrossingPart", "singleSwitchCrossing", "doubleSwitchCrossing", "threeWaySwitch"];
        let shape = element
            .attribute("type")
            .and_then(|word| SHAPES.into_iter().find(|it| it.eq_ignore_ascii_case(word)));
        let (kind, legs) = match (element.name(), shape) {
            ("crossing", _) => (SwitchKind::Crossing, 4),
            (_, Some("switchCrossingPart")) => return,
            (_, Some("singleSwitchCrossing" | "doubleSwitchCrossing")) => (SwitchKind::Slip, 4),
            (_, Some("threeWaySwitch")) => (SwitchKind::Point, 4),
            _ => (SwitchKind::Point, 3),
        };
        let mut switch = Switch::new(object, kind);
        for branch in element.children() {
            let Some(label) = branch.name().strip_suffix("Branch") else { continue };
            let relation = self.file.needed(object, branch, "netRelationRef", RELATION);
            match relation
                .map(|relation| (self.joins.get(&relation.index).copied(), self.file.object(relation)))
            {
                Some((Some(join), _)) => switch.branches.push((self.network.label(label), join)),
                Some((None, relation)) if self.file.objects.is_incomplete(relation) => {
                    self.file.objects.give_up(object)
                }
                _ => {}
            }
        }
        let place = places.first();
        let nearest_end = |place: &Place| {
            let [from, to] = self.network.segments[place.segment].range;
            place.segment.end(if place.position < from.midpoint(to) { Heading::Down } else { Heading::Up })
        };
        let nearest = place.map(nearest_end);
        let by_branch = switch.branches.iter().map(|&(_, join)| self.network.joins[join].ends[0]);
        let mut known = by_branch.collect_vec();
        if kind == SwitchKind::Crossing && known.is_empty() {
            // RailAID names the two ways over it as external references.
            let ways = element.all("external").filter_map(|it| self.file.target(it, "ref", RELATION));
            known.extend(
                ways.filter_map(|way| self.joins.get(&way.index))
                    .map(|&join| self.network.joins[join].ends[0]),
            );
            known.extend(places.iter().map(nearest_end));
        }
        let mut joints = known.into_iter().map(|end| self.joint_of[end]).sorted().dedup().collect_vec();
        // The two tracks of a crossing need no relation between them.
        if joints.is_empty() || (joints.len() > 1 && kind != SwitchKind::Crossing) {
            joints = nearest.map(|end| self.joint_of[end]).or(joints.first().copied()).into_iter().collect();
        }
        switch.legs =
            joints.iter().flat_map(|&joint| self.joints[joint].iter().copied()).take(MAX_LEGS).collect();
        let is_whole = !joints.is_empty() && (kind != SwitchKind::Crossing || switch.legs.len() > 2);
        switch.legs_wanted = is_whole.then_some(legs);
        // A three-way switch or a slip may be written as several switches in one place.
        let first = joints.first().map_or(id, |&joint| *switches_at.entry(joint).or_insert(id));
        if first != id && switch.legs.len() > 3 {
            (switch.legs_wanted, self.network.switches[first].legs_wanted) = (None, None);
        }
        for &(label, join) in switch.branches.iter().filter(|_| kind == SwitchKind::Point) {
            self.network.joins[join].position.get_or_insert((id, label));
        }
        if let Some(place) = place {
            let track = self.network.tracks[self.network.segments[place.segment].track].object;
            let [own, track] = [object, track].map(|each| self.file.objects.all[each].node);
            fact!(self.file.objects.facts, element.line(), on(own, track));
        }
        self.switches.insert(element.index, self.network.add_switch(switch));
    }
}

//! railML 3: the tracks are the net elements of the micro level, and relations join their ends.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::file::{File, References};
use super::interlocking;
use crate::import::facts::fact;
use crate::import::layout::network::*;
use crate::import::layout::objects::ObjectId;
use crate::import::layout::xml::Element;

const ELEMENT: &[&str] = &["netElement"];
const RELATION: &[&str] = &["netRelation"];

pub const REFERENCES: References = &[
    ("elementA@ref", ELEMENT),
    ("elementB@ref", ELEMENT),
    ("elementPart@ref", ELEMENT),
    ("spotLocation@netElementRef", ELEMENT),
    ("associatedNetElement@netElementRef", ELEMENT),
    ("relation@ref", RELATION),
    ("leftBranch@netRelationRef", RELATION),
    ("rightBranch@netRelationRef", RELATION),
    ("straightBranch@netRelationRef", RELATION),
    ("turningBranch@netRelationRef", RELATION),
    ("networkResource@ref", &["netElement", "netRelation"]),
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
    pub tracks: FxHashMap<usize, TrackId>,
    pub joins: FxHashMap<usize, JoinId>,
    pub switches: FxHashMap<usize, SwitchId>,
    pub spots: FxHashMap<usize, SpotId>,
    /// Of the net elements that state one.
    lengths: FxHashMap<usize, f64>,
    /// For a track without a length: the largest position in metres that anything on it has.
    farthest: FxHashMap<usize, f64>,
    joints: Vec<SmallVec<[EndId; 4]>>,
    joint_of: IndexVec<EndId, usize>,
}

pub fn read(file: File) -> Network {
    let (network, tracks, joins, switches, spots, lengths, farthest, joints, joint_of) = Default::default();
    let mut reader =
        Reader { file, network, tracks, joins, switches, spots, lengths, farthest, joints, joint_of };
    let elements = reader.file.listed("netElements", "netElement");
    reader.tracks(&elements);
    reader
        .file
        .listed("netRelations", "netRelation")
        .into_iter()
        .for_each(|relation| reader.relation(relation));
    elements.into_iter().for_each(|element| reader.listed_relations(element));
    (reader.joint_of, reader.joints) = reader.network.joints();
    reader.assets();
    interlocking::read(&mut reader);
    reader.network
}

impl<'a> Reader<'a> {
    fn tracks(&mut self, elements: &[Element<'a>]) {
        let is_micro = |level: &Element| {
            level.attribute("descriptionLevel").is_some_and(|name| name.eq_ignore_ascii_case("micro"))
        };
        let levels = self.file.listed("network", "level").into_iter().filter(is_micro);
        let resources = levels.flat_map(|level| level.all("networkResource"));
        let micro: FxHashSet<_> = resources.filter_map(|resource| resource.attribute("ref")).collect();
        for &element in elements {
            let object = self.file.object(element);
            // Tools that do not know a length write 0.
            if let Some(length) = self.file.number(object, element, "length").filter(|&length| length != 0.0)
            {
                self.file.objects.extends(object, 0.0, length);
                self.lengths.insert(element.index, length);
            }
            let is_track = match micro.is_empty() {
                true => !element.children().any(|child| child.name().starts_with("elementCollection")),
                false => element.attribute("id").is_some_and(|id| micro.contains(id)),
            };
            if is_track {
                let track = self.network.add_track(object, [0.0, 1.0]);
                if self.file.objects.all[object].is_ambiguous {
                    self.network.doubt_ends(track, object);
                }
                self.tracks.insert(element.index, track);
            }
        }
    }

    fn relation(&mut self, element: Element<'a>) {
        let object = self.file.object(element);
        let ends = [("elementA", "positionOnA"), ("elementB", "positionOnB")].map(|(role, position)| {
            let named = self.file.required_child(object, element, role);
            let target = named.and_then(|named| self.file.needed(object, named, "ref", ELEMENT));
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
        if let [Some(a), Some(b)] = ends {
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

    fn assets(&mut self) {
        let parts =
            self.file.root.descendants().filter(|element| element.name() == "functionalInfrastructure");
        let assets = parts.flat_map(Element::children).flat_map(Element::children).collect_vec();
        for location in assets.iter().flat_map(|asset| asset.all("spotLocation")) {
            if let Some(metres) = location.attribute("pos").and_then(|written| written.parse().ok())
                && let Some(target) = self.file.target(location, "netElementRef", ELEMENT)
                && !self.lengths.contains_key(&target.index)
            {
                let farthest = self.farthest.entry(target.index).or_insert(0.0);
                *farthest = farthest.max(metres);
            }
        }
        let mut switches_at = FxHashMap::default();
        for asset in assets {
            let object = self.file.object(asset);
            let spots = asset
                .all("spotLocation")
                .filter_map(|location| Some((self.locate(object, location)?, location)));
            let spot = spots.reduce(|first, _| first);
            let stretches =
                asset.all("linearLocation").flat_map(|location| location.all("associatedNetElement"));
            let stretch =
                stretches.filter_map(|stretch| self.stretch(object, stretch)).reduce(|first, _| first);
            let kind = match asset.name() {
                "switchIS" | "crossing" => {
                    self.switch(asset, spot.map(|(place, _)| place), &mut switches_at);
                    continue;
                }
                "signalIS" => SpotKind::Signal,
                "trainDetectionElement" => SpotKind::Detector,
                "bufferStop" => SpotKind::BufferStop,
                "border" if matches!(asset.attribute("isOpenEnd"), Some("true" | "1")) => SpotKind::OpenEnd,
                "border" => SpotKind::Border,
                "platform" | "platformEdge" => SpotKind::Platform,
                "stoppingPlace" | "derailerIS" => SpotKind::Marker,
                _ => continue,
            };
            let mut new = Spot::new(object, kind, spot.map(|(place, _)| place).or(stretch));
            let direction = spot.and_then(|(_, location)| {
                self.file.word(object, location, "applicationDirection", &["normal", "reverse", "both"])
            });
            new.heading = match direction {
                Some("normal") => Some(Heading::Up),
                Some("reverse") => Some(Heading::Down),
                _ => None,
            };
            let is_other = |role: &str| role.starts_with("is") && role != "isEtcsSignal" && role != "isValid";
            new.is_main &= asset.child("isTrainMovementSignal").is_some()
                || !asset.children().map(Element::name).any(is_other);
            if matches!(kind, SpotKind::BufferStop | SpotKind::OpenEnd)
                && new.place.is_none()
                && self.file.objects.is_incomplete(object)
            {
                self.file.objects.strays(object);
            }
            self.spots.insert(asset.index, self.network.spots.push(new));
        }
    }

    /// The place, as a share of its track's length. `None` unless it is on a track.
    fn locate(&mut self, object: ObjectId, location: Element<'a>) -> Option<Place> {
        let target = self.file.needed(object, location, "netElementRef", ELEMENT)?;
        let (metres, share) = self.position(object, target, location, ["pos", "intrinsicCoord"]);
        let measured = || measured_share(target, location);
        let guessed = || Some(metres? / self.farthest.get(&target.index)?.max(f64::MIN_POSITIVE));
        let exact =
            metres.zip(self.lengths.get(&target.index)).map(|(metres, length)| metres / length).or(share);
        let exact = exact.or(metres.filter(|&metres| metres == 0.0));
        let section = self.network.tracks[*self.tracks.get(&target.index)?].ends[0].section();
        let place = self
            .network
            .place(section, exact.or_else(measured).or_else(guessed).filter(|share| !share.is_nan()));
        Some(Place { is_exact: place.is_exact && (exact.is_some() || measured().is_some()), ..place })
    }

    fn stretch(&mut self, object: ObjectId, stretch: Element<'a>) -> Option<Place> {
        let target = self.file.target(stretch, "netElementRef", ELEMENT)?;
        self.position(object, target, stretch, ["posBegin", "intrinsicCoordBegin"]);
        self.position(object, target, stretch, ["posEnd", "intrinsicCoordEnd"]);
        Some(
            self.network.place(self.network.tracks[*self.tracks.get(&target.index)?].ends[0].section(), None),
        )
    }

    /// Records a position in metres, and one as a share.
    fn position(
        &mut self,
        object: ObjectId,
        on: Element,
        location: Element,
        names: [&str; 2],
    ) -> (Option<f64>, Option<f64>) {
        let (on, line) = (self.file.object(on), location.line());
        let [metres, share] = names.map(|name| self.file.number(object, location, name));
        metres.into_iter().for_each(|metres| self.file.objects.lies(object, on, metres, line));
        if let Some(share) = share {
            let [object, on] = [object, on].map(|each| self.file.objects.all[each].node);
            fact!(self.file.objects.facts, line, along(object, on, (share * 1e6).round() as i64));
        }
        (metres, share)
    }

    /// `switches_at` has the first switch of each joint.
    fn switch(
        &mut self,
        element: Element<'a>,
        place: Option<Place>,
        switches_at: &mut FxHashMap<usize, SwitchId>,
    ) {
        let (object, id) = (self.file.object(element), self.network.switches.next_idx());
        let (kind, legs) = match (element.name(), element.attribute("type")) {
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
                Some((Some(join), _)) => switch.branches.push((self.file.objects.facts.text(label), join)),
                Some((None, relation)) if self.file.objects.is_incomplete(relation) => {
                    self.file.objects.give_up(object)
                }
                _ => {}
            }
        }
        let nearest = place
            .map(|place| place.section.end(if place.position < 0.5 { Heading::Down } else { Heading::Up }));
        let by_branch = switch.branches.iter().map(|&(_, join)| self.network.joins[join].ends[0]);
        let mut joints = by_branch.map(|end| self.joint_of[end]).sorted().dedup().collect_vec();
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
            let track = self.network.tracks[self.network.sections[place.section].track].object;
            let [own, track] = [object, track].map(|each| self.file.objects.all[each].node);
            fact!(self.file.objects.facts, element.line(), on(own, track));
        }
        self.switches.insert(element.index, self.network.add_switch(switch));
    }
}

/// Where a location's mileage falls between those of the net element's two ends.
fn measured_share(element: Element, location: Element) -> Option<f64> {
    let number = |element: Element, name| element.attribute(name)?.parse::<f64>().ok();
    let own = location.child("linearCoordinate")?;
    let [begin, end] = [0.0, 1.0].map(|share| {
        let tips = element.descendants().filter(|&tip| number(tip, "intrinsicCoord") == Some(share));
        let mut measures = tips.flat_map(|tip| tip.all("linearCoordinate"));
        let system = "positioningSystemRef";
        number(measures.find(|measure| measure.attribute(system) == own.attribute(system))?, "measure")
    });
    Some((number(own, "measure")? - begin?) / (end? - begin?)).filter(|share| (0.0..=1.0).contains(share))
}

//! The control table of railML 3, which names the interlocking's view of each signal and switch.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::locations::number;
use super::v3::Reader;
use crate::import::facts::fact;
use crate::import::layout::xml::Element;
use crate::railway::*;

pub const SWITCHES: &[&str] = &["switchIL", "switchIS", "movableCrossing", "derailerIL"];

pub const WAYPOINTS: &[&str] = &[
    "signalIL",
    "signalIS",
    "bufferStop",
    "border",
    "trainDetectionElement",
    "stoppingPlace",
    "derailerIL",
    "derailerIS",
    "switchIL",
    "tvdSection",
    "destinationPoint",
    "endOfTrack",
];

/// What has been read, by element.
#[derive(Default)]
struct Read {
    sections: FxHashMap<usize, DeclaredSectionId>,
    overlaps: FxHashMap<usize, OverlapId>,
    routes: FxHashMap<usize, DeclaredRouteId>,
}

pub fn read(reader: &mut Reader) {
    reader.table.can_state =
        Columns { sections: true, conflicts: true, overlaps: true, flank_protection: true };
    let mut read = Read::default();
    reader.file.listed("switchesIL", "switchIL").into_iter().for_each(|control| reader.branches(control));
    for element in reader.file.listed("tvdSections", "tvdSection") {
        let section = reader.section(element);
        read.sections.insert(element.index, reader.table.sections.push(section));
    }
    let overlaps = reader.file.listed("overlaps", "overlap");
    for &element in &overlaps {
        let overlap = reader.overlap(element, &read);
        read.overlaps.insert(element.index, reader.table.overlaps.push(overlap));
    }
    for element in reader.file.listed("routes", "route") {
        let route = reader.route(element, &read);
        read.routes.insert(element.index, reader.table.routes.push(route));
    }
    for overlap in overlaps {
        for route in reader.named(overlap, "activeForApproachRoute", "route", &read.routes) {
            let (own, id) = (&mut reader.table.routes[route].overlaps, read.overlaps[&overlap.index]);
            own.extend((!own.contains(&id)).then_some(id));
        }
    }
    for element in reader.file.listed("conflictingRoutes", "conflictingRoute") {
        let others = reader.named(element, "conflictsWithRoute", "route", &read.routes);
        for route in reader.named(element, "refersToRoute", "route", &read.routes) {
            reader.table.routes[route].conflicts.extend(&others);
        }
    }
}

impl<'a> Reader<'a> {
    /// What the children of this name refer to.
    fn named<T: Copy>(
        &self,
        element: Element,
        child: &'static str,
        kind: &str,
        read: &FxHashMap<usize, T>,
    ) -> Vec<T> {
        let targets = element.all(child).filter_map(|reference| self.file.target(reference, "ref", &[kind]));
        targets.filter_map(|target| read.get(&target.index).copied()).collect()
    }

    fn route(&mut self, element: Element<'a>, read: &Read) -> DeclaredRoute {
        let object = self.file.named(element);
        let [entry, exit] = ["routeEntry", "routeExit"].map(|role| self.waypoint(object, element, role));
        let mut route = DeclaredRoute { entry, exit, ..DeclaredRoute::new(object) };
        let is_setting =
            |child: &Element| matches!(child.name(), "facingSwitchInPosition" | "trailingSwitchInPosition");
        route
            .settings
            .extend(element.children().filter(is_setting).filter_map(|it| self.setting(object, it)));
        route.sections = self.named(element, "hasTvdSection", "tvdSection", &read.sections);
        for exit in element.all("routeExit") {
            let destination =
                exit.child("refersTo").and_then(|it| self.file.target(it, "ref", &["destinationPoint"]));
            let holders = [Some(exit), destination].into_iter().flatten();
            route.overlaps.extend(
                holders.flat_map(|it| self.named(it, "hasOverlap", "overlap", &read.overlaps)).unique(),
            );
        }
        for reference in element.all("additionalRelation") {
            let Some(relation) = self.file.target(reference, "ref", &["routeRelation"]) else { continue };
            route.flank.extend(self.required_settings(relation));
        }
        route
    }

    fn required_settings(&mut self, element: Element<'a>) -> Vec<Setting> {
        let object = self.file.object(element);
        let settings = element.descendants().filter(|it| it.name() == "relatedSwitchAndPosition");
        settings.filter_map(|setting| self.setting(object, setting)).collect()
    }

    fn overlap(&mut self, element: Element<'a>, read: &Read) -> Overlap {
        let limits = element.all("isLimitedBy").filter_map(|reference| {
            let named = self.file.target(reference, "ref", WAYPOINTS)?;
            let physical = || self.file.target(named.child("refersTo")?, "ref", WAYPOINTS);
            self.spots.get(&named.index).or_else(|| self.spots.get(&physical()?.index)).copied()
        });
        Overlap {
            limits: limits.collect(),
            object: self.file.named(element),
            settings: self.required_settings(element),
            sections: self.named(element, "hasTvdSection", "tvdSection", &read.sections),
            length: number(element, "length"),
        }
    }

    /// Compares the interlocking's left and right with those of the switch, or gives them to one that has none.
    fn branches(&mut self, control: Element<'a>) {
        let physical = control.child("refersTo").and_then(|it| self.file.target(it, "ref", &["switchIS"]));
        let Some(&switch) = physical.and_then(|physical| self.switches.get(&physical.index)) else { return };
        if self.network.switches[switch].kind != SwitchKind::Point {
            return;
        }
        for (side, child) in [("left", "branchLeft"), ("right", "branchRight")] {
            let [way] = self.ways_towards(switch, control.child(child))[..] else { continue };
            let label = self.network.label(side);
            let &mut (owner, stated) = self.network.joins[way].position.get_or_insert((switch, label));
            if (owner, self.network.spelling(stated))
                == (switch, if side == "left" { "right" } else { "left" })
            {
                let objects = [self.file.object(control), self.network.switches[switch].object];
                let [own, other] = objects.map(|object| self.file.objects.all[object].node);
                fact!(self.file.objects.facts, control.line(), branch_swapped(own, other, side));
            }
        }
    }

    fn waypoint(&mut self, route: ObjectId, element: Element<'a>, role: &'static str) -> Option<SpotId> {
        let mut element = self.file.required_child(route, element, role)?;
        self.file.required_child(route, element, "refersTo")?;
        // At most: a destination point, a signal of the interlocking, and the signal itself.
        for _ in 0..3 {
            let reference = element.child("refersTo")?;
            let physical = self.file.target(reference, "ref", &["signalIS"]);
            element = physical.or_else(|| self.file.needed(route, reference, "ref", WAYPOINTS))?;
            if let Some(&spot) = self.spots.get(&element.index) {
                return Some(spot);
            }
        }
        None
    }

    fn section(&mut self, element: Element<'a>) -> DeclaredSection {
        let limit = |reference: Element| {
            let element = self.file.target(reference, "ref", &["trainDetectionElement", "bufferStop"])?;
            let &id = self.spots.get(&element.index)?;
            let spot = &self.network.spots[id];
            (spot.place.is_some() && !self.file.objects.all[spot.object].is_ambiguous).then_some(id)
        };
        let limits = element.children().filter(|child| child.name().starts_with("hasDemarcating"));
        let limits = limits.map(limit).collect::<Option<Vec<_>>>().unwrap_or_default();
        DeclaredSection { object: self.file.named(element), limits, track: None }
    }

    fn setting(&mut self, route: ObjectId, element: Element<'a>) -> Option<Setting> {
        let reference = self.file.required_child(route, element, "refersToSwitch")?;
        let named = self.file.target(reference, "ref", &["switchIL"]);
        let named = named.or_else(|| self.file.needed(route, reference, "ref", SWITCHES))?;
        let physical = match named.name() {
            "switchIS" => named,
            "switchIL" => {
                let control = self.file.object(named);
                let reference = self.file.required_child(control, named, "refersTo");
                let physical = reference
                    .and_then(|reference| self.file.needed(control, reference, "ref", &["switchIS"]));
                physical.or_else(|| {
                    self.file.objects.give_up(route);
                    None
                })?
            }
            _ => return None,
        };
        let parent =
            || self.switches.get(&self.file.target(physical, "belongsToParent", &["switchIS"])?.index);
        let switch = *self.switches.get(&physical.index).or_else(parent)?;
        let written = self.file.required(route, element, "inPosition")?;
        let is_negated = matches!(element.attribute("isNegated"), Some("true" | "1"));
        let position = match (written, is_negated) {
            ("left", false) | ("right", true) => "left",
            ("right", false) | ("left", true) => "right",
            ("indifferent", _) => written,
            _ => {
                self.file.objects.malformed(route, "inPosition", written, "left or right", element.line());
                return None;
            }
        };
        let closes = match position {
            "left" => self.ways_along(switch, physical.child("rightBranch"), named.child("branchRight")),
            "right" => self.ways_along(switch, physical.child("leftBranch"), named.child("branchLeft")),
            _ => SmallVec::new(),
        };
        Some(Setting { switch, position: self.network.label(position), closes, line: element.line() })
    }

    /// The ways along one branch: its relation or, for half of a slip, all that lead to its net element.
    fn ways_along(
        &self,
        switch: SwitchId,
        branch: Option<Element>,
        towards: Option<Element>,
    ) -> SmallVec<[JoinId; 4]> {
        let relation = branch.and_then(|branch| self.file.target(branch, "netRelationRef", &["netRelation"]));
        if let Some(relation) = relation {
            return self.joins.get(&relation.index).copied().into_iter().collect();
        }
        self.ways_towards(switch, towards)
    }

    /// The ways that lead to a net element, or to one of those of a `track`.
    fn ways_towards(&self, switch: SwitchId, reference: Option<Element>) -> SmallVec<[JoinId; 4]> {
        let named = reference.and_then(|it| self.file.target(it, "ref", &["netElement", "track"]));
        let parts =
            named.into_iter().flat_map(Element::descendants).filter(|it| it.name() == "associatedNetElement");
        let elements =
            parts.filter_map(|part| self.file.target(part, "netElementRef", &["netElement"])).chain(named);
        let tracks = elements.filter_map(|element| self.tracks.get(&element.index)).collect_vec();
        // A track may run through the point.
        let stem = self.network.stem(switch);
        let touches = |&join: &JoinId| {
            let ends = self.network.joins[join].ends;
            ends.iter().any(|&end| Some(end) != stem && tracks.contains(&&self.network.track_of(end)))
        };
        self.network.ways_of(switch).filter(touches).collect()
    }
}

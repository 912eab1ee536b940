//! The routes of railML 3, which name the interlocking's view of each signal and switch.

use smallvec::SmallVec;

use super::v3::Reader;
use crate::import::layout::network::*;
use crate::import::layout::objects::ObjectId;
use crate::import::layout::xml::Element;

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

pub fn read(reader: &mut Reader) {
    for element in reader.file.listed("routes", "route") {
        let object = reader.file.object(element);
        let [entry, exit] = ["routeEntry", "routeExit"].map(|role| reader.waypoint(object, element, role));
        let is_setting =
            |child: &Element| matches!(child.name(), "facingSwitchInPosition" | "trailingSwitchInPosition");
        let settings =
            element.children().filter(is_setting).filter_map(|setting| reader.setting(object, setting));
        let settings = settings.collect();
        let detection_sections =
            element.all("hasTvdSection").filter_map(|it| reader.detection_section(it)).collect();
        let route = Route { entry, exit, settings, detection_sections, ..Route::new(object) };
        reader.network.routes.push(route);
    }
}

impl<'a> Reader<'a> {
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

    /// `None` unless it is known where all its limits are.
    fn detection_section(&mut self, reference: Element<'a>) -> Option<DetectionSection> {
        let section = self.file.target(reference, "ref", &["tvdSection"])?;
        let limit = |reference: Element| {
            let element = self.file.target(reference, "ref", &["trainDetectionElement", "bufferStop"])?;
            let spot = &self.network.spots[*self.spots.get(&element.index)?];
            let is_sure = !self.file.objects.all[spot.object].is_ambiguous;
            Some(self.network.sections[spot.place.filter(|_| is_sure)?.section].track)
        };
        let limits = section.children().filter(|child| child.name().starts_with("hasDemarcating"));
        let limits = limits.map(limit).collect::<Option<Vec<_>>>().filter(|limits| limits.len() > 1)?;
        Some(DetectionSection { object: self.file.object(section), limits })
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
            "left" => self.ways_of(switch, physical.child("rightBranch"), named.child("branchRight")),
            "right" => self.ways_of(switch, physical.child("leftBranch"), named.child("branchLeft")),
            _ => SmallVec::new(),
        };
        Some(Setting {
            switch,
            position: self.file.objects.facts.text(position),
            closes,
            line: element.line(),
        })
    }

    /// The ways along one branch: its relation or, for half of a slip, all that lead to its net element.
    fn ways_of(
        &self,
        switch: SwitchId,
        branch: Option<Element>,
        towards: Option<Element>,
    ) -> SmallVec<[JoinId; 4]> {
        let relation = branch.and_then(|branch| self.file.target(branch, "netRelationRef", &["netRelation"]));
        if let Some(relation) = relation {
            return self.joins.get(&relation.index).copied().into_iter().collect();
        }
        let element = towards.and_then(|towards| self.file.target(towards, "ref", &["netElement"]));
        let track = element.and_then(|element| self.tracks.get(&element.index));
        let touches = |&join: &JoinId| {
            self.network.joins[join].ends.iter().any(|&end| Some(&self.network.track_of(end)) == track)
        };
        self.network.joins_of(switch).filter(touches).collect()
    }
}

//! Where things are in railML 3: by metres, by a share of a net element, or by mileage.

use rustc_hash::FxHashMap;

use super::v3::{LOCATED, Reader};
use crate::import::facts::fact;
use crate::import::layout::objects::millimetres;
use crate::import::layout::xml::Element;
use crate::railway::*;

/// What is known of the size of a net element.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub stated: Option<f64>,
    /// The mileage of its two ends.
    pub mileage: Option<[f64; 2]>,
    /// The largest position in metres that anything on it has.
    pub farthest: f64,
}

impl Size {
    pub fn length(self) -> Option<f64> {
        self.stated.or(self.mileage.map(|[begin, end]| (end - begin).abs())).filter(|&length| length > 0.0)
    }

    /// Without a length, a position is a share of the track.
    pub fn scale(self) -> f64 {
        self.length().unwrap_or(1.0)
    }
}

pub fn number(element: Element, attribute: &str) -> Option<f64> {
    element.attribute(attribute)?.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The measures of a net element's two ends in one positioning system.
fn measures(element: Element, system: Option<&str>) -> Option<[f64; 2]> {
    let [begin, end] = [0.0, 1.0].map(|share| {
        let tips = element.descendants().filter(|&tip| number(tip, "intrinsicCoord") == Some(share));
        let mut measures = tips.flat_map(|tip| tip.all("linearCoordinate"));
        number(measures.find(|measure| measure.attribute("positioningSystemRef") == system)?, "measure")
    });
    Some([begin?, end?])
}

/// In metres, by the first system whose unit is known.
pub fn mileage(element: Element, units: &FxHashMap<&str, f64>) -> Option<[f64; 2]> {
    let mut systems = element.descendants().filter(|it| !units.is_empty() && it.name() == "linearCoordinate");
    systems.find_map(|coordinate| {
        let system = coordinate.attribute("positioningSystemRef");
        let unit = units.get(system?)?;
        Some(measures(element, system)?.map(|measure| measure * unit))
    })
}

/// Where a coordinate's mileage falls, as a share of the way between the net element's two ends.
fn measured_share(element: Element, coordinate: Option<Element>) -> Option<f64> {
    let [begin, end] = measures(element, coordinate?.attribute("positioningSystemRef"))?;
    Some((number(coordinate?, "measure")? - begin) / (end - begin)).filter(|share| share.is_finite())
}

/// The attributes for metres and for a share, and the element for mileage.
type Spelling = [&'static str; 3];
const SPOT: Spelling = ["pos", "intrinsicCoord", "linearCoordinate"];
const BEGIN: Spelling = ["posBegin", "intrinsicCoordBegin", "linearCoordinateBegin"];
const END: Spelling = ["posEnd", "intrinsicCoordEnd", "linearCoordinateEnd"];

impl<'a> Reader<'a> {
    fn size(&self, element: Element) -> Size {
        self.sizes.get(&element.index).copied().unwrap_or_default()
    }

    /// Along a net element, with whether it is more than a guess that keeps things in order.
    pub fn position_on(&self, on: Element, location: Element) -> Option<(f64, bool)> {
        self.spelt_position(on, location, SPOT)
    }

    fn spelt_position(&self, on: Element, location: Element, names: Spelling) -> Option<(f64, bool)> {
        let (size, metres) = (self.size(on), number(location, names[0]));
        let scaled = |share: f64| (share * size.scale() * 1e6).round() / 1e6;
        let share = || number(location, names[1]).map(scaled);
        let measured = || measured_share(on, location.child(names[2])).map(scaled);
        let exact = metres.filter(|&metres| size.stated.is_some() || metres == 0.0).or_else(share);
        let exact = exact.or_else(measured).or(metres.filter(|_| size.length().is_some()));
        let guessed = || Some((metres? / size.farthest.max(f64::MIN_POSITIVE), false));
        exact.map(|position| (position, true)).or_else(guessed)
    }

    /// `None` unless it is on a track.
    pub fn locate(&mut self, object: ObjectId, location: Element<'a>) -> Option<Place> {
        let on = self.file.needed(object, location, "netElementRef", LOCATED)?;
        self.record(object, on, location, SPOT);
        let (position, is_exact) = self.position_on(on, location).unzip();
        let place = self.network.place_on(*self.tracks.get(&on.index)?, position, None);
        Some(Place { is_exact: place.is_exact && is_exact == Some(true), ..place })
    }

    /// The track of one part of a linear location, and its two positions there in the order of the location.
    pub fn stretch(&mut self, object: ObjectId, stretch: Element<'a>) -> Option<(TrackId, [f64; 2])> {
        let on = self.file.target(stretch, "netElementRef", LOCATED)?;
        [BEGIN, END].into_iter().for_each(|names| self.record(object, on, stretch, names));
        let track = *self.tracks.get(&on.index)?;
        let [from, to] = self.network.extent(track);
        let [begin, end] = [BEGIN, END].map(|names| self.spelt_position(on, stretch, names));
        let whole = if matches!(stretch.attribute("keepsOrientation"), Some("false" | "0")) {
            [to, from]
        } else {
            [from, to]
        };
        Some((
            track,
            [begin.map_or(whole[0], |it| it.0), end.map_or(whole[1], |it| it.0)].map(|at| at.clamp(from, to)),
        ))
    }

    /// States a position as it is written, for the rules to check.
    fn record(&mut self, object: ObjectId, element: Element, location: Element, names: Spelling) {
        let (on, size, line) = (self.file.object(element), self.size(element), location.line());
        let [metres, share] = [names[0], names[1]].map(|name| self.file.number(object, location, name));
        let objects = &mut *self.file.objects;
        let [node, track] = [object, on].map(|each| objects.all[each].node);
        metres.into_iter().for_each(|metres| objects.lies(object, on, metres, line));
        let is_on = |share: &f64| (0.0..=1.0).contains(share);
        share
            .into_iter()
            .for_each(|share| fact!(objects.facts, line, along(node, track, (share * 1e6).round() as i64)));
        match (metres, share.filter(is_on).zip(size.stated)) {
            (None, Some((share, length))) => objects.lies(object, on, share * length, line),
            // A share is often rounded.
            (Some(metres), Some((share, length)))
                if (metres - share * length).abs() > 1f64.max(length / 100.0) =>
            {
                let [metres, other] = [metres, share * length].map(millimetres);
                fact!(objects.facts, line, two_positions(node, track, metres, other));
            }
            _ => {}
        }
        if names == SPOT
            && (metres, share) == (None, None)
            && let Some((share, length)) =
                measured_share(element, location.child(names[2])).zip(size.length())
            && (size.stated.is_some() || !is_on(&share))
        {
            objects.lies(object, on, share * length, line);
            if size.stated.is_none() && self.extended.insert(on) {
                objects.extends(on, 0.0, length);
            }
        }
    }
}

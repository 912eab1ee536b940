//! What stands along a line, and how much room that takes.

use itertools::Itertools;

use super::Names;
use super::labels::Area;
use crate::draw::layered::Point;
use crate::draw::svg::label::Label;
use crate::railway::{EndId, Heading, Network, ObjectId, SignalType, SpotKind};

/// Keeps symbols at one position in order, and gives a stub of no length some extent.
const LEAST_LENGTH: f64 = 0.01;
const SPACING: f64 = 9.0;
pub const SIGNAL_LENGTH: f64 = 22.0;
/// Of a signal or a platform from its rail.
pub const OFFSET: f64 = 10.0;
pub const PLATFORM_LENGTH: f64 = 56.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Signal(SignalType),
    Detector,
    BufferStop,
    /// Of the layout, or of a station.
    Border,
    Platform,
    Derailer,
    Marker,
    Point,
    Slip,
    /// Only a name: of a track, a crossing or an end.
    Name,
    /// The line goes on, and is not shown.
    Cut,
}

#[derive(Clone)]
pub struct Symbol {
    pub object: Option<ObjectId>,
    pub kind: Kind,
    pub at: Point,
    /// A unit vector along the rail: for a signal the way that its trains go, and for a buffer stop the way into it.
    pub facing: Point,
}

impl Symbol {
    pub fn centre(&self) -> Point {
        let Area(from, to) = self.area();
        [0, 1].map(|axis| from[axis].midpoint(to[axis]))
    }

    /// So far ahead, and so far to the right.
    pub fn offset(&self, ahead: f64, right: f64) -> Point {
        let ([x, y], [dx, dy]) = (self.at, self.facing);
        [x + ahead * dx - right * dy, y + ahead * dy + right * dx]
    }

    pub fn area(&self) -> Area {
        match self.kind {
            Kind::Signal(_) => {
                Area::between(self.offset(-1.0, 3.0), self.offset(SIGNAL_LENGTH, OFFSET + 5.5))
            }
            Kind::Platform => Area::around(self.offset(0.0, -OFFSET), [PLATFORM_LENGTH, 9.0]),
            Kind::Name => Area::around(self.at, [0.0; 2]),
            _ => Area::around(self.at, [12.0; 2]),
        }
    }

    /// Where the middle of a label of this size would be best, in order.
    pub fn label_places(&self, [width, height]: [f64; 2]) -> Vec<Point> {
        let ([x, y], clear) = (self.at, 6.5 + height / 2.0);
        match self.kind {
            Kind::Signal(_) => vec![self.offset(SIGNAL_LENGTH / 2.0, OFFSET + clear - 0.5)],
            Kind::Platform => vec![self.offset(0.0, -OFFSET - clear + 1.5)],
            _ if self.facing[1] != 0.0 => [1.0, -1.0].map(|side| [x + side * (width / 2.0 + 11.0), y]).into(),
            _ => vec![[x, y - clear], [x, y + clear]],
        }
    }
}

/// A symbol that has no place on the page yet.
pub struct Item {
    pub object: ObjectId,
    pub kind: Kind,
    /// From the line's first leg.
    pub distance: f64,
    pub faces_on: bool,
    /// The least distance on the page from the start of the line's level part.
    pub least: f64,
}

/// A line's segments, with the distance at which each begins, and then its length.
pub fn distances(network: &Network, line: &[EndId]) -> Vec<f64> {
    let length = |end: &EndId| {
        (network.position_of(*end) - network.position_of(end.opposite())).abs().clamp(LEAST_LENGTH, 1e9)
    };
    let mut distances = vec![0.0];
    line.iter().for_each(|end| distances.push(distances[distances.len() - 1] + length(end)));
    distances
}

/// How far a position lies into the segment that is left at `end`, as a share of it.
pub fn share(network: &Network, end: EndId, position: f64) -> f64 {
    let (from, to) = (network.position_of(end.opposite()), network.position_of(end));
    Some((position - from) / (to - from))
        .filter(|share| share.is_finite())
        .map_or(0.5, |share| share.clamp(0.0, 1.0))
}

/// In order, and the room that they need. `margins` are for what is written at the two nodes.
pub fn items(network: &Network, line: &[EndId], names: &Names, margins: [f64; 2]) -> (Vec<Item>, f64) {
    let (starts, mut items) = (distances(network, line), Vec::new());
    for (&end, (start, next)) in line.iter().zip(starts.iter().tuple_windows()) {
        let mut add = |object, kind, share: f64, faces_on| {
            items.push(Item { object, kind, distance: start + share * (next - start), faces_on, least: 0.0 });
        };
        if names.bears_name(end.segment()) {
            add(network.tracks[network.track_of(end)].object, Kind::Name, 0.5, true);
        }
        for (spot, position) in network.spots_towards(end) {
            let (spot, at) = (&network.spots[spot], |position| share(network, end, position));
            // What closes an end is drawn at its node.
            if names.closes_an_end(spot.object) {
                continue;
            }
            let kind = match spot.kind {
                SpotKind::Signal => Kind::Signal(spot.signal.unwrap_or(SignalType::Main)),
                SpotKind::Detector => Kind::Detector,
                SpotKind::BufferStop => Kind::BufferStop,
                SpotKind::OpenEnd | SpotKind::Border => Kind::Border,
                SpotKind::Platform => Kind::Platform,
                SpotKind::Derailer => Kind::Derailer,
                SpotKind::Marker => Kind::Marker,
            };
            let middle = at(position).midpoint(at(spot.until.unwrap_or(position)));
            let headings = Heading::BOTH.into_iter().filter(|&heading| spot.applies_to(heading));
            for heading in headings.take(if spot.kind == SpotKind::Signal { 2 } else { 1 }) {
                add(spot.object, kind, middle, heading == end.heading());
            }
        }
    }
    items.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    // How far the row on the left of the line is filled, and that on its right.
    let (mut filled, mut last) = ([margins[0]; 2], 4.0);
    for item in &mut items {
        let width = Label::small(names.of(item.object), false).size()[0];
        let (row, middle, width) = match item.kind {
            Kind::Signal(_) if item.faces_on => (1, SIGNAL_LENGTH / 2.0, width.max(SIGNAL_LENGTH)),
            Kind::Signal(_) => (0, -SIGNAL_LENGTH / 2.0, width.max(SIGNAL_LENGTH)),
            Kind::Platform => (usize::from(!item.faces_on), 0.0, width.max(PLATFORM_LENGTH)),
            _ => (usize::from(filled[1] < filled[0]), 0.0, width),
        };
        item.least = f64::max(last + SPACING, filled[row] + width / 2.0 - middle);
        (filled[row], last) = (item.least + middle + width / 2.0 + SPACING, item.least);
    }
    let room = filled[0].max(filled[1]).max(last + SPACING) + margins[1];
    (items, room)
}

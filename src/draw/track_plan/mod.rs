//! A railway as a schematic track plan: level lines from west to east, joined by diagonals.
//!
//! ```text
//! diagram -> direction -> order -> geometry -+-> Schematic, with Highlights -> TrackPlan
//!                          symbols, labels --+
//! ```

mod diagram;
mod direction;
mod geometry;
mod highlights;
pub mod labels;
mod order;
pub mod station;
pub mod symbols;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::MAX_NODES;
use super::layered::Point;
use super::picture::Mark;
use super::svg::label::Label;
use crate::budget::Budget;
use crate::import::Profile;
use crate::railway::{EndId, ObjectId, Railway, SegmentId, SpotKind, SwitchKind};
use crate::spec::Spec;
use crate::text::{Diagnostic, Diagnostics, Source};
use diagram::{Diagram, Node, Part};
use direction::Line;
pub use highlights::{Highlights, Objects, revision};
use labels::{Area, Canvas};
use symbols::{Item, Kind, Symbol};

/// A station is drawn whole, where there is no place to cut it down to.
const OVERVIEW: usize = 200;
const BETWEEN_PARTS: f64 = 90.0;

/// As far as it can be read, since a layout with errors is the one most worth seeing.
pub fn read(source: Arc<Source>, budget: Budget) -> Result<Railway, Diagnostics> {
    let help = "for a file of facts, add `--spec FILE.props`, which declares its relations";
    let profile = Profile::required(&source).map_err(|error| error.help(help))?;
    let spec = Spec::extending(profile.library(), None, &[])?.spec;
    let no_layout =
        || Diagnostic::error("a kind of railway has no tracks to draw").help("name a layout").into();
    profile.import_railway(source, &spec, budget)?.railway.ok_or_else(no_layout)
}

/// All that is drawn, with its place.
#[derive(Clone)]
pub struct TrackPlan {
    pub extent: Area,
    pub rails: Vec<Vec<Point>>,
    pub bands: Vec<(Vec<Point>, Mark)>,
    /// Where a point does not lie for a leg.
    pub gaps: Vec<Vec<Point>>,
    pub symbols: Vec<(Symbol, Mark)>,
    pub captions: Vec<(Caption, Mark)>,
    /// What a link from the finding of this number leads to.
    pub anchors: Vec<(usize, Point)>,
}

impl std::fmt::Debug for TrackPlan {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.rails.fmt(f)
    }
}

#[derive(Clone)]
pub struct Caption {
    pub object: ObjectId,
    pub text: String,
    pub is_bold: bool,
    pub at: Point,
    /// The place of its symbol, if that is far.
    pub leader: Option<Point>,
}

/// What is written at each object.
pub struct Names<'r> {
    railway: &'r Railway,
    texts: Vec<String>,
    closers: FxHashSet<ObjectId>,
}

impl<'r> Names<'r> {
    fn new(railway: &'r Railway) -> Self {
        let network = &railway.network;
        let counts = railway.names.iter().filter_map(|it| it.name.as_deref()).counts();
        let texts =
            railway.names.iter().map(|it| match it.name.as_deref().filter(|name| !name.trim().is_empty()) {
                Some(name) if counts[name] > 1 && name != it.id => format!("{name} ({})", it.id),
                name => name.unwrap_or(&it.id).into(),
            });
        let closers =
            network.ends.iter().filter(|end| end.joins.is_empty()).filter_map(|end| end.closer).collect();
        Self { railway, texts: texts.collect(), closers }
    }

    fn of(&self, object: ObjectId) -> &str {
        &self.texts[object.index()]
    }

    fn closes_an_end(&self, object: ObjectId) -> bool {
        self.closers.contains(&object)
    }

    /// A track is named once, on its longest segment. A stub within a switch is not.
    fn bears_name(&self, segment: SegmentId) -> bool {
        let network = &self.railway.network;
        let track = &network.tracks[network.segments[segment].track];
        let length =
            |segment: usize| network.segments.raw[segment].range[1] - network.segments.raw[segment].range[0];
        let [first, last] = track.ends.map(|end| end.segment().index());
        let mut switches = track.ends.iter().flat_map(|&end| &network.ends[end].switches);
        (first..=last).max_by(|&a, &b| length(a).total_cmp(&length(b))) == Some(segment.index())
            && !self.of(track.object).is_empty()
            && switches.all(|&switch| network.switches[switch].object != track.object)
    }
}

/// A line on the page.
struct Rail {
    segments: Vec<EndId>,
    nodes: [usize; 2],
    points: Vec<Point>,
    /// Distances along the track, each with that along the points. Both rise.
    scale: Vec<(f64, f64)>,
}

impl Rail {
    /// Each point, with how far along it is.
    fn milestones(&self) -> impl Iterator<Item = (f64, Point)> {
        self.points.iter().scan((0.0, self.points[0]), |last, &point| {
            *last = (last.0 + (point[0] - last.1[0]).hypot(point[1] - last.1[1]), point);
            Some(*last)
        })
    }

    fn length(&self) -> f64 {
        self.milestones().last().map_or(0.0, |(length, _)| length)
    }

    /// The point so far along, and the direction there.
    fn at(&self, along: f64) -> (Point, Point) {
        let stretches = self.milestones().tuple_windows().filter(|((from, _), (to, _))| from < to);
        let ((from, start), (to, end)) =
            { stretches }.find_or_last(|(_, (to, _))| along <= *to).expect("a line has a length");
        let direction = [0, 1].map(|it| (end[it] - start[it]) / (to - from));
        ([0, 1].map(|it| start[it] + direction[it] * (along - from)), direction)
    }

    fn between(&self, from: f64, to: f64) -> Vec<Point> {
        let corners =
            self.milestones().filter(|&(along, _)| from < along && along < to).map(|(_, point)| point);
        [self.at(from).0].into_iter().chain(corners).chain([self.at(to).0]).collect()
    }

    /// How far along the points a distance along the track is.
    fn along(&self, distance: f64) -> f64 {
        let stretches = self.scale.iter().tuple_windows().filter(|((from, _), (to, _))| from < to);
        let ((from, start), (to, end)) =
            { stretches }.find_or_last(|(_, (to, _))| distance <= *to).expect("a line has a length");
        start + (end - start) * (distance - from) / (to - from)
    }
}

/// A part of a railway, placed. It can be drawn with any highlights, and nothing moves.
pub struct Schematic<'r> {
    names: Names<'r>,
    rails: Vec<Rail>,
    /// For each segment that is shown: its rail, and its place in that.
    rail_of: FxHashMap<SegmentId, (usize, usize)>,
    /// The symbols of the nodes come in the order of the nodes.
    nodes: Vec<Symbol>,
    symbols: Vec<(usize, Symbol)>,
    captions: Vec<Caption>,
    extent: Area,
    omitted: usize,
}

impl<'r> Schematic<'r> {
    /// All of a station. Of a larger network, the part nearest to the segments.
    pub fn near(railway: &'r Railway, segments: &[SegmentId]) -> Self {
        Self::around(railway, segments, if segments.is_empty() { OVERVIEW } else { MAX_NODES })
    }

    /// Of up to `most` switches and ends, those nearest to the segments.
    pub fn around(railway: &'r Railway, segments: &[SegmentId], most: usize) -> Self {
        let diagram = Diagram::of(&railway.network);
        let (parts, omitted) = diagram.around(segments, most);
        let (rails, rail_of, nodes, symbols, captions) = Default::default();
        let (names, extent) = (Names::new(railway), Area([0.0; 2], [0.0; 2]));
        let mut schematic = Self { names, rails, rail_of, nodes, symbols, captions, extent, omitted };
        parts.iter().for_each(|part| schematic.add(&diagram, part));
        schematic.label();
        schematic
    }

    fn node_symbol(&self, diagram: &Diagram, node: &Node) -> (Option<ObjectId>, Kind) {
        let network = diagram.network;
        match (node, diagram.switches(node.ends()).next().map(|it| &network.switches[it])) {
            (Node::Cut(_), _) => (None, Kind::Cut),
            (_, Some(switch)) if switch.kind == SwitchKind::Point => (Some(switch.object), Kind::Point),
            (_, Some(switch)) if switch.kind == SwitchKind::Slip => (Some(switch.object), Kind::Slip),
            (_, Some(switch)) => (Some(switch.object), Kind::Name),
            (Node::Joint([end]), _) => {
                let closer = network.ends[*end].closer;
                let mut spots =
                    network.segments[end.segment()].spots.iter().map(|&spot| &network.spots[spot]);
                let is_stop =
                    spots.any(|spot| Some(spot.object) == closer && spot.kind == SpotKind::BufferStop);
                (closer, if is_stop { Kind::BufferStop } else { Kind::Name })
            }
            _ => (None, Kind::Name),
        }
    }

    fn add(&mut self, diagram: &Diagram, part: &Part) {
        let network = diagram.network;
        let kinds = part.nodes.iter().map(|node| self.node_symbol(diagram, node)).collect_vec();
        let margin = |node: usize| {
            kinds[node].0.map_or(0.0, |it| Label::small(self.names.of(it), true).size()[0] / 2.0) + 6.0
        };
        let line = |&(segments, legs): &(&[EndId], [direction::Leg; 2])| {
            let (items, room) =
                symbols::items(network, segments, &self.names, legs.map(|leg| margin(leg.node)));
            let starts = symbols::distances(network, segments);
            let lengths =
                segments.iter().zip(starts.iter().tuple_windows()).map(|(end, (from, to))| (end, to - from));
            let rise =
                lengths.map(|(end, length)| if *end > end.opposite() { length } else { -length }).sum();
            let is_bare =
                items.len() <= 3 && items.iter().all(|it| matches!(it.kind, Kind::Detector | Kind::Name));
            (Line { legs, length: starts[segments.len()], rise, room, is_bare }, items)
        };
        let (lines, items): (Vec<_>, Vec<_>) = part.lines.iter().map(line).unzip();
        let (places, courses) =
            geometry::place(&lines, &part.nodes.iter().map(|it| it.mileage(network)).collect_vec());

        let heights = |points: &Vec<Point>| points.iter().map(|point| point[1]).collect_vec();
        let above = self.rails.iter().flat_map(|rail| heights(&rail.points)).reduce(f64::max);
        let top = courses.iter().flat_map(|course| heights(&course.points)).reduce(f64::min).unwrap_or(0.0);
        let moved = |[x, y]: Point| [x, y - top + above.map_or(0.0, |above| above + BETWEEN_PARTS)];
        let first = self.nodes.len();
        let symbol = |(&(object, kind), at): (&(_, _), Point)| Symbol {
            object,
            kind,
            at: moved(at),
            facing: [1.0, 0.0],
        };
        self.nodes.extend(kinds.iter().zip(places).map(symbol));
        for ((((segments, _), line), items), course) in part.lines.iter().zip(lines).zip(items).zip(courses) {
            let (points, nodes) =
                (course.points.into_iter().map(moved).collect(), line.legs.map(|leg| first + leg.node));
            let rail = Rail { segments: segments.to_vec(), nodes, points, scale: Vec::new() };
            self.lay(rail, &line, &items, course.bed);
        }
    }

    /// Spreads the items over the rail's bed, nearer to their true distances the more room there is.
    fn lay(&mut self, mut rail: Rail, line: &Line, items: &[Item], bed: [usize; 2]) {
        let [from, to] = bed.map(|at| rail.milestones().nth(at).expect("the bed is on the rail").0);
        rail.scale.push((0.0, 0.0));
        for (nth, item) in items.iter().enumerate() {
            let along = match rail.points[bed[0]][1] == rail.points[bed[1]][1] {
                true => from + item.least + (to - from - line.room) * item.distance / line.length,
                false => from + (to - from) * (nth + 1) as f64 / (items.len() + 1) as f64,
            };
            let (at, direction) = rail.at(along);
            let facing = direction.map(|it| if item.faces_on { it } else { -it });
            self.symbols
                .push((self.rails.len(), Symbol { object: Some(item.object), kind: item.kind, at, facing }));
            rail.scale.push((item.distance, along));
        }
        rail.scale.push((line.length, rail.length()));
        for (node, facing) in
            rail.nodes.into_iter().zip([rail.at(0.0).1.map(|it| -it), rail.at(rail.length()).1])
        {
            if matches!(self.nodes[node].kind, Kind::BufferStop | Kind::Cut) {
                self.nodes[node].facing = facing;
            }
        }
        self.rail_of.extend(
            rail.segments.iter().enumerate().map(|(at, end)| (end.segment(), (self.rails.len(), at))),
        );
        self.rails.push(rail);
    }

    fn all_symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.nodes.iter().chain(self.symbols.iter().map(|(_, symbol)| symbol))
    }

    fn label(&mut self) {
        let (mut canvas, mut captions) = (Canvas::default(), Vec::new());
        self.rails.iter().for_each(|rail| canvas.take_rail(&rail.points));
        self.all_symbols().for_each(|symbol| canvas.take(symbol.area()));
        // Those with one good place go first.
        let rank = |symbol: &&Symbol| match symbol.kind {
            Kind::Signal(_) | Kind::Platform => 0,
            Kind::Point | Kind::Slip => 1,
            Kind::Name => 3,
            _ => 2,
        };
        for symbol in self.all_symbols().sorted_by_key(rank) {
            let Some(object) = symbol.object.filter(|&object| !self.names.of(object).is_empty()) else {
                continue;
            };
            let (text, is_bold) =
                (self.names.of(object), matches!(symbol.kind, Kind::Point | Kind::Slip | Kind::Signal(_)));
            let [width, height] = Label::small(text, is_bold).size();
            let (at, is_far) = canvas.find([width + 4.0, height], &symbol.label_places([width, height]));
            captions.push(Caption {
                object,
                text: text.into(),
                is_bold,
                at,
                leader: is_far.then_some(symbol.at),
            });
        }
        (self.captions, self.extent) = (captions, canvas.extent.unwrap_or(self.extent));
    }
}

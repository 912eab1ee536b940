//! What stands out on a track plan: the place of a finding, a route, a train.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::symbols::{self, Kind, Symbol};
use super::{Caption, Schematic, TrackPlan};
use crate::draw::picture::{Edge, Line, Mark, Panel, Picture, Shape};
use crate::railway::{
    Change, ChangeKind, DeclaredRoute, EndId, ObjectId, Path, Permit, Railway, SegmentId, Trace, trace,
};

/// From the node, where the gap in a leg that is not set begins and ends.
const GAP: [f64; 2] = [7.0, 15.0];

#[derive(Default)]
pub struct Highlights {
    pub objects: FxHashMap<ObjectId, Mark>,
    /// Between two positions of a segment.
    pub stretches: Vec<(SegmentId, [f64; 2], Mark)>,
    /// The legs that points do not lie for.
    pub closed: Vec<EndId>,
    /// Where they all are.
    pub segments: Vec<SegmentId>,
    /// For each finding, the objects that it is about.
    pub findings: Vec<Vec<ObjectId>>,
}

/// The old plan above the new one. Of a large network, the part around the changes.
pub fn revision(title: String, railways: [&Railway; 2], changes: &[Change]) -> Picture {
    let panel = |railway: &Railway| {
        let (objects, mut highlights) = (Objects::of(railway), Highlights::default());
        for Change { object, change, .. } in changes {
            let mark = match change {
                ChangeKind::Added => Mark::Added,
                ChangeKind::Removed => Mark::Removed,
                ChangeKind::Moved | ChangeKind::Changed => Mark::Changed,
            };
            objects.mark([object.as_str()], mark, &mut highlights);
        }
        Schematic::near(railway, &highlights.segments).panel("", &highlights)
    };
    Picture::step(title, railways.map(panel))
}

impl Highlights {
    pub fn segment(&mut self, railway: &Railway, segment: SegmentId, mark: Mark) {
        self.stretches.push((segment, railway.network.segments[segment].range, mark));
        self.segments.push(segment);
    }

    /// With the points on it, each as it must lie.
    pub fn path(&mut self, railway: &Railway, path: &Path, mark: Mark) {
        let network = &railway.network;
        self.stretches
            .extend(path.stretches(network).map(|(run, to)| (run.towards.segment(), [run.from, to], mark)));
        self.segments.extend(path.runs.iter().map(|run| run.towards.segment()));
        for (switch, way) in path.positions(network) {
            let switch = &network.switches[switch];
            self.objects.entry(switch.object).or_insert(mark);
            self.closed.extend(switch.legs.iter().filter(|leg| !network.joins[way].ends.contains(leg)));
        }
    }
}

enum Place {
    Spot(SegmentId),
    /// Its place among those declared.
    Route(usize),
    Track([SegmentId; 2]),
}

/// Finds objects by their ids, or else by their names.
pub struct Objects<'r> {
    railway: &'r Railway,
    by_name: FxHashMap<&'r str, ObjectId>,
    places: FxHashMap<ObjectId, Place>,
}

impl<'r> Objects<'r> {
    pub fn of(railway: &'r Railway) -> Self {
        let (network, mut places) = (&railway.network, FxHashMap::default());
        places.extend(
            railway.table.routes.iter().enumerate().map(|(at, route)| (route.object, Place::Route(at))),
        );
        let ends = network.ends.iter_enumerated().filter(|(_, end)| end.joins.is_empty());
        places.extend(ends.filter_map(|(id, end)| Some((end.closer?, Place::Spot(id.segment())))));
        places.extend(network.tracks.iter().map(|it| (it.object, Place::Track(it.ends.map(EndId::segment)))));
        places.extend(
            network
                .switches
                .iter()
                .filter_map(|it| Some((it.object, Place::Spot(it.legs.first()?.segment())))),
        );
        places
            .extend(network.spots.iter().filter_map(|it| Some((it.object, Place::Spot(it.place?.segment)))));
        let placed =
            || railway.names.iter_enumerated().rev().filter(|(object, _)| places.contains_key(object));
        let names = placed().filter_map(|(object, it)| Some((it.name.as_deref()?, object)));
        let by_name = names.chain(placed().map(|(object, it)| (it.id.as_str(), object))).collect();
        Self { railway, by_name, places }
    }

    pub fn names(&self) -> impl Iterator<Item = &'r str> {
        self.by_name.keys().copied().sorted()
    }

    /// Where the object is.
    pub fn segments(&self, name: &str) -> Option<Vec<SegmentId>> {
        let mut highlights = Highlights::default();
        self.mark([name], Mark::Plain, &mut highlights);
        self.by_name.contains_key(name).then_some(highlights.segments)
    }

    /// Marks those of the objects that have a place. A whole track is marked only if nothing more exact is among them.
    /// Returns those that it marked, a route by its entry.
    pub fn mark<'n>(
        &self,
        names: impl IntoIterator<Item = &'n str>,
        mark: Mark,
        highlights: &mut Highlights,
    ) -> Vec<ObjectId> {
        let objects = names.into_iter().filter_map(|name| self.by_name.get(name).copied()).unique();
        let objects = objects.min_set_by_key(|object| matches!(self.places[object], Place::Track(_)));
        for &object in &objects {
            highlights.objects.insert(object, mark);
            match self.places[&object] {
                Place::Spot(segment) => highlights.segments.push(segment),
                Place::Track([first, last]) => {
                    (first.index()..=last.index())
                        .for_each(|it| highlights.segment(self.railway, it.into(), mark));
                }
                Place::Route(at) => {
                    let mark = if objects.len() == 1 { mark } else { Mark::Route };
                    self.route(&self.railway.table.routes.raw[at], mark, highlights);
                }
            }
        }
        let (routes, spots) = (&self.railway.table.routes.raw, &self.railway.network.spots);
        let shown = |object: ObjectId| match self.places[&object] {
            Place::Route(at) => routes[at].entry.map(|spot| spots[spot].object),
            _ => Some(object),
        };
        objects.into_iter().filter_map(shown).collect()
    }

    /// Its entry gets the mark, and its path is shown if it has one. Returns whether it has.
    pub fn route(&self, route: &DeclaredRoute, mark: Mark, highlights: &mut Highlights) -> bool {
        let network = &self.railway.network;
        let ends = [route.entry, route.exit].into_iter().flatten().map(|spot| &network.spots[spot]);
        highlights.segments.extend(ends.filter_map(|spot| Some(spot.place?.segment)));
        route
            .entry
            .into_iter()
            .for_each(|spot| _ = highlights.objects.entry(network.spots[spot].object).or_insert(mark));
        let Some(Trace::Reaches(path)) = trace(network, route, &Permit::of(route, false)) else {
            return false;
        };
        highlights.path(self.railway, &path, Mark::Route);
        true
    }
}

impl Schematic<'_> {
    /// With the plan for SVG, and its graph for DOT and Mermaid.
    pub fn panel(&self, title: &str, highlights: &Highlights) -> Panel {
        let mark = |object: Option<ObjectId>| {
            object.and_then(|it| highlights.objects.get(&it)).copied().unwrap_or_default()
        };
        let mut panel = Panel { title: title.into(), omitted: self.omitted, ..Panel::default() };
        for Symbol { object, kind, .. } in &self.nodes {
            let name = object.map_or(if *kind == Kind::Cut { "…" } else { "" }, |it| self.names.of(it));
            let shape = if matches!(kind, Kind::Point | Kind::Slip) { Shape::Diamond } else { Shape::Box };
            panel.add(vec![mark(*object).signed(name)], shape, mark(*object));
        }
        for rail in &self.rails {
            let [from, to] = rail.nodes;
            let (from, to) =
                if self.nodes[from].at[0] <= self.nodes[to].at[0] { (from, to) } else { (to, from) };
            panel.edges.push(Edge { from, to, label: Vec::new(), line: Line::Rail, mark: Mark::Plain });
        }
        for (rail, Symbol { object, kind, .. }) in &self.symbols {
            let (edge, mark) = (&mut panel.edges[*rail], mark(*object));
            if mark != Mark::Plain || (*kind == Kind::Name && edge.label.is_empty()) {
                edge.label.extend(object.map(|it| mark.signed(self.names.of(it))));
                edge.mark = edge.mark.max(mark);
            }
        }
        let (network, mut bands) = (&self.names.railway.network, Vec::new());
        for &(segment, positions, mark) in highlights.stretches.iter().sorted_by_key(|it| it.2) {
            let Some(&(number, at)) = self.rail_of.get(&segment) else { continue };
            let (rail, edge) = (&self.rails[number], &mut panel.edges[number]);
            let starts = symbols::distances(network, &rail.segments);
            let share = |position| symbols::share(network, rail.segments[at], position);
            let shares =
                if positions == network.segments[segment].range { [0.0, 1.0] } else { positions.map(share) };
            let [one, other] =
                shares.map(|share| rail.along(starts[at] + share * (starts[at + 1] - starts[at])));
            bands.push((rail.between(one.min(other), one.max(other)), mark));
            edge.mark = edge.mark.max(mark);
        }
        let gap = |leg: &EndId| {
            let rail = &self.rails[self.rail_of.get(&leg.segment())?.0];
            let is_first = rail.segments[0].opposite() == *leg;
            let [from, to] = if is_first { GAP } else { [GAP[1], GAP[0]].map(|it| rail.length() - it) };
            Some(rail.between(from, to))
        };
        let caption = |caption: &Caption| (caption.clone(), mark(Some(caption.object)));
        let places: FxHashMap<_, _> =
            self.all_symbols().filter_map(|it| Some((it.object?, it.centre()))).collect();
        let anchor = |(number, objects): (usize, &Vec<_>)| {
            Some((number, *objects.iter().find_map(|it| places.get(it))?))
        };
        panel.plan = Some(Box::new(TrackPlan {
            extent: self.extent,
            rails: self.rails.iter().map(|rail| rail.points.clone()).collect(),
            bands,
            gaps: highlights.closed.iter().filter_map(gap).collect(),
            symbols: self.all_symbols().map(|symbol| (symbol.clone(), mark(symbol.object))).collect(),
            captions: self.captions.iter().map(caption).collect(),
            anchors: highlights.findings.iter().enumerate().filter_map(anchor).collect(),
        }));
        panel
    }
}

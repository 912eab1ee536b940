//! The track network that every format is read into.
//!
//! A track is cut into segments wherever a switch lies on it, so that all joins are between the ends
//! of segments.

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::ObjectId;
use crate::graph::Classes;

macro_rules! ids {
    ($($name:ident),*) => { $(index_vec::define_index_type! { pub struct $name = u32; })* };
}
ids!(TrackId, SegmentId, EndId, JoinId, SwitchId, SpotId, LabelId);

/// No switch comes near this, and it keeps the work on a broken file in proportion.
pub const MAX_LEGS: usize = 64;

#[derive(Default)]
pub struct Network {
    pub tracks: IndexVec<TrackId, Track>,
    pub segments: IndexVec<SegmentId, Segment>,
    pub ends: IndexVec<EndId, End>,
    pub joins: IndexVec<JoinId, Join>,
    pub switches: IndexVec<SwitchId, Switch>,
    pub spots: IndexVec<SpotId, Spot>,
    pub speed_limits: Vec<SpeedLimit>,
    /// Tracks that meet in a station whose inside the file leaves out.
    pub neighbours: Vec<[TrackId; 2]>,
    /// Whether a speed limit holds until the next, on whichever track that is.
    pub has_lasting_speeds: bool,
    /// Whether routes are written as the detectors that they pass, as in RCSD.
    pub lists_detectors: bool,
    /// The file's words for positions and functions.
    labels: IndexSet<String, FxBuildHasher>,
}

pub struct Track {
    pub object: ObjectId,
    /// Its begin and its end.
    pub ends: [EndId; 2],
    /// Whether its length is known. Otherwise positions on it only give an order.
    pub is_measured: bool,
    /// At its begin and its end.
    pub mileage: Option<[f64; 2]>,
}

pub struct SpeedLimit {
    pub track: TrackId,
    pub range: [f64; 2],
    /// The trains it applies to, unless all.
    pub heading: Option<Heading>,
    /// In km/h.
    pub speed: f64,
}

pub struct Segment {
    pub track: TrackId,
    /// The positions of its two ends, along its track. The first is not the larger.
    pub range: [f64; 2],
    /// By position, after [`Network::finish`].
    pub spots: SmallVec<[SpotId; 4]>,
}

#[derive(Default)]
pub struct End {
    pub joins: SmallVec<[JoinId; 4]>,
    /// Those it is a leg of.
    pub switches: SmallVec<[SwitchId; 2]>,
    /// What the file puts here: a buffer stop, an open end, a connection, a relation or a switch.
    pub closer: Option<ObjectId>,
    /// The object whose error leaves open what this end joins.
    pub doubt: Option<ObjectId>,
}

/// Towards a segment's larger positions, or its smaller ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heading {
    Down,
    Up,
}

pub struct Join {
    pub ends: [EndId; 2],
    /// Whether a train can pass from the first end to the second, and back.
    pub passable: [bool; 2],
    /// The position of a switch that opens it.
    pub position: Option<(SwitchId, LabelId)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SwitchKind {
    /// A plain joint that the file lists among its switches.
    Link,
    Point,
    Crossing,
    Slip,
}

pub struct Switch {
    pub object: ObjectId,
    pub kind: SwitchKind,
    pub legs: SmallVec<[EndId; 4]>,
    /// How many legs its type has, where the file shows them all.
    pub legs_wanted: Option<usize>,
    /// The way that the file gives for each position.
    pub branches: SmallVec<[(LabelId, JoinId); 2]>,
    /// The same crossing, if an earlier track has it too.
    pub twin: Option<SwitchId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SpotKind {
    Signal,
    Detector,
    BufferStop,
    OpenEnd,
    /// Of a station or a network. It closes a track that ends there.
    Border,
    Platform,
    Derailer,
    /// Anything else at which a route may begin or end.
    Marker,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SignalType {
    Main,
    /// A main signal that also announces the next.
    Combined,
    /// It stops trains and announces the next signal, but delimits no route.
    Block,
    Shunting,
    Distant,
    Repeater,
    /// A board, a bare post, or a signal of any other kind.
    Board,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hand {
    Left,
    Right,
}

pub struct Spot {
    pub object: ObjectId,
    pub kind: SpotKind,
    pub place: Option<Place>,
    /// The trains it applies to, unless all.
    pub heading: Option<Heading>,
    pub signal: Option<SignalType>,
    /// Of a main signal: the file does not say that it is one, though its interlocking knows others.
    pub is_presumed: bool,
    /// Of a signal: `home`, `exit` and the like. Of a detector: how it works.
    pub function: Option<LabelId>,
    /// Of a platform: the position of its other end, on the same track.
    pub until: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub segment: SegmentId,
    pub position: f64,
    /// Not where the position is missing, or outside the track.
    pub is_exact: bool,
    /// The file gives no position, and this is the middle of the segment.
    pub is_unknown: bool,
}

impl Track {
    pub fn new(object: ObjectId, ends: [EndId; 2], is_measured: bool) -> Self {
        Self { object, ends, is_measured, mileage: None }
    }
}

impl SignalType {
    pub fn word(self) -> &'static str {
        ["main", "combined", "block", "shunting", "distant", "repeater", "board"][self as usize]
    }
}

impl Switch {
    pub fn new(object: ObjectId, kind: SwitchKind) -> Self {
        Self { object, kind, legs: SmallVec::new(), legs_wanted: None, branches: SmallVec::new(), twin: None }
    }
}

impl Spot {
    pub fn new(object: ObjectId, kind: SpotKind, place: Option<Place>) -> Self {
        let signal = (kind == SpotKind::Signal).then_some(SignalType::Main);
        Self { object, kind, place, heading: None, signal, is_presumed: false, function: None, until: None }
    }

    /// Whether it is a signal that starts and ends main routes.
    pub fn is_main(&self) -> bool {
        matches!(self.signal, Some(SignalType::Main | SignalType::Combined))
    }

    pub fn starts_routes(&self) -> bool {
        self.is_main() || self.signal == Some(SignalType::Shunting)
    }

    /// Whether it can show stop to a train that is not shunting.
    pub fn stops_trains(&self) -> bool {
        self.is_main() || self.signal == Some(SignalType::Block)
    }

    pub fn limits_sections(&self) -> bool {
        matches!(self.kind, SpotKind::Detector | SpotKind::BufferStop) && self.known_place().is_some()
    }

    pub fn applies_to(&self, heading: Heading) -> bool {
        self.heading.is_none_or(|own| own == heading)
    }

    pub fn known_place(&self) -> Option<Place> {
        self.place.filter(|place| !place.is_unknown)
    }
}

impl Heading {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    pub fn word(self) -> &'static str {
        if self == Self::Up { "up" } else { "down" }
    }

    pub fn reversed(self) -> Self {
        if self == Self::Up { Self::Down } else { Self::Up }
    }
}

impl SegmentId {
    /// The end that a train with this heading comes to.
    pub fn end(self, heading: Heading) -> EndId {
        EndId::new(2 * self.index() + heading as usize)
    }

    pub fn ends(self) -> [EndId; 2] {
        [self.end(Heading::Down), self.end(Heading::Up)]
    }
}

impl EndId {
    pub fn segment(self) -> SegmentId {
        SegmentId::new(self.index() / 2)
    }

    /// The heading of a train that comes to it.
    pub fn heading(self) -> Heading {
        if self.index() % 2 == 1 { Heading::Up } else { Heading::Down }
    }

    pub fn opposite(self) -> Self {
        Self::new(self.index() ^ 1)
    }
}

impl Join {
    pub fn plain(ends: [EndId; 2]) -> Self {
        Self { ends, passable: [true; 2], position: None }
    }

    pub fn other(&self, end: EndId) -> EndId {
        self.ends[usize::from(self.ends[0] == end)]
    }
}

impl Network {
    /// A track with a segment between each two of these positions, which ascend.
    pub fn add_track(&mut self, object: ObjectId, cuts: &[f64], is_measured: bool) -> TrackId {
        let (id, first) = (self.tracks.next_idx(), self.segments.next_idx());
        cuts.windows(2).for_each(|range| _ = self.add_segment(id, [range[0], range[1]]));
        let ends = [first.end(Heading::Down), self.segments.last_idx().end(Heading::Up)];
        self.tracks.push(Track::new(object, ends, is_measured))
    }

    pub fn label(&mut self, word: &str) -> LabelId {
        LabelId::new(self.labels.get_index_of(word).unwrap_or_else(|| self.labels.insert_full(word.into()).0))
    }

    pub fn spelling(&self, label: LabelId) -> &str {
        &self.labels[label.index()]
    }

    /// References to a track whose id is another's too may mean either.
    pub fn doubt_ends(&mut self, track: TrackId, cause: ObjectId) {
        self.tracks[track].ends.into_iter().for_each(|end| self.ends[end].doubt = Some(cause));
    }

    pub fn add_segment(&mut self, track: TrackId, [from, to]: [f64; 2]) -> SegmentId {
        self.ends.extend([End::default(), End::default()]);
        self.segments.push(Segment { track, range: [from, to.max(from)], spots: SmallVec::new() })
    }

    pub fn add_join(&mut self, join: Join) -> JoinId {
        let id = self.joins.next_idx();
        join.ends.iter().for_each(|&end| self.ends[end].joins.push(id));
        self.joins.push(join)
    }

    pub fn add_switch(&mut self, switch: Switch) -> SwitchId {
        let id = self.switches.next_idx();
        switch.legs.iter().for_each(|&leg| self.ends[leg].switches.push(id));
        self.switches.push(switch)
    }

    /// The nearest place that the segment has.
    pub fn place(&self, segment: SegmentId, position: Option<f64>) -> Place {
        let [from, to] = self.segments[segment].range;
        let nearest = position.map_or(from.midpoint(to), |position| position.clamp(from, to));
        Place {
            segment,
            position: nearest,
            is_exact: position == Some(nearest),
            is_unknown: position.is_none(),
        }
    }

    /// The same on a track. What is exactly on a switch stands before it, for a train with this heading.
    pub fn place_on(&self, track: TrackId, position: Option<f64>, heading: Option<Heading>) -> Place {
        let [first, last] = self.tracks[track].ends.map(EndId::segment);
        let is_behind = |&Segment { range: [_, to], .. }: &Segment| {
            position.is_some_and(|at| to < at || (to == at && heading == Some(Heading::Down)))
        };
        self.place(
            first + self.segments.raw[first.index()..last.index()].partition_point(is_behind),
            position,
        )
    }

    /// The positions of a track's begin and end.
    pub fn extent(&self, track: TrackId) -> [f64; 2] {
        self.tracks[track].ends.map(|end| self.position_of(end))
    }

    /// Whether distances are known on the segment of this end.
    pub fn is_measured(&self, end: EndId) -> bool {
        self.tracks[self.track_of(end)].is_measured
    }

    /// The track that the leg of a switch leads to.
    pub fn track_beyond(&self, leg: EndId) -> TrackId {
        self.track_of(self.end_beyond(leg))
    }

    /// The end by which a train that enters by this one comes to some length of rail, past any stubs.
    pub fn end_beyond(&self, mut leg: EndId) -> EndId {
        for _ in 0..MAX_LEGS {
            match self.ends[leg.opposite()].joins[..] {
                [join] if self.position_of(leg) == self.position_of(leg.opposite()) => {
                    leg = self.joins[join].other(leg.opposite())
                }
                _ => break,
            }
        }
        leg
    }

    pub fn track_of(&self, end: EndId) -> TrackId {
        self.segments[end.segment()].track
    }

    pub fn position_of(&self, end: EndId) -> f64 {
        self.segments[end.segment()].range[end.heading() as usize]
    }

    /// Where a train that comes to this end can go on: by which join, and into which end.
    pub fn onward(&self, end: EndId) -> impl Iterator<Item = (JoinId, EndId)> {
        self.ends[end].joins.iter().filter_map(move |&id| {
            let join = &self.joins[id];
            join.passable[usize::from(join.ends[0] != end)].then(|| (id, join.other(end)))
        })
    }

    /// The groups of ends that meet, and for each end the place of its group among them.
    pub fn joints(&self) -> (IndexVec<EndId, usize>, Vec<SmallVec<[EndId; 4]>>) {
        let mut classes = Classes::new(self.ends.len());
        self.joins.iter().for_each(|join| classes.join(join.ends[0].raw(), join.ends[1].raw()));
        let (mut joint_of, mut joints) = (IndexVec::<EndId, usize>::new(), Vec::<SmallVec<_>>::new());
        for end in self.ends.indices() {
            let joint =
                joint_of.get(EndId::from_raw(classes.find(end.raw()))).copied().unwrap_or(joints.len());
            joints.resize_with(joints.len().max(joint + 1), SmallVec::new);
            joints[joint].push(end);
            joint_of.push(joint);
        }
        (joint_of, joints)
    }

    /// The switches that a join is a way through.
    pub fn switches_of(&self, join: JoinId) -> impl Iterator<Item = SwitchId> {
        let [a, b] = self.joins[join].ends;
        self.ends[a].switches.iter().copied().filter(move |switch| self.ends[b].switches.contains(switch))
    }

    /// Those of them that have to be set.
    pub fn movable_at(&self, join: JoinId) -> impl Iterator<Item = SwitchId> {
        let is_movable = |kind| matches!(kind, SwitchKind::Point | SwitchKind::Slip);
        self.switches_of(join).filter(move |&switch| is_movable(self.switches[switch].kind))
    }

    /// The ways through a switch that a train can take.
    pub fn ways_of(&self, switch: SwitchId) -> impl Iterator<Item = JoinId> {
        self.joins_of(switch).filter(|&join| self.joins[join].passable.contains(&true))
    }

    /// Of a point, the leg that all its ways share. A train that comes to this end faces the point.
    pub fn stem(&self, switch: SwitchId) -> Option<EndId> {
        let is_shared = |leg: &EndId| self.ways_of(switch).all(|way| self.joins[way].ends.contains(leg));
        self.switches[switch].legs.iter().copied().filter(is_shared).exactly_one().ok()
    }

    /// The side of a way through a point, seen from its stem. A straight way is on the side that the other is not.
    pub fn hand(&self, switch: SwitchId, way: JoinId) -> Option<Hand> {
        let stated = |way: JoinId| {
            let word = self.spelling(self.joins[way].position?.1);
            [("left", Hand::Left), ("right", Hand::Right)]
                .into_iter()
                .find(|it| word.eq_ignore_ascii_case(it.0))
        };
        stated(way).map(|(_, hand)| hand).or_else(|| {
            let (_, other) = stated(self.ways_of(switch).filter(|&other| other != way).exactly_one().ok()?)?;
            Some(if other == Hand::Left { Hand::Right } else { Hand::Left })
        })
    }

    /// The joins between the legs of a switch.
    pub fn joins_of(&self, switch: SwitchId) -> impl Iterator<Item = JoinId> {
        let legs = &self.switches[switch].legs;
        legs.iter().flat_map(move |&leg| {
            let is_first = move |join: &Join| join.ends[0] == leg && legs.contains(&join.ends[1]);
            self.ends[leg].joins.iter().copied().filter(move |&join| is_first(&self.joins[join]))
        })
    }

    /// The spots of a segment with their positions, in the order that a train with this heading meets them.
    pub fn spots_towards(&self, end: EndId) -> impl Iterator<Item = (SpotId, f64)> {
        let spots = &self.segments[end.segment()].spots;
        (0..spots.len()).filter_map(move |index| {
            let spot = spots[if end.heading() == Heading::Up { index } else { spots.len() - 1 - index }];
            Some((spot, self.spots[spot].place?.position))
        })
    }

    /// Puts the spots on their segments, and lets buffer stops and borders close the free ends near them.
    pub fn finish(&mut self) {
        for (id, spot) in self.spots.iter_enumerated() {
            spot.place.iter().for_each(|place| self.segments[place.segment].spots.push(id));
        }
        for segment in self.segments.indices() {
            let position = |spot: &SpotId| self.spots[*spot].place.map_or(0.0, |place| place.position);
            self.segments[segment].spots.sort_by(|a, b| position(a).total_cmp(&position(b)));
            let closers = segment.ends().map(|end| self.closer_of(end));
            for (end, closer) in segment.ends().into_iter().zip(closers) {
                self.ends[end].closer = closer;
            }
        }
    }

    fn closer_of(&self, end: EndId) -> Option<ObjectId> {
        if let Some(closer) = self.ends[end].closer {
            return Some(closer);
        }
        let (near, far) = (self.position_of(end), self.position_of(end.opposite()));
        let stops =
            self.spots_towards(end.opposite()).filter(|&(spot, position)| match self.spots[spot].kind {
                SpotKind::BufferStop | SpotKind::OpenEnd => true,
                SpotKind::Border => position == near || position == far,
                _ => false,
            });
        let stops: SmallVec<[_; 2]> = stops.collect();
        let &(spot, position) = stops.first()?;
        let (to_near, to_far) = ((position - near).abs(), (position - far).abs());
        let is_rivalled = stops.len() == 1 && self.ends[end.opposite()].closer.is_none();
        let is_nearer = to_near < to_far || (to_near == to_far && end.heading() == Heading::Up);
        let closes = if is_rivalled { is_nearer } else { to_far > 0.0 || to_near == 0.0 };
        closes.then_some(self.spots[spot].object)
    }
}

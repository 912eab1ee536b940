//! The track network that every format is read into.
//!
//! A track is cut into sections wherever a switch lies on it, so that all joins are between the ends
//! of sections.

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::objects::ObjectId;
use crate::graph::{Classes, Value};

macro_rules! ids {
    ($($name:ident),*) => { $(index_vec::define_index_type! { pub struct $name = u32; })* };
}
ids!(TrackId, SectionId, EndId, JoinId, SwitchId, SpotId);

/// No switch comes near this, and it keeps the work on a broken file in proportion.
pub const MAX_LEGS: usize = 64;

#[derive(Default)]
pub struct Network {
    pub tracks: IndexVec<TrackId, Track>,
    pub sections: IndexVec<SectionId, Section>,
    pub ends: IndexVec<EndId, End>,
    pub joins: IndexVec<JoinId, Join>,
    pub switches: IndexVec<SwitchId, Switch>,
    pub spots: IndexVec<SpotId, Spot>,
    pub routes: Vec<Route>,
    /// Tracks that meet in a station whose inside the file leaves out.
    pub neighbours: Vec<[TrackId; 2]>,
    /// Whether a route must give the position of the switches it trails, too.
    pub sets_trailing_switches: bool,
}

pub struct Track {
    pub object: ObjectId,
    /// Its begin and its end.
    pub ends: [EndId; 2],
}

pub struct Section {
    pub track: TrackId,
    /// The positions of its two ends, in whatever scale its spots use. The first is not the larger.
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

/// Towards a section's larger positions, or its smaller ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heading {
    Down,
    Up,
}

pub struct Join {
    pub ends: [EndId; 2],
    /// Whether a train can pass from the first end to the second, and back.
    pub passable: [bool; 2],
    /// The position of a switch that opens it.
    pub position: Option<(SwitchId, Value)>,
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
    pub branches: SmallVec<[(Value, JoinId); 2]>,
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
    /// Anything else at which a route may begin or end.
    Marker,
}

pub struct Spot {
    pub object: ObjectId,
    pub kind: SpotKind,
    pub place: Option<Place>,
    /// The trains it applies to, unless all.
    pub heading: Option<Heading>,
    /// Of a signal: whether it can stop a train, unlike a distant signal or a speed board.
    pub is_main: bool,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub section: SectionId,
    pub position: f64,
    /// Not where the position is missing, or outside the track.
    pub is_exact: bool,
}

pub struct Route {
    pub object: ObjectId,
    pub entry: Option<SpotId>,
    pub exit: Option<SpotId>,
    pub heading: Option<Heading>,
    pub settings: Vec<Setting>,
    /// Where the file spells out its path.
    pub tracks: Vec<TrackId>,
    /// What else it says lies on its path.
    pub listed: Vec<ObjectId>,
    pub detection_sections: Vec<DetectionSection>,
}

/// A stretch of track that is known to be free or occupied as a whole.
pub struct DetectionSection {
    pub object: ObjectId,
    /// The tracks of the detectors and buffer stops that enclose it.
    pub limits: Vec<TrackId>,
}

pub struct Setting {
    pub switch: SwitchId,
    pub position: Value,
    /// The joins that this position rules out.
    pub closes: SmallVec<[JoinId; 4]>,
    pub line: u32,
}

impl Switch {
    pub fn new(object: ObjectId, kind: SwitchKind) -> Self {
        Self { object, kind, legs: SmallVec::new(), legs_wanted: None, branches: SmallVec::new(), twin: None }
    }
}

impl Spot {
    pub fn new(object: ObjectId, kind: SpotKind, place: Option<Place>) -> Self {
        Self { object, kind, place, heading: None, is_main: kind == SpotKind::Signal }
    }
}

impl Route {
    pub fn new(object: ObjectId) -> Self {
        let (settings, tracks, listed, detection_sections) = Default::default();
        Self { object, entry: None, exit: None, heading: None, settings, tracks, listed, detection_sections }
    }
}

impl Heading {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    pub fn reversed(self) -> Self {
        if self == Self::Up { Self::Down } else { Self::Up }
    }
}

impl SectionId {
    /// The end that a train with this heading comes to.
    pub fn end(self, heading: Heading) -> EndId {
        EndId::new(2 * self.index() + heading as usize)
    }

    pub fn ends(self) -> [EndId; 2] {
        [self.end(Heading::Down), self.end(Heading::Up)]
    }
}

impl EndId {
    pub fn section(self) -> SectionId {
        SectionId::new(self.index() / 2)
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
    /// A track of one section.
    pub fn add_track(&mut self, object: ObjectId, range: [f64; 2]) -> TrackId {
        let ends = self.add_section(self.tracks.next_idx(), range).ends();
        self.tracks.push(Track { object, ends })
    }

    /// References to a track whose id is another's too may mean either.
    pub fn doubt_ends(&mut self, track: TrackId, cause: ObjectId) {
        self.tracks[track].ends.into_iter().for_each(|end| self.ends[end].doubt = Some(cause));
    }

    pub fn add_section(&mut self, track: TrackId, [from, to]: [f64; 2]) -> SectionId {
        self.ends.extend([End::default(), End::default()]);
        self.sections.push(Section { track, range: [from, to.max(from)], spots: SmallVec::new() })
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

    /// The nearest place that the section has.
    pub fn place(&self, section: SectionId, position: Option<f64>) -> Place {
        let [from, to] = self.sections[section].range;
        let nearest = position.map_or(from.midpoint(to), |position| position.clamp(from, to));
        Place { section, position: nearest, is_exact: position == Some(nearest) }
    }

    pub fn track_of(&self, end: EndId) -> TrackId {
        self.sections[end.section()].track
    }

    pub fn position_of(&self, end: EndId) -> f64 {
        self.sections[end.section()].range[end.heading() as usize]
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

    /// The ways through a switch.
    pub fn joins_of(&self, switch: SwitchId) -> impl Iterator<Item = JoinId> {
        let legs = &self.switches[switch].legs;
        legs.iter().flat_map(move |&leg| {
            let is_first = move |join: &Join| join.ends[0] == leg && legs.contains(&join.ends[1]);
            self.ends[leg].joins.iter().copied().filter(move |&join| is_first(&self.joins[join]))
        })
    }

    /// The spots of a section with their positions, in the order that a train with this heading meets them.
    pub fn spots_towards(&self, end: EndId) -> impl Iterator<Item = (SpotId, f64)> {
        let spots = &self.sections[end.section()].spots;
        (0..spots.len()).filter_map(move |index| {
            let spot = spots[if end.heading() == Heading::Up { index } else { spots.len() - 1 - index }];
            Some((spot, self.spots[spot].place?.position))
        })
    }

    /// Puts the spots on their sections, and lets buffer stops and borders close the free ends near them.
    pub fn finish(&mut self) {
        for (id, spot) in self.spots.iter_enumerated() {
            spot.place.iter().for_each(|place| self.sections[place.section].spots.push(id));
        }
        for section in self.sections.indices() {
            let position = |spot: &SpotId| self.spots[*spot].place.map_or(0.0, |place| place.position);
            self.sections[section].spots.sort_by(|a, b| position(a).total_cmp(&position(b)));
            let closers = section.ends().map(|end| self.closer_of(end));
            for (end, closer) in section.ends().into_iter().zip(closers) {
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

//! The plan of a layout.
//!
//! A draft has a piece of track between each two signals or detectors. In the model, a route is entered when its
//! train is detected, so each signal is then brought to a border of sections. Last, needless pieces are elided.

use index_vec::IndexVec;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{christen, note};
use crate::interlocking::{ElementId, Kind, Part, Plan, Port, Position, SectionId, SignalId};
use crate::railway::{self, EndId, Heading, Namer, Railway, Sections, SegmentId, SpotId, SpotKind, SwitchId};
use crate::text::{Diagnostic, counted};

/// A signal so many metres past a detector, or fewer, stands at it.
const AT_DETECTOR: f64 = 25.0;

pub(super) struct Piece {
    pub name: String,
    pub kind: Kind,
    /// None for an approach track.
    pub section: Option<railway::SectionId>,
    /// Infinite if it is not known.
    pub length: f64,
    pub is_junction: bool,
    pub is_elided: bool,
}

impl Piece {
    pub fn new(name: &str, kind: Kind, section: Option<railway::SectionId>) -> Self {
        Self { name: name.into(), kind, section, length: f64::INFINITY, is_junction: false, is_elided: false }
    }
}

/// The positions that open the way between two ends of segments.
pub type Needs = FxHashMap<[EndId; 2], Vec<(ElementId, Position)>>;

pub(super) struct Draft<'r> {
    pub railway: &'r Railway,
    pub sections: Sections,
    pub pieces: IndexVec<ElementId, Piece>,
    links: FxHashMap<Port, Port>,
    pub legs: IndexVec<EndId, Port>,
    pub needs: Needs,
    /// Pieces of one switch, which are in one section.
    pub together: Vec<[ElementId; 2]>,
    pub switches: FxHashMap<SwitchId, ElementId>,
    /// The switches that became several pieces.
    pub divided: Vec<&'r str>,
    /// What a train with this heading comes into when it passes the spot.
    beyond: FxHashMap<(SpotId, usize), Port>,
    /// What ends of the line are called.
    ends: FxHashMap<Port, &'r str>,
    signals: Vec<(String, Port)>,
}

/// A plan, and where the layout's objects are in it.
pub struct Converted {
    pub plan: Plan,
    pub(super) needs: Needs,
    /// By a spot at which it stands, and its heading.
    pub(super) signals: FxHashMap<(SpotId, usize), SignalId>,
    pub(super) detected: Sections,
    /// The sections of the plan that make up each of those.
    pub(super) parts: FxHashMap<railway::SectionId, Vec<SectionId>>,
}

fn across(port: Port) -> Port {
    Port { side: 1 - port.side, ..port }
}

impl Converted {
    pub fn of(railway: &Railway, notes: &mut Vec<String>) -> Result<Self, Vec<Diagnostic>> {
        let network = &railway.network;
        let (pieces, links, legs, needs, together, switches, divided, beyond, ends, signals) =
            Default::default();
        let sections = Sections::of(network);
        let mut draft = Draft {
            railway,
            sections,
            pieces,
            links,
            legs,
            needs,
            together,
            switches,
            divided,
            beyond,
            ends,
            signals,
        };
        let bodies = network.switches.iter().map(|switch| switch.object).collect();
        network.segments.indices().for_each(|segment| draft.add_segment(segment, &bodies));
        network.joints().1.iter().for_each(|legs| draft.add_junction(legs));
        note(notes, "Made into several elements of one section", &draft.divided);
        let is_detected =
            network.spots.iter().any(|spot| spot.kind == SpotKind::Detector && spot.limits_sections());
        if !is_detected {
            notes.push(
                "The layout has no detectors. One is assumed at each signal and each end of a switch.".into(),
            );
        }
        draft.add_signals(is_detected, notes);
        let classes = draft.classes(is_detected);
        draft.elide(&classes);
        draft.add_approaches(notes);
        draft.finish(&classes, is_detected, notes)
    }
}

impl<'r> Draft<'r> {
    pub fn link(&mut self, one: Port, other: Port) {
        self.links.extend([(one, other), (other, one)]);
    }

    /// `bodies` are the switches' objects. A track that is one of them is only the switch's legs.
    fn add_segment(&mut self, id: SegmentId, bodies: &FxHashSet<railway::ObjectId>) {
        let (railway, network) = (self.railway, &self.railway.network);
        let (segment, track) = (&network.segments[id], &network.tracks[network.segments[id].track]);
        let cuts = |&(spot, _): &(SpotId, f64)| {
            network.spots[spot].limits_sections() || stops_trains(&network.spots[spot])
        };
        let spots = network.spots_towards(id.end(Heading::Up)).filter(cuts).collect_vec();
        let groups = spots.chunk_by(|one, next| one.1 == next.1).collect_vec();
        let positions =
            itertools::chain!([segment.range[0]], groups.iter().map(|it| it[0].1), [segment.range[1]]);
        let (first, mut rail) = (self.pieces.next_idx(), 0);
        for (at, (from, to)) in positions.tuple_windows().enumerate() {
            let behind = at.checked_sub(1).map_or(&[][..], |at| groups[at]);
            rail += usize::from(behind.iter().any(|&(spot, _)| network.spots[spot].limits_sections()));
            let is_elided = from == to || bodies.contains(&track.object);
            let element = self.pieces.push(Piece {
                length: if is_elided {
                    0.0
                } else if track.is_measured {
                    to - from
                } else {
                    f64::INFINITY
                },
                is_elided,
                ..Piece::new(
                    railway.id(track.object),
                    Kind::Track,
                    Some(self.sections.rails(id)[rail].section),
                )
            });
            if at == 0 {
                continue;
            }
            let (down, up) = (Port { element: element - 1, side: 1 }, Port { element, side: 0 });
            for &(spot, _) in behind {
                self.beyond
                    .extend([((spot, Heading::Down as usize), down), ((spot, Heading::Up as usize), up)]);
            }
            match behind.iter().find(|&&(spot, _)| network.spots[spot].kind == SpotKind::BufferStop) {
                Some(&(stop, _)) => self.ends.extend([down, up].map(|port| (port, railway.spot_id(stop)))),
                None => self.link(down, up),
            }
        }
        let ports = [Port { element: first, side: 0 }, Port { element: self.pieces.last_idx(), side: 1 }];
        for (end, port) in id.ends().into_iter().zip(ports) {
            self.legs.push(port);
            self.ends.extend(network.ends[end].closer.map(|closer| (port, railway.id(closer))));
        }
    }

    /// The ports that a train comes in at, from this one on and as far as a junction, each with its distance.
    fn onward(&self, entry: Port) -> impl Iterator<Item = (Port, f64)> {
        let next = move |&(port, distance): &(Port, f64)| {
            let piece = Some(&self.pieces[port.element]).filter(|piece| !piece.is_junction)?;
            Some((*self.links.get(&across(port)).filter(|&&next| next != entry)?, distance + piece.length))
        };
        std::iter::successors(Some((entry, 0.0)), next)
    }

    /// A detector or an end of the line.
    fn is_border(&self, port: Port) -> bool {
        self.links
            .get(&port)
            .is_none_or(|other| self.pieces[other.element].section != self.pieces[port.element].section)
    }

    /// The border at which a signal in front of this port is taken to stand. It passes no other signal for that.
    fn border_for(&self, port: Port, taken: &FxHashSet<Port>) -> Option<(Port, f64)> {
        let is_free = |other: Port| other == port || !taken.contains(&other);
        let ahead = self.onward(port).take_while(|it| is_free(it.0)).find(|it| self.is_border(it.0));
        let back = self.links.get(&port).into_iter().flat_map(|&rear| self.onward(rear));
        let back = back.filter_map(|(rear, distance)| Some((*self.links.get(&rear)?, distance)));
        let behind =
            back.take_while(|it| it.1 <= AT_DETECTOR && is_free(it.0)).find(|it| self.is_border(it.0));
        behind.into_iter().chain(ahead).min_by(|one, other| one.1.total_cmp(&other.1))
    }

    fn add_signals(&mut self, is_detected: bool, notes: &mut Vec<String>) {
        let (railway, network) = (self.railway, &self.railway.network);
        let those = |is_meant: fn(&railway::Spot) -> bool| {
            network.spots.iter_enumerated().filter(move |(_, spot)| is_meant(spot)).map(|(id, _)| id)
        };
        let unplaced = those(|spot| spot.kind == SpotKind::Signal && spot.known_place().is_none());
        note(notes, "Left out, for want of a position", unplaced.map(|id| railway.spot_id(id)));
        note(
            notes,
            "Derailers are not modelled",
            those(|it| it.kind == SpotKind::Derailer).map(|id| railway.spot_id(id)),
        );
        match those(|it| it.kind == SpotKind::Signal && it.known_place().is_some() && !stops_trains(it))
            .count()
        {
            0 => {}
            count => notes.push(format!("Left out: {} at which no train stops.", counted(count, "signal"))),
        }
        let signals = those(stops_trains).sorted_by_key(|&id| !network.spots[id].is_main());
        let signals =
            signals.cartesian_product(Heading::BOTH).filter(|&(id, it)| network.spots[id].applies_to(it));
        let signals =
            signals.map(|(id, heading)| (id, heading, self.beyond[&(id, heading as usize)])).collect_vec();
        let (taken, mut moved, mut undetected) =
            (signals.iter().map(|it| it.2).collect(), Vec::new(), Vec::new());
        for (id, heading, port) in signals {
            let (name, border) = (railway.spot_id(id), self.border_for(port, &taken).filter(|_| is_detected));
            match border {
                Some((_, distance)) => moved.extend((distance > 0.0).then_some(name)),
                None => undetected.extend(is_detected.then_some(name)),
            }
            let port = border.map_or(port, |(port, _)| port);
            self.beyond.insert((id, heading as usize), port);
            let suffix = if network.spots[id].heading.is_some() {
                String::new()
            } else {
                format!(".{}", heading.word())
            };
            self.signals.push((format!("{name}{suffix}"), port));
        }
        note(notes, "Taken to stand at their nearest detector", moved);
        note(notes, "A detector is assumed at each of these signals", undetected);
    }

    /// For each piece, the one that stands for its section.
    fn classes(&self, is_detected: bool) -> Vec<usize> {
        let (mut classes, governed) = (UnionFind::new(self.pieces.len()), self.governed());
        let is_inner = |&(&one, &other): &(&Port, &Port)| {
            let is_at_switch = [one, other].iter().any(|port| self.pieces[port.element].is_junction);
            !(self.is_border(one)
                || governed.contains(&one)
                || governed.contains(&other)
                || !is_detected && is_at_switch)
        };
        let inner = self.links.iter().filter(is_inner).map(|(one, other)| [one.element, other.element]);
        inner
            .chain(self.together.iter().copied())
            .for_each(|[one, other]| _ = classes.union(one.index(), other.index()));
        classes.into_labeling()
    }

    fn governed(&self) -> FxHashSet<Port> {
        self.signals.iter().map(|&(_, port)| port).collect()
    }

    /// The first port from this one on that is not elided.
    fn kept(&self, entry: Port) -> Option<Port> {
        self.onward(entry).map(|(port, _)| port).find(|port| !self.pieces[port.element].is_elided)
    }

    fn neighbour(&self, exit: Port) -> Option<Port> {
        self.kept(*self.links.get(&exit)?)
    }

    /// Of tracks in a row within one section, one is enough.
    fn elide(&mut self, classes: &[usize]) {
        let governed: FxHashSet<_> = self.signals.iter().filter_map(|&(_, port)| self.kept(port)).collect();
        for element in self.pieces.indices().rev() {
            if self.pieces[element].is_junction {
                continue;
            }
            let ports = [0, 1].map(|side| Port { element, side });
            let neighbours = ports.map(|port| self.neighbour(port));
            let is_continued = |(own, other): (&Port, Option<Port>)| {
                other.is_some_and(|other| {
                    !self.pieces[other.element].is_junction
                        && classes[other.element.index()] == classes[element.index()]
                        && !governed.contains(own)
                        && !governed.contains(&other)
                })
            };
            let is_ring = neighbours.iter().map(|it| it.map(|port| port.element)).all_equal();
            self.pieces[element].is_elided |= !is_ring && ports.iter().zip(neighbours).any(is_continued);
        }
    }

    /// So that trains can come in from an end of the line: to a signal there, or to a route that starts without one.
    fn add_approaches(&mut self, notes: &mut Vec<String>) {
        let (railway, mut outward) = (self.railway, Vec::new());
        let mut signals = std::mem::take(&mut self.signals);
        signals.retain_mut(|(name, port)| match self.kept(*port) {
            Some(kept) => {
                *port = kept;
                true
            }
            None => {
                outward.push(name.clone());
                false
            }
        });
        note(notes, "Left out, since the line ends at them", outward);
        let doubles =
            signals.iter().into_group_map_by(|it| it.1).into_values().flat_map(|all| all.into_iter().skip(1));
        note(notes, "Taken as one with another signal at the same place", doubles.map(|it| &it.0).sorted());
        self.signals = signals.into_iter().unique_by(|it| it.1).collect();

        let (mut governed, mut assumed) = (self.governed(), Vec::new());
        for (route, heading) in railway.table.routes.iter().cartesian_product(Heading::BOTH) {
            let Some(entry) = route.entry.filter(|_| route.heading.is_none_or(|own| own == heading)) else {
                continue;
            };
            let port = self.beyond.get(&(entry, heading as usize)).and_then(|&port| self.kept(port));
            if let Some(port) = port.filter(|&port| self.neighbour(port).is_none() && governed.insert(port)) {
                assumed.push(railway.spot_id(entry));
                self.signals.push((format!("{}.in", railway.spot_id(entry)), port));
            }
        }
        note(notes, "A signal is assumed where a route starts at an end of the line", assumed);

        let entries =
            self.signals.iter().filter(|&&(_, port)| self.neighbour(port).is_none()).cloned().collect_vec();
        note(notes, "An approach track is added in rear of", entries.iter().map(|it| &it.0));
        let exits = self.exits();
        for (name, port) in entries {
            let element = self.pieces.push(Piece::new(&format!("{name}.approach"), Kind::Track, None));
            let (inner, end) = (Port { element, side: 1 }, self.end_name(port).map(String::from));
            self.link(port, inner);
            // A train that leaves stops where the line ended.
            self.signals.extend(exits.contains(&port).then(|| (end.unwrap_or(format!("{name}.out")), inner)));
        }
    }

    /// The ports by which a train may leave a piece, once it has passed a signal.
    fn exits(&self) -> FxHashSet<Port> {
        let (mut exits, mut waiting) = (FxHashSet::default(), Vec::from_iter(self.governed()));
        while let Some(entry) = waiting.pop() {
            let ways = self.pieces[entry.element].kind.ways(entry).filter(|way| exits.insert(way.exit));
            waiting.extend(ways.filter_map(|way| self.neighbour(way.exit)));
        }
        exits
    }

    fn end_name(&self, exit: Port) -> Option<&'r str> {
        let outward = self.links.get(&exit).into_iter().flat_map(|&next| self.onward(next));
        [exit]
            .into_iter()
            .chain(outward.map(|(port, _)| across(port)))
            .find_map(|port| self.ends.get(&port).copied())
    }

    fn finish(
        self,
        classes: &[usize],
        is_detected: bool,
        notes: &mut Vec<String>,
    ) -> Result<Converted, Vec<Diagnostic>> {
        let (railway, namer) = (self.railway, &mut Namer::default());
        let signal_names = self.signals.iter().map(|(name, _)| christen(namer, name)).collect_vec();
        let kept = self.pieces.iter_enumerated().filter(|(_, piece)| !piece.is_elided).collect_vec();
        let switches_first = kept.iter().sorted_by_key(|(_, piece)| !piece.is_junction);
        let names: FxHashMap<_, _> =
            switches_first.map(|(id, piece)| (*id, christen(namer, &piece.name))).collect();
        let known = self.sections.names(&railway.network, &railway.table, |object| railway.id(object));
        let (mut joints, mut sections) = (FxHashMap::<Port, String>::default(), FxHashMap::default());
        let (section_namer, mut parts) = (&mut Namer::default(), Vec::new());
        for &(element, piece) in &kept {
            let mut joint = |port: Port| {
                let other = self.neighbour(port);
                let name = other.and_then(|other| joints.get(&other).cloned()).unwrap_or_else(|| {
                    let end = if other.is_none() { self.end_name(port) } else { None };
                    christen(
                        namer,
                        end.unwrap_or(&format!("{}.{}", names[&element], char::from(b'a' + port.side))),
                    )
                });
                joints.insert(port, name.clone());
                name
            };
            let at = (0..piece.kind.sides() as u8).map(|side| joint(Port { element, side })).collect();
            let section = sections.entry(classes.get(element.index()).copied().unwrap_or(element.index()));
            let own = piece.section.filter(|_| is_detected).map_or(&names[&element], |it| &known[it]);
            let section = section.or_insert_with(|| christen(section_namer, own)).clone();
            parts.push(Part {
                id: names[&element].clone(),
                kind: Some(piece.kind),
                at,
                section,
                place: None,
            });
        }
        for (id, (_, port)) in signal_names.into_iter().zip(&self.signals) {
            let at = vec![joints[port].clone(), names[&port.element].clone()];
            parts.push(Part { id, kind: None, at, section: String::new(), place: None });
        }
        let plan = Plan::new(&parts)?;
        let stops = plan.signals.iter().filter(|it| kept[it.port.element.index()].1.section.is_none());
        note(notes, "A signal is added to stop trains short of an approach track", stops.map(|it| &it.name));

        let ids: FxHashMap<_, _> = kept.iter().map(|it| it.0).zip(plan.elements.indices()).collect();
        let signal =
            |port| self.kept(port).and_then(|it| plan.signal_at(Port { element: ids[&it.element], ..it }));
        let signals = self.beyond.iter().filter_map(|(&key, &port)| Some((key, signal(port)?))).collect();
        let renumbered =
            |needs: Vec<(_, _)>| needs.into_iter().map(|(piece, to)| (ids[&piece], to)).collect();
        let parts =
            kept.iter().zip(&plan.elements).filter_map(|((_, piece), it)| Some((piece.section?, it.section)));
        let parts = parts.unique().into_group_map().into_iter().collect();
        let needs = self.needs.into_iter().map(|(pair, needs)| (pair, renumbered(needs))).collect();
        Ok(Converted { plan, needs, signals, detected: self.sections, parts })
    }
}

fn stops_trains(spot: &railway::Spot) -> bool {
    (spot.starts_routes() || spot.signal == Some(railway::SignalType::Block)) && spot.known_place().is_some()
}

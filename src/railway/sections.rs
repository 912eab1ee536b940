//! Detection sections: what is left in one piece when the network is cut at its detectors and buffer stops.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::*;

index_vec::define_index_type! { pub struct SectionId = u32; }

/// A signal so many metres past a detector, or fewer, stands at that joint.
const AT_JOINT: f64 = 25.0;
/// Of the sections that one declared section can be made of.
const MAX_PARTS: usize = 256;

pub struct Sections {
    pub all: IndexVec<SectionId, Section>,
    /// Each segment's rails, by position.
    rails: IndexVec<SegmentId, SmallVec<[Rail; 2]>>,
    /// For each limit, the sections below and above it.
    sides: FxHashMap<SpotId, [SectionId; 2]>,
}

#[derive(Default)]
pub struct Section {
    /// Its detectors and buffer stops, each with the heading of a train that enters there.
    pub limits: SmallVec<[(SpotId, Heading); 3]>,
    /// Those on which it has some length. There are none beyond a buffer stop at the very end of its track.
    pub tracks: SmallVec<[TrackId; 3]>,
}

/// The part of a segment between two neighbouring limits or ends.
#[derive(Clone, Copy)]
pub struct Rail {
    pub range: [f64; 2],
    pub section: SectionId,
}

impl Sections {
    pub fn of(network: &Network) -> Self {
        let limits = |segment: SegmentId| {
            let spots = network.spots_towards(segment.end(Heading::Up));
            spots.filter(|&(spot, _)| network.spots[spot].limits_sections())
        };
        // Until they are joined up, each rail is a section.
        let mut count = 0;
        let mut cut = |(id, segment): (SegmentId, &Segment)| {
            let cuts = limits(id).map(|(_, position)| position).dedup();
            let ranges = itertools::chain!([segment.range[0]], cuts, [segment.range[1]]).tuple_windows();
            let rail = |(from, to)| {
                count += 1;
                Rail { range: [from, to], section: SectionId::new(count - 1) }
            };
            ranges.map(rail).collect()
        };
        let rails = network.segments.iter_enumerated().map(&mut cut).collect();
        let mut sections = Self { all: IndexVec::new(), rails, sides: FxHashMap::default() };
        let in_switches = network.switches.iter().flat_map(|switch| {
            let twin = switch.twin.into_iter().flat_map(|twin| &network.switches[twin].legs);
            switch.legs.iter().chain(twin).tuple_windows().map(|(&a, &b)| [a, b])
        });
        let touching = network.joins.iter().map(|join| join.ends).chain(in_switches);
        let least = components(count, touching.map(|ends| ends.map(|end| sections.at_end(end).raw())));
        let mut numbers = Vec::with_capacity(count);
        for (id, rails) in sections.rails.iter_mut_enumerated() {
            for rail in rails.iter_mut() {
                let known = numbers.get(least[numbers.len()] as usize).copied();
                rail.section = known.unwrap_or_else(|| sections.all.push(Section::default()));
                numbers.push(rail.section);
                let (tracks, track) = (&mut sections.all[rail.section].tracks, network.segments[id].track);
                if rail.range[0] < rail.range[1] && tracks.last() != Some(&track) {
                    tracks.push(track);
                }
            }
            for (below, (_, spots)) in limits(id).chunk_by(|&(_, position)| position).into_iter().enumerate()
            {
                let sides = [rails[below].section, rails[below + 1].section];
                for (spot, _) in spots {
                    sections.sides.insert(spot, sides);
                    sections.all[sides[0]].limits.push((spot, Heading::Down));
                    sections.all[sides[1]].limits.push((spot, Heading::Up));
                }
            }
        }
        sections
    }

    pub fn rails(&self, segment: SegmentId) -> &[Rail] {
        &self.rails[segment]
    }

    pub fn at_end(&self, end: EndId) -> SectionId {
        let rails = &self.rails[end.segment()];
        rails[if end.heading() == Heading::Up { rails.len() - 1 } else { 0 }].section
    }

    /// Those that a path runs through, in the order of travel.
    ///
    /// A signal seldom stands exactly at its joint. So the section in which the train waits is not among them, unless
    /// the path passes a switch in it or never leaves it; nor is one that the path only just enters before its exit.
    pub fn along(&self, network: &Network, path: &Path) -> Vec<SectionId> {
        // Each with the length of the path in it, and whether that passes a switch.
        let mut met: Vec<(SectionId, f64, bool)> = Vec::new();
        let mut meet = |section, length, has_switch| match met.last_mut() {
            Some(last) if last.0 == section => (last.1, last.2) = (last.1 + length, last.2 || has_switch),
            _ => met.push((section, length, has_switch)),
        };
        for (run, to) in path.stretches(network) {
            let is_fork = |switch| network.switches[switch as SwitchId].kind != SwitchKind::Link;
            if run.after.is_some_and(|join| network.switches_of(join).any(is_fork)) {
                meet(self.at_end(run.towards.opposite()), 0.0, true);
            }
            let (low, high, rails) = (run.from.min(to), run.from.max(to), self.rails(run.towards.segment()));
            let rails = rails[rails.partition_point(|rail| rail.range[1] <= low)..].iter();
            let mut rails: SmallVec<[_; 4]> = rails.take_while(|rail| rail.range[0] < high).collect();
            if run.heading() == Heading::Down {
                rails.reverse();
            }
            for Rail { range: [from, to], section } in rails {
                let length = to.min(high) - from.max(low);
                if length > 0.0 {
                    meet(
                        *section,
                        if network.is_measured(run.towards) { length } else { f64::INFINITY },
                        false,
                    );
                }
            }
        }
        let behind = to_limit(network, path.runs[0].reversed());
        if matches!(met[..], [(_, ahead, false), _, ..] if behind > AT_JOINT.min(ahead)) {
            met.remove(0);
        }
        let beyond = to_limit(network, path.beyond());
        if matches!(met[..], [_, .., (_, inside, false)] if inside <= AT_JOINT && inside < beyond) {
            met.pop();
        }
        met.into_iter().map(|(section, ..)| section).collect()
    }

    /// The sections that make up a declared one: most often one, and none if its limits enclose nothing.
    pub fn of_declared(&self, network: &Network, declared: &DeclaredSection) -> Vec<SectionId> {
        if let Some(track) = declared.track {
            let rails = self.rails(network.tracks[track].ends[0].segment()).iter();
            return rails.filter(|rail| rail.range[0] < rail.range[1]).map(|rail| rail.section).collect();
        }
        let Some(sides) = declared.limits.first().and_then(|limit| self.sides.get(limit)) else {
            return vec![];
        };
        let joints: Option<FxHashSet<_>> =
            declared.limits.iter().map(|limit| self.sides.get(limit)).collect();
        let Some(joints) = joints else { return Vec::new() };
        let fill = |&start: &SectionId| {
            let (mut parts, mut next) = (vec![start], 0);
            while let Some(&part) = parts.get(next) {
                next += 1;
                let limits = self.all[part].limits.iter().map(|(limit, _)| limit);
                let inner = limits.filter(|&&limit| network.spots[limit].kind == SpotKind::Detector);
                for &beyond in
                    inner.map(|limit| &self.sides[limit]).filter(|it| !joints.contains(it)).flatten()
                {
                    if !parts.contains(&beyond) {
                        parts.push(beyond);
                    }
                }
                if parts.len() > MAX_PARTS {
                    return None;
                }
            }
            let is_enclosed = joints.iter().all(|[a, b]| parts.contains(a) != parts.contains(b));
            (is_enclosed && parts.iter().any(|&part| !self.all[part].tracks.is_empty())).then_some(parts)
        };
        let mut fills = sides.iter().filter_map(fill).sorted_by_key(Vec::len);
        match (fills.next(), fills.next()) {
            (Some(only), None) => only,
            (Some(smaller), Some(larger)) if smaller.len() == 1 && larger.len() > 1 => smaller,
            _ => Vec::new(),
        }
    }

    /// The sections that are exactly some declared one.
    pub fn declared(&self, network: &Network, table: &Table) -> FxHashMap<SectionId, ObjectId> {
        let whole = |section: &DeclaredSection| match self.of_declared(network, section)[..] {
            [only] => Some((only, section.object)),
            _ => None,
        };
        table.sections.iter().rev().filter_map(whole).collect()
    }

    /// A declared section gives its name to the one that it is. Any other is named for its limits, or its track.
    pub fn names<'a>(
        &self,
        network: &Network,
        table: &Table,
        id: impl Fn(ObjectId) -> &'a str,
    ) -> IndexVec<SectionId, String> {
        let declared = self.declared(network, table);
        let mut namer = Namer::default();
        let name = |(number, section): (SectionId, &Section)| {
            let limits = section.limits.iter().map(|&(limit, _)| id(network.spots[limit].object));
            let limits = limits.sorted().dedup().take(4).collect_vec();
            let track = section.tracks.iter().map(|&track| id(network.tracks[track].object)).min();
            namer.unique(match (declared.get(&number), limits.len()) {
                (Some(&object), _) => id(object).into(),
                (None, 0 | 1) => {
                    limits.into_iter().chain(track).chain(track.is_none().then_some("")).join("/")
                }
                (None, _) => limits.join("/"),
            })
        };
        self.all.iter_enumerated().map(name).collect()
    }
}

/// The distance to the next limit or end of the line, if that is near and no switch gives a choice before it.
fn to_limit(network: &Network, mut run: Run) -> f64 {
    let mut covered = 0.0;
    for _ in 0..MAX_LEGS {
        let scaled = |distance: f64| match distance == 0.0 || network.is_measured(run.towards) {
            true => covered + distance,
            false => f64::INFINITY,
        };
        if let Some((_, distance)) =
            run.spots(network).find(|&(spot, _)| network.spots[spot].limits_sections())
        {
            return scaled(distance);
        }
        covered = scaled(run.length(network));
        match network.ends[run.towards].joins[..] {
            [] => return covered,
            [join] if covered <= AT_JOINT => {
                run = Run::entering(network, join, network.joins[join].other(run.towards))
            }
            _ => break,
        }
    }
    f64::INFINITY
}

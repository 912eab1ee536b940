//! A network as nodes and the lines between them. A node is a switch or an end; plain joints lie within lines.

use std::collections::VecDeque;

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::direction::Leg;
use crate::graph::Classes;
use crate::railway::{EndId, JoinId, Network, SegmentId, SwitchId, SwitchKind};

/// A line with more tracks and spots than this ends at the next joint, so that a part of it can be shown.
const MAX_ON_LINE: usize = 40;

pub struct Diagram<'n> {
    pub network: &'n Network,
    /// The ends that meet at each joint.
    joints: Vec<Vec<EndId>>,
    joint_of: IndexVec<EndId, usize>,
    /// Each has its segments in order, by the end at which it leaves them.
    lines: Vec<Vec<EndId>>,
    /// For each end at a node: its line.
    line_at: IndexVec<EndId, Option<usize>>,
    line_of: IndexVec<SegmentId, usize>,
}

/// Lines that are connected, and all shown.
pub struct Part<'d> {
    pub lines: Vec<(&'d [EndId], [Leg; 2])>,
    pub nodes: Vec<Node<'d>>,
}

pub enum Node<'d> {
    Joint(&'d [EndId]),
    /// The line goes on beyond this end, and is not shown.
    Cut(EndId),
}

fn tips(line: &[EndId]) -> [EndId; 2] {
    [line[0].opposite(), line[line.len() - 1]]
}

impl<'n> Diagram<'n> {
    pub fn of(network: &'n Network) -> Self {
        let mut classes = Classes::new(network.ends.len());
        let legs = network.switches.iter().flat_map(|switch| switch.legs.iter().copied().tuple_windows());
        let pairs = network.joins.iter().map(|join| join.ends.into()).chain(legs);
        pairs.for_each(|(one, other): (EndId, EndId)| classes.join(one.raw(), other.raw()));
        let mut numbers = IndexSet::<_, rustc_hash::FxBuildHasher>::default();
        let joint_of: IndexVec<EndId, _> =
            network.ends.indices().map(|end| numbers.insert_full(classes.find(end.raw())).0).collect();
        let mut joints = vec![Vec::new(); numbers.len()];
        joint_of.iter_enumerated().for_each(|(end, &joint)| joints[joint].push(end));
        let (line_at, line_of) =
            (vec![None; network.ends.len()].into(), vec![usize::MAX; network.segments.len()].into());
        let mut diagram = Self { network, joints, joint_of, lines: Vec::new(), line_at, line_of };
        // What is left after those that begin at a node is a ring without one.
        let (plain, at_nodes): (Vec<_>, Vec<_>) =
            network.ends.indices().partition(|&end| diagram.beyond(end).is_some());
        at_nodes.into_iter().chain(plain).for_each(|end| diagram.follow(end));
        diagram
    }

    /// Across a plain joint.
    fn beyond(&self, end: EndId) -> Option<EndId> {
        let &[one, other] = &self.joints[self.joint_of[end]][..] else { return None };
        self.switches(&[one, other]).next().is_none().then_some(if one == end { other } else { one })
    }

    pub fn switches(&self, ends: &[EndId]) -> impl Iterator<Item = SwitchId> {
        let all = ends.iter().flat_map(|&end| self.network.ends[end].switches.iter().copied());
        all.filter(|&it| self.network.switches[it].kind != SwitchKind::Link).sorted().dedup()
    }

    fn follow(&mut self, start: EndId) {
        let (mut line, mut load, mut next) = (Vec::new(), 0, Some(start));
        while let Some(entry) = next.filter(|end| self.line_of[end.segment()] == usize::MAX) {
            self.line_of[entry.segment()] = self.lines.len();
            line.push(entry.opposite());
            load += 1 + self.network.segments[entry.segment()].spots.len();
            next = self.beyond(entry.opposite());
            if load > MAX_ON_LINE || next.is_none_or(|end| self.line_of[end.segment()] != usize::MAX) {
                tips(&line).into_iter().for_each(|tip| self.line_at[tip] = Some(self.lines.len()));
                self.lines.push(std::mem::take(&mut line));
                load = 0;
            }
        }
    }

    /// The lines at the `most` nodes nearest to the segments, and how many others there are. With no segments, it
    /// begins anywhere and goes on to other components.
    pub fn around(&self, segments: &[SegmentId], most: usize) -> (Vec<Part<'_>>, usize) {
        let ends_of = |line: usize| tips(&self.lines[line]).map(|tip| self.joint_of[tip]);
        let mut waiting: VecDeque<_> = segments.iter().flat_map(|&it| ends_of(self.line_of[it])).collect();
        let (mut shown, mut others) = (FxHashSet::default(), (0..self.lines.len()).flat_map(ends_of));
        let is_whole = segments.is_empty() || others.clone().unique().nth(most).is_none();
        while shown.len() < most
            && let Some(joint) = waiting.pop_front().or_else(|| others.next().filter(|_| is_whole))
        {
            if shown.insert(joint) {
                waiting
                    .extend(self.joints[joint].iter().filter_map(|&end| self.line_at[end]).flat_map(ends_of));
            }
        }
        let lines = (0..self.lines.len())
            .filter(|&line| ends_of(line).iter().any(|it| shown.contains(it)))
            .collect_vec();
        let mut connected = Classes::new(self.joints.len());
        let inner =
            lines.iter().map(|&line| ends_of(line)).filter(|ends| ends.iter().all(|it| shown.contains(it)));
        inner.for_each(|[one, other]| connected.join(one as u32, other as u32));
        let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
        for &line in &lines {
            let joint =
                ends_of(line).into_iter().find(|it| shown.contains(it)).expect("it was chosen for that");
            groups.entry(connected.find(joint as u32)).or_default().push(line);
        }
        (groups.values().map(|lines| self.part(lines, &shown)).collect(), self.lines.len() - lines.len())
    }

    fn part(&self, lines: &[usize], shown: &FxHashSet<usize>) -> Part<'_> {
        let (mut nodes, mut sides) = (IndexSet::new(), IndexSet::new());
        let mut leg = |end: EndId| {
            let joint = Some(self.joint_of[end]).filter(|joint| shown.contains(joint));
            let node = nodes.insert_full(joint.ok_or(end)).0;
            let ends = joint.map_or(std::slice::from_ref(&end), |joint| &self.joints[joint]);
            let (stem, is_opposite) = self.side(ends, end);
            let side = 2 * sides.insert_full(stem).0 as u32 + u32::from(is_opposite);
            self.leg(ends, end, Leg { node, side, hand: None, is_straight: false, way: None })
        };
        let lines = lines
            .iter()
            .map(|&line| (&self.lines[line][..], tips(&self.lines[line]).map(&mut leg)))
            .collect();
        let node = |node: Result<usize, EndId>| {
            node.map_or_else(Node::Cut, |joint| Node::Joint(&self.joints[joint]))
        };
        Part { lines, nodes: nodes.into_iter().map(node).collect() }
    }

    /// Those that a train can pass to or from, or if there are none, those that the file joins it to all the same.
    fn partners(&self, ends: &[EndId], end: EndId) -> Vec<EndId> {
        let joins = self.network.ends[end].joins.iter().map(|&join| &self.network.joins[join]);
        let joins = joins.filter(|join| ends.contains(&join.other(end)) && join.other(end) != end);
        let joins = joins.max_set_by_key(|join| join.passable.contains(&true));
        joins.into_iter().map(|join| join.other(end)).unique().collect()
    }

    /// The first of the ends that ways through the node link this one to, and whether that is on the other side.
    fn side(&self, ends: &[EndId], end: EndId) -> (EndId, bool) {
        let mut found = indexmap::IndexMap::from([(end, false)]);
        for next in 0.. {
            let Some((&end, &is_opposite)) = found.get_index(next) else { break };
            self.partners(ends, end)
                .into_iter()
                .for_each(|other| _ = found.entry(other).or_insert(!is_opposite));
        }
        found.into_iter().min().expect("it has the end itself")
    }

    fn leg(&self, ends: &[EndId], end: EndId, leg: Leg) -> Leg {
        let (network, partners) = (self.network, self.partners(ends, end));
        let joins = network.ends[end]
            .joins
            .iter()
            .copied()
            .filter(|&it| partners.contains(&network.joins[it].other(end)));
        let goes_straight = |join: JoinId| {
            let word = network.joins[join].position.map_or("", |(_, label)| network.spelling(label));
            let [one, other] = network.joins[join].ends;
            (network.track_of(one) == network.track_of(other)
                && one.heading() != other.heading()
                && one.segment() != other.segment())
                || ["straight", "normal"].iter().any(|it| word.eq_ignore_ascii_case(it))
        };
        let only = joins.clone().exactly_one().ok();
        let hand = only.filter(|_| ends.len() != 4 || self.partners(ends, partners[0]).len() == 3);
        let hand = hand.and_then(|join| network.hand(network.switches_of(join).next()?, join));
        // A leg with one way on lies opposite the other end of it. At a slip, the remaining two are the other way.
        let pair = ends.iter().map(|&end| (end, self.partners(ends, end))).find(|(_, its)| its.len() == 1);
        let is_crossing = ends.len() == 4 && ends.iter().all(|&end| self.partners(ends, end).len() <= 2);
        let way = pair.filter(|_| is_crossing).map(|(one, other)| u8::from(end == one || end == other[0]));
        Leg { hand, is_straight: { joins }.any(goes_straight), way, ..leg }
    }
}

impl Node<'_> {
    pub fn ends(&self) -> &[EndId] {
        match self {
            Self::Joint(ends) => ends,
            Self::Cut(end) => std::slice::from_ref(end),
        }
    }

    pub fn mileage(&self, network: &Network) -> Option<f64> {
        self.ends().iter().find_map(|&end| {
            let track = network.track_of(end);
            let ([first, last], [begin, end_of_track]) =
                (network.tracks[track].mileage?, network.extent(track));
            let share = (network.position_of(end) - begin) / (end_of_track - begin);
            Some(first + (last - first) * if share.is_finite() { share } else { 0.0 })
                .filter(|it| it.is_finite())
        })
    }
}

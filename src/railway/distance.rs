//! What lies along the track from a place, by Dijkstra's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::{Either, Itertools};
use rustc_hash::{FxHashMap, FxHashSet};

use super::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Met {
    /// With the heading of the train there.
    Spot(SpotId, Heading),
    /// With whether the train has a choice of ways.
    Switch(SwitchId, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    /// Where the train can go.
    Ahead,
    /// Where it can have come from.
    Behind,
}

impl Network {
    /// Where a train that enters by this end can have come from: by which join, and out of which end.
    pub fn inward(&self, end: EndId) -> impl Iterator<Item = (JoinId, EndId)> {
        self.ends[end].joins.iter().filter_map(move |&id| {
            let join = &self.joins[id];
            join.passable[usize::from(join.ends[0] == end)].then(|| (id, join.other(end)))
        })
    }

    /// All that a train at a spot meets within `horizon` metres, each once, with its least distance.
    ///
    /// The search goes no further than a buffer stop, or a spot that `stops` accepts with its heading and distance.
    /// Past a track without a length, every distance is infinite.
    pub fn survey(
        &self,
        origin: SpotId,
        heading: Heading,
        look: Look,
        horizon: f64,
        stops: impl Fn(&Spot, Heading, f64) -> bool,
    ) -> Vec<(Met, f64)> {
        let Some(place) = self.spots[origin].known_place() else { return Vec::new() };
        let turned = |heading: Heading| if look == Look::Ahead { heading } else { heading.reversed() };
        let (mut met, mut entered, mut waiting) = (Vec::new(), FxHashSet::default(), BinaryHeap::new());
        let mut next = Some((0.0, Run::starting(place, turned(heading))));
        while let Some((covered, run)) = next {
            let total = |distance: f64| match distance == 0.0 || self.is_measured(run.towards) {
                true => covered + distance,
                false => f64::INFINITY,
            };
            let mut goes_on = true;
            for (id, distance) in run.spots(self).filter(|&(id, _)| id != origin) {
                let (spot, heading, distance) = (&self.spots[id], turned(run.heading()), total(distance));
                if distance > horizon || (!goes_on && met.last().is_none_or(|&(_, last)| distance > last)) {
                    break;
                }
                if spot.known_place().is_some() {
                    met.push((Met::Spot(id, heading), distance));
                    goes_on &= !(stops(spot, heading, distance)
                        || (spot.kind == SpotKind::BufferStop && distance > 0.0));
                }
            }
            let distance = total(run.length(self));
            if goes_on && distance <= horizon {
                let is_facing = self.onward(run.towards).nth(1).is_some();
                let ways = match look {
                    Look::Ahead => Either::Left(self.onward(run.towards)),
                    Look::Behind => Either::Right(self.inward(run.towards)),
                };
                for (join, end) in ways {
                    met.extend(
                        self.switches_of(join).map(|switch| (Met::Switch(switch, is_facing), distance)),
                    );
                    // The bits of numbers from zero up are in their order.
                    waiting.push(Reverse((distance.abs().to_bits(), join, end)));
                }
            }
            let nearest =
                std::iter::from_fn(|| waiting.pop()).find(|Reverse((.., end))| entered.insert(*end));
            next = nearest
                .map(|Reverse((bits, join, end))| (f64::from_bits(bits), Run::entering(self, join, end)));
        }
        met.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        met.dedup_by_key(|(met, _)| *met);
        met
    }
}

/// The speed limits of a network, by track.
pub struct Speeds<'a> {
    network: &'a Network,
    limits: FxHashMap<TrackId, Vec<&'a SpeedLimit>>,
}

impl<'a> Speeds<'a> {
    pub fn of(network: &'a Network) -> Self {
        let limits = network.speed_limits.iter().map(|limit| (limit.track, limit)).into_group_map();
        Self { network, limits: limits.into_iter().collect() }
    }

    /// In km/h, for a train that leaves this place. Of limits that overlap, the lowest holds.
    pub fn at(&self, place: Place, heading: Heading) -> Option<f64> {
        let (network, run) = (self.network, Run::starting(place, heading));
        let stated = |run: Run, is_leaving: bool| {
            let limits = self.limits.get(&network.track_of(run.towards))?.iter();
            let covers = |limit: &&&SpeedLimit| {
                let [near, far] = [run.heading().reversed(), run.heading()]
                    .map(|it| run.distance(limit.range[it as usize]));
                limit.heading.is_none_or(|own| own == run.heading())
                    && near <= 0.0
                    && (far > 0.0 || (far == 0.0 && !is_leaving))
            };
            limits.filter(covers).map(|limit| limit.speed).min_by(f64::total_cmp)
        };
        let mut found = stated(run, true).or_else(|| stated(run, false));
        // Then the highest that a train can bring with it.
        let (mut waiting, mut seen) = (vec![run.towards], FxHashSet::default());
        let is_inherited = found.is_none() && network.has_lasting_speeds && !self.limits.is_empty();
        while let Some(towards) = waiting.pop().filter(|_| is_inherited && seen.len() < MAX_LEGS) {
            for (_, from) in network.inward(towards.opposite()).filter(|&(_, from)| seen.insert(from)) {
                match stated(Run { from: network.position_of(from), towards: from, after: None }, false) {
                    Some(speed) => found = Some(found.map_or(speed, |other| speed.max(other))),
                    None => waiting.push(from),
                }
            }
        }
        found
    }
}

//! Which paths cannot be used at once: those that share a switch, a crossing or a length of rail.
//!
//! A throat has millions of such pairs, so they are found for one path at a time and never kept.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::*;
use crate::graph::grouped;

/// What two paths cannot both have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Claim {
    Switch(SwitchId),
    /// The rail between two neighbouring places at which paths begin or end, by its place in its segment.
    Rail(SegmentId, u32),
}

#[derive(Clone, Copy)]
pub struct Conflict {
    /// By its place among the paths.
    pub other: usize,
    /// Whether the two need some switch in different positions.
    pub is_opposed: bool,
    /// The first thing that they share.
    pub over: Claim,
}

/// A claim, or the path that makes it; and a number for the position that it needs, if any.
type Use = (u32, u32);

pub struct Conflicts {
    claims: IndexSet<Claim, FxBuildHasher>,
    uses: Vec<Vec<Use>>,
    starts: Vec<u32>,
    users: Vec<Use>,
    /// For each path, between calls nothing: twice the place of the first use that meets it, from 1, and whether opposed.
    marks: Vec<u32>,
}

impl Conflict {
    /// In the words of RCSD, by whether the two are opposed.
    pub const KINDS: [&str; 2] = ["stopSignal", "noAllocation"];

    pub fn kind(self) -> &'static str {
        Self::KINDS[usize::from(self.is_opposed)]
    }
}

impl Conflicts {
    pub fn among<'a>(network: &Network, paths: impl Iterator<Item = &'a Path> + Clone) -> Self {
        let mut cuts = FxHashMap::<SegmentId, Vec<f64>>::default();
        for run in paths.clone().flat_map(|path| [path.runs[0], path.beyond()]) {
            cuts.entry(run.towards.segment()).or_default().push(run.from);
        }
        for cuts in cuts.values_mut() {
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
        }
        let mut claims = IndexSet::default();
        let uses_of = |path: &Path| {
            let mut uses = Vec::new();
            let mut claim = |claim, position| uses.push((claims.insert_full(claim).0 as u32, position));
            for (run, to) in path.stretches(network) {
                run.after.into_iter().for_each(|join| claim_switches(network, join, &mut claim));
                let (segment, low, high) = (run.towards.segment(), run.from.min(to), run.from.max(to));
                let cuts = cuts.get(&segment).map_or(&[][..], Vec::as_slice);
                let rails = cuts.partition_point(|&cut| cut <= low)..=cuts.partition_point(|&cut| cut < high);
                rails.filter(|_| low < high).for_each(|rail| claim(Claim::Rail(segment, rail as u32), 0));
            }
            uses
        };
        let uses = paths.map(uses_of).collect_vec();
        let by_claim =
            (0..).zip(&uses).flat_map(|(path, uses)| uses.iter().map(move |it| (it.0, (path, it.1))));
        let (starts, users) = grouped(claims.len(), by_claim);
        Self { claims, marks: vec![0; uses.len()], uses, starts, users }
    }

    /// In the order of the paths.
    pub fn of(&mut self, path: usize) -> Vec<Conflict> {
        let mut others = Vec::new();
        for (place, &(claim, position)) in (1..).zip(&self.uses[path]) {
            let [from, to] = [claim, claim + 1].map(|claim| self.starts[claim as usize] as usize);
            for &(other, needed) in &self.users[from..to] {
                let mark = &mut self.marks[other as usize];
                if *mark == 0 {
                    *mark = 2 * place;
                    others.push(other as usize);
                }
                *mark |= u32::from(needed != position && needed != 0 && position != 0);
            }
        }
        others.sort_unstable();
        let conflicts = others.into_iter().map(|other| {
            let mark = std::mem::take(&mut self.marks[other]);
            let over = self.claims[self.uses[path][mark as usize / 2 - 1].0 as usize];
            Conflict { other, is_opposed: mark % 2 == 1, over }
        });
        conflicts.filter(|conflict| conflict.other != path).collect()
    }
}

/// Each way through a switch is a position of its own, unless the file gives several the same word.
fn claim_switches(network: &Network, join: JoinId, claim: &mut impl FnMut(Claim, u32)) {
    let position = network.joins[join].position.map_or(2 * join.raw() + 1, |(_, label)| 2 * label.raw() + 2);
    // By either end, since the legs of a twin are only those of its own track.
    for &switch in network.joins[join].ends.iter().flat_map(|&end| &network.ends[end].switches).dedup() {
        let is_set = network.movable_at(join).contains(&switch);
        claim(Claim::Switch(switch), if is_set { position } else { 0 });
        network.switches[switch].twin.into_iter().for_each(|twin| claim(Claim::Switch(twin), 0));
    }
}

//! What keeps other trains away from a route: its flank protection, and the overlap beyond its exit.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::*;

/// Each search here enters no more segments than this.
const MAX_STEPS: usize = 256;
/// In metres. No overlap is longer.
const MAX_OVERLAP: f64 = 2000.0;

/// What stands between a leg of a switch and a vehicle that rolls towards it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Flank {
    /// A switch that can lead it away, by this way.
    Switch(SwitchId, JoinId),
    /// A signal that faces it, a derailer, or a buffer stop that it would have to come through.
    Spot(SpotId),
    /// Nothing, up to this end of the line.
    Open(EndId),
}

impl Network {
    /// The first protection on each way that leads to this leg.
    pub fn flanks(&self, leg: EndId) -> Vec<Flank> {
        let (mut found, mut waiting, mut seen) = (Vec::new(), vec![leg], FxHashSet::default());
        while let Some(end) = waiting.pop().filter(|_| seen.len() < MAX_STEPS) {
            let protects = |&(spot, _): &(SpotId, f64)| {
                let spot = &self.spots[spot];
                let faces = spot.starts_routes() && spot.applies_to(end.heading());
                (faces || matches!(spot.kind, SpotKind::Derailer | SpotKind::BufferStop))
                    && spot.known_place().is_some()
            };
            if let Some((spot, _)) = self.spots_towards(end.opposite()).find(protects) {
                found.push(Flank::Spot(spot));
                continue;
            }
            if self.ends[end.opposite()].joins.is_empty() {
                found.push(Flank::Open(end.opposite()));
            }
            for (join, from) in self.inward(end.opposite()).filter(|&(_, from)| seen.insert(from)) {
                let away = self.onward(from).map(|(way, _)| way).find(|&way| way != join);
                match away.and_then(|way| Some(Flank::Switch(self.movable_at(way).next()?, way))) {
                    Some(flank) => found.push(flank),
                    None => waiting.push(from),
                }
            }
        }
        found.into_iter().unique().collect()
    }

    /// The legs that a train leaves aside as it takes this join, each with its switch.
    pub fn legs_beside(&self, join: JoinId) -> impl Iterator<Item = (SwitchId, EndId)> {
        let legs = self
            .switches_of(join)
            .flat_map(|switch| self.switches[switch].legs.iter().map(move |&leg| (switch, leg)));
        legs.filter(move |(_, leg)| !self.joins[join].ends.contains(leg))
    }
}

/// A declared overlap, held against the track beyond a route.
#[derive(Default)]
pub struct OverlapTrace {
    /// The switches, sections and limits that it names, and that a train which overruns does not come to.
    pub strays: Vec<ObjectId>,
    /// The switches within it that it sets wrongly, or not at all, each with a way that a train takes.
    pub opposed: Vec<(SwitchId, JoinId)>,
    pub unset: Vec<(SwitchId, JoinId)>,
    /// As stated, or else to the farthest of its limits, or else of its sections.
    pub length: Option<f64>,
}

impl OverlapTrace {
    /// `parts` gives the sections that a declared one is made of.
    pub fn of<'a>(
        (network, table, sections): (&Network, &Table, &Sections),
        parts: impl Fn(DeclaredSectionId) -> &'a [SectionId],
        path: &Path,
        overlap: &Overlap,
    ) -> Self {
        let listed: FxHashSet<_> = overlap.sections.iter().flat_map(|&id| parts(id)).collect();
        let closed: FxHashSet<_> = overlap.settings.iter().flat_map(|setting| &setting.closes).collect();
        let is_set = |switch| overlap.settings.iter().any(|setting| setting.switch == switch);
        let (mut trace, mut named, mut reached) =
            (Self::default(), FxHashSet::default(), FxHashSet::default());
        let (mut passed, mut to_limit, mut to_section) = (Vec::new(), None, None);
        let farther = |known: Option<f64>, distance: f64| Some(known.map_or(distance, |it| it.max(distance)));
        // Each with the distance so far, and whether the overlap's own settings lead there.
        let (mut waiting, mut seen, mut is_measured) =
            (vec![(path.beyond(), 0.0, true)], FxHashSet::default(), true);
        while let Some((run, covered, is_sure)) = waiting.pop().filter(|_| seen.len() < MAX_STEPS) {
            is_measured &= network.is_measured(run.towards);
            for (spot, distance) in run.spots(network).filter(|(spot, _)| overlap.limits.contains(spot)) {
                named.insert(network.spots[spot].object);
                to_limit = farther(to_limit, covered + distance);
            }
            for rail in
                sections.rails(run.towards.segment()).iter().filter(|rail| listed.contains(&rail.section))
            {
                let distance = run.distance(rail.range[run.heading() as usize]);
                if distance > 0.0 {
                    reached.insert(rail.section);
                    to_section = farther(to_section, covered + distance);
                }
            }
            let covered = covered + run.length(network);
            let ways = network.onward(run.towards).filter(|_| covered <= MAX_OVERLAP).collect_vec();
            let open = ways.iter().filter(|(join, _)| !closed.contains(join)).count();
            for &(join, end) in ways.iter().filter(|(join, _)| open == 0 || !closed.contains(join)) {
                if is_sure {
                    let is_listed = listed.contains(&sections.at_end(end));
                    passed.extend(
                        network.movable_at(join).map(|switch| (switch, join, covered, is_listed, open == 0)),
                    );
                }
                if seen.insert(end) {
                    waiting.push((Run::entering(network, join, end), covered, is_sure && open <= 1));
                }
            }
        }
        let extent = overlap.length.or(to_limit).unwrap_or(0.0);
        for (switch, join, distance, is_listed, is_opposed) in passed {
            named.insert(network.switches[switch].object);
            if is_opposed {
                trace.opposed.push((switch, join));
            } else if !is_set(switch) && (is_listed || distance < extent) {
                trace.unset.push((switch, join));
            }
            for (_, leg) in network.legs_beside(join).filter(|_| is_set(switch)) {
                let protecting = network.flanks(leg).into_iter().filter_map(|flank| match flank {
                    Flank::Switch(switch, way) if !closed.contains(&way) => {
                        Some(network.switches[switch].object)
                    }
                    _ => None,
                });
                named.extend(protecting);
            }
        }
        let switches = overlap.settings.iter().map(|setting| network.switches[setting.switch].object);
        let limits = overlap.limits.iter().map(|&limit| network.spots[limit].object);
        trace.strays.extend(switches.chain(limits).filter(|object| !named.contains(object)));
        let is_off = |&&id: &&DeclaredSectionId| {
            !parts(id).is_empty() && !parts(id).iter().any(|it| reached.contains(it))
        };
        trace.strays.extend(overlap.sections.iter().filter(is_off).map(|&id| table.sections[id].object));
        trace.unset = trace.unset.into_iter().unique_by(|&(switch, _)| switch).collect();
        trace.length = overlap.length.or(to_limit.or(to_section).filter(|_| is_measured));
        trace
    }
}

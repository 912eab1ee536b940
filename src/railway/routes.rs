//! Derives routes: from each signal to the next one that faces the same way and ends it, or to the end of the line.
//!
//! A main route ends at a main signal, and a shunting route at either kind.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::*;
use crate::budget::Budget;
use crate::text::Diagnostic;

const MAX_ROUTES_PER_SIGNAL: usize = 1000;

index_vec::define_index_type! { pub struct RouteId = u32; }

pub struct Routes {
    pub all: IndexVec<RouteId, Route>,
    /// Why the table has no route where one might be expected.
    pub omissions: Vec<Omission>,
}

pub struct Route {
    /// `ENTRY-EXIT`, with a number if several have those ends.
    pub name: String,
    pub entry: SpotId,
    /// The signal or buffer stop at which it stops. `None` where the line simply ends.
    pub exit: Option<SpotId>,
    pub path: Path,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Omission {
    /// The file does not say where on its track this signal stands.
    Unlocated(SpotId),
    /// A way on from this signal passes this switch twice.
    Reuses(SpotId, SwitchId),
    /// A way on from this signal goes round and round.
    Endless(SpotId),
}

impl Routes {
    pub fn derive(railway: &Railway, budget: Budget) -> Result<Self, Diagnostic> {
        let network = &railway.network;
        let (mut routes, mut namer) =
            (Self { all: IndexVec::new(), omissions: Vec::new() }, Namer::default());
        for (entry, signal) in network.spots.iter_enumerated().filter(|(_, spot)| spot.starts_routes()) {
            let Some(place) = signal.known_place() else {
                routes.omissions.push(Omission::Unlocated(entry));
                continue;
            };
            for heading in Heading::BOTH.into_iter().filter(|&heading| signal.applies_to(heading)) {
                routes.search(railway, entry, Run::starting(place, heading), budget)?;
            }
        }
        for route in &mut routes.all {
            let (entry, exit) = (railway.spot_id(route.entry), railway.id(route.exit_object(network)));
            route.name = namer.unique(format!("{entry}-{exit}"));
        }
        routes.omissions = routes.omissions.into_iter().unique().collect();
        Ok(routes)
    }

    /// Depth first, over every path that passes no switch twice.
    fn search(
        &mut self,
        railway: &Railway,
        entry: SpotId,
        first: Run,
        budget: Budget,
    ) -> Result<(), Diagnostic> {
        let (network, before) = (&railway.network, self.all.len());
        let is_shunting = !network.spots[entry].is_main();
        let switches = |run: Run| run.after.into_iter().flat_map(|join| network.movable_at(join));
        let (mut waiting, mut runs) = (vec![(0, first)], Vec::<Run>::new());
        let (mut locked, mut entered) = (FxHashSet::default(), FxHashSet::default());
        while let Some((depth, run)) = waiting.pop() {
            budget.check().map_err(too_slow)?;
            for left in runs.drain(depth..) {
                switches(left).for_each(|switch| _ = locked.remove(&switch));
                entered.remove(&(left.after.is_some(), left.towards));
            }
            if let Some(switch) = switches(run).find(|switch| locked.contains(switch)) {
                self.omissions.push(Omission::Reuses(entry, switch));
                continue;
            }
            if !entered.insert((run.after.is_some(), run.towards)) {
                self.omissions.push(Omission::Endless(entry));
                continue;
            }
            locked.extend(switches(run));
            runs.push(run);
            let ends_route = |&(spot, distance): &(SpotId, f64)| {
                let spot = &network.spots[spot];
                let is_stop = if is_shunting { spot.starts_routes() } else { spot.is_main() };
                let faces = is_stop && spot.applies_to(run.heading()) && spot.known_place().is_some();
                (faces || spot.kind == SpotKind::BufferStop) && (distance > 0.0 || run.after.is_some())
            };
            let exit = run.spots(network).find(ends_route).map(|(spot, _)| spot);
            let onward =
                run.onward(network).filter(|_| exit.is_none()).unique_by(|next| next.towards).collect_vec();
            waiting.extend(onward.iter().rev().map(|&next| (depth + 1, next)));
            if !onward.is_empty() {
                continue;
            }
            let place = exit.and_then(|exit| network.spots[exit].place);
            let path = Path {
                runs: runs.clone(),
                to: place.map_or(network.position_of(run.towards), |it| it.position),
            };
            if !locked.is_empty() || path.stretches(network).any(|(run, to)| run.from != to) {
                self.all.push(Route { name: String::new(), entry, exit, path });
            }
            if self.all.len() - before > MAX_ROUTES_PER_SIGNAL {
                let Identity { id, line, .. } = &railway.names[network.spots[entry].object];
                let message = format!(
                    "more routes start at {id} (line {line}) than the limit of {MAX_ROUTES_PER_SIGNAL}"
                );
                return Err(
                    Diagnostic::error(message).help("a route ends at the next signal; add those beyond it")
                );
            }
        }
        Ok(())
    }
}

impl Route {
    /// What it stops at: its exit, or else what closes the line, or else its last track.
    pub fn exit_object(&self, network: &Network) -> ObjectId {
        let end = self.path.last().towards;
        let exit = self.exit.map(|exit| network.spots[exit].object);
        exit.or(network.ends[end].closer).unwrap_or(network.tracks[network.track_of(end)].object)
    }

    /// The shunting and block signals on the way that face the train, in order.
    pub fn via(&self, network: &Network) -> Vec<SpotId> {
        let is_passed = |&(id, heading): &(SpotId, Heading)| {
            let spot = &network.spots[id];
            matches!(spot.signal, Some(SignalType::Shunting | SignalType::Block))
                && spot.applies_to(heading)
                && spot.known_place().is_some()
                && ![Some(self.entry), self.exit].contains(&Some(id))
        };
        self.path.spots(network).filter(is_passed).map(|(spot, _)| spot).collect()
    }
}

impl Omission {
    pub fn describe(self, railway: &Railway) -> String {
        match self {
            Self::Unlocated(signal) => format!(
                "the signal {} is left out: the file does not say where on a track it stands",
                railway.spot_id(signal)
            ),
            Self::Reuses(signal, switch) => format!(
                "a way on from {} is no route: it passes {} twice, and a locked switch cannot move",
                railway.spot_id(signal),
                railway.switch_id(switch)
            ),
            Self::Endless(signal) => format!(
                "a way on from {} is no route: it goes round and meets no signal",
                railway.spot_id(signal)
            ),
        }
    }
}

pub fn too_slow(_: crate::budget::Spent) -> Diagnostic {
    Diagnostic::error("the time ran out while following routes").help("try a larger --timeout")
}

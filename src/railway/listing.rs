//! Derived routes by their names, as a table shows them.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::*;
use crate::budget::Budget;
use crate::text::Diagnostic;

pub struct Listing<'a> {
    pub railway: &'a Railway,
    pub routes: Routes,
    /// One for each route.
    pub lines: Vec<Line>,
}

#[derive(Serialize)]
pub struct Line {
    pub name: String,
    pub signal: String,
    pub exit: String,
    /// What people call those two.
    pub signal_name: Option<String>,
    pub exit_name: Option<String>,
    /// `main` or `shunting`.
    pub kind: &'static str,
    /// In metres, to the millimetre.
    pub length: Option<f64>,
    /// Sensors in an RCSD layout, and otherwise tracks.
    pub path: Vec<String>,
    pub via: Vec<String>,
    pub positions: Vec<Position>,
    /// None in a layout without detectors.
    pub sections: Vec<String>,
}

#[derive(Serialize)]
pub struct Position {
    pub point: String,
    pub position: String,
    #[serde(skip)]
    pub is_facing: bool,
}

impl<'a> Listing<'a> {
    pub fn of(railway: &'a Railway, budget: Budget) -> Result<Self, Diagnostic> {
        let (network, routes) = (&railway.network, Routes::derive(railway, budget)?);
        let has_detectors = network.spots.iter().any(|spot| spot.kind == SpotKind::Detector);
        let sections = has_detectors.then(|| Sections::of(network));
        let sections =
            sections.map(|it| (it.names(network, &railway.table, |object| railway.id(object)), it));
        let line = |route: &Route| {
            let [entry, exit] = [network.spots[route.entry].object, route.exit_object(network)];
            let ways =
                route.path.runs.iter().tuple_windows().filter_map(|(before, run)| Some((before, run.after?)));
            let positions = ways.flat_map(|(before, join)| {
                network.movable_at(join).map(move |switch| Position {
                    point: railway.switch_id(switch).into(),
                    position: railway.position_name(join),
                    is_facing: network.onward(before.towards).nth(1).is_some(),
                })
            });
            let along = |(names, sections): &(index_vec::IndexVec<SectionId, String>, Sections)| {
                sections.along(network, &route.path).into_iter().map(|it| names[it].clone()).collect()
            };
            Line {
                name: route.name.clone(),
                signal: railway.id(entry).into(),
                exit: railway.id(exit).into(),
                signal_name: railway.names[entry].name.clone(),
                exit_name: railway.names[exit].name.clone(),
                kind: if network.spots[route.entry].is_main() { "main" } else { "shunting" },
                length: route.path.length(network).map(|metres| (metres * 1000.0).round() / 1000.0),
                path: route.path.tracks(network).map(|track| railway.track_id(track).into()).collect(),
                via: route.via(network).into_iter().map(|signal| railway.spot_id(signal).into()).collect(),
                positions: positions.collect(),
                sections: sections.as_ref().map_or_else(Vec::new, along),
            }
        };
        let lines = routes.all.iter().map(line).collect();
        let mut listing = Self { railway, routes, lines };
        if network.lists_detectors {
            listing.name_by_detectors();
        }
        Ok(listing)
    }

    /// By name.
    pub fn sort(&mut self) {
        self.routes.all.sort_by(|a, b| a.name.cmp(&b.name));
        self.lines.sort_by(|a, b| a.name.cmp(&b.name));
    }

    pub fn conflicts(&self) -> Conflicts {
        Conflicts::among(&self.railway.network, self.routes.all.iter().map(|route| &route.path))
    }

    pub fn notes(&self) -> Vec<String> {
        self.routes.omissions.iter().map(|omission| omission.describe(self.railway)).collect()
    }

    /// A route that the layout has already keeps its name.
    fn name_by_detectors(&mut self) {
        let Railway { network, table, .. } = self.railway;
        let declared: FxHashMap<_, _> = table.routes.iter().rev().map(|it| (&it.listed, it.object)).collect();
        let mut namer = Namer::default();
        table.routes.iter().for_each(|route| _ = namer.unique(self.railway.id(route.object).into()));
        for (route, line) in self.routes.all.iter_mut().zip(&mut self.lines) {
            let spots = route.path.spots(network).map(|(spot, heading)| (&network.spots[spot], heading));
            let counting =
                spots.filter(|&(spot, heading)| spot.kind == SpotKind::Detector && spot.applies_to(heading));
            let detectors = counting.map(|(spot, _)| spot.object).collect_vec();
            line.path = detectors.iter().map(|&detector| self.railway.id(detector).into()).collect();
            line.exit = line.path.last().unwrap_or(&line.exit).clone();
            line.name = match declared.get(&detectors) {
                Some(&object) => self.railway.id(object).into(),
                None => namer.unique(format!("{}-{}", line.signal, line.exit)),
            };
            route.name.clone_from(&line.name);
        }
    }
}

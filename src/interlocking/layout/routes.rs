//! The control table of a layout: as its file declares it, with what the format cannot state derived.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::junction::pair;
use super::{Converted, christen, note};
use crate::budget::Budget;
use crate::interlocking::course::Course;
use crate::interlocking::{Destination, ElementId, Position, Route, RouteId, SectionId, SignalId, Table};
use crate::railway::{
    DeclaredRoute, Heading, Namer, Path, Permit, Railway, Routes, Setting, SpotId, SpotKind, Trace, trace,
};
use crate::text::{Diagnostic, Source, counted, listed};

/// What `--derive` can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Column {
    Points,
    Clear,
    Conflicts,
    /// The whole table
    Routes,
}

type Points = Vec<(ElementId, Position)>;

struct Deriver<'a> {
    railway: &'a Railway,
    converted: &'a Converted,
    namer: Namer,
}

/// `asked` is derived in place of what the file says.
pub fn table(
    railway: &Railway,
    converted: &Converted,
    source: &Arc<Source>,
    asked: &[Column],
    budget: Budget,
    notes: &mut Vec<String>,
) -> Result<Table, Vec<Diagnostic>> {
    let mut deriver = Deriver { railway, converted, namer: Namer::default() };
    if !railway.table.routes.is_empty() && !asked.contains(&Column::Routes) {
        return deriver.declared(source, asked, notes);
    }
    let routes = Routes::derive(railway, budget).map_err(|error| vec![error])?;
    let derived = routes.all.iter().filter_map(|route| {
        let from = deriver.signal(route.entry, route.path.runs[0].heading())?;
        Some(deriver.route(&route.name, from, route.exit, Some(&route.path), deriver.points_on(&route.path)))
    });
    let mut table: Table =
        derived.collect_vec().into_iter().unique_by(|it| (it.signals.clone(), it.points.clone())).collect();
    let conflicts = rivals(&table);
    table.iter_mut().zip(conflicts).for_each(|(route, conflicts)| route.conflicts = conflicts);
    let cause = if railway.table.routes.is_empty() {
        "The layout declares no routes"
    } else {
        "The declared routes are not read"
    };
    notes.push(format!("{cause}. The table is derived: a route from each signal to the next, in conflict where they share a section."));
    note(notes, "In deriving it", routes.omissions.iter().map(|omission| omission.describe(railway)));
    Ok(table)
}

/// For each route, those that share a section with it, or ask a point the other way.
fn rivals(table: &Table) -> Vec<Vec<RouteId>> {
    let all = || table.iter_enumerated();
    let by_section =
        all().flat_map(|(id, route)| route.clear.iter().map(move |it| (it, id))).into_group_map();
    let by_point =
        all().flat_map(|(id, route)| route.points.iter().map(move |&it| (it, id))).into_group_map();
    let rivals = all().map(|(id, route)| {
        let opposed =
            route.points.iter().filter_map(|&(point, position)| by_point.get(&(point, position.opposite())));
        let others = route.clear.iter().map(|section| &by_section[section]).chain(opposed).flatten().copied();
        others.filter(|&other| other != id).sorted_unstable().dedup().collect()
    });
    rivals.collect()
}

impl Deriver<'_> {
    fn signal(&self, spot: SpotId, heading: Heading) -> Option<SignalId> {
        self.converted.signals.get(&(spot, heading as usize)).copied()
    }

    fn points_on(&self, path: &Path) -> Points {
        let ways = path.runs.iter().filter_map(|run| run.after).map(|join| pair(&self.railway.network, join));
        ways.filter_map(|way| self.converted.needs.get(&way))
            .flatten()
            .copied()
            .unique_by(|it| it.0)
            .collect()
    }

    /// What all the ways that it leaves open agree on.
    fn points_of(&self, setting: &Setting) -> Points {
        let network = &self.railway.network;
        let open = network.ways_of(setting.switch).filter(|way| !setting.closes.contains(way));
        let all = open
            .filter_map(|way| self.converted.needs.get(&pair(network, way)))
            .flatten()
            .copied()
            .collect_vec();
        all.iter()
            .copied()
            .filter(|&(point, position)| !all.contains(&(point, position.opposite())))
            .collect()
    }

    /// With these points, the signals on its path and the sections of its course. It has no conflicts yet.
    fn route(
        &mut self,
        name: &str,
        from: SignalId,
        exit: Option<SpotId>,
        path: Option<&Path>,
        points: Points,
    ) -> Route {
        let (plan, network) = (&self.converted.plan, &self.railway.network);
        let to = exit.zip(path).and_then(|(exit, path)| self.signal(exit, path.last().heading()));
        let passed = path.into_iter().flat_map(|path| path.spots(network));
        let passed = passed.filter(|&(it, heading)| {
            network.spots[it].signal.is_some() && network.spots[it].applies_to(heading)
        });
        let via =
            passed.filter_map(|(spot, heading)| self.signal(spot, heading)).filter(|&it| Some(it) != to);
        let mut route = Route {
            signals: [from].into_iter().chain(via).unique().collect(),
            name: christen(&mut self.namer, name),
            to: Destination::Signal(to.unwrap_or(from)),
            points,
            clear: Vec::new(),
            conflicts: Vec::new(),
            place: None,
        };
        if let Some(course) = Course::taken(plan, &route) {
            route.to = to.map_or(course.end, Destination::Signal);
            let order = |point| course.ways.iter().position(|way| way.entry.element == point);
            route.points.sort_by_key(|&(point, _)| order(point).unwrap_or(usize::MAX));
            route.clear = course.sections(plan);
        }
        route
    }

    /// As its path would have it. `None` if no signal stands at its entry.
    fn traced(&mut self, written: &DeclaredRoute, entry: SpotId) -> Option<Route> {
        let Railway { network, table, .. } = self.railway;
        let path = match trace(network, written, &Permit::of(written, table.gives_positions())) {
            Some(Trace::Reaches(path)) => Some(path),
            _ => None,
        };
        let heading =
            path.as_ref().map(|it| it.runs[0].heading()).or(written.heading).or(network.spots[entry].heading);
        let from = self.signal(entry, heading?)?;
        let points =
            path.as_ref().map_or_else(|| self.stated_points(&written.settings), |path| self.points_on(path));
        Some(self.route(self.railway.id(written.object), from, written.exit, path.as_ref(), points))
    }

    fn stated_points(&self, settings: &[Setting]) -> Points {
        settings.iter().flat_map(|setting| self.points_of(setting)).unique().collect()
    }

    /// Those that it trails, and those that it faces.
    fn blades_of(&self, route: &Route) -> (Points, Points) {
        let plan = &self.converted.plan;
        let ways = Course::taken(plan, route).into_iter().flat_map(|course| course.ways);
        let trailed =
            ways.filter(|way| plan.ways(way.entry).count() == 1).map(|way| way.entry.element).collect_vec();
        route.points.iter().partition(|(point, _)| trailed.contains(point))
    }

    /// `derived` is the course's. The error is a section that the file does not locate.
    fn stated_sections(
        &self,
        written: &DeclaredRoute,
        derived: &[SectionId],
    ) -> Result<Vec<SectionId>, &str> {
        let (Railway { network, table, .. }, mut all) = (self.railway, Vec::new());
        for declared in written.sections.iter().map(|&id| &table.sections[id]) {
            let own = self.converted.detected.of_declared(network, declared);
            let parts = own
                .iter()
                .filter_map(|section| self.converted.parts.get(section))
                .flatten()
                .copied()
                .collect_vec();
            if parts.is_empty() {
                return Err(self.railway.id(declared.object));
            }
            let is_on_course = parts.iter().any(|part| derived.contains(part));
            all.extend(parts.into_iter().filter(|part| !is_on_course || derived.contains(part)));
        }
        let place = |section: &SectionId| derived.iter().position(|it| it == section).unwrap_or(usize::MAX);
        Ok(all.into_iter().unique().sorted_by_key(place).collect())
    }

    fn declared(
        &mut self,
        source: &Arc<Source>,
        asked: &[Column],
        notes: &mut Vec<String>,
    ) -> Result<Table, Vec<Diagnostic>> {
        let (railway, file) = (self.railway, &self.railway.table);
        let (mut table, mut rows, mut ids) = (Table::new(), Vec::new(), FxHashMap::default());
        let (mut errors, mut unsignalled) = (Vec::new(), Vec::new());
        for (id, written) in file.routes.iter_enumerated() {
            let (name, place) = (
                railway.id(written.object),
                source.span_of_line(railway.names[written.object].line as usize),
            );
            let entry = written.entry.map(|entry| &railway.network.spots[entry]);
            match written.entry.and_then(|entry| self.traced(written, entry)) {
                Some(route) => {
                    ids.insert(id, table.push(Route { place: Some(place), ..route }));
                    rows.push(written);
                }
                None if entry.is_some_and(|it| it.kind != SpotKind::Signal && it.known_place().is_some()) => {
                    unsignalled.push(name)
                }
                None => errors.push(
                    Diagnostic::error(format!("route `{name}` starts at no signal that governs its way"))
                        .at(&place),
                ),
            }
        }
        note(notes, "These routes are left out, since no signal stands at their entry", unsignalled);
        note(
            notes,
            "Overlaps are not modelled",
            rows.iter().filter(|it| !it.overlaps.is_empty()).map(|it| railway.id(it.object)),
        );

        let mut derived = Vec::new();
        // Whether the column is taken from the file.
        let mut is_stated = |column, name: &'static str, can_state: bool, is_given: bool, is_needed: bool| {
            if can_state && !is_given && is_needed && !asked.contains(&column) {
                let error = Diagnostic::error(format!(
                    "{} gives `{name}` for none of its {}",
                    source.name,
                    counted(rows.len(), "route")
                ));
                errors.push(
                    error.help(format!("declare them, or derive them from the track with --derive {name}")),
                );
            }
            let is_stated = is_given && !asked.contains(&column);
            derived.extend((!is_stated && is_needed).then(|| format!("`{name}`")));
            is_stated
        };
        let any = |has: fn(&DeclaredRoute) -> bool| file.routes.iter().any(has);
        let blades = table.iter().map(|route| self.blades_of(route)).collect_vec();
        let is_needed =
            blades.iter().any(|it| !it.1.is_empty() || file.sets_trailing_switches && !it.0.is_empty());
        let has_points = is_stated(
            Column::Points,
            "points",
            !any(|it| !it.tracks.is_empty()),
            any(|it| !it.settings.is_empty()),
            is_needed,
        );
        let has_sections = is_stated(
            Column::Clear,
            "clear",
            file.can_state.sections,
            any(|it| !it.sections.is_empty()),
            !table.is_empty(),
        );
        let stated = rows.iter().map(|written| self.stated_points(&written.settings)).collect_vec();
        let has_trailing = has_points
            && (file.sets_trailing_switches
                || blades
                    .iter()
                    .zip(&stated)
                    .any(|(it, stated)| it.0.iter().any(|trailed| stated.contains(trailed))));
        let mut faults = Vec::new();
        for (((route, written), (trailed, _)), stated) in table.iter_mut().zip(&rows).zip(&blades).zip(stated)
        {
            let fault = |what| Diagnostic {
                span: route.place.clone(),
                ..Diagnostic::error(format!("route `{}` {what}", route.name))
            };
            let mut points = if has_points { stated } else { route.points.clone() };
            points.extend(self.stated_points(&written.flank));
            let unasked = trailed
                .iter()
                .filter(|it| !has_trailing && points.iter().all(|own| own.0 != it.0))
                .collect_vec();
            points.extend(unasked);
            let order = |point| route.points.iter().position(|it| it.0 == point).unwrap_or(usize::MAX);
            route.points = points.into_iter().unique().sorted_by_key(|it| order(it.0)).collect();
            let doubled = route.points.iter().map(|it| &self.converted.plan.elements[it.0].name).duplicates();
            faults.extend(doubled.map(|point| fault(format!("asks both positions of `{point}`"))));
            match self.stated_sections(written, &route.clear) {
                _ if !has_sections => {}
                Ok(sections) => route.clear = sections,
                Err(section) => faults.push(
                    fault(format!("has the section `{section}`, whose limits enclose no track"))
                        .help("give its limits, or derive the sections with --derive clear"),
                ),
            }
        }
        let rivals = rivals(&table);
        let is_needed = rivals.iter().any(|others| !others.is_empty());
        let has_conflicts = is_stated(
            Column::Conflicts,
            "conflicts",
            file.can_state.conflicts,
            any(|it| !it.conflicts.is_empty()),
            is_needed,
        );
        for ((route, written), rivals) in table.iter_mut().zip(&rows).zip(rivals) {
            let stated = written.conflicts.iter().filter_map(|other| ids.get(other)).copied().unique();
            route.conflicts = if has_conflicts { stated.collect() } else { rivals };
        }
        let trails = !has_trailing && blades.iter().any(|it| !it.0.is_empty());
        derived.extend(trails.then(|| "the points that a route trails".into()));
        derived.extend(table.iter().any(|route| route.signals.len() > 1).then(|| "`via`".into()));
        notes.extend((!derived.is_empty()).then(|| format!("Derived from the track: {}.", listed(derived))));
        errors.extend(faults);
        if errors.is_empty() { Ok(table) } else { Err(errors) }
    }
}

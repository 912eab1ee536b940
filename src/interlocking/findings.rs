//! Where the table differs from what the plan suggests. Many differences are harmless: only the verdict tells.

use std::collections::BTreeSet;

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::course::{Course, fan, stop_after};
use super::{Destination, ElementId, Position, Route, RouteId, SectionId, Station};
use crate::text::listed;

/// A change to one row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Repair {
    Point(ElementId, Position),
    /// At this place in `clear`.
    Section(SectionId, usize),
    /// All of `clear`, in another order.
    Order(Vec<SectionId>),
    Conflict(RouteId),
}

impl Repair {
    pub fn apply(&self, route: &mut Route) {
        match self {
            &Self::Point(point, position) => {
                route.points.retain(|&(other, _)| other != point);
                route.points.push((point, position));
            }
            &Self::Section(section, at) => route.clear.insert(at, section),
            Self::Order(sections) => route.clear.clone_from(sections),
            &Self::Conflict(other) => route.conflicts.push(other),
        }
    }

    /// The column, and what belongs there.
    pub fn entry(&self, Station { plan, table, .. }: &Station) -> (&'static str, String) {
        match self {
            Self::Point(point, position) => ("points", format!("{}={position}", plan.elements[*point].name)),
            Self::Section(section, _) => ("clear", plan.sections[*section].clone()),
            Self::Order(sections) => ("clear", sections.iter().map(|&it| &plan.sections[it]).join(" ")),
            Self::Conflict(other) => ("conflicts", table[*other].name.clone()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static str,
    pub route: Option<RouteId>,
    pub message: String,
    /// Where something is missing or wrong.
    pub repair: Option<Repair>,
}

struct Survey<'s> {
    station: &'s Station,
    courses: IndexVec<RouteId, Option<Course>>,
    findings: Vec<Finding>,
}

/// In the order of the table's rows.
pub fn findings(station: &Station) -> Vec<Finding> {
    let courses = station.table.iter().map(|route| Course::meant(&station.plan, route)).collect();
    let mut survey = Survey { station, courses, findings: Vec::new() };
    station.table.indices().for_each(|route| survey.compare_with_course(route));
    survey.compare_conflicts();
    survey.find_unusable_routes();
    survey.find_ways_without_a_route();
    survey.findings.sort_by_key(|finding| (finding.route.is_none(), finding.route));
    survey.findings
}

impl Survey<'_> {
    fn note(&mut self, rule: &'static str, route: RouteId, fault: String, repair: Option<Repair>) {
        let message = format!("{} {fault}", self.station.table[route].name);
        self.findings.push(Finding { rule, route: Some(route), message, repair });
    }

    fn compare_with_course(&mut self, id: RouteId) {
        let (plan, route) = (&self.station.plan, &self.station.table[id]);
        let Some(course) = self.courses[id].clone() else {
            return self.note("no_such_path", id, "leads to no signal or end of the line".into(), None);
        };
        if !course.arrives {
            let (to, end) = (route.to.name(plan), course.end.name(plan));
            let fault = format!("has no path to {to} past just the signals in `via`: a train gets to {end}");
            self.note("no_such_path", id, fault, None);
        }
        for (point, position) in
            course.ways.iter().filter_map(|it| Some((it.entry.element, it.needs?))).unique()
        {
            let name = &plan.elements[point].name;
            let (rule, fault) = match route.asks(point) {
                None => ("missing_point", format!("lacks {name}={position} in `points`")),
                Some(asked) if asked == position => continue,
                Some(asked) => {
                    ("wrong_position", format!("asks {name}={asked}, and its path needs {position}"))
                }
            };
            self.note(rule, id, fault, Some(Repair::Point(point, position)));
        }
        let (sections, mut at) = (course.sections(plan), 0);
        for &section in sections.iter().unique() {
            match route.clear.iter().position(|&it| it == section) {
                Some(place) => at = place + 1,
                None => {
                    let fault = format!("lacks {} in `clear`", plan.sections[section]);
                    self.note("missing_section", id, fault, Some(Repair::Section(section, at)));
                }
            }
        }
        let place = |section: &SectionId| sections.iter().position(|it| it == section);
        if route.clear != sections && !route.clear.iter().filter_map(place).is_sorted() {
            let order = route.clear.iter().copied().sorted_by_key(|it| place(it).unwrap_or(usize::MAX));
            let repair = Repair::Order(order.collect());
            let fault =
                format!("has `clear` out of the order of travel, which is {}", repair.entry(self.station).1);
            self.note("section_order", id, fault, Some(repair));
        }
        for &section in route.clear.iter().filter(|section| place(section).is_none()) {
            let fault = format!("has {} in `clear`, and does not run into it", plan.sections[section]);
            self.note("extra_section", id, fault, None);
        }
    }

    /// For each route, the others that share a section with it, or that want one of its points the other way.
    fn rivals(&self) -> IndexVec<RouteId, FxHashMap<RouteId, &str>> {
        let Station { plan, table, .. } = self.station;
        let needs = |(id, route): (RouteId, &Route)| {
            let ways = self.courses[id].iter().flat_map(|course| &course.ways);
            let on_course = ways.filter_map(|way| Some((way.entry.element, way.needs?)));
            let sections = self.courses[id].iter().flat_map(|course| course.sections(plan));
            let points = route.points.iter().copied().chain(on_course).unique().collect_vec();
            (sections.chain(route.clear.iter().copied()).unique().collect_vec(), points)
        };
        let needs = table.iter_enumerated().map(needs).collect_vec();
        let all = || needs.iter().zip(table.indices());
        let by_section =
            all().flat_map(|(it, id)| it.0.iter().map(move |&section| (section, id))).into_group_map();
        let by_point =
            all().flat_map(|(it, id)| it.1.iter().map(move |&setting| (setting, id))).into_group_map();
        let rivals = all().map(|((sections, points), id)| {
            let sections = sections.iter().map(|&it| (by_section.get(&it), &*plan.sections[it]));
            let points =
                points.iter().map(|&(it, to)| (by_point.get(&(it, to.opposite())), &*plan.elements[it].name));
            let mut rivals = FxHashMap::default();
            for (others, what) in sections.chain(points) {
                others.into_iter().flatten().for_each(|&other| _ = rivals.entry(other).or_insert(what));
            }
            rivals.remove(&id);
            rivals
        });
        rivals.collect()
    }

    fn compare_conflicts(&mut self) {
        let (table, rivals, mut notes) = (&self.station.table, self.rivals(), Vec::new());
        let listed: IndexVec<RouteId, FxHashSet<_>> =
            table.iter().map(|it| it.conflicts.iter().collect()).collect();
        for (id, route) in table.iter_enumerated() {
            for (&other, what) in rivals[id].iter().filter(|(other, _)| !listed[id].contains(other)).sorted()
            {
                if !listed[other].contains(&id) {
                    let fault = format!("lacks {} in `conflicts`, and both need {what}", table[other].name);
                    notes.push(("missing_conflict", id, fault, Some(Repair::Conflict(other))));
                }
            }
            for &other in route.conflicts.iter().filter(|&&other| other != id) {
                if !listed[other].contains(&id) {
                    let fault = format!("lacks {0} in `conflicts`, though {0} has it", route.name);
                    notes.push(("one_way_conflict", other, fault, Some(Repair::Conflict(id))));
                } else if !rivals[id].contains_key(&other) {
                    let fault = format!("has {} in `conflicts`, and they share nothing", table[other].name);
                    notes.push(("extra_conflict", id, fault, None));
                }
            }
        }
        notes.into_iter().for_each(|(rule, id, fault, repair)| self.note(rule, id, fault, repair));
    }

    /// While there is no hazard, trains keep to the points that their routes ask.
    fn find_unusable_routes(&mut self) {
        let Station { plan, table, .. } = self.station;
        let rear = |route: &Route| plan.beyond(plan.signals[route.from()].port).map(|it| plan.section_of(it));
        let is_open = |route: &Route| rear(route).is_some_and(|section| !route.clear.contains(&section));
        let from = table.iter().filter(|route| is_open(route)).into_group_map_by(|route| route.from());
        let mut waiting = plan.signals.indices().filter(|&signal| plan.berth(signal).is_some()).collect_vec();
        let mut reached = FxHashSet::from_iter(waiting.clone());
        while let Some(signal) = waiting.pop() {
            for route in from.get(&signal).into_iter().flatten() {
                let end = Course::taken(plan, route).map(|course| course.end);
                let stops = route.signals.iter().copied().map(Destination::Signal).chain(end);
                let signals =
                    stops.filter_map(|it| if let Destination::Signal(it) = it { Some(it) } else { None });
                waiting.extend(signals.filter(|&signal| reached.insert(signal)));
            }
        }
        for (id, route) in
            table.iter_enumerated().filter(|(_, it)| !is_open(it) || !reached.contains(&it.from()))
        {
            let from = &plan.signals[route.from()].name;
            let cause = match rear(route).filter(|section| route.clear.contains(section)) {
                Some(section) => {
                    format!("a train at {from} occupies {}, which is in `clear`", plan.sections[section])
                }
                None => format!("no track is in rear of {from}, and no route brings a train there"),
            };
            self.note("route_never_entered", id, format!("is entered by no train: {cause}"), None);
        }
    }

    fn find_ways_without_a_route(&mut self) {
        let Station { plan, table, .. } = self.station;
        let legs = table.iter().flat_map(|route| {
            let stops = route.signals[1..].iter().copied().map(Destination::Signal).chain([route.to]);
            route.signals.iter().copied().zip(stops)
        });
        let legs: FxHashSet<_> = legs.collect();
        for (id, signal) in plan.signals.iter_enumerated() {
            let ways = fan(plan, id);
            // A signal on the last track of a line is there to stop trains short of it.
            if ways.iter().exactly_one().is_ok_and(|way| plan.beyond(way.exit).is_none()) {
                continue;
            }
            let stops: BTreeSet<_> = ways.into_iter().filter_map(|way| stop_after(plan, way)).collect();
            let unserved =
                listed(stops.into_iter().filter(|&it| !legs.contains(&(id, it))).map(|it| it.name(plan)));
            if !unserved.is_empty() {
                let message = format!("the rails lead from {} to {unserved}, and no route does", signal.name);
                self.findings.push(Finding {
                    rule: "path_without_route",
                    route: None,
                    message,
                    repair: None,
                });
            }
        }
    }
}

//! Acceptance tests for a controller, and which entries of the table they show.
//!
//! The inputs are scripted from each row. The outputs are those of the [`Controller`].

use super::controller::{Controller, Inputs, Outputs};
use super::course::Course;
use super::{ElementId, Position, Route, RouteId, Station};
use crate::budget::{Budget, Spent};

pub const MAX_ENTRIES: usize = 200_000;

pub struct Step {
    /// What is done, in words.
    pub action: String,
    pub inputs: Inputs,
    pub outputs: Outputs,
}

/// It begins with a controller that has just been started.
pub struct Test {
    pub route: RouteId,
    pub name: String,
    pub steps: Vec<Step>,
}

impl Test {
    pub fn passes_on(&self, station: &Station) -> bool {
        let mut controller = Controller::default();
        self.steps.iter().all(|step| controller.step(station, &step.inputs) == step.outputs)
    }
}

/// Of a row, by its place in its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Via(usize),
    Point(usize),
    Section(usize),
    Conflict(usize),
}

impl Entry {
    pub fn all(route: &Route) -> impl Iterator<Item = Self> + use<> {
        itertools::chain!(
            (1..route.signals.len()).map(Self::Via),
            (0..route.points.len()).map(Self::Point),
            (0..route.clear.len()).map(Self::Section),
            (0..route.conflicts.len()).map(Self::Conflict),
        )
    }

    pub fn delete(self, route: &mut Route) {
        match self {
            Self::Via(at) => _ = route.signals.remove(at),
            Self::Point(at) => _ = route.points.remove(at),
            Self::Section(at) => _ = route.clear.remove(at),
            Self::Conflict(at) => _ = route.conflicts.remove(at),
        }
    }

    /// Its column, and its text.
    pub fn words(self, Station { plan, table, .. }: &Station, route: &Route) -> (&'static str, String) {
        match self {
            Self::Via(at) => ("via", plan.signals[route.signals[at]].name.clone()),
            Self::Point(at) => {
                ("points", format!("{}={}", plan.elements[route.points[at].0].name, route.points[at].1))
            }
            Self::Section(at) => ("clear", plan.sections[route.clear[at]].clone()),
            Self::Conflict(at) => ("conflicts", table[route.conflicts[at]].name.clone()),
        }
    }
}

#[derive(Default)]
pub struct Suite {
    pub tests: Vec<Test>,
    /// How many entries the table has.
    pub entries: usize,
    /// Those without which the controller still passes its route's tests.
    pub unshown: Vec<(RouteId, Entry)>,
}

impl Suite {
    pub fn of(station: &Station, budget: Budget) -> Result<Self, Spent> {
        let (mut suite, mut mutant) = (Self::default(), station.clone());
        for (id, route) in station.table.iter_enumerated() {
            let script = || Script::new(station, id);
            let first = suite.tests.len();
            suite.tests.extend([script().run(), script().cancellation()]);
            for entry in Entry::all(route) {
                budget.check()?;
                suite.tests.extend(script().holding_back(entry));
                entry.delete(&mut mutant.table[id]);
                if suite.tests[first..].iter().rev().all(|test| test.passes_on(&mutant)) {
                    suite.unshown.push((id, entry));
                }
                mutant.table[id].clone_from(route);
                suite.entries += 1;
            }
        }
        Ok(suite)
    }
}

/// A test, as it is written.
struct Script<'s> {
    station: &'s Station,
    id: RouteId,
    route: &'s Route,
    controller: Controller,
    /// Those of the next step. Occupancy and detection stay until they are changed.
    inputs: Inputs,
    steps: Vec<Step>,
}

impl<'s> Script<'s> {
    /// The route's points lie right.
    fn new(station: &'s Station, id: RouteId) -> Self {
        let (controller, inputs, steps) = Default::default();
        let mut script = Self { station, id, route: &station.table[id], controller, inputs, steps };
        script.detect_all(id);
        script
    }

    fn detect(&mut self, point: ElementId, position: Option<Position>) {
        let Inputs { reverse, undetected, .. } = &mut self.inputs;
        for (points, is_in) in
            [(reverse, position == Some(Position::Reverse)), (undetected, position.is_none())]
        {
            _ = if is_in { points.insert(point) } else { points.remove(&point) };
        }
    }

    fn detect_all(&mut self, route: RouteId) {
        self.station.table[route]
            .points
            .iter()
            .for_each(|&(point, position)| self.detect(point, Some(position)));
    }

    fn step(&mut self, action: String) {
        let outputs = self.controller.step(self.station, &self.inputs);
        self.steps.push(Step { action, inputs: self.inputs.clone(), outputs });
        let Inputs { request, cancel, passed, .. } = &mut self.inputs;
        (*request, *cancel, *passed) = Default::default();
    }

    fn request(&mut self, route: RouteId, circumstance: &str) {
        self.inputs.request.insert(route);
        self.step(format!("request {}{circumstance}", self.station.table[route].name));
    }

    fn cancel(&mut self, route: RouteId) {
        self.inputs.cancel.insert(route);
        self.step(format!("cancel {}", self.station.table[route].name));
    }

    fn finish(self, what: &str) -> Test {
        Test { route: self.id, name: format!("{} {what}", self.route.name), steps: self.steps }
    }

    fn run(mut self) -> Test {
        let (plan, route) = (&self.station.plan, self.route);
        let mut behind = plan.beyond(plan.signals[route.from()].port).map(|port| plan.section_of(port));
        self.inputs.occupied.extend(behind.filter(|section| !route.clear.contains(section)));
        route.points.iter().for_each(|&(point, position)| {
            let is_under_train = self.inputs.occupied.contains(&plan.elements[point].section);
            self.detect(point, Some(if is_under_train { position } else { position.opposite() }));
        });
        self.request(self.id, "");
        if !route.points.is_empty() {
            self.detect_all(self.id);
            self.step("the points arrive".into());
        }
        for way in Course::taken(plan, route).map_or_else(Vec::new, |course| course.ways) {
            let (section, signal) = (plan.section_of(way.entry), plan.signal_at(way.entry));
            if self.inputs.occupied.insert(section) || signal.is_some() {
                self.inputs.passed.extend(signal);
                let passes =
                    signal.map(|it| format!("passes {} and ", plan.signals[it].name)).unwrap_or_default();
                self.step(format!("the train {passes}is in {}", plan.sections[section]));
            }
            if let Some(left) =
                behind.replace(section).filter(|&it| it != section && self.inputs.occupied.remove(&it))
            {
                self.step(format!("the train leaves {}", plan.sections[left]));
            }
        }
        self.inputs.occupied.clear();
        self.step("the train is gone".into());
        self.finish("is set, run and released")
    }

    fn cancellation(mut self) -> Test {
        self.request(self.id, "");
        self.cancel(self.id);
        self.request(self.id, " again");
        for &signal in &self.route.signals {
            self.inputs.occupied.extend(self.route.clear.first());
            self.inputs.passed.insert(signal);
            self.step(format!("a train passes {}", self.station.plan.signals[signal].name));
        }
        self.cancel(self.id);
        self.finish("can be cancelled only until it is entered")
    }

    /// The run and the cancellation show the signals in `via`.
    fn holding_back(mut self, entry: Entry) -> Option<Test> {
        let (plan, route, (_, name)) =
            (&self.station.plan, self.route, entry.words(self.station, self.route));
        match entry {
            Entry::Via(_) => return None,
            Entry::Point(at) => {
                let (point, position) = route.points[at];
                let (own, section) = (&plan.elements[point].name, plan.elements[point].section);
                self.detect(point, Some(position.opposite()));
                self.inputs.occupied.insert(section);
                self.request(self.id, &format!(", with {own} {} under a train", position.opposite()));
                self.inputs.occupied.clear();
                self.request(self.id, &format!(", with {} vacant", plan.sections[section]));
                for (detected, action) in
                    [(None, "moves"), (Some(position), "arrives"), (None, "loses detection")]
                {
                    self.detect(point, detected);
                    self.step(format!("{own} {action}"));
                }
            }
            Entry::Section(at) => {
                self.inputs.occupied.insert(route.clear[at]);
                self.request(self.id, &format!(", with {name} occupied"));
                self.inputs.occupied.clear();
                self.request(self.id, &format!(", with {name} vacant"));
                self.inputs.occupied.insert(route.clear[at]);
                self.step(format!("{name} is occupied"));
            }
            Entry::Conflict(at) => {
                let other = route.conflicts[at];
                self.detect_all(other);
                self.request(other, "");
                self.request(self.id, "");
                self.cancel(other);
                self.request(self.id, "");
            }
        }
        Some(self.finish(&format!("waits for {name}")))
    }
}

//! The control table: for each route, its signals and what must hold before it is set.

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;

use super::plan::{JointId, fault};
use super::{ElementId, Plan, Position, SectionId, SignalId};
use crate::text::{Diagnostic, Span};

index_vec::define_index_type! { pub struct RouteId = u32; }

/// Looking for the name that was meant takes time in the size of the plan.
const MAX_SUGGESTIONS: usize = 25;

pub type Table = IndexVec<RouteId, Route>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Destination {
    Signal(SignalId),
    End(JointId),
}

impl Destination {
    pub fn name(self, plan: &Plan) -> &str {
        match self {
            Self::Signal(signal) => &plan.signals[signal].name,
            Self::End(joint) => &plan.joints[joint].name,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Route {
    pub name: String,
    /// `from`, and then `via`.
    pub signals: Vec<SignalId>,
    pub to: Destination,
    /// No point is there twice.
    pub points: Vec<(ElementId, Position)>,
    pub clear: Vec<SectionId>,
    /// No route is there twice.
    pub conflicts: Vec<RouteId>,
    pub place: Option<Span>,
}

impl Route {
    pub fn from(&self) -> SignalId {
        self.signals[0]
    }

    pub fn asks(&self, point: ElementId) -> Option<Position> {
        self.points.iter().find(|(it, _)| *it == point).map(|&(_, position)| position)
    }
}

/// A row of a table, with its names not yet looked up.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub route: String,
    pub from: String,
    pub to: String,
    pub via: Vec<String>,
    pub points: Vec<(String, Position)>,
    pub clear: Vec<String>,
    pub conflicts: Vec<String>,
    pub place: Option<Span>,
}

/// The things of one kind.
struct Names<'a, Id> {
    /// As in "`X` is no ...".
    kind: &'static str,
    ids: IndexMap<&'a str, Id>,
}

impl<'a, Id: Copy> Names<'a, Id> {
    fn new(kind: &'static str, ids: impl Iterator<Item = (&'a String, Id)>) -> Self {
        Self { kind, ids: ids.map(|(name, id)| (name.as_str(), id)).collect() }
    }

    fn find(&self, row: &Row, column: &str, name: &str, errors: &mut Vec<Diagnostic>) -> Option<Id> {
        let found = self.ids.get(name).copied();
        if found.is_none() {
            let (route, kind) = (&row.route, self.kind);
            let error = fault(
                &row.place,
                match name {
                    "" => format!("route `{route}` has nothing in `{column}`"),
                    _ => format!("route `{route}` has `{name}` in `{column}`, which is no {kind}"),
                },
            );
            let error =
                if name.contains([',', ';']) { error.help("separate a list by spaces") } else { error };
            let known = self.ids.keys().copied().filter(|_| errors.len() < MAX_SUGGESTIONS);
            errors.push(error.suggest(name, known));
        }
        found
    }

    fn all(&self, row: &Row, column: &str, names: &[String], errors: &mut Vec<Diagnostic>) -> Vec<Id> {
        names.iter().filter_map(|name| self.find(row, column, name, errors)).collect()
    }
}

impl Row {
    pub fn resolve_all(rows: &[Self], plan: &Plan) -> Result<Table, Vec<Diagnostic>> {
        let signals = || plan.signals.iter_enumerated().map(|(id, signal)| (&signal.name, id));
        let ends = plan.joints.iter_enumerated().filter(|(_, joint)| joint.ports.len() == 1);
        let ends = ends.map(|(id, joint)| (&joint.name, Destination::End(id)));
        let stops = ends.chain(signals().map(|(name, id)| (name, Destination::Signal(id))));
        let stops = Names::new("signal or end of the line in the plan", stops);
        let signals = Names::new("signal of the plan", signals());
        let points =
            Names::new("point or slip of the plan", plan.points().map(|id| (&plan.elements[id].name, id)));
        let sections = Names::new("section of the plan", plan.sections.iter().zip(plan.sections.indices()));
        let routes = Names::new(
            "route of the table",
            rows.iter().zip(0..).map(|(it, id)| (&it.route, RouteId::new(id))),
        );
        let repeats = rows.iter().duplicates_by(|row| &row.route);
        let errors = &mut repeats
            .map(|it| fault(&it.place, format!("two routes are called `{}`", it.route)))
            .collect_vec();
        let table = rows.iter().filter_map(|row| {
            let from = signals.find(row, "from", &row.from, errors);
            let to = stops.find(row, "to", &row.to, errors);
            let via = signals.all(row, "via", &row.via, errors);
            for (point, _) in row.points.iter().unique().duplicates_by(|(point, _)| point) {
                errors.push(fault(
                    &row.place,
                    format!("route `{}` asks both positions of `{point}`", row.route),
                ));
            }
            let asked = row.points.iter().unique();
            let points =
                asked.filter_map(|(it, position)| Some((points.find(row, "points", it, errors)?, *position)));
            Some(Route {
                name: row.route.clone(),
                points: points.collect(),
                clear: sections.all(row, "clear", &row.clear, errors),
                conflicts: routes
                    .all(row, "conflicts", &row.conflicts, errors)
                    .into_iter()
                    .unique()
                    .collect(),
                signals: [vec![from?], via].concat(),
                to: to?,
                place: row.place.clone(),
            })
        });
        let table = table.collect();
        if errors.is_empty() { Ok(table) } else { Err(std::mem::take(errors)) }
    }
}

//! Derives the routes of an RCSD layout: from each signal to the next one, or to the edge of the layout.
//!
//! What leads where is asked of the profile's own defines, so that the table and the checks cannot differ.

mod to_toml;

use std::collections::HashMap;

use itertools::Itertools;

use crate::budget::Budget;
use crate::datalog::Database;
use crate::graph::{Datum, Graph, Value};
use crate::import::route_table::{DerivedRoute, Move, Position, RouteTable, paths};
use crate::spec::Spec;
use crate::text::Diagnostic;

/// The violations of each are the answers to a question.
pub const QUERIES: &str = r#"use "std:rcsd";
property ask_ways = forall s, t, o: not leads(o, s, t);
property ask_positions = forall o, s, t, v: not takes(o, s, t, v);
property ask_signals = forall o, s: not (is(o, "Signal") and link(o, "sensor", s));
property ask_ids = forall o, n: not (sensor_id(o, n) or signal_id(o, n) or point_id(o, n) or route_id(o, n));
property ask_starts = forall r, s: not exists n: first(r, "routeDefinition", n) and sensor_id(s, n);
property ask_steps = forall r, s, t: not step(r, s, t);
property ask_route_classes = forall c: not Class(c, "Route");
property ask_directions = forall c: not (Class(c, "SignalSetting") and attribute(c, "dirState", _, _, _));
"#;

pub struct RcsdRoutes {
    pub table: RouteTable,
    /// The number in each object's id, by the object's name.
    ids: HashMap<String, i64>,
    route_class: Option<String>,
    has_directions: bool,
}

impl RcsdRoutes {
    /// `spec` is [`QUERIES`]. A route that the layout has already keeps its name.
    pub fn of(spec: &Spec, graph: &Graph, budget: Budget) -> Result<Self, Diagnostic> {
        let database = Database::new(spec, &spec.constants, graph);
        let ask = |name: &str| {
            let property =
                spec.properties.iter().find(|property| property.name == name).expect("it is a query");
            database.all_violations(property, budget).map_err(|halt| Diagnostic::error(halt.to_string()))
        };
        let name = |value: Value| match graph.values.datum(value) {
            Datum::Node(name) | Datum::Text(name) => name.to_owned(),
            Datum::Int(number) => number.to_string(),
        };
        let ways = ask("ask_ways")?.into_iter().into_group_map_by(|row| row[0]);
        let positions: HashMap<_, _> =
            ask("ask_positions")?.iter().map(|row| ([row[0], row[1], row[2]], row[3])).collect();
        let signals = ask("ask_signals")?;
        let signalled = signals.iter().map(|row| row[1]).counts();
        let steps: HashMap<_, _> = ask("ask_steps")?.iter().map(|row| ([row[0], row[1]], row[2])).collect();
        let written = |row: &Vec<Value>| {
            let sensors =
                std::iter::successors(Some(row[1]), |&sensor| steps.get(&[row[0], sensor]).copied());
            (sensors.take(steps.len() + 1).collect_vec(), name(row[0]))
        };
        let declared: HashMap<_, _> = ask("ask_starts")?.iter().rev().map(written).collect();

        let moves = |sensor: Value| {
            let way = |row: &Vec<Value>| {
                let goes_on = ways.contains_key(&row[1]) && !signalled.contains_key(&row[1]);
                Move { label: [row[2], row[0], row[1]], to: goes_on.then_some(row[1]) }
            };
            ways.get(&sensor).into_iter().flatten().map(way).collect()
        };
        let mut routes = Vec::new();
        for (signal, start) in signals.iter().map(|row| (name(row[0]), row[1])) {
            for path in paths(&signal, start, moves, budget)? {
                let sensors = std::iter::once(start).chain(path.iter().map(|&[_, _, to]| to)).collect_vec();
                let position = |way: &[Value; 3]| {
                    Some(Position { point: name(way[0]), position: name(*positions.get(way)?) })
                };
                let route = DerivedRoute {
                    name: declared.get(&sensors).cloned().unwrap_or_default(),
                    signal: signal.clone(),
                    exit: name(sensors[path.len()]),
                    path: sensors.iter().copied().map(name).collect(),
                    positions: path.iter().filter_map(position).collect(),
                    conflicts: Vec::new(),
                };
                if route.positions.iter().map(|position| &position.point).all_unique()
                    && sensors.iter().all_unique()
                {
                    routes.push((route, path.iter().map(|&[element, ..]| element).collect()));
                }
            }
        }
        let id = |row: &Vec<Value>| Some((name(row[0]), name(row[1]).parse().ok()?));
        Ok(Self {
            table: RouteTable::new(routes)?,
            ids: ask("ask_ids")?.iter().filter_map(id).collect(),
            route_class: ask("ask_route_classes")?.first().map(|row| name(row[0])),
            has_directions: !ask("ask_directions")?.is_empty(),
        })
    }
}

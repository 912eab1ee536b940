//! Derived routes as the TOML of an RCSD layout.

use std::collections::HashMap;

use itertools::Itertools;

use super::model::Model;
use crate::graph::Graph;
use crate::railway::{Line, Listing, Position};
use crate::spec::Spec;
use crate::syntax::quoted;
use crate::text::Diagnostic;

/// The routes as a layout writes them. New ones get the smallest ids that are free.
pub fn to_toml(listing: &Listing, spec: &Spec, graph: &Graph) -> Result<String, Diagnostic> {
    let model = Model::of(spec, graph);
    let class = model.class_with("Route").ok_or_else(|| {
        Diagnostic::error("this kind of railway has no class with the stereotype Route")
            .help("add one to the kind")
    })?;
    let has_directions = model.declares("SignalSetting", "dirState");
    let routes = &listing.lines;
    let mut ids: HashMap<&str, i64> =
        model.objects.iter().filter_map(|(&name, object)| Some((name, object.own_id()?))).collect();
    let taken = routes.iter().filter_map(|route| ids.get(&*route.name).copied()).counts();
    let mut free = (0..).filter(|id| !taken.contains_key(id));
    for route in routes {
        ids.entry(&route.name).or_insert_with(|| free.next().unwrap_or(0));
    }
    let mut conflicts = listing.conflicts();
    let id =
        |prefix: &str, name: &str| match ids.get(name) {
            Some(number) => Ok(format!("\"{prefix}{number}\"")),
            None => Err(Diagnostic::error(format!("{name} has no id"))
                .help("run `railverify check` on the layout first")),
        };
    let key = |name: &str| match name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        true => name.to_owned(),
        false => quoted(name),
    };
    let list = |lines: Vec<String>| match lines.is_empty() {
        true => "[]".into(),
        false => {
            format!("[\n{}]", lines.chunks(2).map(|pair| format!("  {},\n", pair.join(", "))).join(""))
        }
    };
    let table = |(index, route): (usize, &Line)| -> Result<String, Diagnostic> {
        let sensors: Vec<_> = route.path.iter().map(|sensor| id("S", sensor)).try_collect()?;
        let direction =
            route.positions.iter().find(|it| it.is_facing).map_or("STRAIGHT", |first| &first.position);
        let direction =
            if has_directions { format!(", dirState = {}", quoted(direction)) } else { String::new() };
        let positions = route.positions.iter().map(|Position { point, position, .. }| {
            id("P", point).map(|point| format!("{{ pointId = {point}, pointState = {} }}", quoted(position)))
        });
        let conflicts = conflicts.of(index).into_iter().map(|conflict| {
            id("R", &routes[conflict.other].name)
                .map(|other| format!("{{ routeId = {other}, kind = \"{}\" }}", conflict.kind()))
        });
        Ok([
            format!("[{}.{}]", key(class), key(&route.name)),
            format!("routeId = {}", id("R", &route.name)?),
            format!("routeDefinition = [{}]", sensors.join(", ")),
            format!(
                "signalSetting = {{ signalId = {}, sigState = \"GO\"{direction} }}",
                id("Sig", &route.signal)?
            ),
            format!("pointPos = {}", list(positions.try_collect()?)),
            format!("routeConflict = {}\n", list(conflicts.try_collect()?)),
        ]
        .join("\n"))
    };
    Ok(routes.iter().enumerate().map(table).collect::<Result<Vec<_>, _>>()?.join("\n"))
}

//! A route and conflict table, as text.

use itertools::Itertools;

use super::style::{STRONG, paint};
use crate::import::route_table::{DerivedRoute, RouteTable};
use crate::text::counted;
use crate::text::escape::harmless;

pub fn render(table: &RouteTable) -> String {
    if table.routes.is_empty() {
        return "0 routes: a route starts at a main signal, and none has track ahead of it.\n".into();
    }
    let pairs = table.routes.iter().map(|route| route.conflicts.len()).sum::<usize>() / 2;
    let routes: String = table.routes.iter().map(route).collect();
    format!("{routes}{}, {}.\n", counted(table.routes.len(), "route"), counted(pairs, "conflicting pair"))
}

fn route(route: &DerivedRoute) -> String {
    let positions = route.positions.iter().map(|each| format!("{} {}", each.point, each.position));
    let conflicts = route.conflicts.iter().map(|each| format!("{} ({})", each.route, each.kind));
    let rows = [
        ("path", route.path.join(" > ")),
        ("points", positions.format(", ").to_string()),
        ("conflicts", conflicts.format(", ").to_string()),
    ];
    let row = |(label, cells): (&str, String)| {
        format!("  {label:10}{}\n", if cells.is_empty() { "none".into() } else { harmless(&cells) })
    };
    let ends = harmless(&format!("from {} to {}", route.signal, route.exit));
    format!("{}: {ends}\n{}\n", paint(STRONG, harmless(&route.name)), rows.map(row).concat())
}

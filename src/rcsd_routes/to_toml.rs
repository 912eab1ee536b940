//! Derived routes as the TOML of an RCSD layout.

use itertools::Itertools;

use super::RcsdRoutes;
use crate::import::route_table::{DerivedRoute, Position};
use crate::syntax::quoted;
use crate::text::Diagnostic;

impl RcsdRoutes {
    /// The routes as a layout writes them. New ones get the smallest ids that are free.
    pub fn to_toml(&self) -> Result<String, Diagnostic> {
        let class = self.route_class.as_ref().ok_or_else(|| {
            Diagnostic::error("this kind of railway has no class with the stereotype Route")
                .help("add one to the kind")
        })?;
        let routes = &self.table.routes;
        let taken = routes.iter().filter_map(|route| self.ids.get(&route.name)).counts();
        let mut free = (0..).filter(|id| !taken.contains_key(id));
        let mut ids = self.ids.clone();
        for route in routes {
            ids.entry(route.name.clone()).or_insert_with(|| free.next().unwrap_or(0));
        }
        let id = |prefix: &str, name: &String| match ids.get(name) {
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
        let table = |route: &DerivedRoute| -> Result<String, Diagnostic> {
            let sensors: Vec<_> = route.path.iter().map(|sensor| id("S", sensor)).try_collect()?;
            let direction = route.positions.first().map_or("STRAIGHT", |first| &first.position);
            let direction = if self.has_directions {
                format!(", dirState = {}", quoted(direction))
            } else {
                String::new()
            };
            let positions = route.positions.iter().map(|Position { point, position }| {
                id("P", point)
                    .map(|point| format!("{{ pointId = {point}, pointState = {} }}", quoted(position)))
            });
            let conflicts = route.conflicts.iter().map(|conflict| {
                id("R", &conflict.route)
                    .map(|other| format!("{{ routeId = {other}, kind = \"{}\" }}", conflict.kind))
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
        Ok(routes.iter().map(table).collect::<Result<Vec<_>, _>>()?.join("\n"))
    }
}

//! A route and conflict table, as text and as JSON. Each is handed over a route at a time.

use itertools::Itertools;

use super::json::SCHEMA;
use super::style::{DOUBTFUL, STRONG, paint};
use crate::budget::Budget;
use crate::railway::{Conflict, Line, Listing, too_slow};
use crate::text::escape::harmless;
use crate::text::{Diagnostic, counted};

pub struct RouteTable<'a> {
    pub listing: Listing<'a>,
    /// What is left out, and why.
    pub notes: Vec<String>,
    pub budget: Budget,
}

pub type Sink<'a> = &'a mut dyn FnMut(&str) -> Result<(), Diagnostic>;

impl RouteTable<'_> {
    /// Hands over each route with its conflicts, which are spelt once each and joined. Gives the number of pairs.
    fn each(
        &self,
        spelt: impl Fn(&str, &str) -> String,
        separator: &str,
        mut receive: impl FnMut(usize, &Line, &str) -> Result<(), Diagnostic>,
    ) -> Result<usize, Diagnostic> {
        let (lines, mut conflicts) = (&self.listing.lines, self.listing.conflicts());
        let spellings =
            lines.iter().map(|line| Conflict::KINDS.map(|kind| spelt(&line.name, kind) + separator));
        let (spellings, mut joined, mut count) = (spellings.collect_vec(), String::new(), 0);
        for (index, line) in lines.iter().enumerate() {
            self.budget.check().map_err(too_slow)?;
            let others = conflicts.of(index);
            count += others.len();
            joined.clear();
            others.iter().for_each(|it| joined += &spellings[it.other][usize::from(it.is_opposed)]);
            receive(index, line, joined.strip_suffix(separator).unwrap_or_default())?;
        }
        Ok(count / 2)
    }

    pub fn text(&self, sink: Sink) -> Result<(), Diagnostic> {
        let spelt = |name: &str, kind: &str| format!("{} ({kind})", harmless(name));
        let pairs = self.each(spelt, ", ", |_, line, conflicts| {
            sink(&format!(
                "{}  conflicts {}\n\n",
                heading(line),
                if conflicts.is_empty() { "none" } else { conflicts }
            ))
        })?;
        let notes =
            self.notes.iter().map(|note| format!("{}: {}\n", paint(DOUBTFUL, "note"), harmless(note)));
        let total = match self.listing.lines.len() {
            0 if self.notes.is_empty() => {
                "0 routes: a route starts at a main signal, and none has track ahead of it".into()
            }
            count => format!("{}, {}", counted(count, "route"), counted(pairs, "conflicting pair")),
        };
        sink(&format!("{}{total}.\n", notes.format("")))
    }

    /// One line for each route.
    pub fn json(&self, sink: Sink) -> Result<(), Diagnostic> {
        sink(&format!("{{\n  \"schema\": {SCHEMA},\n  \"routes\": [\n"))?;
        let spelt = |name: &str, kind: &str| serde_json::json!({"route": name, "kind": kind}).to_string();
        self.each(spelt, ",", |index, line, conflicts| {
            let own = serde_json::json!(line).to_string();
            let comma = if index + 1 < self.listing.lines.len() { "," } else { "" };
            sink(&format!("    {},\"conflicts\":[{conflicts}]}}{comma}\n", &own[..own.len() - 1]))
        })?;
        sink(&format!("  ],\n  \"notes\": {},\n  \"results\": []\n}}\n", serde_json::json!(self.notes)))
    }
}

/// All of a route but its conflicts.
fn heading(line: &Line) -> String {
    let called = |id: &str, name: &Option<String>| match name {
        Some(name) if name != id => format!("{id} ({name})"),
        _ => id.into(),
    };
    let length = line.length.map_or_else(String::new, |metres| format!(", {metres} m"));
    let kind = if line.kind == "main" { String::new() } else { format!(", {}", line.kind) };
    let ends = format!(
        "from {} to {}{length}{kind}",
        called(&line.signal, &line.signal_name),
        called(&line.exit, &line.exit_name)
    );
    let positions = line.positions.iter().map(|each| format!("{} {}", each.point, each.position)).join(", ");
    let rows = [
        ("path", line.path.join(" > ")),
        ("via", line.via.join(", ")),
        ("points", if positions.is_empty() { "none".into() } else { positions }),
        ("sections", line.sections.join(", ")),
    ];
    let rows = rows
        .iter()
        .filter(|row| !row.1.is_empty())
        .map(|(label, cells)| format!("  {label:10}{}\n", harmless(cells)));
    format!("{}: {}\n{}", paint(STRONG, harmless(&line.name)), harmless(&ends), rows.format(""))
}

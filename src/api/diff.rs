//! Compares two revisions of a layout.

use std::collections::BTreeSet;
use std::path::PathBuf;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::railway::Surveyed;
use crate::draw::track_plan;
use crate::graph::{Datum, Value};
use crate::railway::{Balance, Inventory, Listing, route_changes, too_slow};
use crate::report::diff::Revision;
use crate::report::findings::without_line_numbers;
use crate::task::Effort;
use crate::text::{Diagnostics, Workspace};

pub struct Diff {
    pub workspace: Workspace,
    /// The old one, then the new.
    pub files: [PathBuf; 2],
    pub effort: Effort,
    pub is_drawn: bool,
}

impl Diff {
    pub fn run(&self) -> Result<Revision, Diagnostics> {
        let budget = self.effort.budget();
        let [old, new] = self.files.each_ref().map(|file| Surveyed::read(&self.workspace, file, budget));
        let both = [old?, new?];
        let is_one_format = both.iter().map(|it| family(&it.imported.format)).all_equal();
        let [old, new] = both.each_ref().map(|it| inventory(it, is_one_format));
        let mut notes = Vec::new();
        let listings = both.each_ref().map(|it| match it.refusal(&[]) {
            Ok(()) => Listing::of(&it.railway, budget).map_err(|error| notes.push(error.message)).ok(),
            Err(_) => {
                notes.push(format!("{} has errors in its network", it.imported.files.main()));
                None
            }
        });
        budget.check().map_err(too_slow)?;
        let [routes, conflicts] = match &listings {
            [Some(old), Some(new)] => route_changes([old, new], budget).map_err(too_slow)?,
            _ => Default::default(),
        };
        let mut notes =
            notes.iter().map(|why| format!("derived routes are not compared: {why}")).dedup().collect_vec();
        let [before, after] = both.each_ref().map(findings);
        let findings = Balance {
            gained: after.difference(&before).cloned().collect(),
            lost: before.difference(&after).cloned().collect(),
            unlisted: 0,
        };
        if !is_one_format {
            notes.push(
                "the formats differ, so names, mileages, the words for positions and findings do not count"
                    .into(),
            );
        }
        let changes = old.changes_to(&new);
        let is_even = |it: &Balance| it.gained.is_empty() && it.lost.is_empty();
        let is_same = changes.is_empty()
            && is_even(&routes)
            && is_even(&conflicts)
            && (!is_one_format || is_even(&findings));
        let [old, new] = both.each_ref().map(|it| it.imported.files.main().to_owned());
        let railways = both.each_ref().map(|it| &it.railway);
        let picture =
            self.is_drawn.then(|| track_plan::revision(format!("{old} → {new}"), railways, &changes));
        Ok(Revision { old, new, is_same, changes, routes, conflicts, findings, notes, picture })
    }
}

/// A format without its minor version.
fn family(format: &str) -> &str {
    let words =
        if format.starts_with("railML") { format.split('.').next() } else { format.split(' ').next() };
    words.unwrap_or(format)
}

fn findings(surveyed: &Surveyed) -> BTreeSet<String> {
    let places = surveyed.findings.iter().flat_map(|it| it.places().map(move |at| (at, &it.rule)));
    places.map(|(at, rule)| format!("{} [{rule}]", without_lines(&at.message))).collect()
}

/// What has no id is named for its line, as in `openEnd:12`.
fn without_lines(message: &str) -> String {
    let word = |word: &str| match word.rsplit_once(':') {
        Some((kind, line)) if line.parse::<u32>().is_ok() => format!("{kind}:…"),
        _ => word.into(),
    };
    without_line_numbers(message).split(' ').map(word).join(" ")
}

/// Within one format, also whatever else has a position, and every value of an RCSD object.
fn inventory(Surveyed { railway, spec, imported, .. }: &Surveyed, is_one_format: bool) -> Inventory {
    let (mut inventory, graph) = (Inventory::of(railway, is_one_format), &imported.graph);
    let rows = |name| {
        spec.library_relation(name).filter(|_| is_one_format).into_iter().flat_map(|id| graph.rows(id))
    };
    let text = |value: Value| match graph.values.datum(value) {
        Datum::Node(text) | Datum::Text(text) => text,
        Datum::Int(_) => "",
    };
    let network = &railway.network;
    let objects = itertools::chain!(
        network.spots.iter().map(|it| it.object),
        network.switches.iter().map(|it| it.object),
        network.tracks.iter().map(|it| it.object)
    );
    let known: FxHashSet<_> = objects.map(|object| railway.id(object)).collect();
    let kinds: FxHashMap<_, _> = rows("Object").map(|row| (row[0], text(row[1]))).collect();
    for row in rows("at").filter(|row| !known.contains(text(row[0]))) {
        let (id, Some(&kind), Datum::Int(at)) =
            (text(row[0]), kinds.get(&row[0]), graph.values.datum(row[2]))
        else {
            continue;
        };
        // One without an id is named for its line, which says nothing.
        let is_made_up = id.strip_prefix(kind).is_some_and(|rest| rest.starts_with(':'));
        inventory.put(kind, if is_made_up { "(no id)" } else { id }, text(row[1]), at);
    }
    // The order of a route's lists says nothing either, and the railway has what is in them.
    let slots = rows("slot").filter(|row| !text(row[0]).ends_with(']') && !text(row[2]).ends_with(']'));
    for ((object, name), values) in
        slots.map(|row| ((text(row[0]), text(row[1])), text(row[2]))).into_group_map()
    {
        inventory.say("object", object, name, format!("has as its {name} {}", values.join(", ")));
    }
    inventory
}

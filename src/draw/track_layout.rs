//! A track layout as a schematic: its points, platforms and ends, and the tracks between them.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::items::Focus;
use super::neighbourhood::Facts;
use super::picture::{Panel, Picture};
use crate::budget::Budget;
use crate::graph::Literal;
use crate::import::Profile;
use crate::spec::Spec;
use crate::text::{Diagnostic, Diagnostics, Source};

/// G1's names for places, and what they are in a layout.
const PLAIN_WORDS: [(&str, &str); 3] =
    [("Junction", "points"), ("Platform1", "end"), ("Platform2", "platform")];

const CAVEAT: &str = "Connections only: not to scale, and points may face either way";

/// A station is drawn whole, where there is no fault to cut it down to.
pub const OVERVIEW: Focus = Focus { around: &[], max_nodes: 200 };

pub struct Schematic {
    spec: Spec,
    pub facts: Facts,
    /// Signals, detectors and the like, each with its track.
    alongside: FxHashMap<String, String>,
}

impl Schematic {
    pub fn read(source: Arc<Source>, budget: Budget) -> Result<Self, Diagnostics> {
        let help = "for a file of facts, add `--spec FILE.props`, which declares its relations";
        let profile = Profile::required(&source).map_err(|error| error.help(help))?;
        let spec = Spec::extending(profile.library(), Some(Path::new("std:topology")), &[])?.spec;
        let imported = profile.import(source, &spec, budget)?;
        let no_layout = || Diagnostic::error("a kind of railway has no tracks to draw").help("name a layout");
        let facts = Facts::new(imported.topology.ok_or_else(no_layout)?.sorted_facts(&spec));
        let on = spec.relations.position(|relation| relation.name == "on");
        let name =
            |value| if let Literal::Node(name) = imported.graph.literal(value) { Some(name) } else { None };
        let rows = on.into_iter().flat_map(|on| imported.graph.rows(on));
        let alongside = rows.filter_map(|row| name(row[0]).zip(name(row[1]))).collect();
        Ok(Self { spec, facts, alongside })
    }

    /// The node that shows an object: itself, or the track that it stands on.
    pub fn node_of<'a>(&'a self, object: &'a str) -> Option<&'a str> {
        [object]
            .into_iter()
            .chain(self.alongside.get(object).map(String::as_str))
            .find(|node| self.facts.has(node))
    }

    /// Objects at fault that the schematic has no place for are left out.
    pub fn picture(&self, title: &str, objects: &[&str], focus: Focus) -> Picture {
        let placed = objects.iter().unique().filter_map(|&object| Some((self.node_of(object)?, object)));
        let placed = placed.take(focus.max_nodes).collect_vec();
        // Points cut a track into `main`, `main#2` and so on, and an object could be on any of them.
        let is_piece = |node: &&str| {
            let whole = node.rsplit_once('#').map_or(*node, |(whole, _)| whole);
            placed.iter().any(|&(blamed, _)| blamed == whole || blamed == *node)
        };
        let faults = self.facts.nodes().filter(is_piece).map(String::from).collect_vec();
        let mut scene = self.facts.scene(&faults, focus.around, focus.max_nodes);
        let is_shown = |node| scene.marked.iter().any(|(marked, _)| marked == node);
        let guests = placed.iter().filter(|&&(node, object)| node != object && is_shown(node));
        let notes = guests.map(|&(node, object)| (node.to_owned(), format!("has {object}"))).collect_vec();
        scene.notes.extend(notes);
        let mut panel = Panel { title: CAVEAT.into(), ..scene.panel(&self.spec) };
        for kind in panel.nodes.iter_mut().filter_map(|node| node.label.get_mut(1)) {
            if let Some((_, plain)) = PLAIN_WORDS.iter().find(|(relation, _)| relation == kind) {
                *kind = (*plain).into();
            }
        }
        Picture::of(title, panel)
    }
}

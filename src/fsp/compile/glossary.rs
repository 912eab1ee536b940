//! What a requirement says, on one line that changes whenever the requirement or anything that it uses does.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::fsp::syntax::Wording;
use crate::fsp::syntax::ast::{Body, Definition, Name, Process};

/// The wordings of a file's definitions, each known by where its name stands.
#[derive(Default)]
pub struct Glossary {
    wordings: FxHashMap<usize, Wording>,
    processes: FxHashMap<String, Vec<usize>>,
    others: FxHashMap<String, Vec<usize>>,
}

impl Glossary {
    pub fn add(&mut self, definition: &Definition, wording: Wording) {
        let Name { text, span } = definition.name();
        self.wordings.insert(span.range.start, wording);
        let tables = match definition {
            Definition::Progress(_) => Vec::new(),
            Definition::Process(Process { body: Body::Formula(..), .. }) => {
                vec![&mut self.processes, &mut self.others]
            }
            Definition::Process(_) => vec![&mut self.processes],
            _ => vec![&mut self.others],
        };
        tables.into_iter().for_each(|table| table.entry(text.clone()).or_default().push(span.range.start));
    }

    /// A constant or a range is told by its value, which `--set` may have changed.
    pub fn evaluated(&mut self, name: &Name, text: String) {
        self.wordings.insert(name.span.range.start, Wording { text, ..Wording::default() });
    }

    /// The definition of `name`, and then all those that it rests on, sorted.
    pub fn in_full(&self, name: &Name) -> String {
        let own = name.span.range.start;
        let (mut used, mut pending) = (BTreeSet::from([own]), vec![own]);
        while let Some(place) = pending.pop() {
            let Wording { names, processes, .. } = &self.wordings[&place];
            let others = names.iter().filter_map(|name| self.others.get(name));
            let places = others.chain(processes.iter().filter_map(|name| self.processes.get(name)));
            pending.extend(places.flatten().filter(|&&place| used.insert(place)));
        }
        used.remove(&own);
        let (text, used) = (&self.wordings[&own].text, used.iter().map(|place| &self.wordings[place].text));
        if used.len() == 0 { text.clone() } else { format!("{text} where {}", used.sorted().format("; ")) }
    }
}

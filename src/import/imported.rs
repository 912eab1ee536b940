//! A track layout as facts, whichever format it came in.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{layout, rcsd};
use crate::budget::{Budget, Spent};
use crate::graph::{Graph, Value};
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};

/// The built-in library that a file is checked by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// railML and RailJSON.
    Layout,
    Rcsd,
}

impl Profile {
    /// `None` for a file that is no track layout.
    pub fn of(source: &Source) -> Option<Self> {
        let text = source.text.trim_start();
        let has_tracks =
            || text.split("\"track_sections\"").skip(1).any(|rest| rest.trim_start().starts_with(':'));
        let is_key =
            |line: &str, key| line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with('='));
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        if text.starts_with('<') || (text.starts_with('{') && has_tracks()) {
            Some(Self::Layout)
        } else {
            let is_toml = source.name.to_lowercase().ends_with(".toml")
                || lines.by_ref().take(2).any(|line| is_key(line, "kind") || is_key(line, "stereotype"));
            is_toml.then_some(Self::Rcsd)
        }
    }

    /// For a file that has to be a layout. Broken JSON passes, so that its reader can say where it breaks.
    pub fn required(source: &Source) -> Result<Self, Diagnostic> {
        let is_broken_json = || {
            source.text.trim_start().starts_with('{')
                && serde_json::from_str::<serde::de::IgnoredAny>(&source.text).is_err()
        };
        Self::of(source).or_else(|| is_broken_json().then_some(Self::Layout)).ok_or_else(|| {
            let cause = if source.text.trim().is_empty() { ": it is empty" } else { "" };
            Diagnostic::error(format!("{} is not a track layout{cause}", source.name))
                .help("a track layout is railML 2 or 3, RailJSON, or an RCSD file in TOML")
        })
    }

    pub fn library(self) -> &'static str {
        match self {
            Self::Layout => "std:layout",
            Self::Rcsd => "std:rcsd",
        }
    }

    /// The spec must include the [library](Self::library). The text is let go as early as may be.
    pub fn import(self, source: Arc<Source>, spec: &Spec, budget: Budget) -> Result<Imported, Diagnostic> {
        match self {
            Self::Layout => {
                let layout = layout::Layout::read(&source, spec)?;
                drop(source);
                layout.into_facts(spec, budget)
            }
            Self::Rcsd => rcsd::read(&source, spec),
        }
    }
}

pub struct Imported {
    /// With its version.
    pub format: String,
    /// A kind of railway has none.
    pub summary: Option<Summary>,
    pub graph: Graph,
    /// The network over G1's terminals, where the spec declares them.
    pub topology: Option<Graph>,
    /// For a node that needed another name than its id: the node that has the id.
    pub namesakes: FxHashMap<Value, Value>,
    pub files: Files,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Summary {
    pub tracks: usize,
    pub points: usize,
    pub crossings_slips: usize,
    pub signals: usize,
    pub detectors: usize,
    pub buffer_stops: usize,
    pub routes: usize,
    pub components: usize,
}

/// The files that the facts come from, each with the number of lines before it: facts number them through.
pub struct Files(Vec<(String, u32)>);

impl Files {
    pub fn one(name: String) -> Self {
        Self(vec![(name, 0)])
    }

    pub fn add(&mut self, name: String, lines_before: u32) {
        self.0.push((name, lines_before));
    }

    pub fn main(&self) -> &str {
        &self.0[0].0
    }

    /// The file of a fact's line, and the line in it.
    pub fn place(&self, line: usize) -> (&str, usize) {
        let (name, before) =
            self.0.iter().rfind(|(_, before)| (*before as usize) < line).unwrap_or(&self.0[0]);
        (name, line - *before as usize)
    }
}

pub(super) fn too_slow(_: Spent) -> Diagnostic {
    Diagnostic::error("the time ran out while following routes").help("try a larger --timeout")
}

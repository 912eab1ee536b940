//! A track layout as facts, whichever format it came in.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::graph::{Graph, Value};
use crate::railway::Railway;
use crate::text::Diagnostic;

pub struct Imported {
    /// With its version.
    pub format: String,
    /// A kind of railway has none.
    pub summary: Option<Summary>,
    pub graph: Graph,
    /// If it was asked for. A kind of railway has none.
    pub railway: Option<Railway>,
    /// The network over G1's terminals, where the spec declares them.
    pub topology: Option<Graph>,
    /// For a node that needed another name than its id: the node that has the id.
    pub namesakes: FxHashMap<Value, Value>,
    pub files: Files,
    /// Of its files, as [`Source::caveat`](crate::text::Source::caveat).
    pub caveats: Vec<Diagnostic>,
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

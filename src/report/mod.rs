//! Results as text and pages for people, and in the formats that programs and CI servers read.

pub mod acceptance;
pub mod answer;
pub mod diff;
pub mod digest;
pub mod exploration;
pub mod findings;
pub mod generated;
pub mod github;
pub mod html;
pub mod interlocking;
pub mod json;
pub mod junit;
pub mod markdown;
mod member;
pub mod recheck;
mod rejection;
pub mod repository;
mod rewrite;
pub mod routes;
mod run;
pub mod sarif;
mod schematic;
pub mod smt;
pub mod style;
mod suites;
pub mod text;
mod trace;
pub mod update;
mod violations;

use crate::verdict::{ClaimResult, Status};

/// All that one command found.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub sections: Vec<Section>,
}

/// The results for one input.
#[derive(Clone, Debug)]
pub struct Section {
    /// The file that was read.
    pub file: String,
    pub results: Vec<ClaimResult>,
}

impl Report {
    pub fn on(file: String, results: Vec<ClaimResult>) -> Self {
        Self { sections: vec![Section { file, results }] }
    }

    pub fn results(&self) -> impl Iterator<Item = &ClaimResult> {
        self.sections.iter().flat_map(|section| &section.results)
    }

    pub fn results_mut(&mut self) -> impl Iterator<Item = &mut ClaimResult> {
        self.sections.iter_mut().flat_map(|section| &mut section.results)
    }

    pub fn status(&self) -> Status {
        Status::of(self.results())
    }
}

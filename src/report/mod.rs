//! Results as text for people, and as JSON for programs.

pub mod exploration;
pub mod json;
mod member;
mod rejection;
mod rewrite;
pub mod smt;
pub mod text;
mod trace;
pub mod update;
mod violations;

use crate::verdict::{ClaimResult, Status};

/// All that one command found.
#[derive(Debug, Default)]
pub struct Report {
    pub sections: Vec<Section>,
}

/// The results for one input.
#[derive(Debug)]
pub struct Section {
    /// The file that was read.
    pub file: String,
    pub results: Vec<ClaimResult>,
}

impl Report {
    pub fn results(&self) -> impl Iterator<Item = &ClaimResult> {
        self.sections.iter().flat_map(|section| &section.results)
    }

    pub fn status(&self) -> Status {
        Status::of(self.results())
    }
}

//! Every job as a function from its inputs to typed results. None prints, and none has process-wide state: files
//! and warnings go through the [`Workspace`](crate::text::Workspace) that the job is given.

pub mod check;
mod check_layout;
pub mod diff;
pub mod explore;
mod inputs;
pub mod interlock;
pub mod model;
pub mod prove;
pub mod railway;
pub mod recheck;
pub mod routes;
pub mod track_plan;
pub mod update;

pub use inputs::{Inputs, SpecFile, required};

//! Track layouts as facts.

mod facts;
mod imported;
mod layout;
mod profile;
pub mod rcsd;
pub mod unrecognised;
mod wiring;

pub use imported::{Files, Imported, Summary};
pub use profile::{Profile, Wanted};
pub use wiring::topology_relations;

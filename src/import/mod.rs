//! Track layouts as facts.

mod facts;
mod imported;
pub mod layout;
mod profile;
mod rcsd;
pub mod route_table;
pub mod unrecognised;
mod wiring;

use imported::too_slow;
pub use imported::{Files, Imported, Summary};
pub use profile::Profile;
pub use wiring::topology_relations;

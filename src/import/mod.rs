//! Files as facts.

mod facts;
mod imported;
pub mod layout;
mod partition;
pub mod rcsd;
pub mod route_table;
mod wiring;

use imported::too_slow;
pub use imported::{Files, Imported, Profile, Summary};
use partition::Partition;
pub use wiring::topology_relations;

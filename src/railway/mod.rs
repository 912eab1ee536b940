//! One model of a railway, whatever format it came from.
//!
//! A [`Railway`] is a [`Network`] with the [`Table`] that its file declares, and the names of both. All else is
//! derived: [`Sections`], [`Routes`], their [`Conflicts`], and the [`Path`] of a declared route by [`trace`].
//! Lengths and positions are in metres.

mod conflicts;
mod distance;
mod listing;
mod names;
mod network;
mod path;
mod protection;
mod recursive;
mod revision;
mod routes;
mod sections;
mod table;
mod trace;

pub use conflicts::*;
pub use distance::*;
pub use listing::*;
pub use names::*;
pub use network::*;
pub use path::*;
pub use protection::*;
pub use recursive::*;
pub use revision::*;
pub use routes::*;
pub use sections::*;
pub use table::*;
pub use trace::*;

pub struct Railway {
    pub network: Network,
    pub table: Table,
    pub names: Names,
}

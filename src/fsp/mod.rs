//! Behaviour: FSP models, their composition and checks, and the update of a running controller.
//!
//! ```text
//! syntax -> compile -> network -> product -> space -+-> explore (deadlock, error, progress, minimise, aut), fltl
//!                                    +----> plant --+-> timetable -> update
//! ```

pub mod aut;
mod blame;
mod compile;
mod components;
mod determinise;
pub mod explore;
pub mod fltl;
mod limits;
mod lts;
mod minimise;
mod nested;
mod network;
mod parts;
mod plant;
mod product;
mod progress;
pub mod replay;
mod search_tree;
mod space;
mod state_names;
mod state_table;
mod syntax;
mod terminal_sets;
#[cfg(test)]
mod tests;
mod timetable;
pub mod update;

pub use compile::{Compiler, Model};
pub use limits::{DEFAULT_MAX_STATES, Limits, MAX_STATES, Unfinished};
pub use lts::{ERROR, Lts, State, written};
pub use network::Network;
pub use syntax::Dialect;

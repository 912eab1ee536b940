//! A track plan, a control table, and what a controller and trains do with them. `docs/interlocking.md` is the
//! definition.
//!
//! The [`Model`] is what proofs and exports are about. The [`interpreter`] reads the same definition plainly: it
//! replays every run, and drives the generated tests. A test holds the two together, event by event.

pub mod c;
pub mod controller;
pub mod course;
pub mod findings;
pub mod interpreter;
pub mod layout;
mod model;
mod plan;
pub mod run;
pub mod sheet;
pub mod suite;
mod table;

pub use interpreter::{Event, Hazard, State};
pub use model::Model;
pub use plan::{ElementId, Kind, Part, Plan, Port, Position, SectionId, SignalId, Way};
pub use table::{Destination, Route, RouteId, Row, Table};

/// The one claim that is made of a station.
pub const CLAIM: &str = "no hazard";

/// When a route stops blocking those that conflict with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Release {
    /// When it is released
    #[default]
    Whole,
    /// When it is entered and holds none of the other route's sections
    Sectional,
}

impl std::fmt::Display for Release {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(if *self == Self::Whole { "whole" } else { "sectional" })
    }
}

#[derive(Clone)]
pub struct Station {
    pub plan: Plan,
    pub table: Table,
    pub release: Release,
}

impl Station {
    /// Whether a train can be placed at the route's first signal, and the route then be set.
    pub fn can_start_on(&self, route: &Route) -> bool {
        self.plan.berth(route.from()).is_some_and(|port| !route.clear.contains(&self.plan.section_of(port)))
    }
}

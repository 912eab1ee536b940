//! What a component is made of, kept so that an ERROR can be traced to one process at any depth.

use std::sync::Arc;

use super::determinise::determinise_and_minimise;
use super::limits::{Limit, Limits};
use super::lts::{Action, Label, Lts};
use super::minimise::minimise_composite;
use super::network::Network;
use crate::text::Span;

#[derive(Clone)]
pub enum Makeup {
    Plain,
    Property(Requirement),
    /// With the new labels that it has been given since, in order, as [`Lts::renamed`] takes them.
    Composed(Arc<Nested>, Vec<Arc<[(Label, Action)]>>),
}

/// A process that only watches: it offers every action of its alphabet at all times.
#[derive(Clone)]
pub struct Requirement {
    pub place: Span,
    /// On one line, with all that it uses.
    pub definition: Arc<str>,
    /// How its actions were renamed, innermost first.
    pub renamings: Vec<String>,
}

/// A composite that had to be composed before it could take part in another.
pub struct Nested {
    pub network: Network,
    pub reduction: Reduction,
    /// Of its properties and its processes that can err, at any depth.
    pub part_count: usize,
}

#[derive(Clone, Copy)]
pub enum Reduction {
    None,
    Minimal,
    Deterministic,
}

impl Reduction {
    pub fn compose(self, network: Network, limits: &Limits) -> Result<Lts, Limit> {
        let lts = network.compose(limits)?;
        match self {
            Self::None => Ok(lts),
            Self::Minimal => minimise_composite(lts, limits),
            Self::Deterministic => determinise_and_minimise(lts, limits),
        }
    }
}

//! A graph, ready for many formulas.

use crate::graph::Graph;
use crate::spec::{Constants, Spec};

/// Several threads may evaluate on one database.
pub struct Database<'a> {
    pub spec: &'a Spec,
    pub constants: &'a Constants,
    pub graph: &'a Graph,
}

impl<'a> Database<'a> {
    pub fn new(spec: &'a Spec, constants: &'a Constants, graph: &'a Graph) -> Self {
        Self { spec, constants, graph }
    }
}

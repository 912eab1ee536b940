//! Claims with a known model: each property is negated as need be, so that it holds of a given architecture.
//!
//! No proof may then deny that there is one, and no search for a counterexample can hide a wrong proof.

use super::naive;
use crate::graph::Graph;
use crate::spec::{Formula, Property, Spec};

pub fn architecture(spec: &Spec, at: usize) -> Graph {
    Graph::of_architecture(spec, &spec.constants, &spec.architectures[at])
}

/// Makes every property of the spec hold of the graph.
pub fn make_all_hold(spec: &mut Spec, graph: &Graph) {
    for id in spec.properties.indices() {
        if !naive::holds(spec, &spec.constants, graph, &spec.properties[id]) {
            spec.properties[id] = negated(&spec.properties[id]);
        }
    }
}

pub fn negated(property: &Property) -> Property {
    Property {
        name: property.name.clone(),
        variables: property.variables.clone(),
        formula: Formula::Not(Box::new(property.formula.clone())),
        span: property.span.clone(),
    }
}

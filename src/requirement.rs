//! A style or a property, as something that one architecture is checked against.

use crate::budget::Budget;
use crate::datalog::{self, Database};
use crate::derive::membership;
use crate::spec::{PropertyId, RelationId, Spec, StyleId};
use crate::verdict::Decision;

/// A style and a property may share a name.
#[derive(Clone, Copy)]
pub enum Requirement {
    Style(StyleId),
    Property(PropertyId),
}

/// How much evidence a decision comes with.
#[derive(Clone, Copy)]
pub struct Detail {
    /// How many violations of a property are explained.
    pub violations: usize,
    /// Whether a member of a style comes with its derivations.
    pub derivations: bool,
}

impl Default for Detail {
    fn default() -> Self {
        Self { violations: datalog::SHOWN, derivations: false }
    }
}

impl Requirement {
    pub fn styles(spec: &Spec) -> impl Iterator<Item = Self> {
        spec.styles.indices().map(Self::Style)
    }

    pub fn properties(spec: &Spec) -> impl Iterator<Item = Self> {
        spec.properties.indices().map(Self::Property)
    }

    /// The styles, and then the properties.
    pub fn all(spec: &Spec) -> impl Iterator<Item = Self> {
        Self::styles(spec).chain(Self::properties(spec))
    }

    pub fn name(self, spec: &Spec) -> &str {
        match self {
            Self::Style(style) => &spec.styles[style].name,
            Self::Property(property) => &spec.properties[property].name,
        }
    }

    pub fn relations(self, spec: &Spec) -> Vec<RelationId> {
        match self {
            Self::Style(style) => spec.terminals(style),
            Self::Property(property) => spec.properties[property].formula.relations(spec),
        }
    }

    /// The lines of the database's facts are those of `file`.
    pub fn decide(self, database: &Database, file: &str, detail: Detail, budget: Budget) -> Decision {
        let Database { spec, constants, graph, .. } = *database;
        match self {
            Self::Style(style) => {
                membership(spec, constants, &spec.styles[style].views, graph, budget, detail.derivations)
            }
            Self::Property(id) => database.check(&spec.properties[id], file, detail.violations, budget),
        }
    }
}

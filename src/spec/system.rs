//! Systems: the configurations that may start a run, and the rules that continue it.

use super::{ArchitectureId, PropertyId, RelationId, RuleId, Spec, Statement, StyleId};
use crate::text::Span;

#[derive(Clone, Debug)]
pub struct System {
    pub name: String,
    pub base: Base,
    /// A start has any number of facts of these, besides those of its base.
    pub free: Vec<RelationId>,
    /// What holds of a start.
    pub assumed: Vec<PropertyId>,
    pub rules: Vec<RuleId>,
    pub span: Span,
}

/// What every start contains.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Nothing,
    Architecture(ArchitectureId),
    Member(StyleId),
}

impl System {
    /// Statements that between them rest on the same terms as a claim on the system does.
    pub fn parts(&self, property: PropertyId) -> Vec<Statement> {
        let base = match self.base {
            Base::Nothing => None,
            Base::Architecture(id) => Some(Statement::ArchitectureSatisfies(id, property)),
            Base::Member(id) => Some(Statement::StyleSatisfies(id, property)),
        };
        let rules = self.rules.iter().map(|&rule| Statement::RulePreservesProperties(rule, vec![property]));
        base.into_iter().chain(rules).collect()
    }

    /// The relations that can have facts at the start, in order.
    pub fn inhabited(&self, spec: &Spec) -> Vec<RelationId> {
        let mut relations = match self.base {
            Base::Nothing => Vec::new(),
            Base::Architecture(id) => {
                spec.architectures[id].facts.iter().map(|it| it.term.relation).collect()
            }
            Base::Member(style) => spec.terminals(style),
        };
        relations.extend(&self.free);
        relations.sort();
        relations.dedup();
        relations
    }
}

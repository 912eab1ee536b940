//! What the user asks to have decided.

use super::{ArchitectureId, ConstantId, Expectation, PropertyId, RuleId, StyleId, SystemId};
use crate::text::Span;

/// One result's worth: `G satisfies p, q` is two of these.
#[derive(Clone, Debug)]
pub struct Claim {
    /// Single-spaced, with its `for` and without its `using` and `expect`.
    pub text: String,
    pub statement: Statement,
    pub ranges: Vec<Range>,
    pub expectation: Expectation,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Statement {
    StyleSatisfies(StyleId, PropertyId),
    ArchitectureSatisfies(ArchitectureId, PropertyId),
    ArchitectureIn(ArchitectureId, StyleId),
    RulePreservesStyle(RuleId, StyleId),
    RulePreservesProperties(RuleId, Vec<PropertyId>),
    /// With the lemmas that `using` offers.
    SystemSatisfies(SystemId, PropertyId, Vec<PropertyId>),
    /// Some architecture has all of these.
    Consistent(Vec<PropertyId>),
}

/// `for constant >= least`. No multiplicity of the claim is negative anywhere in its ranges.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub constant: ConstantId,
    pub least: i64,
}

impl Statement {
    pub fn style(&self) -> Option<StyleId> {
        match self {
            Self::StyleSatisfies(style, _)
            | Self::ArchitectureIn(_, style)
            | Self::RulePreservesStyle(_, style) => Some(*style),
            _ => None,
        }
    }

    pub fn rule(&self) -> Option<RuleId> {
        match self {
            Self::RulePreservesStyle(rule, _) | Self::RulePreservesProperties(rule, _) => Some(*rule),
            _ => None,
        }
    }

    pub fn architecture(&self) -> Option<ArchitectureId> {
        match self {
            Self::ArchitectureSatisfies(architecture, _) | Self::ArchitectureIn(architecture, _) => {
                Some(*architecture)
            }
            _ => None,
        }
    }
}

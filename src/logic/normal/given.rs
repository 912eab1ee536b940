//! The numbers and texts in facts and patterns.

use crate::graph::Literal;
use crate::logic::Halt;
use crate::spec::{Argument, ConstantId, Number};
use crate::task::Task;

/// Summaries take two that differ here to differ in value. The lowering makes a case of each value at which they do not.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Given {
    Fixed(Literal),
    /// A constant of the `for`.
    Ranged(ConstantId),
}

impl Given {
    /// Of an argument that is no variable.
    pub fn of(argument: &Argument, task: &Task) -> Result<Self, Halt> {
        Ok(Self::Fixed(match argument {
            Argument::Constant(constant) if task.ranges.iter().any(|range| range.constant == *constant) => {
                return Ok(Self::Ranged(*constant));
            }
            Argument::Constant(constant) => Literal::Int(task.constants[*constant]),
            Argument::Int(value) => Literal::Int(*value),
            Argument::Text(text) => Literal::Text(text.clone()),
            Argument::Node(_) | Argument::Variable(_) | Argument::Any => {
                return Err(Halt::Outside("the property names a node"));
            }
        }))
    }

    /// `None` for a text.
    pub fn number(&self) -> Option<Number> {
        match *self {
            Self::Fixed(Literal::Int(value)) => Some(Number::Int(value)),
            Self::Fixed(_) => None,
            Self::Ranged(constant) => Some(Number::Constant(constant)),
        }
    }
}

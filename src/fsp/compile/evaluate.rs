//! The values of expressions.

use std::cell::Cell;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::scope::{Scope, Value};
use crate::budget::Budget;
use crate::fsp::limits::{Limit, Unfinished};
use crate::fsp::lts::Label;
use crate::fsp::syntax::ast::{Branch, Expression, ExpressionKind, Operator};
use crate::text::{Diagnostic, Span};

pub type Evaluated<T> = Result<T, Unfinished>;
pub type Named<T> = IndexMap<String, T, FxBuildHasher>;

/// The constants, ranges and sets of a file.
pub struct Globals {
    pub constants: Named<Value>,
    pub ranges: Named<(i64, i64)>,
    pub sets: Named<Arc<[Label]>>,
    pub budget: Budget,
    /// Of the loops that make and count labels.
    pub turns: Cell<usize>,
}

pub fn invalid<T>(message: impl Into<String>, span: &Span) -> Evaluated<T> {
    Err(Diagnostic::error(message).at(span).into())
}

impl Globals {
    pub fn new(budget: Budget) -> Self {
        let (constants, ranges, sets, turns) = Default::default();
        Self { constants, ranges, sets, budget, turns }
    }

    /// Counts a turn, and reads the clock now and then.
    pub fn tick(&self) -> Result<(), Limit> {
        let turn = self.turns.replace(self.turns.get() + 1);
        if turn.is_multiple_of(1024) { Ok(self.budget.check()?) } else { Ok(()) }
    }

    pub fn value(&self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let span = &expression.span;
        Ok(match &*expression.kind {
            ExpressionKind::Int(number) => Value::Int(*number),
            ExpressionKind::Variable(name) => scope.get(name).cloned().ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no variable `{name}` here")).at(span);
                error.help(format!("the label is written `'{name}`")).suggest(name, scope.names())
            })?,
            ExpressionKind::Constant(name) => {
                scope.get(name).or(self.constants.get(name)).cloned().ok_or_else(|| {
                    let known = self.constants.keys().chain(self.ranges.keys()).chain(self.sets.keys());
                    Diagnostic::error(format!("there is no constant or parameter `{name}`"))
                        .at(span)
                        .suggest(name, known.map(String::as_str).chain(scope.names()))
                })?
            }
            ExpressionKind::Label(labels) => match &self.labels(labels, scope)?[..] {
                [label] => Value::of(label.clone()),
                _ => return invalid("a quoted label must be a single one, not a set", span),
            },
            ExpressionKind::Count(labels) => Value::Int(self.labels(labels, scope)?.len() as i64),
            ExpressionKind::Select(labels, position) => {
                let (labels, position) = (self.labels(labels, scope)?, self.int(position, scope)?);
                match usize::try_from(position).ok().and_then(|position| labels.get(position)) {
                    Some(label) => Value::of(label.clone()),
                    None => {
                        return invalid(
                            format!("a set of {} has no position {position}", labels.len()),
                            span,
                        );
                    }
                }
            }
            ExpressionKind::Not(inner) => Value::Int((!self.holds(inner, scope)?).into()),
            ExpressionKind::Negate(inner) => {
                arithmetic(Operator::Subtract, 0, self.int(inner, scope)?, span)?
            }
            ExpressionKind::Binary(operator, left, right) => {
                let truth = match operator {
                    Operator::Or => self.holds(left, scope)? || self.holds(right, scope)?,
                    Operator::And => self.holds(left, scope)? && self.holds(right, scope)?,
                    Operator::Equal => self.value(left, scope)? == self.value(right, scope)?,
                    Operator::NotEqual => self.value(left, scope)? != self.value(right, scope)?,
                    _ => return arithmetic(*operator, self.int(left, scope)?, self.int(right, scope)?, span),
                };
                Value::Int(truth.into())
            }
        })
    }

    pub fn int(&self, expression: &Expression, scope: &Scope) -> Evaluated<i64> {
        match self.value(expression, scope)? {
            Value::Int(number) => Ok(number),
            Value::Label(label) => {
                invalid(format!("a number is needed, but this is the label `{label}`"), &expression.span)
            }
        }
    }

    pub fn holds(&self, condition: &Expression, scope: &Scope) -> Evaluated<bool> {
        Ok(self.int(condition, scope)? != 0)
    }

    /// Whether its guard, if it has one, holds.
    pub fn is_open(&self, branch: &Branch, scope: &Scope) -> Evaluated<bool> {
        branch.guard.as_ref().map_or(Ok(true), |guard| self.holds(guard, scope))
    }

    pub fn bounds(&self, low: &Expression, high: &Expression, scope: &Scope) -> Evaluated<(i64, i64)> {
        Ok((self.int(low, scope)?, self.int(high, scope)?))
    }
}

fn arithmetic(operator: Operator, left: i64, right: i64, span: &Span) -> Evaluated<Value> {
    let shift = u32::try_from(right).ok();
    let result = match operator {
        Operator::Divide | Operator::Remainder if right == 0 => return invalid("this divides by zero", span),
        Operator::Divide => left.checked_div(right),
        Operator::Remainder => left.checked_rem(right),
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::ShiftLeft => shift.and_then(|shift| left.checked_mul(2_i64.checked_pow(shift)?)),
        Operator::ShiftRight => shift.and_then(|shift| left.checked_shr(shift)),
        Operator::BitOr | Operator::Or => Some(left | right),
        Operator::BitAnd | Operator::And => Some(left & right),
        Operator::BitXor => Some(left ^ right),
        Operator::Equal => Some((left == right).into()),
        Operator::NotEqual => Some((left != right).into()),
        Operator::Less => Some((left < right).into()),
        Operator::AtMost => Some((left <= right).into()),
        Operator::Greater => Some((left > right).into()),
        Operator::AtLeast => Some((left >= right).into()),
    };
    result
        .map_or_else(|| invalid("the result does not fit in 64 bits", span), |number| Ok(Value::Int(number)))
}

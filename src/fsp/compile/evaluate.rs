//! The values of expressions, labels and sets.

use std::fmt;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::Budget;
use crate::fsp::limits::{Failure, Limit};
use crate::fsp::lts::{Label, prefixes};
use crate::fsp::syntax::ast::{
    Domain, Expression, ExpressionKind, Hiding, Labels, Name, Operator, Part, Relabel, Set,
};
use crate::text::{Diagnostic, Span};

/// The most labels that one range, set or indexed name may stand for.
const MAX_EXPANSION: usize = 2_000_000;
const MAX_LABEL_BYTES: usize = 1000;

pub type Evaluated<T> = Result<T, Failure>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Int(i64),
    Label(Label),
}

impl Value {
    fn of(label: Label) -> Self {
        label.parse().map_or(Self::Label(label), Self::Int)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(f),
            Self::Label(label) => label.fmt(f),
        }
    }
}

/// The variables and parameters in force, innermost first.
#[derive(Clone, Default)]
pub struct Scope<'a>(Option<Rc<(&'a str, Value, Scope<'a>)>>);

impl<'a> Scope<'a> {
    pub fn with(&self, name: &'a str, value: Value) -> Self {
        Self(Some(Rc::new((name, value, self.clone()))))
    }

    fn bindings(&self) -> impl Iterator<Item = (&'a str, &Value)> {
        std::iter::successors(self.0.as_deref(), |(_, _, outer)| outer.0.as_deref())
            .map(|(name, value, _)| (*name, value))
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.bindings().find(|(bound, _)| *bound == name).map(|(_, value)| value)
    }
}

impl Drop for Scope<'_> {
    /// Not by recursion: a long chain of actions can bind a variable at every step.
    fn drop(&mut self) {
        while let Some((_, _, mut outer)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = outer.0.take();
        }
    }
}

/// Labels, each of which also stands for those that start with it.
#[derive(Clone, Debug)]
pub struct Selection {
    labels: FxHashSet<Label>,
    is_complement: bool,
}

impl Selection {
    pub fn contains(&self, label: &str) -> bool {
        prefixes(label).any(|prefix| self.labels.contains(prefix)) != self.is_complement
    }
}

/// New labels by old label.
#[derive(Default)]
pub struct Relabelling(FxHashMap<Label, IndexSet<Label>>);

impl Relabelling {
    /// Replaces the longest prefix that has a replacement.
    pub fn apply(&self, label: &Label) -> Vec<Label> {
        match prefixes(label).find_map(|prefix| Some((&label[prefix.len()..], self.0.get(prefix)?))) {
            Some((rest, new)) => new.iter().map(|new| format!("{new}{rest}").into()).collect(),
            None => vec![label.clone()],
        }
    }
}

/// The constants, ranges and sets of a file.
pub struct Globals {
    pub constants: IndexMap<String, Value>,
    pub ranges: IndexMap<String, (i64, i64)>,
    pub sets: IndexMap<String, Vec<Label>>,
    pub budget: Budget,
}

fn invalid<T>(message: impl Into<String>, span: &Span) -> Evaluated<T> {
    Err(Diagnostic::error(message).at(span).into())
}

fn within_limit(count: usize, span: &Span) -> Evaluated<()> {
    match count > MAX_EXPANSION {
        true => invalid(format!("this stands for more than the limit of {MAX_EXPANSION} labels"), span),
        false => Ok(()),
    }
}

impl Globals {
    pub fn value(&self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let span = &expression.span;
        Ok(match &*expression.kind {
            ExpressionKind::Int(number) => Value::Int(*number),
            ExpressionKind::Variable(name) => scope.get(name).cloned().ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no variable `{name}` here")).at(span);
                error
                    .help(format!("the label is written `'{name}`"))
                    .suggest(name, scope.bindings().map(|bound| bound.0))
            })?,
            ExpressionKind::Constant(name) => {
                scope.get(name).or(self.constants.get(name)).cloned().ok_or_else(|| {
                    let known = self.constants.keys().chain(self.ranges.keys()).chain(self.sets.keys());
                    Diagnostic::error(format!("there is no constant or parameter `{name}`"))
                        .at(span)
                        .suggest(name, known.map(String::as_str).chain(scope.bindings().map(|bound| bound.0)))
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

    fn int(&self, expression: &Expression, scope: &Scope) -> Evaluated<i64> {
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

    pub fn bounds(&self, low: &Expression, high: &Expression, scope: &Scope) -> Evaluated<(i64, i64)> {
        Ok((self.int(low, scope)?, self.int(high, scope)?))
    }

    /// Each label that `labels` stands for, with the variables that it binds.
    pub fn expand<'a>(&self, labels: &'a Labels, scope: &Scope<'a>) -> Evaluated<Vec<(String, Scope<'a>)>> {
        let mut expanded = vec![(String::new(), scope.clone())];
        for part in &labels.parts {
            let mut longer = Vec::new();
            for (prefix, scope) in expanded {
                let values = self.values(part, &scope, &labels.span)?;
                within_limit(longer.len() + values.len(), &labels.span)?;
                self.budget.check().map_err(Limit::from)?;
                for value in values {
                    let label =
                        if prefix.is_empty() { value.to_string() } else { format!("{prefix}.{value}") };
                    if label.len() > MAX_LABEL_BYTES {
                        return invalid(
                            format!("this label is longer than {MAX_LABEL_BYTES} bytes"),
                            &labels.span,
                        );
                    }
                    longer.push(match part {
                        Part::Each { variable: Some(variable), .. } => {
                            (label, scope.with(&variable.text, value))
                        }
                        _ => (label, scope.clone()),
                    });
                }
            }
            expanded = longer;
        }
        Ok(expanded)
    }

    pub fn labels(&self, labels: &Labels, scope: &Scope) -> Evaluated<Vec<Label>> {
        Ok(self.expand(labels, scope)?.into_iter().map(|(label, _)| label.into()).collect())
    }

    fn values(&self, part: &Part, scope: &Scope, span: &Span) -> Evaluated<Vec<Value>> {
        let between = |(low, high): (i64, i64)| {
            if low > high {
                return invalid(format!("the range {low}..{high} is empty"), span);
            }
            within_limit(usize::try_from(high.abs_diff(low)).unwrap_or(usize::MAX), span)?;
            Ok((low..=high).map(Value::Int).collect())
        };
        let members = |labels: &[Label]| labels.iter().cloned().map(Value::of).collect();
        let named = |name: &str| match self.sets.get(name) {
            Some(labels) => Some(Ok(members(labels))),
            None => self.ranges.get(name).copied().map(between),
        };
        match part {
            Part::Word(word) => Ok(vec![Value::Label(word.as_str().into())]),
            Part::Index(expression) => match &*expression.kind {
                ExpressionKind::Constant(name) => named(name),
                _ => None,
            }
            .unwrap_or_else(|| Ok(vec![self.value(expression, scope)?])),
            Part::Each { domain: Domain::Between(low, high), .. } => between(self.bounds(low, high, scope)?),
            Part::Each { domain: Domain::Set(set), .. } => Ok(members(&self.set(set, scope)?)),
            Part::Each { domain: Domain::Named(Name { text, span }), .. } => {
                named(text).unwrap_or_else(|| {
                    let known = self.ranges.keys().chain(self.sets.keys()).map(String::as_str);
                    Err(Diagnostic::error(format!("there is no range or set `{text}`"))
                        .at(span)
                        .suggest(text, known)
                        .into())
                })
            }
        }
    }

    /// In the order written, without repeats.
    pub fn set(&self, set: &Set, scope: &Scope) -> Evaluated<Vec<Label>> {
        match set {
            Set::Named(Name { text, span }) => self.sets.get(text).cloned().ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no set `{text}`")).at(span);
                let error = error.help("the name of an action starts with a small letter");
                error.suggest(text, self.sets.keys().map(String::as_str)).into()
            }),
            Set::Listed(members) => {
                let mut labels = IndexSet::new();
                for member in members {
                    labels.extend(self.labels(member, scope)?);
                    within_limit(labels.len(), &member.span)?;
                }
                Ok(labels.into_iter().collect())
            }
            Set::Difference(left, right) => {
                let removed: FxHashSet<Label> = self.set(right, scope)?.into_iter().collect();
                Ok(self.set(left, scope)?.into_iter().filter(|label| !removed.contains(label)).collect())
            }
        }
    }

    pub fn selection(&self, set: &Set, is_complement: bool, scope: &Scope) -> Evaluated<Selection> {
        Ok(Selection { labels: self.set(set, scope)?.into_iter().collect(), is_complement })
    }

    pub fn hidden(&self, hiding: Option<&Hiding>, scope: &Scope) -> Evaluated<Option<Selection>> {
        hiding.map(|hiding| self.selection(&hiding.set, hiding.is_interface, scope)).transpose()
    }

    pub fn relabelling<'a>(&self, relabels: &'a [Relabel], scope: &Scope<'a>) -> Evaluated<Relabelling> {
        let mut relabelling = Relabelling::default();
        let mut pairs = 0;
        let mut pending: Vec<_> = relabels.iter().map(|relabel| (relabel, scope.clone())).collect();
        while let Some((relabel, scope)) = pending.pop() {
            match relabel {
                Relabel::Forall(ranges, inner) => {
                    for (_, scope) in self.expand(ranges, &scope)? {
                        pending.extend(inner.iter().map(|relabel| (relabel, scope.clone())));
                        within_limit(pending.len(), &ranges.span)?;
                    }
                }
                Relabel::Pair { new, old } => {
                    for (new, scope) in self.expand(new, &scope)? {
                        for label in self.labels(old, &scope)? {
                            relabelling.0.entry(label).or_default().insert(new.as_str().into());
                            pairs += 1;
                        }
                        within_limit(pairs, &old.span)?;
                    }
                }
            }
        }
        Ok(relabelling)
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

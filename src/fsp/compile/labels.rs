//! The labels that ranges and sets stand for, made one by one or only counted.

use std::fmt::Write;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::evaluate::{Evaluated, Globals, invalid};
use super::scope::{Scope, Value};
use crate::fsp::limits::Limit;
use crate::fsp::lts::Label;
use crate::fsp::syntax::ast::{Domain, Expression, ExpressionKind, Labels, Name, Part, Set};
use crate::text::{Diagnostic, Span};

/// The most labels that one range, set or relabelling may stand for.
const MAX_EXPANSION: usize = 2_000_000;
const MAX_LABEL_BYTES: usize = 1000;
/// Counting recurses at each variable, so it leaves out what lies under more than this many.
const MAX_COUNTED_VARIABLES: usize = 100;

/// Is given each label, with the variables that it binds.
type Visitor<'v, 'a> = &'v mut dyn FnMut(&str, &Scope<'a>) -> Evaluated<()>;

/// What one part of a label may be.
enum Choice<'a> {
    Word(&'a str),
    Index(&'a Expression),
    /// With the variable that it binds.
    Among(Values, Option<&'a Name>),
}

enum Values {
    Range { low: i64, len: usize },
    Members(Arc<[Label]>),
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Range { len, .. } => *len,
            Self::Members(labels) => labels.len(),
        }
    }

    fn iter(&self) -> impl Iterator<Item = Value> {
        (0..self.len()).map(move |at| match self {
            Self::Range { low, .. } => Value::Int(low + at as i64),
            Self::Members(labels) => Value::of(labels[at].clone()),
        })
    }
}

pub fn within_limit(count: usize, span: &Span) -> Evaluated<usize> {
    match count > MAX_EXPANSION {
        true => invalid(format!("this stands for more than the limit of {MAX_EXPANSION} labels"), span),
        false => Ok(count),
    }
}

impl Globals {
    pub fn each_label<'a>(
        &self,
        labels: &'a Labels,
        scope: &Scope<'a>,
        visit: Visitor<'_, 'a>,
    ) -> Evaluated<()> {
        let mut count = 0;
        self.complete(&mut String::new(), &labels.parts, &labels.span, scope, &mut |label, scope| {
            count = within_limit(count + 1, &labels.span)?;
            visit(label, scope)
        })
    }

    /// Visits each way in which `parts` go on from `label`.
    fn complete<'a>(
        &self,
        label: &mut String,
        parts: &'a [Part],
        span: &Span,
        scope: &Scope<'a>,
        visit: Visitor<'_, 'a>,
    ) -> Evaluated<()> {
        self.tick()?;
        if label.len() > MAX_LABEL_BYTES {
            return invalid(format!("this label is longer than {MAX_LABEL_BYTES} bytes"), span);
        }
        let Some((part, rest)) = parts.split_first() else { return visit(label, scope) };
        if !label.is_empty() {
            label.push('.');
        }
        let stem = label.len();
        let mut go_on = |text: &dyn std::fmt::Display, scope: &Scope<'a>| {
            label.truncate(stem);
            write!(label, "{text}").expect("a string takes any text");
            self.complete(label, rest, span, scope, visit)
        };
        match self.choice(part, scope, span)? {
            Choice::Word(word) => go_on(&word, scope),
            Choice::Index(expression) => go_on(&self.value(expression, scope)?, scope),
            Choice::Among(values, None) => values.iter().try_for_each(|value| go_on(&value, scope)),
            Choice::Among(values, Some(variable)) => {
                values.iter().try_for_each(|value| go_on(&value, &scope.with(&variable.text, value.clone())))
            }
        }
    }

    pub fn labels(&self, labels: &Labels, scope: &Scope) -> Evaluated<Vec<Label>> {
        let mut all = Vec::new();
        self.each_label(labels, scope, &mut |label, _| {
            all.push(label.into());
            Ok(())
        })?;
        Ok(all)
    }

    /// There are at least this many [labels](Self::labels).
    pub fn count(&self, labels: &Labels, scope: &Scope) -> Evaluated<usize> {
        let count = self.sum(&labels.parts, &labels.span, scope, MAX_EXPANSION, &mut |_| Ok(1))?;
        within_limit(count, &labels.span)
    }

    /// A lower bound on the sum of `each` over the labels, which stops growing once it is above `enough`.
    /// It is exact otherwise, short of [`MAX_COUNTED_VARIABLES`].
    pub fn sum<'a>(
        &self,
        parts: &'a [Part],
        span: &Span,
        scope: &Scope<'a>,
        enough: usize,
        each: &mut dyn FnMut(&Scope<'a>) -> Evaluated<usize>,
    ) -> Evaluated<usize> {
        self.tick()?;
        let mut copies = 1_usize;
        for (at, part) in parts.iter().enumerate() {
            match self.choice(part, scope, span)? {
                Choice::Word(_) | Choice::Index(_) => {}
                Choice::Among(values, _) if values.len() == 0 => return Ok(0),
                Choice::Among(values, None) => copies = copies.saturating_mul(values.len()),
                Choice::Among(..) if scope.names().count() >= MAX_COUNTED_VARIABLES => return Ok(0),
                Choice::Among(values, Some(variable)) => {
                    let mut total = 0_usize;
                    for value in values.iter() {
                        let scope = scope.with(&variable.text, value);
                        let one = self.sum(&parts[at + 1..], span, &scope, enough, each)?;
                        let one = one.saturating_mul(copies);
                        // What never looked at the variable is the same for all its values.
                        if !scope.innermost_was_read() {
                            return Ok(one.saturating_mul(values.len()));
                        }
                        total = total.saturating_add(one);
                        if total > enough {
                            break;
                        }
                    }
                    return Ok(total);
                }
            }
        }
        Ok(each(scope)?.saturating_mul(copies))
    }

    fn choice<'a>(&self, part: &'a Part, scope: &Scope, span: &Span) -> Evaluated<Choice<'a>> {
        let between = |(low, high): (i64, i64)| {
            if low > high {
                return invalid(format!("the range {low}..{high} is empty"), span);
            }
            let len = usize::try_from(high.abs_diff(low)).unwrap_or(usize::MAX).saturating_add(1);
            Ok(Values::Range { low, len: within_limit(len, span)? })
        };
        let named = |name: &str| match self.sets.get(name) {
            Some(labels) => Some(Ok(Values::Members(Arc::clone(labels)))),
            None => self.ranges.get(name).copied().map(between),
        };
        let (variable, domain) = match part {
            Part::Word(word) => return Ok(Choice::Word(word)),
            Part::Index(expression) => {
                return match &*expression.kind {
                    ExpressionKind::Constant(name) => named(name),
                    _ => None,
                }
                .map_or(Ok(Choice::Index(expression)), |values| Ok(Choice::Among(values?, None)));
            }
            Part::Each { variable, domain } => (variable, domain),
        };
        let values = match domain {
            Domain::Between(low, high) => between(self.bounds(low, high, scope)?)?,
            Domain::Set(set) => Values::Members(self.set(set, scope)?),
            Domain::Named(Name { text, span }) => named(text).ok_or_else(|| {
                let known = self.ranges.keys().chain(self.sets.keys()).map(String::as_str);
                Diagnostic::error(format!("there is no range or set `{text}`")).at(span).suggest(text, known)
            })??,
        };
        Ok(Choice::Among(values, variable.as_ref()))
    }

    /// In the order written, without repeats.
    pub fn set(&self, set: &Set, scope: &Scope) -> Evaluated<Arc<[Label]>> {
        match set {
            Set::Named(Name { text, span }) => self.sets.get(text).cloned().ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no set `{text}`")).at(span);
                let error = error.help("the name of an action starts with a small letter");
                error.suggest(text, self.sets.keys().map(String::as_str)).into()
            }),
            Set::Listed(members) => {
                let mut labels = IndexSet::<Label, FxBuildHasher>::default();
                for member in members {
                    labels.extend(self.labels(member, scope)?);
                    within_limit(labels.len(), &member.span)?;
                }
                Ok(labels.into_iter().collect())
            }
            Set::Difference(left, right) => {
                self.budget.check().map_err(Limit::from)?;
                let (removed, all) = (self.set(right, scope)?, self.set(left, scope)?);
                let removed: FxHashSet<&Label> = removed.iter().collect();
                Ok(all.iter().filter(|label| !removed.contains(label)).cloned().collect())
            }
        }
    }
}

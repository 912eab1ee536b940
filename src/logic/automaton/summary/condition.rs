//! What a residual comes to when its subgraph is the whole member.

use super::interval::Interval;
use super::residual::{Id, Residual, Residuals};

/// A Boolean combination of a goal's thresholds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    Always,
    Never,
    /// The threshold has this truth value.
    Threshold(usize, bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    fn of(value: bool) -> Self {
        if value { Self::Always } else { Self::Never }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts, Self::Always, Self::Never, Self::All)
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts, Self::Never, Self::Always, Self::Any)
    }

    fn connected(
        parts: impl IntoIterator<Item = Self>,
        neutral: Self,
        decisive: Self,
        connect: fn(Vec<Self>) -> Self,
    ) -> Self {
        let mut parts: Vec<_> = parts.into_iter().filter(|part| *part != neutral).collect();
        match parts.len() {
            _ if parts.contains(&decisive) => decisive,
            0 => neutral,
            1 => parts.remove(0),
            _ => connect(parts),
        }
    }

    pub fn holds(&self, threshold: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::Threshold(index, wanted) => threshold(*index) == *wanted,
            Self::All(parts) => parts.iter().all(|part| part.holds(threshold)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(threshold)),
        }
    }
}

impl Residuals {
    /// Holds whenever the test can come out as `wanted`, with nothing outside the subgraph and no ports.
    ///
    /// It is exact unless a count was capped. Then it errs towards holding.
    pub fn can_be(&mut self, id: Id, wanted: bool) -> Condition {
        if !self.work() {
            return Condition::Always;
        }
        let residual = self.get(id);
        let mut each = |parts: &[Id], needs_all: bool| {
            let conditions: Vec<_> = parts.iter().map(|&part| self.can_be(part, wanted)).collect();
            if needs_all { Condition::all(conditions) } else { Condition::any(conditions) }
        };
        match &*residual {
            Residual::Known(value) => Condition::of(value.is_none_or(|value| value == wanted)),
            Residual::Fact(..)
            | Residual::Occurs(_)
            | Residual::Same(..)
            | Residual::Member(..)
            | Residual::Reach(..) => Condition::of(!wanted),
            Residual::Threshold(index) => Condition::Threshold(*index, wanted),
            Residual::Not(inner) => self.can_be(*inner, !wanted),
            Residual::And(parts) => each(parts, wanted),
            Residual::Or(parts) | Residual::Exists(_, parts) => each(parts, !wanted),
            Residual::ExistsSet(_, choices) => {
                each(&choices.iter().map(|&(_, body)| body).collect::<Vec<_>>(), !wanted)
            }
            Residual::Iff(left, right) => Condition::any([true, false].map(|first| {
                Condition::all([self.can_be(*left, first), self.can_be(*right, first == wanted)])
            })),
            Residual::Compare(scale, sum, counts) => {
                let total = scale.total(*sum, counts.iter().map(|&count| self.left_over(count)));
                Condition::of(total.decides(scale.comparison).is_none_or(|value| value == wanted))
            }
            Residual::Census(..) => unreachable!("a count is no test"),
        }
    }

    /// How many of the inner nodes that are not yet counted do count.
    fn left_over(&mut self, count: Id) -> Interval {
        let Residual::Census(_, inside) = &*self.get(count) else { return Interval::ZERO };
        inside.iter().fold(Interval::ZERO, |sum, &(body, nodes)| {
            match [true, false].map(|value| self.can_be(body, value)) {
                [Condition::Never, _] => sum,
                [_, Condition::Never] => sum.plus(nodes),
                _ => sum.plus(nodes.or_fewer()),
            }
        })
    }
}

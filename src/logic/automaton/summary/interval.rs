//! Ranges of integers. Overflow widens a range, so the true value always stays within it.

use std::cmp::Ordering;

use crate::spec::Comparison;

/// A missing end is unbounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    pub low: Option<i128>,
    pub high: Option<i128>,
}

impl Interval {
    pub const ZERO: Self = Self::exactly(0);
    pub const ONE: Self = Self::exactly(1);

    pub const fn exactly(value: i128) -> Self {
        Self { low: Some(value), high: Some(value) }
    }

    pub const fn at_least(value: i128) -> Self {
        Self { low: Some(value), high: None }
    }

    /// Of a count: anything from none of it to all.
    pub fn or_fewer(self) -> Self {
        Self { low: Some(0), ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        let add = |a: Option<i128>, b: Option<i128>| a?.checked_add(b?);
        Self { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    pub fn times(self, factor: i128) -> Self {
        let scale = |end: Option<i128>| end?.checked_mul(factor);
        match factor.cmp(&0) {
            Ordering::Less => Self { low: scale(self.high), high: scale(self.low) },
            Ordering::Equal => Self::ZERO,
            Ordering::Greater => Self { low: scale(self.low), high: scale(self.high) },
        }
    }

    /// Forgets how far beyond `cap` the value is, which leaves finitely many ranges.
    pub fn capped(self, cap: i128) -> Self {
        Self {
            low: self.low.filter(|&low| low >= -cap).map(|low| low.min(cap + 1)),
            high: self.high.filter(|&high| high <= cap).map(|high| high.max(-cap - 1)),
        }
    }

    /// How every value in the range compares with zero, if they agree.
    pub fn decides(self, comparison: Comparison) -> Option<bool> {
        let (least, most) = (
            self.low.map_or(Ordering::Less, |low| low.cmp(&0)),
            self.high.map_or(Ordering::Greater, |high| high.cmp(&0)),
        );
        let possible = [Ordering::Less, Ordering::Equal, Ordering::Greater]
            .into_iter()
            .filter(|sign| (least..=most).contains(sign));
        itertools::Itertools::all_equal_value(&mut possible.map(|sign| comparison.accepts(sign))).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capped_range_keeps_its_value() {
        assert_eq!(Interval::exactly(3).capped(3), Interval::exactly(3));
        assert_eq!(Interval::exactly(9).capped(3), Interval::at_least(4));
        assert_eq!(Interval::exactly(-9).capped(3), Interval::at_least(4).times(-1));
    }

    #[test]
    fn a_range_decides_only_what_all_its_values_agree_on() {
        assert_eq!(Interval::at_least(0).decides(Comparison::AtLeast), Some(true));
        assert_eq!(Interval::at_least(0).decides(Comparison::Greater), None);
        assert_eq!(Interval::at_least(1).decides(Comparison::Equal), Some(false));
        assert_eq!(Interval::at_least(-1).decides(Comparison::NotEqual), None);
        assert_eq!(Interval::exactly(i128::MAX).plus(Interval::ONE).decides(Comparison::Less), None);
    }
}

//! Multiplicities that depend on the constants of a `for`.
//!
//! In a [`Region`] an open constant is its base value plus some `n >= 0`, so a multiplicity is a polynomial in
//! the `n`. One without a negative coefficient is negative nowhere in the region. That is the only test of order
//! used here; where it gives no answer, the region is split.

use std::hash::{Hash, Hasher};
use std::ops::Add;

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Halt, TOO_LARGE};
use crate::spec::{ConstantId, Constants, Number, Spec};
use crate::task::Task;

/// Distinct products of open constants.
const SLOPES: usize = 3;
/// Of a coefficient that is read or multiplied. Far too few are ever added up to leave 64 bits.
const MAX_COEFFICIENT: i64 = 1 << 32;

/// The values of the constants: exactly `base`, except that the `open` ones may be larger.
#[derive(Clone, Debug)]
pub struct Region {
    pub base: Constants,
    pub open: Vec<ConstantId>,
    /// Those that were open before any split.
    pub ranged: Vec<ConstantId>,
}

impl Region {
    /// All the values of the task's `for`.
    pub fn whole(task: &Task) -> Self {
        let ranged = task.ranges.iter().map(|range| range.constant).collect_vec();
        Self { base: task.least_constants(), open: ranged.clone(), ranged }
    }

    /// Its constants, as in `k >= 2, j = 1`.
    pub fn describe(&self, spec: &Spec) -> String {
        let sign = |constant| if self.open.contains(constant) { ">=" } else { "=" };
        self.ranged
            .iter()
            .map(|it| format!("{} {} {}", spec.constant_names[*it], sign(it), self.base[*it]))
            .join(", ")
    }

    /// The part in which `constant` has its base value, and the rest.
    pub fn split(&self, constant: ConstantId) -> Option<[Self; 2]> {
        let (mut at_base, mut above) = (self.clone(), self.clone());
        at_base.open.retain(|&other| other != constant);
        above.base[constant] = above.base[constant].checked_add(1)?;
        Some([at_base, above])
    }
}

/// A constant term, then a coefficient for each of the region's [`Products`]. None is negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "Vec<i64>", into = "Vec<i64>")]
pub struct Count([i64; 1 + SLOPES]);

impl From<Count> for Vec<i64> {
    fn from(Count(all): Count) -> Self {
        all[..=all.iter().rposition(|&it| it != 0).unwrap_or(0)].to_vec()
    }
}

impl TryFrom<Vec<i64>> for Count {
    type Error = &'static str;

    fn try_from(given: Vec<i64>) -> Result<Self, Self::Error> {
        let fits = given.len() <= 1 + SLOPES && given.iter().all(|it| (0..=MAX_COEFFICIENT).contains(it));
        let count = Self(std::array::from_fn(|at| given.get(at).copied().unwrap_or(0)));
        fits.then_some(count).ok_or("a multiplicity is out of range")
    }
}

/// The products of open constants that have been met, each sorted.
#[derive(Debug, Default)]
pub struct Products(IndexSet<Vec<ConstantId>>);

impl Products {
    /// The count is zero throughout the region, or nowhere in it.
    pub fn read(&mut self, times: &Number, region: &Region) -> Result<Count, Halt> {
        let mut sums = [0i128; 1 + SLOPES];
        for (product, factor) in times.polynomial(&region.base, &region.open).ok_or(TOO_LARGE)? {
            if product.len() > SLOPES {
                return Err(Halt::Unsettled);
            }
            // Multiplies out (base + n) * (base' + n') * ...
            for chosen in (0..product.len()).powerset() {
                let bases = (0..product.len()).filter(|at| !chosen.contains(at));
                let term = bases.map(|at| region.base[product[at]]).try_fold(factor, i64::checked_mul);
                let slot = match chosen.iter().map(|&at| product[at]).collect_vec() {
                    variables if variables.is_empty() => 0,
                    variables => 1 + self.0.insert_full(variables).0,
                };
                *sums.get_mut(slot).ok_or(Halt::Unsettled)? += i128::from(term.ok_or(TOO_LARGE)?);
            }
        }
        if sums.iter().any(|sum| !(0..=MAX_COEFFICIENT.into()).contains(sum)) {
            return Err(TOO_LARGE);
        }
        let count = Count(sums.map(|sum| sum as i64));
        if count.least() == 0 && count != Count::ZERO { Err(Halt::Unsettled) } else { Ok(count) }
    }

    /// Each product in the count, with its coefficient.
    pub fn terms(&self, count: Count) -> impl Iterator<Item = (&[ConstantId], i64)> {
        let terms = self.0.iter().map(Vec::as_slice).zip(count.0.into_iter().skip(1));
        terms.filter(|&(_, slope)| slope > 0)
    }
}

impl Count {
    pub const ZERO: Self = Self::of(0);
    pub const ONE: Self = Self::of(1);

    pub const fn of(copies: u32) -> Self {
        Self([copies as i64, 0, 0, 0])
    }

    /// Its value at the base of the region, where it is least.
    pub fn least(self) -> u64 {
        self.0[0] as u64
    }

    pub fn at_base(self) -> Self {
        Self([self.0[0], 0, 0, 0])
    }

    /// Its value, if that is the same throughout the region.
    pub fn fixed(self) -> Option<u64> {
        (self == self.at_base()).then(|| self.least())
    }

    /// `None` unless the difference is surely not negative.
    pub fn minus(self, other: Self) -> Option<Self> {
        let difference: [i64; 1 + SLOPES] = std::array::from_fn(|at| self.0[at] - other.0[at]);
        difference.iter().all(|&coefficient| coefficient >= 0).then_some(Self(difference))
    }

    /// Whether it is the larger throughout the region.
    pub fn exceeds(self, other: Self) -> bool {
        self.minus(other).is_some_and(|difference| difference.least() > 0)
    }

    /// `None` unless one factor is fixed and the product is of moderate size.
    pub fn times(self, other: Self) -> Option<Self> {
        let (Self(mut product), factor) = match self.fixed() {
            Some(factor) => (other, factor),
            None => (self, other.fixed()?),
        };
        for coefficient in &mut product {
            *coefficient = coefficient.checked_mul(factor as i64).filter(|&it| it <= MAX_COEFFICIENT)?;
        }
        Some(Self(product))
    }

    /// The fixed count that gives `self` when multiplied by `divisor`.
    pub fn over(self, divisor: Self) -> Option<Self> {
        let (dividend, by) = self.0.into_iter().zip(divisor.0).find(|&(_, by)| by > 0)?;
        let quotient = Self([dividend / by, 0, 0, 0]);
        (quotient.times(divisor)? == self).then_some(quotient)
    }
}

impl Add for Count {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] + other.0[at]))
    }
}

impl Hash for Count {
    /// Counts are hashed in the innermost loops, and nearly all differ in the constant term.
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0[0].hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Spec;

    fn read(times: &str, base: i64) -> Result<Count, Halt> {
        let spec = Spec::of(&format!("relation A(x); const k = 9; rule r: ({times}) * A(x) => empty;"));
        let region = Region { base: index_vec::index_vec![base], open: vec![0.into()], ranged: Vec::new() };
        Products::default().read(&spec.rules[0].taken[0].times, &region)
    }

    #[test]
    fn a_multiplicity_is_counted_from_the_base() {
        assert_eq!(read("2 * k - 1", 3), Ok(Count([5, 2, 0, 0])));
        assert_eq!(read("k * k", 3), Ok(Count([9, 6, 1, 0])));
        assert_eq!(read("k - k", 3), Ok(Count::ZERO));
        assert_eq!(read("k - 3", 3), Err(Halt::Unsettled));
    }

    #[test]
    fn an_order_that_changes_within_the_region_is_no_order() {
        let (open, four) = (read("k", 3).unwrap(), Count::of(4));
        assert_eq!((open.minus(four), four.minus(open)), (None, None));
        assert!(open.exceeds(Count::of(2)) && !open.exceeds(Count::of(3)));
    }
}

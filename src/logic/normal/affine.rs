//! Numbers that may depend, linearly, on the constants of a claim's `for`.

use crate::spec::Number;
use crate::task::Task;

/// One coefficient for each constant of the `for`, in order, and a constant part.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Affine {
    pub slopes: Vec<i128>,
    pub constant: i128,
}

impl Affine {
    pub fn zero(task: &Task) -> Self {
        Self { slopes: vec![0; task.ranges.len()], constant: 0 }
    }

    /// `None` if the number multiplies two constants of the `for`, or overflows.
    pub fn of(number: &Number, task: &Task) -> Option<Self> {
        let open: Vec<_> = task.ranges.iter().map(|range| range.constant).collect();
        let mut affine = Self::zero(task);
        for (product, factor) in number.polynomial(task.constants, &open)? {
            match product[..] {
                [] => affine.constant = factor.into(),
                [constant] => affine.slopes[open.iter().position(|&each| each == constant)?] = factor.into(),
                _ => return None,
            }
        }
        Some(affine)
    }

    /// Its value, if that is the same throughout the `for`.
    pub fn fixed(&self) -> Option<i128> {
        self.slopes.iter().all(|&slope| slope == 0).then_some(self.constant)
    }

    /// `self + times * other`, or `None` on overflow.
    pub fn plus(&self, times: i128, other: &Self) -> Option<Self> {
        let combine = |own: i128, others: i128| own.checked_add(others.checked_mul(times)?);
        let slopes = self.slopes.iter().zip(&other.slopes).map(|(&own, &others)| combine(own, others));
        Some(Self {
            slopes: slopes.collect::<Option<_>>()?,
            constant: combine(self.constant, other.constant)?,
        })
    }
}

//! The negation of a property, in miniscoped negation normal form ([`Nnf`]).
//!
//! A member breaks the property exactly if, for one of the [`Goal`]s, its marks can be put on nodes so
//! that its test holds.

mod affine;
mod given;
mod inner;
mod lower;
mod marks;
mod nnf;
mod show;

use crate::logic::Halt;
use crate::spec::{Comparison, Grammar, Property};
use crate::task::Task;
pub use affine::Affine;
pub use given::Given;
pub use inner::without_inner_comparisons;
pub use nnf::{Column, Count, Edge, Inequality, Nnf, Pattern, Var};
pub use show::{Term, Words, relation, sum};

/// One way to break the property.
#[derive(Clone, Debug)]
pub struct Goal {
    /// What the user calls each variable.
    pub names: index_vec::IndexVec<Var, String>,
    pub marks: Vec<Var>,
    pub test: Nnf,
    /// The counts that are left to integer reasoning. Only marks are free in them.
    pub tallies: Vec<Count>,
    /// Weighted sums of tallies: the coefficient of each.
    pub counters: Vec<Vec<Affine>>,
    /// What [`Nnf::Threshold`] refers to.
    pub thresholds: Vec<Threshold>,
}

/// `counter + offset` compared with zero.
#[derive(Clone, Debug)]
pub struct Threshold {
    pub counter: usize,
    pub offset: Affine,
    pub comparison: Comparison,
}

impl Goal {
    /// What these gains of the tallies add to each counter, or `None` on overflow.
    pub fn counted(&self, gains: &[u64]) -> Option<Vec<Affine>> {
        let zero = |like: &Affine| Affine { slopes: vec![0; like.slopes.len()], constant: 0 };
        let sum = |weights: &Vec<Affine>| {
            weights.iter().zip(gains).try_fold(zero(&self.thresholds[0].offset), |sum, (weight, &gain)| {
                sum.plus(gain.into(), weight)
            })
        };
        self.counters.iter().map(sum).collect()
    }
}

/// Which comparisons become counters. The others are counted inside the finite summaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Counting {
    /// Every one in which only marks are free.
    Symbolic,
    /// Only those of them that mention a constant of the `for`.
    Explicit,
}

/// The negated property as a disjunction.
pub struct Negation {
    pub cases: Vec<Nnf>,
    names: index_vec::IndexVec<Var, String>,
}

impl Negation {
    pub fn of(task: &Task, grammar: &Grammar, property: &Property) -> Result<Self, Halt> {
        let (test, names) = lower::lower(task, grammar, property)?;
        let cases = match test.negated() {
            Nnf::Or(cases) => cases,
            only => vec![only],
        };
        Ok(Self { cases, names })
    }
}

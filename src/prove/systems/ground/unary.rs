//! Small numbers in order encoding.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::smt::{FALSE, TRUE, Term, Terms};

/// That the number is at least 1, at least 2, and so on. Beyond the last, it is not.
pub type Unary = SmallVec<[Term; 2]>;

pub fn at_least(number: &[Term], least: usize) -> Term {
    if least == 0 { TRUE } else { number.get(least - 1).copied().unwrap_or(FALSE) }
}

fn trimmed(mut number: Unary) -> Unary {
    while number.last() == Some(&FALSE) {
        number.pop();
    }
    number
}

/// It stops at `most`.
pub fn sum(terms: &mut Terms, left: &[Term], right: &[Term], most: usize) -> Unary {
    let digits = (1..=most.min(left.len() + right.len())).map(|least| {
        let shares = least.saturating_sub(left.len())..=least.min(right.len());
        let ways =
            shares.map(|own| terms.all([at_least(right, own), at_least(left, least - own)])).collect_vec();
        terms.any(ways)
    });
    trimmed(digits.collect())
}

pub fn difference(terms: &mut Terms, left: &[Term], right: &[Term]) -> Unary {
    let digits = (1..=left.len()).map(|least| {
        let needs = (0..=right.len())
            .map(|taken| terms.implies(at_least(right, taken), at_least(left, least + taken)));
        let needs = needs.collect_vec();
        terms.all(needs)
    });
    trimmed(digits.collect())
}

pub fn greater(terms: &mut Terms, left: &[Term], right: &[Term]) -> Unary {
    (1..=left.len().max(right.len()))
        .map(|least| terms.any([at_least(left, least), at_least(right, least)]))
        .collect()
}

/// The number if the condition holds, and otherwise zero.
pub fn when(terms: &mut Terms, condition: Term, number: &[Term]) -> Unary {
    trimmed(number.iter().map(|&digit| terms.all([condition, digit])).collect())
}

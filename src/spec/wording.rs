//! How the violations of a property are put to the user.

use super::Severity;

/// Variables are given by their place among those of the property's leading `forall`s.
#[derive(Clone, Debug)]
pub struct Wording {
    pub severity: Severity,
    /// Violations that agree on this variable have one cause.
    pub per: usize,
    pub message: Vec<Piece>,
    pub fix: Vec<Piece>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Words(String),
    /// `{x}`, or `{x/1000}` for three decimals.
    Value {
        variable: usize,
        decimals: u32,
    },
    /// `{(q - p)/1000}`
    Sum(Sum, u32),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub constant: i128,
    /// Each a factor and a variable.
    pub terms: Vec<(i64, usize)>,
}

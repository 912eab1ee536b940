//! Patterns, kept for the `.arch` files that use them. Within a spec they are expanded already.

use super::{ConstantId, Repeated};

#[derive(Debug)]
pub struct Pattern {
    pub name: String,
    pub parameters: Vec<String>,
    pub terms: Vec<Repeated<PatternTerm>>,
}

#[derive(Debug)]
pub struct PatternTerm {
    /// Of a relation or another pattern.
    pub name: String,
    pub arguments: Vec<PatternArgument>,
}

#[derive(Debug)]
pub enum PatternArgument {
    Parameter(usize),
    Int(i64),
    Constant(ConstantId),
    Quoted(String),
    /// A wildcard, or a name of the pattern's own.
    Unnamed,
}

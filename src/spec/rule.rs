//! Rewrite rules: `[context] taken => given when guard`.

use super::{Atom, Formula, Repeated, VariableId, Variables};
use crate::text::Span;

/// No argument of its terms is `Any` or `Node`: a `_` on the left is a variable of its own.
#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    /// The first `matched` occur on the left. The rest occur only in `given` and are fresh nodes.
    pub variables: Variables,
    pub matched: usize,
    pub context: Vec<Repeated<Atom>>,
    pub taken: Vec<Repeated<Atom>>,
    pub given: Vec<Repeated<Atom>>,
    pub guard: Option<Guard>,
    pub span: Span,
}

/// What a match must satisfy. It speaks of the architecture with the taken facts gone and nothing yet given.
#[derive(Clone, Debug)]
pub struct Guard {
    /// The rule's variables, and then the formula's own.
    pub variables: Variables,
    pub formula: Formula,
    /// The rule's variables that it mentions. All are on the left.
    pub uses: Vec<VariableId>,
}

impl Rule {
    pub fn terms(&self) -> impl Iterator<Item = &Repeated<Atom>> {
        self.context.iter().chain(&self.taken).chain(&self.given)
    }
}

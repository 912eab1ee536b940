//! Rewrite rules: `[context] taken => given`.

use super::{Atom, Repeated, Variables};
use crate::text::Span;

/// No argument of its terms is `Any` or `Node`: a `_` on the left is a variable of its own.
#[derive(Debug)]
pub struct Rule {
    pub name: String,
    /// The first `matched` occur on the left. The rest occur only in `given` and are fresh nodes.
    pub variables: Variables,
    pub matched: usize,
    pub context: Vec<Repeated<Atom>>,
    pub taken: Vec<Repeated<Atom>>,
    pub given: Vec<Repeated<Atom>>,
    pub span: Span,
}

impl Rule {
    pub fn terms(&self) -> impl Iterator<Item = &Repeated<Atom>> {
        self.context.iter().chain(&self.taken).chain(&self.given)
    }
}

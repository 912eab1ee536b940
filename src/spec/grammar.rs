//! Hyperedge-replacement grammars, and styles made of them.

use index_vec::IndexVec;

use super::{Atom, GrammarId, NonterminalId, ProductionId, RelationId, Repeated, VariableId, Variables};
use crate::text::Span;

#[derive(Debug)]
pub struct Style {
    pub name: String,
    pub views: Vec<GrammarId>,
}

#[derive(Debug)]
pub struct Grammar {
    pub name: String,
    /// Takes no arguments.
    pub start: NonterminalId,
    pub nonterminals: IndexVec<NonterminalId, Nonterminal>,
    pub productions: IndexVec<ProductionId, Production>,
    /// The relations that some production mentions, in order.
    pub terminals: Vec<RelationId>,
}

#[derive(Debug)]
pub struct Nonterminal {
    pub name: String,
    /// As its first production names them.
    pub parameters: Vec<String>,
    pub productions: Vec<ProductionId>,
}

#[derive(Debug)]
pub struct Production {
    pub label: String,
    pub head: NonterminalId,
    /// All are nodes: first the head's parameters, which are distinct variables, then the fresh nodes.
    pub variables: Variables,
    /// No argument is `Any` or `Node`.
    pub facts: Vec<Repeated<Atom>>,
    pub calls: Vec<Repeated<Call>>,
    pub span: Span,
}

/// A nonterminal on a right side. Its arguments may coincide.
#[derive(Clone, Debug)]
pub struct Call {
    pub nonterminal: NonterminalId,
    pub arguments: Vec<VariableId>,
    pub span: Span,
}

impl Nonterminal {
    pub fn arity(&self) -> usize {
        self.parameters.len()
    }
}

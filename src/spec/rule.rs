//! Rewrite rules: `[context] taken => given when guard`.

use super::{Argument, Atom, Formula, Number, RelationId, Repeated, VariableId, Variables};
use crate::text::Span;

/// No argument of its terms is `Any` or `Node`: a `_` on the left is a variable of its own.
#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    /// The first `matched` occur on the left. The rest occur only in `given` and are fresh nodes, or `calculated`.
    pub variables: Variables,
    pub matched: usize,
    pub context: Vec<Repeated<Atom>>,
    pub taken: Vec<Repeated<Atom>>,
    pub given: Vec<Repeated<Atom>>,
    pub bulk_taken: Vec<Bulk>,
    pub bulk_given: Vec<Bulk>,
    /// The variables that stand for an expression in a given term. It is linear in the matched ones, with no count.
    pub calculated: Vec<(VariableId, Number)>,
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

/// `R{row for x, y: f}`: the rows at all values of `bound` that satisfy the formula before the step.
#[derive(Clone, Debug)]
pub struct Bulk {
    pub relation: RelationId,
    pub row: Vec<Cell>,
    /// The rule's variables, and then its own.
    pub variables: Variables,
    pub bound: Vec<VariableId>,
    /// It mentions no fresh node.
    pub formula: Formula,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Cell {
    /// Neither `Any` nor `Node`.
    Plain(Argument),
    /// It has no count.
    Calculated(Number),
}

impl Bulk {
    /// The variables of its row and its formula, in order and without repeats.
    pub fn mentioned(&self) -> Vec<VariableId> {
        let mut found = self.formula.mentioned();
        found.extend(self.row.iter().flat_map(Cell::variables));
        found.sort();
        found.dedup();
        found
    }
}

impl Cell {
    pub fn variables(&self) -> Vec<VariableId> {
        match self {
            Self::Plain(argument) => argument.variable().into_iter().collect(),
            Self::Calculated(number) => number.variables(),
        }
    }
}

impl Rule {
    /// One of the relations whose facts it does not spell out, and with what it changes them.
    pub fn open_change(&self, relations: &[RelationId]) -> Option<(RelationId, &'static str)> {
        let is_calculated =
            |argument: &Argument| self.calculated.iter().any(|it| argument.variable() == Some(it.0));
        let calculated =
            self.given.iter().map(|it| &it.term).filter(|it| it.arguments.iter().any(is_calculated));
        (self.bulk_terms().map(|bulk| (bulk.relation, "a bulk term")))
            .chain(calculated.map(|atom| (atom.relation, "a calculated value")))
            .find(|(relation, _)| relations.contains(relation))
    }

    pub fn bulk_terms(&self) -> impl Iterator<Item = &Bulk> {
        self.bulk_taken.iter().chain(&self.bulk_given)
    }

    /// Its guard, and those of its bulk terms.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.guard.iter().map(|guard| &guard.formula).chain(self.bulk_terms().map(|bulk| &bulk.formula))
    }

    /// The matched variables that the guard, a bulk term or a calculation uses.
    pub fn consulted(&self) -> Vec<VariableId> {
        let guarded = self.guard.iter().flat_map(|guard| guard.uses.iter().copied());
        let calculated = self.calculated.iter().flat_map(|(_, number)| number.variables());
        let all = guarded.chain(self.bulk_terms().flat_map(Bulk::mentioned)).chain(calculated);
        all.filter(|variable| variable.index() < self.matched).collect()
    }

    /// The variables that stand for new nodes.
    pub fn fresh(&self) -> impl Iterator<Item = VariableId> {
        let made = self.variables.indices().skip(self.matched);
        made.filter(|&variable| self.calculated.iter().all(|(other, _)| *other != variable))
    }

    /// The ordinary terms.
    pub fn terms(&self) -> impl Iterator<Item = &Repeated<Atom>> {
        self.context.iter().chain(&self.taken).chain(&self.given)
    }
}

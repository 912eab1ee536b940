//! The tree that the parser builds.

use std::sync::Arc;

use crate::text::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub enum Item {
    Use { path: String, span: Span },
    Constant { name: Name, value: i64 },
    Relations(Vec<Relation>),
    Pattern(Pattern),
    Grammar(Grammar),
    Style { name: Name, views: Vec<Name> },
    Define(Define),
    Property { name: Name, formula: Expression, wording: Option<Wording> },
    Rule(Rule),
    Architecture { name: Name, terms: Vec<Term> },
    System(System),
    Claim(Claim),
    Drawing(Drawing),
}

/// `draw A, B as LOOK via RELATION`
#[derive(Debug)]
pub struct Drawing {
    pub relations: Vec<Name>,
    pub look: Name,
    pub via: Option<Name>,
}

/// What a column holds, and what a variable ranges over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Node,
    Int,
    Text,
}

#[derive(Debug)]
pub struct Relation {
    pub name: Name,
    pub columns: Vec<(Name, Sort)>,
    pub is_set: bool,
}

#[derive(Debug)]
pub struct System {
    pub name: Name,
    pub start: Vec<Name>,
    pub assumed: Vec<Name>,
    pub rules: Vec<Name>,
}

#[derive(Debug)]
pub struct Pattern {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub terms: Vec<Term>,
}

#[derive(Debug)]
pub struct Grammar {
    pub name: Name,
    pub start: Name,
    pub productions: Vec<Production>,
}

#[derive(Debug)]
pub struct Production {
    pub label: Name,
    pub head: Name,
    pub parameters: Vec<Name>,
    pub terms: Vec<Term>,
}

#[derive(Debug)]
pub struct Define {
    pub name: Name,
    pub parameters: Vec<Name>,
    /// Of each parameter, where it is stated.
    pub sorts: Vec<Option<Sort>>,
    pub formula: Expression,
}

/// `error per x "..." fix "..."`, after a property's formula.
#[derive(Debug)]
pub struct Wording {
    pub severity: Severity,
    pub per: Option<Name>,
    pub message: Phrase,
    pub fix: Option<Phrase>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// Strings that follow each other, joined by spaces.
#[derive(Debug)]
pub struct Phrase {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Rule {
    pub name: Name,
    pub context: Vec<Term>,
    pub taken: Vec<Term>,
    pub given: Vec<Term>,
    pub guard: Option<Expression>,
}

/// `2 * R{a, b}` is two of these.
#[derive(Debug)]
pub struct Term {
    /// The rows of `n * R{a, b}` share it.
    pub times: Option<Arc<Expression>>,
    pub atom: Atom,
    /// The variables and the formula of `R{row for x, y: f}`.
    pub bulk: Option<(Vec<Name>, Expression)>,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub name: Name,
    pub arguments: Vec<Expression>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Claim {
    pub subject: Name,
    pub verb: Verb,
    pub objects: Vec<Name>,
    /// The lemmas after `using`.
    pub using: Vec<Name>,
    /// Each constant of the `for`, with its least value.
    pub ranges: Vec<(Name, i64)>,
    pub expectation: Expectation,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Satisfies,
    In,
    Preserves,
    /// It has no subject of its own: the objects are all the names.
    Consistent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    Proved,
    Refuted,
    Vacuous,
}

/// A formula, number or value. A bracket can open any of them, so the parser does not tell them apart.
#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Name(String),
    Int(i64),
    Text(String),
    Wildcard,
    Atom(Atom),
    CountFacts(Atom),
    CountNodes(Name, Box<Expression>),
    Forall(Vec<Name>, Box<Expression>),
    Exists(Vec<Name>, Box<Expression>),
    Not(Box<Expression>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Implies(Box<Expression>, Box<Expression>),
    Iff(Box<Expression>, Box<Expression>),
    Compare(Box<Expression>, Comparison, Box<Expression>),
    Negative(Box<Expression>),
    /// A subtracted operand is `Negative`.
    Sum(Vec<Expression>),
    Product(Box<Expression>, Box<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// Whether it holds of a left side that is ordered so against the right.
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    /// Holds exactly where this one does not.
    pub fn opposite(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Greater => Self::AtMost,
            Self::AtLeast => Self::Less,
        }
    }

    /// For the two sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
        }
    }

    pub fn sign(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}

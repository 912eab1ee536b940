//! An FSP file as it was written.

use crate::text::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub enum Definition {
    Constant(Name, Expression),
    Range(Name, Expression, Expression),
    Set(Name, Set),
    Process(Process),
    Progress(Progress),
    /// Or why it could not be read.
    Fluent(Name, Result<Fluent, Diagnostic>),
}

impl Definition {
    pub fn name(&self) -> &Name {
        match self {
            Self::Constant(name, _)
            | Self::Range(name, ..)
            | Self::Set(name, _)
            | Self::Process(Process { name, .. })
            | Self::Progress(Progress { name, .. })
            | Self::Fluent(name, _) => name,
        }
    }
}

/// `fluent NAME[indices] = <initiating, terminating> initially value`
#[derive(Debug)]
pub struct Fluent {
    pub indices: Labels,
    pub initiating: Labels,
    pub terminating: Labels,
    pub initially: Option<Expression>,
}

/// `assert`, `constraint` or `ltl_property`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Assertion,
    Constraint,
    Property,
}

/// `formula + extension`
#[derive(Debug)]
pub struct Temporal {
    pub formula: Formula,
    pub extension: Option<Set>,
}

#[derive(Debug)]
pub enum Formula {
    Actions(Labels),
    /// A fluent with its indices, or an assertion.
    Named(Name, Labels),
    /// An assertion with arguments.
    Instance(Reference),
    Rigid(Expression),
    Unary(Prefix, Box<Formula>),
    Binary(Connective, Box<Formula>, Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Quantified {
        is_universal: bool,
        ranges: Labels,
        body: Box<Formula>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Prefix {
    Not,
    Next,
    Always,
    Eventually,
}

#[derive(Clone, Copy, Debug)]
pub enum Connective {
    Until,
    WeakUntil,
    Implies,
    Equivalent,
}

/// `progress NAME[indices] = if premise then actions`
#[derive(Debug)]
pub struct Progress {
    pub name: Name,
    pub indices: Labels,
    pub premise: Option<Labels>,
    pub actions: Labels,
}

#[derive(Debug)]
pub struct Process {
    pub name: Name,
    pub parameters: Vec<(Name, Expression)>,
    pub modifiers: Modifiers,
    pub body: Body,
    pub hiding: Option<Hiding>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub property: bool,
    pub minimal: bool,
    pub deterministic: bool,
    pub compose: bool,
}

#[derive(Debug)]
pub enum Body {
    Primitive(Primitive),
    Composite {
        composition: Composition,
        priority: Option<Priority>,
    },
    /// The path of a `.aut` file.
    Imported(Name),
    /// Or why it could not be read.
    Formula(Role, Result<Temporal, Diagnostic>),
}

#[derive(Debug)]
pub struct Primitive {
    /// The first has the name of the process.
    pub locals: Vec<LocalDefinition>,
    pub extension: Option<Set>,
    pub relabels: Vec<Relabel>,
}

#[derive(Debug)]
pub struct LocalDefinition {
    pub name: Name,
    pub indices: Labels,
    pub behaviour: Behaviour,
}

#[derive(Debug)]
pub enum Behaviour {
    Stop,
    End,
    Error,
    Local {
        name: Name,
        indices: Vec<Expression>,
    },
    /// `P; Q; then`
    Sequence {
        first: Vec<Reference>,
        then: Box<Behaviour>,
    },
    If {
        condition: Expression,
        then: Box<Behaviour>,
        otherwise: Box<Behaviour>,
    },
    Choice(Vec<Branch>),
}

/// `when guard a -> b -> then`
#[derive(Debug)]
pub struct Branch {
    pub guard: Option<Expression>,
    pub actions: Vec<Labels>,
    pub then: Behaviour,
}

#[derive(Debug)]
pub struct Reference {
    pub name: Name,
    /// None are written for the default values.
    pub arguments: Vec<Expression>,
}

#[derive(Debug)]
pub enum Composition {
    Process(Reference),
    Parallel(Vec<Composition>),
    If {
        condition: Expression,
        then: Box<Composition>,
        otherwise: Box<Composition>,
    },
    Forall(Labels, Box<Composition>),
    /// `a:P`
    Labelled(Labels, Box<Composition>),
    /// `{a, b}::P`
    Shared(Labels, Box<Composition>),
    Relabelled(Vec<Relabel>, Box<Composition>),
}

#[derive(Debug)]
pub enum Relabel {
    Pair { new: Labels, old: Labels },
    Forall(Labels, Vec<Relabel>),
}

/// `\set`, or the interface `@set`.
#[derive(Debug)]
pub struct Hiding {
    pub is_interface: bool,
    pub set: Set,
}

/// `<<set` or `>>set`
#[derive(Debug)]
pub struct Priority {
    pub is_high: bool,
    pub set: Set,
}

/// Stands for every label made of one choice from each part.
#[derive(Debug)]
pub struct Labels {
    pub parts: Vec<Part>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Part {
    Word(String),
    /// `[expression]`, where a lone name may also be that of a range or a set.
    Index(Expression),
    Each {
        variable: Option<Name>,
        domain: Domain,
    },
}

#[derive(Debug)]
pub enum Domain {
    Between(Expression, Expression),
    /// A range or a set.
    Named(Name),
    Set(Set),
}

#[derive(Debug)]
pub enum Set {
    Named(Name),
    Listed(Vec<Labels>),
    Difference(Box<Set>, Box<Set>),
}

#[derive(Debug)]
pub struct Expression {
    pub kind: Box<ExpressionKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Int(i64),
    Variable(String),
    /// A constant or a parameter.
    Constant(String),
    /// `'label`
    Label(Labels),
    /// `#labels`
    Count(Labels),
    /// `@(labels, position)`
    Select(Labels, Expression),
    Negate(Expression),
    Not(Expression),
    Binary(Operator, Expression, Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

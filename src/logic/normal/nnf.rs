//! Formulas without defines, `forall` or typed variables, with negation pushed inwards and each
//! quantifier around as little as possible.

use crate::logic::normal::Affine;
use crate::logic::normal::Given;
use crate::spec::{Comparison, RelationId};

index_vec::define_index_type! {
    /// Stands for a node, or for a set of nodes. No variable is bound again within its own scope.
    pub struct Var = u32;
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Nnf {
    Bool(bool),
    Fact(Pattern),
    /// The node is in some fact.
    Occurs(Var),
    Same(Var, Var),
    /// The node, second, is in the set.
    Member(Var, Var),
    /// Zero or more facts that fit one of the `edges`, each from its `From` to its `To` column.
    Reach {
        edges: Vec<Edge>,
        from: Var,
        to: Var,
    },
    Compare(Inequality),
    /// A comparison that is left to integer reasoning, by its index in the goal.
    Threshold(usize),
    Not(Box<Nnf>),
    And(Vec<Nnf>),
    Or(Vec<Nnf>),
    Iff(Box<Nnf>, Box<Nnf>),
    Exists(Var, Box<Nnf>),
    ExistsSet(Var, Box<Nnf>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub relation: RelationId,
    pub columns: Vec<Column>,
}

/// The facts that are a step of a `reach`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub pattern: Pattern,
    /// Each is a column, and a node that it does not have.
    pub apart: Vec<(usize, Var)>,
}

impl Edge {
    /// The nodes that the step's parameters stand for.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.pattern.vars().chain(self.apart.iter().map(|&(_, var)| var))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    Var(Var),
    Any,
    Literal(Given),
    From,
    To,
}

/// The weighted counts plus the offset, compared with zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inequality {
    pub terms: Vec<(Affine, Count)>,
    pub offset: Affine,
    pub comparison: Comparison,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    Facts(Pattern),
    Nodes(Var, Nnf),
}

impl Nnf {
    pub fn negated(self) -> Self {
        match self {
            Self::Bool(value) => Self::Bool(!value),
            Self::Not(inner) => *inner,
            Self::And(parts) => Self::Or(parts.into_iter().map(Self::negated).collect()),
            Self::Or(parts) => Self::And(parts.into_iter().map(Self::negated).collect()),
            Self::Iff(left, right) => Self::Iff(left, Box::new(right.negated())),
            Self::Compare(inequality) => {
                Self::Compare(Inequality { comparison: inequality.comparison.opposite(), ..inequality })
            }
            other => Self::Not(Box::new(other)),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts, false)
    }

    fn connected(parts: impl IntoIterator<Item = Self>, is_and: bool) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Bool(value) if value == is_and => {}
                Self::Bool(_) => return part,
                Self::And(inner) if is_and => flat.extend(inner),
                Self::Or(inner) if !is_and => flat.extend(inner),
                _ => flat.push(part),
            }
        }
        match flat.len() {
            0 => Self::Bool(is_and),
            1 => flat.remove(0),
            _ if is_and => Self::And(flat),
            _ => Self::Or(flat),
        }
    }

    /// The quantifier always stays, even over `true`, because a member may have no nodes.
    pub fn exists(var: Var, body: Self) -> Self {
        match body {
            Self::Bool(false) => body,
            Self::Or(parts) => Self::any(parts.into_iter().map(|part| Self::exists(var, part))),
            Self::And(parts) if parts.iter().any(|part| !part.mentions(var)) => {
                let (inside, outside): (Vec<_>, Vec<_>) =
                    parts.into_iter().partition(|part| part.mentions(var));
                Self::all(outside.into_iter().chain([Self::exists(var, Self::all(inside))]))
            }
            Self::Bool(true) | Self::And(_) => Self::Exists(var, Box::new(body)),
            _ if body.mentions(var) => Self::Exists(var, Box::new(body)),
            _ => Self::all([body, Self::exists(var, Self::Bool(true))]),
        }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.contains(&|test| test.own_vars().contains(&var))
    }

    /// Whether this test or one within it is `wanted`.
    pub fn contains(&self, wanted: &impl Fn(&Self) -> bool) -> bool {
        wanted(self) || self.parts().into_iter().any(|part| part.contains(wanted))
    }

    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Not(inner) | Self::Exists(_, inner) | Self::ExistsSet(_, inner) => vec![inner],
            Self::And(parts) | Self::Or(parts) => parts.iter().collect(),
            Self::Iff(left, right) => vec![left, right],
            Self::Compare(inequality) => (inequality.terms.iter())
                .filter_map(|(_, count)| if let Count::Nodes(_, body) = count { Some(body) } else { None })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The variables that it uses itself, not those of its parts.
    pub fn own_vars(&self) -> Vec<Var> {
        match self {
            Self::Fact(pattern) => pattern.vars().collect(),
            Self::Occurs(var) => vec![*var],
            Self::Same(a, b) | Self::Member(a, b) => vec![*a, *b],
            Self::Reach { edges, from, to } => {
                edges.iter().flat_map(Edge::vars).chain([*from, *to]).collect()
            }
            Self::Compare(inequality) => (inequality.terms.iter())
                .filter_map(
                    |(_, count)| if let Count::Facts(pattern) = count { Some(pattern.vars()) } else { None },
                )
                .flatten()
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl Pattern {
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.columns.iter().filter_map(|column| if let Column::Var(var) = column { Some(*var) } else { None })
    }
}

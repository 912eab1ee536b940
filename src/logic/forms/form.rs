//! Sentential forms: multisets of edges, each a fact or a stand-in for any graph that its symbol derives.

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Halt;
use super::count::Count;
use crate::graph::canonical;

index_vec::define_index_type! {
    /// A terminal, a nonterminal or a segment of a [`System`](super::system::System).
    pub struct Symbol = u32;
}

impl Serialize for Symbol {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.raw().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Symbol {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u32::deserialize(deserializer).map(Self::from_raw_unchecked)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    /// Nodes with different numbers are different nodes.
    Node(u32),
    /// Likewise for literals.
    Literal(u32),
    /// A variable of the rule that has no value yet.
    Variable(u32),
    /// A node that the rule makes.
    Fresh(u32),
}

pub type Terms = SmallVec<[Term; 3]>;

/// `count` copies. Each copy of a nonterminal has a derivation and inner nodes of its own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "PlainEdge", into = "PlainEdge")]
pub struct Edge {
    pub symbol: Symbol,
    pub arguments: Terms,
    pub count: Count,
}

type PlainEdge = (Symbol, Vec<Term>, Count);

impl From<PlainEdge> for Edge {
    fn from((symbol, arguments, count): PlainEdge) -> Self {
        Self { symbol, arguments: arguments.into(), count }
    }
}

impl From<Edge> for PlainEdge {
    fn from(edge: Edge) -> Self {
        (edge.symbol, edge.arguments.into_vec(), edge.count)
    }
}

/// It is [`tidy`] wherever forms are compared.
pub type Form = Vec<Edge>;

/// Says that `head` derives every graph of `body`. A node of `body` that `head` lacks is *local*.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Entailment {
    pub head: Edge,
    pub body: Form,
}

impl Term {
    pub fn node(self) -> Option<usize> {
        match self {
            Self::Node(node) => Some(node as usize),
            _ => None,
        }
    }

    /// `None` for a literal.
    pub fn number(self) -> Option<u32> {
        match self {
            Self::Node(number) | Self::Variable(number) | Self::Fresh(number) => Some(number),
            Self::Literal(_) => None,
        }
    }

    fn numbered(self, number: u32) -> Self {
        match self {
            Self::Node(_) => Self::Node(number),
            Self::Variable(_) => Self::Variable(number),
            Self::Fresh(_) => Self::Fresh(number),
            Self::Literal(_) => self,
        }
    }
}

impl Edge {
    pub fn one(symbol: Symbol, arguments: impl IntoIterator<Item = Term>) -> Self {
        Self { symbol, arguments: arguments.into_iter().collect(), count: Count::ONE }
    }

    pub fn with_count(&self, count: Count) -> Self {
        Self { count, ..self.clone() }
    }

    pub fn map(&self, change: impl FnMut(Term) -> Term) -> Self {
        Self { arguments: self.arguments.iter().copied().map(change).collect(), ..*self }
    }

    /// Whether the two differ at most in their counts.
    pub fn is_like(&self, other: &Self) -> bool {
        self.symbol == other.symbol && self.arguments == other.arguments
    }
}

/// Sorts the edges, adds up like ones and drops those of count zero.
pub fn tidy(mut form: Form) -> Form {
    form.retain(|edge| edge.count != Count::ZERO);
    form.sort_unstable();
    form.dedup_by(|edge, kept| {
        let is_like = edge.is_like(kept);
        if is_like {
            kept.count = kept.count + edge.count;
        }
        is_like
    });
    form
}

pub fn terms<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> impl Iterator<Item = Term> {
    edges.into_iter().flat_map(|edge| &edge.arguments).copied()
}

pub fn is_variable(term: &Term) -> bool {
    matches!(term, Term::Variable(_))
}

/// The values that make `term` the fact.
pub fn unifier(term: &Edge, fact: &Edge) -> Option<Vec<(Term, Term)>> {
    let pairs = term.arguments.iter().copied().zip(fact.arguments.iter().copied());
    let agrees = |(wanted, found): (Term, Term)| match is_variable(&wanted) {
        true => pairs.clone().all(|(other, value)| other != wanted || value == found),
        false => wanted == found,
    };
    (term.symbol == fact.symbol && pairs.clone().all(agrees))
        .then(|| pairs.filter(|(wanted, _)| is_variable(wanted)).collect())
}

/// A number above those of all nodes and variables of the edges.
pub fn unused<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> u32 {
    terms(edges).filter_map(Term::number).max().map_or(0, |last| last + 1)
}

/// The form with `copies` fewer of the edge at `at`.
pub fn without(form: &[Edge], at: usize, copies: Count) -> Result<Form, Halt> {
    let mut rest = form.to_vec();
    rest[at].count = rest[at].count.minus(copies).ok_or(Halt::Unsettled)?;
    Ok(rest)
}

/// Tidies forms that share their nodes, and renumbers them so that isomorphic ones become equal.
///
/// No two of their nodes and variables may have one number.
pub fn canonical<const N: usize>(forms: [Form; N]) -> [Form; N] {
    let forms = forms.map(tidy);
    let edges =
        || forms.iter().enumerate().flat_map(|(part, form)| form.iter().map(move |edge| (part, edge)));
    let kinds = edges().map(|(part, edge)| (part, edge.map(|term| term.numbered(0)))).collect_vec();
    let distinct = kinds.iter().sorted_unstable().dedup().collect_vec();
    let plain = edges().zip(&kinds).map(|((_, edge), kind)| canonical::Edge {
        label: distinct.partition_point(|&other| other < kind) as u32,
        nodes: edge.arguments.iter().filter_map(|term| term.number()).collect(),
    });
    let mut renumbered = vec![0; unused(forms.iter().flatten()) as usize];
    for (old, new) in canonical::canonicalise(&mut plain.collect_vec(), &[]).into_iter().zip(0..) {
        renumbered[old as usize] = new;
    }
    let rename = |term: Term| term.number().map_or(term, |old| term.numbered(renumbered[old as usize]));
    forms.map(|form| tidy(form.iter().map(|edge| edge.map(rename)).collect()))
}

impl Entailment {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        std::iter::once(&self.head).chain(&self.body)
    }

    /// With repeats.
    pub fn locals(&self) -> impl Iterator<Item = usize> {
        terms(&self.body).filter(|term| !self.head.arguments.contains(term)).filter_map(Term::node)
    }

    /// The body for one copy of `edge`, with local nodes numbered from `first_new`. The head's nodes must differ.
    pub fn body_at(&self, edge: &Edge, first_new: u32) -> Form {
        let place = |term| match (term, self.head.arguments.iter().position(|&port| port == term)) {
            (_, Some(port)) => edge.arguments[port],
            (Term::Node(local), None) => Term::Node(first_new + local),
            _ => term,
        };
        self.body.iter().map(|part| part.map(place)).collect()
    }

    /// The body after `times` uses in a row, if the law has its own head in its body and no local node.
    pub fn iterated(&self, times: Count) -> Option<Form> {
        let again = self.body.iter().position(|edge| *edge == self.head)?;
        if self.locals().next().is_some() {
            return None;
        }
        let counts = self.body.iter().enumerate().map(|(at, edge)| {
            Some(if at == again { edge.clone() } else { edge.with_count(edge.count.times(times)?) })
        });
        counts.collect()
    }

    pub fn canonical(&self) -> Self {
        let [mut head, body] = canonical([vec![self.head.clone()], self.body.clone()]);
        Self { head: head.remove(0), body }
    }
}

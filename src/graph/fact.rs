//! A fact spelt out, to be shown to the user.

use std::cmp::Ordering;
use std::fmt;

use itertools::Itertools;
use serde::Serialize;
use serde::ser::SerializeSeq;

use super::{Datum, Graph, Value};
use crate::spec::{RelationId, Spec};
use crate::syntax::{node_name, quoted};

/// Displays as `.arch` text, and is `["relation", argument, ...]` in JSON.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fact {
    /// Its name.
    pub relation: String,
    /// One for each column.
    pub arguments: Vec<Literal>,
}

/// A value in a fact. Names sort as people count: `t2` before `t10`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum Literal {
    /// By its name.
    Node(String),
    /// Of an `int` column.
    Int(i64),
    /// Of a `text` column.
    Text(String),
}

impl Graph {
    pub fn literal(&self, value: Value) -> Literal {
        match self.values.datum(value) {
            Datum::Node(name) => Literal::Node(name.into()),
            Datum::Int(number) => Literal::Int(number),
            Datum::Text(text) => Literal::Text(text.into()),
        }
    }

    /// As their literals compare. Nodes without names are in order of making.
    pub fn compare(&self, left: Value, right: Value) -> Ordering {
        sort_key(self.values.datum(left)).cmp(&sort_key(self.values.datum(right))).then(left.cmp(&right))
    }

    /// The spec declares its relation.
    pub fn add_fact(&mut self, spec: &Spec, fact: &Fact) {
        let relation = spec.relations.position(|it| it.name == fact.relation).expect("it is declared");
        let row: Vec<_> =
            fact.arguments.iter().map(|argument| self.values.intern(argument.datum())).collect();
        self.add(relation, &row);
    }

    pub fn fact(&self, spec: &Spec, relation: RelationId, row: &[Value]) -> Fact {
        Fact {
            relation: spec.relations[relation].name.clone(),
            arguments: row.iter().map(|&value| self.literal(value)).collect(),
        }
    }

    /// Its nodes must have names.
    pub fn sorted_facts(&self, spec: &Spec) -> Vec<Fact> {
        self.facts().map(|(relation, row)| self.fact(spec, relation, row)).sorted().collect()
    }
}

impl Literal {
    pub(crate) fn datum(&self) -> Datum<'_> {
        match self {
            Self::Node(name) => Datum::Node(name),
            Self::Int(number) => Datum::Int(*number),
            Self::Text(text) => Datum::Text(text),
        }
    }
}

fn sort_key(datum: Datum<'_>) -> (u8, i64, &str, usize, &str) {
    let (sort, text) = match datum {
        Datum::Node(name) => (0, name),
        Datum::Int(number) => return (1, number, "", 0, ""),
        Datum::Text(text) => (2, text),
    };
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
    (sort, 0, stem, text.len(), text)
}

impl Ord for Literal {
    fn cmp(&self, other: &Self) -> Ordering {
        sort_key(self.datum()).cmp(&sort_key(other.datum()))
    }
}

impl PartialOrd for Literal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Node(name) => f.write_str(&node_name(name)),
            Self::Int(number) => write!(f, "{number}"),
            Self::Text(text) => f.write_str(&quoted(text)),
        }
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}({})", self.relation, self.arguments.iter().format(", "))
    }
}

impl Serialize for Fact {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut row = serializer.serialize_seq(Some(1 + self.arguments.len()))?;
        row.serialize_element(&self.relation)?;
        self.arguments.iter().try_for_each(|argument| row.serialize_element(argument))?;
        row.end()
    }
}

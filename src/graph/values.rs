//! Interns the nodes, numbers and texts of one graph as dense ids.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use index_vec::IndexVec;
use rustc_hash::FxBuildHasher;

use crate::spec::Sort;

index_vec::define_index_type! {
    /// Equal values of one graph have equal ids.
    pub struct Value = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datum<'a> {
    /// A [`fresh`](Values::fresh) node has the empty name.
    Node(&'a str),
    Int(i64),
    Text(&'a str),
}

impl Datum<'_> {
    pub fn sort(self) -> Sort {
        match self {
            Self::Node(_) => Sort::Node,
            Self::Int(_) => Sort::Int,
            Self::Text(_) => Sort::Text,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Entry {
    Node { start: u32, end: u32 },
    Int(i64),
    Text { start: u32, end: u32 },
}

#[derive(Clone, Debug, Default)]
pub struct Values {
    entries: IndexVec<Value, Entry>,
    /// All names and texts, end to end.
    arena: String,
    index: HashTable<Value>,
}

impl Values {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn datum(&self, value: Value) -> Datum<'_> {
        datum(self.entries[value], &self.arena)
    }

    pub fn find(&self, wanted: Datum) -> Option<Value> {
        self.index.find(FxBuildHasher.hash_one(wanted), |&value| self.datum(value) == wanted).copied()
    }

    pub fn intern(&mut self, new: Datum) -> Value {
        if let Some(value) = self.find(new) {
            return value;
        }
        let Self { entries, arena, index } = self;
        let start = arena.len() as u32;
        if let Datum::Node(text) | Datum::Text(text) = new {
            arena.push_str(text);
        }
        let end = arena.len() as u32;
        let value = entries.push(match new {
            Datum::Node(_) => Entry::Node { start, end },
            Datum::Int(number) => Entry::Int(number),
            Datum::Text(_) => Entry::Text { start, end },
        });
        let rehash = |&value: &Value| FxBuildHasher.hash_one(datum(entries[value], arena));
        index.insert_unique(FxBuildHasher.hash_one(new), value, rehash);
        value
    }

    /// A node without a name, distinct from all others.
    pub fn fresh(&mut self) -> Value {
        self.entries.push(Entry::Node { start: 0, end: 0 })
    }
}

fn datum(entry: Entry, arena: &str) -> Datum<'_> {
    match entry {
        Entry::Node { start, end } => Datum::Node(&arena[start as usize..end as usize]),
        Entry::Int(number) => Datum::Int(number),
        Entry::Text { start, end } => Datum::Text(&arena[start as usize..end as usize]),
    }
}

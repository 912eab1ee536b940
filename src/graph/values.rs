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
    /// With their hashes, so that growing it reads no names.
    index: HashTable<(u32, Value)>,
}

impl Values {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn datum(&self, value: Value) -> Datum<'_> {
        match self.entries[value] {
            Entry::Node { start, end } => Datum::Node(&self.arena[start as usize..end as usize]),
            Entry::Int(number) => Datum::Int(number),
            Entry::Text { start, end } => Datum::Text(&self.arena[start as usize..end as usize]),
        }
    }

    pub fn sort(&self, value: Value) -> Sort {
        match self.entries[value] {
            Entry::Node { .. } => Sort::Node,
            Entry::Int(_) => Sort::Int,
            Entry::Text { .. } => Sort::Text,
        }
    }

    pub fn find(&self, wanted: Datum) -> Option<Value> {
        self.find_hashed(wanted, short_hash(wanted))
    }

    #[inline]
    fn find_hashed(&self, wanted: Datum, hash: u32) -> Option<Value> {
        let is_it = |&(known, value): &(u32, Value)| known == hash && self.datum(value) == wanted;
        self.index.find(spread(hash), is_it).map(|&(_, value)| value)
    }

    #[inline]
    pub fn intern(&mut self, new: Datum) -> Value {
        let hash = short_hash(new);
        if let Some(value) = self.find_hashed(new, hash) {
            return value;
        }
        let start = self.arena.len() as u32;
        if let Datum::Node(text) | Datum::Text(text) = new {
            self.arena.push_str(text);
        }
        let end = self.arena.len() as u32;
        let value = self.entries.push(match new {
            Datum::Node(_) => Entry::Node { start, end },
            Datum::Int(number) => Entry::Int(number),
            Datum::Text(_) => Entry::Text { start, end },
        });
        self.index.insert_unique(spread(hash), (hash, value), |&(hash, _)| spread(hash));
        value
    }

    /// A node without a name, distinct from all others.
    pub fn fresh(&mut self) -> Value {
        self.entries.push(Entry::Node { start: 0, end: 0 })
    }
}

#[inline]
fn short_hash(datum: Datum) -> u32 {
    FxBuildHasher.hash_one(datum) as u32
}

/// The table reads both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

//! Interns the nodes, numbers and texts of one graph as dense ids.

use std::hash::BuildHasher;

use index_vec::IndexVec;
use rustc_hash::{FxBuildHasher, FxHashMap};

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

    /// Never zero, which marks a vacant bucket.
    #[inline]
    fn short_hash(self) -> u32 {
        let hash = match self {
            Self::Node(text) | Self::Text(text) => FxBuildHasher.hash_one(text.as_bytes()),
            Self::Int(number) => FxBuildHasher.hash_one(number),
        };
        (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 | 1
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
    /// Hashes and values, probed linearly from the hash's high bits. Unlike a library's table it lets
    /// [`Self::intern_all`] fetch buckets ahead, and it grows in one sweep.
    buckets: Vec<(u32, u32)>,
    /// For a stem, a number up to which all its names are taken.
    numbered: FxHashMap<String, u64>,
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
        if self.buckets.is_empty() {
            return None;
        }
        self.probe(wanted.short_hash(), |value| self.is(value, wanted)).ok()
    }

    pub fn intern(&mut self, new: Datum) -> Value {
        self.make_room(1);
        self.intern_hashed(new, new.short_hash())
    }

    /// The same as one by one, but in a large table the waits for memory overlap.
    pub fn intern_all(&mut self, data: &[Datum]) -> Vec<Value> {
        self.make_room(data.len());
        let hashes: Vec<_> = data.iter().map(|datum| datum.short_hash()).collect();
        std::hint::black_box(hashes.iter().fold(0, |read, &hash| read ^ self.buckets[self.home(hash)].1));
        data.iter().zip(hashes).map(|(&datum, hash)| self.intern_hashed(datum, hash)).collect()
    }

    /// A new node, called by the stem and the first number that is free.
    pub fn numbered(&mut self, stem: &str) -> Value {
        let mut number = self.numbered.get(stem).map_or(1, |taken| taken + 1);
        while self.find(Datum::Node(&format!("{stem}{number}"))).is_some() {
            number += 1;
        }
        self.numbered.insert(stem.into(), number);
        self.intern(Datum::Node(&format!("{stem}{number}")))
    }

    /// A node without a name, distinct from all others.
    pub fn fresh(&mut self) -> Value {
        self.entries.push(Entry::Node { start: 0, end: 0 })
    }

    #[inline]
    fn intern_hashed(&mut self, new: Datum, hash: u32) -> Value {
        let vacant = match self.probe(hash, |value| self.is(value, new)) {
            Ok(known) => return known,
            Err(vacant) => vacant,
        };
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
        self.buckets[vacant] = (hash, value.raw());
        value
    }

    #[inline]
    fn is(&self, value: Value, datum: Datum) -> bool {
        match (self.entries[value], datum) {
            (Entry::Node { start, end }, Datum::Node(text))
            | (Entry::Text { start, end }, Datum::Text(text)) => {
                self.arena.as_bytes()[start as usize..end as usize] == *text.as_bytes()
            }
            (Entry::Int(known), Datum::Int(number)) => known == number,
            _ => false,
        }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.buckets.len() as u64) >> 32) as usize
    }

    /// The value, or else the vacant bucket where it belongs.
    #[inline]
    fn probe(&self, hash: u32, is_it: impl Fn(Value) -> bool) -> Result<Value, usize> {
        let mut at = self.home(hash);
        loop {
            match self.buckets[at] {
                (0, _) => return Err(at),
                (known, value) if known == hash && is_it(Value::from_raw(value)) => {
                    return Ok(Value::from_raw(value));
                }
                _ => at = (at + 1) & (self.buckets.len() - 1),
            }
        }
    }

    /// Keeps a third of the buckets vacant.
    fn make_room(&mut self, more: usize) {
        let needed = (self.len() + more) * 3 / 2 + 8;
        if needed > self.buckets.len() {
            let old = std::mem::replace(&mut self.buckets, vec![(0, 0); needed.next_power_of_two()]);
            for bucket in old.into_iter().filter(|&(hash, _)| hash != 0) {
                let vacant = self.probe(bucket.0, |_| false).expect_err("nothing is matched");
                self.buckets[vacant] = bucket;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_data_have_one_value_however_they_are_interned() {
        let names: Vec<_> = (0..5000).map(|number| number.to_string()).collect();
        let data = (0..)
            .zip(&names)
            .flat_map(|(number, name)| [Datum::Node(name), Datum::Text(name), Datum::Int(number)]);
        let data: Vec<_> = data.collect();
        let mut values = Values::default();
        assert_eq!(values.find(data[0]), None);
        let singly: Vec<_> = data[..7000].iter().map(|&datum| values.intern(datum)).collect();
        let together: Vec<_> = data.chunks(100).flat_map(|chunk| values.intern_all(chunk)).collect();
        assert_eq!((values.len(), &together[..7000]), (data.len(), &singly[..]));
        for (&datum, &value) in data.iter().zip(&together) {
            assert_eq!((values.datum(value), values.find(datum)), (datum, Some(value)));
        }
        assert_eq!(values.find(Datum::Node("5000")), None);
    }
}

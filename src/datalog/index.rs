//! The rows of a relation in one order of its columns, and the figures that plans are chosen by.

use std::ops::Range;

use crate::graph::{Graph, Value, grouped};
use crate::spec::RelationId;

/// Finds the rows that begin with given values. The first column costs no search and no hash.
pub struct Index {
    width: usize,
    /// The rows, sorted, with their columns rearranged.
    cells: Vec<Value>,
    /// Where each row is in the graph.
    origins: Vec<u32>,
    keys: RankedSet,
    /// The first row of each key, by its rank, and then the end.
    starts: Vec<u32>,
    pub has_repeats: bool,
}

impl Index {
    pub fn new(graph: &Graph, relation: RelationId, columns: &[usize]) -> Self {
        let key_of_each = || graph.rows(relation).map(|row| row[columns[0]]);
        let keys = RankedSet::new(graph.values.len(), key_of_each());
        let ranks: Vec<_> = key_of_each().map(|key| keys.rank(key).expect("it is a member")).collect();
        let (starts, mut origins) = grouped(keys.len, ranks.iter().copied().zip(0..));
        if columns.len() > 1 {
            let rest = |origin: u32| {
                let row = graph.row(relation, origin as usize);
                columns[1..].iter().map(move |&column| row[column])
            };
            for group in starts.windows(2).filter(|group| group[1] - group[0] > 1) {
                origins[group[0] as usize..group[1] as usize].sort_by(|&a, &b| rest(a).cmp(rest(b)));
            }
        }
        let mut cells = Vec::with_capacity(origins.len() * columns.len());
        for &origin in &origins {
            let row = graph.row(relation, origin as usize);
            cells.extend(columns.iter().map(|&column| row[column]));
        }
        let rows = cells.chunks_exact(columns.len());
        let has_repeats = keys.len < origins.len() && rows.clone().zip(rows.skip(1)).any(|(a, b)| a == b);
        Self { width: columns.len(), cells, origins, keys, starts, has_repeats }
    }

    /// The positions of the rows that begin with these values.
    #[inline]
    pub fn find(&self, prefix: impl IntoIterator<Item = Value>) -> Range<usize> {
        let mut prefix = prefix.into_iter();
        let Some(key) = prefix.next() else { return 0..self.origins.len() };
        let Some(rank) = self.keys.rank(key) else { return 0..0 };
        let mut found = self.starts[rank as usize] as usize..self.starts[rank as usize + 1] as usize;
        for (column, value) in (1..).zip(prefix) {
            found.start = self.first_where(found.clone(), column, |cell| cell >= value);
            found.end = self.first_where(found.clone(), column, |cell| cell > value);
        }
        found
    }

    fn first_where(&self, mut within: Range<usize>, column: usize, holds: impl Fn(Value) -> bool) -> usize {
        while !within.is_empty() {
            let middle = within.start + within.len() / 2;
            if holds(self.cells[middle * self.width + column]) {
                within.end = middle;
            } else {
                within.start = middle + 1;
            }
        }
        within.start
    }

    pub fn rows(&self, positions: Range<usize>) -> std::slice::ChunksExact<'_, Value> {
        self.cells[positions.start * self.width..positions.end * self.width].chunks_exact(self.width)
    }

    pub fn origins(&self, positions: Range<usize>) -> &[u32] {
        &self.origins[positions]
    }
}

/// A set of values that knows how many of them come before each, in two bits a value.
struct RankedSet {
    /// 32 bits of the set, and the number of members before them.
    words: Vec<(u32, u32)>,
    len: usize,
}

impl RankedSet {
    fn new(universe: usize, members: impl Iterator<Item = Value>) -> Self {
        let mut words = vec![(0u32, 0); universe.div_ceil(32)];
        members.for_each(|value| words[value.index() / 32].0 |= 1 << (value.index() % 32));
        let mut len = 0;
        for (bits, before) in &mut words {
            *before = len;
            len += bits.count_ones();
        }
        Self { words, len: len as usize }
    }

    #[inline]
    fn rank(&self, value: Value) -> Option<u32> {
        let (&(bits, before), bit) = (self.words.get(value.index() / 32)?, 1 << (value.index() % 32));
        (bits & bit != 0).then(|| before + (bits & (bit - 1)).count_ones())
    }
}

/// How the values of one column are spread.
#[derive(Clone, Copy)]
pub struct Spread {
    pub distinct: f64,
    /// No value repeats.
    pub is_key: bool,
    /// How many rows have the value of a row taken at random. Unlike the plain mean, it shows a hub.
    pub fan_out: f64,
}

impl Spread {
    pub fn of(graph: &Graph, relation: RelationId, column: usize) -> Self {
        let (mut seen, mut distinct, mut squares) = (vec![0u32; graph.values.len()], 0, 0);
        for row in graph.rows(relation) {
            let before = &mut seen[row[column].index()];
            distinct += u32::from(*before == 0);
            squares += 2 * u64::from(*before) + 1;
            *before += 1;
        }
        let rows = graph.rows(relation).len();
        Self {
            distinct: distinct.into(),
            is_key: distinct as usize == rows,
            fan_out: squares as f64 / rows.max(1) as f64,
        }
    }
}

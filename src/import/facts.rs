//! Collects the facts of a track layout under the names of a spec's relations.

use rustc_hash::FxHashMap;

use crate::graph::{Datum, Graph, Value};
use crate::spec::{RelationId, Sort, Spec, unshadowed};

/// `fact!(facts, line, on(signal, track))`. An argument is a [`Value`], a text or an int.
macro_rules! fact {
    ($facts:expr, $line:expr, $relation:ident($($argument:expr),+)) => {{
        let (line, row) = ($line, [$($crate::import::facts::Cell::from($argument)),+]);
        $facts.add(stringify!($relation), line, row)
    }};
}
pub(super) use fact;

pub enum Cell<'a> {
    Known(Value),
    New(Datum<'a>),
}

impl From<Value> for Cell<'_> {
    fn from(value: Value) -> Self {
        Self::Known(value)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::New(Datum::Text(text))
    }
}

impl From<i64> for Cell<'_> {
    fn from(number: i64) -> Self {
        Self::New(Datum::Int(number))
    }
}

pub struct Facts {
    pub graph: Graph,
    relations: FxHashMap<String, (RelationId, Vec<Sort>)>,
    /// For a node whose id was taken, so that it needed another name: the node that has the id.
    pub namesakes: FxHashMap<Value, Value>,
    /// The last suffix given to a name that was taken.
    suffixes: FxHashMap<Value, usize>,
}

impl Facts {
    pub fn new(spec: &Spec) -> Self {
        let relations = spec.relations.iter().filter_map(|relation| {
            let name = unshadowed(&relation.name);
            let id = spec.library_relation(name)?;
            Some((name.into(), (id, spec.relations[id].columns.iter().map(|column| column.sort).collect())))
        });
        Self {
            graph: Graph::new(spec),
            relations: relations.collect(),
            namesakes: FxHashMap::default(),
            suffixes: FxHashMap::default(),
        }
    }

    /// A copy of an earlier library lacks some relations, or has its own of their names, and gets no such facts.
    pub fn add<const ARITY: usize>(&mut self, relation: &str, line: u32, row: [Cell; ARITY]) {
        let row = row.map(|cell| match cell {
            Cell::Known(value) => value,
            Cell::New(datum) => self.graph.values.intern(datum),
        });
        if let Some((id, sorts)) = self.relations.get(relation)
            && row.iter().map(|&value| self.graph.values.sort(value)).eq(sorts.iter().copied())
        {
            self.graph.add_from_line(*id, &row, line as usize);
        }
    }

    pub fn node(&mut self, name: &str) -> Value {
        self.graph.values.intern(Datum::Node(name))
    }

    pub fn text(&mut self, text: &str) -> Value {
        self.graph.values.intern(Datum::Text(text))
    }

    /// A node unlike all so far: `name`, or else `name#2`, `name#3` and so on.
    pub fn new_node(&mut self, name: &str) -> Value {
        let known = self.graph.values.len();
        let first = self.node(name);
        let mut node = first;
        while node.index() < known {
            let suffix = self.suffixes.entry(first).or_insert(1);
            *suffix += 1;
            node = self.graph.values.intern(Datum::Node(&format!("{name}#{suffix}")));
        }
        node
    }

    /// The name of a node, or a text.
    pub fn spelling(&self, value: Value) -> &str {
        match self.graph.values.datum(value) {
            Datum::Node(text) | Datum::Text(text) => text,
            Datum::Int(_) => "",
        }
    }
}

//! Collects the facts of a track layout under the names of a spec's relations.

use rustc_hash::FxHashMap;

use crate::graph::{Datum, Graph, Value};
use crate::spec::{Formula, Number, RelationId, Sort, Spec, unshadowed};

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
    /// Of the relations that are worth deriving, how many metres along the track to look for their facts.
    horizons: FxHashMap<RelationId, f64>,
}

/// In metres.
const HORIZON: f64 = 2000.0;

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
            horizons: FxHashMap::default(),
        }
    }

    /// Asks for the derived facts that the spec's rules read, or for all.
    ///
    /// A rule sees at least as far as any number that it compares with, so that no threshold is out of its sight.
    pub fn want(&mut self, spec: &Spec, all: bool) {
        self.horizons.extend(spec.relations.indices().filter(|_| all).map(|id| (id, HORIZON)));
        for property in &spec.properties {
            let sides = property.formula.subformulas(spec).into_iter().filter_map(|part| match part {
                Formula::Compare(left, _, right) => Some([left, right]),
                _ => None,
            });
            let bounds = sides.flatten().map(|side| largest_constant(side, spec) as f64 / 1000.0);
            let horizon = bounds.fold(if property.is_built_in() { 0.0 } else { HORIZON }, f64::max);
            for relation in property.formula.relations(spec) {
                self.horizons
                    .entry(relation)
                    .and_modify(|known| *known = known.max(horizon))
                    .or_insert(horizon);
            }
        }
    }

    pub fn wants(&self, relation: &str) -> bool {
        self.horizon(relation) >= 0.0
    }

    /// Negative if the relation is not wanted.
    pub fn horizon(&self, relation: &str) -> f64 {
        self.relations.get(relation).and_then(|(id, _)| self.horizons.get(id)).copied().unwrap_or(-1.0)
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

fn largest_constant(number: &Number, spec: &Spec) -> u64 {
    match (number.constant_value(&spec.constants), number) {
        (Some(value), _) => value.unsigned_abs(),
        (None, Number::Negative(inner)) => largest_constant(inner, spec),
        (None, Number::Sum(parts)) => {
            parts.iter().map(|it| largest_constant(it, spec)).fold(0, u64::saturating_add)
        }
        (None, _) => 0,
    }
}

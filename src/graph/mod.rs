//! An architecture in memory: a multiset of facts over interned values.

pub mod canonical;
mod classes;
mod fact;
mod grouped;
mod read;
mod values;
pub mod write;

use index_vec::IndexVec;

use crate::spec::{Architecture, Argument, Constants, RelationId, Sort, Spec};
pub use classes::Classes;
pub use fact::{Fact, Literal};
pub use grouped::grouped;
pub use values::{Datum, Value, Values};

#[derive(Clone, Debug)]
pub struct Graph {
    pub values: Values,
    tables: IndexVec<RelationId, Table>,
}

/// The facts of one relation, row after row. A fact that occurs twice has two rows.
#[derive(Clone, Debug)]
struct Table {
    arity: usize,
    cells: Vec<Value>,
    rows: usize,
    /// The source line of each row, or nothing for a graph that was not read from a file.
    lines: Vec<u32>,
}

impl Graph {
    pub fn new(spec: &Spec) -> Self {
        let table = |arity| Table { arity, cells: Vec::new(), rows: 0, lines: Vec::new() };
        let tables = spec.relations.iter().map(|relation| table(relation.columns.len())).collect();
        Self { values: Values::default(), tables }
    }

    pub fn of_architecture(spec: &Spec, constants: &Constants, architecture: &Architecture) -> Self {
        let mut graph = Self::new(spec);
        for fact in &architecture.facts {
            let datum = |argument| Datum::of(argument, constants).expect("an architecture has no variables");
            let row: Vec<_> =
                fact.term.arguments.iter().map(|argument| graph.values.intern(datum(argument))).collect();
            for _ in 0..fact.copies(constants) {
                graph.add_from_line(fact.term.relation, &row, fact.term.span.line());
            }
        }
        graph.collapse_sets(spec);
        graph
    }

    pub fn repeats_in_a_set(&self, spec: &Spec) -> bool {
        let mut sets = spec.relations.iter_enumerated().filter(|(_, it)| it.is_set);
        sets.any(|(relation, _)| !itertools::Itertools::all_unique(&mut self.rows(relation)))
    }

    /// Keeps only the first copy of each fact of a set.
    pub fn collapse_sets(&mut self, spec: &Spec) {
        for (relation, _) in spec.relations.iter_enumerated().filter(|(_, it)| it.is_set) {
            let mut seen = rustc_hash::FxHashSet::default();
            let is_first: Vec<_> = self.rows(relation).map(|row| seen.insert(row)).collect();
            let table = &mut self.tables[relation];
            let mut of_cells = is_first.iter().flat_map(|&stays| std::iter::repeat_n(stays, table.arity));
            table.cells.retain(|_| of_cells.next() == Some(true));
            let mut of_lines = is_first.iter();
            table.lines.retain(|_| of_lines.next() == Some(&true));
            table.rows = is_first.iter().filter(|&&stays| stays).count();
        }
    }

    pub fn add(&mut self, relation: RelationId, row: &[Value]) {
        let table = &mut self.tables[relation];
        debug_assert_eq!(row.len(), table.arity);
        table.cells.extend_from_slice(row);
        table.rows += 1;
    }

    pub fn add_from_line(&mut self, relation: RelationId, row: &[Value], line: usize) {
        let table = &mut self.tables[relation];
        table.lines.resize(table.rows, 0);
        table.lines.push(line as u32);
        self.add(relation, row);
    }

    pub fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.tables.indices()
    }

    pub fn rows(
        &self,
        relation: RelationId,
    ) -> impl ExactSizeIterator<Item = &[Value]> + DoubleEndedIterator + Clone {
        let Table { arity, cells, rows, .. } = &self.tables[relation];
        (0..*rows).map(move |at| &cells[at * arity..][..*arity])
    }

    pub fn row(&self, relation: RelationId, index: usize) -> &[Value] {
        let table = &self.tables[relation];
        &table.cells[index * table.arity..][..table.arity]
    }

    pub fn line(&self, relation: RelationId, index: usize) -> Option<usize> {
        self.tables[relation].lines.get(index).filter(|&&line| line > 0).map(|&line| line as usize)
    }

    pub fn facts(&self) -> impl Iterator<Item = (RelationId, &[Value])> {
        self.tables.indices().flat_map(|relation| self.rows(relation).map(move |row| (relation, row)))
    }

    pub fn fact_count(&self) -> usize {
        self.tables.indices().map(|relation| self.rows(relation).len()).sum()
    }

    /// Whether each value is in some fact.
    pub fn occurring(&self) -> IndexVec<Value, bool> {
        let mut occurs = index_vec::index_vec![false; self.values.len()];
        self.tables.iter().flat_map(|table| &table.cells).for_each(|&value| occurs[value] = true);
        occurs
    }

    /// What a quantifier ranges over: the values of this sort that occur in some fact, in order of interning.
    pub fn domain(&self, sort: Sort) -> Vec<Value> {
        let occurs = self.occurring();
        occurs.indices().filter(|&value| occurs[value] && self.values.datum(value).sort() == sort).collect()
    }
}

impl<'a> Datum<'a> {
    /// `None` for a variable or a wildcard.
    pub fn of(argument: &'a Argument, constants: &Constants) -> Option<Self> {
        Some(match argument {
            Argument::Variable(_) | Argument::Any => return None,
            Argument::Node(name) => Self::Node(name),
            Argument::Text(text) => Self::Text(text),
            Argument::Int(value) => Self::Int(*value),
            Argument::Constant(constant) => Self::Int(constants[*constant]),
        })
    }
}

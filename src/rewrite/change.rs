//! What a rule does at one match.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Match, Rewriter, Rewritten, fresh_node};
use crate::budget::{Budget, Stop};
use crate::datalog::{Database, Halt};
use crate::graph::{Datum, Graph, Value};
use crate::spec::{Bulk, Cell, Number, RelationId};

pub type Row = (RelationId, Vec<Value>);

/// Of the copies of a row: how many are still to go and, if a bulk term takes the others, how many of those stay.
type Loss = (usize, Option<usize>);

/// Why a step has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failed {
    /// In the formula of a bulk term.
    Halt(Halt),
    /// A calculated value needs more than 64 bits.
    Overflow,
}

impl From<Failed> for Stop {
    fn from(failed: Failed) -> Self {
        match failed {
            Failed::Halt(halt) => halt.into(),
            Failed::Overflow => Self::WorkLimit,
        }
    }
}

impl Rewriter<'_> {
    /// `found` must be a match in `before`.
    pub fn apply(&self, before: &Graph, found: &Match, budget: Budget) -> Result<Rewritten, Failed> {
        let (mut graph, mut values) = (Graph::new(self.spec), found.clone());
        graph.values = before.values.clone();
        for (variable, number) in &self.rule.calculated {
            values[*variable] = Some(self.calculated(number, &values.raw, &mut graph)?);
        }
        let in_bulk = self.rule.bulk_terms().flat_map(Bulk::mentioned).filter(|it| it.index() < found.len());
        for variable in self.variables_of(&self.rule.given).into_iter().chain(in_bulk) {
            if values[variable].is_none() {
                values[variable] = Some(fresh_node(&mut graph, &self.rule.variables[variable].name));
            }
        }
        let (mut swept, mut added) = (FxHashSet::default(), Vec::new());
        if self.rule.bulk_terms().next().is_some() {
            let mut old = before.clone();
            old.values = graph.values;
            for bulk in &self.rule.bulk_taken {
                swept.extend(self.rows_of(bulk, &values, &mut old, budget)?);
            }
            for bulk in &self.rule.bulk_given {
                added.extend(self.rows_of(bulk, &values, &mut old, budget)?);
            }
            graph.values = old.values;
        }
        self.copy_remainder(before, &values, &swept, &mut graph);
        for (atom, copies) in self.present(&self.rule.given) {
            let row = self.row(atom, &values, &mut graph);
            (0..copies).for_each(|_| graph.add(atom.relation, &row));
        }
        added.iter().for_each(|(relation, row)| graph.add(*relation, row));
        graph.collapse_sets(self.spec);
        Ok(Rewritten { graph, values })
    }

    /// The architecture without the facts of the ordinary taken terms.
    pub(super) fn remainder(&self, before: &Graph, found: &Match) -> Graph {
        let mut graph = Graph::new(self.spec);
        graph.values = before.values.clone();
        self.copy_remainder(before, found, &FxHashSet::default(), &mut graph);
        graph
    }

    /// Of a row that is `swept`, only the copies that the context has matched remain.
    fn copy_remainder(&self, before: &Graph, found: &Match, swept: &FxHashSet<Row>, graph: &mut Graph) {
        let mut changes: FxHashMap<RelationId, FxHashMap<Vec<Value>, Loss>> = FxHashMap::default();
        for (relation, row) in swept {
            changes.entry(*relation).or_default().insert(row.clone(), (0, Some(0)));
        }
        for (atom, copies) in self.present(&self.rule.taken) {
            let row = self.row(atom, found, graph);
            changes.entry(atom.relation).or_default().entry(row).or_default().0 += copies;
        }
        for (atom, copies) in self.present(&self.rule.context).filter(|_| !swept.is_empty()) {
            let row = self.row(atom, found, graph);
            if let Some((_, Some(staying))) =
                changes.get_mut(&atom.relation).and_then(|rows| rows.get_mut(&row))
            {
                *staying += copies;
            }
        }
        for (relation, row) in before.facts() {
            match changes.get_mut(&relation).and_then(|rows| rows.get_mut(row)) {
                Some((going @ 1.., _)) => *going -= 1,
                Some((_, Some(0))) => {}
                Some((_, Some(staying))) => {
                    *staying -= 1;
                    graph.add(relation, row);
                }
                _ => graph.add(relation, row),
            }
        }
        assert!(changes.values().flat_map(|rows| rows.values()).all(|&(going, _)| going == 0), "not a match");
    }

    /// Without repeats. Their values become those of the graph.
    fn rows_of(
        &self,
        bulk: &Bulk,
        found: &Match,
        graph: &mut Graph,
        budget: Budget,
    ) -> Result<Vec<Row>, Failed> {
        // The term mentions no variable that has no value.
        let given = found.iter().map(|value| value.unwrap_or(Value::new(0))).collect_vec();
        let solutions = Database::new(self.spec, self.constants, graph)
            .satisfying(&bulk.variables, &bulk.formula, &given, &bulk.bound, budget)
            .map_err(Failed::Halt)?;
        let (mut values, mut rows) = (found.raw.clone(), Vec::new());
        values.resize(bulk.variables.len(), None);
        for solution in solutions {
            bulk.bound
                .iter()
                .zip(solution)
                .for_each(|(variable, value)| values[variable.index()] = Some(value));
            let row = bulk.row.iter().map(|cell| match cell {
                Cell::Calculated(number) => self.calculated(number, &values, graph),
                Cell::Plain(argument) => Ok(match Datum::of(argument, self.constants) {
                    Some(datum) => graph.values.intern(datum),
                    None => {
                        argument.variable().and_then(|it| values[it.index()]).expect("the variable is bound")
                    }
                }),
            });
            rows.push((bulk.relation, row.try_collect()?));
        }
        Ok(rows.into_iter().unique().collect())
    }

    fn calculated(
        &self,
        number: &Number,
        values: &[Option<Value>],
        graph: &mut Graph,
    ) -> Result<Value, Failed> {
        let value = number.value(&mut |leaf| match leaf {
            Number::Constant(constant) => Some(self.constants[*constant].into()),
            Number::Variable(variable) => match graph.values.datum(values[variable.index()]?) {
                Datum::Int(value) => Some(value.into()),
                _ => None,
            },
            _ => None,
        });
        let value = value.and_then(|value| i64::try_from(value).ok()).ok_or(Failed::Overflow)?;
        Ok(graph.values.intern(Datum::Int(value)))
    }
}

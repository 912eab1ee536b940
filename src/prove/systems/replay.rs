//! Replays what a search has found with `rewrite` and `datalog`, and trusts nothing of it.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::world::{Model, Move, Trace, Value, World};
use crate::budget::Stop;
use crate::datalog::first_failure;
use crate::graph::{self, Datum, Graph};
use crate::rewrite::{Match, Rewriter, Rewritten, is_start};
use crate::spec::{Property, Sort};
use crate::verdict::Run;

/// A configuration, and which of its values each of a [`World`]'s is.
pub struct Replay<'m> {
    model: &'m Model<'m>,
    pub graph: Graph,
    values: FxHashMap<(Sort, Value), graph::Value>,
}

impl<'m> Replay<'m> {
    /// A value without a name is called after the first column that has it, those of unary relations first.
    pub fn new(model: &'m Model<'m>, world: &World) -> Self {
        let mut replay = Self { model, graph: Graph::new(model.spec), values: FxHashMap::default() };
        model.names.iter().for_each(|&name| _ = replay.graph.values.intern(name));
        for (relation, row) in world.facts().sorted_by_key(|(_, row)| row.len()) {
            let columns = row.iter().zip(&model.spec.relations[relation].columns);
            let row =
                columns.map(|(&value, column)| replay.value(value, column.sort, &column.name)).collect_vec();
            replay.graph.add(relation, &row);
        }
        replay
    }

    fn value(&mut self, value: Value, sort: Sort, wish: &str) -> graph::Value {
        let (values, name) = (
            &mut self.graph.values,
            usize::try_from(value).ok().and_then(|it| self.model.names.get_index(it)),
        );
        let stem =
            wish.chars().take(1).filter(|it| it.is_alphabetic()).pad_using(1, |_| 'n').collect::<String>();
        *self.values.entry((sort, value)).or_insert_with(|| match (sort, name) {
            (Sort::Int, _) => values.intern(Datum::Int(value)),
            (_, Some(&name)) => values.intern(name),
            (Sort::Node, None) => values.numbered(&stem),
            (Sort::Text, None) => {
                let text =
                    (1..).map(|it| format!("{wish}{it}")).find(|it| values.find(Datum::Text(it)).is_none());
                values.intern(Datum::Text(&text.unwrap_or_default()))
            }
        })
    }

    pub fn rewriter(&self, chosen: &Move) -> Rewriter<'m> {
        Rewriter {
            spec: self.model.spec,
            rule: self.model.rules[chosen.rule],
            constants: self.model.task.constants,
        }
    }

    /// The values of the variables on the rule's left.
    pub fn found(&mut self, chosen: &Move) -> Match {
        let rule = self.model.rules[chosen.rule];
        let values = rule.variables.iter().zip(&chosen.values).take(rule.matched);
        let values = values.map(|(it, value)| value.map(|value| self.value(value, it.sort, &it.name)));
        values.pad_using(rule.variables.len(), |_| None).collect()
    }

    /// `None` if the rule does not apply there. The graph stays as it was.
    pub fn step(&mut self, chosen: &Move) -> Result<Option<Rewritten>, Stop> {
        let (rewriter, budget) = (self.rewriter(chosen), self.model.task.budget);
        let given =
            self.found(chosen).into_iter_enumerated().filter_map(|(id, it)| Some((id, it?))).collect_vec();
        let Some(found) = rewriter.matches(&self.graph, &given, budget)?.pop() else { return Ok(None) };
        let after = rewriter.apply(&self.graph, &found, budget)?;
        for variable in rewriter.rule.fresh() {
            self.values.extend(
                chosen.values[variable.index()].map(|it| (Sort::Node, it)).zip(after.values[variable]),
            );
        }
        Ok(Some(after))
    }

    pub fn is_start(&self) -> Result<bool, Stop> {
        let Model { spec, system, task, .. } = self.model;
        is_start(spec, task.constants, system, &self.graph, task.budget)
    }
}

impl Model<'_> {
    /// `None` unless it is a run of the system at whose end the property fails.
    pub fn replayed(&self, trace: &Trace, property: &Property) -> Result<Option<Run>, Stop> {
        let (spec, mut replay, mut steps) = (self.spec, Replay::new(self, &trace.start), Vec::new());
        let start = replay.graph.sorted_facts(spec);
        if !replay.is_start()? {
            return Ok(None);
        }
        for chosen in &trace.moves {
            let (rewriter, Some(after)) = (replay.rewriter(chosen), replay.step(chosen)?) else {
                return Ok(None);
            };
            steps.push(rewriter.as_step(&replay.graph, &after, self.task.budget));
            replay.graph = after.graph;
        }
        let failure = first_failure(spec, self.task.constants, &replay.graph, property, self.task.budget)?;
        let facts = replay.graph.sorted_facts(spec);
        Ok(failure.is_some().then(|| Run { start, steps, facts, failure, ..Run::default() }))
    }
}

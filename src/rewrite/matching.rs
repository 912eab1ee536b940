//! Finds the matches of a rule: an indexed join that counts the occurrences it has used.

use std::ops::ControlFlow;

use index_vec::index_vec;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Match, Rewriter};
use crate::budget::Budget;
use crate::datalog::Halt;
use crate::graph::canonical::{Edge, canonicalise};
use crate::graph::{Datum, Graph, Value};
use crate::spec::{Atom, Bulk, RelationId, Sort, VariableId};

/// The most matches that are listed or compared.
pub const MAX_MATCHES: usize = 100_000;

#[derive(Clone, Copy)]
enum Slot {
    Variable(VariableId),
    Value(Value),
}

/// One choice of the join.
enum Level {
    Term { relation: RelationId, slots: Vec<Slot>, copies: usize },
    Loose { variable: VariableId, values: Vec<Option<Value>> },
}

/// The distinct facts that some term on the left can match.
#[derive(Default)]
struct Index<'g> {
    /// How many occurrences of each are still free.
    free: IndexMap<(RelationId, &'g [Value]), usize, FxBuildHasher>,
    by_relation: FxHashMap<RelationId, Vec<usize>>,
    by_cell: FxHashMap<(RelationId, usize, Value), Vec<usize>>,
}

/// Where the join stands at one level.
#[derive(Default)]
struct Cursor {
    next: usize,
    bound: Vec<VariableId>,
    used: Option<(usize, usize)>,
}

impl Rewriter<'_> {
    /// Visits the matches that agree with `given`, in an order that depends only on the facts, until told to stop.
    ///
    /// A loose variable that the right side or the guard uses takes each value in the graph, and then a new node.
    pub fn find_match<T>(
        &self,
        graph: &Graph,
        given: &[(VariableId, Value)],
        budget: Budget,
        mut visit: impl FnMut(&Match) -> ControlFlow<T>,
    ) -> Result<Option<T>, Halt> {
        let mut values: Match = index_vec![None; self.rule.variables.len()];
        for &(variable, value) in given {
            if values[variable].replace(value).is_some_and(|other| other != value) {
                return Ok(None);
            }
        }
        let Some(levels) = self.plan(graph, &values) else { return Ok(None) };
        let mut index = Index::new(graph, &levels, &values);
        let mut cursors = vec![Cursor::default()];
        for steps in 0u64.. {
            if steps % 1024 == 0 {
                budget.check()?;
            }
            let Some(depth) = cursors.len().checked_sub(1) else { break };
            if depth == levels.len() {
                if self.guard_holds(graph, &values, budget)?
                    && let ControlFlow::Break(answer) = visit(&values)
                {
                    return Ok(Some(answer));
                }
                cursors.pop();
            } else if cursors[depth].advance(&levels[depth], &mut index, &mut values) {
                cursors.push(Cursor::default());
            } else {
                cursors.pop();
            }
        }
        Ok(None)
    }

    /// In the order of their values. There are more than [`MAX_MATCHES`] if the list is cut short.
    pub fn matches(
        &self,
        graph: &Graph,
        given: &[(VariableId, Value)],
        budget: Budget,
    ) -> Result<Vec<Match>, Halt> {
        let mut all = Vec::new();
        self.find_match(graph, given, budget, |found| {
            all.push(found.clone());
            if all.len() > MAX_MATCHES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        all.sort_by_cached_key(|found| {
            found.iter().map(|value| value.map(|it| graph.literal(it))).collect_vec()
        });
        Ok(all)
    }

    /// Equal for two matches whose results differ only in the names of the fresh nodes.
    pub fn effect(&self, graph: &mut Graph, found: &Match) -> (Vec<u32>, Vec<Edge>) {
        let (mut values, mut edges) = (found.clone(), Vec::new());
        let first_fresh = u32::MAX - values.len() as u32;
        for (variable, value) in values.iter_mut_enumerated() {
            value.get_or_insert(Value::from_raw(first_fresh + variable.raw()));
        }
        for (side, terms) in (0..).zip([&self.rule.taken, &self.rule.given]) {
            for (atom, copies) in self.present(terms) {
                let nodes = self.row(atom, &values, graph).into_iter().map(Value::raw).collect();
                edges.extend(std::iter::repeat_n(
                    Edge { label: 2 * atom.relation.raw() + side, nodes },
                    copies,
                ));
            }
        }
        // What these terms do depends on the values that they consult, and on the copies that the context holds back.
        if self.rule.bulk_terms().next().is_some() || !self.rule.calculated.is_empty() {
            let is_swept =
                |atom: &Atom| self.rule.bulk_taken.iter().any(|bulk| bulk.relation == atom.relation);
            let held = self.present(&self.rule.context).filter(|(atom, _)| is_swept(atom));
            let held = held.flat_map(|(atom, _)| &atom.arguments).filter_map(|argument| argument.variable());
            let calculated = self.rule.calculated.iter().flat_map(|(_, number)| number.variables());
            let consulted = self.rule.bulk_terms().flat_map(Bulk::mentioned).chain(calculated).chain(held);
            let nodes =
                consulted.filter_map(|variable| Some(values.get(variable).copied()??.raw())).collect();
            edges.push(Edge { label: 2 * self.spec.relations.next_idx().raw(), nodes });
        }
        let old = edges.iter().flat_map(|edge| edge.nodes.clone()).filter(|&node| node < first_fresh);
        let old = old.sorted().dedup().collect_vec();
        canonicalise(&mut edges, &old);
        (old, edges)
    }

    /// Orders the terms so that each shares what it can with those before. `None` if a literal is absent.
    fn plan(&self, graph: &Graph, given: &Match) -> Option<Vec<Level>> {
        let rule = self.rule;
        let mut bound = given.iter().map(Option::is_some).collect::<Vec<_>>();
        let mut terms: Vec<_> = self.present(&rule.context).chain(self.present(&rule.taken)).collect();
        let mut levels = Vec::new();
        while !terms.is_empty() {
            let cost = |&at: &usize| {
                let atom = terms[at].0;
                let variables = atom.arguments.iter().filter_map(|argument| argument.variable());
                let open = variables.filter(|variable| !bound[variable.index()]).count();
                (open > 0, open == atom.arguments.len(), graph.rows(atom.relation).len())
            };
            let (atom, copies) = terms.remove((0..terms.len()).min_by_key(cost)?);
            let slot = |argument| match Datum::of(argument, self.constants) {
                Some(datum) => graph.values.find(datum).map(Slot::Value),
                None => argument.variable().inspect(|at| bound[at.index()] = true).map(Slot::Variable),
            };
            let slots = atom.arguments.iter().map(slot).collect::<Option<_>>()?;
            levels.push(Level::Term { relation: atom.relation, slots, copies });
        }
        for variable in self.variables_of(&rule.given).into_iter().chain(rule.consulted()).unique() {
            if variable.index() < rule.matched && !bound[variable.index()] {
                let sort = rule.variables[variable].sort;
                let new = (sort == Sort::Node).then_some(None);
                let values = graph.domain(sort).into_iter().map(Some).chain(new).collect();
                levels.push(Level::Loose { variable, values });
            }
        }
        Some(levels)
    }
}

impl<'g> Index<'g> {
    fn new(graph: &'g Graph, levels: &[Level], given: &Match) -> Self {
        let mut index = Self::default();
        for level in levels {
            let &Level::Term { relation, .. } = level else { continue };
            if index.by_relation.contains_key(&relation) {
                continue;
            }
            let distinct = index.by_relation.entry(relation).or_default();
            let known = |level: &Level| match level {
                Level::Term { relation: other, slots, .. } if *other == relation => Some(
                    slots
                        .iter()
                        .enumerate()
                        .filter_map(|(column, slot)| Some((column, slot.value(given)?)))
                        .collect_vec(),
                ),
                _ => None,
            };
            let terms = levels.iter().filter_map(known).collect_vec();
            // Passing over a row costs far less than indexing it, and a step of a script needs few.
            let can_match = |row: &&[Value]| {
                terms.iter().any(|term| term.iter().all(|&(column, value)| row[column] == value))
            };
            for row in graph.rows(relation).filter(can_match) {
                let entry = index.free.entry((relation, row));
                let at = entry.index();
                let count = entry.or_default();
                *count += 1;
                if *count == 1 {
                    distinct.push(at);
                    for (column, &value) in row.iter().enumerate() {
                        index.by_cell.entry((relation, column, value)).or_default().push(at);
                    }
                }
            }
        }
        index
    }

    fn candidates(&self, relation: RelationId, slots: &[Slot], values: &Match) -> &[usize] {
        let known = slots.iter().enumerate().filter_map(|(column, slot)| Some((column, slot.value(values)?)));
        let lists = known.map(|(column, value)| self.by_cell.get(&(relation, column, value)));
        let shortest = lists.map(|list| list.map_or(&[][..], Vec::as_slice)).min_by_key(|list| list.len());
        shortest.unwrap_or(&self.by_relation[&relation])
    }
}

impl Slot {
    fn value(self, values: &Match) -> Option<Value> {
        match self {
            Self::Variable(variable) => values[variable],
            Self::Value(value) => Some(value),
        }
    }
}

impl Cursor {
    /// Undoes its last choice and makes the next. `false` if there is none.
    fn advance(&mut self, level: &Level, index: &mut Index, values: &mut Match) -> bool {
        if let Some((fact, copies)) = self.used.take() {
            index.free[fact] += copies;
        }
        loop {
            self.bound.drain(..).for_each(|variable| values[variable] = None);
            self.next += 1;
            match level {
                Level::Loose { variable, values: choices } => {
                    let Some(&value) = choices.get(self.next - 1) else { return false };
                    values[*variable] = value;
                    self.bound.push(*variable);
                    return true;
                }
                Level::Term { relation, slots, copies } => {
                    let Some(&fact) = index.candidates(*relation, slots, values).get(self.next - 1) else {
                        return false;
                    };
                    let (&(_, row), free) = index.free.get_index_mut(fact).expect("a candidate is indexed");
                    if *free >= *copies && self.bind(slots, row, values) {
                        *free -= copies;
                        self.used = Some((fact, *copies));
                        return true;
                    }
                }
            }
        }
    }

    fn bind(&mut self, slots: &[Slot], row: &[Value], values: &mut Match) -> bool {
        slots.iter().zip(row).all(|(&slot, &value)| match slot {
            Slot::Variable(variable) if values[variable].is_none() => {
                values[variable] = Some(value);
                self.bound.push(variable);
                true
            }
            _ => slot.value(values) == Some(value),
        })
    }
}

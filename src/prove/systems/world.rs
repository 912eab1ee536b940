//! Small configurations, in a form that is quick to copy, compare and change. The searches go through many thousands.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::kinds::Kinds;
use crate::graph::{Datum, Graph};
use crate::logic::transfer::is_blind_to_other_values;
use crate::spec::{Argument, Base, Cell, Formula, Property, RelationId, Rule, Sort, Spec, System};
use crate::task::Task;

/// An int is itself. A node or a text is its place among the [`Model`]'s names, or any larger number if it has none.
pub type Value = i64;
pub type Row = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct World {
    /// Each is sorted, and has a row for each copy of a fact.
    pub tables: IndexVec<RelationId, Rc<Vec<Row>>>,
}

/// A rule, by its place in the system, and the value of each of its variables.
#[derive(Clone, Debug)]
pub struct Move {
    pub rule: usize,
    pub values: Vec<Option<Value>>,
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub start: World,
    pub moves: Vec<Move>,
}

/// A system at fixed constants.
pub struct Model<'a> {
    pub task: Task<'a>,
    pub spec: &'a Spec,
    pub system: &'a System,
    pub rules: Vec<&'a Rule>,
    pub kinds: Kinds<'a>,
    /// Those that can have facts in some run.
    pub relations: Vec<RelationId>,
    /// Those among them that a rule or a formula can tell are there.
    pub observed: Vec<RelationId>,
    pub names: IndexSet<Datum<'a>, FxBuildHasher>,
}

impl World {
    pub fn empty(spec: &Spec) -> Self {
        Self { tables: index_vec![Rc::default(); spec.relations.len()] }
    }

    pub fn size(&self) -> usize {
        self.tables.iter().map(|table| table.len()).sum()
    }

    pub fn facts(&self) -> impl Iterator<Item = (RelationId, &Row)> {
        self.tables
            .iter_enumerated()
            .flat_map(|(relation, table)| table.iter().map(move |row| (relation, row)))
    }

    pub fn copies(&self, relation: RelationId, row: &[Value]) -> usize {
        let table = &self.tables[relation];
        table[table.partition_point(|it| it[..] < *row)..].iter().take_while(|it| it[..] == *row).count()
    }

    pub fn add(&mut self, relation: RelationId, row: Row) {
        let table = Rc::make_mut(&mut self.tables[relation]);
        table.insert(table.partition_point(|it| *it < row), row);
    }

    /// One copy, if there is any.
    pub fn remove(&mut self, relation: RelationId, row: &Row) {
        if let Ok(at) = self.tables[relation].binary_search(row) {
            Rc::make_mut(&mut self.tables[relation]).remove(at);
        }
    }

    /// The values in some columns, sorted.
    pub fn values(&self, columns: impl IntoIterator<Item = (RelationId, usize)>) -> Vec<Value> {
        let mut values = Vec::new();
        for (relation, at) in columns {
            values.extend(self.tables[relation].iter().map(|row| row[at]));
        }
        values.sort_unstable();
        values.dedup();
        values
    }
}

impl<'a> Model<'a> {
    /// The `goals` are what is claimed of it, or offered as lemmas.
    pub fn new(task: Task<'a>, system: &'a System, goals: &[&'a Property]) -> Self {
        let spec = task.spec;
        let rules = system.rules.iter().map(|&rule| &spec.rules[rule]).collect_vec();
        let relations = inhabited(&task, system);
        let properties = system.assumed.iter().map(|&id| &spec.properties[id]).chain(goals.iter().copied());
        let formulas = properties
            .map(|it| &it.formula)
            .chain(rules.iter().flat_map(|rule| rule.formulas()))
            .collect_vec();
        let mut mentioned = formulas.iter().flat_map(|formula| formula.relations(spec)).collect_vec();
        mentioned.extend(rules.iter().flat_map(|rule| rule.terms()).map(|term| term.term.relation));
        mentioned.extend(rules.iter().flat_map(|rule| rule.bulk_terms()).map(|bulk| bulk.relation));
        let guards =
            rules.iter().flat_map(|rule| &rule.guard).map(|guard| (&guard.variables, &guard.formula));
        let mut items = goals.iter().map(|goal| (&goal.variables, &goal.formula)).chain(guards);
        let sees_all = items.any(|(variables, formula)| {
            !is_blind_to_other_values(&task, variables, formula)
                && !formula.subformulas(spec).iter().any(|it| matches!(it, Formula::Reach(..)))
        });
        let observed = relations.iter().copied().filter(|it| sees_all || mentioned.contains(it)).collect();
        let mut arguments = formulas
            .iter()
            .flat_map(|it| it.subformulas(spec))
            .flat_map(Formula::own_arguments)
            .collect_vec();
        let mut terms = rules.iter().flat_map(|rule| rule.terms()).collect_vec();
        match system.base {
            Base::Nothing => {}
            Base::Architecture(id) => terms.extend(&spec.architectures[id].facts),
            Base::Member(style) => {
                let productions =
                    spec.styles[style].views.iter().flat_map(|&it| &spec.grammars[it].productions);
                terms.extend(productions.flat_map(|production| &production.facts));
            }
        }
        arguments.extend(terms.into_iter().flat_map(|term| &term.term.arguments));
        for cell in rules.iter().flat_map(|rule| rule.bulk_terms()).flat_map(|bulk| &bulk.row) {
            arguments.extend(if let Cell::Plain(argument) = cell { Some(argument) } else { None });
        }
        let data = arguments.into_iter().filter_map(|argument| Datum::of(argument, task.constants));
        let names = data.filter(|datum| datum.sort() != Sort::Int).collect();
        Self {
            task,
            spec,
            system,
            rules,
            kinds: Kinds::infer(&task, system, goals),
            relations,
            observed,
            names,
        }
    }

    /// A name that the model lacks is in no fact.
    pub fn value_of(&self, datum: Datum) -> Value {
        match datum {
            Datum::Int(value) => value,
            name => self.names.get_index_of(&name).map_or(-1, |at| at as Value),
        }
    }

    /// `None` for a wildcard, and for a variable that has no value.
    #[inline]
    pub fn value(&self, argument: &Argument, values: &[Option<Value>]) -> Option<Value> {
        match argument {
            Argument::Variable(variable) => values[variable.index()],
            Argument::Any => None,
            _ => Datum::of(argument, self.task.constants).map(|datum| self.value_of(datum)),
        }
    }

    pub fn columns(&self, sort: Sort) -> impl Iterator<Item = (RelationId, usize)> {
        self.kinds
            .all
            .iter()
            .filter(move |kind| kind.sort == sort)
            .flat_map(|kind| kind.columns.iter().copied())
    }

    /// A number from which on no node or text of the world, and no name, has one.
    pub fn first_unused(&self, world: &World) -> Value {
        let used = world.values(self.columns(Sort::Node).chain(self.columns(Sort::Text)));
        used.last().map_or(0, |last| last + 1).max(self.names.len() as Value)
    }

    /// With `is_named`, its nodes keep the names that the model has.
    pub fn world(&self, graph: &Graph, is_named: bool) -> World {
        let (mut world, mut unnamed) = (World::empty(self.spec), IndexSet::new());
        for (relation, row) in graph.facts() {
            let row = row.iter().map(|&value| match graph.values.datum(value) {
                Datum::Node(_) if !is_named => (self.names.len() + unnamed.insert_full(value).0) as Value,
                datum => self.value_of(datum),
            });
            Rc::make_mut(&mut world.tables[relation]).push(row.collect());
        }
        world.tables.iter_mut().for_each(|table| Rc::make_mut(table).sort());
        world
    }

    /// The world with its unnamed nodes numbered by their surroundings, so that most isomorphic worlds come out equal.
    pub fn renumbered(&self, world: &World) -> World {
        const ROUNDS: usize = 3;
        let first = self.names.len() as Value;
        let is_unnamed = |relation: RelationId, at: usize, value: Value| {
            value >= first && self.spec.relations[relation].columns[at].sort == Sort::Node
        };
        let mut colours = FxHashMap::<Value, u64>::default();
        for _ in 0..ROUNDS {
            let mut refined = FxHashMap::<Value, u64>::default();
            for (relation, row) in world.facts() {
                let seen = row.iter().enumerate().fold(relation.raw().into(), |seen: u64, (at, &value)| {
                    let colour = || colours.get(&value).copied().unwrap_or(u64::MAX);
                    mixed((seen, if is_unnamed(relation, at, value) { colour() } else { value as u64 }))
                });
                for (at, &value) in row.iter().enumerate().filter(|&(at, &it)| is_unnamed(relation, at, it)) {
                    let colour = refined.entry(value).or_default();
                    *colour = colour.wrapping_add(mixed((seen, at)));
                }
            }
            colours = refined;
        }
        let order = colours.into_iter().map(|(value, colour)| (colour, value)).sorted_unstable();
        let numbers: FxHashMap<_, _> = order.map(|(_, value)| value).zip(first..).collect();
        let table = |(relation, table): (RelationId, &Rc<Vec<Row>>)| {
            let cell =
                |(at, &it): (usize, &Value)| if is_unnamed(relation, at, it) { numbers[&it] } else { it };
            let rows = table
                .iter()
                .map(|row| row.iter().enumerate().map(cell).collect())
                .sorted_unstable()
                .collect_vec();
            if rows == **table { Rc::clone(table) } else { Rc::new(rows) }
        };
        World { tables: world.tables.iter_enumerated().map(table).collect() }
    }
}

/// The relations of the starts, and those that are given by a rule whose left side has only such relations.
fn inhabited(task: &Task, system: &System) -> Vec<RelationId> {
    let (mut relations, mut known) = (BTreeSet::from_iter(system.inhabited(task.spec)), None);
    while known.replace(relations.len()) != Some(relations.len()) {
        for rule in system.rules.iter().map(|&rule| &task.spec.rules[rule]) {
            let mut left = rule.context.iter().chain(&rule.taken);
            if left.all(|it| relations.contains(&it.term.relation) || it.copies(task.constants) == 0) {
                relations.extend(rule.given.iter().map(|term| term.term.relation));
                relations.extend(rule.bulk_given.iter().map(|bulk| bulk.relation));
            }
        }
    }
    relations.into_iter().collect()
}

fn mixed(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ (hash >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

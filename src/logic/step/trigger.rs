//! Finds the values worth trying for a quantifier: those of the facts that its body cannot do without.

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::context::{Block, Context, Row, Scope};
use crate::budget::Stop;
use crate::smt::{Term, Terms};
use crate::spec::{Argument, Formula, RelationId, Sort, Spec, VariableId};

/// Beyond these, a part of the body is taken to need nothing.
const MAX_ALTERNATIVES: usize = 32;
const MAX_PARTS: usize = 5_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Any,
    Variable(VariableId),
    Value(Term),
}

type Pattern = (RelationId, Vec<Slot>);
type Alternatives = Vec<Vec<Pattern>>;

/// If a block's body has its truth value, then for one of these alternatives every pattern matches a fact.
pub struct Trigger(Alternatives);

/// The rows and values that a trigger draws on.
#[derive(Clone, Default)]
pub struct GroundTerms {
    rows: FxHashMap<RelationId, IndexSet<Vec<Term>>>,
    values: [IndexSet<Term>; 3],
}

impl GroundTerms {
    /// The rows, and all values in them.
    pub fn of<'r>(spec: &Spec, rows: impl IntoIterator<Item = &'r Row>) -> Self {
        let mut ground = Self::default();
        for row in rows {
            ground.add_row(row.relation, &row.cells);
            let columns = &spec.relations[row.relation].columns;
            row.cells.iter().zip(columns).for_each(|(&cell, column)| ground.add_value(cell, column.sort));
        }
        ground
    }

    pub fn add_row(&mut self, relation: RelationId, cells: &[Term]) {
        self.rows.entry(relation).or_default().insert(cells.to_vec());
    }

    pub fn add_value(&mut self, value: Term, sort: Sort) {
        self.values[sort as usize].insert(value);
    }

    pub fn rows(&self, relation: RelationId) -> impl Iterator<Item = &Vec<Term>> {
        self.rows.get(&relation).into_iter().flatten()
    }

    pub fn values(&self, sort: Sort) -> &IndexSet<Term> {
        &self.values[sort as usize]
    }
}

impl Trigger {
    pub fn of(block: &Block, context: &mut Context) -> Self {
        let slots = block.scope.variables.indices().map(Slot::Variable).collect();
        let mut reader = Reader { context, scope: &block.scope, parts: 0 };
        Self(reader.needs(block.body, block.truth, &slots))
    }

    /// Whether the body makes the variable's value occur in a fact.
    pub fn guards(&self, variable: VariableId) -> bool {
        let has_it = |(_, slots): &Pattern| slots.contains(&Slot::Variable(variable));
        self.0.iter().all(|patterns| patterns.iter().any(has_it))
    }

    /// Values for the block's variables, by joining the patterns with the ground terms.
    ///
    /// If the ground terms has every fact, and `joins` holds of all terms that are equal, no value of the block is missed.
    pub fn candidates(
        &self,
        block: &Block,
        ground: &GroundTerms,
        joins: impl Fn(&Terms, Term, Term) -> bool,
        context: &mut Context,
    ) -> Result<IndexSet<Vec<Term>>, Stop> {
        let place = |slot: &Slot| block.bound.iter().position(|&variable| *slot == Slot::Variable(variable));
        let mut found = IndexSet::new();
        for patterns in &self.0 {
            let mut partial = IndexSet::from([vec![None; block.bound.len()]]);
            for (relation, slots) in
                patterns.iter().filter(|(_, slots)| slots.iter().any(|it| place(it).is_some()))
            {
                for values in std::mem::take(&mut partial) {
                    for row in ground.rows(*relation) {
                        let mut values = values.clone();
                        let fits = slots.iter().zip(row).all(|(slot, &cell)| {
                            let known = match (place(slot), *slot) {
                                (Some(at), _) => Some(*values[at].get_or_insert(cell)),
                                (None, Slot::Variable(outer)) => block.scope.values[outer],
                                (None, Slot::Value(value)) => Some(value),
                                (None, Slot::Any) => None,
                            };
                            known.is_none_or(|known| joins(&context.terms, known, cell))
                        });
                        context.spend(fits.into())?;
                        partial.extend(fits.then_some(values));
                    }
                }
            }
            for values in partial {
                let choices = values.iter().zip(&block.bound).map(|(value, &variable)| match value {
                    Some(value) => vec![*value],
                    None => ground.values(block.scope.variables[variable].sort).iter().copied().collect(),
                });
                for values in choices.multi_cartesian_product() {
                    context.spend(1)?;
                    found.insert(values);
                }
            }
        }
        Ok(found)
    }
}

struct Reader<'r, 'a> {
    context: &'r mut Context<'a>,
    scope: &'r Scope<'r>,
    parts: usize,
}

fn nothing() -> Alternatives {
    vec![Vec::new()]
}

impl Reader<'_, '_> {
    fn needs(&mut self, formula: &Formula, truth: bool, slots: &IndexVec<VariableId, Slot>) -> Alternatives {
        self.parts += 1;
        match (formula, truth) {
            _ if self.parts > MAX_PARTS => nothing(),
            (Formula::Fact(atom), true) => vec![vec![(atom.relation, self.slots(&atom.arguments, slots))]],
            (Formula::Not(inner), _) => self.needs(inner, !truth, slots),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                parts.iter().map(|part| self.needs(part, truth, slots)).fold(nothing(), both)
            }
            (Formula::And(parts), false) | (Formula::Or(parts), true) => {
                parts.iter().map(|part| self.needs(part, truth, slots)).fold(Vec::new(), either)
            }
            (Formula::Implies(premise, conclusion), _) => {
                let combine = if truth { either } else { both };
                combine(self.needs(premise, !truth, slots), self.needs(conclusion, truth, slots))
            }
            (Formula::Exists(variables, body), true) | (Formula::Forall(variables, body), false) => {
                let mut slots = slots.clone();
                variables.iter().for_each(|&variable| slots[variable] = Slot::Any);
                self.needs(body, truth, &slots)
            }
            (Formula::Call(define, arguments), _) => {
                let define = &self.context.spec.defines[*define];
                let mut slots = self.slots(arguments, slots);
                slots.resize(define.variables.len(), Slot::Any);
                self.needs(&define.formula, truth, &slots.into())
            }
            _ => nothing(),
        }
    }

    fn slots(&mut self, arguments: &[Argument], slots: &IndexVec<VariableId, Slot>) -> Vec<Slot> {
        let slot = |argument: &Argument| match argument {
            Argument::Variable(variable) => slots[*variable],
            _ => self.context.cell(argument, self.scope).map_or(Slot::Any, Slot::Value),
        };
        arguments.iter().map(slot).collect()
    }
}

fn both(left: Alternatives, right: Alternatives) -> Alternatives {
    if left.len() * right.len() > MAX_ALTERNATIVES {
        return left;
    }
    let pairs = left.iter().cartesian_product(&right);
    pairs.map(|(left, right)| left.iter().chain(right).unique().cloned().collect_vec()).unique().collect()
}

fn either(left: Alternatives, right: Alternatives) -> Alternatives {
    let all = left.into_iter().chain(right).unique().collect_vec();
    if all.len() > MAX_ALTERNATIVES || all.iter().any(Vec::is_empty) { nothing() } else { all }
}

//! A system over a few values of each kind, as propositional formulas.
//!
//! Counts and paths are exact there, so every model is a real configuration or step. That there is none proves nothing.

mod formula;
mod step;
mod unary;

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::evaluate::Scope;
use super::world::{Model, Row, Value, World};
use crate::budget::Stop;
use crate::graph::Datum;
use crate::smt::{Answer, FALSE, Identity, Session, TRUE, Term, Terms, Type};
use crate::spec::{DefineId, RelationId, Sort, Step};
pub use step::Choice;
use unary::Unary;

/// Of one configuration.
const MAX_CELLS: usize = 20_000;
/// For all formulas together, in the units of [`Terms::work`].
const MAX_WORK: usize = 12_000_000;
/// Of one fact.
pub const MAX_COPIES: usize = 16;

/// That one node reaches another.
type Paths = FxHashMap<(Value, Value), Term>;
type Table = IndexMap<Row, Unary, FxBuildHasher>;

index_vec::define_index_type! { pub struct StateId = u32; }

/// The copies of each fact that a configuration may have, and what has been worked out from them.
#[derive(Default)]
struct State {
    tables: IndexVec<RelationId, Rc<Table>>,
    tested: FxHashMap<(RelationId, Scope), Term>,
    occurs: FxHashMap<(Sort, Value), Term>,
    calls: FxHashMap<(DefineId, Scope), Term>,
    paths: FxHashMap<(Step, Scope), Rc<Paths>>,
}

pub struct Ground<'m> {
    model: &'m Model<'m>,
    pub terms: Terms,
    session: Session,
    /// The values of each kind, sorted.
    universe: Vec<Vec<Value>>,
    /// Those of each sort.
    domains: [Rc<[Value]>; 3],
    states: IndexVec<StateId, State>,
    limit: usize,
    ticks: usize,
}

impl<'m> Ground<'m> {
    /// Each kind has the values of `base`, its literals, and so many more. `effort` is for each answer,
    /// and for writing the formulas.
    pub fn new(model: &'m Model<'m>, base: &World, sizes: &[usize], effort: u32) -> Result<Self, Stop> {
        let (mut unused, mut universe) = (model.first_unused(base).., Vec::new());
        for (kind, &size) in model.kinds.all.iter().zip(sizes) {
            let mut values = base.values(kind.columns.iter().copied());
            for &literal in &kind.literals {
                values.push(model.value_of(literal));
                if let Datum::Int(value) = literal {
                    values.extend([value.saturating_sub(1), value.saturating_add(1)]);
                }
            }
            match kind.sort {
                _ if !kind.columns.iter().any(|(relation, _)| model.relations.contains(relation)) => {}
                Sort::Int => values.extend(0..=size as Value),
                _ => values.extend(unused.by_ref().take(size)),
            }
            universe.push(values.into_iter().sorted().dedup().collect_vec());
        }
        let rows = |&relation: &RelationId| {
            model.kinds.of_column[relation]
                .iter()
                .fold(1usize, |rows, &kind| rows.saturating_mul(universe[kind].len()))
        };
        if model.relations.iter().map(rows).fold(0, usize::saturating_add) > MAX_CELLS {
            return Err(Stop::WorkLimit);
        }
        let domains = [Sort::Node, Sort::Int, Sort::Text].map(|sort| {
            let own = model.kinds.all.iter().zip(&universe).filter(|(kind, _)| kind.sort == sort);
            own.flat_map(|(_, values)| values).copied().sorted().dedup().collect()
        });
        let session = Session::new(model.task.budget, effort);
        let (terms, limit) = (Terms::new(), MAX_WORK.min(effort as usize));
        Ok(Self { model, terms, session, universe, domains, states: IndexVec::new(), limit, ticks: 0 })
    }

    /// A configuration that has the facts of `base` and, of each fact of a relation, up to so many more copies.
    pub fn state(&mut self, base: &World, more: impl Fn(RelationId) -> usize) -> Result<StateId, Stop> {
        let (model, mut tables) = (self.model, IndexVec::new());
        for (relation, declared) in model.spec.relations.iter_enumerated() {
            let columns = model.kinds.of_column[relation].iter().map(|&kind| self.universe[kind].clone());
            let rows = model
                .relations
                .contains(&relation)
                .then(|| columns.collect_vec().into_iter().multi_cartesian_product());
            let mut table = Table::default();
            for row in rows.into_iter().flatten() {
                let fixed = base.copies(relation, &row);
                if fixed > MAX_COPIES {
                    return Err(Stop::WorkLimit);
                }
                let most = (fixed + more(relation)).min(if declared.is_set { 1 } else { MAX_COPIES });
                let mut copies = Unary::from_elem(TRUE, fixed);
                while copies.len() < most {
                    let one_more = self.flag();
                    self.require(one_more, copies.last().copied().unwrap_or(TRUE));
                    copies.push(one_more);
                }
                table.insert(row.into(), copies);
            }
            tables.push(Rc::new(table));
        }
        Ok(self.states.push(State { tables, ..State::default() }))
    }

    /// A start of the system that contains `base`.
    pub fn start(&mut self, base: &World, copies: usize) -> Result<StateId, Stop> {
        let Model { spec, system, .. } = *self.model;
        let start = self.state(base, |relation| if system.free.contains(&relation) { copies } else { 0 })?;
        for &assumed in &system.assumed {
            let holds = self.satisfies(start, &spec.properties[assumed])?;
            self.require(TRUE, holds);
        }
        Ok(start)
    }

    pub fn flag(&mut self) -> Term {
        self.terms.constant("flag", "", Type::Bool, Identity::Unknown)
    }

    pub fn require(&mut self, premise: Term, conclusion: Term) {
        let implication = self.terms.implies(premise, conclusion);
        if implication != TRUE {
            self.session.assert(&self.terms, implication);
        }
    }

    /// A flag that, where it is assumed, gives the term this truth value.
    pub fn switch(&mut self, term: Term, truth: bool) -> Term {
        let (flag, term) = (self.flag(), if truth { term } else { self.terms.not(term) });
        self.require(flag, term);
        flag
    }

    pub fn check(&mut self, assumptions: &[Term]) -> Result<Answer, Stop> {
        self.session.check(&self.terms, assumptions)
    }

    /// In the latest model.
    fn is_true(&self, term: Term) -> bool {
        term == TRUE || (term != FALSE && self.session.holds(&self.terms, term))
    }

    /// The flags that make up a state of [`Self::state`].
    pub fn flags(&self, state: StateId) -> Vec<Term> {
        let copies = self.states[state].tables.iter().flat_map(|table| table.values()).flatten();
        copies.copied().filter(|&term| term != TRUE).collect()
    }

    /// In the latest model.
    pub fn world(&self, state: StateId) -> World {
        let table = |table: &Rc<Table>| {
            let rows = table.iter().flat_map(|(row, copies)| {
                copies.iter().take_while(|&&term| self.is_true(term)).map(|_| row.clone())
            });
            Rc::new(rows.collect())
        };
        World { tables: self.states[state].tables.iter().map(table).collect() }
    }

    /// Makes the latest model the one in which each flag in turn is false if it can be. That is one for all solvers.
    pub fn prefer_false(&mut self, mut assumptions: Vec<Term>, flags: &[Term]) -> Result<(), Stop> {
        for &flag in flags {
            assumptions.push(self.terms.not(flag));
            if self.is_true(flag) && matches!(self.check(&assumptions)?, Answer::Unsat(_)) {
                assumptions.pop();
                assumptions.push(flag);
            }
        }
        Ok(())
    }

    fn spend(&mut self) -> Result<(), Stop> {
        self.terms.work += 1;
        self.ticks += 1;
        if self.ticks.is_multiple_of(64) {
            self.model.task.budget.check()?;
        }
        if self.terms.work > self.limit { Err(Stop::WorkLimit) } else { Ok(()) }
    }
}

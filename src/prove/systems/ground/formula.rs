//! Formulas on a ground state, with every quantifier written out.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::unary::{self, Unary};
use super::{Ground, Paths, StateId};
use crate::budget::Stop;
use crate::prove::systems::evaluate::{STRANGER, Scope};
use crate::prove::systems::world::{Row, Value};
use crate::smt::{FALSE, TRUE, Term, known};
use crate::spec::{
    Argument, Atom, Comparison, Formula, Number, Property, RelationId, Sort, Step, VariableId, Variables,
};

/// Of a count in a comparison.
const MAX_WEIGHT: u128 = 64;

/// Of the variables of a quantifier whose values are all written out together.
const MAX_WRITTEN_OUT: usize = 3;

/// A quantifier whose variables are taken one at a time. What follows depends only on those that are still mentioned, so
/// a path of n facts takes n tables and not an nth power.
struct Chain<'f> {
    bound: &'f [VariableId],
    loose: Vec<VariableId>,
    /// The body's conjuncts, each with its truth value and the place of its last variable.
    parts: Vec<(&'f Formula, bool, usize)>,
    /// For each place, the earlier variables that are mentioned from there on.
    live: Vec<Vec<VariableId>>,
    known: FxHashMap<(usize, Scope), Term>,
}

impl<'f> Chain<'f> {
    fn of(bound: &'f [VariableId], loose: Vec<VariableId>, body: (&'f Formula, bool)) -> Self {
        let (mut waiting, mut parts, mut live) = (vec![body], Vec::new(), vec![Vec::new(); bound.len()]);
        while let Some((formula, truth)) = waiting.pop() {
            match (formula, truth) {
                (Formula::And(own), true) | (Formula::Or(own), false) => {
                    waiting.extend(own.iter().map(|it| (it, truth)))
                }
                (Formula::Implies(premise, conclusion), false) => {
                    waiting.extend([(&**premise, true), (conclusion, false)])
                }
                (Formula::Not(inner), _) => waiting.push((inner, !truth)),
                _ => {
                    let mentioned = formula.mentioned();
                    let places = bound.iter().positions(|it| mentioned.contains(it)).collect_vec();
                    let last = places.last().copied().unwrap_or(0);
                    places
                        .into_iter()
                        .for_each(|at| live[at + 1..=last].iter_mut().for_each(|it| it.push(bound[at])));
                    parts.push((formula, truth, last));
                }
            }
        }
        Self { bound, loose, parts, live, known: FxHashMap::default() }
    }
}

/// Where a formula is read.
#[derive(Clone, Copy)]
pub struct Place<'f> {
    pub state: StateId,
    pub variables: &'f Variables,
}

/// A constant, and one for each of the terms that holds.
#[derive(Default)]
struct Tally {
    constant: i128,
    ones: Vec<Term>,
}

impl Ground<'_> {
    pub fn satisfies(&mut self, state: StateId, property: &Property) -> Result<Term, Stop> {
        let variables = &property.variables;
        self.formula(&property.formula, Place { state, variables }, &mut smallvec![None; variables.len()])
    }

    pub(super) fn formula(
        &mut self,
        formula: &Formula,
        place: Place,
        scope: &mut Scope,
    ) -> Result<Term, Stop> {
        self.spend()?;
        let (model, state) = (self.model, place.state);
        Ok(match formula {
            Formula::Bool(truth) => known(*truth),
            Formula::Fact(atom) => self.has(state, atom.relation, self.cells(atom, scope)),
            Formula::Call(id, arguments) => {
                let (define, key) = (&model.spec.defines[*id], (*id, model.entered(*id, arguments, scope)));
                if let Some(&term) = self.states[state].calls.get(&key) {
                    return Ok(term);
                }
                let term = self.formula(
                    &define.formula,
                    Place { state, variables: &define.variables },
                    &mut key.1.clone(),
                )?;
                *self.states[state].calls.entry(key).or_insert(term)
            }
            Formula::Reach(step, from, to, fixed) => {
                match model.value(from, scope).zip(model.value(to, scope)) {
                    Some(ends) if ends.0 != ends.1 => {
                        let fixed = fixed.iter().map(|argument| model.value(argument, scope)).collect();
                        self.paths(state, *step, fixed)?.get(&ends).copied().unwrap_or(FALSE)
                    }
                    _ => TRUE,
                }
            }
            Formula::Equal(variable, other) => known(scope[variable.index()] == model.value(other, scope)),
            Formula::Compare(left, comparison, right) => {
                let mut tally = Tally::default();
                self.add(&mut tally, 1, left, place, scope)?;
                self.add(&mut tally, -1, right, place, scope)?;
                self.compared(&tally, *comparison)?
            }
            Formula::Not(inner) => {
                let inner = self.formula(inner, place, scope)?;
                self.terms.not(inner)
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let (decisive, mut terms) = (known(matches!(formula, Formula::Or(_))), Vec::new());
                for part in parts {
                    match self.formula(part, place, scope)? {
                        term if term == decisive => return Ok(term),
                        term => terms.push(term),
                    }
                }
                if decisive == TRUE { self.terms.any(terms) } else { self.terms.all(terms) }
            }
            Formula::Implies(premise, conclusion) => match self.formula(premise, place, scope)? {
                FALSE => TRUE,
                premise => {
                    let conclusion = self.formula(conclusion, place, scope)?;
                    self.terms.implies(premise, conclusion)
                }
            },
            Formula::Iff(left, right) => {
                let (left, right) = (self.formula(left, place, scope)?, self.formula(right, place, scope)?);
                let both = [self.terms.implies(left, right), self.terms.implies(right, left)];
                self.terms.all(both)
            }
            Formula::Forall(bound, body) | Formula::Exists(bound, body) => {
                let (truth, mut found) = (matches!(formula, Formula::Exists(..)), Vec::new());
                if bound.len() > MAX_WRITTEN_OUT {
                    let mut chain = Chain::of(bound, self.loose(bound, (body, truth), scope), (body, truth));
                    found.push(self.some_from(0, &mut chain, place, scope)?);
                } else {
                    self.instances(bound, (body, truth), place, scope, &mut |_, term| found.push(term))?;
                }
                let some = self.terms.any(found);
                if truth { some } else { self.terms.not(some) }
            }
        })
    }

    fn cells(&self, atom: &Atom, scope: &Scope) -> Scope {
        atom.arguments.iter().map(|argument| self.model.value(argument, scope)).collect()
    }

    /// The copies of each fact that fits.
    fn fitting(&self, state: StateId, relation: RelationId, cells: &Scope) -> Vec<&Unary> {
        let table = &self.states[state].tables[relation];
        match cells.iter().copied().collect::<Option<Row>>() {
            Some(row) => table.get(&row).into_iter().collect(),
            None => {
                let fits =
                    |row: &Row| cells.iter().zip(row).all(|(cell, value)| cell.is_none_or(|it| it == *value));
                table.iter().filter(|(row, _)| fits(row)).map(|(_, copies)| copies).collect()
            }
        }
    }

    fn has(&mut self, state: StateId, relation: RelationId, cells: Scope) -> Term {
        let key = (relation, cells);
        if let Some(&term) = self.states[state].tested.get(&key) {
            return term;
        }
        let ways =
            self.fitting(state, relation, &key.1).into_iter().map(|it| unary::at_least(it, 1)).collect_vec();
        let term = self.terms.any(ways);
        *self.states[state].tested.entry(key).or_insert(term)
    }

    pub(super) fn occurs(&mut self, state: StateId, sort: Sort, value: Value) -> Term {
        if let Some(&term) = self.states[state].occurs.get(&(sort, value)) {
            return term;
        }
        let model = self.model;
        let places = model.columns(sort).map(|(relation, at)| {
            let mut cells: Scope = smallvec![None; model.spec.relations[relation].columns.len()];
            cells[at] = Some(value);
            self.has(state, relation, cells)
        });
        let places = places.collect_vec();
        let term = self.terms.any(places);
        *self.states[state].occurs.entry((sort, value)).or_insert(term)
    }

    /// Visits the values of `bound` that may give the body this truth value, each with the term that says they do.
    pub(super) fn instances(
        &mut self,
        bound: &[VariableId],
        (body, truth): (&Formula, bool),
        place: Place,
        scope: &mut Scope,
        visit: &mut dyn FnMut(&Scope, Term),
    ) -> Result<(), Stop> {
        self.enumerate(bound, &self.loose(bound, (body, truth), scope), (body, truth), place, scope, visit)
    }

    /// No fact has a value that does not occur, so a variable that the body needs in one occurs by itself. These may not.
    fn loose(&self, bound: &[VariableId], (body, truth): (&Formula, bool), scope: &Scope) -> Vec<VariableId> {
        let is_loose = |&variable: &VariableId| {
            let mut apart: Scope = smallvec![None; scope.len()];
            apart[variable.index()] = Some(STRANGER);
            let fact = |atom: &Atom, scope: &Scope| {
                self.cells(atom, scope).contains(&Some(STRANGER)).then_some(false)
            };
            self.model.foresee(body, &apart, 0, &fact) != Some(!truth)
        };
        bound.iter().copied().filter(is_loose).collect()
    }

    /// That the variables from this one on have values at which the parts that mention them hold.
    fn some_from(
        &mut self,
        at: usize,
        chain: &mut Chain,
        place: Place,
        scope: &mut Scope,
    ) -> Result<Term, Stop> {
        let Some(&variable) = chain.bound.get(at) else { return Ok(TRUE) };
        let key = (at, chain.live[at].iter().map(|it| scope[it.index()]).collect());
        if let Some(&term) = chain.known.get(&key) {
            return Ok(term);
        }
        let (sort, mut ways) = (place.variables[variable].sort, Vec::new());
        for &value in Rc::clone(&self.domains[sort as usize]).iter() {
            self.spend()?;
            scope[variable.index()] = Some(value);
            let fact = |atom: &Atom, scope: &Scope| self.excludes(atom, scope).then_some(false);
            let mut later = chain.parts.iter().filter(|part| part.2 >= at);
            if later.any(|&(part, truth, _)| self.model.foresee(part, scope, 0, &fact) == Some(!truth)) {
                continue;
            }
            let mut terms = Vec::new();
            for &(part, truth, _) in chain.parts.iter().filter(|part| part.2 == at) {
                let holds = self.formula(part, place, scope)?;
                terms.push(if truth { holds } else { self.terms.not(holds) });
            }
            if !terms.contains(&FALSE) {
                terms.extend(chain.loose.contains(&variable).then(|| self.occurs(place.state, sort, value)));
                terms.push(self.some_from(at + 1, chain, place, scope)?);
                ways.push(self.terms.all(terms));
            }
        }
        scope[variable.index()] = None;
        let some = self.terms.any(ways);
        Ok(*chain.known.entry(key).or_insert(some))
    }

    fn enumerate(
        &mut self,
        bound: &[VariableId],
        loose: &[VariableId],
        (body, truth): (&Formula, bool),
        place: Place,
        scope: &mut Scope,
        visit: &mut dyn FnMut(&Scope, Term),
    ) -> Result<(), Stop> {
        let Some((first, rest)) = bound.split_first() else {
            let holds = self.formula(body, place, scope)?;
            let mut parts = vec![if truth { holds } else { self.terms.not(holds) }];
            for &variable in loose.iter().filter(|_| holds != known(!truth)) {
                let sort = place.variables[variable].sort;
                parts.extend(scope[variable.index()].map(|value| self.occurs(place.state, sort, value)));
            }
            match self.terms.all(parts) {
                FALSE => {}
                term => visit(scope, term),
            }
            return Ok(());
        };
        for &value in Rc::clone(&self.domains[place.variables[*first].sort as usize]).iter() {
            self.spend()?;
            scope[first.index()] = Some(value);
            if self.model.foresee(body, scope, 0, &|atom, scope| self.excludes(atom, scope).then_some(false))
                != Some(!truth)
            {
                self.enumerate(rest, loose, (body, truth), place, scope, visit)?;
            }
        }
        scope[first.index()] = None;
        Ok(())
    }

    /// Whether a value of the atom is of another kind than its column.
    fn excludes(&self, atom: &Atom, scope: &Scope) -> bool {
        let is_foreign = |(argument, &kind): (&Argument, &usize)| {
            self.model.value(argument, scope).is_some_and(|value| !self.universe[kind].contains(&value))
        };
        atom.arguments.iter().zip(&self.model.kinds.of_column[atom.relation]).any(is_foreign)
    }

    fn paths(&mut self, state: StateId, step: Step, fixed: Scope) -> Result<Rc<Paths>, Stop> {
        let (key, mut edges) = ((step, fixed), Vec::new());
        if let Some(paths) = self.states[state].paths.get(&key) {
            return Ok(Rc::clone(paths));
        }
        match step {
            Step::Relation(relation) => {
                let table = self.states[state].tables[relation].iter();
                edges.extend(table.map(|(row, copies)| (row[0], row[1], unary::at_least(copies, 1))));
            }
            Step::Define(define) => {
                let (define, mut scope, first) =
                    (&self.model.spec.defines[define], key.1.clone(), key.1.len());
                scope.resize(define.variables.len(), None);
                let (ends, place) =
                    ([first.into(), (first + 1).into()], Place { state, variables: &define.variables });
                self.instances(&ends, (&define.formula, true), place, &mut scope, &mut |scope, term| {
                    edges.extend(scope[first].zip(scope[first + 1]).map(|(from, to)| (from, to, term)));
                })?;
            }
        }
        let nodes: indexmap::IndexSet<_> = edges.iter().flat_map(|&(from, to, _)| [from, to]).collect();
        let mut matrix = vec![vec![FALSE; nodes.len()]; nodes.len()];
        for (from, to, term) in edges {
            nodes
                .get_index_of(&from)
                .zip(nodes.get_index_of(&to))
                .into_iter()
                .for_each(|(from, to)| matrix[from][to] = term);
        }
        for middle in 0..nodes.len() {
            self.spend()?;
            self.terms.close_through(&mut matrix, middle);
        }
        let pairs = nodes.iter().copied().cartesian_product(nodes.iter().copied());
        let paths = Rc::new(pairs.zip(matrix.into_iter().flatten()).collect());
        Ok(Rc::clone(self.states[state].paths.entry(key).or_insert(paths)))
    }

    fn add(
        &mut self,
        tally: &mut Tally,
        weight: i128,
        number: &Number,
        place: Place,
        scope: &mut Scope,
    ) -> Result<(), Stop> {
        let scaled =
            |factor: Option<i128>| factor.and_then(|it| it.checked_mul(weight)).ok_or(Stop::WorkLimit);
        let mut counted = Vec::new();
        match number {
            Number::Negative(inner) => return self.add(tally, scaled(Some(-1))?, inner, place, scope),
            Number::Sum(operands) => {
                return operands.iter().try_for_each(|it| self.add(tally, weight, it, place, scope));
            }
            Number::Product(left, right) => {
                let (factor, other) = if left.is_constant() { (left, right) } else { (right, left) };
                return self.add(tally, scaled(self.model.calculate(factor, scope))?, other, place, scope);
            }
            Number::Facts(atom) => {
                counted.extend(
                    self.fitting(place.state, atom.relation, &self.cells(atom, scope)).into_iter().flatten(),
                );
            }
            Number::Nodes(variable, body) => {
                self.instances(&[*variable], (body, true), place, scope, &mut |_, term| counted.push(term))?;
            }
            _ => tally.constant = tally.constant.saturating_add(scaled(self.model.calculate(number, scope))?),
        }
        for term in counted {
            if weight.unsigned_abs() > MAX_WEIGHT {
                return Err(Stop::WorkLimit);
            }
            tally.constant = tally.constant.saturating_add(weight.min(0));
            let one = if weight < 0 { self.terms.not(term) } else { term };
            tally.ones.extend(std::iter::repeat_n(one, weight.unsigned_abs() as usize));
        }
        Ok(())
    }

    /// With zero.
    fn compared(&mut self, tally: &Tally, comparison: Comparison) -> Result<Term, Stop> {
        let place = |bound: i128| {
            bound.saturating_sub(tally.constant).clamp(0, tally.ones.len() as i128 + 1) as usize
        };
        let mut count = Unary::new();
        for &one in &tally.ones {
            self.spend()?;
            count = unary::sum(&mut self.terms, &count, &[one], place(1));
        }
        let [reaches, exceeds] = [0, 1].map(|bound| unary::at_least(&count, place(bound)));
        let (is_less, is_at_most) = (self.terms.not(reaches), self.terms.not(exceeds));
        Ok(match comparison {
            Comparison::Less => is_less,
            Comparison::AtMost => is_at_most,
            Comparison::Equal => self.terms.all([reaches, is_at_most]),
            Comparison::NotEqual => self.terms.any([is_less, exceeds]),
            Comparison::AtLeast => reaches,
            Comparison::Greater => exceeds,
        })
    }
}

//! The steps that a [`World`] allows. What is found this way is replayed by `rewrite` before anyone sees it.

use itertools::Itertools;
use smallvec::smallvec;

use super::evaluate::Scope;
use super::world::{Model, Move, Row, Value, World};
use crate::spec::{Atom, Bulk, Cell, Repeated, Rule};

/// Of one rule in one configuration.
pub const MAX_MATCHES: usize = 10_000;

/// A calculated value needs more than 64 bits.
pub struct Overflow;

impl<'a> Model<'a> {
    pub fn present(&self, terms: &'a [Repeated<Atom>]) -> impl Iterator<Item = (&'a Atom, usize)> {
        terms
            .iter()
            .map(|term| (&term.term, term.copies(self.task.constants)))
            .filter(|&(_, copies)| copies > 0)
    }

    fn row(&self, atom: &Atom, values: &[Option<Value>]) -> Row {
        atom.arguments.iter().filter_map(|argument| self.value(argument, values)).collect()
    }

    /// Where the left side of a rule is, whatever its guard says. There are [`MAX_MATCHES`] if the list is cut short.
    pub fn matches(&self, world: &World, rule: usize) -> Vec<Move> {
        let (definition, mut found) = (self.rules[rule], Vec::new());
        let left = self.present(&definition.context).chain(self.present(&definition.taken)).collect_vec();
        if left.iter().all(|(atom, _)| !world.tables[atom.relation].is_empty()) {
            self.join(
                world,
                &left,
                &mut Vec::new(),
                &smallvec![None; definition.variables.len()],
                &mut found,
            );
        }
        // A variable whose terms have no copies matches anything.
        for variable in definition.variables.indices().take(definition.matched) {
            if found.first().is_some_and(|values: &Scope| values[variable.index()].is_none()) {
                let mut choices = world.values(self.columns(definition.variables[variable].sort));
                choices.push(self.first_unused(world));
                let with = |(mut values, choice): (Scope, Value)| {
                    values[variable.index()] = Some(choice);
                    values
                };
                found = found.into_iter().cartesian_product(choices).map(with).take(MAX_MATCHES).collect();
            }
        }
        found.into_iter().map(|values| Move { rule, values: values.to_vec() }).collect()
    }

    /// `used` has a row and its copies for each term so far.
    fn join<'w>(
        &self,
        world: &'w World,
        terms: &[(&Atom, usize)],
        used: &mut Vec<(&'w Row, usize)>,
        values: &Scope,
        found: &mut Vec<Scope>,
    ) {
        let Some((&(atom, copies), rest)) = terms.split_first() else { return found.push(values.clone()) };
        for same in world.tables[atom.relation].chunk_by(|a, b| a == b) {
            let (row, mut values) = (&same[0], values.clone());
            let fits = atom.arguments.iter().zip(row).all(|(argument, &cell)| match argument.variable() {
                Some(variable) => *values[variable.index()].get_or_insert(cell) == cell,
                None => self.value(argument, &[]) == Some(cell),
            });
            let taken = || {
                used.iter().filter(|(other, _)| std::ptr::eq(*other, row)).map(|(_, it)| it).sum::<usize>()
            };
            if fits && found.len() < MAX_MATCHES && taken() + copies <= same.len() {
                used.push((row, copies));
                self.join(world, rest, used, &values, found);
                used.pop();
            }
        }
    }

    /// The result of a match, which gets its fresh and calculated values. `None` if the guard fails.
    pub fn step(&self, world: &World, chosen: &mut Move) -> Result<Option<World>, Overflow> {
        let (rule, values, mut after) = (self.rules[chosen.rule], &mut chosen.values, world.clone());
        for (atom, copies) in self.present(&rule.taken) {
            let row = self.row(atom, values);
            (0..copies).for_each(|_| after.remove(atom.relation, &row));
        }
        if let Some(guard) = &rule.guard
            && !self.view(&after).holds(
                &guard.formula,
                &guard.variables,
                &mut widened(values, guard.variables.len()),
            )
        {
            return Ok(None);
        }
        if rule.fresh().next().is_some() {
            let loose = values[..rule.matched]
                .iter()
                .zip(&rule.variables)
                .filter(|(_, it)| it.sort != crate::spec::Sort::Int);
            let first = loose
                .filter_map(|(value, _)| *value)
                .fold(self.first_unused(world), |first, it| first.max(it + 1));
            rule.fresh().zip(first..).for_each(|(variable, node)| values[variable.index()] = Some(node));
        }
        for (variable, number) in &rule.calculated {
            values[variable.index()] =
                Some(self.calculate(number, values).and_then(|it| it.try_into().ok()).ok_or(Overflow)?);
        }
        for bulk in &rule.bulk_taken {
            for row in self.rows(world, bulk, values)? {
                let held = self.held(rule, bulk, &row, values);
                (held..after.copies(bulk.relation, &row)).for_each(|_| after.remove(bulk.relation, &row));
            }
        }
        let mut given = Vec::new();
        for (atom, copies) in self.present(&rule.given) {
            given.extend(std::iter::repeat_n((atom.relation, self.row(atom, values)), copies));
        }
        for bulk in &rule.bulk_given {
            given.extend(self.rows(world, bulk, values)?.into_iter().map(|row| (bulk.relation, row)));
        }
        for (relation, row) in given {
            if !self.spec.relations[relation].is_set || after.copies(relation, &row) == 0 {
                after.add(relation, row);
            }
        }
        Ok(Some(after))
    }

    /// The copies of a row of the term that the context has matched.
    fn held(&self, rule: &'a Rule, bulk: &Bulk, row: &Row, values: &[Option<Value>]) -> usize {
        let same = self.present(&rule.context).filter(|(atom, _)| atom.relation == bulk.relation);
        same.filter(|(atom, _)| self.row(atom, values) == *row).map(|(_, copies)| copies).sum()
    }

    /// Without repeats.
    fn rows(&self, world: &World, bulk: &Bulk, values: &[Option<Value>]) -> Result<Vec<Row>, Overflow> {
        let (mut rows, mut scope) = (Vec::new(), widened(values, bulk.variables.len()));
        let overflows = self.view(world).find(
            &bulk.bound,
            (&bulk.formula, true),
            &bulk.variables,
            &mut scope,
            &mut |scope| self.bulk_row(bulk, scope).map(|row| rows.push(row)).is_none(),
        );
        rows.sort_unstable();
        rows.dedup();
        if overflows { Err(Overflow) } else { Ok(rows) }
    }

    /// `None` if a value is too large.
    pub fn bulk_row(&self, bulk: &Bulk, scope: &Scope) -> Option<Row> {
        let cell = |cell: &Cell| match cell {
            Cell::Plain(argument) => self.value(argument, scope),
            Cell::Calculated(number) => self.calculate(number, scope)?.try_into().ok(),
        };
        bulk.row.iter().map(cell).collect()
    }

    /// The result of a move whose left side is still there, as it was in some other world. It gets its new values.
    pub fn redo(&self, world: &World, chosen: &mut Move) -> Option<World> {
        let rule = self.rules[chosen.rule];
        let left = self.present(&rule.context).chain(self.present(&rule.taken));
        let left = left.flat_map(|(atom, copies)| {
            std::iter::repeat_n((atom.relation, self.row(atom, &chosen.values)), copies)
        });
        let is_there =
            left.counts().into_iter().all(|((relation, row), copies)| world.copies(relation, &row) >= copies);
        is_there.then(|| self.step(world, chosen).ok()?)?
    }
}

pub fn widened(values: &[Option<Value>], variables: usize) -> Scope {
    let mut scope = Scope::from_slice(values);
    scope.resize(variables, None);
    scope
}

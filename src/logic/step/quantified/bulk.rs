//! The effect of a rule on sets, and that of its bulk terms.
//!
//! A bulk term changes facts that no ordinary term has matched. So after the step, its relation has a second table of
//! them: the untouched facts that no bulk term takes, and the rows that one gives.

use itertools::Itertools;

use super::Quantified;
use crate::budget::Stop;
use crate::logic::step::context::{Block, Polarity, Row, Scope, State};
use crate::logic::step::encode::{Encoded, Encoder};
use crate::logic::type_of;
use crate::smt::{FALSE, ONE, TRUE, Term};
use crate::spec::{Argument, Bulk, Cell, RelationId, Rule};

/// What the bulk terms on one relation say of a row of variables.
pub struct Change {
    relation: RelationId,
    row: Vec<Term>,
    stays: Term,
    /// For each term that gives.
    given: Vec<Term>,
}

impl<'a> Quantified<'a> {
    /// The matched facts of a set differ from each other and from the untouched ones. A given one counts if it is new.
    pub(super) fn assert_sets(&mut self) {
        let matched = self.context.rows(State::Before).cloned().collect_vec();
        for (at, row) in matched.iter().enumerate() {
            if self.declared(row.relation).is_set {
                let is_repeated = self.is_repeated(row, row.relation, &matched[..at]);
                self.context.assert_implies(is_repeated, FALSE);
                self.context.assert_at_most(row.copies, ONE);
            }
        }
        let mut earlier = self.context.kept.clone();
        for (at, row) in self.context.given.clone().into_iter().enumerate() {
            if self.declared(row.relation).is_set {
                let is_repeated = self.is_repeated(&row, self.table(row.relation, State::After), &earlier);
                let terms = &mut self.context.terms;
                let conditions = [terms.at_most(ONE, row.copies), terms.not(is_repeated)];
                let is_added = terms.all(conditions);
                self.context.given[at].copies = terms.when(is_added, ONE);
                earlier.push(row);
            }
        }
    }

    /// That there is a copy of the row, and one more in the table or among the others.
    fn is_repeated(&mut self, row: &Row, table: RelationId, others: &[Row]) -> Term {
        let cells = row.cells.iter().copied().map(Some).collect_vec();
        let in_table = if self.lacks(table, &cells) { FALSE } else { self.has(table, &row.cells) };
        let among_others = self.is_among(row.relation, &row.cells, others);
        let terms = &mut self.context.terms;
        let parts = [terms.at_most(ONE, row.copies), terms.any([in_table, among_others])];
        terms.all(parts)
    }

    fn is_among(&mut self, relation: RelationId, row: &[Term], rows: &[Row]) -> Term {
        let matching = self.context.matching(rows, relation, &row.iter().copied().map(Some).collect_vec());
        let terms = &mut self.context.terms;
        let ways = matching.into_iter().map(|(fits, copies)| {
            let is_there = terms.at_most(ONE, copies);
            terms.all([fits, is_there])
        });
        let ways = ways.collect_vec();
        terms.any(ways)
    }

    /// For each second table that the query has come to mention.
    pub(super) fn bulk_changes(&mut self, rule: &'a Rule) -> Result<Vec<Change>, Stop> {
        let mut changes = Vec::new();
        for relation in self.in_bulk.clone() {
            let row = self.context.terms.variables(self.column_types(relation), []);
            let mut of = |terms: &'a [Bulk], is_taken| -> Result<Vec<_>, Stop> {
                let own = terms.iter().filter(|bulk| bulk.relation == relation);
                own.map(|bulk| self.has_row(bulk, &row, is_taken)).collect()
            };
            let (taken, given) = (of(&rule.bulk_taken, true)?, of(&rule.bulk_given, false)?);
            let is_taken = self.context.terms.any(taken);
            changes.push(Change { relation, row, stays: self.context.terms.not(is_taken), given });
        }
        Ok(changes)
    }

    /// That the row is one of the term's. If the term takes, that matters only for a row whose values occur.
    fn has_row(&mut self, bulk: &'a Bulk, row: &[Term], is_taken: bool) -> Encoded {
        let mut scope = Scope::new(&bulk.variables, &self.context.variables, State::Before);
        for (cell, &value) in bulk.row.iter().zip(row) {
            if let Cell::Plain(Argument::Variable(variable)) = cell {
                scope.values[*variable].get_or_insert(value);
            }
        }
        let hidden = bulk.bound.iter().copied().filter(|&it| scope.values[it].is_none()).collect_vec();
        let types = hidden.iter().map(|&it| type_of(bulk.variables[it].sort));
        let variables = self.context.terms.variables(types, row.iter().copied());
        let scope = scope.with(&hidden, &variables);
        let mut parts = Vec::new();
        for (cell, &value) in bulk.row.iter().zip(row) {
            let own = match cell {
                Cell::Plain(argument) => self.context.value(argument, &scope),
                Cell::Calculated(number) => self.context.calculated(number, &scope),
            };
            parts.push(self.context.terms.equal(own, value));
        }
        let bound = if is_taken { hidden } else { bulk.bound.clone() };
        let values = bound.iter().filter_map(|&it| scope.values[it]).collect_vec();
        parts.push(self.instance(
            &Block { scope, bound, body: &bulk.formula, truth: true },
            &values,
            Polarity::Both,
        )?);
        let all = self.context.terms.all(parts);
        Ok(self.context.terms.exists(&variables, all))
    }

    /// Defines the second tables.
    pub(super) fn assert_bulk(&mut self, changes: &[Change]) {
        for Change { relation, row, stays, given } in changes {
            let table = self.table(*relation, State::After);
            let is_counted = self.totals.keys().any(|(other, _)| *other == table);
            let asked = self.has.keys().filter(|(other, _)| *other == table).map(|&(_, copies)| copies).max();
            let Some(most) = asked.or(is_counted.then_some(1)) else { continue };
            let is_set = self.declared(table).is_set;
            let is_kept =
                if is_set { self.is_among(*relation, row, &self.context.kept.clone()) } else { FALSE };
            let old = (1..=most).map(|copies| self.has_copies(*relation, row, copies)).collect_vec();
            let terms = &mut self.context.terms;
            let mut at_least =
                [TRUE].into_iter().chain(old.iter().map(|&it| terms.all([it, *stays]))).collect_vec();
            for (&is_given, copies) in given.iter().cartesian_product((1..at_least.len()).rev()) {
                let with_it = terms.all([is_given, at_least[copies - 1]]);
                at_least[copies] = terms.any([at_least[copies], with_it]);
            }
            let is_apart = terms.not(is_kept);
            for (copies, (&old, &new)) in (1..).zip(old.iter().zip(&at_least[1..])) {
                let (has, terms) = (self.has_copies(table, row, copies), &mut self.context.terms);
                let new = terms.all([new, is_apart]);
                let body = terms.equal(has, new);
                self.axiom(&[has, old], body);
            }
            if is_counted && !is_set {
                let (old, new) = (self.copies(*relation, row), self.copies(table, row));
                let terms = &mut self.context.terms;
                let mut amounts = given.iter().map(|&is_given| terms.when(is_given, ONE)).collect_vec();
                amounts.push(terms.when(*stays, old));
                let sum = terms.sum(amounts);
                let body = terms.equal(new, sum);
                self.axiom(&[new, old], body);
            }
        }
    }
}

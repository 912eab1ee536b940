//! The axioms of counts: of facts, and of the values that satisfy a formula.

use itertools::Itertools;

use super::{Quantified, filled};
use crate::budget::Stop;
use crate::smt::{Function, ONE, TRUE, Term, Type, ZERO};
use crate::spec::RelationId;

/// The first so many sets are compared with each other, two or three at a time.
const MAX_COMPARED: usize = 4;

impl Quantified<'_> {
    /// The number of untouched facts with these cells.
    pub(super) fn total(&mut self, relation: RelationId, cells: &[Option<Term>]) -> Term {
        let given = cells.iter().flatten().copied().collect_vec();
        let (declared, terms) = (self.declared(relation), &mut self.context.terms);
        let key = (relation, cells.iter().map(Option::is_some).collect());
        let function = *self.totals.entry(key).or_insert_with(|| {
            let mut columns =
                cells.iter().zip(&declared.columns).map(|(cell, it)| cell.map_or("_", |_| &it.name));
            let meaning = format!("#{}({}) among the untouched facts", declared.name, columns.join(", "));
            terms.declare("facts", &meaning, given.iter().map(|&it| terms.type_of(it)).collect(), Type::Int)
        });
        terms.apply(function, &given)
    }

    pub(super) fn copies(&mut self, relation: RelationId, row: &[Term]) -> Term {
        self.total(relation, &row.iter().copied().map(Some).collect_vec())
    }

    /// A new function of the arguments, for a value that an axiom says exists.
    pub(super) fn witness(&mut self, arguments: &[Term], result: Type) -> Term {
        let terms = &mut self.context.terms;
        let function =
            terms.declare("witness", "", arguments.iter().map(|&it| terms.type_of(it)).collect(), result);
        terms.apply(function, arguments)
    }

    pub(super) fn relate_totals(&mut self) {
        let mut next = 0;
        while let Some(((relation, mask), _)) = self.totals.get_index(next) {
            let (relation, mask) = (*relation, mask.clone());
            let row = self.context.terms.variables(self.column_types(relation), []);
            let masked =
                |mask: &[bool]| row.iter().zip(mask).map(|(&it, given)| given.then_some(it)).collect_vec();
            let (has, total) = (self.has(relation, &row), self.total(relation, &masked(&mask)));
            if mask.contains(&false) {
                self.explain_total(relation, &row, &masked(&mask));
            } else {
                let (is_set, terms) = (self.declared(relation).is_set, &mut self.context.terms);
                let is_positive = terms.at_most(ONE, total);
                let is_single = if is_set { terms.at_most(total, ONE) } else { TRUE };
                let laws = [terms.at_most(ZERO, total), terms.equal(has, is_positive), is_single];
                let body = terms.all(laws);
                self.axiom(&[has, total], body);
            }
            let is_coarser = |other: &&Vec<bool>| {
                mask.contains(&false)
                    && **other != mask
                    && other.iter().zip(&mask).all(|(other, own)| other <= own)
            };
            let others = self.totals.keys().filter(|(other, _)| *other == relation).map(|(_, other)| other);
            for coarser in others.filter(is_coarser).cloned().collect_vec() {
                let more = self.total(relation, &masked(&coarser));
                let body = self.context.terms.at_most(total, more);
                self.axiom(&[total], body);
            }
            next += 1;
        }
    }

    /// A total is the copies of a first fact and of the others. If the first do not make it up, there is a second.
    fn explain_total(&mut self, relation: RelationId, row: &[Term], cells: &[Option<Term>]) {
        let (given, total) = (cells.iter().flatten().copied().collect_vec(), self.total(relation, cells));
        let open =
            cells.iter().zip(self.column_types(relation)).filter(|(cell, _)| cell.is_none()).collect_vec();
        let [first, second] = [(); 2]
            .map(|()| filled(cells, &open.iter().map(|&(_, own)| self.witness(&given, own)).collect_vec()));
        let [has_first, has_second, has_any] = [&first, &second, row].map(|row| self.has(relation, row));
        let [of_first, of_any] = [&first, row].map(|row| self.copies(relation, row));
        let terms = &mut self.context.terms;
        let (is_positive, has_more) = (terms.at_most(ONE, total), terms.less(of_first, total));
        let is_other = terms.is_new(&second, [&first[..]]);
        let has_other = terms.all([has_second, is_other]);
        let laws = [
            terms.at_most(ZERO, total),
            terms.at_most(of_first, total),
            terms.implies(is_positive, has_first),
            terms.implies(has_more, has_other),
        ];
        let of_total = terms.all(laws);
        let (is_other, both) = (terms.is_new(row, [&first[..]]), terms.sum([of_first, of_any]));
        let covers_both = terms.at_most(both, total);
        let of_fact = terms.implies(is_other, covers_both);
        self.axiom(&[total], of_total);
        self.axiom(&[has_any], of_fact);
    }

    /// The facts of a set that differ in one column are as many as the values in it.
    pub(super) fn size_sets(&mut self) {
        for (table, mask) in self.totals.keys().cloned().collect_vec() {
            if let Ok(open) = mask.iter().positions(|given| !given).exactly_one()
                && self.declared(table).is_set
            {
                let row = self.context.terms.variables(self.column_types(table), []);
                let cells = row.iter().zip(&mask).map(|(&cell, given)| given.then_some(cell)).collect_vec();
                let (total, has) = (self.total(table, &cells), self.has(table, &row));
                let size = self.size(row[open], has);
                let body = self.context.terms.equal(total, size);
                self.axiom(&[total], body);
            }
        }
    }

    /// The number of values of the variable at which `is_in` holds.
    pub(super) fn size(&mut self, variable: Term, is_in: Term) -> Term {
        let terms = &mut self.context.terms;
        // The constants of the rule may have been put in for outer variables, so they are part of the set's name.
        let parameters =
            terms.free_variables(is_in).iter().copied().filter(|&it| it != variable).collect_vec();
        let function = *self.sizes.entry((is_in, variable)).or_insert_with(|| {
            let types = parameters.iter().map(|&it| terms.type_of(it)).collect();
            terms.declare("size", "Of a set of values", types, Type::Int)
        });
        terms.apply(function, &parameters)
    }

    /// If some sets are together larger than another, or than none, some value is in more of them.
    pub(super) fn relate_sizes(&mut self) -> Result<(), Stop> {
        let sets = self.sizes.iter().map(|(&(is_in, variable), &size)| (is_in, variable, size)).collect_vec();
        for &(is_in, variable, size) in &sets {
            let terms = &mut self.context.terms;
            let parameters =
                terms.free_variables(is_in).iter().copied().filter(|&it| it != variable).collect_vec();
            let (size, has_value) = (terms.apply(size, &parameters), terms.exists(&[variable], is_in));
            let is_positive = terms.at_most(ONE, size);
            let laws = [terms.at_most(ZERO, size), terms.equal(is_positive, has_value)];
            let body = terms.all(laws);
            self.axiom(&[size], body);
        }
        let compared = &sets[..sets.len().min(MAX_COMPARED)];
        for larger in (1..=2).flat_map(|sets| compared.iter().combinations_with_replacement(sets)) {
            for smaller in compared.iter().filter(|smaller| !larger.contains(smaller)) {
                let signed = larger.iter().map(|&&set| (1, set)).chain([(-1, *smaller)]).collect_vec();
                if signed.iter().map(|(_, set)| self.context.terms.type_of(set.1)).all_equal() {
                    self.assert_excess(&signed);
                    self.context.spend(1)?;
                }
            }
        }
        Ok(())
    }

    fn assert_excess(&mut self, signed: &[(i128, (Term, Term, Function))]) {
        let terms = &mut self.context.terms;
        let value = terms.variables([terms.type_of(signed[0].1.1)], [])[0];
        let (mut sizes, mut shares, mut used) = (Vec::new(), Vec::new(), vec![value]);
        for &(sign, (is_in, variable, size)) in signed {
            let mut old =
                terms.free_variables(is_in).iter().copied().filter(|&it| it != variable).collect_vec();
            let mut new =
                terms.variables(old.iter().map(|&it| terms.type_of(it)).collect_vec(), used.clone());
            used.extend(&new);
            sizes.push((sign, terms.apply(size, &new)));
            old.push(variable);
            new.push(value);
            let is_in = terms.substituted(is_in, &old, &new);
            shares.push((sign, terms.when(is_in, ONE)));
        }
        let (sizes, shares) = (terms.linear(sizes, 0), terms.linear(shares, 0));
        let (exceeds, has_more) = (terms.less(ZERO, sizes), terms.less(ZERO, shares));
        let has_reason = terms.exists(&[value], has_more);
        let body = terms.implies(exceeds, has_reason);
        self.axiom(&[], body);
    }
}

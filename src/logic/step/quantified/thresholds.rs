//! Counts of facts that are compared with a small number, without integers.
//!
//! `#R(x, _) <= 1` then says that no fact has two copies and no two differ, which needs no witness.

use itertools::Itertools;

use super::{Quantified, filled};
use crate::logic::step::context::Scope;
use crate::logic::step::encode::Encoder;
use crate::smt::{FALSE, TRUE, Term, known};
use crate::spec::{Atom, Comparison, Number, RelationId};

/// The ways to have so many facts, each as the copies of different ones.
const PARTITIONS: [&[&[i128]]; 4] = [&[], &[&[1]], &[&[2], &[1, 1]], &[&[3], &[2, 1], &[1, 1, 1]]];

/// For each number from zero up, that an amount is at least that.
type Thresholds = Vec<Term>;

impl<'a> Quantified<'a> {
    /// `None` unless one side is a sum of counts of facts, and the other a number below three.
    pub(super) fn without_integers(
        &mut self,
        left: &Number,
        comparison: Comparison,
        right: &Number,
        scope: &Scope<'a>,
    ) -> Option<Term> {
        if left.is_constant() && !right.is_constant() {
            return self.without_integers(right, comparison.mirrored(), left, scope);
        }
        let bound = matches!(right, Number::Int(_) | Number::Constant(_))
            .then(|| self.context.plain_number(right))?;
        let bound =
            usize::try_from(self.context.terms.as_int(bound)?).ok().filter(|it| it + 1 < PARTITIONS.len())?;
        let summands = if let Number::Sum(parts) = left { &parts[..] } else { std::slice::from_ref(left) };
        let atoms = summands.iter().map(|it| if let Number::Facts(atom) = it { Some(atom) } else { None });
        let mut sum: Thresholds = (0..=bound + 1).map(|least| known(least == 0)).collect();
        for atom in atoms.collect::<Option<Vec<_>>>()? {
            for amount in self.amounts(atom, scope, bound + 1) {
                let terms = &mut self.context.terms;
                let mut at_least = |least: usize| {
                    let ways =
                        (0..=least).map(|own| terms.all([amount[own], sum[least - own]])).collect_vec();
                    terms.any(ways)
                };
                sum = (0..sum.len()).map(&mut at_least).collect();
            }
        }
        let (terms, reaches, exceeds) = (&mut self.context.terms, sum[bound], sum[bound + 1]);
        let (is_less, is_at_most) = (terms.not(reaches), terms.not(exceeds));
        Some(match comparison {
            Comparison::Less => is_less,
            Comparison::AtMost => is_at_most,
            Comparison::Equal => terms.all([reaches, is_at_most]),
            Comparison::NotEqual => terms.any([is_less, exceeds]),
            Comparison::AtLeast => reaches,
            Comparison::Greater => exceeds,
        })
    }

    /// Of the untouched facts that fit the atom, and of each of the rule's rows.
    fn amounts(&mut self, atom: &Atom, scope: &Scope<'a>, most: usize) -> Vec<Thresholds> {
        let cells = self.context.cells(&atom.arguments, scope);
        let table = self.table(atom.relation, scope.state);
        let mut amounts = vec![(0..=most).map(|least| self.has_at_least(table, &cells, least)).collect()];
        let rows = self.context.rows(scope.state).cloned().collect_vec();
        for (fits, copies) in self.context.matching(&rows, atom.relation, &cells) {
            let terms = &mut self.context.terms;
            let at_least = |least: usize| {
                let least = terms.int(least as i128);
                let has_enough = terms.at_most(least, copies);
                terms.all([fits, has_enough])
            };
            amounts.push([TRUE].into_iter().chain((1..=most).map(at_least)).collect());
        }
        amounts
    }

    fn has_at_least(&mut self, relation: RelationId, cells: &[Option<Term>], least: usize) -> Term {
        if least == 0 || self.lacks(relation, cells) {
            return if least == 0 { TRUE } else { FALSE };
        } else if least == 1 {
            return self.has_some(relation, cells);
        }
        let open = cells.iter().zip(self.column_types(relation)).filter(|(cell, _)| cell.is_none());
        let (open, mut ways) = (open.map(|(_, own)| own).collect_vec(), Vec::new());
        for partition in PARTITIONS[least] {
            let variables =
                self.context.terms.variables(open.repeat(partition.len()), cells.iter().flatten().copied());
            let (mut rows, mut parts) = (Vec::<Vec<Term>>::new(), Vec::new());
            for (at, &copies) in partition.iter().enumerate() {
                let row = filled(cells, &variables[at * open.len()..]);
                parts.push(self.has_copies(relation, &row, copies));
                parts.push(self.context.terms.is_new(&row, rows.iter().map(Vec::as_slice)));
                rows.push(row);
            }
            let all = self.context.terms.all(parts);
            ways.push(self.context.terms.exists(&variables, all));
        }
        self.context.terms.any(ways)
    }

    /// A fact with some copies has fewer too. Where integers count them as well, the two agree.
    pub(super) fn relate_copies(&mut self) {
        let mut next = 0;
        while let Some((&(relation, least), _)) = self.has.get_index(next) {
            next += 1;
            if least == 1 {
                continue;
            }
            let row = self.context.terms.variables(self.column_types(relation), []);
            let [has, has_fewer] = [least, least - 1].map(|copies| self.has_copies(relation, &row, copies));
            let body = self.context.terms.implies(has, has_fewer);
            self.axiom(&[has], body);
            if self.totals.keys().any(|(other, _)| *other == relation) {
                let (copies, least) = (self.copies(relation, &row), self.context.terms.int(least));
                let has_enough = self.context.terms.at_most(least, copies);
                let body = self.context.terms.equal(has, has_enough);
                self.axiom(&[has, copies], body);
            }
        }
    }
}

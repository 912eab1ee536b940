//! What holds of the numbers of untouched facts. There is a function for each relation and choice of wildcards.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Breadth, Instantiator};
use crate::budget::Stop;
use crate::logic::step::context::Polarity;
use crate::logic::step::encode::Usage;
use crate::logic::type_of;
use crate::smt::{Function, Identity, ONE, Term, Terms, Type, ZERO};
use crate::spec::{RelationId, Sort};

/// Of the finer counts that one count is said to be at least the sum of.
const MAX_SUMMANDS: usize = 16;

type Cells = Vec<Option<Term>>;
/// Which columns are given.
type Mask = Vec<bool>;

struct Count {
    term: Term,
    is_counted: bool,
    /// Different facts that it counts, as far as there are any.
    witnesses: Vec<Vec<Term>>,
}

pub struct Facts {
    functions: IndexMap<(RelationId, Mask), Function>,
    counts: IndexMap<(RelationId, Cells), Count>,
    /// By sort.
    occurs: [Function; 3],
    explained: FxHashSet<Term>,
}

impl Facts {
    pub fn new(terms: &mut Terms) -> Self {
        let mut sorts = [Sort::Node, Sort::Int, Sort::Text];
        sorts.sort_by_key(|&sort| sort as usize);
        let occurs = sorts
            .map(|it| terms.declare("occurs", "It is in an untouched fact", vec![type_of(it)], Type::Bool));
        let (functions, counts, explained) = Default::default();
        Self { functions, counts, occurs, explained }
    }
}

fn mask(cells: &[Option<Term>]) -> Mask {
    cells.iter().map(Option::is_some).collect()
}

fn is_coarser(coarse: &Mask, fine: &Mask) -> bool {
    coarse != fine && coarse.iter().zip(fine).all(|(coarse, fine)| coarse <= fine)
}

fn full(row: &[Term]) -> Cells {
    row.iter().copied().map(Some).collect()
}

impl Instantiator<'_> {
    pub(super) fn fact_count(&mut self, relation: RelationId, cells: &[Option<Term>], usage: Usage) -> Term {
        if cells.iter().flatten().any(|&cell| self.context.terms.identity(cell) == Identity::Fresh) {
            return ZERO;
        }
        let at = self.count_index(relation, cells);
        let count = &mut self.facts.counts[at];
        let term = count.term;
        count.is_counted |= usage == Usage::Counted;
        if usage != Usage::Tested(Polarity::Negative) && count.witnesses.is_empty() {
            self.add_fact(at);
        }
        if usage == Usage::Counted && self.breadth == Breadth::Everything {
            self.sums.add_facts(term, self.context.spec, relation, cells);
        }
        term
    }

    /// A count is not negative, and if it is positive, its cells occur.
    fn count_index(&mut self, relation: RelationId, cells: &[Option<Term>]) -> usize {
        if let Some(at) = self.facts.counts.get_index_of(&(relation, cells.to_vec())) {
            return at;
        }
        let declared = &self.context.spec.relations[relation];
        let given = || cells.iter().zip(&declared.columns).filter_map(|(cell, it)| Some(((*cell)?, it.sort)));
        let function = *self.facts.functions.entry((relation, mask(cells))).or_insert_with(|| {
            let mut columns =
                cells.iter().zip(&declared.columns).map(|(cell, it)| cell.map_or("_", |_| &it.name));
            let meaning = format!("#{}({}) among the untouched facts", declared.name, columns.join(", "));
            self.context.terms.declare(
                "facts",
                &meaning,
                given().map(|(_, sort)| type_of(sort)).collect(),
                Type::Int,
            )
        });
        let term = self.context.terms.apply(function, &given().map(|(cell, _)| cell).collect_vec());
        self.context.assert_at_most(ZERO, term);
        let occur = given().map(|(cell, sort)| self.occurrence(cell, sort)).collect_vec();
        let (is_there, occur) = (self.context.terms.at_most(ONE, term), self.context.terms.all(occur));
        self.context.assert_implies(is_there, occur);
        let count = Count { term, is_counted: false, witnesses: Vec::new() };
        self.facts.counts.insert_full((relation, cells.to_vec()), count).0
    }

    fn bare_count(&mut self, relation: RelationId, cells: &[Option<Term>]) -> Term {
        let at = self.count_index(relation, cells);
        self.facts.counts[at].term
    }

    /// A count that is more than its witnesses account for has another. Where it has not, any new row will do.
    fn add_fact(&mut self, at: usize) {
        let ((relation, cells), count) = self.facts.counts.get_index(at).expect("the count is known");
        let (relation, cells, term, earlier) =
            (*relation, cells.clone(), count.term, count.witnesses.clone());
        let columns = &self.context.spec.relations[relation].columns;
        let row = cells.iter().zip(columns).map(|(cell, it)| cell.unwrap_or_else(|| self.witness(it.sort)));
        let row = row.collect_vec();
        self.ground.add_row(relation, &row);
        self.facts.counts[at].witnesses.push(row.clone());
        if cells.contains(&None) {
            let known = earlier.iter().map(|row| self.bare_count(relation, &full(row))).collect_vec();
            let copies = self.bare_count(relation, &full(&row));
            let terms = &mut self.context.terms;
            let known = terms.sum(known);
            let (has_more, is_there) = (terms.less(known, term), terms.at_most(ONE, copies));
            let is_new = terms.is_new(&row, earlier.iter().map(Vec::as_slice));
            self.context.assertions.push(is_new);
            self.context.assert_implies(has_more, is_there);
        }
    }

    pub(super) fn add_further_facts(&mut self) {
        let counts = self.facts.counts.iter();
        let open = counts.positions(|((_, cells), count)| count.is_counted && cells.contains(&None));
        open.collect_vec().into_iter().for_each(|at| self.add_fact(at));
    }

    pub(super) fn occurrence(&mut self, value: Term, sort: Sort) -> Term {
        let function = self.facts.occurs[sort as usize];
        self.context.terms.apply(function, &[value])
    }

    /// A value that occurs is in some column.
    pub(super) fn explain_occurrence(&mut self, value: Term, sort: Sort) {
        if !self.facts.explained.insert(value) {
            return;
        }
        let mut ways = Vec::new();
        for relation in self.relations.clone() {
            let columns = &self.context.spec.relations[relation].columns;
            for column in columns.iter().positions(|column| column.sort == sort) {
                let cells = (0..columns.len()).map(|at| (at == column).then_some(value)).collect_vec();
                let count = self.fact_count(relation, &cells, Usage::Tested(Polarity::Positive));
                ways.push(self.context.terms.at_most(ONE, count));
            }
        }
        let (occurs, is_somewhere) = (self.occurrence(value, sort), self.context.terms.any(ways));
        self.context.assert_implies(occurs, is_somewhere);
    }

    /// A count is at least each count with fewer wildcards that it covers, and at least the sum of different ones.
    pub(super) fn relate_facts(&mut self) -> Result<(), Stop> {
        let masks = self.facts.functions.keys().cloned().into_group_map();
        let counts =
            self.facts.counts.iter().map(|((relation, cells), it)| (*relation, cells.clone(), it.term));
        let counts = counts.collect_vec();
        let by_mask = counts.iter().into_group_map_by(|(relation, cells, _)| (*relation, mask(cells)));
        for (at, (relation, cells, term)) in counts.iter().enumerate() {
            let own = mask(cells);
            for other in &masks[relation] {
                self.context.spend(1)?;
                if is_coarser(other, &own) {
                    let fewer = cells.iter().zip(other).map(|(cell, &is_given)| cell.filter(|_| is_given));
                    let coarser = self.bare_count(*relation, &fewer.collect_vec());
                    self.context.assert_at_most(*term, coarser);
                } else if is_coarser(&own, other) && self.facts.counts[at].is_counted {
                    let finer =
                        by_mask[&(*relation, other.clone())].iter().map(|(_, cells, term)| (cells, *term));
                    self.assert_covers(*term, cells, finer);
                }
            }
        }
        Ok(())
    }

    /// The `finer` counts all have the same wildcards, so different ones count different facts.
    fn assert_covers<'c>(
        &mut self,
        total: Term,
        cells: &Cells,
        finer: impl Iterator<Item = (&'c Cells, Term)>,
    ) {
        let terms = &mut self.context.terms;
        let pairs = |other: &'c Cells| cells.iter().zip(other).filter_map(|(own, other)| own.zip(*other));
        let (mut covered, others): (Vec<_>, Vec<_>) =
            finer.partition(|(other, _)| pairs(other).all(|(a, b)| a == b));
        if self.breadth == Breadth::Everything {
            covered.extend(
                others.into_iter().filter(|(other, _)| pairs(other).all(|(a, b)| terms.may_equal(a, b))),
            );
        }
        covered.truncate(MAX_SUMMANDS);
        let rows =
            covered.iter().map(|(other, _)| other.iter().flatten().copied().collect_vec()).collect_vec();
        let mut amounts = Vec::new();
        for (at, (other, amount)) in covered.into_iter().enumerate() {
            let mut conditions = pairs(other).map(|(own, other)| terms.equal(own, other)).collect_vec();
            conditions.push(terms.is_new(&rows[at], rows[..at].iter().map(Vec::as_slice)));
            let counts = terms.all(conditions);
            amounts.push(terms.when(counts, amount));
        }
        let sum = terms.sum(amounts);
        self.context.assert_at_most(sum, total);
    }
}

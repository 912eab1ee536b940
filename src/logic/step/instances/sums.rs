//! A count as a sum over all values: the share of some that are singled out, and a rest.
//!
//! If one rest exceeds another, or zero, some other value has a larger share in it. The values that the step
//! changes are always singled out, so this is how a count is known to change only where the rule acts.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Breadth, Instantiator};
use crate::budget::Stop;
use crate::logic::step::context::{Block, Polarity};
use crate::logic::step::encode::{Encoded, Encoder, Usage};
use crate::logic::step::trigger::GroundTerms;
use crate::smt::{ONE, Term, ZERO};
use crate::spec::{RelationId, Sort, Spec};

/// Of the values of a sort that are singled out, unless the step changes more.
const MAX_SINGLED_OUT: usize = 12;
/// The first so many sums may be compared with each other, whatever they count.
const MAX_COMPARED: usize = 6;

#[derive(Clone)]
enum Summand<'a> {
    /// One if the value is in the block, which has these arguments.
    Block(Block<'a>, Vec<Term>),
    /// The untouched facts that have the value in this column.
    Facts(RelationId, Vec<Option<Term>>, usize),
}

pub struct Sums<'a> {
    summands: IndexMap<Term, (Sort, Summand<'a>)>,
    /// The values that the step changes.
    pub changed: GroundTerms,
    singled_out: GroundTerms,
    /// By a sum and the number of values singled out.
    rests: FxHashMap<(usize, usize), Term>,
    compared: FxHashSet<(usize, usize, usize)>,
}

impl<'a> Sums<'a> {
    pub fn new(changed: GroundTerms) -> Self {
        let (summands, rests, compared) = Default::default();
        Self { summands, singled_out: changed.clone(), changed, rests, compared }
    }

    pub fn add_block(&mut self, total: Term, block: Block<'a>, arguments: Vec<Term>) {
        let sort = block.scope.variables[block.bound[0]].sort;
        self.summands.entry(total).or_insert((sort, Summand::Block(block, arguments)));
    }

    pub fn add_facts(&mut self, total: Term, spec: &Spec, relation: RelationId, cells: &[Option<Term>]) {
        if let Some(column) = cells.iter().position(Option::is_none) {
            let sort = spec.relations[relation].columns[column].sort;
            self.summands.entry(total).or_insert((sort, Summand::Facts(relation, cells.to_vec(), column)));
        }
    }

    pub fn single_out(&mut self, ground: &GroundTerms) {
        for sort in [Sort::Node, Sort::Int, Sort::Text] {
            for &value in ground.values(sort) {
                if self.singled_out.values(sort).len() < MAX_SINGLED_OUT {
                    self.singled_out.add_value(value, sort);
                }
            }
        }
    }

    /// Whether two sums are one count in two states.
    fn are_twins(&self, left: usize, right: usize) -> bool {
        match (&self.summands[left].1, &self.summands[right].1) {
            (Summand::Block(left, these), Summand::Block(right, those)) => {
                std::ptr::eq(left.body, right.body) && these == those
            }
            _ => false,
        }
    }
}

impl Instantiator<'_> {
    pub(super) fn take_sums_apart(&mut self) -> Result<(), Stop> {
        let mut next = 0;
        while let Some((_, &(sort, ref summand))) = self.sums.summands.get_index(next) {
            let is_compared = self.breadth == Breadth::Everything && next < MAX_COMPARED;
            // Counts of facts know enough of themselves without this.
            if is_compared || matches!(summand, Summand::Block(..)) {
                let values = self.sums.singled_out.values(sort).iter().copied().collect_vec();
                self.rest(next, &values)?;
                for other in 0..next {
                    let is_wanted = is_compared || self.sums.are_twins(next, other);
                    let is_alike = is_wanted && self.sums.summands[other].0 == sort;
                    if is_alike && self.sums.compared.insert((next, other, values.len())) {
                        self.assert_excess(next, Some(other), &values)?;
                        self.assert_excess(other, Some(next), &values)?;
                    }
                }
            }
            self.context.spend(1)?;
            next += 1;
        }
        Ok(())
    }

    fn share(&mut self, sum: usize, value: Term) -> Encoded {
        Ok(match self.sums.summands[sum].1.clone() {
            Summand::Block(block, _) => {
                let is_in = self.instance(&block, &[value], Polarity::Both)?;
                self.context.terms.when(is_in, ONE)
            }
            Summand::Facts(relation, mut cells, column) => {
                cells[column] = Some(value);
                self.fact_count(relation, &cells, Usage::Counted)
            }
        })
    }

    fn rest(&mut self, sum: usize, values: &[Term]) -> Encoded {
        if let Some(&rest) = self.sums.rests.get(&(sum, values.len())) {
            return Ok(rest);
        }
        let mut parts = vec![*self.sums.summands.get_index(sum).expect("the sum is known").0];
        for (at, &value) in values.iter().enumerate() {
            let share = self.share(sum, value)?;
            let terms = &mut self.context.terms;
            let is_new = terms.is_new(&[value], values[..at].chunks(1));
            let share = terms.when(is_new, share);
            parts.push(terms.negative(share));
        }
        let rest = self.context.terms.sum(parts);
        self.context.assert_at_most(ZERO, rest);
        self.sums.rests.insert((sum, values.len()), rest);
        self.assert_excess(sum, None, values)?;
        Ok(rest)
    }

    /// If the rest of `larger` is above that of `smaller`, or else above zero, so is its share of some value.
    fn assert_excess(&mut self, larger: usize, smaller: Option<usize>, values: &[Term]) -> Result<(), Stop> {
        let witness = self.witness(self.sums.summands[larger].0);
        let mut side = |sum| match sum {
            Some(sum) => Ok::<_, Stop>((self.rest(sum, values)?, self.share(sum, witness)?)),
            None => Ok((ZERO, ZERO)),
        };
        let ((more, its_share), (less, other_share)) = (side(Some(larger))?, side(smaller)?);
        let terms = &mut self.context.terms;
        let reasons = [terms.is_new(&[witness], values.chunks(1)), terms.less(other_share, its_share)];
        let (exceeds, has_reason) = (terms.less(less, more), terms.all(reasons));
        self.context.assert_implies(exceeds, has_reason);
        Ok(())
    }
}

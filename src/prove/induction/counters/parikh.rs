//! The smallest violation that a [`Parikh`] image allows, and a derivation that has it.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Stop};
use crate::derive::Derivation;
use crate::logic::automaton::{Parikh, StateId, TransitionId};
use crate::prove::induction::table::{Cost, Table};
use crate::smt::{Condition, Query};

/// The uses of transitions in the smallest violation.
pub struct Uses<'a> {
    table: &'a Table<'a>,
    root: StateId,
    left: BTreeMap<TransitionId, u64>,
    pub cost: Cost,
}

/// The one with the fewest facts. Ties are broken the same way whatever model Z3 finds first.
pub fn smallest_violation<'a>(
    table: &'a Table<'a>,
    Parikh { mut formula, uses, roots }: Parikh,
    budget: Budget,
) -> Result<Option<Uses<'a>>, Stop> {
    let size = |id: TransitionId| i128::from(table.steps.steps[table.transitions[id].step].size());
    let facts = formula.terms.linear(uses.iter().map(|(&id, &times)| (size(id), times)), 0);
    let steps = formula.terms.sum(uses.values().copied());
    let query = Query::of(&formula, budget);
    let Some(mut model) = query.solve(&[])? else { return Ok(None) };
    let mut least = |term| query.least(term, 0, &mut model).map(i64::unsigned_abs);
    let cost = Cost { facts: least(facts)?, steps: least(steps)? };
    let mut left = BTreeMap::new();
    for (&id, &times) in uses.iter().rev() {
        left.extend(Some((id, least(times)?)).filter(|&(_, times)| times > 0));
    }
    let root = roots.iter().find(|&(_, &root)| query.meets(&model, &Condition::Within(root, 1, 1)));
    Ok(Some(Uses { table, root: *root.ok_or(Stop::WorkLimit)?.0, left, cost }))
}

impl Uses<'_> {
    /// Spends the uses from the root down, never so that the rest are cut off.
    pub fn derivation(mut self) -> Option<Derivation> {
        let table = self.table;
        let mut open = BTreeMap::from([(self.root, 1)]);
        table.derivation(self.root, |state| {
            take(&mut open, state);
            let candidates: Vec<_> = self
                .left
                .keys()
                .copied()
                .filter(|&transition| table.transitions[transition].head == state)
                .collect();
            let transition =
                candidates.into_iter().find(|&transition| self.stays_connected(transition, &open))?;
            take(&mut self.left, transition);
            table.transitions[transition].parts.iter().for_each(|&part| *open.entry(part).or_default() += 1);
            Some(transition)
        })
    }

    fn stays_connected(&self, spent: TransitionId, open: &BTreeMap<StateId, u64>) -> bool {
        let transitions = &self.table.transitions;
        let mut reached: FxHashSet<_> = open.keys().chain(&transitions[spent].parts).copied().collect();
        let mut waiting: Vec<_> = self
            .left
            .iter()
            .filter(|&(&transition, &times)| transition != spent || times > 1)
            .map(|(&transition, _)| &transitions[transition])
            .collect();
        while let Some(at) = waiting.iter().position(|transition| reached.contains(&transition.head)) {
            reached.extend(&waiting.swap_remove(at).parts);
        }
        waiting.is_empty()
    }
}

fn take<K: Ord>(multiset: &mut BTreeMap<K, u64>, key: K) {
    if let Some(times @ 2..) = multiset.remove(&key) {
        multiset.insert(key, times - 1);
    }
}

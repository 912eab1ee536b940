//! The exact fallback: how often a derivation uses each row of the table (its Parikh image).
//!
//! Numbers of uses belong to a derivation exactly when each state is made as often as it is needed, and
//! every used state is connected to the root (Verma, Seidl and Schwentick, 2005). Counters are linear in
//! them. So the query is unsatisfiable exactly when no derivation ends in a violation.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::invariant::Dimension;
use super::obligations::{condition, counter_legend, linear, variable};
use crate::budget::Budget;
use crate::derive::Derivation;
use crate::prove::induction::goal::Words;
use crate::prove::induction::table::{Cost, RowId, StateId, Table};
use crate::smt::{self, NoAnswer, Query};
use crate::verdict::Obligation;

pub struct Parikh<'a> {
    table: &'a Table<'a>,
    /// Those that some suspect can be derived with.
    rows: Vec<RowId>,
    pub obligation: Obligation,
}

/// The uses of rows in the smallest violation.
pub struct Uses<'a> {
    table: &'a Table<'a>,
    root: StateId,
    left: BTreeMap<RowId, u64>,
    pub cost: Cost,
}

fn uses(row: RowId) -> String {
    format!("uses{}", row.index())
}

fn root(state: StateId) -> String {
    format!("root{}", state.index())
}

fn depth(state: StateId) -> String {
    format!("depth{}", state.index())
}

impl<'a> Parikh<'a> {
    /// For a complete table and fixed constants. `None` if a number overflows.
    pub fn of(words: &Words, table: &'a Table<'a>) -> Option<Self> {
        let by_head = table.rows_by_head();
        let roots: Vec<_> = table.suspects.iter().map(|&(state, _)| state).collect();
        let mut states: indexmap::IndexSet<_> = roots.iter().copied().collect();
        let mut needed_by: IndexVec<StateId, Vec<RowId>> = index_vec![Vec::new(); table.states.len()];
        let (mut rows, mut next) = (Vec::new(), 0);
        while let Some(&state) = states.get_index(next) {
            for &row in &by_head[state] {
                rows.push(row);
                table.rows[row].parts.iter().for_each(|&part| needed_by[part].push(row));
                states.extend(&table.rows[row].parts);
            }
            next += 1;
        }
        let mut component = index_vec![0; table.states.len()];
        for (number, members) in table.components().into_iter().enumerate() {
            members.into_iter().for_each(|state| component[state] = number);
        }

        let mut script = counter_legend(words);
        for name in rows.iter().map(|&row| uses(row)).chain(roots.iter().map(|&state| root(state))) {
            script += &format!("(declare-const {name} Int) (assert (>= {name} 0))\n");
        }
        script.extend(states.iter().map(|&state| format!("(declare-const {} Int)\n", depth(state))));
        script += &format!("(assert (= {} 1))\n", smt::sum(roots.iter().map(|&state| root(state))));
        for &state in &states {
            let as_root = roots.contains(&state).then(|| root(state));
            let made = smt::sum(by_head[state].iter().map(|&row| uses(row)));
            let needed = smt::sum(needed_by[state].iter().map(|&row| uses(row)).chain(as_root.clone()));
            script += &format!("(assert (= {made} {needed}))\n");
            let is_on_cycle = |&row: &RowId| component[table.rows[row].head] == component[state];
            if needed_by[state].iter().any(is_on_cycle) {
                let entry = |row: &RowId| match is_on_cycle(row) {
                    true => format!(
                        "(and (> {} 0) (< {} {}))",
                        uses(*row),
                        depth(table.rows[*row].head),
                        depth(state)
                    ),
                    false => format!("(> {} 0)", uses(*row)),
                };
                let entries =
                    needed_by[state].iter().map(entry).chain(as_root.map(|root| format!("(= {root} 1)")));
                script += &format!("(assert (=> (> {made} 0) {}))\n", smt::any(entries));
            }
        }

        let mut total = |name: &str, per_use: Vec<i128>| {
            let sum = linear(per_use.into_iter().zip(rows.iter().map(|&row| uses(row))), 0);
            script += &format!("(declare-const {name} Int) (assert (= {name} {sum}))\n");
        };
        total(
            "facts",
            rows.iter().map(|&row| table.steps.steps[table.rows[row].step].size().into()).collect(),
        );
        total("steps", vec![1; rows.len()]);
        let added: Vec<_> =
            table.gains.iter().map(|gains| table.goal.counted(gains)).collect::<Option<_>>()?;
        let added_by: Vec<_> = rows.iter().map(|&row| &added[table.rows[row].gains]).collect();
        for counter in 0..table.goal.counters.len() {
            let per_use = added_by.iter().map(|added| added[counter].fixed());
            total(&variable("whole", Dimension::Counter(counter)), per_use.collect::<Option<_>>()?);
        }
        for (state, when) in &table.suspects {
            script += &format!("(assert (=> (= {} 1) {}))\n", root(*state), condition(when, &table.goal));
        }
        let title = "no numbers of uses of the productions add up to a violation".into();
        Some(Self { table, rows, obligation: Obligation { title, script } })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The one with the fewest facts. Ties are broken the same way whatever model Z3 finds first.
    pub fn smallest_violation(&self, budget: Budget) -> Result<Option<Uses<'a>>, NoAnswer> {
        let query = Query::new(&self.obligation.script, budget);
        let Some(mut model) = query.solve()? else { return Ok(None) };
        let mut least = |name: &str| query.least(name, 0, &mut model).map(i64::unsigned_abs);
        let cost = Cost { facts: least("facts")?, steps: least("steps")? };
        let mut left = BTreeMap::new();
        for &row in self.rows.iter().rev() {
            left.extend(Some((row, least(&uses(row))?)).filter(|&(_, times)| times > 0));
        }
        let mut suspects = self.table.suspects.iter().map(|&(state, _)| state);
        let root = suspects.find(|&state| model.int(&root(state)) == Some(1)).ok_or(NoAnswer)?;
        Ok(Some(Uses { table: self.table, root, left, cost }))
    }
}

impl Uses<'_> {
    /// Spends the uses from the root down, never so that the rest are cut off.
    pub fn derivation(mut self) -> Option<Derivation> {
        let table = self.table;
        let mut open = BTreeMap::from([(self.root, 1)]);
        table.derivation(self.root, |state| {
            take(&mut open, state);
            let candidates: Vec<_> =
                self.left.keys().copied().filter(|&row| table.rows[row].head == state).collect();
            let row = candidates.into_iter().find(|&row| self.stays_connected(row, &open))?;
            take(&mut self.left, row);
            table.rows[row].parts.iter().for_each(|&part| *open.entry(part).or_default() += 1);
            Some(row)
        })
    }

    fn stays_connected(&self, spent: RowId, open: &BTreeMap<StateId, u64>) -> bool {
        let rows = &self.table.rows;
        let mut reached: FxHashSet<_> = open.keys().chain(&rows[spent].parts).copied().collect();
        let mut waiting: Vec<_> = self
            .left
            .iter()
            .filter(|&(&row, &times)| row != spent || times > 1)
            .map(|(&row, _)| &rows[row])
            .collect();
        while let Some(at) = waiting.iter().position(|row| reached.contains(&row.head)) {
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

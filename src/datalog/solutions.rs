//! The first solutions of a goal in the order of literals, and their number, however many there are.
//!
//! Solutions come in the plan's order, so normally all are visited and the least kept. If there are too
//! many for that, the first variable is given its values in order, and so on down, and the plan counts them.

use std::cmp::Ordering;

use super::Halt;
use super::goal::{GoalId, Slot};
use super::machine::{Break, Machine, had_enough};
use super::plan::Plan;
use super::planner::Planner;
use crate::graph::{Graph, Value};

pub struct Solutions {
    pub first: Vec<Vec<Value>>,
    pub total: u128,
    /// `false` if there may be more than `total`.
    pub is_exact: bool,
}

pub struct Query<'p, 'a> {
    pub planner: &'p mut Planner<'a>,
    pub goal: GoalId,
    pub sought: Vec<Slot>,
    pub bound: Vec<(Slot, Value)>,
}

impl<'a> Query<'_, 'a> {
    /// `limit` is at least 1.
    pub fn first(mut self, limit: usize) -> Result<Vec<Vec<Value>>, Halt> {
        let mut least = Least::new(self.planner.lowering.database.graph, limit);
        let plan = self.planner.plan(self.goal, &self.sought)?;
        if !self.list(&mut self.machine(), &plan, &mut least)? {
            least = self.in_order(limit)?;
        }
        Ok(least.sorted())
    }

    pub fn count(self) -> Result<u128, Halt> {
        let plan = self.planner.plan(self.goal, &self.sought)?;
        self.machine().count(&plan)
    }

    /// With the total. Once a solution is found, a halt only cuts the answer short.
    pub fn survey(mut self, limit: usize) -> Result<Solutions, Halt> {
        let mut least = Least::new(self.planner.lowering.database.graph, limit.max(1));
        let plan = self.planner.plan(self.goal, &self.sought)?;
        let listed = self.list(&mut self.machine(), &plan, &mut least);
        let offered = least.offered as u128;
        let total = match listed {
            Err(halt) if offered == 0 => return Err(halt),
            Err(halt) => Err(halt),
            Ok(true) => Ok(offered),
            Ok(false) => self.in_order(least.limit).and_then(|ordered| {
                least = ordered;
                self.machine().count(&plan)
            }),
        };
        let is_exact = total.is_ok_and(|total| total < u128::MAX);
        Ok(Solutions { first: least.sorted(), total: total.unwrap_or(offered), is_exact })
    }

    fn machine(&self) -> Machine<'_> {
        Machine::new(&self.planner.lowering, self.planner.budget).with(&self.bound)
    }

    /// Offers every solution, or gives up and returns `false`.
    fn list(&self, machine: &mut Machine, plan: &Plan, least: &mut Least) -> Result<bool, Halt> {
        let database = self.planner.lowering.database;
        let most = least.offered.saturating_add(least.limit).saturating_add(database.tuning.listed);
        let flow = machine.each(plan, &mut |machine| {
            least.offer(&machine.values(&self.sought));
            Halt::if_too_many(least.rows.len(), database)?;
            if least.offered > most { Err(Break::Enough) } else { Ok(()) }
        });
        Ok(!had_enough(flow)?)
    }

    /// A value that has too many solutions to list has all that are still wanted, so the search never backs up.
    fn in_order(&mut self, limit: usize) -> Result<Least<'a>, Halt> {
        let database = self.planner.lowering.database;
        let (mut least, mut fixed) = (Least::new(database.graph, limit), Vec::new());
        'variables: for (at, &slot) in self.sought.iter().enumerate() {
            let plan = self.planner.plan(self.goal, &self.sought[at + 1..])?;
            let mut machine = self.machine().with(&fixed);
            for value in database.sorted_domain(self.planner.lowering.goals.sorts[slot]) {
                if least.offered >= limit {
                    break;
                }
                machine.spend(1)?;
                machine.slots[slot] = value;
                let mut below = Least::new(database.graph, limit);
                if !self.list(&mut machine, &plan, &mut below)? {
                    fixed.push((slot, value));
                    continue 'variables;
                }
                below.rows.iter().for_each(|row| least.offer(row));
            }
            break;
        }
        Ok(least)
    }
}

/// Keeps the least `limit` of the rows that it is offered, and some more for a while.
struct Least<'a> {
    graph: &'a Graph,
    limit: usize,
    rows: Vec<Vec<Value>>,
    /// Whether the first `limit` rows are sorted, so that nothing above the last of them is wanted.
    is_pruned: bool,
    offered: usize,
}

impl<'a> Least<'a> {
    fn new(graph: &'a Graph, limit: usize) -> Self {
        Self { graph, limit, rows: Vec::new(), is_pruned: false, offered: 0 }
    }

    fn offer(&mut self, row: &[Value]) {
        self.offered += 1;
        if self.is_pruned && compare(self.graph, row, &self.rows[self.limit - 1]).is_gt() {
            return;
        }
        self.rows.push(row.to_vec());
        if self.rows.len() / 2 > self.limit {
            self.prune();
            self.is_pruned = true;
        }
    }

    fn prune(&mut self) {
        self.rows.sort_by(|a, b| compare(self.graph, a, b));
        self.rows.truncate(self.limit);
    }

    fn sorted(mut self) -> Vec<Vec<Value>> {
        self.prune();
        self.rows
    }
}

fn compare(graph: &Graph, left: &[Value], right: &[Value]) -> Ordering {
    let difference = left.iter().zip(right).find(|(a, b)| a != b);
    difference.map_or(Ordering::Equal, |(&a, &b)| graph.compare(a, b))
}

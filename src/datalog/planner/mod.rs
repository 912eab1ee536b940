//! Chooses a plan for a goal: which conjunct binds which variables, in what order.
//!
//! Independent parts are planned apart. Within one, each conjunct that can bind variables is tried as
//! the first, with the best plan for the rest. Where even the best is costly, two identities are tried:
//!
//! - the solutions of `C and not G` are those of `C` less those of `C and G`;
//! - the solutions of `C and (G or H)` are those of `C and G` and those of `C and H and not G`.

mod leaves;
mod steps;

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::goal::{Conjunction, Goal, GoalId, Goals, Operand, Slot, without};
use super::lower::Lowering;
use super::memo::Memo;
use super::plan::{Estimate, Operator, Plan};
use super::reach::Reach;
use super::{Database, Halt};
use crate::budget::Budget;
use crate::spec::Comparison;

/// How many alternatives one goal may have tried. After that, the likeliest is taken each time.
const ALTERNATIVES: usize = 5_000;

/// What it costs to plan an alternative, in multiples of a cheap plan's work.
const PLANNING_WORK: f64 = 64.0;

pub struct Planner<'a> {
    pub lowering: Lowering<'a>,
    pub budget: Budget,
    database: &'a Database<'a>,
    planned: FxHashMap<Conjunction, Plan>,
    alternatives_left: usize,
    is_hasty: bool,
}

/// A way to begin: a plan that binds some variables, and the conjuncts that it thereby meets.
struct Opening {
    plan: Plan,
    binds: Vec<Slot>,
    meets: Vec<GoalId>,
}

/// What a conjunction depends on.
struct Inputs {
    slots: Vec<(Slot, Option<Arc<Reach>>)>,
    /// How many different inputs there can be, if that is far fewer than there are nodes.
    few: Option<f64>,
}

impl<'a> Planner<'a> {
    pub fn new(database: &'a Database<'a>, budget: Budget) -> Self {
        Self {
            lowering: Lowering::new(database),
            budget,
            database,
            planned: FxHashMap::default(),
            alternatives_left: ALTERNATIVES,
            is_hasty: false,
        }
    }

    /// It takes the likeliest plan each time, and a run of that may do only so much work.
    pub fn hasty(database: &'a Database<'a>, budget: Budget, allowance: usize) -> Self {
        let mut planner = Self { is_hasty: true, ..Self::new(database, budget) };
        planner.lowering.allowance = allowance;
        planner
    }

    /// The goal's other free variables will have values.
    pub fn plan(&mut self, goal: GoalId, unbound: &[Slot]) -> Result<Plan, Halt> {
        self.alternatives_left = ALTERNATIVES;
        self.conjunction(&[goal], unbound)
    }

    fn goals(&mut self) -> &mut Goals {
        &mut self.lowering.goals
    }

    fn conjunction(&mut self, goals: &[GoalId], unbound: &[Slot]) -> Result<Plan, Halt> {
        let whole = self.goals().and(goals.iter().copied());
        if whole == Goals::FALSE {
            return Ok(Operator::union(Vec::new()));
        }
        let conjuncts = self.goals().conjuncts(whole);
        let (mut tests, mut factors) = (Vec::new(), Vec::new());
        for part in self.goals().components(&conjuncts, unbound) {
            if part.unbound.is_empty() { &mut tests } else { &mut factors }.push(self.linked(part)?);
        }
        Ok(Operator::product(tests, factors))
    }

    fn linked(&mut self, part: Conjunction) -> Result<Plan, Halt> {
        if let Some(plan) = self.planned.get(&part) {
            return Ok(plan.clone());
        }
        self.budget.check()?;
        let inputs = self.inputs(&part)?;
        let plan = match (&part.goals[..], &part.unbound[..]) {
            ([], &[slot]) => self.domain(slot),
            (&[goal], []) => {
                let test = self.test(goal)?;
                // The other tests remember inside, or cost nothing.
                let branches = matches!(self.goals()[goal], Goal::Or(_) | Goal::Call(..));
                if branches { self.remembering(test, inputs, &[]) } else { test }
            }
            _ => {
                let best = self.choose(&part, &inputs)?;
                self.remembering(best, inputs, &part.unbound)
            }
        };
        self.planned.insert(part, plan.clone());
        Ok(plan)
    }

    fn inputs(&mut self, part: &Conjunction) -> Result<Inputs, Halt> {
        let (mut slots, mut different) = (Vec::new(), 1.0);
        for free in self.goals().free_in(&part.goals, &part.unbound) {
            let reach = free.only_end_of.map(|step| self.reach(step)).transpose()?;
            different *= reach.as_ref().map_or(self.nodes(), |reach| reach.components as f64);
            slots.push((free.slot, reach));
        }
        let few = (slots.is_empty() || different < 0.9 * self.nodes()).then_some(different);
        Ok(Inputs { slots, few })
    }

    fn remembering(&self, plan: Plan, inputs: Inputs, outputs: &[Slot]) -> Plan {
        let mut estimate = plan.estimate;
        // The average over components hides a large one, which is the one worth remembering.
        let is_by_component = inputs.slots.iter().any(|(_, reach)| reach.is_some());
        if estimate.work < self.database.tuning.cheap && !is_by_component {
            return plan;
        }
        if let Some(different) = inputs.few {
            estimate.shared_work += different * estimate.work;
            estimate.work = 1.0;
        }
        Operator::Memo(Memo::new(plan, inputs.slots, outputs.to_vec())).costing(estimate)
    }

    fn choose(&mut self, part: &Conjunction, inputs: &Inputs) -> Result<Plan, Halt> {
        // How often a plan will run is not known here. One that has inputs is taken to run once for each node.
        let runs = inputs.few.unwrap_or(self.nodes()).max(1.0);
        let total = |estimate: Estimate| runs * estimate.work + estimate.shared_work;
        let at_least = |opening: &Opening| {
            let estimate = opening.plan.estimate;
            let ends_it = opening.meets.len() == part.goals.len();
            total(estimate) + if ends_it { 0.0 } else { runs * estimate.rows }
        };
        let openings = self.openings(part, inputs)?.into_iter();
        let openings = openings.map(|opening| (self.judged(at_least(&opening)), opening)).collect_vec();
        let mut openings = openings.into_iter().sorted_by(|a, b| a.0.total_cmp(&b.0));
        let (_, likeliest) = openings.next().expect("a variable can range over its domain");
        let mut best = self.completed(likeliest, part)?;
        let mut least = self.judged(total(best.estimate));
        let consider = |planner: &mut Self, plan: Plan, best: &mut Plan, least: &mut f64| {
            let work = planner.judged(total(plan.estimate));
            if work < *least {
                (*best, *least) = (plan, work);
            }
        };
        for (at_least, opening) in openings {
            if at_least < least && self.is_worth_an_alternative(least) {
                let plan = self.completed(opening, part)?;
                consider(self, plan, &mut best, &mut least);
            }
        }
        let listed = best.clone();
        let cheap = self.database.tuning.cheap;
        let modest = cheap * if inputs.slots.is_empty() { self.nodes() / 4.0 } else { runs };
        for &goal in &part.goals {
            let others = without(&part.goals, &[goal]);
            if least > modest && self.can_subtract(goal, part) && self.is_worth_an_alternative(least) {
                let all = self.conjunction(&others, &part.unbound)?;
                let opposite = self.goals().not(goal);
                let excluded = self.conjunction(&[&others[..], &[opposite]].concat(), &part.unbound)?;
                consider(
                    self,
                    Operator::difference(all, excluded, listed.clone(), runs),
                    &mut best,
                    &mut least,
                );
            }
            let branches = self.goals().disjuncts(goal);
            let can_split =
                !others.is_empty() && (2..=self.database.tuning.disjoint_branches).contains(&branches.len());
            if least > modest && can_split && self.is_worth_an_alternative(least) {
                let plan = self.disjoint_union(&branches, &others, &part.unbound)?;
                consider(self, plan, &mut best, &mut least);
            }
        }
        Ok(best)
    }

    fn is_worth_an_alternative(&mut self, work: f64) -> bool {
        let is_worth_it =
            !self.is_hasty && self.alternatives_left > 0 && work > PLANNING_WORK * self.database.tuning.cheap;
        self.alternatives_left -= usize::from(is_worth_it);
        is_worth_it
    }

    #[cfg(not(test))]
    fn judged(&self, work: f64) -> f64 {
        work
    }

    #[cfg(test)]
    fn judged(&self, work: f64) -> f64 {
        use std::hash::BuildHasher;
        let noise = |seed| rustc_hash::FxBuildHasher.hash_one((seed, work.to_bits(), self.alternatives_left));
        self.database.tuning.noise.map_or(work, |seed| (1 + noise(seed) % 1000) as f64)
    }

    fn openings(&mut self, part: &Conjunction, inputs: &Inputs) -> Result<Vec<Opening>, Halt> {
        let mut openings = Vec::new();
        // To plan an `or` or an `exists` as a source of values takes long.
        let is_fact = |planner: &Self, goal: GoalId| matches!(planner.lowering.goals[goal], Goal::Fact(_));
        let only_facts = self.is_hasty && part.goals.iter().any(|&goal| is_fact(self, goal));
        for &goal in &part.goals {
            if !(only_facts && matches!(self.lowering.goals[goal], Goal::Or(_) | Goal::Exists(..))) {
                openings.extend(self.opening(goal, part, inputs)?);
            }
        }
        let over_domain = |&slot| Opening { plan: self.domain(slot), binds: vec![slot], meets: Vec::new() };
        if !self.is_hasty || openings.is_empty() {
            openings.extend(part.unbound.iter().map(over_domain));
        }
        Ok(openings)
    }

    fn completed(&mut self, opening: Opening, part: &Conjunction) -> Result<Plan, Halt> {
        let (goals, unbound) = (without(&part.goals, &opening.meets), without(&part.unbound, &opening.binds));
        if goals.is_empty() && unbound.is_empty() {
            return Ok(opening.plan);
        }
        Ok(Operator::join(opening.plan, self.conjunction(&goals, &unbound)?))
    }

    /// Whether the goal's opposite may have few solutions, and no count can overflow.
    ///
    /// It never holds of both a comparison and its opposite, so that planning ends.
    fn can_subtract(&self, goal: GoalId, part: &Conjunction) -> bool {
        let is_negative = match &self.lowering.goals[goal] {
            Goal::Not(_) | Goal::Or(_) => true,
            Goal::Compare(sum, comparison)
                if sum.operands().any(|operand| matches!(operand, Operand::Int(_))) =>
            {
                *comparison == Comparison::NotEqual
            }
            Goal::Compare(sum, comparison) => comparison.accepts(sum.constant.cmp(&BigInt::ZERO)),
            _ => false,
        };
        is_negative && self.assignments(&part.unbound) < 1e38
    }

    /// Each branch, with `others`, where no earlier branch holds.
    fn disjoint_union(
        &mut self,
        branches: &[GoalId],
        others: &[GoalId],
        unbound: &[Slot],
    ) -> Result<Plan, Halt> {
        let (mut context, mut plans) = (others.to_vec(), Vec::new());
        for &branch in branches {
            plans.push(self.conjunction(&[&context[..], &[branch]].concat(), unbound)?);
            context.push(self.goals().not(branch));
        }
        Ok(Operator::union(plans))
    }

    fn domain(&self, slot: Slot) -> Plan {
        Operator::Domain(slot, self.lowering.goals.sorts[slot])
            .costing(Estimate::new(self.assignments(&[slot]), 1.0))
    }

    /// How many ways there are to give these variables values, taking no domain for empty.
    fn assignments(&self, slots: &[Slot]) -> f64 {
        slots
            .iter()
            .map(|&slot| self.database.domain(self.lowering.goals.sorts[slot]).len().max(1) as f64)
            .product()
    }

    fn nodes(&self) -> f64 {
        self.database.domain(crate::spec::Sort::Node).len().max(1) as f64
    }
}

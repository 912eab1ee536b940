//! Runs plans. Each can say whether it has a solution, count them, or visit them one by one.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};
use num_bigint::BigInt;
use num_integer::Integer;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::goal::{Slot, Term};
use super::index::Index;
use super::linear::Linear;
use super::lower::Lowering;
use super::plan::{Along, Lookup, Measure, Node, Operator, Plan, Scan, Test};
use super::{Database, Halt};
use crate::budget::Budget;
use crate::graph::{Datum, Value};

/// The work between two looks at the clock.
const STRIDE: usize = 1 << 13;

/// Why a visit of solutions ends early.
pub enum Break {
    Enough,
    Halt(Halt),
}

impl From<Halt> for Break {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

pub type Flow = Result<(), Break>;

/// Is called with a solution in the slots.
pub type Visit<'v> = &'v mut dyn FnMut(&mut Machine) -> Flow;

/// Whether the visitor stopped because it had enough.
pub fn had_enough(flow: Flow) -> Result<bool, Halt> {
    match flow {
        Ok(()) => Ok(false),
        Err(Break::Enough) => Ok(true),
        Err(Break::Halt(halt)) => Err(halt),
    }
}

pub struct Machine<'a> {
    pub database: &'a Database<'a>,
    lowering: &'a Lowering<'a>,
    budget: Budget,
    /// All so far, in rows visited.
    pub work: usize,
    /// The work at which to look at the clock and the allowance next.
    next_look: usize,
    /// The work at which a trial is given up.
    allowance: usize,
    pub slots: IndexVec<Slot, Value>,
}

impl<'a> Machine<'a> {
    /// For plans that have been made already.
    pub fn new(lowering: &'a Lowering<'a>, budget: Budget) -> Self {
        let slots = index_vec![Value::new(0); lowering.goals.sorts.len()];
        Self {
            database: lowering.database,
            lowering,
            budget,
            work: 0,
            next_look: 0,
            allowance: lowering.allowance,
            slots,
        }
    }

    pub fn with(mut self, bound: &[(Slot, Value)]) -> Self {
        bound.iter().for_each(|&(slot, value)| self.slots[slot] = value);
        self
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.work += work;
        if self.work > self.next_look { self.look() } else { Ok(()) }
    }

    #[cold]
    fn look(&mut self) -> Result<(), Halt> {
        if self.work > self.allowance {
            return Err(Halt::Time);
        }
        self.next_look = self.allowance.min(self.work + STRIDE);
        Ok(self.budget.check()?)
    }

    /// Whether the plan has a solution, if this much work tells.
    fn trial(&mut self, plan: &Node, work: usize) -> Result<Option<bool>, Halt> {
        let (outer, own) = (self.allowance, self.work.saturating_add(work));
        self.allowance = own.min(outer);
        self.next_look = self.next_look.min(own);
        let outcome = self.any(plan);
        self.allowance = outer;
        match outcome {
            Err(_) if self.work > own => self.look().map(|()| None),
            outcome => outcome.map(Some),
        }
    }

    pub fn bind(&mut self, slots: &[Slot], values: &[Value]) {
        slots.iter().zip(values).for_each(|(&slot, &value)| self.slots[slot] = value);
    }

    pub fn values(&self, slots: &[Slot]) -> SmallVec<[Value; 4]> {
        slots.iter().map(|&slot| self.slots[slot]).collect()
    }

    #[inline]
    fn value(&self, term: Term) -> Value {
        match term {
            Term::Slot(slot) => self.slots[slot],
            Term::Value(value) => value,
        }
    }

    #[inline]
    pub fn look_up<'p>(&self, lookup: &'p Lookup) -> (&'p Index, Range<usize>) {
        let index = lookup.index.get(self.database.graph);
        (index, index.find(lookup.key.iter().map(|&term| self.value(term))))
    }

    pub fn any(&mut self, plan: &Node) -> Result<bool, Halt> {
        match &plan.operator {
            Operator::Test(test) => self.passes(test),
            Operator::Join(first, second) => had_enough(self.each(first, &mut |machine| {
                if machine.any(second)? { Err(Break::Enough) } else { Ok(()) }
            })),
            Operator::Product { tests, factors } => Ok(self.all(tests)? && self.all(factors)?),
            Operator::Union(branches) => {
                for branch in branches {
                    if self.any(branch)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Operator::Distinct { plan, .. } => self.any(plan),
            Operator::Difference { listed, trial, .. } => {
                let tried = if *trial > 0 { self.trial(listed, *trial)? } else { None };
                tried.map_or_else(|| Ok(self.count(plan)? > 0), Ok)
            }
            Operator::Memo(memo) => memo.any(self),
            _ => had_enough(self.each(plan, &mut |_| Err(Break::Enough))),
        }
    }

    fn all(&mut self, plans: &[Plan]) -> Result<bool, Halt> {
        for plan in plans {
            if !self.any(plan)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn passes(&mut self, test: &Test) -> Result<bool, Halt> {
        let mut work = 1;
        let passes = match test {
            Test::Fact(lookup) => !self.look_up(lookup).1.is_empty(),
            Test::Equal(left, right) => self.value(*left) == self.value(*right),
            Test::Compare(sum, comparison) => comparison.accepts(self.sum(sum)?.cmp(&BigInt::ZERO)),
            Test::Reaches { reach, from, to, recent } => {
                reach.reaches(self.value(*from), self.value(*to), &mut recent.borrow_mut(), &mut work)
            }
            Test::Leads { reach, direction, from, ends: (end, plan), leading } => {
                let from = reach.component(self.value(*from));
                let leading = match leading.get() {
                    Some(leading) => leading,
                    None => {
                        let mut ends = Vec::new();
                        self.for_all(plan, |machine| ends.push(machine.slots[*end]))?;
                        leading.get_or_init(|| reach.reached_from_any(direction.opposite(), &ends, &mut work))
                    }
                };
                from.is_some_and(|component| leading[component as usize])
            }
            Test::Along(along) => self.is_reached(along)?,
            Test::Call(arguments, body) => {
                arguments.iter().for_each(|&(parameter, term)| self.slots[parameter] = self.value(term));
                self.any(body)?
            }
            Test::Any(plan) => self.any(plan)?,
            Test::None(plan) => !self.any(plan)?,
        };
        self.spend(work)?;
        Ok(passes)
    }

    fn is_reached(&mut self, Along { arguments, step, latest }: &Along) -> Result<bool, Halt> {
        let mut values: Vec<_> = arguments.iter().map(|&(_, term)| self.value(term)).collect();
        let [.., (here, _), (there, _)] = arguments[..] else { unreachable!("a step has two ends") };
        let (to, from) = (values.remove(values.len() - 1), values[values.len() - 1]);
        if latest.borrow().0 != values {
            arguments.iter().zip(&values).for_each(|(&(slot, _), &value)| self.slots[slot] = value);
            let mut reached = FxHashSet::from_iter([from]);
            let mut waiting = Vec::from_iter(self.database.occurs(from).then_some(from));
            while let Some(node) = waiting.pop() {
                self.slots[here] = node;
                self.for_all(step, |machine| {
                    waiting.extend(Some(machine.slots[there]).filter(|&next| reached.insert(next)));
                })?;
            }
            latest.replace((values, reached));
        }
        Ok(latest.borrow().1.contains(&to))
    }

    pub fn sum(&mut self, sum: &Linear<Measure>) -> Result<BigInt, Halt> {
        sum.value(|measure| {
            Ok(match measure {
                Measure::Int(slot) => self.lowering.int(self.slots[*slot]),
                Measure::Rows(lookup) => self.look_up(lookup).1.len() as i64,
                Measure::Solutions(plan) => self.count(plan)? as i64,
            })
        })
    }

    /// Saturates. The planner subtracts only counts that cannot.
    pub fn count(&mut self, plan: &Node) -> Result<u128, Halt> {
        let mut count = 0u128;
        match &plan.operator {
            Operator::Test(test) => count = self.passes(test)?.into(),
            Operator::Domain(_, sort) => count = self.database.domain(*sort).len() as u128,
            Operator::Scan(Scan { lookup, is_whole: true, .. })
                if !lookup.index.get(self.database.graph).has_repeats =>
            {
                count = self.look_up(lookup).1.len() as u128;
            }
            Operator::Reached { reach, direction: Some(direction), from, .. } => {
                let mut work = 1;
                let from = reach.component(self.value(*from));
                count = from.map_or(0, |from| reach.count_reached(*direction, from, &mut work) as u128);
                self.spend(work)?;
            }
            Operator::Join(first, second) => {
                had_enough(self.each(first, &mut |machine| {
                    count = count.saturating_add(machine.count(second)?);
                    Ok(())
                }))?;
            }
            Operator::Product { tests, factors } => {
                count = self.all(tests)?.into();
                for factor in factors {
                    if count > 0 {
                        count = count.saturating_mul(self.count(factor)?);
                    }
                }
            }
            Operator::Union(branches) => {
                for branch in branches {
                    count = count.saturating_add(self.count(branch)?);
                }
            }
            Operator::Difference { all, excluded, .. } => {
                count = self.count(all)?;
                if count > 0 {
                    count -= self.count(excluded)?;
                }
            }
            Operator::Distinct { may_repeat: false, plan, .. } => count = self.count(plan)?,
            Operator::Memo(memo) => count = memo.count(self)?,
            _ => self.for_all(plan, |_| count += 1)?,
        }
        Ok(count)
    }

    pub fn for_all(&mut self, plan: &Node, mut visit: impl FnMut(&Machine)) -> Result<(), Halt> {
        let flow = self.each(plan, &mut |machine| {
            visit(machine);
            Ok(())
        });
        had_enough(flow).map(drop)
    }

    pub fn each(&mut self, plan: &Node, visit: Visit) -> Flow {
        let database = self.database;
        match &plan.operator {
            Operator::Test(test) => match self.passes(test)? {
                true => visit(self),
                false => Ok(()),
            },
            Operator::Scan(scan) => self.scan(scan, visit),
            Operator::Domain(slot, sort) => {
                self.try_values(*slot, database.domain(*sort).iter().copied(), visit)
            }
            Operator::Copy(slot, term) => {
                self.try_values(*slot, Some(self.value(*term)).filter(|&value| database.occurs(value)), visit)
            }
            Operator::Solve { slot, coefficient, rest } => {
                let (root, remainder) = (-self.sum(rest)?).div_rem(coefficient);
                let root = i64::try_from(root).ok().filter(|_| remainder == BigInt::ZERO);
                let value = root.and_then(|root| database.graph.values.find(Datum::Int(root)));
                self.try_values(*slot, value.filter(|&value| database.occurs(value)), visit)
            }
            Operator::Reached { reach, direction, from, slot } => {
                let Some(from) = reach.component(self.value(*from)) else { return Ok(()) };
                let Some(direction) = direction else {
                    return self.try_values(*slot, reach.members(from), visit);
                };
                let mut work = 1;
                let reached = reach.reached(*direction, from, &mut work);
                self.spend(work)?;
                self.try_values(*slot, reached.iter().flat_map(|&component| reach.members(component)), visit)
            }
            Operator::Join(first, second) => self.each(first, &mut |machine| machine.each(second, visit)),
            Operator::Product { tests, factors } => {
                // An empty factor is found before the others are multiplied out.
                match self.all(tests)? && (factors.len() < 2 || self.all(factors)?) {
                    true => self.each_combination(factors, visit),
                    false => Ok(()),
                }
            }
            Operator::Union(branches) => branches.iter().try_for_each(|branch| self.each(branch, visit)),
            Operator::Distinct { slots, hidden, may_repeat, plan } => {
                let mut seen = FxHashSet::default();
                self.each(plan, &mut |machine| {
                    if !may_repeat || seen.insert(machine.values(slots)) {
                        Halt::if_too_many(seen.len(), machine.database)?;
                        // The visitor may run another copy of this quantifier, which has the same slots.
                        let saved = machine.values(hidden);
                        visit(machine)?;
                        machine.bind(hidden, &saved);
                    }
                    Ok(())
                })
            }
            Operator::Difference { listed, .. } => match self.any(plan)? {
                true => self.each(listed, visit),
                false => Ok(()),
            },
            Operator::Memo(memo) => memo.each(self, visit),
        }
    }

    fn each_combination(&mut self, factors: &[Plan], visit: Visit) -> Flow {
        match factors {
            [] => visit(self),
            [only] => self.each(only, visit),
            [first, rest @ ..] => self.each(first, &mut |machine| machine.each_combination(rest, visit)),
        }
    }

    fn try_values(&mut self, slot: Slot, values: impl IntoIterator<Item = Value>, visit: Visit) -> Flow {
        values.into_iter().try_for_each(|value| {
            self.spend(1)?;
            self.slots[slot] = value;
            visit(self)
        })
    }

    fn scan(&mut self, Scan { lookup, outputs, is_whole }: &Scan, visit: Visit) -> Flow {
        let (index, found) = self.look_up(lookup);
        let may_repeat = index.has_repeats || !is_whole;
        let mut previous: &[Value] = &[];
        'rows: for row in index.rows(found) {
            self.spend(1)?;
            let values = &row[lookup.key.len()..][..outputs.len()];
            if may_repeat && std::mem::replace(&mut previous, values) == values {
                continue;
            }
            for (&(slot, is_bound), &value) in outputs.iter().zip(values) {
                if is_bound && self.slots[slot] != value {
                    continue 'rows;
                }
                self.slots[slot] = value;
            }
            visit(self)?;
        }
        Ok(())
    }
}

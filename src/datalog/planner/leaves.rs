//! The plans for a single conjunct: as a test, and as a source of values.

use std::cell::{OnceCell, RefCell};

use itertools::Itertools;

use super::{Inputs, Opening, Planner};
use crate::datalog::Halt;
use crate::datalog::goal::{Conjunction, Goal, GoalId, Operand, Pattern, Slot, Term};
use crate::datalog::linear::Linear;
use crate::datalog::plan::{Along, Estimate, Lookup, Measure, Operator, Plan, Scan, Test};
use crate::datalog::reach::Direction;
use crate::spec::{Comparison, Step};

impl Planner<'_> {
    pub(super) fn test(&mut self, goal: GoalId) -> Result<Plan, Halt> {
        let quick = Estimate::new(0.0, 1.0);
        let around = |plan: Plan, test: fn(Plan) -> Test| (plan.estimate, test(plan));
        let (estimate, test) = match self.goals()[goal].clone() {
            Goal::Fact(pattern) => (quick, Test::Fact(self.lookup(&pattern))),
            Goal::Equal(left, right) => (quick, Test::Equal(left, right)),
            Goal::Compare(sum, comparison) => {
                let sum = self.sum(&sum)?;
                (sum.estimate(), Test::Compare(sum, comparison))
            }
            Goal::Reach(step, from, to) => {
                let reach = self.reach(step)?;
                let searched =
                    reach.extent(Direction::Forward).searched.min(reach.extent(Direction::Backward).searched);
                // Labels cut most searches short.
                (
                    Estimate::new(0.0, 2.0 + searched.sqrt()),
                    Test::Reaches { reach, from, to, recent: RefCell::default() },
                )
            }
            Goal::Leads { step, direction, from, end, wanted } => {
                let (reach, ends) = (self.reach(step)?, self.conjunction(&[wanted], &[end])?);
                (quick, Test::Leads { reach, direction, from, ends: (end, ends), leading: OnceCell::new() })
            }
            Goal::Along(define, terms) => {
                let (parameters, body) = self.lowering.body(define);
                let step = self.conjunction(&[body], &parameters[parameters.len() - 1..])?;
                let estimate = Estimate::new(0.0, self.nodes() * (1.0 + step.estimate.work));
                let arguments = parameters.into_iter().zip(terms).collect();
                (estimate, Test::Along(Along { arguments, step, latest: RefCell::default() }))
            }
            Goal::Call(define, terms) => {
                let (parameters, body) = self.lowering.body(define);
                let body = self.conjunction(&[body], &[])?;
                (body.estimate, Test::Call(parameters.into_iter().zip(terms).collect(), body))
            }
            Goal::Not(inner) => around(self.conjunction(&[inner], &[])?, Test::None),
            Goal::Exists(slots, body) => around(self.conjunction(&[body], &slots)?, Test::Any),
            Goal::Or(branches) => {
                let mut plans: Vec<_> =
                    branches.iter().map(|&branch| self.conjunction(&[branch], &[])).try_collect()?;
                plans.sort_by(|a, b| a.estimate.work.total_cmp(&b.estimate.work));
                around(Operator::union(plans), Test::Any)
            }
            Goal::And(_) => return self.conjunction(&[goal], &[]),
        };
        Ok(Operator::Test(test).costing(estimate.as_test()))
    }

    pub fn sum(&mut self, sum: &Linear<Operand>) -> Result<Linear<Measure>, Halt> {
        sum.try_map(|operand| {
            Ok(match operand {
                Operand::Int(slot) => Measure::Int(*slot),
                Operand::Facts(pattern) => Measure::Rows(self.lookup(pattern)),
                Operand::Values(slot, body) => Measure::Solutions(self.conjunction(&[*body], &[*slot])?),
            })
        })
    }

    /// How one conjunct of `part` can give values to its unbound variables, other than by trying them all.
    pub(super) fn opening(
        &mut self,
        goal: GoalId,
        part: &Conjunction,
        inputs: &Inputs,
    ) -> Result<Option<Opening>, Halt> {
        let binds = self.goals().mentioned(goal, &part.unbound);
        let mut meets = vec![goal];
        let other_end = |left: Term, right: Term, slot| if left == Term::Slot(slot) { right } else { left };
        let plan = match (self.goals()[goal].clone(), &binds[..]) {
            (Goal::Fact(pattern), _) => self.scan(&pattern, &binds),
            (Goal::Equal(left, right), &[slot]) => {
                Operator::Copy(slot, other_end(left, right, slot)).costing(Estimate::new(1.0, 1.0))
            }
            (Goal::Reach(step, from, to), &[slot]) => {
                let converse = Goal::Reach(step, to, from);
                meets.extend(part.goals.iter().filter(|&&other| self.lowering.goals[other] == converse));
                let direction = if to == Term::Slot(slot) { Direction::Forward } else { Direction::Backward };
                let direction = Some(direction).filter(|_| meets.len() == 1);
                self.reached(step, direction, other_end(from, to, slot), slot, inputs)?
            }
            (Goal::Compare(sum, comparison), _) => match self.solve(&sum, comparison, &binds)? {
                Some(plan) => plan,
                None => {
                    let Some(implied) = self.goals().some_count_is_positive(&sum, comparison) else {
                        return Ok(None);
                    };
                    let binds = self.goals().mentioned(implied, &binds);
                    let plan = self.conjunction(&[implied], &binds)?;
                    return Ok((!binds.is_empty()).then_some(Opening { plan, binds, meets: Vec::new() }));
                }
            },
            // These two take planning, which is kept for the goal alone.
            (Goal::Exists(..) | Goal::Or(_), _) if part.goals.len() > 1 => {
                self.conjunction(&[goal], &binds)?
            }
            (Goal::Exists(hidden, body), _) => {
                let plan = self.conjunction(&[body], &[&binds[..], &hidden].concat())?;
                let most_rows = (!self.are_determined(&hidden, body)).then(|| self.assignments(&binds));
                Operator::distinct(binds.clone(), hidden, plan, most_rows)
            }
            (Goal::Or(branches), _) if branches.len() <= self.database.tuning.disjoint_branches => {
                self.disjoint_union(&branches, &[], &binds)?
            }
            (Goal::Or(branches), _) => {
                let plans =
                    branches.iter().map(|&branch| self.conjunction(&[branch], &binds)).try_collect()?;
                Operator::distinct(
                    binds.clone(),
                    Vec::new(),
                    Operator::union(plans),
                    Some(self.assignments(&binds)),
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(Opening { plan, binds, meets }))
    }

    /// Whether the goal's other variables leave these at most one value each, by columns in which no value repeats.
    fn are_determined(&self, slots: &[Slot], goal: GoalId) -> bool {
        let (goals, mut open) = (&self.lowering.goals, slots.to_vec());
        let mut conjuncts = goals.conjuncts(goal);
        let is_keyed = |goal: GoalId, open: &[Slot]| {
            let Goal::Fact(Pattern { relation, terms }) = &goals[goal] else { return false };
            let is_known = |term: Term| term.slot().is_none_or(|slot| !open.contains(&slot));
            let mut known = terms.iter().positions(|term| term.is_some_and(is_known));
            known.any(|column| self.database.spread(*relation, column).is_key)
        };
        while let Some(at) = conjuncts.iter().position(|&goal| is_keyed(goal, &open)) {
            let keyed = conjuncts.swap_remove(at);
            open.retain(|&slot| !goals.mentions(keyed, slot));
        }
        open.is_empty()
    }

    fn reached(
        &mut self,
        step: Step,
        direction: Option<Direction>,
        from: Term,
        slot: Slot,
        inputs: &Inputs,
    ) -> Result<Plan, Halt> {
        let reach = self.reach(step)?;
        let estimate = match direction.map(|direction| reach.extent(direction)) {
            None => Estimate::new(self.nodes() / reach.components.max(1) as f64, 1.0),
            // A plan that is remembered by component meets a large one no more often than a small one.
            Some(extent) if inputs.few.is_some() && !inputs.slots.is_empty() => {
                Estimate::new(extent.per_component, 1.0 + extent.searched)
            }
            Some(extent) => Estimate::new(extent.per_node, 1.0 + extent.searched),
        };
        Ok(Operator::Reached { reach, direction, from, slot }.costing(estimate))
    }

    /// For an equation in one unbound int, which no count depends on.
    fn solve(
        &mut self,
        sum: &Linear<Operand>,
        comparison: Comparison,
        unbound: &[Slot],
    ) -> Result<Option<Plan>, Halt> {
        let (&[slot], Comparison::Equal) = (unbound, comparison) else { return Ok(None) };
        let Some(at) = sum.operands().position(|operand| *operand == Operand::Int(slot)) else {
            return Ok(None);
        };
        let mut rest = sum.clone();
        let (coefficient, _) = rest.terms.remove(at);
        let rest_alone = self.goals().add(Goal::Compare(rest.clone(), comparison));
        if self.goals().mentions(rest_alone, slot) {
            return Ok(None);
        }
        let rest = self.sum(&rest)?;
        let estimate = Estimate::new(1.0, 2.0).plus(Estimate { rows: 0.0, ..rest.estimate() });
        Ok(Some(Operator::Solve { slot, coefficient, rest }.costing(estimate)))
    }

    /// The rows that match a pattern whose variables all have values.
    pub fn lookup(&self, pattern: &Pattern) -> Lookup {
        self.access(pattern, &[]).0
    }

    /// With the columns that follow the key and have a variable.
    fn access(&self, pattern: &Pattern, unbound: &[Slot]) -> (Lookup, Vec<usize>) {
        let columns =
            |wanted: &dyn Fn(&Option<Term>) -> bool| pattern.terms.iter().positions(wanted).collect_vec();
        let is_output = |term: &Term| term.slot().is_some_and(|slot| unbound.contains(&slot));
        let mut known = columns(&|term| term.is_some_and(|term| !is_output(&term)));
        if known.len() > 1 {
            let fan_out = |&column: &usize| self.database.spread(pattern.relation, column).fan_out;
            known.sort_by(|a, b| fan_out(a).total_cmp(&fan_out(b)));
        }
        let outputs = columns(&|term| term.is_some_and(|term| is_output(&term)));
        let key = known.iter().filter_map(|&column| pattern.terms[column]).collect();
        let order = [known, outputs.clone(), columns(&Option::is_none)].concat();
        (Lookup { index: self.database.index(pattern.relation, order), key }, outputs)
    }

    fn scan(&self, pattern: &Pattern, unbound: &[Slot]) -> Plan {
        let (lookup, columns) = self.access(pattern, unbound);
        let slots = columns.iter().filter_map(|&column| pattern.terms[column]?.slot()).collect_vec();
        let outputs = (0..slots.len()).map(|at| (slots[at], slots[..at].contains(&slots[at]))).collect();
        let is_whole = slots.len() == unbound.len() && !pattern.terms.contains(&None);

        let spread = |column| self.database.spread(pattern.relation, column);
        let size = self.database.graph.rows(pattern.relation).len() as f64;
        let keys = pattern.terms.iter().positions(Option::is_some).filter(|column| !columns.contains(column));
        let visited = keys.fold(size, |rows, column| rows * spread(column).fan_out / size).max(1.0);
        let estimate = match is_whole {
            true => Estimate::new(visited, 1.0),
            false => Estimate::new(
                visited.min(columns.iter().map(|&column| spread(column).distinct).product()),
                visited,
            ),
        };
        Operator::Scan(Scan { lookup, outputs, is_whole }).costing(estimate)
    }
}

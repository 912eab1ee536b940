//! `ARCHITECTURE satisfies PROPERTY`, for all values of the constants of a `for`.
//!
//! # Why finitely many values decide it
//!
//! Take one open constant `k`. Under any assignment of the variables, each multiplicity, each count of
//! facts and each int is a polynomial in `k` with whole coefficients, and a count of nodes is at most the
//! number of values. So each comparison asks for the sign of such a polynomial, and so does the question
//! whether a fact is present or two ints are equal. If the coefficients' sizes add up to at most `B`, the
//! sign is the same for all `k > B`, because there the leading term outweighs the others together. By
//! induction on the formula its truth is the same there too, and the values up to `B + 1` decide the claim.
//!
//! With several open constants this holds of each, as long as no polynomial has two of them. Otherwise
//! the same values are tried, but can only refute.

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::Database;
use super::check::SHOWN;
use crate::graph::Graph;
use crate::spec::{Architecture, Argument, ConstantId, Formula, Number, Property, RelationId};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Verdict};

/// How many combinations of values are tried at most.
const MAX_TRIES: u64 = 20_000;

pub fn architecture_satisfies(task: &Task, architecture: &Architecture, property: &Property) -> Decision {
    let spec = task.spec;
    let horizon = Horizon::of(task, architecture, property);
    let per_constant = (MAX_TRIES as f64).powf(1.0 / horizon.settled.len().max(1) as f64).round() as i64;
    let lasts = task.ranges.iter().map(|range| {
        let settled = horizon.settled.iter().find(|(constant, _)| *constant == range.constant);
        let needed = settled.map_or(range.least.into(), |&(_, settled)| settled.max(range.least.into()));
        (needed.min(range.least.saturating_add(per_constant - 1).into()) as i64, needed)
    });
    let lasts = lasts.collect_vec();
    let is_exhaustive = !horizon.is_mixed && lasts.iter().all(|&(last, needed)| i128::from(last) == needed);
    let values = task.ranges.iter().zip(&lasts).map(|(range, &(last, _))| range.least..=last);
    for values in values.multi_cartesian_product() {
        let constants = task.constants_with(values);
        if !spec.admits(task.statement, &constants) {
            return Decision::unknown(
                "It holds until a multiplicity passes its limit. Try single values with --set.",
            );
        }
        let graph = Graph::of_architecture(spec, &constants, architecture);
        let file = &architecture.span.source.name;
        let mut decision = Database::new(spec, &constants, &graph).check(property, file, SHOWN, task.budget);
        if let Some(Counterexample::Violations(violations)) = &mut decision.counterexample {
            violations.facts = Some(graph.sorted_facts(spec));
            violations.constants = task.chosen(&constants);
        }
        if decision.verdict != Verdict::Proved {
            return decision;
        }
    }
    let tried = task.ranges.iter().zip(&lasts).map(|(range, (last, _))| {
        format!("{} from {} to {last}", spec.constant_names[range.constant], range.least)
    });
    let tried = tried.format(" and ").to_string();
    if !is_exhaustive {
        let why =
            if horizon.is_mixed { "it relates two of the constants" } else { "its numbers are too large" };
        return Decision::unknown(format!(
            "It holds for {tried}, but {why} for these values to speak for all. Try single values with --set."
        ));
    }
    let explanation = match task.ranges {
        [] => "Evaluated on the architecture's facts.".into(),
        _ => format!("Evaluated for {tried}. Beyond that no comparison changes its outcome."),
    };
    Decision { violations: Some(0), explanation: vec![explanation], ..Decision::proved() }
}

/// A bound on a polynomial in the open constants.
#[derive(Clone, Default)]
struct Bound {
    /// The sizes of its coefficients add up to no more.
    size: i128,
    constants: Vec<ConstantId>,
}

impl Bound {
    fn of(value: i64) -> Self {
        Self { size: value.unsigned_abs().into(), constants: Vec::new() }
    }

    fn combined(self, other: Self, sizes: fn(i128, i128) -> i128) -> Self {
        let constants = self.constants.into_iter().chain(other.constants).unique().collect();
        Self { size: sizes(self.size, other.size), constants }
    }

    fn plus(self, other: Self) -> Self {
        self.combined(other, i128::saturating_add)
    }
}

/// The value of each open constant from which nothing changes any more. One that is absent never matters.
#[derive(Default)]
struct Horizon {
    settled: Vec<(ConstantId, i128)>,
    /// Some polynomial has two open constants.
    is_mixed: bool,
}

impl Horizon {
    fn of(task: &Task, architecture: &Architecture, property: &Property) -> Self {
        let formulas = property.formula.subformulas(task.spec);
        let in_facts = || architecture.facts.iter().flat_map(|fact| &fact.term.arguments);
        let mut bounds = Bounds {
            task,
            int: Bound::default(),
            facts: index_vec![Bound::default(); task.spec.relations.len()],
            values: in_facts().unique().count(),
        };
        for argument in in_facts().chain(formulas.iter().flat_map(|formula| formula.own_arguments())) {
            let bound = match *argument {
                Argument::Int(value) => Bound::of(value),
                Argument::Constant(constant) => bounds.number(&Number::Constant(constant)),
                _ => continue,
            };
            bounds.int = bounds.int.combined(bound, i128::max);
        }
        let mut horizon = Self::default();
        horizon.settle(bounds.int.clone().plus(bounds.int.clone()));
        for fact in &architecture.facts {
            let times = bounds.number(&fact.times);
            horizon.settle(times.clone());
            let total = &mut bounds.facts[fact.term.relation];
            *total = std::mem::take(total).plus(times);
        }
        for formula in formulas {
            if let Formula::Compare(left, _, right) = formula {
                horizon.settle(bounds.number(left).plus(bounds.number(right)));
            }
        }
        horizon
    }

    fn settle(&mut self, Bound { size, constants }: Bound) {
        self.is_mixed |= constants.len() > 1;
        let beyond = size.saturating_add(1);
        for constant in constants {
            match self.settled.iter_mut().find(|(known, _)| *known == constant) {
                Some((_, settled)) => *settled = beyond.max(*settled),
                None => self.settled.push((constant, beyond)),
            }
        }
    }
}

struct Bounds<'a> {
    task: &'a Task<'a>,
    /// On whatever an int variable can be.
    int: Bound,
    /// On the number of facts.
    facts: IndexVec<RelationId, Bound>,
    values: usize,
}

impl Bounds<'_> {
    fn number(&self, number: &Number) -> Bound {
        match number {
            Number::Int(value) => Bound::of(*value),
            &Number::Constant(constant)
                if self.task.ranges.iter().any(|range| range.constant == constant) =>
            {
                Bound { size: 1, constants: vec![constant] }
            }
            Number::Constant(constant) => Bound::of(self.task.constants[*constant]),
            Number::Variable(_) => self.int.clone(),
            Number::Facts(atom) => self.facts[atom.relation].clone(),
            Number::Nodes(..) => Bound::of(self.values as i64),
            Number::Negative(inner) => self.number(inner),
            Number::Sum(operands) => {
                operands.iter().map(|operand| self.number(operand)).fold(Bound::default(), Bound::plus)
            }
            Number::Product(left, right) => {
                self.number(left).combined(self.number(right), i128::saturating_mul)
            }
        }
    }
}

//! Claims with `for`: one invariant in which the constants are unknowns.
//!
//! Where that invariant is too weak, Z3 lists the values that it leaves in doubt, least first, and each is
//! decided with fixed constants. The claim is proved only if that list ends, and every value on it is proved.

use itertools::Itertools;

use super::proof::{ATTEMPT_SHARE, Induction, Problem, Proof, SLACKS, concluded};
use super::{Found, Obstacle, by_logic_alone};
use crate::budget::Stop;
use crate::kernel::evidence::Exception;
use crate::logic::automaton::Counters;
use crate::logic::normal::Counting;
use crate::prove::Outcome;
use crate::smt::Query;
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::verdict::Counterexample;

/// How many values in doubt are decided one by one.
const MAX_VALUES: usize = 32;
const FIRST_VALUES: usize = 4;
/// How far above their least all constants are then tried together.
const LEAPS: [i64; 4] = [8, 16, 40, 128];

/// One for each constant of the `for`.
type Values = Vec<i64>;

pub fn decide(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Found {
    let mut search = Search { task, grammar, property, decided: indexmap::IndexMap::new() };
    let mut prepared = Problem::of(task, &task.spec.grammars[grammar], property);
    let mut cases: Vec<Result<Induction, Obstacle>> = match &prepared {
        Ok((problem, _)) => problem.negation.cases.iter().map(|_| Err(Obstacle::TooManySummaries)).collect(),
        Err(obstacle) => vec![Err(*obstacle)],
    };
    let methods =
        [(Counting::Symbolic, SLACKS[0]), (Counting::Symbolic, SLACKS[1]), (Counting::Explicit, SLACKS[0])];
    for (round, (attempt, (counting, slack))) in
        itertools::iproduct!(0..rounds.len(), methods.into_iter().enumerate())
    {
        if (round, attempt) == (1, 0)
            && let Some(found) = by_logic_alone(task, property)
        {
            return found;
        }
        if let Ok((problem, steps)) = &mut prepared {
            for (case, found) in cases.iter_mut().enumerate().filter(|(_, found)| !concludes(found)) {
                if task.budget.check().is_err() {
                    break;
                }
                problem.task.budget = task.budget.share(ATTEMPT_SHARE);
                if (round, attempt) == (0, 1) {
                    problem.prove_lemmas(steps, case, rounds[0]);
                }
                let induction =
                    problem.complete(problem.attempt(steps, case, counting, slack, rounds[round]));
                if concludes(&induction) || found.is_err() && (induction.is_ok() || attempt == 0) {
                    *found = induction;
                }
            }
        }
        // An endless list can only refute, so it is first tried in part, before the other methods have their turn.
        let wanted = if attempt + 1 == methods.len() { MAX_VALUES } else { FIRST_VALUES };
        let Ok(doubts) =
            cases.iter_mut().map(|case| in_doubt(task, case, wanted)).collect::<Result<Vec<_>, _>>()
        else {
            break;
        };
        let by_sum = |values: &&Values| {
            (values.iter().map(|&value| i128::from(value)).sum::<i128>(), (*values).clone())
        };
        let values: Vec<_> = doubts.iter().flatten().sorted_by_key(by_sum).dedup().take(wanted).collect();
        if let Some(refutation) =
            values.iter().find_map(|values| search.refutation_at(values, &rounds[..=round]))
        {
            return refutation;
        }
        if (round, values.len()) == (0, MAX_VALUES)
            && let Some(refutation) = search.refutation_further_out(&rounds[..1])
        {
            return refutation;
        }
        if values.len() < wanted
            && cases.iter().all(Result::is_ok)
            && values.iter().all(|values| search.holds_at(values))
        {
            return search.proof(
                prepared.map(|(problem, _)| problem.explanations).unwrap_or_default(),
                cases.into_iter().flatten().collect(),
                doubts.concat(),
            );
        }
    }
    let obstacle =
        cases.iter().find_map(|case| case.as_ref().err().copied()).unwrap_or(Obstacle::NoInvariant);
    task.budget.check().map_or(Obstacle::OutOfTime, |()| obstacle).decision(&search.searched())
}

fn concludes(case: &Result<Induction, Obstacle>) -> bool {
    matches!(case, Ok(Induction::Concludes(_)))
}

/// Up to `wanted` values at which the case may be violated, by their sum and then in order.
fn in_doubt(task: &Task, case: &mut Result<Induction, Obstacle>, wanted: usize) -> Result<Vec<Values>, Stop> {
    let counters = match case {
        Ok(Induction::Concludes(_)) => return Ok(Vec::new()),
        Ok(Induction::FallsShort(_, conclusion)) => conclusion,
        Err(_) => &mut Counters::new(task),
    };
    let least: i128 = task.ranges.iter().map(|range| i128::from(range.least)).sum();
    let excess = counters.formula.terms.linear(counters.constants.iter().map(|&it| (1, it)), -least);
    let (mut found, mut least_excess, own) = (Vec::<Values>::new(), 0, counters.formula.assertions.len());
    while found.len() < wanted {
        found.iter().for_each(|values| counters.exclude(values));
        let assertions = counters.formula.assertions.clone();
        counters.formula.assertions.truncate(own);
        let query = Query::new(&counters.formula.terms, &assertions, task.budget);
        let Some(mut model) = query.solve(&[])? else { break };
        least_excess = query.least(excess, least_excess, &mut model)?;
        let ranges = counters.constants.iter().zip(task.ranges);
        found.push(
            ranges.map(|(&constant, range)| query.least(constant, range.least, &mut model)).try_collect()?,
        );
    }
    Ok(found)
}

struct Search<'a> {
    task: &'a Task<'a>,
    grammar: GrammarId,
    property: &'a Property,
    /// The values tried that gave no counterexample, and in how many rounds.
    decided: indexmap::IndexMap<Values, (usize, Found)>,
}

impl Search<'_> {
    fn refutation_at(&mut self, values: &Values, rounds: &[usize]) -> Option<Found> {
        let constants = self.task.constants_with(values.iter().copied());
        let is_tried = self.holds_at(values)
            || self.decided.get(values).is_some_and(|(tried, _)| *tried == rounds.len());
        if is_tried || !self.task.spec.admits(self.task.statement, &constants) {
            return None;
        }
        let task = Task { budget: self.task.budget.share(ATTEMPT_SHARE), ..self.task.at(&constants) };
        let mut decision = super::by_induction(&task, self.grammar, self.property, rounds);
        if let Some(Counterexample::Member(member)) = &mut decision.counterexample {
            member.constants = self.task.chosen(&constants);
            return Some(decision);
        }
        self.decided.insert(values.clone(), (rounds.len(), decision));
        None
    }

    /// Leaps to large values, and from one that fails lowers each constant by halving.
    fn refutation_further_out(&mut self, rounds: &[usize]) -> Option<Found> {
        let (ranges, in_a_row) = (self.task.ranges, self.decided.len());
        let failing = LEAPS.into_iter().find_map(|leap| {
            let values = ranges.iter().map(|range| range.least.saturating_add(leap)).collect();
            self.refutation_at(&values, rounds).map(|refutation| (values, refutation))
        });
        self.decided.truncate(in_a_row);
        let (mut values, mut refutation) = failing?;
        for (at, range) in ranges.iter().enumerate() {
            let mut low = range.least;
            while low < values[at] {
                let mut lower = values.clone();
                lower[at] = low + (values[at] - low) / 2;
                match self.refutation_at(&lower, rounds) {
                    Some(found) => (values, refutation) = (lower, found),
                    None => low = lower[at] + 1,
                }
            }
        }
        let caveats =
            refutation.reason.take().into_iter().chain(["It may fail at smaller values too.".into()]);
        Some(Outcome { reason: Some(caveats.format(" ").to_string()), ..refutation })
    }

    fn holds_at(&self, values: &Values) -> bool {
        self.decided.get(values).is_some_and(|(_, decision)| decision.evidence.is_some())
    }

    fn named(&self, values: &Values) -> String {
        let chosen = self.task.chosen(&self.task.constants_with(values.iter().copied()));
        chosen.iter().map(|(name, value)| format!("{name} = {value}")).join(" and ")
    }

    /// `doubts` are all the values that the inductions leave in doubt, and these all hold.
    fn proof(&self, lemmas: Vec<Vec<String>>, cases: Vec<Induction>, doubts: Vec<Values>) -> Found {
        let proof =
            |(Induction::Concludes(proof) | Induction::FallsShort(proof, _)): Induction| -> Proof { proof };
        let exception = |values: Values| {
            let Outcome { evidence, reason, explanation, .. } = self.decided[&values].1.clone();
            let heading = format!(
                "The invariant above leaves out {}, which has a proof of its own.",
                self.named(&values)
            );
            let explanation = [heading].into_iter().chain(reason).chain(explanation).collect();
            (explanation, Exception { values, proof: evidence.expect("it holds there") })
        };
        concluded(
            lemmas,
            cases.into_iter().map(proof).collect(),
            doubts.into_iter().unique().map(exception).collect(),
        )
    }

    fn searched(&self) -> String {
        match &self.decided.keys().filter(|values| self.holds_at(values)).collect::<Vec<_>>()[..] {
            [] => String::new(),
            [only] => format!("It holds with {}.", self.named(only)),
            all @ [first, .., last] => format!(
                "It holds at {} values, from {} to {}.",
                all.len(),
                self.named(first),
                self.named(last)
            ),
        }
    }
}

//! Claims with `for`: one invariant in which the constants are unknowns.
//!
//! Where that invariant is too weak, Z3 lists the values that it leaves in doubt, least first, and each is
//! decided with fixed constants. The claim is proved only if that list ends, and every value on it is proved.

use itertools::Itertools;

use super::Obstacle;
use super::counters::{constant_symbol, declared_constants};
use super::goal::Counting;
use super::proof::{Induction, Problem, Proof, SLACKS, WORK_LIMITS, proved};
use super::steps::Steps;
use super::table::Growth;
use crate::smt::{self, NoAnswer, Query};
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Obligation, Verdict};

/// How many values in doubt are decided one by one.
const MAX_VALUES: usize = 32;

/// One for each constant of the `for`.
type Values = Vec<i64>;

pub fn decide(task: &Task, grammar: GrammarId, property: &Property) -> Decision {
    let mut search = Search { task, grammar, property, decided: indexmap::IndexMap::new() };
    let mut prepared = Problem::of(task, &task.spec.grammars[grammar], property);
    let mut cases: Vec<Result<Induction, Obstacle>> = match &prepared {
        Ok((problem, _)) => problem.negation.cases.iter().map(|_| Err(Obstacle::TooManySummaries)).collect(),
        Err(obstacle) => vec![Err(*obstacle)],
    };
    for work in WORK_LIMITS {
        if let Ok((problem, steps)) = &mut prepared {
            for (case, found) in cases
                .iter_mut()
                .enumerate()
                .filter(|(_, found)| matches!(found, Err(Obstacle::TooManySummaries)))
            {
                *found = strongest_induction(problem, steps, case, work);
            }
        }
        let Ok(doubts) = cases.iter().map(|case| in_doubt(task, case)).collect::<Result<Vec<_>, _>>() else {
            break;
        };
        let values = doubts
            .iter()
            .flatten()
            .sorted_by_key(|values| (values.iter().map(|&value| i128::from(value)).sum::<i128>(), *values));
        let values: Vec<_> = values.dedup().take(MAX_VALUES).collect();
        if let Some(refutation) = values.iter().find_map(|values| search.refutation_at(values)) {
            return refutation;
        }
        if values.len() < MAX_VALUES
            && cases.iter().all(Result::is_ok)
            && values.iter().all(|values| search.holds_at(values))
        {
            return search.proof(cases.into_iter().flatten().zip(doubts).collect());
        }
    }
    let obstacle =
        cases.iter().find_map(|case| case.as_ref().err().copied()).unwrap_or(Obstacle::NoInvariant);
    task.budget.check().map_or(Obstacle::OutOfTime, |()| obstacle).decision(&search.searched())
}

/// The first induction that concludes, or else the first there is.
fn strongest_induction(
    problem: &mut Problem,
    steps: &Steps,
    case: usize,
    work: usize,
) -> Result<Induction, Obstacle> {
    let mut first = None;
    for (slack, counting) in
        itertools::iproduct!(SLACKS.into_iter().take(2), [Counting::Symbolic, Counting::Explicit])
    {
        // The later tries are long shots, so they stay small.
        let mut table =
            problem.table(steps, case, counting, slack, if first.is_none() { work } else { WORK_LIMITS[0] });
        let induction = loop {
            match table.grow(None) {
                Ok(Growth::Complete) => break problem.induction(&table),
                Ok(_) => {}
                Err(obstacle) => break Err(obstacle),
            }
        };
        if induction.as_ref().is_ok_and(|induction| induction.concludes) {
            return induction;
        }
        first = first.or(Some(induction));
    }
    first.expect("there was a try")
}

/// Up to [`MAX_VALUES`] values at which the case may be violated, by their sum and then in order.
fn in_doubt(task: &Task, case: &Result<Induction, Obstacle>) -> Result<Vec<Values>, NoAnswer> {
    let script = match case {
        Ok(induction) if induction.concludes => return Ok(Vec::new()),
        Ok(induction) => induction.conclusion.script.clone(),
        Err(_) => declared_constants(task),
    };
    let excess = task
        .ranges
        .iter()
        .enumerate()
        .map(|(at, range)| format!("(- {} {})", constant_symbol(at), smt::int(range.least)));
    let script = script + &format!("(declare-const excess Int) (assert (= excess {}))\n", smt::sum(excess));
    let (mut found, mut excess) = (Vec::new(), 0);
    while found.len() < MAX_VALUES {
        let query = Query::new(&(script.clone() + &excluded(&found)), task.budget);
        let Some(mut model) = query.solve()? else { break };
        excess = query.least("excess", excess, &mut model)?;
        let values = task
            .ranges
            .iter()
            .enumerate()
            .map(|(at, range)| query.least(&constant_symbol(at), range.least, &mut model));
        found.push(values.try_collect()?);
    }
    Ok(found)
}

fn excluded(all: &[Values]) -> String {
    let equal = |(at, &value): (usize, &i64)| format!("(= {} {})", constant_symbol(at), smt::int(value));
    all.iter()
        .map(|values| format!("(assert (not {}))\n", smt::all(values.iter().enumerate().map(equal))))
        .collect()
}

struct Search<'a> {
    task: &'a Task<'a>,
    grammar: GrammarId,
    property: &'a Property,
    /// The values tried that gave no counterexample.
    decided: indexmap::IndexMap<Values, Decision>,
}

impl Search<'_> {
    fn refutation_at(&mut self, values: &Values) -> Option<Decision> {
        let constants = self.task.constants_with(values.iter().copied());
        if self.decided.contains_key(values) || !self.task.spec.admits(self.task.statement, &constants) {
            return None;
        }
        let mut decision = super::decide(&self.task.at(&constants), self.grammar, self.property);
        if let Some(Counterexample::Member(member)) = &mut decision.counterexample {
            member.constants = self.task.chosen(&constants);
            return Some(decision);
        }
        self.decided.insert(values.clone(), decision);
        None
    }

    fn holds_at(&self, values: &Values) -> bool {
        self.decided
            .get(values)
            .is_some_and(|decision| matches!(decision.verdict, Verdict::Proved | Verdict::Vacuous))
    }

    fn named(&self, values: &Values) -> String {
        let chosen = self.task.chosen(&self.task.constants_with(values.iter().copied()));
        chosen.iter().map(|(name, value)| format!("{name} = {value}")).join(" and ")
    }

    /// Each case comes with all the values that its induction leaves in doubt, and these all hold.
    fn proof(&self, cases: Vec<(Induction, Vec<Values>)>) -> Decision {
        let exceptions: Vec<_> = cases.iter().flat_map(|(_, doubts)| doubts.clone()).unique().collect();
        let proof = |(Induction { mut proof, conclusion, .. }, doubts): (Induction, Vec<Values>)| {
            proof
                .obligations
                .push(Obligation { script: conclusion.script + &excluded(&doubts), ..conclusion });
            proof
        };
        let separately = exceptions.iter().map(|values| {
            let (named, decision) = (self.named(values), &self.decided[values]);
            let heading = format!("The invariant above leaves out {named}, which has a proof of its own.");
            let titled = |obligation: &Obligation| Obligation {
                title: format!("with {named}, {}", obligation.title),
                ..obligation.clone()
            };
            Proof {
                explanation: [heading]
                    .into_iter()
                    .chain(decision.reason.clone())
                    .chain(decision.explanation.clone())
                    .collect(),
                obligations: decision.obligations.iter().map(titled).collect(),
            }
        });
        proved(cases.into_iter().map(proof).chain(separately).collect())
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

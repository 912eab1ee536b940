//! Claims with `for`: one invariant in which the constants are unknowns.
//!
//! Where that invariant is too weak, Z3 lists the values that it leaves in doubt, least first, and each is
//! decided with fixed constants. The claim is proved only if that list ends, and every value on it is proved.

use itertools::Itertools;

use super::Obstacle;
use super::counters::{constant_symbol, declared_constants};
use super::goal::Counting;
use super::proof::{ATTEMPT_SHARE, Induction, Problem, Proof, SLACKS, proved};

use crate::smt::{self, NoAnswer, Session};
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Obligation, Verdict};

/// How many values in doubt are decided one by one.
const MAX_VALUES: usize = 32;
const FIRST_VALUES: usize = 4;
/// How far above their least all constants are then tried together.
const LEAPS: [i64; 4] = [8, 16, 40, 128];

/// One for each constant of the `for`.
type Values = Vec<i64>;

pub fn decide(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Decision {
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
        if let Ok((problem, steps)) = &mut prepared {
            for (case, found) in cases.iter_mut().enumerate().filter(|(_, found)| !concludes(found)) {
                if task.budget.check().is_err() {
                    break;
                }
                problem.task.budget = task.budget.share(ATTEMPT_SHARE);
                if (round, attempt) == (0, 1) {
                    problem.prove_lemmas(steps, case, rounds[0]);
                }
                let table = problem.table(steps, case, counting, slack, rounds[round]);
                let induction = table.completed().and_then(|table| problem.induction(&table));
                if concludes(&induction) || found.is_err() && (induction.is_ok() || attempt == 0) {
                    *found = induction;
                }
            }
        }
        // An endless list can only refute, so it is first tried in part, before the other methods have their turn.
        let wanted = if attempt + 1 == methods.len() { MAX_VALUES } else { FIRST_VALUES };
        let Ok(doubts) = cases.iter().map(|case| in_doubt(task, case, wanted)).collect::<Result<Vec<_>, _>>()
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
                prepared.map(|(problem, _)| problem.lemmas).unwrap_or_default(),
                cases.into_iter().flatten().zip(doubts).collect(),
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
fn in_doubt(task: &Task, case: &Result<Induction, Obstacle>, wanted: usize) -> Result<Vec<Values>, NoAnswer> {
    let script = match case {
        Ok(Induction::Concludes(_)) => return Ok(Vec::new()),
        Ok(Induction::FallsShort(_, conclusion)) => conclusion.script.clone(),
        Err(_) => declared_constants(task),
    };
    let excess = task
        .ranges
        .iter()
        .enumerate()
        .map(|(at, range)| format!("(- {} {})", constant_symbol(at), smt::int(range.least)));
    let script = script + &format!("(declare-const excess Int) (assert (= excess {}))\n", smt::sum(excess));
    let (mut found, mut excess) = (Vec::new(), 0);
    let session = Session::new(task.budget);
    while found.len() < wanted {
        let next = session.ask(&(script.clone() + &excluded(&found)), |query| {
            let Some(mut model) = query.solve()? else { return Ok(None) };
            excess = query.least("excess", excess, &mut model)?;
            let ranges = task.ranges.iter().enumerate();
            ranges
                .map(|(at, range)| query.least(&constant_symbol(at), range.least, &mut model))
                .try_collect()
                .map(Some)
        });
        let Some(values) = next? else { break };
        found.push(values);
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
    /// The values tried that gave no counterexample, and in how many rounds.
    decided: indexmap::IndexMap<Values, (usize, Decision)>,
}

impl Search<'_> {
    fn refutation_at(&mut self, values: &Values, rounds: &[usize]) -> Option<Decision> {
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
    fn refutation_further_out(&mut self, rounds: &[usize]) -> Option<Decision> {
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
        Some(Decision { reason: Some(caveats.format(" ").to_string()), ..refutation })
    }

    fn holds_at(&self, values: &Values) -> bool {
        self.decided
            .get(values)
            .is_some_and(|(_, decision)| matches!(decision.verdict, Verdict::Proved | Verdict::Vacuous))
    }

    fn named(&self, values: &Values) -> String {
        let chosen = self.task.chosen(&self.task.constants_with(values.iter().copied()));
        chosen.iter().map(|(name, value)| format!("{name} = {value}")).join(" and ")
    }

    /// Each case comes with all the values that its induction leaves in doubt, and these all hold.
    fn proof(&self, lemmas: Vec<Proof>, cases: Vec<(Induction, Vec<Values>)>) -> Decision {
        let exceptions: Vec<_> = cases.iter().flat_map(|(_, doubts)| doubts.clone()).unique().collect();
        let proof = |(induction, doubts): (Induction, Vec<Values>)| match induction {
            Induction::Concludes(proof) => proof,
            Induction::FallsShort(mut proof, conclusion) => {
                proof
                    .obligations
                    .push(Obligation { script: conclusion.script + &excluded(&doubts), ..conclusion });
                proof
            }
        };
        let separately = exceptions.iter().map(|values| {
            let (named, decision) = (self.named(values), &self.decided[values].1);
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
        proved(lemmas.into_iter().chain(cases.into_iter().map(proof)).chain(separately).collect())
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

//! The order in which methods are tried when all constants are fixed.
//!
//! The work ends when every case is proved, or when a counterexample is known and no case can have a
//! smaller one.

use super::proof::{ATTEMPT_SHARE, Attempt, Induction, Problem, Proof, SLACKS, concluded};
use super::table::{Cost, Growth, Table};
use super::{Found, Obstacle, by_logic_alone, witness};
use crate::derive::Derivation;
use crate::kernel::evidence;
use crate::logic::automaton::StateId;
use crate::logic::automaton::steps::Steps;
use crate::logic::automaton::summary::Condition;
use crate::logic::normal::Counting;
use crate::prove::Outcome;
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::text::counted;
use crate::verdict::{Counterexample, Member};

/// Of a counterexample that is written out, in facts and in steps.
const MAX_COUNTEREXAMPLE: u64 = 5_000_000;
/// A table that keeps proposing members that are fine is given up.
const MAX_FALSE_ALARMS: usize = 8;
/// Up to here, counting one by one is quicker than asking Z3.
const MAX_EASY_COUNT: i128 = 100;
/// Units of work that a table may take for each transition that Z3 is asked to count.
const WORK_PER_TRANSITION: usize = 100;

pub fn decide(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Found {
    let mut prepared = Problem::of(task, &task.spec.grammars[grammar], property);
    let cases = prepared.as_ref().map_or(1, |(problem, _)| problem.negation.cases.len());
    let obstacle = prepared.as_ref().err().copied().unwrap_or(Obstacle::NoInvariant);
    let case = || Case { proof: None, clear_below: 0, obstacle };
    let mut search = Search {
        task,
        grammar,
        property,
        cases: std::iter::repeat_with(case).take(cases).collect(),
        smallest: None,
        is_exhausted: false,
    };
    for (round, &work) in rounds.iter().enumerate() {
        if let Ok((problem, steps)) = &mut prepared {
            (0..search.cases.len()).for_each(|case| search.attempt(problem, steps, case, work));
        }
        let is_open = search.smallest.is_none() && !(0..cases).all(|case| search.is_over(case));
        if round + 2 == rounds.len()
            && is_open
            && let Some(found) = by_logic_alone(task, property)
        {
            return found;
        }
        search.enumerate(work);
    }
    search.decision(prepared.map(|(problem, _)| problem.explanations).unwrap_or_default())
}

struct Search<'a> {
    task: &'a Task<'a>,
    grammar: GrammarId,
    property: &'a Property,
    cases: Vec<Case>,
    /// The smallest confirmed counterexample so far.
    smallest: Option<Member>,
    /// The property has been evaluated on every member.
    is_exhausted: bool,
}

struct Case {
    proof: Option<Proof>,
    /// No member with fewer facts violates it.
    clear_below: u64,
    /// What stopped the latest attempt.
    obstacle: Obstacle,
}

impl Search<'_> {
    fn size_to_beat(&self) -> Option<u64> {
        self.smallest.as_ref().map(|member| member.facts.len() as u64)
    }

    fn is_settled(&self, case: usize) -> bool {
        let case = &self.cases[case];
        self.is_exhausted
            || case.proof.is_some()
            || self.size_to_beat().is_some_and(|size| case.clear_below >= size)
    }

    fn is_over(&self, case: usize) -> bool {
        self.is_settled(case) || self.task.budget.check().is_err()
    }

    fn clear(&mut self, case: usize, below: u64) {
        self.cases[case].clear_below = below.max(self.cases[case].clear_below);
    }

    fn attempt(&mut self, problem: &mut Problem, steps: &Steps, case: usize, work: usize) {
        for slack in SLACKS {
            if self.is_over(case) {
                return;
            }
            problem.task.budget = self.task.budget.share(ATTEMPT_SHARE);
            let mut attempt = problem.attempt(steps, case, Counting::Symbolic, slack, work);
            let mut obstacles: Vec<_> = self.induct(problem, &mut attempt, case).err().into_iter().collect();
            let table = &attempt.table;
            // Counting explicitly meets counterexamples in order of size, but only Z3 gets to large numbers.
            let is_large = table
                .goal
                .thresholds
                .iter()
                .any(|threshold| threshold.offset.constant.abs() > MAX_EASY_COUNT);
            for by_z3 in [is_large, !is_large] {
                problem.task.budget = self.task.budget.share(ATTEMPT_SHARE);
                if table.goal.counters.is_empty() || self.is_over(case) {
                    break;
                } else if !by_z3 {
                    let mut explicit = problem.attempt(steps, case, Counting::Explicit, slack, work);
                    obstacles.extend(self.induct(problem, &mut explicit, case).err());
                } else if table.is_complete() {
                    obstacles.extend(self.count_uses(problem, &attempt, case, work).err());
                }
            }
            let telling =
                obstacles.iter().find(|&&obstacle| obstacle != Obstacle::NoInvariant).or(obstacles.first());
            self.cases[case].obstacle = telling.copied().unwrap_or(self.cases[case].obstacle);
            problem.task.budget = self.task.budget.share(ATTEMPT_SHARE);
            let is_simpler =
                slack == SLACKS[0] && !self.is_over(case) && problem.prove_lemmas(steps, case, work);
            if is_simpler {
                return self.attempt(problem, steps, case, work);
            }
            if !obstacles.contains(&Obstacle::LostCount) {
                return;
            }
        }
    }

    /// Grows the table, tries the smallest member behind each accepting state, and then looks for an invariant.
    fn induct(&mut self, problem: &Problem, attempt: &mut Attempt, case: usize) -> Result<(), Obstacle> {
        let mut false_alarms = 0;
        while !self.is_settled(case) && false_alarms < MAX_FALSE_ALARMS {
            let table = &mut attempt.table;
            // Only a complete table with counters can yield a smaller counterexample than its accepting states' own.
            let growth = table.grow(self.size_to_beat().filter(|_| table.goal.counters.is_empty()));
            let first_accepting = table.accepting.first().map(|&(state, _)| table.best[state].cost.facts);
            self.clear(case, first_accepting.unwrap_or(table.frontier));
            match growth? {
                Growth::Limit => break,
                Growth::Accepting => false_alarms += usize::from(self.is_false_alarm(table)?),
                Growth::Complete if false_alarms > 0 => break,
                Growth::Complete => {
                    let Induction::Concludes(proof) = problem.induction(attempt)? else {
                        return Err(Obstacle::NoInvariant);
                    };
                    self.cases[case].proof = Some(proof);
                    return Ok(());
                }
            }
        }
        if false_alarms > 0 { Err(Obstacle::LostCount) } else { Ok(()) }
    }

    /// Whether the smallest member behind the latest accepting state should violate the property, and does not.
    fn is_false_alarm(&mut self, table: &Table) -> Result<bool, Obstacle> {
        let (state, when) = table.accepting.last().expect("there is an accepting state");
        if !best_violates(table, *state, when) {
            return Ok(false);
        }
        let best = |state: StateId| Some(table.best[state].transition);
        self.propose(table.best[*state].cost, || table.derivation(*state, best)).map(|is_real| !is_real)
    }

    fn count_uses(
        &mut self,
        problem: &Problem,
        attempt: &Attempt,
        case: usize,
        work: usize,
    ) -> Result<(), Obstacle> {
        match problem.parikh(attempt, work / WORK_PER_TRANSITION)? {
            Ok(proof) => self.cases[case].proof = Some(proof),
            Err(uses) => {
                self.clear(case, uses.cost.facts);
                self.propose(uses.cost, || uses.derivation())?.then_some(()).ok_or(Obstacle::LostCount)?;
            }
        }
        Ok(())
    }

    /// Keeps the derivation if it is the smallest counterexample yet. `false` if it is no counterexample.
    fn propose(
        &mut self,
        cost: Cost,
        derivation: impl FnOnce() -> Option<Derivation>,
    ) -> Result<bool, Obstacle> {
        if self.size_to_beat().is_some_and(|size| size <= cost.facts) {
            return Ok(true);
        }
        if cost.facts.max(cost.steps) > MAX_COUNTEREXAMPLE {
            return Err(Obstacle::TooLargeToShow(cost.facts));
        }
        let derivation = derivation().expect("transitions that balance and are connected make a derivation");
        let Some(member) = witness::confirmed(
            self.task,
            &self.task.spec.grammars[self.grammar],
            self.property,
            &derivation,
        )?
        else {
            return Ok(false);
        };
        self.smallest = Some(member);
        Ok(true)
    }

    /// The fallback that needs no summaries.
    fn enumerate(&mut self, work: usize) {
        if (0..self.cases.len()).all(|case| self.is_over(case)) {
            return;
        }
        let (smaller, clear_below) =
            witness::among_smallest(self.task, self.grammar, self.property, work, self.size_to_beat());
        self.smallest = smaller.or(self.smallest.take());
        self.is_exhausted = clear_below == witness::EVERY_SIZE;
        (0..self.cases.len()).for_each(|case| self.clear(case, clear_below));
    }

    fn decision(self, lemmas: Vec<Vec<String>>) -> Found {
        if self.is_exhausted {
            let explanation =
                vec!["The style has finitely many members, and the property was evaluated on each.".into()];
            return Outcome { explanation, ..Outcome::certified(evidence::Induction::Enumeration) };
        }
        let open: Vec<_> = (0..self.cases.len())
            .filter(|&case| !self.is_settled(case))
            .map(|case| &self.cases[case])
            .collect();
        let searched = match open.iter().map(|case| case.clear_below).min() {
            None | Some(0) => String::new(),
            Some(size) => format!(
                "There is no counterexample with fewer than {}.",
                counted(size.min(u32::MAX.into()) as usize, "fact")
            ),
        };
        match (self.smallest, open.first()) {
            (Some(member), open) => {
                let caveat =
                    open.map(|_| format!("A smaller counterexample may exist. {searched}").trim_end().into());
                Outcome { reason: caveat, ..Outcome::refuted(Counterexample::Member(member)) }
            }
            (None, Some(case)) => {
                self.task.budget.check().map_or(Obstacle::OutOfTime, |()| case.obstacle).decision(&searched)
            }
            (None, None) => {
                let proofs = self
                    .cases
                    .into_iter()
                    .map(|case| case.proof.expect("with nothing to beat, settled is proved"));
                concluded(lemmas, proofs.collect(), Vec::new())
            }
        }
    }
}

/// Whether the counters of the state's smallest subgraph meet the condition.
fn best_violates(table: &Table, state: StateId, when: &Condition) -> bool {
    let Some(counters) = table.goal.counted(&table.tallies_of_best(state)) else { return false };
    when.holds(&|index| {
        let threshold = &table.goal.thresholds[index];
        threshold.comparison.accepts(counters[threshold.counter].constant.cmp(&-threshold.offset.constant))
    })
}

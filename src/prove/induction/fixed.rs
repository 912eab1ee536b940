//! The order in which methods are tried when all constants are fixed.
//!
//! The work ends when every case is proved, or when a counterexample is known and no case can have a
//! smaller one.

use super::goal::Counting;
use super::proof::{ATTEMPT_SHARE, Problem, Proof, SLACKS, proved};
use super::steps::Steps;
use super::summary::Condition;
use super::table::{Cost, Growth, StateId, Table};
use super::{Obstacle, witness};
use crate::derive::Derivation;
use crate::spec::{GrammarId, Property};
use crate::task::Task;
use crate::text::counted;
use crate::verdict::{Counterexample, Decision, Member};

/// Of a counterexample that is written out, in facts and in steps.
const MAX_COUNTEREXAMPLE: u64 = 5_000_000;
/// A table that keeps proposing members that are fine is given up.
const MAX_FALSE_ALARMS: usize = 8;
/// Up to here, counting one by one is quicker than asking Z3.
const MAX_EASY_COUNT: i128 = 100;
/// Units of work that a table may take for each row that Z3 is asked to count.
const WORK_PER_PARIKH_ROW: usize = 100;

pub fn decide(task: &Task, grammar: GrammarId, property: &Property, rounds: &[usize]) -> Decision {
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
    };
    for &work in rounds {
        if let Ok((problem, steps)) = &mut prepared {
            (0..search.cases.len()).for_each(|case| search.attempt(problem, steps, case, work));
        }
        search.enumerate(work);
    }
    search.decision(prepared.map(|(problem, _)| problem.lemmas).unwrap_or_default())
}

struct Search<'a> {
    task: &'a Task<'a>,
    grammar: GrammarId,
    property: &'a Property,
    cases: Vec<Case>,
    /// The smallest confirmed counterexample so far.
    smallest: Option<Member>,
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
        case.proof.is_some() || self.size_to_beat().is_some_and(|size| case.clear_below >= size)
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
            let mut table = problem.table(steps, case, Counting::Symbolic, slack, work);
            let mut obstacles: Vec<_> = self.induct(problem, &mut table, case).err().into_iter().collect();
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
                    let mut explicit = problem.table(steps, case, Counting::Explicit, slack, work);
                    obstacles.extend(self.induct(problem, &mut explicit, case).err());
                } else if table.is_closed() {
                    obstacles.extend(self.count_uses(problem, &table, case, work).err());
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

    /// Grows the table, tries the smallest member behind each suspect, and then looks for an invariant.
    fn induct(&mut self, problem: &Problem, table: &mut Table, case: usize) -> Result<(), Obstacle> {
        let mut false_alarms = 0;
        while !self.is_settled(case) && false_alarms < MAX_FALSE_ALARMS {
            // Only a complete table with counters can yield a smaller counterexample than its suspects' own.
            let growth = table.grow(self.size_to_beat().filter(|_| table.goal.counters.is_empty()));
            let first_suspect = table.suspects.first().map(|&(state, _)| table.states[state].cost.facts);
            self.clear(case, first_suspect.unwrap_or(table.frontier));
            match growth? {
                Growth::Limit => break,
                Growth::Suspect => false_alarms += usize::from(self.is_false_alarm(table)?),
                Growth::Complete if false_alarms > 0 => break,
                Growth::Complete => {
                    self.cases[case].proof =
                        Some(problem.induction(table)?.concluded().ok_or(Obstacle::NoInvariant)?);
                    return Ok(());
                }
            }
        }
        if false_alarms > 0 { Err(Obstacle::LostCount) } else { Ok(()) }
    }

    /// Whether the smallest member behind the latest suspect should violate the property, and does not.
    fn is_false_alarm(&mut self, table: &Table) -> Result<bool, Obstacle> {
        let (state, when) = table.suspects.last().expect("there is a suspect");
        if !best_violates(table, *state, when) {
            return Ok(false);
        }
        let best = |state: StateId| Some(table.states[state].best);
        self.propose(table.states[*state].cost, || table.derivation(*state, best)).map(|is_real| !is_real)
    }

    fn count_uses(
        &mut self,
        problem: &Problem,
        table: &Table,
        case: usize,
        work: usize,
    ) -> Result<(), Obstacle> {
        match problem.parikh(table, work / WORK_PER_PARIKH_ROW)? {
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
        let derivation = derivation().expect("rows that balance and are connected make a derivation");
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
        if clear_below == witness::EVERY_SIZE {
            let explanation =
                vec!["The style has finitely many members, and the property was evaluated on each.".into()];
            self.cases =
                vec![Case { proof: Some(Proof { explanation, obligations: Vec::new() }), ..self.cases[0] }];
        }
        (0..self.cases.len()).for_each(|case| self.clear(case, clear_below));
    }

    fn decision(self, lemmas: Vec<Proof>) -> Decision {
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
                Decision { reason: caveat, ..Decision::refuted(Counterexample::Member(member)) }
            }
            (None, Some(case)) => {
                self.task.budget.check().map_or(Obstacle::OutOfTime, |()| case.obstacle).decision(&searched)
            }
            (None, None) => {
                let proofs = self
                    .cases
                    .into_iter()
                    .map(|case| case.proof.expect("with nothing to beat, settled is proved"));
                proved(lemmas.into_iter().chain(proofs).collect())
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

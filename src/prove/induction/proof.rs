//! Discharges one case of a property: makes evidence of a complete automaton.

use super::Obstacle;
use super::counters::{Invariant, Uses, smallest_violation};
use super::explain::explain;
use super::table::Table;
use crate::kernel::evidence::{self, Case, Closure, Exception, Safety};
use crate::logic::automaton::steps::Steps;
use crate::logic::automaton::{Automaton, Counters, Parikh};
use crate::logic::normal::{Counting, Negation, Words, without_inner_comparisons};
use crate::prove::Outcome;
use crate::spec::{Grammar, Property};
use crate::task::Task;

/// One attempt may take this fraction of the time that is left, so that it cannot starve the others.
pub const ATTEMPT_SHARE: u32 = 2;

/// How far beyond the number that it is compared with a nested count stays exact.
pub const SLACKS: [u8; 3] = [2, 12, 60];

/// That a case is violated by no member.
pub struct Proof {
    pub explanation: Vec<String>,
    pub case: Case,
}

/// An inductive invariant, which may be too weak.
pub enum Induction {
    Concludes(Proof),
    /// A proof but for its conclusion, which is satisfiable at some values of the `for`.
    FallsShort(Proof, Box<Counters>),
}

/// An automaton under construction, with what the kernel needs to make it again.
pub struct Attempt<'s> {
    pub table: Table<'s>,
    counting: Counting,
    slack: u8,
    lemmas: Vec<Vec<Option<Closure>>>,
}

pub struct Problem<'a> {
    /// Its budget is that of the attempt under way.
    pub task: Task<'a>,
    pub grammar: &'a Grammar,
    pub negation: Negation,
    /// For each case, what its present form rests on.
    lemmas: Vec<Vec<Vec<Option<Closure>>>>,
    /// One for each lemma.
    pub explanations: Vec<Vec<String>>,
}

impl<'a> Problem<'a> {
    pub fn of(task: &Task<'a>, grammar: &'a Grammar, property: &Property) -> Result<(Self, Steps), Obstacle> {
        let negation = Negation::of(task, grammar, property)?;
        let lemmas = vec![Vec::new(); negation.cases.len()];
        Ok((
            Self { task: *task, grammar, negation, lemmas, explanations: Vec::new() },
            Steps::of(task, grammar)?,
        ))
    }

    pub fn attempt<'s>(
        &self,
        steps: &'s Steps,
        case: usize,
        counting: Counting,
        slack: u8,
        work: usize,
    ) -> Attempt<'s> {
        let goal = self.negation.goal(self.negation.cases[case].clone(), counting);
        let table = Table::new(Automaton::new(&self.task, steps, goal, slack, work));
        Attempt { table, counting, slack, lemmas: self.lemmas[case].clone() }
    }

    /// Rids a case of the inner comparisons that lemmas settle. Says whether there were any.
    pub fn prove_lemmas(&mut self, steps: &Steps, case: usize, work: usize) -> bool {
        let (mut answers, counting, slack) = (Vec::new(), Counting::Symbolic, SLACKS[0]);
        let simpler = without_inner_comparisons(self.negation.cases[case].clone(), &mut |lemma| {
            let automaton =
                Automaton::new(&self.task, steps, self.negation.goal(lemma, counting), slack, work);
            let attempt = Attempt { table: Table::new(automaton), counting, slack, lemmas: Vec::new() };
            let Ok(Induction::Concludes(mut proof)) = self.complete(attempt) else {
                answers.push(None);
                return false;
            };
            if self.task.explain {
                proof
                    .explanation
                    .insert(0, "A lemma, which settles a comparison under an inner quantifier:".into());
            }
            self.explanations.push(proof.explanation);
            answers.push(Some(proof.case.automaton));
            true
        });
        let is_simpler = answers.iter().any(Option::is_some);
        if is_simpler {
            self.negation.cases[case] = simpler;
            self.lemmas[case].push(answers);
        }
        is_simpler
    }

    pub fn complete(&self, mut attempt: Attempt) -> Result<Induction, Obstacle> {
        attempt.table = attempt.table.completed()?;
        self.induction(&attempt)
    }

    /// Finds an invariant of a complete automaton, and asks whether it is strong enough.
    pub fn induction(&self, attempt: &Attempt) -> Result<Induction, Obstacle> {
        let (task, table) = (&self.task, &attempt.table);
        if table.accepting.is_empty() {
            let remark = "Each production keeps this, and at the start symbol no case is a violation. No counting is needed.";
            let proof = self.proof(attempt, Safety::NeverAccepts, &Invariant::trivial(table), &[remark]);
            return Ok(Induction::Concludes(proof));
        }
        let invariant =
            Invariant::guess(task, table).ok_or_else(|| self.unless_late(Obstacle::NoInvariant))?;
        let linear = invariant.linear();
        let conclusion = linear.conclusion(task, table);
        let concludes = conclusion.formula.is_unsat(task.budget, None);
        let remark = "Z3 confirms that each production keeps this, and that at the start symbol it excludes a violation.";
        let proof = self.proof(attempt, Safety::Invariant(linear), &invariant, &[remark]);
        Ok(match concludes.map_err(|_| self.unless_late(Obstacle::NoInvariant))? {
            true => Induction::Concludes(proof),
            false => Induction::FallsShort(proof, Box::new(conclusion)),
        })
    }

    fn proof(&self, attempt: &Attempt, safety: Safety, invariant: &Invariant, remarks: &[&str]) -> Proof {
        let Attempt { table, counting, slack, lemmas } = attempt;
        let mut explanation = Vec::new();
        if self.task.explain {
            explanation =
                explain(&Words { task: &self.task, goal: &table.goal }, self.grammar, table, invariant);
            explanation.extend(remarks.iter().map(|remark| remark.to_string()));
        }
        let automaton = Closure { counting: *counting, slack: *slack, states: table.origins.clone(), safety };
        Proof { explanation, case: Case { lemmas: lemmas.clone(), automaton } }
    }

    /// Decides a complete automaton exactly: a proof, or the smallest violation that it allows.
    pub fn parikh<'t>(&self, attempt: &'t Attempt, most: usize) -> Result<Result<Proof, Uses<'t>>, Obstacle> {
        let table = &attempt.table;
        let parikh = Parikh::of(&self.task, table).filter(|it| it.uses.len() <= most);
        let uses = smallest_violation(table, parikh.ok_or(Obstacle::TooManySummaries)?, self.task.budget);
        let remarks = [
            "Each production keeps this. As to the counts, Z3 confirms that however often each production is",
            "used, they never add up to a violation.",
        ];
        Ok(match uses.map_err(|_| self.unless_late(Obstacle::NoInvariant))? {
            Some(uses) => Err(uses),
            None => Ok(self.proof(attempt, Safety::Parikh, &Invariant::trivial(table), &remarks)),
        })
    }

    fn unless_late(&self, obstacle: Obstacle) -> Obstacle {
        self.task.budget.check().map_or(Obstacle::OutOfTime, |()| obstacle)
    }
}

/// There is one proof for each case. `lemmas` and `exceptions` come with their explanations.
pub fn concluded(
    lemmas: Vec<Vec<String>>,
    proofs: Vec<Proof>,
    exceptions: Vec<(Vec<String>, Exception)>,
) -> Outcome<evidence::Induction> {
    let (of_cases, cases): (Vec<_>, _) =
        proofs.into_iter().map(|proof| (proof.explanation, proof.case)).unzip();
    let (of_exceptions, exceptions): (Vec<_>, _) = exceptions.into_iter().unzip();
    let mut paragraphs = [lemmas, of_cases, of_exceptions].concat();
    paragraphs.retain(|lines| !lines.is_empty());
    let evidence = evidence::Induction::Summaries { cases, exceptions };
    Outcome { explanation: paragraphs.join(&String::new()), ..Outcome::certified(evidence) }
}

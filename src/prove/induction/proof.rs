//! The last word on one case of a property: what makes a complete table a [`Proof`].

use super::counters::{Encoding, Invariant, Parikh, Uses};
use super::explain::explain;
use super::goal::{Counting, Negation, Words, without_inner_comparisons};
use super::steps::Steps;
use super::table::Table;
use super::{Obstacle, closure};

use crate::smt::{NoAnswer, Session};
use crate::spec::{Grammar, Property};
use crate::task::Task;
use crate::verdict::{Decision, Obligation};

/// One attempt may take this fraction of the time that is left, so that it cannot starve the others.
pub const ATTEMPT_SHARE: u32 = 2;

/// How far beyond the number that it is compared with a nested count stays exact.
pub const SLACKS: [i128; 3] = [2, 12, 60];

/// That a case is violated by no member.
#[derive(Default)]
pub struct Proof {
    pub explanation: Vec<String>,
    pub obligations: Vec<Obligation>,
}

/// An inductive invariant, which may be too weak.
pub enum Induction {
    Concludes(Proof),
    /// A proof but for its conclusion, which is satisfiable at some values of the `for`.
    FallsShort(Proof, Obligation),
}

pub struct Problem<'a> {
    /// Its budget is that of the attempt under way.
    pub task: Task<'a>,
    pub grammar: &'a Grammar,
    pub negation: Negation,
    /// What the present form of the cases rests on.
    pub lemmas: Vec<Proof>,
}

impl<'a> Problem<'a> {
    pub fn of(task: &Task<'a>, grammar: &'a Grammar, property: &Property) -> Result<(Self, Steps), Obstacle> {
        Ok((
            Self {
                task: *task,
                grammar,
                negation: Negation::of(task, grammar, property)?,
                lemmas: Vec::new(),
            },
            Steps::of(task, grammar)?,
        ))
    }

    pub fn table<'s>(
        &mut self,
        steps: &'s Steps,
        case: usize,
        counting: Counting,
        slack: i128,
        work: usize,
    ) -> Table<'s> {
        Table::new(
            &self.task,
            steps,
            self.negation.goal(self.negation.cases[case].clone(), counting),
            slack,
            work,
        )
    }

    /// Rids a case of the inner comparisons that lemmas settle. Says whether there were any.
    pub fn prove_lemmas(&mut self, steps: &Steps, case: usize, work: usize) -> bool {
        let known = self.lemmas.len();
        self.negation.cases[case] =
            without_inner_comparisons(self.negation.cases[case].clone(), &mut |lemma| {
                let table = Table::new(
                    &self.task,
                    steps,
                    self.negation.goal(lemma, Counting::Symbolic),
                    SLACKS[0],
                    work,
                );
                let Ok(Some(mut proof)) =
                    table.completed().and_then(|table| self.induction(&table)).map(Induction::concluded)
                else {
                    return false;
                };
                if self.task.explain {
                    proof
                        .explanation
                        .insert(0, "A lemma, which settles a comparison under an inner quantifier:".into());
                }
                self.lemmas.push(proof);
                true
            });
        self.lemmas.len() > known
    }

    fn words<'t>(&'t self, table: &'t Table) -> Words<'t> {
        Words { task: &self.task, names: &self.negation.names, goal: &table.goal }
    }

    /// Finds an invariant of a complete table, and has Z3 check it wherever integers matter.
    pub fn induction(&self, table: &Table) -> Result<Induction, Obstacle> {
        assert!(table.is_closed(), "a proof needs a closed table");
        if !table.suspects.is_empty() {
            let invariant =
                Invariant::guess(&self.task, table).ok_or_else(|| self.unless_late(Obstacle::NoInvariant))?;
            return self.check(table, &invariant);
        }
        let remark = "Each production keeps this, and at the start symbol no case is a violation. No counting is needed.";
        Ok(Induction::Concludes(Proof {
            explanation: self.explanation(table, &Invariant::trivial(table), &[remark]),
            obligations: if self.task.explain {
                closure::obligations(self.grammar, table)
            } else {
                Vec::new()
            },
        }))
    }

    pub fn check(&self, table: &Table, invariant: &Invariant) -> Result<Induction, Obstacle> {
        let encoding = Encoding { words: &self.words(table), table, invariant };
        let session = Session::new(self.task.budget);
        let is_unsat = |obligation: &Obligation| {
            session.is_unsat(&obligation.script).map_err(|NoAnswer| self.unless_late(Obstacle::NoInvariant))
        };
        let mut obligations = encoding.inductive_steps(self.grammar).ok_or(Obstacle::NoInvariant)?;
        for obligation in &obligations {
            is_unsat(obligation)?.then_some(()).ok_or(Obstacle::NoInvariant)?;
        }
        let remark = "Z3 confirms that each production keeps this, and that at the start symbol it excludes a violation.";
        let (explanation, conclusion) =
            (self.explanation(table, invariant, &[remark]), encoding.conclusion());
        if !is_unsat(&conclusion)? {
            return Ok(Induction::FallsShort(Proof { explanation, obligations }, conclusion));
        }
        obligations.push(conclusion);
        Ok(Induction::Concludes(Proof { explanation, obligations }))
    }

    fn explanation(&self, table: &Table, invariant: &Invariant, remarks: &[&str]) -> Vec<String> {
        if !self.task.explain {
            return Vec::new();
        }
        let lines = explain(&self.words(table), self.grammar, table, invariant);
        lines.into_iter().chain(remarks.iter().map(|remark| remark.to_string())).collect()
    }

    /// Decides a complete table exactly: a proof, or the smallest violation that it allows.
    pub fn parikh<'t>(
        &self,
        table: &'t Table<'t>,
        max_rows: usize,
    ) -> Result<Result<Proof, Uses<'t>>, Obstacle> {
        assert!(table.is_closed(), "a proof needs a closed table");
        let words = self.words(table);
        let parikh = Parikh::of(&words, table)
            .filter(|parikh| parikh.row_count() <= max_rows)
            .ok_or(Obstacle::TooManySummaries)?;
        if let Some(uses) = parikh
            .smallest_violation(self.task.budget)
            .map_err(|NoAnswer| self.unless_late(Obstacle::NoInvariant))?
        {
            return Ok(Err(uses));
        }
        let remarks = [
            "Each production keeps this. As to the counts, Z3 confirms that however often each production is",
            "used, they never add up to a violation.",
        ];
        let explanation = self.explanation(table, &Invariant::trivial(table), &remarks);
        Ok(Ok(Proof { explanation, obligations: vec![parikh.obligation] }))
    }

    fn unless_late(&self, obstacle: Obstacle) -> Obstacle {
        self.task.budget.check().map_or(Obstacle::OutOfTime, |()| obstacle)
    }
}

impl Induction {
    /// `None` unless the invariant is strong enough.
    pub fn concluded(self) -> Option<Proof> {
        if let Self::Concludes(proof) = self { Some(proof) } else { None }
    }
}

/// There is one proof for each lemma and each case.
pub fn proved(proofs: Vec<Proof>) -> Decision {
    let mut decision = Decision::proved();
    let cases = proofs.len();
    for (case, proof) in proofs.into_iter().enumerate() {
        let label = if cases > 1 { format!("part {} of {cases}: ", case + 1) } else { String::new() };
        if case > 0 && !proof.explanation.is_empty() {
            decision.explanation.push(String::new());
        }
        decision.explanation.extend(proof.explanation);
        let labelled = |obligation: Obligation| Obligation {
            title: format!("{label}{}", obligation.title),
            ..obligation
        };
        decision.obligations.extend(proof.obligations.into_iter().map(labelled));
    }
    decision
}

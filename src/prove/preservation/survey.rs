//! Goes through all the cases of a rule in one view and one region, smallest first.

use std::cell::Cell;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::attempt;
use super::explain::Explanation;
use super::frontier::{Frontier, Instances};
use super::instance::step_from;
use super::prover::Prover;
use crate::budget::{Stop, Work};
use crate::kernel::derivation::{Lemma, Proof};
use crate::kernel::evidence::{Cases, Move};
use crate::logic::Halt;
use crate::logic::forms::case::Case;
use crate::logic::forms::form::{Entailment, Form, tidy};
use crate::logic::forms::guard::Exclusion;
use crate::logic::forms::reading::Sides;
use crate::logic::forms::system::System;
use crate::prove::induction;
use crate::rewrite::trial::{Sought, Trial};
use crate::task::Task;
use crate::verdict::Rewrite;

/// For the proof of one case that does not fold.
const PROOF_STEPS: u64 = 25_000_000;
/// For testing the graphs of the unproved cases. Before a proof is sought they get only a share each.
const TEST_STEPS: u64 = 20_000_000;
const TEST_STEPS_PER_CASE: u64 = 100_000;
/// For making sure that a counterexample is a smallest one, and for finding an example.
const WITNESS_STEPS: u64 = 10_000_000;
/// The complete cases among whose graphs an example is sought.
const EXAMPLE_CASES: usize = 32;
/// How many graphs that seem to break one view are tried as parts of a member of all views.
const MAX_MISSES: usize = 24;

/// Of one view. Each is a whole proof by induction that the guard fails in a case.
const MAX_EXCLUSIONS: usize = 200;
/// After so many that end in `unknown`, the guard is taken to be too hard.
const MAX_FAILED_EXCLUSIONS: usize = 3;
/// Each gets one of so many shares of the time, as the rule may well be right without its guard.
const EXCLUSION_SHARES: u32 = 8;

/// `Evidence` is of one view, or of all.
pub enum Finding<Evidence> {
    /// No case is complete.
    Vacuous(Evidence),
    Preserved {
        example: Option<Rewrite>,
        explanation: Vec<String>,
        evidence: Evidence,
    },
    Broken {
        step: Rewrite,
        is_smallest: bool,
    },
    /// With a sentence on what was left unproved.
    Undecided(String),
}

pub struct Survey<'s, 't> {
    system: &'s System<'s>,
    trial: &'s Trial<'t>,
    prover: Prover<'s>,
    exclusion: Option<Exclusion<'s>>,
    /// How many exclusions were tried, and how many of them ended in `unknown`.
    exclusions: (usize, usize),
    /// In the order met. The frontier, the moves and `unproved` have places in it.
    cases: IndexSet<Case, FxBuildHasher>,
    frontier: Frontier<usize>,
    moves: Vec<(usize, Move)>,
    /// The first few.
    complete: Vec<Case>,
    /// The complete cases that have no proof yet.
    unproved: Vec<usize>,
    explanation: Explanation<'s>,
    /// How many of those have led to no counterexample.
    misses: Cell<usize>,
}

impl<'s, 't> Survey<'s, 't> {
    pub fn new(system: &'s System<'s>, sides: Sides, trial: &'s Trial<'t>) -> Self {
        let (mut frontier, cases) = (Frontier::new(), IndexSet::from_iter(Case::all_first(system, &sides)));
        (0..cases.len()).for_each(|case| frontier.push(0, 0, case));
        let (prover, explanation) = (Prover::new(system), Explanation::new(trial.task.spec, system));
        Self {
            system,
            trial,
            prover,
            exclusion: sides.guard.map(|guard| Exclusion::new(trial.task, system, trial.rule, guard)),
            exclusions: (0, 0),
            cases,
            frontier,
            moves: Vec::new(),
            complete: Vec::new(),
            unproved: Vec::new(),
            explanation,
            misses: Cell::new(0),
        }
    }

    /// Unless an example is wanted, a rule that never applies may be found to preserve the view.
    ///
    /// `case_steps` are for splitting into cases and folding each.
    pub fn run(
        mut self,
        wants_example: bool,
        case_steps: u64,
        work: &mut Work,
    ) -> Result<Finding<Cases>, Halt> {
        let has_all_cases = match attempt(work, case_steps, |work| self.fold_cases(wants_example, work))? {
            Some(Some((size, step))) => {
                let (smaller, is_smallest) = self.test_unproved(size, WITNESS_STEPS, work)?;
                return Ok(Finding::Broken { step: smaller.unwrap_or(step), is_smallest });
            }
            Some(None) if self.complete.is_empty() && self.explanation.is_empty() => {
                return Ok(Finding::Vacuous(self.evidence()));
            }
            outcome => outcome.is_some(),
        };
        let before_proving = TEST_STEPS.min(TEST_STEPS_PER_CASE * self.unproved.len() as u64);
        if let (Some(step), has_no_gaps) = self.test_unproved(u64::MAX, before_proving, work)? {
            return Ok(Finding::Broken { step, is_smallest: has_no_gaps && has_all_cases });
        }
        if has_all_cases && self.misses.get() == 0 && self.prove_the_rest(work)? {
            let example =
                if wants_example && self.trial.rule.guard.is_none() { self.example(work)? } else { None };
            let excluded = self.moves.iter().filter(|(_, it)| matches!(it, Move::GuardFails(_))).count();
            let explanation = self.explanation.lines(&self.prover, excluded);
            return Ok(Finding::Preserved { example, explanation, evidence: self.evidence() });
        }
        Ok(match (self.test_unproved(u64::MAX, TEST_STEPS, work)?, self.unproved.first()) {
            ((Some(step), has_no_gaps), _) => {
                Finding::Broken { step, is_smallest: has_no_gaps && has_all_cases }
            }
            _ if self.misses.get() > 0 => Finding::Undecided(format!(
                "Each view is checked on its own, and on `{}` alone the rule seems to fail.",
                self.system.grammar.name
            )),
            (_, Some(&case)) if has_all_cases => {
                Finding::Undecided(self.explanation.stuck_on(&self.cases[case]))
            }
            _ => Finding::Undecided(format!(
                "The rule can lie in a member of `{}` in more ways than the method goes through.",
                self.system.grammar.name
            )),
        })
    }

    /// Refines until each case is proved or complete. Stops at one whose smallest graph is a counterexample.
    fn fold_cases(&mut self, wants_example: bool, work: &mut Work) -> Result<Option<(u64, Rewrite)>, Halt> {
        while let Some((size, at)) = self.frontier.pop() {
            let case = self.cases[at].clone();
            // A proof is cheaper than an exclusion, but does not show that the rule never applies.
            let may_be_vacuous = case.is_complete() && self.complete.is_empty();
            if case.is_ruled_out(self.system, work)? {
                self.moves.push((at, Move::RuledOut));
                continue;
            } else if may_be_vacuous && self.excludes(at)? {
                continue;
            }
            if case.is_complete() && self.complete.len() < EXAMPLE_CASES {
                self.complete.push(case.clone());
            }
            // Until the rule is known to apply at all, a case is refined even if it could be proved.
            if let Some(goal) = case.goal(self.system).filter(|_| !wants_example || !self.complete.is_empty())
                && let Some(proof) = self.prover.prove_at_once(&goal, work)?
            {
                self.add_proof(at, proof);
            } else if !case.is_complete() {
                self.queue((at, Move::Refined), case.refine(self.system, work)?);
            } else if !may_be_vacuous && self.excludes(at)? {
                continue;
            } else if let Some(cases) = case.split_for_guard(self.system, work)? {
                self.queue((at, Move::SplitForGuard), cases);
            } else {
                let smallest = self.instances([&case], size.saturating_add(1)).next(self.system, work)?;
                if let Some(step) = smallest.map(|graph| self.test(graph, work)).transpose()?.flatten() {
                    return Ok(Some((size, step)));
                }
                self.unproved.push(at);
            }
        }
        Ok(None)
    }

    /// Whether induction shows that the guard fails in every graph of the complete case.
    fn excludes(&mut self, at: usize) -> Result<bool, Halt> {
        let (tried, failed) = &mut self.exclusions;
        let is_worth_trying = *tried < MAX_EXCLUSIONS && *failed < MAX_FAILED_EXCLUSIONS;
        let found = self.exclusion.as_mut().filter(|_| is_worth_trying).and_then(|exclusion| {
            *tried += 1;
            exclusion.with_claim(&self.cases[at], |task, grammar, property| {
                let task = Task { budget: task.budget.share(EXCLUSION_SHARES), explain: false, ..*task };
                induction::decide_briefly(&task, grammar, property)
            })
        });
        self.trial.task.budget.check()?;
        *failed += usize::from(found.as_ref().is_some_and(|found| found.is_unknown()));
        let Some(proof) = found.and_then(|found| found.evidence) else { return Ok(false) };
        self.moves.push((at, Move::GuardFails(proof)));
        Ok(true)
    }

    fn queue(&mut self, made_by: (usize, Move), cases: Vec<Case>) {
        self.moves.push(made_by);
        for case in cases {
            let (size, distance) = (self.system.size(case.before()), case.pending_terms() as u64);
            if let (at, true) = self.cases.insert_full(case) {
                self.frontier.push(size, distance, at);
            }
        }
    }

    fn add_proof(&mut self, at: usize, proof: Proof) {
        self.explanation.add(&self.cases[at], &proof);
        self.moves.push((at, Move::Derived(proof)));
    }

    fn evidence(self) -> Cases {
        let accepted = self.prover.checker.accepted();
        let lemmas =
            self.prover.lemmas.into_iter().take(accepted.last().map_or(0, |last| last + 1)).enumerate();
        let lemmas =
            lemmas.map(|(at, it)| Lemma { proof: it.proof.filter(|_| accepted.contains(&at)), law: it.law });
        let view = self.system.grammar.name.clone();
        Cases { view, kinds: Vec::new(), lemmas: lemmas.collect(), moves: self.moves }
    }

    fn prove_the_rest(&mut self, work: &mut Work) -> Result<bool, Halt> {
        self.unproved.reverse();
        while let Some(&at) = self.unproved.last() {
            let goal = self.cases[at].goal(self.system).expect("a complete case has a goal");
            let Some(proof) = attempt(work, PROOF_STEPS, |work| self.prover.prove(&goal, work))?.flatten()
            else {
                break;
            };
            self.add_proof(at, proof);
            self.unproved.pop();
        }
        self.unproved.reverse();
        Ok(self.unproved.is_empty())
    }

    /// The first counterexample of fewer than `below` facts, and whether all graphs before it were tested.
    fn test_unproved(
        &self,
        below: u64,
        steps: u64,
        work: &mut Work,
    ) -> Result<(Option<Rewrite>, bool), Halt> {
        let mut instances = self.instances(self.unproved.iter().map(|&at| &self.cases[at]), below);
        let outcome = attempt(work, steps, |work| {
            while let Some(graph) = instances.next(self.system, work)? {
                if let step @ Some(_) = self.test(graph, work)? {
                    return Ok(step);
                }
            }
            Ok(None)
        })?;
        let has_no_gaps = outcome.is_some() && !instances.has_gaps;
        Ok((outcome.flatten(), has_no_gaps))
    }

    fn test(&self, [rest, matched, result]: [Form; 3], work: &mut Work) -> Result<Option<Rewrite>, Halt> {
        let after = Entailment { head: self.system.start(), body: tidy([&rest[..], &result].concat()) };
        if self.prover.derives(&after, work)? {
            return Ok(None);
        }
        if self.misses.get() == MAX_MISSES {
            return Err(Stop::WorkLimit.into());
        }
        let step =
            step_from(self.trial, self.system, &[rest, matched].concat(), Sought::Counterexample, work)?;
        if step.is_none() && self.trial.views.len() > 1 {
            self.misses.set(self.misses.get() + 1);
        }
        Ok(step)
    }

    fn example(&self, work: &mut Work) -> Result<Option<Rewrite>, Halt> {
        let mut instances = self.instances(&self.complete, u64::MAX);
        let outcome = attempt(work, WITNESS_STEPS, |work| {
            while let Some([rest, matched, _]) = instances.next(self.system, work)? {
                if let step @ Some(_) =
                    step_from(self.trial, self.system, &[rest, matched].concat(), Sought::Example, work)?
                {
                    return Ok(step);
                }
            }
            Ok(None)
        })?;
        Ok(outcome.flatten())
    }

    fn instances<'c>(&self, cases: impl IntoIterator<Item = &'c Case>, below: u64) -> Instances<3> {
        let parts =
            |case: &Case| [case.rest.clone(), [&case.kept[..], &case.taken].concat(), case.left_behind()];
        Instances::of(cases.into_iter().map(parts), below, self.system)
    }
}

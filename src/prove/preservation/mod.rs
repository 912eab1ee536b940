//! Searches for a proof of `RULE preserves STYLE`. `docs/preservation.md` has the method in full.
//!
//! For each view and each region of the constants, the [`survey`] goes through the cases of the rule, and the
//! [`prover`] looks for a derivation of the form after the step.
//!
//! Nothing is refuted but by a [`Trial`], which applies the rule to a member and tests the result.

mod explain;
mod fold;
mod footprint;
mod frontier;
mod instance;
mod piece;
mod prover;
mod survey;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use super::{Outcome, induction};
use crate::budget::{Spent, Stop, Work};
use crate::kernel::evidence::{Argument, Cases, Evidence, Induction, RegionProof};
use crate::logic::forms::count::Region;
use crate::logic::forms::system::System;
use crate::logic::forms::{TOO_LARGE, kinds};
use crate::logic::{Halt, transfer};
use crate::rewrite::trial::{Sought, Sweep, Trial};
use crate::spec::{ConstantId, Grammar, Printer, Rule, RuleId, StyleId};
use crate::task::Task;
use crate::text::counted;
use crate::verdict::{Counterexample, Rewrite};
use survey::{Finding, Survey};

/// For a whole claim. The limits on its parts are in the same steps.
const STEPS: u64 = 400_000_000;
/// Going through the members one by one gets this fraction of them again.
const SWEEP_SHARE: u64 = 16;
/// Of them, what one view may spend on its cases.
const CASE_PERCENT: u64 = 15;
const SYSTEM_STEPS: u64 = 30_000_000;
const MAX_REGIONS: usize = 400;
/// The single values of the constants that may stay undecided while a counterexample is sought at others.
const MAX_DOUBTS: usize = 3;
/// How often a region is split only because no proof was found for all of it.
const MAX_RETRIES: usize = 12;

/// Runs a search on at most `steps` of the work. `None` if it needs more.
fn attempt<T>(
    work: &mut Work,
    steps: u64,
    search: impl FnOnce(&mut Work) -> Result<T, Halt>,
) -> Result<Option<T>, Halt> {
    let allowed = steps.min(work.left());
    let mut own = Work::new(work.budget, allowed);
    let outcome = search(&mut own);
    work.spend((allowed - own.left()) as usize)?;
    match outcome {
        Err(Halt::Stop(Stop::WorkLimit)) if allowed == steps => Ok(None),
        outcome => outcome.map(Some),
    }
}

pub fn decide(task: &Task, rule: RuleId, style: StyleId) -> Outcome {
    decide_within(task, rule, style, STEPS)
}

fn decide_within(task: &Task, rule: RuleId, style: StyleId, steps: u64) -> Outcome {
    let mut progress = Progress {
        sweep_steps: steps / SWEEP_SHARE,
        case_steps: steps * CASE_PERCENT / 100,
        ..Progress::default()
    };
    match progress.cover(task, rule, style, &mut Work::new(task.budget, steps)) {
        Ok(Some(step)) => {
            // Such a guard may hold of a smaller member with more nodes beside it, which no search adds.
            let guard = task.spec.rules[rule].guard.as_ref();
            let sees_other_nodes =
                guard.is_some_and(|it| !transfer::is_blind_to_other_values(task, &it.variables, &it.formula));
            let is_in_doubt =
                sees_other_nodes || progress.may_have_missed_smaller || !progress.doubts.is_empty();
            let reason = is_in_doubt.then(|| "A smaller counterexample may exist.".into());
            return Outcome { reason, ..Outcome::refuted(Counterexample::Rewrite(step)) };
        }
        Ok(None) => {}
        Err(Halt::Stop(Stop::Timeout)) => return Spent.into(),
        Err(_) => return Outcome::unknown("The style is too large to test its members."),
    }
    let name = &task.spec.styles[style].name;
    if let Some(doubt) = progress.doubts.first() {
        let advice = match (&task.spec.rules[rule].guard, task.ranges) {
            (Some(_), _) => "Try giving the rule more context in the place of its guard.",
            (None, []) => "Try giving the rule more context.",
            (None, _) => "Try giving the rule more context, or claim it for single values of the constants.",
        };
        return Outcome::unknown(format!("{doubt} {advice}"));
    } else if !progress.may_apply {
        let guarded = if task.spec.rules[rule].guard.is_some() { " so that its guard holds" } else { "" };
        let reason = format!("The left side of the rule matches no member of `{name}`{guarded}.");
        return Outcome { reason: Some(reason), ..Outcome::certified(Evidence::Regions(progress.regions)) };
    }
    let reason = progress.example.is_none().then(|| {
        format!("No member of `{name}` was found to which the rule applies, though none was ruled out.")
    });
    let Progress { example, explanation, regions, .. } = progress;
    Outcome { reason, example, explanation, ..Outcome::certified(Evidence::Regions(regions)) }
}

/// What the regions so far have shown.
#[derive(Default)]
struct Progress {
    /// For each time that the members are gone through one by one.
    sweep_steps: u64,
    case_steps: u64,
    may_apply: bool,
    may_have_missed_smaller: bool,
    example: Option<Rewrite>,
    explanation: Vec<String>,
    regions: Vec<RegionProof>,
    /// Why some region is not decided.
    doubts: Vec<String>,
}

impl Progress {
    /// Goes through regions that cover the claim's ranges, least values first, until one has a counterexample.
    ///
    /// Each region is decided, or is split in two, or leaves a doubt.
    fn cover(
        &mut self,
        task: &Task,
        rule: RuleId,
        style: StyleId,
        work: &mut Work,
    ) -> Result<Option<Rewrite>, Halt> {
        let least = task.least_constants();
        let mut regions = vec![Region::whole(task)];
        let rise = |region: &Region, constant: ConstantId| region.base[constant].abs_diff(least[constant]);
        let height = |region: &Region| region.ranged.iter().map(|&it| rise(region, it)).sum::<u64>();
        let (mut visited, mut retries) = (0, 0);
        while let Some(next) = regions.iter().position_min_by_key(&height) {
            let region = regions.remove(next);
            visited += 1;
            if visited > MAX_REGIONS
                || self.doubts.len() == MAX_DOUBTS
                || work.left() == 0
                || !task.spec.admits(task.statement, &region.base)
            {
                self.doubts.push(format!(
                    "No argument was found that holds{} all at once. At smaller values there is no counterexample.",
                    explain::region(task.spec, &region),
                ));
                break;
            }
            let open = region.open.iter().copied().filter(|&constant| task.terms_mention(constant));
            let lowest = open.min_by_key(|&constant| rise(&region, constant));
            let halves = lowest.map(|constant| region.split(constant));
            let split = || Argument::Split(task.spec.constant_names[lowest.expect("it has halves")].clone());
            let trial = Trial::new(task, rule, style, &region.base);
            let finding = match (self.examine(&trial, &region, work), &halves) {
                (Err(Halt::Unsettled), Some(Some(halves))) => {
                    regions.extend(halves.clone());
                    self.record(task, &region, split());
                    continue;
                }
                (Ok(Finding::Undecided(_)), Some(Some(halves))) if retries < MAX_RETRIES => {
                    retries += 1;
                    regions.extend(halves.clone());
                    self.record(task, &region, split());
                    continue;
                }
                (Err(Halt::Stop(Stop::Timeout)), _) => return Err(Spent.into()),
                (Err(_), _) => Finding::Undecided(format!(
                    "The search for a proof{} reached its limit of work.",
                    explain::region(task.spec, &region)
                )),
                (Ok(finding), _) => finding,
            };
            if let step @ Some(_) = self.conclude(finding, &trial, &region, halves.is_none())? {
                return Ok(step);
            }
        }
        Ok(None)
    }

    fn record(&mut self, task: &Task, region: &Region, argument: Argument) {
        self.regions.push(RegionProof { region: region.describe(task.spec), argument });
    }

    /// Adds what the members themselves show to the finding for a region, which may be a single point.
    fn conclude(
        &mut self,
        finding: Finding<Argument>,
        trial: &Trial,
        region: &Region,
        is_point: bool,
    ) -> Result<Option<Rewrite>, Halt> {
        // A guard may look at facts outside the style, which no member has, and at any constant.
        let sweep_is_exact = is_point && trial.rule.guard.is_none();
        let (example, explanation, argument) = match finding {
            Finding::Vacuous(argument) => {
                self.record(trial.task, region, argument);
                return Ok(None);
            }
            Finding::Broken { step, is_smallest: true } => return Ok(Some(step)),
            Finding::Broken { step, .. } => {
                let (step, is_smallest) = trial.smallest_up_to(step, self.sweep_steps)?;
                self.may_have_missed_smaller = !is_smallest;
                return Ok(Some(step));
            }
            Finding::Preserved { example, explanation, evidence } => (example, explanation, evidence),
            Finding::Undecided(why) => {
                match trial.sweep(Sought::Counterexample, usize::MAX, self.sweep_steps)? {
                    Sweep::Found(step) => return Ok(Some(*step)),
                    Sweep::NoneAtAll if sweep_is_exact => (
                        None,
                        vec!["The style has finitely many members, and the rule was tried on each.".into()],
                        Argument::Enumeration,
                    ),
                    sweep => {
                        let size = match sweep {
                            Sweep::NoneBelow(facts) => format!(" of fewer than {}", counted(facts, "fact")),
                            _ => String::new(),
                        };
                        let values = if is_point { "" } else { " at the least of these values" };
                        self.doubts.push(format!("{why} No member{size} is a counterexample{values}."));
                        return Ok(None);
                    }
                }
            }
        };
        self.example = self.example.take().or(example);
        if self.example.is_none() && !self.may_apply {
            match trial.sweep(Sought::Example, usize::MAX, self.sweep_steps)? {
                Sweep::Found(step) => self.example = Some(*step),
                Sweep::NoneAtAll if sweep_is_exact => {
                    self.record(trial.task, region, Argument::NoMatch);
                    return Ok(None);
                }
                _ => {}
            }
        }
        self.record(trial.task, region, argument);
        self.may_apply = true;
        self.explanation.extend(explanation);
        Ok(None)
    }

    /// What the views together show of one region.
    fn examine(&self, trial: &Trial, region: &Region, work: &mut Work) -> Result<Finding<Argument>, Halt> {
        let (mut example, mut explanation, mut obstacle) = (None, Vec::new(), None::<String>);
        let mut views = Vec::new();
        // The view that has most of the left side is the likeliest to lead to an example.
        let left = trial.rule.context.iter().chain(&trial.rule.taken);
        let grammars = trial.views.iter().map(|&view| &trial.task.spec.grammars[view]);
        let outside = |grammar: &&Grammar| {
            left.clone().filter(|it| !grammar.terminals.contains(&it.term.relation)).count()
        };
        for grammar in grammars.sorted_by_key(outside) {
            let wants_example = self.example.is_none() && example.is_none();
            let (rule, kinds) = informed(trial, grammar, &mut explanation);
            let finding =
                attempt(work, SYSTEM_STEPS, |work| System::new(trial.task, grammar, &rule, region, work))
                    .and_then(|system| system.ok_or(TOO_LARGE))
                    .and_then(|(system, sides)| {
                        Survey::new(&system, sides, trial).run(wants_example, self.case_steps, work)
                    });
            match finding {
                Ok(Finding::Preserved { example: found, explanation: lines, evidence }) => {
                    example = example.or(found);
                    explanation.extend(lines);
                    views.push(Cases { kinds, ..evidence });
                }
                Ok(Finding::Broken { step, is_smallest }) => {
                    return Ok(Finding::Broken { step, is_smallest: is_smallest && trial.views.len() == 1 });
                }
                Ok(Finding::Vacuous(evidence)) => {
                    return Ok(Finding::Vacuous(Argument::Inapplicable(Cases { kinds, ..evidence })));
                }
                Err(halt @ (Halt::Stop(_) | Halt::Unsettled)) => return Err(halt),
                Err(Halt::Outside(_)) => {
                    let why = format!("`{}` or the rule is too large for the method.", grammar.name);
                    obstacle = obstacle.or(Some(why));
                }
                Ok(Finding::Undecided(why)) => obstacle = obstacle.or(Some(why)),
            }
        }
        Ok(obstacle.map_or(
            Finding::Preserved { example, explanation, evidence: Argument::Views(views) },
            Finding::Undecided,
        ))
    }
}

/// The rule with the kinds that other views guarantee of its nodes, and the evidence for each.
fn informed(trial: &Trial, view: &Grammar, explanation: &mut Vec<String>) -> (Rule, Vec<(usize, Induction)>) {
    let (spec, mut rule, mut proofs) = (trial.task.spec, trial.rule.clone(), Vec::new());
    for (at, kind) in kinds::candidates(trial.task, trial.rule, trial.views, view).into_iter().enumerate() {
        if rule.context.iter().all(|term| term.term.relation != kind.context.term.relation)
            && let Some(proof) = induction::decide_briefly(trial.task, kind.view, &kind.lemma).evidence
        {
            let formula = Printer::new(spec, &kind.lemma.variables).formula(&kind.lemma.formula);
            explanation.push(format!("{} satisfies {formula}", spec.grammars[kind.view].name));
            rule.context.push(kind.context);
            proofs.push((at, proof));
        }
    }
    (rule, proofs)
}

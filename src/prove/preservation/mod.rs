//! `RULE preserves STYLE`. `docs/preservation.md` has the argument in full.
//!
//! For one grammar, [`case`] splits all applications of the rule into finitely many cases, each a sentential form
//! in which the matched facts are explicit. If none is complete, the rule never applies. Otherwise the rule is
//! proved when [`proof`] accepts, for each case, a proof that the start symbol derives the form after the step.
//! A proof trusts these two, and under them [`system`], [`segment`], [`reading`], [`form`], [`count`],
//! [`multiplicity`], [`guard`] and [`kinds`].
//!
//! A step on a member of several views is a step on a member of each, with the facts outside that view arbitrary.
//! So a rule that preserves every view preserves the style, and one that never applies in some view never applies.
//! A `for` is covered by regions of the constants, in each of which all reasoning holds for every value at once.
//!
//! Nothing is refuted but by [`trial`], which applies the rule to a member and tests the result.

mod case;
mod count;
mod explain;
mod fold;
mod footprint;
mod form;
mod frontier;
mod guard;
mod kinds;
mod multiplicity;
mod piece;
mod proof;
mod prover;
mod reading;
mod segment;
mod survey;
mod system;
#[cfg(test)]
mod tests;
mod trial;
mod wishes;

use itertools::Itertools;

use crate::budget::{Spent, Stop, Work};
use crate::datalog;
use crate::prove::transfer;
use crate::spec::{ConstantId, Grammar, RuleId, StyleId};
use crate::task::Task;
use crate::text::counted;
use crate::verdict::{Counterexample, Decision, Obligation, Rewrite};
use count::Region;
use survey::{Finding, Survey};
use system::System;
use trial::{Sought, Sweep, Trial};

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

/// Why the work on a region ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Halt {
    Stop(Stop),
    /// The next step would differ from one value of the open constants to another.
    Unsettled,
    /// The grammar or the rule is beyond a limit of the method.
    TooLarge,
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<datalog::Halt> for Halt {
    fn from(halt: datalog::Halt) -> Self {
        Self::Stop(halt.into())
    }
}

impl From<Spent> for Halt {
    fn from(spent: Spent) -> Self {
        Self::Stop(spent.into())
    }
}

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

pub fn decide(task: &Task, rule: RuleId, style: StyleId) -> Decision {
    decide_within(task, rule, style, STEPS)
}

fn decide_within(task: &Task, rule: RuleId, style: StyleId, steps: u64) -> Decision {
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
            return Decision { reason, ..Decision::refuted(Counterexample::Rewrite(step)) };
        }
        Ok(None) => {}
        Err(Halt::Stop(Stop::Timeout)) => return Spent.into(),
        Err(_) => return Decision::unknown("The style is too large to test its members."),
    }
    let name = &task.spec.styles[style].name;
    if let Some(doubt) = progress.doubts.first() {
        let advice = match (&task.spec.rules[rule].guard, task.ranges) {
            (Some(_), _) => "Try giving the rule more context in the place of its guard.",
            (None, []) => "Try giving the rule more context.",
            (None, _) => "Try giving the rule more context, or claim it for single values of the constants.",
        };
        return Decision::unknown(format!("{doubt} {advice}"));
    } else if !progress.may_apply {
        let guarded = if task.spec.rules[rule].guard.is_some() { " so that its guard holds" } else { "" };
        let reason = format!("The left side of the rule matches no member of `{name}`{guarded}.");
        return Decision { obligations: progress.obligations, ..Decision::vacuous(reason) };
    }
    let reason = progress.example.is_none().then(|| {
        format!("No member of `{name}` was found to which the rule applies, though none was ruled out.")
    });
    let Progress { example, explanation, obligations, .. } = progress;
    Decision { reason, example, explanation, obligations, ..Decision::proved() }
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
    obligations: Vec<Obligation>,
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
        let ranged = task.ranges.iter().map(|range| range.constant).collect_vec();
        let mut regions = vec![Region { base: least.clone(), open: ranged.clone(), ranged }];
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
            let halves = open.min_by_key(|&constant| rise(&region, constant)).map(|it| region.split(it));
            let trial = Trial::new(task, rule, style, &region.base);
            let finding = match (self.examine(&trial, &region, work), &halves) {
                (Err(Halt::Unsettled), Some(Some(halves))) => {
                    regions.extend(halves.clone());
                    continue;
                }
                (Ok(Finding::Undecided(_)), Some(Some(halves))) if retries < MAX_RETRIES => {
                    retries += 1;
                    regions.extend(halves.clone());
                    continue;
                }
                (Err(Halt::Stop(Stop::Timeout)), _) => return Err(Spent.into()),
                (Err(_), _) => Finding::Undecided(format!(
                    "The search for a proof{} reached its limit of work.",
                    explain::region(task.spec, &region)
                )),
                (Ok(finding), _) => finding,
            };
            if let step @ Some(_) = self.conclude(finding, &trial, halves.is_none())? {
                return Ok(step);
            }
        }
        Ok(None)
    }

    /// Adds what the members themselves show to the finding for a region, which may be a single point.
    fn conclude(&mut self, finding: Finding, trial: &Trial, is_point: bool) -> Result<Option<Rewrite>, Halt> {
        // A guard may look at facts outside the style, which no member has, and at any constant.
        let sweep_is_exact = is_point && trial.rule.guard.is_none();
        let (example, explanation) = match finding {
            Finding::Vacuous(obligations) => {
                self.obligations.extend(obligations);
                return Ok(None);
            }
            Finding::Broken { step, is_smallest: true } => return Ok(Some(step)),
            Finding::Broken { step, .. } => {
                let (step, is_smallest) = trial.smallest_up_to(step, self.sweep_steps)?;
                self.may_have_missed_smaller = !is_smallest;
                return Ok(Some(step));
            }
            Finding::Preserved { example, explanation, obligations } => {
                self.obligations.extend(obligations);
                (example, explanation)
            }
            Finding::Undecided(why) => {
                match trial.sweep(Sought::Counterexample, usize::MAX, self.sweep_steps)? {
                    Sweep::Found(step) => return Ok(Some(*step)),
                    Sweep::NoneAtAll if sweep_is_exact => (
                        None,
                        vec!["The style has finitely many members, and the rule was tried on each.".into()],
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
                Sweep::NoneAtAll if sweep_is_exact => return Ok(None),
                _ => {}
            }
        }
        self.may_apply = true;
        self.explanation.extend(explanation);
        Ok(None)
    }

    /// What the views together show of one region.
    fn examine(&self, trial: &Trial, region: &Region, work: &mut Work) -> Result<Finding, Halt> {
        let (mut example, mut explanation, mut obstacle) = (None, Vec::new(), None::<String>);
        let mut obligations = Vec::new();
        // The view that has most of the left side is the likeliest to lead to an example.
        let left = trial.rule.context.iter().chain(&trial.rule.taken);
        let grammars = trial.views.iter().map(|&view| &trial.task.spec.grammars[view]);
        let outside = |grammar: &&Grammar| {
            left.clone().filter(|it| !grammar.terminals.contains(&it.term.relation)).count()
        };
        for grammar in grammars.sorted_by_key(outside) {
            let wants_example = self.example.is_none() && example.is_none();
            let informed = kinds::informed(trial.task, trial.rule, trial.views, grammar);
            let rule = informed.as_ref().map_or(trial.rule, |informed| &informed.rule);
            let finding =
                attempt(work, SYSTEM_STEPS, |work| System::new(trial.task, grammar, rule, region, work))
                    .and_then(|system| system.ok_or(Halt::TooLarge))
                    .and_then(|(system, sides)| {
                        Survey::new(&system, sides, trial).run(wants_example, self.case_steps, work)
                    });
            if let Some(informed) = informed {
                explanation.extend(informed.explanation);
                obligations.extend(informed.obligations);
            }
            match finding {
                Ok(Finding::Preserved { example: found, explanation: lines, obligations: queries }) => {
                    example = example.or(found);
                    explanation.extend(lines);
                    obligations.extend(queries);
                }
                Ok(Finding::Broken { step, is_smallest }) => {
                    return Ok(Finding::Broken { step, is_smallest: is_smallest && trial.views.len() == 1 });
                }
                Ok(Finding::Vacuous(queries)) => {
                    return Ok(Finding::Vacuous([obligations, queries].concat()));
                }
                Err(Halt::Stop(_) | Halt::Unsettled) => return finding,
                Err(Halt::TooLarge) => {
                    let why = format!("`{}` or the rule is too large for the method.", grammar.name);
                    obstacle = obstacle.or(Some(why));
                }
                Ok(Finding::Undecided(why)) => obstacle = obstacle.or(Some(why)),
            }
        }
        Ok(obstacle.map_or(Finding::Preserved { example, explanation, obligations }, Finding::Undecided))
    }
}

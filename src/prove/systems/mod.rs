//! Searches behind `SYSTEM satisfies P`: for an inductive invariant, and for a run that breaks the property.
//!
//! The two take turns, each with more room every time. Neither is trusted: the kernel checks an invariant, and a run is
//! [`replay`]ed.
//!
//! | Module | Job |
//! |---|---|
//! | [`world`], [`evaluate`], [`successors`], [`kinds`] | Small configurations, and the steps between them |
//! | [`ground`] | The same as propositional formulas |
//! | [`starts`], [`explore`], [`coverage`], [`shortest`] | Runs |
//! | [`infer`], with [`seeds`], [`features`], [`learn`], [`levels`] | Lemmas that no small step breaks |
//! | [`certify`] | Their proof at every size |
//! | [`preserved`] | A style as the invariant |
//! | [`idle`], [`small`] | Rules that never apply, and single steps over a few values |

mod certify;
mod coverage;
mod evaluate;
mod explore;
mod features;
mod ground;
mod idle;
mod infer;
mod kinds;
mod learn;
mod levels;
mod preserved;
mod replay;
mod seeds;
mod shortest;
pub mod small;
mod starts;
mod successors;
#[cfg(test)]
mod tests;
mod world;

use itertools::Itertools;

use super::Outcome;
use crate::budget::Stop;
use crate::kernel::evidence::{Evidence, Invariant};
use crate::logic::{start, transfer};
use crate::spec::{Constants, Formula, Property, System};
use crate::task::Task;
use crate::text::{counted, wrapped};
use crate::verdict::{Counterexample, Run};
use certify::Certifier;
use explore::Explored;
pub use idle::idle_rules;
use infer::{Inference, Inferred};
use levels::Breach;
use replay::Replay;
use shortest::Reach;
use world::{Model, Trace};

struct Turn {
    /// The counterexamples to induction that inference may look at.
    breaches: usize,
    /// Of the search for the shortest run.
    reach: Reach,
    /// The rounds of random runs after that.
    hunts: usize,
}

const TURNS: [Turn; 3] = [
    Turn {
        breaches: 16,
        reach: Reach { bases: 24, configurations: 2_000, unrollings: [(2, 7), (4, 2)] },
        hunts: 0,
    },
    Turn {
        breaches: 200,
        reach: Reach { bases: 100, configurations: 60_000, unrollings: [(3, 10), (5, 4)] },
        hunts: 24,
    },
    Turn {
        breaches: 3_000,
        reach: Reach { bases: 400, configurations: 1_500_000, unrollings: [(4, 24), (7, 6)] },
        hunts: 200,
    },
];

/// `hints` are lemmas that may help. They are proved like any other.
pub fn decide(task: &Task, system: &System, goal: &Property, hints: &[&Property]) -> Outcome {
    let mut findings = Findings::default();
    match search(task, system, goal, hints, &mut findings) {
        Ok(Some(outcome)) => outcome,
        Err(Stop::Timeout) => {
            findings.unknown("The time ran out.", "a larger --timeout, or lemmas with `using`")
        }
        _ => findings
            .unknown("No invariant was found that implies the property.", "offering lemmas with `using`"),
    }
}

/// What is known so far, each as a sentence or two.
#[derive(Default)]
struct Findings {
    searched: String,
    obstacle: String,
}

impl Findings {
    fn unknown(&self, cause: &str, advice: &str) -> Outcome {
        let sentences = [cause, &self.obstacle, &self.searched, &format!("Try {advice}.")];
        Outcome::unknown(sentences.iter().filter(|sentence| !sentence.is_empty()).join(" "))
    }
}

fn search(
    task: &Task,
    system: &System,
    goal: &Property,
    hints: &[&Property],
    findings: &mut Findings,
) -> Result<Option<Outcome>, Stop> {
    let (all, goals) = (task.first_constants(), [&[goal], hints].concat());
    let models = all.iter().map(|constants| Model::new(task.at(constants), system, &goals)).collect_vec();
    let Some(model) = models.first() else { return Ok(None) };
    let mut inference = Inference::new(*task, model, goal, hints)?;
    let has_start = !inference.starts.is_empty();
    let never = transfer::with_formula(goal, Formula::Bool(false));
    if !has_start && let Ok(proof) = Certifier::new(*task, model).initiation(&never, &[], true)? {
        let reason =
            format!("`{}` has no start: no configuration is as its `start` and `assume` ask.", system.name);
        return Ok(Some(Outcome { reason: Some(reason), ..Outcome::certified(Evidence::NoStart(proof)) }));
    }
    for (turn, Turn { breaches, reach, hunts }) in TURNS.iter().enumerate() {
        let inferred = match inference.sample(1)? {
            Some(trace) => Ok(Inferred::Run(trace)),
            None => inference.run(*breaches),
        };
        findings.obstacle = obstacle(model, &inference).unwrap_or_default();
        match inferred? {
            Inferred::Run(trace) => return refuted(task, model, goal, trace),
            Inferred::Invariant(invariant) => return Ok(Some(proved(goal, invariant, has_start))),
            Inferred::Paused | Inferred::Stuck => {}
        }
        // It comes second, since its proof has no formulas to show.
        if let Some(outcome) = (turn == 0).then(|| preserved::by_style(task, system, goal)).flatten() {
            return Ok(Some(Outcome { reason: doubt(has_start), ..outcome }));
        }
        for model in &models {
            match model.search(goal, reach)? {
                (Explored::Found(trace), _) => return refuted(task, model, goal, trace),
                (Explored::Exhausted(count), _) if start::only(task, system).is_some() => {
                    let explanation = vec![format!(
                        "The system has {}, and the property holds in each.",
                        counted(count, "configuration")
                    )];
                    return Ok(Some(Outcome { explanation, ..Outcome::certified(Evidence::Exploration) }));
                }
                (_, searched) if task.ranges.is_empty() && !searched.is_empty() => {
                    findings.searched = searched
                }
                _ => {}
            }
        }
        if let Some(trace) = inference.hunt(*hunts)? {
            return refuted(task, model, goal, trace);
        }
        // There are many further values, so each gets the reach of the turn before.
        let Some(reach) = turn.checked_sub(1).map(|earlier| &TURNS[earlier].reach) else { continue };
        for constants in task.further_constants(&goal.formula) {
            let model = Model::new(task.at(&constants), system, &goals);
            if let (Explored::Found(trace), _) = model.search(goal, reach)? {
                return refuted(task, &model, goal, trace);
            }
        }
    }
    Ok(None)
}

fn proved(goal: &Property, invariant: Invariant, has_start: bool) -> Outcome {
    let mut explanation =
        vec!["// These hold at every start, every step keeps them, and they imply the property:".to_owned()];
    for (number, conjunct) in (1..).zip(&invariant.conjuncts) {
        let item = format!("property {}_{number} = {};", goal.name, conjunct.formula);
        // A line break must not fall into a text.
        explanation.extend(if item.contains('"') { vec![item] } else { wrapped(&item, "", "  ") });
    }
    if invariant.conjuncts.is_empty() {
        explanation = vec!["The property holds in every configuration, reachable or not.".into()];
    }
    Outcome { explanation, reason: doubt(has_start), ..Outcome::certified(Evidence::Inductive(invariant)) }
}

fn doubt(has_start: bool) -> Option<String> {
    (!has_start).then(|| "No start was found, though none was ruled out.".into())
}

fn refuted(task: &Task, model: &Model, goal: &Property, trace: Trace) -> Result<Option<Outcome>, Stop> {
    // Shortening it must leave time for the replay.
    let constants: &Constants = model.task.constants;
    let hurried = Model::new(Task { budget: task.budget.sparing(4), ..model.task }, model.system, &[goal]);
    let (trace, reason) = if hurried.names == model.names {
        hurried.shortened(goal, trace)
    } else {
        model.shortened(goal, trace)
    };
    let run = model.replayed(&trace, goal)?;
    debug_assert!(run.is_some(), "{trace:?} does not replay");
    Ok(run.map(|run| Outcome {
        reason,
        ..Outcome::refuted(Counterexample::Run(Run { constants: task.chosen(constants), ..run }))
    }))
}

/// What stands in the way of the best invariant so far.
fn obstacle(model: &Model, inference: &Inference) -> Option<String> {
    let unproved = inference
        .unproved
        .as_ref()
        .map(|it| format!("No small step breaks `{it}`, but that was not proved at every size."));
    let breach = || {
        let Breach { before, step } = inference.breach.as_ref()?;
        let (mut replay, (chosen, _)) = (Replay::new(model, before), step.as_ref()?);
        let (rewriter, after) = (replay.rewriter(chosen), replay.step(chosen).ok()??);
        Some(format!(
            "The best invariant so far allows the configuration `{}`, where the step `{}` breaks the property. That \
             configuration may not be reachable, so this is no counterexample.",
            replay.graph.sorted_facts(model.spec).iter().join(", "),
            rewriter.as_step(&replay.graph, &after, model.task.budget),
        ))
    };
    Some(breach().into_iter().chain(unproved).join(" "))
}

//! `RULE preserves P, Q` and `P, Q consistent`, where they have sets, bulk terms, calculated values or a `reach` with
//! parameters. Each is a question about a system that starts wherever the properties hold.

use itertools::Itertools;

use super::certify::method_for;
use super::replay::Replay;
use super::world::{Model, Trace, World};
use crate::budget::{Stop, unless_given_up};
use crate::datalog::first_failure;
use crate::kernel::evidence::{Evidence, Refutation};
use crate::logic::step::Problem;
use crate::prove::Outcome;
use crate::spec::{Base, Property, PropertyId, RuleId, System};
use crate::task::Task;
use crate::text::listed;
use crate::verdict::{Contradiction, Counterexample, Rewrite, Witness};

/// Each turn has Z3's effort for a proof, and then the sizes and copies of a search.
const TURNS: [(u32, &[(usize, usize)]); 3] = [
    (400_000, &[(1, 2), (2, 2), (3, 2)]),
    (4_000_000, &[(4, 3), (1, 16), (5, 3)]),
    (30_000_000, &[(6, 4), (8, 2)]),
];

struct Question<'a> {
    task: Task<'a>,
    system: System,
    properties: Vec<&'a Property>,
}

enum Answer<T> {
    Impossible(Vec<Refutation>),
    Found(T),
    Open,
}

pub fn rule_preserves(task: &Task, rule: RuleId, properties: &[PropertyId]) -> Outcome {
    let question = Question::new(task, Some(rule), properties);
    let names = listed(question.properties.iter().map(|property| format!("`{}`", property.name)));
    let decide = || {
        let proofs = match question.settle(&question.properties, TURNS.len())? {
            Answer::Found(step) => return Ok(Outcome::refuted(Counterexample::Rewrite(step))),
            Answer::Open => {
                return Ok(Outcome::unknown(format!(
                    "No proof was found that the step keeps {names}, and no small counterexample. Try adding properties \
                     that say more about the facts around the match, or a claim about a system."
                )));
            }
            Answer::Impossible(proofs) => Evidence::Consecution(proofs),
        };
        Ok(match question.settle(&[], 2) {
            Ok(Answer::Found(step)) => Outcome { example: Some(step), ..Outcome::certified(proofs) },
            Ok(Answer::Impossible(mut proofs)) => Outcome {
                reason: Some(format!("The rule applies to no architecture that satisfies {names}.")),
                ..Outcome::certified(Evidence::Impossible(proofs.remove(0)))
            },
            _ => {
                let reason = "No architecture with these properties was found to which the rule applies, though none was ruled out.";
                Outcome { reason: Some(reason.into()), ..Outcome::certified(proofs) }
            }
        })
    };
    decide().unwrap_or_else(|stop: Stop| stop.into())
}

pub fn consistent(task: &Task, properties: &[PropertyId]) -> Outcome {
    let mut needed = properties.iter().copied().unique().collect_vec();
    let mut proofs = match Question::new(task, None, &needed).settle(&[], TURNS.len()) {
        Err(stop) => return stop.into(),
        Ok(Answer::Impossible(proofs)) => proofs,
        Ok(Answer::Found(Rewrite { facts, .. })) => {
            let reason = "They all hold where there are no facts. To ask for more, add a property such as `exists x: ...`.";
            let (reason, evidence) =
                (facts.is_empty().then(|| reason.into()), facts.iter().map(ToString::to_string).collect());
            return Outcome {
                reason,
                witness: Some(Witness { facts }),
                ..Outcome::certified(Evidence::Witness(evidence))
            };
        }
        Ok(Answer::Open) => {
            return Outcome::unknown(
                "No contradiction was found, and no small witness. If you know an architecture that has the properties, \
                 claim that it satisfies them.",
            );
        }
    };
    let mut is_minimal = true;
    for at in (0..needed.len()).rev() {
        let fewer = [&needed[..at], &needed[at + 1..]].concat();
        match Question::new(task, None, &fewer).settle(&[], 1) {
            Ok(Answer::Impossible(shorter)) => (needed, proofs) = (fewer, shorter),
            Ok(Answer::Found(_)) => {}
            _ => is_minimal = false,
        }
    }
    let properties = needed.iter().map(|&id| task.spec.properties[id].name.clone()).collect_vec();
    let doubt = if is_minimal { "" } else { " Fewer of them may be enough for that." };
    Outcome {
        reason: Some(format!(
            "No architecture satisfies {}.{doubt}",
            listed(properties.iter().map(|it| format!("`{it}`")))
        )),
        counterexample: Some(Counterexample::Contradiction(Contradiction { properties, is_minimal })),
        ..Outcome::certified(Evidence::Impossible(proofs.remove(0)))
    }
}

impl<'a> Question<'a> {
    fn new(task: &Task<'a>, rule: Option<RuleId>, assumed: &[PropertyId]) -> Self {
        let (spec, assumed) = (task.spec, assumed.iter().copied().unique().collect_vec());
        let properties = assumed.iter().map(|&id| &spec.properties[id]).collect_vec();
        let span = spec.properties[0].span.clone();
        let free = spec.relations.indices().collect();
        let system = System {
            name: String::new(),
            base: Base::Nothing,
            free,
            assumed,
            rules: Vec::from_iter(rule),
            span,
        };
        Self { task: *task, system, properties }
    }

    /// Whether a step can break one of the `goals`. With none: whether there is a step or, with no rule, an architecture.
    fn settle(&self, goals: &[&'a Property], turns: usize) -> Result<Answer<Rewrite>, Stop> {
        let names = |properties: &[&Property]| properties.iter().map(|it| it.name.clone()).collect();
        let rule = self.system.rules.first().map(|&rule| &self.task.spec.rules[rule]);
        let mut open =
            if goals.is_empty() { vec![Vec::new()] } else { goals.iter().map(|&goal| vec![goal]).collect() };
        let mut proofs = Vec::new();
        for (effort, searches) in TURNS.into_iter().take(turns) {
            for broken in std::mem::take(&mut open) {
                let problem =
                    Problem { task: self.task, style: None, assumed: self.properties.clone(), rule, broken };
                match method_for(&problem, effort)? {
                    Some(method) => proofs.push(Refutation {
                        assumes: names(&problem.assumed),
                        shows: names(&problem.broken),
                        method,
                    }),
                    None => open.push(problem.broken),
                }
            }
            if open.is_empty() {
                return Ok(Answer::Impossible(proofs));
            }
            for (constants, &extent) in self.task.first_constants().iter().cartesian_product(searches) {
                let (model, steps) =
                    (Model::new(self.task.at(constants), &self.system, &[]), self.system.rules.len());
                let found =
                    unless_given_up(model.unroll(&World::empty(model.spec), extent, goals, steps..=steps))?;
                if let Some(unrolled) = found.flatten()
                    && let Some(step) = replayed(&model, &unrolled.trace()?, goals)?
                {
                    return Ok(Answer::Found(Rewrite { constants: self.task.chosen(constants), ..step }));
                }
            }
        }
        Ok(Answer::Open)
    }
}

fn replayed(model: &Model, trace: &Trace, goals: &[&Property]) -> Result<Option<Rewrite>, Stop> {
    let (Task { spec, constants, budget, .. }, mut replay) = (model.task, Replay::new(model, &trace.start));
    if !replay.is_start()? {
        return Ok(None);
    }
    let Some(chosen) = trace.moves.first() else {
        return Ok(Some(Rewrite { facts: replay.graph.sorted_facts(spec), ..Rewrite::default() }));
    };
    let Some(after) = replay.step(chosen)? else { return Ok(None) };
    let step = replay.rewriter(chosen).describe(&replay.graph, &after);
    for property in goals {
        if let failure @ Some(_) = first_failure(spec, constants, &after.graph, property, budget)? {
            let why = Some(format!("`{}` holds before the step, and not after it.", property.name));
            return Ok(Some(Rewrite { why, failure, ..step }));
        }
    }
    Ok(goals.is_empty().then_some(step))
}

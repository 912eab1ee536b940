//! Hands each claim to its search, and what that finds to the kernel.

use rayon::prelude::*;

use crate::kernel::certificate::Entry;
use crate::kernel::evidence::{Evidence, Rewriting};
use crate::kernel::{Kernel, Rejection};
use crate::logic::transfer::{parts, text};
use crate::prove::Outcome;
use crate::spec::{Claim, Property, PropertyId, Spec, Statement, SystemId};
use crate::task::{Effort, Task};
use crate::verdict::{ClaimResult, Decision, DerivationStep, Verdict};
use crate::{datalog, derive, prove, smt};

/// A search leaves the kernel one of so many shares of the time.
const KERNEL_SHARES: u32 = 10;

/// Decides the spec's claims in parallel. Each has the whole timeout to itself.
pub fn decide_all(spec: &Spec, effort: Effort) -> Vec<ClaimResult> {
    // One claim per task, so that a slow one holds up no other.
    let claims = spec.claims.par_iter().with_max_len(1);
    claims
        .map(|claim| ClaimResult {
            place: Some(claim.span.clone()),
            ..ClaimResult::new(&claim.text, claim.expectation.into(), decide(spec, claim, effort))
        })
        .collect()
}

fn task<'a>(spec: &'a Spec, claim: &'a Claim, effort: Effort) -> Task<'a> {
    Task { explain: effort.explain, certify: effort.certify, ..Task::of(spec, claim, effort.budget()) }
}

pub fn decide(spec: &Spec, claim: &Claim, effort: Effort) -> Decision {
    let task = task(spec, claim, effort);
    if let Err(spent) = task.budget.check() {
        return spent.into();
    }
    if let Some(name) = beyond_proof(spec, claim) {
        return Decision::unknown(format!(
            "It rests on the recursive define `{name}`, which only a check of one architecture can evaluate. Try `reach`."
        ));
    }
    let mut decision = smt::unhindered(|| decide_task(&task, effort.certify));
    if !effort.explain {
        decision.explanation.clear();
    }
    decision
}

/// A recursive define that the claim rests on, unless the claim is only evaluated.
fn beyond_proof<'a>(spec: &'a Spec, claim: &Claim) -> Option<&'a str> {
    let is_evaluated =
        matches!(claim.statement, Statement::ArchitectureSatisfies(..)) && claim.ranges.is_empty();
    spec.recursion_in(claim).filter(|_| !is_evaluated)
}

pub fn decide_task(task: &Task, certify: bool) -> Decision {
    let (spec, search) = (task.spec, &Task { budget: task.budget.sparing(KERNEL_SHARES), ..*task });
    let outcome = match *task.statement {
        Statement::StyleSatisfies(style, property) => match spec.styles[style].views[..] {
            [grammar] => {
                prove::induction::decide(search, grammar, &spec.properties[property]).map(Evidence::Induction)
            }
            _ => prove::views::decide(search, style, &spec.properties[property]).map(Evidence::Views),
        },
        Statement::RulePreservesStyle(rule, style) => prove::preservation::decide(search, rule, style),
        Statement::SystemSatisfies(system, property, ref lemmas) => {
            return of_system(task, system, &spec.properties[property], lemmas, certify);
        }
        Statement::RulePreservesProperties(rule, ref properties) => {
            prove::first_order::rule_preserves(search, rule, properties)
        }
        Statement::Consistent(ref properties) => prove::first_order::consistent(search, properties),
        Statement::ArchitectureIn(architecture, style) => {
            let parsed = derive::architecture_in(&Task { explain: true, ..*search }, architecture, style);
            if parsed.verdict != Verdict::Proved {
                return parsed;
            }
            let step = |it: &DerivationStep| Rewriting {
                production: it.production.clone(),
                fresh: it.fresh.clone(),
            };
            let steps = parsed.derivations.iter().map(|view| view.steps.iter().map(step).collect()).collect();
            let derivations = if task.explain { parsed.derivations } else { Vec::new() };
            Outcome { derivations, ..Outcome::certified(Evidence::Derivations(steps)) }
        }
        // This is no search: the kernel would only evaluate the same again.
        Statement::ArchitectureSatisfies(architecture, property) => {
            let decision = datalog::architecture_satisfies(
                task,
                &spec.architectures[architecture],
                &spec.properties[property],
            );
            let evidence = serde_json::to_string(&Evidence::Evaluation).ok();
            return Decision {
                evidence: evidence.filter(|_| certify && decision.verdict == Verdict::Proved),
                ..decision
            };
        }
    };
    outcome.decision(task, certify)
}

/// The lemmas only guide the search. Whether each is an invariant is decided afterwards, for the sake of a warning.
fn of_system(
    task: &Task,
    system_id: SystemId,
    property: &Property,
    lemmas: &[PropertyId],
    certify: bool,
) -> Decision {
    let system = &task.spec.systems[system_id];
    let is_usable = |lemma: &&Property| !task.spec.is_recursive(&lemma.formula);
    let offered = lemmas.iter().map(|&id| &task.spec.properties[id]);
    let hints: Vec<_> = offered.clone().filter(is_usable).collect();
    let search = Task { budget: task.budget.sparing(KERNEL_SHARES), ..*task };
    let mut decision = prove::systems::decide(&search, system, property, &hints).decision(task, certify);
    for (&id, lemma) in lemmas.iter().zip(offered) {
        let statement = &Statement::SystemSatisfies(system_id, id, Vec::new());
        let own = Task { statement, budget: task.budget.share(2), ..*task };
        let is_conjunct =
            |part: &Property| decision.invariant.iter().flatten().any(|it| *it == text(task.spec, part));
        let is_invariant = || {
            let verdict = prove::systems::decide(&own, system, lemma, &hints).decision(&own, false).verdict;
            matches!(verdict, Verdict::Proved | Verdict::Vacuous)
        };
        if !(is_usable(&lemma) && (parts(lemma).iter().all(is_conjunct) || is_invariant())) {
            decision.unproved.push(lemma.name.clone());
        }
    }
    decision
}

/// Whether the entry of a certificate establishes its verdict on the spec's claim of the same text.
pub fn recheck(spec: &Spec, entry: &Entry, mut kernel: Kernel, effort: Effort) -> Result<(), Rejection> {
    let claim = spec.claims.iter().find(|claim| claim.text == entry.claim);
    let claim = claim.ok_or_else(|| Rejection::Unmet("the file has this claim".into()))?;
    if let Some(name) = beyond_proof(spec, claim) {
        return Err(Rejection::Unmet(format!("the claim rests on no recursive define, but `{name}` is one")));
    }
    match kernel.check(&task(spec, claim, effort), &entry.evidence)?.verdict() {
        verdict if verdict == entry.verdict => Ok(()),
        verdict => Err(Rejection::Unmet(format!("the claim is {}, but it is {verdict}", entry.verdict))),
    }
}

//! Finds the rules of a system that no run applies.

use itertools::Itertools;

use super::features::conjuncts;
use super::infer::{Inference, Inferred};
use super::world::Model;
use crate::budget::Stop;
use crate::kernel::evidence::Evidence;
use crate::logic::transfer::{is_blind_to_other_values, with_formula};
use crate::spec::{Argument, Builder, Comparison, Formula, Number, Property, Rule, RuleId, System};
use crate::task::Task;

/// The counterexamples to induction that one rule is worth.
const BREACHES: usize = 40;

/// Each with a property that says so, and the evidence for that.
pub fn idle_rules(task: &Task, system: &System) -> Result<Vec<(RuleId, Property, Evidence)>, Stop> {
    let (spec, mut found) = (task.spec, Vec::new());
    let (model, anything) =
        (Model::new(*task, system, &[]), Builder::new(spec, &system.span).finish(Formula::Bool(true)));
    let mut sampling = Inference::new(*task, &model, &anything, &[])?;
    for round in 0..=8 {
        if sampling.met.applied.len() < system.rules.len() && !sampling.starts.is_empty() {
            sampling.sample(if round == 0 { 8 } else { 4 })?;
        }
    }
    for (_, &id) in system.rules.iter().enumerate().filter(|(at, _)| !sampling.met.applied.contains(at)) {
        let never = never_matches(task, &spec.rules[id]);
        let model = Model::new(*task, system, &[&never]);
        let mut inference = Inference::new(*task, &model, &never, &[])?;
        if !inference.starts.is_empty()
            && inference.sample(1)?.is_none()
            && let Inferred::Invariant(invariant) = inference.run(BREACHES)?
        {
            found.push((id, with_formula(&never, never.formula.clone()), Evidence::Inductive(invariant)));
        }
    }
    Ok(found)
}

/// It holds only where the rule does not apply. Of the guard, it has the parts that do not see what the rule takes.
fn never_matches(task: &Task, rule: &Rule) -> Property {
    let spec = task.spec;
    let left =
        rule.context.iter().chain(&rule.taken).filter(|term| term.copies(task.constants) > 0).collect_vec();
    let at_least = |atom: &crate::spec::Atom, copies: usize| match copies {
        1 => Formula::Fact(atom.clone()),
        _ => Formula::Compare(Number::Facts(atom.clone()), Comparison::AtLeast, Number::Int(copies as i64)),
    };
    let mut needs = left.iter().map(|term| at_least(&term.term, term.copies(task.constants))).collect_vec();
    let bound = Formula::all(needs.clone()).free_variables();
    for [one, other] in
        left.iter().array_combinations().filter(|[one, other]| one.term.relation == other.term.relation)
    {
        let differ = one.term.arguments.iter().zip(&other.term.arguments).filter(|(a, b)| a != b).map(
            |pair| match pair {
                (Argument::Variable(variable), other) | (other, Argument::Variable(variable)) => {
                    Formula::Equal(*variable, other.clone()).negated()
                }
                _ => Formula::Bool(true),
            },
        );
        let both = at_least(&one.term, one.copies(task.constants) + other.copies(task.constants));
        needs.push(Formula::any(differ.chain([both])));
    }
    let mut variables = rule.guard.as_ref().map_or(&rule.variables, |guard| &guard.variables).clone();
    if let Some(guard) = &rule.guard {
        let is_unmoved = |part: &&Formula| {
            let relations = part.relations(spec);
            part.free_variables().iter().all(|variable| bound.contains(variable))
                && (rule.taken.is_empty()
                    || (rule.taken.iter().all(|term| !relations.contains(&term.term.relation))
                        && is_blind_to_other_values(task, &guard.variables, part)))
        };
        needs.extend(conjuncts(&guard.formula).into_iter().filter(is_unmoved).cloned());
    }
    bound
        .iter()
        .filter(|&&it| rule.variables[it].name == "_")
        .for_each(|&it| variables[it].name = "x".into());
    let mut builder = Builder::new(spec, &rule.span);
    let formula = builder.copy(&variables, &Formula::forall(bound, Formula::all(needs).negated()), &[]);
    builder.finish(formula)
}

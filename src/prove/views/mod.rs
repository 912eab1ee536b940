//! Searches for a proof of `STYLE satisfies PROPERTY` for a style of several views.
//!
//! The property is split into parts. A part is proved by [`induction`] in one view if it [`transfer`]s from there, or
//! else from guessed [`lemmas`] that do. `vacuous` is the same proof, of `false`; or a view without members; or the end
//! of the enumeration. A counterexample is parsed by every view and evaluated before it is believed ([`search`]).

mod lemmas;
mod search;
mod shadow;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use super::induction::{self, Found};
use super::{Outcome, first_order};
use crate::budget::Stop;
use crate::kernel::evidence::{self, ByLemmas, Part, Views};
use crate::logic::step::Problem;
use crate::logic::transfer::{self, text, with_formula};
use crate::spec::{Formula, GrammarId, Property, StyleId};
use crate::task::Task;
use crate::verdict::{Counterexample, Member};
use lemmas::Lemma;
use search::Search;

/// With the lines that explain it.
type Explained<Evidence> = (Evidence, Vec<String>);

/// For enumeration: before any proof is tried, and when none was found.
const STEPS: [u64; 2] = [100_000, 1_500_000];
/// A search for lemmas ends when this many have turned out false.
const MAX_FALSE_LEMMAS: usize = 24;

pub fn decide(task: &Task, style: StyleId, property: &Property) -> Outcome<Views> {
    let mut prover = Prover { task, style, goal: property, lemmas: None, counterexamples: Vec::new() };
    prover.decide().unwrap_or_else(Outcome::from)
}

/// A proof, for a caller that needs no counterexample.
pub fn decide_briefly(task: &Task, style: StyleId, property: &Property) -> Option<Views> {
    let mut search = Search::new(task, &task.spec.styles[style].views, property);
    search.sample().ok().filter(|()| !search.has_counterexample())?;
    let mut prover = Prover { task, style, goal: property, lemmas: None, counterexamples: Vec::new() };
    let parts = prover.by_single_views(property);
    prover.rest_by_lemmas(parts).ok()?.ok()?.evidence
}

struct Prover<'a> {
    task: &'a Task<'a>,
    style: StyleId,
    goal: &'a Property,
    /// Those not yet found false, each with its proof if it has been needed.
    lemmas: Option<Vec<(Lemma, Option<Found>)>>,
    /// Members of one view on which some part fails.
    counterexamples: Vec<(GrammarId, Member)>,
}

impl Prover<'_> {
    fn decide(&mut self) -> Result<Outcome<Views>, Stop> {
        let (task, property, style) = (self.task, self.goal, &self.task.spec.styles[self.style]);
        let mut search = Search::new(task, &style.views, property);
        search.enumerate(STEPS[0])?;
        if let Some(decision) = search.conclusion(&style.name) {
            return Ok(decision);
        }
        if !search.has_met_member {
            search.sample()?;
        }
        if !search.has_met_member
            && let Some((proof, explanation)) =
                self.by_lemmas(&with_formula(property, Formula::Bool(false)))?
        {
            let reason =
                format!("{} has no member: what is proved of its views is contradictory.", style.name);
            return Ok(Outcome {
                reason: Some(reason),
                explanation,
                ..Outcome::certified(Views::Contradiction(proof))
            });
        }
        let mut unproved = String::new();
        if !search.has_counterexample() {
            let parts = self.by_single_views(property);
            // A counterexample is cheaper to find than the lack of a proof.
            if parts.iter().any(Result::is_err) {
                self.counterexamples.iter().try_for_each(|(view, member)| search.complete(*view, member))?;
                search.sample()?;
            }
            if !search.has_counterexample() {
                match self.rest_by_lemmas(parts)? {
                    Err(part) => unproved = part,
                    Ok(proof) => {
                        let doubt = format!(
                            "No member of {} was found, so this may hold only because it has none.",
                            style.name
                        );
                        return Ok(Outcome { reason: (!search.has_met_member).then_some(doubt), ..proof });
                    }
                }
            }
        }
        // What has been found stands, whatever ends the search.
        let _ = search.enumerate(STEPS[1]);
        Ok(search.conclusion(&style.name).unwrap_or_else(|| search.last_word(&unproved)))
    }

    /// For each part, its proof if one view settles it, and otherwise the part.
    fn by_single_views(&mut self, property: &Property) -> Vec<Result<Explained<Part>, Box<Property>>> {
        transfer::parts(property)
            .into_iter()
            .map(|part| self.by_one_view(&part).ok_or_else(|| part.into()))
            .collect()
    }

    /// The whole proof, or the first part that has none.
    fn rest_by_lemmas(
        &mut self,
        parts: Vec<Result<Explained<Part>, Box<Property>>>,
    ) -> Result<Result<Outcome<Views>, String>, Stop> {
        let (mut proofs, mut explanation) = (Vec::new(), Vec::new());
        for part in parts {
            let (proof, lines) = match part {
                Ok(found) => found,
                Err(part) => match self.by_lemmas(&part)? {
                    Some((proof, lines)) => (Part::Lemmas(proof), lines),
                    None => return Ok(Err(text(self.task.spec, &part))),
                },
            };
            proofs.push(proof);
            explanation.extend(lines);
        }
        Ok(Ok(Outcome { explanation, ..Outcome::certified(Views::Parts(proofs)) }))
    }

    fn by_one_view(&mut self, part: &Property) -> Option<Explained<Part>> {
        let (task, spec) = (self.task, self.task.spec);
        let views = &spec.styles[self.style].views;
        views.iter().filter(|&&view| transfer::speaks_of(spec, view, part)).find_map(|&view| {
            let Outcome { evidence, counterexample, mut explanation, .. } = of_view(task, view, part);
            if let Some(Counterexample::Member(member)) = counterexample {
                self.counterexamples.push((view, member));
            }
            let (proof, mut covered) = (evidence?, Vec::new());
            if !transfer::ignores_other_values(task, part, false) {
                transfer::ignores_other_values(task, part, true).then_some(())?;
                for &other in views.iter().filter(|&&other| other != view) {
                    let found = of_view(task, other, &transfer::covered_by(spec, other, view, &part.span));
                    covered.push(found.evidence?);
                    explanation.extend(found.explanation);
                }
            }
            Some((Part::OneView { view: spec.grammars[view].name.clone(), proof, covered }, explanation))
        })
    }

    /// Lemmas are proved only once Z3 has found a use for them.
    fn by_lemmas(&mut self, part: &Property) -> Result<Option<Explained<ByLemmas>>, Stop> {
        let (task, spec, style) = (self.task, self.task.spec, self.style);
        if self.lemmas.is_none() {
            self.lemmas = Some(
                lemmas::candidates(task, style, self.goal)?.into_iter().map(|lemma| (lemma, None)).collect(),
            );
        }
        let (lemmas, mut turns) = (self.lemmas.get_or_insert_default(), 0);
        for _ in 0..MAX_FALSE_LEMMAS {
            let assumed = lemmas.iter().map(|(lemma, _)| &*lemma.property).collect_vec();
            let choices = lemmas::choices(&assumed, part);
            let problem =
                Problem { task: *task, style: Some(style), assumed, rule: None, broken: vec![part] };
            let Some((needed, method)) = first_order::premises_needed(&problem, &choices, &mut turns)? else {
                break;
            };
            let mut holds = |at: usize| {
                let (lemma, found) = &mut lemmas[at];
                found.get_or_insert_with(|| of_view(task, lemma.view, &lemma.property)).evidence.is_some()
            };
            let failed = needed.iter().copied().filter(|&at| !holds(at)).collect_vec();
            if failed.is_empty() {
                let (mut proofs, mut explanation) = (Vec::new(), Vec::new());
                for (lemma, found) in needed.iter().map(|&at| &lemmas[at]) {
                    let Some(Outcome { evidence: Some(proof), explanation: lines, .. }) = found.clone()
                    else {
                        unreachable!("it holds")
                    };
                    proofs.push(evidence::Lemma::new(
                        spec,
                        &spec.grammars[lemma.view].name,
                        lemma.property.clone(),
                        proof,
                    ));
                    explanation.extend(lines);
                }
                explanation.push(format!("From these, by Z3: {}", text(spec, part)));
                return Ok(Some((ByLemmas { lemmas: proofs, method }, explanation)));
            }
            failed.into_iter().rev().for_each(|at| drop(lemmas.remove(at)));
        }
        Ok(None)
    }
}

/// Decides a property of one view, and says in its explanation which.
fn of_view(task: &Task, view: GrammarId, property: &Property) -> Found {
    let mut found = induction::decide(task, view, property);
    found.explanation.iter_mut().for_each(|line| line.insert_str(0, "  "));
    found
        .explanation
        .insert(0, format!("{} satisfies {}", task.spec.grammars[view].name, text(task.spec, property)));
    found
}

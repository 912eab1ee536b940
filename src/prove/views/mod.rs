//! Decides `STYLE satisfies PROPERTY` for a style of several views.
//!
//! A member of the style, restricted to the terminals of a view, is a member of that view. So what [`induction`] proves
//! of a view holds of the style, provided that the nodes of the other views cannot make it false ([`transfer`]). The
//! property is split into parts. A part is proved if it transfers from one view, or if Z3 finds that it follows from
//! [`lemmas`] that do ([`ground`]). `vacuous` is the same proof, of `false`; or a view without members; or the end of
//! the enumeration. A counterexample is parsed by every view and evaluated before it is believed ([`search`]).

mod ground;
mod lemmas;
mod search;
mod shadow;
#[cfg(test)]
mod tests;
mod vocabulary;

use itertools::{Either, Itertools};

use super::{induction, transfer};
use crate::budget::Stop;
use crate::spec::{Formula, GrammarId, Printer, Property, StyleId};
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Member, Obligation, Verdict};
use ground::Consequence;
use lemmas::Lemma;
use search::Search;

/// For enumeration: before any proof is tried, and when none was found.
const STEPS: [u64; 2] = [100_000, 1_500_000];
/// A search for lemmas ends when this many have turned out false.
const MAX_FALSE_LEMMAS: usize = 24;

pub fn decide(task: &Task, style: StyleId, property: &Property) -> Decision {
    let mut prover = Prover { task, style, goal: property, lemmas: None, suspects: Vec::new() };
    prover.decide().unwrap_or_else(Decision::from)
}

struct Prover<'a> {
    task: &'a Task<'a>,
    style: StyleId,
    goal: &'a Property,
    /// Those not yet found false, each with its proof if it has been needed.
    lemmas: Option<Vec<(Lemma, Option<Decision>)>>,
    /// Members of one view on which some part fails.
    suspects: Vec<(GrammarId, Member)>,
}

impl Prover<'_> {
    fn decide(&mut self) -> Result<Decision, Stop> {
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
            && let Some(proof) = self.by_lemmas(&with_formula(property, Formula::Bool(false)))?
        {
            let reason =
                format!("{} has no member: what is proved of its views is contradictory.", style.name);
            return Ok(Decision { verdict: Verdict::Vacuous, reason: Some(reason), ..proof });
        }
        let mut unproved = String::new();
        if !search.has_counterexample() {
            let (proofs, open) = self.by_single_views(property);
            // A counterexample is cheaper to find than the lack of a proof.
            if !open.is_empty() {
                self.suspects.iter().try_for_each(|(view, member)| search.complete(*view, member))?;
                search.sample()?;
            }
            if !search.has_counterexample() {
                match self.rest_by_lemmas(proofs, &open)? {
                    Err(part) => unproved = part,
                    Ok(proof) => {
                        let doubt = format!(
                            "No member of {} was found, so this may hold only because it has none.",
                            style.name
                        );
                        return Ok(Decision { reason: (!search.has_met_member).then_some(doubt), ..proof });
                    }
                }
            }
        }
        // What has been found stands, whatever ends the search.
        let _ = search.enumerate(STEPS[1]);
        Ok(search.conclusion(&style.name).unwrap_or_else(|| search.last_word(&unproved)))
    }

    /// The proofs of the parts that one view settles, and the other parts.
    fn by_single_views(&mut self, property: &Property) -> (Vec<Decision>, Vec<Property>) {
        let parts = parts(&property.formula).into_iter().map(|part| with_formula(property, part));
        parts.partition_map(|part| self.by_one_view(&part).map_or(Either::Right(part), Either::Left))
    }

    /// The whole proof, or the first part that has none.
    fn rest_by_lemmas(
        &mut self,
        mut proofs: Vec<Decision>,
        open: &[Property],
    ) -> Result<Result<Decision, String>, Stop> {
        for part in open {
            let Some(proof) = self.by_lemmas(part)? else { return Ok(Err(text(self.task, part))) };
            proofs.push(proof);
        }
        Ok(Ok(together(proofs)))
    }

    fn by_one_view(&mut self, part: &Property) -> Option<Decision> {
        let spec = self.task.spec;
        let views = &spec.styles[self.style].views;
        for &view in views.iter().filter(|&&view| transfer::speaks_of(spec, view, part)) {
            let decision = of_view(self.task, view, part);
            if let Some(Counterexample::Member(member)) = &decision.counterexample {
                self.suspects.push((view, member.clone()));
            }
            if decision.verdict != Verdict::Proved {
                continue;
            }
            let mut proofs = vec![decision];
            if !transfer::ignores_other_values(self.task, part, false) {
                let others = views.iter().filter(|&&other| other != view);
                proofs.extend(others.map(|&other| {
                    of_view(self.task, other, &lemmas::covered_by(spec, other, view, &part.span))
                }));
                if !transfer::ignores_other_values(self.task, part, true) {
                    continue;
                }
            }
            if proofs.iter().all(|proof| proof.verdict == Verdict::Proved) {
                return Some(together(proofs));
            }
        }
        None
    }

    /// Lemmas are proved only once Z3 has found a use for them.
    fn by_lemmas(&mut self, part: &Property) -> Result<Option<Decision>, Stop> {
        let (task, style) = (self.task, self.style);
        if self.lemmas.is_none() {
            self.lemmas = Some(
                lemmas::candidates(task, style, self.goal)?.into_iter().map(|lemma| (lemma, None)).collect(),
            );
        }
        let lemmas = self.lemmas.get_or_insert_default();
        for _ in 0..MAX_FALSE_LEMMAS {
            let premises = lemmas.iter().map(|(lemma, _)| &lemma.property).collect_vec();
            // The spec's own properties bring in witnesses that crowd out the goal's, so they come second.
            let guessed = premises.partition_point(|premise| premise.name == lemmas::GUESSED);
            let mut attempts = [guessed, premises.len()].into_iter().dedup();
            let found = attempts
                .find_map(|count| ground::consequence(task, style, &premises[..count], part).transpose());
            let Some(Consequence { needed, script }) = found.transpose()? else { break };
            let mut holds = |at: usize| {
                let (lemma, proof) = &mut lemmas[at];
                proof.get_or_insert_with(|| of_view(task, lemma.view, &lemma.property)).verdict
                    == Verdict::Proved
            };
            let failed = needed.iter().copied().filter(|&at| !holds(at)).collect_vec();
            if failed.is_empty() {
                let title = format!("{} follows from what is proved of the views", text(task, part));
                let last = Decision {
                    explanation: vec![format!("From these, by Z3: {}", text(task, part))],
                    obligations: vec![Obligation { title, script }],
                    ..Decision::proved()
                };
                return Ok(Some(together(
                    needed.iter().filter_map(|&at| lemmas[at].1.clone()).chain([last]),
                )));
            }
            failed.into_iter().rev().for_each(|at| drop(lemmas.remove(at)));
        }
        Ok(None)
    }
}

/// Decides a property of one view, and says in its evidence which.
fn of_view(task: &Task, view: GrammarId, property: &Property) -> Decision {
    let mut decision = induction::decide(task, view, property);
    let heading = format!("{} satisfies {}", task.spec.grammars[view].name, text(task, property));
    decision.obligations = decision.obligations.into_iter().map(|each| each.serving(&heading)).collect();
    decision.explanation.iter_mut().for_each(|line| line.insert_str(0, "  "));
    decision.explanation.insert(0, heading);
    decision
}

fn together(proofs: impl IntoIterator<Item = Decision>) -> Decision {
    let (explanations, obligations): (Vec<_>, Vec<_>) =
        proofs.into_iter().map(|proof| (proof.explanation, proof.obligations)).unzip();
    Decision { explanation: explanations.concat(), obligations: obligations.concat(), ..Decision::proved() }
}

/// Formulas that together say the same.
fn parts(formula: &Formula) -> Vec<Formula> {
    let within = |inner: &Formula, wrap: &dyn Fn(Box<Formula>) -> Formula| {
        parts(inner).into_iter().map(|part| wrap(Box::new(part))).collect()
    };
    match formula {
        Formula::And(conjuncts) => conjuncts.iter().flat_map(parts).collect(),
        Formula::Forall(variables, body) => within(body, &|part| Formula::Forall(variables.clone(), part)),
        Formula::Implies(premise, conclusion) => {
            within(conclusion, &|part| Formula::Implies(premise.clone(), part))
        }
        _ => vec![formula.clone()],
    }
}

fn with_formula(property: &Property, formula: Formula) -> Property {
    Property {
        name: property.name.clone(),
        variables: property.variables.clone(),
        formula,
        span: property.span.clone(),
    }
}

fn text(task: &Task, property: &Property) -> String {
    Printer::new(task.spec, &property.variables).formula(&property.formula)
}

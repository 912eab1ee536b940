//! That a rule preserves a style.
//!
//! The regions cover the `for`. A step on a member of several views is a step on a member of each, with the facts
//! outside that view arbitrary. In one view, each move hands every application of a case to another case, nearer to its
//! end, or shows that there is none, or that its result is a member. So it is enough that every case has a move.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::derivation::Checker;
use super::evidence::{Argument, Cases, Move, RegionProof};
use super::views::view_named;
use super::{Checked, Kernel, require, unmet};
use crate::budget::Work;
use crate::logic::forms::case::Case;
use crate::logic::forms::count::Region;
use crate::logic::forms::guard::Exclusion;
use crate::logic::forms::kinds;
use crate::logic::forms::system::System;
use crate::rewrite::trial::{Sought, Sweep, Trial};
use crate::spec::{Grammar, Rule, RuleId, StyleId};
use crate::task::Task;
use crate::verdict::Verdict;

/// For one view in one region, and for going through a finite style. Both are well above what a search may take.
const STEPS: u64 = 400_000_000;
const SWEEP_STEPS: u64 = 100_000_000;

impl Kernel<'_> {
    pub(super) fn preservation(
        &mut self,
        task: &Task,
        rule: RuleId,
        style: StyleId,
        proofs: &[RegionProof],
    ) -> Checked<Verdict> {
        let (spec, mut regions, mut verdict) = (task.spec, vec![Region::whole(task)], Verdict::Vacuous);
        for RegionProof { region, argument } in proofs {
            let at = regions.iter().position(|it| it.describe(spec) == *region);
            let region =
                regions.remove(at.ok_or_else(|| unmet(format!("`{region}` is a part of the `for`")))?);
            require(spec.admits(task.statement, &region.base), "no multiplicity is above the limit")?;
            match argument {
                Argument::Split(name) => {
                    let constant = region.open.iter().find(|&&it| spec.constant_names[it] == *name);
                    let halves = constant.and_then(|&constant| region.split(constant));
                    regions.extend(
                        halves.ok_or_else(|| unmet(format!("`{name}` has several values to split")))?,
                    );
                }
                Argument::Views(views) => {
                    for name in spec.styles[style].views.iter().map(|&view| &spec.grammars[view].name) {
                        let proof = views.iter().find(|proof| proof.view == *name);
                        let proof = proof.ok_or_else(|| unmet(format!("the view `{name}` has a proof")))?;
                        self.cases(task, &spec.rules[rule], style, &region, proof)?;
                    }
                }
                Argument::Inapplicable(proof) => {
                    let has_result = proof.moves.iter().any(|(_, it)| matches!(it, Move::Derived(_)));
                    require(!has_result, "no case has an application")?;
                    self.cases(task, &spec.rules[rule], style, &region, proof)?;
                }
                Argument::Enumeration => sweep(task, rule, style, &region, Sought::Counterexample)?,
                Argument::NoMatch => sweep(task, rule, style, &region, Sought::Example)?,
            }
            if matches!(argument, Argument::Views(_) | Argument::Enumeration) {
                verdict = Verdict::Proved;
            }
        }
        require(regions.is_empty(), "all values of the constants have a proof").map(|()| verdict)
    }

    /// The rule with the context that other views guarantee.
    fn informed(
        &mut self,
        task: &Task,
        rule: &Rule,
        style: StyleId,
        view: &Grammar,
        proof: &Cases,
    ) -> Checked<Rule> {
        let (candidates, mut rule) =
            (kinds::candidates(task, rule, &task.spec.styles[style].views, view), rule.clone());
        for (at, proof) in &proof.kinds {
            let is_new = |kind: &&kinds::Kind| {
                rule.context.iter().all(|it| it.term.relation != kind.context.term.relation)
            };
            let kind = candidates
                .get(*at)
                .filter(is_new)
                .ok_or_else(|| unmet("another view can guarantee the context"))?;
            self.serving("the kind of a matched node", |it| {
                it.induction(task, kind.view, &kind.lemma, proof)
            })?;
            rule.context.push(kind.context.clone());
        }
        Ok(rule)
    }

    fn cases(&mut self, task: &Task, rule: &Rule, style: StyleId, region: &Region, proof: &Cases) -> Checked {
        let grammar = &task.spec.grammars[view_named(task.spec, style, &proof.view)?];
        let (rule, work) =
            (self.informed(task, rule, style, grammar, proof)?, &mut Work::new(task.budget, STEPS));
        let (system, sides) = System::new(task, grammar, &rule, region, work)?;
        let are_well_formed = proof.lemmas.iter().all(|lemma| lemma.is_well_formed(task.spec, &system));
        require(are_well_formed, &format!("the lemmas are about `{}`", grammar.name))?;
        let mut cases = IndexSet::<_, FxBuildHasher>::from_iter(Case::all_first(&system, &sides));
        let mut exclusion = sides.guard.map(|guard| Exclusion::new(task, &system, &rule, guard));
        let (mut checker, mut done) = (Checker::default(), FxHashSet::default());
        for (at, step) in &proof.moves {
            let place = format!("case {at} of `{}`", grammar.name);
            let fails = |obligation: &str| unmet(format!("in {place}, {obligation}"));
            let case = cases
                .get_index(*at)
                .filter(|_| done.insert(*at))
                .ok_or_else(|| fails("there is one move"))?;
            match step {
                Move::Refined if !case.is_complete() => cases.extend(case.refine(&system, work)?),
                Move::Refined => return Err(fails("a term is left to match")),
                Move::SplitForGuard | Move::GuardFails(_) if !case.is_complete() => {
                    return Err(fails("all terms are matched"));
                }
                Move::SplitForGuard => {
                    cases.extend(
                        case.split_for_guard(&system, work)?
                            .ok_or_else(|| fails("the guard gives a split"))?,
                    );
                }
                Move::RuledOut if case.is_ruled_out(&system, work)? => {}
                Move::RuledOut => return Err(fails("the guard's conditions fail")),
                Move::GuardFails(proof) => {
                    let purpose = format!("the guard fails in {place}");
                    let outcome = exclusion.as_mut().and_then(|exclusion| {
                        exclusion.with_claim(case, |task, grammar, property| {
                            self.serving(&purpose, |kernel| kernel.induction(task, grammar, property, proof))
                        })
                    });
                    outcome.ok_or_else(|| fails("the guard fails"))??;
                }
                Move::Derived(derivation) => {
                    let goal = case.goal(&system).ok_or_else(|| fails("all taken facts are matched"))?;
                    if !checker.accepts(&goal, derivation, &system, &proof.lemmas, work)? {
                        return Err(fails("the start symbol derives the result"));
                    }
                }
            }
        }
        let open = (0..cases.len()).filter(|at| !done.contains(at)).take(1).join("");
        require(open.is_empty(), &format!("case {open} of `{}` has a proof", grammar.name))
    }
}

/// That going through all the members finds no such step.
fn sweep(task: &Task, rule: RuleId, style: StyleId, region: &Region, sought: Sought) -> Checked {
    // A guard may look at facts outside the style, which no member has, and at any constant.
    let is_exact =
        task.spec.rules[rule].guard.is_none() && !region.open.iter().any(|&it| task.terms_mention(it));
    require(is_exact, "members are gone through only for fixed constants and a rule without a guard")?;
    match (Trial::new(task, rule, style, &region.base).sweep(sought, usize::MAX, SWEEP_STEPS)?, sought) {
        (Sweep::NoneAtAll, _) => Ok(()),
        (Sweep::NoneBelow(_), _) => Err(unmet("the style has finitely many members")),
        (Sweep::Found(_), Sought::Example) => Err(unmet("the rule matches no member")),
        (Sweep::Found(_), Sought::Counterexample) => Err(unmet("each result of the rule is a member")),
    }
}

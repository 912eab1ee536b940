//! That every member of a style of several views has a property.
//!
//! A member of the style, restricted to the terminals of a view, is a member of that view. So what holds of a view holds
//! of the style, provided that the values of the other views cannot make it false ([`transfer`]). Each conjunct of the
//! property is such a formula, or follows from some.

use std::sync::Arc;

use super::evidence::{ByLemmas, Induction, Part, Views};
use super::induction::{ENUMERATION_STEPS, has_no_member, holds_on_each};
use super::{Checked, Kernel, require, unmet};
use crate::derive;
use crate::logic::step::Problem;
use crate::logic::transfer;
use crate::spec::{Formula, GrammarId, Property, Spec, StyleId};
use crate::task::Task;
use crate::verdict::Verdict;

impl Kernel<'_> {
    pub(super) fn views(
        &mut self,
        task: &Task,
        style: StyleId,
        property: &Property,
        proof: &Views,
    ) -> Checked<Verdict> {
        let (spec, views) = (task.spec, &task.spec.styles[style].views);
        match proof {
            Views::NoMember => {
                let has_none = views.iter().any(|&view| has_no_member(task, &spec.grammars[view]));
                require(has_none, "some view has no member").map(|()| Verdict::Vacuous)
            }
            Views::Enumeration => {
                let mut members =
                    derive::style_members(spec, task.constants, views, task.budget, ENUMERATION_STEPS);
                let count = holds_on_each(task, property, members.by_ref())?;
                require(members.is_exhausted(), "the style has finitely many members")?;
                Ok(if count == 0 { Verdict::Vacuous } else { Verdict::Proved })
            }
            Views::Contradiction(proof) => {
                let never = transfer::with_formula(property, Formula::Bool(false));
                self.by_lemmas(task, style, &never, proof).map(|()| Verdict::Vacuous)
            }
            Views::Parts(proofs) => {
                let parts = transfer::parts(property);
                require(parts.len() == proofs.len(), "each conjunct of the property has a proof")?;
                for (part, proof) in parts.iter().zip(proofs) {
                    match proof {
                        Part::Lemmas(proof) => self.by_lemmas(task, style, part, proof)?,
                        Part::OneView { view, proof, covered } => {
                            self.by_one_view(
                                task,
                                style,
                                view_named(spec, style, view)?,
                                part,
                                proof,
                                covered,
                            )?;
                        }
                    }
                }
                Ok(Verdict::Proved)
            }
        }
    }

    fn by_one_view(
        &mut self,
        task: &Task,
        style: StyleId,
        view: GrammarId,
        property: &Property,
        proof: &Induction,
        covered: &[Induction],
    ) -> Checked {
        let spec = task.spec;
        let others: Vec<_> =
            spec.styles[style].views.iter().copied().filter(|&other| other != view).collect();
        let transfers = transfer::speaks_of(spec, view, property)
            && transfer::ignores_other_values(task, property, covered.len() == others.len());
        let text = transfer::text(spec, property);
        require(transfers, &format!("the other views cannot make `{text}` false"))?;
        self.of_view(task, view, property, proof)?;
        others.into_iter().zip(covered).try_for_each(|(other, proof)| {
            self.of_view(task, other, &transfer::covered_by(spec, other, view, &property.span), proof)
        })
    }

    pub(super) fn of_view(
        &mut self,
        task: &Task,
        view: GrammarId,
        property: &Property,
        proof: &Induction,
    ) -> Checked {
        let claim =
            format!("{} satisfies {}", task.spec.grammars[view].name, transfer::text(task.spec, property));
        self.serving(&claim, |kernel| kernel.induction(task, view, property, proof)).map(drop)
    }

    fn by_lemmas(&mut self, task: &Task, style: StyleId, goal: &Property, proof: &ByLemmas) -> Checked {
        let mut premises = Vec::new();
        for lemma in &proof.lemmas {
            let property = lemma.property.clone().or_else(|| self.reader?(&lemma.formula).map(Arc::new));
            let property = property.filter(|property| !property.formula.names_a_node(task.spec));
            let property =
                property.ok_or_else(|| unmet(format!("`{}` is a formula of the spec", lemma.formula)))?;
            let view = view_named(task.spec, style, &lemma.view)?;
            self.by_one_view(task, style, view, &property, &lemma.proof, &[])?;
            premises.push(property);
        }
        let assumed = premises.iter().map(Arc::as_ref).collect();
        let problem = Problem { task: *task, style: Some(style), assumed, rule: None, broken: vec![goal] };
        let obligation =
            format!("{} follows from what is proved of the views", transfer::text(task.spec, goal));
        self.refute(&problem, proof.method, obligation)
    }
}

pub(super) fn view_named(spec: &Spec, style: StyleId, name: &str) -> Checked<GrammarId> {
    let view = spec.styles[style].views.iter().find(|&&view| spec.grammars[view].name == name);
    view.copied().ok_or_else(|| unmet(format!("`{name}` is a view of the style")))
}

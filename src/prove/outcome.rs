//! What a search returns. It has no verdict: the kernel makes that of its evidence.

use crate::budget::{Spent, Stop};
use crate::kernel::evidence::Evidence;
use crate::kernel::{Kernel, Rejection};
use crate::logic::transfer::text;
use crate::spec::Statement;
use crate::task::Task;
use crate::verdict::{Counterexample, Decision, Rewrite, Verdict, ViewDerivation, Witness};

/// With neither evidence nor a counterexample, the claim is `unknown`. The other fields are those of a [`Decision`].
#[derive(Clone, Debug)]
pub struct Outcome<E = Evidence> {
    pub evidence: Option<E>,
    /// It has been replayed, unless it rests on the evidence.
    pub counterexample: Option<Counterexample>,
    pub reason: Option<String>,
    pub example: Option<Rewrite>,
    pub witness: Option<Witness>,
    pub derivations: Vec<ViewDerivation>,
    pub explanation: Vec<String>,
}

impl<E> Outcome<E> {
    fn empty() -> Self {
        let (evidence, counterexample, reason, example, witness, derivations, explanation) =
            Default::default();
        Self { evidence, counterexample, reason, example, witness, derivations, explanation }
    }

    pub fn certified(evidence: E) -> Self {
        Self { evidence: Some(evidence), ..Self::empty() }
    }

    pub fn refuted(counterexample: Counterexample) -> Self {
        Self { counterexample: Some(counterexample), ..Self::empty() }
    }

    pub fn unknown(reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::empty() }
    }

    pub fn is_unknown(&self) -> bool {
        self.evidence.is_none() && self.counterexample.is_none()
    }

    pub fn map<F>(self, wrap: impl FnOnce(E) -> F) -> Outcome<F> {
        let Self { evidence, counterexample, reason, example, witness, derivations, explanation } = self;
        Outcome {
            evidence: evidence.map(wrap),
            counterexample,
            reason,
            example,
            witness,
            derivations,
            explanation,
        }
    }
}

impl<E> From<Spent> for Outcome<E> {
    fn from(spent: Spent) -> Self {
        Self::unknown(spent.to_string())
    }
}

impl<E> From<Stop> for Outcome<E> {
    fn from(stop: Stop) -> Self {
        Self { reason: Decision::from(stop).reason, ..Self::empty() }
    }
}

impl Outcome {
    /// Has the kernel check the evidence. With `keep`, the decision has that and the kernel's queries.
    pub fn decision(self, task: &Task, keep: bool) -> Decision {
        let Self { evidence, counterexample, reason, example, witness, derivations, explanation } = self;
        let mut kernel = Kernel { obligations: keep.then(Vec::new), ..Kernel::default() };
        let verdict = match evidence.as_ref().map(|evidence| kernel.check(task, evidence)) {
            None if counterexample.is_some() => Verdict::Refuted,
            None => Verdict::Unknown,
            Some(Ok(established)) => established.verdict(),
            Some(Err(Rejection::OutOfTime)) => return Spent.into(),
            Some(Err(Rejection::Unmet(obligation) | Rejection::NoSolver(obligation))) => {
                if cfg!(test) {
                    panic!("the kernel does not accept that {obligation}");
                }
                return Decision::unknown(format!(
                    "A proof was found, but its check did not confirm that {obligation}. This is a fault of railverify."
                ));
            }
        };
        let lemmas = evidence
            .iter()
            .flat_map(Evidence::lemmas)
            .filter_map(|it| Some(it.property.as_ref()?.name.clone()))
            .collect();
        let invariant = match &evidence {
            Some(Evidence::Inductive(it)) => Some(it.conjuncts.iter().map(|it| it.formula.clone()).collect()),
            Some(Evidence::Preserved(_)) => match *task.statement {
                Statement::SystemSatisfies(_, goal, _) => {
                    Some(vec![text(task.spec, &task.spec.properties[goal])])
                }
                _ => None,
            },
            _ => None,
        };
        let evidence =
            evidence.filter(|_| keep).map(|it| serde_json::to_string(&it).expect("all keys are strings"));
        let obligations = kernel.obligations.unwrap_or_default();
        Decision {
            verdict,
            counterexample,
            reason,
            example,
            witness,
            derivations,
            explanation,
            evidence,
            obligations,
            lemmas,
            invariant,
            ..Decision::default()
        }
    }

    #[cfg(test)]
    pub fn checked(self, task: &Task) -> Decision {
        self.decision(task, true)
    }
}

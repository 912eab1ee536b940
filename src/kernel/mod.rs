//! Checks the [`evidence`] for a claim against the spec. It does not search, and it imports no search.
//!
//! Only [`Kernel::check`] makes an [`Established`], and a claim on a style, a rule or consistency is `proved` or
//! `vacuous` in no other way. Evidence may come from a file, so nothing about it is assumed.
//! `docs/certificates.md` lists what is trusted.

mod architecture;
pub mod certificate;
pub mod derivation;
pub mod evidence;
mod flat;
mod induction;
pub mod interlocking;
mod preservation;
mod step;
mod system;
#[cfg(test)]
mod tests;
mod views;

use crate::budget::{Spent, Stop};
use crate::datalog;
use crate::logic::Halt;
use crate::smt::{self, External, Formula};
use crate::spec::{Property, Statement, System};
use crate::task::Task;
use crate::verdict::{Obligation, Verdict};
use evidence::Evidence;

/// A verdict that the kernel has checked.
#[derive(Debug)]
pub struct Established(Verdict);

impl Established {
    pub fn verdict(&self) -> Verdict {
        self.0
    }
}

/// Why some evidence was not accepted.
#[derive(Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The obligation that is not met, in words.
    Unmet(String),
    OutOfTime,
    /// The other solver could not be run.
    NoSolver(String),
}

impl From<Spent> for Rejection {
    fn from(_: Spent) -> Self {
        Self::OutOfTime
    }
}

impl From<Stop> for Rejection {
    fn from(stop: Stop) -> Self {
        Halt::Stop(stop).into()
    }
}

impl From<datalog::Halt> for Rejection {
    fn from(halt: datalog::Halt) -> Self {
        Halt::from(halt).into()
    }
}

impl From<Halt> for Rejection {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stop(Stop::Timeout) => Self::OutOfTime,
            Halt::Stop(Stop::WorkLimit) => unmet("the check stays within its limit of work"),
            Halt::Unsettled => unmet("each step holds for all values of the constants at once"),
            Halt::Outside(cause) => unmet(format!("the claim is within the method, but {cause}")),
        }
    }
}

fn unmet(obligation: impl Into<String>) -> Rejection {
    Rejection::Unmet(obligation.into())
}

type Checked<T = ()> = Result<T, Rejection>;

fn require(holds: bool, obligation: &str) -> Checked {
    if holds { Ok(()) } else { Err(unmet(obligation)) }
}

/// Reads the formula of a lemma, in the words of the spec.
pub type Reader<'k> = &'k (dyn Fn(&str) -> Option<Property> + Sync);

#[derive(Default)]
pub struct Kernel<'k> {
    /// In place of Z3.
    pub solver: Option<&'k External>,
    /// For evidence from a file.
    pub reader: Option<Reader<'k>>,
    /// If it is there, it gets every query.
    pub obligations: Option<Vec<Obligation>>,
}

impl Kernel<'_> {
    pub fn check(&mut self, task: &Task, evidence: &Evidence) -> Result<Established, Rejection> {
        let spec = task.spec;
        let verdict = match (task.statement, evidence) {
            (&Statement::ArchitectureSatisfies(architecture, property), Evidence::Evaluation) => {
                architecture::satisfies(task, architecture, property)
            }
            (&Statement::ArchitectureIn(architecture, style), Evidence::Derivations(derivations)) => {
                architecture::is_member(task, architecture, style, derivations)
            }
            (Statement::Consistent(properties), Evidence::Witness(facts)) => {
                architecture::is_witness(task, properties, facts)
            }
            (Statement::Consistent(properties), Evidence::Impossible(refutation)) => {
                self.impossible(task, properties, refutation).map(|()| Verdict::Refuted)
            }
            (Statement::RulePreservesProperties(_, properties), Evidence::Impossible(refutation)) => {
                self.impossible(task, properties, refutation).map(|()| Verdict::Vacuous)
            }
            (Statement::RulePreservesProperties(_, properties), Evidence::Consecution(refutations)) => {
                self.consecution(task, properties, refutations)
            }
            (&Statement::StyleSatisfies(style, property), Evidence::Induction(proof)) => {
                match spec.styles[style].views[..] {
                    [grammar] => self.induction(task, grammar, &spec.properties[property], proof),
                    _ => Err(unmet("the style has one view")),
                }
            }
            (&Statement::StyleSatisfies(style, property), Evidence::Views(proof)) => {
                self.views(task, style, &spec.properties[property], proof)
            }
            (&Statement::RulePreservesStyle(rule, style), Evidence::Regions(regions)) => {
                self.preservation(task, rule, style, regions)
            }
            (&Statement::SystemSatisfies(system, property, _), evidence) => {
                self.system(task, &spec.systems[system], &spec.properties[property], evidence)
            }
            _ => Err(unmet("the evidence is for this kind of claim")),
        };
        verdict.map(Established)
    }

    /// For a property that the spec need not declare.
    pub fn check_of_system(
        &mut self,
        task: &Task,
        system: &System,
        property: &Property,
        evidence: &Evidence,
    ) -> Result<Established, Rejection> {
        self.system(task, system, property, evidence).map(Established)
    }

    /// The obligation is met if the query is unsatisfiable.
    fn discharge(&mut self, task: &Task, obligation: String, query: &Formula) -> Checked {
        if query.is_false() {
            return Ok(());
        }
        let answer = match self.solver {
            Some(solver) => {
                let answer = solver.answer(&smt::file(&obligation, &query.script()), task.budget);
                let fault =
                    |error| Rejection::NoSolver(format!("cannot run `{}`: {error}", solver.program()));
                answer.map_err(fault)?.ok_or(Spent)?
            }
            None => match query.is_unsat_at_length(task.budget) {
                Ok(is_unsat) => if is_unsat { "unsat" } else { "sat" }.into(),
                Err(Stop::WorkLimit) => "unknown".into(),
                Err(Stop::Timeout) => return Err(Rejection::OutOfTime),
            },
        };
        if answer != "unsat" {
            return Err(unmet(format!("{obligation} (the solver answers {answer:?})")));
        }
        if let Some(obligations) = &mut self.obligations {
            obligations.push(Obligation { title: obligation, script: query.script() });
        }
        Ok(())
    }

    /// Checks a part of a proof, and says in its obligations what they are for.
    fn serving<T>(&mut self, purpose: &str, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let earlier = self.obligations.as_ref().map_or(0, Vec::len);
        let mut outcome = check(self);
        let titles =
            self.obligations.iter_mut().flatten().skip(earlier).map(|obligation| &mut obligation.title);
        let failed =
            if let Err(Rejection::Unmet(obligation)) = &mut outcome { Some(obligation) } else { None };
        titles.chain(failed).for_each(|title| *title += &format!(" (for: {purpose})"));
        outcome
    }
}

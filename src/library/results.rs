//! Verdicts, and what comes with them.

use std::fmt;

use super::{Finding, Problem};
use crate::graph::{Fact, Literal};
use crate::kernel::certificate;
use crate::report::answer::{Answer, Particulars};
use crate::report::{recheck, style};
use crate::verdict::{self, ClaimResult, Failure, Status, Verdict};

/// The verdicts of one job. It displays as the command's text output.
#[derive(Debug)]
pub struct Results {
    outcomes: Vec<Outcome>,
    findings: Vec<Finding>,
    warnings: Vec<Problem>,
    certificate: Option<String>,
    status: Status,
    text: String,
    json: String,
}

/// What became of one claim, or of one rule of a layout.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// As the text output names it.
    pub claim: String,
    /// What was found.
    pub verdict: Verdict,
    /// What the file says that it should be.
    pub expected: Verdict,
    /// Why it is unknown, or a remark on another verdict.
    pub reason: Option<String>,
    /// For a rule of a layout, see [`Results::findings`].
    pub counterexample: Option<Counterexample>,
}

/// What refutes a claim. It has been replayed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Counterexample {
    /// A member of a style.
    #[non_exhaustive]
    Member {
        /// All that it has.
        facts: Vec<Fact>,
        /// The values of the variables at which the property fails.
        at_fault: Vec<(String, Literal)>,
    },
    /// One step of a rule, or a run of a system.
    #[non_exhaustive]
    Run {
        /// The facts before the first step.
        start: Vec<Fact>,
        /// The claim fails after the last.
        steps: Vec<Step>,
    },
    /// The places at which one architecture breaks a property, or leaves a style.
    #[non_exhaustive]
    Violations {
        /// The facts that each of the first few rests on.
        first: Vec<Vec<Fact>>,
        /// How many there are, if they were counted.
        count: Option<u128>,
    },
    /// Properties that no architecture has together.
    #[non_exhaustive]
    Contradiction {
        /// Their names.
        properties: Vec<String>,
    },
    /// A run of an FSP process.
    #[non_exhaustive]
    Trace {
        /// From its start.
        actions: Vec<String>,
        /// What then repeats for ever, if anything does.
        cycle: Vec<String>,
    },
    /// A run of a station.
    #[non_exhaustive]
    Hazard {
        /// As the JSON key `hazard` names it.
        hazard: String,
        /// A sentence for each event.
        story: Vec<String>,
        /// The entries that would each stop the run.
        blame: Vec<Blame>,
    },
}

/// One application of a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Its name, in a run of a system. Otherwise the claim names it.
    pub rule: Option<String>,
    /// The value of each variable on its left.
    pub bindings: Vec<(String, Literal)>,
    /// All of them, after the step.
    pub facts: Vec<Fact>,
}

/// An entry that a row of a control table lacks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blame {
    /// The row.
    pub route: String,
    /// As a table in CSV names it.
    pub column: String,
    /// What to add.
    pub entry: String,
}

/// What became of one claim under a certificate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rechecked {
    /// As the text output names it.
    pub claim: String,
    /// Only [`Standing::Established`] vouches for it.
    pub standing: Standing,
}

/// Whether a certificate shows a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// Every obligation is met.
    Established(Verdict),
    /// This obligation is not met.
    Rejected(String),
    /// The certificate has no entry for it.
    NotCovered,
}

impl Results {
    pub(super) fn of(answer: &Answer, is_certified: bool) -> Self {
        let findings = match &answer.particulars {
            Particulars::Layout(inspection) => inspection.findings.iter().map(Finding::of).collect(),
            _ => Vec::new(),
        };
        Self {
            outcomes: answer.report.results().map(Outcome::of).collect(),
            findings,
            warnings: Vec::new(),
            certificate: is_certified.then(|| certificate::render(answer.report.results())),
            status: answer.status(),
            text: style::plain(&answer.text()),
            json: answer.json(),
        }
    }

    pub(super) fn with_warnings(self, warnings: Vec<Problem>) -> Self {
        Self { warnings, ..self }
    }

    /// Each claim's text with its verdict, in the order of the file.
    pub fn verdicts(&self) -> impl Iterator<Item = (&str, Verdict)> {
        self.outcomes.iter().map(|outcome| (outcome.claim.as_str(), outcome.verdict))
    }

    /// In the same order.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// Of a track layout.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Signs that a check may have passed by accident, such as a proof that says nothing.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// Whether the command would exit with 0: every claim got the verdict that it expects, and a layout has no error.
    pub fn all_as_expected(&self) -> bool {
        self.status == Status::AsExpected
    }

    /// What `--certificate` writes, if [`with_certificates`](super::Verifier::with_certificates) asked for it.
    pub fn certificate(&self) -> Option<&str> {
        self.certificate.as_deref()
    }

    /// The document that `--format json` writes, counterexamples included.
    pub fn to_json(&self) -> String {
        self.json.clone()
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Outcome {
    fn of(ClaimResult { claim, verdict, expected, decision, .. }: &ClaimResult) -> Self {
        Self {
            claim: claim.clone(),
            verdict: *verdict,
            expected: *expected,
            reason: decision.reason.clone(),
            counterexample: decision
                .counterexample
                .clone()
                .map(|it| Counterexample::of(it, decision.violations)),
        }
    }
}

impl Counterexample {
    fn of(found: verdict::Counterexample, count: Option<u128>) -> Self {
        use verdict::Counterexample as Found;
        let at_fault = |failure: Option<Failure>| failure.into_iter().flat_map(|it| it.bindings).collect();
        match found {
            Found::Member(member) => Self::Member { facts: member.facts, at_fault: at_fault(member.failure) },
            Found::Rewrite(step) => Self::Run {
                start: step.facts,
                steps: vec![Step { rule: None, bindings: Vec::from_iter(step.bindings), facts: step.after }],
            },
            Found::Run(run) => {
                let step = |it: verdict::RunStep| Step {
                    rule: Some(it.rule),
                    bindings: Vec::from_iter(it.bindings),
                    facts: it.facts,
                };
                Self::Run { start: run.start, steps: run.steps.into_iter().map(step).collect() }
            }
            Found::Violations(found) => {
                let facts = |it: verdict::Violation| it.facts.into_iter().map(|cited| cited.fact).collect();
                let count = count.filter(|_| found.count_is_exact);
                Self::Violations { first: found.first.into_iter().map(facts).collect(), count }
            }
            Found::Rejection(rejection) => Self::Violations { first: vec![rejection.facts], count: None },
            Found::Contradiction(found) => Self::Contradiction { properties: found.properties },
            Found::Trace(found) => {
                Self::Trace { actions: found.trace, cycle: found.cycle.unwrap_or_default() }
            }
            Found::Accident(accident) => {
                let blame =
                    |it: verdict::Blame| Blame { route: it.route, column: it.column.into(), entry: it.entry };
                let blame = accident.blame.into_iter().map(blame).collect();
                Self::Hazard { hazard: accident.hazard.into(), story: accident.story, blame }
            }
        }
    }
}

impl Rechecked {
    pub(super) fn all(recheck: recheck::Recheck) -> Vec<Self> {
        let each = |recheck::Finding { claim, standing }| {
            let standing = match standing {
                recheck::Standing::Established { verdict } => Standing::Established(verdict),
                recheck::Standing::Rejected { obligation } => Standing::Rejected(obligation),
                recheck::Standing::NotCovered => Standing::NotCovered,
            };
            Self { claim, standing }
        };
        recheck.results.into_iter().map(each).collect()
    }
}

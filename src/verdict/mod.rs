//! What deciding a claim gives: a verdict, and the evidence for it.

mod evidence;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::budget::{Spent, Stop};
use crate::spec::Expectation;
use crate::text::Span;
pub use evidence::*;

/// The answer to a claim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// True at every size. Never the outcome of a bounded search.
    Proved,
    /// False, with a counterexample that evaluation has confirmed.
    Refuted,
    /// Proved never to apply: the style has no member, or the rule matches none.
    Vacuous,
    /// Out of time, or outside the method.
    #[default]
    Unknown,
}

impl From<Expectation> for Verdict {
    fn from(expectation: Expectation) -> Self {
        match expectation {
            Expectation::Proved => Self::Proved,
            Expectation::Refuted => Self::Refuted,
            Expectation::Vacuous => Self::Vacuous,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Vacuous => "vacuous",
            Self::Unknown => "unknown",
        })
    }
}

/// What an engine returns. It never sees what was expected.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Decision {
    #[serde(skip)]
    pub verdict: Verdict,
    /// Always shown. For `unknown`: why, how far the search went, and what to try.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// For one architecture: how many assignments of the outermost `forall` variables falsify the property.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violations: Option<u128>,
    /// For a rule on a layout: how many objects it applies to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checked: Option<u128>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Counterexample>,
    /// A proved rule at work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub example: Option<Rewrite>,
    /// What shows properties to be consistent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    /// What shows a claim on a system: formulas that hold at every start and that every step keeps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invariant: Option<Vec<String>>,
    /// The lemmas after `using` that were not proved.
    #[serde(skip)]
    pub unproved: Vec<String>,
    /// For `--explain`: how a member is derived.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub derivations: Vec<ViewDerivation>,
    /// The lines that `--explain` shows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub explanation: Vec<String>,
    /// The spec's properties that the proof has used as lemmas.
    #[serde(skip)]
    pub lemmas: Vec<String>,
    /// The JSON of the evidence that the kernel has checked, for a certificate.
    #[serde(skip)]
    pub evidence: Option<String>,
    /// The queries that the kernel has asked, for `export smt`.
    #[serde(skip)]
    pub obligations: Vec<Obligation>,
}

impl Decision {
    pub fn proved() -> Self {
        Self { verdict: Verdict::Proved, ..Self::default() }
    }

    pub fn refuted(counterexample: Counterexample) -> Self {
        Self { verdict: Verdict::Refuted, counterexample: Some(counterexample), ..Self::default() }
    }

    pub fn unknown(reason: impl Into<String>) -> Self {
        Self { verdict: Verdict::Unknown, reason: Some(reason.into()), ..Self::default() }
    }
}

impl From<Spent> for Decision {
    fn from(spent: Spent) -> Self {
        Self::unknown(spent.to_string())
    }
}

impl From<Stop> for Decision {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Timeout => Spent.into(),
            Stop::WorkLimit => {
                Self::unknown("The search outgrew its memory limit. Try a smaller architecture.")
            }
        }
    }
}

/// One line of a report.
#[derive(Clone, Debug, Serialize)]
pub struct ClaimResult {
    pub claim: String,
    pub verdict: Verdict,
    pub expected: Verdict,
    /// The claim that holds only if this one does, along with its other parts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part_of: Option<&'static str>,
    /// What is required, on one line, with the definitions that it uses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub definition: Option<String>,
    #[serde(flatten)]
    pub decision: Decision,
    /// Where the claim is written.
    #[serde(skip)]
    pub place: Option<Span>,
}

impl ClaimResult {
    pub fn new(claim: impl Into<String>, expected: Verdict, decision: Decision) -> Self {
        let (part_of, definition, place) = Default::default();
        Self {
            claim: claim.into(),
            verdict: decision.verdict,
            expected,
            part_of,
            definition,
            decision,
            place,
        }
    }

    pub fn status(&self) -> Status {
        match self.verdict {
            Verdict::Unknown => Status::Undecided,
            verdict if verdict == self.expected => Status::AsExpected,
            _ => Status::Unexpected,
        }
    }
}

/// How a run went, best first. A run is as bad as its worst result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    AsExpected,
    Undecided,
    Unexpected,
}

impl Status {
    pub fn of<'a>(results: impl IntoIterator<Item = &'a ClaimResult>) -> Self {
        results.into_iter().map(ClaimResult::status).max().unwrap_or(Self::AsExpected)
    }
}

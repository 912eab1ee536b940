//! What a verdict comes with. The fields are the keys of `--format json`.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::graph::{Fact, Literal};

/// A query that is unsatisfiable, and that a proof rests on.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// What its being unsatisfiable shows.
    pub title: String,
    /// SMT-LIB 2 declarations and assertions, without `set-logic` or `check-sat`.
    pub script: String,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Counterexample {
    Accident(Accident),
    Contradiction(Contradiction),
    Member(Member),
    Rejection(Rejection),
    Rewrite(Rewrite),
    Run(Run),
    Trace(Trace),
    Violations(Violations),
}

/// A run of a station into a hazard.
#[derive(Clone, Debug, Serialize)]
pub struct Accident {
    pub hazard: &'static str,
    /// The points that lie reverse at the start.
    pub reverse: Vec<String>,
    pub events: Vec<Vec<String>>,
    /// A sentence for each event.
    pub story: Vec<String>,
    pub blame: Vec<Blame>,
    #[serde(rename = "shortest")]
    pub is_shortest: bool,
    /// No run into a hazard has fewer events.
    pub fewest: usize,
}

/// An entry that a row of a control table lacks, and that would stop a run.
#[derive(Clone, Debug, Serialize)]
pub struct Blame {
    pub route: String,
    pub column: &'static str,
    pub entry: String,
    pub file: Option<String>,
    pub line: Option<usize>,
}

/// An architecture that has some properties.
#[derive(Clone, Debug, Serialize)]
pub struct Witness {
    pub facts: Vec<Fact>,
}

/// Properties that no architecture has together.
#[derive(Clone, Debug, Serialize)]
pub struct Contradiction {
    pub properties: Vec<String>,
    /// Whether it is known that without any one of them, the others can hold.
    #[serde(rename = "minimal")]
    pub is_minimal: bool,
}

/// A run of an FSP process.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Trace {
    pub trace: Vec<String>,
    /// Where each component is at the end, or just before an error.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub states: Vec<ComponentState>,
    /// The step of a timetable, counted from 1, that cannot follow the trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refused_step: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refusals: Vec<Refusal>,
    /// For progress, a way round the terminal set that the trace enters. For an assertion, what repeats for ever.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycle: Option<Vec<String>>,
    /// For an assertion: those of its fluents that hold after each step of the trace, and then of the cycle.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fluents: Vec<Vec<String>>,
    /// The properties that fail there or, if none is declared, the actions that never happen.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub starved: Vec<String>,
    /// The actions that do go on there.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub recurring: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Refusal {
    pub action: String,
    pub offered_by: ComponentState,
    pub refused_by: Vec<ComponentState>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ComponentState {
    pub component: String,
    pub state: String,
}

impl fmt::Display for ComponentState {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} in {}", self.component, self.state)
    }
}

/// A member of a style on which a claim fails.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Member {
    pub facts: Vec<Fact>,
    /// The values chosen for a `for`.
    pub constants: IndexMap<String, i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub derivation: Vec<DerivationStep>,
}

/// Where an architecture leaves a style. The lists are cut short if they are long.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Rejection {
    /// In a sentence or two.
    #[serde(skip)]
    pub reason: String,
    /// The grammar that does not derive it.
    pub view: String,
    pub nodes: Vec<Literal>,
    /// The facts of those nodes, and the source lines that they are on.
    pub facts: Vec<Fact>,
    pub lines: Vec<usize>,
    /// The values chosen for a `for`.
    pub constants: IndexMap<String, i64>,
    /// Terminals and nonterminals that no production puts together.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unexplained: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub incoherent: Vec<Incoherence>,
}

/// Nodes that one view has and another lacks.
#[derive(Clone, Debug, Serialize)]
pub struct Incoherence {
    pub has: String,
    pub lacks: String,
    pub nodes: Vec<Literal>,
    pub total: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct ViewDerivation {
    pub view: String,
    pub steps: Vec<DerivationStep>,
}

/// One application of a rule.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Rewrite {
    /// Before the step. Sorted, as `after` is.
    pub facts: Vec<Fact>,
    pub after: Vec<Fact>,
    /// The values chosen for a `for`.
    pub constants: IndexMap<String, i64>,
    /// The value of each variable on the left.
    #[serde(rename = "match")]
    pub bindings: IndexMap<String, Literal>,
    /// What is wrong with `after`, in a sentence or two.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
    /// The nodes of `after` that `why` blames.
    #[serde(skip)]
    pub misfits: Vec<Literal>,
    /// How a property fails on `after`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
}

/// A run of a system that ends where a property fails.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Run {
    /// Sorted, as all its lists of facts are.
    pub start: Vec<Fact>,
    pub steps: Vec<RunStep>,
    /// Of the last configuration.
    pub facts: Vec<Fact>,
    /// The values chosen for a `for`.
    pub constants: IndexMap<String, i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
}

#[derive(Clone, Debug, Serialize)]
pub struct RunStep {
    pub rule: String,
    /// The value of each variable on the left.
    #[serde(rename = "match")]
    pub bindings: IndexMap<String, Literal>,
    /// The names of the nodes that it makes.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub fresh: IndexMap<String, Literal>,
    /// After it.
    pub facts: Vec<Fact>,
}

impl Run {
    /// Each step, with the facts before it.
    pub fn transitions(&self) -> impl Iterator<Item = (&[Fact], &RunStep)> {
        let configurations = std::iter::once(&self.start).chain(self.steps.iter().map(|step| &step.facts));
        configurations.map(Vec::as_slice).zip(&self.steps)
    }
}

/// As a line of a script for `apply`.
impl fmt::Display for RunStep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.rule)?;
        self.bindings
            .iter()
            .chain(&self.fresh)
            .try_for_each(|(variable, value)| write!(f, " {variable}={value}"))
    }
}

/// Where one architecture breaks a property.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Violations {
    /// The whole architecture, if it is an item of a spec and not a file of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub facts: Option<Vec<Fact>>,
    /// The values chosen for a `for`.
    pub constants: IndexMap<String, i64>,
    /// The file that the lines are in.
    pub file: String,
    /// `false` if counting was cut short, so that there may be more.
    pub count_is_exact: bool,
    pub first: Vec<Violation>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Violation {
    #[serde(flatten)]
    pub failure: Failure,
    /// Those that it rests on, by line.
    pub facts: Vec<CitedFact>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub more_facts: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct CitedFact {
    pub line: Option<usize>,
    pub fact: Fact,
}

/// Where and how a formula fails.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Failure {
    /// The values at fault, by variable, outermost first.
    pub bindings: IndexMap<String, Literal>,
    /// The innermost part of the formula that is to blame, written as what should have held.
    pub formula: String,
    /// The value of each count, constant or operand in that part.
    pub values: IndexMap<String, serde_json::Value>,
}

#[derive(Clone, Debug, Serialize)]
pub struct DerivationStep {
    pub depth: usize,
    pub production: String,
    /// The nonterminal, with its nodes.
    pub rewrites: String,
    /// The nodes that the step makes.
    pub fresh: Vec<String>,
}

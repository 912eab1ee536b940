//! What a proof consists of. These types are the format of a certificate; `docs/certificates.md` describes it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::derivation;
use crate::logic::automaton::LinearInvariant;
use crate::logic::normal::Counting;
use crate::logic::step::Method;
use crate::spec::{Printer, Property, Spec};

/// For one claim.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Evidence {
    /// `ARCHITECTURE satisfies P` needs none: the property is evaluated.
    Evaluation,
    /// `ARCHITECTURE in STYLE`: for each view, the steps of a leftmost derivation.
    Derivations(Vec<Vec<Rewriting>>),
    /// `consistent`: facts that have the properties.
    Witness(Vec<String>),
    /// That some properties are not `consistent`, or that a rule applies nowhere that they hold.
    Impossible(Refutation),
    /// `RULE preserves P, Q`.
    Consecution(Vec<Refutation>),
    /// `STYLE satisfies P`, for one grammar.
    Induction(Induction),
    /// `STYLE satisfies P`, for several views.
    Views(Views),
    /// `RULE preserves STYLE`. A region comes after the one that was split to give it.
    Regions(Vec<RegionProof>),
    /// That a station has no hazard.
    Invariant(super::interlocking::Invariant),
    /// `SYSTEM satisfies P`.
    Inductive(Invariant),
    /// The same, where no rule leaves the style that the system starts from.
    Preserved(Preserved),
    /// That a system has no start: `false` holds initially.
    NoStart(Initially),
    /// That a system has finitely many configurations. The check goes through them.
    Exploration,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preserved {
    /// All its members have the property.
    pub view: String,
    pub proof: Induction,
    /// For each rule of the system, in order: that it preserves the style.
    pub rules: Vec<Vec<RegionProof>>,
}

/// Formulas that hold at every start, that every step keeps, and that entail the property.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Invariant {
    pub conjuncts: Vec<Conjunct>,
    /// For each rule of the system, in order.
    pub consecution: Vec<Vec<Entailed>>,
    /// It shows no conjunct, but the property.
    pub safety: Entailed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conjunct {
    /// As in a `property`.
    pub formula: String,
    /// Spares the kernel reading `formula`, unless the evidence comes from a file.
    #[serde(skip)]
    pub property: Option<Arc<Property>>,
    pub initiation: Initially,
}

/// That a formula holds at every start.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Initially {
    /// There is one start at most.
    Evaluation,
    /// It holds of a view of the style. With `assuming`, only of those members that have the assumed properties.
    Induction { view: String, assuming: bool, proof: Induction },
    /// It follows from what the system says of a start, and from these earlier conjuncts.
    Query { assumes: Vec<usize>, method: Method },
}

/// An unsatisfiable query. The numbers are those of conjuncts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entailed {
    pub assumes: Vec<usize>,
    pub shows: Vec<usize>,
    pub method: Method,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rewriting {
    pub production: String,
    /// The nodes that it makes. `_` is one that is in no fact.
    pub fresh: Vec<String>,
}

/// An unsatisfiable query. The names are of properties of the claim.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Refutation {
    pub assumes: Vec<String>,
    /// After the step.
    pub shows: Vec<String>,
    pub method: Method,
}

/// That all members of a grammar have a property.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Induction {
    NoMember,
    /// There are finitely many.
    Enumeration,
    /// All architectures have it.
    Valid(Method),
    Summaries {
        cases: Vec<Case>,
        exceptions: Vec<Exception>,
    },
}

/// That no member meets one case of the negated property.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// For each pass over the comparisons under inner quantifiers: of each lemma in turn, a proof or none.
    pub lemmas: Vec<Vec<Option<Closure>>>,
    pub automaton: Closure,
}

/// A set of summaries that is closed under the productions, and why it allows no violation.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Closure {
    pub counting: Counting,
    pub slack: u8,
    pub states: Vec<Origin>,
    pub safety: Safety,
}

/// A summary, by a subgraph that has it: a step, the earlier states that are its parts, and which of its outcomes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Origin(pub usize, pub Vec<usize>, pub usize);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Safety {
    NeverAccepts,
    Invariant(LinearInvariant),
    Parikh,
}

/// Values of the constants of the `for` that the invariants leave out.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Exception {
    pub values: Vec<i64>,
    pub proof: Induction,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Views {
    /// One of them has no member.
    NoMember,
    /// They have finitely many members in common.
    Enumeration,
    /// Lemmas entail `false`.
    Contradiction(ByLemmas),
    /// One for each conjunct of the property.
    Parts(Vec<Part>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Part {
    /// `covered` is empty, or shows of each other view that this one has all its nodes.
    OneView {
        view: String,
        proof: Induction,
        covered: Vec<Induction>,
    },
    Lemmas(ByLemmas),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ByLemmas {
    pub lemmas: Vec<Lemma>,
    pub method: Method,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lemma {
    pub view: String,
    /// As in a `property`.
    pub formula: String,
    /// Spares the kernel reading `formula`, unless the evidence comes from a file.
    #[serde(skip)]
    pub property: Option<Arc<Property>>,
    pub proof: Induction,
}

impl Evidence {
    /// Those of single views.
    pub fn lemmas(&self) -> Vec<&Lemma> {
        match self {
            Self::Views(Views::Contradiction(proof)) => proof.lemmas.iter().collect(),
            Self::Views(Views::Parts(parts)) => parts
                .iter()
                .flat_map(|it| if let Part::Lemmas(proof) = it { &proof.lemmas[..] } else { &[] })
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl Lemma {
    pub fn new(spec: &Spec, view: &str, property: Arc<Property>, proof: Induction) -> Self {
        let formula = Printer::new(spec, &property.variables).formula(&property.formula);
        Self { view: view.into(), formula, property: Some(property), proof }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RegionProof {
    /// The values of the constants of the `for`, as in `k >= 2, j = 1`.
    pub region: String,
    pub argument: Argument,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Argument {
    /// Into the least value of this constant, and the others.
    Split(String),
    /// The rule preserves each.
    Views(Vec<Cases>),
    /// It never applies in this view.
    Inapplicable(Cases),
    /// The style has finitely many members, and the rule takes none out of it.
    Enumeration,
    /// It has finitely many, and the rule matches none.
    NoMatch,
}

/// What becomes of every application of a rule in one view.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cases {
    pub view: String,
    /// The context that other views guarantee, by its place among the candidates.
    pub kinds: Vec<(usize, Induction)>,
    pub lemmas: Vec<derivation::Lemma>,
    /// Cases are numbered as the moves bring them up.
    pub moves: Vec<(usize, Move)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Move {
    /// By where the next term of the left side lies.
    Refined,
    SplitForGuard,
    /// By the guard's conditions on the match.
    RuledOut,
    GuardFails(Induction),
    /// The start symbol derives the result.
    Derived(derivation::Proof),
}

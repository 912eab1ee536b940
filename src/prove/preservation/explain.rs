//! Cases, lemmas and proofs in the user's terms.

use itertools::Itertools;

use super::prover::Prover;
use crate::kernel::derivation::{Derivation, EntailmentId, Proof};
use crate::logic::forms::case::Case;
use crate::logic::forms::count::{Count, Region};
use crate::logic::forms::form::{Edge, Term};
use crate::logic::forms::reading::Literal;
use crate::logic::forms::system::System;
use crate::spec::{ConstantId, Spec};
use crate::syntax::quoted;
use crate::text::counted;

/// The cases that are spelt out.
const SHOWN: usize = 5;

pub struct Explanation<'s> {
    spec: &'s Spec,
    system: &'s System<'s>,
    cases: usize,
    shown: Vec<String>,
    shows_segments: bool,
}

/// Writes the edges of one case or lemma, and names their nodes in the order met.
struct Writer<'s> {
    spec: &'s Spec,
    system: &'s System<'s>,
    nodes: Vec<Term>,
}

impl<'s> Explanation<'s> {
    pub fn new(spec: &'s Spec, system: &'s System<'s>) -> Self {
        Self { spec, system, cases: 0, shown: Vec::new(), shows_segments: false }
    }

    fn writer(&self) -> Writer<'s> {
        Writer { spec: self.spec, system: self.system, nodes: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.cases == 0
    }

    pub fn add(&mut self, case: &Case, proof: &Proof) {
        self.cases += 1;
        if self.cases > SHOWN {
            return;
        }
        let (mut writer, mut means) = (self.writer(), Vec::new());
        self.means_of_proof(proof, &mut means);
        let means = if means.is_empty() { "nothing".into() } else { means.into_iter().unique().join(", ") };
        let stays = writer.form(case.kept.iter().chain(&case.rest));
        let (goes, comes) = (writer.form(&case.taken), writer.form(&case.given));
        self.shown.push(format!("  Case {}:", self.cases));
        for (title, text) in [("stays", stays), ("goes", goes), ("comes", comes), ("by", means)] {
            self.shown.extend(hanging(&format!("    {title:6}"), &text));
        }
        self.shows_segments |= case.rest.iter().any(|edge| self.system.is_segment(edge));
    }

    fn means_of_proof(&self, proof: &Proof, means: &mut Vec<&'s str>) {
        match proof {
            Proof::Derivation(derivation) => {
                derivation.iter().for_each(|step| self.means_of_step(step, means))
            }
            Proof::Cases(_, proofs) => {
                means.push("further cases");
                proofs.iter().for_each(|proof| self.means_of_proof(proof, means));
            }
        }
    }

    fn means_of_step(&self, step: &Derivation, means: &mut Vec<&'s str>) {
        match step.law {
            EntailmentId::Production(symbol, at) => means.push(self.system.label(symbol, at)),
            EntailmentId::Lemma(_) => means.push("a lemma"),
            EntailmentId::Filled(_) => {}
        }
        step.below.iter().for_each(|(.., step)| self.means_of_step(step, means));
    }

    /// `excluded` counts the cases that were dropped by induction.
    pub fn lines(&self, prover: &Prover, excluded: usize) -> Vec<String> {
        let grammar = self.system.grammar;
        let heading = format!(
            "{}{}: the applications fall into {}, and in each `{}` derives the result.",
            grammar.name,
            region(self.spec, self.system.region),
            counted(self.cases, "case"),
            grammar.nonterminals[grammar.start].name
        );
        let mut lines = [hanging("", &heading), self.shown.clone()].concat();
        if self.cases > SHOWN {
            lines.push(format!("  ... and {} more.", self.cases - SHOWN));
        }
        if excluded > 0 {
            lines.push(format!("  In {} the guard fails, by induction.", counted(excluded, "further case")));
        }
        let mut shows_segments = self.shows_segments;
        for id in prover.checker.accepted() {
            let (law, mut writer) = (&prover.lemmas[id].law, self.writer());
            let text =
                format!("{} derives whatever {} does.", writer.edge(&law.head), writer.form(&law.body));
            lines.extend(hanging("  Lemma, by induction: ", &text));
            shows_segments |= law.body.iter().any(|edge| self.system.is_segment(edge));
        }
        lines.extend(shows_segments.then(|| format!("  {SEGMENTS}")));
        lines
    }

    pub fn stuck_on(&self, case: &Case) -> String {
        let mut writer = self.writer();
        let has_segments = case.rest.iter().any(|edge| self.system.is_segment(edge));
        format!(
            "No proof was found that the result is in `{}`{} when {} becomes {} beside {}.{}",
            self.system.grammar.name,
            region(self.spec, self.system.region),
            writer.form(&case.taken),
            writer.form(&case.given),
            writer.form(case.kept.iter().chain(&case.rest)),
            if has_segments { format!(" {SEGMENTS}") } else { String::new() }
        )
    }
}

/// ` for k >= 2`, or nothing if the claim has no `for`.
pub fn region(spec: &Spec, region: &Region) -> String {
    if region.ranged.is_empty() { String::new() } else { format!(" for {}", region.describe(spec)) }
}

const SEGMENTS: &str =
    "`X..Y` is what `X` derives around one `Y` within it; `_` is a node that it does not touch.";

fn hanging(title: &str, text: &str) -> Vec<String> {
    crate::text::wrapped(text, title, &" ".repeat(title.len()))
}

impl Writer<'_> {
    fn form<'e>(&mut self, edges: impl IntoIterator<Item = &'e Edge>) -> String {
        let text = edges.into_iter().map(|edge| self.edge(edge)).join(", ");
        if text.is_empty() { "empty".into() } else { text }
    }

    fn edge(&mut self, edge: &Edge) -> String {
        let system = self.system;
        let arguments = edge.arguments.iter().map(|&term| self.term(term)).collect_vec();
        let port = |port: usize| match system.ports(edge.symbol).binary_search(&port) {
            Ok(at) => arguments[at].as_str(),
            Err(_) => "_",
        };
        let call = |symbol, ports: Vec<usize>| {
            let name = system.nonterminal(symbol).map_or("", |nonterminal| &nonterminal.name);
            if ports.is_empty() {
                name.into()
            } else {
                format!("{name}({})", ports.into_iter().map(port).join(", "))
            }
        };
        let end =
            |end: &Edge| call(end.symbol, end.arguments.iter().filter_map(|term| term.node()).collect());
        let text = match (system.relation(edge.symbol), system.segments.descent(edge.symbol)) {
            (Some(relation), _) => {
                format!("{}({})", self.spec.relations[relation].name, arguments.join(", "))
            }
            (_, Some(descent)) => format!("{}..{}", end(&descent.top), end(&descent.hole)),
            _ => call(edge.symbol, (0..system.nonterminal(edge.symbol).map_or(0, |it| it.arity())).collect()),
        };
        if edge.count == Count::ONE { text } else { format!("{} * {text}", self.count(edge.count)) }
    }

    fn term(&mut self, term: Term) -> String {
        let Term::Literal(literal) = term else {
            let at = self.nodes.iter().position(|&seen| seen == term).unwrap_or(self.nodes.len());
            self.nodes.extend((at == self.nodes.len()).then_some(term));
            let letter = char::from(b'a' + (at % 26) as u8);
            return if at < 26 { letter.into() } else { format!("{letter}{}", at / 26) };
        };
        match &self.system.literals[literal as usize] {
            Literal::Int(value) => value.to_string(),
            Literal::Text(text) => quoted(text),
            Literal::Open(constant) => self.spec.constant_names[*constant].clone(),
            Literal::Any => "_".into(),
        }
    }

    fn count(&self, count: Count) -> String {
        let region = self.system.region;
        let (mut constant_term, mut parts) = (i128::from(count.least()), Vec::new());
        for (product, slope) in self.system.products.terms(count) {
            let name = |constant: ConstantId| self.spec.constant_names[constant].clone();
            let factors = match *product {
                [constant] => {
                    constant_term -= i128::from(slope) * i128::from(region.base[constant]);
                    name(constant)
                }
                _ => product.iter().map(|&it| format!("({} - {})", name(it), region.base[it])).join(" * "),
            };
            parts.push(if slope == 1 { factors } else { format!("{slope} * {factors}") });
        }
        match (parts.join(" + "), constant_term) {
            (sum, _) if sum.is_empty() => constant_term.to_string(),
            (sum, 0) if !sum.contains(' ') => sum,
            (sum, 0) => format!("({sum})"),
            (sum, ..0) => format!("({sum} - {})", -constant_term),
            (sum, _) => format!("({sum} + {constant_term})"),
        }
    }
}

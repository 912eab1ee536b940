//! One grammar in one region of the constants, with its segments, as a system of inductive definitions.
//!
//! Each symbol derives exactly what the bodies of its definitions derive. A port that can occur in no fact is left
//! out everywhere, which changes no graph and lets a segment serve whatever node it merely passes down.

use std::cell::OnceCell;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::Halt;
use super::count::{Count, Products, Region};
use super::form::{Edge, Entailment, Symbol, Term, Terms};
use super::reading::{Literal, Reader, Sides};
use super::segment::Segments;
use crate::budget::Work;
use crate::spec::{Grammar, Nonterminal, RelationId, Rule};
use crate::task::Task;

/// In a [`Supply`], a node that is no port.
const INNER: Term = Term::Variable(0);

/// The facts that a symbol may derive, over `Node(port)`, [`INNER`] and literals.
type Supply = IndexSet<(Symbol, Terms), FxBuildHasher>;

/// The symbols are the terminals, then the nonterminals, then the segments.
pub struct System<'a> {
    pub grammar: &'a Grammar,
    pub region: &'a Region,
    pub products: Products,
    pub literals: IndexSet<Literal>,
    pub segments: Segments,
    symbols: IndexVec<Symbol, Meaning<'a>>,
}

#[derive(Clone, Default)]
struct Meaning<'a> {
    definitions: Vec<Entailment>,
    /// For a nonterminal, the production behind each definition.
    labels: Vec<&'a str>,
    cuts: OnceCell<Vec<Entailment>>,
    /// The ports that are kept.
    ports: Vec<usize>,
    supply: Supply,
    /// The fewest facts that it derives anywhere in the region, if it derives anything.
    size: Option<u64>,
}

impl<'a> System<'a> {
    /// The system of a grammar, and the rule in its terms.
    pub fn new(
        task: &Task,
        grammar: &'a Grammar,
        rule: &Rule,
        region: &'a Region,
        work: &mut Work,
    ) -> Result<(Self, Sides), Halt> {
        let mut reader = Reader::new(grammar, region);
        let (productions, labels): (Vec<_>, Vec<_>) = reader.productions()?.into_iter().unzip();
        let sides = reader.sides(task, rule)?;

        let first_segment = reader.nonterminal(grammar.nonterminals.next_idx());
        let is_call = |edge: &Edge| edge.symbol.index() >= grammar.terminals.len();
        let (segments, steps) = Segments::of(&productions, is_call, first_segment, work)?;
        let symbols = index_vec![Meaning::default(); first_segment.index() + segments.len()];
        let Reader { products, literals, .. } = reader;
        let mut system = Self { grammar, region, products, literals, segments, symbols };
        for (law, label) in productions.iter().zip(labels) {
            system.symbols[law.head.symbol].labels.push(label);
        }
        let definitions = [productions, steps].concat();
        system.find_sizes_and_supplies(&definitions, work)?;
        system.keep_ports_in_use();
        for law in &definitions {
            let law = system.trimmed(law);
            system.symbols[law.head.symbol].definitions.push(law);
        }
        Ok((system, sides))
    }

    fn find_sizes_and_supplies(&mut self, definitions: &[Entailment], work: &mut Work) -> Result<(), Halt> {
        (0..self.grammar.terminals.len()).for_each(|terminal| self.symbols[terminal].size = Some(1));
        loop {
            let mut has_changed = false;
            for Entailment { head, body } in definitions {
                let port_or_inner = |term: Term| match term {
                    Term::Node(_) if !head.arguments.contains(&term) => INNER,
                    _ => term,
                };
                let facts = body.iter().flat_map(|edge| self.supply(edge));
                let facts =
                    facts.map(|(symbol, terms)| (symbol, terms.into_iter().map(port_or_inner).collect()));
                let facts = facts.collect_vec();
                work.spend(1 + facts.len())?;
                let size = body.iter().all(|edge| self.is_productive(edge.symbol)).then(|| self.size(body));
                let meaning = &mut self.symbols[head.symbol];
                let before = (meaning.supply.len(), meaning.size);
                meaning.supply.extend(facts);
                meaning.size = meaning.size.into_iter().chain(size).min();
                has_changed |= before != (meaning.supply.len(), meaning.size);
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    fn keep_ports_in_use(&mut self) {
        for Meaning { ports, supply, .. } in &mut self.symbols {
            *ports = supply
                .iter()
                .flat_map(|(_, terms)| terms)
                .filter_map(|term| term.node())
                .sorted()
                .dedup()
                .collect();
            let renumber = |term: Term| match term.node() {
                Some(old) => Term::Node(ports.partition_point(|&port| port < old) as u32),
                None => term,
            };
            *supply = supply
                .drain(..)
                .map(|(symbol, terms)| (symbol, terms.into_iter().map(renumber).collect()))
                .collect();
        }
    }

    /// Leaves out the ports that are not kept.
    fn trimmed(&self, law: &Entailment) -> Entailment {
        let trim = |edge: &Edge| match self.is_fact(edge) {
            true => edge.clone(),
            false => Edge {
                arguments: self.ports(edge.symbol).iter().map(|&port| edge.arguments[port]).collect(),
                ..*edge
            },
        };
        Entailment { head: trim(&law.head), body: law.body.iter().map(trim).collect() }
    }

    pub fn start(&self) -> Edge {
        Edge::one((self.grammar.terminals.len() + self.grammar.start.index()).into(), [])
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + use<> {
        (0..self.symbols.len()).map(Symbol::from)
    }

    pub fn has(&self, symbol: Symbol) -> bool {
        symbol.index() < self.symbols.len()
    }

    pub fn relation(&self, symbol: Symbol) -> Option<RelationId> {
        self.grammar.terminals.get(symbol.index()).copied()
    }

    pub fn nonterminal(&self, symbol: Symbol) -> Option<&'a Nonterminal> {
        self.grammar.nonterminals.get(symbol.index().checked_sub(self.grammar.terminals.len())?)
    }

    pub fn is_fact(&self, edge: &Edge) -> bool {
        self.relation(edge.symbol).is_some()
    }

    pub fn is_call(&self, edge: &Edge) -> bool {
        self.nonterminal(edge.symbol).is_some()
    }

    pub fn is_segment(&self, edge: &Edge) -> bool {
        self.segments.descent(edge.symbol).is_some()
    }

    pub fn is_productive(&self, symbol: Symbol) -> bool {
        self.symbols[symbol].size.is_some()
    }

    /// The positions, among all that a nonterminal or segment has, of the ports that are kept.
    pub fn ports(&self, symbol: Symbol) -> &[usize] {
        &self.symbols[symbol].ports
    }

    pub fn definitions(&self, symbol: Symbol) -> &[Entailment] {
        &self.symbols[symbol].definitions
    }

    pub fn label(&self, nonterminal: Symbol, definition: usize) -> &'a str {
        self.symbols[nonterminal].labels[definition]
    }

    /// See [`Segments::filled`].
    pub fn filled(&self, segment: Symbol) -> Option<Entailment> {
        Some(self.trimmed(&self.segments.filled(segment)?))
    }

    /// See [`Segments::cuts`].
    pub fn cuts(&self, symbol: Symbol, work: &mut Work) -> Result<&[Entailment], Halt> {
        let cuts = &self.symbols[symbol].cuts;
        match cuts.get() {
            Some(cuts) => Ok(cuts),
            None => {
                let found = self.segments.cuts(symbol, work)?;
                Ok(cuts.get_or_init(|| found.iter().map(|law| self.trimmed(law)).collect()))
            }
        }
    }

    /// The fewest facts that the edges derive anywhere in the region, or `u64::MAX` if that is less.
    pub fn size<'e>(&self, edges: impl IntoIterator<Item = &'e Edge>) -> u64 {
        edges.into_iter().map(|edge| self.size_of(edge.symbol, edge.count)).fold(0, u64::saturating_add)
    }

    pub fn size_of(&self, symbol: Symbol, copies: Count) -> u64 {
        self.symbols[symbol].size.unwrap_or(u64::MAX).saturating_mul(copies.least())
    }

    /// Every fact that the edge may derive, with [`INNER`] for the nodes that it makes.
    pub fn supply(&self, edge: &Edge) -> impl Iterator<Item = (Symbol, Terms)> {
        let place = |term: &Term| term.node().map_or(*term, |port| edge.arguments[port]);
        let derived = self.symbols[edge.symbol].supply.iter();
        let itself = self.is_fact(edge).then(|| (edge.symbol, edge.arguments.clone()));
        derived.map(move |(symbol, terms)| (*symbol, terms.iter().map(place).collect())).chain(itself)
    }

    /// `false` only if no fact that `edge` derives matches `wanted`.
    pub fn may_supply(&self, edge: &Edge, wanted: &Edge) -> bool {
        let agrees = |found: Term, wanted: &Term| matches!(wanted, Term::Variable(_)) || found == *wanted;
        if self.is_fact(edge) {
            let mut pairs = edge.arguments.iter().zip(&wanted.arguments);
            return edge.symbol == wanted.symbol && pairs.all(|(&found, wanted)| agrees(found, wanted));
        }
        let place = |term: &Term| term.node().map_or(*term, |port| edge.arguments[port]);
        self.symbols[edge.symbol].supply.iter().any(|(symbol, terms)| {
            *symbol == wanted.symbol
                && terms.iter().zip(&wanted.arguments).all(|(found, wanted)| agrees(place(found), wanted))
        })
    }
}

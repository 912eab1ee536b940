//! A grammar at given constants, as numbered labels and counted edges.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::graph::canonical::{Edge, Nodes};
use crate::graph::{Datum, Graph, Literal, Value};
use crate::spec::{Constants, GrammarId, ProductionId, RelationId, Spec};

/// Nonterminals come first, numbered as in the grammar, then terminals.
pub type Label = u32;

/// The size of what cannot be derived, or is too large to count.
pub const NEVER: usize = usize::MAX;

/// A relation with its `int` and `text` columns filled in. `None` is a column of nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Terminal {
    pub relation: RelationId,
    pub columns: Vec<Option<Literal>>,
}

/// Only the productions that some whole derivation uses.
#[derive(Clone, Debug)]
pub struct Plain {
    pub start: Label,
    pub terminals: IndexSet<Terminal>,
    /// By label.
    pub arities: Vec<usize>,
    /// By label, the fewest facts that it derives.
    pub least: Vec<usize>,
    pub rules: Vec<Rule>,
    /// By nonterminal, its places in `rules`.
    pub rules_of: Vec<Vec<usize>>,
}

/// A production. Its nodes are its variables: first the head's parameters, then the fresh ones.
#[derive(Clone, Debug)]
pub struct Rule {
    pub id: ProductionId,
    pub head: Label,
    pub arity: usize,
    pub variables: usize,
    pub facts: Vec<Term>,
    pub calls: Vec<Term>,
}

/// At least one copy of an edge.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term {
    pub edge: Edge,
    pub copies: usize,
}

/// Equal edges as one term, sorted.
pub fn merged(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let merge = |a: Term, b: Term| match a.edge == b.edge {
        true => Ok(Term { copies: a.copies + b.copies, ..a }),
        false => Err((a, b)),
    };
    terms.into_iter().sorted_unstable().coalesce(merge).collect()
}

impl Term {
    pub fn one(edge: Edge) -> Self {
        Self { edge, copies: 1 }
    }

    pub fn renamed(&self, name: impl FnMut(u32) -> u32) -> Self {
        Self { edge: self.edge.renamed(name), copies: self.copies }
    }
}

impl Rule {
    pub fn left(&self) -> Edge {
        Edge { label: self.head, nodes: (0..self.arity as u32).collect() }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> + Clone {
        self.facts.iter().chain(&self.calls)
    }
}

/// The total of a quantity that is known by label.
pub fn total<'a>(terms: impl IntoIterator<Item = &'a Term>, each: &[usize]) -> usize {
    let sizes = terms.into_iter().map(|term| each[term.edge.label as usize].saturating_mul(term.copies));
    sizes.fold(0, usize::saturating_add)
}

impl Plain {
    /// For constants that the spec admits.
    pub fn new(spec: &Spec, grammar: GrammarId, constants: &Constants) -> Self {
        let grammar = &spec.grammars[grammar];
        let nonterminals = grammar.nonterminals.len();
        let mut arities = grammar.nonterminals.iter().map(|nonterminal| nonterminal.arity()).collect_vec();
        let (mut terminals, mut rules) = (IndexSet::new(), Vec::new());
        for (id, production) in grammar.productions.iter_enumerated() {
            let facts = production.facts.iter().map(|fact| {
                let arguments = &fact.term.arguments;
                let nodes: Nodes =
                    arguments.iter().filter_map(|argument| Some(argument.variable()?.raw())).collect();
                let columns = arguments.iter().map(|argument| Datum::of(argument, constants).and_then(data));
                let (at, is_new) = terminals
                    .insert_full(Terminal { relation: fact.term.relation, columns: columns.collect() });
                arities.extend(is_new.then_some(nodes.len()));
                Term {
                    edge: Edge { label: (nonterminals + at) as Label, nodes },
                    copies: fact.copies(constants),
                }
            });
            let facts = facts.filter(|term| term.copies > 0).collect();
            let calls = production.calls.iter().map(|call| {
                let nodes = call.term.arguments.iter().map(|variable| variable.raw()).collect();
                Term {
                    edge: Edge { label: call.term.nonterminal.raw(), nodes },
                    copies: call.copies(constants),
                }
            });
            rules.push(Rule {
                id,
                head: production.head.raw(),
                arity: arities[production.head.index()],
                variables: production.variables.len(),
                facts,
                calls: calls.filter(|term| term.copies > 0).collect(),
            });
        }
        Self::of_rules(grammar.start.raw(), terminals, arities, rules)
    }

    pub fn of_rules(
        start: Label,
        terminals: IndexSet<Terminal>,
        arities: Vec<usize>,
        rules: Vec<Rule>,
    ) -> Self {
        let rules_of = vec![Vec::new(); arities.len() - terminals.len()];
        let mut plain = Self { start, terminals, arities, least: Vec::new(), rules, rules_of };
        plain.keep_useful_rules();
        plain
    }

    /// The same derivations, without the facts of other relations than these.
    pub fn restricted(&self, relations: &[RelationId]) -> Self {
        let mut restricted = self.clone();
        for rule in &mut restricted.rules {
            rule.facts.retain(|fact| relations.contains(&self.terminal(fact.edge.label).relation));
        }
        restricted.least = restricted.least_given(|_| false);
        restricted
    }

    /// By label, the fewest edges that it derives, if the `given` nonterminals may be left as edges.
    pub fn least_given(&self, given: impl Fn(Label) -> bool) -> Vec<usize> {
        let labels = 0..self.arities.len() as Label;
        let mut least =
            labels.map(|label| if self.is_terminal(label) || given(label) { 1 } else { NEVER }).collect_vec();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in &self.rules {
                if rule.calls.iter().all(|call| least[call.edge.label as usize] < NEVER) {
                    let size = total(rule.terms(), &least).min(NEVER - 1);
                    changed |= size < least[rule.head as usize];
                    least[rule.head as usize] = size.min(least[rule.head as usize]);
                }
            }
        }
        least
    }

    fn keep_useful_rules(&mut self) {
        self.least = self.least_given(|_| false);
        self.rules.retain(|rule| rule.calls.iter().all(|call| self.least[call.edge.label as usize] < NEVER));
        let around = self.least_around();
        self.rules.retain(|rule| around[rule.head as usize] < NEVER);
        for (at, rule) in self.rules.iter().enumerate() {
            self.rules_of[rule.head as usize].push(at);
        }
    }

    /// By nonterminal, the fewest facts that a member has besides those derived from one call of it.
    pub fn least_around(&self) -> Vec<usize> {
        let mut around = vec![NEVER; self.nonterminals()];
        around[self.start as usize] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in &self.rules {
                let (outer, size) = (around[rule.head as usize], total(rule.terms(), &self.least));
                for callee in rule.calls.iter().map(|call| call.edge.label as usize).filter(|_| outer < NEVER)
                {
                    let here = outer.saturating_add(size - self.least[callee]).min(NEVER - 1);
                    changed |= here < around[callee];
                    around[callee] = around[callee].min(here);
                }
            }
        }
        around
    }

    pub fn nonterminals(&self) -> usize {
        self.rules_of.len()
    }

    pub fn is_terminal(&self, label: Label) -> bool {
        label as usize >= self.nonterminals()
    }

    pub fn terminal(&self, label: Label) -> &Terminal {
        &self.terminals[label as usize - self.nonterminals()]
    }

    /// A fact as an edge over the numbers of its nodes. `None` if no production has its relation and data.
    pub fn edge(&self, graph: &Graph, relation: RelationId, row: &[Value]) -> Option<Edge> {
        let fits = |(column, &value): (&Option<Literal>, &Value)| {
            column.as_ref().is_none_or(|literal| *literal == graph.literal(value))
        };
        let (at, terminal) = (self.terminals.iter()).find_position(|terminal| {
            terminal.relation == relation && terminal.columns.iter().zip(row).all(fits)
        })?;
        let nodes = terminal.columns.iter().zip(row).filter(|(column, _)| column.is_none());
        Some(Edge {
            label: (self.nonterminals() + at) as Label,
            nodes: nodes.map(|(_, node)| node.raw()).collect(),
        })
    }
}

fn data(datum: Datum) -> Option<Literal> {
    match datum {
        Datum::Node(_) => None,
        Datum::Int(number) => Some(Literal::Int(number)),
        Datum::Text(text) => Some(Literal::Text(text.into())),
    }
}

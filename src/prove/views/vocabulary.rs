//! The symbols of a query without quantifiers, and the axioms that hold of them in every architecture.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::lemmas::node_columns;
use crate::smt::{self, any};
use crate::spec::{RelationId, Sort, Spec, StyleId};

/// The most nodes that a `forall` is asked of.
const MAX_NODES: usize = 16;
/// The most subformulas in one query.
pub const MAX_SIZE: usize = 50_000;
/// The most counts that are added up against the count that they are part of.
const MAX_SUMMANDS: usize = 8;

/// The facts of a relation that have these values, where `None` is any.
type Pattern = (RelationId, Vec<Option<String>>);

pub struct Vocabulary<'a> {
    spec: &'a Spec,
    terminals: Vec<RelationId>,
    /// Each function's name, and the sorts of its arguments and result.
    functions: IndexMap<String, (Vec<Sort>, Sort)>,
    /// What each witness, or count of nodes, stands for.
    symbols: IndexSet<String>,
    pub texts: IndexSet<String>,
    /// The witnesses that are nodes, and how many of them are from earlier rounds.
    pub nodes: IndexSet<String>,
    pub known: usize,
    pub patterns: IndexSet<Pattern>,
    pub axioms: IndexSet<String>,
    pub size: usize,
}

impl<'a> Vocabulary<'a> {
    pub fn new(spec: &'a Spec, style: StyleId) -> Self {
        let (functions, symbols, texts, nodes, patterns, axioms) = Default::default();
        Self {
            spec,
            terminals: spec.terminals(style),
            functions,
            symbols,
            texts,
            nodes,
            known: 0,
            patterns,
            axioms,
            size: 0,
        }
    }

    pub fn start_round(&mut self) {
        (self.known, self.size) = (self.nodes.len().min(MAX_NODES), 0);
        self.patterns.clear();
        self.axioms.clear();
    }

    pub fn apply(&mut self, function: String, arguments: &[(&String, Sort)], result: Sort) -> String {
        let term = match arguments {
            [] => function.clone(),
            _ => format!("({function} {})", arguments.iter().map(|(term, _)| term).join(" ")),
        };
        self.functions.insert(function, (arguments.iter().map(|&(_, sort)| sort).collect(), result));
        term
    }

    /// The same in every round for the same meaning.
    pub fn symbol(&mut self, meaning: String, sort: Sort) -> String {
        let number = self.symbols.insert_full(meaning).0;
        let symbol = self.apply(format!("w{number}"), &[], sort);
        self.nodes.extend((sort == Sort::Node).then(|| symbol.clone()));
        symbol
    }

    pub fn count(&mut self, pattern: Pattern) -> String {
        let shape: String = pattern.1.iter().map(|value| if value.is_some() { 'x' } else { '_' }).collect();
        let columns = pattern.1.iter().zip(&self.spec.relations[pattern.0].columns);
        let arguments =
            columns.filter_map(|(value, column)| Some((value.as_ref()?, column.sort))).collect_vec();
        let term = self.apply(format!("count{}{shape}", pattern.0.index()), &arguments, Sort::Int);
        self.patterns.insert(pattern);
        term
    }

    /// The declarations, and what ties the counts of one relation together.
    ///
    /// Of the patterns that are all `_`, only those among the first `totals` get witnesses.
    pub fn preamble(&mut self, totals: usize) -> String {
        let (spec, terminals) = (self.spec, self.terminals.clone());
        let at = |(relation, position): (RelationId, usize), node: &str| {
            (
                relation,
                (0..spec.relations[relation].columns.len())
                    .map(|at| (at == position).then(|| node.into()))
                    .collect(),
            )
        };
        let mentioned = self.patterns.len();
        let occurs = any(
            node_columns(spec, &terminals).map(|column| format!("(> {} 0)", self.count(at(column, "x"))))
        );
        self.patterns.truncate(mentioned);
        for (node, column) in itertools::iproduct!(
            self.nodes.iter().take(self.known).cloned().collect_vec(),
            node_columns(spec, &terminals).collect_vec()
        ) {
            self.count(at(column, &node));
        }
        // A count of facts that is not zero has a witness, if it is about nodes of earlier rounds.
        for (number, (relation, values)) in self.patterns.clone().into_iter().enumerate() {
            let is_old = |value: &String| self.nodes.get_index_of(value).is_none_or(|at| at < self.known);
            let is_wanted = number < totals || values.iter().any(Option::is_some);
            if is_wanted && values.contains(&None) && values.iter().flatten().all(is_old) {
                let meaning = format!("{relation:?} {values:?}");
                let filled = values.iter().zip(&spec.relations[relation].columns).enumerate().map(
                    |(at, (value, column))| {
                        Some(
                            value
                                .clone()
                                .unwrap_or_else(|| self.symbol(format!("{at} {meaning}"), column.sort)),
                        )
                    },
                );
                let filled = (relation, filled.collect());
                let axiom =
                    format!("(=> (> {} 0) (> {} 0))", self.count((relation, values)), self.count(filled));
                self.axioms.insert(axiom);
            }
        }
        // Patterns that differ in one column count different facts of the pattern that has `_` there.
        let (mut parts, mut next) = (BTreeMap::<_, Vec<_>>::new(), 0);
        while let Some((relation, values)) =
            self.patterns.get_index(next).cloned().filter(|_| self.size <= MAX_SIZE)
        {
            let count = self.count((relation, values.clone()));
            self.axioms.insert(format!("(>= {count} 0)"));
            for column in 0..values.len() {
                let mut wider = values.clone();
                let Some(value) = wider[column].take() else { continue };
                let whole = self.count((relation, wider));
                self.axioms.insert(format!("(<= {count} {whole})"));
                parts.entry((whole, column)).or_default().push((value, count.clone()));
            }
            (next, self.size) = (next + 1, self.size + values.len());
        }
        for ((whole, _), parts) in parts.into_iter().filter(|(_, parts)| parts.len() > 1) {
            let summands = parts.iter().take(MAX_SUMMANDS).enumerate().map(|(at, (value, count))| {
                format!(
                    "(ite {} 0 {count})",
                    any(parts[..at].iter().map(|(earlier, _)| format!("(= {value} {earlier})")))
                )
            });
            self.axioms.insert(format!("(<= {} {whole})", smt::sum(summands)));
        }
        let sort = |sort: &Sort| if *sort == Sort::Node { "Node" } else { "Int" };
        let declarations = self.functions.iter().map(|(name, (arguments, result))| {
            format!("(declare-fun {name} ({}) {})\n", arguments.iter().map(sort).join(" "), sort(result))
        });
        let declarations: String = declarations.collect();
        let axioms = self.axioms.iter().map(|axiom| format!("(assert {axiom})\n")).join("");
        format!("(declare-sort Node 0)\n{declarations}(define-fun occurs ((x Node)) Bool {occurs})\n{axioms}")
    }
}

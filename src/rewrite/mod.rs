//! Matches a rule against an architecture, and applies it.
//!
//! Each term on the left takes its own fact occurrence, and two variables may match one node.
//! A variable whose terms on the left all have multiplicity zero is *loose*: it matches anything.
//! A guard is evaluated on what remains when the taken facts are gone.

mod matching;
mod request;
#[cfg(test)]
mod tests;
pub mod trial;

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::datalog::{Database, Halt};
use crate::graph::{Datum, Graph, Literal, Value};
use crate::spec::{Atom, Constants, RelationId, Repeated, Rule, Spec, VariableId};
use crate::verdict::Rewrite;
pub use matching::MAX_MATCHES;
pub use request::{Request, find_rule};

/// A rule at given constants.
#[derive(Clone, Copy)]
pub struct Rewriter<'a> {
    pub spec: &'a Spec,
    pub rule: &'a Rule,
    pub constants: &'a Constants,
}

/// The value of each of the rule's variables.
///
/// `None` for a node that the step is yet to make, and for a variable that no fact depends on.
pub type Match = IndexVec<VariableId, Option<Value>>;

/// The result of one step.
pub struct Rewritten {
    /// Every value of the old graph is the same value here. Fresh nodes are named after their variables.
    pub graph: Graph,
    /// The match, with the fresh nodes filled in.
    pub values: Match,
}

impl<'a> Rewriter<'a> {
    /// The facts on both sides.
    pub fn size(&self) -> usize {
        self.rule.terms().map(|term| term.copies(self.constants)).sum()
    }

    /// `found` must be a match in `before`.
    pub fn apply(&self, before: &Graph, found: &Match) -> Rewritten {
        let mut graph = self.remainder(before, found);
        let mut values = found.clone();
        for variable in self.variables_of(&self.rule.given) {
            if values[variable].is_none() {
                values[variable] = Some(fresh_node(&mut graph, &self.rule.variables[variable].name));
            }
        }
        for (atom, copies) in self.present(&self.rule.given) {
            let row = self.row(atom, &values, &mut graph);
            (0..copies).for_each(|_| graph.add(atom.relation, &row));
        }
        Rewritten { graph, values }
    }

    /// Whether the guard, if there is one, lets the rule apply. The left side must be at `found` in `before`.
    pub fn guard_holds(&self, before: &Graph, found: &Match, budget: Budget) -> Result<bool, Halt> {
        let Some(guard) = &self.rule.guard else { return Ok(true) };
        budget.check()?;
        let mut rest = self.remainder(before, found);
        let given = found.iter().map(|value| value.unwrap_or_else(|| rest.values.fresh())).collect_vec();
        let database = Database::new(self.spec, self.constants, &rest);
        database.holds(&guard.variables, &guard.formula, &given, budget)
    }

    /// The architecture without the taken facts.
    fn remainder(&self, before: &Graph, found: &Match) -> Graph {
        let mut graph = Graph::new(self.spec);
        graph.values = before.values.clone();
        let mut taken: FxHashMap<RelationId, FxHashMap<Vec<Value>, usize>> = FxHashMap::default();
        for (atom, copies) in self.present(&self.rule.taken) {
            let row = self.row(atom, found, &mut graph);
            *taken.entry(atom.relation).or_default().entry(row).or_default() += copies;
        }
        for (relation, row) in before.facts() {
            match taken.get_mut(&relation).and_then(|rows| rows.get_mut(row)) {
                Some(left @ 1..) => *left -= 1,
                _ => graph.add(relation, row),
            }
        }
        assert!(taken.values().flat_map(|rows| rows.values()).all(|&left| left == 0), "not a match");
        graph
    }

    /// The step, for the user. The nodes of `before` must have names.
    pub fn describe(&self, before: &Graph, after: &Rewritten) -> Rewrite {
        Rewrite {
            facts: before.sorted_facts(self.spec),
            after: after.graph.sorted_facts(self.spec),
            bindings: self.bindings(&after.graph, &after.values),
            ..Rewrite::default()
        }
    }

    /// What the user calls each variable but the wildcards.
    pub fn variable_names(&self) -> IndexMap<String, VariableId> {
        let mut names = IndexMap::new();
        for (id, variable) in self.rule.variables.iter_enumerated().filter(|(_, it)| it.name != "_") {
            // The variables of two uses of a pattern share a name.
            let mut name = variable.name.clone();
            while names.contains_key(&name) {
                name.push('\'');
            }
            names.insert(name, id);
        }
        names
    }

    /// The values of the variables on the left.
    pub fn bindings(&self, graph: &Graph, values: &Match) -> IndexMap<String, Literal> {
        self.named_values(graph, values, 0..self.rule.matched)
    }

    /// The names of the fresh nodes.
    pub fn made(&self, after: &Rewritten) -> IndexMap<String, Literal> {
        self.named_values(&after.graph, &after.values, self.rule.matched..after.values.len())
    }

    fn named_values(
        &self,
        graph: &Graph,
        values: &Match,
        variables: std::ops::Range<usize>,
    ) -> IndexMap<String, Literal> {
        let names = self.variable_names().into_iter().filter(|(_, id)| variables.contains(&id.index()));
        names.filter_map(|(name, id)| Some((name, graph.literal(values[id]?)))).collect()
    }

    /// The terms that stand for at least one fact, and for how many.
    pub fn present(&self, terms: &'a [Repeated<Atom>]) -> impl Iterator<Item = (&'a Atom, usize)> + use<'a> {
        let constants = self.constants;
        terms.iter().map(|term| (&term.term, term.copies(constants))).filter(|&(_, copies)| copies > 0)
    }

    /// The variables of the terms that are [`present`](Self::present), in order.
    pub fn variables_of(&self, terms: &'a [Repeated<Atom>]) -> Vec<VariableId> {
        let arguments = self.present(terms).flat_map(|(atom, _)| &atom.arguments);
        arguments.filter_map(|argument| argument.variable()).sorted().dedup().collect()
    }

    /// The atom under a match that has all its variables. Its literals become values of the graph.
    pub fn row(&self, atom: &Atom, values: &Match, graph: &mut Graph) -> Vec<Value> {
        let value = |argument| match Datum::of(argument, self.constants) {
            Some(datum) => graph.values.intern(datum),
            None => argument.variable().and_then(|variable| values[variable]).expect("the variable is bound"),
        };
        atom.arguments.iter().map(value).collect()
    }
}

/// A node called `wish`, or else by its stem and the first number that is free.
pub fn fresh_node(graph: &mut Graph, wish: &str) -> Value {
    let wish = if wish == "_" { "n" } else { wish };
    let stem = wish.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'');
    match graph.values.find(Datum::Node(wish)) {
        None => graph.values.intern(Datum::Node(wish)),
        Some(_) => graph.values.numbered(stem),
    }
}

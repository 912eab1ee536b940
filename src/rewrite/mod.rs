//! Matches a rule against an architecture, and applies it.
//!
//! Each term on the left takes its own fact occurrence, and two variables may match one node.
//! A variable whose terms on the left all have multiplicity zero is *loose*: it matches anything.
//! A guard is evaluated on what remains when the facts of the ordinary taken terms are gone. The formula of a bulk term
//! is evaluated before anything is taken.

mod change;
mod matching;
mod request;
mod start;
#[cfg(test)]
mod tests;
pub mod trial;

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;

use crate::budget::Budget;
use crate::datalog::{Database, Halt};
use crate::graph::{Datum, Graph, Literal, Value};
use crate::spec::{Atom, Constants, Repeated, Rule, Spec, VariableId};
use crate::verdict::{Rewrite, RunStep};
pub use change::Failed;
pub use matching::MAX_MATCHES;
pub use request::{Request, find_rule};
pub use start::is_start;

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

    /// Whether the guard, if there is one, lets the rule apply. The left side must be at `found` in `before`.
    pub fn guard_holds(&self, before: &Graph, found: &Match, budget: Budget) -> Result<bool, Halt> {
        let Some(guard) = &self.rule.guard else { return Ok(true) };
        budget.check()?;
        let mut rest = self.remainder(before, found);
        let given = found.iter().map(|value| value.unwrap_or_else(|| rest.values.fresh())).collect_vec();
        let database = Database::new(self.spec, self.constants, &rest);
        database.holds(&guard.variables, &guard.formula, &given, budget)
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

    /// The step as a line of a script would have it, and its result. Wildcards have values too if that matters.
    pub fn as_step(&self, before: &Graph, after: &Rewritten, budget: Budget) -> RunStep {
        let (mut bindings, mut graph) = (self.bindings(&after.graph, &after.values), before.clone());
        let named =
            self.variable_names().into_values().filter(|variable| variable.index() < self.rule.matched);
        let given = named.filter_map(|variable| Some((variable, after.values[variable]?))).collect_vec();
        let others = self.matches(before, &given, budget).unwrap_or_default();
        if !others.iter().map(|found| self.effect(&mut graph, found)).all_equal() {
            let wildcards = self.wildcards().into_iter();
            bindings
                .extend(wildcards.filter_map(|(name, id)| Some((name, graph.literal(after.values[id]?)))));
        }
        let (rule, facts) = (self.rule.name.clone(), after.graph.sorted_facts(self.spec));
        RunStep { rule, bindings, fresh: self.made(after), facts }
    }

    /// The wildcards on the left, as `_1`, `_2` and so on.
    pub fn wildcards(&self) -> IndexMap<String, VariableId> {
        let left = self.rule.variables.iter_enumerated().take(self.rule.matched);
        left.filter(|(_, it)| it.name == "_")
            .zip(1..)
            .map(|((id, _), number)| (format!("_{number}"), id))
            .collect()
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

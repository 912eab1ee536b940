//! A derivation, and the member that it derives.

use itertools::Itertools;

use crate::graph::{Datum, Graph, Value};
use crate::spec::{Constants, Grammar, ProductionId, Spec};
use crate::verdict::DerivationStep;

/// The productions of a derivation tree, parents first.
///
/// After a production come the derivations of its calls, in order, each as often as its multiplicity says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Derivation(pub Vec<ProductionId>);

/// A member, whose nodes have no names yet, and how it was made.
pub struct Derived {
    pub graph: Graph,
    pub applications: Vec<Application>,
}

pub struct Application {
    pub production: ProductionId,
    pub depth: usize,
    /// The node of each of the production's variables.
    pub nodes: Vec<Value>,
}

impl Derivation {
    /// Rewrites the start symbol by these productions. `None` if they are not a whole derivation.
    pub fn replay(&self, spec: &Spec, grammar: &Grammar, constants: &Constants) -> Option<Derived> {
        let mut applications = Vec::with_capacity(self.0.len());
        let graph = self.member(spec, grammar, constants, |application| applications.push(application))?;
        Some(Derived { graph, applications })
    }

    /// The same, for a caller that need not keep the steps.
    pub fn member(
        &self,
        spec: &Spec,
        grammar: &Grammar,
        constants: &Constants,
        mut on_step: impl FnMut(Application),
    ) -> Option<Graph> {
        let mut graph = Graph::new(spec);
        let mut open = vec![(grammar.start, Vec::new(), 0)];
        for &id in &self.0 {
            let production = &grammar.productions[id];
            let (_, mut nodes, depth) =
                open.pop().filter(|(nonterminal, ..)| *nonterminal == production.head)?;
            nodes.resize_with(production.variables.len(), || graph.values.fresh());
            for fact in &production.facts {
                let value = |argument| match Datum::of(argument, constants) {
                    Some(datum) => Some(graph.values.intern(datum)),
                    None => Some(nodes[argument.variable()?.index()]),
                };
                let row: Vec<_> = fact.term.arguments.iter().map(value).collect::<Option<_>>()?;
                (0..fact.checked_copies(constants)?).for_each(|_| graph.add(fact.term.relation, &row));
            }
            for call in production.calls.iter().rev() {
                let arguments: Vec<_> =
                    call.term.arguments.iter().map(|variable| nodes[variable.index()]).collect();
                open.extend(std::iter::repeat_n(
                    (call.term.nonterminal, arguments, depth + 1),
                    call.checked_copies(constants)?,
                ));
            }
            on_step(Application { production: id, depth, nodes });
        }
        open.is_empty().then_some(graph)
    }
}

impl Application {
    /// For the user, with nodes called what `name` says.
    pub fn step(&self, grammar: &Grammar, name: impl Fn(Value) -> String) -> DerivationStep {
        let production = &grammar.productions[self.production];
        let head = &grammar.nonterminals[production.head];
        let (arguments, fresh) = self.nodes.split_at(head.arity());
        DerivationStep {
            depth: self.depth,
            production: production.label.clone(),
            rewrites: match arguments {
                [] => head.name.clone(),
                _ => format!("{}({})", head.name, arguments.iter().map(|&node| name(node)).join(", ")),
            },
            fresh: fresh.iter().map(|&node| name(node)).collect(),
        }
    }
}

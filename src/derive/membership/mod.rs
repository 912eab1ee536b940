//! `ARCHITECTURE in STYLE`.

mod anchor;
mod assemble;
mod claim;
mod coherence;
mod confluence;
mod descent;
mod exact;
mod fold;
mod locality;
mod necessary;
mod overlap;
mod parser;
mod profile;
mod reduction;
mod rejection;
mod repair;
mod split;
mod stacks;
mod store;
mod symmetry;

use super::Application;
use super::bounds::{Bounds, Port};
use super::plain::{Label, Plain, Term};
use crate::budget::{Budget, Stop};
use crate::graph::canonical::Edge;
use crate::graph::{Graph, Value};
use crate::spec::{Constants, GrammarId, RelationId, Spec};
use crate::verdict::{Counterexample, Decision, Rejection, Verdict, ViewDerivation};
pub use assemble::GHOST;
use assemble::Step;
pub use claim::architecture_in;
pub use descent::Preference;
use locality::{Walk, walk};
pub use parser::Parser;
use parser::{Fault, Outcome};
pub use profile::{NodeProfile, node_profiles};
use rejection::{Wording, node_name};
use symmetry::Symmetries;

/// A grammar, and what the methods know of its labels.
pub struct Shapes {
    pub plain: Plain,
    bounds: Bounds,
    symmetries: Symmetries,
    ranks: Vec<usize>,
}

impl Shapes {
    /// A symmetric edge can be read with a node in several positions, so they count as one port.
    fn port(&self, label: Label, position: usize) -> Port {
        self.bounds.port(label, if self.symmetries.of(label).len() > 1 { 0 } else { position })
    }

    /// The edge that a step rewrites.
    fn head(&self, step: &Step) -> Edge {
        self.placed(&Term::one(self.plain.rules[step.rule].left()), step).edge
    }

    /// A term of the step's rule, at the step's nodes.
    fn placed(&self, term: &Term, step: &Step) -> Term {
        let edge = term.edge.renamed(|variable| step.nodes[variable as usize]);
        Term { edge: self.symmetries.normal(edge), copies: term.copies }
    }

    fn new(plain: Plain) -> Self {
        Self {
            bounds: Bounds::new(&plain),
            symmetries: Symmetries::new(&plain),
            ranks: reduction::ranks(&plain),
            plain,
        }
    }
}

/// One for each view.
pub type Derivations = Vec<Vec<Application>>;

/// Decides whether a graph with named nodes belongs to all the views. With `explain`, a proof has its derivations.
pub fn membership(
    spec: &Spec,
    constants: &Constants,
    views: &[GrammarId],
    graph: &Graph,
    budget: Budget,
    explain: bool,
) -> Decision {
    match Recogniser::new(spec, constants, views, budget).and_then(|mut recogniser| recogniser.judge(graph)) {
        Err(stop) => stop.into(),
        Ok(Err(rejection)) => Decision {
            verdict: Verdict::Refuted,
            reason: Some(rejection.reason.clone()),
            counterexample: Some(Counterexample::Rejection(rejection)),
            ..Decision::default()
        },
        Ok(Ok(derivations)) => {
            let derivation = |(&view, applications): (&GrammarId, Vec<Application>)| {
                let grammar = &spec.grammars[view];
                let steps = applications.iter().map(|step| step.step(grammar, |node| node_name(graph, node)));
                ViewDerivation { view: grammar.name.clone(), steps: steps.collect() }
            };
            let derivations = views.iter().zip(derivations).filter(|_| explain).map(derivation).collect();
            Decision { derivations, ..Decision::proved() }
        }
    }
}

/// Decides membership in some views. It studies their grammars once, so keep it for many graphs.
pub struct Recogniser<'a> {
    spec: &'a Spec,
    views: &'a [GrammarId],
    parsers: Vec<Parser>,
    budget: Budget,
    /// For each exact search.
    steps: u64,
}

impl<'a> Recogniser<'a> {
    /// The budget is for all its work together.
    pub fn new(
        spec: &'a Spec,
        constants: &Constants,
        views: &'a [GrammarId],
        budget: Budget,
    ) -> Result<Self, Stop> {
        let parsers = views.iter().map(|&view| Parser::new(Plain::new(spec, view, constants), budget));
        Ok(Self { spec, views, parsers: parsers.collect::<Result<_, _>>()?, budget, steps: u64::MAX })
    }

    /// For a caller that has better things to do than to wait for one graph.
    pub fn giving_up_after(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// By the exact search alone if that is short, since it shares the least with what is tested.
    #[cfg(test)]
    pub fn accepts(&mut self, graph: &Graph) -> Result<bool, Stop> {
        let mut is_member = true;
        for (parser, &view) in self.parsers.iter_mut().zip(self.views) {
            let facts = edges(&parser.shapes.plain, graph, &self.spec.grammars[view].terminals);
            match facts.map(|facts| parser.exactly(&facts, 20_000)) {
                Ok(Err(_)) => return Ok(self.parse(graph)?.is_ok()),
                outcome => is_member &= matches!(outcome, Ok(Ok(Ok(_)))),
            }
        }
        Ok(is_member)
    }

    /// The derivation in each view, or why there is none. The graph's nodes must have names.
    pub fn judge(&mut self, graph: &Graph) -> Result<Result<Derivations, Rejection>, Stop> {
        Ok(self.parse(graph)?.map_err(|(at, fault)| {
            let wording = Wording { spec: self.spec, graph, view: self.views[at], parser: &self.parsers[at] };
            wording.rejection(&fault, self.views)
        }))
    }

    /// No view gets the slow method before all have had the quick ones.
    fn parse(&mut self, graph: &Graph) -> Result<Result<Derivations, (usize, Fault)>, Stop> {
        let (mut derivations, mut undecided) = (vec![], vec![]);
        for (at, parser) in self.parsers.iter_mut().enumerate() {
            self.budget.check()?;
            let walk = match edges(&parser.shapes.plain, graph, &self.spec.grammars[self.views[at]].terminals)
            {
                Ok(facts) => walk(facts),
                Err((relation, row)) => return Ok(Err((at, Fault::Data(relation, row)))),
            };
            let outcome = parser.quickly(&walk.facts)?;
            match outcome.map(|outcome| as_numbered_before(outcome, &walk, &parser.shapes)).transpose() {
                Err(fault) => return Ok(Err((at, fault))),
                Ok(derivation) => {
                    undecided.extend(derivation.is_none().then_some((at, walk)));
                    derivations.push(derivation.unwrap_or_default());
                }
            }
        }
        for (at, walk) in undecided {
            let parser = &mut self.parsers[at];
            match as_numbered_before(parser.exactly(&walk.facts, self.steps)?, &walk, &parser.shapes) {
                Ok(derivation) => derivations[at] = derivation,
                Err(fault) => return Ok(Err((at, fault))),
            }
        }
        Ok(Ok(derivations))
    }
}

fn as_numbered_before(mut outcome: Outcome, walk: &Walk, shapes: &Shapes) -> Outcome {
    let restore = |node: &mut u32| *node = walk.old_number(*node);
    match &mut outcome {
        Ok(derivation) => {
            let nodes = derivation.iter_mut().flat_map(|step| &mut step.nodes);
            nodes.for_each(|node| *node = Value::from_raw(walk.old_number(node.raw())));
        }
        Err(Fault::Nodes(misfits)) => {
            misfits.iter_mut().map(|(node, _)| node).for_each(restore);
            misfits.sort_unstable_by_key(|&(node, _)| node);
        }
        Err(Fault::Parts(nodes)) => nodes.iter_mut().for_each(restore),
        Err(Fault::Residue(terms)) => {
            terms.iter_mut().flat_map(|term| &mut term.edge.nodes).for_each(restore);
            terms.iter_mut().for_each(|term| term.edge = shapes.symmetries.normal(term.edge.clone()));
            terms.sort_by_key(|term| (!shapes.plain.is_terminal(term.edge.label), term.edge.clone()));
        }
        Err(Fault::Barren | Fault::Data(..)) => {}
    }
    outcome
}

/// The facts of these relations, or the first row that no production could make.
pub fn edges(
    plain: &Plain,
    graph: &Graph,
    relations: &[RelationId],
) -> Result<Vec<Edge>, (RelationId, usize)> {
    let of = |&relation: &RelationId| {
        graph
            .rows(relation)
            .enumerate()
            .map(move |(at, row)| plain.edge(graph, relation, row).ok_or((relation, at)))
    };
    relations.iter().flat_map(of).collect()
}

#[cfg(test)]
mod tests;

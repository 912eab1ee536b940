//! Adds to a member of some views what makes it a member of the others too.
//!
//! The facts that the next view shares with the earlier ones are parsed by its grammar with all other facts left out.
//! That derivation, replayed by the whole grammar, supplies them.

use itertools::Itertools;
use rand_chacha::ChaCha8Rng;

use super::membership::{GHOST, Parser, Preference, edges};
use super::plain::{Plain, total};
use super::views::shared_relations;
use super::{Application, Derivation, MAX_DERIVATION};
use crate::budget::{Budget, Stop, unless_given_up};
use crate::graph::{Datum, Graph};
use crate::spec::{Constants, GrammarId, RelationId, Spec};

const STEPS: u64 = 2_000_000;

/// `graph`, a member of the views `given`, with few facts more that make it a member of all `views`.
///
/// Its values stay, and new nodes have no names. `None` if none was found, which does not mean that there is none.
pub fn complete(
    spec: &Spec,
    constants: &Constants,
    views: &[GrammarId],
    given: &[GrammarId],
    graph: &Graph,
    budget: Budget,
) -> Result<Option<Graph>, Stop> {
    Completion::new(spec, constants, views, given, budget)?.of(graph.clone(), None)
}

/// Completes many members of the same views.
pub struct Completion<'a> {
    spec: &'a Spec,
    constants: &'a Constants,
    layers: Vec<Layer>,
}

struct Layer {
    view: GrammarId,
    shared: Vec<RelationId>,
    parser: Parser,
    /// By rule, the fewest facts that it derives in the whole grammar.
    costs: Vec<usize>,
}

impl<'a> Completion<'a> {
    pub fn new(
        spec: &'a Spec,
        constants: &'a Constants,
        views: &[GrammarId],
        given: &[GrammarId],
        budget: Budget,
    ) -> Result<Self, Stop> {
        let (mut layers, mut done) = (Vec::new(), given.to_vec());
        for &view in views.iter().filter(|view| !given.contains(view)) {
            let (shared, whole) = (shared_relations(spec, &done, view), Plain::new(spec, view, constants));
            let costs = whole.rules.iter().map(|rule| total(rule.terms(), &whole.least)).collect();
            layers.push(Layer {
                view,
                parser: Parser::new(whole.restricted(&shared), budget)?,
                shared,
                costs,
            });
            done.push(view);
        }
        Ok(Self { spec, constants, layers })
    }

    /// As [`complete`]; or, with `random`, with any facts rather than few.
    pub fn of(
        &mut self,
        mut graph: Graph,
        mut random: Option<&mut ChaCha8Rng>,
    ) -> Result<Option<Graph>, Stop> {
        for Layer { view, shared, parser, costs } in &mut self.layers {
            let Ok(facts) = edges(&parser.shapes.plain, &graph, shared) else { return Ok(None) };
            let preference = random.as_deref_mut().map_or(Preference::Cheapest(costs), Preference::Random);
            let mut outcome = parser.preferring(&facts, preference)?.map(Ok);
            if outcome.is_none() {
                outcome = parser.quickly(&facts)?;
            }
            if outcome.is_none() {
                outcome = unless_given_up(parser.exactly(&facts, STEPS))?;
            }
            let Some(Ok(parse)) = outcome else { return Ok(None) };
            // A few shared facts can stand for any number of others.
            let production = |step: &Application| &self.spec.grammars[*view].productions[step.production];
            let facts =
                parse.iter().flat_map(|step| &production(step).facts).map(|it| it.copies(self.constants));
            if facts.fold(0, usize::saturating_add) > MAX_DERIVATION {
                return Ok(None);
            }
            add_view(self.spec, self.constants, *view, shared, &parse, &mut graph);
        }
        Ok(Some(graph))
    }
}

fn add_view(
    spec: &Spec,
    constants: &Constants,
    view: GrammarId,
    shared: &[RelationId],
    parse: &[Application],
    graph: &mut Graph,
) {
    let derivation = Derivation(parse.iter().map(|step| step.production).collect());
    let whole =
        derivation.replay(spec, &spec.grammars[view], constants).expect("a parse is a whole derivation");
    let mut images = vec![None; whole.graph.values.len()];
    for (replayed, parsed) in whole.applications.iter().zip(parse) {
        let known = replayed.nodes.iter().zip(&parsed.nodes).filter(|(_, image)| image.raw() != GHOST);
        known.for_each(|(node, &image)| images[node.index()] = Some(image));
    }
    for (relation, row) in whole.graph.facts().filter(|(relation, _)| !shared.contains(relation)) {
        let row = row.iter().map(|&value| match whole.graph.values.datum(value) {
            Datum::Node(_) => *images[value.index()].get_or_insert_with(|| graph.values.fresh()),
            datum => graph.values.intern(datum),
        });
        let row = row.collect_vec();
        graph.add(relation, &row);
    }
}

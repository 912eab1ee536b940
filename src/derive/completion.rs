//! Adds to a member of some views what makes it a member of the others too.
//!
//! The facts that the next view shares with the earlier ones are parsed by its grammar with all other facts left out.
//! That derivation, replayed by the whole grammar, supplies them.

use itertools::Itertools;

use super::membership::{GHOST, Parser, edges};
use super::plain::Plain;
use super::views::shared_relations;
use super::work::{Stop, Work, unless_given_up};
use super::{Application, Derivation};
use crate::budget::Budget;
use crate::graph::{Datum, Graph};
use crate::spec::{Constants, GrammarId, RelationId, Spec};

const STEPS: u64 = 2_000_000;

/// `graph`, a member of the views `given`, with facts that make it a member of all `views`.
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
    let (mut graph, mut done) = (graph.clone(), given.to_vec());
    for &view in views.iter().filter(|view| !given.contains(view)) {
        let shared = shared_relations(spec, &done, view);
        let mut parser = Parser::new(Plain::new(spec, view, constants).restricted(&shared), budget)?;
        let Ok(facts) = edges(&parser.plain, &graph, &shared) else { return Ok(None) };
        let Some(Ok(parse)) = unless_given_up(parser.exactly(&facts, &mut Work::new(budget, STEPS)))? else {
            return Ok(None);
        };
        add_view(spec, constants, view, &shared, &parse, &mut graph);
        done.push(view);
    }
    Ok(Some(graph))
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

//! The nodes that one view has and another lacks.
//!
//! Two views meet in the relations that they share. A node of those is lacking in a view that says nothing more of
//! it, while the other view does: a track that is connected, but under no controller.

use crepe::crepe;
use itertools::Itertools;

use crate::graph::{Datum, Graph, Value};
use crate::spec::{GrammarId, RelationId, Spec};

crepe! {
    @input
    struct Judged(RelationId);
    @input
    struct Other(GrammarId, RelationId);
    @input
    struct Occurs(RelationId, Value);

    struct Shared(GrammarId, Value);
    struct OnlyOther(GrammarId, Value);
    struct OnlyJudged(GrammarId, Value);
    @output
    struct Lacking(GrammarId, Value);

    Shared(view, node) <- Other(view, relation), Judged(relation), Occurs(relation, node);
    OnlyOther(view, node) <- Other(view, relation), !Judged(relation), Occurs(relation, node);
    OnlyJudged(view, node) <- Judged(relation), Occurs(relation, node), Shared(view, node), !Other(view, relation);
    Lacking(view, node) <- Shared(view, node), OnlyOther(view, node), !OnlyJudged(view, node);
}

/// The nodes that `judged` lacks, sorted, each with the view that has it.
pub fn lacking(
    spec: &Spec,
    graph: &Graph,
    judged: GrammarId,
    views: &[GrammarId],
) -> Vec<(GrammarId, Value)> {
    let terminals = |view: GrammarId| spec.grammars[view].terminals.iter().copied();
    // A view that has no relation of its own cannot say more of any node.
    let says_more =
        |&other: &GrammarId| terminals(judged).any(|relation| !terminals(other).contains(&relation));
    let others = views.iter().copied().filter(says_more).collect_vec();
    if others.is_empty() {
        return Vec::new();
    }
    let mut program = Crepe::new();
    program.extend(terminals(judged).map(Judged));
    program
        .extend(others.iter().flat_map(|&view| terminals(view).map(move |relation| Other(view, relation))));
    for relation in views.iter().flat_map(|&view| terminals(view)).unique() {
        let nodes = graph
            .rows(relation)
            .flatten()
            .filter(|&&value| matches!(graph.values.datum(value), Datum::Node(_)));
        program.extend(nodes.map(|&node| Occurs(relation, node)));
    }
    let (lacking,) = program.run_with_hasher::<rustc_hash::FxBuildHasher>();
    lacking.into_iter().map(|Lacking(view, node)| (view, node)).sorted().collect()
}

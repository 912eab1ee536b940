//! The subset construction. It keeps the traces of a system; a trace that can be an error is one.

use indexmap::IndexSet;
use itertools::Itertools;

use super::limits::{Limit, Limits, MAX_TRANSITIONS};
use super::lts::{ERROR, Edge, Lts, State, TAU};
use super::minimise::minimise;

pub struct Determinised {
    pub lts: Lts,
    /// The original states that each new one stands for.
    pub subsets: IndexSet<Vec<State>>,
}

pub fn determinise(lts: &Lts, limits: &Limits) -> Result<Determinised, Limit> {
    let mut subsets = IndexSet::from([lts.silent_closure([0])]);
    if subsets[0].contains(&ERROR) {
        return Ok(Determinised {
            lts: Lts::error(lts.alphabet.clone()),
            subsets: IndexSet::from([vec![0]]),
        });
    }
    let mut result = Lts::new(lts.alphabet.clone());
    let mut held = 0;
    while let Some(subset) = subsets.get_index(result.state_count()) {
        limits.check(subsets.len())?;
        held += subset.len();
        if held > MAX_TRANSITIONS {
            return Err(Limit::Transitions(MAX_TRANSITIONS));
        }
        let visible = subset.iter().flat_map(|&state| lts.edges(state)).filter(|edge| edge.action != TAU);
        let edges: Vec<Edge> = visible.copied().sorted_unstable().collect();
        result.push_state(edges.chunk_by(|one, other| one.action == other.action).map(|edges| {
            let targets = lts.silent_closure(edges.iter().map(|edge| edge.target));
            let target =
                if targets.last() == Some(&ERROR) { ERROR } else { subsets.insert_full(targets).0 as State };
            Edge { action: edges[0].action, target }
        }))?;
    }
    result.end = lts.end.and_then(|end| subsets.get_index_of(&vec![end])).map(|end| end as State);
    Ok(Determinised { lts: result, subsets })
}

/// The keyword `deterministic`. LTSA leaves a system alone if it is deterministic already.
pub fn determinise_and_minimise(lts: Lts, limits: &Limits) -> Result<Lts, Limit> {
    if lts.is_deterministic() { Ok(lts) } else { minimise(&determinise(&lts, limits)?.lts, limits) }
}

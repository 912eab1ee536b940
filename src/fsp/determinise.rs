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
    Ok(Determinised { lts: result, subsets })
}

/// The keyword `deterministic`. LTSA leaves a system alone if it is deterministic already.
pub fn determinise_and_minimise(lts: Lts, limits: &Limits) -> Result<Lts, Limit> {
    if lts.is_deterministic() {
        return Ok(lts);
    }
    let Determinised { lts: whole, subsets } = determinise(&lts, limits)?;
    let Some(end) = lts.end else { return minimise(&whole, limits) };
    // Where nothing more can happen and no state is stuck short of END, a silent step leads to a new END.
    let is_live = |&state: &State| state == end || !lts.edges(state).is_empty();
    let (mut ending, last) = (Lts::new(lts.alphabet.clone()), whole.states().end);
    for (state, subset) in whole.states().zip(&subsets) {
        let ends = whole.edges(state).is_empty() && subset.contains(&end) && subset.iter().all(is_live);
        let step = ends.then_some(Edge { action: TAU, target: last });
        ending.push_state(whole.edges(state).iter().copied().chain(step))?;
    }
    ending.push_state([])?;
    ending.end = Some(last);
    minimise(&ending, limits)
}

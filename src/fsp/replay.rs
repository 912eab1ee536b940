//! Follows a recorded trace through a process, to see whether it still ends as it did.

use itertools::Itertools;

use super::limits::Limit;
use super::network::Network;
use super::product::{Moves, Product, is_error};
use crate::budget::Budget;

#[derive(Clone, Copy)]
pub enum Ending<'a> {
    Deadlock,
    Error,
    /// These actions lead round and back. With none, nothing can happen.
    Cycle(&'a [String]),
}

/// The trace names hidden actions too, as a counterexample does.
pub fn ends_in(network: Network, trace: &[String], ending: Ending, budget: Budget) -> Result<bool, Limit> {
    let product = Product::new(network);
    let moves = |state: &[u64]| {
        let mut moves = Moves::default();
        if !is_error(state) {
            product.moves(state, &mut moves)?;
        }
        Ok::<_, Limit>(moves)
    };
    let follow = |start: Vec<u64>, actions: &[String]| {
        actions.iter().try_fold(vec![start], |states, label| {
            budget.check()?;
            let mut next = Vec::new();
            for state in states {
                let Moves { actions, targets, .. } = moves(&state)?;
                let steps = actions.into_iter().zip(targets.chunks(product.width));
                let taken = steps.filter(|&(action, _)| **product.alphabet.label(action) == **label);
                next.extend(taken.map(|(_, target)| target.to_vec()));
            }
            Ok::<_, Limit>(next.into_iter().unique().collect_vec())
        })
    };
    for state in follow(product.initial(), trace)? {
        let fits = match ending {
            Ending::Error => is_error(&state),
            Ending::Deadlock if product.is_end(&state) => false,
            Ending::Deadlock | Ending::Cycle([]) => !is_error(&state) && moves(&state)?.actions.is_empty(),
            Ending::Cycle(cycle) => follow(state.clone(), cycle)?.contains(&state),
        };
        if fits {
            return Ok(true);
        }
    }
    Ok(false)
}

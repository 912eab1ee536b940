//! Minimisation under observational equivalence (weak bisimilarity).
//!
//! States on a silent cycle are equivalent, so each such component is one node. A node's signature is the set
//! of pairs (action, block) that it weakly reaches. Blocks split until each has one signature; after a split,
//! only the nodes that weakly reach a moved one are looked at again. END and ERROR stay distinct from STOP.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::components::components;
use super::limits::{Limit, Limits, MAX_TRANSITIONS};
use super::lts::{Action, ERROR, Edge, Lts, State, TAU};

/// Stands for termination in a signature.
const TERMINATES: Action = Action::MAX;

pub type Block = u32;

pub fn minimise(lts: &Lts, limits: &Limits) -> Result<Lts, Limit> {
    let blocks = equivalence_classes(lts, limits)?;
    let mut members = vec![Vec::new(); lts.state_count()];
    for (state, _) in lts.states().zip(lts.reachable()).filter(|(_, reachable)| *reachable) {
        members[blocks[state as usize] as usize].push(state);
    }
    let mut numbers = IndexSet::from([blocks[0]]);
    let mut minimal = Lts::new(lts.alphabet.clone());
    while let Some(&block) = numbers.get_index(minimal.state_count()) {
        let source = minimal.state_count() as State;
        let edges = members[block as usize].iter().flat_map(|&state| lts.edges(state)).map(
            |&Edge { action, target }| match target {
                ERROR => Edge { action, target },
                _ => Edge { action, target: numbers.insert_full(blocks[target as usize]).0 as State },
            },
        );
        minimal.push_state(edges.filter(|&edge| edge != Edge { action: TAU, target: source }))?;
    }
    minimal.end = lts.end.and_then(|end| numbers.get_index_of(&blocks[end as usize])).map(|end| end as State);
    minimal.is_bare_end = lts.is_bare_end;
    Ok(minimal)
}

/// As LTSA minimises a composite: first `a -> (tau -> P | tau -> Q)` becomes `a -> P | a -> Q`. That keeps the
/// traces, deadlocks and errors, but is no observational equivalence, since it makes the choice earlier.
pub fn minimise_composite(mut lts: Lts, limits: &Limits) -> Result<Lts, Limit> {
    let mut reachable = lts.state_count();
    loop {
        limits.check(0)?;
        let edges = |state: State| {
            lts.edges(state).iter().copied().filter(move |&edge| edge != Edge { action: TAU, target: state })
        };
        let is_passing: Vec<bool> = lts
            .states()
            .map(|state| state != 0 && edges(state).map(|edge| edge.action).max() == Some(TAU))
            .collect();
        if !is_passing.contains(&true) {
            break;
        }
        let mut shorter = Lts::new(lts.alphabet.clone());
        shorter.end = lts.end;
        for state in lts.states() {
            let mut row = Vec::new();
            for edge in edges(state) {
                match !is_passing[state as usize] && is_passing.get(edge.target as usize) == Some(&true) {
                    true => row.extend(edges(edge.target).map(|next| Edge { target: next.target, ..edge })),
                    false => row.push(edge),
                }
            }
            shorter.push_state(row)?;
        }
        lts = shorter;
        let before =
            std::mem::replace(&mut reachable, lts.reachable().into_iter().filter(|&reached| reached).count());
        if reachable == before {
            break;
        }
    }
    minimise(&lts, limits)
}

/// The block of each state. Two states share one exactly when they are observationally equivalent.
pub fn equivalence_classes(lts: &Lts, limits: &Limits) -> Result<Vec<Block>, Limit> {
    let (nodes, count) = components(lts.state_count(), limits, |state, targets| {
        targets
            .extend(lts.edges_on(state, TAU).iter().map(|edge| edge.target).filter(|&target| target != ERROR))
    })?;
    let mut refinement = Refinement {
        edges: vec![Vec::new(); count],
        sources: vec![Vec::new(); count],
        blocks: vec![0; count],
        block_sizes: vec![count],
        signatures: vec![Vec::new(); count],
        silent_reach: vec![Vec::new(); count],
        held: 0,
    };
    for state in lts.states() {
        limits.tick(state as usize)?;
        let source = nodes[state as usize];
        for &Edge { action, target } in lts.edges(state) {
            let target = nodes.get(target as usize).copied().unwrap_or(ERROR);
            if (action, target) != (TAU, source) {
                refinement.edges[source as usize].push(Edge { action, target });
                if target != ERROR {
                    refinement.sources[target as usize].push(Edge { action, target: source });
                }
            }
        }
    }
    if let Some(end) = lts.end {
        refinement.edges[nodes[end as usize] as usize].push(Edge { action: TERMINATES, target: ERROR });
    }
    let mut stale: Vec<u32> = (0..count as u32).collect();
    while !stale.is_empty() {
        limits.check(0)?;
        refinement.sign(&stale, limits)?;
        let moved = refinement.split(&stale);
        stale = refinement.weak_sources(moved);
    }
    Ok(nodes.iter().map(|&node| refinement.blocks[node as usize]).collect())
}

/// All indexed by node.
struct Refinement {
    edges: Vec<Vec<Edge>>,
    /// The edges, reversed.
    sources: Vec<Vec<Edge>>,
    blocks: Vec<Block>,
    block_sizes: Vec<usize>,
    /// The blocks reached by silent steps alone, and those reached with one visible action among them.
    silent_reach: Vec<Vec<Block>>,
    signatures: Vec<Vec<(Action, Block)>>,
    /// The entries in both together.
    held: usize,
}

fn replace_set<T: Ord>(old: &mut Vec<T>, mut new: Vec<T>, held: &mut usize) -> Result<(), Limit> {
    new.sort();
    new.dedup();
    new.shrink_to_fit();
    *held = *held + new.len() - old.len();
    *old = new;
    if *held > MAX_TRANSITIONS { Err(Limit::Transitions(MAX_TRANSITIONS)) } else { Ok(()) }
}

impl Refinement {
    fn silent_reach_of(&self, node: u32) -> &[Block] {
        self.silent_reach.get(node as usize).map_or(&[ERROR], Vec::as_slice)
    }

    /// `stale` is in increasing order, so a node's silent successors come before it.
    fn sign(&mut self, stale: &[u32], limits: &Limits) -> Result<(), Limit> {
        for (turn, node) in stale.iter().map(|&node| node as usize).enumerate() {
            limits.tick(turn)?;
            let mut reach = vec![self.blocks[node]];
            for edge in self.edges[node].iter().filter(|edge| edge.action == TAU) {
                reach.extend(self.silent_reach_of(edge.target));
            }
            replace_set(&mut self.silent_reach[node], reach, &mut self.held)?;
        }
        for (turn, node) in stale.iter().map(|&node| node as usize).enumerate() {
            limits.tick(turn)?;
            let mut signature = Vec::new();
            for &Edge { action, target } in &self.edges[node] {
                match action {
                    TAU => signature.extend(self.signatures.get(target as usize).into_iter().flatten()),
                    _ => signature.extend(self.silent_reach_of(target).iter().map(|&block| (action, block))),
                }
            }
            replace_set(&mut self.signatures[node], signature, &mut self.held)?;
        }
        Ok(())
    }

    /// Returns the nodes that changed block. A stale node reaches a new block and the others do not, so it
    /// cannot stay with them; where all of a block is stale, its largest part keeps the number.
    fn split(&mut self, stale: &[u32]) -> Vec<u32> {
        let mut by_block: BTreeMap<Block, indexmap::IndexMap<_, Vec<u32>, rustc_hash::FxBuildHasher>> =
            BTreeMap::new();
        for &node in stale {
            let signature = (&self.silent_reach[node as usize], &self.signatures[node as usize]);
            by_block.entry(self.blocks[node as usize]).or_default().entry(signature).or_default().push(node);
        }
        let mut moved = Vec::new();
        for (block, parts) in by_block {
            let mut parts: Vec<Vec<u32>> = parts.into_values().collect();
            if parts.iter().map(Vec::len).sum::<usize>() == self.block_sizes[block as usize] {
                parts.sort_by_key(Vec::len);
                parts.pop();
            }
            for part in parts {
                part.iter().for_each(|&node| self.blocks[node as usize] = self.block_sizes.len() as Block);
                self.block_sizes[block as usize] -= part.len();
                self.block_sizes.push(part.len());
                moved.extend(part);
            }
        }
        moved
    }

    /// The nodes that reach one of `moved` with at most one visible action, in increasing order.
    fn weak_sources(&self, moved: Vec<u32>) -> Vec<u32> {
        let mut found: IndexSet<u32, rustc_hash::FxBuildHasher> = moved.into_iter().collect();
        let mut next = 0;
        for is_last in [false, true] {
            while let Some(&node) = found.get_index(next) {
                found.extend(
                    self.sources[node as usize]
                        .iter()
                        .filter(|edge| edge.action == TAU)
                        .map(|edge| edge.target),
                );
                next += 1;
            }
            for index in (0..next).filter(|_| !is_last) {
                found.extend(self.sources[found[index] as usize].iter().map(|edge| edge.target));
            }
        }
        let mut found: Vec<u32> = found.into_iter().collect();
        found.sort_unstable();
        found
    }
}

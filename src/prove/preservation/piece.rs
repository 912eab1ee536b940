//! The pieces into which a form falls when it is cut at some nodes, and ways to share them out.

use std::rc::Rc;

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use super::footprint::Footprints;
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Form, Term};
use crate::logic::forms::system::System;

/// Up to this many copies, every way to divide them is tried.
pub const FEW: u64 = 4;

/// Edges that hang together by inner nodes. Only a piece without inner nodes comes in several copies.
#[derive(Clone)]
pub struct Piece {
    pub edges: Rc<[Edge]>,
    pub count: Count,
    /// The calls that might derive it, a bit for each.
    pub takers: u128,
}

/// Cuts so many copies of each edge at the given nodes. `None` if the pieces plainly do not suit the calls.
// Its buffers must stay out of the frames of the search, which recurses.
#[inline(never)]
pub fn cut(
    form: &[(&Edge, Count)],
    at: &[Term],
    calls: &[(usize, Edge)],
    system: &System,
    footprints: &Footprints,
) -> Option<Vec<Piece>> {
    if calls.len() > u128::BITS as usize {
        return None;
    }
    // Joins the edges into trees, each with its first edge at the root.
    let mut parent: SmallVec<[usize; 64]> = (0..form.len()).collect();
    let mut first_at: SmallVec<[Option<usize>; 64]> = SmallVec::new();
    let mut has_inner: SmallVec<[bool; 64]> = smallvec![false; form.len()];
    let root = |parent: &[usize], mut edge: usize| {
        while parent[edge] != edge {
            edge = parent[edge];
        }
        edge
    };
    for (index, (edge, _)) in form.iter().enumerate() {
        for node in edge.arguments.iter().filter(|term| !at.contains(term)).filter_map(|term| term.node()) {
            if first_at.len() <= node {
                first_at.resize(node + 1, None);
            }
            let (own, other) = (root(&parent, index), root(&parent, *first_at[node].get_or_insert(index)));
            parent[own.max(other)] = own.min(other);
            has_inner[index] = true;
        }
    }
    let mut takers: SmallVec<[u128; 64]> = smallvec![u128::MAX; form.len()];
    for (index, (edge, _)) in form.iter().enumerate() {
        parent[index] = parent[parent[index]];
        let suits = calls.iter().positions(|(_, call)| footprints.covers(call, edge, at));
        takers[parent[index]] &= suits.fold(0, |bits, call| bits | 1 << call);
        if takers[parent[index]] == 0 {
            return None;
        }
    }
    let has_enough = |(bit, (_, call)): (usize, &(usize, Edge))| {
        let offered = form.iter().zip(&parent).filter(|&(_, &root)| takers[root] >> bit & 1 == 1);
        let offered = offered.map(|((edge, count), _)| system.size_of(edge.symbol, *count));
        offered.fold(0, u64::saturating_add) >= system.size([call])
    };
    if !calls.iter().enumerate().all(has_enough) {
        return None;
    }
    let roots = (0..form.len()).filter(|&index| parent[index] == index);
    let roots = roots.sorted_by_key(|&root| (!has_inner[root], form[root].1.fixed().is_none()));
    let piece = |root: usize| {
        let edges = form.iter().zip(&parent).filter(|&(_, &other)| other == root);
        let edges = edges
            .map(|((edge, count), _)| edge.with_count(if has_inner[root] { *count } else { Count::ONE }));
        let count = if has_inner[root] { Count::ONE } else { form[root].1 };
        Piece { edges: edges.collect(), count, takers: takers[root] }
    };
    Some(roots.map(piece).collect())
}

pub fn join(pieces: &[Piece]) -> Form {
    let edges = pieces.iter().flat_map(|piece| {
        piece
            .edges
            .iter()
            .map(|edge| if piece.count == Count::ONE { edge.clone() } else { edge.with_count(piece.count) })
    });
    edges.collect()
}

/// The given amount of each piece, and what is left when that is taken `times` times.
pub fn divide(pieces: &[Piece], amounts: &[Count], times: Count) -> Option<(Vec<Piece>, Vec<Piece>)> {
    let parts = pieces.iter().zip(amounts).map(|(piece, &amount)| {
        let left = piece.count.minus(amount.times(times)?)?;
        Some((Piece { count: amount, ..piece.clone() }, Piece { count: left, ..piece.clone() }))
    });
    parts.collect()
}

/// What some of the `copies` of a call might take: an amount of each piece, and how many take that much.
///
/// They always take some of the first piece, which has to go somewhere.
pub fn portions(pieces: &[Piece], copies: Count) -> impl Iterator<Item = (Vec<Count>, Count)> {
    let first = pieces[0].count;
    let only = |chosen: &dyn Fn(usize) -> bool| {
        (0..pieces.len()).map(|at| Count::of(chosen(at).into())).collect_vec()
    };
    let evenly = pieces.iter().map(|piece| piece.count.over(copies).unwrap_or(Count::ZERO)).collect_vec();
    let in_bulk = [
        (only(&|at| at == 0), first),
        (only(&|at| at == 0), copies),
        (only(&|at| pieces[at].count == first), first),
        (evenly, copies),
    ];
    let in_bulk =
        in_bulk.into_iter().filter(move |(amounts, _)| first != Count::ONE && amounts[0] != Count::ZERO);
    let is_few = first.fixed().is_some_and(|count| count <= 2 * FEW);
    let amounts = pieces.iter().enumerate().map(|(at, piece)| {
        let amounts = piece.amounts(Count::ONE, &[]).into_iter();
        amounts
            .filter(|&amount| at > 0 || (amount != Count::ZERO && (is_few || amount == first)))
            .collect_vec()
    });
    in_bulk.unique().chain(amounts.multi_cartesian_product().map(|amounts| (amounts, Count::ONE)))
}

impl Piece {
    /// The amounts worth trying for a call of `own` copies, if calls of `later` copies may take the rest.
    pub fn amounts(&self, own: Count, later: &[Count]) -> Vec<Count> {
        let few = (0..=FEW as u32).map(Count::of);
        let leaving = few.clone().chain(later.iter().copied()).filter_map(|left| self.count.minus(left));
        let amounts = few.chain([own]).filter(|&amount| self.count.minus(amount).is_some());
        amounts.chain(leaving).sorted().dedup().collect()
    }
}

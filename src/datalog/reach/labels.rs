//! Numbers an acyclic graph so that most questions of reachability need no search.
//!
//! In the postorder of a depth-first walk, what a vertex reaches lies in one interval that ends with
//! it, and its subtree is a shorter one that it certainly reaches. On lines and trees the two agree.

use std::ops::Range;

use super::closure::Edges;

#[derive(Clone, Copy, Default)]
struct Label {
    place: u32,
    first_in_subtree: u32,
    first_reached: u32,
    /// The weight of all that it reaches, where that is plain without a search.
    weight: Option<u32>,
}

pub struct Labelled {
    pub edges: Edges,
    labels: Vec<Label>,
    by_place: Vec<u32>,
    weight_before: Vec<u32>,
}

impl Labelled {
    /// `roots` are all the vertices, in topological order.
    pub fn new(edges: Edges, roots: impl Iterator<Item = u32>, weight: impl Fn(u32) -> u32) -> Self {
        let mut labels = vec![Label::default(); edges.vertices().len()];
        let (mut by_place, mut weight_before) = (Vec::new(), vec![0]);
        for (place, (vertex, first_in_subtree)) in (0..).zip(edges.postorder(roots)) {
            let so_far = weight_before[place as usize] + weight(vertex);
            by_place.push(vertex);
            weight_before.push(so_far);
            let successors = edges.from(vertex).iter().map(|&next| labels[next as usize]);
            let first_reached = successors.map(|next| next.first_reached).fold(first_in_subtree, u32::min);
            let weight = match edges.from(vertex) {
                _ if first_reached == first_in_subtree => {
                    Some(so_far - weight_before[first_reached as usize])
                }
                &[only] => labels[only as usize].weight.map(|beyond| beyond + weight(vertex)),
                _ => None,
            };
            labels[vertex as usize] = Label { place, first_in_subtree, first_reached, weight };
        }
        Self { edges, labels, by_place, weight_before }
    }

    /// `None` if it takes a search.
    pub fn reaches(&self, from: u32, to: u32) -> Option<bool> {
        let (from, to) = (self.labels[from as usize], self.labels[to as usize]);
        if to.place > from.place || to.first_reached < from.first_reached {
            return Some(false);
        }
        (to.place >= from.first_in_subtree).then_some(true)
    }

    /// All that the vertex reaches, unless it takes a search.
    pub fn reached(&self, vertex: u32) -> Option<&[u32]> {
        let label = self.labels[vertex as usize];
        (label.first_reached == label.first_in_subtree).then(|| &self.by_place[self.interval(vertex)])
    }

    pub fn weight_reached(&self, vertex: u32) -> Option<u32> {
        self.labels[vertex as usize].weight
    }

    pub fn weight_reached_at_most(&self, vertex: u32) -> u32 {
        let Range { start, end } = self.interval(vertex);
        self.weight_reached(vertex).unwrap_or(self.weight_before[end] - self.weight_before[start])
    }

    pub fn interval(&self, vertex: u32) -> Range<usize> {
        let label = self.labels[vertex as usize];
        label.first_reached as usize..label.place as usize + 1
    }
}

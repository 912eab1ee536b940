//! The fixed recursive questions about a network, as Datalog programs.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::*;

/// For each of so many vertices, the least one that edges join it to.
///
/// A closure would relate every pair of a component. So each vertex hangs itself on its least neighbour, the program
/// hands each root's name down its tree, and the trees are the vertices of the next round (Borůvka's contraction).
pub fn components(count: usize, edges: impl IntoIterator<Item = [u32; 2]>) -> Vec<u32> {
    let mut least = (0..count as u32).collect_vec();
    let mut edges = edges.into_iter().filter(|[a, b]| a != b).collect_vec();
    while !edges.is_empty() {
        let mut parents = (0..count as u32).collect_vec();
        for &[a, b] in &edges {
            let parent = &mut parents[a.max(b) as usize];
            *parent = a.min(b).min(*parent);
        }
        let roots = forest::roots(parents);
        least
            .iter_mut()
            .chain(edges.iter_mut().flatten())
            .for_each(|vertex| *vertex = roots[*vertex as usize]);
        edges.retain(|[a, b]| a != b);
    }
    least
}

mod forest {
    use super::FxBuildHasher;

    crepe::crepe! {
        @input
        struct Top(u32, u32);
        @input
        struct Child(u32, u32);
        @output
        struct Root(u32, u32);

        Root(vertex, root) <- Top(vertex, root);
        Root(child, root) <- Root(parent, root), Child(parent, child);
    }

    /// A root is its own parent.
    pub fn roots(mut parents: Vec<u32>) -> Vec<u32> {
        let mut program = Crepe::new();
        for (vertex, &parent) in (0..).zip(&parents).filter(|&(vertex, &parent)| vertex != parent) {
            match parents[parent as usize] == parent {
                true => program.extend([Top(vertex, parent)]),
                false => program.extend([Child(parent, vertex)]),
            }
        }
        let (found,) = program.run_with_hasher::<FxBuildHasher>();
        found.into_iter().for_each(|Root(vertex, root)| parents[vertex as usize] = root);
        parents
    }
}

mod travel {
    use super::{EndId, FxBuildHasher};

    crepe::crepe! {
        @input
        struct Start(EndId);
        @input
        struct Passage(EndId, EndId);
        @output
        struct Reached(EndId);

        Reached(end) <- Start(end);
        Reached(next) <- Reached(end), Passage(end, next);
    }

    pub fn reached(
        starts: impl Iterator<Item = EndId>,
        passages: impl Iterator<Item = [EndId; 2]>,
    ) -> Vec<EndId> {
        let mut program = Crepe::new();
        program.extend(starts.map(Start));
        program.extend(passages.map(|[from, to]| Passage(from, to)));
        program.run_with_hasher::<FxBuildHasher>().0.into_iter().map(|Reached(end)| end).collect()
    }
}

impl Network {
    /// The ends that trains which come to these can go on to without reversing, in no order.
    pub fn reachable(&self, starts: impl Iterator<Item = EndId>) -> Vec<EndId> {
        let passages =
            self.ends.indices().flat_map(|from| self.onward(from).map(move |(_, to)| [from, to.opposite()]));
        travel::reached(starts, passages)
    }

    /// For each track, the first of those that joins, and these other pairs, connect it to.
    pub fn parts(&self, others: &[[TrackId; 2]]) -> IndexVec<TrackId, TrackId> {
        let joined = self.joins.iter().map(|join| join.ends.map(|end| self.track_of(end)));
        let edges = joined.chain(others.iter().copied()).map(|pair| pair.map(TrackId::raw));
        components(self.tracks.len(), edges).into_iter().map(TrackId::from_raw).collect()
    }
}

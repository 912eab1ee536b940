//! The Datalog program behind every search: what some sources reach. It never derives pairs.

use std::cell::Cell;

use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::graph::grouped;

/// The edges of a directed graph, by their source.
pub struct Edges {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Edges {
    pub fn new(vertices: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let (starts, targets) = grouped(vertices, edges);
        Self { starts, targets }
    }

    pub fn vertices(&self) -> std::ops::Range<u32> {
        0..self.starts.len() as u32 - 1
    }

    pub fn from(&self, vertex: u32) -> &[u32] {
        &self.targets[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }

    /// Depth first from each root in turn: the vertices as they are finished, each with the number that
    /// were finished when it was entered.
    pub fn postorder(&self, roots: impl Iterator<Item = u32>) -> Vec<(u32, u32)> {
        let mut entered = vec![false; self.vertices().len()];
        let (mut finished, mut path) = (Vec::with_capacity(entered.len()), Vec::new());
        let mut enter = |vertex: u32| !std::mem::replace(&mut entered[vertex as usize], true);
        for root in roots {
            if enter(root) {
                path.push((root, finished.len() as u32, self.from(root).iter()));
            }
            while let Some((vertex, earlier, successors)) = path.last_mut() {
                match successors.find(|&&next| enter(next)) {
                    Some(&next) => path.push((next, finished.len() as u32, self.from(next).iter())),
                    None => {
                        finished.push((*vertex, *earlier));
                        path.pop();
                    }
                }
            }
        }
        finished
    }

    /// The sources, and all that they reach through vertices that `admits` lets in.
    pub fn closure(&self, sources: impl IntoIterator<Item = u32>, admits: &dyn Fn(u32) -> bool) -> Closure {
        let edges_tried = Cell::new(0);
        let counting = |vertex| {
            edges_tried.set(edges_tried.get() + 1);
            admits(vertex)
        };
        let mut program = Crepe::new();
        program.extend([Within(Subgraph { edges: self, admits: &counting })]);
        program.extend(sources.into_iter().map(Source));
        let (reached,) = program.run_with_hasher::<FxBuildHasher>();
        Closure { work: reached.len() + edges_tried.get(), reached }
    }
}

/// Lends the edges to the program, which would otherwise copy and index them for each search.
#[derive(Clone, Copy)]
struct Subgraph<'a> {
    edges: &'a Edges,
    admits: &'a dyn Fn(u32) -> bool,
}

impl<'a> Subgraph<'a> {
    fn successors(self, vertex: u32) -> impl Iterator<Item = u32> + 'a {
        self.edges.from(vertex).iter().copied().filter(move |&next| (self.admits)(next))
    }
}

// A run has one subgraph, so there are none to tell apart.
impl PartialEq for Subgraph<'_> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Subgraph<'_> {}

impl std::hash::Hash for Subgraph<'_> {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

crepe! {
    @input
    struct Within<'a>(Subgraph<'a>);
    @input
    struct Source(u32);
    @output
    struct Reached(u32);

    Reached(vertex) <- Source(vertex);
    Reached(next) <- Reached(vertex), Within(subgraph), for next in subgraph.successors(vertex);
}

pub struct Closure {
    reached: FxHashSet<Reached>,
    /// The vertices and edges that the search met.
    pub work: usize,
}

impl Closure {
    pub fn contains(&self, vertex: u32) -> bool {
        self.reached.contains(&Reached(vertex))
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.reached.iter().map(|reached| reached.0)
    }
}

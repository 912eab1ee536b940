//! The product of a process with an observer, in breadth-first order.

use rustc_hash::FxHashMap;

use super::observer::{Observer, Step};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Edge, State, TAU};
use crate::fsp::space::Graph;

pub type NodeId = u32;
const NONE: NodeId = NodeId::MAX;

#[derive(Clone, Copy)]
pub struct Node {
    pub state: State,
    pub observed: u32,
    parent: NodeId,
}

/// A step of the process with one of the observer.
#[derive(Clone, Copy)]
pub struct Move {
    pub source: State,
    pub edge: Edge,
    pub step: Step,
}

/// Finds a node by its two states. Most states of the process go with one or two of the observer.
struct Index {
    first_two: Vec<[(u32, NodeId); 2]>,
    others: FxHashMap<(State, u32), NodeId>,
}

impl Index {
    #[inline]
    fn get(&self, state: State, observed: u32) -> NodeId {
        let found = self.first_two[state as usize].into_iter().find(|slot| slot.0 == observed);
        found.map_or_else(|| self.others[&(state, observed)], |slot| slot.1)
    }

    /// The node, which is `fresh` if there was none.
    #[inline]
    fn insert(&mut self, state: State, observed: u32, fresh: NodeId) -> NodeId {
        for slot in &mut self.first_two[state as usize] {
            if slot.1 == NONE {
                *slot = (observed, fresh);
            }
            if slot.0 == observed {
                return slot.1;
            }
        }
        *self.others.entry((state, observed)).or_insert(fresh)
    }
}

pub struct Runs<'a> {
    pub graph: &'a Graph,
    pub observer: Observer<'a>,
    pub nodes: Vec<Node>,
    index: Index,
    /// Whether a run that ends goes on with silent steps.
    idles: bool,
}

impl<'a> Runs<'a> {
    /// `state_count` also covers the states that the graph leads to and lacks.
    pub fn new(graph: &'a Graph, state_count: usize, observer: Observer<'a>, idles: bool) -> Self {
        let mut index = Index { first_two: vec![[(0, NONE); 2]; state_count], others: FxHashMap::default() };
        index.insert(0, 0, 0);
        Self { graph, observer, nodes: vec![Node { state: 0, observed: 0, parent: NONE }], index, idles }
    }

    /// Stops at a shortest run whose steps violate the formula, if there is one.
    pub fn search(&mut self, limits: &Limits) -> Result<Option<Vec<Move>>, Limit> {
        if self.observer.is_violated_at_once() {
            return Ok(Some(Vec::new()));
        }
        let mut parent = 0;
        while let Some(&Node { state, observed, .. }) = self.nodes.get(parent as usize) {
            if parent % 1024 == 0 {
                limits.check(self.nodes.len())?;
            }
            let is_idle = self.is_idle(state);
            for edge in self.edges(state) {
                for &step in self.observer.step(observed, edge.action, limits)? {
                    if step.violates && !is_idle {
                        return Ok(Some(
                            [self.path_to(parent), vec![Move { source: state, edge, step }]].concat(),
                        ));
                    }
                    let fresh = self.nodes.len() as NodeId;
                    if self.index.insert(edge.target, step.target, fresh) == fresh {
                        self.nodes.push(Node { state: edge.target, observed: step.target, parent });
                    }
                }
            }
            parent += 1;
        }
        limits.check(self.nodes.len())?;
        Ok(None)
    }

    pub fn is_idle(&self, state: State) -> bool {
        self.idles && self.graph.edges(state).is_some_and(<[Edge]>::is_empty)
    }

    #[inline]
    pub fn edges(&self, state: State) -> impl Iterator<Item = Edge> + use<'a> {
        let idle = self.is_idle(state).then_some(Edge { action: TAU, target: state });
        self.graph.edges(state).unwrap_or_default().iter().copied().chain(idle)
    }

    /// Of a node that the search has expanded.
    #[inline]
    pub fn moves_by(&self, node: NodeId, edge: Edge) -> impl Iterator<Item = Move> {
        let Node { state: source, observed, .. } = self.nodes[node as usize];
        let steps = self.observer.steps(observed, edge.action).expect("the search has taken this step");
        steps.iter().map(move |&step| Move { source, edge, step })
    }

    #[inline]
    pub fn moves(&self, node: NodeId) -> impl Iterator<Item = Move> {
        self.edges(self.nodes[node as usize].state).flat_map(move |edge| self.moves_by(node, edge))
    }

    #[inline]
    pub fn target(&self, taken: &Move) -> NodeId {
        self.index.get(taken.edge.target, taken.step.target)
    }

    /// A shortest one.
    pub fn path_to(&self, node: NodeId) -> Vec<Move> {
        let ancestry = std::iter::successors(Some(self.nodes[node as usize]), |node| {
            self.nodes.get(node.parent as usize).copied()
        });
        let into = |Node { state, observed, parent }| {
            let leads_here = |taken: &Move| (taken.edge.target, taken.step.target) == (state, observed);
            self.moves(parent).find(leads_here).expect("the search came this way")
        };
        let mut path: Vec<Move> = ancestry.filter(|node| node.parent != NONE).map(into).collect();
        path.reverse();
        path
    }
}

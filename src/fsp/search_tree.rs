//! A breadth-first search that remembers how it reached each node.

use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::limits::{Limit, Limits};
use super::lts::{Action, TAU};

/// Nodes are numbered from the root, 0, in the order found.
pub struct SearchTree<Node> {
    /// With the parent and the action from it.
    nodes: IndexMap<Node, (u32, Action), FxBuildHasher>,
    expanded: usize,
}

impl<Node: Hash + Eq + Clone> SearchTree<Node> {
    pub fn new(root: Node) -> Self {
        Self { nodes: IndexMap::from_iter([(root, (0, TAU))]), expanded: 0 }
    }

    /// The next node to expand, with its number.
    pub fn next(&mut self, limits: &Limits) -> Result<Option<(usize, Node)>, Limit> {
        limits.check(self.nodes.len())?;
        let next = self.nodes.get_index(self.expanded).map(|(node, _)| (self.expanded, node.clone()));
        self.expanded += 1;
        Ok(next)
    }

    /// Gives the node's number, and does nothing else if it is known.
    pub fn add(&mut self, parent: usize, action: Action, node: Node) -> usize {
        let entry = self.nodes.entry(node);
        let number = entry.index();
        entry.or_insert((parent as u32, action));
        number
    }

    pub fn find(&self, node: &Node) -> Option<usize> {
        self.nodes.get_index_of(node)
    }

    pub fn nodes(&self) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes.keys().enumerate()
    }

    /// The nodes from `node` back to the root, which is left out, each with the action into it.
    pub fn ancestry(&self, node: usize) -> impl Iterator<Item = (&Node, Action)> {
        let numbers = std::iter::successors(Some(node), |&node| Some(self.nodes[node].0 as usize));
        numbers.take_while(|&node| node != 0).map(|node| (&self[node], self.nodes[node].1))
    }

    /// A shortest one, from the root.
    pub fn path(&self, node: usize) -> Vec<Action> {
        let mut path: Vec<Action> = self.ancestry(node).map(|(_, action)| action).collect();
        path.reverse();
        path
    }
}

impl<Node> std::ops::Index<usize> for SearchTree<Node> {
    type Output = Node;

    fn index(&self, node: usize) -> &Node {
        self.nodes.get_index(node).expect("only numbers that the tree gave out are used").0
    }
}

//! Boolean functions as a shared graph of conjunctions and negations.

use std::ops::Not;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// A node, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

/// A disjunction.
pub type Clause = Vec<Lit>;

impl Lit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Twice the node, and one more if it is negated.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn negated_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    False,
    /// With the index of this node, which tells it from the others.
    Variable(usize),
    /// Of earlier nodes.
    And(SmallVec<[Lit; 4]>),
}

#[derive(Clone)]
pub struct Circuit {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// The value of each node when all variables are false.
    at_rest: Vec<bool>,
}

impl Default for Circuit {
    fn default() -> Self {
        Self { nodes: IndexSet::from_iter([Node::False]), at_rest: vec![false] }
    }
}

impl Circuit {
    pub fn size(&self) -> usize {
        self.at_rest.len()
    }

    pub fn node(&self, lit: Lit) -> &Node {
        &self.nodes[lit.node()]
    }

    /// None, unless it is a gate.
    pub fn inputs(&self, lit: Lit) -> &[Lit] {
        if let Node::And(inputs) = self.node(lit) { inputs } else { &[] }
    }

    /// Whether it is true when all variables are false.
    pub fn holds_at_rest(&self, lit: Lit) -> bool {
        self.at_rest[lit.node()] != lit.is_negated()
    }

    pub fn variable(&mut self) -> Lit {
        self.intern(Node::Variable(self.size()), false)
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let mut parts: SmallVec<[Lit; 4]> = parts.into_iter().filter(|&part| part != Lit::TRUE).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Lit::TRUE,
            [only] => only,
            [Lit::FALSE, ..] => Lit::FALSE,
            _ if parts.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => {
                let at_rest = parts.iter().all(|&part| self.holds_at_rest(part));
                self.intern(Node::And(parts), at_rest)
            }
        }
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(parts.into_iter().map(Not::not))
    }

    fn intern(&mut self, node: Node, at_rest: bool) -> Lit {
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.at_rest.push(at_rest);
        }
        Lit::of(index)
    }

    pub(super) fn truncate(&mut self, size: usize) {
        self.nodes.truncate(size);
        self.at_rest.truncate(size);
    }

    /// The nodes that these depend on, and their own, inputs first.
    pub fn cone(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<Lit> {
        let mut is_used = vec![false; self.size()];
        roots.into_iter().for_each(|root| is_used[root.node()] = true);
        for node in (0..self.size()).rev() {
            if is_used[node] {
                self.inputs(Lit::of(node)).iter().for_each(|input| is_used[input.node()] = true);
            }
        }
        (0..self.size()).filter(|&node| is_used[node]).map(Lit::of).collect()
    }
}

/// Replaces variables by functions, all at once.
pub struct Substitution<F> {
    replace: F,
    done: FxHashMap<usize, Lit>,
}

impl<F: Fn(Lit) -> Lit> Substitution<F> {
    pub fn new(replace: F) -> Self {
        Self { replace, done: FxHashMap::default() }
    }

    pub fn apply(&mut self, circuit: &mut Circuit, lit: Lit) -> Lit {
        let plain = Lit::of(lit.node());
        let image = match circuit.node(lit) {
            Node::False => plain,
            Node::Variable(_) => (self.replace)(plain),
            Node::And(_) if self.done.contains_key(&lit.node()) => self.done[&lit.node()],
            Node::And(inputs) => {
                let inputs: SmallVec<[Lit; 8]> = SmallVec::from_slice(inputs);
                let images: SmallVec<[Lit; 8]> = inputs.iter().map(|&it| self.apply(circuit, it)).collect();
                let image = if images == inputs { plain } else { circuit.all(images) };
                self.done.insert(lit.node(), image);
                image
            }
        };
        image.negated_if(lit.is_negated())
    }
}

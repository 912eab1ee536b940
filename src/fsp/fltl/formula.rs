//! Formulas in a normal form. Each is stored once, and its negation costs nothing.

use std::ops::Not;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

/// A node of [`Formulas`], or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Formula(u32);

impl Formula {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn negated_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    True,
    Fluent(usize),
    /// The latest action is in this set.
    Action(usize),
    And(Vec<Formula>),
    Next(Formula),
    Until(Formula, Formula),
}

impl Node {
    pub fn operands(&self) -> Vec<Formula> {
        match self {
            Self::True | Self::Fluent(_) | Self::Action(_) => Vec::new(),
            Self::And(members) => members.clone(),
            Self::Next(inner) => vec![*inner],
            Self::Until(left, right) => vec![*left, *right],
        }
    }
}

/// A node comes after its operands.
#[derive(Clone)]
pub struct Formulas {
    nodes: IndexSet<Node, FxBuildHasher>,
    is_temporal: Vec<bool>,
    /// By formula.
    is_safety: Vec<bool>,
    /// Of nodes and their operands.
    pub size: usize,
}

impl Default for Formulas {
    fn default() -> Self {
        let nodes = IndexSet::from_iter([Node::True]);
        Self { nodes, is_temporal: vec![false], is_safety: vec![true; 2], size: 1 }
    }
}

impl Formulas {
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &Node> {
        self.nodes.iter()
    }

    /// Whether or not the formula negates it.
    pub fn node(&self, formula: Formula) -> &Node {
        &self.nodes[formula.node()]
    }

    pub fn is_temporal(&self, node: usize) -> bool {
        self.is_temporal[node]
    }

    /// Whether it has no `U` and no `<>` once negations are pushed inwards. Any violation then shows in finite time.
    pub fn is_safety(&self, formula: Formula) -> bool {
        self.is_safety[formula.0 as usize]
    }

    pub fn add(&mut self, node: Node) -> Formula {
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            let (node, operands) = (&self.nodes[index], self.nodes[index].operands());
            let are_safety =
                |negated| operands.iter().all(|operand| self.is_safety(operand.negated_if(negated)));
            let is_safety = [are_safety(false) && !matches!(node, Node::Until(..)), are_safety(true)];
            let is_temporal = matches!(node, Node::Next(_) | Node::Until(..))
                || operands.iter().any(|operand| self.is_temporal[operand.node()]);
            self.is_safety.extend(is_safety);
            self.is_temporal.push(is_temporal);
            self.size += 1 + operands.len();
        }
        Formula(index as u32 * 2)
    }

    pub fn conjuncts(&self, formula: Formula) -> Vec<Formula> {
        match self.node(formula) {
            Node::And(members) if !formula.is_negated() => members.clone(),
            Node::True if !formula.is_negated() => Vec::new(),
            _ => vec![formula],
        }
    }

    /// `[]a && []b` becomes `[](a && b)`, so that one state of the automaton waits for both to fail.
    pub fn and(&mut self, members: impl IntoIterator<Item = Formula>) -> Formula {
        let (mut kept, mut invariants) = (Vec::new(), [Vec::new(), Vec::new()]);
        for member in members.into_iter().flat_map(|member| self.conjuncts(member)) {
            match *self.node(member) {
                Node::Until(Formula::TRUE, failure) if member.is_negated() => {
                    invariants[usize::from(self.is_safety(member))].push(!failure)
                }
                _ => kept.push(member),
            }
        }
        for alike in invariants.into_iter().filter(|alike| !alike.is_empty()) {
            let all = if let [only] = alike[..] { only } else { self.and(alike) };
            kept.push(self.always(all));
        }
        kept.sort_unstable();
        kept.dedup();
        match kept[..] {
            [] => Formula::TRUE,
            [only] => only,
            [Formula::FALSE, ..] => Formula::FALSE,
            _ if kept.iter().tuple_windows().any(|(&one, &other)| one == !other) => Formula::FALSE,
            _ => self.add(Node::And(kept)),
        }
    }

    pub fn or(&mut self, members: impl IntoIterator<Item = Formula>) -> Formula {
        !self.and(members.into_iter().map(Not::not))
    }

    pub fn next(&mut self, inner: Formula) -> Formula {
        if inner.node() == Formula::TRUE.node() { inner } else { self.add(Node::Next(inner)) }
    }

    pub fn until(&mut self, left: Formula, right: Formula) -> Formula {
        match left == Formula::FALSE || right.node() == Formula::TRUE.node() {
            true => right,
            false => self.add(Node::Until(left, right)),
        }
    }

    pub fn weak_until(&mut self, left: Formula, right: Formula) -> Formula {
        let neither = self.and([!left, !right]);
        !self.until(!right, neither)
    }

    pub fn eventually(&mut self, inner: Formula) -> Formula {
        self.until(Formula::TRUE, inner)
    }

    pub fn always(&mut self, inner: Formula) -> Formula {
        !self.eventually(!inner)
    }
}

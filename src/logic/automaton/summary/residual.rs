//! What is left of a test once a subgraph has been seen.
//!
//! A residual has the shape of its test. Each free variable is a port, a node inside the subgraph, or
//! outside it. The one fact that everything else rests on: two subgraphs with the same residual make
//! the test equally true in all surroundings, unless it has a [`MAYBE`] or a range in it, which stand
//! for every value they could be. In particular [`TRUE`] and [`FALSE`] are final.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::interval::Interval;
use super::operation::{Operation, members};
use super::paths::Paths;
use crate::budget::{Budget, Stop};
use crate::logic::automaton::steps::{Cell, Port, Ports, Terminal};
use crate::logic::normal::Given;
use crate::logic::normal::{Column, Count, Edge, Inequality, Nnf, Pattern, Var};
use crate::spec::{Comparison, Range, RelationId};

index_vec::define_index_type! { pub struct Id = u32; }
index_vec::define_index_type! { pub struct OperationId = u32; }

pub const FALSE: Id = Id::from_raw_unchecked(0);
pub const TRUE: Id = Id::from_raw_unchecked(1);
/// A count went beyond its cap, and the answer was lost with it.
pub const MAYBE: Id = Id::from_raw_unchecked(2);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Residual {
    Known(Option<bool>),
    /// No such fact so far. As a count: more such facts can come.
    Fact(RelationId, Vec<Slot>),
    Occurs(Slot),
    /// Both are outside.
    Same(Var, Var),
    /// The node is outside.
    Member(Var, Var),
    Reach(Rc<[Edge]>, Paths),
    Threshold(usize),
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Iff(Id, Id),
    /// With the residuals of the body at the inner nodes.
    Exists(Branches, Vec<Id>),
    /// For each choice of the set that can still succeed: its ports, and the residual of the body.
    ExistsSet(Var, Vec<(Ports, Id)>),
    /// The weighted sum so far, and for each count what can still add to it.
    Compare(Rc<Scale>, Interval, Vec<Id>),
    /// A count of nodes, with how many inner nodes have each residual and are not yet counted.
    Census(Branches, Vec<(Id, Interval)>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Outside(Var),
    Port(Port),
    Any,
    Literal(Given),
}

/// A quantifier's body, with its variable outside the subgraph and on each port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branches {
    pub var: Var,
    pub outside: Id,
    pub ports: Vec<Id>,
    /// The ports that are in some fact. Quantifiers skip a node that is in none.
    pub present: Ports,
}

/// The part of a comparison that no subgraph changes.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Scale {
    pub weights: Vec<i128>,
    pub offset: Interval,
    pub comparison: Comparison,
    /// Sums beyond this are not told apart.
    pub cap: i128,
}

/// Holds each residual once, and remembers what each operation made of it.
pub struct Residuals {
    residuals: IndexSet<Rc<Residual>, FxBuildHasher>,
    operations: IndexSet<Rc<Operation>, FxBuildHasher>,
    pub(super) applied: FxHashMap<(Id, OperationId), Id>,
    pub(super) joined: FxHashMap<(Id, Id), Id>,
    budget: Budget,
    work_left: usize,
}

impl Residuals {
    pub fn new(budget: Budget, work: usize) -> Self {
        let known = [Some(false), Some(true), None].map(|value| Rc::new(Residual::Known(value)));
        Self {
            residuals: known.into_iter().collect(),
            operations: IndexSet::default(),
            applied: FxHashMap::default(),
            joined: FxHashMap::default(),
            budget,
            work_left: work,
        }
    }

    pub fn get(&self, id: Id) -> Rc<Residual> {
        Rc::clone(&self.residuals[id.index()])
    }

    pub fn operation(&self, id: OperationId) -> Rc<Operation> {
        Rc::clone(&self.operations[id.index()])
    }

    pub fn operation_id(&mut self, operation: Operation) -> OperationId {
        let known = self.operations.get_index_of(&operation);
        known.unwrap_or_else(|| self.operations.insert_full(Rc::new(operation)).0).into()
    }

    /// Takes one unit of work. Once this fails, residuals mean nothing and the caller must give up.
    pub fn work(&mut self) -> bool {
        if self.work_left.is_multiple_of(1024) && self.budget.check().is_err() {
            self.work_left = 0;
        }
        self.work_left = self.work_left.saturating_sub(1);
        !self.is_exhausted()
    }

    fn is_exhausted(&self) -> bool {
        self.work_left == 0
    }

    /// Fails if the work or the time has run out.
    pub fn check(&self) -> Result<(), Stop> {
        if self.is_exhausted() {
            Err(self.budget.check().map_or(Stop::Timeout, |()| Stop::WorkLimit))
        } else {
            Ok(())
        }
    }

    /// The residual of the subgraph with no nodes. Nested sums are exact to `slack` beyond their offset.
    pub fn initial(&mut self, test: &Nnf, ranges: &[Range], slack: i128) -> Id {
        let mut inner = |test: &Nnf| self.initial(test, ranges, slack);
        let residual = match test {
            Nnf::Bool(value) => Residual::Known(Some(*value)),
            Nnf::Fact(pattern) => unseen(pattern),
            Nnf::Occurs(var) => Residual::Occurs(Slot::Outside(*var)),
            Nnf::Same(a, b) => Residual::Same(*a, *b),
            Nnf::Member(set, node) => Residual::Member(*set, *node),
            Nnf::Reach { edges, from, to } => {
                Residual::Reach(edges[..].into(), Paths::new(*from, *to, edges))
            }
            Nnf::Threshold(index) => Residual::Threshold(*index),
            Nnf::Not(test) => Residual::Not(inner(test)),
            Nnf::And(parts) => Residual::And(parts.iter().map(inner).collect()),
            Nnf::Or(parts) => Residual::Or(parts.iter().map(inner).collect()),
            Nnf::Iff(left, right) => Residual::Iff(inner(left), inner(right)),
            Nnf::Exists(var, body) => Residual::Exists(Branches::new(*var, inner(body)), Vec::new()),
            Nnf::ExistsSet(var, body) => Residual::ExistsSet(*var, vec![(0, inner(body))]),
            Nnf::Compare(inequality) => match Scale::of(inequality, ranges, slack) {
                Some(scale) => {
                    let counts =
                        inequality.terms.iter().map(|(_, count)| self.initial_count(count, ranges, slack));
                    Residual::Compare(Rc::new(scale), Interval::ZERO, counts.collect())
                }
                None => Residual::Known(None),
            },
        };
        self.make(residual)
    }

    pub fn initial_count(&mut self, count: &Count, ranges: &[Range], slack: i128) -> Id {
        let residual = match count {
            Count::Facts(pattern) => unseen(pattern),
            Count::Nodes(var, body) => {
                Residual::Census(Branches::new(*var, self.initial(body, ranges, slack)), Vec::new())
            }
        };
        self.make(residual)
    }

    /// Brings the residual to its normal form, which is a truth value if no surroundings can change that.
    pub fn make(&mut self, mut residual: Residual) -> Id {
        (0..residual.breadth() / 4).for_each(|_| _ = self.work());
        if let Some(known) = self.settle(&mut residual) {
            return known;
        }
        let known = self.residuals.get_index_of(&residual);
        known.unwrap_or_else(|| self.residuals.insert_full(Rc::new(residual)).0).into()
    }

    fn settle(&self, residual: &mut Residual) -> Option<Id> {
        match residual {
            Residual::Reach(_, paths) => paths.settle().map(truth),
            Residual::Not(inner) => {
                is_known(*inner).then_some(if *inner == MAYBE { MAYBE } else { truth(*inner == FALSE) })
            }
            Residual::And(parts) => connective(parts, FALSE, TRUE),
            Residual::Or(parts) => connective(parts, TRUE, FALSE),
            Residual::Iff(left, right) if *left == MAYBE || *right == MAYBE => Some(MAYBE),
            Residual::Iff(left, right) => {
                (is_known(*left) && is_known(*right)).then_some(truth(left == right))
            }
            Residual::Exists(branches, inside) => {
                inside.retain(|&body| body != FALSE);
                inside.sort_unstable();
                inside.dedup();
                if inside.contains(&TRUE)
                    || members(branches.present).any(|port| branches.ports[port] == TRUE)
                {
                    return Some(TRUE);
                }
                (branches.settle() && inside.is_empty()).then_some(FALSE)
            }
            Residual::ExistsSet(_, choices) => {
                choices.retain(|&(_, body)| body != FALSE);
                choices.sort_unstable();
                choices.dedup();
                if choices.iter().any(|&(_, body)| body == TRUE) {
                    Some(TRUE)
                } else {
                    choices.is_empty().then_some(FALSE)
                }
            }
            Residual::Census(branches, inside) => {
                inside.retain(|&(body, _)| body != FALSE);
                inside.sort_unstable();
                inside.dedup_by(|(body, more), (earlier, nodes)| {
                    *nodes = if body == earlier { nodes.plus(*more) } else { *nodes };
                    body == earlier
                });
                (branches.settle() && inside.is_empty()).then_some(FALSE)
            }
            Residual::Compare(scale, sum, counts) => {
                if let Some(answer) = scale
                    .total(*sum, counts.iter().map(|&count| self.still_to_count(count)))
                    .decides(scale.comparison)
                {
                    return Some(truth(answer));
                }
                *sum = sum.capped(scale.cap);
                ((sum.low, sum.high) == (None, None) || counts.iter().all(|&count| count == FALSE))
                    .then_some(MAYBE)
            }
            _ => None,
        }
    }

    /// How much a count can still grow, whatever the surroundings.
    fn still_to_count(&self, count: Id) -> Interval {
        match &*self.residuals[count.index()] {
            Residual::Census(branches, inside) if branches.outside == FALSE => {
                let ports = branches.ports.iter().filter(|&&body| body != FALSE).count();
                inside
                    .iter()
                    .fold(Interval::exactly(ports as i128), |sum, (_, nodes)| sum.plus(*nodes))
                    .or_fewer()
            }
            _ if count == FALSE => Interval::ZERO,
            _ => Interval::at_least(0),
        }
    }
}

impl Residual {
    /// How many others it refers to, roughly: what it costs to make and to keep.
    fn breadth(&self) -> usize {
        match self {
            Self::And(parts) | Self::Or(parts) | Self::Exists(_, parts) | Self::Compare(.., parts) => {
                parts.len()
            }
            Self::ExistsSet(_, choices) => choices.len(),
            Self::Census(_, inside) => 4 * inside.len(),
            _ => 0,
        }
    }
}

pub fn truth(value: bool) -> Id {
    if value { TRUE } else { FALSE }
}

pub fn is_known(id: Id) -> bool {
    id <= MAYBE
}

fn connective(parts: &[Id], decisive: Id, neutral: Id) -> Option<Id> {
    if parts.contains(&decisive) {
        return Some(decisive);
    }
    parts.iter().all(|&part| is_known(part)).then_some(if parts.contains(&MAYBE) { MAYBE } else { neutral })
}

fn unseen(pattern: &Pattern) -> Residual {
    let slot = |column: &Column| match column {
        Column::Var(var) => Slot::Outside(*var),
        Column::Literal(literal) => Slot::Literal(literal.clone()),
        Column::Any => Slot::Any,
        Column::From | Column::To => unreachable!("only an edge has ends"),
    };
    Residual::Fact(pattern.relation, pattern.columns.iter().map(slot).collect())
}

/// How many of the facts fit.
pub fn occurrences(relation: RelationId, slots: &[Slot], facts: &[Terminal]) -> u64 {
    let fits = |pair| match pair {
        (&Slot::Any, _) => true,
        (&Slot::Port(wanted), &Cell::Node(found)) => wanted == found,
        (Slot::Literal(wanted), Cell::Literal(found)) => wanted == found,
        _ => false,
    };
    facts
        .iter()
        .filter(|fact| fact.relation == relation && slots.iter().zip(&fact.cells).all(fits))
        .map(|fact| fact.copies)
        .sum()
}

impl Branches {
    fn new(var: Var, outside: Id) -> Self {
        Self { var, outside, ports: Vec::new(), present: 0 }
    }

    /// Forgets what no longer matters. Says whether the body is false in every branch.
    fn settle(&mut self) -> bool {
        self.present = members(self.present)
            .filter(|&port| self.ports[port] != FALSE)
            .fold(0, |ports, port| ports | 1 << port);
        self.outside == FALSE && self.ports.iter().all(|&body| body == FALSE)
    }
}

impl Scale {
    /// `None` if a weight depends on the `for`.
    fn of(inequality: &Inequality, ranges: &[Range], slack: i128) -> Option<Self> {
        let weights: Vec<_> =
            inequality.terms.iter().map(|(weight, _)| weight.fixed()).collect::<Option<_>>()?;
        let moving = inequality
            .offset
            .slopes
            .iter()
            .zip(ranges)
            .map(|(&slope, range)| Interval::at_least(range.least.into()).times(slope));
        let offset = moving.fold(Interval::exactly(inequality.offset.constant), Interval::plus);
        let heaviest = weights.iter().map(|weight| weight.abs()).max().unwrap_or(1);
        let cap = offset
            .low
            .or(offset.high)
            .unwrap_or(0)
            .saturating_abs()
            .saturating_add(slack.saturating_mul(heaviest))
            .min(1 << 100);
        Some(Self { weights, offset, comparison: inequality.comparison, cap })
    }

    /// The sum so far, with so much more of each count.
    pub fn added(&self, sum: Interval, more: impl Iterator<Item = Interval>) -> Interval {
        more.zip(&self.weights).fold(sum, |sum, (more, &weight)| sum.plus(more.times(weight)))
    }

    /// What is compared with zero in the end.
    pub fn total(&self, sum: Interval, more: impl Iterator<Item = Interval>) -> Interval {
        self.added(sum, more).plus(self.offset)
    }
}

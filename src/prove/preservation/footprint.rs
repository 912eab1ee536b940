//! A quick test that rules out most ways of giving a piece to a call. It only prunes a search.

use index_vec::IndexVec;

use crate::logic::forms::form::{Edge, Symbol, Term};
use crate::logic::forms::system::System;

/// A set of (relation, column) pairs, some of which may share a bit.
type Columns = u128;

struct Footprint {
    /// The first column of each relation that it may derive.
    all: Columns,
    /// Where its facts have each port.
    ports: Vec<Columns>,
}

pub struct Footprints(IndexVec<Symbol, Footprint>);

fn column(relation: Symbol, at: usize) -> Columns {
    1 << ((4 * relation.index() + at) % Columns::BITS as usize)
}

impl Footprints {
    pub fn of(system: &System) -> Self {
        let footprint = |symbol| {
            let mut footprint = Footprint { all: 0, ports: vec![0; system.ports(symbol).len()] };
            let edge = Edge::one(symbol, (0..footprint.ports.len() as u32).map(Term::Node));
            for (relation, terms) in system.supply(&edge) {
                footprint.all |= column(relation, 0);
                for (at, port) in terms.iter().enumerate().filter_map(|(at, term)| Some((at, term.node()?))) {
                    footprint.ports[port] |= column(relation, at);
                }
            }
            footprint
        };
        Self(system.symbols().map(footprint).collect())
    }

    /// The columns in which an edge may put its argument at this position.
    fn port(&self, edge: &Edge, at: usize) -> Columns {
        // A terminal has no ports, only its own columns.
        self.0[edge.symbol].ports.get(at).copied().unwrap_or_else(|| column(edge.symbol, at))
    }

    /// The columns in which the edges may put a node.
    pub fn at<'e>(&self, node: Term, edges: impl IntoIterator<Item = &'e Edge>) -> Columns {
        let mut columns = 0;
        for edge in edges {
            for (at, &term) in edge.arguments.iter().enumerate() {
                columns |= if term == node { self.port(edge, at) } else { 0 };
            }
        }
        columns
    }

    /// Whether `call` might derive an edge, of whose nodes it cannot make those in `cut`.
    pub fn covers(&self, call: &Edge, edge: &Edge, cut: &[Term]) -> bool {
        let has_room = |(at, node): (usize, &Term)| {
            !cut.contains(node) || self.port(edge, at) & !self.at(*node, [call]) == 0
        };
        self.0[edge.symbol].all & !self.0[call.symbol].all == 0
            && edge.arguments.iter().enumerate().all(has_room)
    }
}

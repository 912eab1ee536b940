//! What a subgraph contributes to one `reach`.

use itertools::Itertools;

use super::operation::{Lift, members};
use crate::logic::automaton::steps::{Cell, Port, Ports, Terminal};
use crate::logic::normal::{Column, Edge, Var};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Paths {
    /// Each end, for as long as it is outside the subgraph.
    from: Option<Var>,
    to: Option<Var>,
    /// The ports that `from` reaches, and those that reach `to`.
    pub reached: Ports,
    pub reaching: Ports,
    /// For each port, the others that it reaches.
    pub onward: Vec<Ports>,
    /// Where the nodes are that the edges speak of.
    parameters: Vec<(Var, Spot)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Spot {
    Outside,
    Inner,
    Port(Port),
}

impl Paths {
    pub fn new(from: Var, to: Var, edges: &[Edge]) -> Self {
        let parameters = edges.iter().flat_map(Edge::vars).unique().map(|var| (var, Spot::Outside)).collect();
        Self { from: Some(from), to: Some(to), reached: 0, reaching: 0, onward: Vec::new(), parameters }
    }

    pub fn lifted(&self, lift: &Lift) -> Self {
        let end = |var: Option<Var>, ports| match var.and_then(|var| lift.port_of(var)) {
            Some(port) => (None, 1 << port),
            None => (var, lift.moved(ports)),
        };
        let ((from, reached), (to, reaching)) = (end(self.from, self.reached), end(self.to, self.reaching));
        let mut onward = vec![0; lift.width];
        lift.map.iter().zip(&self.onward).for_each(|(&port, &ports)| onward[port] = lift.moved(ports));
        let parameters = self.parameters.iter().map(|&(var, spot)| match spot {
            Spot::Outside => (var, lift.port_of(var).map_or(spot, Spot::Port)),
            Spot::Inner => (var, spot),
            Spot::Port(port) => (var, Spot::Port(lift.map[port])),
        });
        Self { from, to, reached, reaching, onward, parameters: parameters.collect() }
    }

    pub fn with_facts(&self, edges: &[Edge], facts: &[Terminal]) -> Self {
        let mut paths = self.clone();
        for (tail, head) in
            itertools::iproduct!(edges, facts).filter_map(|(edge, fact)| self.ends(edge, fact))
        {
            paths.onward[tail] |= 1 << head;
        }
        paths
    }

    pub fn keeping(&self, ports: usize) -> Self {
        let kept = (1 << ports) - 1;
        let onward = self.onward[..ports].iter().map(|onward| onward & kept).collect();
        let is_dropped = |spot| matches!(spot, Spot::Port(port) if port >= ports);
        let parameters = self
            .parameters
            .iter()
            .map(|&(var, spot)| (var, if is_dropped(spot) { Spot::Inner } else { spot }));
        let (reached, reaching) = (self.reached & kept, self.reaching & kept);
        Self { reached, reaching, onward, parameters: parameters.collect(), ..*self }
    }

    pub fn joined(&self, other: &Self) -> Self {
        Self {
            from: self.from.and(other.from),
            to: self.to.and(other.to),
            reached: self.reached | other.reached,
            reaching: self.reaching | other.reaching,
            onward: self.onward.iter().zip(&other.onward).map(|(a, b)| a | b).collect(),
            // An inner node of one subgraph is outside the other.
            parameters: self.parameters.iter().zip(&other.parameters).map(|(a, b)| *a.max(b)).collect(),
        }
    }

    /// Closes the relation. Gives the answer if no surroundings could change it.
    pub fn settle(&mut self) -> Option<bool> {
        for middle in 0..self.onward.len() {
            let beyond = self.onward[middle];
            self.onward
                .iter_mut()
                .filter(|onward| **onward >> middle & 1 == 1)
                .for_each(|onward| *onward |= beyond);
        }
        self.reached |= members(self.reached).fold(0, |ports, port| ports | self.onward[port]);
        for (port, onward) in self.onward.iter().enumerate() {
            self.reaching |= Ports::from(onward & self.reaching != 0) << port;
        }
        if self.reached & self.reaching != 0 {
            return Some(true);
        }
        if (self.from.is_none() && self.reached == 0) || (self.to.is_none() && self.reaching == 0) {
            return Some(false);
        }
        // What a step from or to one of these ports can add to a path is already in the two sets.
        let known = self.reached | self.reaching;
        for (port, onward) in self.onward.iter_mut().enumerate() {
            *onward &= if known >> port & 1 == 1 { 0 } else { !known & !(1 << port) };
        }
        None
    }

    /// The step that the fact is, if it fits the edge.
    fn ends(&self, Edge { pattern, apart }: &Edge, fact: &Terminal) -> Option<(Port, Port)> {
        let (mut tail, mut head) = (None, None);
        let is = |var: Var, cell: &Cell| matches!(*cell, Cell::Node(port) if self.parameters.contains(&(var, Spot::Port(port))));
        let fits = pattern.relation == fact.relation
            && apart.iter().all(|&(column, var)| !is(var, &fact.cells[column]))
            && pattern.columns.iter().zip(&fact.cells).all(|pair| match pair {
                (Column::Any, _) => true,
                (Column::Var(var), cell) => is(*var, cell),
                (Column::From, Cell::Node(port)) => tail.get_or_insert(*port) == port,
                (Column::To, Cell::Node(port)) => head.get_or_insert(*port) == port,
                (Column::Literal(wanted), Cell::Literal(found)) => wanted == found,
                _ => false,
            });
        tail.zip(head).filter(|_| fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random::Random;

    #[test]
    fn settling_finds_a_path_exactly_where_a_walk_does() {
        for seed in 0..500 {
            let mut random = Random::new(seed);
            let onward: Vec<Ports> =
                (0..6).map(|_| (random.below(64) & random.below(64) & random.below(64)) as Ports).collect();
            let (from, to) = (1 << random.below(6), 1 << random.below(6));
            let walked = (0..6).fold(from, |met, _| members(met).fold(met, |met, port| met | onward[port]));
            let mut paths =
                Paths { from: None, to: None, reached: from, reaching: to, onward, parameters: Vec::new() };
            assert_eq!(paths.settle(), (walked & to != 0).then_some(true), "seed {seed}");
            assert_eq!(paths.reached, walked, "seed {seed}");
        }
    }
}

//! What a subgraph contributes to one `reach`.

use super::operation::{Lift, members};
use crate::logic::automaton::steps::{Cell, Port, Ports, Terminal};
use crate::logic::normal::{Column, Pattern, Var};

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
}

impl Paths {
    pub fn new(from: Var, to: Var) -> Self {
        Self { from: Some(from), to: Some(to), reached: 0, reaching: 0, onward: Vec::new() }
    }

    pub fn lifted(&self, lift: &Lift) -> Self {
        let end = |var: Option<Var>, ports| match var.and_then(|var| lift.port_of(var)) {
            Some(port) => (None, 1 << port),
            None => (var, lift.moved(ports)),
        };
        let ((from, reached), (to, reaching)) = (end(self.from, self.reached), end(self.to, self.reaching));
        let mut onward = vec![0; lift.width];
        lift.map.iter().zip(&self.onward).for_each(|(&port, &ports)| onward[port] = lift.moved(ports));
        Self { from, to, reached, reaching, onward }
    }

    pub fn with_facts(&self, edges: &[Pattern], facts: &[Terminal]) -> Self {
        let mut paths = self.clone();
        for (tail, head) in itertools::iproduct!(edges, facts).filter_map(|(edge, fact)| ends(edge, fact)) {
            paths.onward[tail] |= 1 << head;
        }
        paths
    }

    pub fn keeping(&self, ports: usize) -> Self {
        let kept = (1 << ports) - 1;
        let onward = self.onward[..ports].iter().map(|onward| onward & kept).collect();
        Self { reached: self.reached & kept, reaching: self.reaching & kept, onward, ..*self }
    }

    pub fn joined(&self, other: &Self) -> Self {
        Self {
            from: self.from.and(other.from),
            to: self.to.and(other.to),
            reached: self.reached | other.reached,
            reaching: self.reaching | other.reaching,
            onward: self.onward.iter().zip(&other.onward).map(|(a, b)| a | b).collect(),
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
}

/// The step that the fact is, if it fits the pattern.
fn ends(edge: &Pattern, fact: &Terminal) -> Option<(Port, Port)> {
    let (mut tail, mut head) = (None, None);
    let fits = edge.relation == fact.relation
        && edge.columns.iter().zip(&fact.cells).all(|pair| match pair {
            (Column::Any, _) => true,
            (Column::From, Cell::Node(port)) => tail.get_or_insert(*port) == port,
            (Column::To, Cell::Node(port)) => head.get_or_insert(*port) == port,
            (Column::Literal(wanted), Cell::Literal(found)) => wanted == found,
            _ => false,
        });
    tail.zip(head).filter(|_| fits)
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
            let mut paths = Paths { from: None, to: None, reached: from, reaching: to, onward };
            assert_eq!(paths.settle(), (walked & to != 0).then_some(true), "seed {seed}");
            assert_eq!(paths.reached, walked, "seed {seed}");
        }
    }
}

//! The three ways in which a step changes one subgraph. The fourth operation, gluing two, is a join.

use crate::logic::automaton::steps::{Port, Ports, Terminal};
use crate::logic::normal::Var;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Lift(Lift),
    AddFacts(Vec<Terminal>),
    /// Only this many ports stay; nothing more can touch the others.
    Keep(usize),
}

/// Renumbers the ports, and adds new ones that are in no fact yet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lift {
    /// The new number of each old port.
    pub map: Vec<Port>,
    pub width: usize,
    /// The variables that were outside, and turn out to be a new port.
    pub placed: Vec<(Var, Port)>,
    /// For each set variable in scope, the new ports that are in it.
    pub sets: Vec<(Var, Ports)>,
}

impl Lift {
    pub fn port_of(&self, var: Var) -> Option<Port> {
        self.placed.iter().find(|(placed, _)| *placed == var).map(|(_, port)| *port)
    }

    pub fn moved(&self, ports: Ports) -> Ports {
        members(ports).fold(0, |moved, port| moved | 1 << self.map[port])
    }

    pub fn new_ports(&self) -> impl Iterator<Item = Port> {
        (0..self.width).filter(|port| !self.map.contains(port))
    }

    pub fn is_in_set(&self, set: Var, port: Port) -> bool {
        self.sets.iter().any(|&(var, ports)| var == set && ports >> port & 1 == 1)
    }
}

pub fn members(ports: Ports) -> impl Iterator<Item = Port> {
    (0..(Ports::BITS - ports.leading_zeros()) as usize).filter(move |port| ports >> port & 1 == 1)
}

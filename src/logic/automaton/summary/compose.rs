//! Computes the residual of a larger subgraph from the residuals of its parts.

use std::rc::Rc;

use itertools::Itertools;

use super::interval::Interval;
use super::operation::{Lift, Operation, members};
use super::residual::*;
use crate::logic::automaton::steps::{Port, Ports, Terminal};
use crate::logic::normal::Var;

impl Residuals {
    pub fn apply(&mut self, id: Id, operation: OperationId) -> Id {
        if is_known(id) {
            return id;
        }
        if let Some(&result) = self.applied.get(&(id, operation)) {
            return result;
        }
        if !self.work() {
            return MAYBE;
        }
        let residual = self.changed(&self.get(id), operation);
        let result = self.make(residual);
        self.applied.insert((id, operation), result);
        result
    }

    fn changed(&mut self, residual: &Residual, id: OperationId) -> Residual {
        let operation = self.operation(id);
        let mut each = |parts: &[Id]| parts.iter().map(|&part| self.apply(part, id)).collect::<Vec<_>>();
        match residual {
            Residual::Not(inner) => Residual::Not(self.apply(*inner, id)),
            Residual::And(parts) => Residual::And(each(parts)),
            Residual::Or(parts) => Residual::Or(each(parts)),
            Residual::Iff(left, right) => Residual::Iff(self.apply(*left, id), self.apply(*right, id)),
            Residual::Exists(branches, inside) => {
                let mut inside = each(inside);
                let branches = self.changed_branches(branches, id, |body| inside.push(body));
                Residual::Exists(branches, inside)
            }
            Residual::Census(branches, inside) => {
                let mut inside: Vec<_> =
                    inside.iter().map(|&(body, nodes)| (self.apply(body, id), nodes)).collect();
                let branches = self.changed_branches(branches, id, |body| inside.push((body, Interval::ONE)));
                Residual::Census(branches, inside)
            }
            Residual::ExistsSet(set, choices) => {
                Residual::ExistsSet(*set, self.changed_choices(*set, choices, id))
            }
            Residual::Compare(scale, sum, counts) => {
                let advanced = counts.iter().map(|&count| self.advance(count, id)).collect();
                self.recounted(scale, *sum, advanced)
            }
            leaf => match &*operation {
                Operation::Lift(lift) => lifted(leaf, lift),
                Operation::AddFacts(facts) => with_facts(leaf, facts),
                Operation::Keep(ports) => keeping(leaf, *ports),
            },
        }
    }

    /// Hands the body at each node that becomes an inner one to `becomes_inner`.
    fn changed_branches(
        &mut self,
        branches: &Branches,
        id: OperationId,
        mut becomes_inner: impl FnMut(Id),
    ) -> Branches {
        let mut ports: Vec<_> = branches.ports.iter().map(|&body| self.apply(body, id)).collect();
        let present = match &*self.operation(id) {
            Operation::Lift(lift) => {
                let old = std::mem::replace(&mut ports, vec![FALSE; lift.width]);
                lift.map.iter().zip(old).for_each(|(&port, body)| ports[port] = body);
                for port in lift.new_ports() {
                    let mut placing = lift.clone();
                    placing.placed.push((branches.var, port));
                    let placing = self.operation_id(Operation::Lift(placing));
                    ports[port] = self.apply(branches.outside, placing);
                }
                lift.moved(branches.present)
            }
            Operation::AddFacts(facts) => facts
                .iter()
                .flat_map(Terminal::nodes)
                .fold(branches.present, |present, port| present | 1 << port),
            &Operation::Keep(kept) => {
                members(branches.present)
                    .filter(|&port| port >= kept)
                    .for_each(|port| becomes_inner(ports[port]));
                ports.truncate(kept);
                branches.present & ((1 << kept) - 1)
            }
        };
        Branches { var: branches.var, outside: self.apply(branches.outside, id), ports, present }
    }

    fn changed_choices(&mut self, set: Var, choices: &[(Ports, Id)], id: OperationId) -> Vec<(Ports, Id)> {
        let operation = self.operation(id);
        let Operation::Lift(lift) = &*operation else {
            let kept = if let Operation::Keep(ports) = *operation { (1 << ports) - 1 } else { Ports::MAX };
            return choices.iter().map(|&(ports, body)| (ports & kept, self.apply(body, id))).collect();
        };
        let mut extended = Vec::new();
        for added in lift.new_ports().powerset() {
            if !self.work() {
                break;
            }
            let added = added.iter().fold(0, |ports, port| ports | 1 << port);
            let mut choosing = lift.clone();
            choosing.sets.push((set, added));
            let choosing = self.operation_id(Operation::Lift(choosing));
            extended.extend(
                choices.iter().map(|&(ports, body)| (lift.moved(ports) | added, self.apply(body, choosing))),
            );
        }
        extended
    }

    /// A count after the operation, and the number of facts that it gained.
    pub fn advance(&mut self, count: Id, id: OperationId) -> (Id, u64) {
        match (&*self.get(count), &*self.operation(id)) {
            (Residual::Fact(relation, slots), Operation::AddFacts(facts)) => {
                (count, occurrences(*relation, slots, facts))
            }
            _ => (self.apply(count, id), 0),
        }
    }

    /// Adds to the sum the facts gained, and the inner nodes whose body has come out.
    fn recounted(&mut self, scale: &Rc<Scale>, sum: Interval, advanced: Vec<(Id, u64)>) -> Residual {
        let (mut counts, mut gains) = (Vec::new(), Vec::new());
        for (mut count, facts) in advanced {
            let mut gain = Interval::exactly(facts.into());
            if let Residual::Census(branches, inside) = &*self.get(count) {
                let mut open = Vec::new();
                for &(body, nodes) in inside {
                    match body {
                        TRUE => gain = gain.plus(nodes),
                        MAYBE => gain = gain.plus(nodes.or_fewer()),
                        _ => open.push((body, nodes.capped(scale.cap))),
                    }
                }
                count = self.make(Residual::Census(branches.clone(), open));
            }
            counts.push(count);
            gains.push(gain);
        }
        Residual::Compare(Rc::clone(scale), scale.added(sum, gains.into_iter()), counts)
    }

    /// Of two subgraphs that share their ports and nothing else.
    pub fn join(&mut self, left: Id, right: Id) -> Id {
        let pair = (left.min(right), left.max(right));
        // A truth value holds in all surroundings, the other subgraph among them.
        if is_known(pair.0) {
            return pair.0;
        }
        if let Some(&result) = self.joined.get(&pair) {
            return result;
        }
        if !self.work() {
            return MAYBE;
        }
        let residual = self.glued(&self.get(left), &self.get(right));
        let result = self.make(residual);
        self.joined.insert(pair, result);
        result
    }

    fn glued(&mut self, left: &Residual, right: &Residual) -> Residual {
        use Residual::*;
        match (left, right) {
            (Not(a), Not(b)) => Not(self.join(*a, *b)),
            (And(a), And(b)) => And(self.join_each(a, b)),
            (Or(a), Or(b)) => Or(self.join_each(a, b)),
            (Iff(a, b), Iff(c, d)) => Iff(self.join(*a, *c), self.join(*b, *d)),
            (Reach(edges, a), Reach(_, b)) => Reach(Rc::clone(edges), a.joined(b)),
            // An inner node of one subgraph is outside the other.
            (Exists(a, in_a), Exists(b, in_b)) => {
                let pairs = in_a
                    .iter()
                    .map(|&body| (body, b.outside))
                    .chain(in_b.iter().map(|&body| (body, a.outside)));
                let inside = pairs.map(|(body, outside)| self.join(body, outside)).collect();
                Exists(self.glued_branches(a, b), inside)
            }
            (Census(a, in_a), Census(b, in_b)) => {
                let pairs = in_a
                    .iter()
                    .map(|entry| (entry, b.outside))
                    .chain(in_b.iter().map(|entry| (entry, a.outside)));
                let inside =
                    pairs.map(|(&(body, nodes), outside)| (self.join(body, outside), nodes)).collect();
                Census(self.glued_branches(a, b), inside)
            }
            (ExistsSet(set, a), ExistsSet(_, b)) => {
                let agreeing = itertools::iproduct!(a, b).filter(|((ours, _), (theirs, _))| ours == theirs);
                let choices = agreeing
                    .map_while(|(&(ports, a), &(_, b))| self.work().then(|| (ports, self.join(a, b))));
                ExistsSet(*set, choices.collect())
            }
            (Compare(scale, sum_a, a), Compare(_, sum_b, b)) => {
                let counts = self.join_each(a, b).into_iter().map(|count| (count, 0)).collect();
                self.recounted(scale, sum_a.plus(*sum_b), counts)
            }
            _ => {
                assert_eq!(left, right, "an open leaf knows only where its variables are");
                left.clone()
            }
        }
    }

    fn join_each(&mut self, left: &[Id], right: &[Id]) -> Vec<Id> {
        left.iter().zip_eq(right).map(|(&left, &right)| self.join(left, right)).collect()
    }

    fn glued_branches(&mut self, left: &Branches, right: &Branches) -> Branches {
        Branches {
            var: left.var,
            outside: self.join(left.outside, right.outside),
            ports: self.join_each(&left.ports, &right.ports),
            present: left.present | right.present,
        }
    }
}

fn known(value: bool) -> Residual {
    Residual::Known(Some(value))
}

fn lifted(leaf: &Residual, lift: &Lift) -> Residual {
    let moved = |slot: &Slot| match *slot {
        Slot::Port(port) => Slot::Port(lift.map[port]),
        Slot::Outside(var) => lift.port_of(var).map_or(Slot::Outside(var), Slot::Port),
        _ => slot.clone(),
    };
    match leaf {
        Residual::Fact(relation, slots) => Residual::Fact(*relation, slots.iter().map(moved).collect()),
        Residual::Occurs(slot) => Residual::Occurs(moved(slot)),
        Residual::Same(a, b) => match (lift.port_of(*a), lift.port_of(*b)) {
            (None, None) => leaf.clone(),
            (a, b) => known(a == b),
        },
        Residual::Member(set, node) => {
            lift.port_of(*node).map_or(leaf.clone(), |port| known(lift.is_in_set(*set, port)))
        }
        Residual::Reach(edges, paths) => Residual::Reach(Rc::clone(edges), paths.lifted(lift)),
        _ => leaf.clone(),
    }
}

fn with_facts(leaf: &Residual, facts: &[Terminal]) -> Residual {
    match leaf {
        Residual::Fact(relation, slots) if occurrences(*relation, slots, facts) > 0 => known(true),
        Residual::Occurs(Slot::Port(port)) if facts.iter().flat_map(Terminal::nodes).contains(port) => {
            known(true)
        }
        Residual::Reach(edges, paths) => Residual::Reach(Rc::clone(edges), paths.with_facts(edges, facts)),
        _ => leaf.clone(),
    }
}

fn keeping(leaf: &Residual, kept: Port) -> Residual {
    let is_dropped = |slot: &Slot| matches!(*slot, Slot::Port(port) if port >= kept);
    match leaf {
        Residual::Fact(_, slots) if slots.iter().any(is_dropped) => known(false),
        Residual::Occurs(slot) if is_dropped(slot) => known(false),
        Residual::Reach(edges, paths) => Residual::Reach(Rc::clone(edges), paths.keeping(kept)),
        _ => leaf.clone(),
    }
}

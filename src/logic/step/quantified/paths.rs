//! The axioms of `reach`, after Lev-Ami and others, "Simulating reachability using first-order logic" (2005).
//!
//! The paths of a relation in a state follow exactly from those of its untouched facts and the rule's own edges.

use itertools::Itertools;

use super::Quantified;
use crate::budget::Stop;
use crate::logic::step::context::{Polarity, State};
use crate::logic::step::encode::Encoder;
use crate::smt::{ONE, Term, Type};
use crate::spec::Step;

impl Quantified<'_> {
    /// The first variables.
    pub(super) fn nodes<const N: usize>(&mut self) -> [Term; N] {
        std::array::from_fn(|number| self.context.terms.variable(number as u32, Type::Node))
    }

    /// A term over the first two variables, at these nodes.
    fn between(&mut self, term: Term, from: Term, to: Term) -> Term {
        let ends = self.nodes::<2>();
        self.context.terms.substituted(term, &ends, &[from, to])
    }

    pub(super) fn edge_and_path(&mut self, step: Step, state: State) -> Result<(Term, Term), Stop> {
        if let Some(&known) = self.paths.get(&(step, state)) {
            return Ok(known);
        }
        let [x, y] = self.nodes();
        let edge = self.edge(step, state, x, y, Polarity::Both)?;
        let path = match step {
            Step::Define(_) => self.closure(edge),
            Step::Relation(relation) => {
                let untouched = self.has(relation, &[x, y]);
                let mut path = self.closure(untouched);
                for row in
                    self.context.rows(state).filter(|row| row.relation == relation).cloned().collect_vec()
                {
                    let (to_tail, from_head) =
                        (self.between(path, x, row.cells[0]), self.between(path, row.cells[1], y));
                    let terms = &mut self.context.terms;
                    let is_there = terms.at_most(ONE, row.copies);
                    let through = terms.all([to_tail, is_there, from_head]);
                    path = terms.any([path, through]);
                    self.context.spend(1)?;
                }
                path
            }
        };
        self.paths.insert((step, state), (edge, path));
        Ok((edge, path))
    }

    fn closure(&mut self, edge: Term) -> Term {
        let [x, y, z] = self.nodes();
        if let Some(&function) = self.closures.get(&edge) {
            return self.context.terms.apply(function, &[x, y]);
        }
        let function =
            self.context.terms.declare("reach", "Zero or more edges", vec![Type::Node; 2], Type::Bool);
        self.closures.insert(edge, function);
        let [xx, xy, yz, xz, zy] =
            [[x, x], [x, y], [y, z], [x, z], [z, y]].map(|ends| self.context.terms.apply(function, &ends));
        // Whether a node has an edge to another, or from another, does not depend on where a path goes.
        let (next, previous) = (self.witness(&[x], Type::Node), self.witness(&[y], Type::Node));
        let [fork, left, right] = [(); 3].map(|()| self.witness(&[], Type::Node));
        let [leaves, enters, to_left, to_right] = [(x, next), (previous, y), (fork, left), (fork, right)]
            .map(|(from, to)| self.between(edge, from, to));
        let terms = &mut self.context.terms;
        let (goes_on, is_same) = (terms.apply(function, &[next, y]), terms.equal(x, y));
        let ends = [leaves, enters, terms.differ(x, next), terms.differ(previous, y)];
        let (has_ends, are_apart) = (terms.all(ends), terms.differ(left, right));
        let (branches, in_turn, both) =
            (terms.all([to_left, to_right, are_apart]), terms.all([xy, yz]), terms.all([xy, xz]));
        // Where no node has two edges, a path has no choice, and all that a node reaches lies on one path.
        let (is_forced, is_ordered) = (terms.any([branches, goes_on]), terms.any([branches, yz, zy]));
        let is_long = terms.all([has_ends, is_forced]);
        let is_explained = terms.any([is_same, is_long]);
        let laws = [xx, terms.implies(edge, xy), terms.implies(in_turn, xz), terms.implies(both, is_ordered)];
        let unfolding = terms.implies(xy, is_explained);
        laws.into_iter().for_each(|law| self.axiom(&[], law));
        self.axiom(&[xy], unfolding);
        xy
    }

    /// By induction on its length, a path that leaves the nodes of a kind, or enters them, has an edge that does.
    pub(super) fn assert_induction(&mut self) -> Result<(), Stop> {
        let kinds = self
            .has
            .keys()
            .map(|&(relation, _)| relation)
            .unique()
            .filter(|&it| self.column_types(it) == [Type::Node])
            .collect_vec();
        let paths = self.paths.iter().map(|(&(_, state), &terms)| (state, terms)).collect_vec();
        let mut laws = indexmap::IndexSet::new();
        for ((state, (edge, path)), kind) in paths.into_iter().cartesian_product(kinds) {
            let ends = self.nodes::<2>();
            let [from, to] = ends.map(|end| self.has_fact(kind, &[Some(end)], state, Polarity::Both));
            let terms = &mut self.context.terms;
            for crosses in [terms.implies(from, to), terms.implies(to, from)].map(|stays| terms.not(stays)) {
                let (by_path, by_edge) = (terms.all([path, crosses]), terms.all([edge, crosses]));
                let (by_path, by_edge) = (terms.exists(&ends, by_path), terms.exists(&ends, by_edge));
                laws.insert(terms.implies(by_path, by_edge));
            }
            self.context.spend(1)?;
        }
        self.context.assertions.extend(laws);
        Ok(())
    }
}

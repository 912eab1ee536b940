//! The axioms of `reach`, after Lev-Ami and others, "Simulating reachability using first-order logic" (2005).
//!
//! Where a step is one fact, its paths in a state follow exactly from those of the untouched facts and the rule's own.

use itertools::Itertools;

use super::Quantified;
use crate::budget::Stop;
use crate::logic::step::context::{Block, Polarity, Scope, State};
use crate::logic::step::encode::{Encoder, Usage};
use crate::logic::step::{Detour, Laws};
use crate::logic::type_of;
use crate::smt::{ONE, Term, Type};
use crate::spec::{Formula, RelationId, Step};

impl Quantified<'_> {
    /// The first variables.
    pub(super) fn nodes<const N: usize>(&mut self) -> [Term; N] {
        std::array::from_fn(|number| self.context.terms.variable(number as u32, Type::Node))
    }

    /// Those of the terms for an edge and a path: the two ends, and then the step's parameters.
    pub(super) fn variables_of(&mut self, step: Step) -> Vec<Term> {
        let mut types = vec![Type::Node; 2];
        if let Step::Define(define) = step {
            let define = &self.context.spec.defines[define];
            types.extend(define.variables.iter().take(define.arity - 2).map(|it| type_of(it.sort)));
        }
        self.context.terms.variables(types, [])
    }

    /// Its free variables but the first two.
    fn parameters(&mut self, term: Term) -> Vec<Term> {
        let ends = self.nodes::<2>();
        self.context.terms.free_variables(term).iter().copied().filter(|it| !ends.contains(it)).collect()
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
        let edge = match step {
            Step::Relation(_) => self.edge(step, state, x, y, Polarity::Both)?,
            Step::Define(define) => {
                let block = Block::along(self.context.spec, define, &self.variables_of(step)[2..], state);
                self.instance(&block, &[x, y], Polarity::Both)?
            }
        };
        let path = match self.single_fact(step) {
            None => self.closure(edge),
            Some((relation, cells)) => {
                let untouched =
                    self.untouched(self.table(relation, state), &cells, Usage::Tested(Polarity::Both));
                let untouched = self.context.terms.any(untouched.into_iter().map(|(is_there, _)| is_there));
                let mut path = self.closure(untouched);
                let others = cells.iter().map(|cell| cell.filter(|it| ![x, y].contains(it))).collect_vec();
                for row in
                    self.context.rows(state).filter(|row| row.relation == relation).cloned().collect_vec()
                {
                    let [tail, head] =
                        [x, y].map(|end| cells.iter().position(|&it| it == Some(end)).expect("it has both"));
                    let (to_tail, from_head) =
                        (self.between(path, x, row.cells[tail]), self.between(path, row.cells[head], y));
                    let terms = &mut self.context.terms;
                    let (is_there, fits) =
                        (terms.at_most(ONE, row.copies), terms.agree(others.iter().copied(), &row.cells));
                    let through = terms.all([to_tail, is_there, fits, from_head]);
                    path = terms.any([path, through]);
                    self.context.spend(1)?;
                }
                path
            }
        };
        self.paths.insert((step, state), (edge, path));
        Ok((edge, path))
    }

    /// The cells of the one fact that a step is, if it has each end once.
    fn single_fact(&mut self, step: Step) -> Option<(RelationId, Vec<Option<Term>>)> {
        let variables = self.variables_of(step);
        let define = match step {
            Step::Relation(relation) => return Some((relation, variables.into_iter().map(Some).collect())),
            Step::Define(define) => &self.context.spec.defines[define],
        };
        let Formula::Fact(atom) = &define.formula else { return None };
        let (ends, parameters) = variables.split_at(2);
        let scope = Scope::new(&define.variables, &[parameters, ends].concat(), State::Before);
        let cells = self.context.cells(&atom.arguments, &scope);
        ends.iter()
            .all(|&end| cells.iter().filter(|&&it| it == Some(end)).count() == 1)
            .then_some((atom.relation, cells))
    }

    fn closure(&mut self, edge: Term) -> Term {
        let ([x, y], parameters) = (self.nodes(), self.parameters(edge));
        let at = |ends: &[Term]| [ends, &parameters].concat();
        if let Some(&function) = self.closures.get(&edge) {
            return self.context.terms.apply(function, &at(&[x, y]));
        }
        let terms = &mut self.context.terms;
        let z = terms.variables([Type::Node], at(&[x, y]))[0];
        let types = at(&[x, y]).iter().map(|&it| terms.type_of(it)).collect();
        let function = terms.declare("reach", "Zero or more edges", types, Type::Bool);
        self.closures.insert(edge, function);
        let [xx, xy, yz, xz, zy] = [[x, x], [x, y], [y, z], [x, z], [z, y]]
            .map(|ends| self.context.terms.apply(function, &at(&ends)));
        if self.laws.is_some() {
            let terms = &mut self.context.terms;
            let in_turn = terms.all([xy, yz]);
            [xx, terms.implies(edge, xy), terms.implies(in_turn, xz)]
                .into_iter()
                .for_each(|law| self.axiom(&[], law));
            return xy;
        }
        // Whether a node has an edge to another, or from another, does not depend on where a path goes.
        let (next, previous) = (self.witness(&at(&[x]), Type::Node), self.witness(&at(&[y]), Type::Node));
        let [fork, left, right] = [(); 3].map(|()| self.witness(&parameters, Type::Node));
        let [leaves, enters, to_left, to_right] = [(x, next), (previous, y), (fork, left), (fork, right)]
            .map(|(from, to)| self.between(edge, from, to));
        let terms = &mut self.context.terms;
        let (goes_on, is_same) = (terms.apply(function, &at(&[next, y])), terms.equal(x, y));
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
    ///
    /// With `in_all_states`, that goes for the kinds as they are in any state, and not only in that of the path.
    pub(super) fn assert_induction(&mut self, in_all_states: bool) -> Result<(), Stop> {
        let kinds = self
            .has
            .keys()
            .map(|&(table, _)| self.relation_of(table))
            .unique()
            .filter(|&it| self.column_types(it) == [Type::Node])
            .collect_vec();
        let states = |own| if in_all_states { vec![State::Before, State::After] } else { vec![own] };
        let paths = self
            .paths
            .iter()
            .flat_map(|(&(_, own), &terms)| states(own).into_iter().map(move |state| (state, terms)));
        let paths = paths.unique().collect_vec();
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
        laws.into_iter().for_each(|law| self.axiom(&[], law));
        Ok(())
    }

    /// Each law follows by induction on the length of a path.
    pub(super) fn assert_path_laws(&mut self, laws: Laws, detour: Detour) -> Result<(), Stop> {
        let node = |at: usize| {
            let variable = self.context.variables.get(at).copied();
            variable.filter(|&it| self.context.terms.type_of(it) == Type::Node).ok_or(Stop::WorkLimit)
        };
        let pair = match detour {
            Detour::None => None,
            Detour::Merged(first, second) | Detour::Added(first, second) => {
                Some((node(first)?, node(second)?))
            }
        };
        for (edge, is_forward) in self.closures.keys().copied().cartesian_product([true, false]).collect_vec()
        {
            if matches!(laws, Laws::Unfolding | Laws::All) {
                self.assert_unfolding(edge, is_forward);
            }
            if laws == Laws::Lines {
                self.assert_first_edge(edge, is_forward);
            }
            if matches!(laws, Laws::Lines | Laws::Induction | Laws::All) {
                self.assert_lines(edge, is_forward);
            }
            if laws == Laws::All {
                self.assert_ends(edge, is_forward);
            }
        }
        let ([x, y], paths) = (self.nodes(), self.paths.clone());
        for (one, other) in paths.iter().cartesian_product(&paths) {
            let ((&(step, _), &(edge, path)), (&(other_step, state), &(_, other_path))) = (one, other);
            if step != other_step || path == other_path {
                continue;
            }
            let mut orders = vec![other_path];
            match (detour, pair) {
                (Detour::Merged(..), Some(pair)) => orders.push(self.merging(other_path, pair)),
                (Detour::Added(..), Some((tail, head))) if state != State::After => {
                    let parts = [self.between(other_path, x, tail), self.between(other_path, head, y)];
                    let through = self.context.terms.all(parts);
                    orders.push(self.context.terms.any([other_path, through]));
                }
                _ => {}
            }
            for order in orders {
                self.assert_within(step, (edge, path), order)?;
            }
        }
        Ok(())
    }

    /// The paths of one step are paths of another, forwards or backwards, unless one of its edges is not.
    pub(super) fn assert_inclusions(&mut self) -> Result<(), Stop> {
        let ([x, y], paths) = (self.nodes(), self.paths.clone());
        for ((&(step, state), &own), (&(other, other_state), &(_, order))) in
            paths.iter().cartesian_product(&paths)
        {
            if state == other_state && self.parameters(own.1).is_empty() && self.parameters(order).is_empty()
            {
                let backwards = self.between(order, y, x);
                for order in [backwards].into_iter().chain((step != other).then_some(order)) {
                    self.assert_within(step, own, order)?;
                }
            }
        }
        Ok(())
    }

    /// `order` is reflexive and transitive, so it holds along a path if it holds along every edge.
    fn assert_within(&mut self, step: Step, (edge, path): (Term, Term), order: Term) -> Result<(), Stop> {
        let holds = self.context.terms.implies(edge, order);
        let parameters = self.parameters(holds);
        let [from, to] = [(); 2].map(|()| self.witness(&parameters, Type::Node));
        let is_closure = self.single_fact(step).is_none();
        let (of_witness, terms) = (self.between(holds, from, to), &mut self.context.terms);
        let premise = terms.all([of_witness, path]);
        let law = terms.implies(premise, order);
        let is_trigger = is_closure && terms.free_variables(path) == terms.free_variables(law);
        self.axiom(&Vec::from_iter(is_trigger.then_some(path)), law);
        self.context.spend(1)
    }

    /// The path between the first two variables, with `new` in the place of either that is `old`.
    fn merging(&mut self, path: Term, (old, new): (Term, Term)) -> Term {
        let [from, to] = self.nodes().map(|end| {
            let terms = &mut self.context.terms;
            [(terms.equal(end, old), new), (terms.differ(end, old), end)]
        });
        let cases = from.into_iter().cartesian_product(to).map(|((if_from, from), (if_to, to))| {
            let path = self.between(path, from, to);
            self.context.terms.all([if_from, if_to, path])
        });
        let cases = cases.collect_vec();
        self.context.terms.any(cases)
    }

    /// Like [`Self::between`], or with the two nodes exchanged. Each of the laws below holds in both directions.
    fn directed(&mut self, (term, from, to): (Term, Term, Term), is_forward: bool) -> Term {
        if is_forward { self.between(term, from, to) } else { self.between(term, to, from) }
    }

    /// A path between two nodes begins with an edge to a third.
    fn assert_unfolding(&mut self, edge: Term, is_forward: bool) {
        let ([x, y], parameters, path) = (self.nodes(), self.parameters(edge), self.closure(edge));
        let next = self.witness(&[&[x, y], &parameters[..]].concat(), Type::Node);
        let [whole, leaves, rest] =
            [(path, x, y), (edge, x, next), (path, next, y)].map(|it| self.directed(it, is_forward));
        let terms = &mut self.context.terms;
        let (is_same, moves) = (terms.equal(x, y), terms.differ(x, next));
        let is_long = terms.all([leaves, moves, rest]);
        let is_explained = terms.any([is_same, is_long]);
        let law = terms.implies(whole, is_explained);
        self.axiom(&[whole], law);
    }

    /// A node that reaches another has an edge. Unlike the unfolding, this brings in no further path.
    fn assert_first_edge(&mut self, edge: Term, is_forward: bool) {
        let ([x, y], parameters, path) = (self.nodes(), self.parameters(edge), self.closure(edge));
        let next = self.witness(&[&[x], &parameters[..]].concat(), Type::Node);
        let [whole, leaves] = [(path, x, y), (edge, x, next)].map(|it| self.directed(it, is_forward));
        let terms = &mut self.context.terms;
        let is_same = terms.equal(x, y);
        let is_explained = terms.any([is_same, leaves]);
        let law = terms.implies(whole, is_explained);
        self.axiom(&[whole], law);
    }

    /// Where no node has two edges, a path follows the one that there is, and all that a node reaches lies on one path.
    fn assert_lines(&mut self, edge: Term, is_forward: bool) {
        let ([x, y], parameters, path) = (self.nodes(), self.parameters(edge), self.closure(edge));
        let z = self.context.terms.variables([Type::Node], [x, y, edge])[0];
        let [fork, left, right] = [(); 3].map(|()| self.witness(&parameters, Type::Node));
        let [to_left, to_right, leaves, xy, xz, yz, zy] = [
            (edge, fork, left),
            (edge, fork, right),
            (edge, x, z),
            (path, x, y),
            (path, x, z),
            (path, y, z),
            (path, z, y),
        ]
        .map(|it| self.directed(it, is_forward));
        let terms = &mut self.context.terms;
        let (are_apart, is_same) = (terms.differ(left, right), terms.equal(x, y));
        let branches = terms.all([to_left, to_right, are_apart]);
        let laws = [([xy, leaves], [branches, is_same, zy]), ([xy, xz], [branches, yz, zy])].map(
            |(premises, cases)| {
                let (premise, conclusion) = (terms.all(premises), terms.any(cases));
                terms.implies(premise, conclusion)
            },
        );
        laws.into_iter().for_each(|law| self.axiom(&[], law));
    }

    /// In a finite graph, each node reaches one that no edge leaves but along a cycle.
    fn assert_ends(&mut self, edge: Term, is_forward: bool) {
        let ([x, y], parameters, path) = (self.nodes(), self.parameters(edge), self.closure(edge));
        let end = self.witness(&[&[x], &parameters[..]].concat(), Type::Node);
        let [reaches, leaves, returns] =
            [(path, x, end), (edge, end, y), (path, y, end)].map(|it| self.directed(it, is_forward));
        let is_last = self.context.terms.implies(leaves, returns);
        [reaches, is_last].into_iter().for_each(|law| self.axiom(&[], law));
    }
}

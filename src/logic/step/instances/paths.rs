//! What holds of `reach`.
//!
//! An edge is *lasting* if it is there before, during and after the step. If every other edge of a state joins two
//! of the nodes that the step changes, a path in that state is lasting paths and such edges by turns. That is a
//! finite formula. If some other edge does not, a pair of witnesses shows it, and the solver must rule them out.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Breadth, Instantiator};
use crate::budget::Stop;
use crate::logic::step::context::{Polarity, State};
use crate::logic::step::encode::{Encoded, Encoder};
use crate::smt::{FALSE, Function, TRUE, Term, Type};
use crate::spec::{Printer, Sort, Step};

/// Of the nodes among which transitivity is spelt out.
const MAX_TRANSITIVE: usize = 12;

/// The edges of a step in one state or, with `None`, the lasting ones.
type Edges = (Step, Option<State>);

/// The paths of a state between changed nodes.
struct Detours {
    paths: Vec<Vec<Term>>,
    /// That some edge is neither lasting nor between changed nodes.
    has_stray_edge: Term,
}

#[derive(Default)]
pub struct Paths {
    functions: FxHashMap<Edges, Function>,
    known: IndexMap<(Edges, Term, Term), Term>,
    /// How many of those are related to others.
    related: usize,
    /// Those that formulas ask about, and how many of them are unfolded.
    mentioned: IndexSet<(Edges, Term, Term)>,
    unfolded: usize,
    detours: FxHashMap<Edges, Rc<Detours>>,
    /// For a node: that an edge leaves it, or with `true` that one enters it.
    exits: FxHashMap<(Edges, Term, bool), Term>,
    /// That some edge of the first is no path of the second, which with `true` is followed backwards.
    gaps: FxHashMap<(Edges, Edges, bool), Term>,
}

impl Instantiator<'_> {
    fn changed_nodes(&self) -> Vec<Term> {
        self.sums.changed.values(Sort::Node).iter().copied().collect()
    }

    fn changes_facts(&self) -> bool {
        !self.context.taken.is_empty() || !self.context.given.is_empty()
    }

    pub(super) fn mentioned_path(&mut self, step: Step, state: State, from: Term, to: Term) -> Encoded {
        let edges = (step, self.changes_facts().then_some(state));
        self.paths.mentioned.insert((edges, from, to));
        self.path(edges, from, to)
    }

    fn has_edge(&mut self, (step, state): Edges, from: Term, to: Term, polarity: Polarity) -> Encoded {
        let states = match state {
            None if self.changes_facts() => vec![State::Before, State::Between, State::After],
            _ => vec![state.unwrap_or(State::Before)],
        };
        let each = states.into_iter().map(|state| self.edge(step, state, from, to, polarity));
        let each: Vec<_> = each.try_collect()?;
        Ok(self.context.terms.all(each))
    }

    fn path(&mut self, edges: Edges, from: Term, to: Term) -> Encoded {
        self.context.spend(1)?;
        if let Some(&term) = self.paths.known.get(&(edges, from, to)).or((from == to).then_some(&TRUE)) {
            return Ok(term);
        }
        let function = *self.paths.functions.entry(edges).or_insert_with(|| {
            let step = Printer::new(self.context.spec, &Default::default()).step(edges.0);
            let meaning = format!("{}: reach({step}, a, b)", edges.1.map_or("By lasting edges", State::name));
            self.context.terms.declare("reach", &meaning, vec![Type::Node; 2], Type::Bool)
        });
        let path = self.context.terms.apply(function, &[from, to]);
        self.paths.known.insert((edges, from, to), path);
        let (is_same, is_edge) =
            (self.context.terms.equal(from, to), self.has_edge(edges, from, to, Polarity::Negative)?);
        let is_short = self.context.terms.any([is_same, is_edge]);
        self.context.assert_implies(is_short, path);
        if let Some(state) = edges.1 {
            self.assert_made_of_lasting_paths(edges.0, state, from, to, path)?;
        }
        let ends = match edges.1 {
            Some(state) => [from, to].map(|end| self.occurs(end, Sort::Node, state, Polarity::Negative)),
            None => [self.has_exit(edges, from, false)?, self.has_exit(edges, to, true)?],
        };
        let has_ends = self.context.terms.all(ends);
        let is_possible = self.context.terms.any([is_same, has_ends]);
        self.context.assert_implies(path, is_possible);
        Ok(path)
    }

    /// That the node's witness is at the other end of an edge from it, or to it, and is another node.
    fn has_exit(&mut self, edges: Edges, node: Term, is_entry: bool) -> Encoded {
        if let Some(&term) = self.paths.exits.get(&(edges, node, is_entry)) {
            return Ok(term);
        }
        let other = self.witness(Sort::Node);
        let (from, to) = if is_entry { (other, node) } else { (node, other) };
        let parts =
            [self.has_edge(edges, from, to, Polarity::Positive)?, self.context.terms.differ(from, to)];
        let term = self.context.terms.all(parts);
        self.paths.exits.insert((edges, node, is_entry), term);
        Ok(term)
    }

    fn assert_made_of_lasting_paths(
        &mut self,
        step: Step,
        state: State,
        from: Term,
        to: Term,
        path: Term,
    ) -> Result<(), Stop> {
        let (lasting, changed, detours) = ((step, None), self.changed_nodes(), self.detours(step, state)?);
        let starts: Vec<_> = changed.iter().map(|&node| self.path(lasting, from, node)).try_collect()?;
        let mut ways = vec![self.path(lasting, from, to)?];
        for (last, &node) in changed.iter().enumerate() {
            let finish = self.path(lasting, node, to)?;
            let terms = &mut self.context.terms;
            let arrivals = starts.iter().zip(&detours.paths).map(|(&start, on)| terms.all([start, on[last]]));
            let arrivals = arrivals.collect_vec();
            let arrives = terms.any(arrivals);
            ways.push(terms.all([arrives, finish]));
        }
        let has_way = self.context.terms.any(ways);
        let is_explained = self.context.terms.any([has_way, detours.has_stray_edge]);
        self.context.assert_implies(has_way, path);
        self.context.assert_implies(path, is_explained);
        Ok(())
    }

    fn detours(&mut self, step: Step, state: State) -> Result<Rc<Detours>, Stop> {
        let (edges, lasting, changed) = ((step, Some(state)), (step, None), self.changed_nodes());
        if let Some(detours) = self.paths.detours.get(&edges) {
            return Ok(Rc::clone(detours));
        }
        let mut paths = vec![vec![FALSE; changed.len()]; changed.len()];
        for ((row, &from), (column, &to)) in
            changed.iter().enumerate().cartesian_product(changed.iter().enumerate())
        {
            let ways = [self.path(lasting, from, to)?, self.has_edge(edges, from, to, Polarity::Both)?];
            paths[row][column] = self.context.terms.any(ways);
        }
        for middle in 0..changed.len() {
            self.context.terms.close_through(&mut paths, middle);
            self.context.spend(0)?;
        }
        let (from, to) = (self.witness(Sort::Node), self.witness(Sort::Node));
        let is_edge = self.has_edge(edges, from, to, Polarity::Positive)?;
        let lasts = self.has_edge(lasting, from, to, Polarity::Negative)?;
        let terms = &mut self.context.terms;
        let outside = [from, to].map(|end| terms.is_new(&[end], changed.chunks(1)));
        let parts = [is_edge, terms.not(lasts), terms.any(outside)];
        let detours = Rc::new(Detours { paths, has_stray_edge: terms.all(parts) });
        self.paths.detours.insert(edges, Rc::clone(&detours));
        Ok(detours)
    }

    /// By induction on its length, a path is one of other edges too, unless one of its edges is not.
    pub(super) fn relate_paths(&mut self) -> Result<(), Stop> {
        let mentioned = self.paths.mentioned.iter().map(|(edges, ..)| *edges).unique().collect_vec();
        while let Some((&(edges, from, to), &path)) = self.paths.known.get_index(self.paths.related) {
            self.paths.related += 1;
            let mut others = Vec::from_iter(edges.1.is_none().then_some((edges, true)));
            if self.breadth == Breadth::Everything && self.paths.mentioned.contains(&(edges, from, to)) {
                others.extend(mentioned.iter().filter(|&&other| other != edges).map(|&other| (other, false)));
            }
            for (other, backwards) in others {
                let image = if backwards { self.path(other, to, from)? } else { self.path(other, from, to)? };
                let ways = [image, self.has_gap(edges, other, backwards)?];
                let is_explained = self.context.terms.any(ways);
                self.context.assert_implies(path, is_explained);
            }
        }
        Ok(())
    }

    fn has_gap(&mut self, edges: Edges, other: Edges, backwards: bool) -> Encoded {
        if let Some(&term) = self.paths.gaps.get(&(edges, other, backwards)) {
            return Ok(term);
        }
        let (from, to) = (self.witness(Sort::Node), self.witness(Sort::Node));
        let image = if backwards { self.path(other, to, from)? } else { self.path(other, from, to)? };
        let parts = [self.has_edge(edges, from, to, Polarity::Positive)?, self.context.terms.not(image)];
        let term = self.context.terms.all(parts);
        self.paths.gaps.insert((edges, other, backwards), term);
        Ok(term)
    }

    /// Paths compose, and one between different nodes has a first edge and a last one.
    pub(super) fn unfold_paths(&mut self) -> Result<(), Stop> {
        let mentioned = self.paths.mentioned.iter().copied().collect_vec();
        for &(edges, from, to) in &mentioned[std::mem::replace(&mut self.paths.unfolded, mentioned.len())..] {
            let (second, last) = (self.witness(Sort::Node), self.witness(Sort::Node));
            let parts = [
                self.has_edge(edges, from, second, Polarity::Positive)?,
                self.path(edges, second, to)?,
                self.context.terms.differ(from, second),
                self.path(edges, from, last)?,
                self.has_edge(edges, last, to, Polarity::Positive)?,
                self.context.terms.differ(last, to),
            ];
            let ways = [self.context.terms.all(parts), self.context.terms.equal(from, to)];
            let (path, unfolds) = (self.path(edges, from, to)?, self.context.terms.any(ways));
            self.context.assert_implies(path, unfolds);
        }
        for step in mentioned.iter().map(|((step, _), ..)| *step).unique() {
            let ends =
                mentioned.iter().filter(|(edges, ..)| edges.0 == step).flat_map(|&(_, from, to)| [from, to]);
            let nodes = ends.chain(self.changed_nodes()).unique().take(MAX_TRANSITIVE).collect_vec();
            for three in nodes.into_iter().permutations(3) {
                let mut path = |from: usize, to: usize| self.path((step, None), three[from], three[to]);
                let (legs, whole) = ([path(0, 1)?, path(1, 2)?], path(0, 2)?);
                let legs = self.context.terms.all(legs);
                self.context.assert_implies(legs, whole);
            }
        }
        Ok(())
    }
}

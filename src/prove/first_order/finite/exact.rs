//! Formulas over a given list of untouched rows, whose cells and copies the solver chooses. Nothing is lost:
//! a term can be made true exactly when its formula holds in the architecture that a model describes.

use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::logic::step::context::{Block, Context, Polarity, Row, State};
use crate::logic::step::encode::{Encoded, Encoder, Usage};
use crate::logic::step::trigger::GroundTerms;
use crate::logic::type_of;
use crate::smt::{Identity, ONE, Term, Terms};
use crate::spec::{RelationId, Sort, Step};

/// The paths between all terms that can be an end of an edge.
struct Closure {
    points: IndexSet<Term>,
    paths: Vec<Vec<Term>>,
}

pub struct Exact<'e, 'a> {
    context: &'e mut Context<'a>,
    rows: &'e [Row],
    grounds: [GroundTerms; 3],
    closures: FxHashMap<(Step, State), Rc<Closure>>,
}

impl<'e, 'a> Exact<'e, 'a> {
    /// Starts a new query in the context.
    pub fn new(context: &'e mut Context<'a>, rows: &'e [Row]) -> Self {
        context.restart();
        let grounds = [State::Before, State::Between, State::After]
            .map(|state| GroundTerms::of(context.spec, context.rows(state).chain(rows)));
        // A witness may equal any term, so the solver must know which of them differ.
        let fresh = context.variables.iter().filter(|&&it| context.terms.identity(it) == Identity::Fresh);
        for (&fresh, &old) in
            fresh.cartesian_product(grounds[State::Before as usize].values(Sort::Node)).collect_vec()
        {
            context.assertions.push(context.terms.distinct(fresh, old));
        }
        Self { context, rows, grounds, closures: FxHashMap::default() }
    }

    fn candidates(&mut self, block: &Block<'a>) -> Result<IndexSet<Vec<Term>>, Stop> {
        let ground = &self.grounds[block.scope.state as usize];
        self.context.trigger(block).candidates(block, ground, Terms::may_equal, self.context)
    }

    fn closure(&mut self, step: Step, state: State) -> Result<Rc<Closure>, Stop> {
        if let Some(closure) = self.closures.get(&(step, state)) {
            return Ok(Rc::clone(closure));
        }
        let pairs = match step {
            Step::Relation(relation) => self.grounds[state as usize].rows(relation).cloned().collect(),
            Step::Define(define) => self.candidates(&Block::of_step(self.context.spec, define, state))?,
        };
        let points: IndexSet<Term> = pairs.iter().flatten().copied().collect();
        let mut paths = Vec::new();
        for &from in &points {
            let mut row = points.iter().map(|&to| self.context.terms.equal(from, to)).collect_vec();
            for (path, &to) in row.iter_mut().zip(&points).filter(|&(_, &to)| pairs.contains(&vec![from, to]))
            {
                let is_edge = self.edge(step, state, from, to, Polarity::Both)?;
                *path = self.context.terms.any([*path, is_edge]);
            }
            paths.push(row);
        }
        for middle in 0..points.len() {
            self.context.terms.close_through(&mut paths, middle);
            self.context.spend(0)?;
        }
        let closure = Rc::new(Closure { points, paths });
        self.closures.insert((step, state), Rc::clone(&closure));
        Ok(closure)
    }

    /// The points that a node may be, each with the condition that it is.
    fn places(&mut self, closure: &Closure, node: Term) -> Vec<(usize, Term)> {
        let own = closure.points.get_index_of(&node).map_or(0..closure.points.len(), |at| at..at + 1);
        own.map(|at| (at, self.context.terms.equal(node, closure.points[at]))).collect()
    }
}

impl<'a> Encoder<'a> for Exact<'_, 'a> {
    fn context(&mut self) -> &mut Context<'a> {
        self.context
    }

    fn untouched(&mut self, relation: RelationId, cells: &[Option<Term>], _: Usage) -> Vec<(Term, Term)> {
        self.context.matching(self.rows, relation, cells)
    }

    fn occurs_untouched(&mut self, value: Term, sort: Sort, _: Polarity) -> Term {
        self.context.occurs_in(self.rows, value, sort)
    }

    fn exists(&mut self, block: Block<'a>, polarity: Polarity) -> Encoded {
        // Where it has to hold, the solver can choose the values. Listing all tuples would take a power of the rows.
        if polarity == Polarity::Positive && block.bound.len() > 1 {
            let types = block.bound.iter().map(|&variable| type_of(block.scope.variables[variable].sort));
            let values = types
                .map(|it| self.context.terms.constant("witness", "", it, Identity::Unknown))
                .collect_vec();
            return self.instance(&block, &values, polarity);
        }
        let candidates = self.candidates(&block)?;
        let ways: Vec<_> =
            candidates.iter().map(|values| self.instance(&block, values, polarity)).try_collect()?;
        Ok(self.context.terms.any(ways))
    }

    fn count(&mut self, block: Block<'a>) -> Encoded {
        let (candidates, mut ones) = (self.candidates(&block)?, Vec::new());
        for (at, value) in candidates.iter().enumerate() {
            let is_in = self.instance(&block, value, Polarity::Both)?;
            let terms = &mut self.context.terms;
            let is_new = terms.is_new(value, candidates.iter().take(at).map(Vec::as_slice));
            let counts = terms.all([is_in, is_new]);
            ones.push(terms.when(counts, ONE));
        }
        Ok(self.context.terms.sum(ones))
    }

    fn reach(&mut self, step: Step, state: State, from: Term, to: Term) -> Encoded {
        let closure = self.closure(step, state)?;
        let (starts, ends) = (self.places(&closure, from), self.places(&closure, to));
        let terms = &mut self.context.terms;
        let mut ways = vec![terms.equal(from, to)];
        for (&(start, is_start), &(end, is_end)) in starts.iter().cartesian_product(&ends) {
            ways.push(terms.all([is_start, closure.paths[start][end], is_end]));
        }
        Ok(terms.any(ways))
    }
}

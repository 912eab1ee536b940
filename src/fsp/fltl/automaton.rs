//! The generalised Büchi automaton of a formula: Couvreur's tableau, built only for the letters that occur.
//!
//! A state is a set of formulas that the rest of the run must satisfy. A transition *postpones* each `U` that it
//! passes on unfulfilled, and a run is accepting if it postpones none for ever. The empty set accepts everything.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::formula::{Formula, Formulas, Node};
use crate::fsp::limits::{Limit, Limits};

/// Of the ways to satisfy one formula on one letter.
const MAX_TERMS: usize = 1 << 14;
/// Of the formulas in all states and transitions.
const MAX_SIZE: usize = 20_000_000;

/// The state with nothing left to satisfy.
pub const ACCEPTED: u32 = 0;

/// One way on: what must hold next, and then once more, with `true`, each that is postponed. Sorted.
type Term = Vec<(Formula, bool)>;
type Sets = IndexSet<Vec<Formula>, FxBuildHasher>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub target: u32,
    /// One of [`Automaton::postponements`].
    pub postponed: u32,
}

pub struct Automaton<'a> {
    formulas: &'a Formulas,
    states: Sets,
    pub postponements: Sets,
    /// The nodes without a temporal operator that it asks about.
    atoms: FixedBitSet,
    transitions: FxHashMap<(u32, FixedBitSet), Rc<[Transition]>>,
    /// A step to [`ACCEPTED`] leaves the other steps in place.
    goes_on: bool,
    size: usize,
}

impl<'a> Automaton<'a> {
    /// With its initial state.
    pub fn new(formulas: &'a Formulas, formula: Formula, goes_on: bool) -> (Self, u32) {
        let mut atoms = FixedBitSet::with_capacity(formulas.nodes().len());
        let temporal = formulas.nodes().enumerate().filter(|&(index, _)| formulas.is_temporal(index));
        atoms.extend(temporal.flat_map(|(_, node)| node.operands()).chain([formula]).map(Formula::node));
        let empty = || Sets::from_iter([Vec::new()]);
        let transitions = FxHashMap::default();
        let mut automaton =
            Self { formulas, states: empty(), postponements: empty(), atoms, transitions, goes_on, size: 0 };
        let initial = automaton.state([formula]);
        (automaton, initial)
    }

    /// Without what the others demand anew at every step, as `[]<>a` does `<>a`.
    fn state(&mut self, obligations: impl IntoIterator<Item = Formula>) -> u32 {
        let formulas = self.formulas;
        let split = |formula: Formula| match formulas.is_temporal(formula.node()) || formula == Formula::TRUE
        {
            true => formulas.conjuncts(formula),
            false => vec![formula],
        };
        let mut set = obligations.into_iter().flat_map(split).sorted_unstable().dedup().collect_vec();
        let (mut implied, mut pending) = (FxHashSet::default(), set.clone());
        while let Some(formula) = pending.pop() {
            if let (&Node::Until(_, right), true) = (formulas.node(formula), formula.is_negated()) {
                pending.extend(split(!right).into_iter().filter(|&inner| implied.insert(inner)));
            }
        }
        set.retain(|formula| !implied.contains(formula));
        self.states.insert_full(set).0 as u32
    }

    /// `truth` has the nodes without a temporal operator that hold at the step.
    pub fn step(
        &mut self,
        state: u32,
        truth: &FixedBitSet,
        limits: &Limits,
    ) -> Result<Rc<[Transition]>, Limit> {
        let key = (state, truth & &self.atoms);
        if let Some(known) = self.transitions.get(&key) {
            return Ok(Rc::clone(known));
        }
        let (formulas, goes_on) = (self.formulas, self.goes_on);
        let mut expansion = Expansion { formulas, truth, goes_on, limits, known: FxHashMap::default() };
        let terms = expansion.all(self.states[state as usize].iter().copied())?;
        self.size += terms.iter().map(|term| 4 + term.len()).sum::<usize>() + 4 + truth.len() / 32;
        if self.size > MAX_SIZE {
            return Err(Limit::Automaton);
        }
        let transition = |term: &Term| {
            let part = |is_postponed| term.iter().filter(move |it| it.1 == is_postponed).map(|it| it.0);
            let postponed = self.postponements.insert_full(part(true).collect()).0 as u32;
            Transition { target: self.state(part(false)), postponed }
        };
        let transitions: Rc<[Transition]> =
            terms.iter().map(transition).unique_by(|it| (it.target, it.postponed)).collect();
        self.transitions.insert(key, Rc::clone(&transitions));
        Ok(transitions)
    }
}

/// The ways to satisfy formulas from a step on.
struct Expansion<'a> {
    formulas: &'a Formulas,
    truth: &'a FixedBitSet,
    goes_on: bool,
    limits: &'a Limits<'a>,
    known: FxHashMap<Formula, Vec<Term>>,
}

impl Expansion<'_> {
    fn of(&mut self, formula: Formula) -> Result<Vec<Term>, Limit> {
        let (formulas, is_negated) = (self.formulas, formula.is_negated());
        if !formulas.is_temporal(formula.node()) {
            return Ok(vec![Term::new(); usize::from(self.truth[formula.node()] != is_negated)]);
        }
        if let Some(known) = self.known.get(&formula) {
            return Ok(known.clone());
        }
        let terms = match *formulas.node(formula) {
            Node::And(ref members) if is_negated => {
                let terms = members.iter().map(|&member| self.of(!member)).flatten_ok().try_collect()?;
                self.weakest(terms)?
            }
            Node::And(ref members) => self.all(members.iter().copied())?,
            Node::Next(inner) => vec![vec![(inner.negated_if(is_negated), false)]],
            Node::Until(left, right) if is_negated => {
                let released = [self.of(!left)?, vec![vec![(formula, false)]]].concat();
                let now = self.of(!right)?;
                self.both(&now, &released)?
            }
            Node::Until(left, right) => {
                let (now, waiting) = (self.of(right)?, self.of(left)?);
                let later = self.both(&waiting, &[vec![(formula, false), (formula, true)]])?;
                self.weakest([now, later].concat())?
            }
            Node::True | Node::Fluent(_) | Node::Action(_) => unreachable!("the formula is temporal"),
        };
        self.known.insert(formula, terms.clone());
        Ok(terms)
    }

    fn all(&mut self, members: impl Iterator<Item = Formula>) -> Result<Vec<Term>, Limit> {
        let each: Vec<Vec<Term>> = members.map(|member| self.of(member)).try_collect()?;
        each.iter()
            .sorted_by_key(|terms| terms.len())
            .try_fold(vec![Term::new()], |all, terms| self.both(&all, terms))
    }

    fn both(&self, left: &[Term], right: &[Term]) -> Result<Vec<Term>, Limit> {
        if left.len() * right.len() > MAX_TERMS {
            return Err(Limit::Automaton);
        }
        let union = |(one, other): (&Term, &Term)| one.iter().merge(other).dedup().copied().collect();
        self.weakest(left.iter().cartesian_product(right).map(union).collect())
    }

    /// Without those that demand all that another does.
    fn weakest(&self, mut terms: Vec<Term>) -> Result<Vec<Term>, Limit> {
        terms.sort_by_key(Vec::len);
        let mut kept: Vec<Term> = Vec::new();
        for (turn, term) in terms.into_iter().enumerate() {
            if turn % 64 == 0 {
                self.limits.check(0)?;
            }
            let covers = |weaker: &Term| match weaker.is_empty() && self.goes_on {
                true => term.is_empty(),
                false => weaker.iter().all(|demand| term.binary_search(demand).is_ok()),
            };
            if !kept.iter().any(covers) {
                kept.push(term);
            }
        }
        Ok(kept)
    }
}

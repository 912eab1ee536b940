//! Guesses a linear invariant for each state, by abstract interpretation over polyhedra (Cousot and Halbwachs, 1978).
//!
//! Nothing here is trusted: the kernel checks the guess.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::cone::{Cone, Vector, dot, negated, unit};
use super::polyhedron::Polyhedron;
use crate::logic::automaton::steps::{Repetition, SymbolKind};
use crate::logic::automaton::{Constraints, Dimension, LinearInvariant, StateId, Transition, TransitionId};
use crate::logic::normal::Affine;
use crate::prove::induction::table::Table;
use crate::task::Task;

/// How often a state's set may grow before it is extrapolated, and before most of its bounds are given up.
const EXACT_UPDATES: usize = 2;
const WIDENED_UPDATES: usize = 12;

pub struct Invariant {
    pub dimensions: Vec<Dimension>,
    shapes: IndexSet<Polyhedron, FxBuildHasher>,
    shape_of: IndexVec<StateId, Shape>,
}

/// An index into `shapes`. Most states share theirs with many others.
pub type Shape = usize;
const EMPTY: Shape = 0;

impl Invariant {
    /// `None` if the time runs out, or the polyhedra get too complex.
    pub fn guess(task: &Task, table: &Table) -> Option<Self> {
        let dimensions = Dimension::all(task, &table.goal);
        let invariant = Self {
            shapes: [Polyhedron::empty(dimensions.len())].into_iter().collect(),
            shape_of: index_vec![EMPTY; table.states.len()],
            dimensions,
        };
        let mut guess = Guess {
            task,
            table,
            transitions: table.transitions_by_head(),
            invariant,
            images: FxHashMap::default(),
            hulls: FxHashMap::default(),
        };
        let hints = guess.hints();
        for component in table.components() {
            guess.solve(&component, &hints)?;
        }
        Some(guess.invariant)
    }

    /// For a proof by the finite part alone: it says nothing of any state.
    pub fn trivial(table: &Table) -> Self {
        let everything = Polyhedron::satisfying(0, Cone::default()).expect("it has no numbers to overflow");
        Self {
            dimensions: Vec::new(),
            shapes: [everything].into_iter().collect(),
            shape_of: index_vec![0; table.states.len()],
        }
    }

    pub fn shape(&self, state: StateId) -> Shape {
        self.shape_of[state]
    }

    pub fn polyhedron(&self, shape: Shape) -> &Polyhedron {
        &self.shapes[shape]
    }

    /// Without the polyhedra that no state has kept.
    pub fn linear(&self) -> LinearInvariant {
        let mut used = IndexSet::<Shape, FxBuildHasher>::default();
        let of_state = self.shape_of.iter().map(|&shape| used.insert_full(shape).0).collect();
        let constraints = used.into_iter().map(|shape| self.shapes[shape].constraints.clone());
        let polyhedra =
            constraints.map(|it| Constraints { equal: it.two_way, at_least: it.one_way }).collect();
        LinearInvariant { polyhedra, of_state }
    }
}

struct Guess<'a> {
    task: &'a Task<'a>,
    table: &'a Table<'a>,
    transitions: IndexVec<StateId, Vec<TransitionId>>,
    invariant: Invariant,
    images: FxHashMap<(SmallVec<[Shape; 2]>, usize, &'a Repetition), Shape>,
    hulls: FxHashMap<(Shape, Shape), Shape>,
}

impl Guess<'_> {
    fn intern(&mut self, polyhedron: Polyhedron) -> Shape {
        self.invariant.shapes.insert_full(polyhedron).0
    }

    /// Bounds worth keeping when others are given up: signs, and the comparisons of the property.
    fn hints(&self) -> Vec<Vector> {
        let length = self.invariant.dimensions.len() + 1;
        let mut hints: Vec<_> = (0..length - 1).map(|at| unit(length, at)).collect();
        for (threshold, shift) in itertools::iproduct!(&self.table.goal.thresholds, [-1, 0, 1]) {
            let mut hint = self.vector(&threshold.offset);
            hint[threshold.counter] = 1;
            hint[length - 1] += shift;
            hints.push(hint);
        }
        hints.iter().flat_map(|hint| [hint.clone(), negated(hint)]).chain(self.ranges()).collect()
    }

    fn vector(&self, affine: &Affine) -> Vector {
        let entry = |dimension: &Dimension| {
            if let Dimension::Constant(range) = dimension { affine.slopes[*range] } else { 0 }
        };
        self.invariant.dimensions.iter().map(entry).chain([affine.constant]).collect()
    }

    fn ranges(&self) -> Vec<Vector> {
        let ranges = self.task.ranges.iter().enumerate();
        let bound = |at, least: i64| Affine {
            slopes: unit(self.task.ranges.len(), at),
            constant: -i128::from(least),
        };
        ranges.map(|(at, range)| self.vector(&bound(at, range.least))).collect()
    }

    /// The parts of the component's states, outside it, are solved already.
    fn solve(&mut self, component: &[StateId], hints: &[Vector]) -> Option<()> {
        let mut updates = vec![0; component.len()];
        let (mut changed, mut widened) = (true, false);
        while std::mem::take(&mut changed) {
            for (&state, updates) in component.iter().zip(&mut updates) {
                let (old, derived) = (self.invariant.shape_of[state], self.derived(state)?);
                let mut new = self.hull(old, derived)?;
                if new == old {
                    continue;
                }
                (changed, *updates) = (true, *updates + 1);
                // Every cycle passes through a nonterminal or a repetition.
                if *updates > EXACT_UPDATES
                    && self.table.steps.symbols[self.table.states[state].symbol].kind != SymbolKind::Partial
                {
                    let (old, larger) = (&self.invariant.shapes[old], &self.invariant.shapes[new]);
                    let wider = if *updates > WIDENED_UPDATES {
                        larger.coarsened(hints)
                    } else {
                        old.widened(larger, hints)
                    };
                    (new, widened) = (self.intern(wider?), true);
                }
                self.invariant.shape_of[state] = new;
            }
        }
        // Deriving once more from an invariant gives one again, and wins back some of what widening lost.
        for &state in component.iter().cycle().take(if widened { 2 * component.len() } else { 0 }) {
            self.invariant.shape_of[state] = self.derived(state)?;
        }
        Some(())
    }

    /// What the state's transitions make of the present sets of their parts.
    fn derived(&mut self, state: StateId) -> Option<Shape> {
        self.task.budget.check().ok()?;
        let table = self.table;
        let images: Vec<_> = self.transitions[state]
            .clone()
            .into_iter()
            .map(|transition| self.image(&table.transitions[transition]))
            .collect::<Option<_>>()?;
        images.into_iter().unique().try_fold(EMPTY, |hull, image| self.hull(hull, image))
    }

    fn hull(&mut self, a: Shape, b: Shape) -> Option<Shape> {
        if let Some(&hull) = self.hulls.get(&(a, b)) {
            return Some(hull);
        }
        self.task.budget.check().ok()?;
        let (first, second) = (&self.invariant.shapes[a], &self.invariant.shapes[b]);
        let hull = if first.includes(second) { a } else { self.intern(first.hull(second)?) };
        self.hulls.insert((a, b), hull);
        Some(hull)
    }

    fn image(&mut self, transition: &Transition) -> Option<Shape> {
        let parts = transition.parts.iter().map(|&part| self.invariant.shape_of[part]).collect();
        let key = (parts, transition.gains, &self.table.steps.steps[transition.step].repetition);
        if let Some(&image) = self.images.get(&key) {
            return Some(image);
        }
        self.task.budget.check().ok()?;
        let image =
            self.sum(&key.0, &self.table.goal.counted(&self.table.gains[transition.gains])?, key.2)?;
        let image = self.intern(image);
        self.images.insert(key, image);
        Some(image)
    }

    /// Works in the space of two parts side by side, which share the constants. A missing part is zero.
    fn sum(&self, parts: &[Shape], added: &[Affine], repetition: &Repetition) -> Option<Polyhedron> {
        let dimensions = &self.invariant.dimensions;
        let (all, own) = (dimensions.len(), dimensions.len() - self.task.ranges.len());
        let first = |vector: &Vector| [&vec![0; own][..], vector].concat();
        let second = |vector: &Vector| [&vector[..own], &vec![0; own], &vector[own..]].concat();
        let nothing =
            Cone { two_way: (0..own).map(|at| unit(all + 1, at)).collect(), one_way: self.ranges() };
        let part =
            |at: usize| parts.get(at).map_or(&nothing, |&shape| &self.invariant.shapes[shape].constraints);
        let both = |of: fn(&Cone) -> &Vec<Vector>| {
            of(part(0)).iter().map(first).chain(of(part(1)).iter().map(second)).collect()
        };
        let mut constraints =
            Cone { two_way: both(|cone| &cone.two_way), one_way: both(|cone| &cone.one_way) };
        if let Repetition::Requires(copies) = repetition {
            let mut equation = self.vector(copies);
            equation[own - 1] = -1;
            constraints.two_way.push(first(&equation));
        }
        Polyhedron::image(own + all, constraints, all, |point| {
            let (of_second, of_first) = point.split_at(own);
            let coordinate = |(at, dimension): (usize, &Dimension)| match dimension {
                Dimension::Counter(counter) => {
                    dot(&self.vector(&added[*counter]), of_first)?.checked_add(of_first[at] + of_second[at])
                }
                Dimension::Copies if *repetition == Repetition::AddsOne => Some(of_first[at] + of_first[all]),
                Dimension::Copies => Some(0),
                Dimension::Constant(_) => Some(of_first[at]),
            };
            dimensions.iter().enumerate().map(coordinate).chain([Some(of_first[all])]).collect()
        })
    }
}

//! The queries that are all unsatisfiable exactly when a linear invariant is inductive and rules a violation out.
//!
//! There is one for each production: the parts of one of its transitions satisfy their invariants, and the head
//! does not. And there is one for the start symbol: an accepting state's invariant allows its violation.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::steps::Repetition;
use super::summary::Condition;
use super::{Automaton, StateId};
use crate::logic::compared;
use crate::logic::normal::{Affine, Goal, Words, sum};
use crate::smt::{self, Formula, Identity, ONE, Term, Terms, Type, ZERO};
use crate::spec::ProductionId;
use crate::task::Task;

/// What an invariant relates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Counter(usize),
    /// How many copies a [`Copies`](super::steps::SymbolKind::Copies) has made. It is zero for other symbols.
    Copies,
    /// A constant of the `for`, by its position.
    Constant(usize),
}

impl Dimension {
    pub fn all(task: &Task, goal: &Goal) -> Vec<Self> {
        let counters = (0..goal.counters.len()).map(Self::Counter);
        let copies = (!task.ranges.is_empty()).then_some(Self::Copies);
        counters.chain(copies).chain((0..task.ranges.len()).map(Self::Constant)).collect()
    }
}

/// Each has a coefficient for each [`Dimension`] and then a constant, and is compared with zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Constraints {
    pub equal: Vec<Vec<i128>>,
    pub at_least: Vec<Vec<i128>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinearInvariant {
    pub polyhedra: Vec<Constraints>,
    /// For each state, the place of its polyhedron.
    pub of_state: Vec<usize>,
}

/// A query about counters and the constants of the `for`, which are in their ranges.
pub struct Counters {
    pub formula: Formula,
    pub constants: Vec<Term>,
}

impl Counters {
    pub fn new(task: &Task) -> Self {
        let (mut terms, mut assertions, mut constants) = (Terms::new(), Vec::new(), Vec::new());
        for range in task.ranges {
            let name = &task.spec.constant_names[range.constant];
            let (constant, least) =
                (terms.constant("constant", name, Type::Int, Identity::Old), terms.int(range.least));
            assertions.push(terms.at_most(least, constant));
            constants.push(constant);
        }
        Self { formula: Formula { terms, assertions }, constants }
    }

    /// Adds that the constants do not have these values.
    pub fn exclude(&mut self, values: &[i64]) {
        let values = values.iter().map(|&value| self.formula.terms.int(value)).collect_vec();
        self.formula.assertions.push(self.formula.terms.is_new(&self.constants, [&values[..]]));
    }

    pub(super) fn unknown(&mut self, stem: &str, meaning: &str) -> Term {
        self.formula.terms.constant(stem, meaning, Type::Int, Identity::Old)
    }

    /// An unknown for each dimension but the constants.
    pub(super) fn subgraph(&mut self, stem: &str, task: &Task, goal: &Goal) -> Vec<Term> {
        let meaning = |dimension| match dimension {
            Dimension::Counter(counter) => Some(sum(Words { task, goal }.counter(counter, |_| true))),
            Dimension::Copies => Some("The number of copies".into()),
            Dimension::Constant(_) => None,
        };
        Dimension::all(task, goal).into_iter().filter_map(meaning).map(|it| self.unknown(stem, &it)).collect()
    }

    fn affine(&mut self, number: &Affine) -> Term {
        self.formula.terms.linear(number.slopes.iter().copied().zip(self.constants.clone()), number.constant)
    }

    fn satisfies(&mut self, subgraph: &[Term], constraints: &Constraints) -> Term {
        let (values, terms) = ([subgraph, &self.constants].concat(), &mut self.formula.terms);
        let mut parts = Vec::new();
        for (vectors, is_equation) in [(&constraints.equal, true), (&constraints.at_least, false)] {
            for vector in vectors {
                let value =
                    terms.linear(vector.iter().copied().zip(values.iter().copied()), vector[values.len()]);
                parts.push(if is_equation { terms.equal(ZERO, value) } else { terms.at_most(ZERO, value) });
            }
        }
        terms.all(parts)
    }

    pub(super) fn condition(&mut self, when: &Condition, counters: &[Term], goal: &Goal) -> Term {
        match when {
            Condition::Always | Condition::Never => smt::known(*when == Condition::Always),
            Condition::All(parts) | Condition::Any(parts) => {
                let parts = parts.iter().map(|part| self.condition(part, counters, goal)).collect_vec();
                let terms = &mut self.formula.terms;
                if matches!(when, Condition::All(_)) { terms.all(parts) } else { terms.any(parts) }
            }
            Condition::Threshold(index, wanted) => {
                let threshold = &goal.thresholds[*index];
                let comparison = if *wanted { threshold.comparison } else { threshold.comparison.opposite() };
                let offset = self.affine(&threshold.offset);
                let value = self.formula.terms.sum([counters[threshold.counter], offset]);
                compared(&mut self.formula.terms, value, comparison, ZERO)
            }
        }
    }
}

impl LinearInvariant {
    /// The other methods need this.
    pub fn fits(&self, task: &Task, automaton: &Automaton) -> bool {
        let length = Dimension::all(task, &automaton.goal).len() + 1;
        self.of_state.len() == automaton.states.len()
            && self.of_state.iter().all(|&at| at < self.polyhedra.len())
            && self
                .polyhedra
                .iter()
                .flat_map(|it| it.equal.iter().chain(&it.at_least))
                .all(|it| it.len() == length)
    }

    /// `None` if a number overflows.
    pub fn inductive_steps(
        &self,
        task: &Task,
        automaton: &Automaton,
    ) -> Option<Vec<(ProductionId, Formula)>> {
        let (steps, goal, of) =
            (&automaton.steps.steps, &automaton.goal, |it: &StateId| self.of_state[it.index()]);
        // Most transitions ask the same of the same polyhedra as some other.
        let mut questions = BTreeMap::<_, BTreeSet<_>>::new();
        for it in &automaton.transitions {
            let question =
                (it.step, it.parts.iter().map(of).collect_vec(), &automaton.gains[it.gains], of(&it.head));
            questions.entry(steps[it.step].production).or_default().insert(question);
        }
        let mut queries = Vec::new();
        for (production, questions) in questions {
            let (mut query, mut failures) = (Counters::new(task), Vec::new());
            let sides = ["first", "second"].map(|stem| query.subgraph(stem, task, goal));
            let copies = sides[0].get(goal.counters.len()).copied();
            for (step, parts, gains, head) in questions {
                let (sides, mut after) = (&sides[..parts.len()], Vec::new());
                for (counter, added) in goal.counted(gains)?.iter().enumerate() {
                    let added = query.affine(added);
                    after
                        .push(query.formula.terms.sum(sides.iter().map(|side| side[counter]).chain([added])));
                }
                let mut conjuncts = sides
                    .iter()
                    .zip(parts)
                    .map(|(side, at)| query.satisfies(side, &self.polyhedra[at]))
                    .collect_vec();
                match &steps[step].repetition {
                    Repetition::AddsOne => after.push(query.formula.terms.sum([copies?, ONE])),
                    Repetition::Ignores => after.extend(copies.map(|_| ZERO)),
                    Repetition::Requires(wanted) => {
                        let wanted = query.affine(wanted);
                        conjuncts.push(query.formula.terms.equal(copies?, wanted));
                        after.push(ZERO);
                    }
                }
                let holds = query.satisfies(&after, &self.polyhedra[head]);
                conjuncts.push(query.formula.terms.not(holds));
                failures.push(query.formula.terms.all(conjuncts));
            }
            query.formula.assertions.push(query.formula.terms.any(failures));
            queries.push((production, query.formula));
        }
        Some(queries)
    }

    pub fn conclusion(&self, task: &Task, automaton: &Automaton) -> Counters {
        let (mut query, mut violations) = (Counters::new(task), Vec::new());
        let whole = query.subgraph("whole", task, &automaton.goal);
        for (state, when) in automaton.accepting.iter().sorted_by_key(|(state, _)| *state) {
            let holds = query.satisfies(&whole, &self.polyhedra[self.of_state[state.index()]]);
            let accepts = query.condition(when, &whole, &automaton.goal);
            violations.push(query.formula.terms.all([holds, accepts]));
        }
        query.formula.assertions.push(query.formula.terms.any(violations));
        query
    }
}

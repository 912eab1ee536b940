//! The queries that are all unsatisfiable exactly when an invariant is inductive and rules a violation out.
//!
//! There is one for each production: the parts of one of its rows satisfy their invariants, and the head
//! does not. And there is one for the start symbol: a suspect's invariant allows its violation.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::invariant::{Dimension, Invariant, Shape};
use crate::prove::induction::affine::Affine;
use crate::prove::induction::goal::{Goal, Words, sum};
use crate::prove::induction::steps::Repetition;
use crate::prove::induction::summary::Condition;
use crate::prove::induction::table::{Row, StateId, Table};
use crate::smt;
use crate::spec::{Comparison, Grammar, ProductionId};
use crate::task::Task;
use crate::verdict::Obligation;

const SIDES: [&str; 2] = ["first", "second"];

pub struct Encoding<'a> {
    pub words: &'a Words<'a>,
    pub table: &'a Table<'a>,
    pub invariant: &'a Invariant,
}

impl Encoding<'_> {
    /// `None` if a number overflows.
    pub fn inductive_steps(&self, grammar: &Grammar) -> Option<Vec<Obligation>> {
        let (steps, shape) = (&self.table.steps.steps, |state| self.invariant.shape(state));
        // Most rows ask the same of the same invariants as some other.
        let question = |row: &&Row| {
            (row.step, row.parts.iter().copied().map(shape).collect_vec(), row.gains, shape(row.head))
        };
        let mut by_production = BTreeMap::<_, Vec<&Row>>::new();
        for row in self.table.rows.iter().unique_by(question) {
            by_production.entry(steps[row.step].production).or_default().push(row);
        }
        let obligation = |(production, rows): (ProductionId, Vec<&Row>)| {
            let failures: Vec<_> = rows.iter().map(|row| self.failure(row)).collect::<Option<_>>()?;
            let states = rows.iter().flat_map(|row| row.parts.iter().copied().chain([row.head]));
            Some(Obligation {
                title: format!(
                    "the production `{}` keeps the invariant",
                    grammar.productions[production].label
                ),
                script: self.preamble(&SIDES, states)
                    + &format!("(assert {})\n", smt::any(failures.into_iter().unique())),
            })
        };
        by_production.into_iter().map(obligation).collect()
    }

    fn failure(&self, row: &Row) -> Option<String> {
        let mut conjuncts: Vec<_> =
            row.parts.iter().zip(SIDES).map(|(&part, side)| self.holds(part, self.values(side))).collect();
        if let Repetition::Requires(copies) = &self.table.steps.steps[row.step].repetition {
            conjuncts.push(format!("(= first_copies {})", affine(copies)));
        }
        conjuncts.push(format!("(not {})", self.holds(row.head, self.after(row)?)));
        Some(format!("\n  {}", smt::all(conjuncts)))
    }

    /// The counters and copies of a row's head.
    fn after(&self, row: &Row) -> Option<Vec<String>> {
        let added = self.table.goal.counted(&self.table.gains[row.gains])?;
        let value = |dimension| match dimension {
            Dimension::Counter(counter) => {
                let parts = SIDES[..row.parts.len()].iter().map(|side| variable(side, dimension));
                smt::sum(parts.chain(Some(affine(&added[counter])).filter(|added| added != "0")))
            }
            _ if self.table.steps.steps[row.step].repetition == Repetition::AddsOne => {
                "(+ first_copies 1)".into()
            }
            _ => "0".into(),
        };
        Some(self.own_dimensions().map(value).collect())
    }

    pub fn conclusion(&self) -> Obligation {
        let suspects = &self.table.suspects;
        let violation = |(state, when): &(StateId, Condition)| {
            format!(
                "\n  (and {} {})",
                self.holds(*state, self.values("whole")),
                condition(when, &self.table.goal)
            )
        };
        let script = self.preamble(&["whole"], suspects.iter().map(|&(state, _)| state));
        Obligation {
            title: "the invariant of the start symbol rules a violation out".into(),
            script: script + &format!("(assert {})\n", smt::any(suspects.iter().map(violation))),
        }
    }

    fn preamble(&self, sides: &[&str], states: impl Iterator<Item = StateId>) -> String {
        let mut script = declared_constants(self.words.task) + &counter_legend(self.words);
        script.extend(
            sides
                .iter()
                .flat_map(|side| self.values(side))
                .map(|name| format!("(declare-const {name} Int)\n")),
        );
        let parameters = self.values("own").iter().map(|name| format!("({name} Int)")).join(" ");
        for shape in states.map(|state| self.invariant.shape(state)).sorted().dedup() {
            script += &format!("(define-fun invariant{shape} ({parameters}) Bool {})\n", self.formula(shape));
        }
        script
    }

    fn formula(&self, shape: Shape) -> String {
        let constraints = &self.invariant.polyhedron(shape).constraints;
        let names: Vec<_> =
            self.invariant.dimensions.iter().map(|&dimension| variable("own", dimension)).collect();
        let compared = |sign, vector: &[i128]| {
            format!("({sign} {} 0)", linear(vector.iter().copied().zip(&names), vector[names.len()]))
        };
        let equations = constraints.two_way.iter().map(|vector| compared("=", vector));
        smt::all(equations.chain(constraints.one_way.iter().map(|vector| compared(">=", vector))))
    }

    fn holds(&self, state: StateId, values: Vec<String>) -> String {
        let name = format!("invariant{}", self.invariant.shape(state));
        if values.is_empty() { name } else { format!("({name} {})", values.join(" ")) }
    }

    /// Those in which subgraphs differ.
    fn own_dimensions(&self) -> impl Iterator<Item = Dimension> {
        self.invariant
            .dimensions
            .iter()
            .copied()
            .filter(|dimension| !matches!(dimension, Dimension::Constant(_)))
    }

    fn values(&self, side: &str) -> Vec<String> {
        self.own_dimensions().map(|dimension| variable(side, dimension)).collect()
    }
}

/// The user's names appear in comments only.
pub fn variable(side: &str, dimension: Dimension) -> String {
    match dimension {
        Dimension::Counter(counter) => format!("{side}_counter{counter}"),
        Dimension::Copies => format!("{side}_copies"),
        Dimension::Constant(range) => constant_symbol(range),
    }
}

pub fn constant_symbol(range: usize) -> String {
    format!("constant{range}")
}

pub fn declared_constants(task: &Task) -> String {
    let declared = task.ranges.iter().enumerate().map(|(at, range)| {
        let (symbol, least) = (constant_symbol(at), smt::int(range.least));
        let legend = smt::comment(&format!("{symbol} is {}", task.spec.constant_names[range.constant]));
        format!("{legend}(declare-const {symbol} Int) (assert (>= {symbol} {least}))\n")
    });
    declared.collect()
}

pub fn counter_legend(words: &Words) -> String {
    let counters = 0..words.goal.counters.len();
    counters
        .map(|counter| {
            smt::comment(&format!("counter{counter} is {}", sum(words.counter(counter, |_| true))))
        })
        .collect()
}

pub fn linear(terms: impl Iterator<Item = (i128, impl std::fmt::Display)>, constant: i128) -> String {
    let scaled = terms.filter(|(factor, _)| *factor != 0).map(|(factor, name)| match factor {
        1 => name.to_string(),
        _ => format!("(* {} {name})", smt::int(factor)),
    });
    smt::sum(scaled.chain((constant != 0).then(|| smt::int(constant))))
}

fn affine(number: &Affine) -> String {
    linear(number.slopes.iter().copied().zip((0..).map(constant_symbol)), number.constant)
}

/// Over the counters of the side `whole`.
pub fn condition(when: &Condition, goal: &Goal) -> String {
    match when {
        Condition::Always => "true".into(),
        Condition::Never => "false".into(),
        Condition::All(parts) => smt::all(parts.iter().map(|part| condition(part, goal))),
        Condition::Any(parts) => smt::any(parts.iter().map(|part| condition(part, goal))),
        Condition::Threshold(index, wanted) => {
            let threshold = &goal.thresholds[*index];
            let sign = match if *wanted { threshold.comparison } else { threshold.comparison.opposite() } {
                Comparison::Equal => "=",
                Comparison::NotEqual => "distinct",
                order => order.sign(),
            };
            format!(
                "({sign} (+ {} {}) 0)",
                variable("whole", Dimension::Counter(threshold.counter)),
                affine(&threshold.offset)
            )
        }
    }
}

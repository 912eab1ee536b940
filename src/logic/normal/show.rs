//! Writes tests and linear relations in the words of the user's file.

use itertools::Itertools;

use super::{Column, Count, Goal, Nnf, Pattern, Var};
use crate::logic::normal::Affine;
use crate::logic::normal::Given;
use crate::spec::Comparison;
use crate::task::Task;

pub struct Words<'a> {
    pub task: &'a Task<'a>,
    pub goal: &'a Goal,
}

/// A coefficient, and what it multiplies: nothing for the constant part.
pub type Term = (i128, String);

impl Words<'_> {
    pub fn test(&self, test: &Nnf) -> String {
        let name = |var: &Var| &self.goal.names[*var];
        let joined = |parts: &[Nnf], word| {
            let said = parts
                .iter()
                .filter(|part| !matches!(part, Nnf::Occurs(_)))
                .map(|part| self.operand(part))
                .join(word);
            if said.is_empty() { "true".into() } else { said }
        };
        match test {
            Nnf::Bool(value) => value.to_string(),
            Nnf::Fact(pattern) => self.pattern(pattern),
            Nnf::Occurs(var) => format!("{} is in some fact", name(var)),
            Nnf::Same(a, b) => format!("{} == {}", name(a), name(b)),
            Nnf::Member(set, node) => format!("{} in {}", name(node), name(set)),
            Nnf::Reach { edges, from, to } => {
                let relations = edges
                    .iter()
                    .map(|edge| &self.task.spec.relations[edge.pattern.relation].name)
                    .unique()
                    .join(" or ");
                format!("{} reaches {} along {relations}", name(from), name(to))
            }
            Nnf::Compare(inequality) => {
                let terms = inequality
                    .terms
                    .iter()
                    .flat_map(|(weight, count)| self.scaled(weight, &self.count(count)));
                relation(terms.chain(self.scaled(&inequality.offset, "")).collect(), inequality.comparison)
            }
            Nnf::Threshold(index) => {
                let threshold = &self.goal.thresholds[*index];
                let terms = [self.counter(threshold.counter, |_| true), self.scaled(&threshold.offset, "")];
                relation(terms.concat(), threshold.comparison)
            }
            Nnf::Not(inner) => self.denial(inner),
            Nnf::And(parts) => joined(parts, " and "),
            Nnf::Or(parts) => joined(parts, " or "),
            Nnf::Iff(left, right) => format!("{} <-> {}", self.operand(left), self.operand(right)),
            Nnf::Exists(var, body) => format!("exists {}: {}", name(var), self.test(body)),
            Nnf::ExistsSet(var, body) => format!("exists a set {}: {}", name(var), self.test(body)),
        }
    }

    pub fn denial(&self, test: &Nnf) -> String {
        match test {
            Nnf::Same(a, b) => format!("{} != {}", self.goal.names[*a], self.goal.names[*b]),
            Nnf::Fact(_) => format!("not {}", self.test(test)),
            Nnf::Not(_) | Nnf::Compare(_) | Nnf::Bool(_) => self.test(&test.clone().negated()),
            _ => format!("not ({})", self.test(test)),
        }
    }

    fn operand(&self, test: &Nnf) -> String {
        match test {
            Nnf::And(_) | Nnf::Or(_) | Nnf::Iff(..) | Nnf::Exists(..) | Nnf::ExistsSet(..) => {
                format!("({})", self.test(test))
            }
            _ => self.test(test),
        }
    }

    pub fn count(&self, count: &Count) -> String {
        match count {
            Count::Facts(pattern) => format!("#{}", self.pattern(pattern)),
            Count::Nodes(var, body) => format!("#{{{}: {}}}", self.goal.names[*var], self.test(body)),
        }
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        let column = |column: &Column| match column {
            Column::Var(var) => self.goal.names[*var].clone(),
            Column::Literal(Given::Fixed(literal)) => literal.to_string(),
            Column::Literal(Given::Ranged(constant)) => self.task.spec.constant_names[*constant].clone(),
            Column::Any | Column::From | Column::To => "_".into(),
        };
        format!(
            "{}({})",
            self.task.spec.relations[pattern.relation].name,
            pattern.columns.iter().map(column).join(", ")
        )
    }

    /// The counter as a sum of the tallies that `shown` picks.
    pub fn counter(&self, counter: usize, shown: impl Fn(usize) -> bool) -> Vec<Term> {
        let weighted = self.goal.counters[counter].iter().zip(&self.goal.tallies).enumerate();
        weighted
            .filter(|(tally, _)| shown(*tally))
            .flat_map(|(_, (weight, count))| self.scaled(weight, &self.count(count)))
            .collect()
    }

    pub fn constant_name(&self, range: usize) -> &str {
        &self.task.spec.constant_names[self.task.ranges[range].constant]
    }

    pub fn scaled(&self, weight: &Affine, what: &str) -> Vec<Term> {
        let product =
            |range| [self.constant_name(range), what].iter().filter(|factor| !factor.is_empty()).join(" * ");
        let slopes = weight.slopes.iter().enumerate().map(|(range, &slope)| (slope, product(range)));
        slopes.chain([(weight.constant, what.to_string())]).filter(|(factor, _)| *factor != 0).collect()
    }
}

/// The sum of the terms compared with zero, with the negative ones moved to the right.
pub fn relation(terms: Vec<Term>, comparison: Comparison) -> String {
    let mut merged = indexmap::IndexMap::<String, i128>::new();
    terms.into_iter().for_each(|(factor, what)| *merged.entry(what).or_default() += factor);
    merged.retain(|_, factor| *factor != 0);
    // Whatever comes first is what the relation is about, so it stays on the left.
    let flipped = merged.first().is_some_and(|(_, &factor)| factor < 0);
    let side = |positive: bool| {
        let terms = merged.iter().filter(|(_, factor)| (**factor > 0) == positive);
        sum(terms.map(|(what, factor)| (factor.saturating_abs(), what.clone())).collect())
    };
    let sign = match comparison {
        Comparison::Less if flipped => ">",
        Comparison::AtMost if flipped => ">=",
        Comparison::Greater if flipped => "<",
        Comparison::AtLeast if flipped => "<=",
        _ => comparison.sign(),
    };
    format!("{} {sign} {}", side(!flipped), side(flipped))
}

pub fn sum(terms: Vec<Term>) -> String {
    let term = |(factor, what): Term| match (factor, what.is_empty()) {
        (_, true) => factor.to_string(),
        (1, _) => what,
        (-1, _) => format!("-{what}"),
        _ => format!("{factor} * {what}"),
    };
    if terms.is_empty() { "0".into() } else { terms.into_iter().map(term).join(" + ").replace("+ -", "- ") }
}

//! Turns the outermost variables of a test into marks, and its outermost comparisons into counters.
//!
//! Under `and` and `or` alone, `exists x: f` may be replaced by "x is in some fact, and f" with `x`
//! chosen once for the whole test.

use super::{Column, Count, Counting, Edge, Goal, Inequality, Negation, Nnf, Pattern, Threshold, Var};
use crate::logic::normal::Affine;

/// Each mark multiplies the number of summaries, and each counter adds a dimension.
const MAX_MARKS: usize = 8;
const MAX_COUNTERS: usize = 8;

impl Negation {
    pub fn goal(&self, test: Nnf, counting: Counting) -> Goal {
        let mut goal = Goal {
            names: self.names.clone(),
            marks: Vec::new(),
            test: Nnf::Bool(false),
            tallies: Vec::new(),
            counters: Vec::new(),
            thresholds: Vec::new(),
        };
        let marked = goal.marked(test, true);
        let mut forms = Vec::new();
        goal.test = goal.with_thresholds(marked, counting, &mut forms);
        for (_, count) in forms.iter().flatten() {
            if !goal.tallies.contains(count) {
                goal.tallies.push(count.clone());
            }
        }
        for form in &forms {
            let weight = |tally: &Count| {
                form.iter().find(|(_, count)| count == tally).map(|(weight, _)| weight.clone())
            };
            let zero = Affine { slopes: vec![0; goal.thresholds[0].offset.slopes.len()], constant: 0 };
            goal.counters
                .push(goal.tallies.iter().map(|tally| weight(tally).unwrap_or(zero.clone())).collect());
        }
        goal
    }
}

impl Goal {
    /// An alternative's variable is only worth a mark if that frees a comparison.
    fn marked(&mut self, test: Nnf, is_needed: bool) -> Nnf {
        match test {
            Nnf::And(parts) => Nnf::all(parts.into_iter().map(|part| self.marked(part, is_needed))),
            Nnf::Or(parts) => Nnf::any(parts.into_iter().map(|part| self.marked(part, false))),
            Nnf::Exists(var, body)
                if self.marks.len() < MAX_MARKS
                    && (is_needed || body.contains(&|test| matches!(test, Nnf::Compare(_)))) =>
            {
                // A copy of the quantifier may stand elsewhere in the test, so the mark is a new variable.
                let mut name = self.names[var].clone();
                while self.marks.iter().any(|&mark| self.names[mark] == name) {
                    name.push('\'');
                }
                let mark = self.names.push(name);
                self.marks.push(mark);
                Nnf::all([Nnf::Occurs(mark), self.marked(body.renamed(var, mark), is_needed)])
            }
            other => other,
        }
    }

    fn with_thresholds(
        &mut self,
        test: Nnf,
        counting: Counting,
        forms: &mut Vec<Vec<(Affine, Count)>>,
    ) -> Nnf {
        let is_closed = matches!(test, Nnf::Compare(_)) && has_only_free(&test, &mut self.marks.clone());
        let mut inner = |test: Nnf| self.with_thresholds(test, counting, forms);
        match test {
            Nnf::Not(test) => Nnf::Not(Box::new(inner(*test))),
            Nnf::And(parts) => Nnf::And(parts.into_iter().map(inner).collect()),
            Nnf::Or(parts) => Nnf::Or(parts.into_iter().map(inner).collect()),
            Nnf::Iff(left, right) => Nnf::Iff(Box::new(inner(*left)), Box::new(inner(*right))),
            Nnf::Exists(var, body) => Nnf::Exists(var, Box::new(inner(*body))),
            Nnf::Compare(inequality)
                if is_closed && (counting == Counting::Symbolic || inequality.is_parametric()) =>
            {
                let counter = forms.iter().position(|form| *form == inequality.terms).unwrap_or(forms.len());
                if counter == MAX_COUNTERS {
                    return Nnf::Compare(inequality);
                }
                let Inequality { terms, offset, comparison } = inequality;
                forms.extend((counter == forms.len()).then_some(terms));
                self.thresholds.push(Threshold { counter, offset, comparison });
                Nnf::Threshold(self.thresholds.len() - 1)
            }
            other => other,
        }
    }
}

impl Inequality {
    fn is_parametric(&self) -> bool {
        self.terms
            .iter()
            .map(|(weight, _)| weight)
            .chain([&self.offset])
            .any(|number| number.fixed().is_none())
    }
}

fn has_only_free(test: &Nnf, allowed: &mut Vec<Var>) -> bool {
    let outer = allowed.len();
    match test {
        Nnf::Exists(var, _) | Nnf::ExistsSet(var, _) => allowed.push(*var),
        Nnf::Compare(inequality) => {
            allowed.extend(
                inequality
                    .terms
                    .iter()
                    .filter_map(|(_, count)| if let Count::Nodes(var, _) = count { Some(var) } else { None }),
            );
        }
        _ => {}
    }
    let closed = test.own_vars().iter().all(|var| allowed.contains(var))
        && test.parts().into_iter().all(|part| has_only_free(part, allowed));
    allowed.truncate(outer);
    closed
}

impl Nnf {
    fn renamed(self, old: Var, new: Var) -> Self {
        let var = |var: Var| if var == old { new } else { var };
        let pattern = |Pattern { relation, columns }| {
            let column = |column| if column == Column::Var(old) { Column::Var(new) } else { column };
            Pattern { relation, columns: columns.into_iter().map(column).collect() }
        };
        let boxed = |test: Box<Self>| Box::new(test.renamed(old, new));
        let each = |parts: Vec<Self>| parts.into_iter().map(|part| part.renamed(old, new)).collect();
        match self {
            Self::Bool(_) | Self::Threshold(_) => self,
            Self::Fact(fact) => Self::Fact(pattern(fact)),
            Self::Occurs(node) => Self::Occurs(var(node)),
            Self::Same(a, b) => Self::Same(var(a), var(b)),
            Self::Member(set, node) => Self::Member(set, var(node)),
            Self::Reach { edges, from, to } => {
                let edge = |edge: Edge| Edge {
                    pattern: pattern(edge.pattern),
                    apart: edge.apart.into_iter().map(|(column, node)| (column, var(node))).collect(),
                };
                Self::Reach { edges: edges.into_iter().map(edge).collect(), from: var(from), to: var(to) }
            }
            Self::Compare(Inequality { terms, offset, comparison }) => {
                let count = |count| match count {
                    Count::Facts(fact) => Count::Facts(pattern(fact)),
                    Count::Nodes(bound, body) => Count::Nodes(bound, body.renamed(old, new)),
                };
                let terms = terms.into_iter().map(|(weight, each)| (weight, count(each))).collect();
                Self::Compare(Inequality { terms, offset, comparison })
            }
            Self::Not(inner) => Self::Not(boxed(inner)),
            Self::And(parts) => Self::And(each(parts)),
            Self::Or(parts) => Self::Or(each(parts)),
            Self::Iff(left, right) => Self::Iff(boxed(left), boxed(right)),
            Self::Exists(bound, body) => Self::Exists(bound, boxed(body)),
            Self::ExistsSet(bound, body) => Self::ExistsSet(bound, boxed(body)),
        }
    }
}

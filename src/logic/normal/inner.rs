//! Replaces comparisons under inner quantifiers by their truth value, where a lemma gives one.
//!
//! A summary cannot follow such a comparison to any height. But often it comes out the same way for
//! every node that meets the conditions around it, and that is a claim with only outermost variables.
//! If no member has nodes that meet those conditions and make the comparison false, then replacing it
//! by `true` changes the test on no member.

use super::{Count, Inequality, Nnf, Var};

/// `is_impossible` may say yes only of a closed test that holds of no member.
pub fn without_inner_comparisons(test: Nnf, is_impossible: &mut dyn FnMut(Nnf) -> bool) -> Nnf {
    Surroundings { bound: Vec::new(), conditions: Vec::new(), is_impossible }.rewritten(test, false)
}

struct Surroundings<'a> {
    bound: Vec<Var>,
    /// Unless all these hold, the value of the present part does not matter. None has a quantifier or a count.
    conditions: Vec<Nnf>,
    is_impossible: &'a mut dyn FnMut(Nnf) -> bool,
}

impl Surroundings<'_> {
    fn rewritten(&mut self, test: Nnf, is_inner: bool) -> Nnf {
        match test {
            Nnf::And(parts) => Nnf::all(self.beside_each_other(parts, true, is_inner)),
            Nnf::Or(parts) => Nnf::any(self.beside_each_other(parts, false, is_inner)),
            Nnf::Not(inner) => self.rewritten(*inner, true).negated(),
            Nnf::Iff(left, right) => {
                Nnf::Iff(Box::new(self.rewritten(*left, true)), Box::new(self.rewritten(*right, true)))
            }
            Nnf::Exists(var, body) => Nnf::exists(var, self.under(var, *body, is_inner)),
            Nnf::Compare(Inequality { terms, offset, comparison }) => {
                let count = |(weight, count)| match count {
                    Count::Nodes(var, body) => (weight, Count::Nodes(var, self.under(var, body, true))),
                    facts => (weight, facts),
                };
                let test = Nnf::Compare(Inequality {
                    terms: terms.into_iter().map(count).collect(),
                    offset,
                    comparison,
                });
                if is_inner && self.never(test.clone().negated()) {
                    Nnf::Bool(true)
                } else if is_inner && self.never(test.clone()) {
                    Nnf::Bool(false)
                } else {
                    test
                }
            }
            other => other,
        }
    }

    fn under(&mut self, var: Var, body: Nnf, is_inner: bool) -> Nnf {
        self.bound.push(var);
        let body = self.rewritten(body, is_inner);
        self.bound.pop();
        body
    }

    fn beside_each_other(&mut self, parts: Vec<Nnf>, is_and: bool, is_inner: bool) -> Vec<Nnf> {
        let outer = self.conditions.len();
        let is_involved = |test: &Nnf| matches!(test, Nnf::Exists(..) | Nnf::ExistsSet(..) | Nnf::Compare(_));
        let plain = parts.iter().filter(|part| !part.contains(&is_involved)).cloned();
        self.conditions.extend(plain.map(|part| if is_and { part } else { part.negated() }));
        let parts = parts.into_iter().map(|part| self.rewritten(part, is_inner)).collect();
        self.conditions.truncate(outer);
        parts
    }

    fn never(&mut self, comparison: Nnf) -> bool {
        let is_related = |condition: &&Nnf| {
            self.bound.iter().any(|&var| condition.mentions(var) && comparison.mentions(var))
        };
        let body = Nnf::all(self.conditions.iter().filter(is_related).cloned().chain([comparison.clone()]));
        let close = |body: Nnf, &var: &Var| if body.mentions(var) { Nnf::exists(var, body) } else { body };
        let lemma = self.bound.iter().rev().fold(body, close);
        (self.is_impossible)(lemma)
    }
}

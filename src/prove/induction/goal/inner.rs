//! Replaces comparisons under inner quantifiers by their truth value, where a lemma gives one.
//!
//! A summary cannot follow such a comparison to any height. But often it comes out the same way for
//! every node that meets the conditions around it, and that is a claim with only outermost variables.
//! If no member has nodes that meet those conditions and make the comparison false, then replacing it
//! by `true` changes the test on no member.

use super::{Count, Inequality, Test, Var};

/// `is_impossible` may say yes only of a closed test that holds of no member.
pub fn without_inner_comparisons(test: Test, is_impossible: &mut dyn FnMut(Test) -> bool) -> Test {
    Surroundings { bound: Vec::new(), conditions: Vec::new(), is_impossible }.rewritten(test, false)
}

struct Surroundings<'a> {
    bound: Vec<Var>,
    /// Unless all these hold, the value of the present part does not matter. None has a quantifier or a count.
    conditions: Vec<Test>,
    is_impossible: &'a mut dyn FnMut(Test) -> bool,
}

impl Surroundings<'_> {
    fn rewritten(&mut self, test: Test, is_inner: bool) -> Test {
        match test {
            Test::And(parts) => Test::all(self.beside_each_other(parts, true, is_inner)),
            Test::Or(parts) => Test::any(self.beside_each_other(parts, false, is_inner)),
            Test::Not(inner) => self.rewritten(*inner, true).negated(),
            Test::Iff(left, right) => {
                Test::Iff(Box::new(self.rewritten(*left, true)), Box::new(self.rewritten(*right, true)))
            }
            Test::Exists(var, body) => Test::exists(var, self.under(var, *body, is_inner)),
            Test::Compare(Inequality { terms, offset, comparison }) => {
                let count = |(weight, count)| match count {
                    Count::Nodes(var, body) => (weight, Count::Nodes(var, self.under(var, body, true))),
                    facts => (weight, facts),
                };
                let test = Test::Compare(Inequality {
                    terms: terms.into_iter().map(count).collect(),
                    offset,
                    comparison,
                });
                if is_inner && self.never(test.clone().negated()) {
                    Test::Bool(true)
                } else if is_inner && self.never(test.clone()) {
                    Test::Bool(false)
                } else {
                    test
                }
            }
            other => other,
        }
    }

    fn under(&mut self, var: Var, body: Test, is_inner: bool) -> Test {
        self.bound.push(var);
        let body = self.rewritten(body, is_inner);
        self.bound.pop();
        body
    }

    fn beside_each_other(&mut self, parts: Vec<Test>, is_and: bool, is_inner: bool) -> Vec<Test> {
        let outer = self.conditions.len();
        let is_involved =
            |test: &Test| matches!(test, Test::Exists(..) | Test::ExistsSet(..) | Test::Compare(_));
        let plain = parts.iter().filter(|part| !part.contains(&is_involved)).cloned();
        self.conditions.extend(plain.map(|part| if is_and { part } else { part.negated() }));
        let parts = parts.into_iter().map(|part| self.rewritten(part, is_inner)).collect();
        self.conditions.truncate(outer);
        parts
    }

    fn never(&mut self, comparison: Test) -> bool {
        let is_related = |condition: &&Test| {
            self.bound.iter().any(|&var| condition.mentions(var) && comparison.mentions(var))
        };
        let body = Test::all(self.conditions.iter().filter(is_related).cloned().chain([comparison.clone()]));
        let close = |body: Test, &var: &Var| if body.mentions(var) { Test::exists(var, body) } else { body };
        let lemma = self.bound.iter().rev().fold(body, close);
        (self.is_impossible)(lemma)
    }
}

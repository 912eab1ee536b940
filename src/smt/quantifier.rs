//! Terms with bound variables.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::term::{Head, Operator, Term, Terms, Type};

/// Z3 delays an instance whose weight and depth add up to more than 10, and drops it above 20.
const GENERATIVE_WEIGHT: u32 = 8;

impl Terms {
    /// The same number and type give the same variable, so formulas that are built alike are one term.
    pub fn variable(&mut self, number: u32, own: Type) -> Term {
        self.make(Head::Variable(number, own), &[])
    }

    pub fn free_variables(&self, term: Term) -> &[Term] {
        &self.free[term]
    }

    /// One variable of each type, and none that is free in the terms `beside`.
    pub fn variables(
        &mut self,
        types: impl IntoIterator<Item = Type>,
        beside: impl IntoIterator<Item = Term>,
    ) -> Vec<Term> {
        let free = beside.into_iter().flat_map(|term| &self.free[term]);
        let first = free.map(|&variable| self.number(variable) + 1).max().unwrap_or(0);
        (first..).zip(types).map(|(number, own)| self.variable(number, own)).collect()
    }

    fn number(&self, variable: Term) -> u32 {
        let Head::Variable(number, _) = self.head(variable) else { unreachable!("it is a variable") };
        number
    }

    /// The solver instantiates it where it meets one of the `triggers`, or else where it sees fit.
    pub fn forall(&mut self, variables: &[Term], triggers: &[Term], body: Term) -> Term {
        let used = variables.iter().copied().filter(|variable| self.free[body].contains(variable));
        let used = used.collect_vec();
        if used.is_empty() {
            return body;
        }
        let triggers = if used.len() == variables.len() { triggers } else { &[] };
        self.make(Head::Forall(used.len()), &[&used, triggers, &[body]].concat())
    }

    pub fn exists(&mut self, variables: &[Term], body: Term) -> Term {
        let fails = self.not(body);
        let always_fails = self.forall(variables, &[], fails);
        self.not(always_fails)
    }

    /// Instances that bring up new values can go on for ever. A weight keeps them near the values that the query begins
    /// with, as in bounded-horizon instantiation (Feldman, Padon, Immerman, Sagiv and Shoham, 2017).
    pub(super) fn weight(&self, quantifier: Term) -> u32 {
        let (mut waiting, mut seen) = (vec![(quantifier, true)], FxHashSet::default());
        while let Some((term, truth)) = waiting.pop() {
            let operands = self.operands(term).iter().copied();
            match self.head(term) {
                _ if (term != quantifier && self.free[term].is_empty()) || !seen.insert((term, truth)) => {}
                Head::Forall(_) if !truth => return GENERATIVE_WEIGHT,
                Head::Function(_) if matches!(self.type_of(term), Type::Node | Type::Text) => {
                    return GENERATIVE_WEIGHT;
                }
                Head::Operator(Operator::Not) => waiting.extend(operands.map(|it| (it, !truth))),
                Head::Operator(Operator::And | Operator::Or) | Head::Forall(_) => {
                    waiting.extend(operands.map(|it| (it, truth)))
                }
                _ => waiting.extend(operands.cartesian_product([true, false])),
            }
        }
        0
    }

    /// With `values` in the place of these free variables. Bound variables are renamed where they would capture one.
    pub fn substituted(&mut self, term: Term, variables: &[Term], values: &[Term]) -> Term {
        self.replaced(term, &mut variables.iter().copied().zip_eq(values.iter().copied()).collect())
    }

    fn replaced(&mut self, term: Term, images: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(&image) = images.get(&term).or(self.free[term].is_empty().then_some(&term)) {
            return image;
        }
        let (head, operands) = (self.head(term), self.operands(term).to_vec());
        let operands = if let Head::Forall(bound) = head {
            let outer = self.free[term].iter().map(|&it| (it, images.get(&it).copied().unwrap_or(it)));
            let mut inner: FxHashMap<_, _> = outer.collect();
            let types = operands[..bound].iter().map(|&variable| self.type_of(variable)).collect_vec();
            let renamed = self.variables(types, inner.values().copied());
            inner.extend(operands.iter().copied().zip(renamed));
            operands.iter().map(|&operand| self.replaced(operand, &mut inner)).collect_vec()
        } else {
            operands.iter().map(|&operand| self.replaced(operand, images)).collect_vec()
        };
        let image = self.make(head, &operands);
        images.insert(term, image);
        image
    }
}

//! Terms as Z3's own.

use std::cell::RefCell;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use z3::ast::{self, Ast, Bool, Dynamic, Int};
use z3::{FuncDecl, Pattern, Sort};

use super::term::{Function, Head, Operator, Term, Terms, Type};

/// Remembers what it has made, so it serves one [`Terms`] only.
#[derive(Default)]
pub struct Translation {
    terms: RefCell<FxHashMap<Term, Dynamic>>,
    functions: RefCell<FxHashMap<Function, FuncDecl>>,
}

fn sort(own: Type) -> Sort {
    match own {
        Type::Bool => Sort::bool(),
        Type::Int => Sort::int(),
        Type::Node => Sort::uninterpreted("Node".into()),
        Type::Text => Sort::uninterpreted("Text".into()),
    }
}

fn borrowed(operands: &[Dynamic]) -> Vec<&dyn Ast> {
    operands.iter().map(|operand| operand as &dyn Ast).collect()
}

impl Translation {
    pub fn bool(&self, terms: &Terms, term: Term) -> Bool {
        self.of(terms, term).as_bool().expect("the term is a formula")
    }

    pub fn int(&self, terms: &Terms, term: Term) -> Int {
        self.of(terms, term).as_int().expect("the term is a number")
    }

    pub fn of(&self, terms: &Terms, term: Term) -> Dynamic {
        if let Some(known) = self.terms.borrow().get(&term) {
            return known.clone();
        }
        let operands = terms.operands(term);
        let all = || operands.iter().map(|&operand| self.of(terms, operand)).collect_vec();
        let bools = || operands.iter().map(|&operand| self.bool(terms, operand)).collect_vec();
        let ints = || operands.iter().map(|&operand| self.int(terms, operand)).collect_vec();
        let made: Dynamic = match terms.head(term) {
            Head::Bool(truth) => Bool::from_bool(truth).into(),
            Head::Int(value) => value.to_string().parse::<Int>().expect("it is a numeral").into(),
            Head::Variable(number, own) => Dynamic::new_const(format!("bound!{number}"), &sort(own)),
            Head::Function(function) => {
                let (arguments, declared) = (all(), &terms.declarations[function]);
                let declare = || {
                    let domain = declared.parameters.iter().copied().map(sort).collect_vec();
                    FuncDecl::new(
                        declared.name.as_str(),
                        &domain.iter().collect_vec(),
                        &sort(declared.result),
                    )
                };
                self.functions
                    .borrow_mut()
                    .entry(function)
                    .or_insert_with(declare)
                    .apply(&borrowed(&arguments))
            }
            Head::Forall(bound) => {
                let (all, last) = (all(), operands.len() - 1);
                let triggers = all[bound..last].iter().map(|it| Pattern::new(&[it])).collect_vec();
                let body = self.bool(terms, operands[last]);
                let (variables, triggers) = (borrowed(&all[..bound]), triggers.iter().collect_vec());
                // An empty name is a null pointer to Z3 4.8.
                let (name, weight) = ("forall", terms.weight(term));
                ast::quantifier_const(true, weight, name, name, &variables, &triggers, &[], &body).into()
            }
            Head::Operator(Operator::Not) => self.bool(terms, operands[0]).not().into(),
            Head::Operator(Operator::And) => Bool::and(&bools()).into(),
            Head::Operator(Operator::Or) => Bool::or(&bools()).into(),
            Head::Operator(Operator::Equal) => {
                self.of(terms, operands[0]).eq(self.of(terms, operands[1])).into()
            }
            Head::Operator(Operator::Distinct) => Dynamic::distinct(&all()).into(),
            Head::Operator(Operator::AtMost) => {
                self.int(terms, operands[0]).le(self.int(terms, operands[1])).into()
            }
            Head::Operator(Operator::Ite) => {
                self.bool(terms, operands[0]).ite(&self.of(terms, operands[1]), &self.of(terms, operands[2]))
            }
            Head::Operator(Operator::Sum) => Int::add(&ints()).into(),
            Head::Operator(Operator::Product) => Int::mul(&ints()).into(),
        };
        self.terms.borrow_mut().insert(term, made.clone());
        made
    }
}

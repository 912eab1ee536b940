//! Reads a grammar's productions and a rule as forms, for one region of the constants.

use indexmap::IndexSet;
use itertools::Itertools;

use super::count::{Count, Products, Region};
use super::form::{Edge, Entailment, Form, Symbol, Term, terms, tidy};
use super::guard::{self, Conditions, ViewGuard};
use super::{Halt, TOO_LARGE};
use crate::spec::{
    Argument, Atom, ConstantId, Grammar, NonterminalId, Number, RelationId, Repeated, Rule, Sort, VariableId,
};
use crate::task::Task;

/// Of one production or rule.
const MAX_TERMS: usize = 400;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Int(i64),
    Text(String),
    Open(ConstantId),
    /// Stands for any value at all, and so equals no other.
    Any,
}

/// The terms of a rule that are in the view.
#[derive(Clone)]
pub struct Sides {
    pub context: Form,
    pub taken: Form,
    pub given: Form,
    /// One for each way in which the guard can hold.
    pub alternatives: Vec<Conditions>,
    pub guard: Option<ViewGuard>,
}

pub struct Reader<'a> {
    grammar: &'a Grammar,
    region: &'a Region,
    pub products: Products,
    pub literals: IndexSet<Literal>,
}

impl<'a> Reader<'a> {
    pub fn new(grammar: &'a Grammar, region: &'a Region) -> Self {
        Self { grammar, region, products: Products::default(), literals: IndexSet::new() }
    }

    fn facts(
        &mut self,
        atoms: &[Repeated<Atom>],
        variable: impl Fn(VariableId) -> Term,
    ) -> Result<Form, Halt> {
        let mut form = Vec::new();
        for Repeated { times, term } in atoms {
            let Some(symbol) = self.terminal(term.relation) else { continue };
            let count = self.products.read(times, self.region)?;
            if count != Count::ZERO {
                let arguments =
                    term.arguments.iter().map(|argument| self.term(argument, &variable)).collect();
                form.push(Edge { symbol, arguments, count });
            }
        }
        if form.len() > MAX_TERMS { Err(TOO_LARGE) } else { Ok(form) }
    }

    fn term(&mut self, argument: &Argument, variable: impl Fn(VariableId) -> Term) -> Term {
        self.literal(match argument {
            Argument::Variable(id) => return variable(*id),
            Argument::Int(value) => Literal::Int(*value),
            Argument::Text(text) => Literal::Text(text.clone()),
            Argument::Constant(id) if self.region.open.contains(id) => Literal::Open(*id),
            Argument::Constant(id) => Literal::Int(self.region.base[*id]),
            Argument::Any | Argument::Node(_) => unreachable!("productions and rules have neither"),
        })
    }

    fn literal(&mut self, literal: Literal) -> Term {
        Term::Literal(self.literals.insert_full(literal).0 as u32)
    }

    pub fn terminal(&self, relation: RelationId) -> Option<Symbol> {
        self.grammar.terminals.binary_search(&relation).ok().map(Symbol::from)
    }

    pub fn nonterminal(&self, id: NonterminalId) -> Symbol {
        (self.grammar.terminals.len() + id.index()).into()
    }

    /// Those that can take part in a whole derivation, with their labels.
    pub fn productions(&mut self) -> Result<Vec<(Entailment, &'a str)>, Halt> {
        let grammar = self.grammar;
        let analysis = grammar.analyse(&self.region.base);
        let node = |variable: VariableId| Term::Node(variable.raw());
        let mut laws = Vec::new();
        for production in grammar.productions.iter().filter(|it| analysis.reachable[it.head]) {
            let (mut body, mut is_productive) = (self.facts(&production.facts, node)?, true);
            for Repeated { times, term } in &production.calls {
                let count = self.products.read(times, self.region)?;
                if count != Count::ZERO {
                    let arguments = term.arguments.iter().copied().map(node).collect();
                    body.push(Edge { symbol: self.nonterminal(term.nonterminal), arguments, count });
                    is_productive &= analysis.productive[term.nonterminal];
                }
            }
            if body.len() > MAX_TERMS {
                return Err(TOO_LARGE);
            }
            if is_productive {
                let ports = (0..grammar.nonterminals[production.head].arity() as u32).map(Term::Node);
                let head = Edge::one(self.nonterminal(production.head), ports);
                laws.push((Entailment { head, body: tidy(body) }, production.label.as_str()));
            }
        }
        Ok(laws)
    }

    /// The productions must have been read.
    pub fn sides(&mut self, task: &Task, rule: &Rule) -> Result<Sides, Halt> {
        let variable = |id: VariableId| match id.index() < rule.matched {
            true => Term::Variable(id.raw()),
            false => Term::Fresh(id.raw()),
        };
        let (context, taken) = (self.facts(&rule.context, variable)?, self.facts(&rule.taken, variable)?);
        let bound = terms(context.iter().chain(&taken)).collect_vec();
        let any = self.literal(Literal::Any);
        let given = self.facts(&rule.given, |id| match variable(id) {
            term if rule.variables[id].sort == Sort::Node || bound.contains(&term) => term,
            _ => any,
        })?;
        self.check_literals_differ()?;
        let mut alternatives = match &rule.guard {
            Some(guard) => guard::alternatives(task.spec, guard, &bound, self),
            None => vec![Conditions::default()],
        };
        let guard = ViewGuard::of(task, rule, self.grammar, &bound);
        if let Some(guard) = guard.as_ref().filter(|guard| !guard.variables.is_empty()) {
            let values = Edge::one(0.into(), guard.variables.iter().copied().map(variable));
            alternatives.iter_mut().for_each(|conditions| conditions.values = vec![values.clone()]);
        }
        Ok(Sides { context, taken, given, alternatives, guard })
    }

    /// For a guard. `None` if it might equal an open constant, as literals with different numbers must differ.
    pub fn known_literal(&mut self, literal: &Argument) -> Option<Term> {
        self.region.open.is_empty().then(|| self.term(literal, |_| unreachable!("it is no variable")))
    }

    /// For a guard. `None` unless it is zero throughout the region, or positive throughout.
    pub fn known_count(&mut self, constant: &Number) -> Option<Count> {
        self.products.read(constant, self.region).ok()
    }

    /// Literals with different numbers must differ throughout the region.
    fn check_literals_differ(&self) -> Result<(), Halt> {
        let may_meet = |open: ConstantId, other: &Literal| match *other {
            Literal::Int(value) => value >= self.region.base[open],
            Literal::Open(other) => other != open,
            Literal::Text(_) | Literal::Any => false,
        };
        let is_doubtful = |literal: &Literal| matches!(*literal, Literal::Open(open) if self.literals.iter().any(|other| may_meet(open, other)));
        if self.literals.iter().any(is_doubtful) { Err(Halt::Unsettled) } else { Ok(()) }
    }
}

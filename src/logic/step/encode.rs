//! Turns formulas into terms. The encodings differ only in what they know of the untouched facts.

use itertools::Itertools;

use super::context::{Block, Context, Polarity, Scope, State};
use super::problem::Problem;
use crate::budget::Stop;
use crate::logic::compared;
use crate::smt::{FALSE, ONE, TRUE, Term, known};
use crate::spec::{Comparison, Formula, Number, RelationId, Sort, Step, VariableId};

pub type Encoded = Result<Term, Stop>;

/// How a formula uses the facts that match an atom.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Tested(Polarity),
    Counted,
}

pub trait Encoder<'a> {
    fn context(&mut self) -> &mut Context<'a>;

    /// Which untouched facts of the relation a state has. They are the same in all, unless a bulk term changes them.
    fn table(&self, relation: RelationId, _: State) -> RelationId {
        relation
    }

    /// The number of untouched facts with these cells, as amounts that each count under a condition.
    fn untouched(&mut self, relation: RelationId, cells: &[Option<Term>], usage: Usage) -> Vec<(Term, Term)>;

    fn occurs_untouched(&mut self, value: Term, sort: Sort, polarity: Polarity) -> Term;

    /// That the value is in a fact of a [`table`](Self::table) of the state.
    fn occurs_unmatched(&mut self, value: Term, sort: Sort, _: State, polarity: Polarity) -> Term {
        self.occurs_untouched(value, sort, polarity)
    }

    /// That the block has a value.
    fn exists(&mut self, block: Block<'a>, polarity: Polarity) -> Encoded;

    /// How many values a block of one variable has.
    fn count(&mut self, block: Block<'a>) -> Encoded;

    /// Between two different terms.
    fn reach(&mut self, step: Step, state: State, from: Term, to: Term) -> Encoded;

    /// The same with parameters, whose values follow the two ends. An encoding that has no terms for it gives up.
    fn reach_along(&mut self, _: Step, _: State, _: &[Term]) -> Encoded {
        Err(Stop::WorkLimit)
    }

    /// Asserts all of the problem but what it assumes. `settled` are terms that the query asserts besides.
    fn assert_step(&mut self, problem: &Problem<'a>, settled: &[Term]) -> Result<(), Stop> {
        let context = self.context();
        for range in problem.task.ranges {
            let least = context.terms.int(range.least);
            context.assert_at_most(least, context.constants[range.constant]);
        }
        let (after, mut hold) = (problem.rule.map_or(State::Before, |_| State::After), Vec::new());
        for property in &problem.broken {
            let scope = Scope::new(&property.variables, &[], after);
            let holds = self.formula(&property.formula, &scope, Polarity::Negative)?;
            hold.extend(self.context().terms.conjuncts(holds).into_iter().filter(|it| !settled.contains(it)));
        }
        if !problem.broken.is_empty() {
            let all_hold = self.context().terms.all(hold);
            self.context().assert_implies(all_hold, FALSE);
        }
        if let Some(guard) = problem.rule.and_then(|rule| rule.guard.as_ref()) {
            let scope = Scope::new(&guard.variables, &self.context().variables, State::Between);
            let holds = self.formula(&guard.formula, &scope, Polarity::Positive)?;
            self.context().assertions.push(holds);
        }
        Ok(())
    }

    /// Returns the terms that it has asserted outright.
    fn assert_assumed(&mut self, problem: &Problem<'a>) -> Result<Vec<Term>, Stop> {
        let mut asserted = Vec::new();
        for (at, property) in problem.assumed.iter().enumerate() {
            let scope = Scope::new(&property.variables, &[], State::Before);
            let holds = self.formula(&property.formula, &scope, Polarity::Positive)?;
            let context = self.context();
            let switch = context.switches.get(at).copied().unwrap_or(TRUE);
            let assumption = context.terms.implies(switch, holds);
            asserted.extend(context.terms.conjuncts(assumption));
        }
        self.context().assertions.extend(&asserted);
        Ok(asserted)
    }

    fn assert_problem(&mut self, problem: &Problem<'a>) -> Result<(), Stop> {
        self.assert_step(problem, &[])?;
        self.assert_assumed(problem).map(drop)
    }

    fn formula(&mut self, formula: &'a Formula, scope: &Scope<'a>, polarity: Polarity) -> Encoded {
        self.context().spend(1)?;
        let block = |bound: &[VariableId], body, truth| Block {
            scope: scope.clone(),
            bound: bound.into(),
            body,
            truth,
        };
        Ok(match formula {
            Formula::Bool(truth) => known(*truth),
            Formula::Fact(atom) => {
                let cells = self.context().cells(&atom.arguments, scope);
                self.has_fact(atom.relation, &cells, scope.state, polarity)
            }
            Formula::Call(id, arguments) => {
                let key = (*id, self.context().values(arguments, scope), scope.state, polarity);
                if let Some(&term) = self.context().calls.get(&key) {
                    return Ok(term);
                }
                let define = &self.context().spec.defines[*id];
                let inner = Scope::new(&define.variables, &key.1, scope.state);
                let term = self.formula(&define.formula, &inner, polarity)?;
                self.context().calls.insert(key, term);
                term
            }
            Formula::Reach(step, from, to, fixed) => {
                let (from, to) = (self.context().value(from, scope), self.context().value(to, scope));
                match self.context().values(fixed, scope) {
                    _ if from == to => TRUE,
                    fixed if fixed.is_empty() => self.reach(*step, scope.state, from, to)?,
                    fixed => self.reach_along(*step, scope.state, &[&[from, to], &fixed[..]].concat())?,
                }
            }
            Formula::Equal(variable, other) => {
                let other = self.context().value(other, scope);
                self.context().terms.equal(scope.values[*variable].expect("it is bound"), other)
            }
            Formula::Compare(left, comparison, right) => self.comparison(left, *comparison, right, scope)?,
            Formula::Not(inner) => self.has_truth(inner, false, scope, polarity)?,
            Formula::And(parts) => {
                self.all_have_truth(parts.iter().map(|part| (part, true)), scope, polarity)?
            }
            Formula::Or(parts) => {
                let parts = parts.iter().map(|part| (part, false));
                let none = self.all_have_truth(parts, scope, polarity.flipped_if(true))?;
                self.context().terms.not(none)
            }
            Formula::Implies(premise, conclusion) => {
                let parts = [(&**premise, true), (conclusion, false)];
                let fails = self.all_have_truth(parts, scope, polarity.flipped_if(true))?;
                self.context().terms.not(fails)
            }
            Formula::Iff(left, right) => {
                let left = self.formula(left, scope, Polarity::Both)?;
                let right = self.formula(right, scope, Polarity::Both)?;
                self.context().terms.equal(left, right)
            }
            Formula::Exists(bound, body) => self.exists(block(bound, body, true), polarity)?,
            Formula::Forall(bound, body) => {
                let fails = self.exists(block(bound, body, false), polarity.flipped_if(true))?;
                self.context().terms.not(fails)
            }
        })
    }

    fn comparison(
        &mut self,
        left: &'a Number,
        comparison: Comparison,
        right: &'a Number,
        scope: &Scope<'a>,
    ) -> Encoded {
        self.in_integers(left, comparison, right, scope)
    }

    fn in_integers(
        &mut self,
        left: &'a Number,
        comparison: Comparison,
        right: &'a Number,
        scope: &Scope<'a>,
    ) -> Encoded {
        let (left, right) = (self.number(left, scope)?, self.number(right, scope)?);
        Ok(compared(&mut self.context().terms, left, comparison, right))
    }

    fn has_truth(
        &mut self,
        formula: &'a Formula,
        truth: bool,
        scope: &Scope<'a>,
        polarity: Polarity,
    ) -> Encoded {
        let holds = self.formula(formula, scope, polarity.flipped_if(!truth))?;
        Ok(if truth { holds } else { self.context().terms.not(holds) })
    }

    fn all_have_truth(
        &mut self,
        parts: impl IntoIterator<Item = (&'a Formula, bool)>,
        scope: &Scope<'a>,
        polarity: Polarity,
    ) -> Encoded {
        let mut terms = Vec::new();
        for (part, truth) in parts {
            match self.has_truth(part, truth, scope, polarity)? {
                FALSE => return Ok(FALSE),
                term => terms.push(term),
            }
        }
        Ok(self.context().terms.all(terms))
    }

    fn number(&mut self, number: &'a Number, scope: &Scope<'a>) -> Encoded {
        let mut leaves = Vec::new();
        for leaf in number.leaves() {
            leaves.push(match leaf {
                Number::Variable(variable) => scope.values[*variable].expect("it is bound"),
                Number::Facts(atom) => {
                    let cells = self.context().cells(&atom.arguments, scope);
                    let amounts = self.facts(atom.relation, &cells, scope.state, Usage::Counted);
                    let terms = &mut self.context().terms;
                    let amounts =
                        amounts.into_iter().map(|(fits, amount)| terms.when(fits, amount)).collect_vec();
                    terms.sum(amounts)
                }
                Number::Nodes(variable, body) => {
                    self.count(Block { scope: scope.clone(), bound: vec![*variable], body, truth: true })?
                }
                _ => self.context().plain_number(leaf),
            });
        }
        Ok(self.context().arithmetic(number, &mut leaves.into_iter()))
    }

    /// Like [`Self::untouched`], for all the facts of a state.
    fn facts(
        &mut self,
        relation: RelationId,
        cells: &[Option<Term>],
        state: State,
        usage: Usage,
    ) -> Vec<(Term, Term)> {
        let table = self.table(relation, state);
        let mut amounts = self.untouched(table, cells, usage);
        let context = self.context();
        let rows = context.rows(state).filter(|row| row.relation == relation).cloned().collect_vec();
        amounts.extend(context.matching(&rows, relation, cells));
        amounts
    }

    fn has_fact(
        &mut self,
        relation: RelationId,
        cells: &[Option<Term>],
        state: State,
        polarity: Polarity,
    ) -> Term {
        let amounts = self.facts(relation, cells, state, Usage::Tested(polarity));
        let terms = &mut self.context().terms;
        let ways = amounts.into_iter().map(|(fits, amount)| {
            let is_there = terms.at_most(ONE, amount);
            terms.all([fits, is_there])
        });
        let ways = ways.collect_vec();
        terms.any(ways)
    }

    /// That these are values of the block.
    fn instance(&mut self, block: &Block<'a>, values: &[Term], polarity: Polarity) -> Encoded {
        let scope = block.scope.with(&block.bound, values);
        let mut parts = vec![self.has_truth(block.body, block.truth, &scope, polarity)?];
        let trigger = self.context().trigger(block);
        for (&variable, &value) in block.bound.iter().zip(values).filter(|(it, _)| !trigger.guards(**it)) {
            let sort = scope.variables[variable].sort;
            parts.push(self.occurs(value, sort, scope.state, polarity));
        }
        Ok(self.context().terms.all(parts))
    }

    fn occurs(&mut self, value: Term, sort: Sort, state: State, polarity: Polarity) -> Term {
        let untouched = self.occurs_unmatched(value, sort, state, polarity);
        let context = self.context();
        let rows = context.rows(state).cloned().collect_vec();
        let in_rule = context.occurs_in(&rows, value, sort);
        context.terms.any([untouched, in_rule])
    }

    /// That one step of a `reach` joins two nodes.
    fn edge(&mut self, step: Step, state: State, from: Term, to: Term, polarity: Polarity) -> Encoded {
        match step {
            Step::Relation(relation) => Ok(self.has_fact(relation, &[Some(from), Some(to)], state, polarity)),
            Step::Define(define) => {
                let block = Block::of_step(self.context().spec, define, state);
                self.instance(&block, &[from, to], polarity)
            }
        }
    }
}

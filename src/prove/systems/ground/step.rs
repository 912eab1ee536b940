//! One step from a ground state, of any rule at any match, or none.

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;
use smallvec::smallvec;

use super::formula::Place;
use super::unary::{self, Unary};
use super::{Ground, MAX_COPIES, State, StateId};
use crate::budget::Stop;
use crate::prove::systems::evaluate::Scope;
use crate::prove::systems::world::{Move, Row, Value};
use crate::smt::{FALSE, TRUE, Term};
use crate::spec::{Atom, Bulk, Formula, RelationId, Repeated, Rule, Sort, VariableId};

/// Of the values of the rule's variables that one term or formula has.
const MAX_ASSIGNMENTS: usize = 100_000;

/// How many copies of each fact.
type Amounts = IndexMap<(RelationId, Row), Unary>;

/// For each rule.
pub struct Choice {
    rules: Vec<Picks>,
    /// That some rule is applied.
    pub is_taken: Term,
}

/// That a rule is applied, and for each of its variables that it is applied at each value.
struct Picks {
    is_applied: Term,
    values: IndexVec<VariableId, Vec<(Value, Term)>>,
}

/// What all rules do together. At most one does anything.
#[derive(Default)]
struct Effect {
    held: Amounts,
    taken: Amounts,
    swept: Amounts,
    given: Amounts,
}

impl Choice {
    pub fn is_applied(&self, rule: usize) -> Term {
        self.rules[rule].is_applied
    }

    /// Making them false in turn leaves the first rule and the first values that will do.
    pub fn flags(&self) -> impl Iterator<Item = Term> {
        let values = self.rules.iter().flat_map(|picks| &picks.values).flat_map(|values| values.iter().rev());
        self.rules.iter().rev().map(|picks| picks.is_applied).chain(values.map(|&(_, flag)| flag))
    }
}

impl<'m> Ground<'m> {
    /// No fact gets more than `most` copies.
    pub fn step(&mut self, before: StateId, most: usize) -> Result<(StateId, Choice), Stop> {
        let (model, is_taken, mut effect) = (self.model, self.flag(), Effect::default());
        let mut rules = Vec::new();
        for (rule, is_applied) in model.rules.iter().zip(self.one_of(is_taken, model.rules.len())) {
            let picks = self.picks(rule, is_applied, before)?;
            self.apply(rule, &picks, before, &mut effect)?;
            rules.push(picks);
        }
        let mut tables = self.states[before].tables.clone();
        for key in effect.taken.keys().chain(effect.swept.keys()).chain(effect.given.keys()).unique() {
            let Some(copies) = Rc::make_mut(&mut tables[key.0]).get_mut(&key.1) else { continue };
            let [held, taken, swept, given] = [&effect.held, &effect.taken, &effect.swept, &effect.given]
                .map(|it| it.get(key).map_or(&[][..], |it| it));
            let (terms, is_swept) = (&mut self.terms, unary::at_least(swept, 1));
            let (rest, stays) = (unary::difference(terms, copies, taken), terms.not(is_swept));
            let cases = [unary::when(terms, stays, &rest), unary::when(terms, is_swept, held)];
            let rest = unary::greater(terms, &cases[0], &cases[1]);
            *copies = unary::sum(
                terms,
                &rest,
                given,
                if model.spec.relations[key.0].is_set { 1 } else { most + 1 },
            );
            self.require(unary::at_least(copies, most + 1), FALSE);
            copies.truncate(most);
            self.spend()?;
        }
        Ok((self.states.push(State { tables, ..State::default() }), Choice { rules, is_taken }))
    }

    /// Where the state may be any, the values from `first` on are all alike. So a rule's variables can take them in order,
    /// and its new nodes from the other end.
    pub fn break_symmetry(&mut self, choice: &Choice, first: Value) {
        let model = self.model;
        for (rule, picks) in model.rules.iter().zip(&choice.rules) {
            let own = rule.variables.indices().filter(|&it| rule.variables[it].sort != Sort::Int);
            let mut earlier = Vec::new();
            for variable in own {
                let class = (model.kinds.of(&rule.variables, variable), variable.index() < rule.matched);
                let rank = earlier.iter().filter(|&&it| it == class).count();
                earlier.push(class);
                let alike = picks.values[variable].iter().filter(|&&(value, _)| value >= first).collect_vec();
                for (at, &&(_, flag)) in alike.iter().enumerate() {
                    let is_in_order = if class.1 { at <= rank } else { at + rank + 1 == alike.len() };
                    if !is_in_order {
                        self.require(flag, FALSE);
                    }
                }
            }
        }
    }

    /// In the latest model.
    pub fn chosen(&self, choice: &Choice) -> Option<Move> {
        let (rule, picks) = choice.rules.iter().find_position(|picks| self.is_true(picks.is_applied))?;
        let value =
            |values: &Vec<(Value, Term)>| Some(values.iter().find(|(_, flag)| self.is_true(*flag))?.0);
        Some(Move { rule, values: picks.values.iter().map(value).collect() })
    }

    /// Flags of which one holds if the condition does, and otherwise none.
    fn one_of(&mut self, condition: Term, count: usize) -> Vec<Term> {
        let (flags, mut earlier) = ((0..count).map(|_| self.flag()).collect_vec(), FALSE);
        for &flag in &flags {
            let is_first = self.terms.not(earlier);
            self.require(flag, is_first);
            self.require(flag, condition);
            earlier = self.terms.any([earlier, flag]);
        }
        self.require(condition, earlier);
        flags
    }

    fn picks(&mut self, rule: &Rule, is_applied: Term, before: StateId) -> Result<Picks, Stop> {
        let (model, mut picks) = (self.model, Picks { is_applied, values: IndexVec::new() });
        for variable in rule.variables.indices() {
            let values =
                model.kinds.of(&rule.variables, variable).map_or(Vec::new(), |it| self.universe[it].clone());
            let flags = self.one_of(is_applied, values.len());
            picks.values.push(values.into_iter().zip(flags).collect());
        }
        for (variable, number) in &rule.calculated {
            for (scope, condition) in self.assignments(&picks, number.variables(), rule.variables.len())? {
                let value = model.calculate(number, &scope);
                let flag = picks.values[*variable].iter().find(|(it, _)| Some(i128::from(*it)) == value);
                self.require(condition, flag.map_or(FALSE, |&(_, flag)| flag));
            }
        }
        for variable in rule.fresh() {
            for &(node, flag) in &picks.values[variable] {
                let earlier = picks.values.iter().zip(&rule.variables).take(variable.index());
                let earlier =
                    earlier.filter(|(_, it)| it.sort == rule.variables[variable].sort).flat_map(|(it, _)| it);
                let mut uses = earlier.filter(|(it, _)| *it == node).map(|&(_, flag)| flag).collect_vec();
                let is_named = node < model.names.len() as Value;
                uses.push(if is_named {
                    TRUE
                } else {
                    self.occurs(before, rule.variables[variable].sort, node)
                });
                let is_used = self.terms.any(uses);
                let is_new = self.terms.not(is_used);
                self.require(flag, is_new);
            }
        }
        Ok(picks)
    }

    /// Each way to give values to some of the rule's variables, with the condition that the step does.
    fn assignments(
        &mut self,
        picks: &Picks,
        used: Vec<VariableId>,
        width: usize,
    ) -> Result<Vec<(Scope, Term)>, Stop> {
        let mut all = vec![(smallvec![None; width], picks.is_applied)];
        for (at, variable) in
            used.into_iter().filter(|it| it.index() < picks.values.len()).unique().enumerate()
        {
            if all.len() * picks.values[variable].len() > MAX_ASSIGNMENTS {
                return Err(Stop::WorkLimit);
            }
            let extended = all.iter().cartesian_product(&picks.values[variable]).map(
                |((scope, condition), &(value, flag))| {
                    let mut scope: Scope = Scope::clone(scope);
                    scope[variable.index()] = Some(value);
                    (scope, if at == 0 { flag } else { self.terms.all([*condition, flag]) })
                },
            );
            all = extended.collect();
        }
        Ok(all)
    }

    fn amounts(&mut self, picks: &Picks, terms: &'m [Repeated<Atom>]) -> Result<Amounts, Stop> {
        let (model, mut amounts) = (self.model, Amounts::new());
        for (atom, copies) in model.present(terms) {
            if copies > MAX_COPIES {
                return Err(Stop::WorkLimit);
            }
            let used = atom.arguments.iter().filter_map(|argument| argument.variable()).collect();
            for (scope, condition) in self.assignments(picks, used, picks.values.len())? {
                let row =
                    atom.arguments.iter().filter_map(|argument| model.value(argument, &scope)).collect();
                let amount = amounts.entry((atom.relation, row)).or_default();
                *amount =
                    unary::sum(&mut self.terms, amount, &Unary::from_elem(condition, copies), usize::MAX);
            }
            self.spend()?;
        }
        Ok(amounts)
    }

    /// One copy of each row of the term. A step that gives a row beyond the ground's values is not taken.
    fn rows(&mut self, picks: &Picks, bulk: &Bulk, before: StateId, is_given: bool) -> Result<Amounts, Stop> {
        let (model, place, mut amounts) =
            (self.model, Place { state: before, variables: &bulk.variables }, Amounts::new());
        for (mut scope, condition) in self.assignments(picks, bulk.mentioned(), bulk.variables.len())? {
            let mut found = Vec::new();
            self.instances(&bulk.bound, (&bulk.formula, true), place, &mut scope, &mut |scope, term| {
                found.push((model.bulk_row(bulk, scope), term));
            })?;
            for (row, term) in found {
                let has_it = self.terms.all([condition, term]);
                match row.filter(|row| self.states[before].tables[bulk.relation].contains_key(row)) {
                    Some(row) => {
                        let amount = amounts.entry((bulk.relation, row)).or_default();
                        *amount = unary::greater(&mut self.terms, amount, &[has_it]);
                    }
                    None if is_given => self.require(has_it, FALSE),
                    None => {}
                }
            }
        }
        Ok(amounts)
    }

    fn apply(
        &mut self,
        rule: &'m Rule,
        picks: &Picks,
        before: StateId,
        effect: &mut Effect,
    ) -> Result<(), Stop> {
        let (held, taken) = (self.amounts(picks, &rule.context)?, self.amounts(picks, &rule.taken)?);
        let mut tables = self.states[before].tables.clone();
        for key in held.keys().chain(taken.keys()).unique() {
            let [held, taken] = [&held, &taken].map(|it| it.get(key).map_or(&[][..], |it| it));
            let copies = tables[key.0].get(&key.1).cloned().unwrap_or_default();
            for (least, needs) in (1..).zip(unary::sum(&mut self.terms, held, taken, copies.len() + 1)) {
                self.require(needs, unary::at_least(&copies, least));
            }
            if !taken.is_empty() && !copies.is_empty() && rule.guard.is_some() {
                Rc::make_mut(&mut tables[key.0])[&key.1] = unary::difference(&mut self.terms, &copies, taken);
            }
        }
        if let Some(guard) = &rule.guard {
            let state = if taken.is_empty() {
                before
            } else {
                self.states.push(State { tables, ..State::default() })
            };
            let parts = if let Formula::And(parts) = &guard.formula {
                &parts[..]
            } else {
                std::slice::from_ref(&guard.formula)
            };
            for part in parts {
                for (mut scope, condition) in
                    self.assignments(picks, part.mentioned(), guard.variables.len())?
                {
                    let holds =
                        self.formula(part, Place { state, variables: &guard.variables }, &mut scope)?;
                    self.require(condition, holds);
                }
            }
        }
        let mut given = self.amounts(picks, &rule.given)?;
        for bulk in &rule.bulk_given {
            for (key, one) in self.rows(picks, bulk, before, true)? {
                let amount = given.entry(key).or_default();
                *amount = unary::sum(&mut self.terms, amount, &one, usize::MAX);
            }
        }
        for bulk in &rule.bulk_taken {
            let swept = self.rows(picks, bulk, before, false)?;
            self.merge(&mut effect.swept, swept);
        }
        if !rule.bulk_taken.is_empty() {
            self.merge(&mut effect.held, held);
        }
        self.merge(&mut effect.taken, taken);
        self.merge(&mut effect.given, given);
        Ok(())
    }

    fn merge(&mut self, all: &mut Amounts, own: Amounts) {
        for (key, own) in own {
            let amount = all.entry(key).or_default();
            *amount = unary::greater(&mut self.terms, amount, &own);
        }
    }
}

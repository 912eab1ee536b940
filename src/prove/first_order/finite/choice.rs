//! Chooses one model of a query by asking only what is satisfiable, so that every solver comes to the same one.
//!
//! Each unknown in turn gets its most preferred value that still leaves a model: as few copies as can be,
//! numbers near zero, and a name of its own or else the earliest one.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::graph::Literal;
use crate::logic::step::Problem;
use crate::logic::step::context::{Context, Row};
use crate::logic::type_of;
use crate::prove::first_order::replay::DecodedModel;
use crate::smt::{Condition, Identity, Model, Query, Term, Terms, Type, ZERO};
use crate::spec::{Column, RelationId, Sort};

/// Of one row, and of the value of a `for` above its least.
const MAX_COPIES: i64 = 100_000;
const MAX_INT: i64 = 1 << 62;

/// A value for each unknown that is in a fact.
pub struct Choice {
    values: FxHashMap<Term, Literal>,
    /// What was settled, in order.
    pub decisions: IndexMap<Term, Condition>,
}

pub fn unknown(context: &mut Context, sort: Sort) -> Term {
    context.terms.constant("cell", "", type_of(sort), Identity::Old)
}

/// A row of unknown copies, with an unknown in each cell that is not given.
pub fn row(context: &mut Context, relation: RelationId, cells: &[Option<Term>]) -> Row {
    let columns = &context.spec.relations[relation].columns;
    let cell = |(at, column): (usize, &Column)| {
        cells.get(at).copied().flatten().unwrap_or_else(|| unknown(context, column.sort))
    };
    let cells = columns.iter().enumerate().map(cell).collect();
    Row { relation, cells, copies: context.terms.constant("copies", "", Type::Int, Identity::Old) }
}

pub fn limit_copies(context: &mut Context, rows: &[Row]) {
    let most = context.terms.int(MAX_COPIES);
    for row in rows {
        context.assert_at_most(ZERO, row.copies);
        context.assert_at_most(row.copies, most);
    }
}

pub fn within_ranges<'c>(problem: &Problem, context: &'c Context, effort: Option<u32>) -> Query<'c> {
    let query = Query::new(&context.terms, &context.assertions, problem.task.budget).within(effort);
    for range in problem.task.ranges {
        let most = range.least.saturating_add(MAX_COPIES);
        query.require(&Condition::Within(context.constants[range.constant], range.least, most));
    }
    query
}

/// A model of the context's assertions. It meets the `preferences` that it can, then makes `size` least.
pub fn choose(
    problem: &Problem,
    context: &mut Context,
    rows: &[Row],
    size: Option<Term>,
    preferences: &[(Term, Condition)],
    effort: Option<u32>,
) -> Result<Option<Choice>, Stop> {
    limit_copies(context, rows);
    let query = within_ranges(problem, context, effort);
    let Some(model) = query.solve(&[])? else { return Ok(None) };
    let values = context.names.iter().map(|(name, &term)| (term, name.clone())).collect();
    let choice = Choice { values, decisions: IndexMap::new() };
    let mut chooser = Chooser {
        context,
        query,
        model,
        choice,
        named: context.names.values().copied().collect(),
        kept: FxHashMap::default(),
    };
    chooser.prefer(preferences)?;
    for range in problem.task.ranges {
        chooser.least(context.constants[range.constant], range.least)?;
    }
    for copies in size.into_iter().chain(rows.iter().map(|row| row.copies)) {
        chooser.least(copies, 0)?;
    }
    if let Some(rule) = problem.rule {
        for (&term, variable) in context.variables.iter().zip(&rule.variables).take(rule.matched) {
            chooser.settle(term, variable.sort)?;
        }
    }
    for row in rows.iter().filter(|row| chooser.choice.copies(context, row) > 0).collect_vec() {
        for (&cell, column) in row.cells.iter().zip(&context.spec.relations[row.relation].columns) {
            chooser.settle(cell, column.sort)?;
        }
    }
    Ok(Some(chooser.choice))
}

struct Chooser<'c, 'a> {
    context: &'c Context<'a>,
    query: Query<'c>,
    /// Of the query, with all that is settled.
    model: Model,
    choice: Choice,
    /// One term for each node and text so far.
    named: Vec<Term>,
    /// The preferences that stand.
    kept: FxHashMap<Term, Condition>,
}

impl Chooser<'_, '_> {
    fn is_possible(&mut self, conditions: &[Condition]) -> Result<bool, Stop> {
        if conditions.iter().all(|condition| self.query.meets(&self.model, condition)) {
            return Ok(true);
        }
        Ok(self.query.solve(conditions)?.map(|model| self.model = model).is_some())
    }

    /// Requires each in turn, if that leaves a model.
    fn prefer(&mut self, preferences: &[(Term, Condition)]) -> Result<(), Stop> {
        let conditions = preferences.iter().map(|(_, condition)| condition.clone()).collect_vec();
        if self.is_possible(&conditions)? {
            conditions.iter().for_each(|condition| self.query.require(condition));
            self.kept.extend(preferences.iter().cloned());
        } else if preferences.len() > 1 {
            let (first, second) = preferences.split_at(preferences.len() / 2);
            self.prefer(first)?;
            self.prefer(second)?;
        }
        Ok(())
    }

    fn least(&mut self, term: Term, low: i64) -> Result<(), Stop> {
        let value = match self.kept.get(&term) {
            Some(&Condition::Within(_, value, _)) => value,
            _ => self.query.least(term, low, &mut self.model)?,
        };
        self.choice.values.insert(term, Literal::Int(value));
        self.choice.decisions.insert(term, Condition::Within(term, value, value));
        Ok(())
    }

    fn settle(&mut self, term: Term, sort: Sort) -> Result<(), Stop> {
        match sort {
            _ if self.choice.value(self.context, term).is_some() => Ok(()),
            Sort::Int => self.settle_number(term),
            _ => self.settle_name(term, sort),
        }
    }

    fn settle_number(&mut self, term: Term) -> Result<(), Stop> {
        let negative = (0..=MAX_INT.ilog2()).map(|power| (-(1 << power), -1));
        for (low, high) in std::iter::once((0, MAX_INT)).chain(negative) {
            let range = Condition::Within(term, low, high);
            if self.is_possible(std::slice::from_ref(&range))? {
                self.query.require(&range);
                return self.least(term, low);
            }
        }
        Err(Stop::WorkLimit)
    }

    fn settle_name(&mut self, term: Term, sort: Sort) -> Result<(), Stop> {
        let values = &self.choice.values;
        let others = self.named.iter().copied().filter(|it| values[it].datum().sort() == sort).collect_vec();
        let (value, decision) = match self.earliest(term, &others)? {
            Some(at) => (self.choice.values[&others[at]].clone(), Condition::Among(term, vec![others[at]])),
            None => {
                let mut new = (1..).map(|number| match sort {
                    Sort::Text => Literal::Text(format!("text{number}")),
                    _ => Literal::Node(format!("n{number}")),
                });
                let new = new.find(|new| others.iter().all(|other| self.choice.values[other] != *new));
                self.named.push(term);
                (new.expect("the numbers do not run out"), Condition::Apart(term, others))
            }
        };
        self.query.require(&decision);
        self.choice.values.insert(term, value);
        self.choice.decisions.insert(term, decision);
        Ok(())
    }

    /// `None` if the term can differ from all of these, which differ from each other. Else the first that it can be.
    fn earliest(&mut self, term: Term, names: &[Term]) -> Result<Option<usize>, Stop> {
        if let Some(Condition::Among(_, same)) = self.kept.get(&term)
            && let Some(at) = names.iter().position(|name| same.contains(name))
        {
            return Ok(Some(at));
        }
        if self.is_possible(&[Condition::Apart(term, names.to_vec())])? {
            return Ok(None);
        }
        let among = |range: std::ops::Range<usize>| Condition::Among(term, names[range].to_vec());
        loop {
            let at = (0..names.len())
                .find(|&at| self.query.meets(&self.model, &among(at..at + 1)))
                .ok_or(Stop::WorkLimit)?;
            if at == 0 || !self.is_possible(&[among(0..at)])? {
                return Ok(Some(at));
            }
        }
    }
}

fn numeral(terms: &Terms, term: Term) -> Option<Literal> {
    terms.as_int(term)?.try_into().ok().map(Literal::Int)
}

impl Choice {
    pub fn value(&self, context: &Context, term: Term) -> Option<Literal> {
        numeral(&context.terms, term).or_else(|| self.values.get(&term).cloned())
    }

    /// Whether two terms have one value. Each must be a numeral, or have been chosen.
    pub fn agrees(&self, terms: &Terms, left: Term, right: Term) -> bool {
        let number = |term| numeral(terms, term);
        let (own, other) = (number(left), number(right));
        own.as_ref().or(self.values.get(&left)) == other.as_ref().or(self.values.get(&right))
    }

    fn int(&self, context: &Context, term: Term) -> i64 {
        let Some(Literal::Int(value)) = self.value(context, term) else { unreachable!("it has been chosen") };
        value
    }

    /// Of an untouched row.
    pub fn copies(&self, context: &Context, row: &Row) -> usize {
        self.int(context, row.copies) as usize
    }

    pub fn values(&self, context: &Context, terms: &[Term]) -> Vec<Literal> {
        terms.iter().map(|&term| self.value(context, term).expect("it has been chosen")).collect()
    }

    pub fn decoded(&self, problem: &Problem, context: &Context, rows: &[Row]) -> DecodedModel {
        let present = rows.iter().filter(|row| self.copies(context, row) > 0);
        let fact = |row: &Row| (row.relation, self.values(context, &row.cells), self.copies(context, row));
        DecodedModel {
            constants: context.constants.iter().map(|&term| self.int(context, term)).collect(),
            matched: self.values(context, &context.variables[..problem.rule.map_or(0, |rule| rule.matched)]),
            untouched: present.map(fact).collect(),
        }
    }
}

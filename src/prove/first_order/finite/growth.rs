//! Grows a solution from nothing, for problems whose solutions have too many facts to search by size.
//!
//! The query starts with none of the assumed properties. Its chosen model is evaluated, and each violation adds
//! that instance of the property, with rows that might mend it. Earlier choices stand for as long as they can.
//! Once the query is large, the cells that no violation touches are fixed, and only the copies of their rows can change.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::choice::{self, Choice};
use super::demand::Demand;
use super::exact::Exact;
use crate::budget::Stop;
use crate::datalog::{Database, outermost};
use crate::logic::step::Problem;
use crate::logic::step::context::{Block, Context, Polarity, Row, Scope, State};
use crate::logic::step::encode::Encoder;
use crate::logic::step::trigger::GroundTerms;
use crate::prove::first_order::replay::{Candidate, DecodedModel};
use crate::smt::{Condition, FALSE, Identity, Term, Type};
use crate::spec::Sort;

/// Of one query, in the units of [`Terms::work`](crate::smt::Terms::work).
const MAX_WORK: usize = 4_000_000;
/// Of a query that counts as large. A formula over unknown cells grows with a power of the rows.
const LARGE_WORK: usize = 20_000;
/// What Z3 may spend on one answer, for each unit of all the work. A small query can be a pigeonhole problem.
const EFFORT_PER_WORK: usize = 20;
const MAX_ROUNDS: usize = 80;
/// Of one property in one round.
const MAX_VIOLATIONS: usize = 16;
/// How often in a row more rows are offered to a query that has no model.
const MAX_RETRIES: usize = 4;
/// Properties that only an endless architecture has would otherwise grow for ever.
const MAX_FACTS: usize = 300;
/// And one more for every two properties, since mending one breaks others.
const MAX_ROUNDS_OF_ONE_PROPERTY: usize = 8;

/// A solution from which no one fact can be dropped. `work` is for all the queries together.
///
/// Where the rows leave no model, `is_contradiction` is told the places of the assumed properties that are the cause.
pub fn grow(
    problem: &Problem,
    mut work: usize,
    is_contradiction: &mut (dyn FnMut(Vec<usize>) -> bool + Send + Sync),
) -> Result<Option<DecodedModel>, Stop> {
    let effort = u32::try_from(work.saturating_mul(EFFORT_PER_WORK)).ok();
    let violations = problem.assumed.iter().map(|property| {
        let (bound, body) = outermost(&property.formula);
        Block { scope: Scope::new(&property.variables, &[], State::Before), bound, body, truth: false }
    });
    let context = Context::new(problem, MAX_WORK.min(work));
    let mut growth = Growth {
        problem,
        written_names: context.names.len(),
        context,
        violations: violations.collect(),
        rows: Vec::new(),
        instances: IndexSet::new(),
    };
    growth.offer_for_step()?;
    let (mut decisions, mut retries) = (IndexMap::new(), 0);
    let (mut rounds_broken, mut is_large) = (vec![0; problem.assumed.len()], false);
    for _ in 0..MAX_ROUNDS {
        growth.encode(&[])?;
        work = work.checked_sub(growth.context.terms.work).ok_or(Stop::WorkLimit)?;
        is_large |= growth.context.terms.work > LARGE_WORK;
        let (preferences, mut rows) = (growth.preferences(&decisions), growth.rows.clone());
        // A choice that is to be fixed had better be the first that a property offers: the rule, not the exception.
        if is_large {
            rows.reverse();
        }
        let Some(choice) = choice::choose(problem, &mut growth.context, &rows, None, &preferences, effort)?
        else {
            let core = growth.core(effort)?;
            retries += 1;
            if is_contradiction(core.clone()) || retries > MAX_RETRIES {
                break;
            }
            growth.offer_more(&core)?;
            continue;
        };
        retries = 0;
        let decoded = choice.decoded(problem, &growth.context, &growth.rows);
        let unused = growth.rows.iter().filter(|row| choice.copies(&growth.context, row) == 0);
        let unused: FxHashSet<_> = unused.map(|row| row.copies).collect();
        // Rows that were not needed only weigh on the next query. They are offered again if it has no model.
        growth.rows.retain(|row| !unused.contains(&row.copies));
        let repeated =
            growth.rows.iter().filter(|row| choice.copies(&growth.context, row) > 1).cloned().collect_vec();
        let violated = growth.add_violations(&choice, &decoded)?;
        let broken = violated.iter().map(|&instance| growth.instances[instance].0).dedup().collect_vec();
        repeated.iter().try_for_each(|row| {
            Demand { context: &mut growth.context, rows: &mut growth.rows }.siblings(row)
        })?;
        if broken.is_empty() {
            return decoded.pruned(problem).map(Some);
        }
        broken.iter().for_each(|&property| rounds_broken[property] += 1);
        let patience = MAX_ROUNDS_OF_ONE_PROPERTY + problem.assumed.len() / 2;
        if decoded.untouched.len() > MAX_FACTS || rounds_broken.contains(&patience) {
            break;
        }
        decisions = choice.decisions.clone();
        decisions.retain(|term, _| !unused.contains(term));
        if is_large {
            growth.fix(&choice, &violated, &mut decisions);
        }
    }
    Ok(None)
}

struct Growth<'g, 'a> {
    problem: &'g Problem<'a>,
    context: Context<'a>,
    /// For each assumed property, the values at which it fails.
    violations: Vec<Block<'a>>,
    rows: Vec<Row>,
    /// How many of the context's names are the problem's own. The others are those of fixed cells.
    written_names: usize,
    /// A property, and terms at which it must hold.
    instances: IndexSet<(usize, Vec<Term>)>,
}

impl Growth<'_, '_> {
    /// With `switches`, the instances of each property hold only if its switch is on.
    fn encode(&mut self, switches: &[Term]) -> Result<(), Stop> {
        let mut exact = Exact::new(&mut self.context, &self.rows);
        exact.assert_step(self.problem, &[])?;
        for (property, values) in &self.instances {
            let fails = exact.instance(&self.violations[*property], values, Polarity::Negative)?;
            let is_off = switches.get(*property).map_or(FALSE, |&switch| exact.context().terms.not(switch));
            exact.context().assert_implies(fails, is_off);
        }
        Ok(())
    }

    /// Puts its value in the place of each chosen cell, but for those of the `violated` instances.
    fn fix(&mut self, choice: &Choice, violated: &[usize], decisions: &mut IndexMap<Term, Condition>) {
        let context = &mut self.context;
        // The rule's own rows have its variables, so those stay unknowns too.
        let open = violated.iter().flat_map(|&instance| &self.instances[instance].1);
        let open: IndexSet<_> = open.chain(&context.variables).chain(&context.constants).copied().collect();
        let mut values = IndexMap::new();
        for cell in self.rows.iter().flat_map(|row| &row.cells).filter(|cell| !open.contains(*cell)) {
            if decisions.shift_remove(cell).is_some() {
                values.extend(choice.value(context, *cell).map(|value| (*cell, context.literal(value))));
            }
        }
        // Their decisions may speak of cells that are no longer in the query.
        for (&term, decision) in decisions.iter_mut().filter(|(_, it)| !matches!(it, Condition::Within(..))) {
            if let Some(value) = choice.value(context, term) {
                *decision = Condition::Among(term, vec![context.literal(value)]);
            }
        }
        let fixed = |terms: &[Term]| terms.iter().map(|it| *values.get(it).unwrap_or(it)).collect_vec();
        self.rows.iter_mut().for_each(|row| row.cells = fixed(&row.cells));
        self.instances = self.instances.iter().map(|(property, at)| (*property, fixed(at))).collect();
    }

    /// The properties whose instances leave the rows no model.
    fn core(&mut self, effort: Option<u32>) -> Result<Vec<usize>, Stop> {
        let switch = |_| self.context.terms.constant("switch", "", Type::Bool, Identity::Unknown);
        let switches = self.violations.iter().map(switch).collect_vec();
        self.encode(&switches)?;
        choice::limit_copies(&mut self.context, &self.rows);
        let query = choice::within_ranges(self.problem, &self.context, effort);
        query.earliest_core(&switches)?.ok_or(Stop::WorkLimit)
    }

    /// Nodes stay as they were, and new ones apart, even at the price of more facts. Merging them to save a fact
    /// leads the solver into pigeonhole problems, and makes a solution hard to read.
    fn preferences(&self, earlier: &IndexMap<Term, Condition>) -> Vec<(Term, Condition)> {
        let Context { spec, terms, variables, .. } = &self.context;
        let matched = self.problem.rule.into_iter().flat_map(|rule| &rule.variables.raw[..rule.matched]);
        let cells = self.rows.iter().flat_map(|row| {
            row.cells.iter().zip(spec.relations[row.relation].columns.iter().map(|column| column.sort))
        });
        let all = variables.iter().zip(matched.map(|variable| variable.sort)).chain(cells);
        let nodes = all.filter(|&(&term, sort)| sort == Sort::Node && terms.identity(term) == Identity::Old);
        let (old, new): (Vec<Term>, Vec<Term>) =
            nodes.map(|(term, _)| term).unique().partition(|it| earlier.contains_key(*it));
        let fixed = self.context.names.values().skip(self.written_names).copied();
        let mut names =
            old.iter().copied().chain(fixed.filter(|&it| terms.type_of(it) == Type::Node)).collect_vec();
        let mut preferences: IndexMap<_, _> = old.iter().map(|node| (*node, earlier[node].clone())).collect();
        for node in new {
            preferences.insert(node, Condition::Apart(node, names.clone()));
            names.push(node);
        }
        preferences.extend(earlier.clone());
        // A fact that cannot keep its copies should keep one.
        let repeated = self
            .rows
            .iter()
            .filter(|row| matches!(earlier.get(&row.copies), Some(Condition::Within(_, 2.., _))));
        preferences
            .into_iter()
            .chain(repeated.map(|row| (row.copies, Condition::Within(row.copies, 1, 1))))
            .collect()
    }

    fn offer_for_step(&mut self) -> Result<(), Stop> {
        let mut demand = Demand { context: &mut self.context, rows: &mut self.rows };
        if let Some(guard) = self.problem.rule.and_then(|rule| rule.guard.as_ref()) {
            let scope = Scope::new(&guard.variables, &demand.context.variables, State::Between);
            demand.formula(&guard.formula, true, &scope)?;
        }
        self.problem.broken.iter().try_for_each(|property| {
            demand.formula(&property.formula, false, &Scope::new(&property.variables, &[], State::After))
        })
    }

    fn offer_for_instance(&mut self, instance: usize) -> Result<(), Stop> {
        let (property, values) = &self.instances[instance];
        let Block { scope, bound, body, .. } = &self.violations[*property];
        Demand { context: &mut self.context, rows: &mut self.rows }.formula(
            body,
            true,
            &scope.with(bound, values),
        )
    }

    fn offer_more(&mut self, properties: &[usize]) -> Result<(), Stop> {
        self.offer_for_step()?;
        let instances = self.instances.iter().positions(|(property, _)| properties.contains(property));
        instances.collect_vec().into_iter().try_for_each(|instance| self.offer_for_instance(instance))?;
        let mut demand = Demand { context: &mut self.context, rows: &mut self.rows };
        self.problem.relations_that_matter().into_iter().try_for_each(|relation| demand.row(relation, &[]))
    }

    /// Returns the instances that the model breaks, in the order of their properties.
    fn add_violations(&mut self, choice: &Choice, decoded: &DecodedModel) -> Result<Vec<usize>, Stop> {
        let (task, candidate) = (&self.problem.task, Candidate::of(self.problem, decoded)?);
        let database = Database::new(task.spec, &decoded.constants, &candidate.before);
        let ground = GroundTerms::of(task.spec, self.context.rows(State::Before).chain(&self.rows));
        let mut violated = Vec::new();
        for (at, property) in self.problem.assumed.iter().enumerate() {
            let violations = database.all_violations(property, task.budget)?.into_iter().take(MAX_VIOLATIONS);
            let literals =
                |values: Vec<_>| values.into_iter().map(|it| candidate.before.literal(it)).collect_vec();
            let mut violations: FxHashSet<_> = violations.map(literals).collect();
            if violations.is_empty() {
                continue;
            }
            // The instance is at the terms that have these values, so that other values do not evade it.
            let block = &self.violations[at];
            let agrees = |terms: &_, left, right| choice.agrees(terms, left, right);
            for values in self.context.trigger(block).candidates(block, &ground, agrees, &mut self.context)? {
                if violations.remove(&choice.values(&self.context, &values)) {
                    let (instance, _) = self.instances.insert_full((at, values));
                    self.offer_for_instance(instance)?;
                    violated.push(instance);
                }
            }
        }
        Ok(violated)
    }
}

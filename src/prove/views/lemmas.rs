//! Guesses at what is true of each view. All of them transfer to the style; none is used before it is proved.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use index_vec::index_vec;
use itertools::Itertools;

use super::shadow::shadows;
use crate::budget::Stop;
use crate::datalog;
use crate::derive::{self, NodeProfile};
use crate::graph::Graph;
use crate::logic::transfer;
use crate::spec::{
    Argument, Atom, Comparison, Formula, GrammarId, Number, Property, RelationId, Sort, Spec, StyleId,
    Variable, VariableId,
};
use crate::task::Task;
use crate::text::Span;

/// The small members that a guess must fit, and the steps that finding them may take.
const SAMPLES: usize = 40;
const SAMPLE_STEPS: u64 = 20_000;

/// The name of every lemma that is not from the spec. No property can have it.
const GUESSED: &str = "(guessed)";

pub struct Lemma {
    pub view: GrammarId,
    pub property: Arc<Property>,
}

/// A relation, and one of its columns of nodes.
type Column = (RelationId, usize);

/// Bounds on one node's facts and on the totals; then the goal's shadows, and the spec's own properties.
pub fn candidates(task: &Task, style: StyleId, goal: &Property) -> Result<Vec<Lemma>, Stop> {
    let (spec, writer) = (task.spec, Writer { spec: task.spec, span: &goal.span });
    let (views, mut lemmas) = (&spec.styles[style].views, Vec::new());
    let profiles_of = |&view: &GrammarId| {
        let at = |constants| derive::node_profiles(spec, &constants, view, task.budget);
        task.first_constants().into_iter().map(at).flatten_ok().try_collect()
    };
    let all_profiles: Vec<Vec<NodeProfile>> = views.iter().map(profiles_of).try_collect()?;
    for (&view, profiles) in views.iter().zip(&all_profiles) {
        let mut samples = Vec::new();
        for constants in task.first_constants() {
            let members = derive::members(spec, &constants, view, task.budget, SAMPLE_STEPS).take(SAMPLES);
            samples.extend(members.map(|member| (member.graph.canonically_named(spec).0, constants.clone())));
        }
        let local = writer.of_one_node(profiles).into_iter();
        lemmas.extend(local.map(|formula| Lemma { view, property: writer.property(formula).into() }));
        let mut formulas = writer.of_kinds(profiles);
        for &relation in &spec.grammars[view].terminals {
            let counts = samples.iter().map(|(graph, _)| graph.rows(relation).len()).minmax().into_option();
            formulas.extend(counts.into_iter().flat_map(|(least, most)| {
                // The samples are small, so only a very low count is likely to be a limit.
                bounds(writer.count(relation, None), least, Some(most).filter(|&most| most <= least.max(2)))
            }));
        }
        for [&one, &other] in spec.grammars[view].terminals.iter().array_combinations() {
            let size = |graph: &Graph, relation| graph.rows(relation).len() as i64;
            let differences = samples.iter().map(|(graph, _)| size(graph, one) - size(graph, other));
            formulas.extend(differences.dedup().exactly_one().ok().map(|difference| {
                let sum = Number::Sum(vec![writer.count(other, None), Number::Int(difference)]);
                Formula::Compare(writer.count(one, None), Comparison::Equal, sum)
            }));
        }
        let stated = spec.properties.iter().filter(|property| !property.formula.names_a_node(spec));
        let stated = stated.flat_map(transfer::parts);
        let shadows = shadows(spec, view, &all_profiles, goal);
        for property in
            formulas.into_iter().map(|formula| writer.property(formula)).chain(shadows).chain(stated)
        {
            task.budget.check()?;
            let fits = |(graph, constants): &(_, _)| {
                matches!(datalog::first_failure(spec, constants, graph, &property, task.budget), Ok(None))
            };
            if transfer::speaks_of(spec, view, &property) && samples.iter().all(fits) {
                lemmas.push(Lemma { view, property: property.into() });
            }
        }
    }
    lemmas.retain(|lemma| transfer::ignores_other_values(task, &lemma.property, false));
    lemmas.sort_by_key(|lemma| lemma.property.name != GUESSED);
    Ok(lemmas)
}

/// The places of lemmas that are worth trying together. Most guesses say that a node at one column is not at another,
/// and few proofs need one. Totals seldom bear on a goal that has none. The spec's own properties may bring in many witnesses.
pub fn choices(lemmas: &[&Property], goal: &Property) -> Vec<Vec<usize>> {
    let is_guess = |lemma: &&Property| lemma.name == GUESSED;
    let is_exclusion = |lemma: &&Property| {
        let Formula::Forall(_, body) = &lemma.formula else { return false };
        let Formula::Implies(_, conclusion) = &**body else { return false };
        matches!(**conclusion, Formula::Compare(_, Comparison::Equal, Number::Int(0)))
    };
    let is_total = |it: &Property| matches!(it.formula, Formula::Compare(..));
    let is_likely = |it: &&Property| is_guess(it) && !is_exclusion(it);
    let choices: [&dyn Fn(&&Property) -> bool; 5] = [
        &|it| is_likely(it) && (is_total(goal) || !is_total(it)),
        &is_likely,
        &is_guess,
        &|it| !is_guess(it),
        &|_| true,
    ];
    let choices = choices.map(|is_chosen| lemmas.iter().positions(is_chosen).collect_vec());
    choices.into_iter().filter(|it| !it.is_empty() || lemmas.is_empty()).unique().collect()
}

/// Writes formulas about one node, `x`.
struct Writer<'a> {
    spec: &'a Spec,
    span: &'a Span,
}

impl Writer<'_> {
    /// A node at one column is at each other so often, and is of some kind.
    fn of_one_node(&self, profiles: &[NodeProfile]) -> Vec<Formula> {
        let (columns, mut formulas) = (columns(profiles), Vec::new());
        for &guard in &columns {
            let there = profiles.iter().filter(|profile| profile.contains_key(&guard));
            let mut conclusions = Vec::new();
            for &column in &columns {
                let (least, most) = range(there.clone(), column);
                let least = if column == guard && least == 1 { 0 } else { least };
                conclusions.extend(bounds(self.count(column.0, Some(column.1)), least, most));
            }
            let kinds = there.map(|profile| {
                profile.keys().copied().find(|&column| column != guard && self.is_kind(column))
            });
            let kinds = kinds.collect::<Option<BTreeSet<_>>>().filter(|kinds| kinds.len() > 1);
            conclusions
                .extend(kinds.map(|kinds| any_of(kinds.into_iter().map(|kind| self.is_at(kind)).collect())));
            let implied =
                |conclusion| every_node(Formula::Implies(Box::new(self.is_at(guard)), Box::new(conclusion)));
            formulas.extend(conclusions.into_iter().map(implied));
        }
        formulas
    }

    /// A relation's total lies between what the nodes of each kind can have.
    fn of_kinds(&self, profiles: &[NodeProfile]) -> Vec<Formula> {
        let (kinds, others): (Vec<_>, Vec<_>) =
            columns(profiles).into_iter().partition(|&column| self.is_kind(column));
        let mut formulas = Vec::new();
        for column in others {
            let ranges = kinds
                .iter()
                .map(|kind| range(profiles.iter().filter(|each| each.contains_key(kind)), column));
            let (least, most): (Vec<_>, Vec<_>) = ranges.unzip();
            for (comparison, factors) in
                [(Comparison::AtLeast, Some(least)), (Comparison::AtMost, most.into_iter().collect())]
            {
                let terms = kinds.iter().zip(factors.unwrap_or_default()).filter(|&(_, factor)| factor > 0);
                let terms = terms.map(|(kind, factor)| match (factor, self.count(kind.0, None)) {
                    (1, count) => count,
                    (_, count) => Number::Product(Box::new(Number::Int(factor as i64)), Box::new(count)),
                });
                let sum = Some(terms.collect_vec()).filter(|terms| !terms.is_empty()).map(Number::Sum);
                formulas.extend(sum.map(|sum| Formula::Compare(self.count(column.0, None), comparison, sum)));
            }
        }
        formulas
    }

    fn is_kind(&self, (relation, _): Column) -> bool {
        self.spec.relations[relation].columns.len() == 1
    }

    fn atom(&self, relation: RelationId, position: Option<usize>) -> Atom {
        let argument =
            |at| if Some(at) == position { Argument::Variable(VariableId::new(0)) } else { Argument::Any };
        let arguments = (0..self.spec.relations[relation].columns.len()).map(argument).collect();
        Atom { relation, arguments, span: self.span.clone() }
    }

    fn is_at(&self, (relation, position): Column) -> Formula {
        Formula::Fact(self.atom(relation, Some(position)))
    }

    fn count(&self, relation: RelationId, position: Option<usize>) -> Number {
        Number::Facts(self.atom(relation, position))
    }

    fn property(&self, formula: Formula) -> Property {
        let variables = index_vec![Variable { name: "x".into(), sort: Sort::Node }];
        Property { name: GUESSED.into(), variables, formula, span: self.span.clone() }
    }
}

fn columns(profiles: &[NodeProfile]) -> Vec<Column> {
    profiles.iter().flat_map(BTreeMap::keys).copied().sorted().dedup().collect()
}

/// The least count at a column, and the greatest if there is one.
fn range<'a>(profiles: impl Iterator<Item = &'a NodeProfile>, column: Column) -> (usize, Option<usize>) {
    let counts = profiles.map(|profile| profile.get(&column).copied().unwrap_or((0, false))).collect_vec();
    let (least, most) = counts.iter().map(|count| count.0).minmax().into_option().unwrap_or_default();
    (least, counts.iter().all(|&(_, or_more)| !or_more).then_some(most))
}

fn bounds(count: Number, least: usize, most: Option<usize>) -> Vec<Formula> {
    let compared =
        |comparison, bound: usize| Formula::Compare(count.clone(), comparison, Number::Int(bound as i64));
    if most == Some(least) {
        return vec![compared(Comparison::Equal, least)];
    }
    let lower = (least > 0).then(|| compared(Comparison::AtLeast, least));
    lower.into_iter().chain(most.map(|most| compared(Comparison::AtMost, most))).collect()
}

fn every_node(body: Formula) -> Formula {
    Formula::Forall(vec![VariableId::new(0)], Box::new(body))
}

fn any_of(choices: Vec<Formula>) -> Formula {
    if choices.is_empty() { Formula::Bool(false) } else { Formula::Or(choices) }
}

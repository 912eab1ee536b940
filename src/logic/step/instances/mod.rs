//! A quantifier-free query that is satisfiable if the problem has a solution of any size.
//!
//! Each count of untouched facts, each quantifier and each `reach` is an uninterpreted function, and the query
//! states some facts about them. Take a solution, give every function its true value and every witness one that
//! it describes, where there is one: then each assertion is true. So `unsat` proves that there is no solution.
//! Which instances are stated, and with what polarity a term is met, bear only on how much can be proved.
//!
//! Instances are chosen without looking at a model, so the query is the same for every solver. This is
//! Skolemisation with trigger-based instantiation (Detlefs, Nelson and Saxe, Simplify, 2005).

mod facts;
mod paths;
mod sums;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{Block, Context, Polarity, State};
use super::encode::{Encoded, Encoder, Usage};
use super::problem::Problem;
use super::trigger::GroundTerms;
use crate::budget::Stop;
use crate::logic::type_of;
use crate::smt::{FALSE, Function, Identity, TRUE, Term, Terms, Type};
use crate::spec::{Formula, Printer, RelationId, Sort, Step, VariableId};

/// Which instances a round adds. Each has those of the ones before.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Breadth {
    /// At the values that formulas say exist, joined where they are the same term.
    Witnesses,
    /// At the rule's facts too.
    Rule,
    /// Joined wherever two terms may be equal, and with all that is known of counts and paths.
    Everything,
}

pub fn encode<'a>(
    problem: &Problem<'a>,
    context: Context<'a>,
    breadth: Breadth,
    rounds: u8,
) -> Result<Context<'a>, Stop> {
    let mut query = Instantiator::new(problem, context, breadth);
    query.assert_problem(problem)?;
    for round in 0..rounds {
        query.instantiate(round)?;
    }
    query.relate_facts()?;
    query.context.spend(0)?;
    Ok(query.context)
}

/// The functions that stand for one block of the spec in one state.
#[derive(Clone)]
struct Symbols {
    /// The outer variables that it depends on.
    parameters: Vec<VariableId>,
    value: Function,
    witnesses: Vec<Function>,
}

struct Instantiator<'a> {
    context: Context<'a>,
    breadth: Breadth,
    relations: Vec<RelationId>,
    /// The facts that may be there, and the values that formulas speak of.
    ground: GroundTerms,
    /// Values that only stand for the other end of some fact.
    skolem_constants: IndexSet<(Term, Sort)>,
    symbols: FxHashMap<(*const Formula, State), Symbols>,
    witnessed: FxHashSet<Term>,
    /// Blocks that may be said to have no value, each with the term that says it has one.
    universals: indexmap::IndexMap<Term, Block<'a>>,
    instances: FxHashSet<(Term, Vec<Term>)>,
    facts: facts::Facts,
    sums: sums::Sums<'a>,
    paths: paths::Paths,
}

impl<'a> Instantiator<'a> {
    fn new(problem: &Problem<'a>, mut context: Context<'a>, breadth: Breadth) -> Self {
        let changed = GroundTerms::of(context.spec, context.taken.iter().chain(&context.given));
        let rows = context.kept.iter().chain(&context.taken).chain(&context.given);
        let mut query = Self {
            breadth,
            relations: problem.relations(),
            ground: GroundTerms::of(context.spec, rows.filter(|_| breadth >= Breadth::Rule)),
            skolem_constants: IndexSet::new(),
            symbols: FxHashMap::default(),
            witnessed: FxHashSet::default(),
            universals: indexmap::IndexMap::new(),
            instances: FxHashSet::default(),
            facts: facts::Facts::new(&mut context.terms),
            sums: sums::Sums::new(changed),
            paths: paths::Paths::default(),
            context,
        };
        for (name, &term) in query.context.names.iter().filter(|_| breadth >= Breadth::Rule) {
            query.ground.add_value(term, name.datum().sort());
        }
        if let Some(rule) = problem.rule {
            query.assert_freshness(rule);
        }
        query
    }

    fn assert_freshness(&mut self, rule: &crate::spec::Rule) {
        let variables = self.context.variables.clone();
        let (matched, fresh) = variables.split_at(rule.matched);
        for &node in fresh {
            let occurs = self.occurrence(node, Sort::Node);
            self.context.assert_implies(occurs, FALSE);
            for (&old, _) in matched.iter().zip(&rule.variables).filter(|(_, it)| it.sort == Sort::Node) {
                let differs = self.context.terms.distinct(node, old);
                self.context.assertions.push(differs);
            }
        }
    }

    /// Instantiates at the values known now, until that brings up no more quantifiers.
    fn instantiate(&mut self, round: u8) -> Result<(), Stop> {
        let chief = self.ground.clone();
        let mut all = chief.clone();
        self.skolem_constants.iter().for_each(|&(value, sort)| all.add_value(value, sort));
        // A sum brings witnesses of its own, which need a round before it is taken apart again.
        if round.is_multiple_of(2) {
            self.sums.single_out(&all);
        }
        let is_broad = self.breadth == Breadth::Everything;
        let joins = |terms: &Terms, left, right| left == right || (is_broad && terms.may_equal(left, right));
        let mut next = 0;
        loop {
            while let Some((&has_value, block)) = self.universals.get_index(next) {
                let block = block.clone();
                let trigger = self.context.trigger(&block);
                let unguarded = block.bound.iter().filter(|&&variable| !trigger.guards(variable)).count();
                let ground = if unguarded > 1 { &chief } else { &all };
                for values in trigger.candidates(&block, ground, joins, &mut self.context)? {
                    if self.instances.insert((has_value, values.clone())) {
                        let instance = self.instance(&block, &values, Polarity::Negative)?;
                        self.context.assert_implies(instance, has_value);
                    }
                }
                next += 1;
            }
            self.take_sums_apart()?;
            self.relate_paths()?;
            if next == self.universals.len() {
                break;
            }
        }
        if is_broad {
            self.add_further_facts();
            self.unfold_paths()?;
        }
        Ok(())
    }

    /// The block's functions, and their arguments here.
    fn symbols(&mut self, block: &Block<'a>, result: Type) -> (Symbols, Vec<Term>) {
        let Block { scope, bound, body, truth } = block;
        let symbols = self.symbols.entry((*body, scope.state)).or_insert_with(|| {
            let parameters =
                body.mentioned().into_iter().filter(|&it| scope.values[it].is_some()).collect_vec();
            let types = parameters.iter().map(|&it| type_of(scope.variables[it].sort)).collect_vec();
            let names = bound.iter().map(|&variable| &scope.variables[variable].name).join(", ");
            let text = Printer::new(self.context.spec, scope.variables).formula(body);
            let (stem, verb) = (
                if result == Type::Int { "count" } else { "exists" },
                if *truth { "holds" } else { "fails" },
            );
            let meaning = format!("{}: {names} for which this {verb}: {text}", scope.state.name());
            let terms = &mut self.context.terms;
            let value = terms.declare(stem, &meaning, types.clone(), result);
            let witness = |&it: &VariableId| {
                terms.declare("witness", "", types.clone(), type_of(scope.variables[it].sort))
            };
            Symbols { parameters, value, witnesses: bound.iter().map(witness).collect() }
        });
        (symbols.clone(), symbols.parameters.iter().filter_map(|&it| scope.values[it]).collect())
    }

    /// A value of which nothing is known yet.
    fn witness(&mut self, sort: Sort) -> Term {
        let value = self.context.terms.constant("witness", "", type_of(sort), Identity::Unknown);
        self.skolem_constants.insert((value, sort));
        value
    }
}

impl State {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Before => "Before",
            Self::Between => "Without the taken facts",
            Self::After => "After",
        }
    }
}

impl<'a> Encoder<'a> for Instantiator<'a> {
    fn context(&mut self) -> &mut Context<'a> {
        &mut self.context
    }

    fn untouched(&mut self, relation: RelationId, cells: &[Option<Term>], usage: Usage) -> Vec<(Term, Term)> {
        vec![(TRUE, self.fact_count(relation, cells, usage))]
    }

    fn occurs_untouched(&mut self, value: Term, sort: Sort, polarity: Polarity) -> Term {
        if polarity != Polarity::Negative {
            self.explain_occurrence(value, sort);
        }
        self.occurrence(value, sort)
    }

    fn exists(&mut self, block: Block<'a>, polarity: Polarity) -> Encoded {
        let (symbols, arguments) = self.symbols(&block, Type::Bool);
        let has_value = self.context.terms.apply(symbols.value, &arguments);
        if polarity != Polarity::Negative && self.witnessed.insert(has_value) {
            let values =
                symbols.witnesses.iter().map(|&it| self.context.terms.apply(it, &arguments)).collect_vec();
            for (&variable, &value) in block.bound.iter().zip(&values) {
                self.ground.add_value(value, block.scope.variables[variable].sort);
            }
            let instance = self.instance(&block, &values, Polarity::Positive)?;
            self.context.assert_implies(has_value, instance);
        }
        if polarity != Polarity::Positive {
            self.universals.entry(has_value).or_insert(block);
        }
        Ok(has_value)
    }

    fn count(&mut self, block: Block<'a>) -> Encoded {
        let (symbols, arguments) = self.symbols(&block, Type::Int);
        let total = self.context.terms.apply(symbols.value, &arguments);
        self.context.assert_at_most(crate::smt::ZERO, total);
        self.sums.add_block(total, block, arguments);
        Ok(total)
    }

    fn reach(&mut self, step: Step, state: State, from: Term, to: Term) -> Encoded {
        self.mentioned_path(step, state, from, to)
    }
}

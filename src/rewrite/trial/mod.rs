//! Applies the rule to particular members and tests the results. Every counterexample and example comes from here.
//!
//! The left side's facts outside the style are arbitrary, so they are added to the member as each match needs them.
//! So are those that the guard asks for.

mod wishes;

use std::cell::RefCell;
use std::ops::ControlFlow;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Match, Rewriter, fresh_node};
use crate::budget::{Stop, Work};
use crate::derive::{self, Recogniser};
use crate::graph::{Datum, Graph, Value};
use crate::spec::{
    Argument, Atom, Column, Constants, GrammarId, Guard, RelationId, Repeated, Rule, RuleId, Sort, StyleId,
    Variable, VariableId,
};
use crate::task::Task;
use crate::verdict::{Rejection, Rewrite};
use wishes::{Wish, wishes};

/// What a step of [`derive::style_members`] costs in steps of this search.
const MEMBER_STEP: u64 = 15;
/// What a step and the test of its result cost, for each fact.
const STEPS_PER_FACT: usize = 100;

/// What the exact search may spend on one result.
const PARSE_STEPS: u64 = 5_000_000;

pub struct Trial<'a> {
    pub task: &'a Task<'a>,
    pub rule: &'a Rule,
    pub views: &'a [GrammarId],
    terminals: Vec<RelationId>,
    /// Made when first needed, as a proof needs none.
    recogniser: RefCell<Option<Recogniser<'a>>>,
    pub constants: &'a Constants,
    /// The rule's left side within the style, with no right side.
    inside: Rule,
    /// The rest of its left side.
    outside: Vec<Repeated<Atom>>,
    /// Its right side within the style.
    given: Vec<Repeated<Atom>>,
    wishes: Vec<Wish>,
}

/// The value of a variable that no fact of the style binds.
#[derive(Clone, Copy)]
enum Choice {
    Old(Value),
    /// A value that the member lacks: the one made for this variable.
    New(VariableId),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sought {
    Example,
    Counterexample,
}

/// What going through the members has found.
pub enum Sweep {
    Found(Box<Rewrite>),
    NoneBelow(usize),
    /// The style has finitely many members, and each has been tried.
    NoneAtAll,
}

impl<'a> Trial<'a> {
    pub fn new(task: &'a Task<'a>, rule: RuleId, style: StyleId, constants: &'a Constants) -> Self {
        let (rule, terminals) = (&task.spec.rules[rule], task.spec.terminals(style));
        let is_inside = |term: &Repeated<Atom>| terminals.contains(&term.term.relation);
        let (context, outside) = rule.context.iter().chain(&rule.taken).cloned().partition(is_inside);
        let (taken, given, bulk_taken, bulk_given, calculated) = Default::default();
        let inside =
            Rule { context, taken, given, bulk_taken, bulk_given, calculated, guard: None, ..rule.clone() };
        let given = rule.given.iter().filter(|term| is_inside(term)).cloned().collect();
        let views = &task.spec.styles[style].views;
        let wishes = rule.guard.as_ref().map_or(Vec::new(), |guard| wishes(task.spec, guard, &terminals));
        Self {
            task,
            rule,
            views,
            terminals,
            recogniser: RefCell::default(),
            constants,
            inside,
            outside,
            given,
            wishes,
        }
    }

    /// A counterexample with fewer facts of the style than this one, if going through the members finds any.
    /// Also whether all smaller members were gone through.
    pub fn smallest_up_to(&self, known: Rewrite, steps: u64) -> Result<(Rewrite, bool), Stop> {
        let relations = &self.task.spec.relations;
        let terminals = self.terminals.iter().map(|&relation| &relations[relation].name).collect_vec();
        let inside = known.facts.iter().filter(|fact| terminals.contains(&&fact.relation)).count();
        Ok(match self.sweep(Sought::Counterexample, inside, steps)? {
            Sweep::Found(smaller) => (*smaller, true),
            Sweep::NoneBelow(facts) => (known, facts >= inside),
            Sweep::NoneAtAll => (known, true),
        })
    }

    /// Goes through the members of fewer than `below` facts, smallest first.
    pub fn sweep(&self, sought: Sought, below: usize, steps: u64) -> Result<Sweep, Stop> {
        let Task { spec, budget, .. } = *self.task;
        let mut members =
            derive::style_members(spec, self.constants, self.views, budget, steps / MEMBER_STEP);
        let mut work = Work::new(budget, steps);
        while members.complete_below() < below
            && let Some(member) = members.next()
        {
            match self.step_on(&member, sought, &mut work) {
                Ok(None) => {}
                Ok(Some(_)) if member.fact_count() >= below => return Ok(Sweep::NoneBelow(below)),
                Ok(Some(step)) => return Ok(Sweep::Found(Box::new(step))),
                Err(Stop::WorkLimit) => return Ok(Sweep::NoneBelow(member.fact_count())),
                Err(stop) => return Err(stop),
            }
        }
        budget.check()?;
        Ok(if members.is_exhausted() { Sweep::NoneAtAll } else { Sweep::NoneBelow(members.complete_below()) })
    }

    /// The first step of the sought kind, with the member's nodes named canonically. It has the fewest wishes.
    pub fn step_on(&self, member: &Graph, sought: Sought, work: &mut Work) -> Result<Option<Rewrite>, Stop> {
        let spec = self.task.spec;
        work.spend(STEPS_PER_FACT / 4 * (1 + member.fact_count()))?;
        let (member, _) = member.canonically_named(spec);
        let inside = Rewriter { spec, rule: &self.inside, constants: self.constants };
        for granted in self.wishes.iter().powerset() {
            let outcome = inside.find_match(&member, &[], self.task.budget, |found| {
                for choices in self.choices(&member, found) {
                    if let Some(outcome) =
                        self.step(&member, found, &choices, &granted, sought, work).transpose()
                    {
                        return ControlFlow::Break(outcome);
                    }
                }
                ControlFlow::Continue(())
            })?;
            if let Some(outcome) = outcome {
                return outcome.map(Some);
            }
        }
        Ok(None)
    }

    /// Every way to give values to the variables that a match within the style leaves open.
    fn choices(&self, member: &Graph, found: &Match) -> impl Iterator<Item = Vec<(VariableId, Choice)>> {
        let rewriter = self.rewriter();
        // A guard sees the facts outside the style too, so it matters where they are.
        let seen = |guard: &Guard| [guard.uses.clone(), rewriter.variables_of(&self.outside)].concat();
        let mut guarded = self.rule.guard.as_ref().map_or(Vec::new(), seen);
        guarded.extend(self.rule.consulted());
        let matter = [rewriter.variables_of(&self.given), guarded.clone()].concat();
        let open =
            [rewriter.variables_of(&self.outside), rewriter.variables_of(&self.rule.given), guarded].concat();
        let is_open =
            |&variable: &VariableId| variable.index() < self.rule.matched && found[variable].is_none();
        let open = open.into_iter().filter(is_open).sorted().dedup().collect_vec();
        let sort = |variable: VariableId| self.rule.variables[variable].sort;
        let options = open.iter().map(|&variable| {
            let mut options = vec![Choice::New(variable)];
            if matter.contains(&variable) {
                let earlier = open.iter().filter(|&&other| other < variable && sort(other) == sort(variable));
                options
                    .extend(earlier.filter(|other| matter.contains(other)).map(|&other| Choice::New(other)));
                options.extend(member.domain(sort(variable)).into_iter().map(Choice::Old));
            }
            options.into_iter().map(|choice| (variable, choice)).collect_vec()
        });
        options.collect_vec().into_iter().multi_cartesian_product()
    }

    fn step(
        &self,
        member: &Graph,
        found: &Match,
        choices: &[(VariableId, Choice)],
        granted: &[&Wish],
        sought: Sought,
        work: &mut Work,
    ) -> Result<Option<Rewrite>, Stop> {
        work.spend(STEPS_PER_FACT * (1 + member.fact_count().max(self.rewriter().size())))?;
        let (rewriter, mut before, mut values) = (self.rewriter(), member.clone(), found.clone());
        let mut made = found.clone();
        for &(variable, choice) in choices {
            values[variable] = Some(match choice {
                Choice::Old(value) => value,
                Choice::New(owner) => {
                    let Variable { name, sort } = &self.rule.variables[owner];
                    *made[owner].get_or_insert_with(|| self.new_value(name, *sort, &mut before))
                }
            });
        }
        for (atom, copies) in rewriter.present(&self.outside) {
            let row = rewriter.row(atom, &values, &mut before);
            (0..copies).for_each(|_| before.add(atom.relation, &row));
        }
        self.grant(granted, &values, &mut before);
        if before.repeats_in_a_set(self.task.spec)
            || !rewriter.guard_holds(&before, &values, self.task.budget)?
        {
            return Ok(None);
        }
        let after = rewriter.apply(&before, &values, self.task.budget)?;
        let misfit = match sought {
            Sought::Example => None,
            Sought::Counterexample => match self.misfit(&after.graph)? {
                Some(misfit) if self.misfit(&before)?.is_none() => Some(misfit),
                _ => return Ok(None),
            },
        };
        let (why, misfits) = misfit.map(|rejection| (rejection.reason, rejection.nodes)).unzip();
        Ok(Some(Rewrite {
            constants: self.task.chosen(self.constants),
            why,
            misfits: misfits.unwrap_or_default(),
            ..rewriter.describe(&before, &after)
        }))
    }

    fn grant(&self, wishes: &[&Wish], values: &Match, graph: &mut Graph) {
        let mut made = FxHashMap::default();
        for Wish { relation, arguments } in wishes {
            let value = |(argument, Column { name, sort }): (&Argument, &Column)| match argument.variable() {
                Some(variable) => match values.get(variable) {
                    Some(&Some(value)) => value,
                    _ => *made.entry(variable).or_insert_with(|| self.new_value(name, *sort, graph)),
                },
                None => graph.values.intern(Datum::of(argument, self.constants).expect("it is a literal")),
            };
            let row =
                arguments.iter().zip(&self.task.spec.relations[*relation].columns).map(value).collect_vec();
            graph.add(*relation, &row);
        }
    }

    /// Why the architecture is not in the style, if it is not.
    fn misfit(&self, graph: &Graph) -> Result<Option<Rejection>, Stop> {
        let mut slot = self.recogniser.borrow_mut();
        let recogniser = match &mut *slot {
            Some(recogniser) => recogniser,
            none => {
                let recogniser =
                    Recogniser::new(self.task.spec, self.constants, self.views, self.task.budget)?;
                none.insert(recogniser.giving_up_after(PARSE_STEPS))
            }
        };
        Ok(recogniser.judge(graph)?.err())
    }

    /// A new node, or a number or text that no production has.
    fn new_value(&self, name: &str, sort: Sort, graph: &mut Graph) -> Value {
        let productions = self.views.iter().flat_map(|&view| &self.task.spec.grammars[view].productions);
        let arguments =
            productions.flat_map(|production| &production.facts).flat_map(|fact| &fact.term.arguments);
        let known = arguments.filter_map(|argument| Datum::of(argument, self.constants)).collect_vec();
        let texts = (0..=known.len()).map(|primes| name.to_string() + &"'".repeat(primes)).collect_vec();
        let new = match sort {
            Sort::Node => return fresh_node(graph, name),
            Sort::Int => (0..).map(Datum::Int).find(|datum| !known.contains(datum)),
            Sort::Text => texts.iter().map(|text| Datum::Text(text)).find(|datum| !known.contains(datum)),
        };
        graph.values.intern(new.expect("there are more candidates than known values"))
    }

    fn rewriter(&self) -> Rewriter<'_> {
        Rewriter { spec: self.task.spec, rule: self.rule, constants: self.constants }
    }
}

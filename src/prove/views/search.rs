//! Looks for a member of all views on which the property fails.

use itertools::Itertools;

use crate::budget::Stop;
use crate::datalog;
use crate::derive;
use crate::graph::Graph;
use crate::kernel::evidence::Views;
use crate::prove::Outcome;
use crate::spec::{Constants, GrammarId, Property};
use crate::task::Task;
use crate::text::counted;
use crate::verdict::{Counterexample, Member, Verdict};

/// The sizes of the random members that are tried, and how many of each.
const SIZES: [usize; 7] = [16, 32, 48, 64, 128, 256, 1024];
const SEEDS: u64 = 4;

pub struct Search<'a> {
    task: &'a Task<'a>,
    views: &'a [GrammarId],
    property: &'a Property,
    pub has_met_member: bool,
    /// The smallest counterexample so far, with its size.
    smallest: Option<(usize, Outcome<Views>)>,
    /// No member with fewer facts is a counterexample, at the values of the constants that are tried.
    clear_below: usize,
    /// There are no other members than those seen.
    is_exhausted: bool,
}

impl<'a> Search<'a> {
    pub fn new(task: &'a Task<'a>, views: &'a [GrammarId], property: &'a Property) -> Self {
        Self {
            task,
            views,
            property,
            has_met_member: false,
            smallest: None,
            clear_below: 0,
            is_exhausted: false,
        }
    }

    pub fn has_counterexample(&self) -> bool {
        self.smallest.is_some()
    }

    fn size_to_beat(&self) -> usize {
        self.smallest.as_ref().map_or(usize::MAX, |(size, _)| *size)
    }

    pub fn enumerate(&mut self, steps: u64) -> Result<(), Stop> {
        let (Task { spec, budget, ranges, .. }, all_constants) = (*self.task, self.task.first_constants());
        let mut clear_below = usize::MAX;
        for constants in &all_constants {
            let steps = steps / all_constants.len() as u64;
            let mut members = derive::style_members(spec, constants, self.views, budget, steps);
            while members.complete_below() < self.size_to_beat()
                && let Some(member) = members.next()
            {
                self.try_member(&member, constants)?;
            }
            clear_below = clear_below.min(members.complete_below());
            // Multiplicities never fall within a `for`, so a view without members at its least values never has any.
            let is_barren = |&view: &GrammarId| {
                !spec.grammars[view].analyse(constants).productive[spec.grammars[view].start]
            };
            self.is_exhausted |= if ranges.is_empty() {
                members.is_exhausted()
            } else {
                *constants == all_constants[0] && self.views.iter().any(is_barren)
            };
        }
        self.clear_below = self.clear_below.max(clear_below);
        Ok(())
    }

    /// Tries random members, which reach sizes that enumeration does not.
    pub fn sample(&mut self) -> Result<(), Stop> {
        let Task { spec, budget, .. } = *self.task;
        for constants in self.task.first_constants().iter().take(2) {
            let mut sampler = derive::Sampler::new(spec, constants, self.views, budget)?;
            for (size, seed) in SIZES.into_iter().cartesian_product(0..SEEDS) {
                if size < self.size_to_beat()
                    && let Some(member) = sampler.near(size, seed)?
                {
                    self.try_member(&member, constants)?;
                }
            }
        }
        Ok(())
    }

    /// Tries a counterexample of one view, with what the other views have to add.
    pub fn complete(&mut self, view: GrammarId, member: &Member) -> Result<(), Stop> {
        let Task { spec, budget, ranges, .. } = *self.task;
        let constants = self.task.constants_with(
            ranges.iter().map(|range| member.constants[&spec.constant_names[range.constant]]),
        );
        let mut graph = Graph::new(spec);
        member.facts.iter().for_each(|fact| graph.add_fact(spec, fact));
        if spec.admits(self.task.statement, &constants)
            && let Some(whole) = derive::complete(spec, &constants, self.views, &[view], &graph, budget)?
        {
            self.try_member(&whole, &constants)?;
        }
        Ok(())
    }

    fn try_member(&mut self, member: &Graph, constants: &Constants) -> Result<(), Stop> {
        let Task { spec, budget, explain, .. } = *self.task;
        self.has_met_member = true;
        if member.fact_count() >= self.size_to_beat() {
            return Ok(());
        }
        let (graph, _) = member.canonically_named(spec);
        let Some(failure) = datalog::first_failure(spec, constants, &graph, self.property, budget)? else {
            return Ok(());
        };
        let parse = derive::membership(spec, constants, self.views, &graph, budget, explain);
        assert_ne!(parse.verdict, Verdict::Refuted, "only members are proposed");
        if parse.verdict == Verdict::Unknown {
            return Err(budget.check().map_or(Stop::Timeout, |()| Stop::WorkLimit));
        }
        let (facts, constants) = (graph.sorted_facts(spec), self.task.chosen(constants));
        let member = Member { facts, constants, failure: Some(failure), ..Member::default() };
        let decision =
            Outcome { derivations: parse.derivations, ..Outcome::refuted(Counterexample::Member(member)) };
        self.smallest = Some((graph.fact_count(), decision));
        Ok(())
    }

    /// What no further search could improve on.
    pub fn conclusion(&self, style: &str) -> Option<Outcome<Views>> {
        match &self.smallest {
            Some((size, decision)) => (*size <= self.clear_below).then(|| decision.clone()),
            None if !self.is_exhausted => None,
            None if self.has_met_member => Some(Outcome {
                explanation: vec![format!(
                    "{style} has finitely many members, and the property holds on each."
                )],
                ..Outcome::certified(Views::Enumeration)
            }),
            None => {
                let evidence = if self.task.ranges.is_empty() { Views::Enumeration } else { Views::NoMember };
                let reason = format!("{style} has no member: nothing belongs to all its views.");
                Some(Outcome { reason: Some(reason), ..Outcome::certified(evidence) })
            }
        }
    }

    /// When the search is over without a [`conclusion`](Self::conclusion).
    pub fn last_word(self, unproved: &str) -> Outcome<Views> {
        let at = if self.task.ranges.is_empty() { "" } else { " at the first values of the constants" };
        let searched = match self.clear_below {
            usize::MAX => format!("There is no counterexample{at}."),
            size => format!("There is no counterexample with fewer than {}{at}.", counted(size, "fact")),
        };
        match (self.smallest, self.task.budget.check()) {
            (Some((_, decision)), _) => Outcome {
                reason: Some(format!("A smaller counterexample may exist. {searched}")),
                ..decision
            },
            (None, Err(_)) => {
                Outcome::unknown(format!("The time ran out. {searched} Try a larger --timeout."))
            }
            (None, Ok(())) => Outcome::unknown(format!(
                "`{unproved}` was not proved of one view, and does not follow from the lemmas found. {searched} \
                 Try stating what it rests on as properties of single views: they are used as lemmas."
            )),
        }
    }
}

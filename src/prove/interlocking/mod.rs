//! Searches for an invariant that excludes every hazard of a station, or for a shortest run into one.
//!
//! [`candidates`] are thinned out until they are inductive (Flanagan and Leino, *Houdini*, 2001), and [`pdr`] adds
//! what they lack. [`scouting`] finds long runs quickly, and [`pdr`] then looks for a shorter one. None of this is
//! trusted: the kernel checks the invariant, and the interpreter replays the run.

mod candidates;
mod pdr;
mod scouting;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::budget::{Budget, Stop, Work};
use crate::interlocking::findings::Finding;
use crate::interlocking::run::Run;
use crate::interlocking::{Event, Model};
use crate::sat::{Circuit, Clause, Solver, Violation};
use candidates::{Candidates, candidates};
use pdr::{Outcome, Pdr, Trace};
use scouting::Scout;

/// Of the scout in each of its rounds, for the suspects alone and for them with their neighbours.
const FIRST_MOVES: u64 = 400_000;
const FURTHER_MOVES: u64 = 200_000;
/// Of the solver, for looking for a shorter run than one that is known.
const SHORTENING_STEPS: u64 = 40_000_000;

pub enum Found {
    /// The circuit is the model's, with more gates.
    Invariant(Circuit, Vec<Clause>),
    /// With a number of events that every run into a hazard is known to have at least.
    Run(Run, usize),
}

struct Search<'a> {
    model: &'a Model<'a>,
    circuit: Circuit,
    budget: Budget,
}

/// The candidates as they are, for a table that lacks nothing. They are most often right, and finding that out here
/// would take as long as the kernel's check.
pub fn guess(model: &Model, findings: &[Finding]) -> Option<Found> {
    findings.iter().all(|finding| finding.repair.is_none()).then(|| {
        let mut circuit = model.system.circuit.clone();
        let Candidates { facts, aims, .. } = candidates(model, &mut circuit);
        Found::Invariant(circuit, [aims, facts].concat())
    })
}

pub fn search(model: &Model, findings: &[Finding], budget: Budget) -> Result<Found, Stop> {
    let mut circuit = model.system.circuit.clone();
    let Candidates { facts, guesses, aims } = candidates(model, &mut circuit);
    let (search, mut scout) = (Search { model, circuit, budget }, Scout::new(model.station, findings));
    scout.try_suspects(budget, FIRST_MOVES);
    if scout.best.is_some() {
        scout.try_neighbours(&[], budget, FURTHER_MOVES);
    } else {
        let mut aids = [&facts[..], &guesses].concat();
        let violations = search.thin_out(&mut aids, &aims)?;
        let clauses = [&aims[..], &aids].concat();
        if violations.is_empty() {
            return Ok(Found::Invariant(search.circuit, clauses));
        }
        let granted = violations.iter().filter_map(|violation| match model.events[violation.action] {
            Event::Grant(route) => Some(route),
            _ => None,
        });
        scout.try_neighbours(&granted.unique().collect_vec(), budget, FURTHER_MOVES);
        if scout.best.is_none() {
            match search.complete(clauses, violations)? {
                Ok(clauses) => return Ok(Found::Invariant(search.circuit, clauses)),
                Err(run) => scout.best = Some(run),
            }
        }
    }
    Ok(search.shorten(scout.best.expect("there is no invariant"), &facts))
}

impl Search<'_> {
    /// Drops aids until no action breaks one, where they all hold and the aims do too. Gives the violations that are
    /// left: their clauses are aims.
    fn thin_out(&self, aids: &mut Vec<Clause>, aims: &[Clause]) -> Result<Vec<Violation>, Stop> {
        loop {
            let mut solver = Solver::new(self.circuit.clone(), Work::new(self.budget, u64::MAX));
            let violations = self.model.system.violations(&mut solver, &[aims, aids].concat())?;
            let mut is_broken = vec![false; aids.len()];
            let broken = violations.iter().filter_map(|violation| violation.clause?.checked_sub(aims.len()));
            broken.for_each(|place| is_broken[place] = true);
            if !is_broken.contains(&true) {
                return Ok(violations);
            }
            let mut is_broken = is_broken.into_iter();
            aids.retain(|_| is_broken.next() == Some(false));
        }
    }

    /// Makes the clauses inductive, or finds a run. If a harmless run breaks them, only those that are inductive stay.
    fn complete(
        &self,
        mut clauses: Vec<Clause>,
        mut violations: Vec<Violation>,
    ) -> Result<Result<Vec<Clause>, Run>, Stop> {
        loop {
            let (mut pdr, goals) = self.prepare(&clauses, &violations, u64::MAX);
            match pdr.search(&goals, usize::MAX)? {
                Outcome::Invariant(more) => return Ok(Ok([clauses, more].concat())),
                Outcome::Reached(trace) if self.is_fatal(&trace) => return Ok(Err(self.run(&trace))),
                Outcome::Reached(_) | Outcome::Neither => violations = self.thin_out(&mut clauses, &[])?,
            }
        }
    }

    fn shorten(&self, run: Run, facts: &[Clause]) -> Found {
        let hazards = self.model.system.threats(&self.circuit, &[]).concat();
        let (mut pdr, goals) = self.prepare(facts, &hazards, SHORTENING_STEPS);
        match pdr.search(&goals, run.events.len() - 1) {
            Ok(Outcome::Reached(trace)) => Found::Run(self.run(&trace), pdr.fewest),
            _ => Found::Run(run, pdr.fewest),
        }
    }

    fn prepare(&self, clauses: &[Clause], violations: &[Violation], steps: u64) -> (Pdr<'_>, Vec<pdr::Goal>) {
        let (system, mut solver) =
            (&self.model.system, Solver::new(self.circuit.clone(), Work::new(self.budget, steps)));
        clauses.iter().for_each(|clause| solver.add(clause));
        let goals = violations.chunk_by(|one, next| one.action == next.action).flat_map(|threats| {
            let conditions = system.conditions(&mut solver.circuit, clauses, threats);
            conditions.into_iter().map(|condition| (threats[0].action, condition))
        });
        let goals = goals.collect();
        (Pdr::new(system, solver, self.model.occupied.iter().copied()), goals)
    }

    fn is_fatal(&self, trace: &Trace) -> bool {
        trace.actions.last().is_some_and(|&last| self.model.system.actions[last].is_fatal)
    }

    fn run(&self, Trace { start, actions }: &Trace) -> Run {
        let model = self.model;
        let reverse =
            model.station.plan.points().filter(|&point| start.contains(&model.points[point].reverse));
        Run {
            reverse: reverse.collect(),
            events: actions.iter().map(|&action| model.events[action]).collect(),
        }
    }
}

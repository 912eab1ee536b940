//! Takes turns between proving that a problem has no solution and looking for one, cheapest attempts first.

use std::collections::VecDeque;

use itertools::Itertools;

use super::finite;
use super::replay::{Candidate, DecodedModel};
use crate::budget::{Spent, Stop, unless_given_up};
use crate::kernel::evidence::Refutation;
use crate::logic::step::{Breadth, Method, Problem};
use crate::smt;
use crate::spec::Property;
use crate::text::counted;
use crate::verdict::Rewrite;

/// A way to ask for a proof.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub method: Method,
    /// For writing the query.
    pub work: usize,
    /// For Z3's answer. With quantifiers it might never come.
    pub effort: Option<u32>,
}

#[derive(Clone, Copy)]
pub enum Attempt {
    Prove(Level),
    /// With each assumed property left out in turn, and then with all but the goal. More premises can drown a proof.
    ProveFromFewer,
    /// With this many different untouched facts in each relation.
    Search(usize),
    /// With a limit on the work of all its queries together.
    Grow(usize),
}

/// Limits on the work of a query. Every kind is tried while it is small before any is tried at length.
pub const SMALL: usize = 20_000;
pub const LARGE: usize = 400_000;
pub const GROWTH: usize = 20_000_000;

pub const fn instances(breadth: Breadth, rounds: u8, work: usize) -> Level {
    Level { method: Method::Instances { breadth, rounds }, work, effort: None }
}

const fn prove(breadth: Breadth, rounds: u8, work: usize) -> Attempt {
    Attempt::Prove(instances(breadth, rounds, work))
}

const fn quantifiers(effort: u32) -> Level {
    Level { method: Method::Quantifiers, work: LARGE, effort: Some(effort) }
}

const AT_ONCE: Level = quantifiers(100_000);
pub const BRIEFLY: Level = quantifiers(1_000_000);

impl Attempt {
    /// Whether it is sure to be too large if the other is.
    fn includes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Prove(own), Self::Prove(other)) => match (own.method, other.method) {
                (
                    Method::Instances { breadth, rounds },
                    Method::Instances { breadth: narrower, rounds: fewer },
                ) => breadth >= narrower && rounds >= fewer && own.work <= other.work,
                _ => false,
            },
            (Self::Search(own), Self::Search(other)) => own >= other,
            (Self::Grow(own), Self::Grow(other)) => own <= other,
            _ => false,
        }
    }
}

pub const ATTEMPTS: [Attempt; 27] = [
    prove(Breadth::Witnesses, 1, SMALL),
    prove(Breadth::Witnesses, 2, SMALL),
    Attempt::Search(0),
    Attempt::Search(1),
    Attempt::Prove(BRIEFLY),
    prove(Breadth::Rule, 1, SMALL),
    prove(Breadth::Everything, 1, SMALL),
    prove(Breadth::Rule, 2, SMALL),
    prove(Breadth::Everything, 2, SMALL),
    prove(Breadth::Rule, 4, SMALL),
    prove(Breadth::Witnesses, 1, LARGE),
    prove(Breadth::Rule, 1, LARGE),
    Attempt::Search(2),
    prove(Breadth::Everything, 1, LARGE),
    prove(Breadth::Rule, 2, LARGE),
    prove(Breadth::Witnesses, 2, LARGE),
    Attempt::Grow(GROWTH),
    Attempt::Prove(quantifiers(10_000_000)),
    Attempt::ProveFromFewer,
    Attempt::Search(3),
    prove(Breadth::Rule, 3, LARGE),
    prove(Breadth::Everything, 2, LARGE),
    Attempt::Search(4),
    prove(Breadth::Rule, 4, LARGE),
    prove(Breadth::Everything, 3, LARGE),
    Attempt::Search(6),
    prove(Breadth::Rule, 8, LARGE),
];

/// What Z3 may spend on one answer of an early search, before the proofs that follow it go first.
const PATIENCE: u32 = 1_000_000;

/// A smaller solution than the first is sought with up to this many facts in each relation.
const MAX_IMPROVED: usize = 4;

/// An unsatisfiable query.
pub struct Proof {
    pub level: Level,
    pub refutation: Refutation,
}

pub enum Answer {
    /// They show all of the problem's `broken` properties. If it has none, there is one.
    Impossible(Vec<Proof>),
    /// Replayed.
    Found(Box<Rewrite>),
    Open(Progress),
}

/// How far the attempts have come.
pub struct Progress {
    /// Places in the problem's `broken`.
    pub unproved: Vec<usize>,
    /// No solution has this many different untouched facts in each relation, or fewer.
    searched: Option<usize>,
    was_cut_short: bool,
}

impl Progress {
    /// On the search for `what`, a noun. `besides` says which facts it does not count.
    pub fn sentence(&self, what: &str, besides: &str) -> String {
        let searched = match self.searched {
            Some(rows) => format!(
                "No {what} has at most {} in each relation{besides}.",
                counted(rows, "different fact")
            ),
            None => format!("The search for a {what} did not get anywhere."),
        };
        searched
            + if self.was_cut_short {
                " Some attempts ran out of time; a larger --timeout may help."
            } else {
                ""
            }
    }
}

/// For a solution that need not be small. Growing one is quickest, and keeps the rule's variables apart.
/// That gets `work` before the other attempts have their turn.
pub fn settle_quickly(problem: &Problem, work: usize) -> Result<Answer, Spent> {
    run(problem, std::iter::once(Attempt::Grow(work)).chain(ATTEMPTS))
}

/// For a solution that would only be nice to have.
pub fn settle_briefly(problem: &Problem) -> Result<Answer, Spent> {
    let proofs = [prove(Breadth::Witnesses, 2, SMALL), Attempt::Prove(AT_ONCE)];
    run(problem, proofs.into_iter().chain([Attempt::Grow(GROWTH), Attempt::Search(1), Attempt::Search(2)]))
}

pub fn settle(problem: &Problem) -> Result<Answer, Spent> {
    // Most claims on rules are true, and need one query.
    let at_once = problem.rule.map(|_| Attempt::Prove(AT_ONCE));
    if at_once.is_some()
        && let Ok(Some(proof)) = proof_of(&problem.in_part_of_the_time(), AT_ONCE)
    {
        return Ok(Answer::Impossible(vec![proof]));
    }
    run(problem, at_once.into_iter().chain(ATTEMPTS))
}

fn run(problem: &Problem, attempts: impl IntoIterator<Item = Attempt>) -> Result<Answer, Spent> {
    let goals = problem.broken.iter().map(|&property| Some(property)).pad_using(1, |_| None).collect_vec();
    let (mut proofs, mut searched) = (goals.iter().map(|_| None).collect_vec(), None);
    // Attempts that are not to be made again on a larger scale, each with its goal.
    let mut given_up: Vec<(Attempt, usize, Stop)> = Vec::new();
    let (mut attempts, mut patience) = (VecDeque::from_iter(attempts), Some(PATIENCE));
    while let Some(attempt) = attempts.pop_front() {
        let is_proof = matches!(attempt, Attempt::Prove(_) | Attempt::ProveFromFewer);
        let before_growth = attempts.iter().position(|later| matches!(later, Attempt::Grow(_)));
        let effort = patience.filter(|_| before_growth.is_some() && matches!(attempt, Attempt::Search(_)));
        for goal in if is_proof { proofs.iter().positions(Option::is_none).collect() } else { vec![0] } {
            if given_up.iter().any(|&(other, its_goal, _)| its_goal == goal && attempt.includes(other)) {
                continue;
            }
            let timed = problem.in_part_of_the_time();
            let of_goal = Problem { broken: Vec::from_iter(goals[goal]), ..timed.clone() };
            let outcome = match attempt {
                Attempt::Prove(level) => proof_of(&of_goal, level).map(|proof| proofs[goal] = proof),
                Attempt::ProveFromFewer => from_fewer(&of_goal).map(|proof| proofs[goal] = proof),
                _ => match (find(&timed, attempt, searched, effort), attempt) {
                    // The searches keep their order and so do the proofs, so the result is the same either way.
                    (Err(_), _) if effort.is_some() => {
                        attempts.push_front(attempt);
                        let early = &mut attempts.make_contiguous()[..=before_growth.unwrap_or(0)];
                        early.sort_by_key(|attempt| !matches!(attempt, Attempt::Prove(_)));
                        patience = None;
                        Ok(())
                    }
                    (Ok(Some(step)), _) => return Ok(Answer::Found(Box::new(step))),
                    (Ok(None), Attempt::Search(rows)) => {
                        searched = Some(rows);
                        Ok(())
                    }
                    (outcome, _) => outcome.and(Err(Stop::WorkLimit)),
                },
            };
            given_up.extend(outcome.err().map(|stop| (attempt, goal, stop)));
        }
        if proofs.iter().all(Option::is_some) {
            return Ok(Answer::Impossible(proofs.into_iter().flatten().collect()));
        }
        problem.task.budget.check()?;
    }
    let unproved = proofs.iter().positions(Option::is_none).collect();
    let was_cut_short = given_up.iter().any(|&(.., stop)| stop == Stop::Timeout);
    Ok(Answer::Open(Progress { unproved, searched, was_cut_short }))
}

/// Whether the level's query shows that the problem has no solution.
pub fn disprove(problem: &Problem, level: Level) -> Result<bool, Stop> {
    let query = level.method.query(problem, level.work)?;
    Ok(query.is_false() || query.is_unsat(problem.task.budget, level.effort)?)
}

pub fn proof_of(problem: &Problem, level: Level) -> Result<Option<Proof>, Stop> {
    let names = |properties: &[&Property]| properties.iter().map(|property| property.name.clone()).collect();
    let refutation =
        Refutation { assumes: names(&problem.assumed), shows: names(&problem.broken), method: level.method };
    Ok(disprove(problem, level)?.then_some(Proof { level, refutation }))
}

fn from_fewer(problem: &Problem) -> Result<Option<Proof>, Stop> {
    let (all, is_goal) =
        (&problem.assumed, |it: &&Property| problem.broken.iter().any(|goal| goal.name == it.name));
    if problem.broken.is_empty() || all.len() == 1 {
        return Ok(None);
    }
    let without = (0..all.len()).rev().map(|at| [&all[..at], &all[at + 1..]].concat());
    let choices = without.chain([all.iter().copied().filter(is_goal).collect()]).collect_vec();
    let levels =
        ATTEMPTS.into_iter().filter_map(|it| if let Attempt::Prove(level) = it { Some(level) } else { None });
    for (level, assumed) in levels.filter(|level| level.effort <= BRIEFLY.effort).cartesian_product(choices) {
        if let Some(proof) =
            unless_given_up(proof_of(&Problem { assumed, ..problem.clone() }, level))?.flatten()
        {
            return Ok(Some(proof));
        }
    }
    Ok(None)
}

fn find(
    problem: &Problem,
    attempt: Attempt,
    searched: Option<usize>,
    effort: Option<u32>,
) -> Result<Option<Rewrite>, Stop> {
    let (decoded, rows) = smt::unhindered(|| match attempt {
        Attempt::Search(rows) => (finite::smallest(problem, rows, None, effort), rows),
        Attempt::Grow(work) => (finite::grow(problem, work), searched.unwrap_or(0)),
        Attempt::Prove(_) | Attempt::ProveFromFewer => unreachable!("a proof finds nothing"),
    });
    let decoded = decoded?.map(|decoded| improved(problem, decoded, rows));
    let Some(decoded) = decoded else { return Ok(None) };
    let step = Candidate::of(problem, &decoded)?.renamed(problem).replay(problem)?;
    debug_assert!(step.is_some(), "the encoding is exact, so a model is a solution");
    Ok(step)
}

/// A counterexample with more different facts may have fewer in all.
fn improved(problem: &Problem, decoded: DecodedModel, rows: usize) -> DecodedModel {
    let most = decoded.size().saturating_sub(1);
    if problem.broken.is_empty() || !problem.task.ranges.is_empty() || most.min(MAX_IMPROVED) <= rows {
        return decoded;
    }
    match smt::unhindered(|| finite::smallest(&problem.in_part_of_the_time(), rows + 1, Some(most), None)) {
        Ok(smaller) => improved(problem, smaller.unwrap_or(decoded), rows + 1),
        Err(_) => decoded,
    }
}

//! Takes turns between proving that a problem has no solution and looking for one, cheapest attempts first.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::finite;
use super::problem::Problem;
use super::scene::{Scene, Sketch};
use super::unbounded::{self, Breadth, Level};
use crate::budget::{Spent, Stop};
use crate::smt::{self, Session};
use crate::text::counted;
use crate::verdict::Rewrite;

#[derive(Clone, Copy)]
pub enum Attempt {
    Prove(Level),
    /// With this many different untouched facts in each relation.
    Search(usize),
    /// With a limit on the work of all its queries together.
    Grow(usize),
}

/// Limits on the work of a query. Every kind is tried while it is small before any is tried at length.
pub const SMALL: usize = 20_000;
pub const LARGE: usize = 400_000;
pub const GROWTH: usize = 20_000_000;

const fn prove(breadth: Breadth, rounds: usize, work: usize) -> Attempt {
    Attempt::Prove(Level { breadth, rounds, work })
}

impl Attempt {
    /// Whether it is sure to be too large if the other is.
    fn includes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Prove(own), Self::Prove(other)) => {
                own.breadth >= other.breadth && own.rounds >= other.rounds && own.work <= other.work
            }
            (Self::Search(own), Self::Search(other)) => own >= other,
            (Self::Grow(own), Self::Grow(other)) => own <= other,
            _ => false,
        }
    }
}

pub const ATTEMPTS: [Attempt; 24] = [
    prove(Breadth::Witnesses, 1, SMALL),
    prove(Breadth::Witnesses, 2, SMALL),
    Attempt::Search(0),
    Attempt::Search(1),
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
    pub script: String,
}

pub enum Answer {
    /// One proof for each of the problem's `broken` properties, or just one if it has none.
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

pub fn settle(problem: &Problem) -> Result<Answer, Spent> {
    run(problem, ATTEMPTS)
}

fn run(problem: &Problem, attempts: impl IntoIterator<Item = Attempt>) -> Result<Answer, Spent> {
    let goals = problem.broken.iter().map(|&property| Some(property)).pad_using(1, |_| None).collect_vec();
    let mut proofs = goals.iter().map(|_| None).collect_vec();
    let (mut searched, mut tried) = (None, FxHashSet::default());
    // Attempts that are not to be made again on a larger scale, each with its goal.
    let mut given_up: Vec<(Attempt, usize, Stop)> = Vec::new();
    let (mut attempts, mut patience) = (VecDeque::from_iter(attempts), Some(PATIENCE));
    while let Some(attempt) = attempts.pop_front() {
        let is_proof = matches!(attempt, Attempt::Prove(_));
        let before_growth = attempts.iter().position(|later| matches!(later, Attempt::Grow(_)));
        let effort = patience.filter(|_| before_growth.is_some() && matches!(attempt, Attempt::Search(_)));
        for goal in if is_proof { proofs.iter().positions(Option::is_none).collect() } else { vec![0] } {
            if given_up.iter().any(|&(other, its_goal, _)| its_goal == goal && attempt.includes(other)) {
                continue;
            }
            let mut timed = problem.in_part_of_the_time();
            let outcome = match attempt {
                Attempt::Prove(level) => {
                    timed.broken = Vec::from_iter(goals[goal]);
                    disprove(&timed, level, &mut tried).map(|proof| proofs[goal] = proof)
                }
                _ => match (find(&timed, attempt, searched, effort), attempt) {
                    // The searches keep their order and so do the proofs, so the result is the same either way.
                    (Err(Stop::Timeout), _) if effort.is_some() => {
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

/// `tried` has the queries that need not be asked again.
pub fn disprove(
    problem: &Problem,
    level: Level,
    tried: &mut FxHashSet<String>,
) -> Result<Option<Proof>, Stop> {
    let script = unbounded::script(problem, level)?;
    if !tried.contains(&script) && smt::unhindered(|| Session::new(problem.task.budget).is_unsat(&script))? {
        return Ok(Some(Proof { level, script }));
    }
    tried.insert(script);
    Ok(None)
}

fn find(
    problem: &Problem,
    attempt: Attempt,
    searched: Option<usize>,
    effort: Option<u32>,
) -> Result<Option<Rewrite>, Stop> {
    let (sketch, rows) = smt::unhindered(|| match attempt {
        Attempt::Search(rows) => (finite::smallest(problem, rows, None, effort), rows),
        Attempt::Grow(work) => (finite::grow(problem, work), searched.unwrap_or(0)),
        Attempt::Prove(_) => unreachable!("a proof finds nothing"),
    });
    let sketch = sketch?.map(|sketch| improved(problem, sketch, rows));
    let Some(sketch) = sketch else { return Ok(None) };
    let step = Scene::of(problem, &sketch)?.renamed(problem).replay(problem)?;
    debug_assert!(step.is_some(), "the encoding is exact, so a model is a solution");
    Ok(step)
}

/// A counterexample with more different facts may have fewer in all.
fn improved(problem: &Problem, sketch: Sketch, rows: usize) -> Sketch {
    let most = sketch.size().saturating_sub(1);
    if problem.broken.is_empty() || !problem.task.ranges.is_empty() || most.min(MAX_IMPROVED) <= rows {
        return sketch;
    }
    match smt::unhindered(|| finite::smallest(&problem.in_part_of_the_time(), rows + 1, Some(most), None)) {
        Ok(smaller) => improved(problem, smaller.unwrap_or(sketch), rows + 1),
        Err(_) => sketch,
    }
}

impl Proof {
    /// For `--explain`.
    pub fn summary(&self) -> String {
        let places = match self.level.breadth {
            Breadth::Witnesses => "at its witnesses",
            Breadth::Rule => "at all values it speaks of",
            Breadth::Everything => "wherever values may coincide",
        };
        format!("{} of instances {places}", counted(self.level.rounds, "round"))
    }
}

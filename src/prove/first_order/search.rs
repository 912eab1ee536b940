//! Takes turns between proving that a problem has no solution and looking for one, cheapest attempts first.

use std::collections::VecDeque;

use itertools::Itertools;

use super::finite::{self, Hindrance};
use super::methods::{method_for, methods, portable};
use super::replay::{Candidate, DecodedModel};
use crate::budget::{Spent, Stop, unless_given_up};
use crate::kernel::evidence::Refutation;
use crate::logic::step::{Breadth, Method, Problem};
use crate::prove::systems::small::{self, Scope, Small};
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
    /// With the laws of `reach` chosen in several ways, each with this effort.
    ProvePaths(u32),
    /// With each assumed property left out in turn, and then with all but the goal. More premises can drown a proof.
    ProveFromFewer,
    /// With this many different untouched facts in each relation, and a limit on the work of writing the query.
    Search(usize, usize),
    /// Over a few values, with any number of facts.
    Ground(Scope),
    /// With a limit on the work of all its queries together.
    Grow(usize),
}

/// Limits on the work of a query. Every kind is tried while it is small before any is tried at length.
pub const SMALL: usize = 20_000;
pub const LARGE: usize = 400_000;
const ROWS: usize = 120_000;
pub const GROWTH: usize = 20_000_000;

pub const fn instances(breadth: Breadth, rounds: u8, work: usize) -> Level {
    Level {
        method: Method::Instances { breadth, rounds },
        work,
        effort: if work <= SMALL { Some(300_000) } else { None },
    }
}

pub const fn scope(values: usize, copies: usize, effort: u32) -> Scope {
    Scope { values, copies, effort }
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
    fn is_proof(self) -> bool {
        matches!(self, Self::Prove(_) | Self::ProvePaths(_) | Self::ProveFromFewer)
    }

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
            (Self::Search(rows, work), Self::Search(fewer, more)) => rows >= fewer && work <= more,
            (Self::Ground(own), Self::Ground(other)) => {
                own.values >= other.values && own.copies >= other.copies && own.effort <= other.effort
            }
            (Self::Grow(own), Self::Grow(other)) => own <= other,
            _ => false,
        }
    }
}

pub const ATTEMPTS: [Attempt; 37] = [
    Attempt::Search(0, ROWS),
    Attempt::Search(1, ROWS),
    prove(Breadth::Witnesses, 1, SMALL / 2),
    prove(Breadth::Witnesses, 2, SMALL / 2),
    Attempt::Search(2, 2 * SMALL),
    Attempt::Ground(scope(2, 2, 2_000_000)),
    Attempt::Ground(scope(4, 2, 2_000_000)),
    Attempt::ProvePaths(40_000),
    prove(Breadth::Rule, 1, SMALL),
    Attempt::Ground(scope(6, 1, 2_000_000)),
    Attempt::Prove(BRIEFLY),
    prove(Breadth::Everything, 1, SMALL),
    prove(Breadth::Rule, 2, SMALL),
    prove(Breadth::Everything, 2, SMALL),
    prove(Breadth::Rule, 4, SMALL),
    Attempt::ProvePaths(300_000),
    prove(Breadth::Witnesses, 1, LARGE),
    prove(Breadth::Rule, 1, LARGE),
    Attempt::Search(2, ROWS),
    prove(Breadth::Everything, 1, LARGE),
    prove(Breadth::Rule, 2, LARGE),
    prove(Breadth::Witnesses, 2, LARGE),
    Attempt::Grow(GROWTH),
    Attempt::Prove(quantifiers(10_000_000)),
    Attempt::ProveFromFewer,
    Attempt::Search(3, ROWS),
    Attempt::Ground(scope(1, 16, 2_000_000)),
    Attempt::Ground(scope(5, 3, 20_000_000)),
    prove(Breadth::Rule, 3, LARGE),
    prove(Breadth::Everything, 2, LARGE),
    Attempt::Search(4, ROWS),
    prove(Breadth::Rule, 4, LARGE),
    prove(Breadth::Everything, 3, LARGE),
    Attempt::Search(6, ROWS),
    Attempt::Ground(scope(8, 2, 20_000_000)),
    prove(Breadth::Rule, 8, LARGE),
    Attempt::ProvePaths(3_000_000),
];

/// For a proof from the few premises that a search has found to stand in its way.
const FROM_CORE: [Level; 4] = [
    AT_ONCE,
    instances(Breadth::Rule, 2, SMALL),
    instances(Breadth::Rule, 4, SMALL),
    instances(Breadth::Everything, 2, SMALL),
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
    /// Nor this many values of each kind, and no fact twice.
    values: usize,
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
            None if self.values > 0 => {
                format!(
                    "No {what} has at most {} of each kind, and no fact twice.",
                    counted(self.values, "value")
                )
            }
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

/// From only those assumed properties that keep a solution from growing.
pub fn proof_by_growth(problem: &Problem) -> Option<Proof> {
    let Ok(Answer::Impossible(mut proofs)) = run(problem, [Attempt::Grow(GROWTH / 10)]) else { return None };
    proofs.pop()
}

/// For a solution that would only be nice to have.
pub fn settle_briefly(problem: &Problem) -> Result<Answer, Spent> {
    let proofs = [prove(Breadth::Witnesses, 2, SMALL), Attempt::Prove(AT_ONCE)];
    let searches =
        [Attempt::Search(1, ROWS), Attempt::Search(2, ROWS), Attempt::Ground(scope(3, 2, 2_000_000))];
    run(problem, proofs.into_iter().chain([Attempt::Grow(GROWTH)]).chain(searches))
}

pub fn settle(problem: &Problem) -> Result<Answer, Spent> {
    // Most claims on rules are true, and each property needs one small query.
    run(problem, problem.rule.map(|_| Attempt::Prove(AT_ONCE)).into_iter().chain(ATTEMPTS))
}

/// The attempts on one problem. A goal is a place in its `broken`, or 0 if that is empty.
struct Search<'p, 'a> {
    problem: &'p Problem<'a>,
    /// For each goal.
    proofs: Vec<Option<Proof>>,
    /// Attempts that are not to be made again on a larger scale, each with its goal.
    given_up: Vec<(Attempt, usize, Stop)>,
    /// Queries that have a model, each with its goal.
    satisfiable: Vec<(Method, usize)>,
    cores: Vec<Vec<usize>>,
    searched: Option<usize>,
    values: usize,
}

fn run(problem: &Problem, attempts: impl IntoIterator<Item = Attempt>) -> Result<Answer, Spent> {
    let proofs = (0..problem.broken.len().max(1)).map(|_| None).collect();
    let (given_up, satisfiable, cores, searched, values) = Default::default();
    let mut search = Search { problem, proofs, given_up, satisfiable, cores, searched, values };
    let (mut attempts, mut patience) = (VecDeque::from_iter(attempts), Some(PATIENCE));
    while let Some(attempt) = attempts.pop_front() {
        let before_growth = attempts.iter().position(|later| matches!(later, Attempt::Grow(_)));
        let effort = patience.filter(|_| before_growth.is_some() && matches!(attempt, Attempt::Search(..)));
        if attempt.is_proof() {
            search.open().into_iter().for_each(|goal| search.prove(attempt, goal));
        } else if !search.has_given_up(attempt, 0) {
            match search.find(attempt, effort) {
                Ok(Some(step)) => return Ok(Answer::Found(Box::new(step))),
                Ok(None) => {}
                // The searches keep their order and so do the proofs, so the result is the same either way.
                Err(Hindrance::Solver(_)) if effort.is_some() => {
                    attempts.push_front(attempt);
                    let early = &mut attempts.make_contiguous()[..=before_growth.unwrap_or(0)];
                    early.sort_by_key(|attempt| !attempt.is_proof());
                    patience = None;
                }
                Err(Hindrance::Solver(stop) | Hindrance::Size(stop)) => {
                    search.given_up.push((attempt, 0, stop))
                }
            }
        }
        if search.open().is_empty() {
            return Ok(Answer::Impossible(search.proofs.into_iter().flatten().collect()));
        }
        problem.task.budget.check()?;
    }
    let was_cut_short = search.given_up.iter().any(|&(.., stop)| stop == Stop::Timeout);
    let (unproved, Search { searched, values, .. }) = (search.open(), search);
    Ok(Answer::Open(Progress { unproved, searched, values, was_cut_short }))
}

impl<'a> Search<'_, 'a> {
    fn open(&self) -> Vec<usize> {
        self.proofs.iter().positions(Option::is_none).collect()
    }

    fn has_given_up(&self, attempt: Attempt, goal: usize) -> bool {
        self.given_up.iter().any(|&(other, its_goal, _)| its_goal == goal && attempt.includes(other))
    }

    /// For one attempt.
    fn about(&self, goals: &[usize]) -> Problem<'a> {
        let broken = goals.iter().filter_map(|&goal| self.problem.broken.get(goal).copied()).collect();
        Problem { broken, ..self.problem.in_part_of_the_time() }
    }

    fn prove(&mut self, attempt: Attempt, goal: usize) {
        let problem = self.about(&[goal]);
        let outcome = match attempt {
            _ if self.has_given_up(attempt, goal) => return,
            Attempt::Prove(level) if self.satisfiable.contains(&(level.method, goal)) => return,
            Attempt::Prove(level) => proof_of(&problem, level).inspect(|proof| {
                self.satisfiable.extend(proof.is_none().then_some((level.method, goal)));
            }),
            Attempt::ProvePaths(effort) => along_paths(&problem, effort),
            _ => from_fewer(&problem),
        };
        match outcome {
            Ok(proof) => self.proofs[goal] = proof,
            Err(stop) => self.given_up.push((attempt, goal, stop)),
        }
    }

    /// Tries the places of some assumed properties that were enough to thwart a search. Returns whether all is proved.
    fn prove_from(&mut self, core: Vec<usize>) -> bool {
        if core.len() < self.problem.assumed.len() && !self.cores.contains(&core) {
            for goal in self.open() {
                self.proofs[goal] = from_core(&self.about(&[goal]).assuming(&core));
            }
            self.cores.push(core);
        }
        self.open().is_empty()
    }

    /// A property that is proved to be kept is not looked at.
    fn find(&mut self, attempt: Attempt, effort: Option<u32>) -> Result<Option<Rewrite>, Hindrance> {
        let problem = &self.about(&self.open());
        let candidate = match attempt {
            Attempt::Ground(scope) => match smt::unhindered(|| small::search(problem, scope))? {
                Small::Solution(candidate) => *candidate,
                Small::Excluded(core) => {
                    self.values = self.values.max(scope.values);
                    // Too few values exclude much that is possible.
                    if scope.values > 2 {
                        self.prove_from(core);
                    }
                    return Ok(None);
                }
            },
            // Rows know only of multisets.
            _ if problem.is_extended() => return Ok(None),
            Attempt::Search(rows, work) => {
                let found = smt::unhindered(|| finite::smallest(problem, (rows, work), None, effort))?;
                let Some(decoded) = found else {
                    self.searched = Some(rows);
                    return Ok(None);
                };
                Candidate::of(problem, &improved(problem, decoded, rows))?
            }
            Attempt::Grow(work) => {
                let grown =
                    smt::unhindered(|| finite::grow(problem, work, &mut |core| self.prove_from(core)))?;
                let Some(decoded) = grown else { return Ok(None) };
                Candidate::of(problem, &improved(problem, decoded, self.searched.unwrap_or(0)))?
            }
            _ => unreachable!("a proof finds nothing"),
        };
        let step = candidate.renamed(problem).replay(problem)?;
        debug_assert!(step.is_some(), "the encoding is exact, so a model is a solution");
        Ok(step)
    }
}

/// Whether the level's query shows that the problem has no solution.
pub fn disprove(problem: &Problem, level: Level) -> Result<bool, Stop> {
    let query = level.method.query(problem, level.work)?;
    Ok(query.is_false() || query.is_unsat(problem.task.budget, level.effort)?)
}

fn proof(problem: &Problem, level: Level) -> Proof {
    let names = |properties: &[&Property]| properties.iter().map(|property| property.name.clone()).collect();
    let (assumes, shows) = (names(&problem.assumed), names(&problem.broken));
    Proof { level, refutation: Refutation { assumes, shows, method: portable(problem, level.method) } }
}

pub fn proof_of(problem: &Problem, level: Level) -> Result<Option<Proof>, Stop> {
    Ok(disprove(problem, level)?.then(|| proof(problem, level)))
}

fn from_core(problem: &Problem) -> Option<Proof> {
    FROM_CORE.into_iter().find_map(|level| proof_of(problem, level).ok()?)
}

fn along_paths(problem: &Problem, effort: u32) -> Result<Option<Proof>, Stop> {
    if !matches!(methods(problem)[0], Method::Paths(..)) {
        return Ok(None);
    }
    let level = |method| Level { method, work: LARGE, effort: Some(effort) };
    Ok(method_for(problem, effort)?.map(|method| proof(problem, level(method))))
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

/// A counterexample with more different facts may have fewer in all.
fn improved(problem: &Problem, decoded: DecodedModel, rows: usize) -> DecodedModel {
    let most = decoded.size().saturating_sub(1);
    if problem.broken.is_empty() || !problem.task.ranges.is_empty() || most.min(MAX_IMPROVED) <= rows {
        return decoded;
    }
    match smt::unhindered(|| {
        finite::smallest(&problem.in_part_of_the_time(), (rows + 1, ROWS), Some(most), None)
    }) {
        Ok(smaller) => improved(problem, smaller.unwrap_or(decoded), rows + 1),
        Err(_) => decoded,
    }
}

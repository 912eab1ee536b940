//! A [`Problem`] over a few values of each kind, as one step of a system that may start anywhere (the small-scope search
//! of Alloy: Jackson, 2002).
//!
//! The assumed properties are brought in only as models break them. So where there is no solution, it is known which of
//! them stand in the way, and a proof need not wade through the others.

use indexmap::IndexSet;
use itertools::Itertools;

use super::ground::{Choice, Ground};
use super::replay::Replay;
use super::world::{Model, World};
use crate::budget::Stop;
use crate::logic::step::Problem;
use crate::prove::first_order::Candidate;
use crate::smt::{Answer, TRUE, Term};
use crate::spec::{Base, System};

/// Of the assumed properties that one model brings in.
const MAX_ADDED: usize = 4;

/// How far a search goes.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Scope {
    /// Of each kind.
    pub values: usize,
    /// Of each fact.
    pub copies: usize,
    /// For each answer of the solver.
    pub effort: u32,
}

pub enum Small {
    /// The same for every solver. No one of its facts can be left out.
    Solution(Box<Candidate>),
    /// The places of assumed properties that leave none within the scope. Each is needed for that.
    Excluded(Vec<usize>),
}

pub fn search(problem: &Problem, scope: Scope) -> Result<Small, Stop> {
    let (task, goals) = (problem.task, [&problem.assumed[..], &problem.broken].concat());
    let span = goals.first().map(|it| &it.span).or(problem.rule.map(|it| &it.span)).ok_or(Stop::WorkLimit)?;
    let system = System {
        name: String::new(),
        base: Base::Nothing,
        free: if problem.is_extended() { problem.relations() } else { problem.relations_that_matter() },
        assumed: Vec::new(),
        rules: Vec::from_iter(problem.rule.and(task.statement.rule())),
        span: span.clone(),
    };
    let mut needed = Vec::new();
    for constants in task.first_constants() {
        match at(&Model::new(task.at(&constants), &system, &goals), problem, scope)? {
            Small::Excluded(places) => needed.extend(places),
            solution => return Ok(solution),
        }
    }
    Ok(Small::Excluded(needed.into_iter().sorted().dedup().collect()))
}

fn at<'m>(model: &'m Model<'m>, problem: &Problem, scope: Scope) -> Result<Small, Stop> {
    let empty = World::empty(model.spec);
    let mut ground = Ground::new(model, &empty, &vec![scope.values; model.kinds.all.len()], scope.effort)?;
    let before = ground.start(&empty, scope.copies)?;
    let step = problem.rule.map(|_| ground.step(before, 2 * scope.copies + 2)).transpose()?;
    let (after, choice) = step.map_or((before, None), |(after, choice)| (after, Some(choice)));
    if let Some(choice) = &choice {
        ground.require(TRUE, choice.is_taken);
        ground.break_symmetry(choice, model.first_unused(&empty));
    }
    if !problem.broken.is_empty() {
        let hold: Vec<_> = problem.broken.iter().map(|goal| ground.satisfies(after, goal)).try_collect()?;
        let all_hold = ground.terms.all(hold);
        let one_fails = ground.terms.not(all_hold);
        ground.require(TRUE, one_fails);
    }
    let flags =
        ground.flags(before).into_iter().rev().chain(choice.iter().flat_map(Choice::flags)).collect_vec();
    let (mut places, mut switches) = (IndexSet::new(), Vec::<Term>::new());
    while let Answer::Sat = ground.check(&switches)? {
        ground.prefer_false(switches.clone(), &flags)?;
        let world = ground.world(before);
        let view = model.view(&world);
        let violated = problem.assumed.iter().positions(|property| !view.satisfies(property));
        let violated = violated.take(MAX_ADDED).collect_vec();
        if violated.is_empty() {
            let (mut replay, chosen) = (Replay::new(model, &world), choice.and_then(|it| ground.chosen(&it)));
            let found = chosen.map(|chosen| replay.found(&chosen)).unwrap_or_default();
            let constants = model.task.constants.clone();
            return Ok(Small::Solution(Box::new(Candidate { constants, before: replay.graph, found })));
        }
        for place in violated {
            places.insert(place).then_some(()).ok_or(Stop::WorkLimit)?;
            let holds = ground.satisfies(before, problem.assumed[place])?;
            switches.push(ground.switch(holds, true));
        }
    }
    let mut needed = places.into_iter().zip(switches).sorted_by_key(|&(place, _)| place).collect_vec();
    for spare in (0..needed.len()).rev() {
        let others = needed.iter().enumerate().filter(|&(at, _)| at != spare).map(|(_, it)| it.1);
        if let Answer::Unsat(_) = ground.check(&others.collect_vec())? {
            needed.remove(spare);
        }
    }
    Ok(Small::Excluded(needed.into_iter().map(|(place, _)| place).collect()))
}

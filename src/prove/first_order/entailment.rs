//! Whether a property follows from some premises, and from which.

use itertools::Itertools;

use super::methods;
use super::search::{BRIEFLY, LARGE, Level, SMALL, disprove, instances, scope};
use crate::budget::{Stop, unless_given_up};
use crate::logic::step::{Breadth, Method, Problem};
use crate::prove::systems::small::{self, Scope, Small};
use crate::smt::{self, Query};
use crate::spec::Property;
use crate::task::Task;

/// Those without quantifiers come first, as what they find does not depend on the version of Z3.
const LEVELS: [Level; 10] = [
    instances(Breadth::Rule, 1, SMALL),
    instances(Breadth::Rule, 2, SMALL),
    instances(Breadth::Everything, 1, SMALL),
    instances(Breadth::Rule, 3, SMALL),
    Level { effort: Some(500_000), ..BRIEFLY },
    Level { effort: Some(3_000_000), ..BRIEFLY },
    Level { effort: Some(3_000_000), ..instances(Breadth::Rule, 3, LARGE / 4) },
    Level { effort: Some(3_000_000), ..instances(Breadth::Rule, 2, LARGE / 2) },
    Level { effort: Some(3_000_000), ..instances(Breadth::Everything, 1, LARGE / 2) },
    Level { effort: Some(3_000_000), ..instances(Breadth::Everything, 2, LARGE / 2) },
];

const BRIEF_LEVELS: usize = 5;
const SCOPES: [Scope; 2] = [scope(3, 3, 1_000_000), scope(5, 2, 3_000_000)];

/// How the property is shown to hold in every architecture, if a short search finds that.
pub fn validity(task: &Task, property: &Property) -> Option<Method> {
    let problem =
        Problem { task: *task, style: None, assumed: Vec::new(), rule: None, broken: vec![property] };
    method_for(&problem.in_part_of_the_time(), LEVELS.into_iter().take(BRIEF_LEVELS), SMALL).ok()?
}

/// Whether the first instances show that no architecture has all the properties.
pub fn contradict(task: &Task, properties: &[&Property]) -> bool {
    let problem =
        Problem { task: *task, style: None, assumed: properties.into(), rule: None, broken: Vec::new() };
    disprove(&problem, Level { effort: Some(40_000), ..instances(Breadth::Rule, 2, SMALL) }) == Ok(true)
}

fn method_for(
    problem: &Problem,
    levels: impl IntoIterator<Item = Level>,
    work: usize,
) -> Result<Option<Method>, Stop> {
    for level in levels {
        if unless_given_up(disprove(problem, Level { work, ..level }))? == Some(true) {
            return Ok(Some(level.method));
        }
    }
    Ok(None)
}

fn from_few(problem: &Problem) -> Result<Option<Method>, Stop> {
    match method_for(problem, LEVELS.into_iter().take(BRIEF_LEVELS), LARGE)? {
        None => methods::method_for(problem, 100_000),
        found => Ok(found),
    }
}

/// The places of some of the assumed properties that leave the problem no solution.
///
/// Each of the `choices` is the places of some that are tried together, the likeliest first. `failed` counts the turns
/// that came to nothing, which a later call with fewer premises need not take again.
pub fn premises_needed(
    problem: &Problem,
    choices: &[Vec<usize>],
    failed: &mut usize,
) -> Result<Option<(Vec<usize>, Method)>, Stop> {
    let (briefly, at_length) = LEVELS.split_at(BRIEF_LEVELS);
    for (levels, choice) in [briefly, at_length].into_iter().cartesian_product(choices).skip(*failed) {
        // A small solution saves trying everything. If there is none, the few premises that exclude one may well do.
        for scope in SCOPES.into_iter().filter(|_| *failed == 1) {
            let needed = match unless_given_up(smt::unhindered(|| small::search(problem, scope)))? {
                Some(Small::Solution(_)) => return Ok(None),
                Some(Small::Excluded(needed)) => needed,
                None => break,
            };
            if let Some(method) = from_few(&problem.assuming(&needed))? {
                return Ok(Some((needed, method)));
            }
        }
        for &level in levels {
            let Some(Some(needed)) = unless_given_up(core(&problem.assuming(choice), level))? else {
                continue;
            };
            let needed = needed.into_iter().map(|at| choice[at]).collect_vec();
            let few = problem.assuming(&needed);
            if let Some(method) = method_for(&few, [level].into_iter().chain(LEVELS), LARGE)? {
                return Ok(Some((needed, method)));
            }
        }
        *failed += 1;
    }
    Ok(None)
}

/// Without quantifiers, the earliest premises that will do, and none that can be left out. With them, Z3's own choice.
pub fn core(problem: &Problem, level: Level) -> Result<Option<Vec<usize>>, Stop> {
    let (formula, switches) = level.method.with_switches(problem, level.work)?;
    smt::unhindered(|| {
        let query = Query::of(&formula, problem.task.budget).within(level.effort);
        if level.method == Method::Quantifiers {
            query.core(&switches)
        } else {
            query.earliest_core(&switches)
        }
    })
}

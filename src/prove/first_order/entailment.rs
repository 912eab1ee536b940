//! Whether a property follows from some premises, and from which.

use itertools::Itertools;

use super::search::{BRIEFLY, LARGE, Level, SMALL, disprove, instances};
use crate::budget::{Stop, unless_given_up};
use crate::logic::step::{Breadth, Method, Problem};
use crate::smt::{self, Query};
use crate::spec::Property;
use crate::task::Task;

/// Those without quantifiers come first, as what they find does not depend on the version of Z3.
const LEVELS: [Level; 8] = [
    instances(Breadth::Rule, 1, SMALL),
    instances(Breadth::Rule, 2, SMALL),
    instances(Breadth::Everything, 1, SMALL),
    instances(Breadth::Rule, 3, SMALL),
    BRIEFLY,
    instances(Breadth::Rule, 2, LARGE),
    instances(Breadth::Everything, 1, LARGE),
    instances(Breadth::Everything, 2, LARGE),
];

/// How the property is shown to hold in every architecture, if a short search finds that.
pub fn validity(task: &Task, property: &Property) -> Option<Method> {
    let problem =
        Problem { task: *task, style: None, assumed: Vec::new(), rule: None, broken: vec![property] };
    method_for(&problem.in_part_of_the_time(), SMALL).ok()?
}

/// Whether the first instances show that no architecture has all the properties.
pub fn contradict(task: &Task, properties: &[&Property]) -> bool {
    let problem =
        Problem { task: *task, style: None, assumed: properties.into(), rule: None, broken: Vec::new() };
    disprove(&problem, instances(Breadth::Rule, 2, SMALL)) == Ok(true)
}

fn method_for(problem: &Problem, work: usize) -> Result<Option<Method>, Stop> {
    for level in LEVELS {
        if unless_given_up(disprove(problem, Level { work, ..level }))? == Some(true) {
            return Ok(Some(level.method));
        }
    }
    Ok(None)
}

/// The places of some of the assumed properties that leave the problem no solution.
///
/// It also tries the `first` so many alone, and the others alone.
pub fn premises_needed(problem: &Problem, first: usize) -> Result<Option<(Vec<usize>, Method)>, Stop> {
    let (with, all) = (|assumed| Problem { assumed, ..problem.clone() }, problem.assumed.len());
    let choices = if first == all { vec![(0, all)] } else { vec![(0, first), (first, all), (0, all)] };
    for (level, (start, end)) in LEVELS.into_iter().cartesian_product(choices) {
        let Some(Some(needed)) = unless_given_up(core(&with(problem.assumed[start..end].into()), level))?
        else {
            continue;
        };
        let needed = needed.into_iter().map(|at| start + at).collect_vec();
        if let Some(method) =
            method_for(&with(needed.iter().map(|&at| problem.assumed[at]).collect()), LARGE)?
        {
            return Ok(Some((needed, method)));
        }
    }
    Ok(None)
}

/// Without quantifiers, the earliest premises that will do, and none that can be left out. With them, Z3's own choice.
pub fn core(problem: &Problem, level: Level) -> Result<Option<Vec<usize>>, Stop> {
    let (formula, switches) = level.method.with_switches(problem, level.work)?;
    smt::unhindered(|| {
        let query = Query::of(&formula, problem.task.budget).within(level.effort);
        let core = match query.core(&switches)? {
            Some(core) if level.method != Method::Quantifiers => core,
            other => return Ok(other),
        };
        let (mut needed, mut enough) = (Vec::new(), core.last().map_or(0, |last| last + 1));
        let are_enough = |first: usize, needed: &[usize]| {
            let on = (0..first).chain(needed.iter().copied()).map(|at| switches[at]).collect_vec();
            query.core(&on).map(|core| core.is_some())
        };
        while enough > 0 && !are_enough(0, &needed)? {
            let mut too_few = 0;
            while too_few + 1 < enough {
                let middle = too_few.midpoint(enough);
                if are_enough(middle, &needed)? { enough = middle } else { too_few = middle }
            }
            enough = too_few;
            needed.insert(0, enough);
        }
        Ok(Some(needed))
    })
}

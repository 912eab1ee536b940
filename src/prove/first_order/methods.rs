//! Chooses among the kinds of query, by what a problem has.

use itertools::Itertools;

use super::search::{LARGE, Level, disprove};
use crate::budget::{Stop, unless_given_up};
use crate::logic::step::{Breadth, Detour, Laws, Method, Problem};
use crate::spec::{Formula, RelationId, Rule, Sort, Step};

const PORTABLE_EFFORT: u32 = 1_000_000;
const LIKELIEST: usize = 6;
const MAX_DETOURS: usize = 8;

/// The first method by which the problem has no solution. All get this effort, and then the likeliest six times as much.
pub fn method_for(problem: &Problem, effort: u32) -> Result<Option<Method>, Stop> {
    let mut undecided = Vec::new();
    for method in methods(problem) {
        match is_impossible(problem, method, effort)? {
            Some(true) => return Ok(Some(portable(problem, method))),
            Some(false) => {}
            None => undecided.push(method),
        }
    }
    for method in undecided.into_iter().take(LIKELIEST) {
        if is_impossible(problem, method, 6 * effort)? == Some(true) {
            return Ok(Some(portable(problem, method)));
        }
    }
    Ok(None)
}

/// For a certificate, a method without quantifiers if one soon does as well: every solver can decide its query.
pub fn portable(problem: &Problem, method: Method) -> Method {
    let is_wanted = problem.task.certify && method == Method::Quantifiers && !problem.is_extended();
    let others = [(Breadth::Witnesses, 1), (Breadth::Witnesses, 2), (Breadth::Rule, 2)];
    let mut others = others
        .into_iter()
        .filter(|_| is_wanted)
        .map(|(breadth, rounds)| Method::Instances { breadth, rounds });
    let problem = problem.in_part_of_the_time();
    others.find(|&other| is_impossible(&problem, other, PORTABLE_EFFORT) == Ok(Some(true))).unwrap_or(method)
}

/// `None` if the effort is not enough to tell.
pub fn is_impossible(problem: &Problem, method: Method, effort: u32) -> Result<Option<bool>, Stop> {
    let work = if let Method::Instances { .. } = method { effort as usize / 16 } else { LARGE };
    unless_given_up(disprove(problem, Level { method, work, effort: Some(effort) }))
}

/// The likeliest first.
pub fn methods(problem: &Problem) -> Vec<Method> {
    let spec = problem.task.spec;
    let paths =
        problem.formulas().flat_map(|it| it.subformulas(spec)).filter(|it| matches!(it, Formula::Reach(..)));
    let (paths, mut methods) = (paths.collect_vec(), Vec::new());
    if !paths.is_empty() {
        let followed = paths.iter().flat_map(|path| path.relations(spec)).collect_vec();
        // Where each step is one fact, the query says exactly what a rule without bulk terms does to paths.
        let is_compound = |path: &&Formula| matches!(path, Formula::Reach(Step::Define(id), ..) if !matches!(spec.defines[*id].formula, Formula::Fact(_)));
        let rule = problem.rule.filter(|rule| {
            paths.iter().any(is_compound) || rule.bulk_terms().any(|bulk| followed.contains(&bulk.relation))
        });
        let all = [Detour::None].into_iter().chain(rule.map_or(Vec::new(), |rule| detours(rule, &followed)));
        let ways = [Laws::None, Laws::Unfolding].into_iter().cartesian_product(all);
        methods.extend(ways.map(|(laws, detour)| Method::Paths(laws, detour)));
        methods.splice(1..1, [Laws::Induction, Laws::Lines].map(|laws| Method::Paths(laws, Detour::None)));
        methods.push(Method::Paths(Laws::All, Detour::None));
    }
    methods.push(Method::Quantifiers);
    if !spec.is_extended(problem.rule, []) {
        methods.extend(
            [Breadth::Witnesses, Breadth::Rule].map(|breadth| Method::Instances { breadth, rounds: 2 }),
        );
    }
    methods
}

/// What the rule may do to the paths along these relations.
fn detours(rule: &Rule, followed: &[RelationId]) -> Vec<Detour> {
    let [taken, given, context] = [&rule.taken, &rule.given, &rule.context].map(|terms| {
        let pairs = terms.iter().filter(|term| followed.contains(&term.term.relation)).flat_map(|term| {
            let variables = term.term.arguments.iter().filter_map(|it| it.variable()).unique();
            variables.filter(|&it| rule.variables[it].sort == Sort::Node).map(|it| it.index()).permutations(2)
        });
        pairs.map(|pair| (pair[0], pair[1])).collect_vec()
    });
    // Only a node whose edges all come or all go can stand for another, and that must be an old one.
    let is_passing = |node| {
        [&taken, &given, &context].iter().filter(|it| it.iter().any(|pair| pair.0 == node)).count() == 1
    };
    let merged = taken.iter().chain(given.iter().filter(|(node, _)| *node >= rule.matched));
    let merged = merged.filter(|&&(node, other)| is_passing(node) && other < rule.matched);
    let added =
        given.iter().filter(|_| rule.fresh().next().is_none()).map(|&(tail, head)| Detour::Added(tail, head));
    merged
        .map(|&(node, other)| Detour::Merged(node, other))
        .interleave(added.rev())
        .unique()
        .take(MAX_DETOURS)
        .collect()
}

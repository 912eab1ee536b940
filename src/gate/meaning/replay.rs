//! Replays the graphs that an older snapshot shows, on today's spec.

use std::ops::ControlFlow;

use itertools::Itertools;

use super::outline::{Entry, numbers};
use crate::budget::Budget;
use crate::datalog::Database;
use crate::draw::evidence::Subject;
use crate::gate::inventory::violations;
use crate::graph::Graph;
use crate::requirement::{Detail, Requirement};
use crate::rewrite::{Request, Rewriter, is_start};
use crate::spec::{Claim, Constants, RuleId, Spec, Statement, System};
use crate::task::DEFAULT_TIMEOUT;
use crate::text::Source;
use crate::verdict::{ClaimResult, Counterexample, Verdict};

/// Why it does not replay.
pub type Replayed<T = ()> = Result<T, String>;

pub fn ensure(holds: bool, otherwise: &str) -> Replayed {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

/// The verdicts of `entry` and `result` are the same.
pub fn evidence(entry: &Entry, result: &ClaimResult, Subject { spec, graph }: &Subject) -> Replayed {
    if let Some(graph) = graph {
        return fault(entry, result, spec, graph);
    }
    let claim =
        spec.claims.iter().find(|claim| claim.text == result.claim).ok_or("there is no such claim")?;
    let is_refuted = entry.verdict == Verdict::Refuted;
    let title = match (&claim.statement, entry.verdict) {
        (Statement::ArchitectureSatisfies(id, _) | Statement::ArchitectureIn(id, _), _) => {
            let graph = Graph::of_architecture(spec, &spec.constants, &spec.architectures[*id]);
            return fault(entry, result, spec, &graph);
        }
        (Statement::Consistent(_), Verdict::Proved) => "// Witness: ",
        (Statement::Consistent(_), _) | (_, Verdict::Vacuous) => return Ok(()),
        _ if is_refuted => "// Counterexample: ",
        _ => "// Example: ",
    };
    let Some((heading, lines)) = entry.block(title) else {
        return ensure(!is_refuted, "it has no counterexample");
    };
    let replay = Replay { spec, constants: constants(spec, claim, heading)?, budget: budget() };
    let properties = |ids: &[_]| ids.iter().copied().map(Requirement::Property).collect_vec();
    match &claim.statement {
        Statement::StyleSatisfies(style, property) => {
            let member = replay.graph(lines, &[""])?;
            replay.judge(&member, &[Requirement::Style(*style)], true)?;
            replay.judge(&member, &properties(&[*property]), false)
        }
        Statement::Consistent(ids) => replay.judge(&replay.graph(lines, &[""])?, &properties(ids), true),
        Statement::RulePreservesStyle(rule, style) => {
            replay.step(entry, lines, *rule, &[Requirement::Style(*style)])
        }
        Statement::RulePreservesProperties(rule, ids) => replay.step(entry, lines, *rule, &properties(ids)),
        Statement::SystemSatisfies(system, property, _) => {
            replay.judge(&replay.run(lines, &spec.systems[*system])?, &properties(&[*property]), false)
        }
        Statement::ArchitectureSatisfies(..) | Statement::ArchitectureIn(..) => Ok(()),
    }
}

fn budget() -> Budget {
    Budget::starting_now(DEFAULT_TIMEOUT)
}

/// From a heading such as "4 facts, with max = 3".
fn constants(spec: &Spec, claim: &Claim, heading: &str) -> Replayed<Constants> {
    let mut constants = spec.constants.clone();
    for range in &claim.ranges {
        let start = format!(" {} = ", spec.constant_names[range.constant]);
        let value = heading.split_once(&start).and_then(|(_, rest)| rest.split(',').next()?.parse().ok());
        constants[range.constant] = value.unwrap_or(range.least);
        ensure(constants[range.constant] >= range.least, "its constants are out of range")?;
    }
    ensure(spec.admits(&claim.statement, &constants), "its constants are out of range")?;
    Ok(constants)
}

/// One architecture fails as often as it did, and still at the places that were shown.
pub fn fault(entry: &Entry, result: &ClaimResult, spec: &Spec, graph: &Graph) -> Replayed {
    match &result.decision.counterexample {
        Some(Counterexample::Violations(found)) => {
            let heading = entry.evidence.iter().find(|line| line.contains(" violation"));
            let count = heading.and_then(|line| numbers(line).first().copied());
            let is_exact = found.count_is_exact && heading.is_some_and(|line| !line.starts_with("At least"));
            let is_same = count.map(|count| count as u128) == result.decision.violations;
            ensure(is_same || (count.is_some() && !is_exact), "the number of violations is another")?;
            let name = result.claim.split(' ').nth(2).unwrap_or(&result.claim);
            let property = spec.properties.iter().find(|property| property.name == name);
            let all =
                property.filter(|_| found.constants.is_empty()).and_then(|it| violations(spec, graph, it));
            let shown = found.first.iter().map(|violation| {
                violation.failure.bindings.iter().map(|(name, value)| format!("{name} = {value}")).join(", ")
            });
            let all = shown.chain(all.into_iter().flatten()).collect_vec();
            // The recorded values go on with those of inner variables.
            let is_violation = |old: &str| {
                let rests = all.iter().filter_map(|now| Some((now, old.strip_prefix(now.as_str())?)));
                rests
                    .into_iter()
                    .any(|(now, rest)| now.is_empty() || rest.is_empty() || rest.starts_with(", "))
            };
            let mut recorded = entry.evidence.iter().filter_map(|line| line.strip_prefix("At fault: "));
            recorded.find(|old| !is_violation(old)).map_or(Ok(()), |old| Err(format!("it holds for {old}")))
        }
        Some(Counterexample::Rejection(rejection)) => {
            let Some((_, lines)) = entry.block("// Facts at the fault") else { return Ok(()) };
            let replay = Replay { spec, constants: spec.constants.clone(), budget: budget() };
            let recorded = replay.graph(lines, &[""])?.sorted_facts(spec);
            let today =
                if rejection.constants.is_empty() { &graph.sorted_facts(spec) } else { &rejection.facts };
            let gone = recorded.iter().find(|fact| !today.contains(fact));
            gone.map_or(Ok(()), |fact| Err(format!("{fact} is gone")))
        }
        _ => Ok(()),
    }
}

struct Replay<'a> {
    spec: &'a Spec,
    constants: Constants,
    budget: Budget,
}

impl Replay<'_> {
    /// Of the first run of lines that hold facts, those with one of these marks.
    fn graph(&self, lines: &[&str], marks: &[&str]) -> Replayed<Graph> {
        let is_facts = |line: &&&str| {
            let name = line.trim_start_matches([' ', '+', '-']).split_once('(').map(|(name, _)| name);
            name.is_some_and(|name| !name.contains(' ') && line.ends_with(')'))
        };
        let block = lines.iter().skip_while(|line| line.starts_with("//")).take_while(is_facts);
        let facts = block.filter_map(|line| marks.iter().find_map(|mark| line.strip_prefix(mark))).join("\n");
        Graph::read(self.spec, &Source::new("snapshot", facts))
            .map_err(|errors| errors.messages().next().unwrap_or_default().to_owned())
    }

    /// `should_hold` asks for all of them, and its opposite for the failure of one.
    fn judge(&self, graph: &Graph, requirements: &[Requirement], should_hold: bool) -> Replayed {
        let database = Database::new(self.spec, &self.constants, graph);
        let verdict = |each: &Requirement| each.decide(&database, "", Detail::default(), self.budget).verdict;
        let names = |some: &[Requirement]| some.iter().map(|each| each.name(self.spec)).join(", ");
        match should_hold {
            true => match requirements.iter().find(|each| verdict(each) != Verdict::Proved) {
                Some(&broken) => Err(format!("its facts do not satisfy {}", names(&[broken]))),
                None => Ok(()),
            },
            false => ensure(
                requirements.iter().any(|each| verdict(each) == Verdict::Refuted),
                &format!("its facts do not break {}", names(requirements)),
            ),
        }
    }

    /// The last configuration of a run.
    fn run(&self, lines: &[&str], system: &System) -> Replayed<Graph> {
        let first_step = lines.iter().position(|line| line.starts_with("// Step ")).unwrap_or(lines.len());
        let mut graph = self.graph(&lines[..first_step], &[""])?;
        let is_start = is_start(self.spec, &self.constants, system, &graph, self.budget);
        ensure(is_start == Ok(true), "its facts are no start of the system")?;
        let steps = lines.iter().filter_map(|line| Some(line.strip_prefix("// Step ")?.split_once(": ")?.1));
        let script = Request::read_script(self.spec, &Source::new("snapshot", { steps }.join("\n")));
        for request in script.map_err(|_| "it has a step of no rule")? {
            let rewriter = Rewriter { constants: &self.constants, ..request.rewriter };
            let is_own = system.rules.iter().any(|&rule| self.spec.rules[rule].name == rewriter.rule.name);
            let given = request.given(&mut graph).ok().filter(|_| is_own);
            let found = given.and_then(|given| rewriter.matches(&graph, &given, self.budget).ok()?.pop());
            let after = found.and_then(|found| rewriter.apply(&graph, &found, self.budget).ok());
            graph = after.ok_or("the system does not take one of its steps")?.graph;
        }
        Ok(graph)
    }

    fn step(&self, entry: &Entry, lines: &[&str], rule: RuleId, kept: &[Requirement]) -> Replayed {
        let side = |title, mark| {
            let block = entry.block(title).map_or(lines, |(_, block)| block);
            let is_empty = entry.block(title).is_some_and(|(rest, _)| rest.contains("no facts"));
            self.graph(if is_empty { &[] } else { block }, &["  ", mark])
        };
        let (before, after) = (side("// Before:", "- ")?, side("// After:", "+ ")?);
        self.judge(&before, kept, true)?;
        self.judge(&after, kept, entry.verdict == Verdict::Proved)?;
        let rewriter = Rewriter { spec: self.spec, rule: &self.spec.rules[rule], constants: &self.constants };
        let wanted = after.key();
        let found = rewriter.find_match(&before, &[], self.budget, |found| {
            match rewriter.apply(&before, found, self.budget).is_ok_and(|after| after.graph.key() == wanted) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        ensure(matches!(found, Ok(Some(()))), "the rule does not take this step")
    }
}

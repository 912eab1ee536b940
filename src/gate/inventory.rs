//! What a job checked. It ends the snapshot, so that a check that is taken away or weakened shows in review.
//!
//! Later releases compare these lines as they stand: a kind of line may be added, but none reworded.

use itertools::Itertools;
use xxhash_rust::xxh3::xxh3_128;

use super::Job;
use crate::budget::Budget;
use crate::datalog::{Database, outermost};
use crate::draw::evidence::Subject;
use crate::graph::Graph;
use crate::interlocking::{Station, sheet};
use crate::report::answer::{Answer, Particulars};
use crate::report::findings::Inspection;
use crate::requirement::Requirement;
use crate::spec::{Claim, Property, RelationId, Spec, Statement};
use crate::syntax::{canonical_lines, names_in};
use crate::task::DEFAULT_TIMEOUT;
use crate::text::escape::harmless;
use crate::verdict::{ClaimResult, Counterexample, Verdict};

pub const HEADING: &str = "What was checked";
pub const BUILT_IN: &str = "built in: ";
/// A longer line is a large architecture, which nobody reviews here.
const MAX_LINE_CHARS: usize = 2000;
const MAX_LISTED_VIOLATIONS: u128 = 1000;

pub fn lines(job: &Job, answer: &Answer) -> Vec<String> {
    let mut lines = vec![format!("command: {}", job.command())];
    lines.extend(job.refuted.iter().map(|(name, _)| format!("known to fail: {name}")).sorted());
    for (section, Subject { spec, graph }) in answer.report.sections.iter().zip(&answer.subjects) {
        match graph {
            Some(graph) => lines.extend(architecture(spec, graph, &section.results)),
            None => lines.extend(definitions(spec, claimed(spec))),
        }
    }
    lines.extend(answer.report.results().filter_map(|result| result.definition.clone()).unique());
    match &answer.particulars {
        Particulars::Layout(inspection) => lines.extend(layout(inspection, answer.report.results())),
        Particulars::Interlocking(found) => lines.extend(station(&found.station)),
        // One trace cannot show that the process has gained a second fault.
        Particulars::Exploration(summary) if !job.refuted.is_empty() => {
            lines.push(format!("process {}: {}", summary.process, fingerprint(&summary.definition)))
        }
        Particulars::None
        | Particulars::Exploration(_)
        | Particulars::Update(..)
        | Particulars::Routes { .. } => {}
    }
    lines.iter().map(|line| shortened(harmless(line))).collect()
}

pub fn render(lines: &[String]) -> String {
    format!("\n{HEADING}\n{}", lines.iter().map(|line| format!("  {line}\n")).join(""))
}

fn shortened(line: String) -> String {
    match line.chars().count() > MAX_LINE_CHARS {
        true => format!("{}... {}", String::from_iter(line.chars().take(80)), fingerprint([&line])),
        false => line,
    }
}

/// The same in whatever order the parts come.
fn fingerprint(parts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let hashes = parts.into_iter().map(|part| xxh3_128(part.as_ref().as_bytes()));
    format!("fingerprint {:032x}", hashes.fold(0, u128::wrapping_add))
}

fn claimed(spec: &Spec) -> Vec<String> {
    let mut names = spec.claims.iter().flat_map(|claim| names_in(claim.span.text())).collect_vec();
    for claim in &spec.claims {
        // `all` spells none of them out.
        if let Statement::Consistent(properties) = &claim.statement {
            names.extend(properties.iter().map(|&id| spec.properties[id].name.clone()));
        }
    }
    // Such a claim is about the architectures over every relation, mentioned or not.
    let is_open = |claim: &Claim| {
        claim.statement.rule().is_some() || matches!(claim.statement, Statement::Consistent(_))
    };
    if spec.claims.iter().any(is_open) {
        names.extend(spec.relations.iter().map(|relation| relation.name.clone()));
    }
    names
}

/// A library changes only with the release, so its items are just named.
fn definitions(spec: &Spec, names: Vec<String>) -> Vec<String> {
    let (built_in, own): (Vec<_>, Vec<_>) = spec
        .basis(names.iter().map(|name| name.trim_start_matches("std:").into()))
        .into_iter()
        .partition(|item| item.is_built_in());
    let names = names.iter().map(|name| name.trim_start_matches("std:")).collect_vec();
    let named = built_in.iter().flat_map(|item| &item.names).filter(|name| names.contains(&name.as_str()));
    let named = named.sorted().dedup().map(|name| format!("{BUILT_IN}{name}"));
    named.chain(own.iter().flat_map(|item| canonical_lines(item.span.text()))).collect()
}

fn architecture(spec: &Spec, graph: &Graph, results: &[ClaimResult]) -> Vec<String> {
    let counts = graph.relations().map(|id| (&spec.relations[id].name, graph.rows(id).len()));
    let counts = counts.filter(|&(_, count)| count > 0).sorted();
    let mut lines = counts.map(|(name, count)| format!("facts of {name}: {count}")).collect_vec();
    lines.extend(definitions(spec, results.iter().map(|result| result.claim.clone()).collect()));
    let mut may_hide_more = false;
    for result in results.iter().filter(|result| result.verdict == Verdict::Refuted) {
        let is_short = matches!(result.decision.violations, Some(..=MAX_LISTED_VIOLATIONS));
        let property = spec.properties.iter().find(|property| property.name == result.claim);
        // A property without a leading `forall` has one violation, however many causes it has.
        let property = property.filter(|property| is_short && !outermost(&property.formula).0.is_empty());
        match property.and_then(|property| violations(spec, graph, property)) {
            Some(all) => lines.extend(all.iter().map(|at| format!("violation of {}: {at}", result.claim))),
            None => may_hide_more = true,
        }
    }
    if may_hide_more {
        lines.push(format!("all facts: {}", fingerprint(facts(spec, graph, graph.relations()))));
    }
    lines
}

/// Each as `x = a, y = b`. `None` if they cannot all be found.
pub fn violations(spec: &Spec, graph: &Graph, property: &Property) -> Option<Vec<String>> {
    let database = Database::new(spec, &spec.constants, graph);
    let rows = database.all_violations(property, Budget::starting_now(DEFAULT_TIMEOUT)).ok()?;
    let names =
        outermost(&property.formula).0.into_iter().map(|id| &property.variables[id].name).collect_vec();
    let spelt = rows.iter().map(|row| {
        names.iter().zip(row).map(|(name, &value)| format!("{name} = {}", graph.literal(value))).join(", ")
    });
    Some(spelt.collect())
}

fn facts(
    spec: &Spec,
    graph: &Graph,
    relations: impl Iterator<Item = RelationId>,
) -> impl Iterator<Item = String> {
    relations.flat_map(move |id| graph.rows(id).map(move |row| graph.fact(spec, id, row).to_string()))
}

/// A verdict is about the whole station, so any change to that is for review. The order of rows is none.
fn station(Station { plan, table, .. }: &Station) -> [String; 2] {
    let mut table = table.clone();
    let names: Vec<_> = table.iter().map(|route| route.name.clone()).collect();
    for route in &mut table {
        route.conflicts.sort_by_key(|other| &names[other.index()]);
        route.points.sort_by_key(|&(point, _)| &plan.elements[point].name);
    }
    [("plan", sheet::write_plan(plan)), ("control table", sheet::write_table(plan, &table))]
        .map(|(what, text)| format!("{what}: {}", fingerprint(text.lines())))
}

fn layout<'a>(inspection: &Inspection, results: impl Iterator<Item = &'a ClaimResult>) -> Vec<String> {
    let (spec, results) = (&inspection.spec, results.collect_vec());
    let mut lines = definitions(spec, results.iter().map(|result| result.claim.clone()).collect());
    // Such a rule fails once for the whole layout, and so would hide a second cause.
    let fails_as_a_whole = |result: &&&ClaimResult| {
        matches!(
            result.decision.counterexample,
            Some(Counterexample::Rejection(_) | Counterexample::Violations(_))
        ) || inspection.of_rule(&result.claim).any(|finding| finding.first.object.is_none())
    };
    for ClaimResult { claim, .. } in results.iter().filter(fails_as_a_whole) {
        let rules = Requirement::all(spec).filter(|rule| rule.name(spec) == claim);
        let relations = rules.flat_map(|rule| rule.relations(spec)).collect_vec();
        let read = inspection.graphs.iter().flat_map(|graph| facts(spec, graph, relations.iter().copied()));
        lines.push(format!("facts that {claim} reads: {}", fingerprint(read)));
    }
    lines
}

//! Checks an imported layout against properties and styles.

mod findings;
mod subject;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::datalog::{Database, Halt, SHOWN, outermost};
use crate::graph::Graph;
use crate::import::{Imported, topology_relations};
use crate::requirement::{Detail, Requirement};
use crate::spec::{Formula, Property, PropertyId, RelationId, Severity, Spec};
use crate::task::Effort;
use crate::verdict::{ClaimResult, Decision, Verdict};
use findings::Evidence;
pub use findings::{Finding, LeftOut, Occurrence};
use subject::Subjects;

/// Which facts a rule is about. A property of G1 must not see a signal as one of its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum View {
    Layout,
    Topology,
    Both,
}

pub struct Inspected {
    /// One for each rule.
    pub results: Vec<ClaimResult>,
    /// In the order of their places.
    pub findings: Vec<Finding>,
    pub left_out: Vec<LeftOut>,
}

pub fn inspect(spec: &Spec, imported: &Imported, rules: &[Requirement], effort: Effort) -> Inspected {
    let terminals = topology_relations(spec).unwrap_or_default();
    let view = |rule: &Requirement| {
        let mut relations = rule.relations(spec);
        relations.retain(|&relation| spec.body_of(relation).is_none());
        match relations.iter().filter(|relation| terminals.contains(relation)).count() {
            0 => View::Layout,
            count if count == relations.len() => View::Topology,
            _ => View::Both,
        }
    };
    let views: Vec<_> = rules.iter().map(view).collect();
    let topology = imported.topology.as_ref().unwrap_or(&imported.graph);
    let both = views.contains(&View::Both).then(|| merged(&imported.graph, topology, &terminals));
    let graphs = [&imported.graph, topology, both.as_ref().unwrap_or(topology)];
    let premises: Vec<_> = spec.properties.iter().map(premise_met).collect();
    let subjects = Subjects::of(spec);
    let databases = graphs.map(|graph| Database::new(spec, &spec.constants, graph));
    let no_namesakes = FxHashMap::default();

    let check = |(&rule, &view): (&Requirement, &View)| {
        let (graph, budget) = (graphs[view as usize], effort.budget());
        let database = &databases[view as usize];
        let (mut decision, mut findings) = match rule {
            // Most premises are met nowhere, and then the long conclusions need no planning.
            Requirement::Property(id)
                if database.holds(&spec.properties[id].variables, &premises[id.index()], &[], budget)
                    == Ok(false) =>
            {
                (Decision { violations: Some(0), ..Decision::proved() }, Vec::new())
            }
            Requirement::Property(id) => {
                let namesakes = if view == View::Topology { &no_namesakes } else { &imported.namesakes };
                let evidence = Evidence { spec, graph, namesakes, files: &imported.files };
                check_property(database, id, evidence, budget)
            }
            Requirement::Style(_) => {
                let detail = Detail { derivations: effort.explain, ..Detail::default() };
                (rule.decide(database, imported.files.main(), detail, budget), Vec::new())
            }
        };
        if let Requirement::Property(id) = rule {
            decision.checked = subjects.count(id, view as usize, database, budget);
        }
        if decision.verdict == Verdict::Refuted && findings.is_empty() {
            findings.push(overall(rule, spec, imported));
        }
        (ClaimResult::new(rule.name(spec), Verdict::Proved, decision), findings)
    };
    let (mut results, findings): (Vec<_>, Vec<Vec<Finding>>) =
        rules.par_iter().zip(&views).with_max_len(1).map(check).unzip();
    // Only an error leaves anything out, be it one whose rule is switched off.
    let checked = rules.iter().filter(|rule| matches!(rule, Requirement::Property(_))).count();
    let may_have_error = checked < spec.properties.len()
        || findings.iter().flatten().any(|finding| finding.severity == Severity::Error);
    let define = spec.library_define("left_out").filter(|&id| may_have_error && spec.defines[id].arity == 2);
    let budget = effort.budget();
    let passed_over = define.map_or(Ok(Vec::new()), |id| databases[0].solutions(id, budget));
    let rows = passed_over.unwrap_or_else(|halt| {
        results.push(ClaimResult::new("left_out", Verdict::Proved, halt.into()));
        Vec::new()
    });
    let evidence =
        Evidence { spec, graph: graphs[0], namesakes: &imported.namesakes, files: &imported.files };
    let mut findings: Vec<Finding> = findings.into_iter().flatten().collect();
    findings.sort_by_key(|finding| (finding.first.file == imported.files.main(), finding.first.line));
    Inspected { results, findings, left_out: evidence.left_out(&rows) }
}

/// A formula that holds wherever the property is violated.
fn premise_met(property: &Property) -> Formula {
    match outermost(&property.formula) {
        (variables, Formula::Implies(premise, _)) if !variables.is_empty() => {
            Formula::Exists(variables, premise.clone())
        }
        _ => Formula::Bool(true),
    }
}

fn merged(layout: &Graph, topology: &Graph, terminals: &[RelationId]) -> Graph {
    let mut both = layout.clone();
    for &relation in terminals {
        for (index, row) in topology.rows(relation).enumerate() {
            let row: Vec<_> =
                row.iter().map(|&value| both.values.intern(topology.values.datum(value))).collect();
            both.add_from_line(relation, &row, topology.line(relation, index).unwrap_or(0));
        }
    }
    both
}

/// Where no object can be blamed, the decision has the evidence in place of findings.
fn check_property<'a>(
    database: &Database<'a>,
    id: PropertyId,
    evidence: Evidence<'a>,
    budget: Budget,
) -> (Decision, Vec<Finding>) {
    let property = &evidence.spec.properties[id];
    let explained = || (database.check(property, evidence.files.main(), SHOWN, budget), Vec::new());
    if outermost(&property.formula).0.is_empty() && !evidence.spec.wordings.contains_key(&id) {
        return explained();
    }
    match database.all_violations(property, budget) {
        Err(Halt::Memory) => explained(),
        Err(halt) => (halt.into(), Vec::new()),
        Ok(violations) => {
            let verdict = if violations.is_empty() { Verdict::Proved } else { Verdict::Refuted };
            let decision =
                Decision { verdict, violations: Some(violations.len() as u128), ..Decision::default() };
            (decision, evidence.findings(id, &violations))
        }
    }
}

fn overall(rule: Requirement, spec: &Spec, imported: &Imported) -> Finding {
    let name = rule.name(spec);
    let (message, wording) = match rule {
        Requirement::Property(id) => (format!("{name} does not hold"), spec.wordings.get(&id)),
        Requirement::Style(_) => (format!("the layout is not in the style {name}"), None),
    };
    Finding {
        rule: name.into(),
        severity: wording.map_or(Severity::Error, |wording| wording.severity),
        first: Occurrence {
            object: None,
            file: imported.files.main().into(),
            line: None,
            message,
            values: Vec::new(),
        },
        fix: "Follow the reason given with its verdict; `railverify import` shows the facts.".into(),
        also: Vec::new(),
    }
}

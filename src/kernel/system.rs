//! That a property holds in every configuration that a system can reach.
//!
//! By induction on the length of a run: an invariant holds at every start (initiation), every step from where it holds
//! keeps it (consecution), and it entails the property (safety). That invariant may be membership in a style. A system with one start and finitely many
//! configurations may instead have each of them evaluated.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::evidence::{Entailed, Evidence, Initially, Invariant, Preserved};
use super::views::view_named;
use super::{Checked, Kernel, require, unmet};
use crate::budget::Stop;
use crate::datalog::Database;
use crate::graph::Graph;
use crate::logic::start;
use crate::logic::step::Problem;
use crate::logic::transfer::{text, with_formula};
use crate::rewrite::{MAX_MATCHES, Rewriter};
use crate::spec::{Base, Formula, Property, Rule, Statement, System};
use crate::task::Task;
use crate::verdict::Verdict;

/// Of an exploration.
const MAX_CONFIGURATIONS: usize = 2_000_000;

impl Kernel<'_> {
    pub(super) fn system(
        &mut self,
        task: &Task,
        system: &System,
        property: &Property,
        evidence: &Evidence,
    ) -> Checked<Verdict> {
        match evidence {
            Evidence::Inductive(invariant) => {
                self.invariant(task, system, property, invariant).map(|()| Verdict::Proved)
            }
            Evidence::Preserved(proof) => {
                self.preserved(task, system, property, proof).map(|()| Verdict::Proved)
            }
            Evidence::NoStart(proof) => {
                let never = with_formula(property, Formula::Bool(false));
                self.initiation(task, system, &never, &[], proof).map(|()| Verdict::Vacuous)
            }
            Evidence::Exploration => explore(task, system, property),
            _ => Err(unmet("the evidence is for this kind of claim")),
        }
    }

    fn invariant(&mut self, task: &Task, system: &System, property: &Property, proof: &Invariant) -> Checked {
        let mut conjuncts = Vec::new();
        for conjunct in &proof.conjuncts {
            let read = conjunct.property.clone().or_else(|| self.reader?(&conjunct.formula).map(Arc::new));
            let read =
                read.ok_or_else(|| unmet(format!("`{}` is a formula of the spec", conjunct.formula)))?;
            require(!task.spec.is_recursive(&read.formula), "the invariant has no recursive define")?;
            self.initiation(task, system, &read, &conjuncts, &conjunct.initiation)?;
            conjuncts.push(read);
        }
        require(proof.consecution.len() == system.rules.len(), "each rule of the system has its queries")?;
        for (&rule, queries) in system.rules.iter().zip(&proof.consecution) {
            self.keeps(task, &task.spec.rules[rule], &conjuncts, queries)?;
        }
        let assumed = picked(&conjuncts, &proof.safety.assumes)?;
        let problem = Problem { task: *task, style: None, assumed, rule: None, broken: vec![property] };
        self.refute(&problem, proof.safety.method, format!("the invariant entails `{}`", property.name))
    }

    fn preserved(&mut self, task: &Task, system: &System, property: &Property, proof: &Preserved) -> Checked {
        let Base::Member(style) = system.base else { return Err(unmet("the system starts from a style")) };
        let view = view_named(task.spec, style, &proof.view)?;
        let claim = start::of_all_configurations(task, system, view, property);
        let claim = claim.ok_or_else(|| unmet("every configuration has the property if one view does"))?;
        require(proof.rules.len() == system.rules.len(), "each rule of the system has its proof")?;
        for (&rule, regions) in system.rules.iter().zip(&proof.rules) {
            let statement = &Statement::RulePreservesStyle(rule, style);
            let purpose =
                format!("{} preserves {}", task.spec.rules[rule].name, task.spec.styles[style].name);
            self.serving(&purpose, |kernel| {
                kernel.preservation(&Task { statement, ..*task }, rule, style, regions)
            })?;
        }
        self.of_view(task, view, &claim, &proof.proof)
    }

    /// `earlier` are known to hold at every start.
    fn initiation(
        &mut self,
        task: &Task,
        system: &System,
        property: &Property,
        earlier: &[Arc<Property>],
        proof: &Initially,
    ) -> Checked {
        let obligation = format!("every start satisfies `{}`", text(task.spec, property));
        match (proof, system.base) {
            (Initially::Evaluation, _) => match only_start(task, system)? {
                Some(start) => require(holds(task, &start, property)?, &obligation),
                None => Ok(()),
            },
            (Initially::Induction { view, assuming, proof }, Base::Member(style)) => {
                let view = view_named(task.spec, style, view)?;
                let claim = start::of_view(task, system, view, property, *assuming);
                let claim = claim.ok_or_else(|| unmet(format!("{obligation} if one view does")))?;
                self.of_view(task, view, &claim, proof)
            }
            (Initially::Induction { .. }, _) => Err(unmet("the system starts from a style")),
            (Initially::Query { assumes, method }, _) => {
                let known = start::known(task.spec, system);
                let assumed = known.iter().chain(picked(earlier, assumes)?).collect();
                let problem =
                    Problem { task: *task, style: None, assumed, rule: None, broken: vec![property] };
                self.refute(&problem, *method, obligation)
            }
        }
    }

    fn keeps(
        &mut self,
        task: &Task,
        rule: &Rule,
        conjuncts: &[Arc<Property>],
        queries: &[Entailed],
    ) -> Checked {
        for (at, conjunct) in conjuncts.iter().enumerate() {
            let obligation =
                format!("some query shows that `{}` keeps `{}`", rule.name, text(task.spec, conjunct));
            require(queries.iter().any(|query| query.shows.contains(&at)), &obligation)?;
        }
        for query in queries {
            let (assumed, broken) = (picked(conjuncts, &query.assumes)?, picked(conjuncts, &query.shows)?);
            let kept = match broken[..] {
                [only] => format!("`{}`", text(task.spec, only)),
                _ => format!("{} conjuncts of the invariant", broken.len()),
            };
            let problem = Problem { task: *task, style: None, assumed, rule: Some(rule), broken };
            self.refute(&problem, query.method, format!("every step of `{}` keeps {kept}", rule.name))?;
        }
        Ok(())
    }
}

fn picked<'p>(conjuncts: &'p [Arc<Property>], places: &[usize]) -> Checked<Vec<&'p Property>> {
    let found: Option<_> = places.iter().map(|&at| conjuncts.get(at).map(Arc::as_ref)).collect();
    found.ok_or_else(|| unmet("each query rests on conjuncts that are established"))
}

fn holds(task: &Task, graph: &Graph, property: &Property) -> Checked<bool> {
    let database = Database::new(task.spec, task.constants, graph);
    Ok(database.holds(&property.variables, &property.formula, &[], task.budget)?)
}

/// `None` if the one candidate lacks an assumed property.
fn only_start(task: &Task, system: &System) -> Checked<Option<Graph>> {
    let start = start::only(task, system).ok_or_else(|| unmet("the system has one start at most"))?;
    for &assumed in &system.assumed {
        if !holds(task, &start, &task.spec.properties[assumed])? {
            return Ok(None);
        }
    }
    Ok(Some(start))
}

/// Configurations that differ only in the names of their nodes are one, unless a formula names a node.
fn explore(task: &Task, system: &System, property: &Property) -> Checked<Verdict> {
    let Task { spec, constants, budget, .. } = *task;
    let Some(mut start) = only_start(task, system)? else { return Ok(Verdict::Vacuous) };
    let rules = || system.rules.iter().map(|&rule| &spec.rules[rule]);
    let named = start::named_nodes(spec, rules().flat_map(Rule::formulas).chain([&property.formula]));
    named.iter().for_each(|name| _ = start.values.intern(name.datum()));
    let is_renamed = named.is_empty() && rules().any(|rule| rule.fresh().next().is_some());
    let (mut seen, mut waiting) = (FxHashSet::default(), vec![start]);
    while let Some(graph) = waiting.pop() {
        let graph = if is_renamed { graph.canonically_named(spec).0 } else { graph };
        if !seen.insert(graph.sorted_facts(spec)) {
            continue;
        }
        require(seen.len() <= MAX_CONFIGURATIONS, "the system has few enough configurations to go through")?;
        require(holds(task, &graph, property)?, "every configuration satisfies the property")?;
        for rewriter in rules().map(|rule| Rewriter { spec, rule, constants }) {
            let matches = rewriter.matches(&graph, &[], budget)?;
            require(matches.len() <= MAX_MATCHES, "each rule has few enough matches to go through")?;
            for found in &matches {
                waiting.push(rewriter.apply(&graph, found, budget).map_err(Stop::from)?.graph);
            }
        }
    }
    Ok(Verdict::Proved)
}

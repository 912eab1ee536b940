//! Looks for the queries that show, at every size, that some lemmas are an inductive invariant.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::seeds::{absence, coverings, separations};
use super::world::Model;
use crate::budget::Stop;
use crate::datalog::Database;
use crate::graph::Graph;
use crate::kernel::evidence::{Conjunct, Entailed, Initially, Invariant};
use crate::logic::step::{Method, Problem};
use crate::logic::{start, transfer};
use crate::prove::first_order::methods::{is_impossible, method_for};
use crate::prove::induction;
use crate::smt;
use crate::spec::{Base, Property, RelationId, Rule, System};
use crate::task::Task;
use crate::verdict::Counterexample;

/// For one answer. Most proofs take far less than the first, and each query that fails takes all that it gets.
const EFFORTS: [u32; 2] = [40_000, 600_000];

/// The numbers are places among the lemmas.
pub enum Setback {
    /// With a member of the style. It is a start, once free facts are left out of account.
    FalseAtStart(usize, Box<Graph>),
    NotAtStart(usize),
    NotKept(usize),
    NotEntailed,
}

/// A lemma, and for each rule the places of those that keep it over a few values.
pub type Supported = (Arc<Property>, Vec<Vec<usize>>);

pub struct Certifier<'a> {
    task: Task<'a>,
    system: &'a System,
    /// No configuration has a fact of any other.
    relations: Vec<RelationId>,
    known: Vec<Property>,
    /// They are added to the lemmas if a quantifier ranges over all values.
    coverings: Vec<Arc<Property>>,
    /// They are added if all else has failed.
    separations: Vec<Arc<Property>>,
    /// By the text of a lemma: what induction over the style has made of it.
    inductions: FxHashMap<String, Option<Initially>>,
    /// By a rule and the text of a lemma: the texts of those that keep it, and how.
    kept: FxHashMap<(String, String), (Vec<String>, Method)>,
}

impl<'a> Certifier<'a> {
    pub fn new(task: Task<'a>, model: &Model<'a>) -> Self {
        let (system, (inductions, kept)) = (model.system, Default::default());
        let [coverings, separations] =
            [coverings, separations].map(|of| of(model).into_iter().map(Arc::new).collect());
        Self {
            task,
            system,
            relations: model.relations.clone(),
            known: start::known(task.spec, system),
            coverings,
            separations,
            inductions,
            kept,
        }
    }

    /// With `is_last`, it tries harder.
    pub fn certify(
        &mut self,
        lemmas: &[Supported],
        goal: &Property,
        is_last: bool,
    ) -> Result<Result<Invariant, Setback>, Stop> {
        let (task, efforts) = (self.task, efforts(is_last));
        let (count, mut lemmas) = (lemmas.len(), lemmas.to_vec());
        let is_blind = |it: &Property| transfer::ignores_other_values(&task, it, false);
        let unsupported =
            |lemma: &Arc<Property>| (Arc::clone(lemma), vec![Vec::new(); self.system.rules.len()]);
        let in_rules = self.system.rules.iter().map(|&rule| &task.spec.rules[rule]).flat_map(|rule| {
            let in_formulas = rule.formulas().flat_map(|formula| formula.relations(task.spec));
            rule.terms().map(|it| it.term.relation).chain(in_formulas).collect_vec()
        });
        let properties = lemmas.iter().map(|(lemma, _)| &**lemma).chain([goal]);
        let mentioned = properties.flat_map(|it| it.formula.relations(task.spec)).chain(in_rules);
        let absent = mentioned.filter(|it| !self.relations.contains(it)).sorted().dedup().collect_vec();
        // The grounds have no such facts, so no support says where that matters.
        if !absent.is_empty() {
            lemmas.iter_mut().flat_map(|(_, supports)| supports).for_each(|support| support.push(count));
            lemmas.push(unsupported(&Arc::new(absence(task.spec, self.system, &absent))));
        }
        if is_last && !(is_blind(goal) && lemmas.iter().all(|(lemma, _)| is_blind(lemma))) {
            lemmas.extend(self.coverings.iter().map(unsupported));
        }
        let separated = lemmas.iter().cloned().chain(self.separations.iter().map(unsupported)).collect_vec();
        let outcome = smt::unhindered(|| self.attempt(&lemmas, goal, efforts))?;
        if is_last
            && separated.len() > lemmas.len()
            && matches!(outcome, Err(Setback::NotKept(_) | Setback::NotEntailed))
            && let Ok(invariant) = smt::unhindered(|| self.attempt(&separated, goal, efforts))?
        {
            return Ok(Ok(invariant));
        }
        Ok(outcome.map_err(|setback| match setback {
            Setback::FalseAtStart(at, _) | Setback::NotAtStart(at) | Setback::NotKept(at) if at >= count => {
                Setback::NotEntailed
            }
            other => other,
        }))
    }

    fn attempt(
        &mut self,
        lemmas: &[Supported],
        goal: &Property,
        efforts: &[u32],
    ) -> Result<Result<Invariant, Setback>, Stop> {
        let (spec, all) = (self.task.spec, (0..lemmas.len()).collect_vec());
        let mut consecution = Vec::new();
        for rule in 0..self.system.rules.len() {
            match self.keeps(rule, lemmas, efforts)? {
                Ok(queries) => consecution.push(queries),
                Err(at) => return Ok(Err(Setback::NotKept(at))),
            }
        }
        let problem = self.problem(lemmas, &all, None, vec![goal]);
        let Some(method) = first_method(&problem, efforts)? else { return Ok(Err(Setback::NotEntailed)) };
        let mut safety = Entailed { assumes: all.clone(), shows: Vec::new(), method };
        // A lemma that is not shown by itself may follow from those that are.
        let (mut conjuncts, mut order) = (Vec::new(), Vec::new());
        for is_second_turn in [false, true] {
            for at in all.iter().copied().filter(|at| !order.contains(at)).collect_vec() {
                let earlier =
                    order.iter().filter(|_| is_second_turn).map(|&it: &usize| &*lemmas[it].0).collect_vec();
                match self.initiation(&lemmas[at].0, &earlier, is_second_turn)? {
                    Ok(initiation) => {
                        let (formula, property) =
                            (transfer::text(spec, &lemmas[at].0), Some(Arc::clone(&lemmas[at].0)));
                        conjuncts.push(Conjunct { formula, property, initiation });
                        order.push(at);
                    }
                    Err(Some(member)) => return Ok(Err(Setback::FalseAtStart(at, member))),
                    Err(None) if is_second_turn => return Ok(Err(Setback::NotAtStart(at))),
                    Err(None) => {}
                }
            }
        }
        for query in consecution.iter_mut().flatten().chain([&mut safety]) {
            for at in query.assumes.iter_mut().chain(&mut query.shows) {
                *at = order.iter().position(|it| it == at).expect("each has its place");
            }
        }
        Ok(Ok(Invariant { conjuncts, consecution, safety }))
    }

    fn problem<'p>(
        &self,
        lemmas: &'p [Supported],
        assumed: &[usize],
        rule: Option<&'p Rule>,
        broken: Vec<&'p Property>,
    ) -> Problem<'p>
    where
        'a: 'p,
    {
        Problem {
            task: self.task,
            style: None,
            assumed: assumed.iter().map(|&at| &*lemmas[at].0).collect(),
            rule,
            broken,
        }
    }

    /// The error is the place of a lemma that was not shown to be kept.
    fn keeps(
        &mut self,
        place: usize,
        lemmas: &[Supported],
        efforts: &[u32],
    ) -> Result<Result<Vec<Entailed>, usize>, Stop> {
        let rule = &self.task.spec.rules[self.system.rules[place]];
        let texts = lemmas.iter().map(|(lemma, _)| transfer::text(self.task.spec, lemma)).collect_vec();
        let (all, mut queries) = ((0..lemmas.len()).collect_vec(), Vec::new());
        'lemmas: for (at, (lemma, support)) in lemmas.iter().enumerate() {
            let key = (rule.name.clone(), texts[at].clone());
            if let Some((assumed, method)) = self.kept.get(&key)
                && let Some(assumes) =
                    assumed.iter().map(|text| texts.iter().position(|it| it == text)).collect()
            {
                queries.push(Entailed { assumes, shows: vec![at], method: *method });
                continue;
            }
            let near = support[place].iter().copied().chain([at]).sorted().dedup().collect_vec();
            for (&effort, assumes) in efforts
                .iter()
                .cartesian_product([near, all.clone()].into_iter().take(efforts.len()).dedup().collect_vec())
            {
                if let Some(method) =
                    method_for(&self.problem(lemmas, &assumes, Some(rule), vec![lemma]), effort)?
                {
                    self.kept.insert(key, (assumes.iter().map(|&it| texts[it].clone()).collect(), method));
                    queries.push(Entailed { assumes, shows: vec![at], method });
                    continue 'lemmas;
                }
            }
            return Ok(Err(at));
        }
        Ok(Ok(queries))
    }

    /// `earlier` are the first conjuncts. The error may have a start in which the lemma fails.
    pub fn initiation(
        &mut self,
        lemma: &Property,
        earlier: &[&Property],
        is_last: bool,
    ) -> Result<Result<Initially, Option<Box<Graph>>>, Stop> {
        let (task, system, spec) = (self.task, self.system, self.task.spec);
        if let Some(start) = start::only(&task, system) {
            let database = Database::new(spec, task.constants, &start);
            let holds = |it: &Property| database.holds(&it.variables, &it.formula, &[], task.budget);
            let is_start =
                system.assumed.iter().map(|&id| holds(&spec.properties[id])).fold_ok(true, |a, b| a && b)?;
            return Ok(if !is_start || holds(lemma)? { Ok(Initially::Evaluation) } else { Err(None) });
        }
        let text = transfer::text(spec, lemma);
        if let Some(Some(proof)) = self.inductions.get(&text) {
            return Ok(Ok(proof.clone()));
        }
        let assumed = self.known.iter().chain(earlier.iter().copied()).collect();
        let problem = Problem { task, style: None, assumed, rule: None, broken: vec![lemma] };
        let method = match system.base {
            Base::Member(_) if !is_last => (is_impossible(&problem, Method::Quantifiers, EFFORTS[0])?
                == Some(true))
            .then_some(Method::Quantifiers),
            _ => first_method(&problem, efforts(is_last))?,
        };
        let style = match (method, system.base) {
            (Some(method), _) => {
                return Ok(Ok(Initially::Query { assumes: (0..earlier.len()).collect(), method }));
            }
            (None, Base::Member(style)) if is_last || !self.inductions.contains_key(&text) => style,
            _ => return Ok(Err(None)),
        };
        let decide = if is_last { induction::decide } else { induction::decide_briefly };
        let ways = [false, true].into_iter().take(1 + usize::from(!system.assumed.is_empty()));
        for (assuming, &view) in ways.cartesian_product(&spec.styles[style].views) {
            let Some(claim) = start::of_view(&task, system, view, lemma, assuming) else { continue };
            let outcome =
                decide(&Task { explain: false, budget: task.budget.share(2), ..task }, view, &claim);
            task.budget.check()?;
            let is_start = system.free.is_empty()
                && spec.styles[style].views.len() == 1
                && (assuming || system.assumed.is_empty());
            match (outcome.evidence, outcome.counterexample) {
                (Some(proof), _) => {
                    let proof =
                        Initially::Induction { view: spec.grammars[view].name.clone(), assuming, proof };
                    self.inductions.insert(text, Some(proof.clone()));
                    return Ok(Ok(proof));
                }
                (_, Some(Counterexample::Member(member)))
                    if is_start
                        && task.constants_with(member.constants.values().copied())
                            == task.least_constants() =>
                {
                    let mut graph = Graph::new(spec);
                    member.facts.iter().for_each(|fact| graph.add_fact(spec, fact));
                    return Ok(Err(Some(Box::new(graph))));
                }
                _ => {}
            }
        }
        self.inductions.insert(text, None);
        Ok(Err(None))
    }
}

fn efforts(is_last: bool) -> &'static [u32] {
    if is_last { &EFFORTS } else { &EFFORTS[..1] }
}

/// Every method gets each effort before any gets the next.
pub fn first_method(problem: &Problem, efforts: &[u32]) -> Result<Option<Method>, Stop> {
    efforts.iter().find_map(|&effort| method_for(problem, effort).transpose()).transpose()
}

//! Looks for the queries that show, at every size, that some lemmas are an inductive invariant.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::budget::{Stop, unless_given_up};
use crate::datalog::Database;
use crate::graph::Graph;
use crate::kernel::evidence::{Conjunct, Entailed, Initially, Invariant};
use crate::logic::step::{Breadth, Detour, Laws, Method, Problem};
use crate::logic::{start, transfer};
use crate::prove::induction;
use crate::smt;
use crate::spec::{Base, Formula, Property, RelationId, Rule, Sort, System};
use crate::task::Task;
use crate::verdict::Counterexample;

/// For writing one query.
const WORK: usize = 400_000;
/// For one answer, at first and at last.
const EFFORTS: [u32; 2] = [300_000, 3_000_000];
const MAX_DETOURS: usize = 8;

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
    known: Vec<Property>,
    /// They are added to the lemmas if a quantifier ranges over all values.
    coverings: Vec<Arc<Property>>,
    /// By the text of a lemma: what induction over the style has made of it.
    inductions: FxHashMap<String, Option<Initially>>,
    /// By a rule and the text of a lemma: the texts of those that keep it, and how.
    kept: FxHashMap<(String, String), (Vec<String>, Method)>,
}

/// The first method by which the problem has no solution.
pub fn method_for(problem: &Problem, effort: u32) -> Result<Option<Method>, Stop> {
    for method in methods(problem) {
        if is_impossible(problem, method, effort)? {
            return Ok(Some(method));
        }
    }
    Ok(None)
}

fn is_impossible(problem: &Problem, method: Method, effort: u32) -> Result<bool, Stop> {
    let work = if let Method::Instances { .. } = method { effort as usize / 16 } else { WORK };
    let answer = method
        .query(problem, work)
        .and_then(|query| Ok(query.is_false() || query.is_unsat(problem.task.budget, Some(effort))?));
    trace!(
        "  {:?} {} -> {} {method:?} {answer:?}",
        problem.rule.map(|it| &it.name),
        problem.assumed.len(),
        problem.broken.iter().map(|it| transfer::text(problem.task.spec, it)).take(1).join("")
            + &problem.broken.len().to_string()
    );
    Ok(unless_given_up(answer)? == Some(true))
}

/// The likeliest first.
pub fn methods(problem: &Problem) -> Vec<Method> {
    let spec = problem.task.spec;
    let paths =
        problem.formulas().flat_map(|it| it.subformulas(spec)).filter(|it| matches!(it, Formula::Reach(..)));
    let (followed, mut methods) = (paths.flat_map(|path| path.relations(spec)).collect_vec(), Vec::new());
    if !followed.is_empty() {
        let detours = problem.rule.map_or(Vec::new(), |rule| detours(rule, &followed));
        let all = [Detour::None].into_iter().chain(detours);
        let ways = [Laws::None, Laws::Unfolding].into_iter().cartesian_product(all);
        methods.extend(ways.map(|(laws, detour)| Method::Paths(laws, detour)));
        methods.insert(1, Method::Paths(Laws::Induction, Detour::None));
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

impl<'a> Certifier<'a> {
    pub fn new(task: Task<'a>, system: &'a System, coverings: Vec<Property>) -> Self {
        let (known, (inductions, kept)) = (start::known(task.spec, system), Default::default());
        Self {
            task,
            system,
            known,
            coverings: coverings.into_iter().map(Arc::new).collect(),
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
        let (task, efforts) = (self.task, &EFFORTS[..1 + usize::from(is_last)]);
        let (count, mut lemmas) = (lemmas.len(), lemmas.to_vec());
        let is_blind = |it: &Property| transfer::ignores_other_values(&task, it, false);
        if is_last && !(is_blind(goal) && lemmas.iter().all(|(lemma, _)| is_blind(lemma))) {
            lemmas.extend(
                self.coverings
                    .iter()
                    .map(|covering| (Arc::clone(covering), vec![Vec::new(); self.system.rules.len()])),
            );
        }
        Ok(smt::unhindered(|| self.attempt(&lemmas, goal, efforts))?.map_err(|setback| match setback {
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
            Base::Member(_) if !is_last => {
                is_impossible(&problem, Method::Quantifiers, EFFORTS[0] / 8)?.then_some(Method::Quantifiers)
            }
            _ => first_method(&problem, &EFFORTS[..1 + usize::from(is_last)])?,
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
            trace!("  induction {text} {}", outcome.evidence.is_some());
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

/// Every method gets each effort before any gets the next.
pub fn first_method(problem: &Problem, efforts: &[u32]) -> Result<Option<Method>, Stop> {
    efforts.iter().find_map(|&effort| method_for(problem, effort).transpose()).transpose()
}

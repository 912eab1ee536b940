//! Infers an inductive invariant, led by the property and by samples of reachable configurations.
//!
//! Each lemma that the goal rests on must survive every step over a few values. A configuration from which a step breaks
//! one is excluded by a new lemma, if a short one tells it from all samples (as in UPDR: Karbyshev and others, 2015; and
//! with samples, DuoAI: Yao and others, 2022). If none does, it is presumed reachable, and the lemmas that fail in it or
//! after it are dropped (as in Houdini: Flanagan and Leino, 2001). So if there is an invariant of short lemmas, it is
//! never lost. What survives goes to [`certify`](super::certify), which proves it at every size.

mod proof;
mod samples;

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::certify::Certifier;
use super::coverage::Coverage;
use super::explore::Met;
use super::features::features;
use super::learn::{Learner, Limits};
use super::levels::{Breach, Level, Numbered, When};
use super::seeds::seeds;
use super::world::{Model, Trace, World};
use crate::budget::{Stop, unless_given_up};
use crate::kernel::evidence::Invariant;
use crate::logic::transfer;
use crate::spec::{Formula, Property};
use crate::task::Task;
use samples::RUN_STEPS;

const TIERS: [Limits; 4] = [
    Limits { variables: 3, length: 14, is_universal: true },
    Limits { variables: 3, length: 12, is_universal: false },
    Limits { variables: 4, length: 15, is_universal: false },
    Limits { variables: 5, length: 20, is_universal: false },
];
/// The levels that every lemma passes before a proof is tried, and after proofs have failed.
const FIRST_LEVELS: usize = 2;
const MAX_LEVELS: usize = 5;
const STARTS: usize = 48;
/// After so many counterexamples to induction, the lemmas so far are tried on more runs.
const CHALLENGED_EVERY: usize = 25;
/// The goal has this number among the lemmas. It is to follow from the others, with no step.
const GOAL: usize = 0;

struct Lemma {
    property: Arc<Property>,
    text: String,
    cost: usize,
    standing: Standing,
    /// The levels at which `support` is enough to keep it.
    passed: usize,
    support: Vec<usize>,
    /// It is known to hold in every sample, and in every small start.
    is_vetted: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Upheld,
    /// In a configuration that is only presumed reachable.
    Doubted,
    Refuted,
    /// It may be true, but no proof of it was found.
    Unprovable,
}

pub enum Inferred {
    Invariant(Invariant),
    Run(Trace),
    /// It has used up its turn, and can go on.
    Paused,
    Stuck,
}

pub struct Inference<'m> {
    model: &'m Model<'m>,
    goal: &'m Property,
    random: ChaCha8Rng,
    pub starts: Vec<World>,
    pub met: Met,
    coverage: Coverage,
    challenges: usize,
    presumed: Vec<World>,
    learner: Learner<'m>,
    lemmas: Vec<Lemma>,
    /// Guesses that are tried only when short lemmas will not do.
    reserve: Vec<(Property, usize)>,
    /// Groups of lemmas, the strongest first. Small configurations can do without them, and a proof may need one all the same.
    pinned: Vec<std::ops::Range<usize>>,
    /// `None` for one that has proved too large.
    levels: Vec<Option<Level<'m>>>,
    start_levels: Option<Vec<Level<'m>>>,
    depth: usize,
    /// The lemmas that were last found not to be proved, before the present depth.
    refused: Option<Vec<usize>>,
    tier: usize,
    turns: usize,
    certifier: Certifier<'m>,
    /// The latest step that broke the goal from where all lemmas held.
    pub breach: Option<Breach>,
    /// The latest lemma that no small step broke, and that was not proved all the same.
    pub unproved: Option<String>,
}

impl<'m> Inference<'m> {
    /// The proof is for `task`, whose constants may range beyond those of the model. `hints` are tried before all else.
    pub fn new(
        task: Task<'m>,
        model: &'m Model<'m>,
        goal: &'m Property,
        hints: &[&'m Property],
    ) -> Result<Self, Stop> {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let starts = model.random_starts(STARTS, &mut random)?;
        let (met, presumed, lemmas, levels) = Default::default();
        let mut inference = Self {
            learner: Learner::new(model, features(model, &[&[goal], hints].concat(), &starts)),
            certifier: Certifier::new(task, model),
            start_levels: None,
            depth: FIRST_LEVELS,
            refused: None,
            reserve: Vec::new(),
            pinned: Vec::new(),
            tier: 0,
            turns: 0,
            coverage: Coverage::default(),
            challenges: 0,
            breach: None,
            unproved: None,
            model,
            goal,
            random,
            starts,
            met,
            presumed,
            lemmas,
            levels,
        };
        inference.lemmas.push(Lemma { text: String::new(), ..inference.lemma(goal.clone(), 0) });
        let own = transfer::parts(goal).into_iter().map(|part| (part, 0));
        let hinted = hints.iter().flat_map(|hint| transfer::parts(hint)).map(|part| (part, 1));
        for (property, cost) in own.chain(hinted).chain(seeds(model, &inference.starts)) {
            // To show that a step keeps a witness is mostly harder than to show what implies that there is one.
            match property.formula {
                Formula::Exists(..) => inference.reserve.push((property, cost)),
                _ => inference.offer(property, cost),
            }
        }
        inference.lemmas[GOAL].is_vetted = true;
        Ok(inference)
    }

    fn offer(&mut self, guess: Property, cost: usize) {
        let (lemma, stride) = (self.lemma(guess, cost), 1 + self.starts.len() / 6);
        let is_new = self.lemmas.iter().all(|other| other.text != lemma.text);
        if is_new
            && self.starts.iter().step_by(stride).all(|start| self.model.satisfies(start, &lemma.property))
        {
            self.lemmas.push(lemma);
        }
    }

    fn lemma(&self, property: Property, cost: usize) -> Lemma {
        let text = transfer::text(self.model.spec, &property);
        let (property, standing) = (Arc::new(property), Standing::Upheld);
        Lemma { property, text, cost, standing, passed: 0, support: Vec::new(), is_vetted: false }
    }

    fn drop_lemma(&mut self, at: usize, standing: Standing) {
        self.lemmas[at].standing = standing;
        for lemma in self.lemmas.iter_mut().filter(|lemma| lemma.support.contains(&at)) {
            (lemma.passed, lemma.support) = (0, Vec::new());
        }
    }

    /// The first of each group that still stands.
    fn pinned(&self) -> impl Iterator<Item = usize> {
        self.pinned
            .iter()
            .filter_map(|own| own.clone().find(|&at| self.lemmas[at].standing == Standing::Upheld))
    }

    /// The goal, and all that it rests on.
    fn needed(&self) -> IndexSet<usize> {
        let (mut needed, mut next) = (IndexSet::from([GOAL]), 0);
        needed.extend(self.pinned());
        while let Some(&at) = needed.get_index(next) {
            needed.extend(&self.lemmas[at].support);
            next += 1;
        }
        needed
    }

    /// Goes on until it has looked at so many more counterexamples to induction.
    pub fn run(&mut self, mut breaches: usize) -> Result<Inferred, Stop> {
        self.turns += 1;
        while self.tier < TIERS.len() {
            self.model.task.budget.check()?;
            let needed = self.needed();
            let outcome = if let Some(&at) = needed.iter().find(|&&at| !self.lemmas[at].is_vetted) {
                self.vet(at)?
            } else if let Some(&at) = needed
                .iter()
                .filter(|&&at| self.lemmas[at].passed < self.depth)
                .min_by_key(|&&at| self.lemmas[at].passed)
            {
                let Some(breach) = self.examine(at, &needed)? else { continue };
                self.answer(at, breach)?;
                breaches = breaches.saturating_sub(1);
                if breaches % CHALLENGED_EVERY == CHALLENGED_EVERY - 1
                    && let Some(trace) = self.challenge()?
                {
                    return Ok(Inferred::Run(trace));
                }
                (breaches == 0).then_some(Inferred::Paused)
            } else {
                self.conclude()?
            };
            if let Some(outcome) = outcome {
                return Ok(outcome);
            }
        }
        Ok(Inferred::Stuck)
    }

    /// [`Level::support`], where a level that is too large has nothing against the lemma.
    fn support(&mut self, level: usize, at: usize, assumed: &[usize]) -> Result<Option<Vec<usize>>, Stop> {
        self.support_at(level, (at, if at == GOAL { When::Now } else { When::AfterAny }), assumed)
    }

    fn support_at(
        &mut self,
        level: usize,
        (at, when): (usize, When),
        assumed: &[usize],
    ) -> Result<Option<Vec<usize>>, Stop> {
        while self.levels.len() <= level {
            let made = unless_given_up(Level::of_steps(self.model, self.levels.len(), &self.starts))?;
            self.levels.push(made);
        }
        let numbered = |&at: &usize| -> Numbered { (at, &self.lemmas[at].property) };
        let (lemma, others) = (numbered(&at), assumed.iter().map(numbered).collect_vec());
        let answer =
            self.levels[level].as_mut().map(|level| unless_given_up(level.support(lemma, when, &others)));
        Ok(answer.transpose()?.flatten().unwrap_or_else(|| {
            self.levels[level] = None;
            Some(assumed.into())
        }))
    }

    /// Takes the lemma through its next level, with as few lemmas as will do that are not needed already.
    fn examine(&mut self, at: usize, needed: &IndexSet<usize>) -> Result<Option<Breach>, Stop> {
        let (level, old) =
            (self.lemmas[at].passed, needed.iter().copied().filter(|&it| it != GOAL).collect_vec());
        // Spare lemmas come in only as they exclude a breach. All at once, they can be too much for the solver.
        let mut assumed = old.clone();
        let mut core = loop {
            if let Some(core) = self.support(level, at, &assumed)? {
                break core;
            }
            let breach = self.levels[level].as_ref().expect("it has found one").breach();
            let is_spare =
                |it: &usize| !assumed.contains(it) && self.lemmas[*it].standing == Standing::Upheld;
            let mut spare = (1..self.lemmas.len()).filter(is_spare).sorted_by_key(|&it| self.lemmas[it].cost);
            let view = self.model.view(&breach.before);
            match spare.find(|&it| !view.satisfies(&self.lemmas[it].property)) {
                Some(cheapest) => assumed.push(cheapest),
                None => return Ok(Some(breach.clone())),
            }
        };
        for &dear in assumed[old.len()..].iter().sorted_by_key(|&&it| std::cmp::Reverse(self.lemmas[it].cost))
        {
            if core.contains(&dear) && self.levels[level].is_some() {
                let others = old.iter().chain(&core).copied().filter(|&it| it != dear).unique().collect_vec();
                core = self
                    .support(level, at, &others)?
                    .filter(|_| self.levels[level].is_some())
                    .unwrap_or(core);
            }
        }
        (self.lemmas[at].passed, self.lemmas[at].support) = (level + 1, core);
        Ok(None)
    }

    /// Excludes the configuration, or else presumes that it can be reached.
    fn answer(&mut self, at: usize, breach: Breach) -> Result<(), Stop> {
        let (model, breach) = (self.model, self.shrunk(at, breach));
        if breach.step.as_ref().is_some_and(|(_, after)| !model.satisfies(after, self.goal)) {
            self.breach = Some(breach.clone());
        }
        let tried: FxHashSet<_> =
            self.lemmas.iter().filter(|it| it.standing != Standing::Doubted).map(|it| &it.text).collect();
        let is_new = |lemma: &Property| !tried.contains(&transfer::text(model.spec, lemma));
        // A relation that the proof has done without so far is more likely to fit by accident.
        let used =
            self.needed().into_iter().flat_map(|it| self.lemmas[it].property.formula.relations(model.spec));
        let used = used.collect_vec();
        if let Some((property, cost)) =
            self.learner.exclude(&breach.before, (TIERS[self.tier], &used), &is_new)?
        {
            let lemma = Lemma { is_vetted: model.is_closed(), ..self.lemma(property, cost) };
            self.lemmas.push(lemma);
            return Ok(());
        }
        let mut met = Met::default();
        met.worlds.insert(breach.before);
        let mut is_hopeless = at == GOAL;
        for (_, after) in breach.step.iter().cycle().take(2) {
            is_hopeless |=
                model.wander(after, self.goal, RUN_STEPS / 4, &mut self.random, &mut met)?.is_some();
        }
        if is_hopeless {
            self.next_tier();
            return Ok(());
        }
        for world in met.worlds {
            self.admit(&world, Standing::Doubted);
            self.presumed.push(world);
        }
        if self.lemmas[at].standing == Standing::Upheld {
            self.drop_lemma(at, Standing::Doubted);
        }
        Ok(())
    }

    /// No invariant has lemmas this short. Longer ones may exclude what was presumed.
    fn next_tier(&mut self) {
        if TIERS[self.tier].is_universal || self.reserve.is_empty() {
            self.tier += 1;
        } else {
            std::mem::take(&mut self.reserve).into_iter().for_each(|(guess, cost)| self.offer(guess, cost));
        }
        self.forget_presumed();
    }

    fn forget_presumed(&mut self) {
        self.presumed.clear();
        self.learner.retain(|world| self.met.worlds.contains(world));
        for lemma in self.lemmas.iter_mut().filter(|lemma| lemma.standing == Standing::Doubted) {
            lemma.standing = Standing::Upheld;
        }
    }

    /// With no fact that it can do without, so that what excludes it bears on the lemma.
    fn shrunk(&self, at: usize, mut breach: Breach) -> Breach {
        let standing =
            self.lemmas[1..].iter().filter(|lemma| lemma.standing == Standing::Upheld).collect_vec();
        let (model, broken) = (self.model, &self.lemmas[at].property);
        let without = |breach: &Breach, facts: &[(crate::spec::RelationId, super::world::Row)]| {
            let mut before = breach.before.clone();
            facts.iter().for_each(|(relation, row)| before.remove(*relation, row));
            let step = match &breach.step {
                Some((chosen, _)) => Some((chosen.clone(), model.redo(&before, &mut chosen.clone())?)),
                None => None,
            };
            let (view, last) = (model.view(&before), step.as_ref().map_or(&before, |(_, after)| after));
            let is_breach =
                !model.satisfies(last, broken) && standing.iter().all(|it| view.satisfies(&it.property));
            is_breach.then(|| Breach { before: before.clone(), step })
        };
        loop {
            let size = breach.before.size();
            let facts = breach.before.facts().map(|(relation, row)| (relation, row.clone())).collect_vec();
            let values = facts.iter().flat_map(|(_, row)| row).unique();
            let of_value = values
                .map(|value| facts.iter().filter(|(_, row)| row.contains(value)).cloned().collect_vec());
            for group in of_value.chain(facts.iter().map(|fact| vec![fact.clone()])) {
                if group.iter().any(|(relation, row)| breach.before.copies(*relation, row) > 0) {
                    breach = without(&breach, &group).unwrap_or(breach);
                }
            }
            if breach.before.size() == size {
                return breach;
            }
        }
    }
}

//! Infers an inductive invariant, led by the property and by samples of reachable configurations.
//!
//! Each lemma that the goal rests on must survive every step over a few values. A configuration from which a step breaks
//! one is excluded by a new lemma, if a short one tells it from all samples (as in UPDR: Karbyshev and others, 2015; and
//! with samples, DuoAI: Yao and others, 2022). If none does, it is presumed reachable, and the lemmas that fail in it or
//! after it are dropped (as in Houdini: Flanagan and Leino, 2001). So if there is an invariant of short lemmas, it is
//! never lost. What survives goes to [`certify`](super::certify), which proves it at every size.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::certify::{Certifier, Setback};
use super::explore::Met;
use super::features::features;
use super::learn::{Learner, Limits};
use super::levels::{Breach, Level, Numbered, When};
use super::seeds::{coverings, seeds, shapes};
use super::world::{Model, Trace, World};
use crate::budget::{Stop, unless_given_up};
use crate::kernel::evidence::Invariant;
use crate::logic::transfer;
use crate::spec::{Formula, Property};
use crate::task::Task;

const TIERS: [Limits; 3] = [
    Limits { variables: 3, length: 12 },
    Limits { variables: 4, length: 15 },
    Limits { variables: 5, length: 20 },
];
/// The levels that every lemma passes before a proof is tried, and after proofs have failed.
const FIRST_LEVELS: usize = 2;
const MAX_LEVELS: usize = 5;
const STARTS: usize = 48;
/// Of the first random runs together, and of each.
const SAMPLED_STEPS: usize = 1_200;
const RUN_STEPS: usize = 40;
/// After so many counterexamples to induction, the lemmas so far are tried on more runs.
const CHALLENGED_EVERY: usize = 25;
const CHALLENGE_STEPS: usize = 2_000;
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
    presumed: Vec<World>,
    learner: Learner<'m>,
    lemmas: Vec<Lemma>,
    /// Guesses that are tried only when short lemmas will not do.
    reserve: Vec<(Property, usize)>,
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
            certifier: Certifier::new(task, model.system, coverings(model)),
            start_levels: None,
            depth: FIRST_LEVELS,
            refused: None,
            reserve: Vec::new(),
            tier: 0,
            turns: 0,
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

    /// Takes one of so many shares of a round of samples. A random run may break the goal.
    pub fn sample(&mut self, shares: usize) -> Result<Option<Trace>, Stop> {
        let (mut starts, mut steps) = (self.starts.clone(), 0);
        starts.shuffle(&mut self.random);
        for (turn, start) in starts.iter().cycle().enumerate() {
            let known = self.met.worlds.len();
            if steps > SAMPLED_STEPS / shares && turn >= starts.len() / shares {
                break;
            } else if let Some(trace) = self.wander(start)? {
                return Ok(Some(trace));
            }
            steps += 4 + (self.met.worlds.len() - known) * (1 + start.size() / 128);
        }
        Ok(None)
    }

    /// Tries the lemmas on many more runs than are kept as samples, and from larger starts. Only a configuration that
    /// refutes one is kept.
    fn challenge(&mut self, steps: usize) -> Result<Option<Trace>, Stop> {
        let (model, mut taken) = (self.model, 0);
        let mut starts = model.larger_starts(&self.starts, &mut self.random)?;
        starts.extend(self.starts.iter().cloned());
        for start in starts.iter().cycle() {
            let (mut met, needed) = (Met::default(), self.needed());
            if let Some(trace) =
                model.wander(start, self.goal, RUN_STEPS.max(2 * start.size()), &mut self.random, &mut met)?
            {
                return Ok(Some(trace));
            }
            taken += 4 + met.worlds.len();
            for world in met.worlds.into_iter().rev().step_by(4) {
                let view = model.view(&world);
                let fails = |&at: &usize| {
                    self.lemmas[at].standing == Standing::Upheld && !view.satisfies(&self.lemmas[at].property)
                };
                if needed.iter().skip(1).any(fails) {
                    self.admit(&world, Standing::Refuted);
                    self.met.worlds.insert(world.clone());
                    // What is rare has rare neighbours. A run from here is none from a start, and is not shown.
                    self.wander(&world)?;
                }
            }
            if taken > steps {
                break;
            }
        }
        Ok(None)
    }

    fn wander(&mut self, start: &World) -> Result<Option<Trace>, Stop> {
        let known = self.met.worlds.len();
        let trace = self.model.wander(
            start,
            self.goal,
            RUN_STEPS.max(start.size()),
            &mut self.random,
            &mut self.met,
        )?;
        for at in known..self.met.worlds.len() {
            self.admit(&self.met.worlds[at].clone(), Standing::Refuted);
        }
        Ok(trace)
    }

    /// Makes it a sample, and drops the lemmas that fail in it.
    fn admit(&mut self, world: &World, standing: Standing) {
        self.learner.add(world);
        let view = self.model.view(world);
        for at in 1..self.lemmas.len() {
            let lemma = &self.lemmas[at];
            if lemma.standing == Standing::Upheld && lemma.is_vetted && !view.satisfies(&lemma.property) {
                self.drop_lemma(at, standing);
            }
        }
    }

    fn drop_lemma(&mut self, at: usize, standing: Standing) {
        trace!("drop {} {}", standing as u8, self.lemmas[at].text);
        self.lemmas[at].standing = standing;
        for lemma in self.lemmas.iter_mut().filter(|lemma| lemma.support.contains(&at)) {
            (lemma.passed, lemma.support) = (0, Vec::new());
        }
    }

    /// The goal, and all that it rests on.
    fn needed(&self) -> IndexSet<usize> {
        let (mut needed, mut next) = (IndexSet::from([GOAL]), 0);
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
                    && let Some(trace) = self.challenge(CHALLENGE_STEPS)?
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

    /// Tries a lemma on the samples, unless it was made to fit them, and on the small starts.
    fn vet(&mut self, at: usize) -> Result<Option<Inferred>, Stop> {
        let (model, lemma) = (self.model, Arc::clone(&self.lemmas[at].property));
        self.lemmas[at].is_vetted = true;
        let fails = |world: &World| !model.satisfies(world, &lemma);
        let stride = 1 + self.met.worlds.len() / 200;
        if self.met.worlds.iter().step_by(stride).any(fails) {
            self.drop_lemma(at, Standing::Refuted);
        } else if self.presumed.iter().any(fails) {
            self.drop_lemma(at, Standing::Doubted);
        } else if !model.is_closed() {
            let largest = self.depth + 2;
            let levels = self.start_levels.get_or_insert_with(|| {
                let bases = model.bases(2).worlds;
                [2, largest]
                    .into_iter()
                    .cartesian_product(&bases)
                    .filter_map(|(size, base)| Level::of_starts(model, base, size).ok())
                    .collect()
            });
            for level in levels {
                if unless_given_up(level.support((at, &lemma), When::Now, &[]))? == Some(None) {
                    let start = level.breach().before;
                    return self.add_start(at, start);
                }
            }
        }
        Ok(None)
    }

    /// The lemma fails in this start.
    fn add_start(&mut self, at: usize, start: World) -> Result<Option<Inferred>, Stop> {
        self.drop_lemma(at, Standing::Refuted);
        for _ in 0..4 {
            if let Some(trace) = self.wander(&start)? {
                return Ok(Some(Inferred::Run(trace)));
            }
        }
        self.starts.push(start);
        Ok(None)
    }

    /// [`Level::support`], where a level that is too large has nothing against the lemma.
    fn support(&mut self, level: usize, at: usize, assumed: &[usize]) -> Result<Option<Vec<usize>>, Stop> {
        self.support_at(level, (at, if at == GOAL { When::Now } else { When::AfterAny }), assumed)
    }

    /// The part of a lemma's support that one rule needs. More premises can drown a proof.
    fn premises(&mut self, at: usize, rule: usize) -> Result<Vec<usize>, Stop> {
        const FEW: usize = 3;
        let (mut premises, when) = (self.lemmas[at].support.clone(), (at, When::After(rule)));
        let Some(level) = self.levels.iter().take(self.depth).rposition(Option::is_some) else {
            return Ok(premises);
        };
        premises = self.support_at(level, when, &premises)?.unwrap_or(premises);
        for spare in premises.clone().into_iter().sorted_by_key(|&it| std::cmp::Reverse(self.lemmas[it].cost))
        {
            if premises.len() > FEW
                && premises.contains(&spare)
                && spare != at
                && self.levels[level].is_some()
            {
                let others = premises.iter().copied().filter(|&it| it != spare).collect_vec();
                premises = self.support_at(level, when, &others)?.unwrap_or(premises);
            }
        }
        Ok(premises)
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
            trace!("level {level} is too large");
            self.levels[level] = None;
            Some(assumed.into())
        }))
    }

    /// Takes the lemma through its next level, with as few lemmas as will do that are not needed already.
    fn examine(&mut self, at: usize, needed: &IndexSet<usize>) -> Result<Option<Breach>, Stop> {
        let (level, old) =
            (self.lemmas[at].passed, needed.iter().copied().filter(|&it| it != GOAL).collect_vec());
        let mut support = self.support(level, at, &old)?;
        if support.is_none() {
            let is_spare = |it: &usize| !needed.contains(it) && self.lemmas[*it].standing == Standing::Upheld;
            let spare = (0..self.lemmas.len()).filter(is_spare).collect_vec();
            support =
                if spare.is_empty() { None } else { self.support(level, at, &[&old[..], &spare].concat())? };
            let Some(core) = &mut support else { return Ok(self.levels[level].as_ref().map(Level::breach)) };
            for dear in spare.into_iter().sorted_by_key(|&it| std::cmp::Reverse(self.lemmas[it].cost)) {
                if core.contains(&dear) {
                    let others =
                        old.iter().chain(&*core).copied().filter(|&it| it != dear).unique().collect_vec();
                    *core = self.support(level, at, &others)?.unwrap_or_else(|| core.clone());
                }
            }
        }
        (self.lemmas[at].passed, self.lemmas[at].support) = (level + 1, support.unwrap_or_default());
        Ok(None)
    }

    /// Excludes the configuration, or else presumes that it can be reached.
    fn answer(&mut self, at: usize, breach: Breach) -> Result<(), Stop> {
        let (model, breach) = (self.model, self.shrunk(at, breach));
        trace!(
            "breach of {} at {} by {:?}: {}",
            self.lemmas[at].text,
            self.lemmas[at].passed,
            breach.step.as_ref().map(|it| &model.rules[it.0.rule].name),
            super::replay::Replay::new(model, &breach.before).graph.sorted_facts(model.spec).iter().join(" ")
        );
        if breach.step.as_ref().is_some_and(|(_, after)| !model.satisfies(after, self.goal)) {
            self.breach = Some(breach.clone());
        }
        let tried: FxHashSet<_> =
            self.lemmas.iter().filter(|it| it.standing != Standing::Doubted).map(|it| &it.text).collect();
        let is_new = |lemma: &Property| !tried.contains(&transfer::text(model.spec, lemma));
        if let Some((property, cost)) = self.learner.exclude(&breach.before, TIERS[self.tier], &is_new)? {
            let lemma = Lemma { is_vetted: model.is_closed(), ..self.lemma(property, cost) };
            trace!("learn {}", lemma.text);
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
        self.tier += usize::from(self.reserve.is_empty());
        std::mem::take(&mut self.reserve).into_iter().for_each(|(guess, cost)| self.offer(guess, cost));
        trace!("tier {}", self.tier);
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
                Some((chosen, _)) => Some((chosen.clone(), model.redo(&before, chosen)?)),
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

    /// Leaves out each lemma that the others can do without, the dearest first.
    fn minimise(&mut self) -> Result<(), Stop> {
        let Some(level) = self.levels.iter().take(self.depth).rposition(Option::is_some) else {
            return Ok(());
        };
        // That a part of the goal follows from the others may be far harder to prove than that it is kept.
        let order = self
            .needed()
            .into_iter()
            .filter(|&at| self.lemmas[at].cost > 0)
            .sorted_by_key(|&at| std::cmp::Reverse((self.lemmas[at].cost, at)));
        'lemmas: for spare in order {
            let needed = self.needed();
            let others = needed.iter().copied().filter(|&at| at != GOAL && at != spare).collect_vec();
            let users =
                needed.into_iter().filter(|&at| at != spare && self.lemmas[at].support.contains(&spare));
            let mut supports = Vec::new();
            for user in users.collect_vec() {
                match self.support(level, user, &others)? {
                    Some(support) if self.levels[level].is_some() => supports.push((user, support)),
                    _ => continue 'lemmas,
                }
            }
            supports.into_iter().for_each(|(user, support)| self.lemmas[user].support = support);
        }
        Ok(())
    }

    /// Lemmas that were not proved may hold only of small configurations. So they are examined with more values.
    fn deepen(&mut self, refused: Vec<usize>) {
        if self.refused.replace(refused).is_none() {
            shapes(self.model).into_iter().for_each(|(shape, cost)| self.offer(shape, cost));
        }
        self.depth += 1;
        self.tier = (self.tier + 1).min(TIERS.len() - 1);
        self.start_levels = None;
        self.forget_presumed();
    }

    /// No small step breaks a needed lemma.
    fn conclude(&mut self) -> Result<Option<Inferred>, Stop> {
        trace!("minimise");
        self.minimise()?;
        let needed =
            self.needed().into_iter().skip(1).sorted_by_key(|&at| (self.lemmas[at].cost, at)).collect_vec();
        let mut lemmas = Vec::new();
        for &at in &needed {
            let premises = (0..self.model.rules.len()).map(|rule| self.premises(at, rule));
            let places = premises
                .map_ok(|premises| needed.iter().positions(|it| premises.contains(it)).collect())
                .try_collect()?;
            lemmas.push((Arc::clone(&self.lemmas[at].property), places));
        }
        let is_last = self.depth == MAX_LEVELS
            || self.refused.as_ref().is_some_and(|it| needed.iter().all(|at| it.contains(at)));
        trace!("certify {:#?}", needed.iter().map(|&at| &self.lemmas[at].text).collect_vec());
        let at = match self.certifier.certify(&lemmas, self.goal, is_last)? {
            Ok(invariant) => return Ok(Some(Inferred::Invariant(invariant))),
            Err(Setback::FalseAtStart(at, member)) => {
                return self.add_start(needed[at], self.model.world(&member, false));
            }
            Err(Setback::NotKept(_) | Setback::NotEntailed) if !is_last => {
                self.deepen(needed);
                trace!("depth {}", self.depth);
                // The goal may be false after all, so the search for a run gets its first turn.
                return Ok((self.turns == 1).then_some(Inferred::Paused));
            }
            Err(Setback::NotKept(at) | Setback::NotAtStart(at)) => Some(needed[at]),
            Err(Setback::NotEntailed) => {
                self.lemmas[GOAL].support.iter().copied().max_by_key(|&at| self.lemmas[at].cost)
            }
        };
        let Some(at) = at else { return Ok(Some(Inferred::Stuck)) };
        self.unproved = Some(self.lemmas[at].text.clone());
        self.drop_lemma(at, Standing::Unprovable);
        Ok(None)
    }
}

//! Runs the rules on explicit configurations: breadth first, or at random.

use indexmap::IndexSet;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::successors::{MAX_MATCHES, Overflow};
use super::world::{Model, Move, Trace, World};
use crate::budget::Spent;
use crate::spec::Property;

/// A random run takes no step that leaves more facts than twice those of its start and these.
const ROOM: usize = 16;
/// A configuration counts as one more for each so many facts.
const FACTS_PER_UNIT: usize = 40;

pub enum Explored {
    /// No shorter run from these starts breaks the goal.
    Found(Trace),
    /// No run of so many steps or fewer does.
    NoneWithin(usize),
    /// No run does. With the number of configurations.
    Exhausted(usize),
    /// The same as `NoneWithin`, where a step calculates a value beyond 64 bits.
    Overflows(usize),
}

/// The configurations that random runs have met, and the rules that they have applied.
#[derive(Default)]
pub struct Met {
    pub worlds: IndexSet<World, FxBuildHasher>,
    pub applied: FxHashSet<usize>,
}

impl Model<'_> {
    /// Looks at runs of up to `steps` steps, and at about `most` configurations.
    pub fn explore(
        &self,
        starts: &[World],
        goal: &Property,
        steps: usize,
        most: usize,
    ) -> Result<Explored, Spent> {
        let renames = self.rules.iter().any(|rule| rule.fresh().next().is_some());
        let key = |world: &World| if renames { self.renumbered(world) } else { world.clone() };
        let mut seen: FxHashSet<World> = starts.iter().map(key).collect();
        // How each was reached: from which earlier one, or else from itself as a start.
        let mut origins: Vec<(usize, Option<Move>)> = (0..starts.len()).map(|at| (at, None)).collect();
        let trace = |origins: &[(usize, Option<Move>)], mut at: usize| {
            let mut moves = Vec::new();
            while let (earlier, Some(chosen)) = &origins[at] {
                moves.insert(0, chosen.clone());
                at = *earlier;
            }
            self.task.budget.check().map(|()| Explored::Found(Trace { start: starts[at].clone(), moves }))
        };
        if let Some(at) = starts.iter().position(|start| !self.satisfies(start, goal)) {
            return trace(&origins, at);
        }
        let (mut level, mut work): (Vec<_>, _) = (starts.iter().cloned().enumerate().collect(), 0);
        for depth in 0..steps {
            for (at, world) in std::mem::take(&mut level) {
                self.task.budget.check()?;
                for rule in 0..self.rules.len() {
                    let matches = self.matches(&world, rule);
                    if work > most || matches.len() >= MAX_MATCHES {
                        return Ok(Explored::NoneWithin(depth));
                    }
                    for mut chosen in matches {
                        let after = match self.step(&world, &mut chosen) {
                            Ok(Some(after)) if seen.insert(key(&after)) => after,
                            Ok(_) => continue,
                            Err(Overflow) => return Ok(Explored::Overflows(depth)),
                        };
                        work += 1 + after.size() / FACTS_PER_UNIT;
                        origins.push((at, Some(chosen)));
                        if !self.satisfies(&after, goal) {
                            return trace(&origins, origins.len() - 1);
                        }
                        level.push((origins.len() - 1, after));
                    }
                }
            }
            if level.is_empty() {
                return self.task.budget.check().map(|()| Explored::Exhausted(seen.len()));
            }
        }
        Ok(Explored::NoneWithin(steps))
    }

    /// One run of up to so many steps. It ends, and is returned, where it breaks the goal.
    pub fn wander(
        &self,
        start: &World,
        goal: &Property,
        steps: usize,
        random: &mut ChaCha8Rng,
        met: &mut Met,
    ) -> Result<Option<Trace>, Spent> {
        let walk = self.walk(start.clone(), start.size(), random, &mut met.applied).take(steps);
        let mut moves = Vec::new();
        for (chosen, world) in
            std::iter::once((None, start.clone())).chain(walk.map(|(it, to)| (Some(it), to)))
        {
            moves.extend(chosen);
            let is_broken = !met.worlds.contains(&world) && !self.satisfies(&world, goal);
            self.task.budget.check()?;
            if is_broken {
                return Ok(Some(Trace { start: start.clone(), moves }));
            }
            met.worlds.insert(world);
        }
        Ok(None)
    }

    /// Random steps, which favour some rules over others (swarm testing: Groce and others, 2012). `size` is that of
    /// the run's start.
    pub fn walk(
        &self,
        mut world: World,
        size: usize,
        random: &mut ChaCha8Rng,
        applied: &mut FxHashSet<usize>,
    ) -> impl Iterator<Item = (Move, World)> {
        let weights: Vec<f64> =
            self.rules.iter().map(|_| random.random_range(0.05f64..1.0).powi(2)).collect();
        std::iter::from_fn(move || {
            let mut order: Vec<_> =
                weights.iter().map(|weight| random.random::<f64>().ln() / weight).zip(0..).collect();
            order.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (chosen, after) = order.into_iter().find_map(|(_, rule)| {
                let mut matches = self.matches(&world, rule);
                matches.shuffle(random);
                matches.into_iter().find_map(|mut chosen| {
                    let after = self.step(&world, &mut chosen).ok()??;
                    applied.insert(rule);
                    (after != world && after.size() <= 2 * size + ROOM).then_some((chosen, after))
                })
            })?;
            world = after.clone();
            Some((chosen, after))
        })
    }
}

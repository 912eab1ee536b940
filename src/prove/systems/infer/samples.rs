//! Samples of reachable configurations, and the lemmas that they refute.

use std::sync::Arc;

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::{Inference, Inferred, Standing};
use crate::budget::{Stop, unless_given_up};
use crate::prove::systems::coverage::Coverage;
use crate::prove::systems::levels::{Level, When};
use crate::prove::systems::world::{Trace, World};

/// Of the first random runs together, and of each.
const SAMPLED_STEPS: usize = 1_200;
pub(super) const RUN_STEPS: usize = 40;
const CHALLENGE_STEPS: usize = 6_000;

impl Inference<'_> {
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

    /// Tries the lemmas on rarer configurations, and from larger starts.
    pub(super) fn challenge(&mut self) -> Result<Option<Trace>, Stop> {
        let mut starts = self.model.larger_starts(&self.starts, &mut self.random)?;
        starts.extend(self.starts.iter().filter(|_| self.challenges == 0).cloned());
        self.challenges += 1;
        let worlds =
            match self.coverage.extend(self.model, (starts, self.goal), CHALLENGE_STEPS, &mut self.random)? {
                Ok(worlds) => worlds,
                Err(trace) => return Ok(Some(trace)),
            };
        for world in worlds {
            if self.met.worlds.insert(world.clone()) {
                self.admit(&world, Standing::Refuted);
            }
        }
        Ok(None)
    }

    /// Looks only for a run that breaks the goal, in each round from other starts.
    pub fn hunt(&self, rounds: usize) -> Result<Option<Trace>, Stop> {
        // The samples to come must not depend on this.
        let random = &mut ChaCha8Rng::seed_from_u64(rounds as u64);
        for _ in 0..rounds {
            let larger = self.model.larger_starts(&self.starts, random)?;
            let starts = if larger.is_empty() { self.starts.clone() } else { larger };
            let found =
                Coverage::default().extend(self.model, (starts, self.goal), CHALLENGE_STEPS, random)?;
            if let Err(trace) = found {
                return Ok(Some(trace));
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
    pub(super) fn admit(&mut self, world: &World, standing: Standing) {
        self.learner.add(world);
        let view = self.model.view(world);
        for at in 1..self.lemmas.len() {
            let lemma = &self.lemmas[at];
            if lemma.standing == Standing::Upheld && lemma.is_vetted && !view.satisfies(&lemma.property) {
                self.drop_lemma(at, standing);
            }
        }
    }

    /// Tries a lemma on the samples, unless it was made to fit them, and on the small starts.
    pub(super) fn vet(&mut self, at: usize) -> Result<Option<Inferred>, Stop> {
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
    pub(super) fn add_start(&mut self, at: usize, start: World) -> Result<Option<Inferred>, Stop> {
        self.drop_lemma(at, Standing::Refuted);
        for _ in 0..4 {
            if let Some(trace) = self.wander(&start)? {
                return Ok(Some(Inferred::Run(trace)));
            }
        }
        self.starts.push(start);
        Ok(None)
    }
}

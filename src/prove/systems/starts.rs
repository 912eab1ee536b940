//! Finds starts of a system: the smallest, and some at random.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::ground::Ground;
use super::world::{Model, World};
use crate::budget::{Stop, unless_given_up};
use crate::derive::{Sampler, style_members};
use crate::graph::Graph;
use crate::smt::Answer;
use crate::spec::Base;

/// Of the enumeration of a style, for each member that is asked for.
const STEPS_PER_MEMBER: u64 = 2_500;
/// For one answer about a start.
pub const EFFORT: u32 = 3_000_000;
/// Of a fact of a free relation.
pub const COPIES: usize = 2;
/// The facts that are wished for, or against, in a random start.
const WISHES: usize = 24;

/// What the starts contain besides the facts of free relations, smallest first.
pub struct Bases {
    pub worlds: Vec<World>,
    /// There is no other with fewer facts than this. `None` if there is no other at all.
    pub complete_below: Option<usize>,
}

impl Model<'_> {
    /// Whether a base is a start as it is.
    pub fn is_closed(&self) -> bool {
        self.system.free.is_empty()
    }

    /// For a closed system, whether the base has the assumed properties. Otherwise that depends on the free facts.
    fn may_start(&self, base: &World) -> bool {
        !self.is_closed() || self.is_as_assumed(base)
    }

    pub fn is_as_assumed(&self, world: &World) -> bool {
        self.system.assumed.iter().all(|&id| self.satisfies(world, &self.spec.properties[id]))
    }

    pub fn bases(&self, most: usize) -> Bases {
        let (spec, constants) = (self.spec, self.task.constants);
        let only = match self.system.base {
            Base::Nothing => World::empty(spec),
            Base::Architecture(id) => {
                self.world(&Graph::of_architecture(spec, constants, &spec.architectures[id]), true)
            }
            Base::Member(style) => {
                let steps = STEPS_PER_MEMBER * (most as u64 + 16);
                let mut members =
                    style_members(spec, constants, &spec.styles[style].views, self.task.budget, steps);
                let worlds = members.by_ref().map(|member| self.world(&member, false));
                let worlds = worlds.filter(|world| self.may_start(world)).take(most).collect();
                return Bases {
                    worlds,
                    complete_below: (!members.is_exhausted()).then(|| members.complete_below()),
                };
            }
        };
        Bases { worlds: Vec::from_iter(self.may_start(&only).then_some(only)), complete_below: None }
    }

    /// About so many, all small.
    pub fn random_starts(&self, count: usize, random: &mut ChaCha8Rng) -> Result<Vec<World>, Stop> {
        let mut bases = self.bases(if self.is_closed() { count / 2 } else { 2 }).worlds;
        bases.extend(self.random_members(&bases, bases.len().max(2), random)?);
        if self.is_closed() {
            return Ok(bases.into_iter().unique().collect());
        }
        let mut starts = Vec::new();
        let sizes = [1, 2, 3, 4, 5, 6, 8];
        for (base, size) in bases.iter().cartesian_product(sizes) {
            // Only a system with no smaller start needs large ones.
            if size <= 4 || starts.is_empty() {
                let wanted = (count * size.min(3)).div_ceil(9 * bases.len());
                unless_given_up(self.extend_at_random(base, size, wanted, random, &mut starts))?;
            }
        }
        Ok(starts.into_iter().unique().collect())
    }

    /// Other starts than those known, mostly larger.
    pub fn larger_starts(&self, known: &[World], random: &mut ChaCha8Rng) -> Result<Vec<World>, Stop> {
        const COUNT: usize = 16;
        if self.is_closed() {
            return self.random_members(&known[..known.len().div_ceil(2)], COUNT, random);
        }
        let mut starts = Vec::new();
        for base in self.bases(1).worlds {
            unless_given_up(self.extend_at_random(&base, 5, COUNT, random, &mut starts))?;
        }
        Ok(starts)
    }

    /// Up to three times as large as the largest of the others.
    fn random_members(
        &self,
        others: &[World],
        count: usize,
        random: &mut ChaCha8Rng,
    ) -> Result<Vec<World>, Stop> {
        let (Base::Member(style), mut members) = (self.system.base, Vec::new()) else {
            return Ok(Vec::new());
        };
        let (views, least) =
            (&self.spec.styles[style].views, others.iter().map(World::size).fold(4, usize::max));
        if let Some(mut sampler) =
            unless_given_up(Sampler::new(self.spec, self.task.constants, views, self.task.budget))?
        {
            for _ in 0..count {
                let member = sampler.near(random.random_range(least..=3 * least), random.random())?;
                let member = member.map(|it| self.world(&it, false));
                members.extend(member.filter(|it| it.size() <= 4 * least && self.may_start(it)));
            }
        }
        Ok(members)
    }

    fn extend_at_random(
        &self,
        base: &World,
        size: usize,
        count: usize,
        random: &mut ChaCha8Rng,
        starts: &mut Vec<World>,
    ) -> Result<(), Stop> {
        let mut ground = Ground::new(self, base, &vec![size; self.kinds.all.len()], EFFORT)?;
        let start = ground.start(base, COPIES)?;
        let flags = ground.flags(start);
        for _ in 0..count {
            let (density, mut wishes) = (random.random_range(0.2..0.9), Vec::new());
            for &flag in flags.sample(random, WISHES).collect_vec() {
                wishes.push(if random.random_bool(density) { flag } else { ground.terms.not(flag) });
            }
            while let Answer::Unsat(core) = ground.check(&wishes)? {
                let Some(&dropped) = core.choose(random) else { return Ok(()) };
                wishes.remove(dropped);
            }
            starts.push(ground.world(start));
        }
        Ok(())
    }
}

//! Random runs that go on from where earlier ones met something new, as a coverage-guided fuzzer does. Plain random runs
//! seldom get to what takes a dozen steps in the right order, and lemmas would be learnt that only they satisfy.

use std::hash::BuildHasher;

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::world::{Model, Trace, World};
use crate::budget::Spent;
use crate::spec::{Property, Sort};

/// Of one run.
const STEPS: usize = 8;

#[derive(Default)]
pub struct Coverage {
    seen: FxHashSet<u64>,
    /// Each configuration that had something new, with a run to it.
    corpus: Vec<(World, Trace)>,
}

impl Coverage {
    /// Takes about so many steps, and gives the configurations that had something new; or a run that breaks the goal.
    pub fn extend(
        &mut self,
        model: &Model,
        (starts, goal): (Vec<World>, &Property),
        steps: usize,
        random: &mut ChaCha8Rng,
    ) -> Result<Result<Vec<World>, Trace>, Spent> {
        let (mut found, mut taken) = (Vec::new(), 0);
        self.corpus
            .extend(starts.into_iter().map(|start| (start.clone(), Trace { start, moves: Vec::new() })));
        while taken < steps && !self.corpus.is_empty() {
            // The later an entry, the rarer it is.
            let at = (0..2).map(|_| random.random_range(0..self.corpus.len())).fold(0, usize::max);
            let (world, mut trace) = self.corpus[at].clone();
            let room = trace.start.size();
            taken += 2;
            for (chosen, after) in model.walk(world, room, random, &mut FxHashSet::default()).take(STEPS) {
                model.task.budget.check()?;
                taken += 1 + after.size() / 64;
                trace.moves.push(chosen);
                let known = self.seen.len();
                self.seen.extend(neighbourhoods(model, &after));
                if self.seen.len() == known {
                    continue;
                } else if !model.satisfies(&after, goal) {
                    return Ok(Err(trace));
                }
                found.push(after.clone());
                self.corpus.push((after, trace.clone()));
            }
        }
        Ok(Ok(found))
    }
}

/// For each two values in a fact, a hash of the facts that join them and of the columns that each is in. Counts stop at two.
fn neighbourhoods(model: &Model, world: &World) -> Vec<u64> {
    let (mut columns, mut joins) = (Vec::new(), Vec::new());
    for (relation, row) in world.facts().filter(|(relation, _)| model.observed.contains(relation)) {
        let sorts = model.spec.relations[relation].columns.iter().map(|column| column.sort);
        let cells = sorts.zip(row.iter().copied()).enumerate().filter(|(_, (sort, _))| *sort != Sort::Int);
        let cells =
            cells.map(|(at, (_, value))| (value, FxBuildHasher.hash_one((relation, at)))).collect_vec();
        for [one, other] in cells.iter().copied().array_combinations() {
            joins.extend([((one.0, other.0), one.1), ((other.0, one.0), other.1)]);
        }
        columns.extend(cells);
    }
    let columns = summarised(columns);
    let joins =
        summarised(joins).into_iter().map(|((one, other), facts)| (columns[&one], facts, columns[&other]));
    joins.map(|it| FxBuildHasher.hash_one(it)).chain(columns.values().copied()).collect()
}

fn summarised<K: Ord + Copy + std::hash::Hash>(mut marks: Vec<(K, u64)>) -> FxHashMap<K, u64> {
    marks.sort_unstable();
    let mut hashes = FxHashMap::<K, u64>::default();
    for (count, (key, mark)) in marks.into_iter().dedup_with_count() {
        let hash = hashes.entry(key).or_default();
        *hash = FxBuildHasher.hash_one((*hash, mark, count.min(2)));
    }
    hashes
}

//! A graph with the indexes that formulas have asked for so far.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Halt;
use super::index::{Index, Spread};
use super::reach::Reach;
use crate::graph::{Graph, Value};
use crate::spec::{Constants, RelationId, Sort, Spec, Step};

/// Each part is built when it is first needed. Several threads may evaluate on one database.
pub struct Database<'a> {
    pub spec: &'a Spec,
    pub constants: &'a Constants,
    pub graph: &'a Graph,
    pub(super) tuning: Tuning,
    /// Whether the graph has the facts of the recursive defines.
    pub(super) is_saturated: bool,
    occurs: IndexVec<Value, bool>,
    domains: [Vec<Value>; 3],
    /// Of each domain the least few, and all, in the order of literals.
    sorted_domains: [[OnceLock<Vec<Value>>; 2]; 3],
    spreads: Shared<(RelationId, usize), OnceLock<Spread>>,
    indexes: Shared<(RelationId, Vec<usize>), OnceLock<Index>>,
    reaches: Shared<Step, Mutex<Option<Arc<Reach>>>>,
}

/// Thresholds that change how, or whether, a result is found, and never the result.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// The most parts that a define may have, with those it calls, and be written out in place.
    pub inlined_size: usize,
    /// A plan that is cheaper than this, in rows visited, is simply run again.
    pub cheap: f64,
    /// How many solutions are listed, beyond those wanted, before it seems better to count them.
    pub listed: usize,
    /// The most rows that one table of pairs or solutions may hold.
    pub held: usize,
    /// The most branches of an `or` that are kept apart by testing each against the earlier ones.
    pub disjoint_branches: usize,
    /// Makes the planner misjudge costs, so that tests meet every kind of plan.
    #[cfg(test)]
    pub noise: Option<u64>,
}

/// A map whose lock is not held while an entry is filled.
struct Shared<K, V>(Mutex<FxHashMap<K, Arc<V>>>);

impl<K: std::hash::Hash + Eq, V: Default> Shared<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn entry(&self, key: K) -> Arc<V> {
        Arc::clone(locked(&self.0).entry(key).or_default())
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An index that is built only if a plan that names it is run.
pub struct LazyIndex {
    relation: RelationId,
    columns: Vec<usize>,
    built: Arc<OnceLock<Index>>,
}

impl LazyIndex {
    #[inline]
    pub fn get(&self, graph: &Graph) -> &Index {
        self.built.get_or_init(|| Index::new(graph, self.relation, &self.columns))
    }
}

impl<'a> Database<'a> {
    pub fn new(spec: &'a Spec, constants: &'a Constants, graph: &'a Graph) -> Self {
        let occurs = graph.occurring();
        let mut domains: [Vec<Value>; 3] = Default::default();
        for value in occurs.indices().filter(|&value| occurs[value]) {
            domains[graph.values.sort(value) as usize].push(value);
        }
        let tuning = Tuning {
            inlined_size: 500,
            cheap: 32.0,
            listed: 1000 + graph.fact_count() / 8,
            held: 20_000_000 + 4 * graph.fact_count(),
            disjoint_branches: 8,
            #[cfg(test)]
            noise: None,
        };
        Self {
            spec,
            constants,
            graph,
            tuning,
            is_saturated: false,
            occurs,
            domains,
            sorted_domains: Default::default(),
            spreads: Shared::new(),
            indexes: Shared::new(),
            reaches: Shared::new(),
        }
    }

    /// Whether some fact has the value, so that quantifiers range over it.
    pub fn occurs(&self, value: Value) -> bool {
        self.occurs.get(value) == Some(&true)
    }

    pub(super) fn domain(&self, sort: Sort) -> &[Value] {
        &self.domains[sort as usize]
    }

    /// Sorts no more than a few unless more are taken.
    pub(super) fn sorted_domain(&self, sort: Sort) -> impl Iterator<Item = Value> {
        let few = self.tuning.listed.min(256);
        let stages = self.sorted_domains[sort as usize].iter().zip([0..few, few..usize::MAX]);
        stages.flat_map(move |(sorted, taken)| {
            let (domain, order) = (self.domain(sort), |&a: &Value, &b: &Value| self.graph.compare(a, b));
            let least = || domain.iter().copied().k_smallest_relaxed_by(taken.end.min(domain.len()), order);
            sorted.get_or_init(|| least().collect()).iter().copied().skip(taken.start)
        })
    }

    pub(super) fn spread(&self, relation: RelationId, column: usize) -> Spread {
        *self.spreads.entry((relation, column)).get_or_init(|| Spread::of(self.graph, relation, column))
    }

    pub(super) fn index(&self, relation: RelationId, columns: Vec<usize>) -> LazyIndex {
        LazyIndex { relation, built: self.indexes.entry((relation, columns.clone())), columns }
    }

    /// `build` may ask for other steps: no define uses itself, so the locks form no cycle.
    pub(super) fn reach(
        &self,
        step: Step,
        build: impl FnOnce() -> Result<Reach, Halt>,
    ) -> Result<Arc<Reach>, Halt> {
        let entry = self.reaches.entry(step);
        let mut built = locked(&entry);
        Ok(match &*built {
            Some(reach) => Arc::clone(reach),
            None => Arc::clone(built.insert(Arc::new(build()?))),
        })
    }
}

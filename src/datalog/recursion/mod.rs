//! Works out the recursive defines that a formula uses, stratum by stratum, as facts in a copy of the graph.
//!
//! A body that is a disjunction of joins is evaluated semi-naively, and only for the values that the formula can ask
//! about (Bancilhon and Ramakrishnan, *An amateur's introduction to recursive query processing strategies*, 1986).
//! Any other, such as one that recurs under a `forall`, is evaluated again until nothing is added.

mod demand;
mod semi_naive;

use super::{Database, Halt};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::spec::{Formula, Stratum};

impl Database<'_> {
    /// What `work` gives with the recursive defines of the formula worked out. `None` if there are none to work out.
    pub(super) fn with_recursion<T>(
        &self,
        formula: &Formula,
        budget: Budget,
        work: impl FnOnce(&Database) -> Result<T, Halt>,
    ) -> Option<Result<T, Halt>> {
        if self.is_saturated || self.spec.strata.is_empty() {
            return None;
        }
        let used = formula.relations(self.spec);
        let strata =
            self.spec.strata.iter().filter(|stratum| stratum.iter().any(|member| used.contains(&member.0)));
        let strata: Vec<_> = strata.collect();
        let saturate = |mut graph: Graph, stratum: &&Stratum| {
            if stratum.iter().any(|member| graph.rows(member.0).len() > 0) {
                return Err(Halt::GivenDefine);
            }
            let demand = demand::of(self.spec, formula, stratum);
            let Some(tables) = semi_naive::evaluate(&self.saturated(&graph), stratum, demand, budget)? else {
                return self.iterate(graph, stratum, budget);
            };
            for (&(relation, _), rows) in stratum.iter().zip(tables) {
                rows.iter().for_each(|row| graph.add(relation, row));
            }
            Ok(graph)
        };
        strata.first()?;
        Some(
            strata
                .iter()
                .try_fold(self.graph.clone(), saturate)
                .and_then(|graph| work(&self.saturated(&graph))),
        )
    }

    fn saturated<'g>(&'g self, graph: &'g Graph) -> Database<'g> {
        let mut database = Database::new(self.spec, self.constants, graph);
        (database.is_saturated, database.tuning) = (true, self.tuning);
        database
    }

    fn iterate(&self, mut graph: Graph, stratum: &Stratum, budget: Budget) -> Result<Graph, Halt> {
        loop {
            let before = graph.fact_count();
            for &(relation, body) in stratum {
                budget.check()?;
                let known: rustc_hash::FxHashSet<_> = graph.rows(relation).map(<[_]>::to_vec).collect();
                let rows = self.saturated(&graph).solutions(body, budget)?;
                rows.iter().filter(|&row| !known.contains(row)).for_each(|row| graph.add(relation, row));
            }
            if graph.fact_count() == before {
                return Ok(graph);
            }
        }
    }
}

//! Looks for a finite solution of a problem. Finding none proves nothing.

mod choice;
mod demand;
mod exact;
mod growth;

use itertools::Itertools;

use super::replay::DecodedModel;
use crate::budget::Stop;
use crate::logic::step::Problem;
use crate::logic::step::context::Context;
use crate::logic::step::encode::Encoder;
use crate::smt::{Identity, Type};
use exact::Exact;
pub use growth::grow;

/// Why a search has no answer.
pub enum Hindrance {
    /// It is the same for every solver.
    Size(Stop),
    Solver(Stop),
}

impl From<Stop> for Hindrance {
    fn from(stop: Stop) -> Self {
        Self::Size(stop)
    }
}

/// A solution with the fewest untouched facts, among those with at most `rows` different ones in each relation
/// and at most `most` in all. `work` limits the query, and `effort` each answer of Z3.
pub fn smallest(
    problem: &Problem,
    (rows, work): (usize, usize),
    most: Option<usize>,
    effort: Option<u32>,
) -> Result<Option<DecodedModel>, Hindrance> {
    let mut context = Context::new(problem, work);
    let relations =
        problem.relations_that_matter().into_iter().flat_map(|relation| std::iter::repeat_n(relation, rows));
    let rows = relations.map(|relation| choice::row(&mut context, relation, &[])).collect_vec();
    Exact::new(&mut context, &rows).assert_problem(problem)?;
    // The order of a relation's rows means nothing, so one order is enough.
    for (first, second) in rows.iter().tuple_windows().filter(|(a, b)| a.relation == b.relation) {
        context.assert_at_most(second.copies, first.copies);
    }
    let size = context.terms.constant("size", "", Type::Int, Identity::Old);
    let total = context.terms.sum(rows.iter().map(|row| row.copies));
    let is_total = context.terms.equal(size, total);
    context.assertions.push(is_total);
    if let Some(most) = most {
        let most = context.terms.int(most as i64);
        context.assert_at_most(size, most);
    }
    let choice =
        choice::choose(problem, &mut context, &rows, Some(size), &[], effort).map_err(Hindrance::Solver)?;
    Ok(choice.map(|choice| choice.decoded(problem, &context, &rows)))
}

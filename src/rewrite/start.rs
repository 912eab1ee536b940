//! Whether a run of a system may begin with a configuration.

use itertools::Itertools;

use crate::budget::{Budget, Stop};
use crate::datalog::Database;
use crate::derive::Recogniser;
use crate::graph::Graph;
use crate::spec::{Base, Constants, Spec, System};

pub fn is_start(
    spec: &Spec,
    constants: &Constants,
    system: &System,
    graph: &Graph,
    budget: Budget,
) -> Result<bool, Stop> {
    let (database, inhabited) = (Database::new(spec, constants, graph), system.inhabited(spec));
    for property in system.assumed.iter().map(|&id| &spec.properties[id]) {
        if !database.holds(&property.variables, &property.formula, &[], budget)? {
            return Ok(false);
        }
    }
    let has_base = match system.base {
        Base::Nothing => true,
        Base::Architecture(id) => {
            let base = Graph::of_architecture(spec, constants, &spec.architectures[id]).sorted_facts(spec);
            let is_free = |name: &str| system.free.iter().any(|&it| spec.relations[it].name == name);
            base.into_iter().merge_join_by(graph.sorted_facts(spec), Ord::cmp).all(|fact| match fact {
                itertools::EitherOrBoth::Right(more) => is_free(&more.relation),
                other => other.is_both(),
            })
        }
        // With more facts of the style's own relations it is no member, but it was made from one.
        Base::Member(style) if spec.terminals(style).iter().any(|it| system.free.contains(it)) => true,
        Base::Member(style) => {
            Recogniser::new(spec, constants, &spec.styles[style].views, budget)?.judge(graph)?.is_ok()
        }
    };
    Ok(has_base && graph.facts().all(|(relation, _)| inhabited.contains(&relation)))
}

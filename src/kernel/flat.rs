//! A derivation as a list, parents last, so that its depth is not that of the JSON.

use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::derivation::{Derivation, EntailmentId};
use crate::logic::forms::count::Count;
use crate::logic::forms::form::Term;

const MAX_DEPTH: usize = 10_000;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Step {
    by: EntailmentId,
    nodes: Vec<Term>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    times: Option<Count>,
    /// Each has the place of an earlier step last.
    below: Vec<(usize, Count, usize)>,
}

pub fn serialize<S: Serializer>(root: &Option<Arc<Derivation>>, serializer: S) -> Result<S::Ok, S::Error> {
    fn add(step: &Derivation, list: &mut Vec<Step>) -> usize {
        let below = step.below.iter().map(|(at, copies, below)| (*at, *copies, add(below, list))).collect();
        list.push(Step { by: step.law, nodes: step.nodes.clone(), times: step.times, below });
        list.len() - 1
    }
    let mut list = Vec::new();
    root.iter().for_each(|root| _ = add(root, &mut list));
    list.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Arc<Derivation>>, D::Error> {
    let mut made = Vec::<(Arc<Derivation>, usize)>::new();
    for Step { by, nodes, times, below: places } in Vec::<Step>::deserialize(deserializer)? {
        let (mut below, mut depth) = (Vec::new(), 0);
        for (at, copies, place) in places {
            let earlier = made.get(place).filter(|(_, depth)| *depth < MAX_DEPTH);
            let (step, its_depth) =
                earlier.ok_or_else(|| Error::custom("a derivation is circular or too deep"))?;
            below.push((at, copies, Arc::clone(step)));
            depth = depth.max(its_depth + 1);
        }
        made.push((Arc::new(Derivation { law: by, nodes, times, below }), depth));
    }
    Ok(made.pop().map(|(root, _)| root))
}

//! The pictures that go with a track layout's findings.

use itertools::Itertools;

use super::digest::Suite;
use super::findings::Inspection;
use crate::budget::Budget;
use crate::draw::evidence::at_fault;
use crate::draw::items::Focus;
use crate::draw::track_layout::{OVERVIEW, Schematic};
use crate::task::DEFAULT_TIMEOUT;

/// Imports the text anew, since checking it needs no network. A kind of railway has none, and gets no picture.
pub fn illustrate(suite: &mut Suite, inspection: &Inspection) {
    let budget = Budget::starting_now(DEFAULT_TIMEOUT);
    let source = inspection.source.clone();
    let Some(schematic) = source.and_then(|source| Schematic::read(source, budget).ok()) else { return };
    suite.picture = Some(schematic.picture(&suite.name, &[], OVERVIEW));
    for case in &mut suite.cases {
        let blamed = at_fault(&case.decision);
        let occurrences =
            inspection.of_rule(&case.name).flat_map(|each| [&each.first].into_iter().chain(&each.also));
        let objects = occurrences.filter_map(|each| each.object.as_ref()).chain(&blamed).map(String::as_str);
        let objects = objects.filter(|object| schematic.node_of(object).is_some()).collect_vec();
        case.picture =
            (!objects.is_empty()).then(|| schematic.picture(&case.name, &objects, Focus::default()));
    }
}

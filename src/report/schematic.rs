//! The pictures that go with a track layout's findings, and with the verdict on a control table.

use super::digest::Suite;
use super::findings::Inspection;
use super::interlocking::Interlocked;
use crate::budget::Budget;
use crate::draw::evidence::at_fault;
use crate::draw::track_plan::station::{StationPlan, storyboard};
use crate::draw::track_plan::{self, Highlights, Objects, Schematic};
use crate::draw::{Mark, Picture};
use crate::inspect::Finding;
use crate::task::DEFAULT_TIMEOUT;

/// Imports the text anew, since checking it needs no network. A kind of railway has none, and gets no picture.
pub fn illustrate(suite: &mut Suite, inspection: &Inspection) {
    let (source, budget) = (inspection.source.clone(), Budget::starting_now(DEFAULT_TIMEOUT));
    let Some(railway) = source.and_then(|source| track_plan::read(source, budget).ok()) else { return };
    let (objects, whole) = (Objects::of(&railway), Schematic::near(&railway, &[]));
    suite.picture = Some(Picture::of(&suite.name, whole.panel("", &Highlights::default())));
    for case in &mut suite.cases {
        let mut highlights = Highlights::default();
        for place in inspection.of_rule(&case.name).flat_map(Finding::places) {
            let names = place.object.iter().chain(&place.values).map(String::as_str);
            let marked = objects.mark(names, Mark::Fault, &mut highlights);
            highlights.findings.push(marked);
        }
        if highlights.segments.is_empty() {
            objects.mark(at_fault(&case.decision).iter().map(String::as_str), Mark::Fault, &mut highlights);
        }
        let picture = || {
            Picture::of(&case.name, Schematic::near(&railway, &highlights.segments).panel("", &highlights))
        };
        case.picture = (!highlights.segments.is_empty()).then(picture);
    }
}

pub fn illustrate_station(suite: &mut Suite, Interlocked { station, replay, .. }: &Interlocked) {
    let plan = StationPlan::of(&station.plan);
    suite.picture =
        Some(Picture::of(&suite.name, Schematic::near(&plan.railway, &[]).panel("", &Highlights::default())));
    suite.cases[0].picture = replay.as_ref().map(|replay| storyboard(station, replay));
}

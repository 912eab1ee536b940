//! States what is derived from the network: sections, distances and flanks. Each is left out if no rule reads it.

use itertools::Itertools;
use rayon::prelude::*;

use super::describe::Describer;
use super::objects::{Object, millimetres};
use crate::budget::{Budget, Spent};
use crate::import::facts::fact;
use crate::railway::*;

/// For each origin, and heading of a train there, what a search finds.
type Found = Vec<(SpotId, Heading, Vec<(Met, f64)>)>;

impl Describer<'_> {
    pub fn survey(&mut self, budget: Budget) -> Result<(), Spent> {
        let wants = |names: &[&str]| names.iter().any(|name| self.facts.wants(name));
        type Part<'a> = fn(&mut Describer<'a>, Budget) -> Result<(), Spent>;
        let parts: [(_, Part); 8] = [
            (wants(&["Section", "section_limit", "in_section"]), Self::derived_sections),
            (wants(&["section_length"]), Self::section_lengths),
            (wants(&["ahead", "facing_ahead"]), Self::ahead),
            (wants(&["signal_detector", "undetected"]), Self::detection),
            (wants(&["approach", "approach_length", "braking"]), Self::approaches),
            (wants(&["flank"]), Self::flanks),
            (wants(&["drivable"]), Self::drivable),
            (wants(&["speed_limit"]), Self::speed_limits),
        ];
        parts.into_iter().filter(|part| part.0).try_for_each(|(_, part)| part(self, budget))
    }

    fn search(
        &self,
        is_origin: impl Fn(&Spot) -> bool,
        budget: Budget,
        survey: impl Fn(SpotId, Heading) -> Vec<(Met, f64)> + Sync,
    ) -> Result<Found, Spent> {
        let origins = self.network.spots.iter_enumerated().filter(|(_, spot)| is_origin(spot));
        let origins = origins.flat_map(|(id, spot)| {
            Heading::BOTH
                .into_iter()
                .filter(|&it| spot.signal.is_none() || spot.applies_to(it))
                .map(move |it| (id, it))
        });
        let search = |(id, heading)| budget.check().map(|()| (id, heading, survey(id, heading)));
        origins.collect_vec().into_par_iter().map(search).collect()
    }

    fn derived_sections(&mut self, _: Budget) -> Result<(), Spent> {
        let (network, sections) = (self.network, self.sections());
        let declared = sections.declared(network, self.table);
        let names =
            sections.names(network, self.table, |object| self.facts.spelling(self.objects[object].node));
        let mut nodes = index_vec::index_vec![None; names.len()];
        for (id, section) in sections.all.iter_enumerated().filter(|(_, section)| !section.tracks.is_empty())
        {
            let line =
                section.limits.first().map_or(self.track(section.tracks[0]), |it| self.spot(it.0)).line;
            let node = declared
                .get(&id)
                .map_or_else(|| self.facts.new_node(&names[id]), |&it| self.objects[it].node);
            nodes[id] = Some(node);
            fact!(self.facts, line, Section(node));
            for limit in section.limits.iter().map(|&(limit, _)| limit).unique() {
                fact!(self.facts, line, section_limit(node, self.spot(limit).node));
            }
            section
                .tracks
                .iter()
                .unique()
                .for_each(|&track| fact!(self.facts, line, in_section(self.track(track).node, node)));
        }
        for switch in &network.switches {
            let Object { node, line, .. } = self.objects[switch.object];
            let section = switch.legs.first().and_then(|&leg| nodes[sections.at_end(leg)]);
            section.into_iter().for_each(|section| fact!(self.facts, line, in_section(node, section)));
        }
        Ok(())
    }

    fn section_lengths(&mut self, budget: Budget) -> Result<(), Spent> {
        let network = self.network;
        let stops = |spot: &Spot, _, distance| spot.limits_sections() && distance > 0.0;
        let survey = |id, heading| network.survey(id, heading, Look::Ahead, f64::MAX, stops);
        let found = self.search(|spot| spot.kind == SpotKind::Detector, budget, survey)?;
        let lengths = found
            .iter()
            .flat_map(|(from, _, met)| spots(met).map(move |(to, _, length)| (*from, to, length)));
        let lengths =
            lengths.filter(|&(_, to, _)| network.spots[to].limits_sections()).map(|(from, to, length)| {
                let is_turned = to < from && network.spots[to].kind == SpotKind::Detector;
                (if is_turned { [to, from] } else { [from, to] }, millimetres(length))
            });
        for (ends, length) in lengths.sorted().dedup_by(|a, b| a.0 == b.0) {
            let [from, to] = ends.map(|end| self.spot(end));
            // Two systems of detection may meet at one joint, and a buffer stop may have its own detector.
            if length > 0
                || (from.kind == to.kind && ends.iter().map(|&end| network.spots[end].function).all_equal())
            {
                fact!(self.facts, from.line, section_length(from.node, to.node, length));
            }
        }
        Ok(())
    }

    fn ahead(&mut self, budget: Budget) -> Result<(), Spent> {
        let (network, [to_any, to_facing]) =
            (self.network, ["ahead", "facing_ahead"].map(|it| self.facts.horizon(it)));
        let survey =
            |id, heading| network.survey(id, heading, Look::Ahead, to_any.max(to_facing), |_, _, _| false);
        for (from, _, met) in self.search(|spot| spot.signal.is_some(), budget, survey)? {
            let Object { node, line, .. } = self.spot(from);
            let object = |met| match met {
                Met::Spot(spot, _) => network.spots[spot].object,
                Met::Switch(switch, _) => network.switches[switch].object,
            };
            let near = met
                .iter()
                .filter(|it| it.1 <= to_any)
                .map(|&(met, distance)| (object(met), millimetres(distance)));
            for (object, distance) in near.sorted().dedup_by(|a, b| a.0 == b.0) {
                fact!(self.facts, line, ahead(node, self.objects[object].node, distance));
            }
            for (met, distance) in
                met.into_iter().filter(|it| matches!(it.0, Met::Switch(_, true)) && it.1 <= to_facing)
            {
                fact!(
                    self.facts,
                    line,
                    facing_ahead(node, self.objects[object(met)].node, millimetres(distance))
                );
            }
        }
        Ok(())
    }

    fn detection(&mut self, budget: Budget) -> Result<(), Spent> {
        let network = self.network;
        let is_detector = |spot: &Spot| spot.kind == SpotKind::Detector;
        let stops =
            |spot: &Spot, heading, distance| is_detector(spot) || (halts(spot, heading) && distance > 0.0);
        let [behind, ahead] = [Look::Behind, Look::Ahead].map(|look| {
            self.search(Spot::stops_trains, budget, |id, heading| {
                network.survey(id, heading, look, f64::INFINITY, stops)
            })
        });
        for ((signal, _, behind), (.., ahead)) in behind?.into_iter().zip(ahead?) {
            let Object { node, line, .. } = self.spot(signal);
            let detectors =
                spots(&behind).chain(spots(&ahead)).filter(|it| is_detector(&network.spots[it.0]));
            if let Some((detector, _, distance)) =
                detectors.min_by(|a, b| a.2.total_cmp(&b.2)).filter(|it| it.2.is_finite())
            {
                fact!(
                    self.facts,
                    line,
                    signal_detector(node, self.spot(detector).node, millimetres(distance))
                );
            }
            let is_detected = |at: f64| {
                at.is_finite() && spots(&behind).any(|it| it.2 == at && is_detector(&network.spots[it.0]))
            };
            for (other, heading, distance) in spots(&behind) {
                if halts(&network.spots[other], heading) && distance > 0.0 && !is_detected(distance) {
                    fact!(self.facts, line, undetected(self.spot(other).node, node));
                }
            }
        }
        Ok(())
    }

    fn approaches(&mut self, budget: Budget) -> Result<(), Spent> {
        let (network, speeds) = (self.network, Speeds::of(self.network));
        let is_distant =
            |spot: &Spot, heading| spot.signal == Some(SignalType::Distant) && spot.applies_to(heading);
        // What shares a post with a signal speaks of the next one.
        let warns = |spot: &Spot, heading, distance| {
            (halts(spot, heading) || is_distant(spot, heading)) && distance > 0.0
        };
        let survey = |id, heading| network.survey(id, heading, Look::Behind, f64::INFINITY, warns);
        for (signal, _, met) in self.search(Spot::stops_trains, budget, survey)? {
            let Object { node, line, .. } = self.spot(signal);
            for (id, heading, distance) in spots(&met) {
                let (spot, from) = (&network.spots[id], self.spot(id).node);
                let shares_post = |(other, heading, at): (SpotId, Heading, f64)| {
                    let other = &network.spots[other];
                    at == distance
                        && other.place.map(|it| it.segment) == spot.place.map(|it| it.segment)
                        && is_distant(other, heading)
                };
                let is_replaced = halts(spot, heading) && spots(&met).any(shares_post);
                if is_replaced || !(warns(spot, heading, distance) || spot.kind == SpotKind::OpenEnd) {
                    continue;
                }
                fact!(self.facts, line, approach(from, node));
                if distance.is_finite() {
                    fact!(self.facts, line, approach_length(from, node, millimetres(distance)));
                }
                if let Some(speed) = spot.place.and_then(|place| speeds.at(place, heading)) {
                    let needed = millimetres((speed / 3.6).powi(2) / 2.0);
                    fact!(self.facts, line, braking(from, node, speed.round() as i64, needed));
                }
            }
        }
        Ok(())
    }

    fn flanks(&mut self, budget: Budget) -> Result<(), Spent> {
        let network = self.network;
        for (id, switch) in
            network.switches.iter_enumerated().filter(|(_, switch)| switch.kind != SwitchKind::Link)
        {
            budget.check()?;
            let (Object { node, line, .. }, stem) = (self.switch(id), network.stem(id));
            for &leg in switch.legs.iter().filter(|&&leg| Some(leg) != stem) {
                let track = self.track(network.track_beyond(leg)).node;
                let protectors = network.flanks(leg).into_iter().filter_map(|flank| match flank {
                    Flank::Switch(switch, _) => Some(network.switches[switch].object),
                    Flank::Spot(spot) => Some(network.spots[spot].object),
                    Flank::Open(end) => network.ends[end].closer,
                });
                protectors
                    .unique()
                    .for_each(|it| fact!(self.facts, line, flank(node, track, self.objects[it].node)));
            }
        }
        Ok(())
    }

    fn drivable(&mut self, _: Budget) -> Result<(), Spent> {
        let network = self.network;
        let starts =
            network.spots.iter().filter(|spot| spot.starts_routes() || spot.kind == SpotKind::OpenEnd);
        let starts = starts.filter_map(|spot| Some((spot, spot.known_place()?))).flat_map(|(spot, place)| {
            let runs = Heading::BOTH.into_iter().map(move |heading| Run::starting(place, heading));
            runs.filter(|run| {
                if spot.signal.is_some() { spot.applies_to(run.heading()) } else { run.length(network) > 0.0 }
            })
        });
        let reached = network.reachable(starts.map(|run| run.towards));
        // A stub has no direction of its own.
        let reached = reached
            .into_iter()
            .filter(|&end| network.position_of(end) != network.position_of(end.opposite()));
        for (track, heading) in reached.map(|end| (network.track_of(end), end.heading())).sorted().dedup() {
            let Object { node, line, .. } = self.track(track);
            fact!(self.facts, line, drivable(node, heading.word()));
        }
        Ok(())
    }

    fn speed_limits(&mut self, _: Budget) -> Result<(), Spent> {
        for &SpeedLimit { track, range, heading, speed } in &self.network.speed_limits {
            let (Object { node, line, .. }, [from, to]) = (self.track(track), range.map(millimetres));
            for each in Heading::BOTH.into_iter().filter(|&each| heading.is_none_or(|own| own == each)) {
                fact!(self.facts, line, speed_limit(node, each.word(), from, to, speed.round() as i64));
            }
        }
        Ok(())
    }
}

fn halts(spot: &Spot, heading: Heading) -> bool {
    spot.stops_trains() && spot.applies_to(heading)
}

fn spots(met: &[(Met, f64)]) -> impl Iterator<Item = (SpotId, Heading, f64)> {
    met.iter().filter_map(|&(met, distance)| match met {
        Met::Spot(spot, heading) => Some((spot, heading, distance)),
        Met::Switch(..) => None,
    })
}

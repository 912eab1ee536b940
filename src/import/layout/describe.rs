//! States a network as the facts of `std:layout`.

use std::cell::OnceCell;

use index_vec::IndexVec;
use itertools::Itertools;

use super::objects::{Object, Objects};
use crate::budget::{Budget, Spent};
use crate::graph::Value;
use crate::import::Summary;
use crate::import::facts::{Facts, fact};
use crate::railway::*;

pub(super) struct Describer<'a> {
    pub network: &'a Network,
    pub table: &'a Table,
    pub objects: &'a IndexVec<ObjectId, Object>,
    pub facts: &'a mut Facts,
    sections: &'a OnceCell<Sections>,
    ends: IndexVec<EndId, Value>,
    /// For each track, the first one of its part of the network.
    parts: IndexVec<TrackId, TrackId>,
}

pub fn describe(
    network: &Network,
    table: &Table,
    objects: &mut Objects,
    budget: Budget,
) -> Result<Summary, Spent> {
    let mut parts = network.parts(&[]);
    let components = parts.iter_enumerated().filter(|&(track, &part)| track == part).count();
    if !network.neighbours.is_empty() {
        parts = network.parts(&network.neighbours);
    }

    let (Objects { all, facts, given_names, .. }, sections) = (objects, &OnceCell::new());
    for (&object, name) in given_names.iter().filter(|_| facts.wants("named")).sorted() {
        fact!(facts, all[object].line, named(all[object].node, &**name));
    }
    let mut describer =
        Describer { network, table, objects: all, facts, sections, ends: IndexVec::new(), parts };
    describer.ends();
    describer.forks();
    describer.tracks();
    describer.switches();
    describer.spots();
    let must_set = table.gives_positions();
    let mut traced = Vec::new();
    for (id, route) in table.routes.iter_enumerated() {
        budget.check()?;
        traced.extend(describer.route(route, &Permit::of(route, must_set)).map(|path| (id, path)));
    }
    describer.table(&traced, budget)?;
    describer.survey(budget)?;

    let switches = |kind| network.switches.iter().filter(|switch| switch.kind == kind).count();
    let spots = |kind| network.spots.iter().filter(|spot| spot.kind == kind).count();
    Ok(Summary {
        tracks: network.tracks.len(),
        points: switches(SwitchKind::Point),
        crossings_slips: switches(SwitchKind::Crossing) + switches(SwitchKind::Slip),
        signals: spots(SpotKind::Signal),
        detectors: spots(SpotKind::Detector),
        buffer_stops: spots(SpotKind::BufferStop),
        routes: table.routes.len(),
        components,
    })
}

impl<'a> Describer<'a> {
    /// Those of its sections whose limits are known.
    fn enclosed(&self, route: &'a DeclaredRoute) -> impl Iterator<Item = &'a DeclaredSection> + use<'a> {
        let table = self.table;
        route.sections.iter().map(|&id| &table.sections[id]).filter(|section| section.limits.len() > 1)
    }

    pub fn track(&self, track: TrackId) -> Object {
        self.objects[self.network.tracks[track].object]
    }

    pub fn switch(&self, switch: SwitchId) -> Object {
        self.objects[self.network.switches[switch].object]
    }

    pub fn spot(&self, spot: SpotId) -> Object {
        self.objects[self.network.spots[spot].object]
    }

    pub fn sections(&self) -> &'a Sections {
        self.sections.get_or_init(|| Sections::of(self.network))
    }

    /// That which opens a way, in words.
    pub fn position(&self, way: JoinId) -> String {
        let Join { ends, position, .. } = self.network.joins[way];
        position.map(|(_, label)| self.network.spelling(label).into()).unwrap_or_else(|| {
            let [a, b] = ends.map(|leg| self.facts.spelling(self.track(self.network.track_beyond(leg)).node));
            format!("the position that joins {a} and {b}")
        })
    }

    fn ends(&mut self) {
        let network = self.network;
        for (id, end) in network.ends.iter_enumerated() {
            let Object { node: track, line, .. } = self.track(network.track_of(id));
            let side = network.tracks[network.track_of(id)].ends.iter().position(|&own| own == id);
            let side = side.map(|side| ["begin", "end"][side]);
            let name = match side {
                Some(side) => format!("{}:{side}", self.facts.spelling(track)),
                None => format!("{}:{}", self.facts.spelling(track), network.position_of(id)),
            };
            let node = self.facts.new_node(&name);
            self.ends.push(node);
            fact!(self.facts, line, end_of(node, track));
            side.into_iter().for_each(|side| fact!(self.facts, line, track_end(track, side, node)));
            end.closer
                .iter()
                .for_each(|&closer| fact!(self.facts, line, ends_in(node, self.objects[closer].node)));
            end.doubt
                .iter()
                .for_each(|&cause| fact!(self.facts, line, unsure(node, self.objects[cause].node)));
        }
        for from in network.ends.indices() {
            for to in network.onward(from).map(|(_, to)| to).sorted().dedup() {
                fact!(
                    self.facts,
                    self.track(network.track_of(from)).line,
                    passage(self.ends[from], self.ends[to])
                );
            }
        }
    }

    fn forks(&mut self) {
        let network = self.network;
        for ends in network.joints().1.into_iter().filter(|ends| ends.len() > 2) {
            let switch = ends.iter().find_map(|&end| network.ends[end].switches.first());
            let line = self.track(network.track_of(ends[0])).line;
            let switch = switch.map(|&switch| self.switch(switch));
            let (joint, line) =
                switch.map_or((self.ends[ends[0]], line), |switch| (switch.node, switch.line));
            ends.into_iter().for_each(|end| fact!(self.facts, line, fork(joint, self.ends[end])));
        }
    }

    fn tracks(&mut self) {
        let mut sizes = index_vec::index_vec![0; self.parts.len()];
        for (track, &part) in self.parts.iter_enumerated() {
            let Object { node, line, .. } = self.track(track);
            fact!(self.facts, line, TrackSection(node));
            fact!(self.facts, line, part_of(node, self.track(part).node));
            if !self.network.tracks[track].is_measured {
                fact!(self.facts, line, Unmeasured(node));
            }
            sizes[part] += 1;
        }
        let largest = self.parts.indices().min_by_key(|&part| std::cmp::Reverse(sizes[part]));
        for part in self.parts.indices().filter(|&part| sizes[part] > 0 && Some(part) != largest) {
            fact!(self.facts, self.track(part).line, Island(self.track(part).node, sizes[part]));
        }
    }

    fn switches(&mut self) {
        for (id, switch) in self.network.switches.iter_enumerated() {
            let Object { node, line, .. } = self.switch(id);
            match switch.kind {
                SwitchKind::Link => fact!(self.facts, line, Link(node)),
                SwitchKind::Point => fact!(self.facts, line, Point(node)),
                SwitchKind::Crossing => fact!(self.facts, line, Crossing(node)),
                SwitchKind::Slip => fact!(self.facts, line, Slip(node)),
            }
            switch
                .legs_wanted
                .iter()
                .for_each(|&legs| fact!(self.facts, line, legs_wanted(node, legs as i64)));
            switch.legs.iter().for_each(|&leg| fact!(self.facts, line, leg(node, self.ends[leg])));
            for &(position, join) in &switch.branches {
                let [a, b] = self.network.joins[join].ends;
                fact!(
                    self.facts,
                    line,
                    branch(node, self.network.spelling(position), self.ends[a.min(b)], self.ends[a.max(b)])
                );
            }
            let is_wanted = switch.kind == SwitchKind::Point && self.facts.wants("point_faces");
            if let Some(stem) = is_wanted.then(|| self.network.stem(id)).flatten() {
                let track = self.track(self.network.track_of(stem)).node;
                fact!(self.facts, line, point_faces(node, track, stem.heading().word()));
            }
            if let Some(stem) = self.facts.wants("point_branch").then(|| self.network.stem(id)).flatten() {
                for (way, hand) in
                    self.network.ways_of(id).filter_map(|way| Some((way, self.network.hand(id, way)?)))
                {
                    let track =
                        self.track(self.network.track_beyond(self.network.joins[way].other(stem))).node;
                    fact!(
                        self.facts,
                        line,
                        point_branch(node, if hand == Hand::Left { "left" } else { "right" }, track)
                    );
                }
            }
            for spot in self.spots_on(switch) {
                fact!(self.facts, self.spot(spot).line, on_switch(self.spot(spot).node, node));
            }
        }
    }

    /// Those at no distance from it.
    fn spots_on(&self, switch: &Switch) -> Vec<SpotId> {
        let network = self.network;
        let (mut ends, mut spots) = (switch.legs.to_vec(), Vec::new());
        let mut next = 0;
        while let Some(&end) = ends.get(next) {
            next += 1;
            let here = network.position_of(end);
            let near = network.spots_towards(end.opposite()).take_while(|&(_, position)| position == here);
            spots.extend(near.map(|(spot, _)| spot));
            if network.position_of(end.opposite()) == here && network.ends[end.opposite()].switches.is_empty()
            {
                let beyond = network.onward(end.opposite()).map(|(_, beyond)| beyond);
                ends.extend(beyond.filter(|beyond| !ends.contains(beyond)).collect_vec());
            }
        }
        spots.retain(|&spot| network.spots[spot].place.is_some_and(|place| place.is_exact));
        spots.into_iter().sorted().dedup().collect()
    }

    fn spots(&mut self) {
        for spot in &self.network.spots {
            let Object { node, line, .. } = self.objects[spot.object];
            match spot.kind {
                SpotKind::Signal => fact!(self.facts, line, Signal(node)),
                SpotKind::Detector => fact!(self.facts, line, Detector(node)),
                SpotKind::BufferStop => fact!(self.facts, line, BufferStop(node)),
                SpotKind::OpenEnd | SpotKind::Border => fact!(self.facts, line, Boundary(node)),
                SpotKind::Platform => fact!(self.facts, line, Platform(node)),
                SpotKind::Marker | SpotKind::Derailer => {}
            }
            if let Some(place) = spot.place {
                fact!(
                    self.facts,
                    line,
                    on(node, self.track(self.network.segments[place.segment].track).node)
                );
            }
            if !spot.place.is_some_and(|place| place.is_exact) {
                fact!(self.facts, line, Unplaced(node));
            }
            spot.signal.into_iter().for_each(|kind| fact!(self.facts, line, signal_type(node, kind.word())));
            spot.function
                .filter(|_| spot.signal.is_some())
                .into_iter()
                .for_each(|word| fact!(self.facts, line, signal_function(node, self.network.spelling(word))));
            if let (SpotKind::BufferStop | SpotKind::OpenEnd, Some(place)) =
                (spot.kind, spot.place.filter(|it| it.is_exact))
            {
                let goes_on = |heading| {
                    let run = Run::starting(place, heading);
                    let is_end = |kind| matches!(kind, SpotKind::BufferStop | SpotKind::OpenEnd);
                    self.network.onward(run.towards).chain(self.network.inward(run.towards)).next().is_some()
                        || run
                            .spots(self.network)
                            .any(|(it, distance)| distance > 0.0 && is_end(self.network.spots[it].kind))
                };
                if Heading::BOTH.into_iter().all(goes_on) {
                    fact!(self.facts, line, MidLine(node));
                }
            }
            if let Some(heading) = spot.heading {
                fact!(self.facts, line, faces(node, heading.word()));
            }
        }
    }

    /// Gives its path, if it has one.
    fn route(&mut self, route: &'a DeclaredRoute, permit: &Permit) -> Option<Path> {
        let network = self.network;
        let Object { node, line, .. } = self.objects[route.object];
        fact!(self.facts, line, Route(node));
        route
            .entry
            .iter()
            .for_each(|&entry| fact!(self.facts, line, route_entry(node, self.spot(entry).node)));
        route.exit.iter().for_each(|&exit| fact!(self.facts, line, route_exit(node, self.spot(exit).node)));
        for setting in &route.settings {
            fact!(
                self.facts,
                setting.line,
                route_sets(node, self.switch(setting.switch).node, network.spelling(setting.position))
            );
        }
        let switches = route.settings.iter().map(|setting| network.switches[setting.switch].object);
        let tracks = route.tracks.iter().map(|&track| network.tracks[track].object);
        let sections = self.enclosed(route).map(|section| section.object).collect_vec();
        for listed in switches.chain(tracks).chain(sections).chain(route.listed.iter().copied()).unique() {
            fact!(self.facts, line, route_lists(node, self.objects[listed].node));
        }
        let terminals = [route.entry, route.exit].map(|spot| Some(network.spots[spot?].place?.segment));
        if let Some(section) = terminals.into_iter().flatten().next() {
            fact!(
                self.facts,
                line,
                route_in(node, self.track(self.parts[network.segments[section].track]).node)
            );
        }
        let tried = match trace(network, route, permit) {
            Some(Trace::Reaches(path)) => {
                self.path(route, permit, &path.runs);
                self.signals(route, &path);
                return Some(path);
            }
            Some(Trace::Misses { stop, met, tried }) => {
                let is_dead = network.onward(stop).next().is_none();
                let closer = network.ends[stop].closer.filter(|_| is_dead).map(|closer| self.objects[closer]);
                let switch = network.ends[stop].switches.first().map(|&switch| self.switch(switch));
                let at = switch.or(closer).map_or(self.ends[stop], |object| object.node);
                fact!(self.facts, line, route_stops(node, at));
                met.into_iter().for_each(|end| fact!(self.facts, line, route_meets(node, self.ends[end])));
                tried
            }
            None => Vec::new(),
        };
        // Whatever the route may have been meant to use.
        let legs = route.settings.iter().flat_map(|setting| &network.switches[setting.switch].legs);
        let sections = tried.iter().map(|run| run.towards.segment()).chain(terminals.into_iter().flatten());
        let sections = sections.chain(legs.map(|leg| leg.segment())).unique().collect_vec();
        let tracks =
            sections.iter().map(|&section| network.segments[section].track).chain(route.tracks.clone());
        let switches =
            sections.iter().flat_map(|section| section.ends()).flat_map(|end| &network.ends[end].switches);
        let near = tracks
            .map(|track| self.track(track).node)
            .chain(switches.map(|&switch| self.switch(switch).node));
        for near in near.unique().collect_vec() {
            fact!(self.facts, line, route_near(node, near));
        }
        None
    }

    fn path(&mut self, route: &'a DeclaredRoute, permit: &Permit, runs: &[Run]) {
        let network = self.network;
        let Object { node, line, .. } = self.objects[route.object];
        fact!(self.facts, line, Traced(node));
        for track in runs.iter().map(|run| network.track_of(run.towards)).dedup() {
            fact!(self.facts, line, route_passes(node, self.track(track).node));
        }
        for section in self.enclosed(route).filter(|section| may_enter(network, runs, section)).collect_vec()
        {
            fact!(self.facts, line, route_passes(node, self.objects[section.object].node));
        }
        for (index, run) in runs.iter().enumerate() {
            let exit =
                run.spots(network).find(|&(spot, _)| index + 1 == runs.len() && Some(spot) == route.exit);
            let length = exit.map(|(_, distance)| distance);
            for (spot, distance) in run.spots(network) {
                let is_between = (index > 0 || distance > 0.0) && Some(distance) != length;
                let counts = is_between || network.spots[spot].kind != SpotKind::BufferStop;
                if counts && length.is_none_or(|length| distance <= length) {
                    fact!(self.facts, line, route_passes(node, self.spot(spot).node));
                }
            }
            let Some(join) = run.after else { continue };
            for switch in network.switches_of(join) {
                fact!(self.facts, line, route_passes(node, self.switch(switch).node));
            }
            let labelled = network.joins[join].position.map(|(switch, _)| switch);
            if let Some(&against) = permit.closed.get(&join) {
                let Setting { switch, position, line, .. } = route.settings[against];
                let (position, needed) = (network.spelling(position), self.position(join));
                fact!(self.facts, line, route_opposes(node, self.switch(switch).node, position, &*needed));
            } else if let Some(switch) = labelled.or(network.movable_at(join).next())
                && permit.omits(network, runs[index - 1].towards, join, self.table.sets_trailing_switches)
            {
                let needed = self.position(join);
                fact!(self.facts, line, route_omits(node, self.switch(switch).node, &*needed));
            } else if let Some((switch, position)) = network.joins[join].position
                && route.tracks.is_empty()
                && !network.switches_of(join).any(|switch| permit.set.contains(&switch))
            {
                fact!(
                    self.facts,
                    line,
                    route_leaves(node, self.switch(switch).node, network.spelling(position))
                );
            }
        }
    }

    /// Those at its two ends. A route may name the detector that a signal stands before.
    fn signals(&mut self, route: &DeclaredRoute, path: &Path) {
        let (network, Object { node, line, .. }) = (self.network, self.objects[route.object]);
        let signals = |spot: Option<SpotId>, run: Run| match spot.map(|spot| (spot, &network.spots[spot])) {
            Some((id, spot)) if spot.kind == SpotKind::Signal && spot.applies_to(run.heading()) => vec![id],
            Some((id, spot)) if spot.kind == SpotKind::Detector => signals_before(network, id, run),
            _ => Vec::new(),
        };
        signals(route.entry, path.runs[0])
            .into_iter()
            .for_each(|it| fact!(self.facts, line, route_signal(node, self.spot(it).node)));
        signals(route.exit, path.beyond())
            .into_iter()
            .for_each(|it| fact!(self.facts, line, route_exit_signal(node, self.spot(it).node)));
        let beyond = path.beyond();
        let is_stop = |(spot, _): (SpotId, f64)| {
            matches!(network.spots[spot].kind, SpotKind::BufferStop | SpotKind::OpenEnd)
        };
        let at_end = network.onward(beyond.towards).next().is_none() && beyond.length(network) == 0.0;
        if at_end || beyond.spots(network).take_while(|it| it.1 == 0.0).any(is_stop) {
            fact!(self.facts, line, Terminating(node));
        }
    }
}

/// A path that meets a detector cannot lie wholly inside a section, so it enters one only past a limit of it.
fn may_enter(network: &Network, runs: &[Run], section: &DeclaredSection) -> bool {
    let is_detector = |(spot, _): (SpotId, f64)| network.spots[spot].kind == SpotKind::Detector;
    let places = section.limits.iter().filter_map(|&limit| network.spots[limit].place);
    let tracks = places.map(|place| network.segments[place.segment].track).collect_vec();
    runs.iter().any(|run| tracks.contains(&network.track_of(run.towards)))
        || !runs.iter().any(|run| run.spots(network).any(is_detector))
}

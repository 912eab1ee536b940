//! What changed between two revisions of a railway. Objects are matched by their ids.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::{EitherOrBoth, Itertools};
use serde::Serialize;

use super::*;
use crate::budget::{Budget, Spent};

/// Of the conflicts gained, and of those lost.
const MAX_LISTED: usize = 10_000;

/// Every object by its noun and id, with all that is compared of it.
#[derive(Default)]
pub struct Inventory(BTreeMap<(String, String), Entry>);

#[derive(Default, PartialEq)]
struct Entry {
    /// Tracks, each with millimetres along it if they are known.
    places: Vec<(String, Option<i64>)>,
    /// Each a phrase that can follow the object's name, by what it is about.
    aspects: BTreeMap<String, String>,
}

#[derive(Serialize)]
pub struct Change {
    pub object: String,
    pub kind: String,
    pub change: ChangeKind,
    pub message: String,
}

/// What became of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ChangeKind {
    /// Only the new revision has it.
    Added,
    /// Only the old one has it.
    Removed,
    /// It has another place.
    Moved,
    /// Something else about it differs.
    Changed,
}

#[derive(Default, Serialize)]
pub struct Balance {
    pub gained: Vec<String>,
    pub lost: Vec<String>,
    /// How many more there are than are listed.
    pub unlisted: usize,
}

fn millimetres(metres: f64) -> i64 {
    (metres * 1000.0).round() as i64
}

fn metres(millimetres: i64) -> String {
    format!("{} m", millimetres as f64 / 1000.0)
}

fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let text = items.into_iter().map(|item| item.to_string()).sorted().dedup().join(", ");
    if text.is_empty() { "none".into() } else { text }
}

impl Inventory {
    /// Without `is_one_format`, only what every format can say.
    pub fn of(railway: &Railway, is_one_format: bool) -> Self {
        let mut inventory = Self::default();
        inventory.tracks(railway, is_one_format);
        inventory.switches(railway, is_one_format);
        inventory.spots(railway, is_one_format);
        inventory.table(railway);
        inventory.0.values_mut().for_each(|entry| entry.places.sort());
        inventory
    }

    fn entry(&mut self, noun: &str, id: &str) -> &mut Entry {
        self.0.entry((noun.into(), id.into())).or_default()
    }

    /// For an object that the railway does not have.
    pub fn put(&mut self, noun: &str, id: &str, track: &str, millimetres: i64) {
        let places = &mut self.entry(noun, id).places;
        places.push((track.into(), Some(millimetres)));
        places.sort();
    }

    pub fn say(&mut self, noun: &str, id: &str, aspect: &str, phrase: String) {
        self.entry(noun, id).aspects.insert(aspect.into(), phrase);
    }

    fn name(&mut self, noun: &str, railway: &Railway, object: ObjectId) {
        if let Identity { id, name: Some(name), .. } = &railway.names[object] {
            self.say(noun, id, "name", format!("is called {name}"));
        }
    }

    fn place(&mut self, noun: &str, id: &str, railway: &Railway, segment: SegmentId, position: Option<f64>) {
        let track = railway.network.segments[segment].track;
        let known = position.filter(|_| railway.network.tracks[track].is_measured).map(millimetres);
        self.entry(noun, id).places.push((railway.track_id(track).into(), known));
        if let (Some(position), None) = (position, known) {
            self.say(noun, id, "share", format!("is at {} along its track", (position * 1e6).round() / 1e6));
        }
    }

    fn tracks(&mut self, railway: &Railway, is_one_format: bool) {
        let network = &railway.network;
        for (track, own) in network.tracks.iter_enumerated() {
            let (id, [from, to]) = (railway.track_id(track), network.extent(track));
            let length = if own.is_measured {
                format!("is {} long", metres(millimetres(to - from)))
            } else {
                "has no length".into()
            };
            self.say("track", id, "length", length);
            for (side, end) in ["begin", "end"].into_iter().zip(own.ends) {
                let onward = network.onward(end).map(|(_, next)| end_name(railway, next));
                self.say(
                    "track",
                    id,
                    side,
                    format!("leads at its {side} to {}", listed(onward).replace("none", "no track")),
                );
            }
            if is_one_format {
                self.name("track", railway, own.object);
                own.mileage.into_iter().for_each(|[a, b]| {
                    self.say("track", id, "mileage", format!("has the mileage {a} to {b}"))
                });
            }
        }
        for (track, limits) in network.speed_limits.iter().map(|limit| (limit.track, limit)).into_group_map()
        {
            let phrases = itertools::iproduct!(limits, Heading::BOTH)
                .filter(|(it, heading)| it.heading.is_none_or(|own| own == *heading));
            let phrases = phrases.map(|(limit, heading)| {
                let [from, to] = limit.range.map(|at| metres(millimetres(at)));
                format!("{} km/h {} from {from} to {to}", (limit.speed * 10.0).round() / 10.0, heading.word())
            });
            self.say(
                "track",
                railway.track_id(track),
                "speed",
                format!("has the speed limits {}", listed(phrases)),
            );
        }
    }

    fn switches(&mut self, railway: &Railway, is_one_format: bool) {
        let network = &railway.network;
        for (id, switch) in network.switches.iter_enumerated().filter(|(_, it)| it.kind != SwitchKind::Link) {
            let name = railway.switch_id(id);
            self.say(
                "switch",
                name,
                "kind",
                format!("is a {}", ["link", "point", "crossing", "slip"][switch.kind as usize]),
            );
            let is_inner = |&&leg: &&EndId| {
                !network.tracks[network.track_of(leg)].ends.contains(&leg) && !network.lists_detectors
            };
            if let Some(&leg) = switch.legs.iter().find(is_inner) {
                self.place("switch", name, railway, leg.segment(), Some(network.position_of(leg)));
            }
            let way = |way: JoinId| {
                let Join { ends, passable, position } = network.joins[way];
                let [a, b] = ends.map(|leg| end_name(railway, leg));
                let tracks = match passable {
                    [true, false] => format!("from {a} to {b}"),
                    [false, true] => format!("from {b} to {a}"),
                    _ => [a, b].iter().sorted().join(" with "),
                };
                position
                    .filter(|_| is_one_format)
                    .map_or(tracks.clone(), |(_, it)| format!("{tracks} when {}", network.spelling(it)))
            };
            self.say("switch", name, "ways", format!("joins {}", listed(network.ways_of(id).map(way))));
            if is_one_format {
                self.name("switch", railway, switch.object);
            }
        }
    }

    fn spots(&mut self, railway: &Railway, is_one_format: bool) {
        for spot in &railway.network.spots {
            let noun = match spot.kind {
                SpotKind::Signal => "signal",
                SpotKind::Detector => "detector",
                SpotKind::BufferStop => "buffer stop",
                SpotKind::OpenEnd => "open end",
                SpotKind::Border => "border",
                SpotKind::Platform => "platform",
                SpotKind::Derailer => "derailer",
                SpotKind::Marker => "marker",
            };
            let id = railway.id(spot.object);
            self.entry(noun, id);
            if let Some(place) = spot.place {
                self.place(noun, id, railway, place.segment, (!place.is_unknown).then_some(place.position));
            }
            if spot.signal.is_some() || is_one_format {
                self.say(
                    noun,
                    id,
                    "direction",
                    format!("faces {}", spot.heading.map_or("both ways", Heading::word)),
                );
            }
            if let Some(kind) = spot.signal {
                let kind = if spot.is_main() && !is_one_format { SignalType::Main } else { kind };
                self.say(noun, id, "type", format!("is of the type {}", kind.word()));
            }
            if is_one_format {
                self.name(noun, railway, spot.object);
                let function = spot.function.map(|word| railway.network.spelling(word));
                function
                    .into_iter()
                    .for_each(|word| self.say(noun, id, "function", format!("has the function {word}")));
                let length = spot
                    .until
                    .zip(spot.place)
                    .map(|(until, place)| metres(millimetres((until - place.position).abs())));
                length
                    .into_iter()
                    .for_each(|length| self.say(noun, id, "length", format!("is {length} long")));
            }
        }
    }

    fn table(&mut self, railway: &Railway) {
        let Railway { network, table, .. } = railway;
        let settings = |settings: &[Setting]| {
            listed(
                settings
                    .iter()
                    .map(|it| format!("{} {}", railway.switch_id(it.switch), network.spelling(it.position))),
            )
        };
        let sections =
            |ids: &[DeclaredSectionId]| listed(ids.iter().map(|&id| railway.id(table.sections[id].object)));
        let spots = |ids: &[SpotId]| listed(ids.iter().map(|&id| railway.spot_id(id)));
        for section in table.sections.iter().filter(|section| section.track.is_none()) {
            self.say(
                "section",
                railway.id(section.object),
                "limits",
                format!("has the limits {}", spots(&section.limits)),
            );
        }
        for route in &table.routes {
            let overlaps = route.overlaps.iter().map(|&id| &table.overlaps[id]).map(|it| {
                let length = it.length.map_or_else(String::new, |length| format!("{length} m; "));
                format!(
                    "({length}limits {}; sections {}; switches {})",
                    spots(&it.limits),
                    sections(&it.sections),
                    settings(&it.settings)
                )
            });
            let others =
                route.listed.iter().copied().chain(route.tracks.iter().map(|&it| network.tracks[it].object));
            let aspects = [
                ("starts at", spots(route.entry.as_slice())),
                ("starts in the direction", listed(route.heading.map(Heading::word))),
                ("ends at", spots(route.exit.as_slice())),
                ("sets", settings(&route.settings)),
                ("sets as flank protection", settings(&route.flank)),
                ("lists the sections", sections(&route.sections)),
                ("lists", listed(others.map(|object| railway.id(object)))),
                (
                    "conflicts with",
                    listed(route.conflicts.iter().map(|&it| railway.id(table.routes[it].object))),
                ),
                ("has as overlaps", listed(overlaps)),
            ];
            for (verb, what) in aspects {
                self.say("declared route", railway.id(route.object), verb, format!("{verb} {what}"));
            }
        }
    }

    pub fn changes_to(&self, new: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for pair in self.0.iter().merge_join_by(&new.0, |old, new| old.0.cmp(new.0)) {
            let ((noun, id), _) = pair.into_left();
            let mut note = |change, message| {
                changes.push(Change { object: id.clone(), kind: noun.clone(), change, message })
            };
            match pair {
                EitherOrBoth::Left(_) => note(ChangeKind::Removed, format!("the {noun} {id} is gone")),
                EitherOrBoth::Right((_, new)) if new.places.is_empty() => {
                    note(ChangeKind::Added, format!("the {noun} {id} is new"))
                }
                EitherOrBoth::Right((_, new)) => {
                    note(ChangeKind::Added, format!("the {noun} {id} is new, at {}", new.whereabouts()))
                }
                EitherOrBoth::Both((_, old), (_, new)) => {
                    let (from, to) = (old.whereabouts(), new.whereabouts());
                    match (&old.places[..], &new.places[..]) {
                        (before, after) if before == after => {}
                        ([(a, Some(p))], [(b, Some(q))]) if a == b => {
                            let distance = metres(q.saturating_sub(*p).saturating_abs());
                            note(
                                ChangeKind::Moved,
                                format!("{id} moved {distance}, from {} to {to}", metres(*p)),
                            )
                        }
                        _ => note(ChangeKind::Moved, format!("{id} moved from {from} to {to}")),
                    }
                    for aspect in old.aspects.keys().chain(new.aspects.keys()).unique() {
                        match (old.aspects.get(aspect), new.aspects.get(aspect)) {
                            (old, new) if old == new => {}
                            (Some(old), Some(new)) => {
                                note(ChangeKind::Changed, format!("{id} {} (before: {old})", now(new)))
                            }
                            (None, Some(new)) => note(ChangeKind::Changed, format!("{id} {}", now(new))),
                            (old, None) => note(
                                ChangeKind::Changed,
                                format!(
                                    "{id} {}",
                                    now(old.map_or("", |it| it)).replacen("now", "no longer", 1)
                                ),
                            ),
                        }
                    }
                }
            }
        }
        changes
    }
}

fn now(phrase: &str) -> String {
    phrase.strip_prefix("is ").map_or_else(|| format!("now {phrase}"), |rest| format!("is now {rest}"))
}

impl Entry {
    fn whereabouts(&self) -> String {
        let place = |(track, at): &(String, Option<i64>)| {
            at.map_or(track.clone(), |at| format!("{} on {track}", metres(at)))
        };
        if self.places.is_empty() { "no place".into() } else { self.places.iter().map(place).join(" and ") }
    }
}

/// The track that a train enters by an end, and the way that it then goes.
fn end_name(railway: &Railway, end: EndId) -> String {
    let end = railway.network.end_beyond(end);
    format!("{} {}", railway.track_id(railway.network.track_of(end)), end.heading().reversed().word())
}

/// The routes gained and lost, and the conflicts. A route is the same if its ends and its way are.
pub fn route_changes(listings: [&Listing; 2], budget: Budget) -> Result<[Balance; 2], Spent> {
    let mut numbers = IndexMap::new();
    let [old, new] = [0, 1].map(|side| {
        let lines = listings[side].lines.iter().zip(&listings[side].routes.all).enumerate();
        let number = |(index, (line, route)): (usize, (&Line, &Route))| {
            let railway = listings[side].railway;
            let way = route
                .path
                .runs
                .iter()
                .map(|run| end_name(railway, run.towards.opposite()))
                .dedup()
                .collect_vec();
            let entry = numbers.entry((line.signal.clone(), line.exit.clone(), way));
            let number = entry.index();
            entry.or_insert([None; 2])[side] = Some(index);
            number
        };
        lines.map(number).collect_vec()
    });
    let (mut routes, mut pairs, mut conflicts) =
        (Balance::default(), Balance::default(), listings.map(Listing::conflicts));
    for (number, sides) in numbers.values().enumerate() {
        budget.check()?;
        let described = |line: &Line| format!("{}, by {}", line.name, line.path.join(" > "));
        match *sides {
            [Some(old), None] => routes.lost.push(described(&listings[0].lines[old])),
            [None, Some(new)] => routes.gained.push(described(&listings[1].lines[new])),
            _ => {}
        }
        let [before, after] = [(0, &old), (1, &new)].map(|(side, numbers)| {
            let others = sides[side].map_or_else(Vec::new, |index| conflicts[side].of(index));
            others.into_iter().map(|it| (numbers[it.other], it.other)).filter(|it| it.0 > number).sorted()
        });
        for pair in before.merge_join_by(after, |old, new| old.0.cmp(&new.0)) {
            let (list, side, other) = match pair {
                EitherOrBoth::Left((_, other)) => (&mut pairs.lost, 0, other),
                EitherOrBoth::Right((_, other)) => (&mut pairs.gained, 1, other),
                EitherOrBoth::Both(..) => continue,
            };
            let names = sides[side].into_iter().chain([other]).map(|index| &listings[side].lines[index].name);
            if list.len() < MAX_LISTED {
                list.push(names.sorted().join(" with "))
            } else {
                pairs.unlisted += 1
            }
        }
    }
    Ok([routes, pairs])
}

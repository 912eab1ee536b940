//! Derives routes: from each main signal to the next one that faces the same way, or to the end of the line.

use itertools::Itertools;

use super::network::*;
use super::objects::{ObjectId, Objects};
use super::trace::Run;
use crate::budget::Budget;
use crate::import::route_table::{DerivedRoute, Move, Position, RouteTable, paths};
use crate::text::Diagnostic;

/// What two routes cannot both have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Claim {
    Switch(SwitchId),
    /// The rail between two neighbouring signals or ends, by its place in its section.
    Rail(SectionId, usize),
}

/// A run, and the spot that ends the route on it.
type Leg = (Run, Option<SpotId>);

pub fn derive(network: &Network, objects: &Objects, budget: Budget) -> Result<RouteTable, Diagnostic> {
    let mut routes = Vec::new();
    for signal in network.spots.iter().filter(|spot| spot.is_main) {
        let Some(place) = signal.place else { continue };
        for heading in
            Heading::BOTH.into_iter().filter(|&heading| signal.heading.is_none_or(|own| own == heading))
        {
            let first = Run { from: place.position, towards: place.section.end(heading), after: None };
            let moves = |end: Option<EndId>| match end {
                None => vec![step(network, first)],
                Some(end) => {
                    let onward = network.onward(end).unique_by(|&(_, end)| end);
                    onward.map(|(join, end)| step(network, Run::entering(network, join, end))).collect()
                }
            };
            let found = paths(objects.name(signal.object), None, moves, budget)?;
            routes.extend(found.iter().filter_map(|legs| route(network, objects, signal.object, legs)));
        }
    }
    RouteTable::new(routes)
}

fn step(network: &Network, run: Run) -> Move<Option<EndId>, Leg> {
    let ends_route = |&(spot, distance): &(SpotId, f64)| {
        let Spot { kind, heading, is_main, .. } = network.spots[spot];
        let faces = is_main && heading != Some(run.towards.heading().reversed());
        (faces || kind == SpotKind::BufferStop) && (distance > 0.0 || run.after.is_some())
    };
    let exit = run.spots(network).find(ends_route).map(|(spot, _)| spot);
    let goes_on = exit.is_none() && network.onward(run.towards).next().is_some();
    Move { label: (run, exit), to: goes_on.then_some(Some(run.towards)) }
}

/// `None` if it has no length, or needs a switch twice.
fn route(
    network: &Network,
    objects: &Objects,
    signal: ObjectId,
    legs: &[Leg],
) -> Option<(DerivedRoute, Vec<Claim>)> {
    let track = |end: EndId| objects.name(network.tracks[network.track_of(end)].object);
    let (mut claims, mut positions) = (Vec::new(), Vec::new());
    for &(run, exit) in legs {
        // By either end, since the legs of a twin are only those of its own track.
        let ends = run.after.into_iter().flat_map(|join| network.joins[join].ends);
        for &switch in ends.flat_map(|end| &network.ends[end].switches) {
            claims.extend(
                [Some(switch), network.switches[switch].twin].into_iter().flatten().map(Claim::Switch),
            );
        }
        for (join, switch) in
            run.after.into_iter().flat_map(|join| network.switches_of(join).map(move |switch| (join, switch)))
        {
            if matches!(network.switches[switch].kind, SwitchKind::Point | SwitchKind::Slip) {
                let position = match network.joins[join].position {
                    Some((_, label)) => objects.facts.spelling(label).into(),
                    None => network.joins[join].ends.map(track).join("/"),
                };
                positions
                    .push(Position { point: objects.name(network.switches[switch].object).into(), position });
            }
        }
        let to = exit
            .and_then(|exit| network.spots[exit].place)
            .map_or(network.position_of(run.towards), |place| place.position);
        claims.extend(rails(network, run.towards.section(), run.from.min(to), run.from.max(to)));
    }
    let &(last, exit) = legs.last()?;
    let exit = exit.map(|exit| network.spots[exit].object).or(network.ends[last.towards].closer);
    let route = DerivedRoute {
        signal: objects.name(signal).into(),
        exit: exit.map_or(track(last.towards), |exit| objects.name(exit)).into(),
        path: legs.iter().map(|(run, _)| track(run.towards)).dedup().map(String::from).collect(),
        positions,
        ..DerivedRoute::default()
    };
    let is_sound = !claims.is_empty() && route.positions.iter().map(|position| &position.point).all_unique();
    is_sound.then_some((route, claims))
}

fn rails(network: &Network, section: SectionId, from: f64, to: f64) -> impl Iterator<Item = Claim> {
    let [begin, end] = network.sections[section].range;
    let limits = network.spots_towards(section.end(Heading::Up));
    let limits = limits
        .filter(|&(spot, _)| network.spots[spot].is_main || network.spots[spot].kind == SpotKind::BufferStop);
    let rails =
        itertools::chain!([begin], limits.map(|(_, position)| position), [end]).tuple_windows().enumerate();
    rails
        .filter(move |&(_, (a, b))| from <= a && a < b && b <= to)
        .map(move |(index, _)| Claim::Rail(section, index))
}

//! A network as G1 sees it. A crossing is no place, since its two tracks exchange no trains.

use index_vec::IndexVec;
use itertools::Itertools;
use smallvec::SmallVec;

use super::objects::Objects;
use crate::graph::Graph;
use crate::import::wiring::Wiring;
use crate::railway::*;
use crate::spec::Spec;

/// For each end, those that a train can pass to or come from, in order.
type Neighbours = IndexVec<EndId, SmallVec<[EndId; 2]>>;

/// `None` if the spec lacks G1's relations.
pub fn topology(network: &Network, objects: &Objects, spec: &Spec) -> Option<Graph> {
    // Each end's half of its segment is a stretch.
    let mut wiring = Wiring::new(spec, network.ends.len())?;
    let neighbours: Neighbours = (network.ends.iter_enumerated())
        .map(|(id, end)| {
            let joins = end.joins.iter().map(|&join| &network.joins[join]);
            joins
                .filter(|join| join.passable.contains(&true))
                .map(|join| join.other(id))
                .sorted()
                .dedup()
                .collect()
        })
        .collect();
    let origin = |object: ObjectId| (objects.name(object), objects.all[object].line);
    let track = |end: EndId| origin(network.tracks[network.track_of(end)].object);
    // What is left of a railML 2 track beyond a switch at its very end.
    let is_leftover = |segment: SegmentId| {
        let is_whole = network.tracks[network.segments[segment].track].ends == segment.ends();
        let [from, to] = network.segments[segment].range;
        !is_whole && from == to && segment.ends().iter().all(|&end| neighbours[end].is_empty())
    };
    let mut forks: IndexVec<EndId, SmallVec<[usize; 2]>> = IndexVec::new();
    for (id, end) in network.ends.iter_enumerated() {
        let (own, line) = track(id);
        let own = format!("{own}:{}", if id.heading() == Heading::Up { "end" } else { "begin" });
        let own = (own.as_str(), line);
        let named = |object: Option<ObjectId>| object.map(origin).unwrap_or(own);
        if neighbours[id].is_empty() && !is_leftover(id.segment()) {
            wiring.terminus(named(end.closer), id.index());
        }
        let switch = named(end.switches.first().map(|&switch| network.switches[switch].object));
        forks.push(match double_slip_twin(&neighbours, id) {
            // Two points, toe to toe.
            Some(twin) if twin < id => forks[twin].clone(),
            Some(twin) => [wiring.merge(switch, [id.index(), twin.index()]); 2].into(),
            None => wiring.fork(switch, id.index(), neighbours[id].len()),
        });
    }
    for (end, others) in neighbours.iter_enumerated() {
        for (way, &other) in others.iter().enumerate() {
            let back = neighbours[other].binary_search(&end).expect("a join is listed at both its ends");
            wiring.splice(forks[end][way], forks[other][back]);
        }
    }
    for (id, segment) in network.segments.iter_enumerated() {
        let [low, high] = id.ends().map(EndId::index);
        match segment
            .spots
            .iter()
            .map(|&spot| &network.spots[spot])
            .find(|spot| spot.kind == SpotKind::Platform)
        {
            Some(platform) => wiring.halt(origin(platform.object), [low, high]),
            None => wiring.splice(low, high),
        }
    }
    let ends = network.ends.indices().filter(|end| !is_leftover(end.segment()));
    let has_length = |&end: &EndId| network.position_of(end) != network.position_of(end.opposite());
    Some(wiring.finish(ends.sorted_by_key(|end| !has_length(end)).map(|end| (end.index(), track(end)))))
}

/// The other end on this side, if the end is one of four with all four ways open.
fn double_slip_twin(neighbours: &Neighbours, end: EndId) -> Option<EndId> {
    let &[a, b] = &neighbours[end][..] else { return None };
    let twin = neighbours[a].iter().copied().filter(|&other| other != end).exactly_one().ok()?;
    (neighbours[a] == neighbours[b] && neighbours[twin] == neighbours[end]).then_some(twin)
}

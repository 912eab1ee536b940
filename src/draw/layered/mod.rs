//! Places a graph in layers, after Sugiyama. Every edge has a slot of its own in each layer that it crosses,
//! and its label takes one of them, so that nothing overlaps.
//!
//! Coordinates are `[along, across]`: with the flow of the layers, and within a layer.

mod layers;
mod ranks;

use itertools::Itertools;

use layers::Layers;
pub use ranks::places_along;

pub type Point = [f64; 2];

const LAYER_GAP: f64 = 12.0;
const MAX_BEND_ROOM: f64 = 60.0;
/// Between two lines that meet one node.
const PORT_GAP: f64 = 12.0;
const LOOP_MARGIN: f64 = 7.0;
const LOOP_TURN: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub size: Point,
    /// How far its outline falls back towards its sides: 0 for a box, 1 for a diamond.
    pub taper: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub label_size: Point,
    /// It has no direction, and meets a node at its middle.
    pub is_rail: bool,
    /// It stops at the outline of `to`.
    pub has_head: bool,
}

/// From the origin to `size`.
#[derive(Debug)]
pub struct Placement {
    pub size: Point,
    pub centres: Vec<Point>,
    pub routes: Vec<Route>,
}

#[derive(Debug)]
pub struct Route {
    /// Cubic Bézier curves, end to end.
    pub curves: Vec<[Point; 4]>,
    pub label: Point,
}

/// The graph must be connected. With `is_line`, it is laid out along its longest way, whatever the directions.
pub fn place(blocks: &[Block], links: &[Link], is_line: bool) -> Placement {
    let ranks = ranks::of(blocks.len(), links, is_line);
    let mut layers = Layers::default();
    for (block, rank) in blocks.iter().zip(&ranks) {
        layers.add(2 * rank, block.size);
    }
    let chains = links.iter().map(|link| Chain::lay(link, &ranks, &mut layers)).collect_vec();
    layers.untangle();
    let across = layers.align(is_line);
    let bands = bands(&layers, &across);
    let middle = |slot: usize| {
        let [start, end] = bands[layers.slots[slot].layer];
        [(start + end) / 2.0, across[slot]]
    };
    let ports = ports(blocks, links, &chains, &across);
    let route = |(link, chain, ports): (&Link, &Chain, &[f64; 2])| {
        let band = |slot: usize| bands[layers.slots[slot].layer];
        let (first, last) = (chain.slots[0], chain.slots[chain.slots.len() - 1]);
        let mut points =
            vec![[middle(first)[0], across[first] + ports[0]], [band(first)[1], across[first] + ports[0]]];
        if first == last {
            let ([start, end], side) = (band(chain.label), layers.slots[chain.label].size[1] / 2.0);
            let [low, high, turn] = [across[chain.label] - side, across[chain.label] + side, end - LOOP_TURN];
            points.extend([[start, low], [turn, low], [turn, high], [start, high]]);
            points.push([band(last)[1], across[last] + ports[1]]);
        } else {
            let inner = &chain.slots[1..chain.slots.len() - 1];
            points.extend(inner.iter().flat_map(|&slot| band(slot).map(|along| [along, across[slot]])));
            points.push([band(last)[0], across[last] + ports[1]]);
        }
        points.push([middle(last)[0], across[last] + ports[1]]);
        if first != link.from {
            points.reverse();
        }
        if link.has_head {
            let Block { size, taper } = blocks[link.to];
            let aside = (points[points.len() - 1][1] - across[link.to]).abs() / (size[1] / 2.0);
            let side = if first == link.to { 1.0 } else { -1.0 };
            points.last_mut().expect("it has points")[0] += side * size[0] / 2.0 * (1.0 - taper * aside);
        }
        let [along, across] = middle(chain.label);
        let label = [if first == last { along - LOOP_TURN / 2.0 } else { along }, across];
        Route {
            curves: points.into_iter().tuple_windows().map(|(from, to)| curve(from, to)).collect(),
            label,
        }
    };
    let breadth = layers.slots.iter().zip(&across).map(|(slot, across)| across + slot.size[1] / 2.0);
    Placement {
        size: [bands.last().map_or(0.0, |band| band[1]), breadth.fold(0.0, f64::max)],
        centres: (0..blocks.len()).map(middle).collect(),
        routes: itertools::izip!(links, &chains, &ports).map(route).collect(),
    }
}

/// The slots of one link, from the lower layer to the higher. A loop goes out to one slot and back.
struct Chain {
    slots: Vec<usize>,
    label: usize,
}

impl Chain {
    fn lay(link: &Link, ranks: &[usize], layers: &mut Layers) -> Self {
        let (low, high) =
            if ranks[link.from] <= ranks[link.to] { (link.from, link.to) } else { (link.to, link.from) };
        if low == high {
            let [along, across] = link.label_size;
            let label = layers.add(2 * ranks[low] + 1, [along + LOOP_TURN, across + 2.0 * LOOP_MARGIN]);
            layers.join(low, label);
            return Self { slots: vec![low, label, low], label };
        }
        // Labels go in the odd layers, which have no nodes.
        let labelled = 2 * ((ranks[low] + ranks[high] - 1) / 2) + 1;
        let size = |layer| if layer == labelled { link.label_size } else { [0.0, 4.0] };
        let inner = (2 * ranks[low] + 1..2 * ranks[high]).map(|layer| layers.add(layer, size(layer)));
        let slots = [low].into_iter().chain(inner).chain([high]).collect_vec();
        slots.iter().tuple_windows().for_each(|(&before, &after)| layers.join(before, after));
        Self { label: slots[labelled - 2 * ranks[low]], slots }
    }
}

/// Where each layer starts and ends. The further lines swerve between two layers, the more room they get.
fn bands(layers: &Layers, across: &[f64]) -> Vec<[f64; 2]> {
    let mut start = 0.0;
    let band = |layer: &Vec<usize>| {
        let depth = layer.iter().map(|&slot| layers.slots[slot].size[0]).fold(0.0, f64::max);
        let swerves = layer.iter().flat_map(|&slot| {
            layers.slots[slot].next.iter().map(move |&next| (across[slot] - across[next]).abs())
        });
        let band = [start, start + depth];
        start += depth + LAYER_GAP + (swerves.fold(0.0, f64::max) * 0.4).min(MAX_BEND_ROOM);
        band
    };
    layers.order.iter().map(band).collect()
}

/// How far from the middle of its node each end of each chain is, so that lines neither merge nor cross there.
fn ports(blocks: &[Block], links: &[Link], chains: &[Chain], across: &[f64]) -> Vec<[f64; 2]> {
    let mut sides = vec![Vec::new(); 2 * blocks.len()];
    for (index, Chain { slots, .. }) in chains.iter().enumerate().filter(|&(index, _)| !links[index].is_rail)
    {
        let (first, last) = (slots[0], slots[slots.len() - 1]);
        sides[2 * first].push((across[slots[1]], index, 0));
        sides[2 * last + usize::from(first != last)].push((across[slots[slots.len() - 2]], index, 1));
    }
    let mut ports = vec![[0.0; 2]; links.len()];
    for (side, mut ends) in sides.into_iter().enumerate() {
        ends.sort_by(|one, other| one.0.total_cmp(&other.0));
        let gap = PORT_GAP.min(0.7 * blocks[side / 2].size[1] / ends.len() as f64);
        for (place, &(_, link, end)) in ends.iter().enumerate() {
            ports[link][end] = gap * (place as f64 - (ends.len() - 1) as f64 / 2.0);
        }
    }
    ports
}

/// It leaves and arrives with the flow: an S, or between two points abreast a U.
fn curve(from: Point, to: Point) -> [Point; 4] {
    let is_turn = from[0] == to[0] && from[1] != to[1];
    let bend = if is_turn { from[0] + LOOP_TURN * 4.0 / 3.0 } else { (from[0] + to[0]) / 2.0 };
    [from, [bend, from[1]], [bend, to[1]], to]
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn nothing_overlaps_and_every_line_joins_its_nodes() {
        for seed in 0..200 {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let count = random.random_range(1..14);
            let mut size = || [random.random_range(10.0..90.0), random.random_range(10.0..90.0)];
            let sizes = (0..3 * count).map(|_| size()).collect_vec();
            let blocks = sizes[..count].iter().map(|&size| Block { size, taper: 0.0 }).collect_vec();
            let links = (1..2 * count).map(|index| {
                let (one, other) = match index < count {
                    true => (index, random.random_range(0..index)),
                    false => (random.random_range(0..count), random.random_range(0..count)),
                };
                let (from, to) = if random.random() { (one, other) } else { (other, one) };
                Link { from, to, label_size: sizes[count + index], is_rail: random.random(), has_head: false }
            });
            let links = links.collect_vec();
            let placed = place(&blocks, &links, seed % 2 == 0);

            let nodes = placed.centres.iter().zip(&blocks).map(|(&centre, block)| (centre, block.size));
            let labels = placed.routes.iter().zip(&links).map(|(route, link)| (route.label, link.label_size));
            let boxes = nodes.chain(labels).collect_vec();
            let is_within = |point: Point, (centre, size): (Point, Point)| {
                (0..2).all(|axis| (point[axis] - centre[axis]).abs() < size[axis] / 2.0 + 1e-6)
            };
            for (index, &(centre, size)) in boxes.iter().enumerate() {
                let room = [0, 1].map(|axis| placed.size[axis] - size[axis]);
                assert!(is_within(centre, (placed.size.map(|side| side / 2.0), room)), "seed {seed}");
                for &(other, other_size) in &boxes[..index] {
                    let both = [0, 1].map(|axis| size[axis] + other_size[axis]);
                    assert!(!is_within(centre, (other, both)), "seed {seed}");
                }
            }
            for (route, link) in placed.routes.iter().zip(&links) {
                assert!(is_within(route.curves[0][0], boxes[link.from]), "seed {seed}");
                assert!(is_within(route.curves[route.curves.len() - 1][3], boxes[link.to]), "seed {seed}");
            }
        }
    }
}

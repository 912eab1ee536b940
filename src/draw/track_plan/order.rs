//! Orders the straight roads from top to bottom, and the nodes from west to east, so that legs lie on their own sides
//! and few roads are crossed. That is NP-hard, so it is a seeded local search: threshold accepting (Dueck and Scheuer,
//! 1990).

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::direction::{Directed, inverse};
use crate::graph::Classes;
use crate::railway::Hand;

/// Costs, beside 1 for each road that lies between the two of a turnout.
const CROSSING: usize = 30;
const WRONG_SIDE: usize = 200;
const MOVES_PER_ROAD: usize = 400;
const MAX_MOVES: usize = 40_000;
/// The first threshold of each try. It stops at the first that leaves no defect.
const THRESHOLDS: [usize; 6] = [1, 10, 20, 40, 20, 10];

/// A leg that leaves the road of its node for another.
pub struct Turnout {
    pub node: usize,
    pub from: usize,
    pub to: usize,
    pub runs_east: bool,
    goes_up: Option<bool>,
}

/// A road is a run of lines that go straight on. It has one level.
pub struct Roads {
    pub of_line: Vec<usize>,
    pub of_node: Vec<usize>,
    /// The first and last node of each. It may begin or end in a turnout from another.
    pub extents: Vec<[usize; 2]>,
    pub turnouts: Vec<Turnout>,
    /// The two turnouts of a crossing or a three-way point lie on opposite sides.
    opposite: Vec<[usize; 2]>,
}

#[derive(Clone)]
pub struct Order {
    /// Roads from top to bottom.
    pub down: Vec<usize>,
    /// Nodes from west to east.
    pub across: Vec<usize>,
}

impl Roads {
    pub fn of(Directed { lines, across, .. }: &Directed) -> Self {
        let (nodes, ranks) = (across.len(), inverse(across));
        let legs =
            || lines.iter().enumerate().flat_map(|(at, line)| [0, 1].map(|end| (at, end, line.legs[end])));
        let mut joined = Classes::new(nodes + lines.len());
        legs()
            .filter(|it| it.2.is_straight)
            .for_each(|(line, _, leg)| joined.join((nodes + line) as u32, leg.node as u32));
        let mut numbers = indexmap::IndexSet::new();
        let mut of_node =
            (0..nodes + lines.len()).map(|it| numbers.insert_full(joined.find(it as u32)).0).collect_vec();
        let of_line = of_node.split_off(nodes);
        let mut extents = vec![[across[nodes - 1], across[0]]; numbers.len()];
        for (line, _, leg) in legs() {
            let [first, last] = extents[of_line[line]].map(|node| ranks[node]);
            extents[of_line[line]] =
                [first.min(ranks[leg.node]), last.max(ranks[leg.node])].map(|rank| across[rank]);
        }
        let turnouts = legs().filter(|it| !it.2.is_straight).map(|(line, end, leg)| Turnout {
            node: leg.node,
            from: of_node[leg.node],
            to: of_line[line],
            runs_east: end == 0,
            goes_up: leg.hand.map(|hand| (hand == Hand::Left) == (end == 0)),
        });
        let turnouts = turnouts.collect_vec();
        let of_nodes = (0..turnouts.len()).into_group_map_by(|&at| turnouts[at].node);
        let opposite = of_nodes.into_values().filter_map(|group| group.try_into().ok()).collect();
        Self { of_line, of_node, extents, turnouts, opposite }
    }

    /// Of the defects, and in all.
    fn cost(&self, order: &Order, home: &[usize]) -> (usize, usize) {
        let (levels, ranks) = (inverse(&order.down), inverse(&order.across));
        let goes_up = |turnout: &Turnout| levels[turnout.to] < levels[turnout.from];
        let is_same_side =
            |[one, other]: &&[usize; 2]| goes_up(&self.turnouts[*one]) == goes_up(&self.turnouts[*other]);
        let (mut defects, mut spread) = (WRONG_SIDE * self.opposite.iter().filter(is_same_side).count(), 0);
        for turnout in &self.turnouts {
            let (from, to, rank) = (levels[turnout.from], levels[turnout.to], ranks[turnout.node]);
            for &road in &order.down[from.min(to) + 1..from.max(to)] {
                let [first, last] = self.extents[road];
                defects += CROSSING * usize::from(ranks[first] < rank && rank < ranks[last]);
                spread += 1;
            }
            defects += WRONG_SIDE * usize::from(turnout.goes_up == Some(!goes_up(turnout)));
        }
        let drift: usize = ranks.iter().zip(home).map(|(rank, home)| rank.abs_diff(*home)).sum();
        (defects, defects + spread + drift / 4)
    }

    /// Each road right beside the one that it leaves.
    fn first_order(&self) -> Vec<usize> {
        let (mut down, mut is_placed) = (vec![0], vec![false; self.extents.len()]);
        is_placed[0] = true;
        while let Some(turnout) = self.turnouts.iter().find(|it| is_placed[it.from] != is_placed[it.to]) {
            let leaves = is_placed[turnout.from];
            let (old, new) = if leaves { (turnout.from, turnout.to) } else { (turnout.to, turnout.from) };
            let place = down.iter().position(|&road| road == old).expect("it is placed");
            down.insert(place + usize::from(turnout.goes_up.unwrap_or(false) != leaves), new);
            is_placed[new] = true;
        }
        down
    }

    pub fn order(&self, directed: &Directed) -> Order {
        let (home, mut random) = (inverse(&directed.across), ChaCha8Rng::seed_from_u64(0));
        let mut best = Order { down: self.first_order(), across: directed.across.clone() };
        let mut least = self.cost(&best, &home);
        let moves = (MOVES_PER_ROAD * (self.extents.len() - 1)).min(MAX_MOVES);
        for threshold in THRESHOLDS {
            if least.0 == 0 {
                break;
            }
            let (mut order, mut cost) = (best.clone(), least);
            for left in (0..moves).rev() {
                let mut next = order.clone();
                match !directed.is_by_mileage && random.random_ratio(1, 4) {
                    true => shift_node(&mut next.across, directed, &mut random),
                    false => shift_roads(&mut next.down, &mut random),
                }
                let its_cost = self.cost(&next, &home);
                if its_cost.1 <= cost.1 + random.random_range(0..=2 * threshold * left / moves) {
                    (order, cost) = (next, its_cost);
                }
                if cost < least {
                    (best, least) = (order.clone(), cost);
                }
            }
        }
        best
    }
}

fn shift_roads(down: &mut [usize], random: &mut ChaCha8Rng) {
    let (one, other) = (random.random_range(0..down.len()), random.random_range(0..down.len()));
    let range = &mut down[one.min(other)..=one.max(other)];
    match random.random_range(0..6) {
        0 => range.reverse(),
        1 => range.rotate_left(random.random_range(0..range.len())),
        2 | 3 => range.rotate_left(1),
        _ => range.rotate_right(1),
    }
}

/// Takes along the nodes that must stay on the same side of it.
fn shift_node(across: &mut [usize], directed: &Directed, random: &mut ChaCha8Rng) {
    let (from, ahead) = (random.random_range(0..across.len()), random.random_range(0..2));
    let (distance, ranks) = (1 << random.random_range(0..6), inverse(across));
    let range = if ahead == 1 {
        from..across.len().min(from + distance + 1)
    } else {
        from.saturating_sub(distance)..from + 1
    };
    let (mut moves, mut waiting) = (vec![false; across.len()], vec![across[from]]);
    while let Some(node) = waiting.pop() {
        if range.contains(&ranks[node]) && !std::mem::replace(&mut moves[node], true) {
            let lines = directed.lines.iter().filter(|line| line.legs[1 - ahead].node == node);
            waiting.extend(lines.map(|line| line.legs[ahead].node));
        }
    }
    across[range].sort_by_key(|&node| moves[node] == (ahead == 1));
}

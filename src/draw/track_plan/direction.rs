//! Turns a graph of lines so that each runs from west to east, and finds the lines that go straight on.
//!
//! A train never reverses at a node, so the two sides of a node face opposite ways. A line that cannot fit that, as in a
//! balloon loop or a triangle, gets a bend. One that closes a ring gets two.

use itertools::Itertools;
use petgraph::algo::{has_path_connecting, toposort};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::graph::Classes;
use crate::railway::Hand;

/// Where a line meets a node.
#[derive(Clone, Copy)]
pub struct Leg {
    pub node: usize,
    /// Sides `2n` and `2n + 1` are opposite. A crossing has two such pairs.
    pub side: u32,
    /// For a train that leaves the node by it.
    pub hand: Option<Hand>,
    /// Before [`Directed::of`], what the file says.
    pub is_straight: bool,
    /// At a crossing: which of its two ways this is.
    pub way: Option<u8>,
}

#[derive(Clone)]
pub struct Line {
    pub legs: [Leg; 2],
    pub length: f64,
    /// How much more of it is measured from its first leg than from its second.
    pub rise: f64,
    /// The width that its symbols need.
    pub room: f64,
    /// It has so little on it that it can be a diagonal.
    pub is_bare: bool,
}

pub struct Directed {
    /// The first leg of each is its western one.
    pub lines: Vec<Line>,
    /// For each original line: its parts from its first leg on, and whether each runs east.
    pub parts: Vec<Vec<(usize, bool)>>,
    /// Nodes from here on are bends.
    pub first_bend: usize,
    /// All nodes, from west to east.
    pub across: Vec<usize>,
    pub is_by_mileage: bool,
}

impl Directed {
    /// The lines are connected. `mileage` has an entry for each node.
    pub fn of(given: &[Line], mileage: &[Option<f64>]) -> Self {
        let faces_east = facing(given, mileage);
        let mut graph = DiGraph::<(), ()>::new();
        mileage.iter().for_each(|_| _ = graph.add_node(()));
        let (mut lines, mut parts) = (Vec::new(), vec![Vec::new(); given.len()]);
        // The longest line of a loop is the one to bend.
        for (at, line) in given.iter().enumerate().sorted_by(|a, b| a.1.length.total_cmp(&b.1.length)) {
            let [leaves_east, comes_from_east] = line.legs.map(|leg| faces_east[leg.side as usize]);
            let [from, to] = line.legs.map(|leg| NodeIndex::new(leg.node));
            let [west, east] = if leaves_east { [from, to] } else { [to, from] };
            let bends = match leaves_east == comes_from_east {
                true => 1,
                false => 2 * usize::from(has_path_connecting(&graph, east, west, None)),
            };
            let mut start = line.legs[0];
            for part in 0..=bends {
                let bend = |node: NodeIndex| Leg {
                    node: node.index(),
                    side: 0,
                    hand: None,
                    is_straight: false,
                    way: None,
                };
                let end = if part == bends { line.legs[1] } else { bend(graph.add_node(())) };
                let (runs_east, has_symbols) = (leaves_east == (part != 1), part == bends / 2);
                let legs = if runs_east { [start, end] } else { [end, start] };
                graph.add_edge(NodeIndex::new(legs[0].node), NodeIndex::new(legs[1].node), ());
                parts[at].push((lines.len(), runs_east));
                let (length, room) = if has_symbols { (line.length, line.room) } else { (0.0, 0.0) };
                lines.push(Line { legs, length, rise: 0.0, room, is_bare: line.is_bare && bends == 0 });
                start = end;
            }
        }
        let order =
            toposort(&graph, None).expect("each ring has its bends").into_iter().map(NodeIndex::index);
        let mut directed =
            Self { lines, parts, first_bend: mileage.len(), across: order.collect(), is_by_mileage: false };
        directed.arrange(mileage);
        directed.straighten();
        directed
    }

    /// The lines in an order in which each comes after all that lead to it.
    fn eastwards(&self) -> Vec<&Line> {
        let ranks = inverse(&self.across);
        self.lines.iter().sorted_by_key(|line| ranks[line.legs[0].node]).collect()
    }

    /// By mileage if that agrees with the lines, and otherwise by their lengths.
    fn arrange(&mut self, mileage: &[Option<f64>]) {
        let stated =
            mileage.iter().copied().collect::<Option<Vec<_>>>().filter(|it| it.len() == self.across.len());
        let agrees =
            |at: &Vec<f64>| self.lines.iter().all(|line| at[line.legs[0].node] <= at[line.legs[1].node]);
        let stated = stated.filter(agrees);
        self.is_by_mileage = stated.is_some();
        let mut places = stated.unwrap_or_else(|| self.surveyed());
        for Line { legs: [west, east], .. } in self.eastwards() {
            places[east.node] = places[east.node].max(places[west.node]);
        }
        self.across.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
    }

    /// Adds up lengths along a spanning tree of the shortest lines, which bend least.
    fn surveyed(&self) -> Vec<f64> {
        let mut places = vec![None; self.across.len()];
        places[0] = Some(0.0);
        let lines = self.lines.iter().sorted_by(|a, b| a.length.total_cmp(&b.length)).collect_vec();
        while let Some(line) =
            lines.iter().find(|it| places[it.legs[0].node].is_some() != places[it.legs[1].node].is_some())
        {
            let [west, east] = line.legs.map(|leg| leg.node);
            match places[west] {
                Some(place) => places[east] = Some(place + line.length),
                None => places[west] = places[east].map(|place| place - line.length),
            }
        }
        places.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// Leaves one straight leg on each side of a node: the file's, or else that of a long line on a long way through.
    fn straighten(&mut self) {
        let mut reach = vec![[0.0_f64; 2]; self.across.len()];
        for Line { legs: [west, east], length, .. } in self.eastwards() {
            reach[east.node][0] = reach[east.node][0].max(reach[west.node][0] + length);
        }
        for Line { legs: [west, east], length, .. } in self.eastwards().into_iter().rev() {
            reach[west.node][1] = reach[west.node][1].max(reach[east.node][1] + length);
        }
        let weight = |Line { legs: [west, east], length, .. }: &Line| {
            length * (reach[west.node][0] + length + reach[east.node][1]).powi(3)
        };
        let all = (0..self.lines.len())
            .sorted_by(|&a, &b| weight(&self.lines[b]).total_cmp(&weight(&self.lines[a])));
        let legs = all.flat_map(|line| [(line, 0), (line, 1)]).collect_vec();
        let leg = |(line, end): (usize, usize)| self.lines[line].legs[end];
        let mut straight = vec![[None; 2]; self.across.len()];
        for round in 0..3 {
            for &(line, end) in &legs {
                let is_open = |end: usize| straight[leg((line, end)).node][end].is_none_or(|it| it == line);
                let own = leg((line, end));
                // A line is best straight at both ends or at neither.
                if is_open(end) && [own.is_straight, is_open(1 - end), true][round] {
                    straight[own.node][end] = Some(line);
                    let goes_on = |&&(other, its_end): &&(usize, usize)| {
                        let other = leg((other, its_end));
                        own.way.is_some() && its_end != end && (other.node, other.way) == (own.node, own.way)
                    };
                    legs.iter()
                        .filter(goes_on)
                        .for_each(|&(other, end)| straight[own.node][end] = Some(other));
                }
            }
        }
        for (line, end) in legs {
            let leg = &mut self.lines[line].legs[end];
            leg.is_straight = straight[leg.node][end] == Some(line);
        }
    }
}

/// For each side, whether it faces east. Mileage rises that way, or else most tracks do.
fn facing(lines: &[Line], mileage: &[Option<f64>]) -> Vec<bool> {
    let sides = lines.iter().flat_map(|line| line.legs).map(|leg| (leg.side | 1) + 1).max().unwrap_or(0);
    let mut alike = Classes::new(sides as usize);
    for Line { legs: [from, to], .. } in lines.iter().sorted_by(|a, b| a.length.total_cmp(&b.length)) {
        if alike.find(from.side) != alike.find(to.side) {
            alike.join(from.side, to.side ^ 1);
            alike.join(from.side ^ 1, to.side);
        }
    }
    let mut votes = vec![(0.0, 0.0); sides as usize];
    for Line { legs: [from, to], rise, .. } in lines {
        let stated = mileage[from.node].zip(mileage[to.node]).map_or(0.0, |(from, to)| to - from);
        let vote = &mut votes[alike.find(from.side) as usize];
        *vote = (vote.0 + stated, vote.1 + rise);
        let vote = &mut votes[alike.find(from.side ^ 1) as usize];
        *vote = (vote.0 - stated, vote.1 - rise);
    }
    let mut claim = |side: u32| {
        let class = alike.find(side);
        (votes[class as usize], class)
    };
    (0..sides).map(|side| claim(side) > claim(side ^ 1)).collect()
}

/// The place of each number in a permutation.
pub fn inverse(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &it)| places[it] = place);
    places
}

//! Gives the roads their levels and the nodes their places. Lines are level, and every diagonal is at 45 degrees.

use itertools::Itertools;

use super::direction::{Directed, Line, inverse};
use super::order::{Order, Roads};
use crate::draw::layered::Point;

/// Half the distance between two parallel tracks. A crossover takes a half level.
const HALF_LEVEL: i64 = 34;
/// Between two things that follow each other on one level.
const GAP: i64 = 56;
const SHORTEST: i64 = 36;
const BEND_STEPS: usize = 12;

/// Of one line, from its first leg on.
pub struct Course {
    pub points: Vec<Point>,
    /// The places among them of the two between which its symbols go.
    pub bed: [usize; 2],
}

/// The places of the nodes, and the courses of the lines, which are connected.
pub fn place(lines: &[Line], mileage: &[Option<f64>]) -> (Vec<Point>, Vec<Course>) {
    let directed = Directed::of(lines, mileage);
    let roads = Roads::of(&directed);
    let order = roads.order(&directed);
    let mut plan =
        Placement { ranks: inverse(&order.across), directed, roads, order, y: Vec::new(), x: Vec::new() };
    plan.level();
    plan.space();
    let nodes = (0..mileage.len()).map(|node| plan.point(node)).collect();
    (nodes, plan.directed.parts.iter().map(|parts| plan.course(parts)).collect())
}

struct Placement {
    directed: Directed,
    roads: Roads,
    order: Order,
    ranks: Vec<usize>,
    /// Of each road.
    y: Vec<i64>,
    /// Of each node.
    x: Vec<i64>,
}

/// The second node lies at least so far east of the first.
type Constraint = (usize, usize, i64);

impl Placement {
    fn precedes(&self, one: usize, other: usize) -> bool {
        self.ranks[self.roads.extents[one][1]] < self.ranks[self.roads.extents[other][0]]
    }

    /// The bare lines that go from one road down to another.
    fn crossovers(&self) -> Vec<usize> {
        let (Roads { of_line, of_node, .. }, places) = (&self.roads, inverse(&self.order.down));
        let is_crossover = |&(at, line): &(usize, &Line)| {
            let [west, east] = line.legs.map(|leg| places[of_node[leg.node]].cmp(&places[of_line[at]]));
            line.is_bare && west.is_ne() && west == east.reverse()
        };
        self.directed.lines.iter().enumerate().filter(is_crossover).map(|(at, _)| at).collect()
    }

    /// As high as the roads above allow, and then each as near to those that it joins as there is room.
    fn level(&mut self) {
        let mut step = vec![2; self.roads.extents.len()];
        self.crossovers().into_iter().for_each(|line| step[self.roads.of_line[line]] = 1);
        let (down, mut levels) = (&self.order.down, vec![0_i64; step.len()]);
        for round in 0..8 {
            for (place, &road) in down.iter().enumerate() {
                let overlaps = |&&other: &&usize| !self.precedes(road, other) && !self.precedes(other, road);
                let distance = |other: usize| step[road].min(step[other]);
                let top = down[..place].iter().filter(overlaps).map(|&it| levels[it] + distance(it)).max();
                let bottom =
                    down[place + 1..].iter().filter(overlaps).map(|&it| levels[it] - distance(it)).min();
                let top = (top.unwrap_or(0) + step[road] - 1) / step[road] * step[road];
                let joined = self.roads.turnouts.iter().filter(|it| it.from == road || it.to == road);
                let joined = joined.map(|it| levels[it.from + it.to - road]).sorted().collect_vec();
                levels[road] = match joined.get(joined.len().saturating_sub(1) / 2) {
                    Some(&median) if round > 0 => {
                        (median.min(bottom.unwrap_or(median)) / step[road] * step[road]).max(top)
                    }
                    _ => top,
                };
            }
        }
        self.y = levels.into_iter().map(|level| level * HALF_LEVEL).collect();
    }

    /// How wide the diagonal is that takes a road to a node.
    fn run(&self, node: usize, road: usize) -> i64 {
        if node >= self.directed.first_bend {
            0
        } else {
            (self.y[self.roads.of_node[node]] - self.y[road]).abs()
        }
    }

    fn constraints(&self, crossovers: &[usize]) -> Vec<Constraint> {
        let Roads { of_line, extents, turnouts, .. } = &self.roads;
        let mut all =
            self.order.across.iter().tuple_windows().map(|(&west, &east)| (west, east, 0)).collect_vec();
        for (at, Line { legs: [west, east], room, .. }) in self.directed.lines.iter().enumerate() {
            let room = if crossovers.contains(&at) { 0 } else { SHORTEST.max(room.ceil() as i64) };
            all.push((
                west.node,
                east.node,
                self.run(west.node, of_line[at]) + room + self.run(east.node, of_line[at]),
            ));
        }
        for (road, &[first, last]) in extents.iter().enumerate() {
            let (lead, tail) = (self.run(first, road), self.run(last, road));
            for other in
                (0..extents.len()).filter(|&it| self.y[it] == self.y[road] && self.precedes(it, road))
            {
                all.push((extents[other][1], first, GAP - lead - self.run(extents[other][1], other)));
            }
            // A diagonal passes the levels between its two roads.
            for turnout in turnouts
                .iter()
                .filter(|it| (self.y[it.from] < self.y[road]) == (self.y[road] < self.y[it.to]))
            {
                let (node, run) = (turnout.node, self.run(turnout.node, road));
                let eastwards = if turnout.runs_east { run } else { -run };
                if self.ranks[node] < self.ranks[first] {
                    all.push((node, first, GAP + eastwards - lead));
                } else if self.ranks[last] < self.ranks[node] {
                    all.push((last, node, GAP - eastwards - tail));
                }
            }
        }
        all.sort_by_key(|&(west, ..)| self.ranks[west]);
        all
    }

    /// As far west as the constraints allow. A crossover is one diagonal, unless that contradicts them.
    fn space(&mut self) {
        let crossovers = self.crossovers();
        let mut constraints = self.constraints(&crossovers);
        self.x = settled(vec![0; self.ranks.len()], &constraints, 2).expect("they all point east");
        for (count, &line) in crossovers.iter().enumerate() {
            let ([west, east], road) =
                (self.directed.lines[line].legs.map(|leg| leg.node), self.roads.of_line[line]);
            constraints.push((east, west, -self.run(west, road) - self.run(east, road)));
            match settled(self.x.clone(), &constraints, count + 4) {
                Some(x) => self.x = x,
                None => _ = constraints.pop(),
            }
        }
    }

    fn point(&self, node: usize) -> Point {
        [self.x[node] as f64, self.y[self.roads.of_node[node]] as f64]
    }

    fn course(&self, parts: &[(usize, bool)]) -> Course {
        let (mut points, mut bed) = (Vec::<Point>::new(), [0; 2]);
        for (nth, &(line, runs_east)) in parts.iter().enumerate() {
            let ([west, east], road) =
                (self.directed.lines[line].legs.map(|leg| leg.node), self.roads.of_line[line]);
            let level = |x: i64| [x as f64, self.y[road] as f64];
            let (start, end) =
                (level(self.x[west] + self.run(west, road)), level(self.x[east] - self.run(east, road)));
            let tip =
                |node: usize, level| if node < self.directed.first_bend { self.point(node) } else { level };
            let mut corners = [tip(west, start), start, end, tip(east, end)];
            if !runs_east {
                corners.reverse();
            }
            if let Some(&[x, y]) = points.last() {
                let (radius, bulge) =
                    ((corners[0][1] - y) / 2.0, if runs_east { -HALF_LEVEL } else { HALF_LEVEL });
                let angles =
                    (1..BEND_STEPS).map(|step| std::f64::consts::PI * step as f64 / BEND_STEPS as f64);
                points.extend(
                    angles.map(|angle| [x + bulge as f64 * angle.sin(), y + radius * (1.0 - angle.cos())]),
                );
            }
            if nth == (parts.len() - 1) / 2 {
                let is_level = (end[0] - start[0]) >= self.directed.lines[line].room;
                bed = if is_level { [1, 2] } else { [0, 3] }.map(|at| points.len() + at);
            }
            points.extend(corners);
        }
        Course { points, bed }
    }
}

/// The least solution from `x` up, by Bellman and Ford. `None` if so many passes do not find one.
fn settled(mut x: Vec<i64>, constraints: &[Constraint], passes: usize) -> Option<Vec<i64>> {
    for _ in 0..passes {
        let before = x.clone();
        constraints.iter().for_each(|&(west, east, distance)| x[east] = x[east].max(x[west] + distance));
        if x == before {
            return Some(x);
        }
    }
    None
}

//! Answers `reach` for one step by demand, in memory that is linear in the step's edges.
//!
//! Nodes that reach each other form a component. Between components there is no cycle, so labels settle
//! most questions, and a search settles the rest. The components and the searches come from [`closure`].

mod closure;
mod labels;

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::graph::Value;
use closure::{Closure, Edges};
use labels::Labelled;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

/// A step as a graph. The first vertices are the graph's values; any others only join them.
pub struct Reach {
    values: usize,
    edges: Edges,
    /// Numbered in topological order.
    component_of: Vec<u32>,
    /// From each component to those of its vertices that quantifiers range over.
    members: Edges,
    /// By direction.
    between: [Labelled; 2],
    extents: [Extent; 2],
    /// The largest component. If it is vast, most searches would go through it and all that follows.
    core: u32,
    around_core: [OnceLock<Closure>; 2],
    nodes_around_core: [OnceLock<usize>; 2],
    /// Those that have members.
    pub components: usize,
}

/// What the planner may expect of a search in one direction.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    /// At most how many nodes are reached from the average node, and from the average component.
    pub per_node: f64,
    pub per_component: f64,
    /// The same as `per_node`, but only where counting them takes a search.
    pub searched: f64,
}

impl Reach {
    pub fn new(values: usize, vertices: usize, pairs: Vec<(u32, u32)>, nodes: &[Value]) -> Self {
        let edges = Edges::new(vertices, pairs.iter().copied());
        let (component_of, count) =
            components(&edges, &Edges::new(vertices, pairs.iter().map(|&(a, b)| (b, a))));
        let mut pairs = pairs;
        pairs.iter_mut().for_each(|(a, b)| (*a, *b) = (component_of[*a as usize], component_of[*b as usize]));
        pairs.retain(|(a, b)| a != b);
        pairs.sort_unstable();
        pairs.dedup();
        let members = Edges::new(count, nodes.iter().map(|node| (component_of[node.index()], node.raw())));
        let size = |component| members.from(component).len() as u32;
        let between = [
            Labelled::new(Edges::new(count, pairs.iter().copied()), members.vertices(), size),
            Labelled::new(
                Edges::new(count, pairs.iter().map(|&(a, b)| (b, a))),
                members.vertices().rev(),
                size,
            ),
        ];
        let inhabited = || members.vertices().filter(|&component| size(component) > 0);
        let components = inhabited().count();
        let extents = between.each_ref().map(|labelled| {
            let mut extent = Extent::default();
            for component in inhabited() {
                let reached = f64::from(labelled.weight_reached_at_most(component));
                let share = f64::from(size(component)) / nodes.len() as f64;
                extent.per_node += reached * share;
                extent.per_component += reached / components as f64;
                extent.searched +=
                    if labelled.weight_reached(component).is_none() { reached * share } else { 0.0 };
            }
            extent
        });
        let core = members.vertices().max_by_key(|&component| size(component)).unwrap_or(0);
        let (around_core, nodes_around_core) = Default::default();
        Self {
            values,
            edges,
            component_of,
            members,
            between,
            extents,
            core,
            around_core,
            nodes_around_core,
            components,
        }
    }

    pub fn extent(&self, direction: Direction) -> Extent {
        self.extents[direction as usize]
    }

    /// `None` for a value that the graph does not know.
    pub fn component(&self, value: Value) -> Option<u32> {
        (value.index() < self.values).then(|| self.component_of[value.index()])
    }

    pub fn members(&self, component: u32) -> impl ExactSizeIterator<Item = Value> {
        self.members.from(component).iter().map(|&member| Value::from_raw(member))
    }

    /// The components that are reached from this one. Here and below, a search adds its effort to `work`.
    pub fn reached(&self, direction: Direction, from: u32, work: &mut usize) -> std::borrow::Cow<'_, [u32]> {
        let labelled = &self.between[direction as usize];
        labelled
            .reached(from)
            .map_or_else(|| self.closure(direction, [from], work).iter().collect(), Into::into)
    }

    pub fn count_reached(&self, direction: Direction, from: u32, work: &mut usize) -> usize {
        let labelled = &self.between[direction as usize];
        if let Some(count) = labelled.weight_reached(from) {
            return count as usize;
        }
        let nodes =
            |closure: &Closure| closure.iter().map(|component| self.members(component).len()).sum::<usize>();
        let mut around = |way: Direction| {
            self.around_core[way as usize].get_or_init(|| self.closure(way, [self.core], work))
        };
        if !around(direction.opposite()).contains(from) {
            return nodes(&self.closure(direction, [from], work));
        }
        let beyond = around(direction);
        let is_new = |component| !beyond.contains(component);
        let on_the_way = labelled.edges.closure(Some(from).filter(|&from| is_new(from)), &is_new);
        *work += on_the_way.work;
        nodes(&on_the_way) + self.nodes_around_core[direction as usize].get_or_init(|| nodes(beyond))
    }

    /// For each component, whether it is reached from one of the nodes.
    pub fn reached_from_any(&self, direction: Direction, nodes: &[Value], work: &mut usize) -> Vec<bool> {
        let mut reached = vec![false; self.members.vertices().len()];
        let sources = nodes.iter().filter_map(|&node| self.component(node));
        self.closure(direction, sources, work)
            .iter()
            .for_each(|component| reached[component as usize] = true);
        reached
    }

    fn closure(
        &self,
        direction: Direction,
        from: impl IntoIterator<Item = u32>,
        work: &mut usize,
    ) -> Closure {
        let closure = self.between[direction as usize].edges.closure(from, &|_| true);
        *work += closure.work;
        closure
    }

    fn reaches_by_labels(&self, from: u32, to: u32) -> Option<bool> {
        if from >= to {
            return Some(from == to);
        }
        self.between[0].reaches(from, to).or_else(|| self.between[1].reaches(to, from))
    }

    pub fn reaches(&self, from: Value, to: Value, recent: &mut Recent, work: &mut usize) -> bool {
        let (Some(source), Some(target)) = (self.component(from), self.component(to)) else {
            return from == to;
        };
        if let Some(answer) = self.reaches_by_labels(source, target) {
            return answer;
        }
        for (direction, here, there) in
            [(Direction::Forward, source, target), (Direction::Backward, target, source)]
        {
            let end = &mut recent.0[direction as usize];
            if end.component != here {
                *end = End { component: here, ..End::default() };
            }
            // Once the searches from one end have cost as much as a full one can, a full one is kept.
            if end.closure.is_none() && end.work > self.between[direction as usize].interval(here).len() {
                end.closure = Some(self.closure(direction, [here], work));
            }
            if let Some(closure) = &end.closure {
                return closure.contains(there);
            }
        }
        let found = Cell::new(false);
        let is_in_doubt = |component| {
            let answer = self.reaches_by_labels(component, target);
            found.set(found.get() || answer == Some(true));
            answer.is_none() && !found.get()
        };
        let effort = self.between[0].edges.closure([source], &is_in_doubt).work;
        recent.0.iter_mut().for_each(|end| end.work += effort);
        *work += effort;
        found.get()
    }

    /// The nodes of a shortest way, with both ends. Empty if there is none.
    pub fn path(&self, from: Value, to: Value) -> Vec<Value> {
        let mut came_from = FxHashMap::from_iter([(from.raw(), None)]);
        let mut waiting = VecDeque::from_iter(self.component(from).map(|_| from.raw()));
        while let Some(here) = waiting.pop_front().filter(|_| !came_from.contains_key(&to.raw())) {
            for &next in self.edges.from(here) {
                came_from.entry(next).or_insert_with(|| {
                    waiting.push_back(next);
                    Some(here)
                });
            }
        }
        let last = came_from.contains_key(&to.raw()).then_some(to.raw());
        let backwards = std::iter::successors(last, |vertex| came_from[vertex]);
        let is_node = |&vertex: &u32| (vertex as usize) < self.values;
        let mut path: Vec<_> = backwards.filter(is_node).map(Value::from_raw).collect();
        path.reverse();
        path
    }
}

/// The source and the target that one test of `reach` last had to search for.
#[derive(Default)]
pub struct Recent([End; 2]);

#[derive(Default)]
struct End {
    component: u32,
    work: usize,
    closure: Option<Closure>,
}

/// Kosaraju's method: the component of the vertex that a walk finishes last is all that reaches it.
fn components(forward: &Edges, backward: &Edges) -> (Vec<u32>, usize) {
    const NONE: u32 = u32::MAX;
    let (mut component_of, mut count) = (vec![NONE; forward.vertices().len()], 0);
    for (root, _) in forward.postorder(forward.vertices()).into_iter().rev() {
        if component_of[root as usize] != NONE {
            continue;
        }
        component_of[root as usize] = count;
        let is_left = |vertex: u32| component_of[vertex as usize] == NONE;
        if backward.from(root).iter().any(|&vertex| is_left(vertex)) {
            backward
                .closure([root], &is_left)
                .iter()
                .for_each(|vertex| component_of[vertex as usize] = count);
        }
        count += 1;
    }
    (component_of, count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{random::Random, seeds};

    #[test]
    fn every_answer_agrees_with_the_transitive_closure() {
        for seed in seeds(300) {
            let mut random = Random::new(seed);
            let size = 1 + random.below(30);
            let is_acyclic = random.percent(50);
            let pairs: Vec<_> = (0..random.below(2 * size))
                .map(|_| (random.below(size) as u32, random.below(size) as u32))
                .filter(|(a, b)| !is_acyclic || (a * 7) % 31 < (b * 7) % 31)
                .collect();
            let mut closed: Vec<Vec<_>> = (0..size).map(|a| (0..size).map(|b| a == b).collect()).collect();
            pairs.iter().for_each(|&(a, b)| closed[a as usize][b as usize] = true);
            for (via, a, b) in itertools::iproduct!(0..size, 0..size, 0..size) {
                closed[a][b] |= closed[a][via] && closed[via][b];
            }
            let nodes: Vec<_> = (0..size).map(Value::new).collect();
            let reach = Reach::new(size, size, pairs.clone(), &nodes);
            let (mut by_source, mut by_target, work) = (Recent::default(), Recent::default(), &mut 0);
            for (&a, &b) in itertools::iproduct!(&nodes, &nodes) {
                assert_eq!(reach.reaches(a, b, &mut by_source, work), closed[a.index()][b.index()], "{seed}");
                assert_eq!(reach.reaches(b, a, &mut by_target, work), closed[b.index()][a.index()], "{seed}");
                let path = reach.path(a, b);
                assert_eq!(path.first().zip(path.last()), closed[a.index()][b.index()].then_some((&a, &b)));
                assert!(
                    path.windows(2).all(|step| pairs.contains(&(step[0].raw(), step[1].raw()))),
                    "{seed}"
                );
            }
            for (&a, direction) in itertools::iproduct!(&nodes, [Direction::Forward, Direction::Backward]) {
                let is_reached = |b: &Value| match direction {
                    Direction::Forward => closed[a.index()][b.index()],
                    Direction::Backward => closed[b.index()][a.index()],
                };
                let expected: Vec<_> = nodes.iter().copied().filter(is_reached).collect();
                let from = reach.component(a).unwrap();
                let reached = reach.reached(direction, from, work);
                let found = reached.iter().flat_map(|&component| reach.members(component));
                assert_eq!(itertools::sorted(found).collect::<Vec<_>>(), expected, "{seed}");
                assert_eq!(reach.count_reached(direction, from, work), expected.len(), "{seed}");
            }
        }
    }
}

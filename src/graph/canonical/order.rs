//! Orders the vertices of a coloured graph by its structure alone.
//!
//! Colours are refined until vertices of one colour have alike neighbours. What is still ambiguous falls apart
//! into components, which are ordered separately; only a graph that does not fall apart needs a trial of each
//! vertex of one colour, and trials that a known symmetry maps to each other are made once.

use std::collections::VecDeque;

use itertools::Itertools;

/// Colours and arc labels are hashes. Every arc has one going back.
pub struct Coloured {
    colours: Vec<u64>,
    /// Where the arcs of each vertex start in `arcs`, and where the last ones end.
    starts: Vec<u32>,
    arcs: Vec<(u32, u64)>,
}

/// The vertices, with those of one colour side by side in a cell.
struct Partition {
    order: Vec<u32>,
    /// For each vertex, where its cell starts.
    cell: Vec<u32>,
    /// For the start of each cell, where it ends.
    end: Vec<u32>,
}

/// A hash that is the same on every machine.
pub fn mix(a: u64, b: u64) -> u64 {
    let mut x = (a ^ 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = ((x ^ (x >> 31)).wrapping_add(b)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x = (x ^ (x >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x ^ (x >> 32)
}

impl Coloured {
    pub fn new(colours: Vec<u64>, arcs: &[(u32, u32, u64)]) -> Self {
        let arcs = arcs.iter().rev().map(|&(from, to, label)| (from, (to, label)));
        let (starts, arcs) = crate::graph::grouped(colours.len(), arcs);
        Self { colours, starts, arcs }
    }

    pub fn size(&self) -> usize {
        self.colours.len() + self.arcs.len()
    }

    fn arcs(&self, vertex: u32) -> &[(u32, u64)] {
        &self.arcs[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }

    /// Once `work` is used up, the ties that are left are broken by the vertices' numbers.
    pub fn order(&mut self, work: &mut usize) -> Vec<u32> {
        let partition = self.refined();
        *work = work.saturating_sub(self.size());
        let components = if *work == 0 { Vec::new() } else { self.ambiguous_components(&partition) };
        match &components[..] {
            [] => partition.order,
            [whole] if whole.len() == self.colours.len() => self.best_trial(&partition, work),
            _ => self.by_components(partition, components, work),
        }
    }

    fn refined(&self) -> Partition {
        let count = self.colours.len();
        let mut order = (0..count as u32).collect_vec();
        order.sort_by_key(|&vertex| self.colours[vertex as usize]);
        let (mut cell, mut end, mut position) = (vec![0; count], vec![0; count], vec![0; count]);
        let (mut splitters, mut is_splitter) = (VecDeque::new(), vec![false; count]);
        let mut start = 0;
        for run in order.chunk_by(|&a, &b| self.colours[a as usize] == self.colours[b as usize]) {
            for (at, &vertex) in run.iter().enumerate() {
                (cell[vertex as usize], position[vertex as usize]) = (start as u32, start + at);
            }
            (end[start], is_splitter[start]) = ((start + run.len()) as u32, true);
            splitters.push_back(start);
            start += run.len();
        }
        let (mut weights, mut touched, mut parts) = (vec![None; count], Vec::new(), Vec::new());
        while let Some(splitter) = splitters.pop_front() {
            is_splitter[splitter] = false;
            for &vertex in &order[splitter..end[splitter] as usize] {
                for &(neighbour, label) in self.arcs(vertex) {
                    let home = cell[neighbour as usize];
                    if end[home as usize] > home + 1 {
                        let weight = weights[neighbour as usize].get_or_insert_with(|| {
                            touched.push((home as usize, 0, neighbour));
                            0u64
                        });
                        *weight = weight.wrapping_add(label);
                    }
                }
            }
            for (_, weight, vertex) in &mut touched {
                *weight = weights[*vertex as usize].take().unwrap_or(0);
            }
            touched.sort_unstable();
            for group in touched.chunk_by(|a, b| a.0 == b.0) {
                // The touched vertices go to the back of their cell, so the others cost nothing.
                let home = group[0].0;
                let mut at = end[home] as usize - group.len();
                parts.clear();
                parts.extend((at > home).then_some((home, at)));
                for run in group.chunk_by(|a, b| a.1 == b.1) {
                    let start = at;
                    for &(.., vertex) in run {
                        let from = position[vertex as usize];
                        order.swap(from, at);
                        position[order[from] as usize] = from;
                        (position[vertex as usize], cell[vertex as usize]) = (at, start as u32);
                        at += 1;
                    }
                    parts.push((start, at));
                }
                // Hopcroft: the largest part splits nothing that the whole and the other parts do not.
                let largest = parts.iter().max_by_key(|(start, end)| end - start).map(|part| part.0);
                let spared = if is_splitter[home] { Some(home) } else { largest };
                for &(start, stop) in &parts {
                    end[start] = stop as u32;
                    if Some(start) != spared {
                        is_splitter[start] = true;
                        splitters.push_back(start);
                    }
                }
            }
            touched.clear();
        }
        Partition { order, cell, end }
    }

    /// What stays connected without the vertices that are alone in their cells.
    fn ambiguous_components(&self, partition: &Partition) -> Vec<Vec<u32>> {
        let mut seen =
            partition.cell.iter().map(|&cell| partition.end[cell as usize] == cell + 1).collect_vec();
        let mut components = Vec::new();
        for &first in &partition.order {
            if std::mem::replace(&mut seen[first as usize], true) {
                continue;
            }
            let (mut component, mut next) = (vec![first], 0);
            while let Some(&vertex) = component.get(next) {
                let neighbours = self.arcs(vertex).iter().map(|arc| arc.0);
                component.extend(neighbours.filter(|&to| !std::mem::replace(&mut seen[to as usize], true)));
                next += 1;
            }
            components.push(component);
        }
        components
    }

    fn by_components(&self, partition: Partition, components: Vec<Vec<u32>>, work: &mut usize) -> Vec<u32> {
        let Partition { mut order, cell, end } = partition;
        let mut local = vec![0; order.len()];
        let is_ambiguous = |vertex: u32| end[cell[vertex as usize] as usize] > cell[vertex as usize] + 1;
        let ordered = components.into_iter().map(|component| {
            if component.len() == 1 {
                return (0, component);
            }
            component.iter().zip(0..).for_each(|(&vertex, at)| local[vertex as usize] = at);
            let colours = component.iter().map(|&vertex| cell[vertex as usize].into()).collect();
            let mut part = Self { colours, starts: vec![0], arcs: Vec::new() };
            for &vertex in &component {
                let inner = self.arcs(vertex).iter().filter(|arc| is_ambiguous(arc.0));
                part.arcs.extend(inner.map(|&(to, label)| (local[to as usize], label)));
                part.starts.push(part.arcs.len() as u32);
            }
            let order = part.order(work);
            (part.certificate(&order), order.iter().map(|&at| component[at as usize]).collect())
        });
        let mut free = (0..order.len()).collect_vec();
        for vertex in ordered.sorted_by_key(|(certificate, _)| *certificate).flat_map(|(_, order)| order) {
            let at = &mut free[cell[vertex as usize] as usize];
            order[*at] = vertex;
            *at += 1;
        }
        order
    }

    fn best_trial(&mut self, partition: &Partition, work: &mut usize) -> Vec<u32> {
        let cells =
            partition.order.chunk_by(|&a, &b| partition.cell[a as usize] == partition.cell[b as usize]);
        let candidates = cells.min_by_key(|cell| cell.len()).unwrap_or_default();
        let mut orbits = crate::graph::Classes::new(self.colours.len());
        let mut trials: Vec<(u32, u64, Vec<u32>)> = Vec::new();
        for &vertex in candidates {
            if trials.iter().any(|(tried, ..)| orbits.find(*tried) == orbits.find(vertex)) {
                continue;
            }
            if let Some(&(twin, ..)) = trials.iter().find(|(tried, ..)| self.are_twins(*tried, vertex)) {
                orbits.join(twin, vertex);
                continue;
            }
            let colour = self.colours[vertex as usize];
            self.colours[vertex as usize] = mix(colour, 1);
            let order = self.order(work);
            self.colours[vertex as usize] = colour;
            let certificate = self.certificate(&order);
            if let Some((.., twin)) = trials.iter().find(|trial| trial.1 == certificate) {
                twin.iter().zip(&order).for_each(|(&a, &b)| orbits.join(a, b));
            } else {
                trials.push((vertex, certificate, order));
            }
            if *work == 0 {
                break;
            }
        }
        trials.into_iter().min_by_key(|trial| trial.1).map(|trial| trial.2).unwrap_or_default()
    }

    /// Whether exchanging two vertices of one colour changes nothing, as in a clique.
    fn are_twins(&self, a: u32, b: u32) -> bool {
        let exchanged = |to| {
            if to == a {
                b
            } else if to == b {
                a
            } else {
                to
            }
        };
        let of_a = self.arcs(a).iter().map(|&(to, label)| (exchanged(to), label));
        of_a.sorted_unstable().eq(self.arcs(b).iter().copied().sorted_unstable())
    }

    /// A hash of the graph, with its vertices numbered by this order.
    fn certificate(&self, order: &[u32]) -> u64 {
        let mut position = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&vertex, at)| position[vertex as usize] = at);
        order.iter().fold(0, |hash, &vertex| {
            let arcs = self.arcs(vertex).iter().map(|&(to, label)| mix(label, position[to as usize]));
            mix(hash, arcs.fold(self.colours[vertex as usize], u64::wrapping_add))
        })
    }
}

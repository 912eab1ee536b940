//! Orders the slots of each layer so that few lines cross, and then moves them so that lines run straight.

use itertools::Itertools;

use super::Point;

const SWEEPS: usize = 8;
const SLOT_GAP: f64 = 14.0;
/// Of a slot on the main line, which the others give way to.
const HEAVY: f64 = 1e6;

#[derive(Default)]
pub struct Layers {
    pub slots: Vec<Slot>,
    pub order: Vec<Vec<usize>>,
}

pub struct Slot {
    pub layer: usize,
    pub size: Point,
    previous: Vec<usize>,
    pub next: Vec<usize>,
}

impl Slot {
    /// The neighbours that a sweep has already passed.
    fn behind(&self, is_forward: bool) -> &[usize] {
        if is_forward { &self.previous } else { &self.next }
    }
}

impl Layers {
    pub fn add(&mut self, layer: usize, size: Point) -> usize {
        self.order.resize(self.order.len().max(layer + 1), Vec::new());
        self.order[layer].push(self.slots.len());
        self.slots.push(Slot { layer, size, previous: Vec::new(), next: Vec::new() });
        self.slots.len() - 1
    }

    /// `after` is in the layer after that of `before`.
    pub fn join(&mut self, before: usize, after: usize) {
        self.slots[before].next.push(after);
        self.slots[after].previous.push(before);
    }

    fn sweep(&self, is_forward: bool) -> Vec<usize> {
        let layers = 0..self.order.len();
        if is_forward { layers.collect() } else { layers.rev().collect() }
    }

    /// Sorts each layer by the mean place of its neighbours, to and fro, and keeps the best order seen.
    pub fn untangle(&mut self) {
        let mut places = vec![0.0; self.slots.len()];
        let number = |layer: &[usize], places: &mut [f64]| {
            layer
                .iter()
                .enumerate()
                .for_each(|(place, &slot)| places[slot] = (place as f64 + 0.5) / layer.len() as f64)
        };
        self.order.iter().for_each(|layer| number(layer, &mut places));
        let mut best = (usize::MAX, Vec::new());
        for is_forward in [true, false].repeat(SWEEPS) {
            for layer in self.sweep(is_forward) {
                let key = |&slot: &usize| match self.slots[slot].behind(is_forward) {
                    [] => places[slot],
                    behind => behind.iter().map(|&other| places[other]).sum::<f64>() / behind.len() as f64,
                };
                self.order[layer].sort_by(|one, other| key(one).total_cmp(&key(other)));
                number(&self.order[layer], &mut places);
            }
            let crossings = self.crossings(&places);
            if crossings < best.0 {
                best = (crossings, self.order.clone());
            }
        }
        self.order = best.1;
    }

    fn crossings(&self, places: &[f64]) -> usize {
        let between = |layer: &Vec<usize>| {
            let mut arrivals: Vec<f64> = Vec::new();
            let mut crossings = 0;
            for &slot in layer {
                for place in self.slots[slot].next.iter().map(|&next| places[next]).sorted_by(f64::total_cmp)
                {
                    let at = arrivals.partition_point(|&earlier| earlier <= place);
                    crossings += arrivals.len() - at;
                    arrivals.insert(at, place);
                }
            }
            crossings
        };
        self.order.iter().map(between).sum()
    }

    /// The middle of each slot across its layer. With `is_line`, one longest way through runs dead straight.
    pub fn align(&self, is_line: bool) -> Vec<f64> {
        let is_main = if is_line { self.main_line() } else { vec![false; self.slots.len()] };
        let mut across = vec![0.0; self.slots.len()];
        for is_forward in [true, false].repeat(SWEEPS).into_iter().chain(is_line.then_some(true)) {
            for layer in self.sweep(is_forward) {
                let wish = |&slot: &usize| {
                    let behind = self.slots[slot].behind(is_forward).iter().map(|&other| across[other]);
                    let behind = behind.sorted_by(f64::total_cmp).collect_vec();
                    match behind.len() {
                        _ if is_main[slot] => (0.0, HEAVY),
                        0 => (across[slot], 0.1),
                        count => ((behind[(count - 1) / 2] + behind[count / 2]) / 2.0, 1.0),
                    }
                };
                let layer = &self.order[layer];
                let wishes = layer.iter().map(wish).collect_vec();
                layer
                    .iter()
                    .zip(self.settle(layer, &wishes))
                    .for_each(|(&slot, middle)| across[slot] = middle);
            }
        }
        let edges = self.slots.iter().zip(&across).map(|(slot, middle)| middle - slot.size[1] / 2.0);
        let first = edges.fold(f64::INFINITY, f64::min);
        across.iter().map(|middle| middle - first).collect()
    }

    fn main_line(&self) -> Vec<bool> {
        let mut onward = vec![0; self.slots.len()];
        for &slot in self.order.iter().rev().flatten() {
            onward[slot] = self.slots[slot].next.iter().map(|&next| onward[next] + 1).max().unwrap_or(0);
        }
        let best = |slots: &[usize]| slots.iter().rev().copied().max_by_key(|&slot| onward[slot]);
        let mut is_main = vec![false; self.slots.len()];
        let line = std::iter::successors(best(&self.order[0]), |&slot| best(&self.slots[slot].next));
        line.for_each(|slot| is_main[slot] = true);
        is_main
    }

    /// As near to the weighted wishes as order and sizes allow: neighbours that collide move as one pool.
    fn settle(&self, layer: &[usize], wishes: &[(f64, f64)]) -> Vec<f64> {
        let mut taken = 0.0;
        let offset = |&slot: &usize| {
            let size = self.slots[slot].size[1];
            taken += size + SLOT_GAP;
            taken - size / 2.0
        };
        let offsets = layer.iter().map(offset).collect_vec();
        let mut pools: Vec<(f64, f64, usize)> = Vec::new();
        for (&(wish, mut weight), offset) in wishes.iter().zip(&offsets) {
            let (mut shift, mut count) = (wish - offset, 1);
            while let Some((other, other_weight, others)) = pools.pop_if(|pool| pool.0 > shift) {
                shift = (shift * weight + other * other_weight) / (weight + other_weight);
                (weight, count) = (weight + other_weight, count + others);
            }
            pools.push((shift, weight, count));
        }
        let shifts = pools.into_iter().flat_map(|(shift, _, count)| std::iter::repeat_n(shift, count));
        shifts.zip(offsets).map(|(shift, offset)| shift + offset).collect()
    }
}

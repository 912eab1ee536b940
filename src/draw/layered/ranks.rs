//! Gives each node a rank, such that the ends of a link have different ones.

use std::collections::VecDeque;

use itertools::Itertools;

use super::Link;

pub fn of(count: usize, links: &[Link], is_line: bool) -> Vec<usize> {
    let pairs = links.iter().map(|link| (link.from, link.to)).filter(|(from, to)| from != to).collect_vec();
    let mut neighbours = vec![Vec::new(); count];
    for &(from, to) in &pairs {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let order = if is_line { end_to_end(&neighbours) } else { with_the_arrows(count, &pairs) };
    let mut places = vec![0; count];
    order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    let places = &places;
    let side = |node: usize, is_before: bool| {
        neighbours[node].iter().filter(move |&&other| (places[other] < places[node]) == is_before)
    };
    let mut ranks = vec![0; count];
    for &node in &order {
        ranks[node] = side(node, true).map(|&before| ranks[before] + 1).max().unwrap_or(0);
    }
    // A node that nothing comes before moves up to what comes after it.
    for &node in order.iter().filter(|&&node| side(node, true).next().is_none()) {
        ranks[node] = side(node, false).map(|&after| ranks[after] - 1).min().unwrap_or(0);
    }
    ranks
}

/// From one of two nodes that are far apart to the other. A branch follows the node that it leaves from.
fn end_to_end(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let furthest = |distances: &[isize]| distances.iter().position_max().unwrap_or(0);
    let one = furthest(&distances(neighbours, 0));
    let other = furthest(&distances(neighbours, one));
    let [from_start, from_end] = [one.min(other), one.max(other)].map(|end| distances(neighbours, end));
    (0..neighbours.len())
        .sorted_by_key(|&node| (from_start[node] - from_end[node], from_start[node]))
        .collect()
}

fn distances(neighbours: &[Vec<usize>], start: usize) -> Vec<isize> {
    let (mut distances, mut pending) = (vec![-1; neighbours.len()], VecDeque::from([start]));
    distances[start] = 0;
    while let Some(node) = pending.pop_front() {
        for &next in &neighbours[node] {
            if distances[next] < 0 {
                distances[next] = distances[node] + 1;
                pending.push_back(next);
            }
        }
    }
    distances
}

/// A topological order. A cycle is broken at the node that was reached first.
fn with_the_arrows(count: usize, pairs: &[(usize, usize)]) -> Vec<usize> {
    let (mut waiting, mut reached_at) = (vec![0; count], vec![usize::MAX; count]);
    pairs.iter().for_each(|&(_, to)| waiting[to] += 1);
    let (mut order, mut left) = (Vec::new(), (0..count).collect_vec());
    while let Some(next) = left.iter().map(|&node| (waiting[node] > 0, reached_at[node])).position_min() {
        let node = left.remove(next);
        for &(_, to) in pairs.iter().filter(|&&(from, _)| from == node) {
            waiting[to] -= 1;
            reached_at[to] = reached_at[to].min(order.len());
        }
        order.push(node);
    }
    order
}

//! Gives each node a rank, such that the ends of a link have different ones.

use std::collections::VecDeque;

use itertools::Itertools;

use super::Link;

pub fn of(count: usize, links: &[Link], is_line: bool) -> Vec<usize> {
    let pairs = links.iter().map(|link| (link.from, link.to)).filter(|(from, to)| from != to).collect_vec();
    let neighbours = neighbours(count, &pairs);
    let order = if is_line { end_to_end(&neighbours) } else { with_the_arrows(count, &pairs) };
    let places = &places(&order);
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

/// The place of each node on the way from one end of its part of the graph to the other.
pub fn places_along(count: usize, pairs: &[(usize, usize)]) -> Vec<usize> {
    places(&end_to_end(&neighbours(count, pairs)))
}

fn neighbours(count: usize, pairs: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); count];
    for &(from, to) in pairs {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    neighbours
}

fn places(order: &[usize]) -> Vec<usize> {
    (0..order.len()).sorted_by_key(|&place| order[place]).collect()
}

/// From one of two nodes that are far apart to the other. A branch follows the node that it leaves from.
fn end_to_end(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let furthest = |from: usize| distances(neighbours, from).iter().position_max().unwrap_or(from);
    let (mut order, mut left) = (Vec::new(), (0..neighbours.len()).collect_vec());
    while let Some(&first) = left.first() {
        let one = furthest(first);
        let other = furthest(one);
        let [from_start, from_end] = [one.min(other), one.max(other)].map(|end| distances(neighbours, end));
        let part = left.extract_if(.., |node| from_start[*node] >= 0);
        order.extend(part.sorted_by_key(|&node| (from_start[node] - from_end[node], from_start[node])));
    }
    order
}

/// -1 for a node in another part.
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

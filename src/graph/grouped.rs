//! Lists by number, such as the facts at each node, in two flat vectors.

/// A stable counting sort: where each of the `groups` starts, then the end; and the items in that order.
pub fn grouped<T: Clone + Default>(
    groups: usize,
    items: impl Iterator<Item = (u32, T)> + Clone,
) -> (Vec<u32>, Vec<T>) {
    // Each start is kept one place late, and filling its group moves it on to be the next one's.
    let mut starts = vec![0; groups + 2];
    items.clone().for_each(|(group, _)| starts[group as usize + 2] += 1);
    (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let mut sorted = vec![T::default(); starts[groups + 1] as usize];
    for (group, item) in items {
        let next = &mut starts[group as usize + 1];
        sorted[*next as usize] = item;
        *next += 1;
    }
    starts.pop();
    (starts, sorted)
}

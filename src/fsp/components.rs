//! The strongly connected components of a graph, by Tarjan's algorithm without recursion.

use super::limits::{Limit, Limits};

/// A node on the path of the search.
struct Frame {
    node: u32,
    /// The lowest place on the stack, from 1, that it is known to reach.
    low: u32,
    /// Where its successors start among those pending.
    pending_from: usize,
}

/// The component of each node, numbered so that no edge leads to a higher one, and how many there are.
/// `successors` appends those of a node.
pub fn components(
    count: usize,
    limits: &Limits,
    mut successors: impl FnMut(u32, &mut Vec<u32>),
) -> Result<(Vec<u32>, usize), Limit> {
    // 0 if unseen, then the place on the stack, and at last the complement of the component, which is higher.
    let mut marks = vec![0_u32; count];
    let (mut stack, mut pending, mut path) = (Vec::new(), Vec::new(), Vec::<Frame>::new());
    let (mut found, mut visited) = (0_u32, 0);
    for root in 0..count as u32 {
        pending.push(root);
        loop {
            if pending.len() > path.last().map_or(0, |frame| frame.pending_from) {
                let node = pending.pop().expect("there is one more");
                match (marks[node as usize], path.last_mut()) {
                    (0, _) => {
                        visited += 1;
                        limits.tick(visited)?;
                        stack.push(node);
                        marks[node as usize] = stack.len() as u32;
                        path.push(Frame { node, low: stack.len() as u32, pending_from: pending.len() });
                        successors(node, &mut pending);
                    }
                    (mark, Some(frame)) => frame.low = frame.low.min(mark),
                    (_, None) => {}
                }
                continue;
            }
            let Some(Frame { node, low, .. }) = path.pop() else { break };
            if low == marks[node as usize] {
                stack.drain(low as usize - 1..).for_each(|member| marks[member as usize] = !found);
                found += 1;
            } else if let Some(parent) = path.last_mut() {
                parent.low = parent.low.min(low);
            }
        }
    }
    marks.iter_mut().for_each(|mark| *mark = !*mark);
    Ok((marks, found as usize))
}

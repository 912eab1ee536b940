//! Pictures of an FSP process, and of one run of it.

use indexmap::IndexMap;
use itertools::Itertools;

use super::neighbourhood::nearest;
use super::picture::{Edge, Line, Mark, Panel, Picture, Shape, shortened};
use crate::fsp::{ERROR, Lts, State};
use crate::verdict::Trace;

/// Of those between the same two states.
const MAX_ACTIONS: usize = 4;
/// Of a trace, and of its cycle.
const MAX_STEPS: usize = 8;

fn arrow(from: usize, to: usize, label: Vec<String>, mark: Mark) -> Edge {
    Edge { from, to, label, line: Line::Arrow, mark }
}

/// A large one is cut down to what is around the given states, or else around its first fault or its start.
pub fn process(title: &str, lts: &Lts, around: &[State], max_nodes: usize) -> Picture {
    let is_stuck = |state: State| lts.edges(state).is_empty() && lts.end != Some(state);
    let errs = |state: State| lts.edges(state).iter().any(|edge| edge.target == ERROR);
    // A primitive process keeps the states that it cannot reach, and those are no faults.
    let reachable =
        lts.states().zip(lts.reachable()).filter_map(|(state, is_reached)| is_reached.then_some(state));
    let states = reachable.collect_vec();
    let mut sources = vec![Vec::new(); lts.state_count()];
    for &state in &states {
        let targets = lts.edges(state).iter().filter(|edge| edge.target != ERROR);
        targets.for_each(|edge| sources[edge.target as usize].push(state));
    }
    let fault = states.iter().copied().find(|&state| is_stuck(state) || errs(state));
    let seeds = if around.is_empty() { vec![fault.unwrap_or(0)] } else { around.to_vec() };
    let mut kept = nearest(seeds, states.iter().copied(), max_nodes, |state| {
        let targets = lts.edges(state).iter().map(|edge| edge.target).filter(|&target| target != ERROR);
        targets.chain(sources[state as usize].iter().copied())
    });
    kept.sort();
    let mut panel = Panel { omitted: states.len() - kept.len(), ..Panel::default() };
    let mut error = None;
    for &state in &kept {
        let (mark, shape, standing) = match state {
            _ if is_stuck(state) => (Mark::Fault, Shape::Octagon, Some("deadlock")),
            _ if lts.end == Some(state) => (Mark::Plain, Shape::Box, Some("END")),
            0 => (Mark::Start, Shape::Ellipse, None),
            _ => (Mark::Plain, Shape::Ellipse, None),
        };
        let name = lts.names.path(state).filter(|(_, steps)| steps.is_empty()).map(|(name, _)| &**name);
        let lost =
            lts.edges(state).iter().filter(|edge| edge.target != ERROR && !kept.contains(&edge.target));
        let lost = Some(lost.count()).filter(|&lost| lost > 0).map(|lost| format!("… {lost} more"));
        let notes = name.into_iter().chain(standing).dedup().map(String::from).chain(lost);
        panel.add([mark.signed(&state.to_string())].into_iter().chain(notes).collect(), shape, mark);
    }
    for (from, &state) in kept.iter().enumerate() {
        let mut actions = IndexMap::<usize, Vec<String>>::new();
        for edge in lts.edges(state) {
            let add_error = || panel.add(vec![Mark::Fault.signed("ERROR")], Shape::Octagon, Mark::Fault);
            let to = match edge.target {
                ERROR => Some(*error.get_or_insert_with(add_error)),
                target => kept.get_index_of(&target),
            };
            if let Some(to) = to {
                actions.entry(to).or_default().push(lts.alphabet.label(edge.action).to_string());
            }
        }
        panel.edges.extend(actions.into_iter().map(|(to, actions)| {
            let mark = if Some(to) == error { Mark::Fault } else { Mark::Plain };
            arrow(from, to, shortened(actions, MAX_ACTIONS), mark)
        }));
    }
    Picture::of(title, panel)
}

/// The last steps of a trace, and then its cycle or what is refused.
pub fn run(title: &str, trace: &Trace) -> Picture {
    let mut panel = Panel::default();
    let start = panel.add(vec!["start".into()], Shape::Ellipse, Mark::Start);
    let last = chain(&mut panel, start, &trace.trace, Mark::Plain, None);
    let states = shortened(trace.states.iter().map(ToString::to_string).collect(), 2 * MAX_ACTIONS);
    let node = &mut panel.nodes[last];
    node.label = [Mark::Fault.signed(&node.label[0])].into_iter().chain(states).collect();
    (node.shape, node.mark) = (Shape::Box, Mark::Fault);
    chain(&mut panel, last, trace.cycle.as_deref().unwrap_or_default(), Mark::Fault, Some(last));
    if !trace.refusals.is_empty() {
        let actions = trace.refusals.iter().map(|refusal| refusal.action.clone()).unique().collect();
        let refused = panel.add(vec![Mark::Fault.signed("refused")], Shape::Octagon, Mark::Fault);
        panel.edges.push(arrow(last, refused, shortened(actions, MAX_ACTIONS), Mark::Fault));
    }
    Picture::of(title, panel)
}

/// Gives the node at which the actions end: `end`, or a new one.
fn chain(panel: &mut Panel, mut from: usize, actions: &[String], mark: Mark, end: Option<usize>) -> usize {
    let skipped = if actions.len() > MAX_STEPS + 1 { actions.len() - MAX_STEPS } else { 0 };
    let jump = (skipped > 0).then(|| (skipped, format!("… {skipped} steps …")));
    for (step, action) in jump.into_iter().chain((1..).zip(actions.iter().cloned()).skip(skipped)) {
        let name = if end.is_some() { "·".into() } else { step.to_string() };
        let to = (end.filter(|_| step == actions.len()))
            .unwrap_or_else(|| panel.add(vec![name], Shape::Ellipse, Mark::Plain));
        panel.edges.push(arrow(from, to, vec![action], mark));
        from = to;
    }
    from
}

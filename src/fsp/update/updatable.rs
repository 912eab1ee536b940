//! Updatable and weakly updatable states: Definitions 1 and 2 of Martinez, Collart-Dutilleul and Bon.
//!
//! A *history* of a state is a path to it from the initial state that does not return there. A state is
//! *updatable* if the new controller can fire each of its histories, and has the same future after each.
//! There may be infinitely many histories, but they lead to finitely many states of the new controller made
//! deterministic, and a search of the pairs (old state, new state) meets them all.

use serde::Serialize;

use crate::fsp::determinise::{Determinised, determinise};
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::{Action, ERROR, Lts, State, TAU, strings};
use crate::fsp::minimise::{Block, equivalence_classes};
use crate::fsp::search_tree::SearchTree;

/// Why a state is not updatable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Witness {
    /// The new controller cannot take that step, counted from 1, of the history.
    Refused { history: Vec<String>, refused_step: usize },
    /// The new controller can go on with `future` after the first history, and not after the other.
    TwoFutures { history: Vec<String>, other_history: Vec<String>, future: Vec<String> },
}

impl Witness {
    pub fn len(&self) -> usize {
        match self {
            Self::Refused { history, .. } => history.len(),
            Self::TwoFutures { history, other_history, future } => {
                history.len() + other_history.len() + future.len()
            }
        }
    }
}

/// The new controller as far as its traces go. A step that can be an error is no step.
pub struct Futures {
    pub lts: Lts,
    subsets: indexmap::IndexSet<Vec<State>>,
    /// Equal for states with the same traces.
    classes: Vec<Block>,
}

impl Futures {
    pub fn of(new: &Lts, limits: &Limits) -> Result<Self, Limit> {
        let Determinised { lts: with_errors, subsets } = determinise(new, limits)?;
        let mut lts = Lts::new(new.alphabet.clone());
        for state in with_errors.states() {
            lts.push_state(with_errors.edges(state).iter().copied().filter(|edge| edge.target != ERROR))?;
        }
        Ok(Self { classes: equivalence_classes(&lts, limits)?, lts, subsets })
    }

    pub fn step(&self, state: State, action: Option<Action>) -> Option<State> {
        match action? {
            TAU => Some(state),
            action => self.lts.edges_on(state, action).first().map(|edge| edge.target),
        }
    }

    /// A shortest trace that just one of two states with different futures has, and whether that is the first.
    fn difference(&self, first: State, second: State, limits: &Limits) -> Result<(Vec<Action>, bool), Limit> {
        let mut pairs = SearchTree::new((Some(first), Some(second)));
        loop {
            let (node, pair) =
                pairs.next(limits)?.expect("states of different classes have different traces");
            let (Some(first), Some(second)) = pair else { return Ok((pairs.path(node), pair.0.is_some())) };
            for edge in self.lts.edges(first).iter().chain(self.lts.edges(second)) {
                pairs.add(
                    node,
                    edge.action,
                    (self.step(first, Some(edge.action)), self.step(second, Some(edge.action))),
                );
            }
        }
    }
}

/// What the paths to one old state do in the new controller, as nodes of [`Replay::pairs`].
#[derive(Clone, Copy)]
enum Standing {
    Unreached,
    OneFuture(usize, State),
    TwoFutures([(usize, State); 2]),
    Refused(usize),
}

/// What makes a state weakly updatable.
#[derive(Clone, Copy)]
pub struct Repetition<'a> {
    pub since: State,
    pub new_states: &'a [State],
}

/// The paths from one old state, fired from the start of the new controller.
pub struct Replay<'a> {
    old: &'a Lts,
    futures: &'a Futures,
    /// No new state once a step has been refused.
    pairs: SearchTree<(State, Option<State>)>,
    standings: Vec<Standing>,
}

impl<'a> Replay<'a> {
    pub fn new(old: &'a Lts, start: State, futures: &'a Futures, limits: &Limits) -> Result<Self, Limit> {
        let actions = old.alphabet.within(&futures.lts.alphabet);
        let mut pairs = SearchTree::new((start, Some(0)));
        let mut standings = vec![Standing::Unreached; old.state_count()];
        let class = |state: State| futures.classes[state as usize];
        while let Some((node, (state, new))) = pairs.next(limits)? {
            let standing = &mut standings[state as usize];
            *standing = match (*standing, new) {
                (Standing::Refused(_), _) => *standing,
                (_, None) => Standing::Refused(node),
                (Standing::Unreached, Some(new)) => Standing::OneFuture(node, new),
                (Standing::OneFuture(first, known), Some(new)) if class(known) != class(new) => {
                    Standing::TwoFutures([(first, known), (node, new)])
                }
                _ => *standing,
            };
            for edge in old.edges(state).iter().filter(|edge| edge.target != 0 && edge.target != ERROR) {
                pairs.add(
                    node,
                    edge.action,
                    (edge.target, new.and_then(|new| futures.step(new, actions[edge.action as usize]))),
                );
            }
        }
        Ok(Self { old, futures, pairs, standings })
    }

    /// Where the new controller is after a shortest path, if all paths give it one future.
    pub fn new_states(&self, state: State) -> Option<&'a [State]> {
        match self.standings[state as usize] {
            Standing::OneFuture(_, new) => Some(&self.futures.subsets[new as usize]),
            _ => None,
        }
    }

    fn history(&self, node: usize) -> Vec<String> {
        strings(self.old.alphabet.labels(self.pairs.path(node).into_iter().filter(|&action| action != TAU)))
    }

    pub fn witness(&self, state: State, limits: &Limits) -> Result<Option<Witness>, Limit> {
        Ok(match self.standings[state as usize] {
            Standing::Unreached | Standing::OneFuture(..) => None,
            Standing::Refused(node) => {
                let fired =
                    self.pairs.ancestry(node).filter(|((_, new), action)| new.is_some() && *action != TAU);
                Some(Witness::Refused { history: self.history(node), refused_step: fired.count() + 1 })
            }
            Standing::TwoFutures([first, second]) => {
                let (future, is_of_first) = self.futures.difference(first.1, second.1, limits)?;
                let (able, unable) = if is_of_first { (first, second) } else { (second, first) };
                Some(Witness::TwoFutures {
                    history: self.history(able.0),
                    other_history: self.history(unable.0),
                    future: strings(self.futures.lts.alphabet.labels(future)),
                })
            }
        })
    }

    /// Definition 2, for the replay from the initial state. A state is weakly updatable *since* an updatable
    /// one, other than the initial, if every history of that one leads from it to the state, and the new
    /// controller has one future after all the paths between the two. Gives the first such.
    pub fn weakly_updatable(&self, limits: &Limits) -> Result<Vec<Option<Repetition<'a>>>, Limit> {
        let mut found = vec![None; self.old.state_count()];
        if let Some(steps) = sequence(self.old) {
            // State n has one history, and the path from there to state 2n must have the same steps.
            for (since, repeated) in self_overlaps(&steps).into_iter().enumerate().skip(1) {
                if let Some(new_states) = self.new_states(since as State).filter(|_| repeated >= since) {
                    found[2 * since] = Some(Repetition { since: since as State, new_states });
                }
            }
            return Ok(found);
        }
        let first_actions = first_actions(self.old);
        for since in self.old.states().skip(1).filter(|&state| self.new_states(state).is_some()) {
            limits.check(0)?;
            let first = first_actions[since as usize];
            if first != TAU && self.old.after(&self.old.silent_closure([since]), first).is_empty() {
                continue;
            }
            let repeats = after_every_history(self.old, since, limits)?;
            if !repeats.is_empty() {
                let replay = Replay::new(self.old, since, self.futures, limits)?;
                for state in repeats.into_iter().filter(|&state| state != ERROR) {
                    found[state as usize] = found[state as usize]
                        .or(replay.new_states(state).map(|new| Repetition { since, new_states: new }));
                }
            }
        }
        Ok(found)
    }
}

/// The steps from each state to the next, if they are visible and the only ones but for one back to the start.
fn sequence(old: &Lts) -> Option<Vec<Action>> {
    let last = old.states().end - 1;
    let step = |state: State| match *old.edges(state) {
        [edge] if edge.action != TAU && edge.target == state + 1 => Some(edge.action),
        _ => None,
    };
    let ends = old.edges(last).iter().all(|edge| edge.target == 0) && old.edges(last).len() <= 1;
    (0..last).map(step).collect::<Option<_>>().filter(|_| ends && old.edges_on(last, TAU).is_empty())
}

/// For each position, how many steps from there are the same as from the start: Gusfield's Z algorithm.
fn self_overlaps(steps: &[Action]) -> Vec<usize> {
    let (mut lengths, mut matched) = (vec![0; steps.len()], 0..0);
    for start in 1..steps.len() {
        let known =
            if start < matched.end { lengths[start - matched.start].min(matched.end - start) } else { 0 };
        let more = steps[start + known..].iter().zip(&steps[known..]).take_while(|(one, other)| one == other);
        lengths[start] = known + more.count();
        if start + lengths[start] > matched.end {
            matched = start..start + lengths[start];
        }
    }
    lengths
}

/// For each state, the first visible action of one of its histories, if any. States are in breadth-first order.
fn first_actions(old: &Lts) -> Vec<Action> {
    let mut firsts = vec![None; old.state_count()];
    firsts[0] = Some(TAU);
    for state in old.states() {
        let first = firsts[state as usize].filter(|&action| action != TAU);
        for edge in old.edges(state).iter().filter(|edge| edge.target != ERROR) {
            firsts[edge.target as usize].get_or_insert(first.unwrap_or(edge.action));
        }
    }
    firsts.into_iter().flatten().collect()
}

/// The states that each history of `since`, fired again from there, can lead to.
fn after_every_history(old: &Lts, since: State, limits: &Limits) -> Result<Vec<State>, Limit> {
    let mut common: Option<Vec<State>> = None;
    let mut pairs = SearchTree::new((0, old.silent_closure([since])));
    while let Some((node, (state, again))) = pairs.next(limits)? {
        if state == since {
            let common = common.get_or_insert_with(|| again.clone());
            common.retain(|state| again.binary_search(state).is_ok());
            if common.is_empty() {
                break;
            }
        }
        for edge in old.edges(state).iter().filter(|edge| edge.target != 0 && edge.target != ERROR) {
            let next = if edge.action == TAU { again.clone() } else { old.after(&again, edge.action) };
            pairs.add(node, edge.action, (edge.target, next));
        }
    }
    Ok(common.unwrap_or_default())
}

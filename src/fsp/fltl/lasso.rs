//! Infinite runs that violate a formula.
//!
//! Such a run ends up in an *accepting* component of the product: one that has a cycle, and whose moves do not all
//! postpone the same `U`. Without fairness, any such component gives a violation.
//!
//! Under fair choice each transition is taken with some chance, and the formula holds if it does with probability
//! one. A violation has a positive probability exactly if an accepting component is *complete*: it can follow
//! every path of the process from one of its states (Courcoubetis and Yannakakis). If a component cannot follow
//! some path, a fair run that stays among its states takes that path sooner or later. If it can follow all, some
//! path leads from one node, past all that it must fulfil, to a set of nodes that never runs out, and a fair run
//! gives the chance to return to that node again and again.

use itertools::Itertools;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::formula::Formula;
use super::runs::{Move, NodeId, Runs};
use crate::fsp::components::components;
use crate::fsp::limits::{Limit, Limits};
use crate::fsp::lts::TAU;
use crate::fsp::search_tree::SearchTree;

/// A fair cycle takes every transition of its terminal set, unless there are more than this.
const MAX_TOURED: usize = 30;

pub struct Lasso {
    pub prefix: Vec<Move>,
    pub cycle: Vec<Move>,
}

/// What all the moves so far postpone. None before the first.
#[derive(Clone, Default)]
struct Outstanding(Option<Vec<Formula>>);

impl Outstanding {
    fn pass(&mut self, postponed: &[Formula]) {
        self.0.get_or_insert_with(|| postponed.to_vec()).retain(|until| postponed.contains(until));
    }

    fn is_settled(&self) -> bool {
        self.0.as_ref().is_some_and(Vec::is_empty)
    }
}

/// For a search that has finished. The nearest component gives the run.
pub fn find_lasso(runs: &Runs, is_fair: bool, limits: &Limits) -> Result<Option<Lasso>, Limit> {
    // A cycle of the product is one of the observer, and most of those accept nothing.
    let observer = &runs.observer;
    let mut targets = vec![Vec::new(); observer.state_count()];
    observer.steps.iter().for_each(|step| targets[step.source as usize].push(step.target));
    let (stages, count) =
        components(targets.len(), limits, |state, all| all.extend(&targets[state as usize]))?;
    let mut outstanding = vec![Outstanding::default(); count];
    for step in
        observer.steps.iter().filter(|step| stages[step.source as usize] == stages[step.target as usize])
    {
        outstanding[stages[step.source as usize] as usize].pass(runs.postponed(step.postponed));
    }
    let stage = |state: u32| stages[state as usize] as usize;
    let may_accept = |node: NodeId| outstanding[stage(runs.nodes[node as usize].observed)].is_settled();

    let (numbers, count) = components(runs.nodes.len(), limits, |node, all| {
        if may_accept(node) {
            let staying = runs.moves(node).filter(|it| stage(it.step.source) == stage(it.step.target));
            staying.for_each(|taken| all.push(runs.target(&taken)));
        }
    })?;
    let mut sizes = vec![0_u32; count];
    numbers.iter().for_each(|&number| sizes[number as usize] += 1);
    let may_cycle = |&node: &NodeId| {
        let state = runs.nodes[node as usize].state;
        sizes[numbers[node as usize] as usize] > 1
            || may_accept(node) && runs.edges(state).any(|edge| edge.target == state)
    };
    let members =
        (0..runs.nodes.len() as NodeId).filter(may_cycle).into_group_map_by(|&node| numbers[node as usize]);
    for members in members.into_values().sorted_by_key(|members| members[0]) {
        let component = Component { runs, numbers: &numbers, members, limits };
        if component.is_accepting()? && (!is_fair || component.is_complete()?) {
            return component.lasso(is_fair).map(Some);
        }
    }
    Ok(None)
}

impl Runs<'_> {
    fn postponed(&self, number: u32) -> &[Formula] {
        &self.observer.automaton.postponements[number as usize]
    }
}

struct Component<'a> {
    runs: &'a Runs<'a>,
    /// The component of every node.
    numbers: &'a [u32],
    /// The nearest first.
    members: Vec<NodeId>,
    limits: &'a Limits<'a>,
}

impl Component<'_> {
    fn contains(&self, node: NodeId) -> bool {
        self.numbers[node as usize] == self.numbers[self.members[0] as usize]
    }

    fn moves(&self, node: NodeId) -> impl Iterator<Item = Move> {
        self.runs.moves(node).filter(|taken| self.contains(self.runs.target(taken)))
    }

    fn is_accepting(&self) -> Result<bool, Limit> {
        let mut outstanding = Outstanding::default();
        for (turn, &node) in self.members.iter().enumerate() {
            self.limits.tick(turn + 1)?;
            self.moves(node).for_each(|taken| outstanding.pass(self.runs.postponed(taken.step.postponed)));
            if outstanding.is_settled() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// By the subset construction, from all its nodes that have one state of the process.
    fn is_complete(&self) -> Result<bool, Limit> {
        let runs = self.runs;
        let state = |node: NodeId| runs.nodes[node as usize].state;
        let start = self.members.iter().copied().filter(|&node| state(node) == state(self.members[0]));
        let mut subsets = SearchTree::<SmallVec<[NodeId; 2]>>::new(start.collect());
        while let Some((number, subset)) = subsets.next(self.limits)? {
            for edge in runs.edges(state(subset[0])) {
                let targets =
                    subset.iter().flat_map(|&node| runs.moves_by(node, edge)).map(|it| runs.target(&it));
                let mut next: SmallVec<_> = targets.filter(|&node| self.contains(node)).collect();
                if next.is_empty() {
                    return Ok(false);
                }
                next.sort_unstable();
                next.dedup();
                subsets.add(number, TAU, next);
            }
        }
        Ok(true)
    }

    /// Adds a shortest way on that ends with a move which `is_goal`.
    fn extend(&self, cycle: &mut Vec<Move>, is_goal: impl Fn(&Move) -> bool) -> Result<(), Limit> {
        let start = cycle.last().map_or(self.members[0], |last| self.runs.target(last));
        // The action of a node in the tree is the position of the move into it.
        let mut tree = SearchTree::new(start);
        loop {
            let (number, node) = tree.next(self.limits)?.expect("the component has such a move");
            if let Some(goal) = self.moves(node).find(&is_goal) {
                let mut node = start;
                for position in tree.path(number) {
                    cycle.extend(self.moves(node).nth(position as usize));
                    node = self.runs.target(&cycle[cycle.len() - 1]);
                }
                cycle.push(goal);
                return Ok(());
            }
            for (position, taken) in (0..).zip(self.moves(node)) {
                tree.add(number, position, self.runs.target(&taken));
            }
        }
    }

    fn lasso(&self, is_fair: bool) -> Result<Lasso, Limit> {
        let (runs, entry, mut cycle) = (self.runs, self.members[0], Vec::new());
        let transition = |taken: &Move| (taken.source, taken.edge);
        let all = self.members.iter().flat_map(|&node| self.moves(node)).map(|taken| transition(&taken));
        let mut untaken: FxHashSet<_> = all.unique().take(MAX_TOURED + 1).collect();
        while is_fair && (1..=MAX_TOURED).contains(&untaken.len()) {
            self.extend(&mut cycle, |taken| untaken.contains(&transition(taken)))?;
            untaken.remove(&transition(&cycle[cycle.len() - 1]));
        }
        for until in runs.observer.automaton.postponements.iter().flatten().unique() {
            let fulfils = |taken: &Move| !runs.postponed(taken.step.postponed).contains(until);
            if !cycle.iter().any(fulfils) {
                self.extend(&mut cycle, fulfils)?;
            }
        }
        if cycle.last().is_none_or(|last| runs.target(last) != entry) {
            self.extend(&mut cycle, |taken| runs.target(taken) == entry)?;
        }
        // The automaton may take longer to settle, or to come round, than the process and its fluents.
        let looks = |taken: &Move| (transition(taken), runs.observer.valuation(taken.step.target));
        let repeats = |&period: &usize| {
            cycle.len() % period == 0
                && cycle.iter().zip(&cycle[period..]).all(|(one, other)| looks(one) == looks(other))
        };
        let period = (1..cycle.len()).find(repeats).unwrap_or(cycle.len());
        cycle.truncate(period);
        let mut prefix = runs.path_to(entry);
        let alike = prefix.iter().rev().zip(cycle.iter().rev().cycle());
        let shared = alike.take_while(|(one, other)| looks(one) == looks(other)).count();
        prefix.truncate(prefix.len() - shared);
        cycle.rotate_right(shared % period);
        Ok(Lasso { prefix, cycle })
    }
}

//! A plant as a timetable sees it, explored on demand.
//!
//! A timetable commands visible actions and observes nothing, so the plant may be in any of several states:
//! after a silent action, or one with two outcomes. Such a set is a position. A step is legal only if every
//! state of the position can take it, perhaps after silent ones, and no outcome is or silently reaches ERROR.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::limits::{Limit, Limits};
use super::lts::{Action, ERROR, Edge, State};
use super::product::{Moves, Product, is_error};
use super::state_table::StateTable;
use crate::verdict::ComponentState;

pub type Position = u32;

/// Why a step is not legal.
pub enum Obstacle {
    /// The plant has no such visible action.
    Foreign,
    RefusedBy(Vec<ComponentState>),
    /// Every component offers it, but another action has priority.
    Outranked,
    /// These components fail, at the step or silently after it.
    Error(Vec<ComponentState>),
}

pub struct Plant<'a> {
    pub product: &'a Product,
    limits: &'a Limits<'a>,
    pub states: StateTable,
    edges: FxHashMap<State, Rc<[Edge]>>,
    /// Sorted, so [`ERROR`] comes last.
    positions: IndexSet<Rc<[State]>, FxBuildHasher>,
    steps: FxHashMap<Position, Rc<[(Action, Position)]>>,
    moves: Moves,
}

impl<'a> Plant<'a> {
    /// The initial state is state 0.
    pub fn new(product: &'a Product, limits: &'a Limits<'a>) -> Self {
        let mut states = StateTable::new(product.width);
        states.insert(&product.initial());
        let (edges, positions, steps, moves) = Default::default();
        Self { product, limits, states, edges, positions, steps, moves }
    }

    /// With their actions before hiding.
    pub fn edges(&mut self, state: State) -> Result<Rc<[Edge]>, Limit> {
        if state == ERROR {
            return Ok(Rc::default());
        }
        if let Some(edges) = self.edges.get(&state) {
            return Ok(Rc::clone(edges));
        }
        self.limits.for_width(self.product.width).check(self.states.len())?;
        self.moves.clear();
        self.product.moves(self.states.get(state), &mut self.moves)?;
        let moves = self.moves.actions.iter().zip(self.moves.targets.chunks(self.product.width));
        let edges: Rc<[Edge]> = moves
            .map(|(&action, target)| Edge {
                action,
                target: if is_error(target) { ERROR } else { self.states.insert(target) },
            })
            .collect();
        self.edges.insert(state, Rc::clone(&edges));
        Ok(edges)
    }

    /// These states, and all that they silently reach.
    pub fn position(&mut self, mut pending: Vec<State>) -> Result<Position, Limit> {
        let mut closure = BTreeSet::new();
        while let Some(state) = pending.pop() {
            if closure.insert(state) {
                let edges = self.edges(state)?;
                pending.extend(
                    edges.iter().filter(|edge| self.product.is_silent(edge.action)).map(|edge| edge.target),
                );
            }
        }
        self.limits.check(self.positions.len())?;
        Ok(self.positions.insert_full(closure.into_iter().collect()).0 as Position)
    }

    pub fn members(&self, position: Position) -> Rc<[State]> {
        Rc::clone(&self.positions[position as usize])
    }

    fn can_err(&self, position: Position) -> bool {
        self.positions[position as usize].last() == Some(&ERROR)
    }

    /// Every transition out of the position, with its source.
    fn transitions(&mut self, position: Position) -> Result<Vec<(State, Edge)>, Limit> {
        let mut transitions = Vec::new();
        for &state in self.members(position).iter() {
            transitions.extend(self.edges(state)?.iter().map(|&edge| (state, edge)));
        }
        Ok(transitions)
    }

    /// The states of a position that cannot take `action`, even after silent steps.
    fn unable(&self, position: Position, transitions: &[(State, Edge)], action: Action) -> Vec<State> {
        let silent = transitions.iter().filter(|(_, edge)| self.product.is_silent(edge.action));
        let sources = silent.map(|&(source, edge)| (edge.target, source)).into_group_map();
        let mut pending: Vec<State> =
            transitions.iter().filter(|(_, edge)| edge.action == action).map(|found| found.0).collect();
        let mut able = FxHashSet::default();
        while let Some(state) = pending.pop() {
            if able.insert(state) {
                pending.extend(sources.get(&state).into_iter().flatten());
            }
        }
        self.members(position).iter().copied().filter(|state| !able.contains(state)).collect()
    }

    fn after(&mut self, transitions: &[(State, Edge)], action: Action) -> Result<Position, Limit> {
        self.position(
            transitions
                .iter()
                .filter(|(_, edge)| edge.action == action)
                .map(|(_, edge)| edge.target)
                .collect(),
        )
    }

    /// The legal steps, by action.
    pub fn steps(&mut self, position: Position) -> Result<Rc<[(Action, Position)]>, Limit> {
        if let Some(steps) = self.steps.get(&position) {
            return Ok(Rc::clone(steps));
        }
        let transitions = self.transitions(position)?;
        let mut steps = Vec::new();
        for action in transitions.iter().map(|(_, edge)| edge.action).sorted_unstable().dedup() {
            let is_certain = self.members(position).len() == 1;
            if !self.product.is_silent(action)
                && (is_certain || self.unable(position, &transitions, action).is_empty())
            {
                let next = self.after(&transitions, action)?;
                steps.extend((!self.can_err(next)).then_some((action, next)));
            }
        }
        Ok(Rc::clone(self.steps.entry(position).or_insert(steps.into())))
    }

    pub fn visible_action(&self, label: &str) -> Option<Action> {
        self.product.alphabet.find(label).filter(|&action| !self.product.is_silent(action))
    }

    pub fn step(&mut self, position: Position, action: Action) -> Result<Option<Position>, Limit> {
        Ok(self.steps(position)?.iter().find(|step| step.0 == action).map(|step| step.1))
    }

    /// The components that fail in one of the position's transitions on the actions that `matters` picks.
    fn erring(
        &mut self,
        position: Position,
        matters: impl Fn(Action) -> bool,
    ) -> Result<Option<Vec<ComponentState>>, Limit> {
        let found = self
            .transitions(position)?
            .into_iter()
            .find(|(_, edge)| edge.target == ERROR && matters(edge.action));
        Ok(found.map(|(state, edge)| {
            self.product.erring(self.states.get(state), self.product.alphabet.label(edge.action))
        }))
    }

    /// The components that may fail in this position with no step at all.
    pub fn silently_erring(&mut self, position: Position) -> Result<Option<Vec<ComponentState>>, Limit> {
        let product = self.product;
        self.erring(position, |action| product.is_silent(action))
    }

    /// For a step that is not legal.
    pub fn obstacle(&mut self, position: Position, label: &str) -> Result<Obstacle, Limit> {
        let Some(action) = self.visible_action(label) else { return Ok(Obstacle::Foreign) };
        let transitions = self.transitions(position)?;
        if let Some(&state) =
            self.unable(position, &transitions, action).iter().find(|&&state| state != ERROR)
        {
            let refusers = self.product.refusers(self.states.get(state), label);
            return Ok(if refusers.is_empty() { Obstacle::Outranked } else { Obstacle::RefusedBy(refusers) });
        }
        let next = self.after(&transitions, action)?;
        let at_once = self.erring(position, |taken| taken == action)?;
        Ok(Obstacle::Error(at_once.or(self.silently_erring(next)?).unwrap_or_default()))
    }
}

//! Guarded commands (Dijkstra), and what it takes for clauses to be an inductive invariant of them.

use index_vec::IndexVec;
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Circuit, Clause, Lit, Node, Solver, Substitution};
use crate::budget::Stop;

index_vec::define_index_type! { pub struct ActionId = u32; }

/// With so many clauses, the actions are shared out among threads, each with a solver of its own.
const SHARED_FROM: usize = 1000;
const MAX_SHARES: usize = 4;

pub struct Action {
    pub guard: Lit,
    /// The variables that it sets, all at once, and their new values. The others keep theirs.
    pub effects: FxHashMap<Lit, Lit>,
    /// It must never be possible.
    pub is_fatal: bool,
}

impl Action {
    /// Turns a function of the next state into one of the present state.
    pub fn regression(&self) -> Substitution<impl Fn(Lit) -> Lit> {
        Substitution::new(|variable| self.effects.get(&variable).copied().unwrap_or(variable))
    }
}

#[derive(Default)]
pub struct System {
    pub circuit: Circuit,
    /// With their names.
    pub variables: Vec<(Lit, String)>,
    /// The variables that start with either value. The others start false.
    pub free: FxHashSet<Lit>,
    pub actions: IndexVec<ActionId, Action>,
    /// For a variable or its negation, the actions that may make it true.
    setters: FxHashMap<Lit, Vec<ActionId>>,
}

/// From some state that meets all the clauses, the action is possible, and is fatal or makes this clause false.
#[derive(Clone, Copy, Debug)]
pub struct Violation {
    pub action: ActionId,
    pub clause: Option<usize>,
}

impl System {
    pub fn variable(&mut self, name: String) -> Lit {
        let variable = self.circuit.variable();
        self.variables.push((variable, name));
        variable
    }

    pub fn add(&mut self, action: Action) {
        for (&variable, &value) in &action.effects {
            for (lit, never) in [(variable, Lit::FALSE), (!variable, Lit::TRUE)] {
                if value != never {
                    self.setters.entry(lit).or_default().push(self.actions.next_idx());
                }
            }
        }
        self.actions.push(action);
    }

    /// Turns a function of a first state into one of the free variables.
    pub fn start(&self) -> Substitution<impl Fn(Lit) -> Lit> {
        Substitution::new(|variable| if self.free.contains(&variable) { variable } else { Lit::FALSE })
    }

    /// All the actions that may turn one of these from false to true. A conjunction needs that of an input, and so
    /// does its negation of an input's negation.
    pub fn achievers(&self, circuit: &Circuit, lits: impl IntoIterator<Item = Lit>) -> Vec<ActionId> {
        let (mut waiting, mut seen, mut actions) = (Vec::from_iter(lits), FxHashSet::default(), Vec::new());
        while let Some(lit) = waiting.pop() {
            match circuit.node(lit) {
                _ if !seen.insert(lit) => {}
                Node::And(inputs) => waiting.extend(inputs.iter().map(|it| it.negated_if(lit.is_negated()))),
                Node::Variable(_) | Node::False => {
                    actions.extend(self.setters.get(&lit).into_iter().flatten())
                }
            }
        }
        actions.sort_unstable();
        actions.dedup();
        actions
    }

    /// The places of the clauses that some first state makes false. The solver must have no clauses yet.
    pub fn false_at_start(&self, solver: &mut Solver, clauses: &[Clause]) -> Result<Vec<usize>, Stop> {
        solver.scope(|solver| {
            let (mut start, mut places) = (self.start(), Vec::new());
            for (place, clause) in clauses.iter().enumerate() {
                let negation = clause.iter().map(|&lit| start.apply(&mut solver.circuit, !lit)).collect_vec();
                if !negation.contains(&Lit::FALSE) && solver.solve(&negation)? {
                    places.push(place);
                }
            }
            Ok(places)
        })
    }

    /// All that would be a violation if it could happen, by action.
    pub fn threats(&self, circuit: &Circuit, clauses: &[Clause]) -> Vec<Vec<Violation>> {
        let fatal = |(action, it): (_, &Action)| it.is_fatal.then_some(Violation { action, clause: None });
        let mut threats = self.actions.iter_enumerated().map(fatal).map(Vec::from_iter).collect_vec();
        for (place, clause) in clauses.iter().enumerate() {
            for action in self.achievers(circuit, clause.iter().map(|&lit| !lit)) {
                threats[action.index()].push(Violation { action, clause: Some(place) });
            }
        }
        threats
    }

    /// For each of the threats from one action, what is true in the states from which it happens.
    pub fn conditions(
        &self,
        circuit: &mut Circuit,
        clauses: &[Clause],
        threats: &[Violation],
    ) -> Vec<Vec<Lit>> {
        let Some(action) = threats.first().map(|threat| &self.actions[threat.action]) else {
            return Vec::new();
        };
        let mut regression = action.regression();
        let condition = |threat: &Violation| {
            let clause = threat.clause.map_or(&[][..], |place| &clauses[place]);
            [action.guard]
                .into_iter()
                .chain(clause.iter().map(|&lit| regression.apply(circuit, !lit)))
                .collect()
        };
        threats.iter().map(condition).collect()
    }

    /// Adds the clauses, which must hold at the start, to the solver. If there is no violation, they hold in every
    /// state of every run, and no run has a fatal action.
    pub fn violations(&self, solver: &mut Solver, clauses: &[Clause]) -> Result<Vec<Violation>, Stop> {
        clauses.iter().for_each(|clause| solver.add(clause));
        let (all, solver) = (self.threats(&solver.circuit, clauses), &*solver);
        let shares =
            if clauses.len() < SHARED_FROM { 1 } else { rayon::current_num_threads().min(MAX_SHARES) };
        let share = |first| {
            let mut solver = solver.clone();
            let own = all.iter().skip(first).step_by(shares);
            own.map(|threats| solver.scope(|solver| self.possible(solver, clauses, threats)))
                .flatten_ok()
                .collect()
        };
        let found: Vec<Vec<Violation>> = (0..shares).into_par_iter().map(share).collect::<Result<_, _>>()?;
        Ok(found.into_iter().flatten().sorted_by_key(|violation| violation.action).collect())
    }

    fn possible(
        &self,
        solver: &mut Solver,
        clauses: &[Clause],
        threats: &[Violation],
    ) -> Result<Vec<Violation>, Stop> {
        let conditions = self.conditions(&mut solver.circuit, clauses, threats);
        let open = threats.iter().zip(&conditions).filter(|(_, it)| !it.contains(&Lit::FALSE));
        open.clone().flat_map(|(_, condition)| condition).for_each(|&lit| solver.load(lit));
        open.map(|(&threat, condition)| Ok(solver.solve(condition)?.then_some(threat))).flatten_ok().collect()
    }
}

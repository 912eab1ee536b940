//! Conflict-driven clause learning under assumptions, as in Eén and Sörensson, *An Extensible SAT-solver* (2003).
//!
//! Every clause must hold *at rest*, when all variables are false. So what has no value yet is taken to be at rest,
//! and the solver decides only where that would break a clause. A question about one corner of a large system then
//! costs what that corner costs.
//!
//! "Unsatisfiable" rests on resolution alone: the choice of decisions has no part in it.

use smallvec::SmallVec;

use super::{Circuit, Lit};
use crate::budget::{Stop, Work};

type ClauseId = u32;

#[derive(Clone, Copy)]
struct Watch {
    clause: ClauseId,
    /// Another of its literals. If that is true, the clause need not be read.
    blocker: Lit,
}

#[derive(Clone, Default)]
struct Slot {
    level: usize,
    reason: Option<ClauseId>,
    /// The clauses that define it are there.
    is_loaded: bool,
    is_seen: bool,
    /// The clauses that it holds up while it is at rest, and that leave a choice without it.
    choices: Vec<ClauseId>,
}

/// A place among some raised nodes, and a place in that node's `choices`.
type Cursor = (usize, usize);

/// How things stood when a decision was made.
#[derive(Clone, Copy)]
struct Level {
    trail: usize,
    raised: usize,
    settled: [Cursor; 2],
}

/// How much there was of each thing.
pub struct Mark {
    size: usize,
    clauses: usize,
    loaded: usize,
    trail: usize,
}

#[derive(Clone)]
pub struct Solver {
    pub circuit: Circuit,
    pub work: Work,
    /// The first two literals of each are watched.
    clauses: Vec<SmallVec<[Lit; 4]>>,
    /// By literal.
    watches: Vec<Vec<Watch>>,
    is_true: Vec<bool>,
    /// By node.
    slots: Vec<Slot>,
    loaded: Vec<usize>,
    trail: Vec<Lit>,
    propagated: usize,
    /// The nodes on the trail that are not at rest.
    raised: Vec<usize>,
    /// No choice is open before these, in the two parts of `raised`.
    settled: [Cursor; 2],
    levels: Vec<Level>,
    /// Those of the last question. The next one keeps what follows from those that it shares.
    assumptions: Vec<Lit>,
    /// The one of them that was found false.
    refuted: Option<Lit>,
}

impl Solver {
    pub fn new(circuit: Circuit, work: Work) -> Self {
        let (clauses, watches, is_true, slots, loaded, trail) = Default::default();
        let (propagated, raised, settled, levels, assumptions, refuted) = Default::default();
        let mut solver = Self {
            circuit,
            work,
            clauses,
            watches,
            is_true,
            slots,
            loaded,
            trail,
            propagated,
            raised,
            settled,
            levels,
            assumptions,
            refuted,
        };
        solver.add(&[Lit::TRUE]);
        solver
    }

    /// It must hold at rest.
    pub fn add(&mut self, clause: &[Lit]) {
        assert!(clause.iter().any(|&lit| self.circuit.holds_at_rest(lit)), "the clause holds at rest");
        clause.iter().for_each(|&lit| self.load(lit));
        self.backtrack(0);
        self.insert(clause.into());
    }

    /// Adds the clauses that define its gates (Tseitin). Doing so ahead of several questions saves time.
    pub fn load(&mut self, lit: Lit) {
        if self.slots.len() < self.circuit.size() {
            self.slots.resize_with(self.circuit.size(), Slot::default);
            self.watches.resize_with(2 * self.circuit.size(), Vec::new);
            self.is_true.resize(2 * self.circuit.size(), false);
        }
        if self.slots[lit.node()].is_loaded || self.circuit.inputs(lit).is_empty() {
            return;
        }
        self.backtrack(0);
        self.slots[lit.node()].is_loaded = true;
        self.loaded.push(lit.node());
        let (gate, inputs) =
            (Lit::of(lit.node()), SmallVec::<[Lit; 8]>::from_slice(self.circuit.inputs(lit)));
        for &input in &inputs {
            self.load(input);
            self.insert(SmallVec::from_slice(&[!gate, input]));
        }
        self.insert(inputs.iter().map(|&input| !input).chain([gate]).collect());
    }

    /// Afterwards, the gates and clauses that `work` has added are gone, and all that was learnt from them.
    pub fn scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let outcome = work(self);
        self.reset(mark);
        outcome
    }

    /// Opens a [scope](Self::scope).
    pub fn mark(&mut self) -> Mark {
        self.backtrack(0);
        self.propagate();
        let (size, clauses) = (self.circuit.size(), self.clauses.len());
        Mark { size, clauses, loaded: self.loaded.len(), trail: self.trail.len() }
    }

    /// Closes the last one.
    pub fn reset(&mut self, Mark { size, clauses, loaded, trail }: Mark) {
        self.backtrack(0);
        self.undo(trail);
        for clause in self.clauses.drain(clauses..) {
            for lit in &clause {
                let choices = &mut self.slots[lit.node()].choices;
                while choices.pop_if(|id| *id as usize >= clauses).is_some() {}
            }
            for lit in &clause[..2] {
                let watches = &mut self.watches[lit.index()];
                let own = watches.iter().rposition(|watch| watch.clause as usize >= clauses);
                watches.swap_remove(own.expect("it is watched"));
            }
        }
        self.loaded.drain(loaded..).for_each(|node| self.slots[node].is_loaded = false);
        self.circuit.truncate(size);
    }

    /// Whether the clauses and the assumptions can all hold.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, Stop> {
        assumptions.iter().for_each(|&lit| self.load(lit));
        self.backtrack(self.assumptions.iter().zip(assumptions).take_while(|(old, new)| old == new).count());
        assumptions.clone_into(&mut self.assumptions);
        loop {
            let (before, conflict) = (self.propagated, self.propagate());
            let steps = self.propagated - before + 1;
            if let Some(conflict) = conflict {
                self.learn(conflict);
            } else if let Some(&next) = assumptions.get(self.levels.len()) {
                if self.is_true[(!next).index()] {
                    self.refuted = Some(next);
                    return self.work.spend(steps).map(|()| false);
                }
                self.decide(next);
            } else if let Some(choice) = self.open_choice() {
                self.decide(choice);
            } else {
                return self.work.spend(steps).map(|()| true);
            }
            self.work.spend(steps)?;
        }
    }

    /// In the solution that has just been found, for a literal that was part of the question.
    pub fn value(&self, lit: Lit) -> bool {
        self.is_true[lit.index()] || !self.is_true[(!lit).index()] && self.circuit.holds_at_rest(lit)
    }

    /// After an answer of no: some of the assumptions that are enough for that.
    pub fn core(&self) -> Vec<Lit> {
        let refuted = self.refuted.expect("the answer was no");
        let (mut core, mut waiting) = (vec![refuted], vec![!refuted]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(lit) = waiting.pop() {
            let slot = &self.slots[lit.node()];
            match slot.reason {
                _ if slot.level == 0 || !seen.insert(lit.node()) => {}
                Some(reason) => waiting.extend(self.clauses[reason as usize].iter().map(|&other| !other)),
                None => core.push(lit),
            }
        }
        core
    }

    /// Before any decision, when all that is known is at rest.
    fn insert(&mut self, mut clause: SmallVec<[Lit; 4]>) {
        if clause.iter().any(|lit| self.is_true[lit.index()]) {
            return;
        }
        clause.retain(|lit| !self.is_true[(!*lit).index()]);
        clause.sort_unstable();
        clause.dedup();
        if let [only] = clause[..] {
            return self.assign(only, None);
        }
        let supports = clause.iter().filter(|&&lit| self.circuit.holds_at_rest(lit));
        if clause.len() - supports.clone().count() > 1 {
            supports.for_each(|lit| self.slots[lit.node()].choices.push(self.clauses.len() as ClauseId));
        }
        self.watch(clause);
    }

    fn watch(&mut self, literals: SmallVec<[Lit; 4]>) -> ClauseId {
        let clause = self.clauses.len() as ClauseId;
        self.watches[literals[0].index()].push(Watch { clause, blocker: literals[1] });
        self.watches[literals[1].index()].push(Watch { clause, blocker: literals[0] });
        self.clauses.push(literals);
        clause
    }

    fn assign(&mut self, lit: Lit, reason: Option<ClauseId>) {
        self.is_true[lit.index()] = true;
        let slot = &mut self.slots[lit.node()];
        (slot.level, slot.reason) = (self.levels.len(), reason);
        self.trail.push(lit);
        if !self.circuit.holds_at_rest(lit) {
            self.raised.push(lit.node());
        }
    }

    fn decide(&mut self, lit: Lit) {
        self.levels.push(Level { trail: self.trail.len(), raised: self.raised.len(), settled: self.settled });
        if !self.is_true[lit.index()] {
            self.assign(lit, None);
        }
    }

    fn backtrack(&mut self, level: usize) {
        if let Some(&Level { trail, raised, settled }) = self.levels.get(level) {
            self.levels.truncate(level);
            self.raised.truncate(raised);
            self.settled = settled;
            self.undo(trail);
        }
    }

    fn undo(&mut self, kept: usize) {
        self.trail.drain(kept..).for_each(|lit| self.is_true[lit.index()] = false);
        self.propagated = self.propagated.min(kept);
    }

    /// Gives a clause that is false, if it comes to one.
    fn propagate(&mut self) -> Option<ClauseId> {
        while let Some(&lit) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let (mut watches, mut at, mut conflict) =
                (std::mem::take(&mut self.watches[(!lit).index()]), 0, None);
            while at < watches.len() && conflict.is_none() {
                let Watch { clause: id, blocker } = watches[at];
                if self.is_true[blocker.index()] {
                    at += 1;
                    continue;
                }
                let clause = self.clauses[id as usize].as_mut_slice();
                if clause[0] == !lit {
                    clause.swap(0, 1);
                }
                let first = clause[0];
                watches[at].blocker = first;
                if self.is_true[first.index()] {
                    at += 1;
                } else if let Some(other) = (2..clause.len()).find(|&it| !self.is_true[(!clause[it]).index()])
                {
                    clause.swap(1, other);
                    self.watches[clause[1].index()].push(watches.swap_remove(at));
                } else if self.is_true[(!first).index()] {
                    conflict = Some(id);
                } else {
                    self.assign(first, Some(id));
                    at += 1;
                }
            }
            self.watches[(!lit).index()] = watches;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    /// Resolves up to the first unique implication point, and goes back to where the result forces a literal.
    fn learn(&mut self, conflict: ClauseId) {
        let (mut learnt, mut open) = (SmallVec::<[Lit; 4]>::from_slice(&[Lit::FALSE]), 0);
        let (mut clause, mut trail) = (conflict, self.trail.iter().rev());
        let mut pivot = None;
        loop {
            for &lit in self.clauses[clause as usize].iter().filter(|&&lit| Some(lit) != pivot) {
                let slot = &mut self.slots[lit.node()];
                if slot.level > 0 && !std::mem::replace(&mut slot.is_seen, true) {
                    if slot.level == self.levels.len() { open += 1 } else { learnt.push(lit) }
                }
            }
            let last = *trail.find(|lit| self.slots[lit.node()].is_seen).expect("a decision led here");
            self.slots[last.node()].is_seen = false;
            (open, pivot, learnt[0]) = (open - 1, Some(last), !last);
            if open == 0 {
                break;
            }
            clause = self.slots[last.node()].reason.expect("the decision comes last");
        }
        learnt.iter().for_each(|lit| self.slots[lit.node()].is_seen = false);
        learnt[1..].sort_unstable_by_key(|lit| std::cmp::Reverse(self.slots[lit.node()].level));
        self.backtrack(learnt.get(1).map_or(0, |lit| self.slots[lit.node()].level));
        let forced = learnt[0];
        let reason = (learnt.len() > 1).then(|| self.watch(learnt));
        self.assign(forced, reason);
    }

    /// A literal that mends a clause which is false if all else stays at rest. A gate goes before its inputs.
    ///
    /// What the first assumption raises comes last: many questions share that one, and so what is learnt about it.
    fn open_choice(&mut self) -> Option<Lit> {
        let shared =
            self.levels.get(1).filter(|_| self.assumptions.len() > 1).map_or(0, |level| level.raised);
        for (part, raised) in [&self.raised[shared..], &self.raised[..shared]].into_iter().enumerate() {
            while let Some(&node) = raised.get(self.settled[part].0) {
                while let Some(&id) = self.slots[node].choices.get(self.settled[part].1) {
                    let clause = &self.clauses[id as usize];
                    if !clause.iter().any(|&lit| self.value(lit)) {
                        return clause.iter().copied().filter(|&lit| !self.is_true[(!lit).index()]).max();
                    }
                    self.settled[part].1 += 1;
                }
                self.settled[part] = (self.settled[part].0 + 1, 0);
            }
        }
        None
    }
}

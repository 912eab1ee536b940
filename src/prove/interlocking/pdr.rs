//! IC3 (Bradley, *SAT-Based Model Checking without Unrolling*, 2011), with one question for each action.
//!
//! The solver's own clauses are assumed of every state. Frames are never skipped, so the first run that is found is a
//! shortest one among those states.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::Stop;
use crate::sat::{ActionId, Clause, Lit, Node, Solver, System};

/// A conjunction of atoms and their negations, sorted.
type Cube = Vec<Lit>;

/// An action, and what holds in a state from which it must not happen.
pub type Goal = (ActionId, Vec<Lit>);

pub struct Trace {
    /// What is known of the first state.
    pub start: Cube,
    pub actions: Vec<ActionId>,
}

pub enum Outcome {
    /// With the solver's clauses, these are inductive and exclude the goals.
    Invariant(Vec<Clause>),
    Reached(Trace),
    /// No run is as short as was asked.
    Neither,
}

#[derive(Clone, Copy)]
enum Within {
    Steps(usize),
    AnyRun,
}

enum Step {
    /// No action leads into this part of the cube from outside.
    Blocked(Cube),
    From(Cube, ActionId),
}

/// The cubes that no run reaches within so many steps, but perhaps within one more.
struct Frame {
    /// Assuming it switches on this frame and all later ones.
    switch: Lit,
    cubes: Vec<Cube>,
}

pub struct Pdr<'a> {
    system: &'a System,
    solver: Solver,
    /// The gates that may stand in a cube as variables do, by node. Each is false or true in all first states alike.
    atoms: FxHashSet<usize>,
    /// The first stands for the start, and stays empty.
    frames: Vec<Frame>,
    unreachable: Vec<Cube>,
    achievers: FxHashMap<Lit, Vec<ActionId>>,
    /// No run with fewer actions ends in a goal.
    pub fewest: usize,
}

impl<'a> Pdr<'a> {
    pub fn new(system: &'a System, solver: Solver, atoms: impl Iterator<Item = Lit>) -> Self {
        let (atoms, frames) =
            (atoms.map(Lit::node).collect(), vec![Frame { switch: Lit::FALSE, cubes: Vec::new() }]);
        Self {
            system,
            solver,
            atoms,
            frames,
            unreachable: Vec::new(),
            achievers: FxHashMap::default(),
            fewest: 1,
        }
    }

    pub fn search(&mut self, goals: &[Goal], most_actions: usize) -> Result<Outcome, Stop> {
        let mut goals = goals.iter().collect_vec();
        for depth in 0..most_actions {
            for (action, condition) in &goals {
                while let Ok(cube) = self.ask(Within::Steps(depth), condition)? {
                    if let Some(mut trace) = self.block(&cube, depth)? {
                        trace.actions.push(*action);
                        return Ok(Outcome::Reached(trace));
                    }
                }
            }
            self.fewest = depth + 2;
            let open =
                goals.into_iter().map(|goal| Ok(self.ask(Within::AnyRun, &goal.1)?.ok().map(|_| goal)));
            goals = open.flatten_ok().collect::<Result<_, Stop>>()?;
            let fixed = if goals.is_empty() { Some(self.frames.len()) } else { self.extend()? };
            if let Some(level) = fixed {
                let cubes =
                    self.frames[level..].iter().flat_map(|frame| &frame.cubes).chain(&self.unreachable);
                return Ok(Outcome::Invariant(
                    cubes.map(|cube| cube.iter().map(|&it| !it).collect()).collect(),
                ));
            }
        }
        Ok(Outcome::Neither)
    }

    /// Adds a frame, and moves on each cube that can be. Gives a frame that equals the next, if there is one.
    fn extend(&mut self) -> Result<Option<usize>, Stop> {
        let (switch, last) = (self.solver.circuit.variable(), self.frames.len() - 1);
        self.solver.add(&[!self.frames[last].switch, switch]);
        self.frames.push(Frame { switch, cubes: Vec::new() });
        for level in 1..=last {
            for cube in self.frames[level].cubes.clone() {
                if self.frames[level].cubes.contains(&cube)
                    && let Step::Blocked(part) = self.step_into(&cube, Within::Steps(level))?
                {
                    self.exclude(part, Within::Steps(level + 1));
                }
            }
            if self.frames[level].cubes.is_empty() {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    fn may_start(&self, lit: Lit) -> bool {
        self.solver.circuit.holds_at_rest(lit) || self.system.free.contains(&lit)
    }

    /// Finds a run of at most `level` actions into the cube, or else learns that there is none.
    fn block(&mut self, cube: &Cube, level: usize) -> Result<Option<Trace>, Stop> {
        if cube.iter().all(|&lit| self.may_start(lit)) {
            return Ok(Some(Trace { start: cube.clone(), actions: Vec::new() }));
        }
        loop {
            match self.step_into(cube, Within::Steps(level - 1))? {
                Step::Blocked(part) => return self.learn(part, level).map(|()| None),
                Step::From(before, action) => {
                    if let Some(mut trace) = self.block(&before, level - 1)? {
                        trace.actions.push(action);
                        return Ok(Some(trace));
                    }
                }
            }
        }
    }

    /// Excludes as small a part of the cube as it can, for as long as it can.
    fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<(), Stop> {
        for lit in cube.clone() {
            let rest = cube.iter().copied().filter(|&other| other != lit).collect_vec();
            if rest.len() < cube.len()
                && !rest.iter().all(|&lit| self.may_start(lit))
                && let Step::Blocked(part) = self.step_into(&rest, Within::Steps(level - 1))?
            {
                cube = part;
            }
        }
        while level + 1 < self.frames.len()
            && let Step::Blocked(part) = self.step_into(&cube, Within::Steps(level))?
        {
            (cube, level) = (part, level + 1);
        }
        match self.step_into(&cube, Within::AnyRun)? {
            Step::Blocked(part) => self.exclude(part, Within::AnyRun),
            Step::From(..) => self.exclude(cube, Within::Steps(level)),
        }
        Ok(())
    }

    fn exclude(&mut self, cube: Cube, within: Within) {
        let (last, switch) = match within {
            Within::Steps(level) => (level, self.frames[level].switch),
            Within::AnyRun => (self.frames.len() - 1, Lit::TRUE),
        };
        for frame in &mut self.frames[..=last] {
            frame.cubes.retain(|other| !cube.iter().all(|lit| other.contains(lit)));
        }
        self.solver.add(&cube.iter().chain([&switch]).map(|&lit| !lit).collect_vec());
        match within {
            Within::Steps(level) => self.frames[level].cubes.push(cube),
            Within::AnyRun => self.unreachable.push(cube),
        }
    }

    /// A step into a cube makes one of its literals true. This begins with one that is false at the start, and takes
    /// on only those that the answers need, so the actions that concern the others are never tried.
    fn step_into(&mut self, cube: &Cube, within: Within) -> Result<Step, Stop> {
        let (mut later, mut others): (Vec<_>, Vec<_>) = cube.iter().partition(|&&lit| !self.may_start(lit));
        let mut needed = vec![later.pop().expect("no first state is in the cube")];
        others.splice(..0, later.into_iter().rev());
        let mut done = 0;
        while let Some(&lit) = needed.get(done) {
            let (system, circuit) = (self.system, &self.solver.circuit);
            for id in self.achievers.entry(lit).or_insert_with(|| system.achievers(circuit, [lit])).clone() {
                let (action, all) = (&system.actions[id], [&needed[..], &others].concat());
                let answer = self.scoped(|pdr| {
                    let mut regression = action.regression();
                    let before = all.iter().map(|&it| regression.apply(&mut pdr.solver.circuit, it));
                    let condition = [action.guard, !lit].into_iter().chain(before).collect_vec();
                    pdr.ask_here(within, &condition, 1)
                })?;
                match answer {
                    Ok(before) => return Ok(Step::From(before, id)),
                    Err(places) => {
                        let known = needed.len() + 2;
                        needed.extend(places.into_iter().filter(|&at| at >= known).map(|at| all[at - 2]));
                        others.retain(|other| !needed.contains(other));
                    }
                }
            }
            done += 1;
        }
        needed.sort_unstable();
        Ok(Step::Blocked(needed))
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.solver.mark();
        let outcome = work(self);
        self.solver.reset(mark);
        outcome
    }

    fn ask(&mut self, within: Within, condition: &[Lit]) -> Result<Result<Cube, Vec<usize>>, Stop> {
        self.scoped(|pdr| pdr.ask_here(within, condition, usize::MAX))
    }

    /// A cube that meets the frame and implies the condition, but for its part at `unexplained`. Or else the places
    /// of some parts that no state of the frame has together.
    fn ask_here(
        &mut self,
        within: Within,
        condition: &[Lit],
        unexplained: usize,
    ) -> Result<Result<Cube, Vec<usize>>, Stop> {
        let (mut start, circuit) = (self.system.start(), &mut self.solver.circuit);
        let (switch, asked) = match within {
            Within::Steps(0) => (Lit::TRUE, condition.iter().map(|&it| start.apply(circuit, it)).collect()),
            Within::Steps(level) => (self.frames[level].switch, condition.to_vec()),
            Within::AnyRun => (Lit::TRUE, condition.to_vec()),
        };
        self.solver.work.spend(4 * asked.len() + 20)?;
        if let Some(place) = asked.iter().position(|&lit| lit == Lit::FALSE) {
            return Ok(Err(vec![place]));
        }
        if !self.solver.solve(&[&[switch], &asked[..]].concat())? {
            let core =
                self.solver.core().into_iter().filter_map(|lit| asked.iter().position(|&it| it == lit));
            return Ok(Err(core.sorted().dedup().collect()));
        }
        let explained = asked.iter().enumerate().filter(|&(at, _)| at != unexplained).map(|(_, &lit)| lit);
        Ok(Ok(self.causes(explained.collect())))
    }

    /// Atoms whose values in the solution make these true.
    fn causes(&self, mut waiting: Vec<Lit>) -> Cube {
        let (circuit, mut cube) = (&self.solver.circuit, Cube::new());
        let (mut seen, mut choices) = (FxHashSet::default(), Vec::<Lit>::new());
        // Choices come last, so that they can use what is needed anyway.
        while let Some(lit) = waiting.pop().or_else(|| {
            let options =
                circuit.inputs(choices.pop()?).iter().map(|&it| !it).filter(|&it| self.solver.value(it));
            options.min_by_key(|option| !seen.contains(option))
        }) {
            match circuit.node(lit) {
                Node::False => {}
                _ if !seen.insert(lit) => {}
                Node::And(inputs) if !self.atoms.contains(&lit.node()) => match lit.is_negated() {
                    true => choices.push(lit),
                    false => waiting.extend(inputs),
                },
                Node::And(_) | Node::Variable(_) => cube.push(lit),
            }
        }
        cube.sort_unstable();
        cube
    }
}

//! Looks for the shortest run that breaks a property.
//!
//! Where the starts can be listed, that is a breadth-first search from all of the smallest at once. Where they have free
//! relations, it is bounded model checking (Biere, Cimatti, Clarke and Zhu, 1999) over ever more values.

use itertools::Itertools;

use super::explore::Explored;
use super::ground::{Choice, Ground, StateId};
use super::starts::COPIES;
use super::world::{Model, Trace, World};
use crate::budget::{Stop, unless_given_up};
use crate::smt::{Answer, TRUE, Term};
use crate::spec::Property;
use crate::text::counted;

/// How hard one search tries.
pub struct Reach {
    /// For listed starts.
    pub bases: usize,
    pub configurations: usize,
    /// For free relations: the values of each kind and the steps, of a long search and of a wide one.
    pub unrollings: [(usize, usize); 2],
}

/// For one answer.
const EFFORT: u32 = 20_000_000;
/// The members of a style that get free facts.
const OPEN_BASES: usize = 4;
/// In the search for a shorter run.
const SIZES: usize = 4;
const BASES: [usize; 2] = [24, 120];
const CONFIGURATIONS: [usize; 2] = [1_000_000, 30_000];
/// Of a fact, in a run of bounded model checking.
const RUN_COPIES: usize = 6;

/// A run in a ground, whose flags are yet to be read.
struct Unrolled<'m> {
    ground: Ground<'m>,
    start: StateId,
    choices: Vec<Choice>,
    breaks: Term,
}

impl Unrolled<'_> {
    /// The same for every solver, and with no fact at the start that could be left out.
    fn trace(mut self) -> Result<Trace, Stop> {
        let flags = self
            .ground
            .flags(self.start)
            .into_iter()
            .rev()
            .chain(self.choices.iter().flat_map(Choice::flags));
        self.ground.prefer_false(vec![self.breaks], &flags.collect_vec())?;
        let moves = self.choices.iter().filter_map(|choice| self.ground.chosen(choice)).collect();
        Ok(Trace { start: self.ground.world(self.start), moves })
    }
}

impl<'m> Model<'m> {
    /// The shortest run of up to `most` steps that breaks the goal.
    fn unroll(
        &'m self,
        base: &World,
        (size, copies): (usize, usize),
        goal: &Property,
        most: usize,
    ) -> Result<Option<Unrolled<'m>>, Stop> {
        let mut ground = Ground::new(self, base, &vec![size; self.kinds.all.len()], EFFORT)?;
        let start = ground.start(base, copies)?;
        let (mut state, mut choices) = (start, Vec::new());
        loop {
            let holds = ground.satisfies(state, goal)?;
            let breaks = ground.switch(holds, false);
            if let Answer::Sat = ground.check(&[breaks])? {
                return Ok(Some(Unrolled { ground, start, choices, breaks }));
            }
            ground.require(TRUE, holds);
            if choices.len() >= most {
                return Ok(None);
            }
            let (after, choice) = ground.step(state, RUN_COPIES.max(2 * copies))?;
            ground.require(TRUE, choice.is_taken);
            choices.push(choice);
            state = after;
        }
    }

    /// The second is a sentence on how far the search went.
    pub fn search(&'m self, goal: &Property, reach: &Reach) -> Result<(Explored, String), Stop> {
        if self.is_closed() {
            let bases = self.bases(reach.bases);
            let explored = self.explore(&bases.worlds, goal, usize::MAX, reach.configurations)?;
            let from = bases
                .complete_below
                .map_or(String::new(), |it| format!(" from a start of fewer than {it} facts"));
            let searched = match explored {
                Explored::NoneWithin(steps) => {
                    format!("No run of up to {}{from} breaks it.", counted(steps, "step"))
                }
                Explored::Overflows(steps) => {
                    format!("Step {} of a run calculates a value beyond 64 bits.", steps + 1)
                }
                _ => format!("No run{from} breaks it."),
            };
            let is_partial = bases.complete_below.is_some() && matches!(explored, Explored::Exhausted(_));
            return Ok((if is_partial { Explored::NoneWithin(0) } else { explored }, searched));
        }
        let ([(size, steps), _], bases) = (reach.unrollings, self.bases(OPEN_BASES).worlds);
        let mut searched = format!("No run of up to {steps} steps {} breaks it.", self.within(size));
        for ((size, steps), base) in reach.unrollings.into_iter().cartesian_product(&bases) {
            match unless_given_up(self.unroll(base, (size, COPIES), goal, steps))? {
                Some(Some(unrolled)) => return Ok((Explored::Found(unrolled.trace()?), searched)),
                Some(None) => {}
                None => searched.clear(),
            }
        }
        Ok((Explored::NoneWithin(0), searched))
    }

    fn within(&self, size: usize) -> String {
        let base = match self.system.base {
            crate::spec::Base::Nothing => "",
            crate::spec::Base::Architecture(_) => " besides those of the architecture",
            crate::spec::Base::Member(_) => " besides those of one of the smallest members",
        };
        format!("with up to {} of each kind{base}", counted(size, "value"))
    }

    /// The shortest run that can be found, given one. With a note, unless it is known that no run is shorter.
    pub fn shortened(&'m self, goal: &Property, known: Trace) -> (Trace, Option<String>) {
        let mut best = self.without_spare_steps(goal, known);
        let searched = if self.is_closed() {
            self.shorten_listed(goal, &mut best)
        } else {
            self.shorten_open(goal, &mut best)
        };
        let note = searched.unwrap_or_else(|_| Some("A shorter run may exist.".into()));
        let note = note.filter(|_| !best.moves.is_empty());
        (best, note)
    }

    /// Leaves out each step that the run can do without, and with it those that then no longer apply.
    fn without_spare_steps(&self, goal: &Property, mut trace: Trace) -> Trace {
        let without = |trace: &Trace, spare: usize| {
            let (mut world, mut moves) = (trace.start.clone(), Vec::new());
            for (_, mut chosen) in trace.moves.iter().cloned().enumerate().filter(|&(at, _)| at != spare) {
                let Some(after) = self.redo(&world, &mut chosen) else { continue };
                world = after;
                moves.push(chosen);
                if moves.len() > spare && !self.satisfies(&world, goal) {
                    return Some(moves);
                }
            }
            None
        };
        for spare in (0..trace.moves.len()).rev().take_while(|_| self.task.budget.check().is_ok()) {
            trace.moves = without(&trace, spare).unwrap_or(trace.moves);
        }
        trace
    }

    fn shorten_listed(&self, goal: &Property, best: &mut Trace) -> Result<Option<String>, Stop> {
        let (mut note, mut is_listed) = (Err(Stop::WorkLimit), false);
        for (pass, (most, configurations)) in BASES.into_iter().zip(CONFIGURATIONS).enumerate() {
            // A run as long as the best is of use only from a smaller start.
            let Some(steps) = best.moves.len().checked_sub(usize::from(is_listed)) else { break };
            let mut bases = self.bases(most);
            let listed = bases.worlds.len();
            bases
                .worlds
                .extend((pass == 0 && !bases.worlds.contains(&best.start)).then(|| best.start.clone()));
            match self.explore(&bases.worlds, goal, steps, configurations)? {
                Explored::Found(trace) => *best = trace,
                Explored::NoneWithin(done) | Explored::Overflows(done) if done + 1 < best.moves.len() => {
                    break;
                }
                _ => {}
            }
            is_listed |= bases.worlds[..listed].contains(&best.start);
            let Some(facts) = bases.complete_below else { return Ok(None) };
            note = Ok(Some(format!("No shorter run has a start of fewer than {facts} facts.")));
        }
        note
    }

    fn shorten_open(&'m self, goal: &Property, best: &mut Trace) -> Result<Option<String>, Stop> {
        // A base without free facts may be a start too, and its runs may make more nodes than a ground has.
        let bases = self.bases(OPEN_BASES).worlds;
        let bare = bases.iter().filter(|base| self.is_as_assumed(base)).cloned().collect();
        for starts in [vec![best.start.clone()], bare] {
            if let Explored::Found(trace) =
                self.explore(&starts, goal, best.moves.len(), CONFIGURATIONS[1] / 10)?
            {
                *best = trace;
            }
        }
        let (start, mut steps, mut searched) = ([best.start.clone()], Some(best.moves.len()), 0);
        let mut found = None;
        'sizes: for size in 1..=SIZES {
            for base in &bases {
                let Some(most) = steps else { break 'sizes };
                match self.unroll(base, (size, COPIES), goal, most) {
                    Ok(Some(unrolled)) => {
                        steps = unrolled.choices.len().checked_sub(1);
                        found = Some(unrolled);
                    }
                    Ok(None) => {}
                    Err(_) => break 'sizes,
                }
            }
            searched = size;
        }
        match found {
            Some(unrolled) => *best = unrolled.trace()?,
            None => {
                // The solver has not found it again, so it is still the random run.
                if let Explored::Found(trace) =
                    self.explore(&start, goal, best.moves.len(), CONFIGURATIONS[0])?
                {
                    *best = trace;
                }
            }
        }
        (searched > 0)
            .then(|| Some(format!("There is no shorter run {}.", self.within(searched))))
            .ok_or(Stop::WorkLimit)
    }
}

//! Asks, over a few values, whether a step can break a lemma from where some lemmas hold.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ground::{Choice, Ground, MAX_COPIES, StateId};
use super::starts::{COPIES, EFFORT};
use super::world::{Model, Move, World};
use crate::budget::Stop;
use crate::smt::{Answer, Term};
use crate::spec::Property;

/// For one answer.
const STEP_EFFORT: u32 = 10_000_000;
/// Of each kind, however many variables a rule has.
const MAX_FIRST_SIZE: usize = 6;

/// A lemma, by a number that always stands for the same one.
pub type Numbered<'p> = (usize, &'p Property);

/// A counterexample to induction. Without a step, it is a configuration that breaks the goal itself.
#[derive(Clone)]
pub struct Breach {
    pub before: World,
    pub step: Option<(Move, World)>,
}

/// Where a lemma is to fail.
#[derive(Clone, Copy)]
pub enum When {
    Now,
    AfterAny,
    /// A step of the rule with this place in the system.
    After(usize),
}

/// A ground with a switch for each lemma that has been asked about.
pub struct Level<'m> {
    ground: Ground<'m>,
    before: StateId,
    step: Option<(StateId, Choice)>,
    /// By a lemma, a state, and its truth there.
    switches: FxHashMap<(usize, StateId, bool), Term>,
}

impl<'m> Level<'m> {
    /// The first has two values of each kind, the second enough for any one rule, and each further one has one more.
    pub fn of_steps(model: &'m Model<'m>, level: usize, starts: &[World]) -> Result<Self, Stop> {
        let size = |kind: usize| {
            let needs = model.rules.iter().map(|rule| {
                let own =
                    rule.variables.indices().filter(|&it| model.kinds.of(&rule.variables, it) == Some(kind));
                let (matched, fresh): (Vec<_>, Vec<_>) = own.partition(|it| it.index() < rule.matched);
                // Matched variables may share a value, and fresh ones may not.
                (matched.len() + fresh.len()).min(MAX_FIRST_SIZE).max(matched.len().min(3) + fresh.len())
            });
            if level == 0 { 2 } else { needs.fold(3, usize::max) + level - 1 }
        };
        let copies = |relation: crate::spec::RelationId| {
            let at_start = starts
                .iter()
                .flat_map(|start| start.tables[relation].chunk_by(|a, b| a == b).map(<[_]>::len));
            let in_rules =
                model.rules.iter().flat_map(|rule| [&rule.context, &rule.taken, &rule.given]).map(|side| {
                    model
                        .present(side)
                        .filter(|(atom, _)| atom.relation == relation)
                        .map(|(_, copies)| copies)
                        .max()
                        .unwrap_or(0)
                });
            let room =
                if model.spec.relations[relation].columns.is_empty() { 2 + 2 * level } else { level / 3 };
            if model.observed.contains(&relation) {
                at_start.chain(in_rules).fold(COPIES, usize::max) + room
            } else {
                0
            }
        };
        let empty = World::empty(model.spec);
        let mut ground =
            Ground::new(model, &empty, &(0..model.kinds.all.len()).map(size).collect_vec(), STEP_EFFORT)?;
        let before = ground.state(&empty, copies)?;
        let (after, choice) = ground.step(before, 2 * MAX_COPIES)?;
        ground.break_symmetry(&choice, model.first_unused(&empty));
        Ok(Self { ground, before, step: Some((after, choice)), switches: FxHashMap::default() })
    }

    pub fn of_starts(model: &'m Model<'m>, base: &World, size: usize) -> Result<Self, Stop> {
        let mut ground = Ground::new(model, base, &vec![size; model.kinds.all.len()], EFFORT)?;
        let before = ground.start(base, COPIES)?;
        Ok(Self { ground, before, step: None, switches: FxHashMap::default() })
    }

    fn switch(&mut self, (number, lemma): Numbered, state: StateId, truth: bool) -> Result<Term, Stop> {
        if let Some(&switch) = self.switches.get(&(number, state, truth)) {
            return Ok(switch);
        }
        let holds = self.ground.satisfies(state, lemma)?;
        let switch = self.ground.switch(holds, truth);
        Ok(*self.switches.entry((number, state, truth)).or_insert(switch))
    }

    /// If the lemma cannot fail where the others hold: the numbers of some that are enough for that.
    pub fn support(
        &mut self,
        lemma: Numbered,
        when: When,
        assumed: &[Numbered],
    ) -> Result<Option<Vec<usize>>, Stop> {
        let mut switches: Vec<_> =
            assumed.iter().map(|&it| self.switch(it, self.before, true)).try_collect()?;
        let (state, is_taken) = match (&self.step, when) {
            (Some((after, choice)), When::AfterAny) => (*after, Some(choice.is_taken)),
            (Some((after, choice)), When::After(rule)) => (*after, Some(choice.is_applied(rule))),
            (other, _) => {
                (self.before, other.as_ref().map(|(_, choice)| self.ground.terms.not(choice.is_taken)))
            }
        };
        switches.extend(is_taken);
        switches.push(self.switch(lemma, state, false)?);
        Ok(match self.ground.check(&switches)? {
            Answer::Sat => None,
            Answer::Unsat(core) => Some(core.into_iter().filter_map(|at| Some(assumed.get(at)?.0)).collect()),
        })
    }

    /// What the latest [`Self::support`] has found, if that was `None`.
    pub fn breach(&self) -> Breach {
        let step = self
            .step
            .as_ref()
            .and_then(|(after, choice)| Some((self.ground.chosen(choice)?, self.ground.world(*after))));
        Breach { before: self.ground.world(self.before), step }
    }
}

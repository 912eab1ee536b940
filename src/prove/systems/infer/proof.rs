//! Takes the lemmas that no small step breaks to the [certifier](crate::prove::systems::certify), and answers a setback.

use std::sync::Arc;

use itertools::Itertools;

use super::{GOAL, Inference, Inferred, MAX_LEVELS, Standing, TIERS};
use crate::budget::Stop;
use crate::logic::transfer;
use crate::prove::systems::certify::Setback;
use crate::prove::systems::levels::When;
use crate::prove::systems::seeds::shapes;
use crate::prove::systems::world::Model;

impl Inference<'_> {
    /// At which to judge what a lemma can do without. The first has too few values for most rules to apply.
    fn widest_level(&self) -> Option<usize> {
        self.levels.iter().take(self.depth).rposition(Option::is_some).filter(|&level| level > 0)
    }

    /// The part of a lemma's support that one rule needs. More premises can drown a proof.
    fn premises(&mut self, at: usize, rule: usize) -> Result<Vec<usize>, Stop> {
        const FEW: usize = 3;
        let (mut premises, when) = (self.lemmas[at].support.clone(), (at, When::After(rule)));
        let Some(level) = self.widest_level() else {
            return Ok(premises);
        };
        premises = self.support_at(level, when, &premises)?.unwrap_or(premises);
        for spare in premises.clone().into_iter().sorted_by_key(|&it| std::cmp::Reverse(self.lemmas[it].cost))
        {
            if premises.len() > FEW
                && premises.contains(&spare)
                && spare != at
                && self.levels[level].is_some()
            {
                let others = premises.iter().copied().filter(|&it| it != spare).collect_vec();
                premises = self.support_at(level, when, &others)?.unwrap_or(premises);
            }
        }
        Ok(premises)
    }

    /// Leaves out each lemma that the others can do without, the dearest first.
    fn minimise(&mut self) -> Result<(), Stop> {
        let Some(level) = self.widest_level() else {
            return Ok(());
        };
        // That a part of the goal follows from the others may be far harder to prove than that it is kept.
        let order = self
            .needed()
            .into_iter()
            .filter(|at| self.lemmas[*at].cost > 0 && !self.pinned().contains(at))
            .sorted_by_key(|&at| std::cmp::Reverse((self.lemmas[at].cost, at)));
        'lemmas: for spare in order {
            let needed = self.needed();
            let others = needed.iter().copied().filter(|&at| at != GOAL && at != spare).collect_vec();
            let users =
                needed.into_iter().filter(|&at| at != spare && self.lemmas[at].support.contains(&spare));
            let mut supports = Vec::new();
            for user in users.collect_vec() {
                match self.support(level, user, &others)? {
                    Some(support) if self.levels[level].is_some() => supports.push((user, support)),
                    _ => continue 'lemmas,
                }
            }
            supports.into_iter().for_each(|(user, support)| self.lemmas[user].support = support);
        }
        Ok(())
    }

    /// What is assumed of relations that no rule changes is free to keep. Small configurations may have done without it
    /// only for lack of room. Returns whether that is anything new.
    fn pin_assumptions(&mut self) -> bool {
        let Model { spec, system, rules, .. } = self.model;
        let changed = rules.iter().flat_map(|rule| {
            let terms = rule.taken.iter().chain(&rule.given).map(|it| it.term.relation);
            terms.chain(rule.bulk_terms().map(|it| it.relation))
        });
        let (changed, known) = (changed.collect_vec(), self.pinned.len());
        for part in system.assumed.iter().flat_map(|&id| transfer::parts(&spec.properties[id])) {
            let text = transfer::text(spec, &part);
            let at = self.lemmas.iter().position(|lemma| lemma.text == text).map(|at| at..at + 1);
            let is_fixed = part.formula.relations(spec).iter().all(|relation| !changed.contains(relation));
            let at = at.filter(|at| is_fixed && !self.pinned.contains(at));
            self.pinned.extend(at);
        }
        self.pinned.len() > known
    }

    /// Lemmas that were not proved may hold only of small configurations. So they are examined with more values.
    fn deepen(&mut self, refused: Vec<usize>) {
        if self.refused.replace(refused).is_none() {
            for own in shapes(self.model) {
                let known = self.lemmas.len();
                own.into_iter().for_each(|(shape, cost)| self.offer(shape, cost));
                self.pinned.push(known..self.lemmas.len());
            }
        }
        self.depth += 1;
        self.tier = (self.tier + 1).min(TIERS.len() - 1);
        self.start_levels = None;
        self.forget_presumed();
    }

    /// No small step breaks a needed lemma.
    pub(super) fn conclude(&mut self) -> Result<Option<Inferred>, Stop> {
        self.minimise()?;
        let needed =
            self.needed().into_iter().skip(1).sorted_by_key(|&at| (self.lemmas[at].cost, at)).collect_vec();
        let mut lemmas = Vec::new();
        for &at in &needed {
            let premises = (0..self.model.rules.len()).map(|rule| self.premises(at, rule));
            let premises: Vec<_> = premises.try_collect()?;
            // A step that keeps it by itself needs none that is pinned.
            let is_premise =
                |own: &[usize], it| own.contains(it) || (own.len() > 1 && self.pinned().contains(it));
            let places = premises
                .iter()
                .map(|own| needed.iter().positions(|it| is_premise(own, it)).collect())
                .collect();
            lemmas.push((Arc::clone(&self.lemmas[at].property), places));
        }
        let is_last = self.depth == MAX_LEVELS
            || self.refused.as_ref().is_some_and(|it| needed.iter().all(|at| it.contains(at)));
        let at = match self.certifier.certify(&lemmas, self.goal, is_last)? {
            Ok(invariant) => return Ok(Some(Inferred::Invariant(invariant))),
            Err(Setback::FalseAtStart(at, member)) => {
                return self.add_start(needed[at], self.model.world(&member, false));
            }
            Err(Setback::NotKept(_) | Setback::NotEntailed) if self.pin_assumptions() => return Ok(None),
            Err(Setback::NotKept(_) | Setback::NotEntailed) if !is_last => {
                self.deepen(needed);
                // The goal may be false after all, so the search for a run gets its first turn.
                return Ok((self.turns == 1).then_some(Inferred::Paused));
            }
            Err(Setback::NotKept(at) | Setback::NotAtStart(at)) => Some(needed[at]),
            Err(Setback::NotEntailed) => {
                self.lemmas[GOAL].support.iter().copied().max_by_key(|&at| self.lemmas[at].cost)
            }
        };
        let Some(at) = at else { return Ok(Some(Inferred::Stuck)) };
        self.unproved = Some(self.lemmas[at].text.clone());
        self.drop_lemma(at, Standing::Unprovable);
        Ok(None)
    }
}

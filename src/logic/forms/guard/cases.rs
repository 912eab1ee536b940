//! Drops and splits cases by the conditions of a guard.
//!
//! A case is dropped if the conditions fail in all its applications: two values that must differ are one, too many
//! facts of some kind stay, or nothing that stays can derive a fact that must be present.

use itertools::Itertools;

use crate::budget::Work;
use crate::logic::Halt;
use crate::logic::forms::case::{Case, STEPS_PER_EDGE};
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Form, is_variable, terms, unused, without};
use crate::logic::forms::multiplicity::always;
use crate::logic::forms::system::System;
use crate::logic::forms::unfolding::{End, Split, unfoldings};

/// How often a complete case is split to see whether its guard can hold.
const MAX_SPLITS: u8 = 4;

impl Case {
    /// Whether the guard fails in every application of the case.
    pub fn is_ruled_out(&self, system: &System, work: &mut Work) -> Result<bool, Halt> {
        let may_stay =
            |fact: &Edge| self.rest.iter().chain(&self.kept).any(|edge| system.may_supply(edge, fact));
        if self.guard.apart.iter().any(|pair| pair.arguments[0] == pair.arguments[1])
            || !self.guard.present.iter().all(may_stay)
        {
            return Ok(true);
        }
        let unbound = terms(self.to_take.iter().chain(&self.to_keep)).filter(is_variable).collect_vec();
        let untaken =
            self.rest.iter().filter(|edge| self.to_take.iter().all(|term| !system.may_supply(edge, term)));
        for fact in
            self.guard.scarce.iter().filter(|fact| !fact.arguments.iter().any(|it| unbound.contains(it)))
        {
            let kept = surely(&self.kept, fact, system, work)?;
            // What is still to be kept lies within the rest, so the two do not add up.
            for more in
                [surely(untaken.clone(), fact, system, work)?, surely(&self.to_keep, fact, system, work)?]
            {
                if (kept + more).minus(fact.count).is_some() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Cases that have all the applications of this complete one, with more known of what the guard asks about.
    pub fn split_for_guard(&self, system: &System, work: &mut Work) -> Result<Option<Vec<Self>>, Halt> {
        let doubtful = self.doubtful(&self.rest, system).collect_vec();
        let Some(&first) = doubtful.first().filter(|_| self.guard_splits < MAX_SPLITS) else {
            return Ok(None);
        };
        let calls = doubtful.iter().filter(|&&at| system.is_call(&self.rest[at]));
        let mut narrowed = itertools::iproduct!(calls, &self.guard.scarce)
            .filter_map(|(&at, fact)| self.sparing(at, fact, system, work).transpose());
        let forms = match narrowed.next() {
            Some(forms) => forms?,
            None => self.unfolded(first, system, work)?,
        };
        work.spend(forms.iter().map(|rest| STEPS_PER_EDGE * rest.len()).sum())?;
        let case = |rest| Self { rest, guard_splits: self.guard_splits + 1, ..self.clone() }.canonical();
        Ok(Some(forms.into_iter().map(case).collect()))
    }

    /// The edges that may derive a fact that the guard asks about.
    fn doubtful(&self, form: &[Edge], system: &System) -> impl Iterator<Item = usize> {
        let watched = self.guard.scarce.iter().chain(&self.guard.present).chain(&self.guard.watched);
        form.iter().positions(move |edge| {
            edge.count.least() > 0
                && !system.is_fact(edge)
                && watched.clone().any(|fact| system.may_supply(edge, fact))
        })
    }

    /// By the edge's first production, or by a segment's last if that leaves less in doubt.
    fn unfolded(&self, edge: usize, system: &System, work: &mut Work) -> Result<Vec<Form>, Halt> {
        let mut by = |end| unfoldings(&self.rest, Split { edge, end }, unused(self.edges()), system, work);
        let doubts = |forms: &[Form]| forms.iter().map(|form| self.doubtful(form, system).count()).max();
        let first = by(End::Top)?;
        let last = system.is_segment(&self.rest[edge]).then(|| by(End::Bottom)).transpose()?;
        Ok(last.filter(|last| doubts(last) < doubts(&first)).unwrap_or(first))
    }

    /// If the scarce fact cannot come from every copy of the edge, some copy takes a production that can spare it.
    fn sparing(
        &self,
        at: usize,
        fact: &Edge,
        system: &System,
        work: &mut Work,
    ) -> Result<Option<Vec<Form>>, Halt> {
        let (edge, first_new) = (&self.rest[at], unused(self.edges()));
        let others = without(&self.rest, at, edge.count)?;
        let if_all = surely(others.iter().chain(&self.kept), fact, system, work)? + edge.count;
        if if_all.minus(fact.count).is_none() {
            return Ok(None);
        }
        let (definitions, mut sparing) = (system.definitions(edge.symbol), Vec::new());
        for law in definitions {
            if surely(&law.body_at(edge, first_new), fact, system, work)? == Count::ZERO {
                sparing.push(law);
            }
        }
        let copies = match sparing[..] {
            // No copy may have it.
            [only] if fact.count == Count::ONE && only.locals().next().is_none() => edge.count,
            _ if sparing.len() == definitions.len() => return Ok(None),
            _ => Count::ONE,
        };
        sparing.into_iter().map(|law| self.with_unfolded(at, law, copies)).try_collect().map(Some)
    }
}

/// At least so many facts of every graph of the edges fit.
fn surely<'e>(
    edges: impl IntoIterator<Item = &'e Edge>,
    fact: &Edge,
    system: &System,
    work: &mut Work,
) -> Result<Count, Halt> {
    edges.into_iter().try_fold(Count::ZERO, |sum, edge| {
        Ok(if always(edge, fact, system, work)? { sum + edge.count } else { sum })
    })
}

//! Decides membership in one grammar: by the quick methods if they can, and else by the exact one.
//!
//! An acceptance always has a derivation that [`assemble`] has checked. A rejection rests on something true of all
//! members: the profiles of their nodes, their being connected, their normal form or their anchors; or on the exact
//! search. Folding by the productions and descent only ever accept.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Shapes;
use super::assemble::assemble;
use super::confluence::applies_within;
use super::descent::{Preference, descend};
use super::exact::{self, Memory};
use super::fold::{Folded, fold};
use super::necessary::NormalForms;
use super::profile::{Profile, Profiles};
use super::reduction::Reduction;
use super::repair::Repair;
use super::split::split_residue;
use crate::budget::{Budget, Stop, Work, unless_given_up};
use crate::derive::Application;
use crate::derive::bounds::joined;
use crate::derive::plain::{Label, Plain, Term};
use crate::graph::Classes;
use crate::graph::canonical::Edge;
use crate::spec::RelationId;

/// What a quick method may spend on each edge, and besides, before it is given up.
const FOLD_STEPS: (usize, usize) = (400, 10_000);
const REPAIR_STEPS: (usize, usize) = (2_000, 20_000);
const DESCENT_STEPS: (usize, usize) = (60, 500);
/// How many folds beneath a knot are tried before the other methods have had their turn.
const QUICK_TRIES: usize = 256;
/// Up to this many facts, the exact method is faster than preparing the thorough ones.
const FEW_FACTS: usize = 40;

pub type Outcome = Result<Vec<Application>, Fault>;

/// Why some facts are no member.
pub enum Fault {
    /// The grammar has no member at all.
    Barren,
    /// No production has the numbers or texts of this row.
    Data(RelationId, usize),
    /// No member has a node like these.
    Nodes(Vec<(u32, Profile)>),
    /// Members are connected. One node of each part, smallest part first.
    Parts(Vec<u32>),
    /// What is left when all that the productions explain is folded away.
    Residue(Vec<Term>),
}

pub struct Parser {
    pub shapes: Shapes,
    pub profiles: Option<Profiles>,
    budget: Budget,
    /// The rules backwards; first those that take no part of another rule's right side, and so seldom mislead.
    undoings: Vec<Reduction>,
    firm: usize,
    /// Sought when first needed: of the grammar, and of its split by each terminal.
    normal_forms: Option<Option<NormalForms>>,
    splits: BTreeMap<Label, Option<NormalForms>>,
    memory: Memory,
}

impl Parser {
    pub fn new(plain: Plain, budget: Budget) -> Result<Self, Stop> {
        let shapes = Shapes::new(plain);
        let (mut undoings, mut doubtful) = (Vec::new(), Vec::new());
        let rules = || shapes.plain.rules.iter().enumerate();
        for undoing in rules().filter_map(|(at, _)| Reduction::undoing(&shapes, at)) {
            let mut is_firm = true;
            for (_, other) in rules().filter(|&(at, _)| Some(at) != undoing.origin) {
                let (terms, work) =
                    (other.terms().cloned().collect_vec(), &mut allowance(budget, FOLD_STEPS, 0));
                let competes =
                    applies_within(&shapes, std::slice::from_ref(&undoing), &terms, other.arity, work);
                is_firm &= unless_given_up(competes)? == Some(false);
            }
            if is_firm { undoings.push(undoing) } else { doubtful.push(undoing) }
        }
        let (firm, profiles) = (undoings.len(), Profiles::new(&shapes.plain, &shapes.bounds, budget)?);
        undoings.extend(doubtful);
        Ok(Self {
            shapes,
            profiles,
            budget,
            undoings,
            firm,
            normal_forms: None,
            splits: BTreeMap::new(),
            memory: Memory::default(),
        })
    }

    /// In about linear time, or `None`.
    pub fn quickly(&mut self, facts: &[Edge]) -> Result<Option<Outcome>, Stop> {
        self.attempt(facts, facts.len() > FEW_FACTS)
    }

    pub(super) fn attempt(&mut self, facts: &[Edge], is_thorough: bool) -> Result<Option<Outcome>, Stop> {
        if let Some(fault) = self.broken_invariant(facts) {
            return Ok(Some(Err(fault)));
        }
        let mut folded = self.folded(self.firm, facts)?;
        if let Some(derivation) = self.finished(&folded, facts, Preference::Largest)? {
            return Ok(Some(Ok(derivation)));
        }
        if self.normal_forms.is_none() {
            self.normal_forms = Some(NormalForms::of(&self.shapes.plain, self.budget)?);
        }
        if let Some(Some(forms)) = &self.normal_forms
            && let Some(fault) = self.unexplained(forms, folded.residue.iter().cloned(), facts.len())?
        {
            return Ok(Some(Err(fault)));
        }
        if let Some(derivation) = self.repaired(&mut folded, facts, QUICK_TRIES)? {
            return Ok(Some(Ok(derivation)));
        }
        if is_thorough && let Some(outcome) = self.thoroughly(&mut folded, facts)? {
            return Ok(Some(outcome));
        }
        for count in [0, self.undoings.len()].into_iter().filter(|&count| count != self.firm) {
            if let Some(derivation) =
                self.finished(&self.folded(count, facts)?, facts, Preference::Largest)?
            {
                return Ok(Some(Ok(derivation)));
            }
        }
        Ok(None)
    }

    fn thoroughly(&mut self, folded: &mut Folded, facts: &[Edge]) -> Result<Option<Outcome>, Stop> {
        let plain = &self.shapes.plain;
        // A rare terminal is the likeliest to make a difference.
        let counts = (plain.nonterminals()..plain.arities.len())
            .map(|label| (facts.iter().filter(|fact| fact.label as usize == label).count(), label as Label));
        let keys = counts.sorted().map(|(_, label)| label).collect_vec();
        let mut residues = Vec::new();
        for key in keys {
            if !self.splits.contains_key(&key) {
                let split = NormalForms::split_by(plain, key, self.budget)?;
                self.splits.insert(key, split);
            }
            let Some(forms) = &self.splits[&key] else { continue };
            let residue = split_residue(&self.shapes, key, folded);
            if let Some(fault) = self.unexplained(forms, residue.iter().cloned(), facts.len())? {
                return Ok(Some(Err(fault)));
            }
            residues.push((key, residue));
        }
        let splits = residues.iter().filter_map(|(key, residue)| Some((self.splits[key].as_ref()?, residue)));
        let whole = self.normal_forms.iter().flatten().map(|forms| (forms, &folded.residue));
        let mut components = joined(facts, node_count(facts));
        let stuck = by_component(&mut components, folded.residue.iter().cloned(), None);
        let unfolded = by_component(&mut components, facts.iter().cloned().map(Term::one), Some(&stuck));
        for (forms, residue) in splits.chain(whole) {
            for (component, residue) in by_component(&mut components, residue.iter().cloned(), None) {
                if forms.lacks_anchor(
                    &unfolded[&component],
                    &residue,
                    &mut Work::new(self.budget, u64::MAX),
                )? {
                    return Ok(Some(Err(Fault::Residue(stuck[&component].clone()))));
                }
            }
        }
        Ok(self.repaired(folded, facts, usize::MAX)?.map(Ok))
    }

    fn unexplained(
        &self,
        forms: &NormalForms,
        terms: impl Iterator<Item = Term>,
        size: usize,
    ) -> Result<Option<Fault>, Stop> {
        let residue = forms.unexplained(terms, &mut allowance(self.budget, FOLD_STEPS, size));
        Ok(unless_given_up(residue)?.flatten().map(Fault::Residue))
    }

    fn repaired(
        &self,
        folded: &mut Folded,
        facts: &[Edge],
        tries: usize,
    ) -> Result<Option<Vec<Application>>, Stop> {
        let Some(Some(forms)) = &self.normal_forms else { return Ok(None) };
        let repair = Repair::new(&self.shapes, &self.undoings[..self.firm], &forms.reductions, folded);
        let Some(repaired) =
            unless_given_up(repair.run(tries, &mut allowance(self.budget, REPAIR_STEPS, facts.len())))?
        else {
            return Ok(None);
        };
        *folded = repaired;
        self.finished(folded, facts, Preference::Largest)
    }

    pub fn exactly(&mut self, facts: &[Edge], steps: u64) -> Result<Outcome, Stop> {
        let (Shapes { plain, bounds, symmetries, .. }, work) =
            (&self.shapes, &mut Work::new(self.budget, steps));
        Ok(match exact::derive(plain, bounds, &mut self.memory, facts, work)? {
            Some(steps) => Ok(assemble(plain, symmetries, steps, facts).expect("the exact parse is right")),
            None => Err(Fault::Residue(self.folded(self.firm, facts)?.residue)),
        })
    }

    /// By descent alone.
    pub fn preferring(
        &self,
        facts: &[Edge],
        preference: Preference,
    ) -> Result<Option<Vec<Application>>, Stop> {
        self.finished(&self.folded(0, facts)?, facts, preference)
    }

    /// Folds by the first undoings. If that takes too long, folds nothing.
    fn folded(&self, undoings: usize, facts: &[Edge]) -> Result<Folded, Stop> {
        let (undoings, terms) = (&self.undoings[..undoings], facts.iter().cloned().map(Term::one));
        let work = &mut allowance(self.budget, FOLD_STEPS, facts.len());
        let attempt = (!undoings.is_empty()).then(|| fold(&self.shapes, undoings, terms.clone(), &[], work));
        let folded = unless_given_up(attempt.transpose())?.flatten();
        Ok(folded.unwrap_or_else(|| Folded { residue: terms.collect(), steps: Vec::new() }))
    }

    /// The whole derivation, if descent finds its top.
    fn finished(
        &self,
        folded: &Folded,
        facts: &[Edge],
        preference: Preference,
    ) -> Result<Option<Vec<Application>>, Stop> {
        let Shapes { plain, symmetries, .. } = &self.shapes;
        let size = folded.residue.iter().map(|term| term.copies).sum();
        let top = descend(
            &self.shapes,
            &folded.residue,
            preference,
            &mut allowance(self.budget, DESCENT_STEPS, size),
        );
        let Some(Some(top)) = unless_given_up(top)? else { return Ok(None) };
        let derivation =
            assemble(plain, symmetries, top.into_iter().chain(folded.steps.iter().rev().cloned()), facts);
        debug_assert!(derivation.is_some(), "folding and descent make only true steps");
        Ok(derivation)
    }

    fn broken_invariant(&self, facts: &[Edge]) -> Option<Fault> {
        if self.shapes.plain.rules.is_empty() {
            return Some(Fault::Barren);
        }
        let misfits =
            self.profiles.as_ref().map_or_else(Vec::new, |all| all.misfits(&self.shapes.bounds, facts));
        if !misfits.is_empty() {
            return Some(Fault::Nodes(misfits));
        }
        if !self.shapes.bounds.is_connected[self.shapes.plain.start as usize] {
            return None;
        }
        let mut classes = joined(facts, node_count(facts));
        let sizes =
            facts.iter().filter_map(|fact| Some(classes.find(*fact.nodes.first()?))).sorted_unstable();
        let parts = sizes.dedup_with_count().sorted().map(|(_, node)| node).collect_vec();
        (parts.len() > 1).then_some(Fault::Parts(parts))
    }
}

pub fn node_count<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> usize {
    edges.into_iter().flat_map(|edge| &edge.nodes).max().map_or(0, |&last| last as usize + 1)
}

fn allowance(budget: Budget, (each, besides): (usize, usize), edges: usize) -> Work {
    Work::new(budget, (each * edges + besides) as u64)
}

type Components = BTreeMap<u32, Vec<Term>>;

/// Leaves out the terms without nodes, and those of components that are not `among` these.
fn by_component(
    classes: &mut Classes,
    terms: impl Iterator<Item = Term>,
    among: Option<&Components>,
) -> Components {
    let mut components = Components::new();
    for term in terms {
        let component = term.edge.nodes.first().map(|&node| classes.find(node));
        if let Some(component) = component.filter(|it| among.is_none_or(|among| among.contains_key(it))) {
            components.entry(component).or_default().push(term);
        }
    }
    components
}

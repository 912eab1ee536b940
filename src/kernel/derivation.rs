//! Proofs that a nonterminal derives every graph of a form, and their check.
//!
//! A proof splits its form into cases, and gives for each a derivation of the form from the nonterminal. The
//! derivation may use productions, fill segments, and use lemmas. Lemmas are proved together by induction on the
//! number of facts, and for equal numbers on their rank. So within the proof of a lemma, any lemma may serve for a
//! part that leaves out at least one fact, and one of lower rank may serve for the whole.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::budget::Work;
use crate::logic::Halt;
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Entailment, Form, Symbol, Term, terms, tidy, unused};
use crate::logic::forms::system::System;
use crate::logic::forms::unfolding::{Split, unfoldings};
use crate::spec::Spec;

/// In edges, and in nodes.
const MAX_LEMMA_SIZE: u32 = 10_000;

/// Stands for each node that a derivation makes and puts in no fact. No form has it.
pub const ABSENT: Term = Term::Fresh(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EntailmentId {
    /// A nonterminal, and the position among its definitions.
    Production(Symbol, usize),
    Filled(Symbol),
    Lemma(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lemma {
    pub law: Entailment,
    /// With its rank.
    pub proof: Option<(usize, Proof)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Proof {
    /// `None` if the form is the nonterminal itself.
    Derivation(#[serde(with = "super::flat")] Option<Arc<Derivation>>),
    /// A proof for each of the [`cases`].
    Cases(Split, Vec<Proof>),
}

#[derive(Debug)]
pub struct Derivation {
    pub law: EntailmentId,
    /// The value of each node of the law.
    pub nodes: Vec<Term>,
    /// How often the law is [`iterated`](Entailment::iterated), if it is.
    pub times: Option<Count>,
    /// So many copies of the edge at this position of the body are rewritten further. All others stay.
    pub below: Vec<(usize, Count, Arc<Derivation>)>,
}

impl EntailmentId {
    pub fn law<'t>(self, system: &'t System, lemmas: &'t [Lemma]) -> Option<Cow<'t, Entailment>> {
        match self {
            Self::Production(symbol, _) if !system.has(symbol) => None,
            Self::Production(symbol, at) => system.definitions(symbol).get(at).map(Cow::Borrowed),
            Self::Filled(segment) => system.filled(segment).map(Cow::Owned),
            Self::Lemma(at) => lemmas.get(at).map(|lemma| Cow::Borrowed(&lemma.law)),
        }
    }
}

/// Goals that together have all the graphs of `goal`.
pub fn cases(
    goal: &Entailment,
    split: Split,
    system: &System,
    work: &mut Work,
) -> Result<Vec<Entailment>, Halt> {
    let bodies = unfoldings(&goal.body, split, unused(goal.edges()), system, work)?;
    Ok(bodies.into_iter().map(|body| Entailment { head: goal.head.clone(), body }).collect())
}

impl Lemma {
    /// Whether it is made of the system's symbols and literals, and is of moderate size. Any other must not be checked.
    pub fn is_well_formed(&self, spec: &Spec, system: &System) -> bool {
        let fits = |term: &Term| match *term {
            Term::Node(node) => node < MAX_LEMMA_SIZE,
            Term::Literal(literal) => (literal as usize) < system.literals.len(),
            Term::Variable(_) | Term::Fresh(_) => false,
        };
        let arity = |symbol| {
            system.relation(symbol).map_or(system.ports(symbol).len(), |it| spec.relations[it].columns.len())
        };
        self.law.body.len() < MAX_LEMMA_SIZE as usize
            && self.law.edges().all(|edge| {
                system.has(edge.symbol)
                    && edge.arguments.len() == arity(edge.symbol)
                    && edge.arguments.iter().all(fits)
            })
    }
}

/// Remembers the lemmas that it has accepted, which must not change afterwards.
#[derive(Default)]
pub struct Checker {
    accepted: FxHashSet<usize>,
}

/// One run of the check.
struct Check<'t> {
    system: &'t System<'t>,
    lemmas: &'t [Lemma],
    work: &'t mut Work,
    /// Each lemma that the proof in hand uses, and whether for less than the whole.
    uses: Vec<(usize, bool)>,
}

/// A derivation being carried out.
struct Replay {
    form: Form,
    /// The goal's ports, and the nodes made so far.
    nodes: FxHashSet<Term>,
    size: u64,
}

impl Checker {
    /// Whether `proof` shows `goal`, and every lemma that it rests on is proved.
    pub fn accepts(
        &mut self,
        goal: &Entailment,
        proof: &Proof,
        system: &System,
        lemmas: &[Lemma],
        work: &mut Work,
    ) -> Result<bool, Halt> {
        let mut check = Check { system, lemmas, work, uses: Vec::new() };
        if !check.proof(goal, proof)? {
            return Ok(false);
        }
        let (mut to_check, mut checked) =
            (check.uses.drain(..).map(|(id, _)| id).collect_vec(), FxHashSet::default());
        while let Some(id) = to_check.pop() {
            if self.accepted.contains(&id) || !checked.insert(id) {
                continue;
            }
            let Lemma { law, proof: Some((rank, proof)) } = &lemmas[id] else { return Ok(false) };
            if !check.proof(law, proof)? {
                return Ok(false);
            }
            for (used, is_for_less) in check.uses.drain(..) {
                if !is_for_less && lemmas[used].proof.as_ref().is_none_or(|(other, _)| other >= rank) {
                    return Ok(false);
                }
                to_check.push(used);
            }
        }
        self.accepted.extend(checked);
        Ok(true)
    }

    pub fn accepted(&self) -> Vec<usize> {
        self.accepted.iter().copied().sorted().collect()
    }
}

impl Check<'_> {
    fn proof(&mut self, goal: &Entailment, proof: &Proof) -> Result<bool, Halt> {
        if goal.head.count != Count::ONE || terms(goal.edges()).contains(&ABSENT) {
            return Ok(false);
        }
        match proof {
            Proof::Derivation(None) => Ok(goal.body == [goal.head.clone()]),
            Proof::Derivation(Some(derivation)) => {
                let nodes = goal.head.arguments.iter().copied().collect();
                let mut replay = Replay { form: Vec::new(), nodes, size: self.system.size(&goal.body) };
                Ok(self.rewrite(&goal.head, derivation, &mut replay)? && tidy(replay.form) == goal.body)
            }
            Proof::Cases(split, _) if goal.body.get(split.edge).is_none_or(|it| self.system.is_fact(it)) => {
                Ok(false)
            }
            Proof::Cases(split, proofs) => {
                let cases = cases(goal, *split, self.system, self.work)?;
                for (case, proof) in cases.iter().zip(proofs) {
                    if !self.proof(case, proof)? {
                        return Ok(false);
                    }
                }
                Ok(cases.len() == proofs.len())
            }
        }
    }

    /// Rewrites every copy of `edge` alike, and adds what comes of it to the replay's form.
    fn rewrite(&mut self, edge: &Edge, step: &Derivation, replay: &mut Replay) -> Result<bool, Halt> {
        let law = step.law.law(self.system, self.lemmas);
        let Some(mut body) = law.and_then(|law| instance(&law, edge, step, &mut replay.nodes)) else {
            return Ok(false);
        };
        self.work.spend(1 + body.len())?;
        let first = replay.form.len();
        for (at, copies, below) in &step.below {
            let Some(part) = body.get_mut(*at) else { return Ok(false) };
            let all = copies.times(edge.count);
            let Some((all, left)) = all.and_then(|all| Some((all, part.count.minus(all)?))) else {
                return Ok(false);
            };
            part.count = left;
            if !self.rewrite(&part.with_count(all), below, replay)? {
                return Ok(false);
            }
        }
        replay.form.extend(body);
        if let EntailmentId::Lemma(id) = step.law {
            self.uses.push((id, self.system.size(&replay.form[first..]) < replay.size));
        }
        Ok(true)
    }
}

/// What one step makes of all the copies of `edge`. `None` if the law does not fit, or a local node is not new.
fn instance(law: &Entailment, edge: &Edge, step: &Derivation, taken: &mut FxHashSet<Term>) -> Option<Form> {
    if step.nodes.len() < unused(law.edges()) as usize {
        return None;
    }
    let place = |term: Term| term.node().map_or(term, |node| step.nodes[node]);
    let mut made =
        law.locals().sorted().dedup().map(|local| step.nodes[local]).filter(|&node| node != ABSENT);
    // Copies that are rewritten alike cannot each make a node of their own.
    let are_new = made.all(|node| node.node().is_some() && edge.count == Count::ONE && taken.insert(node));
    if !are_new || !law.head.map(place).is_like(edge) {
        return None;
    }
    let body = step.times.map_or_else(|| Some(law.body.clone()), |times| law.iterated(times))?;
    body.iter().map(|part| Some(part.map(place).with_count(part.count.times(edge.count)?))).collect()
}

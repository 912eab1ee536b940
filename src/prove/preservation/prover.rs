//! Searches for a proof of a goal: by folding, then with lemmas that it guesses, then by cases.
//!
//! A lemma is a goal on which folding got stuck although its smallest graphs fold. Nothing here is trusted: a goal
//! counts as proved only when the [`Checker`] accepts the proof.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::attempt;
use super::fold::{Applicable, Folder, Folding, Guess};
use super::footprint::Footprints;
use super::frontier::Instances;
use crate::budget::Work;
use crate::kernel::derivation::{self, ABSENT, Checker, EntailmentId, Lemma, Proof};
use crate::logic::Halt;
use crate::logic::forms::form::{Edge, Entailment, Symbol, Term, unused};
use crate::logic::forms::system::System;
use crate::logic::forms::unfolding::{End, Split};

const FOLD_STEPS: u64 = 400_000;
const TEST_STEPS: u64 = 200_000;
const SYMMETRY_STEPS: u64 = 1_000_000;
/// The graphs of a goal that are tested before a proof is sought.
const TESTS: usize = 10;
/// The most edges of a lemma, in the order tried.
const LEMMA_SIZES: [usize; 3] = [2, 4, 8];
/// How often a folding is sought again after its lemmas have failed.
const RETRIES: usize = 4;
const ROUNDS: [Depth; 5] = [
    Depth { splits: 1, lemmas: 0 },
    Depth { splits: 0, lemmas: 1 },
    Depth { splits: 2, lemmas: 0 },
    Depth { splits: 1, lemmas: 2 },
    Depth { splits: 3, lemmas: 3 },
];

/// How deep cases and lemmas may still nest.
#[derive(Clone, Copy)]
struct Depth {
    splits: usize,
    lemmas: usize,
}

pub struct Prover<'s> {
    system: &'s System<'s>,
    footprints: Footprints,
    pub lemmas: Vec<Lemma>,
    /// The lemmas that are proved or being proved, oldest first.
    usable: Vec<usize>,
    next_rank: usize,
    has_sought_symmetries: bool,
    /// What has been tested, and whether it passed.
    tested: FxHashMap<Entailment, bool>,
    /// Each conjecture that failed, and the nesting of lemmas that it was allowed.
    failed: FxHashMap<Entailment, usize>,
    pub checker: Checker,
}

impl<'s> Prover<'s> {
    pub fn new(system: &'s System<'s>) -> Self {
        Self {
            system,
            footprints: Footprints::of(system),
            lemmas: Vec::new(),
            usable: Vec::new(),
            next_rank: 0,
            has_sought_symmetries: false,
            tested: FxHashMap::default(),
            failed: FxHashMap::default(),
            checker: Checker::default(),
        }
    }

    /// A checked proof that takes no new lemma and no cases.
    pub fn prove_at_once(&mut self, goal: &Entailment, work: &mut Work) -> Result<Option<Proof>, Halt> {
        let proof = self.fold(goal, work)?;
        self.checked(goal, proof, work)
    }

    /// A checked proof.
    pub fn prove(&mut self, goal: &Entailment, work: &mut Work) -> Result<Option<Proof>, Halt> {
        if !std::mem::replace(&mut self.has_sought_symmetries, true) {
            attempt(work, SYMMETRY_STEPS, |work| self.seek_symmetries(work))?;
        }
        for depth in ROUNDS {
            if let proof @ Some(_) = self.search(goal, depth, work)? {
                return self.checked(goal, proof, work);
            }
        }
        Ok(None)
    }

    /// Whether the productions alone are found to derive a form of facts.
    pub fn derives(&self, goal: &Entailment, work: &mut Work) -> Result<bool, Halt> {
        derives(goal, (self.system, &self.footprints), work)
    }

    fn checked(
        &mut self,
        goal: &Entailment,
        proof: Option<Proof>,
        work: &mut Work,
    ) -> Result<Option<Proof>, Halt> {
        let Some(proof) = proof else { return Ok(None) };
        Ok(self.checker.accepts(goal, &proof, self.system, &self.lemmas, work)?.then_some(proof))
    }

    /// Folding seldom gets stuck on `X(a, b)` for `X(b, a)` alone, so these lemmas are not left to guessing.
    fn seek_symmetries(&mut self, work: &mut Work) -> Result<(), Halt> {
        let system = self.system;
        for symbol in system.symbols().filter(|&symbol| system.nonterminal(symbol).is_some()) {
            let ports = (0..system.ports(symbol).len() as u32).map(Term::Node);
            if !(2..=4).contains(&ports.len()) {
                continue;
            }
            for order in ports.clone().permutations(ports.len()).skip(1) {
                let law = Entailment {
                    head: Edge::one(symbol, ports.clone()),
                    body: vec![Edge::one(symbol, order)],
                };
                if self.is_plausible(&law, work)? && self.fold(&law, work)?.is_none() {
                    self.establish(law.canonical(), 1, work)?;
                }
            }
        }
        Ok(())
    }

    fn search(&mut self, goal: &Entailment, depth: Depth, work: &mut Work) -> Result<Option<Proof>, Halt> {
        if let proof @ Some(_) = self.fold(goal, work)? {
            return Ok(proof);
        }
        if depth.lemmas > 0 && self.find_lemmas(goal, depth.lemmas, work)? {
            return self.fold(goal, work);
        }
        self.by_cases(goal, depth, work)
    }

    fn by_cases(&mut self, goal: &Entailment, depth: Depth, work: &mut Work) -> Result<Option<Proof>, Halt> {
        let Some(splits) = depth.splits.checked_sub(1) else { return Ok(None) };
        let system = self.system;
        let edges = goal.body.iter().positions(|edge| !system.is_fact(edge) && edge.count.least() > 0);
        let mut options = Vec::new();
        for (end, edge) in [End::Top, End::Bottom].into_iter().cartesian_product(edges) {
            let split = Split { edge, end };
            let cases = derivation::cases(goal, split, system, work)?;
            let mut proofs = Vec::new();
            for case in &cases {
                proofs.push(self.fold(case, work)?);
                if splits == 0 && depth.lemmas == 0 && proofs.last().is_some_and(Option::is_none) {
                    break;
                }
            }
            let closed = proofs.iter().flatten().count();
            if closed == cases.len() {
                return Ok(Some(Proof::Cases(split, proofs.into_iter().flatten().collect())));
            } else if proofs.len() == cases.len() {
                options.push(((closed == 0, cases.len() - closed), split, cases, proofs));
            }
        }
        // The splits that close the most at once are the likeliest to be on the right edge.
        options.sort_by_key(|(open, ..)| *open);
        'options: for (_, split, cases, proofs) in options {
            let mut all = Vec::new();
            for (case, proof) in cases.iter().zip(proofs) {
                all.push(match proof {
                    Some(proof) => proof,
                    None => match self.search(case, Depth { splits, ..depth }, work)? {
                        Some(proof) => proof,
                        None => continue 'options,
                    },
                });
            }
            return Ok(Some(Proof::Cases(split, all)));
        }
        Ok(None)
    }

    /// Whether it has proved lemmas with which the goal folds.
    fn find_lemmas(&mut self, goal: &Entailment, nesting: usize, work: &mut Work) -> Result<bool, Halt> {
        for size in LEMMA_SIZES {
            'retries: for _ in 0..RETRIES {
                let Self { system, footprints, lemmas, usable, tested, failed, .. } = self;
                let mut guess = |goal: &Entailment, work: &mut Work| {
                    if goal.body.len() > size || goal.body.iter().all(|edge| system.is_fact(edge)) {
                        return Ok(false);
                    }
                    let law = conjecture(goal);
                    let is_new = failed.get(&law).is_none_or(|&allowed| allowed < nesting)
                        && usable.iter().all(|&id| lemmas[id].law != law);
                    Ok(is_new && is_plausible(law, tested, (system, footprints), work)?)
                };
                let applicable = applicable(goal, system, lemmas, usable);
                let Some(folding) = fold(goal, (system, footprints), &applicable, Some(&mut guess), work)?
                else {
                    break;
                };
                for law in folding.assumed.iter().map(conjecture).unique() {
                    if !self.establish(law, nesting, work)? {
                        continue 'retries;
                    }
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Proves a conjecture by induction, and keeps it for later use.
    fn establish(&mut self, law: Entailment, nesting: usize, work: &mut Work) -> Result<bool, Halt> {
        let (id, older) = (self.lemmas.len(), self.usable.len());
        self.lemmas.push(Lemma { law: law.clone(), proof: None });
        self.usable.push(id);
        let depths = [(1, 0), (2, 0), (1, nesting - 1), (2, nesting - 1)].into_iter().unique();
        let mut attempts = depths.map(|(splits, lemmas)| self.by_cases(&law, Depth { splits, lemmas }, work));
        match attempts.find_map(Result::transpose).transpose() {
            Ok(Some(proof)) => {
                self.lemmas[id].proof = Some((self.next_rank, proof));
                self.next_rank += 1;
                Ok(true)
            }
            outcome => {
                // The lemmas proved meanwhile may rest on this one.
                self.usable.truncate(older);
                self.failed.insert(law, nesting);
                outcome.map(|_| false)
            }
        }
    }

    fn fold(&self, goal: &Entailment, work: &mut Work) -> Result<Option<Proof>, Halt> {
        let applicable = applicable(goal, self.system, &self.lemmas, &self.usable);
        let folding = fold(goal, (self.system, &self.footprints), &applicable, None, work)?;
        Ok(folding.map(|folding| Proof::Derivation(folding.derivation)))
    }

    fn is_plausible(&mut self, law: &Entailment, work: &mut Work) -> Result<bool, Halt> {
        is_plausible(law.canonical(), &mut self.tested, (self.system, &self.footprints), work)
    }
}

type Grammar<'s> = (&'s System<'s>, &'s Footprints);

fn fold(
    goal: &Entailment,
    grammar: Grammar,
    applicable: &[Applicable],
    guess: Option<Guess>,
    work: &mut Work,
) -> Result<Option<Folding>, Halt> {
    let steps = if guess.is_some() { 4 * FOLD_STEPS } else { FOLD_STEPS };
    Ok(attempt(work, steps, |work| Folder::fold(goal, grammar, applicable, guess, work))?.flatten())
}

/// The laws that fill the goal's segments, the productions, and the usable lemmas.
fn applicable<'t>(
    goal: &Entailment,
    system: &'t System,
    lemmas: &'t [Lemma],
    usable: &[usize],
) -> Vec<Applicable<'t>> {
    let segments = goal.body.iter().filter(|edge| system.is_segment(edge)).map(|edge| edge.symbol).dedup();
    let nonterminals =
        (0..system.grammar.nonterminals.len()).map(|at| Symbol::new(system.grammar.terminals.len() + at));
    let productions = nonterminals.flat_map(|symbol| {
        (0..system.definitions(symbol).len()).map(move |at| EntailmentId::Production(symbol, at))
    });
    let ids = segments
        .map(EntailmentId::Filled)
        .chain(productions)
        .chain(usable.iter().copied().map(EntailmentId::Lemma));
    let offer = |id: EntailmentId| {
        let is_hypothesis = matches!(id, EntailmentId::Lemma(at) if lemmas[at].proof.is_none());
        Some(Applicable { id, law: id.law(system, lemmas)?, is_hypothesis })
    };
    ids.filter_map(offer).collect()
}

fn derives(goal: &Entailment, grammar: Grammar, work: &mut Work) -> Result<bool, Halt> {
    let mut applicable = applicable(goal, grammar.0, &[], &[]);
    if !grammar.0.region.open.is_empty() {
        for Applicable { law, .. } in &mut applicable {
            law.to_mut().body.iter_mut().for_each(|edge| edge.count = edge.count.at_base());
        }
    }
    Ok(fold(goal, grammar, &applicable, None, work)?.is_some())
}

/// A goal met in folding, as a law of its own.
fn conjecture(goal: &Entailment) -> Entailment {
    let mut new = (unused(goal.edges())..).map(Term::Node);
    let head = goal.head.map(|port| if port == ABSENT { new.next().unwrap_or(port) } else { port });
    Entailment { head, body: goal.body.clone() }.canonical()
}

fn is_plausible(
    law: Entailment,
    tested: &mut FxHashMap<Entailment, bool>,
    grammar: Grammar,
    work: &mut Work,
) -> Result<bool, Halt> {
    if let Some(&passed) = tested.get(&law) {
        return Ok(passed);
    }
    let mut instances =
        Instances::of([[law.body.clone(), Vec::new(), vec![law.head.clone()]]], u64::MAX, grammar.0);
    let mut has_failed = false;
    attempt(work, TEST_STEPS, |work| {
        for _ in 0..TESTS {
            let Some([body, _, mut head]) = instances.next(grammar.0, work)? else { break };
            has_failed = !derives(&Entailment { head: head.remove(0), body }, grammar, work)?;
            if has_failed {
                break;
            }
        }
        Ok(())
    })?;
    tested.insert(law, !has_failed);
    Ok(!has_failed)
}

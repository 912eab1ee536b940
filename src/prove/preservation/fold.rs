//! Searches for a derivation of a form from a nonterminal, top down. What it finds is checked elsewhere.
//!
//! To use a law, it matches the law's facts and segments, chooses its other local nodes, and cuts what remains of
//! the form at all these nodes. Each piece must then go whole to one of the law's calls.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::footprint::Footprints;
use super::piece::{self, FEW, Piece};
use crate::budget::Work;
use crate::kernel::derivation::{ABSENT, Derivation, EntailmentId};
use crate::logic::Halt;
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Entailment, Symbol, Term, terms, tidy, unused};
use crate::logic::forms::system::System;

/// Keeps the search within the stack of a worker thread.
const MAX_DEPTH: usize = 300;

/// A law that a search may use.
pub struct Applicable<'t> {
    pub id: EntailmentId,
    pub law: Cow<'t, Entailment>,
    /// An induction hypothesis serves only for less than the whole form.
    pub is_hypothesis: bool,
}

/// How a goal is met.
#[derive(Clone, Default)]
pub struct Folding {
    /// `None` if the form is the nonterminal itself, or the goal was assumed.
    pub derivation: Option<Arc<Derivation>>,
    /// The goals that were taken on trust. With any, the derivation is not whole.
    pub assumed: Vec<Entailment>,
}

/// Says whether a goal that cannot be folded is worth assuming.
pub type Guess<'g> = &'g mut dyn FnMut(&Entailment, &mut Work) -> Result<bool, Halt>;

/// The foldings of some of a law's calls: position in the body, copies, and how.
type Calls = Vec<(usize, Count, Folding)>;

enum State {
    Open { was_needed: bool },
    Done(Option<Folding>),
}

pub struct Folder<'t, 'g> {
    system: &'t System<'t>,
    footprints: &'t Footprints,
    applicable: IndexVec<Symbol, Vec<&'t Applicable<'t>>>,
    guess: Option<Guess<'g>>,
    work: &'t mut Work,
    size: u64,
    depth: usize,
    goals: FxHashMap<Rc<Entailment>, State>,
    /// In order, so that those which hung on an open goal can be tried again.
    failures: Vec<Rc<Entailment>>,
}

/// A law being fitted to a goal.
struct Fit<'f> {
    goal: &'f Entailment,
    /// The law's, perhaps iterated.
    body: &'f [Edge],
    nodes: Vec<Option<Term>>,
    /// How much of each edge of the goal is not matched yet.
    left: Vec<Count>,
}

impl<'t, 'g> Folder<'t, 'g> {
    pub fn fold(
        goal: &Entailment,
        (system, footprints): (&'t System<'t>, &'t Footprints),
        offered: &'t [Applicable<'t>],
        guess: Option<Guess<'g>>,
        work: &'t mut Work,
    ) -> Result<Option<Folding>, Halt> {
        let mut applicable = IndexVec::new();
        for offer in offered {
            let head = offer.law.head.symbol;
            applicable.resize(applicable.len().max(head.index() + 1), Vec::new());
            applicable[head].push(offer);
        }
        let (size, goals, failures) = (system.size(&goal.body), FxHashMap::default(), Vec::new());
        Self { system, footprints, applicable, guess, work, size, depth: 0, goals, failures }
            .goal(goal.clone())
    }

    fn goal(&mut self, goal: Entailment) -> Result<Option<Folding>, Halt> {
        self.work.spend(1 + goal.body.len())?;
        if goal.body.len() == 1 && goal.body[0] == goal.head {
            return Ok(Some(Folding::default()));
        }
        let size = self.system.size(&goal.body);
        if size < self.system.size([&goal.head]) || self.depth > MAX_DEPTH {
            return Ok(None);
        }
        match self.goals.get_mut(&goal) {
            Some(State::Done(outcome)) => return Ok(outcome.clone()),
            Some(State::Open { was_needed }) => {
                *was_needed = true;
                return Ok(None);
            }
            None => {}
        }
        let (goal, earlier_failures) = (Rc::new(goal), self.failures.len());
        self.goals.insert(goal.clone(), State::Open { was_needed: false });
        let mut outcome = self.deeper(|folder| folder.by_some_law(&goal, size))?;
        if let (None, 1.., Some(guess)) = (&outcome, self.depth, &mut self.guess)
            && guess(&goal, self.work)?
        {
            outcome = Some(Folding { derivation: None, assumed: vec![Entailment::clone(&goal)] });
        }
        match (self.goals.insert(goal.clone(), State::Done(outcome.clone())), &outcome) {
            (_, None) => self.failures.push(goal),
            (Some(State::Open { was_needed: true }), Some(_)) => {
                self.failures.drain(earlier_failures..).for_each(|goal| drop(self.goals.remove(&goal)));
            }
            _ => {}
        }
        Ok(outcome)
    }

    fn deeper<T>(
        &mut self,
        search: impl FnOnce(&mut Self) -> Result<Option<T>, Halt>,
    ) -> Result<Option<T>, Halt> {
        self.depth += 1;
        let outcome = if self.depth > MAX_DEPTH { Ok(None) } else { search(self) };
        self.depth -= 1;
        outcome
    }

    fn by_some_law(&mut self, goal: &Entailment, size: u64) -> Result<Option<Folding>, Halt> {
        let counts = goal.body.iter().map(|edge| edge.count);
        let many = counts.filter(|count| count.fixed().is_none_or(|copies| copies > FEW)).sorted().dedup();
        let rounds = many.map(Some).chain([None]).collect_vec();
        for offer in self.applicable.get(goal.head.symbol).cloned().unwrap_or_default() {
            if offer.is_hypothesis && size >= self.size {
                continue;
            }
            for &times in &rounds {
                let body = match times.map(|times| offer.law.iterated(times)) {
                    None => Cow::Borrowed(&offer.law.body),
                    Some(Some(body)) => Cow::Owned(body),
                    Some(None) => continue,
                };
                self.work.spend(1 + body.len())?;
                let nodes = vec![None; unused(offer.law.edges()) as usize];
                let left = goal.body.iter().map(|edge| edge.count).collect();
                let mut fit = Fit { goal, body: &body, nodes, left };
                let mut ports = offer.law.head.arguments.iter().zip(&goal.head.arguments);
                let head_fits = ports.all(|(port, &value)| {
                    port.node().is_some_and(|port| *fit.nodes[port].get_or_insert(value) == value)
                });
                let rigid = body.iter().filter(|edge| !self.system.is_call(edge)).collect_vec();
                let is_present = |edge: &&Edge| goal.body.iter().any(|other| other.symbol == edge.symbol);
                if head_fits
                    && rigid.iter().all(is_present)
                    && self.system.size(body.iter()) <= size
                    && let Some((nodes, calls)) = self.match_rigid(&mut fit, rigid)?
                {
                    let assumed = calls.iter().flat_map(|(.., folding)| folding.assumed.clone()).collect();
                    let below =
                        calls.into_iter().filter_map(|(at, copies, it)| Some((at, copies, it.derivation?)));
                    let derivation = Derivation { law: offer.id, nodes, times, below: below.collect() };
                    return Ok(Some(Folding { derivation: Some(Arc::new(derivation)), assumed }));
                }
            }
        }
        Ok(None)
    }

    /// Matches the law's facts and segments, which must be in the form as they are.
    fn match_rigid(
        &mut self,
        fit: &mut Fit,
        mut rigid: Vec<&Edge>,
    ) -> Result<Option<(Vec<Term>, Calls)>, Halt> {
        let open = |edge: &&Edge| {
            terms([*edge]).filter_map(Term::node).filter(|&at| fit.nodes[at].is_none()).count()
        };
        let Some(next) = rigid.iter().position_min_by_key(open) else {
            return self.choose_nodes(fit);
        };
        let pattern = rigid.swap_remove(next);
        self.work.spend(1 + fit.goal.body.len() / 4)?;
        for (at, edge) in fit.goal.body.iter().enumerate().filter(|(_, edge)| edge.symbol == pattern.symbol) {
            let Some(left) = fit.left[at].minus(pattern.count) else { continue };
            let (nodes, had) = (fit.nodes.clone(), std::mem::replace(&mut fit.left[at], left));
            if pattern.arguments.iter().zip(&edge.arguments).all(|(&term, &value)| fit.bind(term, value))
                && let Some(found) = self.deeper(|folder| folder.match_rigid(fit, rigid.clone()))?
            {
                return Ok(Some(found));
            }
            (fit.nodes, fit.left[at]) = (nodes, had);
        }
        Ok(None)
    }

    /// Chooses the local nodes that only the law's calls have, then shares out the pieces.
    fn choose_nodes(&mut self, fit: &mut Fit) -> Result<Option<(Vec<Term>, Calls)>, Halt> {
        let left =
            fit.goal.body.iter().zip(fit.left.iter().copied()).filter(|(_, left)| *left != Count::ZERO);
        let left = left.collect_vec();
        self.work.spend(1 + left.len())?;
        let Some(local) = terms(fit.body).filter_map(Term::node).find(|&node| fit.nodes[node].is_none())
        else {
            let nodes = fit.nodes.iter().map(|node| node.unwrap_or(ABSENT)).collect_vec();
            let place = |term: Term| term.node().map_or(term, |node| nodes[node]);
            let calls = fit.body.iter().enumerate().filter(|(_, edge)| self.system.is_call(edge));
            let calls = calls.map(|(at, edge)| (at, edge.map(place))).collect_vec();
            let Some(pieces) = piece::cut(&left, &nodes, &calls, self.system, self.footprints) else {
                return Ok(None);
            };
            return Ok(self.share(&calls, 0, &pieces)?.map(|calls| (nodes, calls)));
        };
        let left = || left.iter().map(|&(edge, _)| edge);
        let room = self.footprints.at(Term::Node(local as u32), fit.body);
        let free = terms(left()).filter(|node| node.node().is_some() && !fit.nodes.contains(&Some(*node)));
        let free = free.sorted().dedup().filter(|&node| self.footprints.at(node, left()) & !room == 0);
        for node in free.chain([ABSENT]).collect_vec() {
            fit.nodes[local] = Some(node);
            if let Some(found) = self.deeper(|folder| folder.choose_nodes(fit))? {
                return Ok(Some(found));
            }
        }
        fit.nodes[local] = None;
        Ok(None)
    }

    /// Shares the pieces among the calls from `next` on.
    fn share(
        &mut self,
        calls: &[(usize, Edge)],
        next: usize,
        pieces: &[Piece],
    ) -> Result<Option<Calls>, Halt> {
        let Some((at, call)) = calls.get(next) else { return Ok(Some(Vec::new())) };
        let later = calls[next + 1..].iter().map(|(_, call)| call.count).collect_vec();
        let amounts =
            pieces.iter().map(|piece| match (piece.takers >> next & 1 == 1, piece.takers >> next > 1) {
                (false, _) => vec![Count::ZERO],
                (true, false) => vec![piece.count],
                (true, true) => piece.amounts(call.count, &later),
            });
        for amounts in amounts.multi_cartesian_product() {
            self.work.spend(1 + pieces.len())?;
            let (own, rest) =
                piece::divide(pieces, &amounts, Count::ONE).expect("an amount is part of its piece");
            if let Some(own) = self.copies(call, &own)?
                && let Some(mut all) = self.deeper(|folder| folder.share(calls, next + 1, &rest))?
            {
                all.extend(own.into_iter().map(|(copies, folding)| (*at, copies, folding)));
                return Ok(Some(all));
            }
        }
        Ok(None)
    }

    /// Shares the pieces among the copies of one call.
    fn copies(&mut self, call: &Edge, pieces: &[Piece]) -> Result<Option<Vec<(Count, Folding)>>, Halt> {
        let pieces = pieces.iter().filter(|piece| piece.count != Count::ZERO).cloned().collect_vec();
        let goal = |pieces: &[Piece]| Entailment {
            head: call.with_count(Count::ONE),
            body: tidy(piece::join(pieces)),
        };
        if call.count == Count::ZERO {
            return Ok(pieces.is_empty().then(Vec::new));
        } else if call.count == Count::ONE || pieces.is_empty() {
            return Ok(self.goal(goal(&pieces))?.map(|folding| vec![(call.count, folding)]));
        } else if self.system.size(&piece::join(&pieces)) < self.system.size([call]) {
            return Ok(None);
        }
        for (amounts, copies) in piece::portions(&pieces, call.count) {
            self.work.spend(1 + pieces.len())?;
            if let Some(left) = call.count.minus(copies)
                && let Some((own, rest)) = piece::divide(&pieces, &amounts, copies)
                && let Some(folding) = self.goal(goal(&own))?
                && let Some(mut all) = self.deeper(|folder| folder.copies(&call.with_count(left), &rest))?
            {
                all.push((copies, folding));
                return Ok(Some(all));
            }
        }
        Ok(None)
    }
}

impl Fit<'_> {
    /// A local node of the law must be a node that no other stands for.
    fn bind(&mut self, term: Term, value: Term) -> bool {
        let Some(node) = term.node() else { return term == value };
        if self.nodes[node].is_none() && value.node().is_some() && !self.nodes.contains(&Some(value)) {
            self.nodes[node] = Some(value);
        }
        self.nodes[node] == Some(value)
    }
}

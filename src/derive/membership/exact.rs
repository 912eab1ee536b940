//! Tries every derivation, from the top down. Exact for any grammar, and slow on large graphs.
//!
//! A goal asks whether a nonterminal derives some facts. A rule meets it if its variables can be given nodes so that
//! its own facts are among them, and the others fall into parts that its calls derive. Facts that share a node which
//! no variable has must go to one call. Goals are remembered up to isomorphism. A goal met again while it is open
//! fails for the time being, since a shortest derivation never needs it; such failures are forgotten if it succeeds.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::assemble::{GHOST, Step};
use crate::budget::{Stop, Work};
use crate::derive::bounds::{Bounds, Port};
use crate::derive::plain::{NEVER, Plain, Term, total};
use crate::graph::Classes;
use crate::graph::canonical::{Edge, Nodes, canonicalise_metered};

/// The most facts in all remembered goals together.
const MAX_FACTS: usize = 8_000_000;

#[derive(Default)]
pub struct Memory {
    goals: IndexMap<Goal, State, FxBuildHasher>,
    facts: usize,
}

/// In canonical form, so the arguments are the first nodes.
#[derive(PartialEq, Eq, Hash)]
struct Goal {
    call: Term,
    facts: Box<[Edge]>,
}

enum State {
    Untried,
    /// Or still open.
    Failed,
    Met(Way),
}

/// A rule and the goals of its calls; or, for several copies of a call, the goals they are split into.
struct Way {
    step: Option<Step>,
    parts: Vec<Part>,
}

#[derive(Clone)]
struct Part {
    goal: usize,
    /// The caller's number for each node of the goal.
    nodes: Vec<u32>,
    times: usize,
}

/// Facts that one call must take together, and other such sets that differ only in their unbound nodes.
struct Pieces {
    alike: Vec<Vec<Edge>>,
    /// How often one set mentions each bound node; and last, 1 if it mentions none.
    load: Vec<usize>,
    /// The calls that could take one.
    calls: Vec<usize>,
}

pub struct Exact<'a> {
    plain: &'a Plain,
    bounds: &'a Bounds,
    memory: &'a mut Memory,
    work: &'a mut Work,
    /// Failures that may rest on an open goal.
    provisional: Vec<usize>,
}

/// The steps of a derivation of `facts`, if there is one.
pub fn derive(
    plain: &Plain,
    bounds: &Bounds,
    memory: &mut Memory,
    facts: &[Edge],
    work: &mut Work,
) -> Result<Option<Vec<Step>>, Stop> {
    if memory.facts > MAX_FACTS / 8 {
        *memory = Memory::default();
    }
    let start = Term::one(Edge { label: plain.start, nodes: Nodes::new() });
    let mut exact = Exact { plain, bounds, memory, work, provisional: Vec::new() };
    let whole = exact.solve(&start, facts.to_vec(), NEVER).inspect_err(|_| *memory = Memory::default())?;
    let Some(whole) = whole else { return Ok(None) };
    let (mut steps, mut waiting) = (Vec::new(), vec![(whole, Nodes::new())]);
    while let Some((part, arguments)) = waiting.pop() {
        work.spend(1)?;
        let State::Met(way) = &memory.goals[part.goal] else { unreachable!("a part's goal is met") };
        let outer = |node: &u32| part.nodes.get(*node as usize).copied().unwrap_or(GHOST);
        // An argument that is a ghost to the goal may have facts elsewhere.
        let step = way.step.as_ref().map(|step| {
            let fresh = step.nodes[arguments.len()..].iter().map(outer);
            Step { rule: step.rule, nodes: arguments.iter().copied().chain(fresh).collect() }
        });
        for (at, inner) in way.parts.iter().enumerate().rev() {
            let passed = step.as_ref().map_or(arguments.clone(), |step| {
                plain.rules[step.rule].calls[at].edge.renamed(|variable| step.nodes[variable as usize]).nodes
            });
            let nodes = inner.nodes.iter().map(outer).collect();
            waiting.extend(std::iter::repeat_n((Part { nodes, ..*inner }, passed), inner.times));
        }
        steps.extend(step);
        if steps.len() + waiting.len() > crate::derive::MAX_DERIVATION {
            return Err(Stop::WorkLimit);
        }
    }
    Ok(Some(steps))
}

impl Exact<'_> {
    /// `outer_size` is the number of facts of the goal that asks.
    fn solve(&mut self, call: &Term, mut facts: Vec<Edge>, outer_size: usize) -> Result<Option<Part>, Stop> {
        self.work.spend(1 + facts.len())?;
        if !(total([call], &self.plain.least)..=total([call], &self.bounds.most)).contains(&facts.len()) {
            return Ok(None);
        }
        if facts.is_empty() && call.copies > 1 {
            let one = self.solve(&Term::one(call.edge.clone()), facts, outer_size)?;
            return Ok(one.map(|part| Part { times: call.copies, ..part }));
        }
        let occurs = |node: &u32| facts.iter().any(|fact| fact.nodes.contains(node));
        let fixed = call.edge.nodes.iter().copied().filter(occurs).unique().collect_vec();
        let call =
            call.renamed(|node| fixed.iter().position(|&other| other == node).map_or(GHOST, |at| at as u32));
        let nodes = self.canonicalise(&mut facts, &fixed)?;
        let entry = self.memory.goals.entry(Goal { call: call.clone(), facts: facts[..].into() });
        let goal = entry.index();
        if let State::Untried = entry.or_insert(State::Untried) {
            self.memory.facts += 4 + facts.len();
            if self.memory.facts > MAX_FACTS {
                return Err(Stop::WorkLimit);
            }
            self.memory.goals[goal] = State::Failed;
            let mark = self.provisional.len();
            if let Some(way) = self.way(&call, &facts, fixed.len(), nodes.len())? {
                self.provisional.drain(mark..).for_each(|failed| self.memory.goals[failed] = State::Untried);
                self.memory.goals[goal] = State::Met(way);
            } else if facts.len() < outer_size {
                // Every open goal is larger, so nothing here has met one.
                self.provisional.truncate(mark);
            } else {
                self.provisional.push(goal);
            }
        }
        Ok(matches!(self.memory.goals[goal], State::Met(_)).then_some(Part { goal, nodes, times: 1 }))
    }

    fn canonicalise(&mut self, facts: &mut [Edge], fixed: &[u32]) -> Result<Vec<u32>, Stop> {
        let (nodes, search) = canonicalise_metered(facts, fixed);
        self.work.spend(search.extra_work).map(|()| nodes)
    }

    fn way(
        &mut self,
        call: &Term,
        facts: &[Edge],
        arguments: usize,
        nodes: usize,
    ) -> Result<Option<Way>, Stop> {
        if call.copies > 1 {
            let calls = [Term::one(call.edge.clone()), Term { copies: call.copies - 1, ..call.clone() }];
            let bound = (0..arguments as u32).collect_vec();
            let Some(mut pieces) = self.pieces(facts, nodes, &bound, &calls)? else { return Ok(None) };
            // The copies are alike, so the first may as well take the first piece.
            let (first, load) = (pieces[0].alike.pop().into_iter().collect(), pieces[0].load.clone());
            pieces.insert(0, Pieces { alike: first, load, calls: vec![0] });
            let parts = Sharing::new(&calls, &bound, &pieces, facts.len()).call(self, 0)?;
            return Ok(parts.map(|parts| Way { step: None, parts }));
        }
        let mut ports = vec![Vec::new(); nodes];
        for (node, port) in facts.iter().flat_map(|fact| self.bounds.ports(fact)) {
            ports[node as usize].push(port);
        }
        for &rule in &self.plain.rules_of[call.edge.label as usize] {
            let terms = self.plain.rules[rule].terms();
            if (total(terms.clone(), &self.plain.least)..=total(terms, &self.bounds.most))
                .contains(&facts.len())
            {
                let mut binding: Vec<_> = call.edge.nodes.iter().copied().map(Some).collect();
                binding.resize(self.plain.rules[rule].variables, None);
                let mut attempt = Attempt { rule, ports: &ports, arguments, size: facts.len(), binding };
                if let Some(way) = attempt.facts(self, 0, facts)? {
                    return Ok(Some(way));
                }
            }
        }
        Ok(None)
    }

    /// `None` if no call can take some piece.
    fn pieces(
        &mut self,
        facts: &[Edge],
        nodes: usize,
        bound: &[u32],
        calls: &[Term],
    ) -> Result<Option<Vec<Pieces>>, Stop> {
        let unbound =
            |fact: &Edge| fact.nodes.iter().copied().filter(|node| !bound.contains(node)).collect::<Nodes>();
        let mut classes = Classes::new(nodes);
        facts
            .iter()
            .for_each(|fact| unbound(fact).windows(2).for_each(|pair| classes.join(pair[0], pair[1])));
        let mut sets = BTreeMap::<usize, Vec<Edge>>::new();
        for (at, fact) in facts.iter().enumerate() {
            let class = unbound(fact).first().map_or(nodes + at, |&node| classes.find(node) as usize);
            sets.entry(class).or_default().push(fact.clone());
        }
        let rooms = calls.iter().map(|call| self.room(call, bound)).collect_vec();
        let mut pieces = IndexMap::<Vec<Edge>, Pieces, FxBuildHasher>::default();
        for set in sets.into_values() {
            let mentions =
                |node: &u32| set.iter().flat_map(|fact| &fact.nodes).filter(|&other| other == node).count();
            let mut load = bound.iter().map(mentions).collect_vec();
            load.push(usize::from(load.iter().all(|&count| count == 0)));
            let can_take = |&call: &usize| {
                let labels = &self.bounds.labels[calls[call].edge.label as usize];
                load.iter().zip(&rooms[call]).all(|(load, room)| load <= room)
                    && set.iter().all(|fact| labels.contains(&fact.label))
            };
            let calls = (0..calls.len()).filter(can_take).collect_vec();
            let mut form = set.clone();
            match calls.len() {
                0 => return Ok(None),
                1 => {}
                _ => drop(self.canonicalise(&mut form, bound)?),
            }
            // A form that is not canonical must not be taken for one that is.
            form.extend((calls.len() == 1).then(|| Edge { label: GHOST, nodes: Nodes::new() }));
            pieces.entry(form).or_insert(Pieces { alike: Vec::new(), load, calls }).alike.push(set);
        }
        Ok(Some(pieces.into_values().collect()))
    }

    /// The greatest load that a call can take.
    fn room(&self, call: &Term, bound: &[u32]) -> Vec<usize> {
        let degree = |node: &u32| {
            let ports = self.bounds.ports(&call.edge).filter(|(other, _)| other == node);
            ports.map(|(_, port)| self.bounds.degree[port as usize]).fold(0, usize::saturating_add)
        };
        // What is connected has no piece apart from its arguments, and is one piece if it has none.
        let is_connected = self.bounds.is_connected[call.edge.label as usize];
        let apart = if is_connected { usize::from(call.edge.nodes.is_empty()) } else { NEVER };
        bound.iter().map(degree).chain([apart]).map(|room| room.saturating_mul(call.copies)).collect()
    }
}

/// One rule being fitted to one goal.
struct Attempt<'a> {
    rule: usize,
    /// By node of the goal.
    ports: &'a [Vec<Port>],
    arguments: usize,
    size: usize,
    binding: Vec<Option<u32>>,
}

impl Attempt<'_> {
    /// Finds the rule's facts from this one on in `rest`.
    fn facts(&mut self, exact: &mut Exact, at: usize, rest: &[Edge]) -> Result<Option<Way>, Stop> {
        let Some(term) = exact.plain.rules[self.rule].facts.get(at) else {
            return self.variables(exact, rest);
        };
        exact.work.spend(rest.len())?;
        let before = self.binding.clone();
        let mut start = 0;
        for run in rest.chunk_by(|a, b| a == b) {
            let fits = run[0].label == term.edge.label
                && run.len() >= term.copies
                && term
                    .edge
                    .nodes
                    .iter()
                    .zip(&run[0].nodes)
                    .all(|(&variable, &node)| self.bind(exact, variable, node));
            if fits
                && let Some(way) =
                    self.facts(exact, at + 1, &[&rest[..start], &rest[start + term.copies..]].concat())?
            {
                return Ok(Some(way));
            }
            self.binding.clone_from(&before);
            start += run.len();
        }
        Ok(None)
    }

    fn bind(&mut self, exact: &Exact, variable: u32, node: u32) -> bool {
        let possible = &exact.bounds.variable_ports[self.rule][variable as usize];
        if self.binding[variable as usize].is_none()
            && node as usize >= self.arguments
            && !self.binding.contains(&Some(node))
            && self.ports[node as usize].iter().all(|port| possible.contains(port))
        {
            self.binding[variable as usize] = Some(node);
        }
        self.binding[variable as usize] == Some(node)
    }

    /// Gives a node, or none, to each variable that only calls mention.
    fn variables(&mut self, exact: &mut Exact, rest: &[Edge]) -> Result<Option<Way>, Stop> {
        let Some(variable) = self.binding.iter().position(Option::is_none) else {
            return self.calls(exact, rest);
        };
        for node in (self.arguments as u32..self.ports.len() as u32).chain([GHOST]) {
            self.binding[variable] = (node == GHOST).then_some(GHOST);
            if (node == GHOST || self.bind(exact, variable as u32, node))
                && let Some(way) = self.variables(exact, rest)?
            {
                return Ok(Some(way));
            }
        }
        self.binding[variable] = None;
        Ok(None)
    }

    fn calls(&mut self, exact: &mut Exact, rest: &[Edge]) -> Result<Option<Way>, Stop> {
        exact.work.spend(1 + rest.len())?;
        let nodes: Nodes = self.binding.iter().flatten().copied().collect();
        let bound = nodes.iter().copied().filter(|&node| node != GHOST).unique().collect_vec();
        let calls = exact.plain.rules[self.rule].calls.iter();
        let calls = calls.map(|call| call.renamed(|variable| nodes[variable as usize])).collect_vec();
        let Some(pieces) = exact.pieces(rest, self.ports.len(), &bound, &calls)? else { return Ok(None) };
        let parts = Sharing::new(&calls, &bound, &pieces, self.size).call(exact, 0)?;
        Ok(parts.map(|parts| Way { step: Some(Step { rule: self.rule, nodes }), parts }))
    }
}

/// The ways to share pieces out among calls.
struct Sharing<'a> {
    calls: &'a [Term],
    bound: &'a [u32],
    pieces: &'a [Pieces],
    outer_size: usize,
    /// How many of each kind earlier calls have taken.
    gone: Vec<usize>,
}

impl<'a> Sharing<'a> {
    fn new(calls: &'a [Term], bound: &'a [u32], pieces: &'a [Pieces], outer_size: usize) -> Self {
        Self { calls, bound, pieces, outer_size, gone: vec![0; pieces.len()] }
    }

    /// Meets the calls from this one on.
    fn call(&mut self, exact: &mut Exact, call: usize) -> Result<Option<Vec<Part>>, Stop> {
        let Some(term) = self.calls.get(call) else { return Ok(Some(Vec::new())) };
        let (before, room) = (self.gone.clone(), exact.room(term, self.bound));
        let fits = |gone: &[usize]| {
            let load = |at: usize| {
                itertools::izip!(self.pieces, gone, &before)
                    .map(|(kind, now, then)| kind.load[at] * (now - then))
                    .sum::<usize>()
            };
            room.iter().enumerate().all(|(at, room)| *room >= load(at))
        };
        // The last call that can take a piece must. The other choices are counted through like an odometer.
        let mut optional = Vec::new();
        for (at, kind) in self.pieces.iter().enumerate().filter(|(_, kind)| kind.calls.contains(&call)) {
            if kind.calls.last() == Some(&call) {
                self.gone[at] = kind.alike.len()
            } else {
                optional.push(at)
            }
        }
        let pieces = self.pieces;
        let mut has_choice = fits(&self.gone);
        while has_choice {
            let taken = itertools::izip!(pieces, &before, &self.gone)
                .flat_map(|(kind, &from, &to)| &kind.alike[from..to]);
            if let Some(part) = exact.solve(term, taken.flatten().cloned().collect(), self.outer_size)?
                && let Some(mut parts) =
                    (Sharing { gone: self.gone.clone(), ..*self }).call(exact, call + 1)?
            {
                parts.insert(0, part);
                return Ok(Some(parts));
            }
            has_choice = optional.iter().any(|&at| {
                self.gone[at] += 1;
                let is_new = self.gone[at] <= pieces[at].alike.len() && fits(&self.gone);
                if !is_new {
                    self.gone[at] = before[at];
                }
                is_new
            });
        }
        Ok(None)
    }
}

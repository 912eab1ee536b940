//! Looks for a derivation by recursive descent, without recursion: each call takes an edge, or is rewritten.
//!
//! It takes linear time where the facts at a call's arguments tell which production to use. It forgets the choices
//! inside a call that has used up its arguments, so that it may miss a derivation: its failure proves nothing.

use std::cmp::Reverse;

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::Shapes;
use super::assemble::{GHOST, Step};
use super::parser::node_count;
use super::store::{Cell, EdgeId, Store};
use crate::budget::{Stop, Work};
use crate::derive::plain::{Label, Rule, Term};
use crate::graph::canonical::{Edge, Nodes};
use crate::spec::ProductionId;

/// The order in which a nonterminal's rules are tried.
pub enum Preference<'a> {
    /// Those with the most terms first.
    Largest,
    /// Those that take some fact first, and then by this cost.
    Cheapest(&'a [usize]),
    Random(&'a mut ChaCha8Rng),
}

/// The steps that derive `terms`, which may have nonterminals, from the start symbol.
pub fn descend(
    shapes: &Shapes,
    terms: &[Term],
    preference: Preference,
    work: &mut Work,
) -> Result<Option<Vec<Step>>, Stop> {
    let plain = &shapes.plain;
    let nodes = node_count(terms.iter().map(|term| &term.edge));
    let (mut store, mut is_given) = (Store::new(shapes, nodes), vec![false; plain.arities.len()]);
    for term in terms {
        store.add(term.edge.clone(), term.copies);
        is_given[term.edge.label as usize] = true;
    }
    let mut rules_of = plain.rules_of.clone();
    for rules in &mut rules_of {
        match preference {
            Preference::Cheapest(costs) => {
                let takes_nothing = |rule: usize| sum(plain.rules[rule].terms(), &plain.least) == 0;
                rules.sort_by_key(|&rule| (takes_nothing(rule), costs[rule]));
            }
            _ => rules
                .sort_by_key(|&rule| Reverse((plain.rules[rule].facts.len(), plain.rules[rule].calls.len()))),
        }
    }
    let start = Term::one(Edge { label: plain.start, nodes: Nodes::new() });
    let top = Rule {
        id: ProductionId::new(0),
        head: 0,
        arity: 0,
        variables: 0,
        facts: Vec::new(),
        calls: vec![start],
    };
    let least = plain.least_given(|label| is_given[label as usize]);
    let least = least.iter().zip(&plain.least).map(|(&given, &full)| given.min(full)).collect_vec();
    let goal = Goal {
        place: Place::default(),
        least: sum(&top.calls, &least),
        most: sum(&top.calls, &shapes.bounds.most),
    };
    let frame = Frame { rule: plain.rules.len(), size: store.size(), ..Frame::default() };
    let mut descent = Descent {
        shapes,
        top: &top,
        rules_of,
        preference,
        least,
        store,
        is_bound: vec![false; nodes],
        frames: vec![frame],
        slots: Vec::new(),
        plans: vec![top.calls.iter().collect()],
        plan_of: FxHashMap::default(),
        trail: Vec::new(),
        choices: Vec::new(),
    };
    Ok(descent.run(goal, work)?.then(|| descent.steps()))
}

fn sum<'a>(terms: impl IntoIterator<Item = &'a Term>, each: &[usize]) -> u128 {
    terms.into_iter().map(|term| each[term.edge.label as usize] as u128 * term.copies as u128).sum()
}

struct Descent<'a, 'p> {
    shapes: &'a Shapes,
    /// Calls the start symbol.
    top: &'a Rule,
    rules_of: Vec<Vec<usize>>,
    preference: Preference<'p>,
    /// By label, the fewest edges that it takes.
    least: Vec<usize>,
    store: Store<'a>,
    /// By node: it is in a slot.
    is_bound: Vec<bool>,
    frames: Vec<Frame>,
    slots: Vec<Slot>,
    /// The orders of the terms of rules; and which to use for a rule, given which of its parameters have nodes.
    plans: Vec<Vec<&'a Term>>,
    plan_of: FxHashMap<(usize, u64), u32>,
    trail: Vec<Change>,
    choices: Vec<Choice>,
}

/// One use of a rule.
#[derive(Default)]
struct Frame {
    rule: usize,
    /// By variable.
    slots: Nodes,
    plan: u32,
    /// Where its caller goes on.
    next: Place,
    /// How many choices were open, and how many edges left, when it began.
    choices: usize,
    size: usize,
    /// How many of its callers in a row began with as many edges left.
    idle: usize,
}

/// The node of a fresh variable, `GHOST` until some edge says which it is.
struct Slot {
    node: u32,
    rule: u32,
    variable: u32,
}

/// A copy of a term in a frame's plan.
#[derive(Clone, Copy, Default)]
struct Place {
    frame: u32,
    term: u32,
    copy: u32,
}

/// What comes next, and bounds on the edges that it and all after it will take.
#[derive(Clone, Copy)]
struct Goal {
    place: Place,
    least: u128,
    most: u128,
}

#[derive(Clone, Copy)]
enum Alternative {
    /// The edge after this cell, read in this way.
    Edge(Cell, u32),
    /// How many rules have been tried, and where in their list the tries began.
    Rule(u32, u32),
}

struct Choice {
    goal: Goal,
    next: Alternative,
    trail: usize,
}

enum Change {
    Taken(EdgeId, u32),
    Bound(u32),
    Called,
}

impl<'a> Descent<'a, '_> {
    fn run(&mut self, mut goal: Goal, work: &mut Work) -> Result<bool, Stop> {
        loop {
            work.spend(1)?;
            let size = self.store.size() as u128;
            let mut next = None;
            if (goal.least..=goal.most).contains(&size) {
                match self.term(goal.place) {
                    Some(term) => self.open_choice(goal, term),
                    None if goal.place.frame == 0 => return Ok(true),
                    None => next = self.finish(goal),
                }
            }
            goal = loop {
                if let Some(next) = next {
                    break next;
                }
                work.spend(1)?;
                let Some(choice) = self.choices.pop() else { return Ok(false) };
                self.undo(choice.trail);
                next = self.attempt(choice);
            };
        }
    }

    fn rule(&self, rule: usize) -> &'a Rule {
        self.shapes.plain.rules.get(rule).unwrap_or(self.top)
    }

    fn term(&self, place: Place) -> Option<&'a Term> {
        self.plans[self.frames[place.frame as usize].plan as usize].get(place.term as usize).copied()
    }

    fn slots_of(&self, place: Place, term: &Term) -> Nodes {
        term.edge.renamed(|variable| self.frames[place.frame as usize].slots[variable as usize]).nodes
    }

    fn open_choice(&mut self, goal: Goal, term: &Term) {
        let nodes = self.slots_of(goal.place, term).into_iter().map(|slot| self.slots[slot as usize].node);
        let list = self.store.list(term.edge.label, nodes.enumerate().filter(|&(_, node)| node != GHOST));
        let next = list.map_or_else(|| self.first_rule(term.edge.label), |head| Alternative::Edge(head, 0));
        self.choices.push(Choice { goal, next, trail: self.trail.len() });
    }

    fn first_rule(&mut self, label: Label) -> Alternative {
        match (&mut self.preference, self.rules_of.get(label as usize)) {
            (Preference::Random(random), Some(rules)) => {
                Alternative::Rule(0, random.random_range(0..rules.len().max(1) as u32))
            }
            _ => Alternative::Rule(0, 0),
        }
    }

    /// Tries the choice's next alternative, and leaves the choice open if it has more.
    fn attempt(&mut self, choice: Choice) -> Option<Goal> {
        let (goal, term) = (choice.goal, self.term(choice.goal.place)?);
        let label = term.edge.label;
        // Copies of a fact are one edge, and are taken at once.
        let copies = if self.shapes.plain.is_terminal(label) { term.copies } else { 1 };
        let Place { frame, term: at, copy } = goal.place;
        let is_last = copy as usize + copies == term.copies;
        let after = Goal {
            place: if is_last {
                Place { frame, term: at + 1, copy: 0 }
            } else {
                Place { copy: copy + 1, ..goal.place }
            },
            least: goal.least - self.least[label as usize] as u128 * copies as u128,
            most: goal.most - self.shapes.bounds.most[label as usize] as u128 * copies as u128,
        };
        let slots = self.slots_of(goal.place, term);
        match choice.next {
            Alternative::Edge(previous, reading) => {
                let Some(cell) = self.store.after(previous) else {
                    let next = self.first_rule(label);
                    self.choices.push(Choice { next, ..choice });
                    return None;
                };
                let orders = self.shapes.symmetries.of(label);
                let has_more = reading as usize + 1 < orders.len();
                let next = if has_more {
                    Alternative::Edge(previous, reading + 1)
                } else {
                    Alternative::Edge(cell, 0)
                };
                self.choices.push(Choice { next, ..choice });
                self.take(self.store.edge(cell), copies, &slots, &orders[reading as usize]).then_some(after)
            }
            Alternative::Rule(tried, first) => {
                let rules =
                    self.rules_of.get(label as usize).filter(|rules| (tried as usize) < rules.len())?;
                let rule = rules[(first + tried) as usize % rules.len()];
                if tried as usize + 1 < rules.len() {
                    self.choices.push(Choice { next: Alternative::Rule(tried + 1, first), ..choice });
                }
                self.call(rule, slots, after)
            }
        }
    }

    fn take(&mut self, edge: EdgeId, copies: usize, slots: &[u32], order: &[u32]) -> bool {
        for (&at, &position) in slots.iter().zip(order) {
            let (node, slot) = (self.store.nodes(edge)[position as usize], &mut self.slots[at as usize]);
            let ports = &self.shapes.bounds.variable_ports[slot.rule as usize][slot.variable as usize];
            if slot.node == GHOST && !self.is_bound[node as usize] && self.store.is_within(node, ports) {
                (slot.node, self.is_bound[node as usize]) = (node, true);
                self.trail.push(Change::Bound(at));
            }
            if slot.node != node {
                return false;
            }
        }
        let has_enough = self.store.copies(edge) >= copies;
        if has_enough {
            self.store.take(edge, copies);
            self.trail.push(Change::Taken(edge, copies as u32));
        }
        has_enough
    }

    fn call(&mut self, at: usize, mut slots: Nodes, after: Goal) -> Option<Goal> {
        let (rule, caller, size) =
            (self.rule(at), &self.frames[after.place.frame as usize], self.store.size());
        let idle = if caller.size == size { caller.idle + 1 } else { 0 };
        if idle > 2 * self.rules_of.len() {
            return None;
        }
        let known = slots
            .iter()
            .take(64)
            .enumerate()
            .map(|(at, &slot)| u64::from(self.slots[slot as usize].node != GHOST) << at);
        let known = known.sum();
        let plan = *self.plan_of.entry((at, known)).or_insert_with(|| {
            self.plans.push(plan(rule, known));
            self.plans.len() as u32 - 1
        });
        for variable in rule.arity..rule.variables {
            slots.push(self.slots.len() as u32);
            self.slots.push(Slot { node: GHOST, rule: at as u32, variable: variable as u32 });
        }
        self.frames.push(Frame {
            rule: at,
            slots,
            plan,
            next: after.place,
            choices: self.choices.len(),
            size,
            idle,
        });
        self.trail.push(Change::Called);
        Some(Goal {
            place: Place { frame: self.frames.len() as u32 - 1, term: 0, copy: 0 },
            least: after.least + sum(rule.terms(), &self.least),
            most: after.most + sum(rule.terms(), &self.shapes.bounds.most),
        })
    }

    /// A rule is done with only if its fresh nodes have no edges left.
    fn finish(&mut self, goal: Goal) -> Option<Goal> {
        let frame = &self.frames[goal.place.frame as usize];
        let (parameters, fresh) = frame.slots.split_at(self.rule(frame.rule).arity);
        let edges_left = |&slot: &u32| match self.slots[slot as usize].node {
            GHOST => None,
            node => Some(self.store.degree(node).count),
        };
        if fresh.iter().filter_map(edges_left).any(|degree| degree > 0) {
            return None;
        }
        if !parameters.is_empty() && parameters.iter().all(|slot| edges_left(slot) == Some(0)) {
            self.choices.truncate(frame.choices);
        }
        Some(Goal { place: frame.next, ..goal })
    }

    fn undo(&mut self, trail: usize) {
        for change in self.trail.drain(trail..).rev() {
            match change {
                Change::Taken(edge, copies) => self.store.put_back(edge, copies as usize),
                Change::Bound(slot) => {
                    let node = std::mem::replace(&mut self.slots[slot as usize].node, GHOST);
                    self.is_bound[node as usize] = false;
                }
                Change::Called => {
                    let rule = &self.shapes.plain.rules[self.frames.pop().expect("a call has a frame").rule];
                    self.slots.truncate(self.slots.len() - (rule.variables - rule.arity));
                }
            }
        }
    }

    fn steps(&self) -> Vec<Step> {
        let nodes = |frame: &Frame| frame.slots.iter().map(|&slot| self.slots[slot as usize].node).collect();
        self.frames[1..].iter().map(|frame| Step { rule: frame.rule, nodes: nodes(frame) }).collect()
    }
}

/// Terms at a known node first, and among them facts before calls.
fn plan(rule: &Rule, known_parameters: u64) -> Vec<&Term> {
    let mut known = (0..rule.variables).map(|at| at < 64 && known_parameters >> at & 1 == 1).collect_vec();
    let mut rest = rule.terms().enumerate().collect_vec();
    let mut order = Vec::new();
    while let Some(best) = rest.iter().position_min_by_key(|(at, term)| {
        (!term.edge.nodes.iter().any(|&variable| known[variable as usize]), *at >= rule.facts.len())
    }) {
        let (_, term) = rest.remove(best);
        term.edge.nodes.iter().for_each(|&variable| known[variable as usize] = true);
        order.push(term);
    }
    order
}

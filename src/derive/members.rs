//! All members of a grammar, smallest first, up to isomorphism.
//!
//! Each nonterminal has a list of the graphs that it derives over distinct arguments. The lists grow by levels:
//! at level n, each gets the graphs that fit a member of n facts. A level is repeated until it adds nothing, which
//! is how unit cycles and `empty` come to an end.

use std::collections::VecDeque;
use std::ops::Range;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::plain::{NEVER, Plain, Rule, total};
use super::{Derivation, Derived};
use crate::budget::{Budget, Stop, Work};
use crate::graph::Graph;
use crate::graph::canonical::{Edge, canonicalise_metered};
use crate::spec::{Constants, GrammarId, Spec};

/// The nodes of `graph` have no names.
pub struct Member {
    pub graph: Graph,
    pub derivation: Derivation,
}

/// The members of `grammar` in order of their number of facts, and in a fixed order within one size.
///
/// `steps` limits the work, and the memory to some tens of bytes a step. A million take about a quarter of a second.
pub fn members<'a>(
    spec: &'a Spec,
    constants: &Constants,
    grammar: GrammarId,
    budget: Budget,
    steps: u64,
) -> Members<'a> {
    let plain = Plain::new(spec, grammar, constants);
    Members {
        spec,
        grammar,
        constants: constants.clone(),
        around: plain.least_around(),
        lists: vec![List::default(); plain.nonterminals()],
        level: plain.least[plain.start as usize],
        plain,
        largest: NEVER - 1,
        work: Work::new(budget, steps),
        ready: VecDeque::new(),
        stop: None,
    }
}

pub struct Members<'a> {
    spec: &'a Spec,
    grammar: GrammarId,
    constants: Constants,
    plain: Plain,
    around: Vec<usize>,
    lists: Vec<List>,
    /// The next level to make; `NEVER` when there are no more members.
    level: usize,
    largest: usize,
    work: Work,
    /// Places in the start symbol's list that have not been handed out.
    ready: VecDeque<usize>,
    stop: Option<Stop>,
}

/// Canonical graphs, as each edge's label and nodes end to end, in order of size.
type List = IndexMap<Box<[u32]>, Origin, FxBuildHasher>;

#[derive(Clone)]
struct Origin {
    size: usize,
    rule: usize,
    picks: Box<[Pick]>,
}

/// Some copies of one of a rule's calls all derive one graph of the callee's list.
#[derive(Clone, Copy)]
struct Pick {
    call: u32,
    graph: u32,
    copies: u32,
}

impl Members<'_> {
    /// Ends after the members of this many facts.
    pub fn up_to(self, facts: usize) -> Self {
        Self { largest: facts.min(NEVER - 1), ..self }
    }

    /// Every member with fewer facts than this has been handed out.
    pub fn complete_below(&self) -> usize {
        let waiting = self.ready.front().map(|&at| self.lists[self.plain.start as usize][at].size);
        waiting.unwrap_or(self.level)
    }

    /// The language is finite, and all of it has been handed out.
    pub fn is_exhausted(&self) -> bool {
        self.complete_below() == NEVER
    }

    /// What cut the enumeration short, if anything has.
    #[cfg(test)]
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    pub(super) fn is_barren(&self) -> bool {
        self.plain.rules.is_empty()
    }

    /// All the members of this size. Those of each smaller size must have been taken.
    pub(super) fn of_size(&mut self, facts: usize) -> Result<Vec<Graph>, Stop> {
        self.largest = facts;
        let graphs = self.by_ref().map(|member| member.graph).collect();
        self.stop.map_or(Ok(graphs), Err)
    }

    fn make_level(&mut self) -> Result<(), Stop> {
        if self.level > super::MAX_DERIVATION {
            return Err(Stop::WorkLimit);
        }
        // For each rule, how long each list was when the rule was last tried at this level.
        let mut tried: Vec<Option<Vec<usize>>> = vec![None; self.plain.rules.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (at, rule) in self.plain.rules.iter().enumerate().rev() {
                self.work.spend(1)?;
                let Some(size) = self.level.checked_sub(self.around[rule.head as usize]) else { continue };
                let lengths =
                    rule.calls.iter().map(|call| self.lists[call.edge.label as usize].len()).collect_vec();
                if size < total(rule.terms(), &self.plain.least) || tried[at].as_ref() == Some(&lengths) {
                    continue;
                }
                let mut search = Combinations {
                    plain: &self.plain,
                    lists: &self.lists,
                    rule,
                    origin: Origin { size, rule: at, picks: Box::default() },
                    old: tried[at].replace(lengths),
                    picks: Vec::new(),
                    found: List::default(),
                    work: &mut self.work,
                };
                let outcome = search.call(0, size - total(&rule.facts, &self.plain.least));
                let found = search.found;
                changed |= !found.is_empty();
                self.lists[rule.head as usize].extend(found);
                outcome?;
            }
        }
        // If even the largest graphs combine within this level, nothing is left to combine.
        let mut most = self.plain.least.clone();
        for (most, list) in most.iter_mut().zip(&self.lists) {
            *most = list.last().map_or(NEVER, |(_, origin)| origin.size);
        }
        let reach = |rule: &Rule| total(rule.terms(), &most).saturating_add(self.around[rule.head as usize]);
        let is_closed = self.plain.rules.iter().all(|rule| reach(rule) <= self.level);
        self.level = if is_closed { NEVER } else { self.level + 1 };
        Ok(())
    }

    fn member(&mut self, at: usize) -> Result<Member, Stop> {
        let (mut productions, mut waiting) = (Vec::new(), vec![(self.plain.start, at)]);
        while let Some((nonterminal, at)) = waiting.pop() {
            self.work.budget.check()?;
            let origin = &self.lists[nonterminal as usize][at];
            let rule = &self.plain.rules[origin.rule];
            productions.push(rule.id);
            for pick in origin.picks.iter().rev() {
                let callee = (rule.calls[pick.call as usize].edge.label, pick.graph as usize);
                waiting.extend(std::iter::repeat_n(callee, pick.copies as usize));
            }
            if productions.len() + waiting.len() > super::MAX_DERIVATION {
                return Err(Stop::WorkLimit);
            }
        }
        let derivation = Derivation(productions);
        let Derived { graph, .. } = derivation
            .replay(self.spec, &self.spec.grammars[self.grammar], &self.constants)
            .expect("the picks make a whole derivation");
        Ok(Member { graph, derivation })
    }
}

impl Iterator for Members<'_> {
    type Item = Member;

    fn next(&mut self) -> Option<Member> {
        let start = self.plain.start as usize;
        while self.ready.is_empty() && self.stop.is_none() && self.level <= self.largest {
            let known = self.lists[start].len();
            self.stop = self.make_level().err();
            let list = &self.lists[start];
            self.ready =
                (known..list.len()).sorted_by_key(|&at| list.get_index(at).map(|entry| entry.0)).collect();
        }
        let member = self.member(*self.ready.front()?).inspect_err(|&stop| self.stop = Some(stop)).ok()?;
        self.ready.pop_front();
        Some(member)
    }
}

/// The ways to give a graph to each call of a rule, so that the result has exactly the origin's size.
struct Combinations<'a> {
    plain: &'a Plain,
    lists: &'a [List],
    rule: &'a Rule,
    origin: Origin,
    /// By call, how many of its graphs an earlier search has combined already.
    old: Option<Vec<usize>>,
    picks: Vec<Pick>,
    found: List,
    work: &'a mut Work,
}

impl Combinations<'_> {
    fn call(&mut self, call: usize, size: usize) -> Result<(), Stop> {
        match self.rule.calls.get(call) {
            Some(term) => self.copies(call, term.copies, self.lists[term.edge.label as usize].len(), size),
            None if size == 0 => self.glue(),
            None => Ok(()),
        }
    }

    /// Gives graphs before `end` in the list to this many copies of the call. They and later calls share `size`.
    fn copies(&mut self, call: usize, copies: usize, end: usize, size: usize) -> Result<(), Stop> {
        if copies == 0 {
            return self.call(call + 1, size);
        }
        let label = self.rule.calls[call].edge.label as usize;
        let (list, least) = (&self.lists[label], self.plain.least[label]);
        let spare = size - total(&self.rule.calls[call + 1..], &self.plain.least) - copies * least;
        // The first pick is the largest, so for the last call it has at least an even share.
        let smallest = if call + 1 == self.rule.calls.len() { size.div_ceil(copies) } else { 0 };
        for graph in of_size(list, smallest, least + spare).take_while(|&graph| graph < end) {
            let each = list[graph].size;
            let most = spare.checked_div(each - least).map_or(copies, |most| most.min(copies));
            for taken in if graph == 0 { copies } else { 1 }..=most {
                self.work.spend(1)?;
                self.picks.push(Pick { call: call as u32, graph: graph as u32, copies: taken as u32 });
                self.copies(call, copies - taken, graph, size - taken * each)?;
                self.picks.pop();
            }
        }
        Ok(())
    }

    fn glue(&mut self) -> Result<(), Stop> {
        let is_old =
            |old: &Vec<usize>| self.picks.iter().all(|pick| (pick.graph as usize) < old[pick.call as usize]);
        if self.old.as_ref().is_some_and(is_old) {
            return Ok(());
        }
        self.work.spend(self.origin.size)?;
        let facts = self.rule.facts.iter().flat_map(|fact| std::iter::repeat_n(&fact.edge, fact.copies));
        let mut edges = facts.cloned().collect_vec();
        let mut unused = self.rule.variables as u32;
        for pick in &self.picks {
            let call = &self.rule.calls[pick.call as usize].edge;
            let (cells, _) =
                self.lists[call.label as usize].get_index(pick.graph as usize).expect("it is listed");
            for _ in 0..if cells.is_empty() { 0 } else { pick.copies } {
                let (offset, mut cells) = (unused, &cells[..]);
                while let Some((&label, rest)) = cells.split_first() {
                    let nodes;
                    (nodes, cells) = rest.split_at(self.plain.arities[label as usize]);
                    let nodes =
                        nodes.iter().map(|&node| call.nodes.get(node as usize).map_or(offset + node, |&n| n));
                    edges.push(Edge {
                        label,
                        nodes: nodes.inspect(|&node| unused = unused.max(node + 1)).collect(),
                    });
                }
            }
        }
        let (_, search) = canonicalise_metered(&mut edges, &(0..self.rule.arity as u32).collect_vec());
        self.work.spend(search.extra_work)?;
        let cells = edges.iter().flat_map(|edge| std::iter::once(&edge.label).chain(&edge.nodes));
        let cells: Box<[u32]> = cells.copied().collect();
        if !self.lists[self.rule.head as usize].contains_key(&cells) {
            self.found.entry(cells).or_insert_with(|| Origin { picks: self.picks[..].into(), ..self.origin });
        }
        Ok(())
    }
}

fn of_size(list: &List, least: usize, most: usize) -> Range<usize> {
    list.partition_point(|_, origin| origin.size < least)
        ..list.partition_point(|_, origin| origin.size <= most)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::random::{DECLARATIONS, Random};
    use crate::testing::seeds;

    fn all(spec: &Spec) -> Members<'_> {
        members(spec, &spec.constants, GrammarId::new(0), Budget::UNLIMITED, 2_000_000)
    }

    #[test]
    fn binary_trees_are_counted_by_the_catalan_numbers() {
        let spec = Spec::of(
            "relation left(a, b), right(a, b);
             grammar T { start S; top: S -> T(n); tip: T(n) -> empty; fork: T(n) -> left(n, l), right(n, r), T{l, r}; }",
        );
        let sizes = all(&spec).up_to(12).map(|member| member.graph.fact_count()).dedup_with_count();
        assert_eq!(sizes.collect_vec(), [(1, 0), (1, 2), (2, 4), (5, 6), (14, 8), (42, 10), (132, 12)]);
    }

    #[test]
    fn a_finite_language_ends_in_spite_of_unit_cycles() {
        let spec = Spec::of(
            "relation A(x), B(x);
             grammar G { start S; top: S -> 3 * X(n); a: X(n) -> A(n); b: X(n) -> 9 * B(n); c: X(n) -> X(n), E(m);
                         d: E(n) -> empty; e: E(n) -> E(n), E(m); }",
        );
        let mut members = all(&spec);
        assert_eq!(members.by_ref().map(|member| member.graph.fact_count()).collect_vec(), [3, 11, 19, 27]);
        assert!(members.is_exhausted());
    }

    #[test]
    fn the_work_limit_says_how_far_the_list_is_complete() {
        let spec = Spec::of("use \"topology.props\";");
        let mut limited = members(&spec, &spec.constants, GrammarId::new(0), Budget::UNLIMITED, 5000);
        let sizes = limited.by_ref().map(|member| member.graph.fact_count()).collect_vec();
        let below = limited.complete_below();
        assert_eq!((limited.stop(), limited.is_exhausted()), (Some(Stop::WorkLimit), false));
        assert!(below > 10);
        assert_eq!(sizes.iter().filter(|&&size| size < below).count(), all(&spec).up_to(below - 1).count());
    }

    #[test]
    fn every_short_derivation_gives_a_listed_member_and_none_is_listed_twice() {
        for seed in seeds(150) {
            let text = Random::new(seed).grammar("G").text;
            let spec = Spec::of(&format!("{DECLARATIONS}{text}"));
            let grammar = &spec.grammars[0];
            let mut members = all(&spec).up_to(6);
            let keys = members.by_ref().map(|member| member.graph.key()).collect_vec();
            let listed: BTreeSet<_> = keys.iter().collect();
            assert_eq!(listed.len(), keys.len(), "{text}");
            let mut partial = vec![(Vec::new(), vec![grammar.start])];
            while let Some((productions, mut open)) = partial.pop() {
                let Some(nonterminal) = open.pop() else {
                    let graph =
                        Derivation(productions).replay(&spec, grammar, &spec.constants).unwrap().graph;
                    assert!(
                        graph.fact_count() >= members.complete_below() || listed.contains(&graph.key()),
                        "{text}"
                    );
                    continue;
                };
                for &id in &grammar.nonterminals[nonterminal].productions {
                    let mut open = open.clone();
                    for call in grammar.productions[id].calls.iter().rev() {
                        open.extend(std::iter::repeat_n(call.term.nonterminal, call.copies(&spec.constants)));
                    }
                    if productions.len() + open.len() < 7 {
                        partial.push(([&productions[..], &[id]].concat(), open));
                    }
                }
            }
        }
    }
}

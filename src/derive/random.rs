//! A random member of a given size.
//!
//! Open calls are rewritten in random order by random rules, as long as the size stays between the least and the
//! most that the open calls can come to. The last steps are repeated until they hit the size.

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::bounds::Bounds;
use super::completion::Completion;
use super::plain::{Label, NEVER, Plain, total};
use super::views::style_members;
use super::{Derivation, MAX_DERIVATION};
use crate::budget::{Budget, Stop, Work, unless_given_up};
use crate::graph::Graph;
use crate::spec::{Constants, GrammarId, Spec};

/// The last steps begin this many facts short of the size.
const END_GAME: usize = 64;
/// Trying for the exact size stops after this many tries, or this many steps or facts.
const TRIES: usize = 200;
const EFFORT: usize = 2_000_000;

/// A member of all the views with `size` facts, or the nearest that was found. Its nodes have no names.
pub fn random_member(
    spec: &Spec,
    constants: &Constants,
    views: &[GrammarId],
    size: usize,
    seed: u64,
    budget: Budget,
) -> Result<Option<Graph>, Stop> {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let miss = |graph: &Graph| graph.fact_count().abs_diff(size);
    let mut sampler = Sampler::new(spec, constants, views, budget)?;
    // With one view, a try is itself many tries.
    let tries = if views.len() == 1 { 8 } else { TRIES }.min(2 + EFFORT / (size + 1));
    for base in 0..views.len() {
        let (mut best, mut share) = (None::<Graph>, size.div_ceil(views.len()));
        for _ in 0..tries {
            if let Some((own, member)) = sampler.attempt(base, share, random)? {
                if miss(&member) == 0 {
                    return Ok(Some(member));
                }
                // The other views add facts, so the next try scales this one's share.
                share = (own.max(1) * size).div_ceil(member.fact_count().max(1));
                share += random.random_range(0..views.len() as u32) as usize;
                best = best.into_iter().chain([member]).min_by_key(miss);
            }
        }
        if best.is_some() {
            return Ok(best);
        }
    }
    // Views that constrain each other tightly have common members that only enumeration finds.
    let mut members = style_members(spec, constants, views, budget, EFFORT as u64);
    let nearest =
        members.by_ref().take_while_inclusive(|graph| graph.fact_count() <= size).min_set_by_key(miss);
    match (nearest.choose(random), members.stop()) {
        (None, Some(stop)) | (_, Some(stop @ Stop::Timeout)) => Err(stop),
        (member, _) => Ok(member.cloned()),
    }
}

/// Draws a member of one view, and completes it.
pub struct Sampler<'a> {
    spec: &'a Spec,
    constants: &'a Constants,
    bases: Vec<(GrammarId, Generator, Completion<'a>)>,
    budget: Budget,
}

impl<'a> Sampler<'a> {
    pub fn new(
        spec: &'a Spec,
        constants: &'a Constants,
        views: &[GrammarId],
        budget: Budget,
    ) -> Result<Self, Stop> {
        let base = |&view: &GrammarId| {
            let completion = Completion::new(spec, constants, views, &[view], budget)?;
            Ok((view, Generator::new(Plain::new(spec, view, constants)), completion))
        };
        Ok(Self { spec, constants, bases: views.iter().map(base).collect::<Result<_, Stop>>()?, budget })
    }

    /// One try, at very roughly this size.
    pub fn near(&mut self, size: usize, seed: u64) -> Result<Option<Graph>, Stop> {
        let (views, random) = (self.bases.len(), &mut ChaCha8Rng::seed_from_u64(seed));
        let drawn = unless_given_up(self.attempt(seed as usize % views, size / views, random))?;
        Ok(drawn.flatten().map(|(_, member)| member))
    }

    /// A member, and how many of its facts are those of the `base` view.
    fn attempt(
        &mut self,
        base: usize,
        share: usize,
        random: &mut ChaCha8Rng,
    ) -> Result<Option<(usize, Graph)>, Stop> {
        let (view, generator, completion) = &mut self.bases[base];
        if generator.plain.rules.is_empty() {
            return Ok(None);
        }
        let derivation = generator.derivation(share, random, &mut Work::new(self.budget, u64::MAX))?;
        let graph = derivation.member(self.spec, &self.spec.grammars[*view], self.constants, drop);
        let graph = graph.expect("it is whole");
        self.budget.check()?;
        let own = graph.fact_count();
        Ok(completion.of(graph, Some(random))?.map(|member| (own, member)))
    }
}

struct Generator {
    plain: Plain,
    most: Vec<usize>,
    /// By rule, how many facts it adds to the least that its head derives.
    extra: Vec<usize>,
    /// By rule, the fewest levels down to the end of a smallest derivation, and to a rule that adds facts.
    to_end: Vec<usize>,
    to_growth: Vec<usize>,
}

/// A derivation under way.
#[derive(Clone)]
struct Draft {
    /// The calls to rewrite: each one's number, nonterminal, and how many of its callers in a row added nothing.
    open: Vec<(u32, Label, usize)>,
    calls: u32,
    /// Each rewritten call's number, its rule, and the number of the rule's first call.
    steps: Vec<(u32, usize, u32)>,
    least: usize,
    most: u128,
}

impl Generator {
    fn new(plain: Plain) -> Self {
        let extra = plain
            .rules
            .iter()
            .map(|rule| total(rule.terms(), &plain.least).saturating_sub(plain.least[rule.head as usize]));
        let extra = extra.collect_vec();
        let mut to_end = vec![NEVER; extra.len()];
        let mut to_growth = extra.iter().map(|&extra| if extra > 0 { 0 } else { NEVER }).collect_vec();
        for _ in 0..=plain.nonterminals() {
            for (at, rule) in plain.rules.iter().enumerate().filter(|&(at, _)| extra[at] == 0) {
                let below = |levels: &[usize]| {
                    let best =
                        |label: Label| plain.rules_of[label as usize].iter().map(|&rule| levels[rule]).min();
                    rule.calls
                        .iter()
                        .filter_map(|call| Some(best(call.edge.label)?.saturating_add(1)))
                        .collect_vec()
                };
                to_end[at] = below(&to_end).into_iter().max().unwrap_or(0);
                to_growth[at] = below(&to_growth).into_iter().min().unwrap_or(NEVER);
            }
        }
        Self { most: Bounds::new(&plain).most, plain, extra, to_end, to_growth }
    }

    /// Of as many facts up to `size` as it finds, or a smallest one.
    fn derivation(&self, size: usize, random: &mut ChaCha8Rng, work: &mut Work) -> Result<Derivation, Stop> {
        let start = self.plain.start as usize;
        let (least, most) = (self.plain.least[start], self.most[start] as u128);
        if least > MAX_DERIVATION {
            return Err(Stop::WorkLimit);
        }
        let mut draft =
            Draft { open: vec![(0, self.plain.start, 0)], calls: 1, steps: Vec::new(), least, most };
        let size = size.max(least);
        while !draft.open.is_empty() && draft.least + END_GAME < size {
            self.rewrite(&mut draft, size, random, work)?;
        }
        let mut steps = std::mem::take(&mut draft.steps);
        let (mut best, mut effort) = (draft.clone(), 0);
        for tried in 0..TRIES {
            let mut end = draft.clone();
            while !end.open.is_empty() {
                self.rewrite(&mut end, size, random, work)?;
            }
            effort += end.steps.len();
            if tried == 0 || end.least > best.least {
                best = end;
            }
            if best.least == size || effort > EFFORT {
                break;
            }
        }
        steps.extend(best.steps);
        steps.sort_unstable();
        let (mut productions, mut waiting) = (Vec::with_capacity(steps.len()), vec![0]);
        while let Some(call) = waiting.pop() {
            let (_, rule, first) = steps[call as usize];
            let rule = &self.plain.rules[rule];
            productions.push(rule.id);
            waiting
                .extend((first..first + rule.calls.iter().map(|call| call.copies as u32).sum::<u32>()).rev());
        }
        Ok(Derivation(productions))
    }

    fn rewrite(
        &self,
        draft: &mut Draft,
        size: usize,
        random: &mut ChaCha8Rng,
        work: &mut Work,
    ) -> Result<(), Stop> {
        let (call, label, idle) =
            draft.open.swap_remove(random.random_range(0..draft.open.len() as u32) as usize);
        let others = draft.most - self.most[label as usize] as u128;
        let most = |rule: usize| {
            let terms = self.plain.rules[rule].terms();
            others
                + terms
                    .map(|term| self.most[term.edge.label as usize] as u128 * term.copies as u128)
                    .sum::<u128>()
        };
        let fitting = self.plain.rules_of[label as usize]
            .iter()
            .copied()
            .filter(|&rule| self.extra[rule] <= size - draft.least);
        let reaching = fitting.clone().max_set_by_key(|&rule| most(rule).min(size as u128));
        // Rules that add nothing could go on for ever, so after a while the choice is no longer random.
        let rule = match idle / (self.plain.nonterminals() + 1) {
            0 => reaching.choose(random).copied(),
            1 if others < size as u128 => reaching.into_iter().min_by_key(|&rule| self.to_growth[rule]),
            _ => fitting.min_by_key(|&rule| self.to_end[rule]),
        };
        let rule = rule.expect("some rule derives the least");
        draft.steps.push((call, rule, draft.calls));
        (draft.least, draft.most) = (draft.least + self.extra[rule], most(rule));
        let idle = if self.extra[rule] == 0 { idle + 1 } else { 0 };
        for term in &self.plain.rules[rule].calls {
            work.spend(term.copies)?;
            draft.open.extend((draft.calls..).take(term.copies).map(|call| (call, term.edge.label, idle)));
            draft.calls += term.copies as u32;
            if draft.calls as usize > MAX_DERIVATION {
                return Err(Stop::WorkLimit);
            }
        }
        Ok(())
    }
}

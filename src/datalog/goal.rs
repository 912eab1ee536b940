//! Formulas in the form that is planned: no `forall`, negation only on leaves and `exists`, and each
//! `exists` as far in as it goes. Equal goals are one goal, so `<->` does not double a formula.

use std::cmp::Ordering;

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::linear::Linear;
use super::reach::Direction;
use crate::graph::Value;
use crate::spec::{Comparison, DefineId, RelationId, Sort, Step};

index_vec::define_index_type! {
    /// Where a variable's value is kept.
    pub struct Slot = u32;
}
index_vec::define_index_type! { pub struct GoalId = u32; }

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term {
    Slot(Slot),
    Value(Value),
}

impl Term {
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Slot(slot) => Some(slot),
            Self::Value(_) => None,
        }
    }
}

/// An atom. `None` is a wildcard.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub relation: RelationId,
    pub terms: Vec<Option<Term>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    Fact(Pattern),
    Equal(Term, Term),
    /// With zero.
    Compare(Linear<Operand>, Comparison),
    Reach(Step, Term, Term),
    /// Going in this direction leads from the term to some `end` that meets `wanted`, which has no other
    /// free variable. One search from all such ends answers it for every node.
    Leads {
        step: Step,
        direction: Direction,
        from: Term,
        end: Slot,
        wanted: GoalId,
    },
    /// A `reach` with parameters. The terms are those, and then the two ends.
    Along(DefineId, Vec<Term>),
    /// Of a define that is too large to write out.
    Call(DefineId, Vec<Term>),
    Not(GoalId),
    And(Vec<GoalId>),
    Or(Vec<GoalId>),
    Exists(Vec<Slot>, GoalId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Int(Slot),
    Facts(Pattern),
    Values(Slot, GoalId),
}

/// A free variable. If it is only ever an end of one step's `reach`, nodes that reach each other are alike to it.
#[derive(Clone, Copy)]
pub struct Free {
    pub slot: Slot,
    pub only_end_of: Option<Step>,
}

/// Conjuncts that are linked by unbound variables, with those variables.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Conjunction {
    pub goals: Vec<GoalId>,
    pub unbound: Vec<Slot>,
}

pub struct Goals {
    pub sorts: IndexVec<Slot, Sort>,
    goals: IndexSet<Goal, FxBuildHasher>,
    free: IndexVec<GoalId, Vec<Free>>,
    negations: FxHashMap<GoalId, GoalId>,
    quantified: FxHashMap<(Vec<Slot>, GoalId), GoalId>,
}

impl std::ops::Index<GoalId> for Goals {
    type Output = Goal;

    fn index(&self, id: GoalId) -> &Goal {
        &self.goals[id.index()]
    }
}

impl Goals {
    pub const TRUE: GoalId = GoalId::from_raw_unchecked(0);
    pub const FALSE: GoalId = GoalId::from_raw_unchecked(1);

    pub fn new() -> Self {
        Self {
            sorts: IndexVec::new(),
            goals: [Goal::And(Vec::new()), Goal::Or(Vec::new())].into_iter().collect(),
            free: index_vec::index_vec![Vec::new(); 2],
            negations: FxHashMap::default(),
            quantified: FxHashMap::default(),
        }
    }

    pub fn constant(truth: bool) -> GoalId {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// For a leaf. The other goals have their own constructors.
    pub fn add(&mut self, goal: Goal) -> GoalId {
        if let Some(known) = self.goals.get_index_of(&goal) {
            return known.into();
        }
        let id = self.free.push(self.find_free(&goal));
        self.goals.insert(goal);
        id
    }

    fn find_free(&self, goal: &Goal) -> Vec<Free> {
        let of_terms = |terms: &mut dyn Iterator<Item = Term>, only_end_of| {
            terms.filter_map(Term::slot).map(|slot| Free { slot, only_end_of }).collect_vec()
        };
        let of_pattern = |pattern: &Pattern| of_terms(&mut pattern.terms.iter().flatten().copied(), None);
        merged(match goal {
            Goal::Fact(pattern) => of_pattern(pattern),
            Goal::Equal(left, right) => of_terms(&mut [*left, *right].into_iter(), None),
            Goal::Reach(step, from, to) => of_terms(&mut [*from, *to].into_iter(), Some(*step)),
            Goal::Leads { step, from, .. } => of_terms(&mut [*from].into_iter(), Some(*step)),
            Goal::Call(_, terms) | Goal::Along(_, terms) => of_terms(&mut terms.iter().copied(), None),
            Goal::Compare(sum, _) => (sum.operands())
                .flat_map(|operand| match operand {
                    Operand::Int(slot) => vec![Free { slot: *slot, only_end_of: None }],
                    Operand::Facts(pattern) => of_pattern(pattern),
                    Operand::Values(slot, body) => self.free_in(&[*body], &[*slot]),
                })
                .collect(),
            Goal::Not(inner) => self.free_in(&[*inner], &[]),
            Goal::And(parts) | Goal::Or(parts) => self.free_in(parts, &[]),
            Goal::Exists(slots, body) => self.free_in(&[*body], slots),
        })
    }

    /// The free variables of the goals, apart from `except`.
    pub fn free_in(&self, goals: &[GoalId], except: &[Slot]) -> Vec<Free> {
        let free = goals.iter().flat_map(|&goal| &self.free[goal]);
        merged(free.filter(|free| !except.contains(&free.slot)).copied().collect())
    }

    pub fn mentions(&self, goal: GoalId, slot: Slot) -> bool {
        self.free[goal].binary_search_by_key(&slot, |free| free.slot).is_ok()
    }

    /// Those of `slots` that are free in the goal.
    pub fn mentioned(&self, goal: GoalId, slots: &[Slot]) -> Vec<Slot> {
        self.free[goal].iter().map(|free| free.slot).filter(|slot| slots.contains(slot)).collect()
    }

    pub fn conjuncts(&self, goal: GoalId) -> Vec<GoalId> {
        if let Goal::And(parts) = &self[goal] { parts.clone() } else { vec![goal] }
    }

    pub fn disjuncts(&self, goal: GoalId) -> Vec<GoalId> {
        if let Goal::Or(parts) = &self[goal] { parts.clone() } else { vec![goal] }
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = GoalId>) -> GoalId {
        let parts = parts.into_iter().flat_map(|part| self.conjuncts(part)).collect();
        self.junction(parts, Self::FALSE, Goal::And)
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = GoalId>) -> GoalId {
        let parts = parts.into_iter().flat_map(|part| self.disjuncts(part)).collect();
        self.junction(parts, Self::TRUE, Goal::Or)
    }

    fn junction(
        &mut self,
        mut parts: Vec<GoalId>,
        decisive: GoalId,
        join: fn(Vec<GoalId>) -> Goal,
    ) -> GoalId {
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            _ if parts.contains(&decisive) => decisive,
            [only] => only,
            _ => self.add(join(parts)),
        }
    }

    pub fn not(&mut self, goal: GoalId) -> GoalId {
        if let Some(&negation) = self.negations.get(&goal) {
            return negation;
        }
        let negation = match self[goal].clone() {
            Goal::Not(inner) => inner,
            Goal::Compare(sum, comparison) => self.add(Goal::Compare(sum, opposite(comparison))),
            Goal::And(parts) => {
                let parts = parts.into_iter().map(|part| self.not(part)).collect_vec();
                self.or(parts)
            }
            Goal::Or(parts) => {
                let parts = parts.into_iter().map(|part| self.not(part)).collect_vec();
                self.and(parts)
            }
            _ => self.add(Goal::Not(goal)),
        };
        self.negations.insert(goal, negation);
        negation
    }

    pub fn exists(&mut self, slots: &[Slot], body: GoalId) -> GoalId {
        if slots.is_empty() || body == Self::FALSE {
            return body;
        }
        let key = (slots.to_vec(), body);
        if let Some(&known) = self.quantified.get(&key) {
            return known;
        }
        let parts = self.components(&self.conjuncts(body), slots);
        let parts = parts.into_iter().map(|part| self.exists_linked(part)).collect_vec();
        let goal = self.and(parts);
        self.quantified.insert(key, goal);
        goal
    }

    fn exists_linked(&mut self, Conjunction { mut goals, unbound: mut slots }: Conjunction) -> GoalId {
        if let [only] = goals[..] {
            match self[only].clone() {
                _ if slots.is_empty() => return only,
                Goal::Or(parts) => {
                    let parts = parts.into_iter().map(|part| self.exists(&slots, part)).collect_vec();
                    return self.or(parts);
                }
                Goal::Exists(inner, body) => return self.exists(&[slots, inner].concat(), body),
                _ => {}
            }
        }
        slots.retain(|&slot| !self.make_wildcard(&mut goals, slot));
        if let Some(simpler) = goals.iter().find_map(|&goal| self.with_leads(goal, &goals, &slots)) {
            return simpler;
        }
        let body = self.and(goals);
        if slots.is_empty() { body } else { self.add(Goal::Exists(slots, body)) }
    }

    /// If the variable stands in just one place, and that is in a fact.
    fn make_wildcard(&mut self, goals: &mut [GoalId], slot: Slot) -> bool {
        let users = goals.iter_mut().filter(|goal| self.mentions(**goal, slot));
        let Ok(user) = users.exactly_one() else { return false };
        let Goal::Fact(mut pattern) = self[*user].clone() else { return false };
        let places = pattern.terms.iter_mut().filter(|term| **term == Some(Term::Slot(slot)));
        let Ok(place) = places.exactly_one() else { return false };
        *place = None;
        *user = self.add(Goal::Fact(pattern));
        true
    }

    /// If `goal` is a `reach`, and all that is asked of one end is independent of everything else.
    fn with_leads(&mut self, goal: GoalId, goals: &[GoalId], slots: &[Slot]) -> Option<GoalId> {
        let Goal::Reach(step, source, target) = self[goal] else { return None };
        let others = goals.iter().copied().filter(|&other| other != goal).collect_vec();
        let parts = self.components(&others, slots);
        let ways = [(Direction::Forward, source, target), (Direction::Backward, target, source)];
        let (direction, from, end, part) = ways.into_iter().find_map(|(direction, from, end)| {
            let end = end.slot()?;
            let part = parts.iter().find(|part| part.unbound.contains(&end))?;
            let is_apart = from.slot().is_none_or(|from| !part.unbound.contains(&from))
                && self.free_in(&part.goals, &part.unbound).is_empty();
            is_apart.then_some((direction, from, end, part))
        })?;
        let body = self.and(part.goals.clone());
        let wanted = self.exists(&without(&part.unbound, &[end]), body);
        let leads = self.add(Goal::Leads { step, direction, from, end, wanted });
        let rest = self.and(without(&others, &part.goals).into_iter().chain([leads]));
        Some(self.exists(&without(slots, &part.unbound), rest))
    }

    /// Splits a conjunction into parts that share no unbound variable. A goal that has none is a part
    /// by itself, and so is a variable that no goal has.
    pub fn components(&self, goals: &[GoalId], unbound: &[Slot]) -> Vec<Conjunction> {
        let alone = |&slot| Conjunction { goals: Vec::new(), unbound: vec![slot] };
        let (mut linked, mut tests) = (unbound.iter().map(alone).collect_vec(), Vec::new());
        for &goal in goals {
            let mut part = Conjunction { goals: vec![goal], unbound: Vec::new() };
            for other in
                linked.extract_if(.., |other| other.unbound.iter().any(|&slot| self.mentions(goal, slot)))
            {
                part.goals.extend(other.goals);
                part.unbound.extend(other.unbound);
            }
            if part.unbound.is_empty() { &mut tests } else { &mut linked }.push(part);
        }
        for part in &mut linked {
            part.goals.sort_unstable();
            part.unbound.sort_unstable();
        }
        tests.extend(linked);
        tests
    }

    /// For a comparison of counts that is false while they are all zero: that one which could help is not.
    ///
    /// Unlike the comparison, which implies it, this can be looked up.
    pub fn some_count_is_positive(
        &mut self,
        sum: &Linear<Operand>,
        comparison: Comparison,
    ) -> Option<GoalId> {
        let at_zero = sum.constant.cmp(&BigInt::ZERO);
        if comparison.accepts(at_zero) {
            return None;
        }
        let mut helpful = Vec::new();
        for (coefficient, operand) in &sum.terms {
            let moves_to = |order: &Ordering| order.cmp(&at_zero) == coefficient.cmp(&BigInt::ZERO);
            let orders = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
            let helps = orders.filter(moves_to).any(|order| comparison.accepts(order));
            helpful.push(match operand {
                Operand::Int(_) => return None,
                _ if !helps => continue,
                Operand::Facts(pattern) => self.add(Goal::Fact(pattern.clone())),
                Operand::Values(slot, body) => self.exists(&[*slot], *body),
            });
        }
        Some(self.or(helpful))
    }
}

pub fn without<T: Copy + PartialEq>(all: &[T], removed: &[T]) -> Vec<T> {
    all.iter().copied().filter(|item| !removed.contains(item)).collect()
}

fn merged(mut free: Vec<Free>) -> Vec<Free> {
    free.sort_by_key(|free| free.slot);
    free.dedup_by(|next, kept| {
        if next.slot == kept.slot && next.only_end_of != kept.only_end_of {
            kept.only_end_of = None;
        }
        next.slot == kept.slot
    });
    free
}

fn opposite(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::Less => Comparison::AtLeast,
        Comparison::AtMost => Comparison::Greater,
        Comparison::Greater => Comparison::AtMost,
        Comparison::AtLeast => Comparison::Less,
    }
}

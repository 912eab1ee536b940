//! Splits "the rule matches some member" into finitely many cases.
//!
//! A case stands for a set of applications: derive each edge of `rest` to facts, add `kept` and `taken` to get the
//! member, and match the pending terms among the derived facts. The first case has the start symbol alone, and so
//! stands for all applications. [`Case::refine`] hands each application of a case to at least one of the cases it
//! returns, with fewer terms pending or a smaller derivation left. So every application reaches a complete case.
//! Conversely, each step only applies laws of the system, so every graph of a case is a member.
//!
//! A guard only removes applications. What it rules out is in [`guard`](super::guard).

use itertools::Itertools;

use super::Halt;
use super::count::Count;
use super::form::{
    Edge, Entailment, Form, Term, canonical, is_variable, terms, tidy, unifier, unused, without,
};
use super::guard::Conditions;
use super::multiplicity::most;
use super::reading::Sides;
use super::system::System;
use crate::budget::Work;

/// What it costs to make a case canonical and keep it.
pub const STEPS_PER_EDGE: usize = 30;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Case {
    /// The member, less the facts that have been matched.
    pub rest: Form,
    pub kept: Form,
    pub taken: Form,
    pub to_keep: Form,
    pub to_take: Form,
    pub given: Form,
    pub guard: Conditions,
    pub guard_splits: u8,
}

/// A term of the left side that has yet to be matched.
#[derive(Clone, Copy)]
struct Pending<'c> {
    term: &'c Edge,
    is_taken: bool,
    at: usize,
}

/// What is being looked for.
#[derive(Clone, Copy)]
enum Wanted<'c> {
    Fact(&'c Edge),
    /// Any fact at all, for its nodes.
    Nodes,
}

/// A form in which one production has been brought to light. Its terms are `rest[first..]`.
struct Exposure {
    rest: Form,
    first: usize,
}

impl Case {
    /// Cases that together have all applications.
    pub fn all_first(system: &System, sides: &Sides) -> Vec<Self> {
        let ways = sides.alternatives.iter().filter(|_| system.is_productive(system.start().symbol));
        ways.map(|way| Self::first(system, sides, way)).collect()
    }

    /// The applications in which the guard holds in this way.
    fn first(system: &System, sides: &Sides, conditions: &Conditions) -> Self {
        let Sides { mut context, mut taken, mut given, .. } = sides.clone();
        let mut guard = conditions.clone();
        // A fact that the guard needs is more context, unless the context itself may serve.
        guard.present.retain(|fact| {
            let may_be_served = context.iter().any(|term| term.symbol == fact.symbol);
            context.extend((!may_be_served).then(|| fact.clone()));
            may_be_served
        });
        // What is taken and given back is context, which a proof may not need to find. But a guard does not see it.
        let seen = sides.guard.as_ref().map_or(&[][..], |guard| &guard.relations);
        let is_seen = |old: &Edge| {
            guard.scarce.iter().any(|fact| fact.symbol == old.symbol)
                || system.relation(old.symbol).is_some_and(|relation| seen.contains(&relation))
        };
        for old in taken.iter_mut().filter(|old| !is_seen(old)) {
            for new in &mut given {
                if old.is_like(new)
                    && let both = old.count.min(new.count)
                    && let (Some(old_left), Some(new_left)) = (old.count.minus(both), new.count.minus(both))
                {
                    (old.count, new.count) = (old_left, new_left);
                    context.push(old.with_count(both));
                }
            }
        }
        let (rest, to_keep, to_take) = (vec![system.start()], context, taken);
        Self { rest, kept: Vec::new(), taken: Vec::new(), to_keep, to_take, given, guard, guard_splits: 0 }
            .canonical()
    }

    pub fn canonical(mut self) -> Self {
        // Two limits on one fact do not add up.
        self.guard.scarce.sort_unstable();
        self.guard.scarce.dedup_by(|later, lower| later.is_like(lower));
        let Self { rest, kept, taken, to_keep, to_take, given, guard, .. } = &mut self;
        let [apart, scarce, present, watched, values] = guard.forms_mut();
        let mut forms = [rest, kept, taken, to_keep, to_take, given, apart, scarce, present, watched, values];
        let renumbered = canonical(forms.each_mut().map(|form| std::mem::take(*form)));
        forms.into_iter().zip(renumbered).for_each(|(old, new)| *old = new);
        self
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        let Self { rest, kept, taken, to_keep, to_take, given, guard, .. } = self;
        [rest, kept, taken, to_keep, to_take, given].into_iter().chain(guard.forms()).flatten()
    }

    /// The edges of the member.
    pub fn before(&self) -> impl Iterator<Item = &Edge> {
        self.rest.iter().chain(&self.kept).chain(&self.taken)
    }

    fn pending(&self) -> impl Iterator<Item = Pending<'_>> {
        [(true, &self.to_take), (false, &self.to_keep)].into_iter().flat_map(|(is_taken, form)| {
            form.iter().enumerate().map(move |(at, term)| Pending { term, is_taken, at })
        })
    }

    pub fn pending_terms(&self) -> usize {
        self.to_take.len() + self.to_keep.len()
    }

    fn loose_variable(&self) -> Option<Term> {
        terms(&self.given).find(is_variable)
    }

    /// Whether the rule matches every graph of the case.
    pub fn is_complete(&self) -> bool {
        self.pending_terms() == 0 && self.loose_variable().is_none()
    }

    /// What the step leaves in the place of the matched facts.
    pub fn left_behind(&self) -> Form {
        let as_node = |term| if let Term::Fresh(number) = term { Term::Node(number) } else { term };
        self.kept.iter().chain(&self.given).map(|edge| edge.map(as_node)).collect()
    }

    /// What must be shown of the case, once its results are known. Context that is still pending only narrows it.
    pub fn goal(&self, system: &System) -> Option<Entailment> {
        (self.to_take.is_empty() && self.loose_variable().is_none()).then(|| Entailment {
            head: system.start(),
            body: tidy([self.rest.clone(), self.left_behind()].concat()),
        })
    }

    /// Cases that together have all the applications of this one, which is not complete.
    pub fn refine(&self, system: &System, work: &mut Work) -> Result<Vec<Self>, Halt> {
        let is_hopeless = |Pending { term, .. }| {
            term.count.least() > 0 && !self.rest.iter().any(|edge| system.may_supply(edge, term))
        };
        work.spend(self.rest.len() * (1 + self.pending_terms()))?;
        if self.pending().any(is_hopeless) {
            return Ok(Vec::new());
        }
        // Any choice is sound. The best has the fewest places where it could be.
        let choices = |&Pending { term, .. }: &Pending| {
            let open = term.arguments.iter().filter(|&term| is_variable(term)).count();
            let suppliers = self.rest.iter().filter(|edge| system.may_supply(edge, term));
            let is_at_hand = open == 0 && suppliers.clone().any(|edge| edge.is_like(term));
            (term.count.fixed().is_none(), !is_at_hand, open == term.arguments.len(), open, suppliers.count())
        };
        let cases = match (self.pending().min_by_key(choices), self.loose_variable()) {
            (Some(pending), _) => match self.match_in_bulk(pending, system)? {
                Some(cases) => cases,
                None => self.match_one(pending, system, work)?,
            },
            (None, Some(variable)) => self.bind_to_any_node(variable, system, work)?,
            (None, None) => unreachable!("a complete case is not refined"),
        };
        work.spend(cases.iter().map(|case| STEPS_PER_EDGE * case.edges().count()).sum())?;
        Ok(cases.into_iter().map(Self::canonical).collect())
    }

    /// The rest, with so many copies of an edge replaced by one definition. Several copies would share its local nodes.
    pub fn with_unfolded(&self, at: usize, law: &Entailment, copies: Count) -> Result<Form, Halt> {
        let mut rest = without(&self.rest, at, copies)?;
        for edge in law.body_at(&self.rest[at], unused(self.edges())) {
            rest.push(edge.with_count(edge.count.times(copies).ok_or(Halt::Unsettled)?));
        }
        Ok(rest)
    }

    /// One copy of the term matches a fact of `rest`, or a fact that one of its edges derives.
    fn match_one(&self, pending: Pending, system: &System, work: &mut Work) -> Result<Vec<Self>, Halt> {
        if pending.term.count.least() == 0 {
            return Err(Halt::Unsettled);
        }
        let mut cases = Vec::new();
        for Exposure { rest, first } in self.exposures(Wanted::Fact(pending.term), system, work)? {
            for at in first..rest.len() {
                if let Some(values) = unifier(pending.term, &rest[at]) {
                    cases.push(self.matched(pending, &rest, at, Count::ONE)?.substituted(&values));
                }
            }
        }
        Ok(cases)
    }

    /// A variable that no fact of the view binds is a node of some fact, or a node of none.
    fn bind_to_any_node(&self, variable: Term, system: &System, work: &mut Work) -> Result<Vec<Self>, Halt> {
        let first_new = unused(self.edges());
        let bound =
            |rest: &Form, node| Self { rest: rest.clone(), ..self.clone() }.substituted(&[(variable, node)]);
        let known = terms(self.edges()).filter(|term| term.node().is_some()).sorted().dedup();
        let mut cases =
            known.chain([Term::Node(first_new)]).map(|node| bound(&self.rest, node)).collect_vec();
        for Exposure { rest, first } in self.exposures(Wanted::Nodes, system, work)? {
            let nodes = terms(rest[first..].iter().filter(|edge| system.is_fact(edge)));
            let inner = nodes.filter(|term| matches!(term, Term::Node(node) if *node >= first_new));
            cases.extend(inner.sorted().dedup().map(|node| bound(&rest, node)));
        }
        Ok(cases)
    }

    /// `rest` as it is, and once for each production inside it that may make the wanted fact.
    fn exposures(&self, wanted: Wanted, system: &System, work: &mut Work) -> Result<Vec<Exposure>, Halt> {
        let mut found = vec![Exposure { rest: self.rest.clone(), first: 0 }];
        for (at, edge) in self.rest.iter().enumerate() {
            if !system.is_fact(edge) && wanted.may_be_in(edge, system) {
                expose(&self.rest, at, unused(self.edges()), wanted, system, work, &mut found)?;
            }
        }
        Ok(found)
    }

    /// Matches many copies of a term without variables at once. `None` if they must be matched one by one.
    fn match_in_bulk(&self, pending: Pending, system: &System) -> Result<Option<Vec<Self>>, Halt> {
        let Pending { term, .. } = pending;
        if term.arguments.iter().any(is_variable) {
            return Ok(None);
        }
        // Equal facts are interchangeable, so those at hand may as well be the ones matched.
        if let Some(at) = self.rest.iter().position(|edge| edge.is_like(term)) {
            let at_hand = self.rest[at].count;
            let copies = if at_hand.minus(term.count).is_some() { term.count } else { at_hand };
            return Ok(Some(vec![self.matched(pending, &self.rest, at, copies)?]));
        }
        if term.count == Count::ONE {
            return Ok(None);
        }
        let first_new = unused(self.edges());
        let unfolded = |at, law: &Entailment, copies| {
            self.with_unfolded(at, law, copies).map(|rest| Self { rest, ..self.clone() })
        };
        let has_no_locals = |law: &Entailment| law.locals().next().is_none();
        let suppliers = self.rest.iter().positions(|edge| system.may_supply(edge, term)).collect_vec();
        // If each copy of the only supplier has the fact at most once, as many copies must have it as are wanted.
        if let [at] = suppliers[..]
            && let edge = &self.rest[at]
            && most(edge, term, system) == Some(1)
        {
            if term.count.exceeds(edge.count) {
                return Ok(Some(Vec::new()));
            }
            let supplies = |law: &&Entailment| {
                law.body_at(edge, first_new).iter().any(|part| system.may_supply(part, term))
            };
            if let Ok(law) = system.definitions(edge.symbol).iter().filter(supplies).exactly_one()
                && has_no_locals(law)
            {
                return Ok(Some(vec![unfolded(at, law, term.count)?]));
            }
        }
        if term.count.fixed().is_some() {
            return Ok(None);
        }
        // Matching one by one would never end, so a supplier is unfolded instead.
        for at in suppliers {
            let edge = &self.rest[at];
            let definitions = system.definitions(edge.symbol);
            let copies = match definitions {
                [only] if has_no_locals(only) => edge.count,
                _ if edge.count.fixed().is_some() => Count::ONE,
                _ => continue,
            };
            if most(edge, term, system).is_some() {
                return definitions
                    .iter()
                    .map(|law| unfolded(at, law, copies))
                    .collect::<Result<_, _>>()
                    .map(Some);
            }
        }
        Err(Halt::Unsettled)
    }

    /// The case in which `copies` of the pending term are the fact `rest[at]`.
    fn matched(&self, pending: Pending, rest: &[Edge], at: usize, copies: Count) -> Result<Self, Halt> {
        let mut case = Self { rest: without(rest, at, copies)?, ..self.clone() };
        let (to_do, done) = match pending.is_taken {
            true => (&mut case.to_take, &mut case.taken),
            false => (&mut case.to_keep, &mut case.kept),
        };
        *to_do = without(to_do, pending.at, copies)?;
        done.push(rest[at].with_count(copies));
        Ok(case)
    }

    fn substituted(mut self, values: &[(Term, Term)]) -> Self {
        let Self { to_keep, to_take, given, guard, .. } = &mut self;
        let edges = [to_keep, to_take, given].into_iter().chain(guard.forms_mut()).flatten();
        for term in edges.flat_map(|edge| &mut edge.arguments) {
            *term = values.iter().find(|(variable, _)| variable == term).map_or(*term, |&(_, value)| value);
        }
        self
    }
}

impl Wanted<'_> {
    fn may_be_in(self, edge: &Edge, system: &System) -> bool {
        match self {
            Self::Fact(term) => system.may_supply(edge, term),
            Self::Nodes => true,
        }
    }
}

/// Brings to light each production that may make the wanted fact within one copy of `form[at]`.
///
/// In a nonterminal's derivation it is the root, or the root of what is below a cut. In a segment it is likewise
/// a step towards the hole, or else it lies within a call that such a step leaves aside.
fn expose(
    form: &[Edge],
    at: usize,
    first_new: u32,
    wanted: Wanted,
    system: &System,
    work: &mut Work,
    found: &mut Vec<Exposure>,
) -> Result<(), Halt> {
    let edge = &form[at];
    let others = without(form, at, Count::ONE)?;
    let cuts = system.cuts(edge.symbol, work)?.iter().map(|cut| cut.body_at(edge, first_new));
    for mut above in std::iter::once(vec![edge.clone()]).chain(cuts) {
        work.spend(2)?;
        let first_new = first_new.max(unused(&above));
        let Some(below) = above.pop().filter(|below| wanted.may_be_in(below, system)) else { continue };
        for law in system.definitions(below.symbol) {
            let body = law.body_at(&below, first_new);
            work.spend(body.len())?;
            let places = (0..body.len()).filter(|&at| wanted.may_be_in(&body[at], system));
            let has_fact = places.clone().any(|at| system.is_fact(&body[at]));
            let aside =
                places.filter(|&at| system.is_segment(edge) && system.is_call(&body[at])).collect_vec();
            if has_fact || !aside.is_empty() {
                let rest = [&others[..], &above, &body].concat();
                let first = rest.len() - body.len();
                work.spend(rest.len())?;
                for call in aside {
                    expose(&rest, first + call, first_new.max(unused(&body)), wanted, system, work, found)?;
                }
                found.extend(has_fact.then_some(Exposure { rest, first }));
            }
        }
    }
    Ok(())
}

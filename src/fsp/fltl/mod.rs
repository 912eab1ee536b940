//! Fluent linear temporal logic, after Giannakopoulou and Magee (2003).
//!
//! A formula speaks of the steps of a run: each is an action, silent or not, with the fluents that hold after it.
//! The process is searched together with an automaton that accepts the runs which violate the formula. It is
//! `proved` only if that search has met every pair of their states, no step has left the automaton with nothing
//! more to satisfy, and there is no accepting cycle. A safety formula has no other kind of violation than such a
//! step. For any other, a run that ends goes on with silent steps, so that what it still owes counts against it.

mod automaton;
mod formula;
mod lasso;
mod monitor;
mod observer;
mod replay;
mod runs;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

pub use self::formula::{Formula, Formulas, Node};
use self::lasso::{Lasso, find_lasso};
pub use self::monitor::Monitor;
use self::observer::Observer;
use self::runs::{Move, Runs};
use super::explore::{claim, no_counterexample, some_of};
use super::limits::{Limit, Limits, MAX_TRANSITIONS};
use super::lts::{Alphabet, Label, strings};
use super::space::StateSpace;
use super::timetable::refuted;
use crate::text::{Diagnostic, Span};
use crate::verdict::{ClaimResult, Decision, Trace};

#[derive(Clone)]
pub struct Fluent {
    pub initiating: Vec<Label>,
    pub terminating: Vec<Label>,
    pub initially: bool,
}

pub struct Assertion {
    /// With its arguments, if any were given.
    pub name: String,
    pub place: Span,
    /// On one line, with all that it uses.
    pub definition: String,
    pub formulas: Formulas,
    pub formula: Formula,
    /// Its conjuncts that are no safety formulas.
    pub liveness: Formula,
    /// Those that it uses, by name.
    pub fluents: IndexMap<String, Fluent>,
    pub action_sets: IndexSet<Vec<Label>>,
    /// What `+ {...}` adds to its alphabet as a process.
    pub extension: Vec<Label>,
}

pub fn claim_of(name: &str) -> String {
    format!("assert {name}")
}

impl Assertion {
    pub fn is_safety(&self) -> bool {
        self.formulas.is_safety(self.formula)
    }

    /// With repeats.
    pub fn actions(&self) -> impl Iterator<Item = &Label> {
        let of_fluents = self.fluents.values().flat_map(|it| it.initiating.iter().chain(&it.terminating));
        of_fluents.chain(self.action_sets.iter().flatten())
    }

    /// A misspelt action never happens, which may be all that the formula asks for.
    pub fn foreign_actions(&self, alphabet: &Alphabet, owner: &str) -> Option<Diagnostic> {
        let foreign = self.actions().filter(|label| alphabet.find(label).is_none()).unique().collect_vec();
        let message =
            format!("assert {} names {}, which {owner} does not have", self.name, some_of(&foreign));
        let help =
            "such an action never happens; check its spelling and its labels, and what is hidden further in";
        (!foreign.is_empty()).then(|| Diagnostic::warning(message).at(&self.place).help(help))
    }

    /// The search has kept its graph, has met no error, and hides nothing.
    pub fn check(&self, space: Result<&StateSpace, Limit>, is_fair: bool, limits: &Limits) -> ClaimResult {
        ClaimResult {
            place: Some(self.place.clone()),
            definition: Some(self.definition.clone()),
            ..claim(claim_of(&self.name), space.and_then(|space| self.decide(space, is_fair, limits)))
        }
    }

    fn decide(&self, space: &StateSpace, is_fair: bool, limits: &Limits) -> Result<Decision, Limit> {
        let graph = space.graph.as_ref().expect("the search has kept its graph");
        let runs_of = |formula: Formula| {
            let observer = Observer::new(self, formula, &space.product.alphabet, false);
            Runs::new(graph, space.states.len(), observer, formula == self.liveness)
        };
        let mut runs = runs_of(self.formula);
        if let Some(prefix) = runs.search(limits)? {
            return Ok(self.refutation(space, Lasso { prefix, cycle: Vec::new() }, is_fair));
        }
        if space.stopped.is_some() {
            return Ok(no_counterexample(space));
        }
        if graph.state_count() < space.explored() {
            return Err(Limit::Transitions(MAX_TRANSITIONS));
        }
        if self.liveness != Formula::TRUE {
            if self.liveness != self.formula {
                runs = runs_of(self.liveness);
                if let Some(prefix) = runs.search(limits)? {
                    return Ok(self.refutation(space, Lasso { prefix, cycle: Vec::new() }, is_fair));
                }
            }
            if let Some(lasso) = find_lasso(&runs, is_fair, limits)? {
                return Ok(self.refutation(space, lasso, is_fair));
            }
        }
        let has_next = self.formulas.nodes().any(|node| matches!(node, Node::Next(_)));
        let note = "Some runs end, and `X` asks nothing of the step after their last.";
        let is_cut = has_next && self.liveness != self.formula && graph.has_dead_end();
        Ok(Decision { reason: is_cut.then(|| note.into()), ..Decision::proved() })
    }

    fn refutation(&self, space: &StateSpace, lasso: Lasso, is_fair: bool) -> Decision {
        let product = space.product;
        let labels = |moves: &[Move]| product.alphabet.labels(moves.iter().map(|taken| taken.edge.action));
        if !replay::is_run(space, &lasso)
            || !self.is_violated_by(&labels(&lasso.prefix), &labels(&lasso.cycle))
        {
            return Decision::unknown("The search gave a run that does not replay. Please report this.");
        }
        let is_real = |taken: &&Move| space.graph.as_ref().and_then(|it| it.edges(taken.source)) != Some(&[]);
        let [trace, cycle] = [&lasso.prefix, &lasso.cycle]
            .map(|moves| labels(&moves.iter().filter(is_real).copied().collect_vec()));
        let reason = match (lasso.cycle.is_empty(), trace.last()) {
            (true, None) => "It is false whatever happens.".into(),
            (true, Some(last)) => format!("Action {}, {last}, violates it.", trace.len()),
            _ if cycle.is_empty() => "This run violates it: after the trace, nothing more can happen.".into(),
            _ if is_fair => {
                "This run violates it: the trace, and then the cycle for ever. The cycle lies in a terminal set, \
                 where fair choice does not help."
                    .into()
            }
            _ => "This run violates it: the trace, and then the cycle for ever.".into(),
        };
        let values = self.fluent_values(&[&trace[..], &cycle].concat());
        let holding =
            |at: usize| self.fluents.keys().zip(&values).filter(move |it| it.1[at]).map(|it| it.0.clone());
        let steps = if self.fluents.is_empty() { 0 } else { trace.len() + cycle.len() };
        let trace = Trace {
            trace: strings(trace),
            cycle: (!lasso.cycle.is_empty()).then(|| strings(cycle)),
            fluents: (0..steps).map(|at| holding(at).collect()).collect(),
            ..Trace::default()
        };
        refuted(reason, trace)
    }
}

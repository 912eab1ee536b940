//! That every member of a grammar has a property.
//!
//! If a set of summaries is closed under the steps of the grammar, then by induction on derivations it has the summary
//! of every subgraph. If a linear invariant is kept by every transition, it holds of every subgraph's counters. A
//! violation would be a member whose summary accepts, with counters that meet both its invariant and its condition.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use itertools::Itertools;

use super::evidence::{Case, Closure, Exception, Induction, Origin, Safety};
use super::{Checked, Kernel, require, unmet};
use crate::datalog::Database;
use crate::derive;
use crate::graph::Graph;
use crate::logic::automaton::steps::{Steps, SymbolId};
use crate::logic::automaton::{Automaton, Parikh, Parts, StateId};
use crate::logic::normal::{Negation, Nnf, without_inner_comparisons};
use crate::logic::step::Problem;
use crate::spec::{Grammar, GrammarId, Property};
use crate::task::Task;
use crate::verdict::Verdict;

/// For one automaton, and for listing the members of a finite style. Both are well above what a search may take.
const WORK: usize = 20_000_000;
pub(super) const ENUMERATION_STEPS: u64 = 20_000_000;

/// What the cases of one proof share.
struct Setting<'s> {
    task: &'s Task<'s>,
    grammar: &'s Grammar,
    steps: Steps,
    negation: Negation,
    exceptions: &'s [Exception],
}

impl Kernel<'_> {
    /// `vacuous` if the grammar has no member.
    pub(super) fn induction(
        &mut self,
        task: &Task,
        id: GrammarId,
        property: &Property,
        proof: &Induction,
    ) -> Checked<Verdict> {
        let grammar = &task.spec.grammars[id];
        if has_no_member(task, grammar) {
            return Ok(Verdict::Vacuous);
        }
        match proof {
            Induction::NoMember => return Err(unmet(format!("`{}` has no member", grammar.name))),
            Induction::Enumeration => {
                let mut members =
                    derive::members(task.spec, task.constants, id, task.budget, ENUMERATION_STEPS);
                holds_on_each(task, property, members.by_ref().map(|member| member.graph))?;
                require(members.is_exhausted(), "the style has finitely many members")?;
            }
            Induction::Valid(method) => {
                let problem = Problem {
                    task: *task,
                    style: None,
                    assumed: Vec::new(),
                    rule: None,
                    broken: vec![property],
                };
                self.refute(&problem, *method, "the property holds in every architecture".into())?;
            }
            Induction::Summaries { cases, exceptions } => {
                let (steps, negation) = (Steps::of(task, grammar)?, Negation::of(task, grammar, property)?);
                require(cases.len() == negation.cases.len(), "each way to violate the property has a proof")?;
                for Exception { values, proof } in exceptions {
                    let constants = task.constants_with(values.iter().copied());
                    let fits =
                        values.len() == task.ranges.len() && task.spec.admits(task.statement, &constants);
                    require(
                        fits && !values.is_empty(),
                        "an exception has a value for each constant of the `for`",
                    )?;
                    let at = task
                        .chosen(&constants)
                        .iter()
                        .map(|(name, value)| format!("{name} = {value}"))
                        .join(", ");
                    self.serving(&at, |kernel| kernel.induction(&task.at(&constants), id, property, proof))?;
                }
                let setting = Setting { task, grammar, steps, negation, exceptions };
                for (violation, case) in setting.negation.cases.iter().zip(cases) {
                    self.case(&setting, violation.clone(), case)?;
                }
            }
        }
        Ok(Verdict::Proved)
    }

    fn case(&mut self, setting: &Setting, mut violation: Nnf, case: &Case) -> Checked {
        for lemmas in &case.lemmas {
            let (mut lemmas, mut outcome) = (lemmas.iter(), Ok(()));
            violation = without_inner_comparisons(violation, &mut |lemma| match lemmas.next() {
                Some(Some(proof)) if outcome.is_ok() => {
                    outcome = self.serving("a lemma", |kernel| kernel.never(setting, lemma, proof));
                    true
                }
                _ => false,
            });
            outcome?;
        }
        self.never(setting, violation, &case.automaton)
    }

    /// That no member meets the formula, unless at one of the exceptions.
    fn never(&mut self, setting: &Setting, formula: Nnf, proof: &Closure) -> Checked {
        let (task, goal) = (setting.task, setting.negation.goal(formula, proof.counting));
        let mut automaton = Automaton::new(task, &setting.steps, goal, proof.slack, WORK);
        for origin in &proof.states {
            let is_made = add_state(&mut automaton, origin).is_some();
            automaton.summaries.residuals.check()?;
            require(is_made, "each summary is that of a subgraph, and is listed once")?;
        }
        add_transitions(&mut automaton, setting.grammar)?;
        automaton.states.indices().for_each(|state| _ = automaton.judge(state));
        automaton.summaries.residuals.check()?;
        let overflow = || unmet("no number overflows");
        match &proof.safety {
            Safety::NeverAccepts => {
                require(automaton.accepting.is_empty(), "no summary of the start symbol allows a violation")
            }
            Safety::Parikh => {
                let query = Parikh::of(task, &automaton).ok_or_else(overflow)?.formula;
                self.discharge(
                    task,
                    "no numbers of uses of the productions add up to a violation".into(),
                    &query,
                )
            }
            Safety::Invariant(invariant) => {
                require(invariant.fits(task, &automaton), "each summary has an invariant of its counters")?;
                for (production, query) in invariant.inductive_steps(task, &automaton).ok_or_else(overflow)? {
                    let label = &setting.grammar.productions[production].label;
                    self.discharge(task, format!("the production `{label}` keeps the invariant"), &query)?;
                }
                let mut conclusion = invariant.conclusion(task, &automaton);
                setting.exceptions.iter().for_each(|exception| conclusion.exclude(&exception.values));
                let obligation = "the invariant of the start symbol rules a violation out".into();
                self.discharge(task, obligation, &conclusion.formula)
            }
        }
    }
}

/// Multiplicities never fall within a `for`, so no values allow more derivations than the least.
pub(super) fn has_no_member(task: &Task, grammar: &Grammar) -> bool {
    !grammar.analyse(&task.least_constants()).productive[grammar.start]
}

/// Returns how many there are.
pub(super) fn holds_on_each(
    task: &Task,
    property: &Property,
    members: impl Iterator<Item = Graph>,
) -> Checked<usize> {
    require(task.ranges.is_empty(), "members are listed only for fixed constants")?;
    let mut count = 0;
    for member in members {
        let database = Database::new(task.spec, task.constants, &member);
        let holds = database.holds(&property.variables, &property.formula, &[], task.budget)?;
        require(holds, "the property holds on each member")?;
        count += 1;
    }
    task.budget.check()?;
    Ok(count)
}

fn add_state(automaton: &mut Automaton, Origin(step, parts, outcome): &Origin) -> Option<()> {
    let (id, step) = automaton.steps.steps.iter_enumerated().nth(*step)?;
    let symbols: Vec<_> =
        parts.iter().map(|&part| Some(automaton.states.raw.get(part)?.symbol)).collect::<Option<_>>()?;
    step.parts.iter().map(|part| part.symbol).eq(symbols).then_some(())?;
    let parts: Parts = parts.iter().copied().map(StateId::new).collect();
    let (plans, new) = (automaton.plans(id, &parts), automaton.states.next_idx());
    let outcome = automaton.outcomes(&plans, &parts).into_iter().nth(*outcome)?;
    (automaton.state(step.head, outcome.summary) == new).then_some(())
}

/// Applies every step to all states that agree on where the marks are. That must make no new state.
fn add_transitions(automaton: &mut Automaton, grammar: &Grammar) -> Checked {
    let (steps, listed) = (automaton.steps, automaton.states.len());
    let mut groups: IndexVec<SymbolId, IndexMap<usize, Vec<StateId>>> =
        index_vec![IndexMap::new(); steps.symbols.len()];
    for (id, state) in automaton.states.iter_enumerated() {
        groups[state.symbol].entry(state.placement).or_default().push(id);
    }
    for (id, step) in steps.steps.iter_enumerated() {
        for chosen in step.parts.iter().map(|part| groups[part.symbol].values()).multi_cartesian_product() {
            let plans = automaton.plans(id, &chosen.iter().map(|group| group[0]).collect::<Parts>());
            automaton.summaries.residuals.work();
            let combinations = chosen.iter().map(|group| group.iter().copied()).multi_cartesian_product();
            for parts in combinations.take_while(|_| !plans.is_empty()) {
                for outcome in automaton.outcomes(&plans, &parts) {
                    automaton.add_transition(id, &parts, outcome);
                }
                automaton.summaries.residuals.check()?;
            }
            automaton.summaries.residuals.check()?;
            if automaton.states.len() > listed {
                let label = &grammar.productions[step.production].label;
                return Err(unmet(format!("the summaries are closed under the production `{label}`")));
            }
        }
    }
    Ok(())
}

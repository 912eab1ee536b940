//! How often a derivation uses each transition: its Parikh image.
//!
//! Numbers of uses belong to a derivation exactly when each state is made as often as it is needed, and
//! every used state is connected to the root (Verma, Seidl and Schwentick, 2005). Counters are linear in
//! them. So the query is unsatisfiable exactly when no derivation ends in a violation.

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::{Automaton, Counters, StateId, TransitionId};
use crate::smt::{Formula, ONE, Term, ZERO};
use crate::task::Task;

pub struct Parikh {
    pub formula: Formula,
    /// Of the transitions that some accepting state can be derived with.
    pub uses: IndexMap<TransitionId, Term>,
    /// One for the accepting state at the root, and zero for the others.
    pub roots: IndexMap<StateId, Term>,
}

impl Parikh {
    /// For fixed constants. `None` if a number overflows.
    pub fn of(task: &Task, automaton: &Automaton) -> Option<Self> {
        let (by_head, transitions) = (automaton.transitions_by_head(), &automaton.transitions);
        let mut query = Counters::new(task);
        let roots: IndexMap<_, _> =
            automaton.accepting.iter().map(|it| (it.0, query.unknown("root", ""))).collect();
        let mut states: IndexSet<_> = roots.keys().copied().collect();
        let mut needed_by: IndexVec<StateId, Vec<TransitionId>> =
            index_vec![Vec::new(); automaton.states.len()];
        let (mut uses, mut depths) = (IndexMap::new(), IndexMap::new());
        while let Some(&state) = states.get_index(depths.len()) {
            depths.insert(state, query.unknown("depth", ""));
            for &id in &by_head[state] {
                uses.insert(id, query.unknown("uses", ""));
                transitions[id].parts.iter().for_each(|&part| needed_by[part].push(id));
                states.extend(&transitions[id].parts);
            }
        }
        let mut component = index_vec![0; automaton.states.len()];
        for (number, members) in automaton.components().into_iter().enumerate() {
            members.into_iter().for_each(|state| component[state] = number);
        }
        let whole = query.subgraph("whole", task, &automaton.goal);
        let violations =
            automaton.accepting.iter().map(|(_, when)| query.condition(when, &whole, &automaton.goal));
        let violations = violations.collect_vec();
        let Formula { mut terms, mut assertions } = query.formula;
        assertions.extend(uses.values().chain(roots.values()).map(|&times| terms.at_most(ZERO, times)));
        let all_roots = terms.sum(roots.values().copied());
        assertions.push(terms.equal(all_roots, ONE));
        for (&root, violation) in roots.values().zip(violations) {
            let is_root = terms.equal(root, ONE);
            assertions.push(terms.implies(is_root, violation));
        }
        for &state in &states {
            let as_root = roots.get(&state).copied();
            let made = terms.sum(by_head[state].iter().map(|id| uses[id]));
            let needed = terms.sum(needed_by[state].iter().map(|id| uses[id]).chain(as_root));
            assertions.push(terms.equal(made, needed));
            let is_on_cycle = |&id: &TransitionId| component[transitions[id].head] == component[state];
            if needed_by[state].iter().any(is_on_cycle) {
                let mut entries = Vec::from_iter(as_root.map(|root| terms.equal(root, ONE)));
                for id in &needed_by[state] {
                    let is_above =
                        is_on_cycle(id).then(|| terms.less(depths[&transitions[*id].head], depths[&state]));
                    let is_used = terms.less(ZERO, uses[id]);
                    entries.push(terms.all(is_above.into_iter().chain([is_used])));
                }
                let (is_made, is_entered) = (terms.less(ZERO, made), terms.any(entries));
                assertions.push(terms.implies(is_made, is_entered));
            }
        }
        let added: Vec<_> =
            automaton.gains.iter().map(|gains| automaton.goal.counted(gains)).collect::<Option<_>>()?;
        for (counter, &value) in whole.iter().enumerate().take(automaton.goal.counters.len()) {
            let per_use = uses
                .iter()
                .map(|(&id, &times)| Some((added[transitions[id].gains][counter].fixed()?, times)));
            let total = terms.linear(per_use.collect::<Option<Vec<_>>>()?, 0);
            assertions.push(terms.equal(value, total));
        }
        Some(Self { formula: Formula { terms, assertions }, uses, roots })
    }
}

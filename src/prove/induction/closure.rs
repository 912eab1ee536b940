//! That a table is closed, as propositional queries for a solver that does not trust [`Table::is_closed`].
//!
//! Each says: two states that agree on the marks can be the parts of a step of this production, and the
//! table has no entry for them.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::steps::StepId;
use super::table::{Parts, StateId, Table};
use crate::smt;
use crate::spec::{Grammar, ProductionId};
use crate::verdict::Obligation;

pub fn obligations(grammar: &Grammar, table: &Table) -> Vec<Obligation> {
    let mut tried: index_vec::IndexVec<StepId, Vec<&Parts>> =
        table.harmless.iter().map(|parts| parts.iter().collect()).collect();
    table.rows.iter().for_each(|row| tried[row.step].push(&row.parts));
    let mut by_production = BTreeMap::<_, Vec<StepId>>::new();
    for (id, step) in table.steps.steps.iter_enumerated().filter(|(_, step)| !step.parts.is_empty()) {
        by_production.entry(step.production).or_default().push(id);
    }
    let gap = |step: StepId| {
        let in_group =
            |(side, group): (usize, &[StateId])| smt::any(group.iter().map(|&state| flag(side, state)));
        let agreeing =
            table.agreeing_groups(step).map(|groups| smt::all(groups.into_iter().enumerate().map(in_group)));
        let entry =
            |parts: &&Parts| smt::all(parts.iter().enumerate().map(|(side, &state)| flag(side, state)));
        format!(
            "\n  (and {}\n    (not {}))",
            smt::any(agreeing),
            smt::any(tried[step].iter().dedup().map(entry))
        )
    };
    let obligation = |(production, steps): (ProductionId, Vec<StepId>)| {
        let parts = steps.iter().flat_map(|&step| table.steps.steps[step].parts.iter().enumerate());
        let flags =
            parts.flat_map(|(side, part)| table.states_of(part.symbol).map(move |state| flag(side, state)));
        let declarations: String =
            flags.unique().map(|flag| format!("(declare-const {flag} Bool)\n")).collect();
        Obligation {
            title: format!(
                "the table covers every use of the production `{}`",
                grammar.productions[production].label
            ),
            script: declarations + &format!("(assert {})\n", smt::any(steps.into_iter().map(gap))),
        }
    };
    by_production.into_iter().map(obligation).collect()
}

/// Says that this part of a step is in this state.
fn flag(side: usize, state: StateId) -> String {
    format!("part{side}_is{}", state.index())
}

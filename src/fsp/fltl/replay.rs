//! A counterexample, checked without the automaton: the process takes its steps, and the formula is false on them.

use itertools::Itertools;

use super::Assertion;
use super::formula::{Formula, Node};
use super::lasso::Lasso;
use crate::fsp::lts::{Label, TAU};
use crate::fsp::product::Moves;
use crate::fsp::space::StateSpace;

/// None where the steps do not tell.
type Truth = Option<bool>;

fn and(one: Truth, other: Truth) -> Truth {
    if one == Some(false) || other == Some(false) { Some(false) } else { one.and(other) }
}

fn not(truth: Truth) -> Truth {
    truth.map(|holds| !holds)
}

/// Whether the moves follow one another in the composition, from its start, and the cycle closes.
pub fn is_run(space: &StateSpace, Lasso { prefix, cycle }: &Lasso) -> bool {
    let (product, mut moves) = (space.product, Moves::default());
    let mut state = product.initial();
    for taken in prefix.iter().chain(cycle).chain(cycle.first()) {
        moves.clear();
        let target = space.states.get(taken.edge.target);
        let is_possible = product.moves(&state, &mut moves).is_ok()
            && match moves.actions.is_empty() {
                true => !cycle.is_empty() && taken.edge.action == TAU && target == state,
                false => moves
                    .actions
                    .iter()
                    .zip(moves.targets.chunks(product.width))
                    .contains(&(&taken.edge.action, target)),
            };
        if !is_possible || space.states.get(taken.source) != state {
            return false;
        }
        state = target.to_vec();
    }
    true
}

impl Assertion {
    /// For each fluent, whether it holds after each action.
    pub(super) fn fluent_values(&self, actions: &[Label]) -> Vec<Vec<bool>> {
        let values = self.fluents.values().map(|fluent| {
            let step = |holds: &mut bool, action: &Label| {
                *holds = fluent.initiating.contains(action) || *holds && !fluent.terminating.contains(action);
                Some(*holds)
            };
            actions.iter().scan(fluent.initially, step).collect()
        });
        values.collect()
    }

    /// On the prefix and then the cycle for ever or, if that is empty, whatever follows the prefix.
    pub(super) fn is_violated_by(&self, prefix: &[Label], cycle: &[Label]) -> bool {
        // The fluents repeat from the second time round. One more position stands for all that follows.
        let actions = [prefix, cycle, cycle].concat();
        let (end, again) = (actions.len(), (!cycle.is_empty()).then(|| prefix.len() + cycle.len()));
        let fluents = self.fluent_values(&actions);
        let mut table: Vec<Vec<Truth>> = Vec::new();
        for node in self.formulas.nodes() {
            let value =
                |formula: Formula, at: usize| table[formula.node()][at].map(|it| it != formula.is_negated());
            let mut row = vec![None; end + 1];
            if matches!(node, Node::True) || matches!(node, Node::Until(..)) && again.is_some() {
                row[end] = Some(matches!(node, Node::True));
            }
            // `U` is a least fixed point, which two passes reach.
            for _ in 0..2 {
                for at in (0..end).rev() {
                    row[at] = match *node {
                        Node::True => Some(true),
                        Node::Fluent(fluent) => Some(fluents[fluent][at]),
                        Node::Action(set) => Some(self.action_sets[set].contains(&actions[at])),
                        Node::And(ref members) => {
                            members.iter().map(|&it| value(it, at)).fold(Some(true), and)
                        }
                        Node::Next(inner) => value(inner, at + 1),
                        Node::Until(left, right) => {
                            not(and(not(value(right, at)), not(and(value(left, at), row[at + 1]))))
                        }
                    };
                }
                row[end] = row[again.unwrap_or(end)];
            }
            table.push(row);
        }
        table[self.formula.node()][0] == Some(self.formula.is_negated())
    }
}

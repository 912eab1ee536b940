//! Which components are behind a step that is refused, or that is an error.

use itertools::Itertools;

use super::lts::{Action, ERROR, Edge, Label, TAU, strings};
use super::product::Product;
use crate::verdict::{ComponentState, Refusal};

impl Product {
    pub fn trace(&self, actions: impl IntoIterator<Item = Action>) -> Vec<String> {
        strings(self.alphabet.labels(actions))
    }

    pub fn component_state(&self, state: &[u64], component: usize) -> ComponentState {
        ComponentState {
            component: self.component_names[component].clone(),
            state: self.components[component].lts.names.describe(self.local(state, component)),
        }
    }

    pub fn component_states(&self, state: &[u64]) -> Vec<ComponentState> {
        (0..self.components.len()).map(|component| self.component_state(state, component)).collect()
    }

    /// The components that have `label` in their alphabet, and whose edges for it pass `test`.
    fn sharers(&self, state: &[u64], label: &str, test: fn(&[Edge]) -> bool) -> impl Iterator<Item = usize> {
        (0..self.components.len()).filter(move |&index| {
            let lts = &self.components[index].lts;
            lts.alphabet
                .find(label)
                .is_some_and(|action| test(lts.edges_on(self.local(state, index), action)))
        })
    }

    pub fn refusers(&self, state: &[u64], label: &str) -> Vec<ComponentState> {
        self.sharers(state, label, <[Edge]>::is_empty)
            .map(|index| self.component_state(state, index))
            .collect()
    }

    pub fn erring_components(&self, state: &[u64], label: &str) -> impl Iterator<Item = usize> {
        self.sharers(state, label, |edges| edges.iter().any(|edge| edge.target == ERROR))
    }

    pub fn erring(&self, state: &[u64], label: &str) -> Vec<ComponentState> {
        self.erring_components(state, label).map(|index| self.component_state(state, index)).collect()
    }

    /// A timetable takes part in every action, so its offers are all that could happen.
    pub fn is_commanded_by(&self, component: usize) -> bool {
        self.components.len() > 1 && self.components[component].lts.alphabet == self.alphabet
    }

    /// What the components offer in a deadlock, and who refuses it. Where one commands them all, only its offers.
    pub fn refusals(&self, state: &[u64]) -> Vec<Refusal> {
        let offers = |component: usize| {
            let lts = &self.components[component].lts;
            let edges = lts.edges(self.local(state, component)).iter();
            let actions =
                edges.filter(|edge| edge.target != ERROR && edge.action != TAU).map(|edge| edge.action);
            actions.dedup().map(move |action| (component, lts.alphabet.label(action)))
        };
        let all = 0..self.components.len();
        let mut offered: Vec<(usize, &Label)> =
            all.clone().filter(|&component| self.is_commanded_by(component)).flat_map(offers).collect();
        if offered.is_empty() {
            offered = all.flat_map(offers).collect();
        }
        let refusals = offered.into_iter().unique_by(|&(_, label)| label).map(|(component, label)| Refusal {
            action: label.to_string(),
            offered_by: self.component_state(state, component),
            refused_by: self.refusers(state, label),
        });
        refusals.collect()
    }
}

//! The variables of a formula, and the sort of each as its uses show it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::*;

/// The variables of the item being resolved.
#[derive(Default)]
pub struct Scope {
    pub names: IndexVec<VariableId, String>,
    pub sorts: IndexVec<VariableId, Option<Sort>>,
    pub visible: Vec<VariableId>,
    /// Variables compared with `==`, which must come out with one sort.
    pub compared: Vec<(VariableId, VariableId, Span)>,
    /// Variables compared with something in quotes, which is a text or a node's name.
    pub quoted: Vec<(VariableId, Span)>,
    /// Variables that some column gives their values.
    pub in_columns: FxHashSet<VariableId>,
    /// Variables that are calculated with, and so must be in a column or be bound from outside.
    pub numbers: Vec<(VariableId, Span)>,
    /// The sorts that a first pass found.
    pub inferred: Option<Variables>,
    /// The longest chain of defines called.
    pub call_depth: usize,
}

impl Scope {
    pub fn bind(&mut self, name: &str) -> VariableId {
        self.sorts.push(None);
        self.visible.push(self.names.next_idx());
        self.names.push(name.into())
    }

    pub fn get(&self, name: &str) -> Option<VariableId> {
        self.visible.iter().rev().copied().find(|&variable| self.names[variable] == name)
    }

    pub fn require(&mut self, variable: VariableId, wanted: Sort, span: &Span) -> Result<(), Diagnostic> {
        match *self.sorts[variable].get_or_insert(wanted) {
            found if found == wanted => Ok(()),
            found => Err(wrong_sort(span, found, wanted)),
        }
    }

    /// A variable that nothing constrains is a node. The first `free` are bound from outside.
    pub fn finish(&mut self, free: usize, diagnostics: &mut Diagnostics) -> Variables {
        let mut peers: FxHashMap<VariableId, Vec<VariableId>> = FxHashMap::default();
        for &(left, right, _) in &self.compared {
            peers.entry(left).or_default().push(right);
            peers.entry(right).or_default().push(left);
        }
        let mut known: Vec<_> =
            self.sorts.indices().filter(|&variable| self.sorts[variable].is_some()).collect();
        while let Some(variable) = known.pop() {
            for &peer in peers.get(&variable).into_iter().flatten() {
                if self.sorts[peer].is_none() {
                    self.sorts[peer] = self.sorts[variable];
                    known.push(peer);
                }
            }
        }
        self.in_columns = with_peers(self.in_columns.iter().copied(), &peers);
        let valued =
            with_peers(self.in_columns.iter().copied().chain(self.names.indices().take(free)), &peers);
        for (variable, span) in self.numbers.iter().filter(|it| !valued.contains(&it.0)).unique_by(|it| it.0)
        {
            let message =
                format!("`{}` is used as a number, but is in no `int` column", self.names[*variable]);
            let help = "a variable ranges over the values in facts, not over all integers";
            diagnostics.push(Diagnostic::error(message).at(span).help(help));
        }
        let sort = |variable: VariableId| self.sorts[variable].unwrap_or(Sort::Node);
        let unlike = self
            .compared
            .iter()
            .map(|(left, right, span)| (sort(*left), sort(*right), span))
            .filter(|(a, b, _)| a != b);
        let quoted_ints = self.quoted.iter().filter(|(variable, _)| sort(*variable) == Sort::Int);
        for (left, right, span) in unlike.chain(quoted_ints.map(|(_, span)| (Sort::Int, Sort::Text, span))) {
            let error =
                Diagnostic::error(format!("this compares {} with {}", sort_noun(left), sort_noun(right)));
            diagnostics.push(error.at(span).help("both sides must have one type"));
        }
        self.names
            .iter_enumerated()
            .map(|(id, name)| Variable { name: name.clone(), sort: sort(id) })
            .collect()
    }
}

/// These variables, and those that a chain of `==` ties to them.
fn with_peers(
    variables: impl Iterator<Item = VariableId>,
    peers: &FxHashMap<VariableId, Vec<VariableId>>,
) -> FxHashSet<VariableId> {
    let (mut all, mut waiting) = (FxHashSet::default(), variables.collect_vec());
    while let Some(variable) = waiting.pop() {
        if all.insert(variable) {
            waiting.extend(peers.get(&variable).into_iter().flatten());
        }
    }
    all
}

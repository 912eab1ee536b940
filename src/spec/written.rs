//! The items of a spec as they were written, and which of them a check rests on.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Spec;
use crate::syntax::ast::Item;
use crate::syntax::names_in;
use crate::text::Span;

#[derive(Debug)]
pub struct Written {
    pub role: Role,
    /// What it declares.
    pub names: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Any item can name it.
    Vocabulary,
    /// Only a claim or a style can name it.
    Subject,
    /// Or a system.
    Style,
    Claim,
}

impl Written {
    /// `None` for an item that no verdict depends on.
    pub(super) fn of(item: &Item, span: Span) -> Option<Self> {
        let (role, names) = match item {
            Item::Use { .. } | Item::Drawing(_) => return None,
            Item::Relations(relations) => (Role::Vocabulary, relations.iter().map(|it| &it.name).collect()),
            Item::Constant { name, .. } => (Role::Vocabulary, vec![name]),
            Item::Pattern(pattern) => (Role::Vocabulary, vec![&pattern.name]),
            Item::Define(define) => (Role::Vocabulary, vec![&define.name]),
            Item::Grammar(grammar) => (Role::Subject, vec![&grammar.name]),
            Item::Rule(rule) => (Role::Subject, vec![&rule.name]),
            Item::Property { name, .. } | Item::Architecture { name, .. } => (Role::Subject, vec![name]),
            Item::Style { name, .. } => (Role::Style, vec![name]),
            Item::System(system) => (Role::Style, vec![&system.name]),
            Item::Claim(_) => (Role::Claim, Vec::new()),
        };
        Some(Self { role, names: names.into_iter().map(|name| name.text.clone()).collect(), span })
    }

    pub fn is_built_in(&self) -> bool {
        self.span.source.name.starts_with("std:")
    }
}

impl Spec {
    /// The items with these names and all that they name in turn, in an order that moving one does not change.
    ///
    /// It goes by spelling alone, so it may add an item whose name is also a variable's, but misses none.
    pub fn basis(&self, names: impl IntoIterator<Item = String>) -> Vec<&Written> {
        let declared = self.written.iter().flat_map(|item| item.names.iter().map(move |name| (name, item)));
        let declared = declared.into_group_map();
        let mut waiting = names.into_iter().map(|name| (name, Role::Claim)).collect_vec();
        let (mut seen, mut basis) = (FxHashSet::default(), Vec::new());
        while let Some((name, user)) = waiting.pop() {
            for &item in declared.get(&name).into_iter().flatten() {
                if (item.role == Role::Vocabulary || user > Role::Subject)
                    && seen.insert(std::ptr::from_ref(item))
                {
                    waiting.extend(names_in(item.span.text()).map(|name| (name, item.role)));
                    basis.push(item);
                }
            }
        }
        basis.sort_by_key(|item| (item.role, item.span.text().get(..2), &item.names));
        basis
    }
}

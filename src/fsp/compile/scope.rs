//! Values, and the names that stand for them.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use crate::fsp::lts::Label;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Int(i64),
    Label(Label),
}

impl Value {
    pub fn of(label: Label) -> Self {
        label.parse().map_or(Self::Label(label), Self::Int)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(f),
            Self::Label(label) => label.fmt(f),
        }
    }
}

/// The variables and parameters in force, innermost first.
#[derive(Clone, Default)]
pub struct Scope<'a>(Option<Rc<Binding<'a>>>);

struct Binding<'a> {
    name: &'a str,
    value: Value,
    was_read: Cell<bool>,
    outer: Scope<'a>,
}

impl<'a> Scope<'a> {
    pub fn with(&self, name: &'a str, value: Value) -> Self {
        Self(Some(Rc::new(Binding { name, value, was_read: Cell::new(false), outer: self.clone() })))
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding<'a>> {
        std::iter::successors(self.0.as_deref(), |binding| binding.outer.0.as_deref())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.bindings().map(|binding| binding.name)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        let binding = self.bindings().find(|binding| binding.name == name)?;
        binding.was_read.set(true);
        Some(&binding.value)
    }

    pub fn innermost_was_read(&self) -> bool {
        self.0.as_ref().is_some_and(|binding| binding.was_read.get())
    }
}

impl Drop for Scope<'_> {
    /// Not by recursion: a long chain of actions can bind a variable at every step.
    fn drop(&mut self) {
        while let Some(mut binding) = self.0.take().and_then(Rc::into_inner) {
            self.0 = binding.outer.0.take();
        }
    }
}

//! Components in parallel, not yet composed.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::limits::{Limit, Limits};
use super::lts::{Alphabet, Label, Lts};
use super::nested::Makeup;
use super::product::Product;
use super::space::StateSpace;

#[derive(Clone)]
pub struct Component {
    /// The process with its arguments: `TRAIN(0)`.
    pub instance: String,
    /// Outermost first: `red`, `1` for `red:[1]:CAR`.
    pub labels: Vec<String>,
    /// `{t1,t2}::`, or nothing.
    pub sharing: String,
    pub lts: Arc<Lts>,
    pub makeup: Makeup,
}

impl Component {
    pub fn new(instance: &str, lts: Arc<Lts>) -> Self {
        let (labels, sharing) = Default::default();
        Self { instance: instance.to_owned(), labels, sharing, lts, makeup: Makeup::Plain }
    }

    /// Of the properties in it, and the other processes that can err.
    pub fn part_count(&self) -> usize {
        match &self.makeup {
            Makeup::Plain => usize::from(self.lts.can_err()),
            Makeup::Property(_) => 1,
            Makeup::Composed(nested, _) => nested.part_count,
        }
    }

    /// Without arguments.
    pub fn process(&self) -> &str {
        self.instance.split('(').next().unwrap_or_default()
    }

    /// `t1:TRAIN(0)`
    pub fn name(&self) -> String {
        self.labels.iter().chain([&self.instance]).join(":")
    }

    pub fn is_named_as(&self, other: &Self) -> bool {
        (&self.instance, &self.labels) == (&other.instance, &other.labels)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.is_named_as(other) && self.lts.is_identical_to(&other.lts)
    }
}

#[derive(Clone)]
pub struct Network {
    pub name: String,
    pub components: Vec<Component>,
    /// With priorities: the actions, `tau` possibly among them, that suppress all others.
    pub urgent: Option<FxHashSet<Label>>,
    pub hidden: FxHashSet<Label>,
}

impl Network {
    pub fn new(name: &str, components: Vec<Component>) -> Self {
        Self { name: name.to_owned(), components, urgent: None, hidden: FxHashSet::default() }
    }

    /// Before hiding.
    pub fn alphabet(&self) -> Alphabet {
        Alphabet::new(self.components.iter().flat_map(|component| component.lts.alphabet.visible()).cloned())
    }

    /// After hiding.
    pub fn visible_alphabet(&self) -> Alphabet {
        Alphabet::new(self.alphabet().visible().iter().filter(|label| !self.hidden.contains(*label)).cloned())
    }

    /// Names that tell the components apart: by who shares them, or else by number, where that is needed.
    pub fn component_names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.components.iter().map(Component::name).collect();
        let counts = names.iter().cloned().counts();
        for (name, component) in
            names.iter_mut().zip(&self.components).filter(|(name, _)| counts[&**name] > 1)
        {
            name.insert_str(0, &component.sharing);
        }
        let mut left = names.iter().cloned().counts();
        left.retain(|_, count| *count > 1);
        for name in names.iter_mut().rev() {
            if let Some(number) = left.get_mut(name) {
                *name += &format!("#{number}");
                *number -= 1;
            }
        }
        names
    }

    /// Like [`Self::compose`], but a process on its own keeps the names of its states.
    pub fn into_lts(self, limits: &Limits) -> Result<Lts, Limit> {
        match &self.components[..] {
            [only] if self.urgent.is_none() && self.hidden.is_empty() => Ok(Lts::clone(&only.lts)),
            _ => self.compose(limits),
        }
    }

    pub fn compose(self, limits: &Limits) -> Result<Lts, Limit> {
        let product = Product::new(self);
        StateSpace::complete(&product, limits)?.lts(limits)
    }
}

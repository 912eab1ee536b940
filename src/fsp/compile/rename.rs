//! Copies of a process under other labels. Labelling, sharing and relabelling multiply, so all copies are counted.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::compiler::Compiler;
use super::evaluate::{Evaluated, Globals};
use super::labels::within_limit;
use super::scope::Scope;
use crate::fsp::limits::{Limit, MAX_TRANSITIONS};
use crate::fsp::lts::{Action, Alphabet, Label, Lts, prefixes};
use crate::fsp::syntax::ast::{Hiding, Name, Relabel, Set};
use crate::text::Diagnostic;

const MAX_LABELS: usize = 10_000_000;

/// Labels, each of which also stands for those that start with it.
pub struct Selection {
    labels: FxHashSet<Label>,
    is_complement: bool,
}

impl Selection {
    pub fn contains(&self, label: &str) -> bool {
        prefixes(label).any(|prefix| self.labels.contains(prefix)) != self.is_complement
    }
}

pub enum Renaming {
    Prefixing {
        prefixes: Vec<Label>,
        /// So many of them can never make the same label, as `a` and `a.b` can.
        apart: usize,
    },
    /// New labels by old label. The longest prefix that has any is replaced.
    Relabelling(FxHashMap<Label, Vec<Label>>),
    Hiding(Selection),
}

impl Renaming {
    pub fn prefixing(prefixes: Vec<Label>) -> Self {
        let by_parts = prefixes.iter().unique().counts_by(|prefix| prefix.matches('.').count());
        Self::Prefixing { apart: by_parts.into_values().max().unwrap_or(0), prefixes }
    }

    /// Of those that it holds itself.
    pub fn label_count(&self) -> usize {
        match self {
            Self::Prefixing { prefixes, .. } => prefixes.len(),
            Self::Relabelling(new) => new.values().map(Vec::len).sum(),
            Self::Hiding(hidden) => hidden.labels.len(),
        }
    }

    /// What a composite does to this alphabet, as FSP writes it. None if nothing.
    pub fn described(&self, alphabet: &Alphabet) -> Option<String> {
        match self {
            Self::Prefixing { prefixes, .. } if prefixes.len() == 1 => Some(format!("{}:", prefixes[0])),
            Self::Prefixing { prefixes, .. } => {
                Some(format!("{{{}}}::", prefixes.iter().sorted().format(", ")))
            }
            Self::Relabelling(new) => {
                let old = alphabet
                    .visible()
                    .iter()
                    .filter_map(|it| prefixes(it).find_map(|it| new.get_key_value(it)));
                let pairs =
                    old.unique().flat_map(|(old, new)| new.iter().map(move |new| format!("{new}/{old}")));
                Some(format!("/{{{}}}", pairs.format(", "))).filter(|text| text != "/{}")
            }
            Self::Hiding(_) => None,
        }
    }

    /// The new labels are each of the heads, followed by the tail if there is one.
    fn of<'a>(&'a self, label: &'a Label) -> (&'a [Label], Option<&'a str>) {
        let unchanged = (std::slice::from_ref(label), None);
        match self {
            Self::Prefixing { prefixes, .. } => (prefixes, Some(label)),
            Self::Relabelling(new) => prefixes(label)
                .find_map(|prefix| Some((&new.get(prefix)?[..], label.get(prefix.len() + 1..))))
                .unwrap_or(unchanged),
            Self::Hiding(hidden) if hidden.contains(label) => (&[], None),
            Self::Hiding(_) => unchanged,
        }
    }

    /// From an alphabet of at least `size`, it makes at least so many labels, of which at least so many differ.
    fn at_least(&self, size: usize) -> (usize, usize) {
        match self {
            Self::Prefixing { prefixes, apart } => {
                (size.saturating_mul(prefixes.len()), size.saturating_mul(*apart))
            }
            Self::Relabelling(_) => (size, size.min(1)),
            Self::Hiding(_) => (0, 0),
        }
    }
}

/// The fewest labels that the renamings make of an alphabet, one after the other.
pub fn fewest_labels<'a>(alphabet: &Alphabet, renamings: impl Iterator<Item = &'a Renaming>) -> usize {
    let (total, _) = renamings.fold((0_usize, alphabet.visible().len()), |(total, size), renaming| {
        let (made, size) = renaming.at_least(size);
        (total.saturating_add(made), size)
    });
    total
}

impl Globals {
    pub fn selection(&self, set: &Set, is_complement: bool, scope: &Scope) -> Evaluated<Selection> {
        Ok(Selection { labels: self.set(set, scope)?.iter().cloned().collect(), is_complement })
    }

    pub fn hidden(&self, hiding: Option<&Hiding>, scope: &Scope) -> Evaluated<Option<Selection>> {
        hiding.map(|hiding| self.selection(&hiding.set, hiding.is_interface, scope)).transpose()
    }

    pub fn relabelling<'a>(&self, relabels: &'a [Relabel], scope: &Scope<'a>) -> Evaluated<Renaming> {
        let (mut pairs, mut new_labels) = (Vec::new(), FxHashMap::<Label, Vec<Label>>::default());
        self.add_pairs(relabels, scope, &mut pairs)?;
        for (old, new) in pairs.into_iter().sorted().dedup() {
            new_labels.entry(old).or_default().push(new);
        }
        Ok(Renaming::Relabelling(new_labels))
    }

    /// Of an old label and a new one.
    fn add_pairs<'a>(
        &self,
        relabels: &'a [Relabel],
        scope: &Scope<'a>,
        pairs: &mut Vec<(Label, Label)>,
    ) -> Evaluated<()> {
        relabels.iter().try_for_each(|relabel| match relabel {
            Relabel::Forall(ranges, inner) => {
                self.each_label(ranges, scope, &mut |_, scope| self.add_pairs(inner, scope, pairs))
            }
            Relabel::Pair { new, old } => self.each_label(new, scope, &mut |new, scope| {
                let new = Label::from(new);
                self.each_label(old, scope, &mut |label, _| {
                    pairs.push((label.into(), new.clone()));
                    within_limit(pairs.len(), &old.span).map(drop)
                })
            }),
        })
    }
}

/// What all copies so far hold.
#[derive(Default)]
pub struct Renamed {
    pub labels: usize,
    transitions: usize,
    /// The labels that the sharings and relabellings themselves hold.
    pub planned: usize,
}

impl Renamed {
    pub fn check_room(&self, more_labels: usize, within: &Name) -> Result<(), Diagnostic> {
        if self.labels.saturating_add(more_labels) <= MAX_LABELS {
            return Ok(());
        }
        let message = format!("labelling and relabelling make more than the limit of {MAX_LABELS} labels");
        Err(Diagnostic::error(message).at(&within.span))
    }
}

impl Compiler<'_> {
    pub(super) fn renamed(&mut self, lts: &Lts, renaming: &Renaming, within: &Name) -> Evaluated<Lts> {
        let labels = self.new_labels(&lts.alphabet, renaming, within)?;
        self.with_labels(lts, labels)
    }

    pub(super) fn with_labels(&mut self, lts: &Lts, labels: Vec<(Label, Action)>) -> Evaluated<Lts> {
        let renamed = lts.renamed(labels)?;
        self.renamed.transitions += renamed.transition_count();
        if self.renamed.transitions > MAX_TRANSITIONS {
            return Err(Limit::Transitions(MAX_TRANSITIONS).into());
        }
        Ok(renamed)
    }

    /// Each with the action that gets it.
    pub(super) fn new_labels(
        &mut self,
        alphabet: &Alphabet,
        renaming: &Renaming,
        within: &Name,
    ) -> Evaluated<Vec<(Label, Action)>> {
        let shapes = alphabet.visible().iter().map(|label| renaming.of(label)).collect_vec();
        let count = shapes.iter().map(|(heads, _)| heads.len()).sum();
        self.renamed.check_room(count, within)?;
        self.renamed.labels += count;
        let (mut labels, mut text) = (Vec::with_capacity(count), String::new());
        for (action, (heads, tail)) in (1..).zip(shapes) {
            for head in heads {
                self.limits.tick(labels.len())?;
                let label = tail.map_or_else(
                    || head.clone(),
                    |tail| {
                        text.clear();
                        text.extend([head, ".", tail]);
                        text.as_str().into()
                    },
                );
                labels.push((label, action));
            }
        }
        Ok(labels)
    }
}

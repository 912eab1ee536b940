//! Copies of a process under other labels. Labelling, sharing and relabelling multiply, so all copies are counted.

use super::evaluate::Evaluated;
use super::model::Compiler;
use crate::fsp::limits::{Limit, MAX_TRANSITIONS};
use crate::fsp::lts::{Alphabet, Label, Lts};
use crate::fsp::syntax::ast::Name;
use crate::text::Diagnostic;

const MAX_LABELS: usize = 10_000_000;

/// What all copies so far hold.
#[derive(Default)]
pub struct Renamed {
    labels: usize,
    transitions: usize,
}

impl Compiler<'_> {
    /// Gives each visible action the labels that `rename` chooses. With none, it becomes silent.
    pub(super) fn renamed(
        &mut self,
        lts: &Lts,
        within: &Name,
        rename: impl Fn(&Label) -> Vec<Label>,
    ) -> Evaluated<Lts> {
        let renamed = lts.renamed(&self.new_labels(&lts.alphabet, within, rename)?)?;
        self.renamed.transitions += renamed.transition_count();
        if self.renamed.transitions > MAX_TRANSITIONS {
            return Err(Limit::Transitions(MAX_TRANSITIONS).into());
        }
        Ok(renamed)
    }

    /// For each visible action.
    pub(super) fn new_labels(
        &mut self,
        alphabet: &Alphabet,
        within: &Name,
        rename: impl Fn(&Label) -> Vec<Label>,
    ) -> Evaluated<Vec<Vec<Label>>> {
        let counted = |label| {
            self.limits.check(0)?;
            let labels = rename(label);
            self.renamed.labels += labels.len();
            if self.renamed.labels > MAX_LABELS {
                let message =
                    format!("labelling and relabelling make more than the limit of {MAX_LABELS} labels");
                return Err(Diagnostic::error(message).at(&within.span).into());
            }
            Ok(labels)
        };
        alphabet.visible().iter().map(counted).collect()
    }
}

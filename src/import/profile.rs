//! Tells which family of formats a track layout is in, and hands it to that reader.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{Imported, layout, rcsd, unrecognised};
use crate::budget::Budget;
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};

/// The built-in library that a file is checked by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// railML and RailJSON.
    Layout,
    Rcsd,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// What the file states, and of what is derived from it, all that the spec's rules read.
    Facts,
    AllFacts,
    /// As `Facts`, and [`Imported::railway`].
    Railway,
}

impl Profile {
    /// `None` for a file that is no track layout.
    pub fn of(source: &Source) -> Option<Self> {
        let text = source.text.trim_start();
        let is_key =
            |line: &str, key| line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with('='));
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        if text.starts_with('<') || (text.starts_with('{') && is_railjson(text)) {
            Some(Self::Layout)
        } else {
            let is_toml = source.name.to_lowercase().ends_with(".toml")
                || lines.by_ref().take(2).any(|line| is_key(line, "kind") || is_key(line, "stereotype"));
            is_toml.then_some(Self::Rcsd)
        }
    }

    /// For a file that has to be a layout. Broken JSON passes, so that its reader can say where it breaks.
    pub fn required(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        unrecognised::refuse_unreadable(source)?;
        let is_broken_json = || {
            source.text.trim_start().starts_with('{')
                && serde_json::from_str::<IgnoredAny>(&source.text).is_err()
        };
        Self::of(source)
            .or_else(|| is_broken_json().then_some(Self::Layout))
            .ok_or_else(|| unrecognised::no_layout(source))
    }

    pub fn library(self) -> &'static str {
        match self {
            Self::Layout => "std:layout",
            Self::Rcsd => "std:rcsd-design",
        }
    }

    /// Whether a spec is a copy of the library, of this release or another: it declares the basic relations.
    pub fn is_declared_by(self, spec: &Spec) -> bool {
        let basic = match self {
            Self::Layout => ["Object", "refers", "TrackSection", "end_of", "passage", "Route"],
            Self::Rcsd => ["Class", "attribute", "typed_by", "instance", "slot", "link"],
        };
        let is_own = |name: &str| {
            spec.written.iter().any(|it| !it.is_built_in() && it.names.iter().any(|own| own == name))
        };
        let uses_library =
            spec.written.iter().any(|it| it.is_built_in() && it.names.iter().any(|own| own == basic[0]));
        !uses_library && basic.into_iter().all(is_own)
    }

    /// The spec must include the [library](Self::library). The text is let go as early as may be.
    pub fn import(self, source: Arc<Source>, spec: &Spec, budget: Budget) -> Result<Imported, Diagnostic> {
        self.import_as(source, spec, Wanted::Facts, budget)
    }

    /// The same, with [`Imported::railway`].
    pub fn import_railway(
        self,
        source: Arc<Source>,
        spec: &Spec,
        budget: Budget,
    ) -> Result<Imported, Diagnostic> {
        self.import_as(source, spec, Wanted::Railway, budget)
    }

    pub fn import_as(
        self,
        source: Arc<Source>,
        spec: &Spec,
        wanted: Wanted,
        budget: Budget,
    ) -> Result<Imported, Diagnostic> {
        match self {
            Self::Layout => {
                let layout = layout::Layout::read(&source, spec)?;
                drop(source);
                layout.into_facts(spec, wanted, budget)
            }
            Self::Rcsd => rcsd::read(&source, spec, wanted == Wanted::Railway),
        }
    }
}

/// JSON facts may have any other keys. What is broken goes by its words, so that its reader can say where it breaks.
fn is_railjson(json: &str) -> bool {
    #[derive(Deserialize)]
    struct Keys {
        facts: Option<IgnoredAny>,
    }
    let has_key =
        |key| json.contains(key) && json.split(key).skip(1).any(|rest| rest.trim_start().starts_with(':'));
    let is_facts = |keys: Keys| keys.facts.is_some();
    has_key("\"track_sections\"") && !(has_key("\"facts\"") && serde_json::from_str(json).is_ok_and(is_facts))
}

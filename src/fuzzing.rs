//! What the targets in `fuzz/` run: any bytes through one reader, up to the text of its complaints.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::budget::Budget;
use crate::fsp::{Compiler, Dialect, Limits, Model, Unfinished};
use crate::graph::Graph;
use crate::spec::Spec;
use crate::text::{Diagnostics, Source, Workspace};

/// A short model can ask for endless work, which is for the limits to end.
const FSP_TIME: Duration = Duration::from_millis(20);
const FSP_STATES: usize = 2_000;

const RELATIONS: &str = r#"use "std:topology"; const k = 2;
    relation length(s, metres: int), shows(s, aspect: text);
    pattern red(s) = shows(s, "red"), k * length(s, k);"#;

pub fn props(bytes: &[u8]) {
    // No file is to be read, so a `use` can only be of a library or fail.
    let Some(source) = decoded(bytes).filter(|it| !it.text.contains("\"/") && !it.text.contains("..")) else {
        return;
    };
    let loaded = Spec::from_source(&source, Path::new("/no/such/folder/input.props"), &[]);
    shown(loaded.map_or_else(|errors| errors, |loaded| loaded.warnings));
}

pub fn arch(bytes: &[u8]) {
    static SPEC: LazyLock<Spec> = LazyLock::new(|| {
        let loaded = Spec::from_source(&Source::new("spec", RELATIONS), Path::new("spec"), &[]);
        loaded.expect("the spec is right").spec
    });
    decoded(bytes).and_then(|source| Graph::read(&SPEC, &source).err()).map(shown);
}

pub fn fsp(bytes: &[u8]) {
    let Some(source) = decoded(bytes) else { return };
    let dialect = if bytes.len().is_multiple_of(4) { Dialect::Transitional } else { Dialect::Standard };
    let limits =
        Limits { budget: Budget::starting_now(FSP_TIME), max_states: FSP_STATES, on_progress: &|_, _| {} };
    let mut complaints = Diagnostics::default();
    let compiled = Model::load(&source, dialect, &[], limits.budget)
        .and_then(|model| Compiler::new(&model, limits, &mut complaints).network(model.default_process()?));
    if let Err(Unfinished::Invalid(error)) = compiled {
        complaints.push(error);
    }
    shown(complaints);
}

fn decoded(bytes: &[u8]) -> Option<Arc<Source>> {
    Workspace::default().source(Path::new("input"), bytes.into()).ok()
}

fn shown(complaints: Diagnostics) {
    std::hint::black_box(complaints.to_string());
}

//! Reads a file and, once each, the files it uses.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Spec, Written, recursion, resolve, shadow};
use crate::syntax::{self, ast::Item};
use crate::text::{Diagnostic, Diagnostics, Source, Span, Workspace};

/// What `use "std:NAME"` can name.
const LIBRARIES: &[(&str, &str)] = &[
    ("std:topology", include_str!("../../properties/topology.props")),
    ("std:layout", include_str!("../../properties/layout.props")),
    ("std:signalling", include_str!("../../properties/signalling.props")),
    ("std:rcsd-design", include_str!("../../properties/rcsd-design.props")),
    ("std:rcsd", include_str!("../../properties/rcsd.props")),
];

const MAX_USE_DEPTH: usize = 100;

pub struct Loaded {
    pub spec: Spec,
    pub warnings: Diagnostics,
    /// Of its files, as [`Source::caveat`].
    pub caveats: Vec<Diagnostic>,
}

/// An error for each setting that names none of the `declared` constants.
pub fn undeclared_settings(
    settings: &[(String, i64)],
    declared: &[&str],
) -> impl Iterator<Item = Diagnostic> {
    settings.iter().filter(|(name, _)| !declared.contains(&name.as_str())).map(|(name, _)| {
        let error = Diagnostic::error(format!("--set names `{name}`, but no such constant is declared"));
        error.help("declare it with `const`").suggest(name, declared.iter().copied())
    })
}

impl Spec {
    /// `settings` override constants; those that the spec does not declare are ignored.
    pub fn load(
        workspace: &Workspace,
        path: &Path,
        settings: &[(String, i64)],
    ) -> Result<Loaded, Diagnostics> {
        Self::from_source(&file_or_library(workspace, path)?, path, settings)
    }

    /// `path` is where the source's `use` items are looked for from.
    pub fn from_source(
        source: &Arc<Source>,
        path: &Path,
        settings: &[(String, i64)],
    ) -> Result<Loaded, Diagnostics> {
        let mut loader = Loader::default();
        loader.include(source, path);
        loader.finish(source, settings)
    }

    /// A built-in library, with another.
    pub fn extending(
        base: &str,
        other: Option<&Path>,
        settings: &[(String, i64)],
    ) -> Result<Loaded, Diagnostics> {
        Self::extending_within(&Workspace::default(), base, other, settings)
    }

    /// A built-in library and, as if it began by using that, the user's own file or another library.
    pub fn extending_within(
        workspace: &Workspace,
        base: &str,
        own: Option<&Path>,
        settings: &[(String, i64)],
    ) -> Result<Loaded, Diagnostics> {
        let mut loader = Loader::default();
        let mut source = library(base)?;
        loader.include(&source, Path::new(base));
        if let Some(path) = own.filter(|&path| path != Path::new(base)) {
            source = file_or_library(workspace, path)?;
            loader.include(&source, path);
        }
        loader.finish(&source, settings)
    }

    /// A spec that is known to be right.
    #[cfg(test)]
    pub fn of(text: &str) -> Self {
        match Self::from_source(&Source::new("test.props", text), Path::new("properties/test.props"), &[]) {
            Ok(loaded) => loaded.spec,
            Err(errors) => panic!("{errors}\n{text}"),
        }
    }
}

#[derive(Default)]
struct Loader {
    items: Vec<Item>,
    written: Vec<Written>,
    diagnostics: Diagnostics,
    caveats: Vec<Diagnostic>,
    read: FxHashSet<PathBuf>,
    /// The chain of files being read: identity and name.
    open: Vec<(PathBuf, String)>,
}

impl Loader {
    fn finish(self, source: &Arc<Source>, settings: &[(String, i64)]) -> Result<Loaded, Diagnostics> {
        let Self { mut items, written, mut diagnostics, caveats, .. } = self;
        shadow::apply(&mut items);
        let strata = recursion::separate(&mut items, &mut diagnostics);
        // An item that did not parse would make every use of it an error too.
        let spec =
            (!diagnostics.has_errors()).then(|| resolve::resolve(&items, source, settings, &mut diagnostics));
        diagnostics.sort();
        match spec {
            Some(spec) if !diagnostics.has_errors() => Ok(Loaded {
                spec: Spec { written, strata: spec.strata_named(&strata), ..spec },
                warnings: diagnostics,
                caveats,
            }),
            _ => Err(diagnostics),
        }
    }

    fn include(&mut self, source: &Arc<Source>, path: &Path) {
        self.read.insert(identity(source, path));
        self.caveats.extend(source.caveat.clone());
        self.open.push((identity(source, path), source.name.clone()));
        for (item, whole) in syntax::parse(source, &mut self.diagnostics) {
            self.written.extend(Written::of(&item, whole));
            match item {
                Item::Use { path: used, span } => {
                    if let Err(error) = self.follow(&used, &span, path) {
                        self.diagnostics.push(error.at(&span));
                    }
                }
                item => self.items.push(item),
            }
        }
        self.open.pop();
    }

    fn follow(&mut self, used: &str, span: &Span, user: &Path) -> Result<(), Diagnostic> {
        let built_in = used.starts_with("std:");
        let folder = user.parent().unwrap_or(Path::new(""));
        let path = if built_in { used.into() } else { folder.join(used) };
        let identity = identity(&span.source, &path);
        if let Some(first) = self.open.iter().position(|(open, _)| *open == identity) {
            let cycle =
                self.open[first..].iter().chain([&self.open[first]]).map(|(_, name)| name).join(" -> ");
            let error = Diagnostic::error(format!("these files use each other in a cycle: {cycle}"));
            return Err(error.help("move what they share into a file of its own"));
        }
        if self.read.contains(&identity) {
            return Ok(());
        }
        if self.open.len() >= MAX_USE_DEPTH {
            return Err(Diagnostic::error(format!(
                "`use` goes deeper than the limit of {MAX_USE_DEPTH} files"
            )));
        }
        let source = if built_in { library(used)? } else { read_used(&path, span)? };
        self.include(&source, &path);
        Ok(())
    }
}

fn identity(user: &Source, path: &Path) -> PathBuf {
    let path = user.workspace.path(path);
    path.canonicalize().unwrap_or_else(|_| crate::text::resolved(&path))
}

fn file_or_library(workspace: &Workspace, path: &Path) -> Result<Arc<Source>, Diagnostic> {
    path.to_str().filter(|name| name.starts_with("std:")).map_or_else(|| workspace.read(path), library)
}

fn library(name: &str) -> Result<Arc<Source>, Diagnostic> {
    let names = LIBRARIES.iter().map(|(name, _)| *name);
    match LIBRARIES.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => Ok(Source::new(name, *text)),
        None => Err(Diagnostic::error(format!("there is no built-in library `{name}`"))
            .help(format!("built in: {}", names.clone().join(", ")))
            .suggest(name, names)),
    }
}

fn read_used(path: &Path, span: &Span) -> Result<Arc<Source>, Diagnostic> {
    let workspace = &span.source.workspace;
    workspace.read(path).map_err(|error| {
        if workspace.has(path) {
            return error;
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let entries = workspace.path(folder).read_dir().into_iter().flatten().flatten();
        let neighbours: Vec<String> =
            entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        let wanted = path.file_name().unwrap_or_default().to_string_lossy();
        error
            .help(format!("the path is relative to {}", span.source.name))
            .suggest(&wanted, neighbours.iter().map(String::as_str))
    })
}

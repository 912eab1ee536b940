//! The folder of snapshots, in insta's format: a YAML header between two lines of `---`, and then the text.

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::config::{Config, Job};
use crate::text::{Diagnostic, Source, create_folder, normalised, write_atomically};

const REVIEWED: &str = "snap";
/// What `cargo insta review` offers in place of the reviewed one.
pub const PENDING: &str = "snap.new";
pub const PICTURE: &str = "new.svg";

pub struct Snapshot {
    pub header: String,
    /// What wrote it.
    source: Option<String>,
    pub text: String,
}

impl Snapshot {
    /// A file without a header is all text.
    fn parse(content: &str) -> Self {
        let content = tidy(content);
        let parts = content.strip_prefix("---\n").and_then(|rest| rest.split_once("\n---\n"));
        let (header, text) = parts.unwrap_or(("", &content));
        let source = header.lines().find_map(|line| line.strip_prefix("source:"));
        Self {
            header: header.into(),
            source: source.map(|source| source.trim().trim_matches(['"', '\'']).into()),
            text: text.into(),
        }
    }
}

/// As it reads back, however an editor or insta has left it.
pub fn tidy(text: &str) -> String {
    normalised(text).trim_end().lines().map(|line| line.trim_end().to_owned() + "\n").collect()
}

pub struct Folder<'a>(pub &'a Config);

impl Folder<'_> {
    pub fn reviewed(&self, job: &Job) -> PathBuf {
        self.beside(job, REVIEWED)
    }

    pub fn beside(&self, job: &Job, extension: &str) -> PathBuf {
        self.0.snapshots.join(format!("{}.{extension}", job.name))
    }

    pub fn read(&self, job: &Job) -> Result<Option<Snapshot>, Diagnostic> {
        let path = self.reviewed(job);
        if !path.exists() {
            return Ok(None);
        }
        let snapshot = Snapshot::parse(&Source::read(&path)?.text);
        match self.other_owner(&snapshot) {
            Some(owner) => Err(Diagnostic::error(format!("{} belongs to {owner}", path.display()))
                .at(&job.span)
                .help("give this job another name")),
            None => Ok(Some(snapshot)),
        }
    }

    /// The folder that holds this one. As in insta, a snapshot's `source` is a path from there.
    fn home(&self) -> PathBuf {
        resolved(&self.0.snapshots.join(".."))
    }

    fn own_source(&self) -> String {
        let (home, config) = (self.home(), resolved(Path::new(&self.0.name)));
        let common = home.iter().zip(&config).take_while(|(one, other)| one == other).count();
        let up = home.iter().skip(common).map(|_| "..".into());
        up.chain(config.iter().skip(common).map(|part| part.to_string_lossy())).join("/")
    }

    /// A Rust test, or another configuration that shares the folder.
    fn other_owner<'s>(&self, snapshot: &'s Snapshot) -> Option<&'s str> {
        let source = snapshot.source.as_deref().filter(|&source| source != self.own_source())?;
        let is_beside_ours = source != self.0.name && Path::new(source).is_file();
        (source.ends_with(".rs") || self.home().join(source).is_file() || is_beside_ours).then_some(source)
    }

    pub fn header(&self, job: &Job) -> String {
        // A JSON string is a YAML one.
        let [source, expression] = [self.own_source(), job.command()].map(|value| {
            let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "._-/".contains(c));
            if is_plain { value } else { serde_json::Value::from(value).to_string() }
        });
        format!("source: {source}\nexpression: {expression}")
    }

    pub fn content(&self, job: &Job, text: &str) -> String {
        format!("---\n{}\n---\n{text}", self.header(job))
    }

    pub fn write(&self, path: &Path, content: &str) -> Result<(), Diagnostic> {
        create_folder(&self.0.snapshots)?;
        write_atomically(path, content)
    }

    /// The snapshots that no job has and nothing else owns, and whether the gate wrote each.
    pub fn orphans(&self) -> Result<Vec<(PathBuf, bool)>, Diagnostic> {
        let folder = &self.0.snapshots;
        let entries =
            match folder.read_dir().and_then(|entries| entries.map_ok(|entry| entry.path()).collect()) {
                Ok(entries) => entries,
                Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
                Err(cause) => {
                    return Err(Diagnostic::error(format!("cannot read {}: {cause}", folder.display())));
                }
            };
        let is_unclaimed = |path: &PathBuf| {
            path.extension().is_some_and(|extension| extension == REVIEWED)
                && self.0.jobs.iter().all(|job| self.reviewed(job) != *path)
        };
        let orphan = |path: PathBuf| {
            let snapshot = Source::read(&path).ok().map(|source| Snapshot::parse(&source.text));
            let is_foreign = snapshot.as_ref().is_some_and(|snapshot| self.other_owner(snapshot).is_some());
            let is_ours = snapshot.is_some_and(|snapshot| snapshot.source == Some(self.own_source()));
            (!is_foreign).then_some((path, is_ours))
        };
        Ok(entries.into_iter().filter(is_unclaimed).sorted().filter_map(orphan).collect())
    }
}

/// Absolute and without `..`, whether or not it exists.
fn resolved(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = resolved.pop(),
            Component::CurDir => {}
            _ => resolved.push(part),
        }
    }
    resolved
}

/// That it is not there is no error.
pub fn remove(path: &Path) -> Result<(), Diagnostic> {
    match std::fs::remove_file(path) {
        Err(cause) if path.exists() => {
            Err(Diagnostic::error(format!("cannot remove {}: {cause}", path.display())))
        }
        _ => Ok(()),
    }
}

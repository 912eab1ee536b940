//! The folder of snapshots, in insta's format: a YAML header between two lines of `---`, and then the text.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use yaml_rust2::{Yaml, YamlLoader};

use super::config::{Config, Job};
use crate::text::{Diagnostic, create_folder, normalised, resolved, write_atomically};

const REVIEWED: &str = "snap";
/// What `cargo insta review` offers in place of the reviewed one.
pub const PENDING: &str = "snap.new";
pub const PICTURE: &str = "new.svg";

/// The version of the output that snapshots hold. A release that changes any text of a job raises it.
pub const OUTPUT: i64 = 2;

pub struct Snapshot {
    /// The whole file.
    pub content: String,
    /// What wrote it.
    source: Option<String>,
    /// `None` if the header is missing or damaged.
    pub command: Option<String>,
    /// The version of the output. The first had no number.
    pub output: i64,
    pub text: String,
}

impl Snapshot {
    /// A file without a header is all text.
    fn parse(content: &str) -> Self {
        let content = tidy(content);
        let parts = content.strip_prefix("---\n").and_then(|rest| rest.split_once("\n---\n"));
        let (header, text) = parts.unwrap_or(("", &content));
        let header = YamlLoader::load_from_str(header).ok().and_then(|mut documents| documents.pop());
        let header = header.unwrap_or(Yaml::Null);
        let output = match &header["info"] {
            Yaml::BadValue => Some(1),
            info => info["output"].as_i64().filter(|&output| output >= 1),
        };
        let is_whole = output.is_some() && !content.lines().any(is_conflict_marker);
        Self {
            source: header["source"].as_str().map(String::from),
            command: header["expression"].as_str().filter(|_| is_whole).map(String::from),
            output: output.unwrap_or(OUTPUT),
            text: text.into(),
            content,
        }
    }
}

fn is_conflict_marker(line: &str) -> bool {
    ["<<<<<<<", "|||||||", "=======", ">>>>>>>"].iter().any(|marker| line.starts_with(marker))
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
        if !self.at(&path).exists() {
            return Ok(None);
        }
        let snapshot = Snapshot::parse(&self.0.workspace.read(&path)?.text);
        match self.other_owner(&snapshot) {
            Some(owner) => Err(Diagnostic::error(format!("{} belongs to {owner}", path.display()))
                .at(&job.span)
                .help("give this job another name")),
            None if snapshot.output > OUTPUT => {
                let error = format!("{} was written by a later release of railverify", path.display());
                Err(Diagnostic::error(error).at(&job.span).help("install that release, or remove the file"))
            }
            None => Ok(Some(snapshot)),
        }
    }

    /// The folder that holds this one. As in insta, a snapshot's `source` is a path from there.
    fn home(&self) -> PathBuf {
        resolved(&self.at(&self.0.snapshots.join("..")))
    }

    fn own_source(&self) -> String {
        let (home, config) = (self.home(), resolved(&self.0.workspace.path(&self.0.name)));
        let common = home.iter().zip(&config).take_while(|(one, other)| one == other).count();
        let up = home.iter().skip(common).map(|_| "..".into());
        up.chain(config.iter().skip(common).map(|part| part.to_string_lossy())).join("/")
    }

    /// A Rust test, or another configuration that shares the folder.
    fn other_owner<'s>(&self, snapshot: &'s Snapshot) -> Option<&'s str> {
        let source = snapshot.source.as_deref().filter(|&source| source != self.own_source())?;
        let is_beside_ours = source != self.0.name && self.0.workspace.path(source).is_file();
        (source.ends_with(".rs") || self.home().join(source).is_file() || is_beside_ours).then_some(source)
    }

    pub fn content(&self, job: &Job, text: &str) -> String {
        // A JSON string is a YAML one.
        let [source, expression] = [self.own_source(), job.command()].map(|value| {
            let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "._-/".contains(c));
            if is_plain { value } else { serde_json::Value::from(value).to_string() }
        });
        format!("---\nsource: {source}\nexpression: {expression}\ninfo:\n  output: {OUTPUT}\n---\n{text}")
    }

    pub fn write(&self, path: &Path, content: &str) -> Result<(), Diagnostic> {
        create_folder(&self.at(&self.0.snapshots))?;
        write_atomically(&self.at(path), content)
    }

    /// Paths here are from the configuration's folder, as they are shown. This one is for the system.
    pub fn at(&self, path: &Path) -> PathBuf {
        self.0.workspace.path(path)
    }

    /// The snapshots that no job has and nothing else owns, and whether the gate wrote each.
    pub fn orphans(&self) -> Result<Vec<(PathBuf, bool)>, Diagnostic> {
        let folder = &self.0.snapshots;
        let entries = match self
            .at(folder)
            .read_dir()
            .and_then(|entries| entries.map_ok(|entry| folder.join(entry.file_name())).collect())
        {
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
            let snapshot = self.0.workspace.read(&path).ok().map(|source| Snapshot::parse(&source.text));
            let is_foreign = snapshot.as_ref().is_some_and(|snapshot| self.other_owner(snapshot).is_some());
            let is_ours = snapshot.is_some_and(|snapshot| snapshot.source == Some(self.own_source()));
            (!is_foreign).then_some((path, is_ours))
        };
        Ok(entries.into_iter().filter(is_unclaimed).sorted().filter_map(orphan).collect())
    }
}

//! `railverify.toml`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use crate::text::{Diagnostic, Diagnostics, Source, Span, Workspace, normalised, size};

pub const FILE_NAME: &str = "railverify.toml";
const MAX_NAME_CHARS: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    snapshots: Option<PathBuf>,
    #[serde(default, alias = "jobs")]
    job: Vec<WrittenJob>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenJob {
    name: Spanned<String>,
    run: Spanned<String>,
    #[serde(default)]
    refuted: Vec<Spanned<String>>,
}

pub struct Config {
    /// Its folder, so that the paths in jobs and snapshots mean the same from anywhere.
    pub workspace: Workspace,
    /// Its file name.
    pub name: String,
    pub snapshots: PathBuf,
    pub jobs: Vec<Job>,
}

pub struct Job {
    pub name: String,
    /// A command line, without `railverify`.
    pub words: Vec<String>,
    /// Of the command line.
    pub span: Span,
    /// The checks that are expected to be refuted.
    pub refuted: Vec<(String, Span)>,
}

impl Job {
    pub fn command(&self) -> String {
        let quoted = |word: &String| match word.contains(|c: char| c.is_whitespace() || "'\"\\()".contains(c))
        {
            true => shlex::try_quote(word).map_or(word.clone(), String::from),
            false => word.clone(),
        };
        format!("railverify {}", self.words.iter().map(quoted).format(" "))
    }
}

impl Config {
    pub fn read(outer: &Workspace, path: &Path) -> Result<Self, Diagnostics> {
        let workspace = outer.within(path.parent().unwrap_or(Path::new("")));
        if !outer.has(path) {
            // Its error has the whole path.
            outer.read(path)?;
        }
        let source = workspace.read(path.file_name().map_or(path, Path::new))?;
        size::check_toml(&source)?;
        let written: Written = toml::from_str(&source.text).map_err(|error| {
            Diagnostic::error(error.message()).at(&source.span(error.span().unwrap_or_default()))
        })?;
        let mut errors = Diagnostics::default();
        if written.job.is_empty() {
            let error =
                Diagnostic::error(format!("{} has no jobs, so the gate would check nothing", source.name));
            errors.push(error.help("add one:\n[[job]]\nname = \"g1\"\nrun = \"prove g1.props\""));
        }
        // Some file systems do not tell upper case from lower.
        for repeat in
            written.job.iter().map(|job| &job.name).duplicates_by(|name| name.get_ref().to_lowercase())
        {
            let error = Diagnostic::error(format!("two jobs are called `{}`", repeat.get_ref()));
            errors.push(error.at(&source.span(repeat.span())).help("each needs a snapshot of its own"));
        }
        let jobs = written
            .job
            .into_iter()
            .filter_map(|job| job.resolve(&source).map_err(|error| errors.push(error)).ok());
        let jobs = jobs.collect();
        let snapshots = written.snapshots.unwrap_or("snapshots".into());
        if errors.has_errors() {
            Err(errors)
        } else {
            Ok(Self { workspace, name: source.name.clone(), snapshots, jobs })
        }
    }
}

impl WrittenJob {
    fn resolve(self, source: &Arc<Source>) -> Result<Job, Diagnostic> {
        let name = self.name.get_ref();
        let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_');
        if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) || !name.chars().all(is_allowed) {
            let error = Diagnostic::error("a job's name is also that of its snapshot file");
            let help = format!("use up to {MAX_NAME_CHARS} letters, digits, `-` and `_`");
            return Err(error.at(&source.span(self.name.span())).help(help));
        }
        let span = source.span(self.run.span());
        let unclosed = || Diagnostic::error("this command has a quote that is not closed").at(&span);
        let words = shlex::split(&normalised(self.run.get_ref())).ok_or_else(unclosed)?;
        let words = words.into_iter().skip_while(|word| word == "railverify").collect();
        let refuted =
            self.refuted.iter().map(|claim| (normalised(claim.get_ref()).into(), source.span(claim.span())));
        Ok(Job { name: name.clone(), words, span, refuted: refuted.collect() })
    }
}

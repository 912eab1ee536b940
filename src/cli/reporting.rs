//! The formats that verdicts are written in, and where they go.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::{Outcome, output, paths};
use crate::report::answer::Answer;
use crate::report::digest::Digest;
use crate::report::{github, html, junit, markdown, sarif, style};
use crate::text::{Diagnostic, write_atomically};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// JUnit XML, for a CI server's list of tests
    Junit,
    /// Annotations in GitHub Actions
    Github,
    /// A pull-request comment, with Mermaid diagrams
    #[value(alias = "md")]
    Markdown,
    /// The page that --report writes
    Html,
}

#[derive(Args, Clone)]
pub struct Reporting {
    /// How to write the results
    #[arg(long, value_enum, default_value = "text")]
    format: ReportFormat,
    /// Also write one self-contained page, with pictures, invariants and derivations
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Also write the results to a file, such as sarif=out.sarif
    #[arg(long, value_name = "FORMAT=FILE", value_parser = destination)]
    save: Vec<(ReportFormat, PathBuf)>,
}

fn destination(text: &str) -> Result<(ReportFormat, PathBuf), String> {
    let parts = text.split_once('=').filter(|(_, file)| !file.is_empty());
    let (format, file) = parts.ok_or("expected FORMAT=FILE, such as sarif=out.sarif")?;
    let format =
        ReportFormat::from_str(format, true).map_err(|_| format!("`{format}` is no value of --format"))?;
    Ok((format, file.into()))
}

/// What can be written in every format.
pub trait Reportable {
    fn text(&self) -> String;
    fn json(&self) -> String;
    fn digest(&self, with_pictures: bool) -> Digest;
}

impl Reportable for Answer {
    fn text(&self) -> String {
        self.text()
    }

    fn json(&self) -> String {
        self.json()
    }

    fn digest(&self, with_pictures: bool) -> Digest {
        Digest { suites: self.suites(with_pictures) }
    }
}

impl Reporting {
    fn files(&self) -> impl Iterator<Item = (ReportFormat, &Path)> {
        let page = self.report.iter().map(|path| (ReportFormat::Html, path.as_path()));
        page.chain(self.save.iter().map(|(format, path)| (*format, path.as_path())))
    }

    fn has(&self, wanted: ReportFormat) -> bool {
        self.format == wanted || self.files().any(|(format, _)| format == wanted)
    }

    /// A page shows them whether or not `--explain` is given.
    pub fn wants_explanations(&self) -> bool {
        self.has(ReportFormat::Html)
    }

    pub fn wants_pictures(&self) -> bool {
        self.has(ReportFormat::Html) || self.has(ReportFormat::Markdown)
    }

    /// With paths that mean the same after a change of folder.
    pub fn anchored(&self) -> Self {
        let mut anchored = self.clone();
        for path in anchored.report.iter_mut().chain(anchored.save.iter_mut().map(|(_, path)| path)) {
            *path = std::path::absolute(&*path).unwrap_or_else(|_| path.clone());
        }
        anchored
    }

    /// `other` is a file that the command writes besides its reports.
    pub fn refuse_shared_files(&self, other: Option<&Path>) -> Result<(), Diagnostic> {
        let files = self.files().unique_by(|&(format, path)| (format as u8, path)).map(|(_, path)| path);
        paths::distinct(files.chain(other))
    }

    pub fn print(&self, answer: &Answer) -> Outcome {
        self.write(answer)?;
        Ok(answer.status())
    }

    pub fn write(&self, results: &impl Reportable) -> Result<(), Diagnostic> {
        self.refuse_shared_files(None)?;
        self.files().try_for_each(|(_, path)| paths::protect(path))?;
        let digest = std::cell::LazyCell::new(|| results.digest(self.wants_pictures()));
        let render = |format| match format {
            ReportFormat::Text => results.text(),
            ReportFormat::Json => results.json(),
            ReportFormat::Sarif => sarif::render(&digest),
            ReportFormat::Junit => junit::render(&digest),
            ReportFormat::Github => github::render(&digest),
            ReportFormat::Markdown => markdown::render(&digest),
            ReportFormat::Html => html::render(&digest),
        };
        output::print(&render(self.format))?;
        self.files().try_for_each(|(format, path)| write_atomically(path, &style::plain(&render(format))))
    }
}

//! The formats that verdicts are written in, and where they go.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::{Outcome, output, paths};
use crate::gate::FILE_NAME;
use crate::report::answer::Answer;
use crate::report::digest::{Case, Digest, Standing, Suite};
use crate::report::repository::Repository;
use crate::report::{Report, github, html, json, junit, markdown, sarif, style};
use crate::text::{Diagnostic, Diagnostics};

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
    /// What its paths are relative to.
    fn folder(&self) -> &Path {
        Path::new("")
    }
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

    /// `other` is a file that the command writes besides its reports.
    pub fn refuse_shared_files(&self, other: Option<&Path>) -> Result<(), Diagnostic> {
        let files = self.files().unique_by(|&(format, path)| (format as u8, path)).map(|(_, path)| path);
        paths::distinct(files.chain(other))
    }

    pub fn print(&self, answer: &mut Answer) -> Outcome {
        answer.caveats = super::workspace().caveats();
        self.write(answer)?;
        Ok(answer.status())
    }

    /// One output that fails does not keep the others from being written.
    pub fn write(&self, results: &impl Reportable) -> Result<(), Diagnostics> {
        self.refuse_shared_files(None)?;
        let render = self.renderer(results);
        let print = if self.format == ReportFormat::Github { output::print_commands } else { output::print };
        let mut errors = Diagnostics::default();
        errors.extend(print(&render(self.format)).err());
        for (format, path) in self.files() {
            errors.extend(output::deliver(Some(path), &style::plain(&render(format))).err());
        }
        if errors.has_errors() { Err(errors) } else { Ok(()) }
    }

    fn renderer(&self, results: &impl Reportable) -> impl Fn(ReportFormat) -> String {
        let digest = std::cell::LazyCell::new(|| results.digest(self.wants_pictures()));
        let repository = Repository::seen_from(results.folder());
        move |format| match format {
            ReportFormat::Text => results.text(),
            ReportFormat::Json => results.json(),
            ReportFormat::Sarif => sarif::render(&digest, &repository),
            ReportFormat::Junit => junit::render(&digest, &repository),
            ReportFormat::Github => github::render(&digest, &repository),
            ReportFormat::Markdown => markdown::render(&digest),
            ReportFormat::Html => html::render(&digest),
        }
    }

    /// Gives the outcome of `work`, and sees to it that no earlier report outlasts a run that fails or is killed.
    pub fn superseding<T>(&self, work: impl FnOnce() -> Result<T, Diagnostics>) -> Result<T, Diagnostics> {
        self.supersede(&Unfinished(Diagnostic::error("it was stopped, or is still under way").into()));
        work().inspect_err(|errors| self.supersede(&Unfinished(errors.clone())))
    }

    /// The inputs are not all known yet, so only what is plainly a report is replaced.
    fn supersede(&self, unfinished: &Unfinished) {
        let render = self.renderer(unfinished);
        for (format, path) in self.files().filter(|(_, path)| path.is_file()) {
            let is_report = std::fs::read_to_string(path).is_ok_and(|text| format.is_that_of(&text));
            if is_report {
                // The results will meet the same error, and tell of it.
                let _ = output::deliver(Some(path), &render(format));
            }
        }
    }
}

impl ReportFormat {
    fn is_that_of(self, text: &str) -> bool {
        let marks: &[&str] = match self {
            // What `apply` writes is also an input.
            Self::Json if text.contains("\n  \"facts\": ") => &[],
            Self::Json => &["\n  \"results\": ["],
            Self::Text => {
                &["\nThe gate ", " as expected.\n", " checked: ", "\nUpdatable: ", Unfinished::MEANING]
            }
            Self::Github => &["Passed: ", "Undecided: ", "Failed: "],
            Self::Sarif => &["\"name\": \"railverify\""],
            Self::Junit => &["<testsuites name=\"railverify\""],
            Self::Markdown => &[" railverify · "],
            Self::Html => &["<title>railverify: "],
        };
        marks.iter().any(|mark| text.contains(mark))
    }
}

/// What stands in a report's place when there are no results.
struct Unfinished(Diagnostics);

impl Unfinished {
    const MEANING: &str = "The run did not finish.";
}

impl Reportable for Unfinished {
    fn text(&self) -> String {
        format!("{}\n{}", Self::MEANING, self.0)
    }

    fn json(&self) -> String {
        json::render(&Report::default(), serde_json::json!({"passed": false, "error": self.text()}))
    }

    fn digest(&self, _: bool) -> Digest {
        let file =
            self.0.clone().into_iter().find_map(|error| error.span).map(|span| span.source.name.clone());
        let case = Case::on_file(
            "input",
            "error",
            Standing::Failed,
            Self::MEANING,
            file.as_deref().unwrap_or(FILE_NAME),
        );
        let cases = vec![case.with_evidence(self.0.to_string())];
        Digest { suites: vec![Suite { name: "railverify".into(), cases, ..Suite::default() }] }
    }
}

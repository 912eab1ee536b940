//! `railverify export`.

use std::path::{Path, PathBuf};

use super::prove::Claims;
use super::{Outcome, output};
use crate::report::{Report, smt};
use crate::text::{Diagnostic, counted};
use crate::verdict::Verdict;

#[derive(clap::Subcommand)]
pub enum Target {
    /// Write the obligations of each proof as SMT-LIB 2, for another solver to check
    Smt(SmtArguments),
}

#[derive(clap::Args)]
#[command(after_help = "A solver must answer `unsat` to every query.

Examples:
  railverify export smt g1.props | cvc5 --lang smt2
  railverify export smt g1.props --out obligations")]
pub struct SmtArguments {
    #[command(flatten)]
    claims: Claims,
    /// Write one file per query into this folder, instead of all to standard output
    #[arg(long, short, value_name = "FOLDER", aliases = ["output", "dir", "out-dir"])]
    out: Option<PathBuf>,
}

pub fn run(target: &Target) -> Outcome {
    match target {
        Target::Smt(arguments) => export_smt(arguments),
    }
}

fn export_smt(arguments: &SmtArguments) -> Outcome {
    let report = arguments.claims.decide(true)?;
    for result in report.results().filter(|result| result.decision.obligations.is_empty()) {
        let why = if result.verdict == Verdict::Proved {
            "its proof needs no solver".into()
        } else {
            format!("it is {}", result.verdict)
        };
        output::note(&format!("no queries for `{}`: {why}\n", result.claim));
    }
    match &arguments.out {
        Some(folder) => write_files(&report, folder)?,
        None => output::print(&smt::render(&report))?,
    }
    Ok(report.status())
}

fn write_files(report: &Report, folder: &Path) -> Result<(), Diagnostic> {
    std::fs::create_dir_all(folder)
        .map_err(|cause| Diagnostic::error(format!("cannot create {}: {cause}", folder.display())))?;
    let files = smt::files(report);
    files.iter().try_for_each(|(name, script)| output::write_atomically(&folder.join(name), script))?;
    output::note(&format!("wrote {} to {}\n", counted(files.len(), "file"), folder.display()));
    Ok(())
}

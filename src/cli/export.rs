//! `railverify export`.

use std::path::{Path, PathBuf};

use super::options::Settings;
use super::prove::Claims;
use super::{Outcome, export_station, output, workspace};
use crate::api::SpecFile;
use crate::ccl;
use crate::report::{Report, smt};
use crate::rewrite::find_rule;
use crate::text::{Diagnostic, counted, create_folder, remove_file, write_atomically};
use crate::verdict::Status;

#[derive(clap::Subcommand)]
pub enum Target {
    /// Write the obligations of each proof as SMT-LIB 2, for another solver to check
    Smt(SmtArguments),
    /// Write rules as statements of CCL, the coordination language of ConCoord
    Ccl(CclArguments),
    /// Write acceptance tests for the controller of a station
    Tests(export_station::TestsArguments),
    /// Write the controller of a station as C99, with a harness that runs its tests
    Controller(export_station::ControllerArguments),
    /// Write the model of a station as a circuit, for a hardware model checker
    Aiger(export_station::AigerArguments),
}

#[derive(clap::Args)]
#[command(after_help = "Example:
  railverify export ccl g1-rules.props --rule add_platform")]
pub struct CclArguments {
    /// The .props file that has the rules
    #[arg(value_name = "SPEC", required_unless_present = "spec")]
    file: Option<PathBuf>,
    /// The same, as other commands take it
    #[arg(long, short, value_name = "SPEC", conflicts_with = "file")]
    spec: Option<PathBuf>,
    /// The rules to write [default: all of the spec's]
    #[arg(long, short, value_name = "A,B", value_delimiter = ',')]
    rule: Vec<String>,
    /// Write to this file, instead of to standard output
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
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
        Target::Ccl(arguments) => export_ccl(arguments),
        Target::Tests(arguments) => export_station::tests(arguments),
        Target::Controller(arguments) => export_station::controller(arguments),
        Target::Aiger(arguments) => export_station::aiger(arguments),
    }
}

fn export_ccl(arguments: &CclArguments) -> Outcome {
    let path = arguments.file.as_ref().or(arguments.spec.as_ref()).expect("one of them is required");
    let SpecFile { name, spec } = arguments.settings.load(path)?;
    let rules: Vec<_> = match arguments.rule[..] {
        [] if spec.rules.is_empty() => return Err(Diagnostic::error(format!("{name} has no rules")).into()),
        [] => spec.rules.iter().collect(),
        _ => arguments.rule.iter().map(|name| find_rule(&spec, name.trim())).collect::<Result<_, _>>()?,
    };
    let (text, warnings) = ccl::statements(&spec, &rules)?;
    output::complain(&warnings);
    output::deliver(arguments.out.as_deref(), &text)?;
    Ok(Status::AsExpected)
}

fn export_smt(arguments: &SmtArguments) -> Outcome {
    let report = arguments.claims.decide(workspace(), false, true)?.report;
    for result in report.results().filter(|result| result.decision.obligations.is_empty()) {
        let why = if result.decision.evidence.is_some() {
            "its proof needs no solver; `prove --certificate` and `recheck` check it".into()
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
    create_folder(folder)?;
    let files = smt::files(report);
    files.iter().try_for_each(|(name, script)| write_atomically(&folder.join(name), script))?;
    output::note(&format!("wrote {} to {}\n", counted(files.len(), "file"), folder.display()));
    // A query of an earlier export would pass for part of today's proof.
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let others = entries.filter(|entry| files.iter().all(|(name, _)| entry.file_name() != **name));
    for path in
        others.map(|entry| entry.path()).filter(|path| path.extension().is_some_and(|it| it == "smt2"))
    {
        if workspace().read(&path).is_ok_and(|source| smt::is_exported(&path, &source.text)) {
            remove_file(&path)?;
            output::note(&format!("removed {}, of an earlier export\n", path.display()));
        } else {
            output::complain(
                &Diagnostic::warning(format!("{} is no part of this export", path.display())).into(),
            );
        }
    }
    Ok(())
}

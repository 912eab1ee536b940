//! The command line: one file per command, and the exit codes.

mod apply;
mod check;
mod completions;
mod deadline;
mod diff;
mod draw;
mod explore;
mod export;
mod export_station;
mod gate;
mod generate;
mod import;
mod init;
mod interlock;
mod model;
mod options;
mod output;
mod paths;
mod prove;
mod recheck;
mod reporting;
mod routes;
mod update;
mod worker;

use std::process::ExitCode;
use std::sync::{LazyLock, OnceLock};

use clap::{Parser, Subcommand};

use crate::text::{CodePage, Diagnostics, Workspace};
use crate::threads::on_threads;
use crate::verdict::Status;

/// Proves structural properties of graph grammars at every size, or shows a small counterexample.
#[derive(Parser)]
#[command(name = "railverify", version = version(), arg_required_else_help = true, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// When to use colour; `auto` respects pipes and NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", alias = "colour")]
    color: clap::ColorChoice,
    /// How many threads to use [default: one per core]
    #[arg(long, short, global = true, value_name = "N", alias = "threads", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// The code page of files that are not in Unicode, such as windows-1250 [default: a guess]
    #[arg(long, global = true, value_name = "NAME", value_parser = CodePage::named)]
    encoding: Option<CodePage>,
}

fn version() -> &'static str {
    static VERSION: LazyLock<String> =
        LazyLock::new(|| format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), crate::smt::z3_version()));
    &VERSION
}

const AFTER_HELP: &str = "Examples:
  railverify init && railverify gate
  railverify prove g1.props --report report.html
  railverify draw g1.props --grammar G1 --out g1.svg

Exit codes:
  0  every verdict is as expected
  1  a verdict differs from the expected one, or a result from its snapshot
  2  bad input or usage
  3  none differs, but something is unknown";

#[derive(Subcommand)]
enum Command {
    /// Decide the claims of .props files
    Prove(prove::Arguments),
    /// Check the proofs of a certificate against a .props file, without any search
    Recheck(recheck::Arguments),
    /// Write the smallest members of a style, or a random one of a given size
    Generate(generate::Arguments),
    /// Write proofs, rules, or a station's tests, controller or model, for other tools
    #[command(subcommand)]
    Export(export::Target),
    /// Check a track layout, or one architecture against the properties and styles of a spec
    Check(check::Arguments),
    /// List the matches of a rule in an architecture, or apply it
    Apply(apply::Arguments),
    /// Derive the route and conflict table of a track layout
    Routes(routes::Arguments),
    /// Prove a control table safe on its track plan, or show the shortest run into a hazard
    Interlock(interlock::Arguments),
    /// Tell what changed between two revisions of a track layout
    Diff(diff::Arguments),
    /// Write a track layout as facts, or as a plan
    Import(import::Arguments),
    /// Compose an FSP process and check it for deadlock, error and progress
    Explore(explore::Arguments),
    /// Tell in which states a running controller can be replaced, and how to reach one
    Update(update::Arguments),
    /// Run the jobs of railverify.toml, and compare their results with the reviewed snapshots
    Gate(gate::Arguments),
    /// Draw an architecture, a grammar, a rule, a counterexample, a track layout or a state machine
    Draw(draw::Arguments),
    /// Write a small working project, with a CI workflow and a pre-commit hook
    Init(init::Arguments),
    /// Write the script that completes commands in a shell
    Completions(completions::Completions),
    /// Write the man pages
    Man(completions::Manual),
}

static WORKSPACE: OnceLock<Workspace> = OnceLock::new();

/// That of the command line: the current folder, `--encoding`, and standard error for warnings.
fn workspace() -> &'static Workspace {
    WORKSPACE.get_or_init(Workspace::default)
}

/// What a command ends with: how the verdicts went, or what is wrong with the input.
type Outcome = Result<Status, Diagnostics>;

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Prove(arguments) => prove::run(&arguments),
            Self::Recheck(arguments) => recheck::run(&arguments),
            Self::Generate(arguments) => generate::run(&arguments),
            Self::Export(target) => export::run(&target),
            Self::Check(arguments) => check::run(&arguments),
            Self::Apply(arguments) => apply::run(&arguments),
            Self::Routes(arguments) => routes::run(&arguments),
            Self::Interlock(arguments) => interlock::run(&arguments),
            Self::Diff(arguments) => diff::run(&arguments),
            Self::Import(arguments) => import::run(&arguments),
            Self::Explore(arguments) => explore::run(&arguments),
            Self::Update(arguments) => update::run(&arguments),
            Self::Gate(arguments) => gate::run(&arguments),
            Self::Draw(arguments) => draw::run(&arguments),
            Self::Init(arguments) => init::run(&arguments),
            Self::Completions(arguments) => completions::completions(&arguments),
            Self::Man(arguments) => completions::manual(&arguments),
        }
    }
}

/// Runs the `railverify` command on the process's arguments, and gives its exit code.
///
/// It prints, and may end the process. [`Prover`](crate::Prover) does neither.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    output::choose_colour(arguments.color);
    WORKSPACE.get_or_init(|| Workspace::new(arguments.encoding, output::complain));
    let outcome = on_threads(arguments.jobs.map(usize::from), || arguments.command.run());
    ExitCode::from(match outcome {
        Ok(Status::AsExpected) => 0,
        Ok(Status::Unexpected) => 1,
        Ok(Status::Undecided) => 3,
        Err(diagnostics) => {
            output::complain(&diagnostics);
            2
        }
    })
}

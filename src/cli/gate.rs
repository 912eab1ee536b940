//! `railverify gate`.

use std::path::{Path, PathBuf};

use clap::{CommandFactory, FromArgMatches, Parser};
use itertools::Itertools;

use super::reporting::{Reportable, Reporting};
use super::{Outcome, check, explore, interlock, options, output, prove, routes, update, worker, workspace};
use crate::gate::{Config, FILE_NAME, Gate, Job, Mode, Review};
use crate::report::answer::Answer;
use crate::report::digest::Digest;
use crate::text::{Diagnostic, Diagnostics, Workspace, counted};

/// They would make a job write something other than its snapshot.
const OUTPUT_FLAGS: [&str; 6] = ["--certificate", "--format", "--report", "--save", "--aut", "--write"];

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify gate
  railverify gate --update
  railverify gate --shard 2/4 --format junit > junit.xml
  railverify gate --format github --save markdown=comment.md --report report.html")]
pub struct Arguments {
    /// Run only these jobs
    #[arg(value_name = "JOB")]
    names: Vec<String>,
    /// Record the results of the jobs whose verdicts are as expected, and remove orphaned snapshots
    #[arg(long)]
    update: bool,
    /// Run only the Ith of N equal shares of the jobs
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// The list of jobs [default: railverify.toml, here or in a folder above]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The time each claim may take, in place of the jobs' own
    #[arg(long, value_name = "SECONDS", value_parser = options::duration)]
    timeout: Option<std::time::Duration>,
    #[command(flatten)]
    reporting: Reporting,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or("expected I/N with I from 1 to N, such as 2/4".into())
}

/// What a job can run.
#[derive(Parser)]
#[command(name = "railverify", no_binary_name = true, disable_help_subcommand = true)]
enum JobCommand {
    Prove(prove::Arguments),
    Check(check::Arguments),
    Explore(explore::Arguments),
    Update(update::Arguments),
    Interlock(interlock::Arguments),
    Routes(routes::Arguments),
}

impl JobCommand {
    fn of(job: &Job, extra: &[String]) -> Result<Self, Diagnostic> {
        let help = "a job is a command line of prove, check, routes, interlock, explore or update";
        let error = |message: String| Diagnostic::error(message).at(&job.span).help(help);
        let mut flags = job.words.iter().filter_map(|word| word.split('=').next());
        if let Some(flag) = flags.find(|flag| OUTPUT_FLAGS.contains(flag)) {
            return Err(error(format!("a job cannot have {flag}")).help("its only output is its snapshot"));
        }
        // The gate's flags override the job's, but a flag that the job repeats would lose a check.
        let overridden = Self::try_parse_from(&job.words).and_then(|_| {
            let command = Self::command().args_override_self(true);
            Self::from_arg_matches(&command.try_get_matches_from(job.words.iter().chain(extra))?)
        });
        overridden.map_err(|cause| {
            let rendered = cause.to_string();
            let cause = rendered.strip_prefix("error: ").and_then(|cause| cause.split("\n\n").next());
            error(cause.unwrap_or("this command decides nothing").split_whitespace().join(" "))
        })
    }

    fn answer(&self, workspace: &Workspace, explain: bool) -> Result<Answer, Diagnostics> {
        let workspace = &workspace.for_one_job();
        let answer = match self {
            Self::Prove(arguments) => arguments.answer(workspace, explain),
            // A job that fails gets a picture, whatever the format.
            Self::Check(arguments) => arguments.answer(workspace, explain, true),
            Self::Explore(arguments) => Ok(arguments.answer(workspace)?.0),
            Self::Update(arguments) => arguments.answer(workspace),
            Self::Interlock(arguments) => arguments.answer(workspace),
            Self::Routes(arguments) => arguments.job(workspace).answer(),
        };
        Ok(Answer { caveats: workspace.caveats(), ..answer? })
    }
}

/// A review, and the way to its project from where the command was given.
struct Located<'a>(&'a Review, &'a Path);

impl Reportable for Located<'_> {
    fn text(&self) -> String {
        self.0.text()
    }

    fn json(&self) -> String {
        self.0.json()
    }

    fn digest(&self, _: bool) -> Digest {
        self.0.digest()
    }

    fn folder(&self) -> &Path {
        self.1
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let reporting = &arguments.reporting;
    reporting.refuse_shared_files(None)?;
    let (review, folder) = reporting.superseding(|| run_jobs(arguments))?;
    reporting.write(&Located(&review, &folder))?;
    match review.broken() {
        0 => Ok(review.status()),
        broken => Err(Diagnostic::error(format!("{} could not run", counted(broken, "job"))).into()),
    }
}

fn run_jobs(arguments: &Arguments) -> Result<(Review, PathBuf), Diagnostics> {
    let reporting = &arguments.reporting;
    let config = Config::read(workspace(), &arguments.config.clone().map_or_else(nearest_config, Ok)?)?;
    let is_set = |name, values: &[&str]| std::env::var(name).is_ok_and(|value| values.contains(&&*value));
    // As insta does.
    let offers = !is_set("INSTA_UPDATE", &["no"]) && !is_set("CI", &["true", "1"]);
    let mode = if arguments.update { Mode::Update } else { Mode::Compare { offers } };
    let gate =
        Gate { config: &config, mode, with_pictures: reporting.wants_pictures(), proved: &proved(&config) };
    let extra = Vec::from_iter(arguments.timeout.map(|time| format!("--timeout={}", time.as_secs_f64())));
    Ok((
        review(&gate, &arguments.chosen(&config)?, &extra, reporting.wants_explanations())?,
        config.workspace.path(""),
    ))
}

impl Arguments {
    fn chosen<'a>(&self, config: &'a Config) -> Result<Vec<&'a Job>, Diagnostic> {
        let known = || config.jobs.iter().map(|job| job.name.as_str());
        if let Some(name) = self.names.iter().find(|name| !known().contains(name.as_str())) {
            let error = Diagnostic::error(format!("{} has no job `{name}`", config.name));
            return Err(error.help(format!("it has: {}", known().join(", "))).suggest(name, known()));
        }
        let named = config.jobs.iter().filter(|job| self.names.is_empty() || self.names.contains(&job.name));
        let (index, count) = self.shard.unwrap_or((1, 1));
        let chosen = named.skip(index - 1).step_by(count).collect_vec();
        if chosen.is_empty() && !self.names.is_empty() {
            let error =
                Diagnostic::error(format!("--shard {index}/{count} would skip every job that is named"));
            return Err(
                error.help("the named jobs are dealt out to the shards; leave out --shard to run them all")
            );
        }
        Ok(chosen)
    }
}

/// The canonical paths of the files that the `prove` jobs name.
pub fn proved(config: &Config) -> Vec<PathBuf> {
    let files = config.jobs.iter().flat_map(|job| match JobCommand::of(job, &[]) {
        Ok(JobCommand::Prove(arguments)) => arguments.claims.files,
        _ => Vec::new(),
    });
    files
        .filter_map(|file| config.workspace.path(config.workspace.locate(&file)).canonicalize().ok())
        .collect()
}

fn nearest_config() -> Result<PathBuf, Diagnostic> {
    let here = std::env::current_dir().unwrap_or_default();
    let ways = (0..here.ancestors().count()).map(|up| PathBuf::from_iter(std::iter::repeat_n("..", up)));
    ways.map(|folder| folder.join(FILE_NAME)).find(|path| path.exists()).ok_or_else(|| {
        Diagnostic::error(format!("there is no {FILE_NAME} here or in a folder above"))
            .help("`railverify init` starts a project")
    })
}

/// No job runs unless all command lines are well formed.
pub fn review(gate: &Gate, jobs: &[&Job], extra: &[String], explain: bool) -> Result<Review, Diagnostics> {
    let mut errors = Diagnostics::default();
    let commands = jobs.iter().filter_map(|&job| {
        let command = JobCommand::of(job, extra).map_err(|error| errors.push(error)).ok()?;
        Some((job, move || worker::announced(&job.name, || command.answer(&gate.config.workspace, explain))))
    });
    let commands = commands.collect_vec();
    if errors.has_errors() {
        return Err(errors);
    }
    let review = gate.run(commands)?;
    output::complain(&review.warnings);
    Ok(review)
}

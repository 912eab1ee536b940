//! `railverify init`.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{Outcome, gate, output, workspace};
use crate::gate::starter::{self, FILES, GITHUB, GITLAB, HOOKS, Runner};
use crate::gate::{Config, FILE_NAME, Gate, Mode};
use crate::report::repository::{portable, root_above};
use crate::text::{Diagnostic, create_folder, listed, resolved, write_atomically};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "A file that exists is never overwritten.

Examples:
  railverify init && railverify gate
  railverify init models --ci gitlab")]
pub struct Arguments {
    /// Where to write the project [default: here]
    folder: Option<PathBuf>,
    /// The CI services to write a job for, at the root of the repository
    #[arg(long, value_enum, value_delimiter = ',', value_name = "SERVICES", default_value = "github")]
    ci: Vec<Service>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Service {
    Github,
    Gitlab,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let folder = arguments.folder.clone().unwrap_or_default();
    let (mut is_new, mut differing) = (false, Vec::new());
    for (name, content) in FILES {
        let path = folder.join(name);
        let is_written = create(&path, content)?;
        is_new |= is_written && name == FILE_NAME;
        let differs = !is_written && !workspace().read(&path).is_ok_and(|kept| kept.text == content);
        differing.extend(differs.then_some(name));
        let (word, note) =
            (if is_written { "wrote" } else { "kept" }, if differs { " (your own)" } else { "" });
        output::print(&format!("{word:8} {}{note}\n", path.display()))?;
    }
    let service = |service: &Service| match service {
        Service::Github => GITHUB,
        Service::Gitlab => GITLAB,
    };
    arguments.ci.iter().map(service).chain([HOOKS]).try_for_each(|runner| install(&runner, &folder))?;
    // The jobs of a project that was already there are for its owner to record.
    if is_new {
        let config = Config::read(workspace(), &folder.join(FILE_NAME))?;
        let first_run =
            Gate { config: &config, mode: Mode::Fill, with_pictures: false, proved: &gate::proved(&config) };
        let review = gate::review(&first_run, &config.jobs.iter().collect_vec(), &[], false)?;
        output::print(&format!("\nRecording the first snapshots:\n{}", review.text()))?;
        if review.broken() > 0 || review.status() != Status::AsExpected {
            let error =
                Diagnostic::error("the new project's gate does not pass with the files that were kept");
            let kept = if differing.is_empty() { "snapshots".into() } else { listed(differing) };
            let help = format!(
                "make the jobs of {FILE_NAME} fit your own {kept}, then run `railverify gate --update`"
            );
            let error = error.help(help).into();
            if review.broken() > 0 {
                return Err(error);
            }
            output::complain(&error);
            return Ok(review.status());
        }
    }
    output::print(
        "\nNext: `railverify gate`, `railverify prove g1.props`, or `railverify gate --report report.html`.\n",
    )?;
    Ok(Status::AsExpected)
}

/// Without a repository, the project's folder is taken for its root to be.
fn install(runner: &Runner, folder: &Path) -> Result<(), Diagnostic> {
    let (whole, here) = (resolved(folder), resolved(Path::new("")));
    let root = root_above(&whole).unwrap_or(&whole);
    let config = portable(&whole.strip_prefix(root).expect("it is above").join(FILE_NAME));
    let path = root.strip_prefix(here).unwrap_or(root).join(runner.path);
    let is_written = create(&path, &runner.content(&config))?;
    output::print(&format!("{:8} {}\n", if is_written { "wrote" } else { "kept" }, path.display()))?;
    if is_written || workspace().read(&path).is_ok_and(|kept| kept.text.contains(&starter::command(&config)))
    {
        return Ok(());
    }
    output::print(&format!(
        "To let it run this gate, add this {}:\n{}",
        runner.place,
        runner.addition(&config)
    ))
}

/// `false` if something of that name is there, even a broken link.
fn create(path: &Path, content: &str) -> Result<bool, Diagnostic> {
    if path.symlink_metadata().is_ok() {
        return Ok(false);
    }
    path.parent().map_or(Ok(()), create_folder)?;
    write_atomically(path, content)?;
    Ok(true)
}

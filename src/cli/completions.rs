//! `railverify completions` and `railverify man`.

use std::path::PathBuf;

use clap::CommandFactory;

use super::{Outcome, output};
use crate::text::Diagnostic;
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify completions bash > ~/.local/share/bash-completion/completions/railverify
  railverify completions zsh > ~/.zfunc/_railverify
  railverify completions fish > ~/.config/fish/completions/railverify.fish")]
pub struct Completions {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify man | man -l -
  railverify man --out ~/.local/share/man/man1")]
pub struct Manual {
    /// Write a page for each command into this folder, instead of the main one to standard output
    #[arg(long, short, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

pub fn completions(arguments: &Completions) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::Arguments::command(), "railverify", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::AsExpected)
}

pub fn manual(arguments: &Manual) -> Outcome {
    let (command, mut page) = (super::Arguments::command(), Vec::new());
    let written = match &arguments.out {
        Some(folder) => {
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder))
        }
        None => clap_mangen::Man::new(command).render(&mut page),
    };
    written.map_err(|cause| Diagnostic::error(format!("cannot write the manual: {cause}")))?;
    output::print(&String::from_utf8_lossy(&page))?;
    Ok(Status::AsExpected)
}

//! `railverify completions` and `railverify man`.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_mangen::Man;

use super::{Outcome, output};
use crate::text::{Diagnostic, create_folder, write_atomically};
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
    let command = super::Arguments::command();
    match &arguments.out {
        Some(folder) => {
            let mut command = command.disable_help_subcommand(true);
            command.build();
            create_folder(folder)?;
            write_pages(&command, folder)?;
        }
        None => output::print(&page(&Man::new(command)))?,
    }
    Ok(Status::AsExpected)
}

fn write_pages(command: &clap::Command, folder: &Path) -> Result<(), Diagnostic> {
    let manual = Man::new(command.clone());
    write_atomically(&folder.join(manual.get_filename()), &page(&manual))?;
    command.get_subcommands().try_for_each(|inner| write_pages(inner, folder))
}

fn page(manual: &Man) -> String {
    let mut page = Vec::new();
    manual.render(&mut page).expect("a vector takes any bytes");
    String::from_utf8_lossy(&page).into()
}

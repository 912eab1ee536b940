//! `railverify diff`.

use std::path::PathBuf;

use clap::ValueEnum;

use super::options::Timeout;
use super::{Outcome, deadline, output, workspace};
use crate::api::diff::Diff;
use crate::draw::svg;
use crate::report::{Report, json};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify diff old.railml new.railml
  railverify diff old.railml new.json --format markdown > comment.md
  railverify diff old.railml new.railml --format svg > changes.svg

It exits with 0 if the two are the same layout, and otherwise with 1.")]
pub struct Arguments {
    /// railML, RailJSON, or an RCSD layout in TOML
    old: PathBuf,
    /// Its next revision, in any of those formats
    new: PathBuf,
    /// How to write the changes
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    timeout: Timeout,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    #[value(alias = "md")]
    Markdown,
    /// Both track plans, with the changes marked
    Svg,
}

pub fn run(Arguments { old, new, format, timeout }: &Arguments) -> Outcome {
    let job = Diff {
        workspace: workspace().clone(),
        files: [old.clone(), new.clone()],
        effort: timeout.effort(false),
        is_drawn: matches!(format, Format::Svg),
    };
    let revision = deadline::within(timeout.budget(), 2, || job.run())?;
    output::print(&match format {
        Format::Text => revision.text(),
        Format::Json => json::render(&Report::default(), &revision),
        Format::Markdown => revision.markdown(),
        Format::Svg => revision.picture.iter().map(svg::render).collect(),
    })?;
    Ok(if revision.is_same { Status::AsExpected } else { Status::Unexpected })
}

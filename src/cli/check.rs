//! `railverify check`.

use std::path::PathBuf;

use super::options::{Settings, Timeout};
use super::reporting::Reporting;
use super::{Outcome, options, workspace};
use crate::api::check::Check;
use crate::datalog;
use crate::report::answer::Answer;
use crate::text::{Diagnostics, Workspace};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify check station.railml --skip tracks_on_routes
  railverify check infra.json --spec std:topology --require G1
  railverify check network.arch --spec g1.props --require G1,ports,connected
  railverify check facts.json --spec g2.props --show all --format json")]
pub struct Arguments {
    /// A track layout (railML, RailJSON, RCSD in TOML), or an architecture (.arch text, JSON facts)
    file: PathBuf,
    /// The .props file that declares the relations, and what to require; for a layout, more rules
    #[arg(long, short, value_name = "SPEC")]
    spec: Option<PathBuf>,
    /// The properties and styles to check [default: all of the spec's]
    #[arg(long, short, value_name = "A,B", value_delimiter = ',', value_parser = options::name)]
    require: Vec<String>,
    /// How many violations of each property to explain: a number, or `all`
    #[arg(long, value_name = "N", default_value_t = datalog::SHOWN, value_parser = number_or_all)]
    show: usize,
    /// Show how the architecture is derived in each style
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
    /// Let warnings fail the run, too
    #[arg(long, alias = "strict")]
    deny_warnings: bool,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    layout: LayoutFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Track layouts")]
struct LayoutFlags {
    /// Switch these rules off
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = options::name, aliases = ["allow", "disable", "ignore"])]
    skip: Vec<String>,
}

fn number_or_all(text: &str) -> Result<usize, String> {
    if text == "all" { Ok(usize::MAX) } else { text.parse().map_err(|_| "expected a number or `all`".into()) }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let reporting = &arguments.reporting;
    let answer = || arguments.answer(workspace(), reporting.wants_explanations(), reporting.wants_pictures());
    reporting.print(&mut reporting.superseding(answer)?)
}

impl Arguments {
    /// With `explain`, it has derivations whether or not the user asked to see them.
    pub fn answer(
        &self,
        workspace: &Workspace,
        explain: bool,
        may_be_drawn: bool,
    ) -> Result<Answer, Diagnostics> {
        let job = Check {
            inputs: self.settings.within(workspace),
            file: self.file.clone(),
            spec: self.spec.clone(),
            require: self.require.clone(),
            skip: self.layout.skip.clone(),
            deny_warnings: self.deny_warnings,
            show: self.show,
            effort: self.timeout.effort(self.explain || explain),
            may_be_drawn,
        };
        Ok(Answer { is_explained: self.explain, ..job.run()? })
    }
}

//! `railverify routes`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::options::Timeout;
use super::{Outcome, output, workspace};
use crate::import::Profile;
use crate::import::layout::Layout;
use crate::import::route_table::RouteTable;
use crate::rcsd_routes::{QUERIES, RcsdRoutes};
use crate::report::{self, Report};
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};
use crate::verdict::Status;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify routes station.railml
  railverify routes site.toml --format toml")]
pub struct Arguments {
    /// railML, RailJSON, or an RCSD layout in TOML
    file: PathBuf,
    /// How to write the table; `toml` gives an RCSD layout's routes, ready to paste
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    timeout: Timeout,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Toml,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let source = workspace().find(&arguments.file)?;
    let budget = arguments.timeout.budget();
    let render = |table: &RouteTable| match arguments.format {
        Format::Json => report::json::render(&Report::default(), table),
        _ => report::routes::render(table),
    };
    let text = match Profile::required(&source)? {
        Profile::Layout if arguments.format == Format::Toml => {
            let error = Diagnostic::error("--format toml is for RCSD layouts").help("use --format json");
            return Err(error.into());
        }
        profile @ Profile::Layout => {
            let spec = Spec::extending(profile.library(), None, &[])?.spec;
            render(&Layout::read(&source, &spec)?.route_table(budget)?)
        }
        profile @ Profile::Rcsd => {
            let spec = Spec::from_source(&Source::new("routes", QUERIES), Path::new("routes"), &[])?.spec;
            let imported = profile.import(source, &spec, budget)?;
            if imported.summary.is_none() {
                let error = Diagnostic::error(format!(
                    "{} is a kind of railway, not a layout",
                    imported.files.main()
                ));
                return Err(error.help("name a file that starts with `kind = \"FILE\"`").into());
            }
            let routes = RcsdRoutes::of(&spec, &imported.graph, budget)?;
            if arguments.format == Format::Toml { routes.to_toml()? } else { render(&routes.table) }
        }
    };
    output::print(&text)?;
    Ok(Status::AsExpected)
}

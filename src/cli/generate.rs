//! `railverify generate`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use itertools::{Either, Itertools};

use super::options::{Format, Formatting, Settings, default_timeout, duration};
use super::{Outcome, deadline, output};
use crate::api::SpecFile;
use crate::budget::{Budget, Stop};
use crate::derive::{random_member, style_members};
use crate::graph::Graph;
use crate::report::generated;
use crate::spec::{Spec, Style};
use crate::text::{Diagnostic, counted};
use crate::verdict::Status;

const MAX_FACTS: u64 = 5_000_000;
/// For the enumeration of each view; it bounds the memory.
const STEPS: u64 = 50_000_000;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("which").required(true)), after_help = "Examples:
  railverify generate g1.props --style G1 --smallest 5
  railverify generate g2.props --style RCS --size 2000 --seed 7 > network.arch")]
pub struct Arguments {
    /// The .props file; a bare name is also looked for in ./properties/
    spec: PathBuf,
    /// The style or grammar; may be left out if the spec has only one
    #[arg(long, value_name = "NAME")]
    style: Option<String>,
    /// Write the N members with the fewest facts, up to isomorphism
    #[arg(long, value_name = "N", group = "which", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    smallest: Option<usize>,
    /// Write one random member with this many facts, or as near as can be found
    #[arg(long, value_name = "FACTS", group = "which", value_parser = RangedU64ValueParser::<usize>::new().range(0..=MAX_FACTS))]
    size: Option<usize>,
    /// The same seed gives the same member
    #[arg(long, value_name = "N", default_value = "0", conflicts_with = "smallest")]
    seed: u64,
    #[command(flatten)]
    settings: Settings,
    /// The time it may take: 10, 0.5, 200ms or 2m
    #[arg(long, value_name = "SECONDS", default_value = default_timeout(), value_parser = duration)]
    timeout: Duration,
    #[command(flatten)]
    formatting: Formatting,
}

/// What a search gave, and how that falls short of what was asked.
struct Found {
    members: Vec<Graph>,
    shortfall: Option<String>,
    stop: Option<Stop>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let budget = Budget::starting_now(arguments.timeout);
    let file = deadline::within(budget, 3, || arguments.settings.load(&arguments.spec))?;
    let (spec, style) = (&file.spec, chosen_style(&file, arguments.style.as_deref())?);
    let search = || match arguments.size {
        Some(size) => random(spec, style, size, arguments.seed, budget),
        None => smallest(spec, style, arguments.smallest.unwrap_or(1), budget),
    };
    let Found { members, shortfall, stop } = deadline::within(budget, 3, search);
    let pieces = match arguments.formatting.format {
        Format::Text => Either::Left(generated::text(spec, &style.name, &members)),
        Format::Json => Either::Right(generated::json(spec, &style.name, &members)),
    };
    // What a search has found by its deadline is still worth a moment's writing.
    let may_be_cut = stop.is_none() && !generated::is_one_piece(&members);
    for piece in pieces {
        if may_be_cut && budget.check().is_err() {
            // Neither format can read this, so what was written cannot pass for a member.
            output::print("\n... cut short\n")?;
            let error = Diagnostic::error("the time ran out before all was written");
            output::complain(&error.help("try a larger --timeout").into());
            return Ok(Status::Undecided);
        }
        output::print(&piece)?;
    }
    if let Some(warning) = shortfall.map(Diagnostic::warning) {
        let warning = match stop {
            Some(Stop::Timeout) => warning.help("the time ran out; try a larger --timeout"),
            Some(Stop::WorkLimit) => {
                warning.help("the search reached its limit; try smaller constants with --set")
            }
            None => warning,
        };
        output::complain(&warning.into());
    }
    Ok(match stop {
        Some(_) => Status::Undecided,
        None if members.is_empty() => Status::Unexpected,
        None => Status::AsExpected,
    })
}

fn chosen_style<'a>(file: &'a SpecFile, name: Option<&str>) -> Result<&'a Style, Diagnostic> {
    let styles = &file.spec.styles;
    let names = || styles.iter().map(|style| style.name.as_str());
    let help = match styles.is_empty() {
        true => "declare a `grammar`, or `use` a file that does".into(),
        false => format!("give --style one of: {}", names().join(", ")),
    };
    match name {
        Some(name) => styles.iter().find(|style| style.name == name).ok_or_else(|| {
            Diagnostic::error(format!("{} has no style `{name}`", file.name))
                .help(help)
                .suggest(name, names())
        }),
        None => styles.iter().exactly_one().map_err(|_| {
            Diagnostic::error(format!("{} has {}", file.name, counted(styles.len(), "style"))).help(help)
        }),
    }
}

fn smallest(spec: &Spec, style: &Style, count: usize, budget: Budget) -> Found {
    let mut all = style_members(spec, &spec.constants, &style.views, budget, STEPS);
    let members = all.by_ref().take(count).collect_vec();
    let (name, some) = (&style.name, counted(members.len(), "member"));
    let shortfall = (members.len() < count).then(|| match (all.is_exhausted(), members.is_empty()) {
        (true, true) => format!("`{name}` has no members"),
        (true, false) => format!("`{name}` has only {some}"),
        (false, _) => {
            format!("found {some} of `{name}`: all with fewer than {}", counted(all.complete_below(), "fact"))
        }
    });
    Found { stop: all.stop().filter(|_| shortfall.is_some()), members, shortfall }
}

fn random(spec: &Spec, style: &Style, size: usize, seed: u64, budget: Budget) -> Found {
    let name = &style.name;
    let outcome = random_member(spec, &spec.constants, &style.views, size, seed, budget);
    let shortfall = match outcome.as_ref().map(|member| member.as_ref().map(Graph::fact_count)) {
        Ok(Some(facts)) if facts == size => None,
        Ok(Some(facts)) => {
            Some(format!("found no member of `{name}` with {}; this one has {facts}", counted(size, "fact")))
        }
        Ok(None) => Some(format!("`{name}` has no members")),
        Err(_) => Some(format!("found no member of `{name}`")),
    };
    Found {
        shortfall,
        stop: outcome.as_ref().err().copied(),
        members: outcome.into_iter().flatten().collect(),
    }
}

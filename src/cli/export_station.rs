//! `railverify export tests`, `controller` and `aiger`.

use std::path::PathBuf;

use clap::ValueEnum;

use super::interlock::Control;
use super::options::Timeout;
use super::{Outcome, deadline, output, paths, workspace};
use crate::api::interlock::{Interlock, acceptance_tests};
use crate::interlocking::{Model, Station, c};
use crate::report::acceptance;
use crate::report::answer::Particulars;
use crate::sat::aiger;
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, create_folder, write_atomically};
use crate::verdict::Status;

#[derive(clap::Args)]
struct Source {
    /// A track plan in CSV, or a layout in railML, RailJSON or RCSD
    plan: PathBuf,
    #[command(flatten)]
    control: Control,
    #[command(flatten)]
    timeout: Timeout,
}

impl Source {
    fn job(&self) -> Interlock {
        self.control.of(&self.plan, workspace())
    }

    /// `work` writes no file.
    fn with_station<T>(
        &self,
        work: impl FnOnce(&Station) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostics> {
        deadline::within(self.timeout.budget(), 2, || {
            let loaded = self.job().load(self.timeout.budget())?;
            tell(&loaded.notes);
            Ok(work(&loaded.station)?)
        })
    }
}

/// What was derived, added or not read.
pub fn tell(notes: &[String]) {
    notes.iter().for_each(|note| output::note(&format!("{}\n", harmless(note))));
}

#[derive(clap::Args)]
#[command(after_help = "Example:
  railverify export tests junction.csv --table junction-table.csv --format text")]
pub struct TestsArguments {
    #[command(flatten)]
    source: Source,
    /// JSON for a rig, or a table for a person
    #[arg(long, value_enum, default_value = "json")]
    format: Format,
    /// Write to this file, instead of to standard output
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Json,
    #[value(alias = "table")]
    Text,
    Csv,
}

#[derive(clap::Args)]
#[command(after_help = "The code is no certified safety product.

Example:
  railverify export controller junction.csv --table junction-table.csv --out junction
  cc -std=c99 -o harness junction/*.c && ./harness")]
pub struct ControllerArguments {
    #[command(flatten)]
    source: Source,
    /// Write it even if the table is not proved safe
    #[arg(long)]
    force: bool,
    /// Write three files into this folder, instead of one program to standard output
    #[arg(long, short, value_name = "FOLDER", aliases = ["output", "dir", "out-dir"])]
    out: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(after_help = "Example:
  railverify export aiger junction.csv --table junction-table.csv --out junction.aig
  berkeley-abc -c 'read junction.aig; pdr'")]
pub struct AigerArguments {
    #[command(flatten)]
    source: Source,
    /// Write to this file, instead of to standard output
    #[arg(long, short, value_name = "FILE.aig", alias = "output")]
    out: Option<PathBuf>,
}

pub fn tests(TestsArguments { source, format, out }: &TestsArguments) -> Outcome {
    let (text, summary) = source.with_station(|station| {
        let suite = acceptance_tests(station, source.timeout.budget())?;
        let render = match format {
            Format::Json => acceptance::json,
            Format::Text => acceptance::text,
            Format::Csv => acceptance::csv,
        };
        Ok((render(station, &suite), acceptance::summary(station, &suite)))
    })?;
    output::deliver(out.as_deref(), &text)?;
    if *format != Format::Text || out.is_some() {
        output::note(&summary);
    }
    Ok(Status::AsExpected)
}

pub fn controller(ControllerArguments { source, force, out }: &ControllerArguments) -> Outcome {
    let answer = source.job().run(source.timeout.effort(false))?;
    let Particulars::Interlocking(found) = &answer.particulars else {
        unreachable!("the job is on a station")
    };
    let is_proved = answer.status() == Status::AsExpected;
    if is_proved {
        tell(&found.notes);
    } else if *force {
        output::complain(&Diagnostic::warning("the table is not proved safe, and the code says so").into());
    } else {
        output::note(&answer.text());
        let refusal = Diagnostic::error("no controller is written for a table that is not proved safe");
        output::complain(&refusal.help("mend the table, or give --force").into());
        return Ok(answer.status());
    }
    let files = c::files(
        &found.station,
        &acceptance_tests(&found.station, source.timeout.budget())?.tests,
        is_proved,
    );
    let Some(folder) = out else {
        output::print(&files.map(|(_, text)| text).join("\n"))?;
        return Ok(Status::AsExpected);
    };
    create_folder(folder)?;
    files.iter().try_for_each(|(name, text)| output::deliver(Some(&folder.join(name)), text))?;
    output::note(&format!("wrote {} to {}\n", files.map(|(name, _)| name).join(", "), folder.display()));
    Ok(Status::AsExpected)
}

pub fn aiger(AigerArguments { source, out }: &AigerArguments) -> Outcome {
    let bytes = source.with_station(|station| {
        let model = Model::of(station);
        let events = model.events.iter().map(|event| harmless(&event.words(station).join(" ")));
        let legend: String =
            events.enumerate().map(|(number, event)| format!("event {number}: {event}\n")).collect();
        Ok(aiger::write(&model.system, "hazard", &legend))
    })?;
    match out {
        Some(path) => paths::protect(path).and_then(|()| write_atomically(path, &bytes))?,
        None => output::print_bytes(&bytes)?,
    }
    Ok(Status::AsExpected)
}

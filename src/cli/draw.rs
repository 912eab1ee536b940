//! `railverify draw`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use itertools::Itertools;

use super::model::ModelOptions;
use super::{Outcome, deadline, options, output, paths, workspace};
use crate::api::model::{Models, networks};
use crate::api::required;
use crate::api::track_plan::DrawPlan;
use crate::budget::Budget;
use crate::draw::evidence::{Illustrator, Subject, at_fault};
use crate::draw::items::{self, Focus};
use crate::draw::{Facts, MAX_NODES, Picture, dot, mermaid, state_machine, svg};
use crate::fsp::{Dialect, Limits, Lts, Unfinished};
use crate::graph::Graph;
use crate::requirement::Detail;
use crate::spec::Spec;
use crate::text::{Diagnostic, Diagnostics};
use crate::verdict::{ClaimResult, Status};
use crate::{claims, datalog};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify draw g1.props --grammar G1 --out g1.svg
  railverify draw g1-rules.props --rule add_platform --format mermaid
  railverify draw g1.props --claim 'G1 satisfies connected' --out counterexample.svg
  railverify draw station.arch --spec g1.props --require ports --out station.svg
  railverify draw station.railml --around W12 --out station.svg
  railverify draw station.railml --route A-N1 --out route.svg
  railverify draw line.lts --process CONTROL --format dot")]
pub struct Arguments {
    /// A spec (.props), an architecture, a track layout or plan, or an FSP model (.lts)
    file: PathBuf,
    /// Draw the productions of this grammar or style
    #[arg(long, alias = "style", value_name = "NAME", group = "item")]
    grammar: Option<String>,
    /// Draw this rule, before and after
    #[arg(long, value_name = "NAME", group = "item")]
    rule: Option<String>,
    /// Draw this `architecture` item
    #[arg(long, value_name = "NAME", group = "item")]
    architecture: Option<String>,
    /// Decide this claim, and draw its counterexample or example
    #[arg(long, value_name = "TEXT", group = "item")]
    claim: Option<String>,
    /// Draw the states of this FSP process [default: the last composite]
    #[arg(long, short, value_name = "P", group = "item")]
    process: Option<String>,
    /// Show this route of a layout, with its points
    #[arg(long, value_name = "NAME", group = "item")]
    route: Option<String>,
    /// For a plan in CSV: the control table that has the route
    #[arg(long, value_name = "TABLE", requires = "route")]
    table: Option<PathBuf>,
    /// For a file of facts: the .props file that declares its relations
    #[arg(long, short, value_name = "SPEC", group = "item")]
    spec: Option<PathBuf>,
    /// Mark where the facts break these properties and styles
    #[arg(long, short, value_name = "A,B", value_delimiter = ',', value_parser = options::name, requires = "spec")]
    require: Vec<String>,
    /// Of a large graph, show the part around these nodes, objects or states [default: around its faults]
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = options::name)]
    around: Vec<String>,
    /// How many nodes to show at most [default: 40, or 200 of a whole layout]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=2000))]
    max_nodes: Option<u16>,
    /// [default: by the extension of --out, or else svg]
    #[arg(long, value_enum)]
    format: Option<PictureFormat>,
    /// Write to this file, instead of to standard output
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: ModelOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum PictureFormat {
    Svg,
    #[value(alias = "gv")]
    Dot,
    #[value(alias = "mmd")]
    Mermaid,
}

type Drawn = Result<Picture, Diagnostics>;

pub fn run(arguments: &Arguments) -> Outcome {
    let file = workspace().locate(&arguments.file);
    arguments.out.iter().try_for_each(|out| paths::protect(out))?;
    let format = arguments.format()?;
    let picture = deadline::within(arguments.budget(), 2, || arguments.picture(&file))?;
    let rendered = match format {
        PictureFormat::Svg => svg::render(&picture),
        PictureFormat::Dot => dot::render(&picture),
        PictureFormat::Mermaid => mermaid::render(&picture),
    };
    output::deliver(arguments.out.as_deref(), &rendered)?;
    Ok(Status::AsExpected)
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The item that has the name.
fn find<'a, T>(noun: &str, name: &str, items: &'a [T], name_of: fn(&T) -> &str) -> Result<&'a T, Diagnostic> {
    items.iter().find(|item| name_of(item) == name).ok_or_else(|| {
        let known = if items.is_empty() { "none".into() } else { items.iter().map(name_of).join("; ") };
        let error = Diagnostic::error(format!("there is no {noun} `{name}`"));
        error.help(format!("the file has: {known}")).suggest(name, items.iter().map(name_of))
    })
}

fn check_around(title: &str, around: &[String], facts: &Facts) -> Result<(), Diagnostic> {
    around.iter().find(|node| !facts.has(node)).map_or(Ok(()), |node| {
        Err(Diagnostic::error(format!("--around names `{node}`, but {title} has no such node"))
            .suggest(node, facts.nodes()))
    })
}

impl Arguments {
    fn format(&self) -> Result<PictureFormat, Diagnostic> {
        match (self.format, self.out.as_deref().map(extension).unwrap_or_default().as_str()) {
            (Some(format), _) => Ok(format),
            (None, "") => Ok(PictureFormat::Svg),
            (None, extension) => PictureFormat::from_str(extension, true).map_err(|_| {
                Diagnostic::error(format!("cannot draw a .{extension} file"))
                    .help("use .svg, .dot or .mmd, or give --format")
            }),
        }
    }

    fn focus(&self) -> Focus<'_> {
        Focus { around: &self.around, max_nodes: self.max_nodes.map_or(MAX_NODES, usize::from) }
    }

    fn budget(&self) -> Budget {
        self.options.timeout.budget()
    }

    fn picture(&self, file: &Path) -> Drawn {
        let names_item =
            [&self.grammar, &self.rule, &self.architecture, &self.claim].iter().any(|name| name.is_some());
        match (&self.spec, extension(file).as_str()) {
            _ if self.route.is_some() => self.layout(file),
            (Some(spec), _) => self.facts(file, spec),
            (_, "lts" | "fsp") if !names_item => self.process(file),
            _ if self.process.is_some() => self.process(file),
            (_, extension) if names_item || extension == "props" => self.item(file),
            _ => self.layout(file),
        }
    }

    fn item(&self, file: &Path) -> Drawn {
        let spec = self.options.settings.load(file)?.spec;
        if let Some(text) = &self.claim {
            return self.evidence(spec, &text.split_whitespace().join(" "));
        }
        if let Some(name) = &self.rule {
            return Ok(items::rule(&spec, find("rule", name, &spec.rules.raw, |rule| &rule.name)?));
        }
        if let Some(name) = &self.architecture {
            let item = find("architecture", name, &spec.architectures.raw, |item| &item.name)?;
            return self.architecture(
                name,
                &spec,
                &Graph::of_architecture(&spec, &spec.constants, item),
                &[],
            );
        }
        let style = match (&self.grammar, &spec.styles.raw[..]) {
            (Some(name), styles) => find("grammar", name, styles, |style| &style.name)?,
            (None, [only]) => only,
            (None, styles) => {
                let grammars = styles.iter().map(|style| format!("--grammar {}", style.name));
                let rules = spec.rules.iter().map(|rule| format!("--rule {}", rule.name));
                let others = spec.architectures.iter().map(|item| format!("--architecture {}", item.name));
                let choices = grammars.chain(rules).chain(others).chain(["--claim TEXT".into()]).join(", ");
                let error = Diagnostic::error(format!("say what to draw of {}", file.display()));
                return Err(error.help(format!("choose from {choices}")).into());
            }
        };
        Ok(items::grammars(&style.name, &spec, style.views.iter().map(|&view| &spec.grammars[view])))
    }

    fn evidence(&self, spec: Spec, text: &str) -> Drawn {
        let claim = find("claim", text, &spec.claims, |claim| &claim.text)?;
        let effort = self.options.timeout.effort(false);
        let result = ClaimResult::new(text, claim.expectation.into(), claims::decide(&spec, claim, effort));
        let subject = Subject { spec, graph: None };
        let picture = Illustrator::new(Some(&subject), self.focus()).picture(&result);
        let nothing = || Diagnostic::error(format!("`{text}` is {}, with nothing to draw", result.verdict));
        let picture = picture.ok_or_else(nothing)?;
        Ok(Picture { title: format!("{}: {text}", result.verdict), ..picture })
    }

    fn facts(&self, file: &Path, spec: &Path) -> Drawn {
        let spec = self.options.settings.load(spec)?.spec;
        let source = workspace().read(file)?;
        let graph = Graph::read(&spec, &source)?;
        let database = datalog::Database::new(&spec, &spec.constants, &graph);
        let mut faults = Vec::new();
        for requirement in required(&spec, &self.require)? {
            let detail = Detail { violations: self.focus().max_nodes, derivations: false };
            let decision = requirement.decide(&database, &source.name, detail, self.budget());
            output::note(&format!("{:8} {}\n", decision.verdict, requirement.name(&spec)));
            faults.extend(at_fault(&decision));
        }
        self.architecture(&source.name, &spec, &graph, &faults)
    }

    fn architecture(&self, title: &str, spec: &Spec, graph: &Graph, faults: &[String]) -> Drawn {
        let facts = Facts::new(graph.sorted_facts(spec));
        check_around(title, &self.around, &facts)?;
        Ok(items::architecture(title, spec, &facts, faults, self.focus()))
    }

    fn layout(&self, file: &Path) -> Drawn {
        let (around, route) = (self.around.clone(), self.route.clone());
        let table = self.table.as_ref().map(|table| workspace().find(table)).transpose()?;
        DrawPlan { around, route, table, max_nodes: self.max_nodes.map(usize::from), budget: self.budget() }
            .run(workspace().find(file)?)
    }

    fn process(&self, file: &Path) -> Drawn {
        let models = self.options.within(workspace());
        let (name, lts) = match models.limited(|limits| self.compose(&models, file, limits)) {
            Ok(composed) => composed,
            Err(Unfinished::Invalid(error)) => return Err(error.into()),
            Err(Unfinished::Limit(limit)) => {
                return Err(Diagnostic::error(format!("stopped because {limit}"))
                    .help(limit.advice())
                    .into());
            }
        };
        let is_reachable = lts.reachable();
        let state = |text: &String| {
            let state = text.parse().ok().filter(|&state| is_reachable.get(state as usize) == Some(&true));
            let help = format!("name a state that can be reached, from 0 to {}", lts.state_count() - 1);
            state.ok_or_else(|| {
                Diagnostic::error(format!("--around names `{text}`, which is no state of {name}")).help(help)
            })
        };
        let around: Vec<_> = self.around.iter().map(state).try_collect()?;
        Ok(state_machine::process(&name, &lts, &around, self.focus().max_nodes))
    }

    fn compose(&self, models: &Models, file: &Path, limits: &Limits) -> Result<(String, Lts), Unfinished> {
        let model = models.load(file, Dialect::Standard, limits)?;
        models.check_settings(&[&model])?;
        let name = self.process.as_deref().map_or_else(|| model.default_process(), Ok)?;
        Ok((name.into(), networks(&model, [name], limits)?.remove(0).into_lts(limits)?))
    }
}

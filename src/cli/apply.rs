//! `railverify apply`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use itertools::{Either, Itertools};
use serde_json::json;

use super::options::{Format, Formatting, Settings, Timeout};
use super::{Outcome, deadline, options, output, paths, workspace};
use crate::api::required;
use crate::budget::Budget;
use crate::claims;
use crate::datalog::{Database, Halt};
use crate::graph::{Datum, Graph, Literal, Value, write};
use crate::report::{self, Report};
use crate::requirement::{Detail, Requirement};
use crate::rewrite::{Failed, MAX_MATCHES, Match, Request, Rewriter};
use crate::spec::{Argument, Claim, Expectation, Formula, Rule, RuleId, Spec, Statement, VariableId};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, Editable, Source, counted, write_atomically};
use crate::verdict::{ClaimResult, Status, Verdict};

/// Of the matches that an error about too many shows.
const SHOWN_MATCHES: usize = 5;
/// The steps of a rule times the facts, from which one proof costs less than a check after each step.
const WORTH_A_PROOF: usize = 50_000;
/// A proof gets one of these shares of the time that is left, and no more than [`PROOF_TIME`].
const PROOF_SHARES: u32 = 10;
const PROOF_TIME: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
#[command(after_help = "With neither --at, --match nor a file to write, it lists the matches.

Examples:
  railverify apply network.arch --spec g1-rules.props --rule add_platform
  railverify apply network.arch --spec g1-rules.props --rule add_platform --at t=t1 --at p=Harbour
  railverify apply network.arch --spec g1-rules.props --script works.steps --in-place")]
pub struct Arguments {
    /// An architecture, as .arch text or JSON facts
    file: PathBuf,
    /// The .props file that has the rules
    #[arg(long, short, value_name = "SPEC")]
    spec: PathBuf,
    /// The rule to apply
    #[arg(long, required_unless_present = "script")]
    rule: Option<String>,
    /// Where to apply it; for a variable that is only on the right, the name of the new node
    #[arg(long, value_name = "VAR=NODE", value_parser = binding)]
    at: Vec<(String, String)>,
    /// Apply the match that has this number in the list
    #[arg(long = "match", value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    number: Option<u32>,
    /// Only list the matches that agree with --at
    #[arg(long, conflicts_with_all = ["number", "out", "in_place"])]
    list: bool,
    /// Apply the steps of a file, each a line `RULE VAR=NODE ...`: all of them, or none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["rule", "at", "number", "list"])]
    script: Option<PathBuf>,
    /// The styles and properties that must hold after each step [default: the styles that hold at first]
    #[arg(long, short, value_name = "A,B", value_delimiter = ',', value_parser = options::name, alias = "style")]
    require: Vec<String>,
    /// Take a step even if it leaves a style or breaks a property
    #[arg(long, short)]
    force: bool,
    /// Write the result to this file, instead of to standard output
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    /// Replace the file by the result
    #[arg(long, short, conflicts_with = "out", alias = "write")]
    in_place: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
    #[command(flatten)]
    formatting: Formatting,
}

fn binding(text: &str) -> Result<(String, String), String> {
    let (variable, value) = text.split_once('=').ok_or("expected VAR=NODE, such as t=t1")?;
    Ok((variable.trim().into(), value.trim().into()))
}

/// Why a run ends without a result.
enum Stopped {
    Input(Diagnostics),
    Step(Status, Diagnostic, Vec<ClaimResult>),
}

impl From<Diagnostic> for Stopped {
    fn from(error: Diagnostic) -> Self {
        Self::Input(error.into())
    }
}

impl From<Diagnostics> for Stopped {
    fn from(errors: Diagnostics) -> Self {
        Self::Input(errors)
    }
}

impl From<Halt> for Stopped {
    fn from(halt: Halt) -> Self {
        let error = match halt {
            Halt::Time => Diagnostic::error("the time ran out while looking for matches")
                .help("give more variables, or a larger --timeout"),
            _ => Diagnostic::error("a formula of the rule could not be evaluated").help(halt.to_string()),
        };
        Self::Step(Status::Undecided, error, Vec::new())
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (path, budget) = (workspace().locate(&arguments.file), arguments.timeout.budget());
    let is_the_file = |out: &PathBuf| out.is_file() && out.canonicalize().ok() == path.canonicalize().ok();
    let is_in_place = arguments.in_place || arguments.out.as_ref().is_some_and(is_the_file);
    let is_aimed = arguments.script.is_some() || arguments.number.is_some() || !arguments.at.is_empty();
    let lists = arguments.list || !(is_aimed || is_in_place || arguments.out.is_some());
    let work = || -> Result<_, Stopped> {
        let file = is_in_place.then(|| Editable::read(workspace(), &path)).transpose()?;
        let source = file.as_ref().map_or_else(|| workspace().read(&path), |file| Ok(file.source.clone()))?;
        let spec = &arguments.settings.load(&arguments.spec)?.spec;
        let requests = arguments.requests(spec)?;
        arguments.out.iter().filter(|_| !is_in_place).try_for_each(|out| paths::spare_inputs(out))?;
        let mut run = Run { arguments, spec, graph: Graph::read(spec, &source)?, source, budget };
        Ok((file, if lists { run.list(&requests[0]) } else { run.apply(&requests) }?))
    };
    match deadline::within(budget, 3, work) {
        Ok((file, Done { text, json, fact_count })) => {
            let target = if is_in_place { Some(&path) } else { arguments.out.as_ref() };
            if let Some(target) = target {
                file.map_or_else(|| write_atomically(target, &text), |file| file.replace(&text))?;
                output::note(&format!("wrote {} to {}\n", counted(fact_count, "fact"), target.display()));
            }
            output::print(json.as_deref().unwrap_or(if target.is_none() { &text } else { "" }))?;
            Ok(Status::AsExpected)
        }
        Err(Stopped::Input(errors)) => Err(errors),
        Err(Stopped::Step(status, error, results)) => {
            let extra = json!({"refused": error.message});
            output::complain(&error.into());
            match arguments.formatting.format {
                Format::Text => results.iter().for_each(|result| output::note(&report::text::result(result))),
                Format::Json => {
                    let report = Report::on(path.display().to_string(), results);
                    output::print(&report::json::render(&report, extra))?
                }
            }
            Ok(status)
        }
    }
}

impl Arguments {
    fn requests<'a>(&self, spec: &'a Spec) -> Result<Vec<Request<'a>>, Diagnostics> {
        if let Some(script) = &self.script {
            return Request::read_script(spec, &workspace().read(script)?);
        }
        let mut request = Request::new(spec, self.rule.as_deref().unwrap_or_default())?;
        self.at.iter().try_for_each(|(variable, value)| request.give(variable, value))?;
        Ok(vec![request])
    }
}

/// A list of matches, or the architecture after the steps.
struct Done {
    text: String,
    /// If it is asked for.
    json: Option<String>,
    fact_count: usize,
}

struct Run<'a> {
    arguments: &'a Arguments,
    spec: &'a Spec,
    source: Arc<Source>,
    graph: Graph,
    /// For all steps together.
    budget: Budget,
}

impl<'a> Run<'a> {
    fn json(&self, results: Vec<ClaimResult>, extra: impl FnOnce() -> serde_json::Value) -> Option<String> {
        let report = Report::on(self.source.name.clone(), results);
        (self.arguments.formatting.format == Format::Json).then(|| report::json::render(&report, extra()))
    }

    fn list(&mut self, request: &Request) -> Result<Done, Stopped> {
        let (rewriter, given) = (request.rewriter, request.given(&mut self.graph)?);
        let matches = self.matches(request, &given)?;
        let matches = matches.iter().map(|found| rewriter.bindings(&self.graph, found)).collect_vec();
        let json = self.json(Vec::new(), || json!({"rule": rewriter.rule.name, "matches": matches}));
        let lines = (1..).zip(&matches).map(|(number, found)| format!("{number:>4}  {}\n", spelt(found)));
        let noun = if matches.len() == 1 { "match" } else { "matches" };
        let heading =
            format!("`{}` has {} {noun} in {}\n", rewriter.rule.name, matches.len(), self.source.name);
        Ok(Done { text: heading + &lines.collect::<String>(), json, fact_count: 0 })
    }

    fn matches(&self, request: &Request, given: &[(VariableId, Value)]) -> Result<Vec<Match>, Stopped> {
        let matches = request.rewriter.matches(&self.graph, given, self.budget)?;
        if matches.len() > MAX_MATCHES {
            let error = Diagnostic::error(format!("there are more than the limit of {MAX_MATCHES} matches"));
            return Err(request.located(error.help("give a value to one of the variables")).into());
        }
        Ok(matches)
    }

    fn apply(&mut self, requests: &[Request]) -> Result<Done, Stopped> {
        let (original, required) = (self.graph.clone(), self.requirements()?);
        self.reserve_named_nodes();
        let preserving = self.preserving_rules(requests, &required);
        let (mut steps, mut results) = (Vec::new(), Vec::new());
        for request in requests {
            let (rewriter, found) = (request.rewriter, self.choose(request)?);
            let after = rewriter.apply(&self.graph, &found, self.budget).map_err(|failed| match failed {
                Failed::Halt(halt) => Stopped::from(halt),
                Failed::Overflow => {
                    let error = format!("`{}` calculates a value beyond 64 bits", rewriter.rule.name);
                    request.located(Diagnostic::error(error).help("nothing was written")).into()
                }
            })?;
            let (matched, made) = (rewriter.bindings(&after.graph, &after.values), rewriter.made(&after));
            self.graph = after.graph;
            let held = !steps.is_empty() && Status::of(&results) == Status::AsExpected;
            let is_last = steps.len() + 1 == requests.len();
            if !held || is_last || !preserving.contains(&&*rewriter.rule.name) {
                results = self.check(&required);
                self.admit(request, &results)?;
            }
            let makes = if made.is_empty() { String::new() } else { format!(", making {}", spelt(&made)) };
            output::note(&format!(
                "step {}: {} {}{makes}\n",
                steps.len() + 1,
                rewriter.rule.name,
                spelt(&matched)
            ));
            steps.push(json!({"rule": rewriter.rule.name, "match": matched, "fresh": made}));
        }
        let facts = self.graph.sorted_facts(self.spec);
        let text = write::edited(self.spec, &self.source, &original, &facts).unwrap_or_else(|| {
            let warning =
                Diagnostic::warning("the result has no comments: a changed term runs over several lines");
            output::complain(&warning.into());
            write::one_a_line(&facts)
        });
        let json = self.json(results, || json!({"steps": steps, "facts": facts}));
        Ok(Done { text, json, fact_count: facts.len() })
    }

    /// Of the rules that a script uses often, those that are proved to preserve all that is required.
    fn preserving_rules(&self, requests: &[Request], required: &[Requirement]) -> Vec<&'a str> {
        let (styles, properties): (Vec<_>, Vec<_>) = required.iter().partition_map(|each| match *each {
            Requirement::Style(style) => Either::Left(style),
            Requirement::Property(property) => Either::Right(property),
        });
        // A script can give a fresh node the name that a formula has, which a proof assumes that none gets.
        let guards = self.spec.rules.iter().flat_map(Rule::formulas);
        let mut formulas = properties.iter().map(|&id| &self.spec.properties[id].formula).chain(guards);
        if formulas.any(|formula| formula.names_a_node(self.spec)) {
            return Vec::new();
        }
        let uses = requests.iter().counts_by(|request| &request.rewriter.rule.name);
        let is_proved = |statement, rule: &Rule| {
            let (text, ranges, span) = (String::new(), Vec::new(), rule.span.clone());
            let claim = Claim { text, statement, ranges, expectation: Expectation::Proved, span };
            let timeout =
                self.budget.share(PROOF_SHARES).remaining().unwrap_or(Duration::MAX).min(PROOF_TIME);
            claims::decide(self.spec, &claim, Effort { timeout, ..Effort::default() }).verdict
                == Verdict::Proved
        };
        let preserves = |&(id, rule): &(RuleId, &Rule)| {
            let together =
                (!properties.is_empty()).then(|| Statement::RulePreservesProperties(id, properties.clone()));
            let mut statements =
                styles.iter().map(|&style| Statement::RulePreservesStyle(id, style)).chain(together);
            uses.get(&rule.name)
                .is_some_and(|&steps| steps * self.graph.fact_count().max(steps) >= WORTH_A_PROOF)
                && statements.all(|statement| is_proved(statement, rule))
        };
        self.spec.rules.iter_enumerated().filter(preserves).map(|(_, rule)| rule.name.as_str()).collect()
    }

    /// A fresh node is none that a formula names.
    fn reserve_named_nodes(&mut self) {
        let guards = self.spec.rules.iter().flat_map(Rule::formulas);
        for formula in self.spec.properties.iter().map(|property| &property.formula).chain(guards) {
            for argument in formula.subformulas(self.spec).into_iter().flat_map(Formula::own_arguments) {
                if let Argument::Node(name) = argument {
                    self.graph.values.intern(Datum::Node(name));
                }
            }
        }
    }

    /// The one match that is meant. Matches that come to the same need no choosing.
    fn choose(&mut self, request: &Request) -> Result<Match, Stopped> {
        let (rewriter, given) = (request.rewriter, request.given(&mut self.graph)?);
        let (mut matches, name) = (self.matches(request, &given)?, &rewriter.rule.name);
        if matches.is_empty() {
            let unguarded = Rule { guard: None, ..rewriter.rule.clone() };
            let unguarded = Rewriter { rule: &unguarded, ..rewriter };
            let why = match unguarded
                .find_match(&self.graph, &given, self.budget, |_| std::ops::ControlFlow::Break(()))?
            {
                Some(()) => "its guard does not hold",
                None => "its left side has no match",
            };
            let place = if given.is_empty() { "" } else { " there" };
            let error = Diagnostic::error(format!("`{name}` does not apply{place}: {why}"));
            return Err(Stopped::Step(Status::Unexpected, request.located(error), Vec::new()));
        }
        let at = self.arguments.number.map_or(0, |number| number as usize - 1);
        if at >= matches.len() {
            let error =
                Diagnostic::error(format!("there is no match {}: the last is {}", at + 1, matches.len()));
            return Err(error.help("--list shows them").into());
        }
        let effects = || matches.iter().map(|found| rewriter.effect(&mut self.graph, found)).all_equal();
        if self.arguments.number.is_none() && !{ effects }() {
            let shown =
                matches.iter().take(SHOWN_MATCHES).map(|it| spelt(&rewriter.bindings(&self.graph, it)));
            let error =
                Diagnostic::error(format!("`{name}` has {} matches, with different results", matches.len()));
            return Err(request
                .located(error.help(format!("give more variables, as in:\n{}", shown.format("\n"))))
                .into());
        }
        Ok(matches.swap_remove(at))
    }

    /// Those of `--require`, or else the styles that the architecture is not known to be outside of.
    fn requirements(&self) -> Result<Vec<Requirement>, Diagnostics> {
        if !self.arguments.require.is_empty() {
            return required(self.spec, &self.arguments.require);
        }
        let mut held = Requirement::styles(self.spec).collect_vec();
        let mut results = self.check(&held).into_iter();
        held.retain(|_| results.next().is_some_and(|result| result.verdict != Verdict::Refuted));
        if held.is_empty() && !self.spec.styles.is_empty() {
            let warning = Diagnostic::warning(format!(
                "{} is in no style of the spec, so no step is checked",
                self.source.name
            ));
            output::complain(&warning.help("name what must hold after each step with --require").into());
        }
        Ok(held)
    }

    fn check(&self, required: &[Requirement]) -> Vec<ClaimResult> {
        let database = Database::new(self.spec, &self.spec.constants, &self.graph);
        let decide = |each: &Requirement| {
            let decision = each.decide(&database, &self.source.name, Detail::default(), self.budget);
            ClaimResult::new(each.name(self.spec), Verdict::Proved, decision)
        };
        required.iter().map(decide).collect()
    }

    fn admit(&self, request: &Request, results: &[ClaimResult]) -> Result<(), Stopped> {
        let status = Status::of(results);
        let failed =
            results.iter().filter(|result| result.status() != Status::AsExpected).cloned().collect_vec();
        let names =
            failed.iter().filter(|it| it.status() == status).map(|it| format!("`{}`", it.claim)).join(", ");
        let verb = match status {
            Status::AsExpected => return Ok(()),
            Status::Undecided => "is not known to satisfy",
            Status::Unexpected => "does not satisfy",
        };
        let message = format!("the result of `{}` {verb} {names}", request.rewriter.rule.name);
        if self.arguments.force {
            output::complain(&request.located(Diagnostic::warning(message)).into());
            return Ok(());
        }
        let error =
            Diagnostic::error(message).help("nothing was written; --force takes the step all the same");
        Err(Stopped::Step(status, request.located(error), failed))
    }
}

/// As a script has them.
fn spelt(bindings: &IndexMap<String, Literal>) -> String {
    bindings.iter().map(|(variable, value)| format!("{variable}={value}")).join(" ")
}

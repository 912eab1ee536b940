//! The evidence for one verdict, as HTML.

use itertools::Itertools;

use crate::draw::{Picture, Sequence, svg};
use crate::report::digest::{Case, Remark, clipped};
use crate::report::member::derivation_lines;
use crate::report::style::plain;
use crate::text::counted;
use crate::text::escape::xml;
use crate::verdict::{Counterexample, Decision, Failure, Rewrite, Trace, Violations};

/// Of any one list or text.
const MAX_LINES: usize = 400;
/// A wider picture scrolls, since its labels would get too small.
const LEAST_SCALE: f64 = 0.7;

/// Titled rows of HTML.
#[derive(Default)]
struct Rows(String);

impl Rows {
    fn add(&mut self, title: &str, html: impl AsRef<str>) {
        if !html.as_ref().is_empty() {
            self.0 += &format!("<dt>{title}</dt><dd>{}</dd>\n", html.as_ref());
        }
    }

    fn finish(self) -> String {
        if self.0.is_empty() { self.0 } else { format!("<dl>\n{}</dl>\n", self.0) }
    }
}

pub fn render(case: &Case, id: &str) -> String {
    let (decision, mut above, mut below) = (&case.decision, Rows::default(), Rows::default());
    above.add("Claimed", case.formulas.iter().map(code).join("<br>"));
    above.add("Reason", xml(decision.reason.as_deref().unwrap_or_default()));
    let rows_before = above.0.len() + below.0.len();
    match &decision.counterexample {
        Some(Counterexample::Member(member)) => {
            above.add(
                "Counterexample",
                format!("An architecture of {}, drawn below.", counted(member.facts.len(), "fact")),
            );
            above.add("With", assignments(&member.constants));
            member.failure.iter().for_each(|each| failure(&mut above, each));
            below.add("Derivation", preformatted(&derivation_lines(&member.derivation).join("\n")));
        }
        Some(Counterexample::Rewrite(step)) => rewrite(&mut above, "Counterexample", step),
        Some(Counterexample::Run(run)) => {
            above.add(
                "Counterexample",
                format!("A run of {}, drawn below.", counted(run.steps.len(), "step")),
            );
            above.add("With", assignments(&run.constants));
            let steps = run.steps.iter().take(MAX_LINES).map(|step| format!("<li>{}</li>", code(step)));
            above.add(
                "Steps",
                if run.steps.is_empty() { String::new() } else { format!("<ol>{}</ol>", steps.format("")) },
            );
            run.failure.iter().for_each(|each| failure(&mut above, each));
        }
        Some(Counterexample::Violations(found)) => violations(&mut above, found, decision),
        Some(Counterexample::Trace(found)) => trace(&mut below, found),
        Some(_) => {}
        None => decision.example.iter().for_each(|step| rewrite(&mut above, "Example", step)),
    }
    // Evidence that has no rows of its own is shown as text.
    let is_told = decision.reason.is_some() || above.0.len() + below.0.len() > rows_before;
    for derivation in &decision.derivations {
        let steps = derivation_lines(&derivation.steps).join("\n");
        below.add(&format!("Derivation in {}", xml(&derivation.view)), preformatted(&steps));
    }
    below.add("Why it holds", preformatted(&plain(&decision.explanation.join("\n"))));
    let places = case.remarks.iter().map(|remark| code(remark.place()));
    below.add("Where", places.unique().take(MAX_LINES).join(", "));

    let (picture, text) =
        (case.picture.iter().map(|picture| figure(picture, id)).join(""), preformatted(&case.evidence));
    let as_text = format!("<details><summary>As text</summary>{text}</details>\n");
    let linked = case.picture.iter().flat_map(Picture::anchors).collect_vec();
    match () {
        () if case.is_diff => diff(&case.evidence) + &below.finish(),
        () if !linked.is_empty() => format!("<ul>\n{}</ul>\n{picture}{as_text}", findings(case, id, &linked)),
        () if !is_told => above.finish() + &text + &picture + &below.finish(),
        () if decision.counterexample.is_none() => above.finish() + &picture + &below.finish(),
        () => above.finish() + &picture + &below.finish() + &as_text,
    }
}

/// Each of those that are `linked` leads to its place in the picture.
fn findings(case: &Case, id: &str, linked: &[usize]) -> String {
    let item = |(number, remark): (usize, &Remark)| {
        let (message, fix) = remark.message.split_once('\n').unwrap_or((&remark.message, ""));
        let message = match linked.contains(&number) {
            true => format!("<a href=\"#{id}f{number}\">{}</a>", xml(message)),
            false => xml(message),
        };
        format!("<li>{message} <small>{}<br>{}</small></li>\n", xml(&remark.place()), xml(fix))
    };
    let more = case.remarks.len().saturating_sub(MAX_LINES);
    let more = (more > 0).then(|| format!("<li>and {more} more</li>\n"));
    case.remarks.iter().enumerate().take(MAX_LINES).map(item).chain(more).collect()
}

fn rewrite(rows: &mut Rows, title: &str, step: &Rewrite) {
    rows.add(title, "One use of the rule, drawn below.");
    rows.add("With", assignments(&step.constants));
    rows.add("Applied at", assignments(&step.bindings));
    rows.add("Afterwards", xml(step.why.as_deref().unwrap_or_default()));
    step.failure.iter().for_each(|each| failure(rows, each));
}

fn violations(rows: &mut Rows, found: &Violations, decision: &Decision) {
    let total = decision.violations.unwrap_or(1);
    let at_least = if found.count_is_exact { "" } else { "At least " };
    let listed = if total > found.first.len() as u128 {
        format!(", of which {} follow", found.first.len())
    } else {
        String::new()
    };
    rows.add("Violations", format!("{at_least}{total}{listed}"));
    rows.add("With", assignments(&found.constants));
    for violation in found.first.iter().take(MAX_LINES) {
        failure(rows, &violation.failure);
        let facts = violation.facts.iter().map(|cited| {
            code(&cited.fact)
                + &cited.line.map(|line| format!(" <small>line {line}</small>")).unwrap_or_default()
        });
        rows.add("Facts", facts.chain(violation.more_facts.then(|| "and more".into())).join(", "));
    }
}

fn trace(rows: &mut Rows, trace: &Trace) {
    let steps = |actions: &[String], first: usize| match actions.len() {
        0 => "No step: it happens at the start.".into(),
        count => {
            let skipped = count.saturating_sub(MAX_LINES);
            let items = actions.iter().enumerate().skip(skipped).map(|(step, action)| {
                let fluents = trace.fluents.get(first + step).filter(|holding| !holding.is_empty());
                let fluents =
                    fluents.map(|holding| format!(" with {}", holding.iter().map(code).format(", ")));
                format!("<li>{}{}</li>", code(action), fluents.unwrap_or_default())
            });
            format!("<ol start=\"{}\">{}</ol>", skipped + 1, items.format(""))
        }
    };
    rows.add("Trace", steps(&trace.trace, 0));
    trace
        .cycle
        .iter()
        .filter(|cycle| !cycle.is_empty())
        .for_each(|cycle| rows.add("Then for ever", steps(cycle, trace.trace.len())));
    rows.add("Ends with", trace.states.iter().take(MAX_LINES).map(code).join(", "));
    let refusals = trace.refusals.iter().take(MAX_LINES).map(|refusal| {
        let by = refusal.refused_by.iter().map(code).join(", ");
        code(&refusal.action) + if by.is_empty() { "" } else { " by " } + &by
    });
    rows.add("Refused", refusals.format("<br>").to_string());
}

fn failure(rows: &mut Rows, failure: &Failure) {
    let at_fault = assignments(&failure.bindings);
    rows.add("At fault", if at_fault.is_empty() { at_fault } else { format!("<mark>{at_fault}</mark>") });
    rows.add("Should hold", code(&failure.formula));
    rows.add(
        "But",
        failure.values.iter().map(|(part, value)| format!("{} is {}", code(part), code(value))).join("<br>"),
    );
}

fn assignments<'a, T: std::fmt::Display + 'a>(
    values: impl IntoIterator<Item = (&'a String, &'a T)>,
) -> String {
    values.into_iter().map(|(name, value)| code(format!("{name} = {value}"))).join(", ")
}

fn code(text: impl std::fmt::Display) -> String {
    format!("<code>{}</code>", xml(&text.to_string()))
}

pub fn preformatted(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<pre>{}</pre>\n", xml(&clipped(text, MAX_LINES))) }
}

fn diff(text: &str) -> String {
    let line = |line: &str| match line.chars().next() {
        Some('+') => format!("<ins>{}</ins>", xml(line)),
        Some('-') => format!("<del>{}</del>", xml(line)),
        _ => xml(line),
    };
    format!("<pre>{}</pre>\n", clipped(text, MAX_LINES).lines().map(line).format("\n"))
}

/// `id` is the page's name for it. A run shows one panel at a time, chosen by radio buttons, which need no script.
pub fn figure(picture: &Picture, id: &str) -> String {
    let figure = |(width, svg): (f64, String)| {
        format!("<figure><div style=\"min-width:{:.0}px\">\n{svg}</div></figure>\n", width * LEAST_SCALE)
    };
    let figures = svg::embedded(picture, id).into_iter().map(figure).collect_vec();
    if picture.sequence != Some(Sequence::Run) {
        return figures.concat();
    }
    let last = figures.len() - 1;
    let frames = picture.panels.iter().zip(figures).enumerate().map(|(at, (panel, figure))| {
        format!(
            "<input type=\"radio\" name=\"{id}\" id=\"{id}-{at}\"{}><label for=\"{id}-{at}\">{at}</label>\n\
             <div><p>{}</p>\n{figure}</div>\n",
            if at == last { " checked" } else { "" },
            xml(&panel.heading())
        )
    });
    format!("<div class=\"run\"><small>Step, by click or arrow keys:</small>\n{}</div>\n", frames.format(""))
}
